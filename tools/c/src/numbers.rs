//! Arrays of numbers whose type is known only at run time, and their descriptions.

use std::ffi::c_void;

use meshstore::{Error, ErrorKind, NumberType, Result};

use crate::arguments::{array, expect_length, fill, invalid, out};
use crate::types::ValueCode;

/// The most axes that a shape can have.
pub const MESHSTORE_MAX_RANK: usize = 32;

/// The type and shape of an array, of an attribute, or of one value of a field. Items lie row by
/// row: the last axis varies fastest.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Description {
    /// The type of the items.
    pub value_type: ValueCode,
    /// The number of items, which for text is its bytes without the NUL.
    pub length: usize,
    /// The number of axes: 0 for a single number or a text.
    pub rank: usize,
    /// The length of each axis.
    pub shape: [usize; MESHSTORE_MAX_RANK],
    /// Zeros, for later versions to use.
    pub reserved: [u64; 4],
}

impl Description {
    pub(crate) fn new(value_type: ValueCode, lengths: &[usize]) -> Self {
        let mut shape = [0; MESHSTORE_MAX_RANK];
        shape.iter_mut().zip(lengths).for_each(|(to, &length)| *to = length);
        let (length, rank) = (lengths.iter().product(), lengths.len());
        Self { value_type, length, rank, shape, reserved: [0; 4] }
    }

    /// Hands it to the caller's `out_description`.
    pub(crate) unsafe fn give(self, out_description: *mut Self) -> Result<()> {
        out("out_description", out_description).map(|place| _ = place.write(self))
    }
}

pub(crate) fn number_type(code: ValueCode) -> Result<NumberType> {
    let found = NumberType::ALL.iter().find(|&&known| known as ValueCode == code);
    found.copied().ok_or_else(|| invalid(format!("{code} is not a type of number")))
}

/// Refuses a code other than that of the type that `what` holds.
pub(crate) fn expect_type(what: &str, stored: NumberType, code: ValueCode) -> Result<()> {
    match number_type(code)? {
        given if given == stored => Ok(()),
        given => {
            let cause = format!("{what:?} holds {stored}, not {given}");
            Err(Error::new(ErrorKind::TypeMismatch, cause))
        }
    }
}

/// The bytes of the argument `values`.
pub(crate) unsafe fn bytes<'a>(
    code: ValueCode,
    values: *const c_void,
    length: usize,
) -> Result<&'a [u8]> {
    array("values", values.cast(), length.saturating_mul(number_type(code)?.size()))
}

/// Copies numbers to the argument `values`, which must have just their length.
pub(crate) unsafe fn fill_bytes(
    stored: NumberType,
    values: *mut c_void,
    length: usize,
    bytes: &[u8],
) -> Result<()> {
    expect_length("values", length, bytes.len() / stored.size())?;
    fill("values", values.cast(), bytes.len(), bytes)
}
