//! One whole store, read by all ranks.

use std::path::Path;

use meshstore::partition::Job;
use meshstore::{OpenOptions, Result, Snapshot};
use mpi::traits::Communicator;

use crate::Mpi;

/// Opens the same state of one store on every rank: a checkpoint, or with `None` the newest commit.
///
/// The ranks of a node share its pages, so it takes the node's memory once. Each node may have its
/// own copy of the file. Fails if the ranks find different commits.
pub fn open_shared(
    communicator: &impl Communicator,
    store: impl AsRef<Path>,
    checkpoint: Option<&str>,
    options: &OpenOptions,
) -> Result<Snapshot> {
    Job::open_shared(Mpi::new(communicator), || {
        let store = options.clone().write(false).open(store)?;
        checkpoint.map_or_else(|| store.snapshot(), |name| store.snapshot_at(name))
    })
}
