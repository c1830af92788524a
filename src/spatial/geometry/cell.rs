//! One element with its corners: whether it holds a point, its closest point, and where a ray hits it.
//!
//! An element holds a point if the point is inside it or within tolerance of its surface. The second
//! test needs no inverse map, and so settles points on faces and elements without volume alike.

use smallvec::{SmallVec, smallvec};

use super::patch::{Patch, Shares};
use super::ray::{self, Ray};
use super::{Bounds, Curved, blend, polygon, solid};
use crate::handle::EntityType::{self, *};
use crate::topology::measure::{Point, cross, dot, mean, norm, sub, vector_area};

type Corners = SmallVec<[Point; 8]>;
pub(super) type Weights = SmallVec<[f64; 8]>;

/// Directions that a mesh is unlikely to be aligned with, for counting crossings.
const SKEW: [Point; 4] = [
    [0.5377, 0.8339, -0.1259],
    [-0.7588, 0.3188, 0.5679],
    [0.2426, -0.4336, 0.8678],
    [-0.3499, -0.7254, -0.5927],
];

pub(in crate::spatial) struct Cell {
    pub shape: EntityType,
    pub vertices: SmallVec<[u64; 8]>,
    pub corners: Corners,
    /// For a polyhedron, the corners of each face.
    pub faces: Vec<Vec<usize>>,
    /// The true shape, if the corners alone do not give it.
    pub curved: Option<Box<Curved>>,
}

/// A point of a cell.
pub(in crate::spatial) struct Spot {
    pub point: Point,
    pub weights: Weights,
    pub distance: f64,
    /// Whether it is well clear of the cell's boundary.
    pub is_inner: bool,
}

impl Default for Cell {
    #[inline]
    fn default() -> Self {
        let (vertices, corners, faces) = Default::default();
        Self { shape: Edge, vertices, corners, faces, curved: None }
    }
}

impl Cell {
    #[inline]
    pub fn resize(&mut self, corners: usize) {
        if self.corners.len() != corners {
            self.vertices.resize(corners, 0);
            self.corners.resize(corners, [0.0; 3]);
        }
    }

    #[inline]
    pub fn bounds(&self) -> Bounds {
        self.curved
            .as_ref()
            .map_or_else(|| Bounds::of(self.corners.iter().copied()), |it| it.bounds)
    }

    fn seen_from(&self, point: Point) -> Corners {
        self.corners.iter().map(|&corner| sub(corner, point)).collect()
    }

    /// Visits the patches of a solid's surface, or of an edge or face itself, at `seen` corners.
    fn for_each_patch(&self, seen: &[Point], mut visit: impl FnMut(Patch)) {
        let mut visit = |places: &[usize]| visit(Patch::new(places, seen));
        // Rings are cut by their true corners, so that the cuts do not depend on the query.
        let mut cut = |ring: &[usize]| polygon::for_each_piece(ring, &self.corners, &mut visit);
        match self.shape {
            Edge | Quad | Polygon => cut(&SmallVec::<[usize; 8]>::from_iter(0..seen.len())),
            Polyhedron => self.faces.iter().for_each(|face| cut(face)),
            shape => shape.faces().iter().for_each(|face| visit(face)),
        }
    }

    /// The point of the patches that `find` gives the least score, and that score.
    fn best_on_patches(
        &self,
        seen: &[Point],
        find: impl Fn(&Patch) -> Option<(Shares, f64)>,
    ) -> Option<(Weights, f64)> {
        let mut best: Option<(Patch, Shares, f64)> = None;
        self.for_each_patch(seen, |patch| {
            if let Some((shares, score)) = find(&patch)
                && best.as_ref().is_none_or(|best| score < best.2)
            {
                best = Some((patch, shares, score));
            }
        });
        let (patch, shares, score) = best?;
        let mut weights = smallvec![0.0; seen.len()];
        patch.add_to(&mut weights, shares);
        Some((weights, score))
    }

    fn nearest_on_patches(&self, seen: &[Point], tolerance: f64) -> (Weights, f64) {
        let nearest = self.best_on_patches(seen, |patch| Some(patch.nearest(tolerance)));
        nearest
            .map_or((Weights::new(), f64::INFINITY), |(weights, squared)| (weights, squared.sqrt()))
    }

    /// Whether a plane along a side is known to part the origin from all `seen` corners.
    fn is_parted(&self, seen: &[Point], tolerance: f64) -> bool {
        let parts = |normal: Point| {
            let margin = tolerance * norm(normal);
            seen.iter().all(|&corner| dot(corner, normal) > margin)
                || seen.iter().all(|&corner| dot(corner, normal) < -margin)
        };
        let side = |from: usize, to: usize| sub(seen[to], seen[from]);
        if self.shape.dimension() == Some(2) {
            let normal = vector_area(seen);
            return self
                .shape
                .edges()
                .iter()
                .any(|&[from, to]| parts(cross(side(from, to), normal)));
        }
        let normal =
            |face: &[usize]| cross(side(face[0], face[2]), side(face[1], face[3 % face.len()]));
        self.shape.faces().iter().any(|face| parts(normal(face)))
    }

