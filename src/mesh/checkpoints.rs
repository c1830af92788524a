//! Listing, making, restoring, deleting and thinning checkpoints, and reading across them.

use super::{Mesh, Transaction};
use crate::error::{ErrorKind, Result};
use crate::storage::{Checkpoint, Retention};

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

    /// The newest one. After a restore, that is not the [`current`](Self::current) one.
    pub fn last(self) -> Result<Option<Checkpoint>> {
        self.0.catalog.last_checkpoint()
    }

    /// The one that this state continues from, and so the one to restart from: the one that was
    /// last made or restored. If that has been deleted, it is the one that it continued from.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let store = meshstore::Store::create(folder.path().join("run.mstore"))?;
    /// for name in ["step-10", "step-20"] {
    ///     let mut tx = store.transaction()?;
    ///     tx.checkpoints_mut().create(name)?;
    ///     tx.commit()?;
    /// }
    /// let mut tx = store.transaction()?;
    /// tx.checkpoints_mut().restore("step-10")?;
    /// assert_eq!(tx.checkpoints().current()?.unwrap().name(), "step-10");
    /// assert_eq!(tx.checkpoints().last()?.unwrap().name(), "step-20");
    ///
    /// assert_eq!(tx.checkpoints_mut().rewind("step-10")?, ["step-20"]);
    /// # Ok::<(), meshstore::Error>(())
    /// ```
    pub fn current(self) -> Result<Option<Checkpoint>> {
        self.0.catalog.current_checkpoint()
    }

    /// Those that lead up to the [`current`](Self::current) one, oldest first: all but the later
    /// ones, and those whose steps a restore has undone.
    pub fn lineage(self) -> Result<Vec<Checkpoint>> {
        self.0.catalog.ancestors()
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

    /// What `read` finds in each committed checkpoint, oldest first. Only the blocks that it reads
    /// are touched. A checkpoint that lacks the entity, tag or value, so that `read` fails with
    /// [`ErrorKind::NotFound`], gives `None`.
    ///
    /// ```
    /// # use meshstore::{Store, TagSpec};
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let store = Store::create(folder.path().join("history.mstore"))?;
    /// let mut tx = store.transaction()?;
    /// let probe = tx.add_vertex([0.0; 3])?;
    /// let pressure = tx.tags_mut().create("pressure", TagSpec::<f64>::dense(1))?;
    /// for (name, value) in [("before", 1.0), ("after", 2.5)] {
    ///     tx.tags_mut().set(pressure, probe, &[value])?;
    ///     tx.checkpoints_mut().create(name)?;
    ///     tx.commit()?;
    ///     tx = store.transaction()?;
    /// }
    ///
    /// let history = tx.checkpoints().history(|mesh| mesh.tags().value(pressure, probe))?;
    /// assert_eq!((history[0].1, history[1].1), (Some(1.0), Some(2.5)));
    /// # Ok::<(), meshstore::Error>(())
    /// ```
    pub fn history<T>(
        self,
        mut read: impl FnMut(&Mesh) -> Result<T>,
    ) -> Result<Vec<(Checkpoint, Option<T>)>> {
        let committed = self.list()?.into_iter().filter(|checkpoint| checkpoint.generation() > 0);
        let visit = |checkpoint: Checkpoint| match read(&Mesh::load(
            self.0.catalog.at_checkpoint(checkpoint.name())?,
        )?) {
            Ok(value) => Ok((checkpoint, Some(value))),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok((checkpoint, None)),
            Err(error) => Err(error.within(format_args!("checkpoint {:?}", checkpoint.name()))),
        };
        committed.map(visit).collect()
    }
}

impl CheckpointsMut<'_> {
    /// Names the state that this transaction commits, later edits included. Takes a name or a
    /// [`Checkpoint`], and costs only what has changed since the last one.
    pub fn create(&mut self, checkpoint: impl Into<Checkpoint>) -> Result<()> {
        let lineage = self.0.catalog.lineage_of_new_checkpoint()?;
        self.0.mesh_mut().catalog.create_checkpoint(checkpoint.into())?;
        self.0.apply(|mesh| {
            mesh.catalog.record_lineage(&lineage)?;
            mesh.catalog.count_checkpoint()
        })
    }

    /// Makes the mesh what it was at a checkpoint. Copies no data, and keeps all checkpoints.
    pub fn restore(&mut self, name: &str) -> Result<()> {
        Mesh::load(self.0.catalog.at_checkpoint(name)?)?;
        self.0.apply(|mesh| {
            mesh.catalog.restore(name)?;
            mesh.reload()
        })
    }

    /// Restores a checkpoint and deletes those of later commits, so that a run can make them again.
    /// Gives their names. If one of them is protected, it fails and changes nothing.
    pub fn rewind(&mut self, name: &str) -> Result<Vec<String>> {
        let later = self.0.catalog.deletable_after(name)?;
        Mesh::load(self.0.catalog.at_checkpoint(name)?)?;
        self.0.compose(|tx| {
            // Restoring first records them as undone, which matters to an archive that has them.
            tx.checkpoints_mut().restore(name)?;
            later.iter().try_for_each(|name| tx.checkpoints_mut().delete(name))
        })?;
        Ok(later)
    }

    /// Deletes a checkpoint. Its space is reused once no snapshot sees it.
    pub fn delete(&mut self, name: &str) -> Result<()> {
        self.0.mesh_mut().catalog.delete_checkpoint(name)
    }

    /// Deletes the checkpoints that `retention` does not keep, and gives their names. Protected ones
    /// stay. Call it after [`create`](Self::create), and one commit does both.
    ///
    /// ```
    /// use meshstore::{Checkpoint, Retention};
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let store = meshstore::Store::create(folder.path().join("run.mstore"))?;
    ///
    /// for step in 1..=7 {
    ///     let mut tx = store.transaction()?;
    ///     tx.checkpoints_mut().create(Checkpoint::new(format!("step-{step}")).with_step(step))?;
    ///     tx.checkpoints_mut().retain(&Retention::last(2).and_every(3))?;
    ///     tx.commit()?;
    /// }
    /// let kept = store.snapshot()?.checkpoints().list()?;
    /// assert_eq!(Vec::from_iter(kept.iter().filter_map(Checkpoint::step)), [3, 6, 7]);
    /// # Ok::<(), meshstore::Error>(())
    /// ```
    pub fn retain(&mut self, retention: &Retention) -> Result<Vec<String>> {
        self.0.apply(|mesh| mesh.catalog.retain_checkpoints(retention))
    }

    /// Keeps a checkpoint, and its place in the file, from deletion, retention and compaction, or
    /// releases it.
    pub fn set_protected(&mut self, name: &str, protected: bool) -> Result<()> {
        self.0.mesh_mut().catalog.protect_checkpoint(name, protected)
    }
}
