//! Points and rays against one element. No I/O.
//!
//! Every answer is a set of weights on the element's corners that are not negative and sum to one,
//! and is judged by where those weights really lead, through the other nodes too if the element is
//! curved. So a solver that goes astray on a thin or collapsed element can lose a candidate to a
//! better one, but cannot give a point off the element.

mod bounds;
mod cell;
mod curved;
mod patch;
mod polygon;
mod quad;
mod ray;
mod solid;

pub(super) use bounds::Bounds;
pub(super) use cell::{Cell, Spot, surrounds_origin};
pub(super) use curved::Curved;
pub(super) use ray::Ray;

use crate::topology::measure::{Point, add, scale};

/// The greatest magnitude among the components.
#[inline]
fn magnitude(point: Point) -> f64 {
    point.into_iter().map(f64::abs).fold(0.0, bounds::greater)
}

#[inline]
fn blend(points: &[Point], weights: &[f64]) -> Point {
    points.iter().zip(weights).map(|(&point, &weight)| scale(point, weight)).fold([0.0; 3], add)
}

/// The factors that make `target` out of three vectors, which are not finite if those are flat.
///
/// Pivoting keeps the residual at rounding error however thin the vectors' box is. Cramer's rule
/// does not, and would spoil the interpolation in needles and slivers.
#[inline]
fn solve([a, b, c]: [Point; 3], target: Point) -> Point {
    let [mut first, mut second, mut third] = [0, 1, 2].map(|at| [a[at], b[at], c[at], target[at]]);
    let pivot = |upper: &mut [f64; 4], lower: &mut [f64; 4], column: usize| {
        if lower[column].abs() > upper[column].abs() {
            std::mem::swap(upper, lower);
        }
    };
    let less = |row: [f64; 4], pivot: [f64; 4], column: usize| -> [f64; 4] {
        let factor = row[column] / pivot[column];
        std::array::from_fn(|at| row[at] - factor * pivot[at])
    };
    pivot(&mut first, &mut second, 0);
    pivot(&mut first, &mut third, 0);
    (second, third) = (less(second, first, 0), less(third, first, 0));
    pivot(&mut second, &mut third, 1);
    third = less(third, second, 1);
    let z = third[3] / third[2];
    let y = (second[3] - second[2] * z) / second[1];
    [(first[3] - first[1] * y - first[2] * z) / first[0], y, z]
}

/// The nearest number from 0 to 1, or 0 for NaN.
#[inline]
fn unit(value: f64) -> f64 {
    if value > 0.0 { value.min(1.0) } else { 0.0 }
}
