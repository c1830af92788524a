//! Choosing, from a sample, how each band of a tile is predicted. The choice is stored, so only its
//! form is part of the format.
//!
//! What the fit misses at a point changes smoothly in time, so earlier misses predict it. Their
//! weights differ from band to band: on the finest, the misses are mostly the noise of rounding.

use std::ops::Range;

use super::bits::{BitReader, BitWriter};
use super::stencil::Stencil;
use super::tile::Frame;

/// The most earlier checkpoints that a prediction draws on.
pub(super) const MEMORY: usize = 6;
const BANDS: u32 = 4;
/// The points of a band that are tried.
const SAMPLE: usize = 320;
/// Fewer points than this do not repay the bytes of a band's own weights.
const SMALLEST_BAND: usize = 1024;

pub(super) enum Guess {
    /// The fit, plus so much of the last miss and of each of its backward differences in time.
    Fit(Vec<f32>),
    /// The nearest neighbour's value.
    Nearest,
    /// The value at the checkpoint before.
    Same,
}

impl Guess {
    /// The weight of each earlier miss, newest first.
    pub fn weights(&self) -> impl Iterator<Item = f64> {
        let differences = if let Self::Fit(differences) = self { &differences[..] } else { &[] };
        let mut weights = [0.0; MEMORY];
        for &difference in differences.iter().rev() {
            (1..MEMORY).rev().for_each(|age| weights[age] -= weights[age - 1]);
            weights[0] += f64::from(difference);
        }
        weights.into_iter().take(differences.len())
    }
}

/// The first of a series, and its backward differences. Unlike the series, they are far from parallel.
fn differences(mut series: [f64; MEMORY]) -> [f64; MEMORY] {
    for order in 1..MEMORY {
        (order..MEMORY).rev().for_each(|age| series[age] = series[age - 1] - series[age]);
    }
    series
}

/// Consecutive levels of a tile that are coded alike.
pub(super) struct Band {
    pub turns: Range<usize>,
    pub guess: Guess,
    /// The step of lossy values, in 128ths of the bound.
    pub step: u8,
}

/// The turns of each band, coarsest first.
pub(super) fn bands(count: usize) -> impl Iterator<Item = Range<usize>> {
    let ends = (1..BANDS).rev().map(move |level| count.div_ceil(1 << level));
    let ends = ends.filter(|&end| end >= SMALLEST_BAND).chain([count]);
    ends.scan(0, |start, end| Some(std::mem::replace(start, end)..end))
}

impl Band {
    pub fn write(&self, head: &mut BitWriter) {
        head.put(self.step.into(), 8);
        match &self.guess {
            Guess::Nearest => head.put_small(0),
            Guess::Same => head.put_small(1),
            Guess::Fit(weights) => {
                head.put_small(2 + weights.len() as u32);
                weights.iter().for_each(|weight| head.put(weight.to_bits().into(), 32));
            }
        }
    }

    /// `known` is the number of earlier checkpoints that there are to draw on.
    pub fn read(turns: Range<usize>, known: usize, head: &mut BitReader<'_>) -> Option<Self> {
        let step = head.take(8) as u8;
        let guess = match head.take_small()? as usize {
            0 => Guess::Nearest,
            1 if known > 0 => Guess::Same,
            code if (2..=2 + known).contains(&code) => {
                Guess::Fit((2..code).map(|_| f32::from_bits(head.take(32) as u32)).collect())
            }
            _ => return None,
        };
        Some(Self { turns, guess, step })
    }
}

/// One point of the sample.
struct Trial {
    turn: usize,
    value: f64,
    /// What the fit misses now, and the [`differences`] of what it missed before.
    miss: f64,
    earlier: [f64; MEMORY],
}

impl Trial {
    fn error(&self, weights: &[f32]) -> f64 {
        weights
            .iter()
            .zip(self.earlier)
            .fold(self.miss, |rest, (&weight, miss)| rest - f64::from(weight) * miss)
    }
}

