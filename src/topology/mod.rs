//! Shapes and their canonical numbering, which is MOAB's. No I/O.
//!
//! An element lists its corners, then the nodes on its edges, on its faces and inside it. Edges
//! and faces come in the order of the tables here, and a face is counter-clockwise from outside.

pub(crate) mod basis;
pub(crate) mod lagrange;
pub(crate) mod measure;
mod polyhedron;
mod sides;

pub(crate) use polyhedron::outward_faces;
pub(crate) use sides::{shape_of_ring, side_places};

use crate::handle::EntityType::{self, *};

struct Shape {
    corners: usize,
    edges: &'static [[usize; 2]],
    faces: &'static [&'static [usize]],
}

#[rustfmt::skip]
const fn shape(entity_type: EntityType) -> Option<&'static Shape> {
    Some(match entity_type {
        Vertex => &Shape { corners: 1, edges: &[], faces: &[] },
        Edge => &Shape { corners: 2, edges: &[[0, 1]], faces: &[] },
        Tri => &Shape { corners: 3, edges: &[[0, 1], [1, 2], [2, 0]], faces: &[&[0, 1, 2]] },
        Quad => &Shape {
            corners: 4,
            edges: &[[0, 1], [1, 2], [2, 3], [3, 0]],
            faces: &[&[0, 1, 2, 3]],
        },
        Tet => &Shape {
            corners: 4,
            edges: &[[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]],
            faces: &[&[0, 1, 3], &[1, 2, 3], &[0, 3, 2], &[0, 2, 1]],
        },
        Pyramid => &Shape {
            corners: 5,
            edges: &[[0, 1], [1, 2], [2, 3], [3, 0], [0, 4], [1, 4], [2, 4], [3, 4]],
            faces: &[&[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4], &[0, 3, 2, 1]],
        },
        Prism => &Shape {
            corners: 6,
            edges: &[[0, 1], [1, 2], [2, 0], [0, 3], [1, 4], [2, 5], [3, 4], [4, 5], [5, 3]],
            faces: &[&[0, 1, 4, 3], &[1, 2, 5, 4], &[0, 3, 5, 2], &[0, 2, 1], &[3, 4, 5]],
        },
        Knife => &Shape {
            corners: 7,
            edges: &[[0, 1], [1, 2], [2, 3], [3, 0], [0, 4], [1, 5], [2, 6], [3, 5], [4, 5], [5, 6]],
            faces: &[&[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 5, 6], &[3, 0, 4, 5], &[0, 3, 2, 1]],
        },
        Hex => &Shape {
            corners: 8,
            edges: &[
                [0, 1], [1, 2], [2, 3], [3, 0], [0, 4], [1, 5],
                [2, 6], [3, 7], [4, 5], [5, 6], [6, 7], [7, 4],
            ],
            faces: &[
                &[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6],
                &[3, 0, 4, 7], &[0, 3, 2, 1], &[4, 5, 6, 7],
            ],
        },
        Polygon | Polyhedron | Set | Link | Property => return None,
    })
}

/// The highest polynomial order of an element.
pub(crate) const MAX_ORDER: usize = 10;

/// The most corners of a polygon, faces of a polyhedron or slots of a link.
pub(crate) const MAX_WIDTH: usize = 65_535;

impl EntityType {
    /// 0 for a vertex up to 3 for a solid; `None` for sets, links and properties.
    #[inline]
    pub const fn dimension(self) -> Option<u8> {
        match self {
            Vertex => Some(0),
            Edge => Some(1),
            Tri | Quad | Polygon => Some(2),
            Tet | Pyramid | Prism | Knife | Hex | Polyhedron => Some(3),
            Set | Link | Property => None,
        }
    }

    /// Whether this is an edge, a face or a solid.
    #[inline]
    pub const fn is_element(self) -> bool {
        matches!(self.dimension(), Some(1..))
    }

    /// The number of corners, where the type fixes it.
    #[inline]
    pub const fn corner_count(self) -> Option<usize> {
        match shape(self) {
            Some(shape) => Some(shape.corners),
            None => None,
        }
    }

    /// The corners of each edge. Empty where the type does not fix them.
    #[inline]
    pub fn edges(self) -> &'static [[usize; 2]] {
        shape(self).map_or(&[], |shape| shape.edges)
    }

    /// The corners of each face, counter-clockwise from outside. A tri or quad is its own one
    /// face. Empty where the type does not fix them.
    #[inline]
    pub fn faces(self) -> &'static [&'static [usize]] {
        shape(self).map_or(&[], |shape| shape.faces)
    }

    /// Whether an element of this type can list `count` nodes, or faces for a polyhedron.
    pub(crate) fn accepts_width(self, count: usize) -> bool {
        match (self, shape(self)) {
            (Polygon, _) => (3..=MAX_WIDTH).contains(&count),
            (Polyhedron, _) => (2..=MAX_WIDTH).contains(&count),
            (Vertex, _) | (_, None) => false,
            (_, Some(shape)) => {
                let (edges, faces) = (shape.edges.len(), shape.faces.len());
                let centre = usize::from(self.dimension() == Some(3));
                let with_mid_nodes = |which: usize| {
                    let mid_nodes = [edges, faces, centre].into_iter().enumerate();
                    shape.corners + mid_nodes.map(|(bit, n)| n * (which >> bit & 1)).sum::<usize>()
                };
                let of_order = |p| {
                    count == shape.corners + edges * (p - 1)
                        || self.complete_nodes(p) == Some(count)
                };
                (0..8).any(|which| with_mid_nodes(which) == count) || (2..=MAX_ORDER).any(of_order)
            }
        }
    }

    /// The node count of the complete Lagrange element of this order.
    pub(crate) fn complete_nodes(self, order: usize) -> Option<usize> {
        let n = order + 1;
        Some(match self {
            Edge => n,
            Tri => n * (n + 1) / 2,
            Quad => n * n,
            Tet => n * (n + 1) * (n + 2) / 6,
            Pyramid => n * (n + 1) * (2 * n + 1) / 6,
            Prism => n * n * (n + 1) / 2,
            Hex => n * n * n,
            _ => return None,
        })
    }
}

impl std::str::FromStr for EntityType {
    type Err = crate::Error;

    fn from_str(name: &str) -> crate::Result<Self> {
        let types = Self::ALL.iter().copied();
        let unknown = || crate::Error::unknown("entity type", name, types.clone().map(Self::name));
        types.clone().find(|t| t.name() == name).ok_or_else(unknown)
    }
}
