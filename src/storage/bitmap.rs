//! One bit per block, which threads set as they check or fill blocks and never clear.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use zerocopy::FromZeros;

use super::units::BLOCK;
use crate::error::{Error, Result};

pub(super) struct Bitmap(Box<[AtomicU64]>);

/// Zeroed memory that costs nothing until it is touched, or an error where a `Vec` would abort.
pub(crate) fn zeroed<T: FromZeros>(count: usize) -> Result<Vec<T>> {
    T::new_vec_zeroed(count).map_err(|_| Error::limit("there is not enough memory for a column"))
}

/// An empty vector with room for `count` values, or an error where a `Vec` would abort.
pub(crate) fn reserved<T>(count: u64) -> Result<Vec<T>> {
    let mut values = Vec::new();
    let failed = |_| Error::limit(format!("there is not enough memory for {count} values"));
    values.try_reserve_exact(count as usize).map_err(failed)?;
    Ok(values)
}

impl Bitmap {
    pub fn new(bits: usize) -> Result<Self> {
        Ok(Self(zeroed(bits.div_ceil(64))?.into()))
    }

    #[inline]
    fn word(&self, index: usize) -> u64 {
        self.0.get(index).map_or(0, |word| word.load(Ordering::Acquire))
    }

    #[inline]
    pub fn get(&self, bit: usize) -> bool {
        self.word(bit / 64) >> (bit % 64) & 1 == 1
    }

    #[inline]
    pub fn set(&self, bit: usize) {
        if let Some(word) = self.0.get(bit / 64) {
            word.fetch_or(1 << (bit % 64), Ordering::Release);
        }
    }

    pub fn set_all(&mut self) {
        self.0.iter_mut().for_each(|word| *word.get_mut() = u64::MAX);
    }

    /// Whether some bytes lie in one block and its bit is set: the quick test for a small read.
    #[inline]
    pub fn covers(&self, bytes: &Range<usize>) -> bool {
        bytes.start / BLOCK == bytes.end.wrapping_sub(1) / BLOCK && self.get(bytes.start / BLOCK)
    }

    /// The first of `bits` that is clear.
    #[inline]
    pub fn first_clear(&self, bits: Range<usize>) -> Option<usize> {
        let mut at = bits.start;
        while at < bits.end {
            match !self.word(at / 64) >> (at % 64) {
                0 => at = (at | 63) + 1,
                clear => {
                    return Some(at + clear.trailing_zeros() as usize).filter(|&at| at < bits.end);
                }
            }
        }
        None
    }
}
