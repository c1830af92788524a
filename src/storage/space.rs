//! The writer's account of blocks: which are free, and which wait for readers to let go.
//!
//! Blocks that lived over the epochs `birth..death` are reused once the fold that dropped them is
//! durable and no pin lies in that range. A slow reader thus holds only what it can see.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::device::Device;
use super::extent::{Bytes, Claim, ExtentRef, ExtentWriter, MAX_LEN, blocks_for};
use super::header::{FILED_SPACE, Header};
use super::space_list::{read_extent, read_list};
use super::units::{Block, Epoch};
use super::volume::Volume;
use crate::error::{Error, Result};

/// Blocks that the newest commit does not hold. Free ones have an empty lifetime.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(super) struct Retired {
    pub block: Block,
    pub blocks: u64,
    pub birth: Epoch,
    pub death: Epoch,
}

impl Retired {
    fn free(block: Block, blocks: u64) -> Self {
        Self { block, blocks, birth: Epoch(0), death: Epoch(0) }
    }

    fn is_free(&self) -> bool {
        self.death == Epoch(0)
    }

    pub fn end(&self) -> Block {
        self.block.plus(self.blocks)
    }

    /// `pins` must be in order and apart.
    pub fn is_seen_by(&self, pins: &[Range<Epoch>]) -> bool {
        self.birth < self.death
            && first_pin_past(pins, self.birth).is_some_and(|pin| pin.start < self.death)
    }
}

fn first_pin_past(pins: &[Range<Epoch>], epoch: Epoch) -> Option<&Range<Epoch>> {
    pins.get(pins.partition_point(|pin| pin.end <= epoch))
}

/// Where an extent may start: at any block that is `block` plus a multiple of `modulus`, which is
/// a power of two.
#[derive(Clone, Copy)]
pub(super) struct Phase {
    pub block: u64,
    pub modulus: u64,
}

impl Phase {
    pub const ANY: Self = Self { block: 0, modulus: 1 };

    /// The number of blocks from `start` to the first that will do.
    fn gap(self, start: Block) -> u64 {
        self.block.wrapping_sub(start.0) % self.modulus
    }
}

pub(super) struct Space {
    device: Arc<Device>,
    end: Block,
    /// Every retired run, free or waiting.
    runs: BTreeMap<Block, Retired>,
    /// The free runs.
    by_size: BTreeSet<(u64, Block)>,
    /// The runs that are not yet free. Those of this transaction come last.
    waiting: Vec<Retired>,
    /// So many of them were found to be seen by these pins.
    seen: (usize, Vec<Range<Epoch>>),
    /// The first blocks of the runs that have come, gone or changed since runs were last filed.
    changed: BTreeSet<Block>,
    /// Those that this transaction's fold has filed.
    filed: BTreeSet<Block>,
    /// The extents of this transaction, which are free again once nothing claims them.
    fresh: Vec<(Block, u64, Claim)>,
    /// The other blocks that its fold has taken.
    taken: Vec<(Block, u64)>,
    /// The epoch of the next fold.
    epoch: Epoch,
    /// The newest epoch in both header slots.
    durable: Epoch,
    /// The file's length when this transaction first allocated.
    len_before: Option<u64>,
}

impl Space {
    pub fn load(volume: &Volume, header: &Header) -> Result<Self> {
        let list = read_list(volume, header)?;
        if list.iter().any(|run| run.death > header.epoch) {
            return Err(Error::damaged("the space list is newer than its header"));
        }
        let (free, waiting): (Vec<Retired>, _) = list.iter().partition(|run| run.is_free());
        let unfiled = read_extent(volume, header)?.into_iter().map(|run| run.block);
        Ok(Self {
            device: volume.device()?.clone(),
            end: header.end,
            runs: list.iter().map(|&run| (run.block, run)).collect(),
            by_size: free.iter().map(|run| (run.blocks, run.block)).collect(),
            waiting,
            seen: (0, Vec::new()),
            changed: unfiled.filter(|&block| block >= Block::FIRST).collect(),
            filed: BTreeSet::new(),
            fresh: Vec::new(),
            taken: Vec::new(),
            epoch: header.epoch.plus(1),
            durable: header.epoch,
            len_before: None,
        })
    }

    pub fn epoch(&self) -> Epoch {
        self.epoch
    }

    /// Whether this transaction has allocated, and so must end in a fold.
    pub fn has_allocated(&self) -> bool {
        self.len_before.is_some()
    }

