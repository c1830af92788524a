//! The index as it was built: for each vertex or face, the elements that list it, in handle order.
//!
//! Elements are held as numbers, which take half the bytes of handles. A stored index is read in
//! place, and a lookup checks only the blocks of the file that it touches.

use std::borrow::Cow;
use std::ops::Range;

use super::invert::{Plan, Segment, WINDOW_BITS, Window};
use super::{TABLE, malformed};
use crate::error::Result;
use crate::handle::Handle;
use crate::mesh::Mesh;
use crate::storage::{Catalog, ColumnId, reserved};

const ENTRY_WORDS: &[u8] = &[TABLE, b'H'];
const SEGMENTS: &[u8] = &[TABLE, b'S'];
const WINDOWS: &[u8] = &[TABLE, b'W'];
const OFFSETS: &[u8] = &[TABLE, b'O'];
const ENTRIES: &[u8] = &[TABLE, b'E'];

enum Words<'a> {
    Stored(&'a Catalog, ColumnId),
    Memory(Vec<u32>),
}

impl Words<'_> {
    #[inline]
    fn get(&self, words: Range<usize>) -> Result<&[u32]> {
        match self {
            Self::Stored(catalog, column) => {
                catalog.read(*column, words).map_err(|error| error.within("adjacency"))
            }
            Self::Memory(all) => all.get(words).ok_or_else(malformed),
        }
    }
}

pub(super) struct Index<'a> {
    entry_words: usize,
    segments: Cow<'a, [Segment]>,
    windows: Cow<'a, [Window]>,
    offsets: Words<'a>,
    entries: Words<'a>,
}

pub(super) fn store(mesh: &mut Mesh) -> Result<()> {
    let plan = Plan::new(mesh)?;
    let mut offsets = mesh.catalog.stream(4 * plan.offset_count())?;
    let mut entries = mesh.catalog.stream(plan.entry_count.saturating_mul(4 * plan.entry_words))?;
    let windows = plan.invert(mesh, |own_offsets, own_entries| {
        offsets.write(own_offsets)?;
        entries.write(own_entries)
    })?;
    let catalog = &mut mesh.catalog;
    catalog.attach(OFFSETS, offsets)?;
    catalog.attach(ENTRIES, entries)?;
    catalog.put(WINDOWS, &windows[..])?;
    catalog.put(SEGMENTS, &plan.segments[..])?;
    catalog.put(ENTRY_WORDS, &(plan.entry_words as u64))
}

/// The size of the stored entries in `u32` words.
pub(super) fn stored_words(mesh: &Mesh) -> Result<u64> {
    Ok(mesh.catalog.len(mesh.catalog.column(ENTRIES)?) as u64 / 4)
}

impl<'a> Index<'a> {
    pub fn open(mesh: &'a Mesh) -> Result<Self> {
        let catalog = &mesh.catalog;
        let entry_words = catalog.get_record(ENTRY_WORDS)?.filter(|words| (1..=2).contains(words));
        Ok(Self {
            entry_words: entry_words.ok_or_else(malformed)?,
            segments: catalog.get_slice(SEGMENTS)?.into(),
            windows: catalog.get_slice(WINDOWS)?.into(),
            offsets: Words::Stored(catalog, catalog.column(OFFSETS)?),
            entries: Words::Stored(catalog, catalog.column(ENTRIES)?),
        })
    }

    pub fn in_memory(mesh: &Mesh) -> Result<Self> {
        Self::from_plan(mesh, Plan::new(mesh)?)
    }

    fn from_plan(mesh: &Mesh, plan: Plan) -> Result<Self> {
        let mut offsets = reserved(plan.offset_count() as u64)?;
        let mut entries = reserved(plan.entry_count.saturating_mul(plan.entry_words) as u64)?;
        let windows = plan.invert(mesh, |own_offsets, own_entries| {
            offsets.extend_from_slice(own_offsets);
            entries.extend_from_slice(own_entries);
            Ok(())
        })?;
        Ok(Self {
            entry_words: plan.entry_words,
            segments: plan.segments.into(),
            windows: windows.into(),
            offsets: Words::Memory(offsets),
            entries: Words::Memory(entries),
        })
    }

    #[inline]
    fn window(&self, part: Handle) -> Option<&Window> {
        let key = part.to_bits() >> WINDOW_BITS;
        // Where every window of vertices is in use, none has to be searched for.
        let guess = self.windows.get((part.index() >> WINDOW_BITS) as usize);
        guess.filter(|window| window.key == key).or_else(|| {
            self.windows.get(self.windows.binary_search_by_key(&key, |window| window.key).ok()?)
        })
    }

    /// Appends the elements of a dimension that listed `part`, each once, in handle order.
    #[inline]
    pub fn users(&self, part: Handle, dimension: u8, found: &mut Vec<Handle>) -> Result<()> {
        let place = part.index() % (1 << WINDOW_BITS);
        let Some(window) = self.window(part).filter(|window| place < window.parts) else {
            return Ok(());
        };
        let at = window.first_offset.saturating_add(place) as usize;
        let &[start, end] = self.offsets.get(at..at.saturating_add(2))? else {
            return Err(malformed());
        };
        let [start, end] = [start, end].map(|offset| {
            (window.first_entry.saturating_add(offset.into()) as usize)
                .saturating_mul(self.entry_words)
        });
        let words = self.entries.get(start..end)?;
        if self.entry_words == 1 {
            self.decode(words.iter().map(|&number| number.into()), dimension, found)
        } else {
            let join = |&[low, high]: &[u32; 2]| u64::from(high) << 32 | u64::from(low);
            self.decode(words.as_chunks().0.iter().map(join), dimension, found)
        }
    }

    #[inline]
    fn decode(
        &self,
        numbers: impl Iterator<Item = u64>,
        dimension: u8,
        found: &mut Vec<Handle>,
    ) -> Result<()> {
        let (mut within, mut first, mut previous) = (0..0, None, u64::MAX);
        for number in numbers {
            if !within.contains(&number) {
                let at = self.segments.partition_point(|segment| segment.end_number <= number);
                let segment = self.segments.get(at).ok_or_else(malformed)?;
                let handle = Handle::from_bits(segment.first_handle).ok_or_else(malformed)?;
                within = segment.first_number..segment.end_number;
                first = Some((handle.entity_type(), handle.index().wrapping_sub(within.start)))
                    .filter(|(shape, _)| shape.dimension() == Some(dimension));
            }
            if let Some((shape, shift)) = first
                && number != previous
            {
                found.push(Handle::new(shape, number.wrapping_add(shift)));
            }
            previous = number;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_of_two_words_give_the_same_elements_as_entries_of_one() {
        let folder = tempfile::tempdir().unwrap();
        let store = crate::Store::create(folder.path().join("box.mstore")).unwrap();
        let mut tx = store.transaction().unwrap();
        crate::generate::hex_box(&mut tx, [3, 2, 2]).unwrap();
        let mut plan = Plan::new(&tx).unwrap();
        plan.entry_words = 2;
        plan.segments[0].first_number += 5 << 32;
        plan.segments[0].end_number += 5 << 32;
        let indexes = [Index::in_memory(&tx).unwrap(), Index::from_plan(&tx, plan).unwrap()];
        let [narrow, wide] = indexes.map(|index| {
            let mut found = Vec::new();
            (0..36).for_each(|vertex| index.users(Handle::vertex(vertex), 3, &mut found).unwrap());
            found
        });
        assert_eq!(narrow.len(), 12 * 8);
        assert_eq!(narrow, wide);
    }
}
