//! Writing columns again in one piece, for the sake of their readers.

use super::Transaction;
use crate::error::Result;

impl Transaction {
    /// Writes each column that has patches or overlays again in one piece. No value changes.
    ///
    /// A reader keeps its own copy of every block that has a patch, and
    /// [`FileLayout`](crate::inspect::FileLayout) shows how much that is. Afterwards all readers
    /// share the whole column. Checkpoints keep the old pieces, so the file may grow by its size.
    ///
    /// ```
    /// # use meshstore::{Handle, Store, inspect::FileLayout};
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let store = Store::create(folder.path().join("run.mstore"))?;
    /// # let mut tx = store.transaction()?;
    /// # tx.add_vertices([&vec![1.0; 100_000]; 3].map(Vec::as_slice))?;
    /// # tx.commit()?;
    /// let mut tx = store.transaction()?;
    /// tx.set_position(Handle::vertex(7), [2.0, 1.0, 1.0])?;
    /// tx.commit()?;
    /// assert_eq!(FileLayout::of(&*store.snapshot()?)?.patched["coordinates"], 4096);
    ///
    /// let mut tx = store.transaction()?;
    /// tx.flatten()?;
    /// tx.commit()?;
    /// assert!(FileLayout::of(&*store.snapshot()?)?.patched.is_empty());
    /// # Ok::<(), meshstore::Error>(())
    /// ```
    pub fn flatten(&mut self) -> Result<()> {
        self.apply(|mesh| mesh.catalog.flatten(&[[]; 1]))
    }
}
