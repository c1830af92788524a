//! Running many queries along a Morton curve, so that each finds in the cache what the last one read.

use rayon::prelude::*;

use super::geometry::Bounds;
use crate::error::Result;
use crate::threads;
use crate::topology::measure::{Point, sub};

/// The points that are ordered together, which bounds the memory taken beside the results.
const SLAB: usize = 1 << 22;

/// Ten bits, each moved to three times its place.
#[inline]
fn spread(bits: u64) -> u64 {
    let steps = [(16, 0x0300_00ff), (8, 0x0300_f00f), (4, 0x030c_30c3), (2, 0x0924_9249)];
    steps.into_iter().fold(bits, |bits, (shift, mask)| (bits | bits << shift) & mask)
}

/// The positions of the points in the low half of each number, in the order of the curve.
fn curve(points: &[Point]) -> Vec<u64> {
    let bounds = Bounds::of(points.iter().copied());
    let scale = 1023.0 / bounds.size();
    let key = |(&point, at): (&Point, u64)| {
        let [x, y, z] =
            sub(point, bounds.low).map(|along| spread(((along * scale) as u64).min(1023)));
        (x | y << 1 | z << 2) << 32 | at
    };
    let mut keys = Vec::from_iter(points.iter().zip(0..).map(key));
    threads::sort(&mut keys);
    keys
}

/// An answer for each point, in their own order. `answer` gives one for each of some near points.
pub(super) fn map_in_spatial_order<T: Send>(
    points: &[Point],
    answer: impl Fn(&[Point]) -> Result<Vec<T>> + Sync,
) -> Result<Vec<T>> {
    let mut all = Vec::with_capacity(points.len());
    for points in points.chunks(SLAB) {
        let order = curve(points);
        let of_piece = |keys: &[u64]| {
            answer(&Vec::from_iter(keys.iter().map(|&key| points[key as u32 as usize])))
        };
        let pieces: Vec<Vec<T>> =
            threads::run(|| order.par_chunks(1024).map(of_piece).collect::<Result<_>>())?;
        let mut placed = Vec::from_iter(points.iter().map(|_| None));
        for (&key, found) in order.iter().zip(pieces.into_iter().flatten()) {
            placed[key as u32 as usize] = Some(found);
        }
        all.extend(placed.into_iter().flatten());
    }
    Ok(all)
}
