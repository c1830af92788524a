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

/// Flags as plain bits, for the tightest loops. It is empty where no bit is set.
#[derive(Clone, Default)]
pub(crate) struct Mask(Vec<u64>);

impl Mask {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// A row whose bit is clear, with one bounds check for both. Gives none of the last rows that
    /// do not fill a word.
    #[inline]
    pub fn pick<'a, T>(&self, rows: &'a [T], index: usize) -> Option<&'a T> {
        let groups = rows.as_chunks::<64>().0;
        let both = groups.len().min(self.0.len());
        let (group, word) = (groups[..both].get(index / 64)?, self.0[..both][index / 64]);
        (word >> (index % 64) & 1 == 0).then(|| &group[index % 64])
    }

    #[inline]
    pub fn is_clear(&self, index: usize) -> bool {
        self.0.get(index / 64).is_none_or(|word| word >> (index % 64) & 1 == 0)
    }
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

    /// A mask with a bit set for each of the first `len` flags that is `value`.
    pub fn mask(&self, len: usize, value: bool) -> Mask {
        let end = self.runs(0..len, value).next().map_or(0, |_| len);
        let word =
            |word| below(self.leading, word) ^ self.exceptions.get(word).copied().unwrap_or(0);
        Mask((0..end.div_ceil(64)).map(|at| if value { word(at) } else { !word(at) }).collect())
    }

    #[inline]
    pub fn get(&self, index: usize) -> bool {
        let exception =
            self.exceptions.get(index / 64).is_some_and(|word| word >> (index % 64) & 1 == 1);
        (index < self.leading) != exception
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
