//! Makes entities for the sides that a file names by element and number, and spells node orders.

use foldhash::HashMap;

use super::builder::{Builder, Role};
use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle};
use crate::topology::lagrange::{self, NodeOrder};
use crate::topology::{shape_of_ring, side_places};

/// The order of a format that lists an element's corners and then these nodes. Each is a word of
/// the corners that it lies amid, such as `"01"`; `"edges"` stands for all edges in our order.
pub(super) fn node_order(shape: EntityType, mid_nodes: &str) -> Option<NodeOrder> {
    let mut listed = lagrange::corners(shape).to_vec();
    for word in mid_nodes.split_whitespace() {
        if word == "edges" {
            listed.extend(shape.edges().iter().map(|edge| lagrange::centre(shape, edge)));
        } else {
            let corners: Vec<usize> = word.bytes().map(|digit| usize::from(digit - b'0')).collect();
            listed.push(lagrange::centre(shape, &corners));
        }
    }
    NodeOrder::matching(shape, &listed)
}

/// A side of an element, counted from 0 in canonical order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Side {
    Corner(usize),
    Edge(usize),
    Face(usize),
    /// A shell or a beam as it is.
    Front,
    /// A shell or a beam turned over.
    Back,
}

/// A side's shape, and the places of its nodes among its element's.
type Layout = (EntityType, Vec<usize>);

/// The sides made so far. A side belongs to one element and faces out of it, so the two sides of
/// an inner face or of a shell are two entities.
#[derive(Default)]
pub(super) struct Sides {
    made: HashMap<(Handle, Side), Handle>,
    layouts: HashMap<(EntityType, usize, Side), Option<Layout>>,
}

impl Sides {
    /// The entity for this side of an element. A one-node element's vertex is its only side.
    pub(super) fn get(
        &mut self,
        builder: &mut Builder,
        element: Handle,
        side: Side,
    ) -> Result<Handle> {
        let shape = element.entity_type();
        let missing = || Error::malformed(format!("a {shape} has no such side"));
        match (shape, side, self.made.get(&(element, side))) {
            (_, _, Some(&made)) => return Ok(made),
            (EntityType::Vertex, ..) => return Ok(element),
            (EntityType::Polyhedron, Side::Face(face), _) => {
                return builder.faces_of(element)?.get(face).copied().ok_or_else(missing);
            }
            _ => {}
        }
        let nodes = builder.nodes_of(element)?;
        let width = nodes.len();
        let layout = self.layouts.entry((shape, width, side));
        let layout = layout.or_insert_with(|| side_layout(shape, width, side));
        let (side_shape, places) = layout.as_ref().ok_or_else(missing)?;
        let nodes: Vec<u32> = places.iter().map(|&place| nodes[place]).collect();
        let made = match side_shape {
            EntityType::Vertex => Handle::vertex(nodes[0].into()),
            _ => builder.add_as(Role::Side, *side_shape, nodes.len(), &nodes)?.first(),
        };
        self.made.insert((element, side), made);
        Ok(made)
    }
}

fn side_layout(shape: EntityType, width: usize, side: Side) -> Option<Layout> {
    let count = shape.corner_count().unwrap_or(width);
    let flat = shape.dimension() < Some(3);
    let corners: Vec<usize> = match side {
        Side::Corner(corner) => {
            return (corner < count).then(|| (EntityType::Vertex, vec![corner]));
        }
        Side::Edge(edge) if shape == EntityType::Polygon && edge < count => {
            vec![edge, (edge + 1) % count]
        }
        Side::Edge(edge) => shape.edges().get(edge)?.to_vec(),
        Side::Face(face) => shape.faces().get(face)?.to_vec(),
        Side::Front if flat => (0..count).collect(),
        Side::Back if flat => (0..count).rev().collect(),
        Side::Front | Side::Back => return None,
    };
    Some((shape_of_ring(corners.len())?, side_places(shape, width, &corners)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::handle::EntityType::*;

    #[test]
    fn a_side_has_every_node_of_its_element_that_lies_on_it() {
        let quad9 = vec![0, 1, 5, 4, 8, 13, 16, 12, 20];
        assert_eq!(side_layout(Hex, 27, Side::Face(0)), Some((Quad, quad9)));
        assert_eq!(side_layout(Tet, 10, Side::Face(1)), Some((Tri, vec![1, 2, 3, 5, 9, 8])));
        assert_eq!(side_layout(Tri, 6, Side::Back), Some((Tri, vec![2, 1, 0, 4, 3, 5])));
        assert_eq!(side_layout(Quad, 9, Side::Edge(3)), Some((Edge, vec![3, 0, 7])));
        assert_eq!(side_layout(Polygon, 5, Side::Edge(4)), Some((Edge, vec![4, 0])));
        assert_eq!(side_layout(Hex, 9, Side::Face(6)), None);
    }
}
