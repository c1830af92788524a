//! Boxes along the axes, and the tolerance that goes with an element's box.

use super::magnitude;
use crate::topology::measure::{Point, norm, sub};

/// How far off an element a point may be, as a share of the element's size.
const SLACK: f64 = 1e-12;

/// The error of a few operations, as a share of the coordinates that went into them.
pub(super) const ROUNDING: f64 = 16.0 * f64::EPSILON;

// Unlike `f64::max` and `min`, these are one instruction each.
#[inline]
pub(super) fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[derive(Clone, Copy)]
pub(in crate::spatial) struct Bounds {
    pub low: Point,
    pub high: Point,
}

impl Bounds {
    #[inline]
    pub fn of(points: impl Iterator<Item = Point>) -> Self {
        let nothing = Self { low: [f64::INFINITY; 3], high: [f64::NEG_INFINITY; 3] };
        points.fold(nothing, |Self { low, high }, point| Self {
            low: std::array::from_fn(|axis| lesser(low[axis], point[axis])),
            high: std::array::from_fn(|axis| greater(high[axis], point[axis])),
        })
    }

    /// The length of the longest side.
    #[inline]
    pub fn size(self) -> f64 {
        magnitude(sub(self.high, self.low))
    }

    pub fn longest_axis(self) -> usize {
        let sides = sub(self.high, self.low);
        (1..3).fold(0, |longest, axis| if sides[axis] > sides[longest] { axis } else { longest })
    }

    /// How far off an element with this box a point may be and still be held by it.
    #[inline]
    pub fn tolerance(self) -> f64 {
        SLACK * self.size() + ROUNDING * greater(magnitude(self.low), magnitude(self.high))
    }

    #[inline]
    pub fn widened(self, by: f64) -> Self {
        Self { low: self.low.map(|low| low - by), high: self.high.map(|high| high + by) }
    }

    /// A box round all that an element with this box holds, with room for rounding.
    #[inline]
    pub fn with_tolerance(self) -> Self {
        self.widened(2.0 * self.tolerance())
    }

    #[inline]
    pub fn meets(self, other: Self) -> bool {
        (0..3).all(|axis| self.low[axis] <= other.high[axis] && other.low[axis] <= self.high[axis])
    }

    #[inline]
    pub fn holds(self, point: Point) -> bool {
        self.meets(Self { low: point, high: point })
    }

    #[inline]
    pub fn distance_to(self, point: Point) -> f64 {
        let gap =
            |axis: usize| greater(self.low[axis] - point[axis], point[axis] - self.high[axis]);
        norm(std::array::from_fn(|axis| greater(gap(axis), 0.0)))
    }
}
