//! What the name of a Kratos element, condition or geometry says of its shape, and the reverse.
//!
//! Applications register their own names, so this goes by the conventions that they follow.

use crate::formats::sides::node_order;
use crate::handle::EntityType::{self, *};
use crate::model::{Class, Shape};
use crate::topology::lagrange::{self, NodeOrder};

/// The names of the core's geometries.
const GEOMETRIES: [(EntityType, &str); 8] = [
    (Vertex, "Point"),
    (Edge, "Line"),
    (Tri, "Triangle"),
    (Quad, "Quadrilateral"),
    (Tet, "Tetrahedra"),
    (Pyramid, "Pyramid"),
    (Prism, "Prism"),
    (Hex, "Hexahedra"),
];

/// The node count that a name states, as in `Element3D4N` or `Triangle2D3`.
pub(super) fn stated_width(name: &str) -> Option<usize> {
    let stem = name.strip_suffix('N').unwrap_or(name);
    let before = stem.trim_end_matches(|c: char| c.is_ascii_digit());
    let states = matches!(before.as_bytes(), [.., b'1'..=b'3', b'D']) || stem.len() < name.len();
    stem[before.len()..].parse().ok().filter(|_| states)
}

/// The shape of what has this name and so many nodes.
pub(super) fn shape(class: Class, name: &str, width: usize) -> Option<EntityType> {
    let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
    let geometry = GEOMETRIES.iter().find(|(_, family)| {
        name.strip_prefix(family)
            .is_some_and(|rest| rest.starts_with("2D") || rest.starts_with("3D"))
    });
    let (is_plane, is_condition) = (has(&["2D"]), class == Class::Condition);
    let is_line = name.replace("Linear", "").contains("Line")
        || has(&["Truss", "Beam", "Cable", "MovingLoad"]);
    let has_volume = has(&["SolidShell", "Prism", "prism", "Interface3D", "InterfaceCondition3D6"]);
    let is_surface =
        is_plane || !has_volume && (is_condition || has(&["Shell", "Membrane", "Surface"]));
    let shape = match (geometry, width) {
        (_, 1) => return Some(Vertex),
        (Some(&(shape, _)), _) => shape,
        (_, 2) => Edge,
        // These tie together the nodes at the four ends of an edge, or at all eight corners.
        (_, 4) if has(&["Periodic"]) => Quad,
        (_, 8) if has(&["Periodic"]) => Hex,
        _ if is_line || is_condition && is_plane && !has(&["Prism", "Interface"]) => Edge,
        (_, 3) => Tri,
        (_, 9) => Quad,
        (_, 6 | 10 | 15) if is_surface => Tri,
        (_, 4 | 8) if is_surface => Quad,
        (_, 4 | 10) => Tet,
        (_, 5 | 13) => Pyramid,
        (_, 6 | 15) => Prism,
        (_, 8 | 20 | 27) => Hex,
        _ => return None,
    };
    shape.accepts_width(width).then_some(shape)
}

/// Kratos lists nodes as we do, but for those on the faces of a hex.
pub(super) fn order(shape: EntityType, width: usize) -> NodeOrder {
    let hex27 = || node_order(Hex, "edges 0123 0145 1256 2367 0347 4567 01234567");
    let own = ((shape, width) == (Hex, 27)).then(hex27).flatten();
    own.unwrap_or_else(|| NodeOrder::from_places((0..width).collect()))
}

