//! An element whose other nodes do not lie where its corners would put them.
//!
//! Each query looks for the reference point whose image is nearest to the origin, by damped
//! Gauss-Newton steps: in the element, and then on each of its faces and edges. Whatever it finds
//! is moved into the reference element and judged by its image, so it is a point of the element.

use smallvec::SmallVec;

use super::cell::{Spot, Weights};
use super::{Bounds, Ray, blend, magnitude, solid, solve};
use crate::topology::basis::{Basis, depths};
use crate::topology::measure::{Point, add, cross, dot, mean, norm, scale, sub};

const MOST_STEPS: usize = 60;
/// How far outside the reference element a search may stray.
const LEEWAY: f64 = 0.2;

type Nodes = SmallVec<[Point; 27]>;

pub(in crate::spatial) struct Curved {
    basis: &'static Basis,
    linear: &'static Basis,
    nodes: Nodes,
    /// A box round all of the element.
    pub bounds: Bounds,
}

/// The element, or one of its faces or edges, in reference coordinates.
struct Flat {
    corners: SmallVec<[Point; 8]>,
    centre: Point,
    axes: SmallVec<[Point; 3]>,
}

impl Flat {
    /// The centre, then a point near each corner.
    fn starts(&self) -> impl Iterator<Item = Point> {
        let near = |&corner: &Point| add(self.centre, scale(sub(corner, self.centre), 0.7));
        [self.centre].into_iter().chain(self.corners.iter().map(near))
    }
}

/// The image of a reference point, and its slope along each reference axis.
fn image(basis: &Basis, nodes: &[Point], at: Point) -> [Point; 4] {
    let terms = basis.at(at).into_iter().zip(nodes);
    terms.fold([[0.0; 3]; 4], |sums, (jet, &node)| {
        std::array::from_fn(|part| add(sums[part], scale(node, jet[part])))
    })
}

impl Curved {
    /// `None` if the element is straight, to within its tolerance.
    pub fn new(basis: &'static Basis, nodes: &[Point]) -> Option<Self> {
        let corners = &nodes[..basis.shape.corner_count()?];
        let (linear, bounds) =
            (Basis::of(basis.shape, corners.len())?, Bounds::of(corners.iter().copied()));
        let mut bulge = [0.0_f64; 3];
        for (&node, weights) in nodes[corners.len()..].iter().zip(&basis.between) {
            let off = sub(node, blend(corners, weights));
            bulge = std::array::from_fn(|axis| bulge[axis].max(off[axis].abs()));
        }
        (magnitude(bulge) > bounds.tolerance()).then(|| {
            let bulge = scale(bulge, basis.reach());
            let bounds = Bounds { low: sub(bounds.low, bulge), high: add(bounds.high, bulge) };
            Self { basis, linear, nodes: nodes.into(), bounds }
        })
    }

    fn flat(&self, corners: impl IntoIterator<Item = usize>, dimension: usize) -> Flat {
        let corners: SmallVec<[Point; 8]> =
            corners.into_iter().map(|corner| self.basis.nodes[corner]).collect();
        let axes = match dimension {
            3 => [[1., 0., 0.], [0., 1., 0.], [0., 0., 1.]].into(),
            _ => [1, corners.len() - 1][..dimension]
                .iter()
                .map(|&other| sub(corners[other], corners[0]))
                .collect(),
        };
        Flat { centre: mean(&corners), corners, axes }
    }

    /// The faces and edges, which for a face or an edge include itself.
    fn surface(&self) -> impl Iterator<Item = Flat> {
        let shape = self.basis.shape;
        let faces = shape.faces().iter().map(|face| self.flat(face.iter().copied(), 2));
        faces.chain(shape.edges().iter().map(|&edge| self.flat(edge, 1)))
    }

    /// Pulls a point towards the centre of `flat`, until it is at most `leeway` outside.
    fn confined(&self, flat: &Flat, at: Point, leeway: f64) -> Point {
        let pairs = depths(self.basis.shape, flat.centre).zip(depths(self.basis.shape, at));
        let crossed = pairs.filter(|&(centre, own)| centre > 1e-3 && own < -leeway);
        let share =
            crossed.map(|(centre, own)| (centre + leeway) / (centre - own)).reduce(f64::min);
        share.map_or(at, |share| add(flat.centre, scale(sub(at, flat.centre), share)))
    }

