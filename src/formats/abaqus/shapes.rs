//! Abaqus element types: their shapes, node orders and face names.

use crate::formats::sides::{Side, node_order};
use crate::handle::EntityType::{self, *};
use crate::topology::lagrange::NodeOrder;

/// How the digits after a family's letters give the element.
#[derive(Clone, Copy)]
enum Rule {
    /// They count the nodes of a solid.
    Solid,
    /// The first counts the nodes of a tri or quad.
    Surface,
    /// They count the nodes of a line.
    Line,
    /// The first is the order of a line.
    LineOrder,
    /// The first is the dimension of space, and the second is 2 for a quadratic beam.
    Beam,
    /// There are always this many nodes.
    Nodes(usize),
}

#[rustfmt::skip]
const FAMILIES: &[(Rule, &str)] = &[
    (Rule::Solid, "C3D DC3D DCC3D AC3D EC3D FC3D EMC3D Q3D QEC3D COH3D COD3D GK3D CIN3D SC CSS CCL"),
    (Rule::Surface, "CPE CPS CPEG CAX CGAX DC2D DCAX DCC2D DCCAX AC2D ACAX EMC2D COH2D COHAX CINPE"),
    (Rule::Surface, "CINPS CINAX GKPE GKPS GKAX WARP2D M3D R3D SFM3D F3D ASI3D ACIN3D S STRI DS"),
    (Rule::Line, "T2D T3D R2D RB2D RB3D RAX CONN2D CONN3D DC1D DCC1D AC1D F2D FAX FP2D FP3D GK2D"),
    (Rule::Line, "ASI2D ACIN2D ACINAX SPRING DASHPOT"),
    (Rule::LineOrder, "SAX DSAX MAX MGAX SFMAX SFMGAX"),
    (Rule::Beam, "B PIPE ELBOW"),
    (Rule::Nodes(1), "MASS ROTARYI HEATCAP DCOUP PC3D PD3D ITT"),
    (Rule::Nodes(2), "SPRINGA DASHPOTA GAP DGAP JOINT FRAME ITS FLINK"),
];

/// What the elements of one card are.
pub(super) struct ElementType {
    /// `Vertex` for a one-node element.
    pub(super) shape: EntityType,
    pub(super) order: NodeOrder,
    /// Whether more nodes may follow, such as the one that orients a beam.
    pub(super) has_extras: bool,
    /// Whether an end may be left blank, to tie it to the ground.
    pub(super) is_connector: bool,
    /// Whether it is a surface in space.
    pub(super) is_shell: bool,
}

impl ElementType {
    pub(super) fn named(name: &str) -> Option<Self> {
        let name = name.to_ascii_uppercase();
        let prefixes =
            FAMILIES.iter().flat_map(|&(rule, all)| all.split(' ').map(move |p| (rule, p)));
        let fitting = prefixes.filter(|(_, prefix)| name.starts_with(prefix));
        let (rule, prefix) = fitting.max_by_key(|(_, prefix)| prefix.len())?;
        let rest = &name[prefix.len()..];
        let digits = &rest[..rest.bytes().take_while(u8::is_ascii_digit).count()];
        let digit = |place| digits.as_bytes().get(place).map(|byte| usize::from(byte - b'0'));
        let count = match rule {
            Rule::Solid | Rule::Line => digits.parse().ok()?,
            Rule::Surface => digit(0)?,
            Rule::LineOrder => digit(0)? + 1,
            Rule::Beam => 2 + usize::from(digit(1)? == 2),
            Rule::Nodes(count) => count,
        };
        // Gaskets, pore-pressure and infinite elements share node counts with other shapes.
        let special = ["GK", "CO", "CIN", "CCL"].iter().any(|start| name.starts_with(start));
        let (shape, mid_nodes) = match (rule, count) {
            (Rule::Solid, 6 | 8) if rest.ends_with('L') => return None,
            (Rule::Solid, 6) => (Prism, ""),
            (Rule::Solid, 8) => (Hex, ""),
            (Rule::Surface, 4) => (Quad, ""),
            (_, 2) => (Edge, ""),
            _ if special => return None,
            (Rule::Solid, 4) => (Tet, ""),
            (Rule::Solid, 5) => (Pyramid, ""),
            (Rule::Solid, 10) => (Tet, "edges"),
            (Rule::Solid, 13) => (Pyramid, "edges"),
            (Rule::Solid, 15) => (Prism, "01 12 20 34 45 53 03 14 25"),
            (Rule::Solid, 20) => (Hex, "01 12 23 30 45 56 67 74 04 15 26 37"),
            (Rule::Solid, 27) => {
                (Hex, "01 12 23 30 45 56 67 74 04 15 26 37 01234567 0123 4567 0145 1256 2367 0347")
            }
            (Rule::Surface, 3) => (Tri, ""),
            (Rule::Surface, 6) => (Tri, "edges"),
            (Rule::Surface, 8) => (Quad, "edges"),
            (Rule::Surface, 9) => (Quad, "edges 0123"),
            (Rule::Solid | Rule::Surface, _) => return None,
            (_, 1) => (Vertex, ""),
            (_, 3) => (Edge, ""),
            _ => return None,
        };
        let order = match (shape, count) {
            (Vertex, _) => NodeOrder::from_places(vec![0]),
            (Edge, 3) => NodeOrder::from_places(vec![0, 2, 1]),
            _ => node_order(shape, mid_nodes)?,
        };
        let has_extras = matches!(rule, Rule::Beam | Rule::Nodes(2)) || rest.starts_with("15V");
        let is_shell = ["S", "STRI", "DS", "M3D", "R3D", "SFM3D"].contains(&prefix);
        Some(Self { shape, order, has_extras, is_connector: name.starts_with("CONN"), is_shell })
    }
}

/// The side that a label such as `S3`, `E1` or `SNEG` names. A shell needs no label.
///
/// Abaqus has no `S1` for a shell or a beam. CalculiX means a shell's two faces by `S1` and `S2`
/// and its edges by the numbers after those, and a beam's long faces by any.
pub(super) fn side(shape: EntityType, is_shell: bool, label: &str) -> Option<Side> {
    let faces: &[usize] = match shape {
        Tet => &[3, 0, 1, 2],
        Pyramid => &[4, 0, 1, 2, 3],
        Prism => &[3, 4, 0, 1, 2],
        Hex => &[4, 5, 0, 1, 2, 3],
        _ => &[],
    };
    let number = |prefix| label.strip_prefix(prefix)?.parse::<usize>().ok()?.checked_sub(1);
    match (shape.dimension()?, label) {
        (3, _) => faces.get(number("S")?).copied().map(Side::Face),
        (_, "" | "SPOS" | "SP") => Some(Side::Front),
        (_, "SNEG" | "SN") => Some(Side::Back),
        (2, _) if is_shell && label.starts_with('S') => Some(match number("S")? {
            0 => Side::Back,
            1 => Side::Front,
            side => Side::Edge(side - 2),
        }),
        (1, "S1" | "S2" | "S3" | "S5") => Some(Side::Front),
        (2, _) => number("S").or(number("E")).map(Side::Edge),
        _ => number("END").map(Side::Corner),
    }
}
