//! Checking a whole store: every checksum, every tree, and that each block has exactly one owner.
//!
//! A fault does not end the audit. What states share is read once, and its faults are charged to
//! all of them.

mod owners;
mod usage;
mod walk;

pub(crate) use usage::Usage;
use walk::Walk;

use super::catalog::Catalog;
use super::checkpoint::Checkpoint;
use super::header::Slots;
use super::units::BLOCK;
use crate::error::{Error, Result};

/// Something wrong, and the states that it spoils.
pub(crate) struct Fault {
    /// The catalog key whose bytes cannot be read, if it is one key.
    pub key: Option<Box<[u8]>>,
    pub error: Error,
    pub in_head: bool,
    pub checkpoints: Vec<String>,
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self { key: None, error, in_head: false, checkpoints: Vec::new() }
    }
}

pub(crate) struct Audit {
    pub faults: Vec<Fault>,
    /// The bytes of data and of tree pages that passed their checksums.
    pub bytes: u64,
}

impl Catalog {
    /// Checks what one checkpoint needs, and nothing else.
    pub fn audit_checkpoint(&self, checkpoint: &Checkpoint) -> Audit {
        let mut walk = Walk::new(&self.volume);
        walk.checkpoint(checkpoint);
        walk.audit
    }

    /// Checks all that this catalog's header leads to. Also gives the checkpoints that it found.
    pub fn audit(&self) -> (Audit, Vec<Checkpoint>) {
        let mut walk = Walk::new(&self.volume);
        let head = walk.head(self);
        let system = walk.system(&self.header);
        let listed = self.checkpoints();
        let checkpoints = listed.as_deref().unwrap_or_default();
        // Newest first, so that each block is met under the last checkpoint that holds it.
        let past: Vec<_> =
            checkpoints.iter().rev().map(|c| (c.epoch, walk.checkpoint(c))).collect();
        let mut audit = walk.audit;
        audit.faults.iter_mut().for_each(|fault| fault.checkpoints.reverse());

        // Where a tree is damaged the owners of its blocks are unknown, and that is no news.
        let trees_are_whole =
            !walk.has_lost_pointers && audit.faults.iter().all(|fault| fault.key.is_some());
        let accounts = listed.as_ref().ok().filter(|_| trees_are_whole);
        let accounts = accounts.map(|listed| self.check_accounts(&head, &system, &past, listed));
        let findings = [self.check_length(), self.check_slots(), accounts.unwrap_or(Ok(()))];
        audit.faults.extend(findings.into_iter().filter_map(Result::err).map(Fault::from));
        let checkpoints = listed.unwrap_or_else(|error| {
            audit.faults.push(error.within("the list of checkpoints").into());
            Vec::new()
        });
        (audit, checkpoints)
    }

    fn check_length(&self) -> Result<()> {
        self.header.check_length(self.volume.device()?.len()?)
    }

    /// One slot is enough to open the store, but then the other is the last defence gone.
    fn check_slots(&self) -> Result<()> {
        let bad_slot = || {
            Slots::read(self.volume.device()?)
                .map(|slots| slots.headers.iter().position(Option::is_none))
        };
        // A read that overlaps a live writer's write can be torn, so look again.
        for _ in 0..3 {
            if bad_slot()?.is_none() {
                return Ok(());
            }
            std::thread::yield_now();
        }
        let Some(slot) = bad_slot()? else { return Ok(()) };
        Err(Error::damaged(format!("header slot {slot} is damaged"))
            .at_offset((slot * BLOCK) as u64)
            .with_remedy("the other slot serves, and the next writer repairs this one"))
    }
}
