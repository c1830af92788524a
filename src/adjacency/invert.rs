//! Turning connectivity inside out: from the parts of each element to the elements of each part.
//!
//! Parts are cut into windows of consecutive handles. One pass finds the elements that reach into
//! each window; then each window is sorted by counting, alone and within the processor's cache. The
//! result leaves window by window, so memory stays small, and no order depends on the threads.

use std::collections::BTreeMap;
use std::ops::Range;

use foldhash::HashMap;
use rayon::prelude::*;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::part_base;
use crate::error::{Error, Result};
use crate::handle::{Handle, Run};
use crate::mesh::{Block, Mesh, VertexIndex};
use crate::threads;

/// A window holds the parts whose handles agree above this bit.
pub(super) const WINDOW_BITS: u32 = 16;
/// Elements whose windows are found together.
const TILE: usize = 64;

/// A block's rows, numbered on from those of the block before.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Segment {
    pub first_handle: u64,
    pub first_number: u64,
    pub end_number: u64,
}

/// Where a window's offsets and entries lie.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Window {
    pub key: u64,
    pub parts: u64,
    pub first_offset: u64,
    pub first_entry: u64,
}

/// The elements that reach into each window, as a segment and rows in it.
type Reach = Vec<(usize, Range<usize>)>;

/// What is known before any window is sorted, which is enough to size the result.
pub(super) struct Plan {
    pub segments: Vec<Segment>,
    /// The `u32` words in an entry: 1, or 2 once the elements' numbers need them.
    pub entry_words: usize,
    pub entry_count: usize,
    windows: Vec<(Window, Reach)>,
}

/// The blocks that the index covers.
fn stored_blocks(mesh: &Mesh) -> Vec<Block<'_>> {
    mesh.element_blocks().filter(|block| !block.is_implicit()).collect()
}

fn reach<I: VertexIndex>(
    block: Block<'_>,
    segment: usize,
    elements: Run,
) -> Result<HashMap<u64, Reach>> {
    let (width, base) = (block.width(), part_base(block.entity_type()));
    let window_of = |part: I| part.into().wrapping_add(base) >> WINDOW_BITS;
    let mut found: HashMap<u64, Reach> = HashMap::default();
    let mut note = |window: u64, rows: Range<usize>| {
        let reach = found.entry(window).or_default();
        match reach.last_mut() {
            Some((_, last)) if last.end >= rows.start => last.end = rows.end,
            _ => reach.push((segment, rows)),
        }
    };
    let tiles = block.mesh.connectivity::<I>(elements)?.chunks(TILE * width);
    for (first, tile) in block.data.rows_of(elements).step_by(TILE).zip(tiles) {
        let (least, greatest) =
            tile.iter().fold((tile[0], tile[0]), |(low, high), &at| (low.min(at), high.max(at)));
        let windows = window_of(least)..window_of(greatest) + 1;
        if windows.end.wrapping_sub(windows.start) <= 2 {
            windows.for_each(|window| note(window, first..first + tile.len() / width));
            continue;
        }
        for (row, parts) in (first..).zip(tile.chunks(width)) {
            let windows = parts.chunk_by(|&a, &b| window_of(a) == window_of(b));
            windows.for_each(|parts| note(window_of(parts[0]), row..row + 1));
        }
    }
    Ok(found)
}

impl Plan {
    pub fn new(mesh: &Mesh) -> Result<Self> {
        let (mut segments, mut pieces, mut rows, mut entry_count) = (vec![], vec![], 0, 0_usize);
        for (segment, block) in stored_blocks(mesh).into_iter().enumerate() {
            let (first_handle, first_number) = (block.handles().first().to_bits(), rows);
            rows += block.handles().len();
            segments.push(Segment { first_handle, first_number, end_number: rows });
            // Refuses a block that claims more rows than it has, before anything is sized by it.
            block.element_reader(block.data.used() - 1..block.data.used())?;
            entry_count = entry_count.saturating_add(block.count() as usize * block.width());
            let runs = block.data.sequences(&mesh.catalog)?.flat_map(super::pieces::cut);
            pieces.extend(runs.map(|run| (block, segment, run)));
        }
        let found = pieces.into_par_iter().map(|(block, segment, run)| match block.index_bytes() {
            4 => reach::<u32>(block, segment, run),
            _ => reach::<u64>(block, segment, run),
        });
        let mut by_key: BTreeMap<u64, Reach> = BTreeMap::new();
        for (key, mut reach) in
            threads::run(|| found.collect::<Result<Vec<_>>>())?.into_iter().flatten()
        {
            by_key.entry(key).or_default().append(&mut reach);
        }
        let (mut windows, mut first_offset) = (Vec::new(), 0);
        for (key, reach) in by_key {
            let first = Handle::from_bits(key << WINDOW_BITS).ok_or_else(missing_part)?;
            let end = mesh.sequences.of(first.entity_type()).index_end();
            let parts = end.saturating_sub(first.index()).min(1 << WINDOW_BITS);
            windows.push((Window { key, parts, first_offset, first_entry: 0 }, reach));
            first_offset += parts + 1;
        }
        Ok(Self {
            segments,
            entry_words: if rows <= 1 << 32 { 1 } else { 2 },
            entry_count,
            windows,
        })
    }

