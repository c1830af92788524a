//! The system tree, which a restore leaves alone: checkpoints, share counts, the dead list, and
//! [filed space](super::space_list).
//!
//! Blocks that the head has dropped but a checkpoint still sees are on the dead list, under the
//! epoch of their death. Deleting a checkpoint then looks only at what died between it and the next.

use std::collections::BTreeMap;

use zerocopy::{FromBytes, IntoBytes};

use super::catalog::Catalog;
use super::space::Retired;
use super::tree::Tree;
use super::units::{Block, Epoch};
use crate::error::{Error, Result};

pub(super) const CHECKPOINT: u8 = b'c';
pub(super) const DEAD: u8 = b'd';
pub(super) const FILED: u8 = b'f';
pub(super) const METADATA: u8 = b'm';
pub(super) const NAME: u8 = b'n';
pub(super) const SHARES: u8 = b's';

/// A transaction's changes to the system tree. `None` removes a key.
pub(super) type SystemEdits = BTreeMap<Vec<u8>, Option<Vec<u8>>>;

/// A key whose number is big-endian, so that keys sort by it.
pub(super) fn key(table: u8, number: u64, rest: &[u8]) -> Vec<u8> {
    [&[table], &number.to_be_bytes()[..], rest].concat()
}

/// The number and the rest of a key made by [`key`].
pub(super) fn split_key(key: &[u8]) -> Result<(u64, &[u8])> {
    let (number, rest) = key.get(1..).and_then(<[u8]>::split_first_chunk).ok_or_else(malformed)?;
    Ok((u64::from_be_bytes(*number), rest))
}

pub(super) fn record<T: FromBytes>(bytes: &[u8]) -> Result<T> {
    T::read_from_bytes(bytes).map_err(|_| malformed())
}

pub(super) fn malformed() -> Error {
    Error::damaged("an entry of the system tree is malformed")
}

fn dead_key(entry: &Retired) -> Vec<u8> {
    key(DEAD, entry.death.0, &entry.block.0.to_be_bytes())
}

impl Catalog {
    pub(super) fn system_tree(&self) -> Tree<'_> {
        Tree { volume: &self.volume, root: self.header.system }
    }

    pub(super) fn system_get(&self, key: &[u8]) -> Result<Option<&[u8]>> {
        self.check_process()?;
        match self.system_edits.get(key) {
            Some(edit) => Ok(edit.as_deref()),
            None => Ok(self.system_tree().get(key)?.map(|value| value.bytes)),
        }
    }

    /// The entries with keys in `from..to`, in order.
    pub(super) fn system_range(&self, from: &[u8], to: &[u8]) -> Result<Vec<(&[u8], &[u8])>> {
        self.check_process()?;
        let mut entries = Vec::new();
        self.system_tree().scan(from, |key, value| {
            if key < to && !self.system_edits.contains_key(key) {
                entries.push((key, value.bytes));
            }
            Ok(key < to)
        })?;
        let edits = self.system_edits.range(from.to_vec()..).take_while(|(key, _)| &key[..] < to);
        entries.extend(edits.filter_map(|(key, edit)| Some((&key[..], edit.as_deref()?))));
        entries.sort_by_key(|(key, _)| *key);
        Ok(entries)
    }

    /// Whether a key of the stored tree is a checkpoint that this transaction has not deleted.
    fn survives(&self, key: &[u8]) -> bool {
        !matches!(self.system_edits.get(key), Some(None))
    }

    /// The epoch of the last stored checkpoint that survives and whose key comes before `before`.
    pub(super) fn checkpoint_before(&self, before: &[u8]) -> Result<Option<Epoch>> {
        let mut bound = just_below(before);
        while let Some((found, _)) = self.system_tree().floor(&bound)?
            && found.first() == Some(&CHECKPOINT)
        {
            if self.survives(found) {
                return Ok(Some(Epoch(split_key(found)?.0)));
            }
            bound = just_below(found);
        }
        Ok(None)
    }

    /// What the checkpoint with this key holds, and neither the head nor any other that survives.
    pub(super) fn held_only_by(&self, checkpoint: &[u8]) -> Result<Vec<Retired>> {
        let (epoch, _) = split_key(checkpoint)?;
        let previous = self.checkpoint_before(checkpoint)?;
        let mut next = u64::MAX - 1;
        self.system_tree().scan(checkpoint, |found, _| {
            let is_checkpoint = found.first() == Some(&CHECKPOINT);
            if is_checkpoint && found != checkpoint && self.survives(found) {
                next = split_key(found)?.0;
                return Ok(false);
            }
            Ok(is_checkpoint)
        })?;
        let mut held = self.dead_between(Epoch(epoch), Epoch(next))?;
        held.retain(|entry| previous.is_none_or(|previous| entry.birth > previous));
        Ok(held)
    }

    /// The dead list's entries that died after `after` and no later than `until`.
    pub(super) fn dead_between(&self, after: Epoch, until: Epoch) -> Result<Vec<Retired>> {
        let [from, to] = [after, until].map(|epoch| key(DEAD, epoch.plus(1).0, &[]));
        self.system_range(&from, &to)?.into_iter().map(|(_, value)| record(value)).collect()
    }

    pub(super) fn bury(&mut self, entry: &Retired) {
        self.system_edits.insert(dead_key(entry), Some(entry.as_bytes().to_vec()));
    }

    pub(super) fn unbury(&mut self, entry: &Retired) {
        self.system_edits.insert(dead_key(entry), None);
    }

    /// How many pointers the folded head has to a living extent. Only counts above 1 are stored.
    pub(super) fn shares(&self, extent: Block) -> Result<u64> {
        self.system_get(&key(SHARES, extent.0, &[]))?.map_or(Ok(1), record)
    }

    pub(super) fn set_shares(&mut self, extent: Block, count: u64) {
        let value = (count > 1).then(|| count.as_bytes().to_vec());
        self.system_edits.insert(key(SHARES, extent.0, &[]), value);
    }
}

/// The greatest key that comes before `key`.
fn just_below(key: &[u8]) -> Vec<u8> {
    let mut below = key.to_vec();
    if let Some(last @ 1..) = below.pop() {
        below.push(last - 1);
        below.resize(super::MAX_KEY, u8::MAX);
    }
    below
}
