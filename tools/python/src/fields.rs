//! Shaped and ragged fields, and the edges and faces that fields can be on.

use meshstore::adjacency::{Adjacency, Sense};
use meshstore::{Block, EntityType, Mesh, Range, Result};
use pyo3::prelude::*;

use crate::arrays::{Array, Input, with_value_type, zeros};
use crate::entities::Entities;
use crate::store::View;
use crate::stored_arrays::{Description, number_name, number_named};

/// The edges and faces that only bound other elements.
pub fn sides(mesh: &Mesh) -> Result<Range> {
    let all = EntityType::ALL.iter().flat_map(|&entity_type| mesh.blocks(entity_type));
    let mut blocks = all.filter(Block::is_side);
    blocks.try_fold(Range::new(), |all, block| Ok(&all | &block.entities()?))
}

#[pymethods]
impl View {
    /// The type and shape that a field was made with, if any.
    fn field_shape(&self, py: Python<'_>, name: &str) -> PyResult<Option<Description>> {
        self.read(py, |mesh| {
            let info = mesh.tags().info(name)?;
            Ok(info.number_type().map(number_name).zip(info.shape().map(Vec::from)))
        })
    }

    fn field_create(
        &self,
        py: Python<'_>,
        name: &str,
        dtype: &str,
        shape: Vec<usize>,
        ragged: bool,
    ) -> PyResult<()> {
        self.edit(py, |tx| match ragged {
            true => tx.tags_mut().create_ragged(name, number_named(dtype)?, &shape).map(drop),
            false => tx.tags_mut().create_field(name, number_named(dtype)?, &shape).map(drop),
        })
    }

    /// The names of the fields that hold a ragged one.
    fn ragged_parts(&self, py: Python<'_>, name: &str) -> PyResult<Vec<String>> {
        self.read(py, |mesh| {
            let parts = mesh.tags().ragged_parts(mesh.tags().info(name)?)?;
            Ok(parts.values().map(|part| part.name().into()).collect())
        })
    }

    /// The offsets and the components.
    fn ragged_read(&self, py: Python<'_>, name: &str, rows: &Entities) -> PyResult<(Array, Array)> {
        self.read(py, |mesh| {
            let info = mesh.tags().info(name)?;
            with_value_type!(info.value_type(), T => {
                let (offsets, values) = mesh.tags().gather_ragged(info.tag::<T>()?, &rows.sorted()?)?;
                Ok((Vec::from_iter(offsets.into_iter().map(|at| at as i64)).into(), values.into()))
            })
        })
    }

    fn ragged_write(
        &self,
        py: Python<'_>,
        name: &str,
        rows: &Entities,
        offsets: Input,
        values: Input,
    ) -> PyResult<()> {
        self.edit(py, |tx| {
            let info = tx.tags().info(name)?.clone();
            let offsets = Vec::from_iter(offsets.values::<u64>()?.iter().map(|&at| at as usize));
            with_value_type!(info.value_type(), T => {
                tx.tags_mut().scatter_ragged(info.tag::<T>()?, &rows.sorted()?, &offsets, values.values()?)
            })
        })
    }

    fn of_dimension(&self, py: Python<'_>, dimension: u8) -> PyResult<Entities> {
        self.read(py, |mesh| mesh.entities_of_dimension(dimension).map(Entities::from))
    }

    /// Whether a tag has values on any side of this dimension; `None` if there is no such side.
    fn is_on_sides(&self, py: Python<'_>, name: &str, dimension: u8) -> PyResult<Option<bool>> {
        self.read(py, |mesh| {
            let (info, sides) = (mesh.tags().info(name)?, sides(mesh)?.of_dimension(dimension));
            let tagged =
                with_value_type!(info.value_type(), T => mesh.tags().tagged(info.tag::<T>()?))?;
            Ok((!sides.is_empty()).then(|| !(&tagged & &sides).is_empty()))
        })
    }

    /// The most sides of an element, then that many handles, senses and offsets for each, or zeros.
    fn sides(
        &self,
        py: Python<'_>,
        elements: &Entities,
        dimension: u8,
    ) -> PyResult<(usize, Array, Array, Array)> {
        self.read(py, |mesh| {
            let adjacency = Adjacency::open(mesh)?;
            let mut counts =
                elements.each()?.map(|it| meshstore::adjacency::side_count(mesh, it, dimension));
            let width = counts.try_fold(0, |most, count| count.map(|count| count.max(most)))?;
            let mut handles = zeros::<i64>(elements.count(), width)?;
            let mut senses = zeros::<i8>(elements.count(), width)?;
            let mut offsets = zeros::<i32>(elements.count(), width)?;
            for (row, element) in elements.iter().enumerate() {
                for (entity, side) in adjacency.sides(element, dimension)?.into_iter().flatten() {
                    let at = row * width + side.number;
                    handles[at] = entity.to_bits() as i64;
                    senses[at] = if side.sense == Sense::Forward { 1 } else { -1 };
                    offsets[at] = side.offset as i32;
                }
            }
            Ok((width, handles.into(), senses.into(), offsets.into()))
        })
    }

    fn variable_delete(&self, py: Python<'_>, name: &str) -> PyResult<()> {
        self.edit(py, |tx| meshstore::model::delete_variable(tx, name))
    }
}
