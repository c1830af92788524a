//! Which checkpoint a state continues from.
//!
//! The answer is in the catalog, so a restore, a copy and a rollback carry it, even those of a writer
//! that knows nothing of it. Checkpoints that such a writer made are told apart by what they hold.

use foldhash::HashSet;
use zerocopy::{FromBytes, IntoBytes};

use super::catalog::Catalog;
use super::checkpoint::Checkpoint;
use super::extent::ExtentRef;
use crate::error::{Error, Result};

pub(super) const KEY: &[u8] = b"P";

/// The commits that led to a state.
#[derive(Default, PartialEq)]
pub(crate) struct Lineage {
    /// The generation of the checkpoint that was last made or restored.
    reached: u64,
    /// The generations that restores have undone: those after each first, to each second.
    undone: Vec<[u64; 2]>,
    /// The checkpoint that was restored. Empty if one has been made since.
    restored: String,
}

impl Lineage {
    fn of(state: &Catalog) -> Result<Self> {
        let decode = |bytes| {
            let ([reached, count], rest) = <[u64; 2]>::read_from_prefix(bytes).ok()?;
            let (undone, name) = <[[u64; 2]]>::ref_from_prefix_with_elems(rest, count as _).ok()?;
            let restored = str::from_utf8(name).ok()?.into();
            Some(Self { reached, undone: undone.to_vec(), restored })
        };
        let Some(bytes) = state.get(KEY)? else { return Ok(Self::default()) };
        decode(bytes).ok_or_else(|| Error::damaged("the record of restores is malformed"))
    }

    fn encode(&self) -> Vec<u8> {
        let counts = [self.reached, self.undone.len() as u64];
        [counts.as_bytes(), self.undone.as_bytes(), self.restored.as_bytes()].concat()
    }

    fn has_undone(&self, generation: u64) -> bool {
        self.undone.iter().any(|&[after, until]| after < generation && generation <= until)
    }

    fn undo(&mut self, after: u64, until: u64) {
        self.undone.extend((after < until).then_some([after, until]));
    }
}

impl Catalog {
    /// The checkpoint that was last made or restored on the way to this state, of those that remain.
    pub fn current_checkpoint(&self) -> Result<Option<Checkpoint>> {
        let Some(last) = self.last_checkpoint()? else { return Ok(None) };
        let is_packed = self.states().is_some();
        if last.epoch > self.header.epoch || is_packed && last.record.commit == self.commit {
            return Ok(Some(last));
        } else if is_packed {
            return Ok(self.checkpoints()?.into_iter().rfind(|it| it.record.commit == self.commit));
        }
        let lineage = Lineage::of(self)?;
        let may_lead_here = |checkpoint: &Checkpoint| {
            let generation = checkpoint.generation();
            generation <= self.generation() && !lineage.has_undone(generation)
        };
        let is_known = last.generation() <= lineage.reached || last.record.commit == self.commit;
        if is_known && may_lead_here(&last) && lineage.restored.is_empty() {
            return Ok(Some(last));
        }

        let (mut recorded, mut candidates) = (None::<Checkpoint>, Vec::new());
        let was_restored =
            |it: &Checkpoint| it.generation() == lineage.reached && it.name() == lineage.restored;
        for checkpoint in self.checkpoints()?.into_iter().filter(may_lead_here) {
            if checkpoint.generation() > lineage.reached {
                // Making it would have changed the record, had its writer kept one.
                if Lineage::of(&self.state_of(&checkpoint)?)? == lineage {
                    candidates.push(checkpoint);
                }
            } else if !recorded.as_ref().is_some_and(was_restored) {
                recorded = Some(checkpoint);
            }
        }
        if candidates.is_empty() {
            return Ok(recorded);
        }
        self.duplicate().infer_origin(candidates.into_iter().rev().chain(recorded).collect())
    }

