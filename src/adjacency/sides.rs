//! The numbered sides of one element: how many, their nodes, and which of them an entity is.

use super::dimension_of;
use super::rings::{self, Rings, corner_places};
use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle};
use crate::mesh::Mesh;
use crate::topology::{shape_of_ring, side_places};

/// Which way an entity runs along a side of an element.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(clippy::exhaustive_enums, reason = "there is no third way round")]
pub enum Sense {
    /// As the element's own side does. A face then points out of a solid that is not inside out.
    Forward,
    /// The other way.
    Reversed,
}

/// How an entity lies on an element. See [`side_of`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Side {
    /// Which corner, edge or face, from 0, in the order of [`EntityType::edges`] and
    /// [`EntityType::faces`]. A polyhedron's edges and corners count as its faces first list them.
    pub number: usize,
    /// Which way the entity runs.
    pub sense: Sense,
    /// Which corner of the side is the entity's first.
    pub offset: usize,
}

pub(super) fn expect_sides(mesh: &Mesh, element: Handle, dimension: u8) -> Result<()> {
    if dimension >= dimension_of(mesh, element)? {
        let cause = format!("{element} has no sides of dimension {dimension}");
        return Err(Error::invalid(cause).about(element));
    }
    Ok(())
}

/// The number of corners (0), edges (1) or faces (2) of an element of a higher dimension.
pub fn side_count(mesh: &Mesh, element: Handle, dimension: u8) -> Result<usize> {
    expect_sides(mesh, element, dimension)?;
    Ok(Rings::of(mesh, element, dimension)?.len())
}

/// Which side of `element` the vertex, edge or face `side` is, or `None` if it is none.
///
/// ```
/// use meshstore::EntityType::{Tet, Tri};
/// use meshstore::adjacency::{Sense, side_of};
/// # let folder = tempfile::tempdir().unwrap();
/// # let store = meshstore::Store::create(folder.path().join("tet.mstore"))?;
/// let mut tx = store.transaction()?;
/// tx.add_vertices([&[0., 1., 0., 0.], &[0., 0., 1., 0.], &[0., 0., 0., 1.]])?;
/// let tet = tx.add_elements(Tet, 4, &[0_u32, 1, 2, 3])?.first();
/// let base = tx.add_elements(Tri, 3, &[0_u32, 1, 2])?.first();
/// let side = side_of(&tx, tet, base)?.unwrap();
/// assert_eq!((side.number, side.sense), (3, Sense::Reversed));
/// # Ok::<(), meshstore::Error>(())
/// ```
pub fn side_of(mesh: &Mesh, element: Handle, side: Handle) -> Result<Option<Side>> {
    let dimension = dimension_of(mesh, side)?;
    expect_sides(mesh, element, dimension)?;
    let ring = Rings::of(mesh, side, dimension)?;
    let found = Rings::oriented(mesh, element, dimension)?.find(ring.get(0));
    Ok(found.map(|(number, sense, offset)| Side { number, sense, offset }))
}

/// The shape and vertices that an entity for this side would have, higher-order nodes included.
/// `None` if the side has collapsed, as in a hex that repeats vertices.
pub fn side_nodes(
    mesh: &Mesh,
    element: Handle,
    dimension: u8,
    number: usize,
) -> Result<Option<(EntityType, Vec<Handle>)>> {
    expect_number(mesh, element, dimension, number)?;
    let found = Speller::default().spell(mesh, element, dimension, number, Sense::Forward)?;
    Ok(found.map(|(shape, nodes)| (shape, nodes.into_iter().map(Handle::vertex).collect())))
}

pub(super) fn expect_number(
    mesh: &Mesh,
    element: Handle,
    dimension: u8,
    number: usize,
) -> Result<()> {
    let count = side_count(mesh, element, dimension)?;
    if number >= count {
        let cause = format!("{element} has {count} sides of dimension {dimension}, counted from 0");
        return Err(Error::invalid(format!("{cause}, so it has no side {number}")).about(element));
    }
    Ok(())
}

/// Gives the nodes of sides, and remembers where each kind of element keeps them.
#[derive(Default)]
pub(super) struct Speller {
    rings: Rings,
    places: foldhash::HashMap<(EntityType, usize, u8, usize, Sense), Vec<usize>>,
}

impl Speller {
    pub fn spell(
        &mut self,
        mesh: &Mesh,
        element: Handle,
        dimension: u8,
        number: usize,
        sense: Sense,
    ) -> Result<Option<(EntityType, Vec<u64>)>> {
        let shape = element.entity_type();
        if shape == EntityType::Polyhedron {
            return self.spell_from_face(mesh, element, dimension, number, sense);
        }
        self.rings.read(mesh, element, dimension)?;
        let mut ring = self.rings.get(number).to_vec();
        let Some(side_shape) = shape_of_ring(ring.len()) else { return Ok(None) };
        let width = mesh.locate(element)?.0.layout().width as usize;
        if shape.corner_count().is_some_and(|corners| corners < width)
            && let Some(corners) = corner_places(shape, dimension).get(number)
            && corners.len() == ring.len()
        {
            let places = self.places.entry((shape, width, dimension, number, sense));
            let places = places.or_insert_with(|| {
                let mut corners = corners.to_vec();
                if sense == Sense::Reversed {
                    rings::reverse(&mut corners);
                }
                side_places(shape, width, &corners)
            });
            let nodes = mesh.nodes(element)?;
            return Ok(Some((side_shape, places.iter().map(|&at| nodes[at].index()).collect())));
        }
        if sense == Sense::Reversed {
            rings::reverse(&mut ring);
        }
        Ok(Some((side_shape, ring)))
    }

    /// A polyhedron has no nodes of its own, so a side takes those of the first face that has it.
    fn spell_from_face(
        &mut self,
        mesh: &Mesh,
        polyhedron: Handle,
        dimension: u8,
        number: usize,
        sense: Sense,
    ) -> Result<Option<(EntityType, Vec<u64>)>> {
        let (sides, faces) =
            (Rings::oriented(mesh, polyhedron, dimension)?, mesh.nodes(polyhedron)?);
        for &face in faces.iter().skip(if dimension == 2 { number } else { 0 }) {
            self.rings.read(mesh, face, dimension)?;
            if let Some((number, found, _)) = self.rings.find(sides.get(number)) {
                let sense = if found == sense { Sense::Forward } else { Sense::Reversed };
                return self.spell(mesh, face, dimension, number, sense);
            }
        }
        Ok(None)
    }
}
