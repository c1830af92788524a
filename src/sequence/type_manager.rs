//! The blocks of one entity type: finding a handle's block, and giving out and freeing handles.
//!
//! Blocks are sorted and do not overlap. Only the last can grow, and it does so geometrically, so
//! that entities of one layout normally share one block and their arrays are single slices.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::data::{Layout, SequenceData};
use super::lattice::Lattice;
use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle, Range, Run};
use crate::storage::Catalog;

/// The room that a block has once entities come to it a few at a time.
const FIRST_CAPACITY: usize = 4096;

pub(crate) struct TypeSequenceManager {
    entity_type: EntityType,
    blocks: Vec<SequenceData>,
    last_used: AtomicUsize,
    /// The layout and position of each block that may have a free handle.
    with_room: BTreeSet<(Layout, usize)>,
    /// A block that is the first of its layout to have a free handle, unless it has none.
    filling: usize,
}

impl TypeSequenceManager {
    pub(super) fn new(entity_type: EntityType) -> Self {
        Self {
            entity_type,
            blocks: Vec::new(),
            last_used: AtomicUsize::new(0),
            with_room: BTreeSet::new(),
            filling: usize::MAX,
        }
    }

    #[inline]
    pub fn blocks(&self) -> &[SequenceData] {
        &self.blocks
    }

    /// The number of live entities.
    pub fn count(&self) -> u64 {
        self.blocks.iter().map(|block| (block.used() - block.hole_count()) as u64).sum()
    }

    /// One past the greatest index in use.
    #[inline]
    pub fn index_end(&self) -> u64 {
        self.blocks.last().map_or(0, |last| last.handles().indices().end)
    }

    fn reserved_end(&self) -> u64 {
        self.blocks.last().map_or(0, |last| last.start() + last.capacity() as u64)
    }

    /// Adds a block after the others.
    pub(super) fn push(&mut self, block: SequenceData) -> Result<()> {
        if block.start() < self.reserved_end() {
            return Err(Error::damaged(format!(
                "two blocks of {} handles overlap",
                self.entity_type
            )));
        }
        self.blocks.push(block);
        self.note_room(self.blocks.len() - 1);
        Ok(())
    }

    fn note_room(&mut self, position: usize) {
        if let Some(block) = self.blocks.get(position).filter(|block| block.has_room()) {
            self.with_room.insert((block.layout(), position));
        }
    }

    fn recount_room(&mut self) {
        self.with_room.clear();
        self.filling = usize::MAX;
        (0..self.blocks.len()).for_each(|position| self.note_room(position));
    }

    /// The block and row of a used index, which may be a hole.
    #[inline]
    pub fn locate(&self, index: u64) -> Option<(&SequenceData, usize)> {
        let look_in = |position: usize| {
            let block = self.blocks.get(position)?;
            let row = index.wrapping_sub(block.start()) as usize;
            (row < block.used()).then_some((block, row))
        };
        look_in(self.last_used.load(Ordering::Relaxed)).or_else(|| {
            let position =
                self.blocks.partition_point(|block| block.start() <= index).checked_sub(1)?;
            self.last_used.store(position, Ordering::Relaxed);
            look_in(position)
        })
    }

    /// Gives out consecutive handles, at least `least` and at most `most`, reusing free ones first.
    #[inline]
    pub fn allocate(
        &mut self,
        catalog: &mut Catalog,
        layout: Layout,
        least: usize,
        most: usize,
    ) -> Result<Run> {
        match self.take_next(layout, most) {
            Some((_, run)) => Ok(run),
            None => self.search(catalog, layout, least, most),
        }
    }

    /// The usual case of [`allocate`](Self::allocate): the handles after those given out last.
    #[inline]
    pub fn take_next(&mut self, layout: Layout, count: usize) -> Option<(&SequenceData, Run)> {
        let block = self.blocks.get_mut(self.filling)?;
        let run = (block.layout() == layout && block.hole_count() == 0)
            .then(|| block.take_unused(count))??;
        Some((block, run))
    }

    fn search(
        &mut self,
        catalog: &mut Catalog,
        layout: Layout,
        least: usize,
        most: usize,
    ) -> Result<Run> {
        let mut from = 0;
        while let Some(&(_, position)) =
            self.with_room.range((layout, from)..).next().filter(|(found, _)| *found == layout)
        {
            let block = &mut self.blocks[position];
            let reused = block.take_holes(catalog, least, most)?;
            let unused = (block.capacity() - block.used()).clamp(least, most);
            if let Some(run) = reused.or_else(|| block.take_unused(unused)) {
                self.filling = if from == 0 { position } else { usize::MAX };
                return Ok(run);
            }
            if !block.has_room() {
                self.with_room.remove(&(layout, position));
            }
            from = position + 1;
        }
        self.extend(catalog, layout, most, None)
    }

    /// Gives out handles after all others: in the last block if they can share it.
    #[cold]
    pub fn extend(
        &mut self,
        catalog: &mut Catalog,
        layout: Layout,
        count: usize,
        lattice: Option<Lattice>,
    ) -> Result<Run> {
        let (entity_type, end) = (self.entity_type, self.reserved_end());
        let too_many = || Error::limit(format!("a mesh cannot have 2^48 {entity_type} handles"));
        let room_from = |start: u64| (Handle::INDEX_LIMIT - start) as usize;
        match self.blocks.last_mut() {
            Some(last)
                if last.layout() == layout && last.lattice().is_none() && lattice.is_none() =>
            {
                let needed = last.used().saturating_add(count);
                let capacity = needed.max(2 * last.capacity()).max(FIRST_CAPACITY);
                if needed > room_from(last.start()) {
                    return Err(too_many());
                }
                last.grow(catalog, capacity.min(room_from(last.start())))?;
            }
            _ if count > room_from(end) => return Err(too_many()),
            _ => {
                let capacity = if count == 1 && lattice.is_none() {
                    FIRST_CAPACITY.min(room_from(end))
                } else {
                    count
                };
                self.blocks.push(SequenceData::new(
                    Handle::new(entity_type, end),
                    capacity as u64,
                    layout,
                    lattice,
                ));
            }
        }
        let run =
            self.blocks.last_mut().and_then(|last| last.take_unused(count)).ok_or_else(too_many)?;
        self.note_room(self.blocks.len() - 1);
        Ok(run)
    }

    /// The index that [`extend`](Self::extend) will give first if it makes a new block.
    pub fn next_block_start(&self) -> u64 {
        self.reserved_end()
    }

    /// Frees those of `handles` that are of this type. They must all be live.
    pub(super) fn release(&mut self, catalog: &mut Catalog, handles: &Range) -> Result<()> {
        let mut position = 0;
        while let Some(block) = self.blocks.get_mut(position) {
            let rows: Vec<_> =
                handles.within(block.handles()).map(|run| block.rows_of(run)).collect();
            if rows.is_empty() || block.release(catalog, &rows)? {
                position += 1;
            } else {
                self.blocks.remove(position);
            }
        }
        self.recount_room();
        Ok(())
    }

    /// Changes the layout of the block that starts at `start`, whose arrays the caller rewrites.
    pub fn set_layout(&mut self, start: u64, layout: Layout) {
        self.blocks
            .iter_mut()
            .filter(|block| block.start() == start)
            .for_each(|block| block.set_layout(layout));
        self.recount_room();
    }

    pub(super) fn save(&mut self, catalog: &mut Catalog) -> Result<()> {
        self.blocks.iter_mut().try_for_each(|block| block.save(catalog))
    }
}
