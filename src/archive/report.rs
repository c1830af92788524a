//! What an archiver has done.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

/// All that one [`Archiver`](super::Archiver) has sent, and what it could not.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The checkpoints that are now safe in the archive, oldest first.
    pub sent: Vec<String>,
    /// How many more it has found, and has yet to pack.
    pub pending: usize,
    /// The checkpoints that were deleted from the store before they could be sent.
    pub missed: Vec<Gap>,
    /// What it found damaged among the earlier checkpoints. Those that it sent do not depend on that.
    pub damage: Vec<String>,
    /// The sizes of each field and array, over all that was sent.
    pub fields: BTreeMap<String, Sizes>,
    /// The sizes of all that was sent, with the mesh and the manifests.
    pub total: Sizes,
    /// The names that were given a bound, and that no checkpoint sent so far has.
    pub unused_bounds: BTreeSet<String>,
}

/// Bytes before and after packing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sizes {
    /// The bytes as they are read, summed over the checkpoints.
    pub raw: u64,
    /// The bytes that were added to the archive.
    pub packed: u64,
}

impl Sizes {
    /// How many times smaller the bytes became.
    pub fn ratio(self) -> f64 {
        self.raw as f64 / self.packed.max(1) as f64
    }

    pub(super) fn add(&mut self, other: Self) {
        self.raw = self.raw.saturating_add(other.raw);
        self.packed += other.packed;
    }
}

/// Consecutive checkpoints that the archive will never have.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Gap {
    /// How many they were.
    pub count: u64,
    /// The checkpoint that was sent next.
    pub before: String,
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { count, before } = self;
        match count {
            1 => write!(f, "1 checkpoint before {before:?} was deleted before it could be sent"),
            _ => write!(
                f,
                "{count} checkpoints before {before:?} were deleted before they could be sent"
            ),
        }
    }
}

impl Report {
    pub(super) fn absorb(&mut self, later: Self) {
        self.sent.extend(later.sent);
        self.missed.extend(later.missed);
        self.damage.extend(later.damage);
        self.total.add(later.total);
        for (name, sizes) in later.fields {
            self.unused_bounds.remove(&name);
            self.fields.entry(name).or_default().add(sizes);
        }
    }
}
