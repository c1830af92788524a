//! Copying and compacting whole stores.

use std::path::Path;

use super::OpenOptions;
use super::store::read_only_archive;
use crate::archive::Archive;
use crate::error::{Error, ErrorKind, Result};
use crate::storage::{Catalog, Checkpoint, Source, Staging};

impl OpenOptions {
    /// Copies the newest commit of a store with all its checkpoints, even while it is being written.
    ///
    /// Handles, generations and commit ids are kept. The copy has no free space, and takes its name
    /// only when it is whole. Every checksum is checked on the way. `from` may be an archive.
    ///
    /// ```
    /// use meshstore::{OpenOptions, Store};
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let [run, backup] = ["run.mstore", "backup.mstore"].map(|name| folder.path().join(name));
    ///
    /// let store = Store::create(&run)?;
    /// OpenOptions::new().copy(&run, &backup)?;
    /// assert_eq!(Store::open(&backup)?.snapshot()?.commit_id(), store.snapshot()?.commit_id());
    /// # Ok::<(), meshstore::Error>(())
    /// ```
    pub fn copy(&self, from: impl AsRef<Path>, to: impl AsRef<Path>) -> Result<()> {
        let staging = self.stage(to.as_ref())?;
        if let Some(archive) = Archive::find(from.as_ref(), &self.settings)? {
            return self.restore(&archive, None, staging);
        }
        let head = Source::salvage(from.as_ref(), &self.settings)?.newest();
        let copied = head.and_then(|head| fill(staging, &head, &head.checkpoints()?));
        copied.map_err(|error| with_rescue(error).in_file(from))
    }

    /// Makes a store that holds one checkpoint of another, which is also its newest commit.
    ///
    /// Only that checkpoint and the list of checkpoints need be intact, so this rescues data from
    /// a damaged store.
    pub fn copy_checkpoint(
        &self,
        from: impl AsRef<Path>,
        checkpoint: &str,
        to: impl AsRef<Path>,
    ) -> Result<()> {
        let staging = self.stage(to.as_ref())?;
        if let Some(archive) = Archive::find(from.as_ref(), &self.settings)? {
            return self.restore(&archive, Some(checkpoint), staging);
        }
        let listing = Source::salvage(from.as_ref(), &self.settings)?.last_fold()?;
        let copy = || {
            fill(staging, &listing.at_checkpoint(checkpoint)?, &[listing.checkpoint(checkpoint)?])
        };
        copy().map_err(|error| error.in_file(from))
    }

    fn restore(&self, archive: &Archive, checkpoint: Option<&str>, staging: Staging) -> Result<()> {
        let restored =
            fill_with(staging, |store| archive.restore(checkpoint, self.allow_lossy, store));
        restored.map_err(|error| with_rescue(error).in_file(archive.path()))
    }

    /// Replaces a store by a [copy](Self::copy), which gives its free space back to the disk.
    ///
    /// It needs room for the copy, and fails if the store has a writer or a protected checkpoint.
    /// Snapshots keep the old file until they are refreshed or dropped.
    pub fn compact(&self, path: impl AsRef<Path>) -> Result<()> {
        if Archive::find(path.as_ref(), &self.settings)?.is_some() {
            return Err(read_only_archive(path.as_ref()));
        }
        let compact = |path| {
            let (_, writer) = Source::open_writer(path, &self.settings)?;
            let checkpoints = writer.checkpoints()?;
            expect_unprotected(&checkpoints, "compaction would move")?;
            fill(Staging::replacing(&writer, &self.settings)?, &writer, &checkpoints)
        };
        compact(path.as_ref()).map_err(|error| with_rescue(error).in_file(&path))
    }
}

pub(super) fn expect_unprotected(checkpoints: &[Checkpoint], harm: &str) -> Result<()> {
    let Some(protected) = checkpoints.iter().find(|one| one.is_protected()) else { return Ok(()) };
    let cause = format!("{harm} the protected checkpoint {:?}", protected.name());
    Err(Error::new(ErrorKind::InUse, cause)
        .with_remedy("release it with `meshstore checkpoint release`"))
}

fn fill(staging: Staging, head: &Catalog, checkpoints: &[Checkpoint]) -> Result<()> {
    fill_with(staging, |copy| copy.copy_from(head, checkpoints))
}

fn fill_with(staging: Staging, fill: impl FnOnce(&mut Catalog) -> Result<()>) -> Result<()> {
    let (path, settings) = staging.store();
    let (_, mut copy) = Source::open_writer(path, settings)?;
    fill(&mut copy)?;
    copy.close()?;
    staging.publish()
}

fn with_rescue(error: Error) -> Error {
    match error.kind() {
        ErrorKind::Damaged => error.with_remedy(
            "`meshstore verify` lists the intact checkpoints, and `meshstore copy --at` copies one out",
        ),
        _ => error,
    }
}
