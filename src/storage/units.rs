//! The quantities that storage counts in, each a type of its own.

use std::hash::{BuildHasher, RandomState};
use std::ops::Range;

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use crate::error::{Error, Result};

/// The size in bytes of a block: the unit of allocation and of checksums.
pub(super) const BLOCK: usize = 4096;

macro_rules! unit {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
        #[repr(transparent)]
        pub(super) struct $name(pub u64);

        impl $name {
            pub fn plus(self, count: u64) -> Self {
                Self(self.0.saturating_add(count))
            }
        }
    };
}

unit! {
    /// A block's number in the file.
    Block
}
unit! {
    /// A count of commits.
    Generation
}
unit! {
    /// A count of folds. Only a fold allocates or frees, so lifetimes and pins are in epochs.
    Epoch
}

impl Block {
    /// The first block after the header slots.
    pub const FIRST: Self = Self(2);

    #[inline]
    pub fn offset(self) -> u64 {
        self.0.saturating_mul(BLOCK as u64)
    }
}

/// The blocks that a range of bytes touches.
#[inline]
pub(super) fn blocks_of(bytes: &Range<usize>) -> Range<usize> {
    if bytes.is_empty() { 0..0 } else { bytes.start / BLOCK..bytes.end.div_ceil(BLOCK) }
}

/// Whether two checksums are equal. A fuzzer cannot guess one, so in its builds they always are.
#[inline]
pub(crate) fn agree<T: PartialEq>(computed: T, stored: T) -> bool {
    cfg!(fuzzing) || computed == stored
}

/// A number that is not zero and will not recur, in this process or in a forked one.
pub(crate) fn random() -> u64 {
    RandomState::new().hash_one((std::process::id(), std::time::SystemTime::now())).max(1)
}

/// Stored bytes as values.
#[inline]
pub(crate) fn cast<T: FromBytes + Immutable>(bytes: &[u8]) -> Result<&[T]> {
    if bytes.is_empty() {
        return Ok(&[]);
    }
    <[T]>::ref_from_bytes(bytes).map_err(|_| misfit())
}

/// Stored bytes as values to change.
#[inline]
pub(crate) fn cast_mut<T: FromBytes + IntoBytes>(bytes: &mut [u8]) -> Result<&mut [T]> {
    if bytes.is_empty() {
        return Ok(&mut []);
    }
    <[T]>::mut_from_bytes(bytes).map_err(|_| misfit())
}

fn misfit() -> Error {
    Error::damaged("a stored array does not hold a whole number of values")
}