    pub fn offset_count(&self) -> usize {
        self.windows.last().map_or(0, |(last, _)| (last.first_offset + last.parts + 1) as usize)
    }

    /// Hands the offsets and entries of each window, in order, to `write`.
    pub fn invert(
        &self,
        mesh: &Mesh,
        mut write: impl FnMut(&[u32], &[u32]) -> Result<()> + Send,
    ) -> Result<Vec<Window>> {
        let blocks = stored_blocks(mesh);
        let sources = blocks.iter().zip(&self.segments).map(|(&block, segment)| {
            let parts = match block.index_bytes() {
                4 => Parts::Narrow(mesh.connectivity(block)?),
                _ => Parts::Wide(mesh.connectivity(block)?),
            };
            let base = part_base(block.entity_type());
            Ok(Source { parts, width: block.width(), base, first_number: segment.first_number })
        });
        let sources: Vec<Source<'_>> = sources.collect::<Result<_>>()?;

        let batch = 2 * threads::count();
        let [mut filling, mut filled] = [(); 2].map(|()| vec![Sorted::default(); batch]);
        let (mut written, mut entries) = (Vec::new(), 0);
        let mut waiting: &[(Window, Reach)] = &[];
        for windows in self.windows.chunks(batch).chain([&[][..]]) {
            let sort = |((window, reach), sorted): (&(Window, Reach), &mut Sorted)| match self
                .entry_words
            {
                1 => sorted.fill::<1>(window, reach, &sources),
                _ => sorted.fill::<2>(window, reach, &sources),
            };
            let (wrote, sorted) = threads::run(|| {
                rayon::join(
                    || {
                        waiting.iter().zip(&filled).try_for_each(|((window, _), sorted)| {
                            written.push(Window { first_entry: entries as u64, ..*window });
                            entries += sorted.entries().len() / self.entry_words;
                            write(&sorted.offsets[..=window.parts as usize], sorted.entries())
                        })
                    },
                    || windows.par_iter().zip(&mut filling).try_for_each(sort),
                )
            });
            wrote.and(sorted)?;
            std::mem::swap(&mut filling, &mut filled);
            waiting = windows;
        }
        if entries == self.entry_count { Ok(written) } else { Err(missing_part()) }
    }
}

fn missing_part() -> Error {
    Error::damaged("an element lists a vertex or face that does not exist")
}

enum Parts<'a> {
    Narrow(&'a [u32]),
    Wide(&'a [u64]),
}

struct Source<'a> {
    parts: Parts<'a>,
    width: usize,
    base: u64,
    first_number: u64,
}

impl Source<'_> {
    /// Visits each part that `rows` list, by its distance from the window's start, with the number
    /// of the element.
    #[inline(always)]
    fn visit(&self, window: &Window, rows: &Range<usize>, mut visit: impl FnMut(usize, u64)) {
        let start = (window.key << WINDOW_BITS).wrapping_sub(self.base);
        let values = rows.start * self.width..rows.end * self.width;
        let numbers = self.first_number + rows.start as u64..;
        macro_rules! visit_all {
            ($parts:expr) => {
                for (number, parts) in numbers.zip($parts[values].chunks_exact(self.width)) {
                    for &part in parts {
                        visit(u64::from(part).wrapping_sub(start) as usize, number);
                    }
                }
            };
        }
        match self.parts {
            Parts::Narrow(parts) => visit_all!(parts),
            Parts::Wide(parts) => visit_all!(parts),
        }
    }
}

/// One window's result. Its memory serves many windows, as fresh pages cost more than the sort.
#[derive(Clone, Default)]
struct Sorted {
    offsets: Vec<u32>,
    words: Vec<u32>,
    used_words: usize,
}

impl Sorted {
    fn entries(&self) -> &[u32] {
        &self.words[..self.used_words]
    }

    fn fill<const WORDS: usize>(
        &mut self,
        window: &Window,
        reach: &Reach,
        sources: &[Source<'_>],
    ) -> Result<()> {
        let most = reach.iter().map(|(segment, rows)| rows.len() * sources[*segment].width);
        if most.sum::<usize>() > u32::MAX as usize {
            return Err(Error::limit("2^16 consecutive vertices have 2^32 uses or more"));
        }
        self.offsets.clear();
        self.offsets.resize(window.parts as usize + 1, 0);
        // Each part's cursor ends where the next part starts, which is that part's offset.
        let cursors = &mut self.offsets[1..];
        for (segment, rows) in reach {
            sources[*segment].visit(window, rows, |part, _| {
                if let Some(count) = cursors.get_mut(part) {
                    *count += 1;
                }
            });
        }
        let total = cursors.iter_mut().fold(0, |sum, count| sum + std::mem::replace(count, sum));
        self.used_words = total as usize * WORDS;
        self.words.resize(self.words.len().max(self.used_words), 0);
        let entries = self.words.as_chunks_mut::<WORDS>().0;
        for (segment, rows) in reach {
            sources[*segment].visit(window, rows, |part, number| {
                if let Some(cursor) = cursors.get_mut(part) {
                    entries[*cursor as usize] =
                        std::array::from_fn(|word| (number >> (32 * word)) as u32);
                    *cursor += 1;
                }
            });
        }
        Ok(())
    }
}