    /// The checkpoints that were made on the way to this state, oldest first.
    pub fn ancestors(&self) -> Result<Vec<Checkpoint>> {
        let Some(current) = self.current_checkpoint()? else { return Ok(Vec::new()) };
        let (lineage, mut all) = (Lineage::of(self)?, self.checkpoints()?);
        if self.states().is_some() {
            // A run that went on from an earlier checkpoint of an archive counts its generations again.
            all.truncate(
                all.iter().position(|it| it.name() == current.name()).map_or(0, |at| at + 1),
            );
            let mut next = current.record.commit;
            all.reverse();
            all.retain(|it| {
                let leads_on = it.record.commit == next || it.generation() < next.generation.0;
                next = if leads_on { it.record.commit } else { next };
                leads_on
            });
            all.reverse();
        }
        all.retain(|it| it.epoch <= current.epoch && !lineage.has_undone(it.generation()));
        Ok(all)
    }

    /// The catalog of a committed checkpoint that this catalog lists.
    pub fn state_of(&self, checkpoint: &Checkpoint) -> Result<Self> {
        match self.states() {
            Some(states) => states.clone().state(checkpoint.name()),
            None => Ok(self.at_root(checkpoint.record.root, checkpoint.record.commit)),
        }
    }

    fn extents(&self) -> Result<HashSet<ExtentRef>> {
        let mut all = HashSet::default();
        for (_, found) in self.find_all(&[])? {
            all.extend(self.content_of(found)?.extents());
        }
        Ok(all)
    }

    /// Of `candidates`, newest first, the first that holds just what this state does, or else the
    /// first from which edits alone can have led here.
    fn infer_origin(&self, candidates: Vec<Checkpoint>) -> Result<Option<Checkpoint>> {
        let (own, mut possible) = (self.extents()?, None);
        for candidate in candidates {
            let state = self.state_of(&candidate)?;
            let held = state.extents()?;
            if held == own && self.difference(&state, |_| false)?.is_empty() {
                return Ok(Some(candidate));
            }
            // Only a restore brings back an extent that a later state had dropped.
            if own.iter().all(|at| at.birth > candidate.epoch || held.contains(at)) {
                possible.get_or_insert(candidate);
            }
        }
        Ok(possible)
    }

    /// What to [record](Self::record_lineage) once a checkpoint has been added to this transaction.
    pub fn lineage_of_new_checkpoint(&self) -> Result<Lineage> {
        let mut lineage = Lineage::of(self)?;
        // Damage to an old checkpoint is no reason to refuse a new one.
        if let (Ok(current), Some(last)) = (self.current_checkpoint(), self.last_checkpoint()?)
            && !lineage.has_undone(last.generation())
        {
            lineage.undo(current.map_or(0, |it| it.generation()), last.generation());
        }
        Ok(Lineage { reached: self.generation() + 1, restored: String::new(), ..lineage })
    }

    /// What to [record](Self::record_lineage) once a checkpoint has been restored.
    pub(super) fn lineage_of_restore(&self, checkpoint: &Checkpoint) -> Result<Lineage> {
        let mut lineage = Lineage::of(&self.state_of(checkpoint)?)?;
        let onward = self.checkpoints_from(&checkpoint.key())?;
        let newest = onward.iter().map(Checkpoint::generation).max().unwrap_or(0);
        // What an earlier rewind deleted stays undone, as an archive may still have it.
        let deleted = Lineage::of(self).unwrap_or_default().undone.into_iter().map(|[_, end]| end);
        lineage.undo(checkpoint.generation(), deleted.fold(newest, u64::max));
        (lineage.reached, lineage.restored) = match onward.last() {
            Some(last) if last.epoch > self.header.epoch => (self.generation() + 1, String::new()),
            Some(last) if last.name() == checkpoint.name() => (newest, String::new()),
            _ => (checkpoint.generation(), checkpoint.name().into()),
        };
        Ok(lineage)
    }

    pub fn record_lineage(&mut self, lineage: &Lineage) -> Result<()> {
        let bytes = lineage.encode();
        if self.get(KEY)? == Some(&bytes) { Ok(()) } else { self.put(KEY, &bytes[..]) }
    }
}
