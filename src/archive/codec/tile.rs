//! Coding one component of a field on one tile: predict each value, and keep what the prediction missed.
//!
//! Encoder and decoder share one walk, and predict only from what the decoder will have. So a lossy
//! value's error is that of its own rounding, and never adds up over neighbours or checkpoints.

use std::ops::Range;
use std::sync::Arc;

use super::bits::{BitReader, BitWriter};
use super::entropy::{Code, Decoder, Encoder, OCTAVE, SCALES};
pub(crate) use super::grid::Accuracy;
use super::grid::{Floats, Grid, Steps, error_size, size};
use super::predictor::{self, Band, Guess, MEMORY};
use super::stencil::{Shape, Stencil, Stencils};
use super::tiling::{TILE, rounds};
use super::vector::widely;
use crate::storage::agree;

/// A tile's values at one checkpoint, and what the next is predicted from. All is in coding order.
#[derive(Default)]
pub(crate) struct Frame {
    /// The bits of the values as they decode.
    pub bits: Vec<u64>,
    /// The [`size`] of the errors of prediction around each point.
    sizes: Vec<u16>,
    /// By how much the fit missed each value: in this frame, and in those before.
    pub(super) misses: Vec<Arc<Vec<f64>>>,
}

impl Frame {
    /// The memory that one value takes in a frame.
    pub const BYTES: usize = 10 + 8 * MEMORY;
}

#[inline(always)]
fn finite_or(value: f64, other: f64) -> f64 {
    if value.is_finite() { value } else { other }
}

/// The points of one round, before they are coded.
#[derive(Default)]
struct Round {
    predictions: Vec<f64>,
    /// The [`size`] that each error is expected to have, going by those near it in space and time.
    expected: Vec<i32>,
}

impl Round {
    /// The size that each residual is expected to have, in steps.
    #[inline(always)]
    fn scales(&self, correction: i32, grid: impl Grid) -> Vec<u16> {
        let mut scales = vec![0; self.expected.len()];
        for ((scale, expected), &prediction) in
            scales.iter_mut().zip(&self.expected).zip(&self.predictions)
        {
            *scale =
                (expected + correction - size(grid.floor(prediction))).clamp(0, SCALES - 1) as u16;
        }
        scales
    }
}

/// The side of the walk that differs between encoding and decoding.
trait Coder {
    /// Codes a round that starts at the turn `first`, and gives the bits of its values as they
    /// decode. Also gives what is to be added to every expected size.
    fn code(
        &mut self,
        first: usize,
        round: &Round,
        grid: impl Grid,
        decoded: &mut [u64],
    ) -> Option<i32>;
}

/// Corrections of expected sizes are multiples of this.
const NOTCH: i32 = OCTAVE / 4;

struct Writing<'a> {
    bits: &'a [u64],
    fill: u64,
    literal: u64,
    encoder: Encoder,
}

impl Coder for Writing<'_> {
    #[inline(always)]
    fn code(
        &mut self,
        first: usize,
        round: &Round,
        grid: impl Grid,
        decoded: &mut [u64],
    ) -> Option<i32> {
        /// Marks a value that is kept by its own bits.
        const APART: i64 = i64::MIN;
        let (mut residuals, fill) = (vec![0; decoded.len()], self.fill);
        let points = self.bits[first..].iter().zip(&round.predictions);
        for ((residual, decoded), (&bits, &prediction)) in
            residuals.iter_mut().zip(&mut *decoded).zip(points)
        {
            let (steps, near, will_do) = grid.round(prediction, f64::from_bits(bits));
            (*residual, *decoded) =
                if will_do & (bits != fill) { (steps, near.to_bits()) } else { (APART, bits) };
        }
        let surprise = |at: usize| {
            let (prediction, expected) = (round.predictions[at], round.expected[at]);
            error_size(
                finite_or(f64::from_bits(decoded[at]), prediction),
                prediction,
                grid,
                expected,
            ) - expected
        };
        let sample = (0..decoded.len()).step_by((decoded.len() / 64) | 1);
        let notches =
            sample.clone().map(surprise).sum::<i32>() / NOTCH / sample.len().max(1) as i32;
        self.encoder.put_aside(notches);
        let (scales, mut encoder) =
            (round.scales(notches * NOTCH, grid), std::mem::take(&mut self.encoder));
        for (at, (residual, scale)) in residuals.into_iter().zip(scales).enumerate() {
            match residual {
                APART if std::mem::replace(&mut self.literal, decoded[at]) == decoded[at] => {
                    encoder.put(scale, Code::Repeat)
                }
                APART => encoder.put(scale, Code::Literal(decoded[at])),
                _ => encoder.put(scale, Code::Residual(residual)),
            }
        }
        self.encoder = encoder;
        Some(notches * NOTCH)
    }
}

