//! Gmsh's element types and the order of their nodes, for reading and for writing.
//!
//! Gmsh lists corners, edges, faces and interior as we do, but numbers edges and faces its own
//! way, and lists the nodes within a face or a solid as a smaller element of the same shape.

use std::sync::OnceLock;

use crate::handle::EntityType::{self, *};
use crate::topology::lagrange::{self, NodeOrder, Point, UNIT};

/// The type of an element that is one node.
pub(super) const POINT: i32 = 15;

/// The greatest number that Gmsh gives a type.
pub(super) const LAST_TYPE: i32 = 140;

/// Type numbers by shape: complete elements of order 1 to 10, then those of order 2 to 10 that
/// have nodes on their edges only. Zero is no type.
#[rustfmt::skip]
const TYPES: [(EntityType, [u8; 10], [u8; 9]); 7] = [
    (Edge, [1, 8, 26, 27, 28, 62, 63, 64, 65, 66], [0; 9]),
    (Tri, [2, 9, 21, 23, 25, 42, 43, 44, 45, 46], [0, 20, 22, 24, 52, 53, 54, 55, 56]),
    (Quad, [3, 10, 36, 37, 38, 47, 48, 49, 50, 51], [16, 39, 40, 41, 57, 58, 59, 60, 61]),
    (Tet, [4, 11, 29, 30, 31, 71, 72, 73, 74, 75], [0, 137, 32, 33, 79, 80, 81, 82, 83]),
    (Hex, [5, 12, 92, 93, 94, 95, 96, 97, 98, 0], [17, 99, 100, 101, 102, 103, 104, 105, 0]),
    (Prism, [6, 13, 90, 91, 106, 107, 108, 109, 110, 0], [18, 111, 112, 113, 114, 115, 116, 117, 0]),
    (Pyramid, [7, 14, 118, 119, 120, 121, 122, 123, 124, 0], [19, 125, 126, 127, 128, 129, 130, 131, 0]),
];

/// One of Gmsh's element types.
pub(super) struct Kind {
    pub(super) number: i32,
    pub(super) shape: EntityType,
    /// The number of nodes.
    pub(super) width: usize,
    /// `None` for a point, and where we take this many nodes to mean another element.
    pub(super) order: Option<NodeOrder>,
}

impl Kind {
    pub(super) fn from_number(number: i32) -> Option<&'static Self> {
        static KINDS: [OnceLock<Option<Kind>>; 138] = [const { OnceLock::new() }; 138];
        let slot = KINDS.get(usize::try_from(number).ok().filter(|&number| number > 0)?)?;
        slot.get_or_init(|| Self::build(number)).as_ref()
    }

    /// The type that holds our element of this shape and node count exactly.
    pub(super) fn of(shape: EntityType, width: usize) -> Option<&'static Self> {
        let (_, complete, serendipity) = TYPES.iter().find(|row| row.0 == shape)?;
        let on_edges =
            |order: usize| lagrange::corners(shape).len() + shape.edges().len() * (order - 1);
        let number = match lagrange::complete_order(shape, width) {
            Some(order) => complete[order - 1],
            None => *(2..).zip(serendipity).find(|(order, _)| on_edges(*order) == width)?.1,
        };
        Self::from_number(number.into())
    }

    pub(super) fn dimension(&self) -> u8 {
        self.shape.dimension().unwrap_or(0)
    }

    fn build(number: i32) -> Option<Self> {
        if number == POINT {
            return Some(Self { number, shape: Vertex, width: 1, order: None });
        }
        let find = |list: &[u8]| list.iter().position(|&other| i32::from(other) == number);
        let (shape, nodes) = TYPES.iter().find_map(|(shape, complete, serendipity)| {
            let complete = find(complete).map(|at| lattice(*shape, at + 1, true));
            let nodes = complete.or(find(serendipity).map(|at| lattice(*shape, at + 2, false)));
            Some((*shape, nodes?))
        })?;
        let order = nodes[1][0];
        let listed: Vec<Point> = nodes.iter().map(|node| node.map(|n| n * UNIT / order)).collect();
        Some(Self { number, shape, width: nodes.len(), order: NodeOrder::matching(shape, &listed) })
    }
}