/// The name that Kratos's core has for such a cell, and how many of the nodes that one takes.
pub(super) fn in_core(
    class: Class,
    shape: EntityType,
    width: usize,
    is_plane: bool,
) -> Option<(String, usize)> {
    let shape = match (shape, width) {
        (Polygon, 3) => Tri,
        (Polygon, 4) => Quad,
        _ => shape,
    };
    let widths: &[usize] = match (class, shape) {
        (_, Vertex) => &[1],
        (_, Edge) => &[3, 2],
        (_, Tri) => &[6, 3],
        (_, Quad) => &[9, 8, 4],
        (Class::Condition, Prism) => &[6],
        (Class::Condition, _) => &[],
        (_, Tet) => &[10, 4],
        (_, Pyramid) => &[13, 5],
        (_, Prism) => &[15, 6],
        (_, Hex) => &[27, 20, 8],
        _ => &[],
    };
    let (own, family) =
        (lagrange::nodes(shape, width), GEOMETRIES.iter().find(|known| known.0 == shape)?.1);
    let is_start = |&&kept: &&usize| {
        kept == width
            || own
                .as_ref()
                .zip(lagrange::nodes(shape, kept))
                .is_some_and(|(own, start)| own.starts_with(&start))
    };
    let (kept, space) = (*widths.iter().find(is_start)?, if is_plane { 2 } else { 3 });
    let name = match (class, shape) {
        (Class::Geometry, Vertex) => format!("Point{space}D"),
        (Class::Geometry, _) => format!("{family}{space}D{kept}"),
        (Class::Condition, Tri | Quad) => format!("SurfaceCondition3D{kept}N"),
        (Class::Condition, _) => format!("{family}Condition{space}D{kept}N"),
        (_, Edge) if kept == 3 => format!("LineElement{space}D3N"),
        (_, Tri | Quad) if kept > 3 && !is_plane => format!("SurfaceElement3D{kept}N"),
        _ => format!("Element{space}D{kept}N"),
    };
    Some((name, kept))
}

/// Whether this is one of the common variables of Kratos's core.
pub(super) fn is_core_variable(name: &str, shape: Shape) -> bool {
    const SCALARS: &str = "CONDUCTIVITY DENSITY DISTANCE DYNAMIC_VISCOSITY HEAT_FLUX NODAL_AREA \
        POISSON_RATIO PRESSURE SPECIFIC_HEAT TEMPERATURE THICKNESS VISCOSITY YOUNG_MODULUS";
    const VECTORS: &str = "ACCELERATION BODY_FORCE DISPLACEMENT FORCE MESH_VELOCITY MOMENT NORMAL \
        REACTION ROTATION VELOCITY VORTICITY";
    let among = |names: &str, name| names.split(' ').any(|known| known == name);
    match (shape, name.rsplit_once('_')) {
        (Shape::Scalar, Some((vector, "X" | "Y" | "Z"))) => among(VECTORS, vector),
        (Shape::Scalar, _) => among(SCALARS, name),
        _ => shape == Shape::Vector(3) && among(VECTORS, name),
    }
}

/// A name as one word that can neither start nor end a comment, nor a block.
pub(super) fn word(name: &str) -> String {
    let is_keyword = ["", "Begin", "End"].iter().any(|keyword| keyword.eq_ignore_ascii_case(name));
    let word = name.replace(|c: char| c.is_whitespace() || c.is_control(), "_");
    let word = word.replace("//", "__").replace("/*", "__").replace("*/", "__");
    if is_keyword { word + "_" } else { word }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_give_node_counts_and_shapes() {
        for (class, name, expected) in [
            (Class::Element, "Element3D4N", Tet),
            (Class::Element, "SmallDisplacementElement2D4N", Quad),
            (Class::Element, "ShellThinElement3D4N", Quad),
            (Class::Element, "SolidShellElementSprism3D6N", Prism),
            (Class::Element, "KinematicLinear3D8N", Hex),
            (Class::Element, "CrisfieldTrussElement3D3N", Edge),
            (Class::Condition, "Condition2D3N", Edge),
            (Class::Condition, "SurfaceCondition3D8N", Quad),
            (Class::Condition, "PrismCondition3D6N", Prism),
            (Class::Condition, "PointLoadCondition3D1N", Vertex),
            (Class::Condition, "MovingLoadCondition3D3N", Edge),
            (Class::Geometry, "Quadrilateral3D4", Quad),
        ] {
            assert_eq!(shape(class, name, stated_width(name).unwrap()), Some(expected), "{name}");
        }
        assert_eq!(stated_width("VMS2D"), None);
        assert_eq!(shape(Class::Condition, "PeriodicConditionCorner", 8), Some(Hex));
        assert_eq!(shape(Class::Condition, "FSPeriodicConditionEdge2D", 4), Some(Quad));
    }
}
