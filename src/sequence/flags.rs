//! One flag per entity of a block, in a column that is tiny when the set flags come first.
//!
//! The column is a count, then a bitmap of exceptions: flag `i` is `(i < count) != bit i`. Words
//! past the end of the column are zero, so it grows only as far as its last exception.

use std::ops::Range;

use crate::error::Result;
use crate::storage::{Catalog, ColumnId};

#[derive(Clone, Copy, Default)]
pub(crate) struct Flags<'a> {
    leading: usize,
    exceptions: &'a [u64],
}

/// Whether a bit is set. Those past the end are not.
#[inline]
pub(crate) fn is_set(words: &[u64], bit: usize) -> bool {
    words.get(bit / 64).is_some_and(|word| word >> (bit % 64) & 1 == 1)
}

/// The bits of word `word` that lie below position `end`.
#[inline]
fn below(end: usize, word: usize) -> u64 {
    match end.saturating_sub(word * 64) {
        64.. => u64::MAX,
        bits => (1 << bits) - 1,
    }
}

impl<'a> Flags<'a> {
    pub fn read(catalog: &'a Catalog, id: ColumnId) -> Result<Self> {
        Ok(match catalog.read::<u64>(id, 0..catalog.len(id) / 8)? {
            [leading, exceptions @ ..] => Self { leading: *leading as usize, exceptions },
            [] => Self::default(),
        })
    }

    /// A bit for each of the first `len` flags that is `value`, for [`is_set`]. Empty if none is.
    pub fn to_bits(self, len: usize, value: bool) -> Vec<u64> {
        let end = if self.find(0..len, value) < len { len } else { 0 };
        let word = |at| below(self.leading, at) ^ self.exceptions.get(at).copied().unwrap_or(0);
        (0..end.div_ceil(64)).map(|at| if value { word(at) } else { !word(at) }).collect()
    }

    #[inline]
    pub fn get(&self, index: usize) -> bool {
        (index < self.leading) != is_set(self.exceptions, index)
    }

    /// The first position in `within` whose flag is `value`, or else the end.
    fn find(&self, within: Range<usize>, value: bool) -> usize {
        let mut at = within.start;
        while at < within.end {
            let word = at / 64;
            let Some(exceptions) = self.exceptions.get(word) else {
                return match (at < self.leading, value) {
                    (true, false) => self.leading.min(within.end),
                    (false, true) => within.end,
                    _ => at,
                };
            };
            let flags = below(self.leading, word) ^ exceptions;
            match (if value { flags } else { !flags }) >> (at % 64) {
                0 => at = (word + 1) * 64,
                found => return within.end.min(at + found.trailing_zeros() as usize),
            }
        }
        within.end
    }

    /// The first position in `within` whose flag is set, or else the end.
    pub fn first(&self, within: Range<usize>) -> usize {
        self.find(within, true)
    }

    /// The maximal runs in `within` whose flags are `value`.
    pub fn runs(
        self,
        within: Range<usize>,
        value: bool,
    ) -> impl Iterator<Item = Range<usize>> + 'a {
        let mut at = within.start;
        std::iter::from_fn(move || {
            let start = self.find(at..within.end, value);
            at = self.find(start..within.end, !value);
            (start < at).then_some(start..at)
        })
    }
}

#[inline]
fn word(catalog: &Catalog, id: ColumnId, index: usize) -> Result<u64> {
    if index < catalog.len(id) / 8 { catalog.value(id, index) } else { Ok(0) }
}

/// One flag, reading no more than it must.
#[inline]
pub(crate) fn get(catalog: &Catalog, id: ColumnId, index: usize) -> Result<bool> {
    let exception = word(catalog, id, 1 + index / 64)? >> (index % 64) & 1 == 1;
    Ok(((index as u64) < word(catalog, id, 0)?) != exception)
}

/// Sets or clears a range of flags. Edits only the words that change.
pub(crate) fn set(
    catalog: &mut Catalog,
    id: ColumnId,
    range: Range<usize>,
    value: bool,
) -> Result<()> {
    let mut leading = word(catalog, id, 0)? as usize;
    if value && range.contains(&leading) {
        leading = range.end;
        catalog.grow(id, 8)?;
        catalog.write(id, 0, &[leading as u64])?;
    }
    let no_exceptions = if value { range.end <= leading } else { range.start >= leading };
    let stored = (catalog.len(id) / 8).saturating_sub(1);
    let end =
        if no_exceptions { stored.min(range.end.div_ceil(64)) } else { range.end.div_ceil(64) };
    for index in range.start / 64..end {
        let mask = below(range.end, index) & !below(range.start, index);
        let wanted = if value { !below(leading, index) } else { below(leading, index) };
        let old = word(catalog, id, 1 + index)?;
        let new = old & !mask | wanted & mask;
        if new != old {
            if catalog.len(id) < 8 * (2 + index) {
                catalog.grow(id, (8 * (1 + end)).next_power_of_two())?;
            }
            catalog.write(id, 1 + index, &[new])?;
        }
    }
    Ok(())
}
