//! Checking that an index lists just what a mesh holds, with neither in memory.

use std::hash::{BuildHasher, Hash};

/// Compares two collections in any order, in constant memory.
#[derive(Default)]
pub(crate) struct Balance(u64);

impl Balance {
    #[inline]
    fn hash(item: impl Hash) -> u64 {
        foldhash::quality::FixedState::default().hash_one(item)
    }

    #[inline]
    pub fn expect(&mut self, item: impl Hash) {
        self.0 = self.0.wrapping_add(Self::hash(item));
    }

    #[inline]
    pub fn find(&mut self, item: impl Hash) {
        self.0 = self.0.wrapping_sub(Self::hash(item));
    }

    /// Whether just what was expected has been found.
    pub fn is_even(&self) -> bool {
        self.0 == 0
    }
}
