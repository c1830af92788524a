//! Rays, and where they meet boxes and patches.
//!
//! Patches are looked at along the ray, which is then the z axis. Each edge is tested as well as the
//! inside, so a ray cannot slip between two patches, and one in the plane of a face finds its rim.

use super::bounds::{Bounds, ROUNDING};
use super::patch::{Patch, Shares, along_segment};
use super::{magnitude, quad};
use crate::topology::measure::{Point, cross, dot, norm, scale, sub};

pub(in crate::spatial) struct Ray {
    pub(super) origin: Point,
    /// Two directions across the ray and then its own, all of length one.
    frame: [Point; 3],
}

fn normalized(vector: Point) -> Point {
    let longest = magnitude(vector);
    let vector = vector.map(|part| part / longest);
    scale(vector, 1.0 / norm(vector))
}

impl Ray {
    /// `None` unless the direction is finite and not zero.
    pub fn new(origin: Point, direction: Point) -> Option<Self> {
        let along = normalized(direction);
        let other = if along[0].abs() < 0.5 { [1.0, 0.0, 0.0] } else { [0.0, 1.0, 0.0] };
        let across = normalized(cross(other, along));
        let frame = [across, cross(along, across), along];
        along.iter().all(|part| part.is_finite()).then_some(Self { origin, frame })
    }

    /// How much further off than an element's own tolerance the ray may pass.
    pub(super) fn tolerance(&self) -> f64 {
        ROUNDING * magnitude(self.origin)
    }

    /// A point as seen along the ray: z is its distance along it.
    pub(super) fn view(&self, point: Point) -> Point {
        self.frame.map(|axis| dot(sub(point, self.origin), axis))
    }

    /// The distance at which the ray enters a box that is measured from `base`, or infinity.
    pub fn entry(&self, bounds: Bounds, base: Point) -> f64 {
        let Bounds { low, high } =
            bounds.widened(2.0 * self.tolerance() + ROUNDING * magnitude(base));
        let (origin, along) = (sub(self.origin, base), self.frame[2]);
        let (mut entry, mut exit) = (0.0_f64, f64::INFINITY);
        for axis in 0..3 {
            let [a, b] = [low, high].map(|side| (side[axis] - origin[axis]) / along[axis]);
            let [near, far] = if along[axis].is_sign_negative() { [b, a] } else { [a, b] };
            // A ray that lies in a side gives NaN, which these pass over.
            (entry, exit) = (entry.max(near), exit.min(far));
        }
        if entry <= exit { entry } else { f64::INFINITY }
    }
}

/// Points inside a patch, seen along a ray, among which are those where the ray's line crosses it.
fn inner_points(patch: &Patch) -> impl Iterator<Item = Shares> {
    let triangle = (patch.corners().len() == 3).then(|| patch.through_triangle([0.0, 0.0, 1.0]));
    let quad = patch.corners().try_into().ok().map(quad::near_z_axis);
    triangle.flatten().into_iter().chain(quad.into_iter().flatten())
}

fn on_edges(patch: &Patch) -> impl Iterator<Item = Shares> {
    patch.on_edges(|[ax, ay, _], [bx, by, _]| along_segment([ax, ay, 0.0], [bx, by, 0.0]))
}

/// The distance along the ray of a point of a patch, if the ray passes through it.
fn distance(patch: &Patch, shares: Shares, tolerance: f64) -> Option<f64> {
    let [x, y, z] = patch.at(shares);
    (x * x + y * y <= tolerance * tolerance && z >= 0.0).then_some(z)
}

/// Where a ray first meets a patch that is seen along it, and how far along that is.
pub(super) fn first_hit(patch: &Patch, tolerance: f64) -> Option<(Shares, f64)> {
    // An edge that lies along the ray is first met at one of its ends.
    let ends = [0.0, 1.0].into_iter().flat_map(|end| patch.on_edges(move |_, _| end));
    let candidates = ends.chain(on_edges(patch)).chain(inner_points(patch));
    let hits = candidates.filter_map(|shares| Some((shares, distance(patch, shares, tolerance)?)));
    hits.min_by(|a, b| a.1.total_cmp(&b.1))
}

/// How often a ray crosses a patch that is seen along it. `None` if it passes too near an edge to tell.
pub(super) fn crossings(patch: &Patch, tolerance: f64) -> Option<usize> {
    let met = |shares: &Shares| distance(patch, *shares, tolerance).is_some();
    (!on_edges(patch).any(|shares| met(&shares))).then(|| inner_points(patch).filter(met).count())
}
