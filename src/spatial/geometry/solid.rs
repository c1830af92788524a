//! The inverse of the map from a reference solid, by Newton's method.
//!
//! Corners are measured from the point of the query. A pyramid is a hex whose top corners
//! coincide, which gives the usual rational shape functions.

use super::{blend, magnitude, solve};
use crate::handle::EntityType::{self, Prism, Pyramid, Tet};
use crate::topology::measure::{Point, scale, sub};

const MOST_STEPS: usize = 25;

/// A point this far inside the reference solid is in no neighbour.
pub(super) const INNER: f64 = 1e-6;

/// Where to start again if a start from the middle leads nowhere, as in a badly twisted solid.
const OFF_CENTRE: [f64; 2] = [0.1, 0.9];

/// The weights of the corners at reference coordinates. They are linear in each coordinate.
#[inline]
fn weights(shape: EntityType, [u, v, w]: Point) -> [f64; 8] {
    if shape == Prism {
        let (first, low) = (1.0 - u - v, 1.0 - w);
        return [first * low, u * low, v * low, first * w, u * w, v * w, 0.0, 0.0];
    }
    let base = [(1.0 - u) * (1.0 - v), u * (1.0 - v), u * v, (1.0 - u) * v];
    let ([a, b, c, d], [e, f, g, h]) = (base.map(|x| x * (1.0 - w)), base.map(|x| x * w));
    match shape {
        Pyramid => [a, b, c, d, w, 0.0, 0.0, 0.0],
        _ => [a, b, c, d, e, f, g, h],
    }
}

/// How far inside the reference solid a point is, negative if outside.
#[inline]
fn depth(shape: EntityType, [u, v, w]: Point) -> f64 {
    let far_side = if shape == Prism { 1.0 - u - v } else { (1.0 - u).min(1.0 - v) };
    [u, v, w, 1.0 - w].into_iter().fold(far_side, f64::min)
}

fn newton(
    shape: EntityType,
    corners: &[Point],
    mut at: Point,
    tolerance: f64,
) -> Option<([f64; 8], f64)> {
    let image = |at: Point| blend(corners, &weights(shape, at));
    for _ in 0..MOST_STEPS {
        let miss = image(at);
        // The map is linear along each axis, so a difference is the exact derivative.
        let slope = |axis: usize| {
            sub(image(std::array::from_fn(|each| at[each] + f64::from(each == axis))), miss)
        };
        let step = solve([slope(0), slope(1), slope(2)], miss);
        if !step.iter().all(|part| part.is_finite()) {
            return None;
        }
        at = sub(at, step).map(|part| part.clamp(-0.5, 1.5));
        if magnitude(miss) <= tolerance {
            let found = depth(shape, at) >= 0.0 && magnitude(image(at)) <= tolerance;
            return found.then(|| (weights(shape, at), depth(shape, at)));
        }
    }
    None
}

/// The weights that give the origin, and its depth in the reference solid, if it is inside.
///
/// Unless it is `thorough`, this can miss a point in a badly twisted solid.
#[inline]
pub(super) fn invert(
    shape: EntityType,
    corners: &[Point],
    tolerance: f64,
    thorough: bool,
) -> Option<([f64; 8], f64)> {
    if let (Tet, &[a, b, c, d]) = (shape, corners) {
        let [u, v, w] = solve([sub(b, a), sub(c, a), sub(d, a)], scale(a, -1.0));
        let first = 1.0 - u - v - w;
        let inside = [first, u, v, w].iter().all(|&weight| weight >= 0.0);
        return inside.then(|| ([first, u, v, w, 0.0, 0.0, 0.0, 0.0], first.min(u).min(v).min(w)));
    }
    let from = |[u, v, w]: Point| {
        let start = if shape == Prism { [u * (1.0 - v), v, w] } else { [u, v, w] };
        newton(shape, corners, start, tolerance)
    };
    match thorough {
        false => from([0.5; 3]),
        true => {
            (0..8).find_map(|octant| from([0, 1, 2].map(|axis| OFF_CENTRE[octant >> axis & 1])))
        }
    }
}
