//! The life of a transaction: begin, then commit or roll back; and closing the writer.
//!
//! A commit is either one log record, which allocates nothing, or one fold. Both are prepared in
//! full before the seal, so a failure up to that point leaves the store and the writer as they were.

use std::sync::Arc;
use std::thread;

use super::catalog::{Catalog, closed};
use super::header::Commit;
use super::log::{self, LOG_BLOCKS};
use super::seal::{Outcome, PendingCommit, Seal};
use super::units::BLOCK;
use super::volume::Volume;
use crate::error::Result;
use crate::process::Errand;

/// Open columns are kept between transactions, with their views, up to this many.
const KEPT_COLUMNS: usize = 4096;

impl Catalog {
    /// Waits for the last commit, and fails if that did.
    pub fn wait_for_seal(&mut self) -> Result<()> {
        let writer = self.writer()?;
        writer.sealing.wait()?;
        writer.space.all_durable();
        Ok(())
    }

    /// Starts a transaction, without waiting for a commit that is still being sealed.
    pub fn begin(&mut self) -> Result<()> {
        if self.writer()?.sealing.is_known() { self.wait_for_seal() } else { Ok(()) }
    }

    /// Makes the transaction durable, on another thread if `background` is set. Rolls back if it
    /// fails before the seal. A transaction that changed nothing makes no commit.
    pub fn commit(&mut self, background: bool) -> Result<PendingCommit> {
        let prepared = self.prepare();
        if prepared.is_err() || self.columns.count() > KEPT_COLUMNS {
            self.close_columns();
        }
        self.roll_back();
        match prepared? {
            Some(seal) => self.seal(seal, background),
            None => Ok(PendingCommit(self.writer()?.sealing.clone())),
        }
    }

    fn prepare(&mut self) -> Result<Option<Seal>> {
        self.settle_all()?;
        self.wait_for_seal()?;
        if self.changes.is_empty() && self.system_edits.is_empty() {
            return Ok(None);
        }
        let (commit, log) = (self.commit.next(), self.header.log);
        let writer = self.writer()?;
        writer.lock.confirm()?;
        let owns_log = writer.owns_log;
        let needs_fold = writer.space.has_allocated() || writer.revives_after.is_some();
        let record = match needs_fold || !self.system_edits.is_empty() {
            true => None,
            false => log::encode(&self.changes, log.salt, commit)?,
        };
        let log_blocks = match record {
            Some(bytes)
                if owns_log && self.log_used + (bytes.len() / BLOCK) as u64 <= log.blocks =>
            {
                return Ok(Some(self.prepare_record(bytes, commit)));
            }
            Some(_) if owns_log => (log.blocks * 4).min(*LOG_BLOCKS.end()),
            Some(_) => log.blocks.max(*LOG_BLOCKS.start()),
            // A log that is not being used is switched off, which saves readers from searching it.
            None if self.log_used == 0 => 0,
            None => log.blocks,
        };
        self.prepare_fold(commit, log_blocks).map(Some)
    }

    fn prepare_record(&mut self, bytes: Vec<u8>, commit: Commit) -> Seal {
        let block = self.header.log.block.plus(self.log_used);
        self.log_used += (bytes.len() / BLOCK) as u64;
        self.commit = commit;
        for (key, change) in std::mem::take(&mut self.changes) {
            self.logged.insert(key, change.into_content());
        }
        Seal::Record { block, bytes, generation: commit.generation }
    }

    fn prepare_fold(&mut self, commit: Commit, log_blocks: u64) -> Result<Seal> {
        self.writer()?.space.begin_allocating()?;
        let mut writer = self.writer.take().ok_or_else(closed)?;
        let folded = self.fold(&mut writer.space, commit, log_blocks, writer.revives_after);
        let writer = self.writer.insert(writer);
        let (header, folded) = folded?;
        self.volume = Volume::new(self.volume.device()?, header.end);

        writer.space.advance(&header);
        writer.owns_log = header.log.salt != 0;
        (self.header, self.root, self.commit, self.log_used) = (header, header.catalog, commit, 0);
        self.logged.clear();
        self.changes.clear();
        self.system_edits.clear();
        for (key, content) in folded {
            if let Some(column) =
                self.open.get_mut().get(&key).and_then(|id| self.columns.get_mut(id.0))
            {
                column.settle_as(content);
            }
        }
        Ok(Seal::Fold(Box::new(header)))
    }

    fn seal(&mut self, seal: Seal, background: bool) -> Result<PendingCommit> {
        let (device, outcome) = (self.volume.device()?.clone(), Arc::new(Outcome::default()));
        let writer = self.writer()?;
        writer.sealing = outcome.clone();
        if let Seal::Fold(header) = &seal {
            writer.lock.sign(header);
        }
        let (seal, lock) = (Arc::new(seal), writer.lock.clone());
        if background {
            let (seal, device, lock, ended) =
                (seal.clone(), device.clone(), lock.clone(), outcome.clone());
            let errand = Errand::begin();
            let run = move || {
                let result = seal.run(&device, &lock);
                // Whoever hears the outcome may close the store and expect the lock to be free.
                drop(lock);
                ended.set(result);
                drop(errand);
            };
            if thread::Builder::new().name("meshstore commit".into()).spawn(run).is_ok() {
                return Ok(PendingCommit(outcome));
            }
        }
        outcome.set(seal.run(&device, &lock));
        Ok(PendingCommit(outcome))
    }

    pub(super) fn close_columns(&mut self) {
        self.closings += 1;
        self.columns.clear();
        self.open.get_mut().clear();
    }

    /// Drops whatever has been changed since the last commit.
    pub fn roll_back(&mut self) {
        let Some(writer) = &mut self.writer else { return };
        let changed = !self.changes.is_empty() || !writer.edited.is_empty();
        (writer.loans, writer.revives_after) = (0, None);
        writer.edited.clear();
        if !self.system_edits.is_empty() {
            writer.retained = None;
        }
        if writer.space.has_allocated() && writer.owner.is_current() {
            writer.space.roll_back();
        }
        self.changes.clear();
        self.system_edits.clear();
        if changed {
            self.close_columns();
        }
    }

    /// Folds the log and any changes under the given name, and switches the log off.
    pub(super) fn fold_as(&mut self, commit: Commit) -> Result<()> {
        let seal = self.prepare_fold(commit, 0);
        self.roll_back();
        self.seal(seal?, false)?.wait()
    }

    /// Folds the log, so that the store opens without reading it, and gives up the writer lock.
    pub fn close(&mut self) -> Result<()> {
        self.roll_back();
        let has_log = self.header.log.salt != 0;
        let result = self
            .wait_for_seal()
            .and_then(|()| self.writer()?.lock.confirm())
            .and_then(|()| if has_log { self.fold_as(self.commit) } else { Ok(()) });
        self.writer = None;
        result
    }
}

impl Drop for Catalog {
    fn drop(&mut self) {
        // A failed seal is left for its outcome to report. Otherwise every commit is durable, and
        // a fold that fails loses nothing.
        if self.writer().is_ok_and(|writer| writer.sealing.succeeds()) {
            let _ = self.close();
        }
    }
}
