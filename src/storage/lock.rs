//! Pins and the writer lock: byte locks far past the end of the file.
//!
//! They are open-file-description locks, which the kernel drops with the process. Each has a
//! descriptor of its own that is never mapped, since a map would keep the lock after a close.
//!
//! - A reader pins an epoch with a shared lock on that epoch's byte.
//! - The writer holds one byte, and the bytes of all generations that are not yet durable.
//!
//! In lock-free mode the same facts are kept in memory, for the users of one `Store`.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::sync::atomic::{AtomicI32, Ordering};
use std::sync::{Arc, Once, Weak};

use super::device::Device;
use super::units::{Epoch, Generation};
use crate::error::{Error, ErrorKind, Result};

/// One past the greatest epoch or generation.
pub(super) const COUNT_LIMIT: u64 = 1 << 60;
const WRITER: u64 = (1 << 62) - 2;
const PINS: u64 = 1 << 62;
const UNPUBLISHED: Range<u64> = PINS + 2 * COUNT_LIMIT..PINS + 3 * COUNT_LIMIT;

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

/// What the kernel would know, in lock-free mode.
#[derive(Default)]
pub(super) struct LocalLocks {
    pins: Vec<Weak<Pin>>,
    unpublished: Option<Generation>,
}

/// Keeps the blocks of one epoch from being reused.
pub(super) struct Pin {
    epoch: Epoch,
    // Released only by closing: an unlock would also drop the pin of a forked process.
    _file: Option<File>,
}

impl Device {
    fn lock(
        &self,
        file: &File,
        request: LockRequest,
        bytes: Range<u64>,
    ) -> Result<Option<Range<u64>>> {
        let absent = [libc::ENOSYS, libc::ENOLCK, libc::ENOTSUP, libc::EOPNOTSUPP, libc::EINVAL];
        self.disk.lock(file, request, bytes).map_err(|error| match error.raw_os_error() {
            Some(libc::EAGAIN | libc::EACCES) => {
                Error::new(ErrorKind::Busy, "another writer has the store open")
                    .with_remedy("wait for it to finish, or open the store for reading")
            }
            Some(code) if absent.contains(&code) => {
                let cause = format!("the file system offers no locks ({error})");
                Error::new(ErrorKind::NoLocks, cause).with_remedy(
                    "if no other process is writing the store, use the lock-free option \
                     (--lock-free, or MESHSTORE_LOCK_FREE=1)",
                )
            }
            _ => Error::io("lock the store", error),
        })
    }

    pub fn pin(&self, epoch: Epoch) -> Result<Arc<Pin>> {
        if let Some(local) = &self.local_locks {
            let pin = Arc::new(Pin { epoch, _file: None });
            let pins = &mut local.lock().pins;
            pins.retain(|pin| pin.strong_count() > 0);
            pins.push(Arc::downgrade(&pin));
            return Ok(pin);
        }
        let file = self.reopen(false)?;
        self.lock(&file, LockRequest::Shared, PINS + epoch.0..PINS + epoch.0 + 1)?;
        Ok(Arc::new(Pin { epoch, _file: Some(file) }))
    }

    /// The epochs that readers hold, in no order.
    pub fn pins(&self) -> Result<Vec<Range<Epoch>>> {
        if let Some(local) = &self.local_locks {
            let pins = &local.lock().pins;
            return Ok(pins
                .iter()
                .flat_map(Weak::upgrade)
                .map(|p| p.epoch..p.epoch.plus(1))
                .collect());
        }
        // A query names any one lock in its range, so search on both sides of each answer.
        let mut pins = Vec::new();
        let mut unsearched = Vec::from_iter(Some(PINS..PINS + COUNT_LIMIT));
        while let Some(bytes) = unsearched.pop() {
            if !bytes.is_empty()
                && let Some(found) = self.lock(&self.file, LockRequest::Query, bytes.clone())?
            {
                pins.push(Epoch(found.start - PINS)..Epoch(found.end - PINS));
                unsearched.extend([bytes.start..found.start, found.end..bytes.end]);
            }
        }
        Ok(pins)
    }

