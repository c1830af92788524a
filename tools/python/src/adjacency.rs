//! Adjacency, sides and skins.

use meshstore::adjacency::{self, Adjacency};
use pyo3::prelude::*;

use crate::arrays::Array;
use crate::entities::{Entities, graph};
use crate::store::View;

#[pymethods]
impl View {
    fn adjacent(
        &self,
        py: Python<'_>,
        entities: &Entities,
        dimension: u8,
    ) -> PyResult<(Array, Array)> {
        self.read(py, |mesh| {
            let adjacency = Adjacency::open(mesh)?;
            graph(entities.each()?, |entity| adjacency.adjacent(entity, dimension))
        })
    }

    fn neighbours(
        &self,
        py: Python<'_>,
        entities: &Entities,
        across: u8,
    ) -> PyResult<(Array, Array)> {
        self.read(py, |mesh| {
            let adjacency = Adjacency::open(mesh)?;
            graph(entities.each()?, |entity| adjacency.neighbours(entity, across))
        })
    }

    /// Those adjacent to all of `entities`, or else to any.
    fn adjacent_to(
        &self,
        py: Python<'_>,
        entities: &Entities,
        dimension: u8,
        all: bool,
    ) -> PyResult<Entities> {
        self.read(py, |mesh| {
            let query = if all { Adjacency::adjacent_to_all } else { Adjacency::adjacent_to_any };
            query(&Adjacency::open(mesh)?, &entities.range(), dimension).map(Entities::from)
        })
    }

    /// The element and the number of each side on the skin.
    fn skin(&self, py: Python<'_>, elements: &Entities) -> PyResult<(Array, Array)> {
        self.read(py, |mesh| {
            let sides = adjacency::skin(mesh, &elements.range())?;
            let numbers = Vec::from_iter(sides.iter().map(|side| side.number as i64));
            Ok((Array::of_handles(sides.iter().map(|side| side.element)), numbers.into()))
        })
    }

    /// VTK's listing of polyhedra. Each is its length, its number of faces, then each face as its
    /// length and its vertex indices, counter-clockwise from outside.
    fn polyhedra(&self, py: Python<'_>, polyhedra: &Entities) -> PyResult<Array> {
        self.read(py, |mesh| {
            let mut listing = Vec::new();
            for polyhedron in polyhedra.iter() {
                let start = listing.len();
                listing.extend([0, 0]);
                for number in 0..adjacency::side_count(mesh, polyhedron, 2)? {
                    if let Some((shape, nodes)) =
                        adjacency::side_nodes(mesh, polyhedron, 2, number)?
                    {
                        let corners = shape.corner_count().unwrap_or(nodes.len());
                        listing.push(corners as i64);
                        listing.extend(nodes.iter().take(corners).map(|node| node.index() as i64));
                        listing[start + 1] += 1;
                    }
                }
                listing[start] = (listing.len() - start - 1) as i64;
            }
            Ok(listing.into())
        })
    }

    fn adjacency_update(&self, py: Python<'_>) -> PyResult<()> {
        self.edit(py, Adjacency::update)
    }

    fn create_skin(&self, py: Python<'_>, elements: &Entities) -> PyResult<Entities> {
        self.edit(py, |tx| adjacency::create_skin(tx, &elements.range()).map(Entities::from))
    }

    fn create_sides(
        &self,
        py: Python<'_>,
        elements: &Entities,
        dimension: u8,
    ) -> PyResult<Entities> {
        self.edit(py, |tx| {
            adjacency::create_sides(tx, &elements.range(), dimension).map(Entities::from)
        })
    }
}
