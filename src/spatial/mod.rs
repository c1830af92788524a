//! Spatial search: nearest vertices, the element at a point or along a ray, and close pairs.
//!
//! An index is a few flat columns. `build` stores them under a name and `open` queries them
//! straight from the map; `new` holds them in memory instead. Either way the index borrows the mesh,
//! so the mesh cannot change under it, and a stored one that edits have made stale does not open.
//!
//! ```
//! use meshstore::spatial::{DEFAULT, ElementTree};
//! # let folder = tempfile::tempdir().unwrap();
//!
//! let store = meshstore::Store::create(folder.path().join("cube.mstore"))?;
//! let mut tx = store.transaction()?;
//! let hexes = meshstore::generate::hex_box(&mut tx, [2, 2, 2])?;
//! ElementTree::build(&mut tx, DEFAULT, None)?;
//! tx.commit()?;
//!
//! let mesh = store.snapshot()?;
//! let found = ElementTree::open(&mesh, DEFAULT)?.locate([0.125, 0.25, 0.375])?.unwrap();
//! assert_eq!(found.element(), hexes.first());
//! assert_eq!(found.local(), Some([0.25, 0.5, 0.75]));
//! # Ok::<(), meshstore::Error>(())
//! ```

mod arrange;
mod bins;
mod boxes;
mod cells;
mod check;
mod column;
mod elements;
mod geometry;
mod input;
mod location;
mod order;
mod points;
mod probe;
mod stored;

pub use bins::Bins;
pub(crate) use cells::centres_within;
pub(crate) use check::check;
pub use elements::ElementTree;
pub(crate) use input::expect_box;
pub use location::Location;
pub use points::{Neighbour, PointTree};
pub use probe::Probe;
pub use stored::{DEFAULT, IndexKind, StoredIndex};

use crate::error::Result;
use crate::mesh::{Mesh, Transaction};

/// Builds the [`DEFAULT`] point tree and element tree if they are missing, and builds every stale
/// index again over what is left of its selection.
///
/// If one cannot be built, those before it stay built.
pub fn update_indexes(tx: &mut Transaction) -> Result<()> {
    build_indexes(tx, |mesh, index| !index.is_current() || index.ignores_curves(mesh))
}

/// As [`update_indexes`], but builds the current ones again too, which also mends damaged ones.
pub fn rebuild_indexes(tx: &mut Transaction) -> Result<()> {
    build_indexes(tx, |_, _| true)
}

fn build_indexes(tx: &mut Transaction, is_due: fn(&Mesh, &StoredIndex) -> bool) -> Result<()> {
    let stored = StoredIndex::list(tx)?;
    for index in Vec::from_iter(stored.iter().filter(|index| is_due(tx, index))) {
        let (name, selection) = (index.name(), index.surviving_selection(tx)?);
        match index.kind() {
            IndexKind::Points => PointTree::build(tx, name, selection.as_ref())?,
            IndexKind::Elements => ElementTree::build(tx, name, selection.as_ref())?,
            IndexKind::Bins => Bins::build(tx, name, selection.as_ref(), index.cutoff())?,
        }
    }
    let has = |kind| stored.iter().any(|index| index.kind() == kind && index.name() == DEFAULT);
    if !has(IndexKind::Points) {
        PointTree::build(tx, DEFAULT, None)?;
    }
    if !has(IndexKind::Elements) {
        ElementTree::build(tx, DEFAULT, None)?;
    }
    Ok(())
}
