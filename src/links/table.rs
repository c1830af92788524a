//! The slots of a collection, checked once and then read by link index, as loops hand them out.

use super::collection::Collection;
use crate::error::Result;
use crate::handle::{EntityType, Handle, Range, Reference};
use crate::hint::prefetch;
use crate::mesh::Mesh;
use crate::sequence::flags::is_set;
use crate::sequence::{ArrayId, Part, SequenceData};
use crate::storage::zeroed;

/// One link, as a loop visits it.
#[derive(Clone, Copy, Debug)]
pub struct Link<'a> {
    index: u64,
    row: usize,
    slots: &'a [Reference],
}

impl<'a> Link<'a> {
    /// The link as an entity.
    #[inline]
    pub fn handle(self) -> Handle {
        Handle::new(EntityType::Link, self.index)
    }

    /// Its position in its block, and so in the slice of a dense tag on that block.
    #[inline]
    pub fn row(self) -> usize {
        self.row
    }

    /// What each slot points at.
    #[inline]
    pub fn slots(self) -> &'a [Reference] {
        self.slots
    }
}

/// One slot that points at an entity.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Relation<'a> {
    /// The link that has the slot.
    pub link: Link<'a>,
    /// Which of the link's slots it is.
    pub slot: usize,
}

/// The slots of some rows of a block of links. Those of a hole are empty.
#[inline]
pub(super) fn slots_in<'a>(
    mesh: &'a Mesh,
    block: &SequenceData,
    rows: std::ops::Range<usize>,
) -> Result<&'a [Reference]> {
    let column = block.column(&mesh.catalog, ArrayId::CONNECTIVITY, Part::References)?;
    let width = block.layout().width as usize;
    let slots = mesh.catalog.read(column, rows.start * width..rows.end * width);
    slots.map_err(|error| error.within("the slots of links"))
}

#[derive(Clone, Copy)]
pub(super) struct BlockSlots<'a> {
    start: u64,
    width: u16,
    slots: &'a [Reference],
}

impl<'a> BlockSlots<'a> {
    pub const NONE: Self = Self { start: 0, width: 1, slots: &[] };

    /// A link before the block wraps round to a row far past its end.
    #[inline]
    fn row(self, index: u64) -> usize {
        (index.wrapping_sub(self.start) % Handle::INDEX_LIMIT) as usize
    }

    #[inline]
    pub fn link(self, index: u64) -> Option<Link<'a>> {
        let (row, width) = (self.row(index), usize::from(self.width));
        Some(Link { index, row, slots: self.slots.get(row * width..row * width + width)? })
    }

    #[inline]
    pub fn prefetch(self, index: u64) {
        prefetch(
            self.slots,
            (index.wrapping_sub(self.start) as usize).wrapping_mul(self.width.into()),
        );
    }
}

pub(super) struct Table<'a> {
    /// Tried first, as most collections lie in one block.
    pub largest: BlockSlots<'a>,
    blocks: Vec<BlockSlots<'a>>,
}

impl<'a> Table<'a> {
    pub fn open(mesh: &'a Mesh, collection: Collection) -> Result<Self> {
        let mut blocks = Vec::new();
        for block in collection.blocks(mesh).map(|block| block.data) {
            let slots = slots_in(mesh, block, 0..block.used())?;
            blocks.push(BlockSlots { start: block.start(), width: collection.slots as u16, slots });
        }
        let largest = blocks.iter().copied().max_by_key(|block| block.slots.len());
        Ok(Self { largest: largest.unwrap_or(BlockSlots::NONE), blocks })
    }

    #[inline(always)]
    pub fn link(&self, index: u64) -> Option<Link<'a>> {
        if let Some(link) = self.largest.link(index) {
            return Some(link);
        }
        let after = self.blocks.partition_point(|block| block.start <= index);
        self.blocks.get(after.checked_sub(1)?)?.link(index)
    }

    /// Visits every slot in order, with its link's index and its number.
    #[inline]
    pub fn for_each_slot(&self, mut visit: impl FnMut(u64, usize, Reference)) {
        for block in &self.blocks {
            for (index, slots) in (block.start..).zip(block.slots.chunks_exact(block.width.into()))
            {
                slots.iter().enumerate().for_each(|(slot, &target)| visit(index, slot, target));
            }
        }
    }
}

/// One bit for each link, to ask of many in any order whether they are in a range.
pub(super) struct Marks {
    first: u64,
    words: Vec<u64>,
}

impl Marks {
    pub fn of(links: &Range) -> Result<Self> {
        let first = links.first().map_or(0, Handle::index);
        let end = links.runs().last().map_or(0, |run| run.indices().end);
        let mut words = zeroed::<u64>((end - first).div_ceil(64) as usize)?;
        for bit in links.iter().map(|link| (link.index() - first) as usize) {
            words[bit / 64] |= 1 << (bit % 64);
        }
        Ok(Self { first, words })
    }

    #[inline]
    pub fn contains(&self, index: u64) -> bool {
        is_set(&self.words, index.wrapping_sub(self.first) as usize)
    }
}
