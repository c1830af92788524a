//! The shape of a side, and which nodes of a higher-order element lie on it.

use super::lagrange::{self, Point, UNIT};
use crate::handle::EntityType;

/// The simplest shape with this many corners in a ring.
pub(crate) fn shape_of_ring(corners: usize) -> Option<EntityType> {
    use EntityType::*;
    [Vertex, Edge, Tri, Quad, Polygon].get(corners.checked_sub(1)?.min(4)).copied()
}

/// The places, among the `width` nodes of an element, of the nodes of the side that has these
/// corners in this order. They come in the side's own canonical order.
pub(crate) fn side_places(shape: EntityType, width: usize, corners: &[usize]) -> Vec<usize> {
    let richest = || {
        let (side, positions) = (shape_of_ring(corners.len())?, lagrange::nodes(shape, width)?);
        // Every side of a reference element is an affine image of its own reference element.
        let corner = |at: Option<&usize>| positions.get(*at?).copied();
        let (origin, x_end, y_end) =
            (corner(corners.first())?, corner(corners.get(1))?, corner(corners.last())?);
        let place = |[x, y, _]: Point| {
            let along = |a: usize| (x_end[a] - origin[a]) * x + (y_end[a] - origin[a]) * y;
            let point = [0, 1, 2].map(|axis| origin[axis] + along(axis) / UNIT);
            positions.iter().position(|&position| position == point)
        };
        let mut counts = (corners.len()..=width).rev().filter(|&count| side.accepts_width(count));
        counts.find_map(|count| lagrange::nodes(side, count)?.into_iter().map(place).collect())
    };
    richest().unwrap_or_else(|| corners.to_vec())
}
