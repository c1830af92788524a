//! One open store file: its descriptor, its map, and the reads and writes that pass by the map.

use std::fs::{self, File, Metadata};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;

use super::disk::Disk;
use super::extent::CheckedBlocks;
use super::lock::LocalLocks;
use super::source::Settings;
use super::units::Block;
use super::volume::Maps;
use crate::error::{Doing, Error, ErrorKind, Result};

pub(super) struct Device {
    pub path: PathBuf,
    pub file: File,
    pub disk: Arc<dyn Disk>,
    pub local_locks: Option<Mutex<LocalLocks>>,
    pub checked: Mutex<CheckedBlocks>,
    pub maps: Maps,
    /// The file has no name that anyone will open yet, so one sync at the end will do.
    staged: bool,
    identity: (u64, u64),
}

pub(super) fn identity(metadata: &Metadata) -> (u64, u64) {
    (metadata.dev(), metadata.ino())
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

impl Device {
    pub fn open(path: &Path, write: bool, settings: &Settings) -> Result<Arc<Self>> {
        let (file, metadata) = open(path, write)?;
        Ok(Arc::new(Self {
            path: path.to_owned(),
            file,
            disk: settings.disk.clone(),
            local_locks: (settings.lock_free || settings.staged).then(Mutex::default),
            checked: Mutex::default(),
            staged: settings.staged,
            identity: identity(&metadata),
            maps: Maps::new(!settings.no_mmap, !write),
        }))
    }

    /// A new descriptor of the same file, to hold a lock.
    pub fn reopen(&self, write: bool) -> Result<File> {
        let (file, metadata) = open(&self.path, write)?;
        if identity(&metadata) != self.identity {
            return Err(Error::new(ErrorKind::Busy, "the store was replaced while being opened"));
        }
        Ok(file)
    }

    /// Whether the path now names another file, as after compaction.
    pub fn is_replaced(&self) -> bool {
        fs::metadata(&self.path).is_ok_and(|metadata| identity(&metadata) != self.identity)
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
        let mut done = 0;
        while done < bytes.len() {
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

    pub fn sync(&self) -> Result<()> {
        if self.staged { Ok(()) } else { self.disk.sync(&self.file).doing("sync the store") }
    }

    /// Makes sure that a power cut cannot give the path back to a file that this one replaced.
    pub fn sync_name(&self) -> Result<()> {
        if self.staged {
            return Ok(());
        }
        let path = fs::canonicalize(&self.path).doing("find the store's directory")?;
        match self.disk.sync_directory(path.parent().unwrap_or(&path)) {
            // One may be allowed to write a file and not to list its directory.
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => Ok(()),
            synced => synced.doing("sync the store's directory"),
        }
    }
}
