//! The writer's account of blocks: which are free, and which wait for readers to let go.
//!
//! Blocks that lived over the epochs `birth..death` are reused once the fold that dropped them is
//! durable and no pin lies in that range. A slow reader thus holds only what it can see.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout};

use super::device::Device;
use super::extent::{Bytes, Claim, ExtentRef, ExtentWriter, MAX_LEN, blocks_for};
use super::header::Header;
use super::units::{Block, Epoch, cast};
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
    pub fn is_seen_by(&self, pins: &[Range<Epoch>]) -> bool {
        let sees = |pin: &Range<Epoch>| pin.start < self.death && self.birth < pin.end;
        self.birth < self.death && pins.iter().any(sees)
    }
}

/// The space list of a header, in block order.
pub(super) fn read_list(volume: &Volume, header: &Header) -> Result<Vec<Retired>> {
    let mut list = cast::<Retired>(Bytes::open(volume, header.space)?.all()?)?.to_vec();
    list.retain(|entry| entry.blocks > 0);
    list.sort_unstable_by_key(|entry| entry.block);
    list.iter().try_for_each(|entry| volume.check_bounds(entry.block, entry.blocks))?;
    if list.windows(2).any(|pair| pair[0].block.plus(pair[0].blocks) > pair[1].block) {
        return Err(Error::damaged("the space list names a block twice"));
    }
    Ok(list)
}

#[derive(Clone)]
pub(super) struct Space {
    device: Arc<Device>,
    end: Block,
    free: BTreeMap<Block, u64>,
    by_size: BTreeSet<(u64, Block)>,
    waiting: Vec<Retired>,
    /// The extents of this transaction, which are free again once nothing claims them.
    fresh: Vec<(Block, u64, Claim)>,
    /// The epoch of the next fold.
    epoch: Epoch,
    /// The newest epoch in both header slots.
    durable: Epoch,
    /// The file's length when this transaction first allocated.
    len_before: Option<u64>,
}

impl Space {
    pub fn load(volume: &Volume, header: &Header) -> Result<Self> {
        Ok(Self {
            device: volume.device()?.clone(),
            end: header.end,
            free: BTreeMap::new(),
            by_size: BTreeSet::new(),
            waiting: read_list(volume, header)?,
            fresh: Vec::new(),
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
        let pins = self.device.pins()?;
        let durable = self.durable;
        let unseen = |entry: &mut Retired| entry.death <= durable && !entry.is_seen_by(&pins);
        for entry in self.waiting.extract_if(.., unseen).collect::<Vec<_>>() {
            self.release(entry.block, entry.blocks);
        }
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
        self.begin_allocating()?;
        let Some(&(size, block)) = self.by_size.range((blocks, Block(0))..).next() else {
            let block = self.end;
            self.end = block.plus(blocks);
            return Ok(block);
        };
        self.take(block, size);
        if size > blocks {
            self.release(block.plus(blocks), size - blocks);
        }
        Ok(block)
    }

    fn take(&mut self, block: Block, blocks: u64) {
        self.free.remove(&block);
        self.by_size.remove(&(blocks, block));
    }

    fn release(&mut self, mut block: Block, blocks: u64) {
        let mut end = block.plus(blocks);
        if let Some((&before, &size)) = self.free.range(..block).next_back()
            && before.plus(size) == block
        {
            self.take(before, size);
            block = before;
        }
        if let Some(&size) = self.free.get(&end) {
            self.take(end, size);
            end = end.plus(size);
        }
        if end == self.end {
            self.end = block;
        } else {
            self.free.insert(block, end.0 - block.0);
            self.by_size.insert((end.0 - block.0, block));
        }
    }

    /// Drops blocks in the next fold.
    pub fn retire(&mut self, block: Block, blocks: u64, birth: Epoch) {
        if blocks > 0 {
            self.waiting.push(Retired { block, blocks, birth, death: self.epoch });
        }
    }

    /// Frees the extents of this transaction that `unused` picks.
    pub fn sweep(&mut self, unused: impl Fn(Block, &Claim) -> bool) {
        let swept = self.fresh.extract_if(.., |(block, _, claim)| unused(*block, claim));
        for (block, blocks, _) in swept.collect::<Vec<_>>() {
            self.release(block, blocks);
        }
    }

    /// Starts an extent of `len` bytes, which must not be zero.
    pub fn extent(&mut self, len: usize) -> Result<ExtentWriter> {
        let len = checked_len(len)? as u64;
        // A field written many times in one transaction then takes its space twice at most.
        if len >= ExtentWriter::PIECE as u64 / 8 {
            self.sweep(|_, claim| Arc::strong_count(claim) == 1);
        }
        let (block, claim) = (self.allocate(blocks_for(len))?, Claim::default());
        self.fresh.push((block, blocks_for(len), claim.clone()));
        Ok(ExtentWriter::new(&self.device, block, len, self.epoch, claim))
    }

    pub fn store_with(
        &mut self,
        len: usize,
        write: impl FnOnce(&mut ExtentWriter) -> Result<()>,
    ) -> Result<Bytes> {
        if len == 0 {
            return Ok(Bytes::Empty);
        }
        let mut sink = self.extent(len)?;
        write(&mut sink)?;
        Ok(sink.finish()?.into())
    }

    pub fn store(&mut self, bytes: &[u8]) -> Result<Bytes> {
        self.store_with(bytes.len(), |sink| sink.write(bytes))
    }

    /// Ends a fold: writes the space list, and gives it with the end of the blocks in use.
    pub fn save(&mut self) -> Result<(ExtentRef, Block)> {
        // Allocating the list's own blocks can remove an entry, but adds none.
        let count = self.free.len() + self.waiting.len();
        let len = (count.max(1) * size_of::<Retired>()) as u64;
        let block = self.allocate(blocks_for(len))?;
        let mut sink = ExtentWriter::new(&self.device, block, len, self.epoch, Claim::default());
        let free = self.free.iter().map(|(&block, &blocks)| Retired {
            block,
            blocks,
            ..FromZeros::new_zeroed()
        });
        let mut list: Vec<Retired> = free.chain(self.waiting.iter().copied()).collect();
        list.resize(count.max(1), Retired::new_zeroed());
        sink.write(list.as_bytes())?;
        Ok((sink.finish()?.at, self.end))
    }

    /// Moves on to the next epoch, once nothing more can fail in this one.
    pub fn advance(&mut self) {
        self.fresh.clear();
        self.len_before = None;
        self.epoch = self.epoch.plus(1);
    }

    /// Gives back all that this transaction allocated, to the file system too.
    pub fn roll_back(&mut self) {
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
