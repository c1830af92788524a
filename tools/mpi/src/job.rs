//! A running job: each rank is the writer of one part, and all take checkpoints together.

use std::path::Path;

use meshstore::partition::{Draft, Part, Partition};
use meshstore::{Checkpoint, Error, ErrorKind, OpenOptions, Result, Retention, Store, Transaction};
use mpi::traits::Communicator;
use zerocopy::IntoBytes;

use crate::halo::Halo;
use crate::ranks::{Ranks, invalid};

/// One rank's share of a partition, open for writing. Drop it before MPI is finalized.
pub struct Job {
    pub(crate) ranks: Ranks,
    pub(crate) part: Part,
    pub(crate) halo: Halo,
    partition: Partition,
    store: Store,
    retention: Option<Retention>,
    /// A checkpoint failed late, so that the manifest on disk may be the old or the new one.
    is_in_doubt: bool,
}

/// Only rank 0 reads the manifest, so the others may have their parts on disks of their own.
fn read_manifest(ranks: &Ranks, folder: &Path, options: &OpenOptions) -> Result<Partition> {
    let read = || Partition::open(folder, options).map(|found| found.manifest().into_bytes());
    let text = ranks.agree((ranks.own() == 0).then(read).transpose())?;
    let text = ranks.broadcast(0, text.unwrap_or_default());
    ranks.agree(Partition::from_manifest(folder, &text, options))
}

impl Job {
    /// Opens a partition that has a part for each rank, at its newest checkpoint. Whatever a part
    /// has committed since then is undone.
    pub fn open(
        communicator: &impl Communicator,
        folder: impl AsRef<Path>,
        options: &OpenOptions,
    ) -> Result<Self> {
        Self::open_on(Ranks::new(communicator), folder.as_ref(), options)
    }

    fn open_on(ranks: Ranks, folder: &Path, options: &OpenOptions) -> Result<Self> {
        let partition = read_manifest(&ranks, folder, options)?;
        if partition.part_count() != ranks.count() {
            let (folder, parts, ranks) = (folder.display(), partition.part_count(), ranks.count());
            return Err(invalid(format!(
                "{folder} has {parts} parts, and there are {ranks} ranks; restart it into a new folder"
            )));
        }
        // Nothing is changed until every part is known to be the right one.
        let store = ranks.agree(partition.open_writable(ranks.own()))?;
        // A job that was still running may have taken a checkpoint before it let go of the parts.
        if read_manifest(&ranks, folder, options)?.manifest() != partition.manifest() {
            let cause = format!("another job has just written to {}", folder.display());
            return Err(Error::new(ErrorKind::Busy, cause));
        }
        let resume = || {
            partition.rewind(&store)?;
            let mesh = store.snapshot()?;
            let part = Part::of(&mesh)?;
            Ok((Halo::new(&mesh, &part)?, part))
        };
        let (halo, part) = ranks.agree(resume())?;
        let job = Self { ranks, part, halo, partition, store, retention: None, is_in_doubt: false };
        job.check_neighbours().map(|()| job)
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
        let (ranks, to) = (Ranks::new(communicator), to.as_ref());
        let old = read_manifest(&ranks, from.as_ref(), options)?;
        let old = old.at(checkpoint.unwrap_or(old.checkpoint()));
        let old = ranks.agree_on("the checkpoint to restart from", checkpoint, old)?;
        let token = ranks.broadcast_number(0, Partition::token());
        let mut draft = None;
        let started = Draft::new(&old, ranks.count(), to, token).map(|new| draft.insert(new));
        let filled = ranks.agree(started).and_then(|draft| fill(&ranks, draft, &old));
        if let Err(error) = filled {
            draft.iter().for_each(Draft::abandon);
            // No rank reports the failure while another is still clearing up.
            return ranks.agree(Ok(())).and(Err(error));
        }
        Self::open_on(ranks, to, options)
    }

    /// What this rank owns, and its neighbours.
    pub fn part(&self) -> &Part {
        &self.part
    }

    /// The partition, at its newest checkpoint.
    pub fn partition(&self) -> &Partition {
        &self.partition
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
        self.ranks.agree(result)
    }

    /// From the next checkpoint on, keeps only what `retention` does. All ranks must choose alike.
    pub fn set_retention(&mut self, retention: impl Into<Option<Retention>>) {
        self.retention = retention.into();
    }

    /// Commits every rank's transaction as one checkpoint, under a name that is not yet taken.
    ///
    /// Whichever ranks die, and whenever, the partition then opens at this checkpoint on all ranks
    /// or at the one before on all. After a failure to write, the job must be opened again.
    pub fn checkpoint(&mut self, tx: Transaction, checkpoint: impl Into<Checkpoint>) -> Result<()> {
        self.try_checkpoint(Ok((tx, checkpoint.into())))
    }

    pub(crate) fn try_checkpoint(
        &mut self,
        given: Result<(Transaction, Checkpoint)>,
    ) -> Result<()> {
        if self.is_in_doubt {
            let cause = "an earlier checkpoint failed; open the partition again";
            return Err(Error::new(ErrorKind::Poisoned, cause));
        }
        let token = self.ranks.broadcast_number(0, Partition::token());
        let step = given.as_ref().ok().map(|(_, checkpoint)| checkpoint.step());
        let prepared = given.and_then(|(mut tx, checkpoint)| {
            Ok((self.partition.prepare(&mut tx, &checkpoint, token, self.retention.as_ref())?, tx))
        });
        // Each rank will delete what its list lacks, so all lists must be the one on disk.
        let names =
            |(next, _): &(Partition, _)| Vec::from_iter(next.checkpoints().map(String::from));
        let terms = (step, prepared.as_ref().ok().map(names));
        let what = "the checkpoint's name, step or retention";
        let (next, tx) = self.ranks.agree_on(what, terms, prepared)?;

        self.is_in_doubt = true;
        self.agree(tx.commit())?;
        self.agree(if self.ranks.own() == 0 { next.publish() } else { Ok(()) })?;
        (self.partition, self.is_in_doubt) = (next, false);
        Ok(())
    }

    /// Closes every part as dropping the job does, but reports a failure.
    pub fn close(self) -> Result<()> {
        self.ranks.agree(self.store.close())
    }
}

impl std::fmt::Debug for Job {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Job").field("store", &self.store).finish_non_exhaustive()
    }
}

fn fill(ranks: &Ranks, draft: &mut Draft, old: &Partition) -> Result<()> {
    let requests = ranks.agree(draft.write_part(old, ranks.own()))?;
    let messages = Vec::from_iter(requests.iter().map(|(to, ids)| (*to, ids.as_bytes().to_vec())));
    let received = ranks.deliver(&messages).into_iter();
    let requests =
        Vec::from_iter(received.map(|(from, bytes)| (from, crate::halo::values(&bytes).collect())));
    ranks.agree(draft.finish_part(ranks.own(), &requests))?;
    ranks.agree((ranks.own() == 0).then(|| draft.publish()).transpose()).map(drop)
}
