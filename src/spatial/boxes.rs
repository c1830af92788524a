//! A tree of boxes, eight to a node, stored level by level from the root.
//!
//! Lane `l` of node `n` stands for node `8n + l` of the next level, or on the last level for item
//! `8n + l`. Boxes are single precision, measured from an origin inside the mesh and rounded
//! outward, so they only ever let through too much.

use rayon::prelude::*;
use smallvec::SmallVec;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::arrange::{Item, arrange};
use super::column::Column;
use super::geometry::Bounds;
use crate::error::Result;
use crate::topology::measure::{Point, sub};

const LANES: usize = 8;

/// Nodes of a level, or items. A point seldom meets more than fit here without the heap.
type Positions = SmallVec<[usize; 32]>;

/// The box of an item.
#[derive(Clone, Copy, FromBytes)]
pub(super) struct Boxed {
    low: [f32; 3],
    high: [f32; 3],
    pub item: u64,
}

impl Boxed {
    #[inline]
    pub fn new(item: u64, bounds: Bounds, origin: Point) -> Self {
        let low = sub(bounds.low, origin).map(|low| (low as f32).next_down());
        Self { low, high: sub(bounds.high, origin).map(|high| (high as f32).next_up()), item }
    }
}

impl Item for Boxed {
    #[inline]
    fn coordinate(&self, axis: usize) -> f64 {
        f64::from(self.low[axis] + self.high[axis])
    }
}

/// A lane that is not in use is inside out, and so meets nothing.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Node {
    low: [[f32; LANES]; 3],
    high: [[f32; LANES]; 3],
}

impl Node {
    const EMPTY: Self =
        Self { low: [[f32::INFINITY; LANES]; 3], high: [[f32::NEG_INFINITY; LANES]; 3] };

    fn of(boxes: impl Iterator<Item = ([f32; 3], [f32; 3])>) -> Self {
        let mut node = Self::EMPTY;
        for (lane, (low, high)) in boxes.enumerate() {
            for axis in 0..3 {
                (node.low[axis][lane], node.high[axis][lane]) = (low[axis], high[axis]);
            }
        }
        node
    }

    fn hull(&self) -> ([f32; 3], [f32; 3]) {
        let low = self.low.map(|lanes| lanes.into_iter().fold(f32::INFINITY, f32::min));
        (low, self.high.map(|lanes| lanes.into_iter().fold(f32::NEG_INFINITY, f32::max)))
    }

    /// One bit for each lane that meets a box. Free of branches, to become vector code.
    #[inline]
    fn meeting(&self, low: [f32; 3], high: [f32; 3]) -> u32 {
        let mut bits: [u32; LANES] = std::array::from_fn(|lane| 1 << lane);
        for axis in 0..3 {
            for (lane, bit) in bits.iter_mut().enumerate() {
                let meets =
                    (self.low[axis][lane] <= high[axis]) & (low[axis] <= self.high[axis][lane]);
                *bit &= u32::from(meets).wrapping_neg();
            }
        }
        bits.into_iter().fold(0, |all, bit| all | bit)
    }

    #[inline]
    fn bounds(&self, lane: usize) -> Bounds {
        let corner =
            |corner: &[[f32; LANES]; 3]| std::array::from_fn(|axis| corner[axis][lane].into());
        Bounds { low: corner(&self.low), high: corner(&self.high) }
    }
}

/// Where each level starts among the nodes, from the root down, and then where the last ends.
pub(super) fn level_starts(items: usize) -> Vec<usize> {
    let above = |&nodes: &usize| (nodes > 1).then(|| nodes.div_ceil(LANES));
    let sizes = Vec::from_iter(std::iter::successors(Some(items.div_ceil(LANES).max(1)), above));
    let mut starts = vec![0];
    sizes.iter().rev().for_each(|size| starts.push(starts[starts.len() - 1] + size));
    starts
}

/// Puts boxes in the order of the tree, and gives its nodes.
pub(super) fn nodes(boxes: &mut [Boxed]) -> Vec<Node> {
    arrange(boxes, LANES);
    let starts = level_starts(boxes.len());
    let mut nodes = vec![Node::EMPTY; starts[starts.len() - 1]];
    let last = nodes[starts[starts.len() - 2]..].par_iter_mut().zip(boxes.par_chunks(LANES));
    last.for_each(|(node, boxes)| *node = Node::of(boxes.iter().map(|one| (one.low, one.high))));
    for level in starts.windows(3).rev() {
        let (parents, children) = nodes[level[0]..level[2]].split_at_mut(level[1] - level[0]);
        let families = parents.par_iter_mut().zip(children.par_chunks(LANES));
        families.for_each(|(node, children)| *node = Node::of(children.iter().map(Node::hull)));
    }
    nodes
}

pub(super) struct BoxTree<'a> {
    pub origin: Point,
    pub starts: Vec<usize>,
    pub nodes: Column<'a, Node>,
}

impl BoxTree<'_> {
    #[inline]
    fn node(&self, level: usize, at: usize) -> Result<&Node> {
        self.nodes.get(self.starts[level] + at)
    }

    /// The position of each item whose box may meet `bounds`.
    ///
    /// It goes level by level and tests all nodes before it acts on any, so that their cache misses
    /// overlap. Those, and not the arithmetic, are what a query costs.
    #[inline]
    pub fn meeting(&self, bounds: Bounds) -> Result<Positions> {
        // Finite, so that an endless box does not meet the unused lanes.
        let narrow =
            |corner| sub(corner, self.origin).map(|x| (x as f32).clamp(f32::MIN, f32::MAX));
        let (low, high) = (narrow(bounds.low), narrow(bounds.high));
        let (mut found, mut tested) = (Positions::new(), SmallVec::<[(usize, u32); 16]>::new());
        found.push(0);
        for level in 0..self.starts.len() - 1 {
            tested.clear();
            for &at in &found {
                tested.push((at, self.node(level, at)?.meeting(low, high)));
            }
            found.clear();
            for &(at, mut lanes) in &tested {
                while lanes != 0 {
                    found.push(LANES * at + lanes.trailing_zeros() as usize);
                    lanes &= lanes - 1;
                }
            }
        }
        Ok(found)
    }

    /// Visits items, the most promising first, while they could still match the best so far.
    ///
    /// `least` bounds from below the score of anything in a box, which is measured from the origin.
    /// `visit` gives the best score so far.
    pub fn best_first(
        &self,
        least: impl Fn(Bounds) -> f64,
        mut visit: impl FnMut(usize) -> Result<f64>,
    ) -> Result<()> {
        let (mut best, mut waiting) = (f64::MAX, Vec::with_capacity(64));
        waiting.push((0.0, 0, 0));
        while let Some((score, level, at)) = waiting.pop() {
            if score > best {
                continue;
            }
            if level + 1 == self.starts.len() {
                best = best.min(visit(at)?);
                continue;
            }
            let (node, before) = (self.node(level, at)?, waiting.len());
            for lane in (0..LANES).filter(|&lane| node.low[0][lane] <= node.high[0][lane]) {
                // The factor covers the rounding of the score.
                let score = least(node.bounds(lane)) * (1.0 - 1e-12);
                waiting.extend((score <= best).then_some((score, level + 1, LANES * at + lane)));
            }
            waiting[before..].sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        }
        Ok(())
    }
}
