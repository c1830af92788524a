//! CGNS's element types and the order of their nodes.
//!
//! Corners and edges are listed as we list them. The nodes within a face wind inward ring by ring,
//! and those within a solid do so in one layer after another.

use crate::handle::EntityType::{self, *};
use crate::topology::lagrange::{self, NodeOrder, Point, UNIT, between, step};

pub(super) const MIXED: i64 = 20;
pub(super) const NGON: i64 = 22;
pub(super) const NFACE: i64 = 23;

/// A type's code, polynomial order and node count.
type Variant = (i64, usize, usize);

/// The types of each shape.
#[rustfmt::skip]
const TYPES: &[(EntityType, &[Variant])] = &[
    (Vertex, &[(2, 1, 1)]),
    (Edge, &[(3, 1, 2), (4, 2, 3), (24, 3, 4), (40, 4, 5)]),
    (Tri, &[(5, 1, 3), (6, 2, 6), (25, 3, 9), (26, 3, 10), (41, 4, 12), (42, 4, 15)]),
    (Quad, &[(7, 1, 4), (8, 2, 8), (9, 2, 9), (27, 3, 12), (28, 3, 16), (43, 4, 16), (44, 4, 25)]),
    (Tet, &[(10, 1, 4), (11, 2, 10), (29, 3, 16), (30, 3, 20), (45, 4, 22), (46, 4, 34), (47, 4, 35)]),
    (Pyramid, &[(12, 1, 5), (21, 2, 13), (13, 2, 14), (31, 3, 21), (32, 3, 29), (33, 3, 30), (48, 4, 29), (49, 4, 50), (50, 4, 55)]),
    (Prism, &[(14, 1, 6), (15, 2, 15), (16, 2, 18), (34, 3, 24), (35, 3, 38), (36, 3, 40), (51, 4, 33), (52, 4, 66), (53, 4, 75)]),
    (Hex, &[(17, 1, 8), (18, 2, 20), (19, 2, 27), (37, 3, 32), (38, 3, 56), (39, 3, 64), (54, 4, 44), (55, 4, 98), (56, 4, 125)]),
];

/// An element type of fixed size.
pub(super) struct Kind {
    pub(super) shape: EntityType,
    pub(super) width: usize,
    /// Of the first nodes, which are all that we have an element for.
    pub(super) kept: NodeOrder,
}

/// Today's code for one in a file of this version, in thousandths.
pub(super) fn modern_code(code: i64, version: i64) -> i64 {
    match (version, code) {
        // There was no PYRA_13, and a polygon of n corners had the code n after NGON_n.
        (..3000, 21..) => code.saturating_add(1),
        (3000..3100, 13) => 21,
        (3000..3100, 14..NGON) => code - 1,
        _ => code,
    }
}

impl Kind {
    pub(super) fn of(code: i64) -> Option<Self> {
        let (shape, &(_, order, width)) = TYPES
            .iter()
            .find_map(|(shape, types)| Some((*shape, types.iter().find(|row| row.0 == code)?)))?;
        if shape == Vertex {
            return Some(Self { shape, width, kept: NodeOrder::from_places(vec![0]) });
        }
        let (listed, corners) = (positions(shape, order), lagrange::corners(shape).len());
        let counts = [width, corners + shape.edges().len() * (order - 1), corners];
        let kept =
            counts.into_iter().find_map(|count| NodeOrder::matching(shape, &listed[..count]))?;
        Some(Self { shape, width, kept })
    }
}

/// Where the nodes of the complete element lie. The other types list the first of them.
fn positions(shape: EntityType, order: usize) -> Vec<Point> {
    let faces: &[&[usize]] = match shape {
        Tet => &[&[0, 1, 2], &[0, 1, 3], &[1, 2, 3], &[2, 0, 3]],
        Pyramid => &[&[0, 1, 2, 3], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
        Prism => &[&[0, 1, 2], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5], &[3, 4, 5]],
        Hex => &[
            &[0, 1, 2, 3],
            &[0, 1, 5, 4],
            &[1, 2, 6, 5],
            &[2, 3, 7, 6],
            &[3, 0, 4, 7],
            &[4, 5, 6, 7],
        ],
        _ => shape.faces(),
    };
    let corners = lagrange::corners(shape);
    let mut listed = corners.to_vec();
    listed.extend(shape.edges().iter().flat_map(|edge| between(edge.map(|c| corners[c]), order)));
    for face in faces {
        inside(&Vec::from_iter(face.iter().map(|&c| corners[c])), order, &mut listed);
    }
    for layer in (1..order).filter(|_| shape.dimension() == Some(3)) {
        let steps = if matches!(shape, Tet | Pyramid) { order - layer } else { order };
        let scaled = |length: i32, steps: usize| length * steps as i32 / order as i32;
        let raised = |&c: &usize| {
            [scaled(corners[c][0], steps), scaled(corners[c][1], steps), scaled(UNIT, layer)]
        };
        inside(&Vec::from_iter(faces[0].iter().map(raised)), steps, &mut listed);
    }
    listed
}

/// The nodes within a triangle or a square whose edges are `order` steps long.
fn inside(ring: &[Point], order: usize, out: &mut Vec<Point>) {
    let count = ring.len();
    let Some(inner) = order.checked_sub(if count == 3 { 3 } else { 2 }) else { return };
    let inward = |n: usize| {
        let towards = |at, other: usize| step(at, [ring[n], ring[other % count]], 1, order);
        towards(towards(ring[n], n + 1), n + count - 1)
    };
    let ring: Vec<Point> = (0..count).map(inward).collect();
    if inner == 0 {
        return out.push(ring[0]);
    }
    for n in 0..count {
        out.push(ring[n]);
        out.extend(between([ring[n], ring[(n + 1) % count]], inner));
    }
    inside(&ring, inner, out);
}
