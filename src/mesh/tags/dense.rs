//! Dense tags: an array in each block that has any value, and flags for the entities that do.
//!
//! An entity without a value has the default in its row, or zeros, so a slice needs no flags.

use std::ops::Range;

use crate::error::Result;
use crate::sequence::flags::{self, Flags};
use crate::sequence::{Array, ArrayId, Part, SequenceData};
use crate::storage::{Catalog, ColumnId};

#[inline]
pub(super) fn presence_column(
    catalog: &Catalog,
    block: &SequenceData,
    id: u64,
) -> Result<ColumnId> {
    block.column(catalog, ArrayId(id), Part::Presence)
}

pub(super) fn presence<'a>(
    catalog: &'a Catalog,
    block: &SequenceData,
    id: u64,
) -> Result<Flags<'a>> {
    Flags::read(catalog, presence_column(catalog, block, id)?)
}

#[inline]
pub(super) fn has(catalog: &Catalog, block: &SequenceData, id: u64, row: usize) -> Result<bool> {
    flags::get(catalog, presence_column(catalog, block, id)?, row)
}

#[inline]
pub(super) fn bytes(array: &Array<'_>, rows: Range<usize>) -> Range<usize> {
    rows.start.saturating_mul(array.stride)..rows.end.saturating_mul(array.stride)
}

/// The array's column in a block, unless it was never written there.
#[inline]
pub(super) fn column(
    catalog: &Catalog,
    block: &SequenceData,
    array: &Array<'_>,
) -> Result<Option<ColumnId>> {
    let column = block.column(catalog, array.id, array.part)?;
    Ok((catalog.len(column) > 0).then_some(column))
}

/// Some rows, unless the block has no such array.
#[inline]
pub(super) fn read<'a>(
    catalog: &'a Catalog,
    block: &SequenceData,
    array: &Array<'_>,
    rows: Range<usize>,
) -> Result<Option<&'a [u8]>> {
    block.read(catalog, array.id, array.part, bytes(array, rows))
}

/// The value that a row's entity has, if any.
#[inline]
pub(super) fn get<'a>(
    catalog: &'a Catalog,
    block: &SequenceData,
    array: &Array<'_>,
    row: usize,
) -> Result<Option<&'a [u8]>> {
    let Some(value) = read(catalog, block, array, row..row + 1)? else { return Ok(None) };
    // A row without a value holds the fill, so any other row needs no look at its flag.
    let differs =
        array.fill.is_empty() && value.first_chunk::<8>().is_some_and(|word| *word != [0; 8]);
    Ok((differs || has(catalog, block, array.id.0, row)?).then_some(value))
}

pub(super) fn write(
    catalog: &mut Catalog,
    block: &SequenceData,
    array: &Array<'_>,
    rows: Range<usize>,
    values: &[u8],
) -> Result<()> {
    let column = block.column_to_write(catalog, array, rows.clone())?;
    catalog.write(column, rows.start * array.stride, values)?;
    mark_written(catalog, block, array, rows)
}

/// Notes that the entities among these rows now have values, and wipes what was put in holes.
pub(super) fn mark_written(
    catalog: &mut Catalog,
    block: &SequenceData,
    array: &Array<'_>,
    rows: Range<usize>,
) -> Result<()> {
    let presence = presence_column(catalog, block, array.id.0)?;
    if block.hole_count() == 0 || (rows.len() == 1 && !block.is_hole(catalog, rows.start)?) {
        return flags::set(catalog, presence, rows, true);
    }
    let column = block.column(catalog, array.id, array.part)?;
    let [holes, live] = [true, false].map(|hole| {
        block.holes(catalog).map(|holes| Vec::from_iter(holes.runs(rows.clone(), hole)))
    });
    live?.into_iter().try_for_each(|rows| flags::set(catalog, presence, rows, true))?;
    holes?.into_iter().try_for_each(|rows| array.clear(catalog, column, rows))
}

pub(super) fn remove(
    catalog: &mut Catalog,
    block: &SequenceData,
    array: &Array<'_>,
    rows: Range<usize>,
) -> Result<()> {
    if let Some(column) = column(catalog, block, array)? {
        array.clear(catalog, column, rows.clone())?;
    }
    flags::set(catalog, presence_column(catalog, block, array.id.0)?, rows, false)
}
