//! Sparse tags of small fixed size: a hash table in one column, read straight from the map.
//!
//! The column is a count for each entity type, then a power of two of slots, each a handle (zero if
//! empty) and a value padded to 8 bytes. Probing is linear, and removal shifts later entries back.

use std::ops::Range;

use zerocopy::IntoBytes;

use super::registry::key;
use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle};
use crate::storage::{Catalog, ColumnId};

pub(super) const TABLE: u8 = b'S';

/// The words before the slots. The first counts all entries, and the others those of each type.
const COUNTS: usize = 16;
const FEWEST_SLOTS: usize = 8;

#[derive(Clone, Copy)]
pub(super) struct Table {
    id: u64,
    column: ColumnId,
    stride: usize,
    /// The words in a slot.
    words: usize,
    slots: usize,
}

impl Table {
    #[inline]
    pub fn open(catalog: &Catalog, id: u64, stride: usize) -> Result<Self> {
        let (column, words) =
            (catalog.column_by_alias([0, id], || key(TABLE, id))?, 1 + stride.div_ceil(8));
        let slots = (catalog.len(column) / 8).saturating_sub(COUNTS) / words;
        if slots != 0 && !(slots >= FEWEST_SLOTS && slots.is_power_of_two()) {
            return Err(Error::damaged("a sparse tag's table has an impossible size"));
        }
        Ok(Self { id, column, stride, words, slots })
    }

    /// Fibonacci hashing of the handle without its last two bits, so that four neighbours share
    /// a cache line or two.
    #[inline]
    fn home(&self, handle: u64) -> usize {
        let spread =
            (handle >> 2).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - self.slots.trailing_zeros());
        (spread ^ (handle & 3)) as usize
    }

    #[inline]
    fn slot(&self, slot: usize) -> Range<usize> {
        COUNTS + slot * self.words..COUNTS + (slot + 1) * self.words
    }

    #[inline]
    fn after(&self, slot: usize) -> usize {
        (slot + 1) & (self.slots - 1)
    }

    /// The slot that has `handle`, or else the empty one where it would go, with its words.
    #[inline]
    fn probe<'a>(&self, catalog: &'a Catalog, handle: u64) -> Result<(usize, &'a [u64])> {
        let mut slot = self.home(handle);
        for _ in 0..self.slots {
            let words: &[u64] = catalog.read(self.column, self.slot(slot))?;
            if words[0] == handle || words[0] == 0 {
                return Ok((slot, words));
            }
            slot = self.after(slot);
        }
        Err(Error::damaged("a sparse tag's table is full"))
    }

    #[inline]
    pub fn get<'a>(&self, catalog: &'a Catalog, handle: Handle) -> Result<Option<&'a [u8]>> {
        if self.slots == 0 {
            return Ok(None);
        }
        let (_, words) = self.probe(catalog, handle.to_bits())?;
        Ok((words[0] != 0).then(|| &words[1..].as_bytes()[..self.stride]))
    }

    /// The number of entries of one type, or of all.
    pub fn count(&self, catalog: &Catalog, entity_type: Option<EntityType>) -> Result<u64> {
        if self.slots == 0 {
            Ok(0)
        } else {
            catalog.value(self.column, entity_type.map_or(0, |t| t as usize))
        }
    }

    fn occupied<'a>(
        &self,
        catalog: &'a Catalog,
    ) -> Result<impl Iterator<Item = &'a [u64]> + use<'a>> {
        let all = if self.slots == 0 {
            &[]
        } else {
            catalog.read(self.column, COUNTS..self.slot(self.slots).start)?
        };
        Ok(all.chunks_exact(self.words).filter(|words: &&[u64]| words[0] != 0))
    }

    /// All entries, in no order.
    pub fn entries<'a>(
        &self,
        catalog: &'a Catalog,
    ) -> Result<impl Iterator<Item = (Handle, &'a [u8])> + use<'a>> {
        let stride = self.stride;
        let entry = move |words: &'a [u64]| {
            Some((Handle::from_bits(words[0])?, &words[1..].as_bytes()[..stride]))
        };
        Ok(self.occupied(catalog)?.filter_map(entry))
    }

    /// Makes room for `more` entries, keeping the table at most two thirds full.
    #[inline]
    pub fn reserve(&mut self, catalog: &mut Catalog, more: usize) -> Result<()> {
        let wanted = (self.count(catalog, None)? as usize).min(self.slots) + more;
        if 3 * wanted > 2 * self.slots {
            self.rebuild(catalog, (wanted * 3).div_ceil(2))
        } else {
            Ok(())
        }
    }

    #[cold]
    fn rebuild(&mut self, catalog: &mut Catalog, slots: usize) -> Result<()> {
        let entries: Vec<u64> = self.occupied(catalog)?.flatten().copied().collect();
        self.slots = slots.next_power_of_two().max(FEWEST_SLOTS).max(2 * self.slots);
        let len = self.slot(self.slots).start;
        catalog.delete(&key(TABLE, self.id))?;
        catalog.grow(self.column, 8 * len)?;
        let table = catalog.edit::<u64>(self.column, 0..len)?;
        for entry in entries.chunks_exact(self.words) {
            let mut slot = self.home(entry[0]);
            while table[self.slot(slot).start] != 0 {
                slot = self.after(slot);
            }
            table[self.slot(slot)].copy_from_slice(entry);
            Self::count_in(table, entry[0], 1);
        }
        Ok(())
    }

    #[inline]
    fn count_in(counts: &mut [u64], handle: u64, change: i64) {
        for at in [0, (handle >> 56) as usize % COUNTS] {
            counts[at] = counts[at].wrapping_add_signed(change);
        }
    }

    /// There must be [room](Self::reserve).
    #[inline]
    pub fn set(&self, catalog: &mut Catalog, handle: Handle, value: &[u8]) -> Result<()> {
        let (slot, words) = self.probe(catalog, handle.to_bits())?;
        if words[0] == 0 {
            Self::count_in(catalog.edit(self.column, 0..COUNTS)?, handle.to_bits(), 1);
        }
        let words = catalog.edit::<u64>(self.column, self.slot(slot))?;
        words[0] = handle.to_bits();
        words[1..].as_mut_bytes()[..self.stride].copy_from_slice(value);
        Ok(())
    }

    pub fn remove(&self, catalog: &mut Catalog, handle: Handle) -> Result<()> {
        if self.get(catalog, handle)?.is_none() {
            return Ok(());
        }
        let (mut gap, _) = self.probe(catalog, handle.to_bits())?;
        Self::count_in(catalog.edit(self.column, 0..COUNTS)?, handle.to_bits(), -1);
        let mut slot = gap;
        for _ in 1..self.slots {
            slot = self.after(slot);
            let entry = catalog.read::<u64>(self.column, self.slot(slot))?.to_vec();
            if entry[0] == 0 {
                break;
            }
            let behind = |from: usize| slot.wrapping_sub(from) & (self.slots - 1);
            if behind(self.home(entry[0])) >= behind(gap) {
                catalog.write(self.column, self.slot(gap).start, &entry)?;
                gap = slot;
            }
        }
        catalog.edit::<u64>(self.column, self.slot(gap))?.fill(0);
        Ok(())
    }
}
