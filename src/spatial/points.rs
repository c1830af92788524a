//! A k-d tree over vertices: cuts in the order of a binary heap, above leaves of equal size.
//!
//! Bounds are summed in the same order as distances, so rounding can never prune a vertex that a
//! search through all of them would find.

use std::collections::BinaryHeap;

use rayon::prelude::*;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::arrange::{Cut, Item, arrange};
use super::column::Column;
use super::geometry::Bounds;
use super::input::{Site, expect_box, expect_point, sites};
use super::stored::{DEFAULT, Header, IndexKind};
use crate::error::{Error, Result};
use crate::handle::{Balance, Handle, Range};
use crate::mesh::{Mesh, Transaction};
use crate::threads;
use crate::topology::measure::Point;

const LEAF: usize = 16;

/// The places that the last leaf has to spare are infinitely far away.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Leaf {
    coordinates: [[f64; LEAF]; 3],
    vertices: [u64; LEAF],
}

impl Leaf {
    fn of(sites: &[Site]) -> Self {
        let mut leaf = Self { coordinates: [[f64::INFINITY; LEAF]; 3], vertices: [0; LEAF] };
        for (place, site) in sites.iter().enumerate() {
            (0..3).for_each(|axis| leaf.coordinates[axis][place] = site.position[axis]);
            leaf.vertices[place] = site.vertex;
        }
        leaf
    }

    #[inline]
    fn squared_distances(&self, point: Point) -> [f64; LEAF] {
        let [x, y, z] = &self.coordinates;
        std::array::from_fn(|at| {
            let [x, y, z] = [x[at] - point[0], y[at] - point[1], z[at] - point[2]];
            x * x + y * y + z * z
        })
    }
}

impl Item for Site {
    #[inline]
    fn coordinate(&self, axis: usize) -> f64 {
        self.position[axis]
    }
}

/// A vertex that a search found.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Neighbour {
    /// The vertex.
    pub vertex: Handle,
    /// How far it is from the point that was asked about.
    pub distance: f64,
}

/// The bits of a squared distance, which sort as it does, and a vertex index to break ties.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate(u64, u64);

impl Candidate {
    #[inline]
    fn squared(self) -> f64 {
        f64::from_bits(self.0)
    }

    #[inline]
    fn neighbor(self) -> Neighbour {
        Neighbour { vertex: Handle::vertex(self.1), distance: self.squared().sqrt() }
    }
}

struct Search<F> {
    point: Point,
    /// The greatest squared distance that is still of interest. Finite, to keep spare places out.
    reach: f64,
    /// Takes a candidate within reach, and gives the new reach.
    offer: F,
}

/// Finds the vertices nearest to a point, or within a radius or a box.
///
/// Of vertices at the same distance, the one with the lesser handle comes first.
///
/// ```
/// # use meshstore::{EntityType, spatial::PointTree};
/// # let folder = tempfile::tempdir().unwrap();
/// # let store = meshstore::Store::create(folder.path().join("a.mstore"))?;
/// # let mut tx = store.transaction()?;
/// let near = tx.add_vertex([3., 4., 0.])?;
/// tx.add_vertex([9., 0., 0.])?;
/// let tree = PointTree::new(&tx, &tx.entities(EntityType::Vertex)?)?;
/// let found = tree.nearest([0.; 3])?.unwrap();
/// assert_eq!((found.vertex, found.distance), (near, 5.));
/// # Ok::<(), meshstore::Error>(())
/// ```
pub struct PointTree<'a> {
    count: usize,
    /// Node 1 is the root, node `n` has the children `2n` and `2n + 1`, and from here on the nodes
    /// are the leaves.
    first_leaf: usize,
    cuts: Column<'a, Cut>,
    leaves: Column<'a, Leaf>,
}

fn first_leaf(count: usize) -> usize {
    count.div_ceil(LEAF).next_power_of_two()
}

