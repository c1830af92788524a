//! The length, area and signed volume of linear shapes, from their corners.

use crate::handle::EntityType;

pub(crate) type Point = [f64; 3];

#[inline]
pub(crate) fn sub(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

#[inline]
pub(crate) fn add(a: Point, b: Point) -> Point {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

#[inline]
pub(crate) fn scale(a: Point, factor: f64) -> Point {
    a.map(|part| part * factor)
}

#[inline]
pub(crate) fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline]
pub(crate) fn cross(a: Point, b: Point) -> Point {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

#[inline]
pub(crate) fn norm(a: Point) -> f64 {
    dot(a, a).sqrt()
}

#[inline]
pub(crate) fn mean(points: &[Point]) -> Point {
    scale(points.iter().copied().fold([0.0; 3], add), 1.0 / points.len() as f64)
}

/// The normal of a ring of corners, as long as the area that the ring encloses.
#[inline]
pub(crate) fn vector_area(ring: &[Point]) -> Point {
    let Some((&first, rest)) = ring.split_first() else { return [0.0; 3] };
    let fan = rest.windows(2).map(|pair| cross(sub(pair[0], first), sub(pair[1], first)));
    scale(fan.fold([0.0; 3], add), 0.5)
}

/// The signed volume between a point and a face. It is exact for a warped quad too, and two solids
/// that share a face agree on where it lies.
#[inline]
pub(crate) fn cone_volume(apex: Point, face: &[Point]) -> f64 {
    dot(sub(mean(face), apex), vector_area(face)) / 3.0
}

/// The length of an edge, the area of a face, or the volume of a solid other than a polyhedron,
/// which is negative if the solid is inside out.
#[inline]
pub(crate) fn size(shape: EntityType, corners: &[Point]) -> f64 {
    match (shape.dimension(), corners) {
        (Some(1), &[a, b]) => norm(sub(b, a)),
        (Some(2), _) => norm(vector_area(corners)),
        (Some(3), &[a, b, c, d]) => dot(cross(sub(b, a), sub(c, a)), sub(d, a)) / 6.0,
        (Some(3), &[apex, ..]) if shape.corner_count() == Some(corners.len()) => {
            let cone = |face: &&[usize]| {
                let ring: [Point; 4] = std::array::from_fn(|at| corners[face[at % face.len()]]);
                cone_volume(apex, &ring[..face.len()])
            };
            shape.faces().iter().map(cone).sum()
        }
        _ => 0.0,
    }
}