    /// The first generation that a live writer has not made durable, if there is such a writer.
    pub fn unpublished(&self) -> Result<Option<Generation>> {
        if let Some(local) = &self.local_locks {
            return Ok(local.lock().unpublished);
        }
        let found = self.lock(&self.file, LockRequest::Query, UNPUBLISHED)?;
        // A lock that covers generation 0 is not ours: another program has locked the whole file.
        Ok(found.map(|bytes| Generation(bytes.start - UNPUBLISHED.start)).filter(|g| g.0 > 0))
    }
}

/// The right to write to a store.
pub(crate) struct WriterLock {
    device: Arc<Device>,
    held: Option<(File, &'static AtomicI32)>,
    process: u32,
}

impl WriterLock {
    pub(super) fn take(device: &Arc<Device>) -> Result<Self> {
        let mut lock = Self { device: device.clone(), held: None, process: std::process::id() };
        if device.local_locks.is_none() {
            let file = device.reopen(true)?;
            let slot = close_in_children(&file);
            let (file, _) = lock.held.insert((file, slot));
            device.lock(file, LockRequest::Exclusive, WRITER..WRITER + 1)?;
        }
        Ok(lock)
    }

    /// Whether this is a forked copy, which holds nothing.
    pub(super) fn is_inherited(&self) -> bool {
        self.process != std::process::id()
    }

    /// Hides all generations after `durable` from readers.
    pub(super) fn withhold_after(&self, durable: Generation) -> Result<()> {
        let first = UNPUBLISHED.start + durable.0 + 1;
        self.announce(durable, LockRequest::Exclusive, first..UNPUBLISHED.end)
    }

    /// Shows readers all generations up to `durable`.
    pub(super) fn publish(&self, durable: Generation) -> Result<()> {
        let first = UNPUBLISHED.start + durable.0 + 1;
        self.announce(durable, LockRequest::Release, UNPUBLISHED.start..first)
    }

    fn announce(&self, durable: Generation, request: LockRequest, bytes: Range<u64>) -> Result<()> {
        if let Some(local) = &self.device.local_locks {
            local.lock().unpublished = Some(durable.plus(1));
        } else if let Some((file, _)) = &self.held {
            self.device.lock(file, request, bytes)?;
        }
        Ok(())
    }
}

impl Drop for WriterLock {
    fn drop(&mut self) {
        if let Some(local) = &self.device.local_locks {
            local.lock().unpublished = None;
        }
        if let Some((file, slot)) = &self.held {
            // A child that is just being spawned shares the descriptor, so a close may not do.
            if !self.is_inherited() {
                let _closing_follows = system_lock(file, LockRequest::Release, 0..UNPUBLISHED.end);
            }
            slot.store(VACANT, Ordering::SeqCst);
        }
    }
}

const VACANT: i32 = -1;

/// The descriptors of this process's writer locks. A fork handler cannot take a mutex.
static WRITER_DESCRIPTORS: boxcar::Vec<AtomicI32> = boxcar::Vec::new();

/// Keeps a forked child from holding a dead parent's lock for as long as it lives.
fn close_in_children(file: &File) -> &'static AtomicI32 {
    extern "C" fn in_child() {
        let open = WRITER_DESCRIPTORS.iter().map(|(_, slot)| slot.swap(VACANT, Ordering::SeqCst));
        for descriptor in open.filter(|&descriptor| descriptor != VACANT) {
            // SAFETY: these calls are allowed after a fork. The number stays in use, so that its
            // `File` can still close it.
            unsafe {
                let null = libc::open(c"/dev/null".as_ptr(), libc::O_RDONLY);
                libc::dup2(null, descriptor);
                libc::fcntl(descriptor, libc::F_SETFD, libc::FD_CLOEXEC);
                libc::close(null);
            }
        }
    }
    static REGISTER: Once = Once::new();
    // SAFETY: the handler uses only atomics and async-signal-safe calls.
    REGISTER.call_once(|| _ = unsafe { libc::pthread_atfork(None, None, Some(in_child)) });

    let descriptor = file.as_raw_fd();
    let claim = |slot: &&AtomicI32| {
        slot.compare_exchange(VACANT, descriptor, Ordering::SeqCst, Ordering::SeqCst).is_ok()
    };
    let reused = WRITER_DESCRIPTORS.iter().map(|(_, slot)| slot).find(claim);
    reused.unwrap_or_else(|| &WRITER_DESCRIPTORS[WRITER_DESCRIPTORS.push(descriptor.into())])
}