fn columns(mesh: &Mesh, vertices: &Range) -> Result<(Header, Vec<Cut>, Vec<Leaf>)> {
    let mut sites = sites(mesh, vertices)?;
    let first_leaf = first_leaf(sites.len());
    let mut cuts = vec![Cut::NONE; first_leaf];
    for (after, cut) in (first_leaf + 1..).zip(arrange(&mut sites, LEAF)) {
        // The cut before a leaf belongs to the lowest node that has it in its second subtree.
        cuts[after >> (after.trailing_zeros() + 1)] = cut;
    }
    let header = Header { count: sites.len(), ..Header::default() };
    Ok((header, cuts, threads::run(|| sites.par_chunks(LEAF).map(Leaf::of).collect())))
}

impl<'a> PointTree<'a> {
    /// Builds a tree in memory.
    pub fn new(mesh: &'a Mesh, vertices: &Range) -> Result<Self> {
        let (Header { count, .. }, cuts, leaves) = columns(mesh, vertices)?;
        let (cuts, leaves) = (Column::Memory(cuts), Column::Memory(leaves));
        Ok(Self { count, first_leaf: first_leaf(count), cuts, leaves })
    }

    /// Builds a tree over some vertices, or over all, and stores it in place of any of that name.
    pub fn build(tx: &mut Transaction, name: &str, vertices: Option<&Range>) -> Result<()> {
        IndexKind::Points.store(tx, name, vertices, columns)
    }

    /// A tree over all vertices: the stored [`DEFAULT`] one while it is current, or else one in memory.
    pub fn of_mesh(mesh: &'a Mesh) -> Result<Self> {
        match IndexKind::Points.covers(mesh)? {
            true => Self::open(mesh, DEFAULT),
            false => Self::new(mesh, &IndexKind::Points.everything(mesh)?),
        }
    }

    /// Opens a stored tree, at a cost that does not depend on its size. Fails if it is stale.
    pub fn open(mesh: &'a Mesh, name: &str) -> Result<Self> {
        let index = IndexKind::Points.open(mesh, name)?;
        let (count, first_leaf) = (index.header.count, first_leaf(index.header.count));
        let (cuts, leaves) =
            (index.column(mesh, 0, first_leaf)?, index.column(mesh, 1, count.div_ceil(LEAF))?);
        Ok(Self { count, first_leaf, cuts, leaves })
    }

    /// Whether it holds just these vertices at their positions, each on its side of every cut.
    pub(super) fn finds(&self, mesh: &Mesh, vertices: &Range) -> Result<bool> {
        let mut balance = Balance::default();
        vertices.iter().for_each(|vertex| balance.expect(vertex.index()));
        let positions = mesh.positions()?;
        for (number, leaf) in self.leaves.all()?.iter().enumerate() {
            let held = 0..self.count.saturating_sub(number * LEAF).min(LEAF);
            let position = |place: usize| leaf.coordinates.each_ref().map(|along| along[place]);
            if held.clone().any(|place| positions.at(leaf.vertices[place]) != Some(position(place)))
            {
                return Ok(false);
            }
            held.clone().for_each(|place| balance.find(leaf.vertices[place]));
            let (bounds, mut node) = (Bounds::of(held.map(position)), self.first_leaf + number);
            while node > 1 {
                let (at, axis) = self.cut(node / 2)?;
                if if node % 2 == 0 { bounds.high[axis] > at } else { bounds.low[axis] < at } {
                    return Ok(false);
                }
                node /= 2;
            }
        }
        Ok(balance.is_even())
    }

    /// The vertex nearest to a point, unless the tree is empty.
    pub fn nearest(&self, point: [f64; 3]) -> Result<Option<Neighbour>> {
        let none = Candidate(u64::MAX, 0);
        let mut best = none;
        self.search(point, f64::MAX, |candidate| {
            best = best.min(candidate);
            best.squared()
        })?;
        Ok((best != none).then(|| best.neighbor()))
    }

    /// The `count` vertices nearest to a point, or all if there are fewer, nearest first.
    pub fn k_nearest(&self, point: [f64; 3], count: usize) -> Result<Vec<Neighbour>> {
        let mut best = BinaryHeap::with_capacity(count.min(self.count).min(1024));
        self.search(point, if count == 0 { -1.0 } else { f64::MAX }, |candidate| {
            if best.len() < count {
                best.push(candidate);
            } else if let Some(mut worst) = best.peek_mut().filter(|worst| candidate < **worst) {
                *worst = candidate;
            }
            best.peek().filter(|_| best.len() == count).map_or(f64::MAX, |worst| worst.squared())
        })?;
        Ok(nearest_first(best.into_vec()))
    }

