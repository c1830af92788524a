//! The order that both trees keep their items in, which makes pointers needless.
//!
//! Items are cut in two along their longest axis, again and again. The first part is always a power
//! of two of full leaves, so any aligned power of two of leaves is one compact subtree.

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::geometry::Bounds;
use crate::threads;
use crate::topology::measure::Point;

/// Fewer items than this are not worth a task of their own.
const PARALLEL: usize = 4096;

/// The longest axis is judged from about this many items.
const SAMPLE: usize = 256;

/// A plane with nothing greater on one side and nothing less on the other.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Cut {
    pub at: f64,
    pub axis: u64,
}

impl Cut {
    /// The cut with everything before it.
    pub const NONE: Self = Self { at: f64::INFINITY, axis: 0 };
}

pub(super) trait Item: Send {
    fn coordinate(&self, axis: usize) -> f64;

    fn position(&self) -> Point {
        std::array::from_fn(|axis| self.coordinate(axis))
    }
}

/// Orders items into leaves of `leaf` each, and gives the cut between each leaf and the next.
pub(super) fn arrange<T: Item>(items: &mut [T], leaf: usize) -> Vec<Cut> {
    let mut cuts = vec![Cut::NONE; items.len().div_ceil(leaf).saturating_sub(1)];
    divide(items, leaf, &mut cuts);
    cuts
}

fn divide<T: Item>(items: &mut [T], leaf: usize, cuts: &mut [Cut]) {
    let Some(height) = cuts.len().checked_ilog2() else { return };
    let sample = items.iter().step_by(items.len().div_ceil(SAMPLE) | 1);
    let axis = Bounds::of(sample.map(Item::position)).longest_axis();
    let (first_leaves, count) = (1 << height, items.len());
    let by_axis = |a: &T, b: &T| a.coordinate(axis).total_cmp(&b.coordinate(axis));
    let at = items.select_nth_unstable_by(first_leaves * leaf, by_axis).1.coordinate(axis);
    cuts[first_leaves - 1] = Cut { at, axis: axis as u64 };

    let (first, second) = items.split_at_mut(first_leaves * leaf);
    let (first_cuts, second_cuts) = cuts.split_at_mut(first_leaves);
    let mut first = || divide(first, leaf, &mut first_cuts[..first_leaves - 1]);
    let mut second = || divide(second, leaf, second_cuts);
    if count < PARALLEL {
        first();
        second();
    } else {
        threads::run(|| rayon::join(first, second));
    }
}