type Table = (&'static [[usize; 2]], &'static [&'static [usize]]);

#[rustfmt::skip]
fn edges_and_faces(shape: EntityType) -> Table {
    match shape {
        Tet => (
            &[[0, 1], [1, 2], [2, 0], [3, 0], [3, 2], [3, 1]],
            &[&[0, 2, 1], &[0, 1, 3], &[0, 3, 2], &[3, 1, 2]],
        ),
        Pyramid => (
            &[[0, 1], [0, 3], [0, 4], [1, 2], [1, 4], [2, 3], [2, 4], [3, 4]],
            &[&[0, 1, 4], &[3, 0, 4], &[1, 2, 4], &[2, 3, 4], &[0, 3, 2, 1]],
        ),
        Prism => (
            &[[0, 1], [0, 2], [0, 3], [1, 2], [1, 4], [2, 5], [3, 4], [3, 5], [4, 5]],
            &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[0, 3, 5, 2], &[1, 2, 5, 4]],
        ),
        Hex => (
            &[
                [0, 1], [0, 3], [0, 4], [1, 2], [1, 5], [2, 3],
                [2, 6], [3, 7], [4, 5], [4, 7], [5, 6], [6, 7],
            ],
            &[
                &[0, 3, 2, 1], &[0, 1, 5, 4], &[0, 4, 7, 3],
                &[1, 2, 6, 5], &[2, 3, 7, 6], &[4, 5, 6, 7],
            ],
        ),
        _ => (shape.edges(), shape.faces()),
    }
}

/// The nodes in Gmsh's order, in steps of one from node to node.
fn lattice(shape: EntityType, order: usize, complete: bool) -> Vec<Point> {
    if order == 0 {
        return vec![[0; 3]];
    }
    let scale = |corner: &Point| corner.map(|n| n / UNIT * order as i32);
    let corners: Vec<Point> = lagrange::corners(shape).iter().map(scale).collect();
    let (edges, faces) = edges_and_faces(shape);
    let mut nodes = corners.clone();
    nodes.extend(edges.iter().flat_map(|edge| lagrange::between(edge.map(|c| corners[c]), order)));
    if !complete {
        return nodes;
    }
    let inner = |shape, less| order.checked_sub(less).map_or(vec![], |p| lattice(shape, p, true));
    for face in faces {
        let [first, second, last] = [0, 1, face.len() - 1].map(|c| corners[face[c]]);
        let within = if face.len() == 3 { inner(Tri, 3) } else { inner(Quad, 2) };
        nodes.extend(within.into_iter().map(|[i, j, _]| {
            let row = lagrange::step(first, [first, last], j as usize + 1, order);
            lagrange::step(row, [first, second], i as usize + 1, order)
        }));
    }
    let interior = match shape {
        Tet => inner(Tet, 4),
        Pyramid => inner(Pyramid, 3),
        Hex => inner(Hex, 2),
        Prism => {
            let column = |[i, j, _]: Point| inner(Edge, 2).into_iter().map(move |k| [i, j, k[0]]);
            inner(Tri, 3).into_iter().flat_map(column).collect()
        }
        _ => Vec::new(),
    };
    nodes.extend(interior.into_iter().map(|node| node.map(|n| n + 1)));
    nodes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_types_whose_node_count_is_ambiguous_lack_an_order() {
        let kinds = (1..138).filter_map(Kind::from_number).filter(|kind| kind.order.is_none());
        assert_eq!(kinds.map(|kind| kind.number).collect::<Vec<_>>(), [POINT, 24, 40, 53, 60]);
    }
}
