//! VTK's cell types and the order of their nodes, for reading and for writing.
//!
//! Each type is described by where its nodes lie in the reference element. Matching positions with
//! ours gives the permutation, and also the best stand-in where one side lacks the other's element.

use foldhash::HashMap;

use crate::handle::EntityType::{self, *};
use crate::topology::lagrange::{self, Point, UNIT, between, centre, complete_order, step};

pub(super) const VERTEX: u8 = 1;
pub(super) const POLY_VERTEX: u8 = 2;
pub(super) const LINE: u8 = 3;
pub(super) const POLY_LINE: u8 = 4;
pub(super) const STRIP: u8 = 6;
pub(super) const POLYGON: u8 = 7;
const PIXEL: u8 = 8;
const VOXEL: u8 = 11;
const HEXAHEDRON: u8 = 12;
pub(super) const POLYHEDRON: u8 = 42;
pub(super) const LAGRANGE_HEX: u8 = 72;

/// The types of fixed size: code, shape and node count. A type lists that many of [`quadratic`].
#[rustfmt::skip]
const FIXED: &[(u8, EntityType, usize)] = &[
    (LINE, Edge, 2), (21, Edge, 3),
    (5, Tri, 3), (22, Tri, 6), (34, Tri, 7),
    (9, Quad, 4), (23, Quad, 8), (28, Quad, 9),
    (10, Tet, 4), (24, Tet, 10),
    (14, Pyramid, 5), (27, Pyramid, 13), (37, Pyramid, 19),
    (13, Prism, 6), (31, Prism, 12), (26, Prism, 15), (32, Prism, 18),
    (HEXAHEDRON, Hex, 8), (25, Hex, 20), (33, Hex, 24), (29, Hex, 27),
];

/// The shapes of the Lagrange types, from code 68 on, and of the Bézier types, from 75 on.
const ANY_ORDER: [EntityType; 7] = [Edge, Tri, Quad, Tet, Hex, Prism, Pyramid];
const LAGRANGE: u8 = 68;
const BEZIER: u8 = 75;

/// Which nodes of one side's element the other side keeps.
#[derive(Clone, Debug)]
pub(crate) struct Mapping {
    /// For each node of the result, its place in the source.
    places: Vec<usize>,
    source_width: usize,
}

impl Mapping {
    fn between(source: &[Point], result: &[Point]) -> Option<Self> {
        let place_of: HashMap<Point, usize> = source.iter().copied().zip(0..).collect();
        let places = result.iter().map(|at| place_of.get(at).copied()).collect::<Option<_>>()?;
        Some(Self { places, source_width: source.len() })
    }

    fn first(count: usize, source_width: usize) -> Self {
        Self { places: (0..count).collect(), source_width }
    }

    /// The node count of the result.
    pub(crate) fn width(&self) -> usize {
        self.places.len()
    }

    pub(crate) fn is_identity(&self) -> bool {
        self.places.iter().copied().eq(0..self.source_width)
    }

    /// The same from a source that has further nodes after these.
    pub(super) fn of_longer(self, source_width: usize) -> Self {
        Self { source_width, ..self }
    }

    /// For a result of this type, the mapping that VTK before 9.7 needs, if that is another.
    pub(crate) fn for_old_vtk(&self, code: u8) -> Option<Self> {
        let listed = positions(code, self.width(), false).filter(|_| matches!(code, 13 | 26))?;
        let mirrored: Vec<Point> = listed.iter().map(|&[x, y, z]| [y, x, z]).collect();
        let mut places = Vec::new();
        Self::between(&listed, &mirrored)?.apply(&self.places, &mut places);
        Some(Self { places, ..*self })
    }

    /// Appends the result's nodes for whole elements of the source.
    pub(crate) fn apply<T: Copy>(&self, elements: &[T], out: &mut Vec<T>) {
        if self.is_identity() {
            return out.extend_from_slice(elements);
        }
        for element in elements.chunks_exact(self.source_width) {
            out.extend(self.places.iter().map(|&place| element[place]));
        }
    }
}

/// The ways in which files differ for one cell type.
#[derive(Clone, Copy, Default)]
pub(crate) struct Dialect {
    /// Before XML version 2.1 and legacy version 5.1, Lagrange hexes had two edges exchanged.
    pub(crate) old_hex_edges: bool,
    /// VTK long defined a wedge's first triangle as facing outward, and now as facing inward.
    pub(crate) mirrored_wedges: bool,
}

/// The shape of a type that is one element with fixed corners.
pub(crate) fn shape_of(code: u8) -> Option<EntityType> {
    match code {
        35 => Some(Edge),
        PIXEL | 30 => Some(Quad),
        VOXEL => Some(Hex),
        LAGRANGE.. if code < BEZIER + 7 => Some(ANY_ORDER[usize::from(code - LAGRANGE) % 7]),
        _ => FIXED.iter().find(|row| row.0 == code).map(|row| row.1),
    }
}

pub(super) fn is_known(code: u8) -> bool {
    shape_of(code).is_some() || matches!(code, 0..=16 | 36 | 41 | POLYHEDRON)
}

