//! A running job: each rank writes one part, and all take checkpoints together.

mod archiving;
mod checkpoint;
mod courier;
mod exchange;
mod fixed;
mod moving;
mod numbering;
mod opening;
mod reading;
mod share;

use std::cell::Cell;
use std::path::Path;
use std::sync::Arc;

pub use self::opening::Mode;
pub use self::reading::Lookup;
use super::folder::Partition;
use super::manifest::Entry;
use super::part::Part;
use super::ranks::Ranks;
use crate::error::{Error, ErrorKind, Result};
use crate::mesh::{Mesh, Store, Transaction};
use crate::storage::{Checkpoint, Retention};

/// One rank's end of a run that keeps its checkpoints in a folder, on any number of ranks.
///
/// Ids are the contract: a rank writes what it owns under global ids, and later any rank asks for
/// any ids. Unless it says otherwise, a call that returns a [`Result`] is collective. It succeeds on all ranks, or fails
/// on all with the error of the lowest rank that has one, and that goes for a panic too.
///
/// ```
/// use meshstore::OpenOptions;
/// use meshstore::partition::{Distributed, Job, Mode, Threads};
/// # let folder = tempfile::tempdir().unwrap();
/// # let folder = folder.path().join("run");
///
/// // Threads stand in for MPI. Three ranks write two rows each.
/// let written = Threads::run(3, |ranks| {
///     let mut job = Job::open(ranks, &folder, Mode::Append, &OpenOptions::new())?;
///     let ids = [job.rank() as u64, job.rank() as u64 + 3];
///     let mut tx = job.transaction()?;
///     job.agree(Distributed::put(&mut tx, "u", &ids, &[], &ids.map(|id| 0.5 * id as f64)))?;
///     job.checkpoint(tx, "step-1")?;
///     job.close()
/// });
/// written.into_iter().collect::<meshstore::Result<()>>()?;
///
/// let job = Job::open(Threads::alone(), &folder, Mode::Read, &OpenOptions::new())?;
/// assert_eq!(job.read::<f64>("u", &[5, 0, 4], None)?, [2.5, 0.0, 2.0]);
/// # Ok::<(), meshstore::Error>(())
/// ```
pub struct Job {
    ranks: Ranks,
    /// At the current checkpoint, if there is any.
    partition: Partition,
    /// This rank's part and its series, once something has needed them.
    writer: Option<(Store, u32)>,
    /// On rank 0, what keeps other jobs from writing to the folder.
    lock: Option<Store>,
    is_writable: bool,
    /// Whether it keeps to the entities and the manifest of a split.
    is_fixed: bool,
    /// A checkpoint failed late, so that the manifest on disk may be the old or the new one.
    is_in_doubt: bool,
    retention: Option<Retention>,
    ghost_layers: u32,
    archive: Option<archiving::Archive>,
    last_part: Cell<Option<Arc<Part>>>,
}

impl Job {
    /// This rank's number, from 0.
    pub fn rank(&self) -> usize {
        self.ranks.own()
    }

    /// The number of ranks.
    pub fn size(&self) -> usize {
        self.ranks.count()
    }

    /// The folder.
    pub fn folder(&self) -> &Path {
        self.partition.folder()
    }

    /// The folder at the [current](Self::current) checkpoint, which opens any single part.
    pub fn partition(&self) -> Option<&Partition> {
        self.partition.expect_checkpoint().ok()
    }

    /// The same at a checkpoint, or with `None` at the current one. This is not collective.
    pub fn partition_at(&self, checkpoint: Option<&str>) -> Result<Partition> {
        let current = self.partition.expect_checkpoint()?;
        checkpoint.map_or_else(|| Ok(current.clone()), |name| current.at(name))
    }

    /// As [`Part::of`], which is kept for as long as the entities stay. This is not collective.
    pub fn part(&self, mesh: &Mesh) -> Result<Arc<Part>> {
        let known = self.last_part.take().filter(|part| part.describes(mesh).unwrap_or(false));
        let part = known.map_or_else(|| Part::of(mesh).map(Arc::new), Ok)?;
        self.last_part.set(Some(part.clone()));
        Ok(part)
    }

