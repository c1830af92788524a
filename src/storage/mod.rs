//! One crash-safe file of keyed, checksummed, memory-mapped byte columns. Knows nothing of meshes.
//!
//! A [`Catalog`] is one commit's map from keys to contents. A [`Source`] hands out pinned
//! catalogs to read; the one catalog that holds the writer lock can also edit and commit.
//!
//! The invariant behind everything: **bytes that a reader can see never change.** A commit writes
//! only to free blocks, to the log and to the header slots, and the last two are never mapped.

mod audit;
mod bitmap;
mod catalog;
mod checkpoint;
mod column;
mod commit;
mod content;
mod copy;
mod cover;
mod device;
mod difference;
mod disk;
mod edit;
mod extent;
mod flatten;
mod fold;
mod gate;
mod header;
mod imprint;
mod layer;
mod lease;
mod lineage;
mod lock;
mod log;
mod map;
mod overlay;
mod packed;
mod persist;
mod pins;
mod provenance;
mod retention;
mod seal;
mod shared;
mod source;
mod space;
mod space_list;
mod staging;
mod suggestions;
mod system;
mod temporary;
#[cfg(test)]
mod tests;
mod tile;
mod tree;
mod units;
mod unmapped;
mod volume;
mod writer;

pub(crate) use audit::{Audit, Fault, Usage};
pub(crate) use bitmap::{reserved, zeroed};
pub(crate) use catalog::{Catalog, ColumnId, MAX_KEY};
pub use checkpoint::Checkpoint;
pub(crate) use checkpoint::check_name;
pub(crate) use device::same_file;
#[cfg(not(feature = "unstable-test-hooks"))]
pub(crate) use disk::Disk;
#[cfg(feature = "unstable-test-hooks")]
pub use disk::Disk;
pub(crate) use disk::SystemDisk;
pub(crate) use edit::{Blob, Loan, Stream};
pub(crate) use extent::MAX_LEN;
pub(crate) use imprint::Imprint;
#[cfg(feature = "unstable-test-hooks")]
pub use lock::LockRequest;
pub(crate) use packed::{Decoder, Packed, States};
pub(crate) use provenance::Provenance;
pub use retention::Retention;
pub(crate) use retention::{Keeper, Window as RetentionWindow};
pub use seal::PendingCommit;
pub(crate) use source::{Settings, Source};
pub(crate) use staging::{Existing, Staging};
#[cfg(feature = "unstable-bindings")]
pub use temporary::clean_up_on_signals;
pub(crate) use temporary::{Temporary, folder_of};
pub(crate) use units::{agree, cast, random};

#[cfg(not(all(unix, target_endian = "little", target_pointer_width = "64")))]
compile_error!("meshstore needs a 64-bit, little-endian Unix");
