//! Bit tags: values packed in 1, 2, 4 or 8 bits each, lowest bits first.
//!
//! A value counts only while its presence flag is set, so deleting an entity need not clear it.

use super::dense;
use crate::error::Result;
use crate::sequence::{ArrayId, Part, SequenceData, flags};
use crate::storage::Catalog;

/// Every byte, so that a packed value can be lent as a slice like any other.
static BYTES: [u8; 256] = {
    let mut bytes = [0; 256];
    let mut value = 0;
    while value < 256 {
        bytes[value] = value as u8;
        value += 1;
    }
    bytes
};

/// The byte that holds a row's value, and the shift and mask of the value within it.
fn place(bits: u8, row: usize) -> (usize, usize, u8) {
    let width = usize::from(bits.next_power_of_two());
    (row * width / 8, row * width % 8, u8::MAX >> (8 - width))
}

pub(super) fn get(
    catalog: &Catalog,
    block: &SequenceData,
    id: u64,
    bits: u8,
    row: usize,
) -> Result<Option<&'static [u8]>> {
    if !dense::has(catalog, block, id, row)? {
        return Ok(None);
    }
    let (byte, shift, mask) = place(bits, row);
    let packed: u8 = catalog.value(block.column(catalog, ArrayId(id), Part::Extra)?, byte)?;
    Ok(Some(std::slice::from_ref(&BYTES[usize::from(packed >> shift & mask)])))
}

/// Sets the values of consecutive live rows from `first` on.
pub(super) fn write(
    catalog: &mut Catalog,
    block: &SequenceData,
    id: u64,
    bits: u8,
    first: usize,
    values: &[u8],
) -> Result<()> {
    let (column, rows) =
        (block.column(catalog, ArrayId(id), Part::Extra)?, first..first + values.len());
    catalog.grow(column, place(bits, block.capacity()).0 + 1)?;
    let start = place(bits, rows.start).0;
    let packed = catalog.edit::<u8>(column, start..place(bits, rows.end).0 + 1)?;
    for (row, value) in rows.clone().zip(values) {
        let (byte, shift, mask) = place(bits, row);
        packed[byte - start] = packed[byte - start] & !(mask << shift) | value << shift;
    }
    flags::set(catalog, dense::presence_column(catalog, block, id)?, rows, true)
}
