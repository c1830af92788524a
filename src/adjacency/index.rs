//! The index as it was built: for each vertex or face, the elements that list it, in handle order.
//!
//! Elements are held as numbers, which take half the bytes of handles. A stored index is read in
//! place, and a lookup checks only the blocks of the file that it touches.

use std::borrow::Cow;
use std::ops::Range;

use super::invert::{Plan, Segment, WINDOW_BITS, Window};
use super::{TABLE, malformed};
use crate::error::Result;
use crate::handle::{EntityType, Handle};
use crate::hint::prefetch;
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
    /// The numbering of the only segment, if there is just one and entries are single words.
    sole_shape: Option<(EntityType, u64)>,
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
        let (entry_words, segments) =
            (entry_words.ok_or_else(malformed)?, catalog.get_slice(SEGMENTS)?);
        Ok(Self {
            entry_words,
            sole_shape: sole_shape(segments, entry_words),
            segments: segments.into(),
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
            sole_shape: sole_shape(&plan.segments, plan.entry_words),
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

    /// The window of a part, and the position of the part's first offset.
    #[inline(always)]
    fn place_of(&self, part: Handle) -> Option<(&Window, usize)> {
        let place = part.index() % (1 << WINDOW_BITS);
        let window = self.window(part).filter(|window| place < window.parts)?;
        // Whatever damage makes of such sums is refused when they are used as a range.
        Some((window, window.first_offset.wrapping_add(place) as usize))
    }

    /// Where the entries of a part lie, in words.
    #[inline(always)]
    fn words_of(&self, part: Handle) -> Result<Range<usize>> {
        let Some((window, at)) = self.place_of(part) else { return Ok(0..0) };
        let &[start, end] = self.offsets.get(at..at.wrapping_add(2))? else {
            return Err(malformed());
        };
        let word = |offset: u32| {
            (window.first_entry.wrapping_add(offset.into()) as usize).wrapping_mul(self.entry_words)
        };
        Ok(word(start)..word(end))
    }

    /// Starts loading the offsets of a part that will be asked about much later, and the entries of
    /// one that will be asked about sooner, whose offsets should by now have arrived.
    #[inline]
    pub fn prefetch(&self, later: Handle, sooner: Handle) {
        let (Words::Plain(offsets), Words::Plain(entries)) = (&self.offsets, &self.entries) else {
            return;
        };
        if let Some((_, at)) = self.place_of(later) {
            prefetch(offsets, at);
        }
        if let Ok(words) = self.words_of(sooner) {
            prefetch(entries, words.start);
            prefetch(entries, words.end.wrapping_sub(1));
        }
    }

    /// Appends the elements of a dimension that listed `part`, in handle order, each once.
    #[inline(always)]
    pub fn users(&self, part: Handle, dimension: u8, found: &mut Vec<Handle>) -> Result<()> {
        let words = self.entries.get(self.words_of(part)?)?;
        // One shape, and no element that lists the part twice, is nearly every case.
        if let Some((shape, shift)) = self.sole_shape
            && words
                .iter()
                .zip(words.get(1..).unwrap_or_default())
                .fold(true, |all, (a, b)| all & (a != b))
        {
            if shape.dimension() == Some(dimension) {
                found.extend(
                    words.iter().map(|&at| Handle::wrapping(shape, shift.wrapping_add(at.into()))),
                );
            }
            return Ok(());
        }
        self.decode_words(words, dimension, found)
    }

    #[inline(never)]
    fn decode_words(&self, words: &[u32], dimension: u8, found: &mut Vec<Handle>) -> Result<()> {
        if self.entry_words == 1 {
            self.decode(words.iter().map(|&word| word.into()), dimension, found)
        } else {
            let join = |&[low, high]: &[u32; 2]| u64::from(high) << 32 | u64::from(low);
            self.decode(words.as_chunks().0.iter().map(join), dimension, found)
        }
    }

    fn decode(
        &self,
        numbers: impl Iterator<Item = u64>,
        dimension: u8,
        found: &mut Vec<Handle>,
    ) -> Result<()> {
        let (mut end, mut wanted, mut previous) = (0, None, None);
        for number in numbers.filter(|&number| previous.replace(number) != Some(number)) {
            if number >= end {
                let at = self.segments.partition_point(|segment| segment.end_number <= number);
                let segment = self.segments.get(at).ok_or_else(malformed)?;
                end = segment.end_number;
                wanted = Some(segment.numbering().ok_or_else(malformed)?)
                    .filter(|(shape, _)| shape.dimension() == Some(dimension));
            }
            if let Some((shape, shift)) = wanted {
                found.push(Handle::wrapping(shape, shift.wrapping_add(number)));
            }
        }
        Ok(())
    }
}

impl Segment {
    /// The shape of the elements, and what takes a number to the index of its element.
    fn numbering(&self) -> Option<(EntityType, u64)> {
        let first = Handle::from_bits(self.first_handle)?;
        Some((first.entity_type(), first.index().wrapping_sub(self.first_number)))
    }
}

fn sole_shape(segments: &[Segment], entry_words: usize) -> Option<(EntityType, u64)> {
    match segments {
        [only] if entry_words == 1 => only.numbering(),
        _ => None,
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