    /// The point itself as a point of the cell, if the cell holds it.
    #[inline]
    pub fn hold(&self, point: Point) -> Option<Spot> {
        if let Some(curved) = &self.curved {
            return curved.hold(point);
        }
        let bounds = self.bounds();
        let tolerance = bounds.tolerance();
        let (weights, is_inner) = match (self.shape, &self.corners[..]) {
            (Tet, &[a, b, c, d]) => {
                let seen = [sub(a, point), sub(b, point), sub(c, point), sub(d, point)];
                // No face has a normal longer than three times the size squared.
                if is_off_tet(seen, 4.0 * tolerance * bounds.size().powi(2)) {
                    return None;
                }
                self.weights_of_origin(point, &seen, tolerance)?
            }
            _ if !bounds.widened(tolerance).holds(point) => return None,
            _ => {
                let seen = self.seen_from(point);
                if self.is_parted(&seen, tolerance) {
                    return None;
                }
                self.weights_of_origin(point, &seen, tolerance)?
            }
        };
        Some(Spot { point, weights, distance: 0.0, is_inner })
    }

    /// The weights of a point that is the origin of `seen`, and whether it is well inside.
    fn weights_of_origin(
        &self,
        point: Point,
        seen: &[Point],
        tolerance: f64,
    ) -> Option<(Weights, bool)> {
        let is_mapped = matches!(self.shape, Tet | Pyramid | Prism | Hex);
        let invert = |thorough| {
            let (weights, depth) =
                is_mapped.then(|| solid::invert(self.shape, seen, tolerance, thorough))??;
            Some((Weights::from_slice(&weights[..seen.len()]), depth > solid::INNER))
        };
        let on_surface = || {
            let (weights, distance) = self.nearest_on_patches(seen, tolerance);
            let is_inner = self.shape.dimension() < Some(3)
                && weights.iter().all(|&weight| weight > solid::INNER);
            (distance <= tolerance).then_some((weights, is_inner))
        };
        invert(false).or_else(on_surface).or_else(|| match self.shape {
            // The map of a hex with one face collapsed folds over, so a knife goes by its faces.
            Knife | Polyhedron => self.inside_polyhedron(point, tolerance),
            _ => invert(true),
        })
    }

    /// For a point that is clear of the faces. It lies between the mean of the corners and the first
    /// face beyond it, which gives its weights.
    fn inside_polyhedron(&self, point: Point, tolerance: f64) -> Option<(Weights, bool)> {
        let count_along = |direction: &Point| {
            let (ray, mut count) = (Ray::new(point, *direction)?, Some(0));
            self.for_each_patch(&self.seen_along(&ray), |patch| {
                count = count
                    .zip(ray::crossings(&patch, tolerance / 2.0))
                    .map(|(sum, more)| sum + more);
            });
            count
        };
        if SKEW.iter().find_map(count_along)? % 2 == 0 {
            return None;
        }
        let outward = mean(&self.seen_from(point)).map(|part| -part);
        let ray = Ray::new(point, outward).or(Ray::new(point, SKEW[0]))?;
        let (mut weights, beyond) = self.first_hit(&ray, tolerance)?;
        let (share, count) = (beyond / (beyond + norm(outward)), weights.len() as f64);
        weights.iter_mut().for_each(|weight| *weight = (1.0 - share) * *weight + share / count);
        Some((weights, share > solid::INNER))
    }

    fn seen_along(&self, ray: &Ray) -> Corners {
        self.corners.iter().map(|&corner| ray.view(corner)).collect()
    }

    fn first_hit(&self, ray: &Ray, tolerance: f64) -> Option<(Weights, f64)> {
        self.best_on_patches(&self.seen_along(ray), |patch| ray::first_hit(patch, tolerance))
    }

    fn spot(&self, (weights, distance): (Weights, f64)) -> Spot {
        Spot { point: blend(&self.corners, &weights), weights, distance, is_inner: false }
    }

    pub fn closest(&self, point: Point) -> Spot {
        self.hold(point).unwrap_or_else(|| match &self.curved {
            Some(curved) => curved.nearest_on_surface(point),
            None => self.spot(self.nearest_on_patches(&self.seen_from(point), 0.0)),
        })
    }

    pub fn hit(&self, ray: &Ray) -> Option<Spot> {
        let tolerance = self.bounds().tolerance() + ray.tolerance();
        self.hold(ray.origin).or_else(|| match &self.curved {
            Some(curved) => curved.first_hit(ray, tolerance),
            None => Some(self.spot(self.first_hit(ray, tolerance)?)),
        })
    }
}

/// Whether the origin is outside a tet by a margin: its volumes with the faces differ in sign.
#[inline]
fn is_off_tet([a, b, c, d]: [Point; 4], margin: f64) -> bool {
    // Differences keep the rounding in proportion to the tet, however far away the origin is.
    let (ab, ac, ad) = (sub(b, a), sub(c, a), sub(d, a));
    let [u, v, w] = [cross(ac, ad), cross(ad, ab), cross(ab, ac)].map(|normal| -dot(a, normal));
    let volumes = [u, v, w, dot(b, cross(sub(c, b), sub(d, b)))];
    volumes.iter().any(|&volume| volume > margin) && volumes.iter().any(|&volume| volume < -margin)
}

/// Whether a tet seems to hold the origin. Near a face, rounding decides.
#[inline]
pub(in crate::spatial) fn surrounds_origin([a, b, c, d]: [Point; 4]) -> bool {
    let (first, second) = (cross(a, b), cross(c, d));
    let signs = [dot(b, second), -dot(a, second), dot(d, first), -dot(c, first)].map(f64::to_bits);
    (signs[0] ^ signs[1] | signs[0] ^ signs[2] | signs[0] ^ signs[3]) >> 63 == 0
}
