//! The accounts of a store, checked against what its trees really hold.
//!
//! Each block after the slots belongs to exactly one of: the head, the dead list, the system tree,
//! the log, the space list's own extent, and an entry of the space list.

use std::collections::BTreeMap;

use super::walk::Held;
use crate::error::{Error, Result};
use crate::storage::catalog::Catalog;
use crate::storage::checkpoint::Checkpoint;
use crate::storage::space::Retired;
use crate::storage::space_list::read_list;
use crate::storage::system::{self, NAME, SHARES};
use crate::storage::units::{Block, Epoch};

fn wrong(block: Block, cause: impl Into<String>) -> Result<()> {
    Err(Error::damaged(cause).at_offset(block.offset()))
}

impl From<&Retired> for Held {
    fn from(entry: &Retired) -> Self {
        Self { block: entry.block, blocks: entry.blocks, birth: entry.birth }
    }
}

impl Catalog {
    /// `head` is sorted, and has an entry for each pointer.
    pub(super) fn check_accounts(
        &self,
        head: &[Held],
        system: &[Held],
        past: &[(Epoch, Vec<Held>)],
        checkpoints: &[Checkpoint],
    ) -> Result<()> {
        let dead = self.dead_between(Epoch(0), Epoch(u64::MAX - 1))?;
        self.check_names(checkpoints)?;
        self.check_shares(head)?;
        check_lifetimes(head, &dead, past, checkpoints)?;

        let (log, list) = (self.header.log, self.header.space);
        let mut owners = vec![(log.block, log.blocks, "the log")];
        let mut add = |held: Held, owner| owners.push((held.block, held.blocks, owner));
        add(list.into(), "the space list");
        head.chunk_by(Held::eq).for_each(|pointers| add(pointers[0], "the newest commit"));
        system.iter().for_each(|&page| add(page, "the system tree"));
        dead.iter().for_each(|entry| add(entry.into(), "a checkpoint"));
        let free = read_list(&self.volume, &self.header).map_err(|e| e.within("the space list"))?;
        free.iter().for_each(|entry| add(entry.into(), "free space"));
        owners.retain(|&(_, blocks, _)| blocks > 0);
        owners.push((self.header.end, 0, "the space past the end"));
        owners.sort_unstable();

        let (mut next, mut last_owner) = (Block::FIRST, "the header");
        for (block, blocks, owner) in owners {
            if block < next {
                return wrong(block, format!("a block belongs to both {last_owner} and {owner}"));
            } else if block > next {
                return wrong(next, format!("{} blocks have no owner", block.0 - next.0));
            }
            (next, last_owner) = (block.plus(blocks), owner);
        }
        Ok(())
    }

    fn check_names(&self, checkpoints: &[Checkpoint]) -> Result<()> {
        let mut agree = self.system_range(&[NAME], &[NAME + 1])?.len() == checkpoints.len();
        for checkpoint in checkpoints {
            let named = self.find_checkpoint(checkpoint.name())?;
            agree &= named.is_some_and(|named| named.epoch == checkpoint.epoch);
            agree &= checkpoint.epoch <= self.header.epoch;
        }
        agree.then_some(()).ok_or_else(|| Error::damaged("the list of checkpoints is inconsistent"))
    }

    fn check_shares(&self, head: &[Held]) -> Result<()> {
        let mut stored = BTreeMap::new();
        for (key, value) in self.system_range(&[SHARES], &[SHARES + 1])? {
            stored.insert(Block(system::split_key(key)?.0), system::record::<u64>(value)?);
        }
        for pointers in head.chunk_by(Held::eq) {
            if stored.remove(&pointers[0].block).unwrap_or(1) != pointers.len() as u64 {
                return wrong(pointers[0].block, "an extent's share count is wrong");
            }
        }
        stored.keys().try_for_each(|&block| wrong(block, "a share count has no extent"))
    }
}

/// All that a checkpoint holds must outlive it, and all on the dead list must wait for some
/// checkpoint, whose deletion will free it.
fn check_lifetimes(
    head: &[Held],
    dead: &[Retired],
    past: &[(Epoch, Vec<Held>)],
    checkpoints: &[Checkpoint],
) -> Result<()> {
    let deaths = BTreeMap::from_iter(dead.iter().map(|entry| (Held::from(entry), entry.death)));
    for (epoch, all) in past {
        let outlives = |held: &&Held| {
            head.binary_search(held).is_ok() || deaths.get(held).is_some_and(|death| death > epoch)
        };
        if let Some(held) = all.iter().find(|held| !outlives(held)) {
            return wrong(held.block, "a checkpoint needs blocks that are not kept for it");
        }
    }
    for entry in dead {
        let first = checkpoints.partition_point(|checkpoint| checkpoint.epoch < entry.birth);
        if checkpoints.get(first).is_none_or(|checkpoint| checkpoint.epoch >= entry.death) {
            return wrong(entry.block, "blocks are kept for a checkpoint that is gone");
        }
    }
    Ok(())
}
