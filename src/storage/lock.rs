//! Byte locks far past the end of the file, by which a writer and its readers see each other.
//!
//! They are open-file-description locks, which the kernel drops with the process. Each is held
//! through a descriptor that is never mapped, since a map would keep the lock after a close.
//!
//! - A reader pins an epoch with a shared lock on that epoch's byte.
//! - The writer holds one byte, and the bytes of all generations that are not yet durable.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::AsRawFd;

use super::device::Device;
use super::units::Generation;
use crate::error::{Error, ErrorKind, Result};

/// One past the greatest epoch or generation.
pub(super) const COUNT_LIMIT: u64 = 1 << 60;
const PROBE: Range<u64> = (1 << 62) - 4..(1 << 62) - 3;
pub(super) const WRITER: Range<u64> = (1 << 62) - 2..(1 << 62) - 1;
pub(super) const PINS: Range<u64> = 1 << 62..(1 << 62) + COUNT_LIMIT;
pub(super) const UNPUBLISHED: Range<u64> = PINS.end + COUNT_LIMIT..PINS.end + 2 * COUNT_LIMIT;

/// What to do with a range of lock bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LockRequest {
    /// Take a shared lock, without waiting.
    Shared,
    /// Take an exclusive lock, without waiting.
    Exclusive,
    /// Drop our lock.
    Release,
    /// Look for a lock held through any other descriptor.
    Query,
}

pub(super) fn system_lock(
    file: &File,
    request: LockRequest,
    bytes: Range<u64>,
) -> io::Result<Option<Range<u64>>> {
    let (command, kind) = match request {
        LockRequest::Shared => (libc::F_OFD_SETLK, libc::F_RDLCK),
        LockRequest::Exclusive => (libc::F_OFD_SETLK, libc::F_WRLCK),
        LockRequest::Release => (libc::F_OFD_SETLK, libc::F_UNLCK),
        LockRequest::Query => (libc::F_OFD_GETLK, libc::F_WRLCK),
    };
    // SAFETY: `flock` is plain numbers, for which zero is valid.
    let mut lock: libc::flock = unsafe { std::mem::zeroed() };
    lock.l_type = kind as _;
    lock.l_whence = libc::SEEK_SET as _;
    lock.l_start = bytes.start as _;
    lock.l_len = (bytes.end - bytes.start) as _;
    // SAFETY: these commands take a pointer to one `flock`, which outlives the call.
    if unsafe { libc::fcntl(file.as_raw_fd(), command, &raw mut lock) } == -1 {
        return Err(io::Error::last_os_error());
    }
    let found = request == LockRequest::Query && lock.l_type != libc::F_UNLCK as libc::c_short;
    let start = lock.l_start as u64;
    let end = if lock.l_len == 0 { u64::MAX } else { start + lock.l_len as u64 };
    Ok(found.then(|| start.max(bytes.start)..end.min(bytes.end)))
}

pub(super) fn another_writer() -> Error {
    Error::new(ErrorKind::Busy, "another writer has the store open")
        .with_remedy("wait for it to finish, or open the store for reading")
}

fn lock_failure(error: io::Error) -> Error {
    let absent = [libc::ENOSYS, libc::ENOLCK, libc::ENOTSUP, libc::EOPNOTSUPP, libc::EINVAL];
    match error.raw_os_error() {
        Some(libc::EAGAIN | libc::EACCES) => another_writer(),
        Some(code) if absent.contains(&code) => {
            let cause = format!("the file system offers no locks ({error})");
            Error::new(ErrorKind::NoLocks, cause).with_remedy(
                "if the store is never read while another process writes it, use the lock-free \
                 option (--lock-free, or MESHSTORE_LOCK_FREE=1)",
            )
        }
        _ => Error::io("lock the store", error),
    }
}

impl Device {
    pub fn lock(
        &self,
        file: &File,
        request: LockRequest,
        bytes: Range<u64>,
    ) -> Result<Option<Range<u64>>> {
        // A network's lock server can be out of locks for a moment.
        let mut second_chances = 0..3;
        loop {
            match self.disk.lock(file, request, bytes.clone()) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error)
                    if error.raw_os_error() == Some(libc::ENOLCK)
                        && second_chances.next().is_some() =>
                {
                    std::thread::sleep(std::time::Duration::from_millis(1));
                }
                answer => return answer.map_err(lock_failure),
            }
        }
    }

    /// False only if the file system refuses locks and the user has allowed for that.
    ///
    /// It is settled once, so that a later refusal is an error and never hides a reader or writer.
    pub fn has_locks(&self) -> bool {
        *self.has_locks.get_or_init(|| {
            let requests = [LockRequest::Query, LockRequest::Shared, LockRequest::Release];
            let probe = |request| self.lock(&self.file, request, PROBE).map(drop);
            !requests.into_iter().try_for_each(probe).is_err_and(|e| e.kind() == ErrorKind::NoLocks)
        })
    }

    /// The first generation that a live writer has not made durable, if there is such a writer.
    pub fn unpublished(&self) -> Result<Option<Generation>> {
        if !self.has_locks() {
            let announced = self.shared.unpublished.with(|it| *it);
            return Ok(announced.filter(|(writer, _)| writer.is_current()).map(|(_, first)| first));
        }
        let found = self.lock(&self.file, LockRequest::Query, UNPUBLISHED)?;
        // A lock that covers generation 0 is not ours: another program has locked the whole file.
        Ok(found.map(|bytes| Generation(bytes.start - UNPUBLISHED.start)).filter(|g| g.0 > 0))
    }
}
