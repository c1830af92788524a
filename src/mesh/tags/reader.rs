//! Reading a dense tag by handle at the speed of a slice.
//!
//! A row that has no value to show holds the fill. So a row that holds anything else needs no look
//! at the flags, which would be a second wait for memory beside that for the value.

use zerocopy::IntoBytes;

use super::spec::{Tag, Value};
use super::{Tags, dense};
use crate::error::Result;
use crate::handle::Handle;
use crate::sequence::flags::{Flags, is_set};

/// Rows that are looked at to tell whether the fill is a common value.
const SAMPLE: usize = 256;

#[derive(Clone, Copy)]
struct BlockValues<'a, T> {
    /// The bits of the first handle.
    start: u64,
    rows: usize,
    values: &'a [T],
    /// From one row to the next; zero where `values` is the default, standing in for all rows.
    step: usize,
    /// The holes if the tag has a default, and otherwise the rows that have a value.
    flags: Flags<'a>,
    readable_flag: bool,
}

impl<'a, T> BlockValues<'a, T> {
    #[inline(always)]
    fn get<const N: usize>(&self, entity: Handle) -> Option<&'a [T; N]> {
        let row = entity.to_bits().wrapping_sub(self.start) as usize;
        if row >= self.rows || self.flags.get(row) != self.readable_flag {
            return None;
        }
        self.values.get(row * self.step..)?.first_chunk()
    }
}

/// A dense tag whose checksums have all been checked, for fast reading in any order.
///
/// `N` is the number of components, which as a constant makes a read one bounds check and one load.
#[derive(Clone)]
pub struct TagReader<'a, T, const N: usize> {
    /// What takes a handle's bits to its row in the largest block that has values.
    shift: u64,
    /// That block's rows, if few of them start with `suspect`. Were there many, the test for it would
    /// be mispredicted, which costs more than the flags do.
    screened: &'a [[T; N]],
    /// The first component of every row without a value to show.
    suspect: T,
    /// That block's rows in any case, and a bit for each that has no value to show.
    rows: &'a [[T; N]],
    gaps: Vec<u64>,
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
        let mut blocks = Vec::new();
        for block in self.0.sequences.blocks() {
            let (values, step) = match (dense::column(catalog, block, &array)?, default) {
                (Some(_), _) => (self.slice(tag, block.handles())?, N),
                (None, Some(default)) => (default, 0),
                (None, None) => continue,
            };
            let (start, rows) = (block.handles().first().to_bits(), block.used());
            let (flags, readable_flag) = match default {
                Some(_) => (block.holes(catalog)?, false),
                None => (dense::presence(catalog, block, info.id)?, true),
            };
            blocks.push(BlockValues { start, rows, values, step, flags, readable_flag });
        }
        Ok(TagReader::new(
            blocks,
            default.and_then(<[T]>::first).copied().unwrap_or(T::new_zeroed()),
        ))
    }
}

impl<'a, T: Value, const N: usize> TagReader<'a, T, N> {
    fn new(blocks: Vec<BlockValues<'a, T>>, fill: T) -> Self {
        let largest = blocks.iter().copied().max_by_key(|block| block.rows * block.step);
        let mut reader =
            Self { shift: 0, screened: &[], suspect: fill, rows: &[], gaps: Vec::new(), blocks };
        if let Some(block) = largest.filter(|block| block.step > 0) {
            reader.shift = block.start.wrapping_neg();
            reader.rows = block.values.as_chunks().0;
            reader.gaps = block.flags.to_bits(block.rows, !block.readable_flag);
            if reader.gaps.is_empty() {
                // Any value will do, and this is a rare one in every type.
                reader.suspect.as_mut_bytes().fill(0xa5);
            }
            let sample = reader.rows.iter().step_by((block.rows / SAMPLE) | 1);
            if sample.filter(|row| reader.is_suspect(row)).count() <= SAMPLE / 16 {
                reader.screened = reader.rows;
            }
        }
        reader
    }

    #[inline]
    fn is_suspect(&self, row: &[T; N]) -> bool {
        row[..1].as_bytes() == self.suspect.as_bytes()
    }

    /// An entity's value, or else the default. `None` if there is neither, or no such entity.
    #[inline(always)]
    pub fn get(&self, entity: Handle) -> Option<&'a [T; N]> {
        let row = entity.to_bits().wrapping_add(self.shift) as usize;
        if let Some(value) = self.screened.get(row)
            && !self.is_suspect(value)
        {
            return Some(value);
        }
        crate::hint::cold_path();
        match self.rows.get(row) {
            Some(value) => (!is_set(&self.gaps, row)).then_some(value),
            None => Self::search(&self.blocks, entity),
        }
    }

    // A call, however rare, would make the caller's loop keep its floating-point values in memory.
    #[inline(always)]
    fn search(blocks: &[BlockValues<'a, T>], entity: Handle) -> Option<&'a [T; N]> {
        let after = blocks.partition_point(|block| block.start <= entity.to_bits());
        blocks.get(after.checked_sub(1)?)?.get(entity)
    }
}

impl<T, const N: usize> std::fmt::Debug for TagReader<'_, T, N> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("TagReader").field("components", &N).finish()
    }
}