/// The weights of `count` earlier misses with the least squares, where each point counts in inverse
/// proportion to its error under `start`: bits grow with the logarithm of an error, not its square.
fn regress(trials: &[Trial], count: usize, start: &[f32], bound: f64) -> Vec<f32> {
    let typical = typical(trials.iter().map(|trial| trial.error(start)), bound);
    let mut rows = [[0.0; MEMORY + 1]; MEMORY];
    for trial in trials {
        let trust = 1.0 / (trial.error(start).abs() + typical);
        let terms: [f64; MEMORY + 1] =
            std::array::from_fn(|at| trust * trial.earlier.get(at).unwrap_or(&trial.miss));
        for (row, factor) in rows.iter_mut().zip(terms) {
            row.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
        }
    }
    for pivot in 0..count {
        rows[pivot][pivot] *= 1.0 + 1e-13;
        let row = rows[pivot].map(|term| term / rows[pivot][pivot]);
        for other in &mut rows {
            let factor = other[pivot];
            other.iter_mut().zip(row).for_each(|(sum, term)| *sum -= factor * term);
        }
        rows[pivot] = row;
    }
    rows[..count]
        .iter()
        .map(|row| row[MEMORY] as f32)
        .map(|weight| if weight.is_finite() { weight } else { 0.0 })
        .collect()
}

/// About the geometric mean of errors, each with `floor` added.
fn typical(errors: impl ExactSizeIterator<Item = f64>, floor: f64) -> f64 {
    let count = errors.len().max(1) as u64;
    let logarithms = errors.map(|error| (error.abs() + floor).abs().to_bits() >> 16);
    f64::from_bits((logarithms.sum::<u64>() / count) << 16)
}

#[inline(never)]
pub(super) fn choose<const N: usize>(
    stencils: &[Stencil<N>],
    before: &Frame,
    bits: &[u64],
    bound: f64,
) -> Vec<Band> {
    let value = |turn: usize| f64::from_bits(bits[turn]);
    let trial = |turn: usize| Trial {
        turn,
        value: value(turn),
        miss: value(turn) - stencils[turn].predict(|other| value(other.into())),
        earlier: differences(std::array::from_fn(|age| {
            before.misses.get(age).map_or(0.0, |misses| misses[turn])
        })),
    };
    let band = |turns: Range<usize>| {
        let trials = turns.clone().step_by((turns.len() / SAMPLE) | 1).map(trial);
        let trials = Vec::from_iter(trials.filter(|trial| {
            trial.value != 0.0 && (trial.miss + trial.earlier.iter().sum::<f64>()).is_finite()
        }));
        let known = before.misses.len();
        let mut guesses = vec![Guess::Fit(Vec::new()), Guess::Nearest];
        if known > 0 {
            let rough = regress(
                &trials,
                known,
                &[1.0; MEMORY][..if bound > 0.0 { 1 } else { known }],
                bound,
            );
            guesses.extend([
                Guess::Fit(vec![1.0]),
                Guess::Same,
                Guess::Fit(regress(&trials, known, &rough, bound)),
            ]);
        }
        let cost = |guess: &Guess| {
            let error = |trial: &Trial| match guess {
                Guess::Fit(weights) => trial.error(weights),
                Guess::Nearest => trial.value - value(stencils[trial.turn].neighbours[0].into()),
                Guess::Same => trial.value - f64::from_bits(before.bits[trial.turn]),
            };
            let floor = |trial: &Trial| bound + trial.value.abs() * f64::EPSILON;
            let cost = typical(trials.iter().map(|trial| error(trial).abs() + floor(trial)), 0.0);
            // The others never smooth out the errors of rounding, which a sample does not show.
            (if matches!(guess, Guess::Fit(_)) { cost } else { 1.2 * cost }).to_bits()
        };
        let guess = guesses.into_iter().min_by_key(cost).unwrap_or(Guess::Nearest);
        Band { turns, guess, step: u8::MAX }
    };
    bands(bits.len()).map(band).collect()
}