/// The node count of a type that has only one.
pub(super) fn fixed_width(code: u8) -> Option<usize> {
    let others = [(PIXEL, 4), (VOXEL, 8), (30, 6), (35, 4)];
    FIXED.iter().map(|row| (row.0, row.2)).chain(others).find(|row| row.0 == code).map(|row| row.1)
}

pub(super) fn has_any_order(code: u8) -> bool {
    code >= LAGRANGE
}

/// How to make our element of a cell of this type, or `None` if it cannot have `count` nodes.
/// `regular` says that the cell's degree is the same along each axis.
pub(crate) fn from_vtk(code: u8, count: usize, regular: bool, dialect: Dialect) -> Option<Mapping> {
    let shape = shape_of(code)?;
    let corners = lagrange::corners(shape);
    let mut listed = match positions(code, count, dialect.old_hex_edges) {
        Some(listed) if regular || !has_any_order(code) => listed,
        // Only the corners are points of the cell whose place we know.
        _ if has_any_order(code) && count >= corners.len() => corners.to_vec(),
        _ => return None,
    };
    if shape == Prism && dialect.mirrored_wedges {
        listed.iter_mut().for_each(|point| point.swap(0, 1));
    }
    let widths = (0..=listed.len()).rev().filter(|&width| shape.accepts_width(width));
    let mut ours = widths.filter_map(|width| lagrange::nodes(shape, width));
    let mapping = ours.find_map(|ours| Mapping::between(&listed, &ours))?;
    Some(Mapping { source_width: count, ..mapping })
}

/// Of the types that a format `has`, the one that holds most of the nodes of our element, and how
/// to list them. Types of fixed size are preferred, since more tools know them.
pub(crate) fn to_vtk(
    shape: EntityType,
    width: usize,
    has: fn(u8) -> bool,
) -> Option<(u8, Mapping)> {
    match shape {
        Polygon => return Some((POLYGON, Mapping::first(width, width))),
        Knife => {
            let collapsed = vec![0, 1, 2, 3, 4, 5, 6, 5];
            return Some((HEXAHEDRON, Mapping { places: collapsed, source_width: width }));
        }
        _ => {}
    }
    let ours = lagrange::nodes(shape, width)?;
    let fixed = FIXED.iter().filter(|row| row.1 == shape).map(|row| (row.0, row.2));
    let code = (LAGRANGE..).zip(ANY_ORDER).find(|row| row.1 == shape);
    let candidates =
        code.map(|row| (row.0, width)).into_iter().chain(fixed).filter(|row| has(row.0));
    let mapped =
        |(code, count)| Some((code, Mapping::between(&ours, &positions(code, count, false)?)?));
    candidates.filter_map(mapped).max_by_key(|(_, mapping)| mapping.width())
}

/// Where the nodes of a cell of this type lie.
fn positions(code: u8, count: usize, old_hex_edges: bool) -> Option<Vec<Point>> {
    let shape = shape_of(code)?;
    let pick = |from: &[Point], places: &[usize]| places.iter().map(|&n| from[n]).collect();
    let mut listed: Vec<Point> = match (code, count) {
        (PIXEL, _) => pick(&quadratic(Quad), &[0, 1, 3, 2]),
        (VOXEL, _) => pick(&quadratic(Hex), &[0, 1, 3, 2, 4, 5, 7, 6]),
        (30, _) => pick(&quadratic(Quad), &[0, 1, 2, 3, 4, 6]),
        (35, _) => complete(Edge, 3, false)?,
        (BEZIER.., _) => return None,
        (69, 7) | (71, 15) => quadratic(shape),
        (73, 21) => {
            let mut listed = quadratic(Prism);
            listed[15..20].rotate_right(2);
            listed
        }
        (LAGRANGE.., _) => complete(shape, complete_order(shape, count)?, old_hex_edges)?,
        _ => quadratic(shape),
    };
    if let Some(row) = FIXED.iter().find(|row| row.0 == code) {
        listed.truncate(row.2);
    }
    (listed.len() == count).then_some(listed)
}

fn edges(shape: EntityType) -> &'static [[usize; 2]] {
    #[rustfmt::skip]
    const HEX: &[[usize; 2]] = &[
        [0, 1], [1, 2], [2, 3], [3, 0], [4, 5], [5, 6], [6, 7], [7, 4],
        [0, 4], [1, 5], [2, 6], [3, 7],
    ];
    match shape {
        Prism => &[[0, 1], [1, 2], [2, 0], [3, 4], [4, 5], [5, 3], [0, 3], [1, 4], [2, 5]],
        Hex => HEX,
        _ => shape.edges(),
    }
}

