//! A persistent, memory-mapped mesh database for simulation.
//!
//! A [`Store`] is one crash-safe file. A [`Snapshot`] of it opens in constant time and lends
//! coordinates, connectivity and fields as plain slices; a [`Transaction`] edits it. Both give the
//! same view, a [`Mesh`]. The modules build on that view, and [`formats`] reads and writes mesh files.

pub mod adjacency;
mod error;
pub mod formats;
pub mod generate;
mod handle;
pub mod inspect;
pub mod links;
mod mesh;
pub mod model;
pub mod partition;
mod prefetch;
mod sequence;
pub mod spatial;
mod storage;
mod topology;
pub mod transfer;

pub use error::{Error, ErrorKind, Result};
pub use handle::{EntityType, Handle, Range, Reference, Run};
pub use mesh::{
    Block, BoxVertices, Checkpoints, CheckpointsMut, Ids, IdsMut, Mesh, OpenOptions, Positions,
    Rows, SetKind, Sets, SetsMut, Snapshot, Storage, Store, StructuredBox, Tag, TagInfo, TagReader,
    TagSpec, Tags, TagsMut, Transaction, Value, ValueType, VertexIndex,
};
pub use storage::{Checkpoint, PendingCommit, Retention};

/// For this repository's tests, which replace the disk. Not part of the supported interface.
#[cfg(feature = "unstable-test-hooks")]
pub mod test_hooks {
    pub use crate::storage::{Disk, LockRequest};
}

/// Runs the examples of the README and the guide as tests.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/guide.md")]
struct Manual;