    /// Notes that every fold so far is durable.
    pub fn all_durable(&mut self) {
        self.durable = Epoch(self.epoch.0 - 1);
    }

    fn reclaim(&mut self) -> Result<()> {
        let (pins, durable) = (self.device.pins()?, self.durable);
        let is_still_held = |old: &Range<Epoch>| {
            first_pin_past(&pins, old.start)
                .is_some_and(|pin| pin.start <= old.start && old.end <= pin.end)
        };
        // Until a reader lets go, what waited for one need not be looked at again.
        let first = if self.seen.1.iter().all(is_still_held) { self.seen.0 } else { 0 };
        let unseen = |run: &mut Retired| run.death <= durable && !run.is_seen_by(&pins);
        for run in Vec::from_iter(self.waiting.extract_if(first.., unseen)) {
            self.remove(run.block);
            self.release(run.block, run.blocks);
        }
        let seen = self.waiting[first..].iter().take_while(|run| run.death <= durable).count();
        self.seen = (first + seen, pins);
        Ok(())
    }

    /// Frees what readers have let go of, once in each transaction that allocates.
    pub fn begin_allocating(&mut self) -> Result<()> {
        if self.len_before.is_none() {
            self.device.writer()?.confirm()?;
            self.reclaim()?;
            self.len_before = Some(self.device.len()?);
        }
        Ok(())
    }

    /// The smallest free run that is large enough, or else new blocks at the end of the file.
    pub fn allocate(&mut self, blocks: u64) -> Result<Block> {
        self.allocate_in(Phase::ANY, blocks).inspect(|&block| self.taken.push((block, blocks)))
    }

    fn allocate_in(&mut self, phase: Phase, blocks: u64) -> Result<Block> {
        self.begin_allocating()?;
        let from = |size| self.by_size.range((size, Block(0))..);
        let snug = from(blocks).take(32).find(|&&(size, start)| phase.gap(start) + blocks <= size);
        let (start, size) = match snug.or_else(|| from(blocks + phase.modulus - 1).next()) {
            Some(&(size, start)) => {
                self.remove(start);
                (start, size)
            }
            None => {
                let (start, size) = (self.end, phase.gap(self.end) + blocks);
                self.end = start.plus(size);
                (start, size)
            }
        };
        let gap = phase.gap(start);
        for (block, blocks) in [(start, gap), (start.plus(gap + blocks), size - gap - blocks)] {
            if blocks > 0 {
                self.release(block, blocks);
            }
        }
        Ok(start.plus(gap))
    }

    fn insert(&mut self, run: Retired) {
        self.runs.insert(run.block, run);
        self.changed.insert(run.block);
    }

    fn remove(&mut self, block: Block) {
        if let Some(run) = self.runs.remove(&block) {
            self.by_size.remove(&(run.blocks, block));
            self.changed.insert(block);
        }
    }

    fn release(&mut self, mut block: Block, blocks: u64) {
        let mut end = block.plus(blocks);
        if let Some((_, &before)) = self.runs.range(..block).next_back()
            && before.is_free()
            && before.end() == block
        {
            self.remove(before.block);
            block = before.block;
        }
        if let Some(&after) = self.runs.get(&end).filter(|after| after.is_free()) {
            self.remove(end);
            end = after.end();
        }
        if end == self.end {
            self.end = block;
        } else {
            self.insert(Retired::free(block, end.0 - block.0));
            self.by_size.insert((end.0 - block.0, block));
        }
    }

    /// Drops blocks in the next fold.
    pub fn retire(&mut self, block: Block, blocks: u64, birth: Epoch) -> Result<()> {
        let run = Retired { block, blocks, birth, death: self.epoch };
        if blocks == 0 {
            return Ok(());
        } else if self
            .runs
            .range(..run.end())
            .next_back()
            .is_some_and(|(_, last)| last.end() > block)
        {
            return Err(
                Error::damaged("blocks in use are listed as free").at_offset(block.offset())
            );
        }
        self.insert(run);
        self.waiting.push(run);
        Ok(())
    }

    /// The number of runs that this transaction has retired.
    fn newly_retired(&self) -> usize {
        self.waiting.iter().rev().take_while(|run| run.death == self.epoch).count()
    }

    /// The number of all other runs.
    pub fn older_runs(&self) -> usize {
        self.runs.len() - self.newly_retired()
    }

