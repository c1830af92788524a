//! The right to write to a store: the one gate that every write, sync and truncation passes.
//!
//! The kernel's lock, or else a lease, keeps a second writer out. Neither can be trusted on every
//! file system, and neither stops `rm`. So before it allocates or commits, a writer also checks
//! that the header is still its own and that the file still has a name.

use std::sync::Arc;

use parking_lot::Mutex;

use super::device::Device;
use super::header::{Header, Slots};
use super::lease::Lease;
use super::lock::{LockRequest, UNPUBLISHED, WRITER, another_writer, system_lock};
use super::units::Generation;
use crate::error::{Error, ErrorKind, Result};
use crate::process::{Process, UninheritedFile};

pub(crate) struct WriterLock {
    pub(super) device: Arc<Device>,
    pub(super) owner: Process,
    exclusion: Exclusion,
    /// The last two headers that this writer put in the slots, once it has done so.
    headers: Mutex<Option<[Header; 2]>>,
}

enum Exclusion {
    Kernel(UninheritedFile),
    Lease(Lease),
    /// The file has a name that only this process knows.
    Needless,
}

#[cold]
pub(super) fn inherited() -> Error {
    Error::new(
        ErrorKind::ReadOnly,
        "a forked process cannot use its parent's writer or transaction",
    )
    .with_remedy("read a snapshot, or open the store again in this process")
}

impl WriterLock {
    /// Opens the gate of `device`, which can be done once.
    pub(super) fn take(device: &Arc<Device>) -> Result<Arc<Self>> {
        let exclusion = match (device.has_locks(), device.is_staged()) {
            (true, _) => Exclusion::Kernel(UninheritedFile::new(device.reopen(true)?)),
            (false, false) => Exclusion::Lease(Lease::take(&device.path)?),
            (false, true) => Exclusion::Needless,
        };
        let (owner, headers) = (Process::current(), Mutex::default());
        let lock = Arc::new(Self { device: device.clone(), owner, exclusion, headers });
        if let Exclusion::Kernel(held) = &lock.exclusion {
            device.lock(&held.file, LockRequest::Exclusive, WRITER)?;
            Lease::expect_none(&device.path)?;
        }
        // Whoever replaces a store holds its lock until then.
        if !device.is_named() {
            return Err(Error::new(ErrorKind::Busy, "the store was replaced while being opened"));
        }
        device.gate.set(Arc::downgrade(&lock)).map_err(|_| another_writer())?;
        Ok(lock)
    }

    /// Fails unless this process may write now. It asks nothing of the file system, as a rule.
    pub(super) fn admit(&self) -> Result<()> {
        match &self.exclusion {
            _ if !self.owner.is_current() => Err(inherited()),
            Exclusion::Lease(lease) => lease.check(),
            Exclusion::Kernel(_) | Exclusion::Needless => Ok(()),
        }
    }

    /// Notes a header that is about to be written.
    pub(super) fn sign(&self, header: &Header) {
        let mut headers = self.headers.lock();
        *headers = Some([headers.map_or(*header, |[_, last]| last), *header]);
    }

    /// As [`admit`](Self::admit), and makes sure that nobody else has written or deleted the file.
    pub(super) fn confirm(&self) -> Result<()> {
        self.admit()?;
        if let Exclusion::Lease(lease) = &self.exclusion {
            lease.confirm()?;
        }
        if self.device.is_deleted() {
            let cause = "the store's file was deleted or replaced while it was open for writing";
            return Err(Error::new(ErrorKind::NotFound, cause)
                .with_remedy("its commits have gone with it; write the state to a new store"));
        }
        let Some(own) = *self.headers.lock() else { return Ok(()) };
        if Slots::read(&self.device)?.headers.iter().flatten().any(|found| !own.contains(found)) {
            let cause =
                "another writer has changed the store, which its locks should have prevented";
            return Err(Error::new(ErrorKind::Busy, cause).with_remedy(
                "stop one of the two and run `meshstore verify`; locks may hold on one node only",
            ));
        }
        Ok(())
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

    fn announce(
        &self,
        durable: Generation,
        request: LockRequest,
        bytes: std::ops::Range<u64>,
    ) -> Result<()> {
        match &self.exclusion {
            Exclusion::Kernel(held) => _ = self.device.lock(&held.file, request, bytes)?,
            _ => {
                self.device.shared.unpublished.with(|it| *it = Some((self.owner, durable.plus(1))))
            }
        }
        Ok(())
    }
}

impl Drop for WriterLock {
    fn drop(&mut self) {
        match &self.exclusion {
            _ if !self.owner.is_current() => {}
            // A child that is just being spawned shares the descriptor, so a close may not do.
            Exclusion::Kernel(held) => {
                _ = system_lock(&held.file, LockRequest::Release, 0..UNPUBLISHED.end);
            }
            _ => self.device.shared.unpublished.with(|it| *it = None),
        }
    }
}

impl Device {
    /// The lock of the writer that this opening of the file has, in this process or a parent.
    pub fn writer(&self) -> Result<Arc<WriterLock>> {
        let lock = self.gate.get().and_then(std::sync::Weak::upgrade);
        lock.ok_or_else(|| Error::new(ErrorKind::ReadOnly, "the store is not open for writing"))
    }
}