    /// The name, step and time of each checkpoint, oldest first.
    pub fn checkpoints(&self) -> Vec<Checkpoint> {
        self.partition.manifest.checkpoints.iter().map(Entry::described).collect()
    }

    /// The checkpoint that the run goes on from: the one that was last made or restored.
    pub fn current(&self) -> Option<Checkpoint> {
        self.partition().map(|partition| partition.entry().described())
    }

    /// From the next checkpoint on, keeps only what `retention` does, and what has yet to reach the
    /// job's archive. All ranks must choose alike.
    pub fn set_retention(&mut self, retention: impl Into<Option<Retention>>) {
        self.retention = retention.into();
    }

    /// Sets the layers of ghost elements that each rank gets whenever entities move. A new folder has
    /// one, and a checkpoint keeps the choice. All ranks must choose alike.
    pub fn set_ghost_layers(&mut self, layers: u32) {
        self.ghost_layers = layers;
    }

    /// Makes an error on any rank an error on all. Pass it the result of any work of your own that
    /// can fail.
    pub fn agree<T>(&self, result: Result<T>) -> Result<T> {
        self.ranks.together("agree", || result)
    }

    /// Does nothing with a value. An error takes the place of the next collective call: the others
    /// get it from theirs, and this rank must not make its own.
    pub fn pass_on<T>(&self, result: Result<T>) -> Result<T> {
        result.or_else(|error| self.agree(Err(error)))
    }

    /// This rank's part, as the current checkpoint has it. What is committed to it without a
    /// [`checkpoint`](Self::checkpoint) does not last beyond the job, unless one follows.
    ///
    /// If the checkpoint has another number of parts, the first call deals it out anew: the mesh in
    /// balanced pieces with ghosts, and the rows of distributed arrays in equal shares.
    pub fn store(&mut self) -> Result<&Store> {
        let writer = match self.writer.take() {
            Some(writer) => writer,
            None => self.ranks.together("store", || self.attach())?,
        };
        Ok(&self.writer.insert(writer).0)
    }

    /// Starts a transaction on every rank's [part](Self::store).
    pub fn transaction(&mut self) -> Result<Transaction> {
        let started = self.store()?.transaction();
        self.ranks.together("transaction", || started)
    }

    fn expect_writable(&self) -> Result<()> {
        match (self.is_writable, self.is_in_doubt) {
            (false, _) => Err(Error::new(ErrorKind::ReadOnly, "the job is open for reading only")),
            (_, true) => {
                let cause = "an earlier checkpoint failed; open the partition again";
                Err(Error::new(ErrorKind::Poisoned, cause))
            }
            _ => Ok(()),
        }
    }

    /// Gives the series of the part that a transaction is on, which must be this rank's.
    fn expect_own(&self, tx: &Transaction) -> Result<u32> {
        self.expect_writable()?;
        let own = self.writer.as_ref().filter(|(store, _)| store.path() == tx.catalog.path());
        let foreign = || Error::invalid("the transaction is not on a part of this partition");
        own.map(|&(_, series)| series).ok_or_else(foreign)
    }

    /// Waits for the archive, and closes every part. Dropping the job does not wait, or report.
    pub fn close(mut self) -> Result<()> {
        let flushed = if self.ranks.has_ended() { Ok(()) } else { self.flush() };
        let closed = self.detach();
        self.lock = None;
        flushed.and(self.ranks.close(closed))
    }

    /// Ends the job on this rank alone. The others get `cause` from their next call.
    pub fn abandon(self, cause: Error) {
        self.ranks.leave(cause);
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.ranks.leave(Error::new(ErrorKind::Poisoned, "panicked, and has left the job"));
        }
    }
}

impl std::fmt::Debug for Job {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("Job");
        fields.field("folder", &self.folder()).field("rank", &self.rank()).finish_non_exhaustive()
    }
}
