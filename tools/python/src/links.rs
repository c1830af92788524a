//! Collections of links, by name.

use meshstore::Reference;
use meshstore::links::{Links, LinksMut};
use pyo3::prelude::*;

use crate::arrays::{Array, Input};
use crate::entities::{Entities, graph, handle};
use crate::errors::invalid;
use crate::store::View;

#[pymethods]
impl View {
    fn links_names(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        self.read(py, |mesh| {
            Ok(Links::list(mesh)?.iter().map(|links| links.name().into()).collect())
        })
    }

    /// The links, their number of slots and whether the index is current.
    fn links_info(&self, py: Python<'_>, name: &str) -> PyResult<(Entities, usize, bool)> {
        self.read(py, |mesh| {
            let links = Links::open(mesh, name)?;
            Ok((links.entities()?.into(), links.slot_count(), links.index_is_current()?))
        })
    }

    fn links_slots(&self, py: Python<'_>, name: &str, rows: &Entities) -> PyResult<Array> {
        self.read(py, |mesh| {
            self.array(mesh, |mesh| {
                let links = Links::open(mesh, name)?;
                if let Some(piece) = rows.whole(mesh) {
                    return Ok(links.slots(piece.run)?.into());
                }
                let parts = rows.pieces(mesh).map(|piece| links.slots(piece.run));
                Ok(parts.collect::<Result<Vec<_>, _>>()?.concat().into())
            })
        })
    }

    /// Offsets into the links that point at each entity, and those links.
    fn links_of(
        &self,
        py: Python<'_>,
        name: &str,
        entities: &Entities,
    ) -> PyResult<(Array, Array)> {
        self.read(py, |mesh| {
            let links = Links::open(mesh, name)?;
            graph(entities.each()?, |entity| {
                Ok(links.links_of(entity)?.map(|(link, _)| link).collect())
            })
        })
    }

    fn links_create(&self, py: Python<'_>, name: &str, slots: usize) -> PyResult<()> {
        self.edit(py, |tx| LinksMut::create(tx, name, slots).map(drop))
    }

    fn links_delete(&self, py: Python<'_>, name: &str) -> PyResult<()> {
        self.edit(py, |tx| LinksMut::open(tx, name)?.delete())
    }

    fn links_add(&self, py: Python<'_>, name: &str, slots: Input) -> PyResult<Entities> {
        self.edit(py, |tx| {
            LinksMut::open(tx, name)?.add_many(slots.values::<Reference>()?).map(Entities::from)
        })
    }

    fn links_write(
        &self,
        py: Python<'_>,
        name: &str,
        rows: &Entities,
        slots: Input,
    ) -> PyResult<()> {
        self.edit(py, |tx| {
            let (slots, width) = (slots.values::<i64>()?, Links::open(tx, name)?.slot_count());
            if slots.len() != rows.count() as usize * width {
                return Err(invalid(format!("expected {width} slots for each link")));
            }
            let targets = slots.iter().filter(|&&bits| bits != 0).map(|&bits| handle(bits));
            targets.collect::<Result<Entities, _>>()?.expect_in(tx)?;
            rows.expect_in(tx)?;
            let mut links = LinksMut::open(tx, name)?;
            let places = rows.iter().flat_map(|link| (0..width).map(move |slot| (link, slot)));
            places.zip(slots).try_for_each(|((link, slot), &bits)| match bits {
                0 => links.clear(link, slot),
                _ => links.set(link, slot, handle(bits)?),
            })
        })
    }

    fn links_update_index(&self, py: Python<'_>, name: &str) -> PyResult<()> {
        self.edit(py, |tx| LinksMut::open(tx, name)?.update_index())
    }
}
