//! The weights by which each point's value is predicted from its neighbours'.
//!
//! They are those of a quadratic fitted by weighted least squares. They are too large to store, so a
//! decoder makes them again, and **every operation here is part of the format**: its order decides
//! the last bit of a prediction.

use std::array::from_fn;

use super::Point;
use super::neighbours::{self, square};
use super::tiling::{Tiling, bounds, rounds};
use super::vector::widely;

/// The neighbours of a point in a plane, and in space.
pub(super) const FLAT: usize = 12;
pub(super) const SOLID: usize = 20;

/// Points are fitted so many at a time, which lets the compiler use vector instructions.
const LANES: usize = 4;
type Lanes = [f64; LANES];

/// How one point is predicted. Points are named by their turn in the coding order.
#[derive(Clone, Copy)]
pub(super) struct Stencil<const N: usize> {
    /// Nearest first.
    pub neighbours: [u16; N],
    /// For each neighbour, the weight of its difference from the nearest.
    pub weights: [f32; N],
}

/// The stencils of a tile, in coding order.
pub(crate) struct Stencils(pub(super) Shape);

pub(super) enum Shape {
    Flat(Vec<Stencil<FLAT>>),
    Solid(Vec<Stencil<SOLID>>),
}

impl<const N: usize> Stencil<N> {
    /// The value of the fit. It is exact where all neighbours agree.
    #[inline(always)]
    pub fn predict(&self, value: impl Fn(u16) -> f64) -> f64 {
        let (nearest, mut sums) = (value(self.neighbours[0]), [0.0; LANES]);
        for (others, weights) in
            self.neighbours.as_chunks::<LANES>().0.iter().zip(self.weights.as_chunks::<LANES>().0)
        {
            let others = [value(others[0]), value(others[1]), value(others[2]), value(others[3])];
            for lane in 0..LANES {
                sums[lane] += f64::from(weights[lane]) * (others[lane] - nearest);
            }
        }
        nearest + ((sums[0] + sums[2]) + (sums[1] + sums[3]))
    }
}

#[inline(always)]
fn lanes(of: impl Fn(usize) -> f64) -> Lanes {
    [of(0), of(1), of(2), of(3)]
}

/// The weights of neighbours at these offsets, for a polynomial of `T` terms.
#[inline(always)]
fn fit<const N: usize, const T: usize>(offsets: &[[Lanes; 3]; N]) -> [Lanes; N] {
    let squares = offsets.map(|[x, y, z]| lanes(|l| square([x[l], y[l], z[l]])));
    let unit = lanes(|l| 1.0 / squares[N - 1][l].sqrt());
    let (mut matrix, mut weighted) = ([[[0.0; LANES]; T]; T], [[[0.0; LANES]; T]; N]);
    for at in 0..N {
        let [x, y, z] = offsets[at].map(|along| lanes(|l| along[l] * unit[l]));
        let times = |a: Lanes, b: Lanes| lanes(|l| a[l] * b[l]);
        let all = [
            [1.0; LANES],
            x,
            y,
            times(x, x),
            times(x, y),
            times(y, y),
            z,
            times(x, z),
            times(y, z),
            times(z, z),
        ];
        let near = lanes(|l| 1.0 / (square([x[l], y[l], z[l]]) + 0.125));
        let weight = times(near, near);
        for row in 0..T {
            weighted[at][row] = times(weight, all[row]);
            for column in 0..=row {
                matrix[row][column] =
                    lanes(|l| matrix[row][column][l] + weighted[at][row][l] * all[column][l]);
            }
        }
    }
    // A small penalty on each term keeps the fit tame where the neighbours cannot determine it.
    for term in 1..T {
        let penalty = if [1, 2, 6].contains(&term) { 1e-9 } else { 1e-6 };
        matrix[term][term] = lanes(|l| matrix[term][term][l] + penalty * matrix[0][0][l]);
    }
    // Eliminating from the last term on leaves the constant, whose equation alone has a right side.
    let mut factors = [[[0.0; LANES]; T]; T];
    for pivot in (1..T).rev() {
        let inverse = lanes(|l| 1.0 / matrix[pivot][pivot][l]);
        for row in 0..pivot {
            factors[pivot][row] = lanes(|l| matrix[pivot][row][l] * inverse[l]);
            #[expect(clippy::needless_range_loop, reason = "it indexes two rows of one matrix")]
            for column in 0..=row {
                matrix[row][column] = lanes(|l| {
                    matrix[row][column][l] - factors[pivot][row][l] * matrix[pivot][column][l]
                });
            }
        }
    }
    let dot = |a: &[Lanes], b: &[Lanes]| {
        a.iter().zip(b).fold([0.0; LANES], |sum, (a, b)| lanes(|l| sum[l] + a[l] * b[l]))
    };
    let mut solution = [lanes(|l| 1.0 / matrix[0][0][l]); T];
    for term in 1..T {
        solution[term] = dot(&factors[term][..term], &solution).map(|sum| -sum);
    }
    weighted.map(|terms| dot(&terms, &solution))
}

