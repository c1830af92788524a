//! The bilinear surface through four corners, which is also the face of a hex, prism or pyramid.
//!
//! For each `u` it has a straight rule, from `start(u)` along `rule(u)`. That turns its nearest
//! point and its crossings with a line into the roots of polynomials in `u`.

use smallvec::SmallVec;

use super::patch::{Shares, along_segment};
use super::{blend, magnitude, solve, unit};
use crate::topology::measure::{Point, add, cross, dot, norm, scale, sub};

const MOST_STEPS: usize = 30;

#[inline]
fn shares([u, v]: [f64; 2]) -> Shares {
    [(1.0 - u) * (1.0 - v), u * (1.0 - v), u * v, (1.0 - u) * v]
}

/// `start(u)` and `rule(u)`, each as its value at 0 and its slope.
fn rules(&[a, b, c, d]: &[Point; 4]) -> ([Point; 2], [Point; 2]) {
    ([a, sub(b, a)], [sub(d, a), sub(sub(c, b), sub(d, a))])
}

fn value_at([value, slope]: [Point; 2], u: f64) -> Point {
    add(value, scale(slope, u))
}

/// The coefficients of `start(u) × rule(u)`, which is zero where a rule passes through the origin.
fn moments(corners: &[Point; 4]) -> [Point; 3] {
    let ([a, b], [c, d]) = rules(corners);
    [cross(a, c), add(cross(a, d), cross(b, c)), cross(b, d)]
}

/// The point of the rule at `u` that is nearest to the origin.
fn on_rule(corners: &[Point; 4], u: f64) -> [f64; 2] {
    let (start, rule) = rules(corners);
    [u, along_segment(value_at(start, u), add(value_at(start, u), value_at(rule, u)))]
}

/// Slides towards the foot of the perpendicular from the origin, by Gauss and Newton's method.
fn slide(corners: &[Point; 4], [mut u, mut v]: [f64; 2]) -> [f64; 2] {
    let ([_, side], rule) = rules(corners);
    for _ in 0..MOST_STEPS {
        let (along_u, along_v) = (value_at([side, rule[1]], v), value_at(rule, u));
        let step =
            solve([along_u, along_v, cross(along_u, along_v)], blend(corners, &shares([u, v])));
        let before = [u, v];
        (u, v) = (unit(u - step[0]), unit(v - step[1]));
        if (u - before[0]).abs() + (v - before[1]).abs() < 1e-13 {
            break;
        }
    }
    [u, v]
}

fn evaluate(coefficients: &[f64], at: f64) -> f64 {
    coefficients.iter().rev().fold(0.0, |sum, coefficient| sum * at + coefficient)
}

fn derivative(coefficients: &[f64]) -> SmallVec<[f64; 6]> {
    coefficients.iter().enumerate().skip(1).map(|(power, value)| power as f64 * value).collect()
}

/// Where a polynomial changes sign between 0 and 1: at most once between roots of its derivative.
fn roots(coefficients: &[f64]) -> SmallVec<[f64; 6]> {
    let mut found = SmallVec::new();
    if coefficients.len() < 2 {
        return found;
    }
    let mut start = 0.0;
    for end in roots(&derivative(coefficients)).into_iter().chain([1.0]) {
        let (mut low, mut high) = (std::mem::replace(&mut start, end), end);
        let starts_negative = evaluate(coefficients, low) < 0.0;
        if starts_negative != (evaluate(coefficients, high) < 0.0) {
            for _ in 0..f64::MANTISSA_DIGITS {
                let middle = 0.5 * (low + high);
                let is_before = (evaluate(coefficients, middle) < 0.0) == starts_negative;
                (low, high) = if is_before { (middle, high) } else { (low, middle) };
            }
            found.push(low);
        }
    }
    found
}

/// The coefficients of the squared length of a vector polynomial.
fn squared(vector: &[Point]) -> [f64; 5] {
    let mut product = [0.0; 5];
    for (i, &a) in vector.iter().enumerate() {
        vector.iter().enumerate().for_each(|(j, &b)| product[i + j] += dot(a, b));
    }
    product
}

/// Offers points among which is the nearest to the origin, unless that is on an edge. Stops when
/// `offer` says that one is near enough.
pub(super) fn offer_inner_points(corners: &[Point; 4], mut offer: impl FnMut(Shares) -> bool) {
    let ([_, side], rule) = rules(corners);
    let normal = cross(side, rule[0]);
    let is_flat = dot(normal, rule[1]).abs() < 1e-14 * norm(normal) * magnitude(side);
    if offer(shares(slide(corners, [0.5; 2]))) || is_flat {
        return;
    }
    // The squared distance to a rule is above(u) / below(u), and the slope of that has the sign of
    // above' below - above below'.
    let (above, below, mut slope) = (squared(&moments(corners)), squared(&rule), [0.0; 6]);
    for (i, above) in above.into_iter().enumerate() {
        for (j, below) in below.into_iter().enumerate().take(3).filter(|&(j, _)| j != i) {
            slope[i + j - 1] += (i as f64 - j as f64) * above * below;
        }
    }
    for found in roots(&slope).into_iter().map(|u| on_rule(corners, u)) {
        if offer(shares(found)) || offer(shares(slide(corners, found))) {
            return;
        }
    }
}

/// Up to two points, among which are those where the surface crosses the z axis.
pub(super) fn near_z_axis(corners: &[Point; 4]) -> impl Iterator<Item = Shares> {
    let from_above = corners.map(|[x, y, _]| [x, y, 0.0]);
    let [c, b, a] = moments(&from_above).map(|moment| moment[2]);
    // This form loses no digits to cancellation, and holds where `a` is zero.
    let half = -0.5 * (b + (b * b - 4.0 * a * c).sqrt().copysign(b));
    let inside = [half / a, c / half].into_iter().filter(|u| (0.0..=1.0).contains(u));
    inside.map(move |u| shares(on_rule(&from_above, u)))
}
