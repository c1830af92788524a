//! Listing, making, restoring and deleting checkpoints.

use super::{Mesh, Transaction};
use crate::error::Result;
use crate::storage::Checkpoint;

/// The checkpoints of a store. Open one with [`Store::snapshot_at`](super::Store::snapshot_at).
#[derive(Clone, Copy, Debug)]
pub struct Checkpoints<'a>(&'a Mesh);

/// Edits to the list of checkpoints, which take effect with the transaction's commit.
#[derive(Debug)]
pub struct CheckpointsMut<'a>(pub(super) &'a mut Transaction);

impl Mesh {
    /// The store's checkpoints, as they were when this view was opened.
    pub fn checkpoints(&self) -> Checkpoints<'_> {
        Checkpoints(self)
    }
}

impl Transaction {
    /// Makes, restores and deletes checkpoints.
    pub fn checkpoints_mut(&mut self) -> CheckpointsMut<'_> {
        CheckpointsMut(self)
    }
}

impl Checkpoints<'_> {
    /// All of them, oldest first. Those of one commit are in the order of their names.
    pub fn list(self) -> Result<Vec<Checkpoint>> {
        self.0.catalog.checkpoints()
    }

    /// The newest one.
    pub fn last(self) -> Result<Option<Checkpoint>> {
        self.0.catalog.last_checkpoint()
    }

    /// Whether there is one of this name.
    pub fn contains(self, name: &str) -> Result<bool> {
        Ok(self.0.catalog.find_checkpoint(name)?.is_some())
    }

    /// The one of this name. The error for an unknown name lists the nearest ones.
    pub fn get(self, name: &str) -> Result<Checkpoint> {
        self.0.catalog.checkpoint(name)
    }

    /// The bytes that this checkpoint alone holds, and that deleting it would free.
    pub fn exclusive_bytes(self, name: &str) -> Result<u64> {
        self.0.catalog.checkpoint_bytes(name)
    }
}

impl CheckpointsMut<'_> {
    /// Names the state that this transaction commits, later edits included. Takes a name or a
    /// [`Checkpoint`], and costs only what has changed since the last one.
    pub fn create(&mut self, checkpoint: impl Into<Checkpoint>) -> Result<()> {
        self.0.mesh_mut().catalog.create_checkpoint(checkpoint.into())
    }

    /// Makes the mesh what it was at a checkpoint. Copies no data, and keeps all checkpoints.
    pub fn restore(&mut self, name: &str) -> Result<()> {
        Mesh::load(self.0.catalog.at_checkpoint(name)?)?;
        self.0.apply(|mesh| {
            mesh.catalog.restore(name)?;
            mesh.reload()
        })
    }

    /// Deletes a checkpoint. Its space is reused once no snapshot sees it.
    pub fn delete(&mut self, name: &str) -> Result<()> {
        self.0.mesh_mut().catalog.delete_checkpoint(name)
    }

    /// Keeps a checkpoint, and its place in the file, from deletion, retention and compaction, or
    /// releases it.
    pub fn set_protected(&mut self, name: &str, protected: bool) -> Result<()> {
        self.0.mesh_mut().catalog.protect_checkpoint(name, protected)
    }
}