/// The corners, then the middle of each edge, of each face and of the whole.
fn quadratic(shape: EntityType) -> Vec<Point> {
    let faces: &[&[usize]] = match shape {
        Tet => &[&[0, 1, 2], &[0, 1, 3], &[1, 2, 3], &[0, 2, 3]],
        Pyramid => &[&[0, 1, 2, 3], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
        // Opposite corners suffice for the middle of a square.
        Hex => &[&[0, 7], &[1, 6], &[0, 5], &[3, 6], &[0, 2], &[4, 6]],
        _ => shape.faces(),
    };
    let mut listed = lagrange::corners(shape).to_vec();
    let whole: Vec<usize> = (0..listed.len()).collect();
    listed.extend(edges(shape).iter().map(|edge| centre(shape, edge)));
    listed.extend(faces.iter().map(|face| centre(shape, face)));
    listed.extend((shape.dimension() == Some(3)).then(|| centre(shape, &whole)));
    listed
}

/// The nodes of a Lagrange cell. VTK defines no Lagrange pyramid.
fn complete(shape: EntityType, order: usize, old_hex_edges: bool) -> Option<Vec<Point>> {
    let corners = lagrange::corners(shape);
    let mut listed = Vec::new();
    if matches!(shape, Tri | Tet) {
        simplex(corners, order, &mut listed);
        return Some(listed);
    }
    listed.extend(corners);
    for (number, edge) in edges(shape).iter().enumerate() {
        let exchanged = old_hex_edges && shape == Hex && number >= 10;
        let mut ends = if exchanged { edges(Hex)[21 - number] } else { *edge }.map(|c| corners[c]);
        if shape != Prism {
            // These edges all run up an axis.
            ends.sort_unstable();
        }
        listed.extend(between(ends, order));
    }
    // Each sheet is an origin, then the ends of its faster and of its slower direction.
    let sheets: &[[usize; 3]] = match shape {
        Edge => &[],
        Quad => &[[0, 1, 3]],
        Prism => &[[0, 1, 2], [3, 4, 5], [0, 1, 3], [1, 2, 4], [2, 0, 5]],
        Hex => &[[0, 3, 4], [1, 2, 5], [0, 1, 4], [3, 2, 7], [0, 1, 3], [4, 5, 7]],
        _ => return None,
    };
    for (number, ends) in sheets.iter().enumerate() {
        sheet(ends.map(|c| corners[c]), shape == Prism && number < 2, order, &mut listed);
    }
    if matches!(shape, Prism | Hex) {
        for [_, _, z] in between([[0; 3], [0, 0, UNIT]], order) {
            sheet([[0, 0, z], [UNIT, 0, z], [0, UNIT, z]], shape == Prism, order, &mut listed);
        }
    }
    Some(listed)
}

/// The inner nodes of a square or a triangle, row by row.
fn sheet([origin, fast, slow]: [Point; 3], triangle: bool, order: usize, out: &mut Vec<Point>) {
    for j in 1..order {
        let row = step(origin, [origin, slow], j, order);
        let end = if triangle { order - j } else { order };
        out.extend((1..end).map(|i| step(row, [origin, fast], i, order)));
    }
}

/// The nodes of a triangle or a tet. Those within a face or the whole form a smaller one.
fn simplex(corners: &[Point], order: usize, out: &mut Vec<Point>) {
    if order == 0 {
        return out.push(corners[0]);
    }
    let within = |corners: &[Point], out: &mut Vec<Point>| {
        let inward =
            |&from: &Point| corners.iter().fold(from, |at, &to| step(at, [from, to], 1, order));
        if let Some(inner) = order.checked_sub(corners.len()) {
            simplex(&corners.iter().map(inward).collect::<Vec<_>>(), inner, out);
        }
    };
    let shape = if corners.len() == 3 { Tri } else { Tet };
    out.extend(corners);
    out.extend(shape.edges().iter().flat_map(|edge| between(edge.map(|c| corners[c]), order)));
    if shape == Tet {
        for face in [[0, 1, 3], [2, 3, 1], [0, 3, 2], [0, 2, 1]] {
            within(&face.map(|c| corners[c]), out);
        }
    }
    within(corners, out);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_complete_element_but_the_pyramid_goes_to_vtk_and_back_whole() {
        for shape in [Edge, Tri, Quad, Tet, Prism, Hex] {
            for width in (1..=6).filter_map(|order| shape.complete_nodes(order)) {
                let ours: Vec<usize> = (0..width).collect();
                let (code, there) = to_vtk(shape, width, |_| true).unwrap();
                let back = from_vtk(code, width, true, Dialect::default()).unwrap();
                let (mut theirs, mut again) = (Vec::new(), Vec::new());
                there.apply(&ours, &mut theirs);
                back.apply(&theirs, &mut again);
                assert_eq!(again, ours, "{shape} of {width}");
            }
        }
    }

    #[test]
    fn an_element_that_the_other_side_lacks_keeps_the_nodes_that_it_can() {
        assert_eq!(to_vtk(Pyramid, 14, |_| true).unwrap().0, 27);
        assert_eq!(to_vtk(Quad, 12, |_| true).unwrap().0, 9);
        assert_eq!(from_vtk(33, 24, true, Dialect::default()).unwrap().width(), 20);
        assert_eq!(from_vtk(77, 9, true, Dialect::default()).unwrap().width(), 4);
    }
}
