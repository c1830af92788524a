//! The pieces that an element's surface is made of: segments, triangles and bilinear quads.
//!
//! Corners are measured from the point of the query, so that point is the origin here.

use super::{blend, quad, solve, unit};
use crate::topology::measure::{Point, cross, dot, scale, sub};

/// A point of a patch, by the weights of up to four corners.
pub(super) type Shares = [f64; 4];

#[derive(Clone, Copy)]
pub(super) struct Patch {
    len: usize,
    /// Which corners of the element these are.
    places: [usize; 4],
    corners: [Point; 4],
}

/// Where on the segment from `a` to `b` the origin is nearest, from 0 to 1.
#[inline]
pub(super) fn along_segment(a: Point, b: Point) -> f64 {
    let side = sub(b, a);
    unit(-dot(a, side) / dot(side, side))
}

impl Patch {
    /// The patch of two, three or four of an element's corners.
    #[inline]
    pub fn new(places: &[usize], corners: &[Point]) -> Self {
        let all: [usize; 4] = std::array::from_fn(|at| places[at.min(places.len() - 1)]);
        Self { len: places.len(), places: all, corners: all.map(|place| corners[place]) }
    }

    #[inline]
    pub fn corners(&self) -> &[Point] {
        &self.corners[..self.len]
    }

    #[inline]
    pub fn at(&self, shares: Shares) -> Point {
        blend(&self.corners, &shares)
    }

    /// Adds a point of the patch to weights on the element's corners.
    pub fn add_to(&self, weights: &mut [f64], shares: Shares) {
        self.places.iter().zip(shares).for_each(|(&place, share)| weights[place] += share);
    }

    /// For each edge, the point that `along` chooses from its two ends.
    pub fn on_edges(&self, along: impl Fn(Point, Point) -> f64) -> impl Iterator<Item = Shares> {
        (0..if self.len == 2 { 1 } else { self.len }).map(move |from| {
            let (to, mut shares) = ((from + 1) % self.len, [0.0; 4]);
            shares[to] = along(self.corners[from], self.corners[to]);
            shares[from] = 1.0 - shares[to];
            shares
        })
    }

    /// Where the line through the origin along `direction` crosses a triangle, if it does.
    #[inline]
    pub fn through_triangle(&self, direction: Point) -> Option<Shares> {
        let [a, b, c, _] = self.corners;
        let [u, v, _] = solve([sub(b, a), sub(c, a), direction], scale(a, -1.0));
        let shares = [1.0 - u - v, u, v, 0.0];
        shares.iter().all(|&share| share >= 0.0).then_some(shares)
    }

    /// The point nearest to the origin, or any within `tolerance` of it, and its squared distance.
    pub fn nearest(&self, tolerance: f64) -> (Shares, f64) {
        let mut best = ([1.0, 0.0, 0.0, 0.0], f64::INFINITY);
        let mut offer = |shares: Shares| {
            let point = self.at(shares);
            if dot(point, point) < best.1 {
                best = (shares, dot(point, point));
            }
            best.1 <= tolerance * tolerance
        };
        // Edges come first, so that a point on one gets no weight from the corners across.
        if !self.on_edges(along_segment).any(&mut offer) {
            match *self.corners() {
                [a, b, c] => drop(self.through_triangle(cross(sub(b, a), sub(c, a))).map(offer)),
                [_, _, _, _] => quad::offer_inner_points(&self.corners, offer),
                _ => {}
            }
        }
        best
    }
}
