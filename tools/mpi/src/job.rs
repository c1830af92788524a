//! A job on a split whose entities stay as they are.

use std::ops::AddAssign;
use std::path::Path;

use meshstore::partition::{self, Part, Partition};
use meshstore::{
    Checkpoint, EntityType, OpenOptions, Result, Retention, Store, Tag, Transaction, Value,
};
use mpi::traits::Communicator;

use crate::Mpi;

/// One rank's share of a partition, open for writing. Drop it before MPI is finalized.
///
/// It cannot add or delete vertices, elements or links, and keeps the folder readable by every
/// release. A [`meshstore::partition::Job`] over [`Mpi`] can do all this and more.
pub struct Job {
    part: Part,
    store: Store,
    job: partition::Job,
}

impl Job {
    /// Opens a partition that has a part for each rank, at its newest checkpoint. Whatever a part
    /// has committed since then is undone.
    pub fn open(
        communicator: &impl Communicator,
        folder: impl AsRef<Path>,
        options: &OpenOptions,
    ) -> Result<Self> {
        partition::Job::open_fixed(Mpi::new(communicator), folder.as_ref(), options).map(Self::new)
    }

    fn new((job, store, part): (partition::Job, Store, Part)) -> Self {
        Self { part, store, job }
    }

    /// Opens a checkpoint of a partition of any number of parts, or with `None` its newest.
    ///
    /// Each rank makes its new part from the old ones that it touches, in the folder `to`, which
    /// must be new or empty. Every rank must see both folders. The old one is only read.
    pub fn restart(
        communicator: &impl Communicator,
        from: impl AsRef<Path>,
        checkpoint: Option<&str>,
        to: impl AsRef<Path>,
        options: &OpenOptions,
    ) -> Result<Self> {
        let (ranks, from, to) = (Mpi::new(communicator), from.as_ref(), to.as_ref());
        partition::Job::restart_fixed(ranks, from, checkpoint, to, options).map(Self::new)
    }

    /// What this rank owns, and its neighbours.
    pub fn part(&self) -> &Part {
        &self.part
    }

    /// The partition, at its newest checkpoint.
    pub fn partition(&self) -> &Partition {
        self.job.partition().expect("it was opened at a checkpoint, and keeps its newest")
    }

    /// This rank's store. What is committed to it without a collective checkpoint does not last
    /// beyond the job, unless a collective checkpoint follows.
    pub fn store(&self) -> &Store {
        &self.store
    }

    /// Starts a transaction on every rank's part.
    pub fn transaction(&self) -> Result<Transaction> {
        self.agree(self.store.transaction())
    }

    /// Makes an error on any rank an error on all. Pass it the result of any work of your own that
    /// can fail, ahead of the next collective call.
    pub fn agree<T>(&self, result: Result<T>) -> Result<T> {
        self.job.agree(result)
    }

    /// From the next checkpoint on, keeps only what `retention` does. All ranks must choose alike.
    pub fn set_retention(&mut self, retention: impl Into<Option<Retention>>) {
        self.job.set_retention(retention);
    }

    /// Commits every rank's transaction as one checkpoint, under a name that is not yet taken.
    ///
    /// Whichever ranks die, and whenever, the partition then opens at this checkpoint on all ranks
    /// or at the one before on all. After a failure to write, the job must be opened again.
    pub fn checkpoint(&mut self, tx: Transaction, checkpoint: impl Into<Checkpoint>) -> Result<()> {
        self.job.checkpoint(tx, checkpoint)
    }

    /// Gives each ghost the values of its owner. `values` has the same number for each of the
    /// part's entities of a type, in handle order, as the slice of a dense tag does.
    pub fn exchange<T: Value>(&self, entities: EntityType, values: &mut [T]) -> Result<()> {
        self.job.exchange(&self.part, entities, values)
    }

    /// Adds the values of each ghost to those of its owner, and leaves the ghost's as they are.
    pub fn sum_to_owner<T: Value + AddAssign>(
        &self,
        entities: EntityType,
        values: &mut [T],
    ) -> Result<()> {
        self.job.sum_to_owner(&self.part, entities, values)
    }

    /// As [`exchange`](Self::exchange), for a tag of any storage and length on all types of entity.
    /// A ghost whose owner has no value loses its own.
    pub fn exchange_tag<T: Value>(&self, tx: &mut Transaction, tag: Tag<T>) -> Result<()> {
        self.job.exchange_tag(&self.part, tx, tag)
    }

    /// As [`sum_to_owner`](Self::sum_to_owner), for a tag. A ghost without a value adds nothing.
    pub fn sum_tag_to_owner<T: Value + AddAssign>(
        &self,
        tx: &mut Transaction,
        tag: Tag<T>,
    ) -> Result<()> {
        self.job.sum_tag_to_owner(&self.part, tx, tag)
    }

    /// Closes every part as dropping the job does, but reports a failure.
    pub fn close(self) -> Result<()> {
        self.job.close()
    }
}

impl std::fmt::Debug for Job {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Job").field("store", &self.store).finish_non_exhaustive()
    }
}