struct Reading<'a> {
    literal: u64,
    decoder: Decoder<'a>,
}

impl Coder for Reading<'_> {
    #[inline(always)]
    fn code(
        &mut self,
        _: usize,
        round: &Round,
        grid: impl Grid,
        decoded: &mut [u64],
    ) -> Option<i32> {
        let correction = self.decoder.take_aside()?.clamp(-1 << 16, 1 << 16) * NOTCH;
        let mut cursor = self.decoder.cursor.clone();
        for ((&prediction, scale), decoded) in
            round.predictions.iter().zip(round.scales(correction, grid)).zip(decoded)
        {
            *decoded = match cursor.take(&self.decoder.tables, scale) {
                Code::Residual(steps) => grid.value(prediction, steps).to_bits(),
                Code::Repeat => self.literal,
                Code::Literal(bits) => {
                    self.literal = bits;
                    bits
                }
            };
        }
        self.decoder.cursor = cursor;
        Some(correction)
    }
}

/// A tile, as far as it has been coded. Any 16-bit turn is within its arrays, and needs no check.
struct Walk<'a> {
    before: &'a Frame,
    /// A finite stand-in for each value.
    values: Box<[f64; TILE]>,
    sizes: Box<[u16; TILE]>,
    bits: Vec<u64>,
    misses: Vec<f64>,
    round: Round,
}

impl Walk<'_> {
    /// Leaves each point's fit among the misses, and the sizes around it as expected.
    #[inline(always)]
    fn gather<const N: usize>(&mut self, stencils: &[Stencil<N>], guess: &Guess) {
        let (values, sizes, round) = (&*self.values, &*self.sizes, &mut self.round);
        let first = self.misses.len();
        self.misses.resize(first + stencils.len(), 0.0);
        round.expected.resize(stencils.len(), 0);
        for ((stencil, fit), around) in
            stencils.iter().zip(&mut self.misses[first..]).zip(&mut round.expected)
        {
            *fit = stencil.predict(|other| values[usize::from(other)]);
            let near = |rank: usize| i32::from(sizes[usize::from(stencil.neighbours[rank])]);
            *around = near(0) + near(1) + near(2) + near(3);
        }
        round.predictions.clear();
        match guess {
            Guess::Fit(_) => round.predictions.extend(&self.misses[first..]),
            Guess::Nearest => round
                .predictions
                .extend(stencils.iter().map(|stencil| values[usize::from(stencil.neighbours[0])])),
            Guess::Same => round.predictions.extend(
                self.before.bits[first..][..stencils.len()]
                    .iter()
                    .map(|&bits| f64::from_bits(bits)),
            ),
        }
    }

    #[inline(always)]
    fn round(
        &mut self,
        stencils: &Stencils,
        turns: Range<usize>,
        guess: &Guess,
        grid: impl Grid,
        coder: &mut impl Coder,
    ) -> Option<()> {
        match &stencils.0 {
            Shape::Flat(stencils) => self.gather(stencils.get(turns.clone())?, guess),
            Shape::Solid(stencils) => self.gather(stencils.get(turns.clone())?, guess),
        }
        let Round { predictions, expected } = &mut self.round;
        for (weight, misses) in guess.weights().zip(&self.before.misses) {
            predictions
                .iter_mut()
                .zip(&misses[turns.clone()])
                .for_each(|(sum, miss)| *sum += weight * miss);
        }
        predictions.iter_mut().for_each(|prediction| *prediction = finite_or(*prediction, 0.0));
        match self.before.sizes.get(turns.clone()) {
            Some(then) => expected
                .iter_mut()
                .zip(then)
                .for_each(|(sum, &then)| *sum = (3 * *sum + 20 * i32::from(then)) >> 5),
            None => expected.iter_mut().for_each(|sum| *sum >>= 2),
        }
        let bits = &mut self.bits[turns.clone()];
        let correction = coder.code(turns.start, &self.round, grid, bits)?;
        let known = self.values[turns.clone()]
            .iter_mut()
            .zip(&mut self.sizes[turns.clone()])
            .zip(&mut self.misses[turns]);
        let coded = bits.iter().zip(&self.round.predictions).zip(&self.round.expected);
        for (((value, around), miss), ((&bits, &prediction), expected)) in known.zip(coded) {
            *value = finite_or(f64::from_bits(bits), prediction);
            *miss = *value - *miss;
            *around = error_size(*value, prediction, grid, expected + correction) as u16;
        }
        Some(())
    }
}

