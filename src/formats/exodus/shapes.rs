//! Exodus element types: their shapes, node orders and side numbers.

use crate::error::{Error, ErrorKind, Result};
use crate::formats::sides::{Side, node_order};
use crate::handle::EntityType::{self, *};
use crate::topology::lagrange::NodeOrder;

/// What the elements of one block are.
#[derive(Clone, Copy)]
pub(super) struct ElementType {
    /// `Vertex` for spheres and circles.
    pub(super) shape: EntityType,
    /// Whether sides 1 and 2 are the element's front and back.
    two_sided: bool,
    /// Whether this is a tri or a quad in space, whose name does not say if it is a shell.
    pub(super) may_be_shell: bool,
}

impl ElementType {
    /// Only the first letters of a name count, in any letter case.
    pub(super) fn named(name: &str, width: usize, dimension: usize) -> Result<Self> {
        let upper = name.trim().to_ascii_uppercase();
        let shell = upper.contains("SHELL");
        let (shape, two_sided) = match (upper.get(..3).unwrap_or(&upper), width) {
            ("NSI", _) => (Polygon, false),
            ("NFA", _) => (Polyhedron, false),
            ("SPH" | "CIR" | "PAR" | "NOD" | "POI", 1) => (Vertex, false),
            ("EDG", _) => (Edge, false),
            ("BAR" | "BEA" | "TRU" | "ROD" | "LIN" | "STR" | "SPR", _) => (Edge, dimension > 1),
            ("SHE", 2) => (Edge, true),
            ("SHE", 3) if dimension < 3 => (Edge, true),
            ("SHE", 3 | 6 | 7) => (Tri, true),
            ("TRI", _) => (Tri, shell || dimension == 3),
            ("QUA" | "SHE", _) => (Quad, shell),
            ("TET", _) => (Tet, false),
            ("PYR", _) => (Pyramid, false),
            ("WED", _) => (Prism, false),
            ("KNI", _) => (Knife, false),
            ("HEX", _) => (Hex, false),
            _ => {
                let message = format!("the element type {name:?} with {width} nodes is unknown");
                return Err(Error::new(ErrorKind::Unsupported, message));
            }
        };
        let may_be_shell = matches!(shape, Tri | Quad) && dimension == 3 && !shell;
        Ok(Self { shape, two_sided, may_be_shell })
    }

    /// Settles whether a tri or a quad in space has its sides numbered as a shell's, by the numbers
    /// that a file uses: bit `n` stands for side `n`. Gives a warning if that is a guess.
    pub(super) fn settle(&mut self, used: u8) -> Option<&'static str> {
        let (first_two, third, later) = (used & 0b110 != 0, used & 0b1000 != 0, used >> 4);
        match self.shape {
            Quad if later >> 1 != 0 => {
                self.two_sided = true;
                Some("quads have sides past 4, so they are read as shells: 1 and 2 are faces")
            }
            Tri if later == 0 && first_two && third => {
                self.two_sided = false;
                Some(
                    "tris in space use only sides 1 to 3, so those are read as edges, as older \
                     libMesh meant; in Exodus 1 and 2 are faces",
                )
            }
            Tri if later == 0 && used != 0 => Some(
                "sides 1 and 2 of tris in space are read as faces and 3 as the first edge; older \
                 libMesh meant three edges",
            ),
            _ => None,
        }
    }

    /// The side of this number, which counts from 1. Solids number their faces as we do.
    pub(super) fn side(self, number: i64) -> Option<Side> {
        let side = usize::try_from(number).ok()?.checked_sub(1)?;
        let rim = if self.two_sided { side.wrapping_sub(2) } else { side };
        Some(match (self.shape.dimension(), side) {
            (_, 0) if self.two_sided => Side::Front,
            (_, 1) if self.two_sided => Side::Back,
            (Some(3), _) => Side::Face(side),
            (Some(2), _) => Side::Edge(rim),
            _ => Side::Corner(rim),
        })
    }
}

/// The order of `width` nodes, unless we have no element with nodes in those places.
pub(super) fn order(shape: EntityType, width: usize) -> Option<NodeOrder> {
    let mid_nodes = match (shape, width) {
        _ if shape.corner_count() == Some(width) => return Some(unchanged(width)),
        (Edge, 3 | 4) | (Tri, 4 | 6 | 7) | (Quad, 5 | 8 | 9) | (Tet, 5 | 10 | 11) => "",
        (Pyramid, 13 | 14) | (Prism, 7 | 15 | 16 | 18) | (Hex, 9 | 20 | 21) => "",
        (Tet, 8) => "012 123 023 013",
        (Tet, 14) => "edges 012 123 023 013",
        (Tet, 15) => "edges 0123 012 123 023 013",
        (Pyramid, 18) => "edges 0123 014 124 234 034",
        (Pyramid, 19) => "edges 0123 014 124 234 034 01234",
        (Prism, 20) => "edges 012 345 1245 0235 0134",
        (Prism, 21) => "edges 012345 012 345 1245 0235 0134",
        (Hex, 27) => "edges 01234567 0123 4567 0347 1256 0145 2367",
        _ => return None,
    };
    if mid_nodes.is_empty() { Some(unchanged(width)) } else { node_order(shape, mid_nodes) }
}

pub(super) fn unchanged(width: usize) -> NodeOrder {
    NodeOrder::from_places((0..width).collect())
}

/// The order of a tet with nodes on its faces, from where one element's nodes lie: Cubit and the
/// Exodus library list them differently under one name. `None` if the positions leave it open.
pub(super) fn tet_order(points: &[[f64; 3]]) -> Option<NodeOrder> {
    let first = if points.len() == 8 { 4 } else { 10 };
    let whole: &[usize] = &[0, 1, 2, 3];
    let mut places: Vec<usize> = (0..first).collect();
    for corners in Tet.faces().iter().chain([&whole]).take(points.len() - first) {
        let mean = |axis: usize| {
            corners.iter().map(|&c| points[c][axis]).sum::<f64>() / corners.len() as f64
        };
        let distance = |&place: &usize| -> f64 {
            (0..3).map(|axis| (points[place][axis] - mean(axis)).powi(2)).sum()
        };
        let nearest = (first..points.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
        places.push(nearest.filter(|place| !places.contains(place))?);
    }
    Some(NodeOrder::from_places(places))
}
