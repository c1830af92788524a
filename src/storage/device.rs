//! One open store file: its descriptor, its map, and the reads and writes that pass by the map.

use std::fs::{self, File, Metadata};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock, Weak};

use parking_lot::Mutex;

use super::disk::Disk;
use super::extent::CheckedBlocks;
use super::gate::WriterLock;
use super::shared::{Identity, SharedFile, identity, identity_at, is_in_overlay, path_to};
use super::source::Settings;
use super::units::Block;
use super::volume::Maps;
use crate::error::{Doing, Error, ErrorKind, Result};

pub(super) struct Device {
    pub path: PathBuf,
    pub file: Arc<File>,
    pub shared: Arc<SharedFile>,
    pub disk: Arc<dyn Disk>,
    pub gate: OnceLock<Weak<WriterLock>>,
    pub has_locks: OnceLock<bool>,
    pub checked: Mutex<CheckedBlocks>,
    pub maps: Maps,
    /// The file has no name that anyone will open yet, so one sync at the end will do.
    staged: bool,
}

/// Whether two paths lead to one file.
pub(crate) fn same_file(a: &Path, b: &Path) -> bool {
    let of = |path| fs::metadata(path).map(|metadata| identity(&metadata)).ok();
    of(a).is_some_and(|a| Some(a) == of(b))
}

fn open(path: &Path, write: bool) -> Result<(File, Metadata)> {
    // Without the flag, opening a named pipe would hang.
    let file = File::options().read(true).write(write).custom_flags(libc::O_NONBLOCK).open(path);
    let file = file.doing("open the store")?;
    let metadata = file.metadata().doing("open the store")?;
    if !metadata.is_file() {
        return Err(Error::new(ErrorKind::NotAStore, "this is not a regular file, so not a store"));
    }
    Ok((file, metadata))
}

fn open_again(path: &Path, file: &File, wanted: Identity, write: bool) -> Result<File> {
    let attempt = |path: &Path| match open(path, write)? {
        (file, metadata) if identity(&metadata) == wanted => Ok(file),
        _ => Err(Error::new(ErrorKind::Busy, "the store was replaced while being opened")),
    };
    attempt(path).or_else(|error| path_to(file).and_then(|path| attempt(&path).ok()).ok_or(error))
}

impl Device {
    pub fn open(path: &Path, write: bool, settings: &Settings) -> Result<Arc<Self>> {
        let (file, metadata) = open(path, write)?;
        let (mut file, identity) = (Arc::new(file), identity(&metadata));
        let shared = match SharedFile::find(identity) {
            Some(shared) if shared.is(path, &file) => shared,
            stale if !write && is_in_overlay(&file) => {
                // A descriptor that is opened after a look is no older than what that showed.
                file = Arc::new(open_again(path, &file, identity, false)?);
                SharedFile::register(
                    (path, file.clone()),
                    identity,
                    Some(metadata),
                    stale.as_deref(),
                )
            }
            stale => SharedFile::register((path, file.clone()), identity, None, stale.as_deref()),
        };
        Ok(Self::with(path, write.then_some(file), shared, settings))
    }

    /// Opens the file anew for reading, once an overlay has copied it up.
    pub fn after_copy_up(&self, settings: &Settings) -> Result<Arc<Self>> {
        let (file, stale) = (self.reopen(false)?.into(), &*self.shared);
        let shared = SharedFile::register((&self.path, file), stale.identity, None, Some(stale));
        Ok(Self::with(&self.path, None, shared, settings))
    }

    fn with(
        path: &Path,
        writable: Option<Arc<File>>,
        shared: Arc<SharedFile>,
        settings: &Settings,
    ) -> Arc<Self> {
        let (write, staged) = (writable.is_some(), settings.staged.is_some());
        Arc::new(Self {
            path: path.to_owned(),
            file: writable.unwrap_or_else(|| shared.file.clone()),
            shared,
            disk: settings.disk.clone(),
            gate: OnceLock::new(),
            has_locks: if settings.lock_free || staged { OnceLock::new() } else { true.into() },
            checked: Mutex::default(),
            staged,
            maps: Maps::new(!settings.no_mmap, !write),
        })
    }

