//! The unit cube or square cut into crooked elements of one shape, then squashed, turned or moved.

use fastrand::Rng;
use meshstore::EntityType::{self, *};
use meshstore::{Handle, Transaction};

use crate::{Point, add_points};

const SIDE: usize = 3;

pub const SHAPES: [EntityType; 8] = [Tri, Quad, Polygon, Tet, Pyramid, Prism, Hex, Polyhedron];

/// Stretches along the axes, an angle to turn by about two of them, and a shift.
#[derive(Clone, Copy, Debug)]
pub struct Placement(pub Point, f64, f64);

pub const PLACEMENTS: [Placement; 6] = [
    Placement([1.0; 3], 0.0, 0.0),
    Placement([-1.0, 2.0, 1.0], 0.7, -3.0),
    Placement([1.0, 1e-7, 1.0], 0.4, 0.0),
    Placement([1e-6, 1.0, 1e-6], 1.1, 0.0),
    Placement([1.0; 3], 0.2, 5e6),
    Placement([1e-30; 3], 0.3, 0.0),
];

impl Placement {
    pub fn place(self, point: Point) -> Point {
        let ([x, y, z], (sin, cos)) =
            ([0, 1, 2].map(|axis| point[axis] * self.0[axis]), self.1.sin_cos());
        let (x, y) = (cos * x - sin * y, sin * x + cos * y);
        [x, cos * y - sin * z, sin * y + cos * z].map(|part| part + self.2)
    }

    pub fn size(self) -> f64 {
        self.0.into_iter().map(f64::abs).fold(0.0, f64::max)
    }

    /// How far from the truth a computed point may be.
    pub fn error(self) -> f64 {
        2e-12 * self.size() + 1e-14 * self.2.abs()
    }
}

/// The textbook shape functions, at a point of the unit cube that is mapped into the element.
pub fn shape_functions(shape: EntityType, [u, v, w]: Point) -> Vec<f64> {
    let square = [(1.0 - u) * (1.0 - v), u * (1.0 - v), u * v, (1.0 - u) * v];
    let triangle = [(1.0 - u) * (1.0 - v), u * (1.0 - v), v];
    let times = |face: &[f64], factor: f64| Vec::from_iter(face.iter().map(|one| one * factor));
    match shape {
        Tri => triangle.to_vec(),
        Quad | Polygon => square.to_vec(),
        Tet => [times(&triangle, 1.0 - w), vec![w]].concat(),
        Pyramid => [times(&square, 1.0 - w), vec![w]].concat(),
        Prism => [times(&triangle, 1.0 - w), times(&triangle, w)].concat(),
        _ => [times(&square, 1.0 - w), times(&square, w)].concat(),
    }
}

/// The reference coordinates of the same point.
pub fn reference(shape: EntityType, [u, v, w]: Point) -> Option<Point> {
    match shape {
        Tri => Some([u * (1.0 - v), v, 0.0]),
        Quad => Some([u, v, 0.0]),
        Tet => Some([u * (1.0 - v) * (1.0 - w), v * (1.0 - w), w]),
        Pyramid => Some([u * (1.0 - w), v * (1.0 - w), w]),
        Prism => Some([u * (1.0 - v), v, w]),
        Hex => Some([u, v, w]),
        _ => None,
    }
}

pub struct Grid {
    pub shape: EntityType,
    pub points: Vec<Point>,
    /// Each element and its corners, which for a polyhedron are those of a hex.
    pub elements: Vec<(Handle, Vec<usize>)>,
}

impl Grid {
    pub fn new(
        tx: &mut Transaction,
        shape: EntityType,
        placement: Placement,
        rng: &mut Rng,
    ) -> Self {
        let (n, is_solid) = (SIDE + 1, shape.dimension() == Some(3));
        let mut crooked = |at: usize| {
            let shift = if at.is_multiple_of(SIDE) { 0.0 } else { 0.3 * (rng.f64() - 0.5) };
            (at as f64 + shift) / SIDE as f64
        };
        let nodes = 0..if is_solid { n * n * n } else { n * n };
        let mut points =
            Vec::from_iter(nodes.map(|at| [at % n, at / n % n, at / n / n].map(&mut crooked)));
        let mut cells: Vec<Vec<usize>> = Vec::new();
        for cell in 0..SIDE.pow(if is_solid { 3 } else { 2 }) {
            let first = cell % SIDE + n * (cell / SIDE % SIDE) + n * n * (cell / SIDE / SIDE);
            let hex = [0, 1, n + 1, n].map(|offset| first + offset);
            let hex = [hex, hex.map(|corner| corner + n * n)].concat();
            let pick =
                |corners: &[usize]| Vec::from_iter(corners.iter().map(|&corner| hex[corner]));
            match shape {
                Tri => cells.extend([pick(&[0, 1, 2]), pick(&[0, 2, 3])]),
                Quad | Polygon => cells.push(pick(&[0, 1, 2, 3])),
                Tet => cells
                    .extend([1, 2, 3, 7, 4, 5, 1].windows(2).map(|by| pick(&[0, by[0], by[1], 6]))),
                Prism => cells.extend([pick(&[0, 1, 2, 4, 5, 6]), pick(&[0, 2, 3, 4, 6, 7])]),
                Pyramid => {
                    cells.extend(
                        Hex.faces().iter().map(|face| [pick(face), vec![points.len()]].concat()),
                    );
                    points.push(
                        [0, 1, 2].map(|axis| hex.iter().map(|&at| points[at][axis] / 8.0).sum()),
                    );
                }
                _ => cells.push(hex),
            }
        }
        let points = Vec::from_iter(points.into_iter().map(|point| placement.place(point)));
        let vertices = add_points(tx, &points);
        rng.shuffle(&mut cells);
        let add = |corners: Vec<usize>| {
            let mut nodes = Vec::from_iter(corners.iter().map(|&corner| vertices[corner]));
            if shape == Polyhedron {
                let ring =
                    |face: &[usize]| Vec::from_iter(face.iter().map(|&at| nodes[at].index()));
                let face = |face: &&[usize]| tx.add_sides(Quad, 4, &ring(face)).unwrap().first();
                nodes = Hex.faces().iter().map(face).collect();
            }
            (tx.add_element(shape, &nodes).unwrap(), corners)
        };
        Self { shape, elements: cells.into_iter().map(add).collect(), points }
    }

    /// The point of an element that a point of the unit cube is mapped to.
    pub fn point_in(&self, corners: &[usize], at: Point) -> Point {
        let (weights, first) = (shape_functions(self.shape, at), self.points[corners[0]]);
        [0, 1, 2].map(|axis| {
            let terms = corners.iter().zip(&weights);
            first[axis]
                + terms
                    .map(|(&at, weight)| weight * (self.points[at][axis] - first[axis]))
                    .sum::<f64>()
        })
    }
}
