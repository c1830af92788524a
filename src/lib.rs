//! A persistent, memory-mapped mesh database for simulation.
//!
//! A [`Store`] is one crash-safe file. A [`Snapshot`] of it opens in constant time and lends
//! coordinates, connectivity and fields as plain slices; a [`Transaction`] edits it. Both give the
//! same view, a [`Mesh`]. The modules build on that view, and [`formats`] reads and writes mesh files.
//!
//! ```
//! use meshstore::{EntityType::Vertex, Store, TagSpec};
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("cube.mstore");
//!
//! let store = Store::create(&path)?;
//! let mut tx = store.transaction()?;
//! meshstore::generate::hex_box(&mut tx, [10, 10, 10])?;
//! let height = tx.tags_mut().create("height", TagSpec::<f64>::dense(1))?;
//! let z = tx.coordinates()?[2].to_vec();
//! tx.tags_mut().write(height, Vertex, &z)?;
//! tx.checkpoints_mut().create("start")?;
//! tx.commit()?;
//!
//! // In any process, while the writer goes on:
//! let mesh = Store::open(&path)?.snapshot_at("start")?;
//! assert_eq!(mesh.tags().slice::<f64>(mesh.tags().open("height")?, Vertex)?, z);
//! # Ok::<(), meshstore::Error>(())
//! ```
//!
//! # What later versions keep
//!
//! All that is documented here, but for what the `unstable-` features add and for the traits of
//! `zerocopy` that some types implement. Enums and structs marked `non_exhaustive` will grow, and
//! the wording of errors and reports may change.

pub mod adjacency;
pub mod archive;
mod capacity;
mod error;
pub mod formats;
pub mod generate;
mod handle;
mod hint;
pub mod inspect;
pub mod links;
mod mesh;
pub mod model;
pub mod partition;
mod process;
mod sequence;
#[cfg(feature = "unstable-bindings")]
mod signals;
pub mod spatial;
mod storage;
#[cfg(not(feature = "unstable-bindings"))]
mod threads;
#[cfg(feature = "unstable-bindings")]
pub mod threads;
mod topology;
mod transfer;

pub use error::{Error, ErrorKind, Result};
pub use handle::{EntityType, Handle, Handles, Range, Reference, Run};
pub use mesh::{
    ArrayInfo, Arrays, ArraysMut, Attribute, Attributes, AttributesMut, Block, BoxVertices,
    Checkpoints, CheckpointsMut, Complex, Complex32, Holder, Ids, IdsMut, Mesh, Number, NumberType,
    OpenOptions, Positions, Quantity, Rows, Selection, Series, SetKind, Sets, SetsMut, Slice,
    Snapshot, Storage, Store, StructuredBox, Tag, TagInfo, TagReader, TagSpec, Tags, TagsMut,
    Transaction, Value, ValueType, VertexIndex,
};
#[cfg(feature = "unstable-bindings")]
pub use storage::clean_up_on_signals;
pub use storage::{Checkpoint, PendingCommit, Retention};
pub use transfer::{ExtractOptions, extract, renumber};

/// For this repository's tests, which replace the disk. Not part of the supported interface.
#[cfg(feature = "unstable-test-hooks")]
pub mod test_hooks {
    pub use crate::storage::{Disk, LockRequest};
}

/// Runs the examples of the README and the manual as tests.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/arrays.md")]
#[doc = include_str!("../docs/guide.md")]
#[doc = include_str!("../docs/links-and-search.md")]
#[doc = include_str!("../docs/solver-state.md")]
#[doc = include_str!("../docs/topology.md")]
struct Manual;
