//! Splitting a mesh into parts with ghosts, and merging them again. None of it needs MPI.
//!
//! A partition is a folder with a manifest and one ordinary store for each part. Every vertex,
//! element and link has a global id and one owner, whose values count; other parts may hold it as
//! a ghost. Sets and properties are on every part.
//!
//! Each entity also keeps its *place* in the order that was cut into parts. Its owner among any
//! other number of parts follows from that alone, so a new part can be made from the few old ones
//! that it touches.
//!
//! ```
//! use meshstore::partition::{Part, SplitOptions, split};
//! use meshstore::{EntityType::Hex, OpenOptions, Store};
//! # let folder = tempfile::tempdir().unwrap();
//! # let (parts, whole) = (folder.path().join("parts"), folder.path().join("whole.mstore"));
//! # let store = Store::create(folder.path().join("box.mstore"))?;
//! let mut mesh = store.transaction()?;
//! meshstore::generate::hex_box(&mut mesh, [4, 4, 4])?;
//!
//! let partition = split(&mesh, 2, &parts, &SplitOptions::new())?;
//! let half = partition.snapshot(0)?;
//! assert_eq!(Part::of(&half)?.owned().of_type(Hex).len(), 32);
//! assert_eq!(half.count(Hex), 32 + 16);
//!
//! partition.merge(&whole, &OpenOptions::new())?;
//! assert_eq!(Store::open(&whole)?.snapshot()?.count(Hex), 64);
//! # Ok::<(), meshstore::Error>(())
//! ```

mod assemble;
#[cfg(feature = "unstable-bindings")]
mod commit;
mod draft;
mod folder;
mod graph;
mod labels;
mod manifest;
mod part;
mod places;
mod reach;
mod report;
mod split;
mod token;

#[cfg(feature = "unstable-bindings")]
pub use draft::{Draft, Request};
pub use folder::Partition;
pub use part::{Neighbour, Part};
pub use split::{Method, SplitOptions, split};