fn stencils<const N: usize, const T: usize>(points: &[Point], axes: [usize; 3]) -> Vec<Stencil<N>> {
    let mut turns = vec![0; points.len()];
    rounds(points.len()).flatten().enumerate().for_each(|(turn, at)| turns[at] = turn as u16);
    let mut stencils = vec![Stencil { neighbours: [0; N], weights: [0.0; N] }; points.len()];
    let mut whole = Vec::with_capacity(points.len());
    neighbours::for_each(points, N, |at, near| {
        let turn = usize::from(turns[at]);
        stencils[turn].neighbours = from_fn(|rank| near[rank.min(near.len() - 1)]);
        whole.extend((near.len() == N).then_some((at, turn)));
    });
    for batch in whole.chunks(LANES) {
        let batch: [_; LANES] = from_fn(|lane| batch[lane % batch.len()]);
        let offset = |rank: usize, axis: usize| {
            lanes(|l| {
                points[usize::from(stencils[batch[l].1].neighbours[rank])][axis]
                    - points[batch[l].0][axis]
            })
        };
        let offsets =
            from_fn(|rank| [offset(rank, axes[0]), offset(rank, axes[1]), offset(rank, axes[2])]);
        let fitted = widely(
            #[inline(always)]
            || fit::<N, T>(&offsets),
        );
        for (lane, (_, turn)) in batch.into_iter().enumerate() {
            // Otherwise the nearest neighbour alone predicts better than a wild extrapolation.
            if fitted.iter().fold(0.0, |sum, weights| sum + weights[lane].abs()) < 16.0 {
                stencils[turn].weights = fitted.map(|weights| weights[lane] as f32);
            }
        }
    }
    let named = stencils.iter_mut().flat_map(|stencil| &mut stencil.neighbours);
    named.for_each(|place| *place = turns[usize::from(*place)]);
    stencils
}

impl Stencils {
    pub fn new(tiling: &Tiling, tile: usize) -> Self {
        let points = tiling.points(tile);
        let [low, high] = bounds(points.iter().copied());
        Self(match [2, 1, 0].into_iter().find(|&axis| low[axis] == high[axis]) {
            Some(2) => Shape::Flat(stencils::<FLAT, 6>(points, [0, 1, 2])),
            Some(1) => Shape::Flat(stencils::<FLAT, 6>(points, [0, 2, 1])),
            Some(_) => Shape::Flat(stencils::<FLAT, 6>(points, [1, 2, 0])),
            None => Shape::Solid(stencils::<SOLID, 10>(points, [0, 1, 2])),
        })
    }

    pub fn bytes(&self) -> usize {
        match &self.0 {
            Shape::Flat(stencils) => size_of_val(&stencils[..]),
            Shape::Solid(stencils) => size_of_val(&stencils[..]),
        }
    }
}