    /// The vertices no further than `radius` from a point, nearest first.
    pub fn within_radius(&self, point: [f64; 3], radius: f64) -> Result<Vec<Neighbour>> {
        if radius.is_nan() || radius < 0.0 {
            return Err(Error::invalid(format!("a radius cannot be {radius}")));
        }
        // Reach a little further, so that the test is on the very distance that is reported.
        let reach = (radius * radius * (1.0 + 4.0 * f64::EPSILON)).min(f64::MAX);
        let mut found = Vec::new();
        self.search(point, reach, |candidate| {
            found.extend((candidate.squared().sqrt() <= radius).then_some(candidate));
            reach
        })?;
        Ok(nearest_first(found))
    }

    /// The vertices in a box or on its boundary.
    pub fn within_box(&self, low: [f64; 3], high: [f64; 3]) -> Result<Range> {
        expect_box(low, high)?;
        // A finite top keeps out the spare places, and the nodes that have no leaves.
        let bounds = Bounds { low, high: high.map(|high| high.min(f64::MAX)) };
        let (mut found, mut waiting) = (Vec::new(), Vec::from_iter((self.count > 0).then_some(1)));
        while let Some(node) = waiting.pop() {
            if node < self.first_leaf {
                let (at, axis) = self.cut(node)?;
                waiting.extend((bounds.low[axis] <= at).then_some(2 * node));
                waiting.extend((bounds.high[axis] >= at).then_some(2 * node + 1));
            } else {
                let Leaf { coordinates: [x, y, z], vertices } =
                    self.leaves.get(node - self.first_leaf)?;
                let inside = (0..LEAF).filter(|&at| bounds.holds([x[at], y[at], z[at]]));
                found.extend(inside.map(|at| Handle::vertex(vertices[at])));
            }
        }
        Ok(found.into_iter().collect())
    }

    #[inline]
    fn cut(&self, node: usize) -> Result<(f64, usize)> {
        self.cuts.get(node).map(|cut| (cut.at, cut.axis.min(2) as usize))
    }

    #[inline]
    fn search(&self, point: Point, reach: f64, offer: impl FnMut(Candidate) -> f64) -> Result<()> {
        expect_point("the point", point)?;
        if self.count == 0 {
            return Ok(());
        }
        self.visit(1, [0.0; 3], &mut Search { point, reach, offer })
    }

    /// Goes down to the leaf on the point's side, and on the way back into each other side that is
    /// within reach. `gaps` are the squared distances to the root's region along each axis.
    fn visit(
        &self,
        root: usize,
        gaps: [f64; 3],
        search: &mut Search<impl FnMut(Candidate) -> f64>,
    ) -> Result<()> {
        let (mut node, point) = (root, search.point);
        while node < self.first_leaf {
            let (at, axis) = self.cut(node)?;
            node = 2 * node + usize::from(point[axis] >= at);
        }
        let leaf = self.leaves.get(node - self.first_leaf)?;
        for (squared, &vertex) in leaf.squared_distances(point).into_iter().zip(&leaf.vertices) {
            if squared <= search.reach {
                search.reach = (search.offer)(Candidate(squared.to_bits(), vertex));
            }
        }
        while node > root {
            let (at, axis) = self.cut(node / 2)?;
            let gap = (at - point[axis]) * (at - point[axis]);
            if gap <= search.reach {
                let gaps = std::array::from_fn(|each| if each == axis { gap } else { gaps[each] });
                if gaps[0] + gaps[1] + gaps[2] <= search.reach {
                    self.visit(node ^ 1, gaps, search)?;
                }
            }
            node /= 2;
        }
        Ok(())
    }
}

fn nearest_first(mut found: Vec<Candidate>) -> Vec<Neighbour> {
    found.sort_unstable();
    found.into_iter().map(Candidate::neighbor).collect()
}

impl std::fmt::Debug for PointTree<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("PointTree").field("vertices", &self.count).finish()
    }
}
