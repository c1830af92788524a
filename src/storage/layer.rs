//! Patch layers: the bytes that edits changed in a column, apart from the column.
//!
//! A layer is a count, that many entries, then the data. Entries are sorted, do not overlap, and
//! each lies within one block of the column. The same bytes serve in memory, log and extent.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::extent::Bytes;
use super::units::{BLOCK, cast};
use crate::error::{Error, Result};

#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Entry {
    /// Where the patch goes in the column.
    offset: u64,
    /// Where its bytes end in the layer's data. They start where the previous entry's end.
    data_end: u64,
}

/// The bytes that a patch takes in a layer, besides its own.
pub(super) const ENTRY: usize = size_of::<Entry>();

/// Bytes and their offset in a column.
pub(super) type Patch<'a> = (usize, &'a [u8]);

#[derive(Clone)]
pub(super) struct Layer(pub Bytes);

fn malformed() -> Error {
    Error::damaged("a patch layer is malformed")
}

/// How many of the newest of some layers to merge: `least`, and then so many more that each is
/// over twice the size of the next.
pub(super) fn crowded(sizes: impl DoubleEndedIterator<Item = usize>, least: usize) -> usize {
    let mut newer = 0;
    let merges = |&(count, size): &(usize, usize)| {
        let is_small = count < least || size <= 2 * newer;
        newer += size;
        is_small
    };
    sizes.rev().enumerate().take_while(merges).count()
}

#[derive(Default)]
struct LayerBuilder {
    entries: Vec<Entry>,
    data: Vec<u8>,
}

impl LayerBuilder {
    pub fn push(&mut self, (offset, bytes): Patch<'_>) {
        self.data.extend_from_slice(bytes);
        self.entries.push(Entry { offset: offset as u64, data_end: self.data.len() as u64 });
    }

    pub fn finish(self) -> Layer {
        let parts = [&self.entries.len().to_le_bytes(), self.entries.as_bytes(), &self.data];
        Layer(Bytes::copy_of(&parts.concat()))
    }
}

impl Layer {
    /// `patches` must be in order, apart, and each within one block.
    pub fn of<'a>(patches: impl IntoIterator<Item = Patch<'a>>) -> Self {
        let mut layer = LayerBuilder::default();
        patches.into_iter().for_each(|patch| layer.push(patch));
        layer.finish()
    }

    pub fn count(&self) -> Result<usize> {
        let count = usize::read_from_bytes(self.0.read(0..8)?).map_err(|_| malformed())?;
        if count > self.0.len() / size_of::<Entry>() { Err(malformed()) } else { Ok(count) }
    }

    fn entry(&self, index: usize) -> Result<Entry> {
        let start = 8 + index * size_of::<Entry>();
        cast(self.0.read(start..start + size_of::<Entry>())?)?
            .first()
            .copied()
            .ok_or_else(malformed)
    }

    fn patch(&self, index: usize, count: usize) -> Result<Patch<'_>> {
        let data = 8 + count * size_of::<Entry>();
        let start = if index == 0 { 0 } else { self.entry(index - 1)?.data_end as usize };
        let Entry { offset, data_end } = self.entry(index)?;
        let bytes =
            self.0.read(data.saturating_add(start)..data.saturating_add(data_end as usize))?;
        if offset as usize % BLOCK + bytes.len() > BLOCK || offset > super::extent::MAX_LEN {
            return Err(malformed());
        }
        Ok((offset as usize, bytes))
    }

    pub fn patches(&self) -> Result<Vec<Patch<'_>>> {
        let count = self.count()?;
        (0..count).map(|index| self.patch(index, count)).collect()
    }

    /// Refuses patches that are out of order or overlap, which a search would pass over.
    pub fn check_order(&self) -> Result<()> {
        let in_order = |pair: &[Patch<'_>]| pair[0].0 + pair[0].1.len() <= pair[1].0;
        if self.patches()?.windows(2).all(in_order) { Ok(()) } else { Err(malformed()) }
    }

    /// One past the last byte patched.
    pub fn end(&self) -> Result<usize> {
        match self.count()? {
            0 => Ok(0),
            count => self.patch(count - 1, count).map(|(offset, bytes)| offset + bytes.len()),
        }
    }

    /// Applies the patches of the blocks from `first` on. Touches `bytes` only where there is a patch.
    pub fn apply(&self, first: usize, bytes: &mut [u8]) -> Result<()> {
        let count = self.count()?;
        let (mut low, mut high) = (0, count);
        while low < high {
            let middle = low.midpoint(high);
            if (self.entry(middle)?.offset as usize) < first * BLOCK {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        for index in low..count {
            let (offset, patch) = self.patch(index, count)?;
            let start = offset.checked_sub(first * BLOCK).ok_or_else(malformed)?;
            if start >= bytes.len() {
                break;
            }
            bytes[start..][..patch.len()].copy_from_slice(patch);
        }
        Ok(())
    }

    /// One layer with the effect of `layers`, which are oldest first.
    pub fn merge(layers: &[Layer]) -> Result<Layer> {
        Self::patches_of(layers).map(Self::merged)
    }

    pub fn patches_of(layers: &[Layer]) -> Result<Vec<Patch<'_>>> {
        let mut patches = Vec::new();
        for layer in layers {
            patches.append(&mut layer.patches()?);
        }
        Ok(patches)
    }

    /// One layer with the effect of `patches`, of which those of one block are oldest first.
    pub fn merged(mut patches: Vec<Patch<'_>>) -> Layer {
        // The sort is stable, so the patches of a block stay in order of age.
        patches.sort_by_key(|(offset, _)| offset / BLOCK);
        let mut merged = LayerBuilder::default();
        let mut canvas = [0; BLOCK];
        for group in patches.chunk_by_mut(|a, b| a.0 / BLOCK == b.0 / BLOCK) {
            for (offset, bytes) in group.iter() {
                canvas[offset % BLOCK..][..bytes.len()].copy_from_slice(bytes);
            }
            group.sort_unstable_by_key(|(offset, _)| *offset);
            let mut spans = group.iter().map(|(at, bytes)| (*at, at + bytes.len())).peekable();
            while let Some((start, mut end)) = spans.next() {
                while let Some((_, further)) = spans.next_if(|&(next, _)| next <= end) {
                    end = end.max(further);
                }
                merged.push((start, &canvas[start % BLOCK..][..end - start]));
            }
        }
        merged.finish()
    }
}
