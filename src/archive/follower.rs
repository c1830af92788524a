//! Sending checkpoints in the background, as they are made.

use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use super::archiver::Archiver;
use super::report::Report;
use crate::error::{Doing, Error, ErrorKind, Result};
use crate::process::Process;

/// The store is looked at again after at least the first of these, and at most the second.
const PAUSES: [Duration; 2] = [Duration::from_millis(2), Duration::from_millis(100)];

#[derive(Default)]
struct Status {
    report: Report,
    /// The passes over the store that have begun, those that have ended, and the last one awaited.
    begun: u64,
    ended: u64,
    wanted: u64,
    is_cancelled: bool,
    /// Why the thread has stopped.
    failure: Option<Error>,
}

#[derive(Default)]
struct Shared {
    status: Mutex<Status>,
    changed: Condvar,
}

/// An [`Archiver`] at work on a thread of its own.
///
/// End it with [`finish`](Self::finish). Dropping it stops it after the checkpoint in hand.
///
/// ```
/// use meshstore::{Store, archive::Archiver};
/// # let folder = tempfile::tempdir().unwrap();
/// # let [run, archive] = ["run.mstore", "archive"].map(|name| folder.path().join(name));
///
/// let store = Store::create(&run)?;
/// let follower = Archiver::new(&run, &archive).follow()?;
/// for step in 1..=3 {
///     let mut tx = store.transaction()?;
///     tx.checkpoints_mut().create(format!("step-{step}"))?;
///     tx.commit()?;
/// }
/// assert_eq!(follower.finish()?.sent, ["step-1", "step-2", "step-3"]);
/// # Ok::<(), meshstore::Error>(())
/// ```
#[must_use = "a follower that is dropped stops sending"]
pub struct Follower {
    shared: Arc<Shared>,
    thread: ManuallyDrop<Option<JoinHandle<()>>>,
    owner: Process,
}

impl Archiver {
    /// Starts sending in the background, and goes on as new checkpoints appear. What is wrong with
    /// the store or the destination from the start is reported here.
    pub fn follow(mut self) -> Result<Follower> {
        let store = self.listing()?;
        self.send_listed(&store, &mut |_| false)?;
        let shared = Arc::new(Shared::default());
        shared.status.lock().report = self.report.clone();
        let theirs = shared.clone();
        let work = move || {
            let run = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| self.run(&theirs)));
            let run = run
                .unwrap_or_else(|_| Err(Error::new(ErrorKind::Poisoned, "the archiver panicked")));
            theirs.status.lock().failure = run.err();
            theirs.changed.notify_all();
        };
        let thread = thread::Builder::new().name("meshstore-archive".into()).spawn(work);
        let thread = ManuallyDrop::new(Some(thread.doing("start the archiver's thread")?));
        Ok(Follower { shared, thread, owner: Process::current() })
    }

    fn run(&mut self, shared: &Shared) -> Result<()> {
        let mut pause = PAUSES[0];
        loop {
            let (sent, pass) = (self.report.sent.len(), {
                let mut status = shared.status.lock();
                status.begun += 1;
                status.begun
            });
            let store = self.listing()?;
            self.send_listed(&store, &mut |report| shared.show(report))?;
            // While this lives, the writer cannot reuse what it has deleted since.
            drop(store);
            shared.show(&self.report);
            let mut status = shared.status.lock();
            status.ended = pass;
            shared.changed.notify_all();
            pause =
                if self.report.sent.len() > sent { PAUSES[0] } else { PAUSES[1].min(pause * 2) };
            shared.changed.wait_while_for(
                &mut status,
                |it| !it.is_cancelled && it.wanted <= pass,
                pause,
            );
            if status.is_cancelled {
                return Ok(());
            }
        }
    }
}

impl Shared {
    /// Brings the shared report up to date, and says whether to go on.
    fn show(&self, report: &Report) -> bool {
        let mut status = self.status.lock();
        // The lists only grow, and copying them whole would cost more with every checkpoint.
        let shown = &mut status.report;
        shown.sent.extend_from_slice(&report.sent[shown.sent.len()..]);
        shown.missed.extend_from_slice(&report.missed[shown.missed.len()..]);
        (shown.pending, shown.total) = (report.pending, report.total);
        shown.damage.clone_from(&report.damage);
        shown.fields.clone_from(&report.fields);
        shown.unused_bounds.clone_from(&report.unused_bounds);
        !status.is_cancelled
    }
}

impl Follower {
    fn status(&self) -> Result<parking_lot::MutexGuard<'_, Status>> {
        if !self.owner.is_current() {
            return Err(Error::invalid("an archiver runs only in the process that started it"));
        }
        let status = self.shared.status.lock();
        status.failure.as_ref().map(Error::duplicate).map_or(Ok(status), Err)
    }

    /// What it has done so far, or the error that has stopped it.
    pub fn report(&self) -> Result<Report> {
        Ok(self.status()?.report.clone())
    }

    /// Waits until every checkpoint that the store has now is in the archive, or says that `timeout`
    /// passed first.
    pub fn wait(&self, timeout: Duration) -> Result<bool> {
        let mut status = self.status()?;
        let pass = status.begun + 1;
        status.wanted = pass;
        self.shared.changed.notify_all();
        let is_behind = |status: &mut Status| status.ended < pass && status.failure.is_none();
        match Instant::now().checked_add(timeout) {
            Some(end) => drop(self.shared.changed.wait_while_until(&mut status, is_behind, end)),
            None => self.shared.changed.wait_while(&mut status, is_behind),
        }
        drop(status);
        Ok(self.status()?.ended >= pass)
    }

    /// Sends what is left, and stops.
    pub fn finish(self) -> Result<Report> {
        self.wait(Duration::MAX)?;
        self.report()
    }
}

impl Drop for Follower {
    fn drop(&mut self) {
        // A forked process has the handle but not the thread, and must leave both alone.
        if self.owner.is_current() {
            self.shared.status.lock().is_cancelled = true;
            self.shared.changed.notify_all();
            let _a_panic_was_caught_within = self.thread.take().map(JoinHandle::join);
        }
    }
}

impl std::fmt::Debug for Follower {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Follower").finish_non_exhaustive()
    }
}
