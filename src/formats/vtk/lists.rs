//! Lists of indices, such as the points of each cell: their two spellings, decoded and checked.

use super::array::Array;
use crate::error::{Error, Result};
use crate::formats::spool::{Plain, Scratch, Spool};

/// Lists of indices, as a file spells them.
#[derive(Clone)]
pub(super) enum Lists<'a> {
    /// Each of `count` lists follows its length.
    Counted { count: usize, items: Array<'a> },
    /// `ends` has the end of each list, after a 0 if `from_zero`.
    Offsets { count: usize, items: Array<'a>, ends: Box<Array<'a>>, from_zero: bool },
}

/// Reads `count` integers that must fit `T`.
pub(super) fn spooled<T: Plain + TryFrom<i64> + Default>(
    array: &Array,
    count: usize,
    what: &str,
    scratch: &Scratch,
) -> Result<Spool<T>> {
    let (mut spool, mut narrow) = (scratch.spool(), Vec::new());
    array.integers(count, |first, values| {
        if let Some(bad) = values.iter().position(|&value| T::try_from(value).is_err()) {
            return Err(array.error_at(first + bad, format!("{} is not {what}", values[bad])));
        }
        narrow.clear();
        narrow.extend(values.iter().map(|&value| T::try_from(value).unwrap_or_default()));
        spool.extend(&narrow)
    })?;
    spool.read()?;
    Ok(spool)
}

/// Decoded [`Lists`]. The bounds never fall, and none is past the items.
pub(super) struct Table<'p, 'a> {
    pub(super) items: Spool<u32>,
    /// 0, then the end of each list.
    pub(super) bounds: Spool<usize>,
    /// 1 if each list starts with its length.
    pub(super) lead: usize,
    pub(super) source: &'p Array<'a>,
}

impl<'p, 'a> Table<'p, 'a> {
    /// With `gaps`, an end of -1 stands for an empty list.
    pub(super) fn read(lists: &'p Lists<'a>, gaps: bool, scratch: &Scratch) -> Result<Self> {
        let (Lists::Counted { count, items: source } | Lists::Offsets { count, items: source, .. }) =
            lists;
        let items: Spool<u32> = spooled(source, source.len, "an index", scratch)?;
        let (mut bounds, mut end) = (scratch.spool(), 0);
        bounds.push(0)?;
        if let Lists::Offsets { ends, from_zero, .. } = lists {
            let mut checked = Vec::new();
            let wanted = count.saturating_add(usize::from(*from_zero && *count > 0));
            ends.integers(wanted, |first, values| {
                checked.clear();
                for (index, &value) in (first..).zip(values) {
                    let leading = *from_zero && index == 0;
                    let most = if leading { 0 } else { source.len };
                    match usize::try_from(value) {
                        Ok(next) if (end..=most).contains(&next) => end = next,
                        Err(_) if gaps && value == -1 => {}
                        _ => {
                            let message =
                                format!("the offset {value} is not within {end}..={most}");
                            return Err(ends.error_at(index, message));
                        }
                    }
                    checked.extend((!leading).then_some(end));
                }
                bounds.extend(&checked)
            })?;
        } else {
            for _ in 0..*count {
                let next = items.as_read().get(end).map(|&length| end + 1 + length as usize);
                let overrun =
                    || format!("{count} cells need more than the {} values declared", source.len);
                end = next
                    .filter(|&next| next <= source.len)
                    .ok_or_else(|| source.error_at(end, overrun()))?;
                bounds.push(end)?;
            }
        }
        if end < source.len && !gaps {
            let message = format!("{count} cells take {end} values, but there are {}", source.len);
            return Err(source.error_at(end, message));
        }
        bounds.read()?;
        Ok(Self { items, bounds, lead: matches!(lists, Lists::Counted { .. }).into(), source })
    }

    pub(super) fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    pub(super) fn get(&self, list: usize) -> Option<&[u32]> {
        let bounds = self.bounds.as_read();
        self.items.as_read().get(bounds.get(list)? + self.lead..*bounds.get(list + 1)?)
    }

    /// Places an error at the start of a list.
    pub(super) fn blame(&self, list: usize, message: impl std::fmt::Display) -> Error {
        let start = self.bounds.as_read().get(list).copied().unwrap_or(0);
        self.source.error_at(start, format!("cell {list}: {message}"))
    }
}