    /// A new descriptor of the same file, to hold a lock.
    pub fn reopen(&self, write: bool) -> Result<File> {
        open_again(&self.path, &self.file, self.shared.identity, write)
    }

    pub fn is_staged(&self) -> bool {
        self.staged
    }

    /// Whether a reader's maps may no longer show what its reads do.
    pub fn may_be_copied_up(&self) -> bool {
        self.gate.get().is_none() && self.shared.may_be_copied_up()
    }

    /// Whether `path` leads to this file, or `None` if it leads to none.
    pub fn is_at(&self, path: &Path) -> Option<bool> {
        identity_at(path).map(|found| found == self.shared.identity)
    }

    /// Whether the file still has the name under which it was opened.
    pub fn is_named(&self) -> bool {
        self.is_at(&self.path) == Some(true)
    }

    /// Whether the file will be gone once it is closed.
    pub fn is_deleted(&self) -> bool {
        // NFS and FUSE keep a deleted file under a hidden name while it is open.
        let is_hidden = |name: &std::ffi::OsStr| {
            [".nfs", ".fuse_hidden"].iter().any(|start| name.to_string_lossy().starts_with(start))
        };
        let name = || path_to(&self.file).and_then(|path| fs::canonicalize(path).ok());
        !self.is_named()
            && (!self.file.metadata().is_ok_and(|metadata| metadata.nlink() > 0)
                || name().is_some_and(|path| path.file_name().is_some_and(is_hidden)))
    }

    pub fn len(&self) -> Result<u64> {
        Ok(self.file.metadata().doing("measure the store")?.len())
    }

    /// Fills as much of `buffer` as the file holds from `block` on, and says how much that is.
    pub fn read(&self, block: Block, buffer: &mut [u8]) -> Result<usize> {
        self.read_at(block.offset(), buffer)
    }

    /// Fills `buffer` with bytes that a header says are there.
    pub fn read_exact(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        if self.read_at(offset, buffer).map_err(|error| error.in_file(&self.path))? < buffer.len() {
            let error = Error::damaged("the store has been cut short");
            return Err(error.in_file(&self.path).at_offset(offset));
        }
        Ok(())
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let mut done = 0;
        while done < buffer.len() {
            match self.file.read_at(&mut buffer[done..], offset + done as u64) {
                Ok(0) => break,
                Ok(count) => done += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(Error::io("read the store", error)),
            }
        }
        Ok(done)
    }

    pub fn write(&self, block: Block, bytes: &[u8]) -> Result<()> {
        let (writer, mut done) = (self.writer()?, 0);
        while done < bytes.len() {
            writer.admit()?;
            match self.disk.write_at(&self.file, &bytes[done..], block.offset() + done as u64) {
                Ok(0) => return Err(self.write_failure(io::ErrorKind::WriteZero.into())),
                Ok(count) => done += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(self.write_failure(error)),
            }
        }
        Ok(())
    }

    fn write_failure(&self, cause: io::Error) -> Error {
        let error = Error::io("write to the store", cause).in_file(&self.path);
        match (error.kind(), fs2::available_space(&self.path)) {
            (ErrorKind::DiskFull, Ok(free)) => error.with_remedy(format!(
                "{free} bytes are free; the last commit is intact, so make room and try again"
            )),
            _ => error,
        }
    }

    /// Cuts off what a transaction has added to the file.
    pub fn truncate(&self, len: u64) -> Result<()> {
        self.writer()?.confirm()?;
        self.disk.truncate(&self.file, len).doing("shorten the store")
    }

    pub fn sync(&self) -> Result<()> {
        self.writer()?.admit()?;
        if self.staged { Ok(()) } else { self.disk.sync(&self.file).doing("sync the store") }
    }

    /// Makes sure that a power cut cannot give the path back to a file that this one replaced.
    pub fn sync_name(&self) -> Result<()> {
        if self.staged {
            return Ok(());
        }
        let path = fs::canonicalize(&self.path).doing("find the store's directory")?;
        self.disk.sync_directory(path.parent().unwrap_or(&path)).doing("sync the store's directory")
    }
}
