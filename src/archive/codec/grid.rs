//! The values that a residual can stand for: every float, or steps within an error bound.

use super::entropy::OCTAVE;

/// How closely values are to be kept.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Accuracy {
    /// The greatest error, or 0 to keep every bit.
    pub bound: f64,
    /// The values are `f32`.
    pub is_single: bool,
    /// The bits of a value that is kept exactly, as it stands for none.
    pub fill: u64,
}

/// The numbers that a value may take, counted in steps from its prediction.
pub(super) trait Grid: Copy {
    /// A quarter of the step near a prediction, roughly.
    fn floor(self, prediction: f64) -> f64;
    fn value(self, prediction: f64, residual: i64) -> f64;
    /// The residual that comes nearest to a value, the value that it gives, and whether that will do.
    fn round(self, prediction: f64, value: f64) -> (i64, f64, bool);
}

/// The logarithm of a magnitude, roughly, in 32nds of a doubling.
#[inline(always)]
pub(super) fn size(value: f64) -> i32 {
    i32::from((value.to_bits() >> 47) as u16)
}

/// The size of an error. A lucky hit says little about its neighbours, so it counts as a near miss.
#[inline(always)]
pub(super) fn error_size(value: f64, prediction: f64, grid: impl Grid, expected: i32) -> i32 {
    size((value - prediction).abs() + grid.floor(prediction)).max(expected - 8 * OCTAVE)
}

/// Every float whose last so many bits are zero.
#[derive(Clone, Copy)]
pub(super) struct Floats(pub u32);

impl Floats {
    /// Numbers the floats in ascending order.
    #[inline(always)]
    fn rank(self, value: f64) -> i64 {
        let bits = value.to_bits() as i64;
        (bits & i64::MAX) >> self.0 ^ bits >> 63
    }
}

impl Grid for Floats {
    #[inline(always)]
    fn floor(self, prediction: f64) -> f64 {
        prediction.abs() * f64::from_bits(u64::from(1023 - 54 + self.0) << 52)
    }

    #[inline(always)]
    fn value(self, prediction: f64, residual: i64) -> f64 {
        let rank = self.rank(prediction).wrapping_add(residual);
        f64::from_bits(((rank ^ rank >> 63) << self.0 | rank & i64::MIN) as u64)
    }

    #[inline(always)]
    fn round(self, prediction: f64, value: f64) -> (i64, f64, bool) {
        (self.rank(value).wrapping_sub(self.rank(prediction)), value, value.is_finite())
    }
}

/// The prediction plus any multiple of a step.
#[derive(Clone, Copy)]
pub(super) struct Steps {
    pub step: f64,
    pub accuracy: Accuracy,
}

impl Grid for Steps {
    #[inline(always)]
    fn floor(self, _: f64) -> f64 {
        self.step * 0.25
    }

    #[inline(always)]
    fn value(self, prediction: f64, residual: i64) -> f64 {
        self.after(prediction, residual as f64)
    }

    #[inline(always)]
    fn round(self, prediction: f64, value: f64) -> (i64, f64, bool) {
        // Adding this rounds to a whole number, which the low bits of the sum then hold.
        const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;
        let sum = (value - prediction) * (1.0 / self.step) + ROUNDER;
        let (steps, near) = (sum - ROUNDER, self.after(prediction, sum - ROUNDER));
        // Strictly less, because the subtraction may itself have rounded down.
        let will_do = (steps.abs() < 1e15) & ((near - value).abs() < self.accuracy.bound);
        (sum.to_bits().wrapping_sub(ROUNDER.to_bits()) as i64, near, will_do)
    }
}

impl Steps {
    #[inline(always)]
    fn after(self, prediction: f64, steps: f64) -> f64 {
        let value = prediction + steps * self.step;
        if self.accuracy.is_single { f64::from(value as f32) } else { value }
    }
}
