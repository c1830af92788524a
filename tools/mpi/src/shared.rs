//! One whole store, read by all ranks.

use std::path::Path;

use meshstore::{OpenOptions, Result, Snapshot};
use mpi::traits::Communicator;

use crate::ranks::Ranks;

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
    let store = options.clone().write(false).open(store);
    let mesh =
        store.and_then(|it| checkpoint.map_or_else(|| it.snapshot(), |name| it.snapshot_at(name)));
    let commit = mesh.as_ref().ok().map(|mesh| mesh.commit_id());
    Ranks::new(communicator).agree_on("the store's commit", commit, mesh)
}
