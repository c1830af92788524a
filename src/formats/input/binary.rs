//! The calls that read binary data from a [`Cursor`]. Their errors give a byte offset.

use super::{Cursor, Number};
use crate::error::{Error, Result};

/// The byte order of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Endian {
    Little,
    Big,
}

impl Endian {
    pub(crate) const NATIVE: Self =
        if cfg!(target_endian = "little") { Self::Little } else { Self::Big };

    /// The unsigned number in up to eight bytes.
    #[inline]
    pub(crate) fn unsigned(self, bytes: &[u8]) -> u64 {
        let append = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
        match self {
            Self::Little => bytes.iter().rev().fold(0, append),
            Self::Big => bytes.iter().fold(0, append),
        }
    }
}

impl<'a> Cursor<'a> {
    /// An error of the file's, at this byte.
    #[cold]
    pub(crate) fn binary_error(&self, message: impl Into<String>) -> Error {
        Error::malformed(message).at_offset(self.position() as u64)
    }

    #[cold]
    fn cut_off(&self, what: &str) -> Error {
        self.binary_error(format!("expected {what}, but the file is cut off"))
    }

    /// Takes `count` items of `size` bytes each.
    #[inline]
    pub(crate) fn take(&mut self, count: usize, size: usize, what: &str) -> Result<&'a [u8]> {
        let bytes = count.checked_mul(size).and_then(|length| self.rest().get(..length));
        let bytes = bytes.ok_or_else(|| self.cut_off(what))?;
        self.advance(bytes.len());
        Ok(bytes)
    }

    /// Takes one binary number.
    #[inline]
    pub(crate) fn binary<T: Number>(&mut self, endian: Endian, what: &str) -> Result<T> {
        let (value, _) = T::read_from_prefix(self.rest()).map_err(|_| self.cut_off(what))?;
        self.advance(size_of::<T>());
        Ok(value.in_order(endian))
    }
}
