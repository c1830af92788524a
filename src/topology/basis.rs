//! The shape functions of an element, made from the places of its nodes.
//!
//! A reference element is where a few affine functions, its *walls*, are not negative. A node's
//! function is a product of factors that vanish on the walls, and on the layers of nodes between
//! those and the node. That is the Lagrange basis of a complete element. Where there are only nodes
//! at the middles of edges, faces or solids, each product also loses its values at the later nodes.

use std::sync::OnceLock;

use smallvec::{SmallVec, smallvec};

use super::MAX_ORDER;
use super::lagrange::{self, UNIT};
use super::measure::{Point, dot};
use crate::handle::EntityType::{self, *};

/// A value, then its slope along each axis.
pub(crate) type Jet = [f64; 4];

/// The value at the origin of an affine function, and its slopes.
type Wall = (f64, Point);

const MOST_NODES: usize = (MAX_ORDER + 1).pow(3);

fn walls(shape: EntityType) -> &'static [Wall] {
    const U: Wall = (0.0, [1.0, 0.0, 0.0]);
    const V: Wall = (0.0, [0.0, 1.0, 0.0]);
    const W: Wall = (0.0, [0.0, 0.0, 1.0]);
    const fn far(u: f64, v: f64, w: f64) -> Wall {
        (1.0, [-u, -v, -w])
    }
    match shape {
        Edge => const { &[U, far(1., 0., 0.)] },
        Tri => const { &[U, V, far(1., 1., 0.)] },
        Quad => const { &[U, V, far(1., 0., 0.), far(0., 1., 0.)] },
        Tet => const { &[U, V, W, far(1., 1., 1.)] },
        Pyramid => const { &[U, V, far(1., 0., 1.), far(0., 1., 1.), W] },
        Prism => const { &[U, V, W, far(1., 1., 0.), far(0., 0., 1.)] },
        _ => const { &[U, V, W, far(1., 0., 0.), far(0., 1., 0.), far(0., 0., 1.)] },
    }
}

/// How far a point is within each wall of a reference element. Outside, some are negative.
pub(crate) fn depths(shape: EntityType, at: Point) -> impl Iterator<Item = f64> {
    walls(shape).iter().map(move |&(base, slopes)| base + dot(slopes, at))
}

#[inline]
fn times(a: Jet, b: Jet) -> Jet {
    [a[0] * b[0], a[1] * b[0] + a[0] * b[1], a[2] * b[0] + a[0] * b[2], a[3] * b[0] + a[0] * b[3]]
}

/// The shape functions of the elements of one shape and width.
pub(crate) struct Basis {
    pub shape: EntityType,
    /// Where the nodes are in the reference element.
    pub nodes: Vec<Point>,
    /// For each node past the corners, the corners' weights there in the linear element.
    pub between: Vec<SmallVec<[f64; 8]>>,
    /// The layers of nodes for each wall: the order of a complete element, or else 1.
    layers: usize,
    /// For each node, its number of factors from each wall, and the product's value there.
    factors: Vec<([u8; 6], f64)>,
    /// A node, a later one, and the value of the first one's product at the second.
    overlaps: Vec<(usize, usize, f64)>,
    reach: OnceLock<f64>,
}

