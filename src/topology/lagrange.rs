//! Where the nodes of a higher-order element lie, in canonical order.
//!
//! Corners come first, then each edge's nodes from its first corner to its second, then each
//! face's nodes, then the interior's. On a face, the direction from its first corner to its second
//! varies fastest, then that from its first corner to its last. Inside a solid, x varies fastest,
//! then y, then z. Positions are exact integers, so a format's node order is matched to this one
//! by position and never by a typed-in permutation.

use std::collections::HashMap;

use super::MAX_ORDER;
use crate::handle::EntityType::{self, *};

/// A position in a reference element, whose edges along the axes are [`UNIT`] long.
pub(crate) type Point = [i32; 3];

/// Divisible by every order and by every corner count.
pub(crate) const UNIT: i32 = 5040;

/// The corners of the reference element. A pyramid's apex stands over its first corner.
pub(crate) fn corners(shape: EntityType) -> &'static [Point] {
    const U: i32 = UNIT;
    match shape {
        Edge => &[[0, 0, 0], [U, 0, 0]],
        Tri => &[[0, 0, 0], [U, 0, 0], [0, U, 0]],
        Quad => &[[0, 0, 0], [U, 0, 0], [U, U, 0], [0, U, 0]],
        Tet => &[[0, 0, 0], [U, 0, 0], [0, U, 0], [0, 0, U]],
        Pyramid => &[[0, 0, 0], [U, 0, 0], [U, U, 0], [0, U, 0], [0, 0, U]],
        Prism => &[[0, 0, 0], [U, 0, 0], [0, U, 0], [0, 0, U], [U, 0, U], [0, U, U]],
        #[rustfmt::skip]
        Hex => &[
            [0, 0, 0], [U, 0, 0], [U, U, 0], [0, U, 0],
            [0, 0, U], [U, 0, U], [U, U, U], [0, U, U],
        ],
        _ => &[],
    }
}

/// The mean of some of a shape's corners: the middle of an edge, a face or the whole.
pub(crate) fn centre(shape: EntityType, of: &[usize]) -> Point {
    let corners = corners(shape);
    [0, 1, 2].map(|axis| of.iter().map(|&c| corners[c][axis]).sum::<i32>() / of.len() as i32)
}

/// The point `steps` of `order` steps along the way from `from` to `to`, added to `base`.
pub(crate) fn step(base: Point, [from, to]: [Point; 2], steps: usize, order: usize) -> Point {
    [0, 1, 2].map(|axis| base[axis] + (to[axis] - from[axis]) * steps as i32 / order as i32)
}

/// The nodes between two corners at this order, from the first corner on.
pub(crate) fn between(ends: [Point; 2], order: usize) -> impl Iterator<Item = Point> {
    (1..order).map(move |steps| step(ends[0], ends, steps, order))
}

/// The order of the complete Lagrange element with this many nodes, if there is one.
pub(crate) fn complete_order(shape: EntityType, count: usize) -> Option<usize> {
    (1..=MAX_ORDER).find(|&order| shape.complete_nodes(order) == Some(count))
}

/// The nodes of an element that lists `count` of them. Where a count fits two kinds of element,
/// it means the complete one.
pub(crate) fn nodes(shape: EntityType, count: usize) -> Option<Vec<Point>> {
    if let Some(order) = complete_order(shape, count) {
        return Some(complete(shape, order));
    }
    let every_corner: Vec<usize> = (0..corners(shape).len()).collect();
    if every_corner.is_empty() {
        return None;
    }
    let with_mid_nodes = (1..8).map(|which| {
        let mut nodes = on_edges(shape, 1 + (which & 1));
        if which & 2 != 0 {
            nodes.extend(shape.faces().iter().map(|face| centre(shape, face)));
        }
        if which & 4 != 0 && shape.dimension() == Some(3) {
            nodes.push(centre(shape, &every_corner));
        }
        nodes
    });
    let serendipity = (3..=MAX_ORDER).map(|order| on_edges(shape, order));
    with_mid_nodes.chain(serendipity).find(|nodes| nodes.len() == count)
}

