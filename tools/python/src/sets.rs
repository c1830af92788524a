//! Sets and groups.

use meshstore::{Range, SetKind};
use pyo3::prelude::*;

use crate::entities::{Entities, handle};
use crate::store::View;

#[pymethods]
impl View {
    fn group_names(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        self.read(py, |mesh| {
            Ok(mesh.sets().groups()?.into_iter().map(|(name, _)| name.into()).collect())
        })
    }

    fn group(&self, py: Python<'_>, name: &str) -> PyResult<u64> {
        self.read(py, |mesh| Ok(mesh.sets().group(name)?.to_bits()))
    }

    /// The name, the number of members and whether they are ordered.
    fn set_info(&self, py: Python<'_>, set: i64) -> PyResult<(Option<String>, u64, bool)> {
        self.read(py, |mesh| {
            let (sets, set) = (mesh.sets(), handle(set)?);
            Ok((
                sets.name(set)?.map(Into::into),
                sets.count(set)?,
                sets.kind(set)? == SetKind::Ordered,
            ))
        })
    }

    fn set_members(&self, py: Python<'_>, set: i64, recursive: bool) -> PyResult<Entities> {
        self.read(py, |mesh| {
            let (sets, set) = (mesh.sets(), handle(set)?);
            Ok(match sets.kind(set)? {
                _ if recursive => sets.members_recursive(set)?.into(),
                SetKind::Ordered => sets.members_in_order(set)?.into_iter().collect(),
                _ => sets.members(set)?.into(),
            })
        })
    }

    fn set_contains(&self, py: Python<'_>, set: i64, entity: i64) -> PyResult<bool> {
        self.read(py, |mesh| mesh.sets().contains(handle(set)?, handle(entity)?))
    }

    fn set_children(&self, py: Python<'_>, set: i64, hops: usize) -> PyResult<Entities> {
        self.read(py, |mesh| mesh.sets().children(handle(set)?, hops).map(Entities::from_iter))
    }

    fn set_parents(&self, py: Python<'_>, set: i64, hops: usize) -> PyResult<Entities> {
        self.read(py, |mesh| mesh.sets().parents(handle(set)?, hops).map(Entities::from_iter))
    }

    fn set_create(&self, py: Python<'_>, name: Option<&str>, ordered: bool) -> PyResult<u64> {
        self.edit(py, |tx| {
            let mut sets = tx.sets_mut();
            let set = match name {
                Some(name) => sets.create_group(name, &Range::new()),
                None => sets.create(SetKind::Unique),
            }?;
            sets.set_kind(set, if ordered { SetKind::Ordered } else { SetKind::Unique })?;
            Ok(set.to_bits())
        })
    }

    fn set_rename(&self, py: Python<'_>, set: i64, name: Option<&str>) -> PyResult<()> {
        self.edit(py, |tx| tx.sets_mut().set_name(handle(set)?, name))
    }

    fn set_add(&self, py: Python<'_>, set: i64, entities: &Entities) -> PyResult<()> {
        self.edit(py, |tx| match tx.sets().kind(handle(set)?)? {
            SetKind::Ordered => {
                tx.sets_mut().add_in_order(handle(set)?, &Vec::from_iter(entities.each()?))
            }
            _ => tx.sets_mut().add(handle(set)?, &entities.range()),
        })
    }

    fn set_remove(&self, py: Python<'_>, set: i64, entities: &Entities) -> PyResult<()> {
        self.edit(py, |tx| tx.sets_mut().remove(handle(set)?, &entities.range()))
    }

    fn set_clear(&self, py: Python<'_>, set: i64) -> PyResult<()> {
        self.edit(py, |tx| tx.sets_mut().clear(handle(set)?))
    }

    fn set_add_child(&self, py: Python<'_>, set: i64, child: i64) -> PyResult<()> {
        self.edit(py, |tx| tx.sets_mut().add_child(handle(set)?, handle(child)?))
    }

    fn set_remove_child(&self, py: Python<'_>, set: i64, child: i64) -> PyResult<()> {
        self.edit(py, |tx| tx.sets_mut().remove_child(handle(set)?, handle(child)?))
    }
}
