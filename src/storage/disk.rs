//! The one path by which a store changes the disk, so that tests can put a faulty disk there.

use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::lock::{self, LockRequest};

/// Every call that changes or locks a store's file. The provided methods are the real ones.
pub trait Disk: Send + Sync {
    /// Writes some of `bytes`, and says how many.
    fn write_at(&self, file: &File, bytes: &[u8], offset: u64) -> io::Result<usize> {
        file.write_at(bytes, offset)
    }

    /// Hints that these bytes will soon be synced. Promises nothing.
    fn start_writeback(&self, file: &File, bytes: Range<u64>) {
        super::map::start_writeback(file, bytes);
    }

    /// Makes all earlier writes, and the file's length, durable.
    fn sync(&self, file: &File) -> io::Result<()> {
        full_sync(file, File::sync_data)
    }

    /// Cuts the file to `len` bytes.
    fn truncate(&self, file: &File, len: u64) -> io::Result<()> {
        file.set_len(len)
    }

    /// Renames a file in one step. Unless `replace` is set, fails if `to` exists.
    fn rename(&self, from: &Path, to: &Path, replace: bool) -> io::Result<()> {
        if replace {
            return fs::rename(from, to);
        }
        let mut temporary = tempfile::TempPath::try_from_path(from)?;
        temporary.disable_cleanup(true);
        match temporary.persist_noclobber(to).map_err(|failure| failure.error) {
            // The file system has neither such a rename nor hard links, so a race cannot be ruled out.
            Err(error) if is_refusal(&error) => match fs::symlink_metadata(to) {
                Ok(_) => Err(io::ErrorKind::AlreadyExists.into()),
                Err(_) => fs::rename(from, to),
            },
            renamed => renamed,
        }
    }

    /// Makes earlier renames in a directory durable.
    fn sync_directory(&self, directory: &Path) -> io::Result<()> {
        match File::open(directory).and_then(|directory| full_sync(&directory, File::sync_all)) {
            // Some network file systems have no such call, as their renames are durable at once.
            // And one may be allowed to write in a directory and not to open it.
            Err(error) if is_refusal(&error) => Ok(()),
            synced => synced,
        }
    }

    /// Takes, drops or looks for a lock on `bytes`. A query gives the bytes of a lock it found.
    fn lock(
        &self,
        file: &File,
        request: LockRequest,
        bytes: Range<u64>,
    ) -> io::Result<Option<Range<u64>>> {
        lock::system_lock(file, request, bytes)
    }
}

#[cfg(not(target_vendor = "apple"))]
fn full_sync(file: &File, sync: fn(&File) -> io::Result<()>) -> io::Result<()> {
    sync(file)
}

/// Apple's `fsync` leaves data in the drive's cache, so `File`'s syncs ask for `F_FULLFSYNC`. Only
/// Apple's local file systems have that. On the others, `fsync` is all there is.
#[cfg(target_vendor = "apple")]
#[allow(unsafe_code)]
fn full_sync(file: &File, sync: fn(&File) -> io::Result<()>) -> io::Result<()> {
    use std::os::fd::AsRawFd;
    let absent = [libc::ENOTSUP, libc::EOPNOTSUPP, libc::EINVAL, libc::ENOTTY];
    match sync(file) {
        Err(error) if error.raw_os_error().is_some_and(|code| absent.contains(&code)) => {
            // SAFETY: the call takes no pointers.
            let failed = unsafe { libc::fsync(file.as_raw_fd()) } == -1;
            if failed { Err(io::Error::last_os_error()) } else { Ok(()) }
        }
        synced => synced,
    }
}

/// Whether a call is not on offer here, as opposed to having failed.
fn is_refusal(error: &io::Error) -> bool {
    let refusals = [libc::EINVAL, libc::ENOSYS, libc::ENOTSUP, libc::EOPNOTSUPP];
    error.kind() == io::ErrorKind::PermissionDenied
        || error.raw_os_error().is_some_and(|code| refusals.contains(&code))
}

pub(crate) struct SystemDisk;

impl Disk for SystemDisk {}