fn on_edges(shape: EntityType, order: usize) -> Vec<Point> {
    let corners = corners(shape);
    let along = |edge: &[usize; 2]| between(edge.map(|c| corners[c]), order);
    corners.iter().copied().chain(shape.edges().iter().flat_map(along)).collect()
}

fn complete(shape: EntityType, order: usize) -> Vec<Point> {
    let corners = corners(shape);
    let mut nodes = on_edges(shape, order);
    for face in shape.faces() {
        let [first, second, last] = [0, 1, face.len() - 1].map(|c| corners[face[c]]);
        for j in 1..order {
            let row = step(first, [first, last], j, order);
            let end = if face.len() == 3 { order - j } else { order };
            nodes.extend((1..end).map(|i| step(row, [first, second], i, order)));
        }
    }
    let inside = |[i, j, k]: [usize; 3]| match shape {
        Tet => i + j + k < order,
        Pyramid => i.max(j) + k < order,
        Prism => i + j < order,
        _ => shape == Hex,
    };
    for k in 1..order {
        for j in 1..order {
            let row = (1..order).map(|i| [i, j, k]).filter(|&at| inside(at));
            nodes.extend(row.map(|at| at.map(|steps| UNIT * steps as i32 / order as i32)));
        }
    }
    nodes
}

/// How a file format lists the nodes of one kind of element. One value serves both directions.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct NodeOrder {
    /// For each canonical node, its place in the format's list.
    places: Vec<usize>,
    same: bool,
}

impl NodeOrder {
    /// The order of a format that lists nodes at these positions, unless they are not the
    /// positions of any element of ours.
    pub(crate) fn matching(shape: EntityType, listed: &[Point]) -> Option<Self> {
        let place_of: HashMap<Point, usize> = listed.iter().copied().zip(0..).collect();
        let canonical = nodes(shape, listed.len())?;
        let places = canonical.iter().map(|point| place_of.get(point).copied());
        places.collect::<Option<_>>().map(Self::from_places)
    }

    /// The order in which canonical node `n` is the format's node `places[n]`.
    pub(crate) fn from_places(places: Vec<usize>) -> Self {
        Self { same: places.iter().copied().eq(0..places.len()), places }
    }

    /// The number of nodes.
    pub(crate) fn len(&self) -> usize {
        self.places.len()
    }

    /// Rearranges whole elements from the format's order to ours.
    pub(crate) fn to_canonical<T: Copy>(&self, elements: &mut [T]) {
        self.rearrange(elements, |element, old, node, place| element[node] = old[place]);
    }

    /// Rearranges whole elements from our order to the format's.
    pub(crate) fn to_format<T: Copy>(&self, elements: &mut [T]) {
        self.rearrange(elements, |element, old, node, place| element[place] = old[node]);
    }

    fn rearrange<T: Copy>(&self, elements: &mut [T], copy: impl Fn(&mut [T], &[T], usize, usize)) {
        if self.same {
            return;
        }
        let mut old = Vec::with_capacity(self.len());
        for element in elements.chunks_exact_mut(self.len()) {
            old.clear();
            old.extend_from_slice(element);
            for (node, &place) in self.places.iter().enumerate() {
                copy(element, &old, node, place);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn every_accepted_node_count_has_that_many_distinct_positions() {
        for shape in [Edge, Tri, Quad, Tet, Pyramid, Prism, Hex] {
            for count in (1..=1331).filter(|&count| shape.accepts_width(count)) {
                let nodes = nodes(shape, count).unwrap();
                assert_eq!(nodes.len(), count, "{shape}");
                assert_eq!(nodes.iter().collect::<HashSet<_>>().len(), count, "{shape}");
            }
        }
    }

    #[test]
    fn a_node_order_takes_elements_both_ways() {
        let mut listed = nodes(Tri, 6).unwrap();
        listed[3..].rotate_left(1);
        let order = NodeOrder::matching(Tri, &listed).unwrap();
        let mut element = listed.clone();
        order.to_canonical(&mut element);
        assert_eq!(element, nodes(Tri, 6).unwrap());
        order.to_format(&mut element);
        assert_eq!(element, listed);
    }
}
