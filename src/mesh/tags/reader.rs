//! Reading a dense tag by handle at the speed of a slice.

use super::spec::{Tag, Value};
use super::{Tags, dense};
use crate::error::Result;
use crate::handle::Handle;
use crate::sequence::flags::Mask;

#[derive(Clone)]
struct BlockValues<'a, T> {
    /// The bits of the first handle.
    start: u64,
    rows: usize,
    values: &'a [T],
    /// From one row to the next; zero where `values` is the default, standing in for all rows.
    step: usize,
    unreadable: Mask,
}

impl<'a, T> BlockValues<'a, T> {
    #[inline]
    fn get(&self, entity: Handle, components: usize) -> Option<&'a [T]> {
        let row = entity.to_bits().wrapping_sub(self.start) as usize;
        if row >= self.rows || !self.unreadable.is_clear(row) {
            return None;
        }
        self.values.get(row * self.step..row * self.step + components)
    }
}

/// A dense tag whose checksums have all been checked, for fast reading in any order.
///
/// `N` is the number of components, which as a constant makes a read one bounds check and one load.
#[derive(Clone)]
pub struct TagReader<'a, T, const N: usize> {
    /// The largest block that has values, which is tried first: its first handle and its rows.
    start: u64,
    rows: &'a [[T; N]],
    unreadable: Mask,
    blocks: Vec<BlockValues<'a, T>>,
}

impl<'a> Tags<'a> {
    /// Checks all values of a dense tag of `N` components once, for many reads by handle.
    pub fn reader<T: Value, const N: usize>(self, tag: Tag<T>) -> Result<TagReader<'a, T, N>> {
        let (info, catalog) = (self.0.tag_info(tag.0)?, &self.0.catalog);
        let (array, default) = (info.array()?, self.default_of(tag)?);
        if array.stride != N * size_of::<T>() {
            return Err(info.mismatch(&format!("a reader of {N} components was asked for")));
        }
        let mut reader =
            TagReader { start: 0, rows: &[], unreadable: Mask::default(), blocks: Vec::new() };
        for block in self.0.sequences.blocks() {
            let (values, step) = match (dense::column(catalog, block, &array)?, default) {
                (Some(_), _) => (self.slice(tag, block.handles())?, N),
                (None, Some(default)) => (default, 0),
                (None, None) => continue,
            };
            let (start, rows) = (block.handles().first().to_bits(), block.used());
            let unreadable = match default {
                Some(_) => block.holes(catalog)?.mask(rows, true),
                None => dense::presence(catalog, block, info.id)?.mask(rows, false),
            };
            if step > 0 && rows > reader.rows.len() {
                (reader.start, reader.rows, reader.unreadable) =
                    (start, values.as_chunks().0, unreadable.clone());
            }
            reader.blocks.push(BlockValues { start, rows, values, step, unreadable });
        }

        Ok(reader)
    }
}

impl<'a, T, const N: usize> TagReader<'a, T, N> {
    /// An entity's value, or else the default. `None` if there is neither, or no such entity.
    #[inline]
    pub fn get(&self, entity: Handle) -> Option<&'a [T; N]> {
        let row = entity.to_bits().wrapping_sub(self.start) as usize;
        let found = if self.unreadable.is_empty() {
            self.rows.get(row)
        } else {
            self.unreadable.pick(self.rows, row)
        };
        found.or_else(|| Self::search(&self.blocks, entity))
    }

    #[cold]
    fn search(blocks: &[BlockValues<'a, T>], entity: Handle) -> Option<&'a [T; N]> {
        let after = blocks.partition_point(|block| block.start <= entity.to_bits());
        blocks.get(after.checked_sub(1)?)?.get(entity, N)?.try_into().ok()
    }
}

impl<T, const N: usize> std::fmt::Debug for TagReader<'_, T, N> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("TagReader").field("components", &N).finish()
    }
}
