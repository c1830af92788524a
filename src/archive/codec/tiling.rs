//! Cutting points into compact tiles, and the coarse-to-fine order in which each tile is coded.
//!
//! The points are the leaves of a k-d tree whose cells hold powers of two. So every 2ᵏ-th point
//! stands for one cell, and together those are an even sample of the mesh, however it is graded.

use std::iter::StepBy;
use std::ops::Range;

use super::Point;

/// The most points in a tile, so that one names another in 16 bits.
pub(crate) const TILE: usize = 1 << 16;

const STRETCH: usize = 4096;

/// Points in the order of the tree, moved and scaled into the unit cube.
pub(crate) struct Tiling {
    points: Vec<Point>,
    /// For each tile in turn, the rows of its points in the order in which they are coded.
    rows: Vec<u32>,
    /// For each [`STRETCH`] of rows, a bit for each tile that has any of them.
    tiles: Vec<u64>,
}

pub(super) fn bounds(points: impl Iterator<Item = Point>) -> [Point; 2] {
    points.fold([[f64::MAX; 3], [f64::MIN; 3]], |[low, high], point| {
        let pick = |old: Point, is_beyond: fn(f64, f64) -> bool| {
            [0, 1, 2].map(|at| if is_beyond(point[at], old[at]) { point[at] } else { old[at] })
        };
        [pick(low, |a, b| a < b), pick(high, |a, b| a > b)]
    })
}

fn arrange(cell: &mut [(Point, u32)]) {
    if cell.len() > 1 {
        let [low, high] = bounds(cell.iter().map(|(point, _)| *point));
        let wider = |a: usize, b| if high[b] - low[b] > high[a] - low[a] { b } else { a };
        let (axis, half) = (wider(wider(0, 1), 2), cell.len().next_power_of_two() / 2);
        // Numbers that are not negative compare as their bits do.
        let key = |(point, row): &(Point, u32)| {
            u128::from(point[axis].to_bits()) << 32 | u128::from(*row)
        };
        cell.select_nth_unstable_by_key(half, key);
        let (first, second) = cell.split_at_mut(half);
        arrange(first);
        arrange(second);
    }
}

/// The spacing of each level in a tile of `count` points, coarsest first. After point 0, a level
/// adds the odd multiples of its spacing.
pub(super) fn spacings(count: usize) -> impl Iterator<Item = usize> {
    (0..count.next_power_of_two().ilog2()).rev().map(|level| 1 << level)
}

/// Of each eight points at a level's spacing, the round in which each is coded. Those of round 0
/// belong to coarser levels.
pub(super) const ROUNDS: [u8; 8] = [0, 1, 0, 3, 0, 2, 0, 4];

/// The places of the points of each round. A point is predicted from earlier rounds only, so that
/// the processor can work on many at once.
pub(super) fn rounds(count: usize) -> impl Iterator<Item = StepBy<Range<usize>>> {
    let level = move |gap: usize| [1, 5, 3, 7].map(|first| (first * gap..count).step_by(8 * gap));
    let all = [(0..count.min(1)).step_by(1)].into_iter().chain(spacings(count).flat_map(level));
    all.filter(|round| round.len() > 0)
}

impl Tiling {
    /// There are points for at most 64 tiles.
    pub fn new(points: Vec<Point>) -> Self {
        let tame = |point: &Point| point.map(|along| if along.abs() < 1e300 { along } else { 0.0 });
        let [low, high] = bounds(points.iter().map(tame));
        let side = (0..3).map(|axis| high[axis] - low[axis]).fold(f64::MIN_POSITIVE, f64::max);
        let placed = |point: Point| [0, 1, 2].map(|axis| ((point[axis] - low[axis]) / side).abs());
        let mut leaves =
            Vec::from_iter(points.into_iter().map(|point| placed(tame(&point))).zip(0..));
        arrange(&mut leaves);
        let rows =
            leaves.chunks(TILE).flat_map(|tile| rounds(tile.len()).flatten().map(|at| tile[at].1));
        let mut tiles = vec![0; leaves.len().div_ceil(STRETCH)];
        for (at, (_, row)) in leaves.iter().enumerate() {
            tiles[*row as usize / STRETCH] |= 1 << (at / TILE);
        }
        Self {
            tiles,
            rows: rows.collect(),
            points: leaves.iter().map(|(point, _)| *point).collect(),
        }
    }

    /// The rows of a tile's points, in the order in which they are coded.
    pub fn rows(&self, tile: usize) -> &[u32] {
        self.rows.chunks(TILE).nth(tile).unwrap_or_default()
    }

    /// The tiles that may have any of these rows.
    pub fn tiles_of(&self, rows: Range<usize>) -> Vec<usize> {
        let stretches = &self.tiles[rows.start / STRETCH..rows.end.div_ceil(STRETCH)];
        let all = stretches.iter().fold(0, |all, tiles| all | tiles);
        (0..64).filter(|tile| all >> tile & 1 == 1).collect()
    }

    pub(super) fn points(&self, tile: usize) -> &[Point] {
        self.points.chunks(TILE).nth(tile).unwrap_or_default()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.points[..]) + size_of_val(&self.rows[..])
    }
}