    pub fn changed_runs(&self) -> usize {
        self.changed.len()
    }

    /// All runs, or those that differ from the filed ones. One that has gone has no blocks.
    fn list(&self, only_changes: bool) -> Vec<Retired> {
        let now =
            |&block: &Block| self.runs.get(&block).copied().unwrap_or(Retired::free(block, 0));
        match only_changes {
            true => self.changed.iter().map(now).collect(),
            false => self.runs.values().copied().collect(),
        }
    }

    /// Gives a [`list`](Self::list) that this transaction's fold will put in the system tree.
    pub fn file(&mut self, only_changes: bool) -> Vec<Retired> {
        let list = self.list(only_changes);
        self.filed.append(&mut self.changed);
        list
    }

    /// Frees the extents of this transaction that `unused` picks.
    pub fn sweep(&mut self, unused: impl Fn(Block, &Claim) -> bool) {
        let swept = self.fresh.extract_if(.., |(block, _, claim)| unused(*block, claim));
        for (block, blocks, _) in swept.collect::<Vec<_>>() {
            self.release(block, blocks);
        }
    }

    /// Starts an extent of `len` bytes, which must not be zero.
    pub fn extent(&mut self, len: usize, phase: Phase) -> Result<ExtentWriter> {
        let len = checked_len(len)? as u64;
        // A field written many times in one transaction then takes its space twice at most.
        if len >= ExtentWriter::PIECE as u64 / 8 {
            self.sweep(|_, claim| Arc::strong_count(claim) == 1);
        }
        let (block, claim) = (self.allocate_in(phase, blocks_for(len))?, Claim::default());
        self.fresh.push((block, blocks_for(len), claim.clone()));
        Ok(ExtentWriter::new(&self.device, block, len, self.epoch, claim))
    }

    pub fn store_with(
        &mut self,
        len: usize,
        phase: Phase,
        write: impl FnOnce(&mut ExtentWriter) -> Result<()>,
    ) -> Result<Bytes> {
        if len == 0 {
            return Ok(Bytes::Empty);
        }
        let mut sink = self.extent(len, phase)?;
        write(&mut sink)?;
        Ok(sink.finish()?.into())
    }

    pub fn store(&mut self, bytes: &[u8]) -> Result<Bytes> {
        self.store_with(bytes.len(), Phase::ANY, |sink| sink.write(bytes))
    }

    /// Ends a fold: writes the space list's extent, and gives it with the end of the blocks in use.
    pub fn save(&mut self, is_filed: bool) -> Result<(ExtentRef, Block)> {
        // Allocating the extent changes a run, what is left of it and its neighbour, and adds none.
        let count = if is_filed { self.changed.len() + 3 } else { self.runs.len().max(1) };
        let len = (count * size_of::<Retired>()) as u64;
        let block = self.allocate(blocks_for(len))?;
        let mut sink = ExtentWriter::new(&self.device, block, len, self.epoch, Claim::default());
        let mut list = self.list(is_filed);
        list.resize(count.max(list.len()), Retired::free(Block(0), 0));
        sink.write(list.as_bytes())?;
        Ok((sink.finish()?.at, self.end))
    }

    /// Moves on to the next epoch, once nothing more can fail in this one.
    pub fn advance(&mut self, header: &Header) {
        if header.optional_features & FILED_SPACE == 0 {
            self.changed.clear();
        }
        self.filed.clear();
        self.fresh.clear();
        self.taken.clear();
        self.len_before = None;
        self.epoch = self.epoch.plus(1);
    }

    /// Gives back all that this transaction allocated, to the file system too, and undoes what a
    /// fold that failed has retired and filed.
    pub fn roll_back(&mut self) {
        for run in self.waiting.split_off(self.waiting.len() - self.newly_retired()) {
            self.remove(run.block);
        }
        self.changed.append(&mut self.filed);
        for (block, blocks) in std::mem::take(&mut self.taken) {
            self.release(block, blocks);
        }
        self.sweep(|_, _| true);
        if let Some(len) = self.len_before.take()
            && self.device.len().is_ok_and(|now| now > len)
        {
            let _a_longer_file_is_harmless = self.device.truncate(len);
        }
    }
}

pub(super) fn checked_len(len: usize) -> Result<usize> {
    if len as u64 > MAX_LEN {
        return Err(Error::limit(format!("a column of {len} bytes passes the limit of {MAX_LEN}")));
    }
    Ok(len)
}
