//! Transactions: edits that become one commit, or nothing.
//!
//! Every edit checks its arguments before it changes anything. What can still fail after that is
//! the disk or a damaged block, and such a failure stops the transaction from committing.

use std::ops::Deref;

use parking_lot::{ArcMutexGuard, RawMutex};

use super::Mesh;
use crate::error::{Error, ErrorKind, Result};
use crate::storage::PendingCommit;

/// Edits to a store, all made durable by [`commit`](Self::commit) or all dropped with this value.
///
/// It dereferences to a [`Mesh`] that shows its own edits. A call that is refused for its
/// arguments changes nothing, and the transaction goes on.
///
/// ```
/// # use meshstore::{EntityType::Vertex, Store};
/// # let folder = tempfile::tempdir().unwrap();
/// # let store = Store::create(folder.path().join("points.mstore"))?;
/// let mut tx = store.transaction()?;
/// tx.add_vertex([0.0; 3])?;
/// assert_eq!((tx.count(Vertex), store.snapshot()?.count(Vertex)), (1, 0));
/// tx.commit()?;
///
/// let mut dropped = store.transaction()?;
/// dropped.add_vertex([1.0; 3])?;
/// drop(dropped);
/// assert_eq!(store.snapshot()?.count(Vertex), 1);
/// # Ok::<(), meshstore::Error>(())
/// ```
#[must_use = "a transaction that is dropped is rolled back"]
pub struct Transaction {
    mesh: ArcMutexGuard<RawMutex, Mesh>,
    /// How many edits have begun and not ended well.
    unfinished: usize,
}

impl Transaction {
    pub(super) fn begin(mut mesh: ArcMutexGuard<RawMutex, Mesh>) -> Result<Self> {
        mesh.catalog.begin()?;
        if mesh.committed_at.take() != Some(mesh.catalog.closings) {
            mesh.reload()?;
        }
        Ok(Self { mesh, unfinished: 0 })
    }

    /// Runs the part of an edit that comes after its checks. If that fails or panics, the
    /// transaction may be half changed, and can only be dropped.
    #[inline]
    pub(crate) fn apply<R>(&mut self, edit: impl FnOnce(&mut Mesh) -> Result<R>) -> Result<R> {
        self.compose(|tx| edit(&mut tx.mesh))
    }

    /// As [`apply`](Self::apply), for an edit that is made of other edits.
    #[inline]
    pub(crate) fn compose<R>(&mut self, edits: impl FnOnce(&mut Self) -> Result<R>) -> Result<R> {
        self.mesh.catalog.check_process()?;
        self.unfinished += 1;
        let value = edits(self)?;
        self.unfinished -= 1;
        Ok(value)
    }

    /// Fails in a forked process, as every call that reaches the store then does.
    #[cfg(feature = "unstable-bindings")]
    pub fn own_view(&self) -> Result<&Mesh> {
        self.mesh.catalog.check_process().map(|()| &*self.mesh)
    }

    /// For an edit that changes nothing if it fails.
    pub(super) fn mesh_mut(&mut self) -> &mut Mesh {
        &mut self.mesh
    }

    /// Makes the edits durable and shows them to readers, all at once.
    ///
    /// After an error the store holds the commit before, unless a sync failed: then it holds either,
    /// and must be opened again. A transaction that changed nothing makes no commit.
    pub fn commit(self) -> Result<()> {
        self.end(false)?.wait()
    }

    /// Writes the edits and leaves the syncs to another thread.
    ///
    /// The next transaction can start at once and sees the edits. Readers see them once durable.
    pub fn commit_in_background(self) -> Result<PendingCommit> {
        self.end(true)
    }

    fn end(mut self, background: bool) -> Result<PendingCommit> {
        if self.unfinished > 0 {
            return Err(Error::new(
                ErrorKind::Poisoned,
                "an edit of this transaction failed part way",
            )
            .with_remedy("it has been rolled back; start another"));
        }
        let Mesh { catalog, sequences, journals, committed_at, .. } = &mut *self.mesh;
        sequences.save(catalog)?;
        journals.save(catalog)?;
        let closings = catalog.closings;
        let pending = catalog.commit(background).map_err(|error| error.in_file(catalog.path()))?;
        *committed_at = Some(closings);
        Ok(pending)
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        self.mesh.catalog.roll_back();
    }
}

impl Deref for Transaction {
    type Target = Mesh;

    #[inline]
    fn deref(&self) -> &Mesh {
        &self.mesh
    }
}

impl std::fmt::Debug for Transaction {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Transaction").field(&*self.mesh).finish()
    }
}