    /// From `at` downhill to where the image of `flat` is nearest to the origin, and how near.
    fn descend(&self, seen: &[Point], flat: &Flat, mut at: Point) -> (Point, f64) {
        let mut here = image(self.basis, seen, at);
        for _ in 0..MOST_STEPS {
            let [miss, slopes @ ..] = here;
            let along = |axis: usize| blend(&slopes, &flat.axes[axis]);
            let shares = match flat.axes.len() {
                1 => [dot(miss, along(0)) / dot(along(0), along(0)), 0.0, 0.0],
                2 => solve([along(0), along(1), cross(along(0), along(1))], miss),
                _ => solve(slopes, miss),
            };
            let step = blend(&flat.axes, &shares);
            if !step.iter().all(|part| part.is_finite()) || magnitude(step) < 1e-15 {
                break;
            }
            let tries = (0..if magnitude(step) < 1e-12 { 1 } else { 8 }).map(|halvings| {
                let next =
                    self.confined(flat, sub(at, scale(step, 0.5_f64.powi(halvings))), LEEWAY);
                (next, image(self.basis, seen, next))
            });
            let Some(better) = tries.into_iter().find(|(_, there)| norm(there[0]) < norm(miss))
            else {
                break;
            };
            (at, here) = better;
        }
        (at, norm(here[0]))
    }

    /// The point of `flat` that a descent from `start` leads to, and how near its image is.
    fn settle(&self, seen: &[Point], flat: &Flat, start: Point) -> (Point, f64) {
        let at = self.confined(flat, self.descend(seen, flat, start).0, 0.0);
        (at, norm(image(self.basis, seen, at)[0]))
    }

    /// What each start on each face and edge leads to.
    fn on_surface(&self, seen: &[Point]) -> Vec<(Point, f64)> {
        let mut found = Vec::new();
        for flat in self.surface() {
            found.extend(flat.starts().map(|start| self.settle(seen, &flat, start)));
        }
        let corners = self.linear.nodes.iter().zip(seen);
        found.extend(corners.map(|(&corner, &seen)| (corner, norm(seen))));
        found
    }

    fn seen_from(&self, point: Point) -> Nodes {
        self.nodes.iter().map(|&node| sub(node, point)).collect()
    }

    fn spot(&self, at: Point, distance: f64) -> Spot {
        let weights: Weights = self.linear.at(at).iter().map(|jet| jet[0].max(0.0)).collect();
        Spot { point: image(self.basis, &self.nodes, at)[0], weights, distance, is_inner: false }
    }

    pub fn hold(&self, point: Point) -> Option<Spot> {
        let (shape, tolerance) = (self.basis.shape, self.bounds.tolerance());
        if !self.bounds.widened(tolerance).holds(point) {
            return None;
        }
        let seen = self.seen_from(point);
        let whole = self.flat(0..self.linear.nodes.len(), shape.dimension()?.into());
        for start in whole.starts() {
            let (reached, miss) = self.descend(&seen, &whole, start);
            let at = self.confined(&whole, reached, 0.0);
            if norm(image(self.basis, &seen, at)[0]) <= tolerance {
                let is_inner = depths(shape, at).all(|depth| depth > solid::INNER);
                return Some(Spot { point, is_inner, ..self.spot(at, 0.0) });
            } else if miss <= tolerance {
                // The map takes a point just outside there, and does not fold so near.
                break;
            }
        }
        None
    }

    pub fn nearest_on_surface(&self, point: Point) -> Spot {
        let found = self.on_surface(&self.seen_from(point)).into_iter();
        let (at, distance) = found.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
        self.spot(at, distance)
    }

    pub fn first_hit(&self, ray: &Ray, tolerance: f64) -> Option<Spot> {
        let seen: Nodes = self.nodes.iter().map(|&node| ray.view(node)).collect();
        let across: Nodes = seen.iter().map(|&[x, y, _]| [x, y, 0.0]).collect();
        let met = self.on_surface(&across).into_iter().filter(|found| found.1 <= tolerance);
        let ahead = met.map(|(at, _)| (at, image(self.basis, &seen, at)[0][2]));
        let (at, distance) = ahead.filter(|hit| hit.1 >= 0.0).min_by(|a, b| a.1.total_cmp(&b.1))?;
        Some(self.spot(at, distance))
    }
}
