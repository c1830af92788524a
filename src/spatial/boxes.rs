//! A tree of boxes, eight to a node, stored level by level from the root.
//!
//! Lane `l` of node `n` stands for node `8n + l` of the next level, or on the last level for item
//! `8n + l`. Boxes are single precision, measured from an origin inside the mesh and rounded
//! outward, so they only ever let through too much.

use rayon::prelude::*;
use smallvec::SmallVec;
use wide::f32x8;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::arrange::{Item, arrange};
use super::column::Column;
use super::geometry::Bounds;
use crate::error::Result;
use crate::hint::prefetch_all;
use crate::threads;
use crate::topology::measure::{Point, sub};

const LANES: usize = 8;

/// The most queries that go down the tree together.
pub(super) const PACKET: usize = 16;

/// A node of a level or an item, and the query of a packet that has met it.
#[derive(Clone, Copy)]
pub(super) struct Meeting(usize);

impl Meeting {
    #[inline]
    pub fn position(self) -> usize {
        self.0 / PACKET
    }

    #[inline]
    pub fn query(self) -> usize {
        self.0 % PACKET
    }
}

/// Room for what has been met on one level and on the next. One point seldom needs the heap.
pub(super) struct Frontier([SmallVec<[Meeting; 64]>; 2]);

impl Frontier {
    #[inline]
    pub fn new() -> Self {
        Self([(); 2].map(|()| SmallVec::from_buf([Meeting(0); _])))
    }
}

/// For a bit for each lane: from a [`Meeting`] in lane 0 to that in each lane whose bit is set, and
/// how many those are.
static LANES_MET: ([[usize; LANES]; 256], [u8; 256]) = {
    let (mut steps, mut counts, mut at) = ([[0; LANES]; 256], [0; 256], 0);
    while at < 256 * LANES {
        let (bits, lane) = (at / LANES, at % LANES);
        if bits >> lane & 1 == 1 {
            steps[bits][counts[bits] as usize] = lane * PACKET;
            counts[bits] += 1;
        }
        at += 1;
    }
    (steps, counts)
};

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

    /// One bit for each lane that meets a box.
    #[inline(always)]
    fn meeting(&self, low: [f32; 3], high: [f32; 3]) -> u8 {
        let along = |axis: usize| {
            f32x8::from(self.low[axis]).simd_le(f32x8::splat(high[axis]))
                & f32x8::splat(low[axis]).simd_le(f32x8::from(self.high[axis]))
        };
        (along(0) & along(1) & along(2)).to_bitmask() as u8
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
    threads::run(|| {
        let last = nodes[starts[starts.len() - 2]..].par_iter_mut().zip(boxes.par_chunks(LANES));
        last.for_each(|(node, boxes)| {
            *node = Node::of(boxes.iter().map(|one| (one.low, one.high)))
        });
        for level in starts.windows(3).rev() {
            let (parents, children) = nodes[level[0]..level[2]].split_at_mut(level[1] - level[0]);
            let families = parents.par_iter_mut().zip(children.par_chunks(LANES));
            families.for_each(|(node, children)| *node = Node::of(children.iter().map(Node::hull)));
        }
    });
    nodes
}

pub(super) struct BoxTree<'a> {
    pub origin: Point,
    pub starts: Vec<usize>,
    pub nodes: Column<'a, Node>,
}

impl BoxTree<'_> {
    /// Whether the box of the item at a position holds all of `bounds`.
    pub fn encloses(&self, position: usize, bounds: Bounds) -> Result<bool> {
        let last_level = self.starts[self.starts.len() - 2];
        let held = self.nodes.get(last_level + position / LANES)?.bounds(position % LANES);
        Ok([bounds.low, bounds.high].into_iter().all(|corner| held.holds(sub(corner, self.origin))))
    }

    /// Whether each node lies within its lane of the node above.
    pub fn is_nested(&self) -> Result<bool> {
        let nodes = self.nodes.all()?;
        Ok(self.starts.array_windows().all(|&[above, start, end]| {
            nodes[start..end].iter().enumerate().all(|(at, node)| {
                let (held, (low, high)) =
                    (nodes[above + at / LANES].bounds(at % LANES), node.hull());
                held.holds(low.map(f64::from)) && held.holds(high.map(f64::from))
            })
        }))
    }

    #[inline]
    fn node(&self, level: usize, at: usize) -> Result<&Node> {
        self.nodes.get(self.starts[level] + at)
    }

    /// The items whose boxes may meet each of up to [`PACKET`] boxes, box after box. `near` hears
    /// early of positions next to which some are likely to be.
    ///
    /// It goes level by level, and fetches all nodes of a level before it tests any, so their cache
    /// misses overlap. No branch depends on what a node holds.
    #[inline]
    pub fn meeting<'f>(
        &self,
        boxes: impl Iterator<Item = Bounds>,
        Frontier([one, other]): &'f mut Frontier,
        near: impl Fn(usize),
    ) -> Result<&'f [Meeting]> {
        // Finite, so that an endless box does not meet the unused lanes.
        let narrow =
            |corner| sub(corner, self.origin).map(|x| (x as f32).clamp(f32::MIN, f32::MAX));
        let (mut corners, mut count) = ([[[0.0; 3]; 2]; PACKET], 0);
        for ((to, root), bounds) in corners.iter_mut().zip(one.iter_mut()).zip(boxes) {
            (*to, *root) = ([narrow(bounds.low), narrow(bounds.high)], Meeting(count));
            count += 1;
        }
        let (mut parents, mut children, at_hand) = (one, other, self.nodes.at_hand());
        for (level, &start) in self.starts.iter().enumerate().take(self.starts.len() - 1) {
            for parent in &parents[..count] {
                prefetch_all(at_hand, start + parent.position());
                if level + 2 == self.starts.len() {
                    near(LANES * parent.position());
                }
            }
            if children.len() < LANES * count {
                children.resize(LANES * count, Meeting(0));
            }
            let (to, mut found) = (&mut children[..], 0);
            for parent in &parents[..count] {
                let (at, [low, high]) = (start + parent.position(), corners[parent.query()]);
                let node = at_hand.get(at).map_or_else(|| self.nodes.get(at), Ok)?;
                let lanes = node.meeting(low, high);
                let first = parent.position() * LANES * PACKET + parent.query();
                let (steps, met) =
                    (&LANES_MET.0[usize::from(lanes)], LANES_MET.1[usize::from(lanes)]);
                to[found..found + LANES].copy_from_slice(&steps.map(|step| Meeting(first + step)));
                found += usize::from(met);
            }
            (parents, children, count) = (children, parents, found);
        }
        Ok(&parents[..count])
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
