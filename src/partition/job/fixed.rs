//! Jobs on a split whose entities stay as they are, so that the folder keeps a manifest of version 1.
//! The `meshstore-mpi` package offers them.

use std::path::Path;

use super::opening::read_manifest;
use super::{Job, Mode};
use crate::error::{Error, Result};
use crate::mesh::{OpenOptions, Snapshot, Store};
use crate::partition::draft::Draft;
use crate::partition::labels;
use crate::partition::part::Part;
use crate::partition::ranks::{Communicator, Ranks};

/// Not part of the supported interface.
#[doc(hidden)]
impl Job {
    /// Opens a partition that has a part for each rank. Gives that part and its ownership too.
    pub fn open_fixed(
        communicator: impl Communicator + 'static,
        folder: &Path,
        options: &OpenOptions,
    ) -> Result<(Self, Store, Part)> {
        Self::fixed_on(Ranks::new(Box::new(communicator)), folder, options)
    }

    fn fixed_on(ranks: Ranks, folder: &Path, options: &OpenOptions) -> Result<(Self, Store, Part)> {
        let mut job =
            Self::open_checked(ranks, folder, None, Mode::Write, options, |ranks, partition| {
                let (parts, count) = (partition.expect_checkpoint()?.part_count(), ranks.count());
                if parts != count {
                    let cause = format!(
                        "{} has {parts} parts, and there are {count} ranks",
                        folder.display()
                    );
                    return Err(Error::invalid(cause).with_remedy("restart it into a new folder"));
                }
                partition.snapshot(ranks.own()).map(drop)
            })?;
        job.is_fixed = true;
        let store = job.store()?.share();
        let part = job.ranks.together("open", || job.checked_part(&*store.snapshot()?))?;
        Ok((job, store, part))
    }

    /// Makes sure that each owner would send just the entities that its neighbour expects.
    fn checked_part(&self, mesh: &crate::Mesh) -> Result<Part> {
        let (part, all) = (Part::of(mesh)?, labels::divided(mesh)?);
        let holders =
            self.ranks.holders(&labels::ids(mesh, &all)?, &labels::owners(mesh, &all)?)?;
        let handles = Vec::from_iter(all.iter());
        let asked = holders
            .iter()
            .map(|(rank, rows)| (*rank, rows.iter().map(|&at| handles[at]).collect()));
        let stored = part.neighbours().iter().filter(|other| !other.shared.is_empty());
        match stored.map(|other| (other.part, other.shared.clone())).eq(asked) {
            true => Ok(part),
            false => Err(Error::damaged("the part and its neighbours differ on what they share")),
        }
    }

    /// Writes a checkpoint of a split as a new one in the folder `to`, with a part for each rank, and
    /// opens that.
    pub fn restart_fixed(
        communicator: impl Communicator + 'static,
        from: &Path,
        checkpoint: Option<&str>,
        to: &Path,
        options: &OpenOptions,
    ) -> Result<(Self, Store, Part)> {
        let (ranks, mut draft) = (Ranks::new(Box::new(communicator)), None);
        let written = ranks.together("restart", || {
            let newest = read_manifest(&ranks, from, options)?;
            let old = checkpoint.map(|name| newest.at(name)).transpose()?.unwrap_or(newest);
            ranks.expect_same("the checkpoint to restart from", checkpoint)?;
            let draft = draft.insert(Draft::new(&old, ranks.count(), to, ranks.token()?)?);
            let requests = ranks.deliver(draft.write_part(&old, ranks.own())?)?;
            draft.finish_part(ranks.own(), &requests)?;
            ranks.barrier()?;
            (ranks.own() == 0).then(|| draft.publish()).transpose()
        });
        if let Err(error) = written {
            draft.iter().for_each(Draft::abandon);
            // No rank reports the failure while another is still clearing up.
            return ranks.together("restart", || Ok(())).and(Err(error));
        }
        Self::fixed_on(ranks, to, options)
    }

    /// Opens the same state of one whole store on every rank.
    pub fn open_shared(
        communicator: impl Communicator + 'static,
        open: impl FnOnce() -> Result<Snapshot>,
    ) -> Result<Snapshot> {
        let ranks = Ranks::new(Box::new(communicator));
        ranks.together("open_shared", || {
            let mesh = open()?;
            ranks.expect_same("the store's commit", mesh.commit_id()).map(|()| mesh)
        })
    }

    /// As [`agree`](Self::agree), before there is a job.
    pub fn agree_on<T>(communicator: impl Communicator + 'static, result: Result<T>) -> Result<T> {
        Ranks::new(Box::new(communicator)).together("agree", || result)
    }
}
