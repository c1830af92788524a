//! Links: relations between any entities, which topology cannot express.
//!
//! A link is an entity, so it takes tags and joins sets. It belongs to a named collection, which
//! fixes how many slots it has; each slot is empty or points at an entity. The slots are the truth.
//! The index from entities back to their links is derived from them, is stored too, and is either
//! current or refused.
//!
//! ```
//! use meshstore::links::{Links, LinksMut, Selector};
//! use meshstore::{EntityType::Vertex, Store};
//! # let folder = tempfile::tempdir().unwrap();
//!
//! let store = Store::create(folder.path().join("chain.mstore"))?;
//! let mut tx = store.transaction()?;
//! let beads = tx.add_vertices([&[0., 1., 2.], &[0.; 3], &[0.; 3]])?;
//! let beads: Vec<_> = beads.iter().collect();
//!
//! let mut springs = LinksMut::create(&mut tx, "springs", 2)?;
//! springs.add(&[beads[0], beads[1]])?;
//! springs.add(&[beads[1], beads[2]])?;
//! springs.update_index()?;
//!
//! let (all, mut degree) = (Selector::all(), [0; 3]);
//! let springs = Links::open(&tx, "springs")?;
//! springs.for_each_linked_entity_mut(&all, &all, Vertex, &mut degree, |_, relations, degree| {
//!     *degree = relations.count();
//! })?;
//! assert_eq!(degree, [1, 2, 1]);
//! # Ok::<(), meshstore::Error>(())
//! ```

mod build;
mod check;
mod collection;
mod editor;
mod index;
mod loops;
mod read;
mod selector;
mod table;
mod update;
mod walk;
mod write;

pub(crate) use check::check;
pub use editor::Editor;
pub use read::Links;
pub use selector::Selector;
pub use table::{Link, Relation};
pub use walk::Relations;
pub use write::LinksMut;
