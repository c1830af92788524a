//! Sealing: the writes and syncs that make a prepared commit durable, here or on a thread.
//!
//! After a failure nobody knows what the disk holds, and a second sync could falsely succeed. So
//! the writer refuses all further work, and whoever opens the store next recovers it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use super::device::Device;
use super::gate::{WriterLock, inherited};
use super::header::Header;
use super::units::{Block, Generation};
use crate::error::{Error, ErrorKind, Result};
use crate::process::Process;

pub(super) enum Seal {
    Record { block: Block, bytes: Vec<u8>, generation: Generation },
    Fold(Box<Header>),
}

impl Seal {
    /// A panic is a failure like any other, as others wait for the outcome.
    pub fn run(&self, device: &Device, lock: &WriterLock) -> Result<()> {
        catch_unwind(AssertUnwindSafe(|| self.write(device, lock)))
            .unwrap_or_else(|_| Err(Error::new(ErrorKind::Poisoned, "a write or a sync panicked")))
    }

    fn write(&self, device: &Device, lock: &WriterLock) -> Result<()> {
        let write_and_sync =
            |block, bytes: &[u8]| device.write(block, bytes).and_then(|()| device.sync());
        match self {
            Self::Record { block, bytes, generation } => {
                write_and_sync(*block, bytes)?;
                lock.publish(*generation)
            }
            Self::Fold(header) => {
                device.sync()?;
                write_and_sync(Block(0), &header.encode())?;
                lock.publish(header.commit.generation)?;
                write_and_sync(Block(1), &header.encode())
            }
        }
    }
}

/// How a seal ended, for all who wait for it.
pub(super) struct Outcome {
    process: Process,
    failure: OnceLock<Option<(ErrorKind, String)>>,
    reported: AtomicBool,
}

impl Default for Outcome {
    fn default() -> Self {
        Self { process: Process::current(), failure: OnceLock::new(), reported: false.into() }
    }
}

impl Outcome {
    pub fn set(&self, result: Result<()>) {
        self.failure.get_or_init(|| result.err().map(|error| (error.kind(), error.to_string())));
    }

    pub fn is_known(&self) -> bool {
        self.failure.get().is_some()
    }

    /// Waits for the end, without counting a failure as reported.
    pub fn succeeds(&self) -> bool {
        self.failure.wait().is_none()
    }

    /// Waits for the end. A failure has its own kind the first time, and `Poisoned` from then on.
    pub fn wait(&self) -> Result<()> {
        // A fork waits for the seals that are running, but another thread may start one meanwhile.
        if !self.is_known() && !self.process.is_current() {
            return Err(inherited());
        }
        let Some((kind, cause)) = self.failure.wait() else { return Ok(()) };
        let error = match self.reported.swap(true, Ordering::Relaxed) {
            false => Error::new(*kind, format!("a commit failed: {cause}")),
            true => Error::new(ErrorKind::Poisoned, format!("an earlier commit failed: {cause}")),
        };
        Err(error
            .with_remedy("open the store again; it holds either that commit or the one before"))
    }
}

impl Drop for Outcome {
    fn drop(&mut self) {
        // The last resort: everyone who could have been told has gone without asking.
        if let Some(Some((_, cause))) = self.failure.get()
            && !*self.reported.get_mut()
            && self.process.is_current()
        {
            use std::io::Write;
            let _ = writeln!(std::io::stderr(), "meshstore: a commit failed unnoticed: {cause}");
        }
    }
}

/// A commit whose syncs are running on another thread.
///
/// If it fails, [`wait`](Self::wait) says so, and so do the next commit and `Store::close`. If
/// none of those is called, the failure is printed to standard error.
#[must_use = "the commit is durable only once `wait` has returned"]
pub struct PendingCommit(pub(super) Arc<Outcome>);

impl PendingCommit {
    /// Whether [`wait`](Self::wait) would return at once.
    pub fn is_finished(&self) -> bool {
        self.0.is_known()
    }

    /// Waits until the commit is durable, or has failed.
    pub fn wait(self) -> Result<()> {
        self.0.wait()
    }
}

impl std::fmt::Debug for PendingCommit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("PendingCommit").field("finished", &self.is_finished()).finish()
    }
}
