//! Keeping checkpoints in a store until they are in its archive.

use std::path::Path;

use super::objects::{self, Patience};
use super::records::Records;
use super::root::Root;
use crate::error::Result;
use crate::mesh::OpenOptions;
use crate::storage::{Catalog, Keeper, Retention};

impl Retention {
    /// Also keeps those that have yet to reach the archive at `destination`.
    ///
    /// The archive is asked whenever a checkpoint is due to go. If it does not answer, or is of
    /// another run, they all stay.
    ///
    /// ```
    /// use meshstore::{Retention, Store, archive::Archiver};
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let [run, archive] = ["run.mstore", "archive"].map(|name| folder.path().join(name));
    ///
    /// let (store, rule) = (Store::create(&run)?, Retention::last(1).until_archived(&archive));
    /// let step = |name: &str| {
    ///     let mut tx = store.transaction()?;
    ///     tx.checkpoints_mut().create(name)?;
    ///     let deleted = tx.checkpoints_mut().retain(&rule)?;
    ///     tx.commit().map(|()| deleted)
    /// };
    /// step("step-1")?;
    /// Archiver::new(&run, &archive).send()?;
    /// assert_eq!(step("step-2")?, ["step-1"]);
    /// assert!(step("step-3")?.is_empty());
    /// # Ok::<(), meshstore::Error>(())
    /// ```
    #[must_use]
    pub fn until_archived(self, destination: impl AsRef<Path>) -> Self {
        self.asking(Keeper { place: destination.as_ref().into(), released })
    }
}

/// Those of a store's checkpoints that the archive has no more use for.
fn released(archive: &Path, store: &Catalog, names: &[String]) -> Result<Vec<String>> {
    let (objects, path) = objects::connect(archive, &OpenOptions::new().settings, Patience::Short)?;
    let root = Root::newest(&Records::new(objects, path))?;
    root.expect_run(store)?;
    let has_passed = |name: &&String| {
        store.checkpoint(name).and_then(|it| root.has_passed(store, &it)).unwrap_or(false)
    };
    Ok(names.iter().take_while(has_passed).cloned().collect())
}
