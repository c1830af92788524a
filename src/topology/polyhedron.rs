//! Turning the faces of a polyhedron, which are stored facing either way, to face outward.

use foldhash::HashMap;

use super::measure::{Point, cone_volume};
use crate::error::Result;

fn edges(ring: &[u64]) -> impl Iterator<Item = (u64, u64)> + '_ {
    ring.iter().copied().zip(ring.iter().copied().cycle().skip(1)).filter(|(from, to)| from != to)
}

/// Reverses rings of vertex indices until all are counter-clockwise from outside, and gives the
/// volume. The solid need not be convex: neighbours must run along their edge in opposite ways.
pub(crate) fn outward_faces(
    rings: &mut [Vec<u64>],
    position: impl Fn(u64) -> Result<Point>,
) -> Result<f64> {
    let mut faces_at: HashMap<(u64, u64), Vec<usize>> = HashMap::default();
    for (face, ring) in rings.iter().enumerate() {
        edges(ring).for_each(|(a, b)| faces_at.entry((a.min(b), a.max(b))).or_default().push(face));
    }
    let mut settled = vec![false; rings.len()];
    for seed in 0..rings.len() {
        let mut waiting =
            Vec::from_iter((!std::mem::replace(&mut settled[seed], true)).then_some(seed));
        while let Some(face) = waiting.pop() {
            for (a, b) in Vec::from_iter(edges(&rings[face])) {
                for other in faces_at.remove(&(a.min(b), a.max(b))).unwrap_or_default() {
                    if !std::mem::replace(&mut settled[other], true) {
                        if edges(&rings[other]).any(|edge| edge == (a, b)) {
                            rings[other].reverse();
                        }
                        waiting.push(other);
                    }
                }
            }
        }
    }
    let Some(&apex) = rings.iter().flatten().next() else { return Ok(0.0) };
    let (apex, mut volume) = (position(apex)?, 0.0);
    for ring in rings.iter() {
        volume += cone_volume(
            apex,
            &ring.iter().map(|&index| position(index)).collect::<Result<Vec<_>>>()?,
        );
    }
    if volume < 0.0 {
        rings.iter_mut().for_each(|ring| ring.reverse());
    }
    Ok(volume.abs())
}
