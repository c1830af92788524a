//! For each point of a tile, the nearest of those that are coded before it.
//!
//! The result is defined by distances alone, so the search may change and archives stay readable.

use super::Point;
use super::tiling::{ROUNDS, bounds, spacings};
use super::vector::widely;

/// The points in a leaf of the search tree.
const LEAF: usize = 16;
/// Sets apart points that coincide, which no tree could otherwise tell from one another.
const NUDGE: f64 = f64::EPSILON;

/// The points of one level and of the coarser ones, in the order of the tiling.
struct Level {
    /// For each leaf, its points along each axis. The last is filled with infinities.
    leaves: Vec<[[f64; LEAF]; 3]>,
    /// A binary heap of bounding boxes, whose last row is the leaves'.
    boxes: Vec<[Point; 2]>,
}

#[inline(always)]
fn gap([low, high]: &[Point; 2], [from, to]: &[Point; 2]) -> f64 {
    let greater = |a: f64, b: f64| if a > b { a } else { b };
    let along = |at: usize| greater(greater(low[at] - to[at], from[at] - high[at]), 0.0);
    square([along(0), along(1), along(2)])
}

#[inline(always)]
pub(super) fn square([x, y, z]: Point) -> f64 {
    x * x + y * y + z * z
}

impl Level {
    fn new(points: &[Point]) -> Self {
        let count = points.len().div_ceil(LEAF).next_power_of_two();
        let mut level = Self {
            leaves: vec![[[f64::INFINITY; LEAF]; 3]; count],
            boxes: vec![bounds([].into_iter()); 2 * count],
        };
        for (at, leaf) in points.chunks(LEAF).enumerate() {
            level.boxes[count + at] = bounds(leaf.iter().copied());
        }
        for node in (1..count).rev() {
            let real = level.boxes[2 * node..][..2].iter().filter(|[low, high]| low[0] <= high[0]);
            level.boxes[node] = bounds(real.flatten().copied());
        }
        for (at, point) in points.iter().enumerate() {
            (0..3).for_each(|axis| level.leaves[at / LEAF][axis][at % LEAF] = point[axis]);
        }
        level
    }

    /// Adds the leaves under `node` that come within the root of `reach` of a box.
    fn leaves_near(&self, node: usize, around: &[Point; 2], reach: f64, found: &mut Vec<usize>) {
        if gap(&self.boxes[node], around) <= reach {
            match node.checked_sub(self.leaves.len()) {
                Some(leaf) => found.push(leaf),
                None => {
                    (0..2).for_each(|side| self.leaves_near(2 * node + side, around, reach, found))
                }
            }
        }
    }

    /// Puts the [`key`] of each point of `leaves` that is within reach at the start of `keys`, and
    /// counts them. Only the `earlier` points of a leaf are looked at.
    #[inline(always)]
    fn within(
        &self,
        leaves: &[usize],
        point: Point,
        earlier: &[usize],
        reach: f64,
        keys: &mut [u64],
    ) -> usize {
        let mut count = 0;
        for &leaf in leaves {
            if gap(&self.boxes[self.leaves.len() + leaf], &[point; 2]) > reach {
                continue;
            }
            let [x, y, z] = &self.leaves[leaf];
            let squares: [f64; LEAF] = std::array::from_fn(|at| {
                square([x[at] - point[0], y[at] - point[1], z[at] - point[2]])
            });
            for &at in earlier {
                let square = squares[at % LEAF];
                keys[count] = key(square, leaf * LEAF + at);
                count += usize::from(square <= reach);
            }
        }
        count
    }
}

/// Sorts by the square of the distance without its last 16 bits, and then by place.
#[inline(always)]
fn key(square: f64, place: usize) -> u64 {
    square.to_bits() & !0xffff | place as u64
}

/// The greatest square that has the same key as this one.
fn widened(square: f64) -> f64 {
    f64::from_bits(square.to_bits() | 0xffff)
}

/// Gives `visit` the place of each point but the first, with the places of its
/// `wanted` nearest. The nearest is first, and there are fewer only while fewer are coded.
pub(super) fn for_each(points: &[Point], wanted: usize, mut visit: impl FnMut(usize, &[u16])) {
    let (mut keys, mut places, mut leaves) = (vec![0; points.len() + 1], Vec::new(), Vec::new());
    let earlier = ROUNDS.map(|round| Vec::from_iter((0..LEAF).filter(|at| ROUNDS[at % 8] < round)));
    for spacing in spacings(points.len()) {
        let nudged = |(at, [x, y, z]): (usize, &Point)| [x + at as f64 * NUDGE, *y, *z];
        let points = Vec::from_iter(points.iter().enumerate().step_by(spacing).map(nudged));
        let level = Level::new(&points);
        // A guess from the last point, which is widened until it holds enough.
        let (mut reach, mut covered) = (NUDGE * NUDGE, 0.0);
        for at in (1..points.len()).step_by(2) {
            let earlier = &earlier[at % 8];
            let coded = |slot: &usize| points.len().saturating_sub(*slot).div_ceil(LEAF);
            let wanted = wanted.min(earlier.iter().map(coded).sum());
            let found = loop {
                reach = widened(reach);
                if at % LEAF == 1 || reach > covered {
                    covered = 1.3 * reach;
                    leaves.clear();
                    let around = &level.boxes[level.leaves.len() + at / LEAF];
                    level.leaves_near(1, around, covered, &mut leaves);
                }
                match widely(
                    #[inline(always)]
                    || level.within(&leaves, points[at], earlier, reach, &mut keys),
                ) {
                    found if found >= wanted => break found,
                    found => reach *= if found < wanted / 4 { 8.0 } else { 1.6 },
                }
            };
            keys[..found].sort_unstable();
            reach = 1.3 * f64::from_bits(keys[wanted - 1]).max(NUDGE * NUDGE);
            places.clear();
            places.extend(keys[..wanted].iter().map(|&key| key as u16 * spacing as u16));
            visit(at * spacing, &places);
        }
    }
}
