//! A mesh and a solver's state in parts, one for each rank. None of it links MPI.
//!
//! A partition is a folder with a manifest and one ordinary store for each part. Every vertex,
//! element and link has a global id and one owner, whose values count; other parts may hold it as
//! a ghost. Sets and properties are on every part.
//!
//! A [`Job`] writes and reads such a folder on any number of ranks, over a [`Communicator`].
//! [`split`] makes one in a single process. There each entity also keeps its *place* in the order
//! that was cut, so a part for another number of ranks can be made from the few that it touches.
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

mod commit;
mod distributed;
mod draft;
mod folder;
mod graph;
mod job;
mod labels;
mod manifest;
mod merge;
mod migration;
mod parcel;
mod part;
mod places;
mod ranks;
mod reach;
mod report;
mod rows;
mod split;
mod token;

pub use distributed::Distributed;
pub use folder::Partition;
pub use job::{Job, Lookup, Mode};
pub use part::{Border, Neighbour, Part};
pub use ranks::{Communicator, Reduction, Threads};
pub use split::{Method, SplitOptions, split};
