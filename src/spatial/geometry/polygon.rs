//! Cutting a ring of corners into patches. The ring need be neither convex nor quite flat.

use super::Bounds;
use crate::topology::measure::{Point, cross, dot, norm, sub, vector_area};

/// Visits a quad whole if it can, and any other ring as triangles, cut off one ear at a time.
pub(super) fn for_each_piece(ring: &[usize], corners: &[Point], visit: &mut impl FnMut(&[usize])) {
    let points: smallvec::SmallVec<[Point; 8]> = ring.iter().map(|&place| corners[place]).collect();
    let (normal, count) = (vector_area(&points), ring.len());
    let turn = |[a, b, c]: [usize; 3]| {
        dot(cross(sub(points[b], points[a]), sub(points[c], points[b])), normal)
    };
    let around = |at: usize| [(at + count - 1) % count, at, (at + 1) % count];
    // The bilinear surface through four corners folds over only if they are flat and dented.
    let folds = || {
        let tolerance = Bounds::of(points.iter().copied()).tolerance();
        (0..4).any(|at| turn(around(at)) < 0.0)
            && dot(sub(points[1], points[0]), normal).abs() <= tolerance * norm(normal)
    };
    if count <= 3 || (count == 4 && !folds()) {
        return visit(ring);
    }
    // If any corner lies in a would-be ear, then one of these does.
    let dents = Vec::from_iter((0..count).filter(|&at| turn(around(at)) <= 0.0));
    let mut left = std::collections::VecDeque::from_iter(0..count);
    let mut refused = 0;
    while left.len() >= 3 {
        let ear @ [a, b, c] = [left[0], left[1], left[2]];
        let blocks = |&dent: &usize| {
            ear.iter().all(|&own| points[own] != points[dent])
                && [[a, b], [b, c], [c, a]].iter().all(|&[from, to]| turn([from, to, dent]) >= 0.0)
        };
        // A ring that crosses itself or has no area may have no ear, and is then cut anywhere.
        if refused >= left.len() || (turn(ear) > 0.0 && !dents.iter().any(blocks)) {
            visit(&ear.map(|at| ring[at]));
            left.remove(1);
            refused = 0;
        } else {
            left.rotate_left(1);
            refused += 1;
        }
    }
}