fn walk(
    stencils: &Stencils,
    before: &Frame,
    bands: &[Band],
    accuracy: Accuracy,
    zeros: u32,
    coder: &mut impl Coder,
) -> Option<Frame> {
    let count = bands.last()?.turns.end;
    let mut walk = Walk {
        before,
        values: vec![0.0; TILE].try_into().ok()?,
        sizes: vec![0; TILE].try_into().ok()?,
        bits: vec![0; count],
        misses: Vec::with_capacity(count),
        round: Round::default(),
    };
    for round in rounds(count) {
        let turns = walk.misses.len()..walk.misses.len() + round.len();
        let Band { guess, step, .. } = bands.iter().find(|band| turns.start < band.turns.end)?;
        let step = accuracy.bound * (f64::from(*step) / 128.0);
        match accuracy.bound > 0.0 {
            true => widely(
                #[inline(always)]
                || walk.round(stencils, turns, guess, Steps { step, accuracy }, coder),
            )?,
            false => widely(
                #[inline(always)]
                || walk.round(stencils, turns, guess, Floats(zeros), coder),
            )?,
        }
    }
    let misses = [Arc::new(walk.misses)].into_iter().chain(before.misses.iter().cloned());
    Some(Frame {
        bits: walk.bits,
        sizes: walk.sizes[..count].into(),
        misses: misses.take(MEMORY).collect(),
    })
}

/// Codes the bits of a tile's values, given in coding order. `before` is empty for a key frame.
pub(crate) fn encode(
    stencils: &Stencils,
    before: &Frame,
    bits: &[u64],
    accuracy: Accuracy,
) -> Option<(Vec<u8>, Frame)> {
    let finite = bits.iter().map(|&bits| if f64::from_bits(bits).is_finite() { bits } else { 0 });
    let zeros = widely(|| finite.fold(1 << 52, |all, bits| all | bits)).trailing_zeros();
    let bands = match &stencils.0 {
        Shape::Flat(stencils) => predictor::choose(stencils, before, bits, accuracy.bound),
        Shape::Solid(stencils) => predictor::choose(stencils, before, bits, accuracy.bound),
    };
    let mut writing = Writing {
        bits,
        fill: accuracy.fill,
        literal: accuracy.fill,
        encoder: Encoder::new(bits.len()),
    };
    let frame = walk(stencils, before, &bands, accuracy, zeros, &mut writing)?;
    let mut head = BitWriter::default();
    head.put(super::checksum(&frame.bits).into(), 32);
    head.put(zeros.into(), 6);
    bands.iter().for_each(|band| band.write(&mut head));
    Some((writing.encoder.finish(head), frame))
}

/// The frame of `count` values that [`encode`] gave, or `None` if the bytes do not lead to it.
pub(crate) fn decode(
    stencils: &Stencils,
    before: &Frame,
    bytes: &[u8],
    count: usize,
    accuracy: Accuracy,
) -> Option<Frame> {
    let mut head = BitReader::new(bytes);
    let (checksum, zeros) = (head.take(32) as u32, head.take(6) as u32);
    let read = |turns| Band::read(turns, before.misses.len(), &mut head);
    let bands: Vec<Band> = predictor::bands(count).map(read).collect::<Option<_>>()?;
    let mut reading = Reading { literal: accuracy.fill, decoder: Decoder::new(head)? };
    let frame = walk(stencils, before, &bands, accuracy, zeros, &mut reading)?;
    agree((reading.decoder.is_finished(), super::checksum(&frame.bits)), (true, checksum))
        .then_some(frame)
}
