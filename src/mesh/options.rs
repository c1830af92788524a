//! The ways to open or make a store.

use std::path::Path;
use std::sync::Arc;

use super::Store;
use super::maintenance::expect_unprotected;
use crate::archive::remote::is_remote;
use crate::error::{Error, Result};
use crate::storage::{Existing, Settings, Source, Staging, SystemDisk};

/// Options for opening or making a store, where [`Store`]'s shortcuts are not enough.
///
/// ```no_run
/// let store = meshstore::OpenOptions::new().overwrite(true).create("run.mstore")?;
/// # Ok::<(), meshstore::Error>(())
/// ```
#[derive(Clone)]
pub struct OpenOptions {
    write: bool,
    pub(crate) allow_lossy: bool,
    pub(crate) existing: Existing,
    pub(crate) settings: Settings,
}

impl Default for OpenOptions {
    fn default() -> Self {
        Self::new()
    }
}

impl OpenOptions {
    /// Read-only, with locks and maps unless the environment has `MESHSTORE_LOCK_FREE=1` or
    /// `MESHSTORE_NO_MMAP=1`.
    pub fn new() -> Self {
        let is_set = |name| std::env::var_os(name).is_some_and(|value| value == "1");
        let settings = Settings {
            disk: Arc::new(SystemDisk),
            lock_free: is_set("MESHSTORE_LOCK_FREE"),
            no_mmap: is_set("MESHSTORE_NO_MMAP"),
            memory_bound: 1 << 30,
            staged: None,
        };
        Self { write: false, allow_lossy: false, existing: Existing::Refuse, settings }
    }

    /// Opens the store as its one writer.
    #[must_use]
    pub fn write(mut self, write: bool) -> Self {
        self.write = write;
        self
    }

    /// Lets a new store replace an existing file, unless that has a writer or a protected checkpoint.
    #[must_use]
    pub fn overwrite(mut self, overwrite: bool) -> Self {
        self.existing = if overwrite { Existing::Replace } else { Existing::Refuse };
        self
    }

    /// Goes on where the file system refuses locks. Where it has them, they are still taken.
    ///
    /// Without locks, a lease file beside the store keeps a second writer out. Nothing then protects
    /// a reader in another process, so you promise that the store has none while it is written.
    #[must_use]
    pub fn lock_free(mut self, lock_free: bool) -> Self {
        self.settings.lock_free = lock_free;
        self
    }

    /// Reads with `pread` and maps no file, for file systems on which maps stall.
    ///
    /// Where a map is refused, this happens by itself. Calls and checks are the same, but each
    /// snapshot keeps a copy of the blocks that it has read.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path().join("run.mstore");
    /// # meshstore::Store::create(&path)?.close()?;
    /// let mesh = meshstore::OpenOptions::new().no_mmap(true).open(&path)?.snapshot()?;
    /// # Ok::<(), meshstore::Error>(())
    /// ```
    #[must_use]
    pub fn no_mmap(mut self, no_mmap: bool) -> Self {
        self.settings.no_mmap = no_mmap;
        self
    }

    /// Lets a store that is made out of an archive take [lossy](crate::Checkpoint::is_lossy) checkpoints.
    #[must_use]
    pub fn allow_lossy(mut self, allow: bool) -> Self {
        self.allow_lossy = allow;
        self
    }

    /// The memory that a transaction's edits may take before they move to the file, and that an
    /// archive may keep for its predictions. 1 GiB at first.
    #[must_use]
    pub fn memory_bound(mut self, bytes: usize) -> Self {
        self.settings.memory_bound = bytes;
        self
    }

    /// Sends every write, sync and lock through `disk`.
    #[cfg(feature = "unstable-test-hooks")]
    #[must_use]
    pub fn disk(mut self, disk: Arc<dyn crate::storage::Disk>) -> Self {
        self.settings.disk = disk;
        self
    }

    /// Opens a store that exists.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Store> {
        Store::open_with(path.as_ref(), self.write, &self.settings)
    }

    /// Starts a store at `path`. One that a view points into is not overwritten.
    pub(super) fn stage(&self, path: &Path) -> Result<Staging> {
        if is_remote(path) {
            return Err(Error::invalid("a store is a file; only an archive can lie in a bucket"));
        }
        let staging = Staging::new(path, self.existing, &self.settings)?;
        // What cannot be read as a store has no view to keep right.
        let old =
            Source::salvage(path, &self.settings).and_then(|old| old.last_fold()?.checkpoints());
        expect_unprotected(&old.unwrap_or_default(), "overwriting would lose")
            .map_err(|error| error.in_file(path))?;
        Ok(staging)
    }

    /// Makes an empty store and opens it for writing.
    pub fn create(&self, path: impl AsRef<Path>) -> Result<Store> {
        let staging = self.stage(path.as_ref())?;
        staging.check_locks(&self.settings)?;
        staging.publish()?;
        Store::open_with(path.as_ref(), true, &self.settings)
    }

    /// Makes a store that takes its name only once `fill` has succeeded, and closes it.
    ///
    /// A failure or a crash leaves no store, and any file that was to be overwritten as it was.
    /// The commits within share one sync at the end.
    pub fn build<T, E: From<Error>>(
        &self,
        path: impl AsRef<Path>,
        fill: impl FnOnce(&Store) -> Result<T, E>,
    ) -> Result<T, E> {
        let staging = self.stage(path.as_ref())?;
        let (temporary, settings) = staging.store();
        let store = Store::open_with(temporary, true, settings)?;
        let value = fill(&store)?;
        store.close()?;
        staging.publish()?;
        Ok(value)
    }
}

impl std::fmt::Debug for OpenOptions {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("OpenOptions")
            .field("write", &self.write)
            .field("overwrite", &(self.existing != Existing::Refuse))
            .field("lock_free", &self.settings.lock_free)
            .field("no_mmap", &self.settings.no_mmap)
            .field("memory_bound", &self.settings.memory_bound)
            .finish()
    }
}
