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
    Unchecked(&'a Catalog, ColumnId),
    Plain(Cow<'a, [u32]>),
}

#[inline(never)]
fn read(catalog: &Catalog, column: ColumnId, words: Range<usize>) -> Result<&[u32]> {
    catalog.read(column, words).map_err(|error| error.within("adjacency"))
}

impl Words<'_> {
    #[inline(always)]
    fn get(&self, words: Range<usize>) -> Result<&[u32]> {
        match self {
            Self::Unchecked(catalog, column) => read(catalog, *column, words),
            Self::Plain(all) => all.get(words).ok_or_else(malformed),
        }
    }

    fn check_all(&mut self) -> Result<()> {
        if let Self::Unchecked(catalog, column) = *self {
            *self = Self::Plain(read(catalog, column, 0..catalog.len(column) / 4)?.into());
        }
        Ok(())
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
            offsets: Words::Unchecked(catalog, catalog.column(OFFSETS)?),
            entries: Words::Unchecked(catalog, catalog.column(ENTRIES)?),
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
            offsets: Words::Plain(offsets.into()),
            entries: Words::Plain(entries.into()),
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

    pub fn check_all(&mut self) -> Result<()> {
        self.offsets.check_all()?;
        self.entries.check_all()
    }

    /// The entries of a part, as words.
    #[inline(always)]
    fn entries_of(&self, part: Handle) -> Result<&[u32]> {
        let place = part.index() % (1 << WINDOW_BITS);
        let Some(window) = self.window(part).filter(|window| place < window.parts) else {
            return Ok(&[]);
        };
        // Whatever damage makes of these sums is refused when it is used as a range.
        let at = window.first_offset.wrapping_add(place) as usize;
        let &[start, end] = self.offsets.get(at..at.wrapping_add(2))? else {
            return Err(malformed());
        };
        let word = |offset: u32| {
            (window.first_entry.wrapping_add(offset.into()) as usize).wrapping_mul(self.entry_words)
        };
        self.entries.get(word(start)..word(end))
    }

    /// Brings the entries of some parts into the processor's cache. The loop is so short that the
    /// waits for memory overlap, which they do not in a run of whole queries.
    pub fn fetch(&self, parts: &[Handle]) {
        let ends = |&part| {
            let words = self.entries_of(part).ok()?;
            Some(words.first()? ^ words.last()?)
        };
        std::hint::black_box(parts.iter().filter_map(ends).fold(0, u32::wrapping_add));
    }

    /// Appends the elements of a dimension that listed `part`, in handle order, each as often as it did.
    #[inline(always)]
    pub fn users(&self, part: Handle, dimension: u8, found: &mut Vec<Handle>) -> Result<()> {
        let words = self.entries_of(part)?;
        if self.entry_words == 1 {
            self.decode(words, u64::from, dimension, found)
        } else {
            let join = |[low, high]: [u32; 2]| u64::from(high) << 32 | u64::from(low);
            self.decode(words.as_chunks().0, join, dimension, found)
        }
    }

    #[inline(always)]
    fn decode<E: Copy>(
        &self,
        mut entries: &[E],
        number: impl Fn(E) -> u64,
        dimension: u8,
        found: &mut Vec<Handle>,
    ) -> Result<()> {
        while let (Some(&first), Some(&last)) = (entries.first(), entries.last()) {
            let at = match self.segments.len() {
                1 => 0,
                _ => self.segments.partition_point(|segment| segment.end_number <= number(first)),
            };
            let segment = self.segments.get(at).ok_or_else(malformed)?;
            let is_own = |entry: E| number(entry) < segment.end_number;
            let count = match is_own(last) {
                true => entries.len(),
                false => entries.iter().take_while(|&&entry| is_own(entry)).count(),
            };
            let start = Handle::from_bits(segment.first_handle).filter(|_| count > 0);
            let (start, own) = (start.ok_or_else(malformed)?, &entries[..count]);
            let (shape, shift) =
                (start.entity_type(), start.index().wrapping_sub(segment.first_number));
            if shape.dimension() == Some(dimension) {
                found.extend(
                    own.iter().map(|&at| Handle::new(shape, number(at).wrapping_add(shift))),
                );
            }
            entries = &entries[count..];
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
