//! A persistent, memory-mapped mesh database for simulation.

pub mod adjacency;
mod error;
pub mod formats;
pub mod generate;
mod handle;
pub mod inspect;
pub mod links;
mod mesh;
pub mod model;
mod sequence;
pub mod spatial;
mod storage;
mod topology;
pub mod transfer;

pub use error::{Error, ErrorKind, Result};
pub use handle::{EntityType, Handle, Range, Reference, Run};
pub use mesh::{
    Block, BoxVertices, Checkpoints, CheckpointsMut, Ids, IdsMut, Mesh, OpenOptions, Positions,
    Retention, Rows, SetKind, Sets, SetsMut, Snapshot, Storage, Store, StructuredBox, Tag, TagInfo,
    TagReader, TagSpec, Tags, TagsMut, Transaction, Value, ValueType, VertexIndex,
};
pub use storage::{Checkpoint, PendingCommit};

/// For this repository's tests, which replace the disk. Not part of the supported interface.
#[cfg(feature = "unstable-test-hooks")]
pub mod test_hooks {
    pub use crate::storage::{Disk, LockRequest};
}