impl Basis {
    /// `None` for shapes without a reference element, for pyramids above the second order, and for
    /// elements that have several nodes on each edge and are not complete.
    pub fn of(shape: EntityType, width: usize) -> Option<&'static Self> {
        type ByWidth = Vec<OnceLock<Option<Basis>>>;
        static ALL: [OnceLock<ByWidth>; EntityType::ALL.len()] = [const { OnceLock::new() }; _];
        let by_width = ALL[shape.ordinal()]
            .get_or_init(|| (0..=MOST_NODES).map(|_| OnceLock::new()).collect());
        by_width.get(width)?.get_or_init(|| Self::new(shape, width)).as_ref()
    }

    /// As [`of`](Self::of), but only for elements with more nodes than corners.
    #[inline]
    pub fn of_higher_order(shape: EntityType, width: usize) -> Option<&'static Self> {
        shape.corner_count().filter(|&corners| corners < width).and_then(|_| Self::of(shape, width))
    }

    fn new(shape: EntityType, width: usize) -> Option<Self> {
        let exact = lagrange::nodes(shape, width)?;
        let order = lagrange::complete_order(shape, width).filter(|_| shape != Pyramid);
        let first_edge = &exact[lagrange::corners(shape).len()..];
        let is_on_first_edge = |node: &&lagrange::Point| node[1..] == [0, 0];
        if order.is_none() && first_edge.iter().filter(is_on_first_edge).count() > 1 {
            return None;
        }
        let nodes =
            Vec::from_iter(exact.iter().map(|node| node.map(|at| f64::from(at) / f64::from(UNIT))));
        let layers = order.unwrap_or(1);
        let counts = |&node: &Point| {
            let mut counts = depths(shape, node).map(|it| (it * layers as f64 - 1e-9).ceil() as u8);
            ([(); 6].map(|()| counts.next().unwrap_or(0)), 1.0)
        };
        let (factors, overlaps) = (nodes.iter().map(counts).collect(), Vec::new());
        let corners = lagrange::corners(shape).len();
        let weights =
            |&node| Some(Self::of(shape, corners)?.at(node).iter().map(|it| it[0]).collect());
        let between = nodes[corners..].iter().map(weights).collect::<Option<_>>()?;
        let mut basis =
            Self { shape, nodes, between, layers, factors, overlaps, reach: OnceLock::new() };
        for node in 0..width {
            basis.factors[node].1 = basis.at(basis.nodes[node])[node][0];
        }
        let mut overlaps = Vec::new();
        for later in (0..width).rev().filter(|_| order.is_none()) {
            let values = basis.at(basis.nodes[later]);
            let found = (0..later).map(|node| (node, later, values[node][0]));
            overlaps.extend(found.filter(|overlap| overlap.2.abs() > 1e-9));
        }
        Some(Self { overlaps, ..basis })
    }

    /// The function of each node at a point.
    pub fn at(&self, point: Point) -> SmallVec<[Jet; 27]> {
        const ONE: Jet = [1.0, 0.0, 0.0, 0.0];
        let (walls, layers) = (walls(self.shape), self.layers as f64);
        let mut products: SmallVec<[Jet; 18]> = smallvec![ONE; walls.len() * (self.layers + 1)];
        let rows = products.chunks_mut(self.layers + 1).zip(walls).zip(depths(self.shape, point));
        for ((row, (_, slopes)), depth) in rows {
            let [u, v, w] = slopes.map(|slope| slope * layers);
            for layer in 0..self.layers {
                row[layer + 1] = times(row[layer], [depth * layers - layer as f64, u, v, w]);
            }
        }
        // Two sloping walls of a pyramid vanish twice at its apex, and should do so once.
        let height = Some(1.0 - point[2]).filter(|it| it.abs() > 1e-15).unwrap_or(1e-15);
        let over_height = [1.0 / height, 0.0, 0.0, 1.0 / (height * height)];
        let product = |&(counts, own): &([u8; 6], f64)| {
            let rows = products.chunks(self.layers + 1).zip(counts);
            let mut jet = rows.fold(ONE, |jet, (row, count)| times(jet, row[usize::from(count)]));
            if self.shape == Pyramid {
                (0..counts[..4].iter().sum::<u8>() / 2).for_each(|_| jet = times(jet, over_height));
            }
            jet.map(|part| part / own)
        };
        let mut jets: SmallVec<[Jet; 27]> = self.factors.iter().map(product).collect();
        for &(node, later, value) in &self.overlaps {
            jets[node] = std::array::from_fn(|part| jets[node][part] - value * jets[later][part]);
        }
        jets
    }

    /// A bound on the sum of the magnitudes of the functions of all nodes but the corners: the
    /// greatest on a grid three times as fine as the nodes, and a quarter more.
    pub fn reach(&self) -> f64 {
        *self.reach.get_or_init(|| {
            let (steps, corners) = (6.max(3 * self.layers), lagrange::corners(self.shape).len());
            // By symmetry, half of each axis has all values, but for the height of a pyramid.
            let along = |axis: u8| match self.shape.dimension() {
                _ if self.shape == Pyramid => 0..=steps,
                dimension => 0..=if Some(axis) < dimension { steps.div_ceil(2) } else { 0 },
            };
            let grid = along(0)
                .flat_map(|i| along(1).flat_map(move |j| along(2).map(move |k| [i, j, k])))
                .map(|at| at.map(|step| step as f64 / steps as f64))
                .filter(|&at| depths(self.shape, at).all(|depth| depth > -1e-9));
            let sum = |at| self.at(at)[corners..].iter().map(|jet| jet[0].abs()).sum::<f64>();
            1.25 * grid.map(sum).fold(0.0, f64::max)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn all() -> impl Iterator<Item = &'static Basis> {
        let shapes = [Edge, Tri, Quad, Tet, Pyramid, Prism, Hex].into_iter();
        shapes.flat_map(|shape| (1..=125).filter_map(move |width| Basis::of(shape, width)))
    }

    #[test]
    fn each_function_is_one_at_its_node_and_zero_at_the_others() {
        for basis in all() {
            for (own, &node) in basis.nodes.iter().enumerate() {
                for (other, jet) in basis.at(node).iter().enumerate() {
                    let miss = (jet[0] - f64::from(own == other)).abs();
                    assert!(miss < 1e-11, "{} of {} nodes", basis.shape, basis.nodes.len());
                }
            }
        }
    }

    #[test]
    fn the_reach_bounds_the_functions_everywhere() {
        let mut random = fastrand::Rng::with_seed(1);
        for basis in all() {
            let corners = lagrange::corners(basis.shape).len();
            let points = (0..150).map(|_| [(); 3].map(|()| random.f64()));
            for at in points.filter(|&at| depths(basis.shape, at).all(|depth| depth >= 0.0)) {
                let sum: f64 = basis.at(at)[corners..].iter().map(|jet| jet[0].abs()).sum();
                assert!(sum <= basis.reach(), "{} of {} nodes", basis.shape, basis.nodes.len());
            }
        }
    }
}
