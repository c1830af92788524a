//! The edits since the index was built, as sorted layers that are each eight times the one before.
//!
//! A layer names the elements that changed and lists what they then used. It hides those elements
//! in all older layers and in the index. The journal becomes one more layer, held in memory.

use std::borrow::Cow;

use super::{TABLE, index, malformed, part_base};
use crate::error::Result;
use crate::handle::{Handle, Range, Run};
use crate::mesh::{Block, Mesh};

const LAYERS: [u8; 2] = [TABLE, b'L'];
const CHANGED: u8 = 0;
const USES: u8 = 1;
/// The most runs and uses in the newest layer, and in one too small to be worth a new index.
const FIRST_SIZE: usize = 512;

pub(super) struct Layer<'a> {
    /// Sorted runs of handle bits.
    changed: Cow<'a, [[u64; 2]]>,
    /// Sorted pairs of a vertex or face and an element that lists it.
    uses: Cow<'a, [[u64; 2]]>,
}

fn key(level: u8, part: u8) -> [u8; 4] {
    [LAYERS[0], LAYERS[1], level, part]
}

/// The stored elements among `changed`, with their blocks. Holes are still in.
fn in_blocks<'a>(mesh: &'a Mesh, changed: &'a Range) -> impl Iterator<Item = (Block<'a>, Run)> {
    let blocks = mesh.element_blocks().filter(|block| !block.is_implicit());
    blocks.flat_map(|block| changed.within(block.handles()).map(move |run| (block, run)))
}

impl<'a> Layer<'a> {
    fn of(mesh: &Mesh, changed: &Range) -> Result<Self> {
        let (mut uses, mut parts) = (Vec::new(), Vec::new());
        for (block, run) in in_blocks(mesh, changed) {
            let (rows, base) = (block.data.rows_of(run), part_base(block.entity_type()));
            let (reader, holes) =
                (block.element_reader(rows.clone())?, block.data.holes(&mesh.catalog)?);
            parts.resize(block.width(), 0);
            for (at, element) in run.iter().enumerate() {
                if !holes.get(rows.start + at) {
                    reader.read(at, &mut parts);
                    uses.extend(parts.iter().map(|at| [at.wrapping_add(base), element.to_bits()]));
                }
            }
        }
        uses.sort_unstable();
        uses.dedup();
        Ok(Self { changed: bits_of(changed).into(), uses: uses.into() })
    }

    fn stored(mesh: &'a Mesh, level: u8) -> Result<Self> {
        let read = |part| mesh.catalog.get_slice(&key(level, part)).map(Cow::from);
        Ok(Self { changed: read(CHANGED)?, uses: read(USES)? })
    }

    fn changed(&self) -> Result<Range> {
        let mut range = Range::new();
        range.append_bits(&self.changed).ok_or_else(malformed)?;
        Ok(range)
    }

    fn size(&self) -> usize {
        self.changed.len() + self.uses.len()
    }

    /// One layer that does the work of this and an older one.
    fn over(self, older: &Layer<'_>) -> Result<Self> {
        let shown = older.uses.iter().filter(|&&[_, element]| !self.hides(element));
        let mut uses: Vec<[u64; 2]> = shown.chain(&*self.uses).copied().collect();
        // The stable sort merges the two sorted halves in linear time.
        uses.sort();
        let changed = bits_of(&(&self.changed()? | &older.changed()?));
        Ok(Self { changed: changed.into(), uses: uses.into() })
    }

    /// Whether what older layers and the index say of an element is out of date.
    #[inline]
    pub fn hides(&self, element: u64) -> bool {
        let at = self.changed.partition_point(|&[_, end]| end <= element);
        self.changed.get(at).is_some_and(|&[start, _]| start <= element)
    }

    pub fn users(&self, part: Handle) -> impl Iterator<Item = Handle> {
        let from = self.uses.partition_point(|&[other, _]| other < part.to_bits());
        let own = self.uses[from..].iter().take_while(move |&&[other, _]| other == part.to_bits());
        own.filter_map(|&[_, element]| Handle::from_bits(element))
    }
}

fn bits_of(range: &Range) -> Vec<[u64; 2]> {
    range.runs().iter().map(|run| run.to_bits()).collect()
}

/// All layers, newest first, given what is in the journal.
pub(super) fn open<'a>(mesh: &'a Mesh, changed: &Range) -> Result<Vec<Layer<'a>>> {
    let mut layers = Vec::new();
    if !changed.is_empty() {
        layers.push(Layer::of(mesh, changed)?);
    }
    for stored in mesh.catalog.keys(&LAYERS)? {
        if let &[_, _, level, CHANGED] = stored {
            layers.push(Layer::stored(mesh, level)?);
        }
    }
    Ok(layers)
}

/// Whether a new index would serve better than one more layer.
pub(super) fn outweighs_index(mesh: &Mesh, changed: &Range) -> Result<bool> {
    if changed.is_empty() {
        return Ok(false);
    }
    let uses = in_blocks(mesh, changed).map(|(block, run)| run.len() * block.width() as u64);
    let mut size = uses.fold(changed.runs().len() as u64, u64::saturating_add);
    for stored in mesh.catalog.keys(&LAYERS)? {
        size = size.saturating_add(mesh.catalog.len(mesh.catalog.column(stored)?) as u64 / 16);
    }
    Ok(size > (index::stored_words(mesh)? / 16).max(4 * FIRST_SIZE as u64))
}

/// Stores the journal's changes as the newest layer.
pub(super) fn store(mesh: &mut Mesh, changed: &Range) -> Result<()> {
    let (mut layer, mut level) = (Layer::of(mesh, changed)?, 0);
    loop {
        layer = layer.over(&Layer::stored(mesh, level)?)?;
        if layer.size() <= FIRST_SIZE << (3 * level) {
            mesh.catalog.put(&key(level, CHANGED), &*layer.changed)?;
            return mesh.catalog.put(&key(level, USES), &*layer.uses);
        }
        mesh.catalog.delete_prefix(&key(level, CHANGED)[..3])?;
        level += 1;
    }
}
