//! Storing and removing the bytes of values, in whichever form their tag has.

use zerocopy::IntoBytes;

use super::sparse::{self, Table};
use super::spec::{Form, TagInfo, ValueType};
use super::{bits, dense, keyed, registry};
use crate::error::{Error, Result};
use crate::handle::{Handle, Range, Reference, Run};
use crate::mesh::delete::{clear_references, points_into};
use crate::mesh::{Mesh, types_of};
use crate::sequence::{ArrayId, Part, flags};
use crate::storage::cast;

impl Mesh {
    /// Refuses anything but `count` good values, and gives the types that they refer to.
    #[inline]
    pub(super) fn check_values(&self, info: &TagInfo, values: &[u8], count: usize) -> Result<u64> {
        info.schema.check_values(values, count).map_err(|error| info.blame(error))?;
        if info.value_type() != ValueType::Reference {
            return Ok(0);
        }
        let targets = values
            .as_chunks()
            .0
            .iter()
            .map(|&bytes| u64::from_le_bytes(bytes))
            .filter(|&bits| bits != 0);
        targets.into_iter().try_fold(0, |types, bits| {
            let target = Handle::from_bits(bits)
                .ok_or_else(|| Error::invalid(format!("{bits} is not a handle")))?;
            self.locate(target)
                .map(|_| types | types_of([target]))
                .map_err(|error| info.blame(error))
        })
    }

    /// Stores checked values for handles of one block, which must be live unless the tag is dense.
    #[inline]
    pub(super) fn store_values(
        &mut self,
        info: &TagInfo,
        entities: Run,
        values: &[u8],
    ) -> Result<()> {
        let ((block, rows), catalog) = (self.sequences.rows(entities)?, &mut self.catalog);
        match (info.form(), info.stride()) {
            (Form::Dense(array), _) => dense::write(catalog, block, &array, rows, values),
            (Form::Bits(width), _) => {
                bits::write(catalog, block, info.id, width, rows.start, values)
            }
            (Form::Sparse(stride), _) => {
                let mut table = Table::open(catalog, info.id, stride)?;
                entities.iter().zip(values.chunks(stride)).try_for_each(|(entity, value)| {
                    table.reserve(catalog, 1)?;
                    table.set(catalog, entity, value)
                })
            }
            (_, None) => catalog.put(&keyed::key(info.id, entities.first()), values),
            (_, Some(stride)) => {
                let mut each = entities.iter().zip(values.chunks(stride));
                each.try_for_each(|(entity, value)| {
                    catalog.put(&keyed::key(info.id, entity), value)
                })
            }
        }
    }

    /// Takes away the values of live entities.
    pub(super) fn remove_values(&mut self, info: &TagInfo, entities: &Range) -> Result<()> {
        let catalog = &mut self.catalog;
        let mut pieces = entities.runs().iter().flat_map(|&run| self.sequences.split(run));
        match info.form() {
            Form::Dense(array) => pieces.try_for_each(|piece| {
                piece.and_then(|(block, rows)| dense::remove(catalog, block, &array, rows))
            }),
            Form::Bits(_) => pieces.try_for_each(|piece| {
                let (block, rows) = piece?;
                flags::set(catalog, dense::presence_column(catalog, block, info.id)?, rows, false)
            }),
            Form::Sparse(stride) => {
                let table = Table::open(catalog, info.id, stride)?;
                if entities.len() <= table.count(catalog, None)? {
                    return entities.iter().try_for_each(|entity| table.remove(catalog, entity));
                }
                let held = table
                    .entries(catalog)?
                    .map(|(entity, _)| entity)
                    .filter(|&entity| entities.contains(entity));
                Vec::from_iter(held)
                    .into_iter()
                    .try_for_each(|entity| table.remove(catalog, entity))
            }
            Form::Keyed => {
                let few = entities.len() <= 1024;
                let held = if few {
                    entities.iter().collect()
                } else {
                    keyed::entities(catalog, info.id)?
                };
                let mut gone = held.into_iter().filter(|&entity| entities.contains(entity));
                gone.try_for_each(|entity| catalog.delete(&keyed::key(info.id, entity)))
            }
            Form::MeshWide => Ok(()),
        }
    }

    /// The part of deleting entities that blocks do not do for their own arrays.
    pub(in crate::mesh) fn remove_from_all_tags(
        &mut self,
        deleted: &Range,
        referenced: bool,
    ) -> Result<()> {
        for info in self.tags_beyond_blocks()? {
            let in_blocks = matches!(info.form(), Form::Dense(_) | Form::Bits(_));
            if !in_blocks {
                self.remove_values(&info, deleted)?;
            }
            if !referenced || info.value_type() != ValueType::Reference {
                continue;
            }
            let cleared = |value: Option<&[u8]>| {
                let value: &[Reference] = cast(value.unwrap_or_default())?;
                let mut copy = if value.iter().any(|&target| points_into(target, deleted)) {
                    value.to_vec()
                } else {
                    Vec::new()
                };
                Ok::<_, Error>(clear_references(&mut copy, deleted).then_some(copy))
            };
            if let Some(value) = cleared(self.own_mesh_value(&info)?)? {
                self.catalog.put(&registry::key(keyed::MESH_VALUES, info.id), &value[..])?;
            }
            let holders = if in_blocks { Range::new() } else { self.tags().tagged(info.raw())? };
            for holder in holders.iter() {
                if let Some(value) = cleared(self.own_value(&info, holder)?)? {
                    self.store_values(&info, holder.into(), value.as_bytes())?;
                }
            }
        }
        Ok(())
    }

    /// Takes away all of a tag's values.
    pub(super) fn clear_tag(&mut self, id: u64) -> Result<()> {
        for block in self.sequences.blocks() {
            Part::ALL
                .into_iter()
                .try_for_each(|part| self.catalog.delete(&block.key(ArrayId(id), part)))?;
        }
        let tables = [sparse::TABLE, keyed::TABLE, keyed::MESH_VALUES];
        tables
            .into_iter()
            .try_for_each(|table| self.catalog.delete_prefix(&registry::key(table, id)))
    }

    /// Gives tag `to` the values of tag `from`, of the same schema. They share extents until written.
    pub(crate) fn copy_tag(&mut self, from: u64, to: u64) -> Result<()> {
        for block in self.sequences.blocks() {
            let key = |id, part| block.key(ArrayId(id), part);
            Part::ALL
                .into_iter()
                .try_for_each(|part| self.catalog.copy(&key(from, part), &key(to, part)))?;
        }
        for table in [sparse::TABLE, keyed::MESH_VALUES] {
            self.catalog.copy(&registry::key(table, from), &registry::key(table, to))?;
        }
        self.catalog.delete_prefix(&registry::key(keyed::TABLE, to))?;
        let mut keyed = keyed::entities(&self.catalog, from)?.into_iter();
        keyed.try_for_each(|entity| {
            self.catalog.copy(&keyed::key(from, entity), &keyed::key(to, entity))
        })
    }
}
