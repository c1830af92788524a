//! Archives: a run's checkpoints, packed small, in a folder or a bucket.
//!
//! An [`Archiver`] sends checkpoints while the solver goes on. [`Store::open`](crate::Store::open)
//! reads an archive as it does a store, and [`OpenOptions::copy`](crate::OpenOptions::copy) makes a
//! store of it again.

// The invariant: packs never change, and a checkpoint exists once a root lists it. See
// format-spec/archive.md for roots, records, manifests, chunks and spans.

mod archiver;
mod audit;
mod bound;
mod cache;
mod codec;
mod field;
mod follower;
mod geometry;
mod listing;
mod manifest;
pub(crate) mod objects;
mod packer;
mod plan;
mod reader;
mod records;
/// For the S3 crate. Not part of the supported interface.
#[cfg(feature = "unstable-bindings")]
pub mod remote;
#[cfg(not(feature = "unstable-bindings"))]
pub(crate) mod remote;
mod report;
mod restore;
mod retention;
mod root;
mod sender;
mod upkeep;
mod wire;
mod workers;

pub use archiver::Archiver;
pub use bound::Bound;
pub use follower::Follower;
pub(crate) use listing::Archive;
pub use listing::is_archive;
pub use report::{Gap, Report, Sizes};
pub(crate) use restore::expect_exact;
pub use upkeep::{Thinning, collect_garbage, thin};
