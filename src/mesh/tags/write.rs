//! Making, changing and deleting tags and their values.

use std::sync::Arc;

use zerocopy::IntoBytes;

use super::spec::{Form, Schema, Tag, TagInfo, TagSpec, Value, ValueType};
use super::{dense, keyed, registry, shaped};
use crate::error::{Error, ErrorKind, Result};
use crate::handle::{Handle, Range};
use crate::mesh::{Holder, Mesh, Rows, Transaction};
use crate::storage::{Loan, check_name};

/// Edits to tags. A call that is refused changes nothing.
#[derive(Debug)]
pub struct TagsMut<'a>(pub(super) &'a mut Transaction);

impl Transaction {
    /// Makes, changes and deletes tags.
    #[inline]
    pub fn tags_mut(&mut self) -> TagsMut<'_> {
        TagsMut(self)
    }
}

impl TagsMut<'_> {
    #[inline]
    fn info<T>(&self, tag: Tag<T>) -> Result<Arc<TagInfo>> {
        self.0.tag_info(tag.0).cloned()
    }

    #[inline]
    fn info_on_entities<T>(&self, tag: Tag<T>) -> Result<Arc<TagInfo>> {
        let info = self.info(tag)?;
        if let Form::MeshWide = info.form() { Err(info.not_on_entities()) } else { Ok(info) }
    }

    pub(super) fn expect_free(&self, name: &str, hidden: bool) -> Result<()> {
        check_name("tag", name)?;
        match self.0.find_tag(name, hidden)? {
            Some(_) => Err(Error::new(
                ErrorKind::AlreadyExists,
                format!("there is already a tag {name:?}"),
            )),
            None => Ok(()),
        }
    }

    /// Makes a tag, which takes no space until it has values.
    pub fn create<T: Value>(&mut self, name: &str, spec: TagSpec<T>) -> Result<Tag<T>> {
        self.expect_free(name, spec.0.hidden)?;
        spec.0.check().map_err(|error| error.within(format_args!("tag {name:?}")))?;
        self.0.apply(|mesh| mesh.register_tag(None, name, spec.0).map(Tag::from_id))
    }

    /// Makes a tag unless it exists. If it does, its storage, type and size must be as in `spec`.
    pub fn open_or_create<T: Value>(&mut self, name: &str, spec: TagSpec<T>) -> Result<Tag<T>> {
        let Some(info) = self.0.find_tag(name, spec.0.hidden)? else {
            return self.create(name, spec);
        };
        let shape = |schema: &Schema| (schema.storage, schema.value_type, schema.components);
        if shape(&info.schema) != shape(&spec.0) {
            return Err(info.mismatch(&format!("it was asked for as {}", spec.0)));
        }
        Ok(Tag::from_id(info.id))
    }

    /// Renames a tag. Handles to it stay valid.
    pub fn rename(&mut self, name: &str, new_name: &str) -> Result<()> {
        let info = self.0.tags().info(name)?.clone();
        let parts = self.0.tags().ragged_parts(&info)?.into_iter();
        let parts = parts.map(|(points, part)| (part, shaped::part_name(new_name, points)));
        let all = Vec::from_iter([(info, new_name.into())].into_iter().chain(parts));
        all.iter().try_for_each(|(_, new_name)| self.expect_free(new_name, false))?;
        self.0.apply(|mesh| {
            all.into_iter().try_for_each(|(info, new_name)| {
                mesh.unregister_tag(&info)?;
                mesh.register_tag(Some(info.id), &new_name, info.schema).map(drop)
            })
        })
    }

    /// Deletes a tag with all its values and attributes.
    pub fn delete(&mut self, name: &str) -> Result<()> {
        let tag = self.0.tags().info(name)?.raw();
        self.delete_tag(tag)
    }

    pub(crate) fn delete_tag<T>(&mut self, tag: Tag<T>) -> Result<()> {
        let info = self.info(tag)?;
        let parts = self.0.tags().ragged_parts(&info)?;
        self.0.apply(|mesh| {
            parts.values().chain([&*info]).try_for_each(|info| {
                if !info.schema.hidden {
                    mesh.forget_attributes(Holder::Field(info.name()))?;
                }
                mesh.clear_tag(info.id)?;
                mesh.unregister_tag(info)
            })
        })
    }

    /// Checks `count` values, then stores them by `store`.
    #[inline]
    fn with_checked(
        &mut self,
        info: &TagInfo,
        values: &[u8],
        count: usize,
        store: impl FnOnce(&mut Mesh) -> Result<()>,
    ) -> Result<()> {
        let referenced = self.0.check_values(info, values, count)?;
        self.0.apply(|mesh| {
            if referenced != 0 {
                mesh.note_references(referenced)?;
            }
            store(mesh).map_err(|error| info.blame(error))
        })
    }

    /// Gives one entity a value.
    pub fn set<T: Value>(&mut self, tag: Tag<T>, entity: Handle, value: &[T]) -> Result<()> {
        let (info, value) = (self.info_on_entities(tag)?, value.as_bytes());
        self.0.locate(entity)?;
        self.with_checked(&info, value, 1, |mesh| mesh.store_values(&info, entity.into(), value))
    }

    /// Gives one entity a text, padded with NULs if the tag has a fixed length.
    pub fn set_text(&mut self, tag: Tag<u8>, entity: Handle, text: &str) -> Result<()> {
        let mut bytes = text.as_bytes().to_vec();
        bytes.resize(self.info(tag)?.stride().unwrap_or(0).max(text.len()), 0);
        self.set(tag, entity, &bytes)
    }

    /// Gives the mesh as a whole a value.
    pub fn set_mesh_value<T: Value>(&mut self, tag: Tag<T>, value: &[T]) -> Result<()> {
        let (info, key) = (self.info(tag)?, registry::key(keyed::MESH_VALUES, tag.0));
        self.with_checked(&info, value.as_bytes(), 1, |mesh| mesh.catalog.put(&key, value))
    }

    /// Writes a dense tag as one slice, laid out as [`Tags::slice`](super::Tags::slice) gives it.
    ///
    /// A whole field streams to the file. Values that have not changed take no new space, as long
    /// as few others have.
    pub fn write<T: Value>(
        &mut self,
        tag: Tag<T>,
        rows: impl Into<Rows>,
        values: &[T],
    ) -> Result<()> {
        let (info, values) = (self.info(tag)?, values.as_bytes());
        info.array()?;
        let run = self.0.resolve(rows.into())?;
        let count = run.map_or(0, |run| run.len() as usize);
        self.with_checked(&info, values, count, |mesh| {
            run.map_or(Ok(()), |run| mesh.store_values(&info, run, values))
        })
    }

    /// Gives any entities values of fixed length, in handle order.
    pub fn scatter<T: Value>(&mut self, tag: Tag<T>, entities: &Range, values: &[T]) -> Result<()> {
        let (info, mut values) = (self.info_on_entities(tag)?, values.as_bytes());
        self.0.expect_all(entities)?;
        let stride = info.stride().unwrap_or(values.len());
        self.with_checked(&info, values, entities.len() as usize, |mesh| {
            mesh.pieces(entities.runs())?.into_iter().try_for_each(|piece| {
                let own = values.split_off(..piece.len() as usize * stride).unwrap_or_default();
                mesh.store_values(&info, piece, own)
            })
        })
    }

    /// Takes away the values of entities, if they have any.
    pub fn remove<T: Value>(&mut self, tag: Tag<T>, entities: &Range) -> Result<()> {
        let info = self.info_on_entities(tag)?;
        self.0.expect_all(entities)?;
        self.0.apply(|mesh| mesh.remove_values(&info, entities))
    }

    /// Changes a dense tag of numbers in place, after which all of `rows` have a value.
    ///
    /// `update` also gets the mesh, to read anything but these values. The rows are held in
    /// memory, and stay there for the next transaction.
    pub fn update<T: Value, R>(
        &mut self,
        tag: Tag<T>,
        rows: impl Into<Rows>,
        update: impl FnOnce(&mut [T], &Mesh) -> R,
    ) -> Result<R> {
        self.update_many([tag], rows, |[values], mesh| update(values, mesh))
    }

    /// As [`update`](Self::update), for several tags at once.
    pub fn update_many<T: Value, R, const N: usize>(
        &mut self,
        tags: [Tag<T>; N],
        rows: impl Into<Rows>,
        update: impl FnOnce([&mut [T]; N], &Mesh) -> R,
    ) -> Result<R> {
        let mut infos: Vec<Arc<TagInfo>> = Vec::with_capacity(N);
        for tag in tags {
            let info = self.info(tag)?;
            info.array()?;
            if matches!(info.value_type(), ValueType::Reference | ValueType::Text)
                || infos.contains(&info)
            {
                return Err(
                    info.mismatch("an update in place takes distinct tags, and no handles or text")
                );
            }
            infos.push(info);
        }
        let Some(run) = self.0.resolve(rows.into())? else {
            return Ok(update(std::array::from_fn(|_| Default::default()), self.0));
        };
        let lend = |mesh: &mut Mesh, info: &TagInfo| {
            let ((block, rows), array) = (mesh.sequences.rows(run)?, info.array()?);
            let column = block.column_to_write(&mut mesh.catalog, &array, 0..0)?;
            mesh.catalog
                .lend::<u8>(column, dense::bytes(&array, rows))
                .map_err(|error| info.blame(error))
        };
        self.0.apply(|mesh| {
            let mut loans: Vec<Loan> =
                infos.iter().map(|info| lend(mesh, info)).collect::<Result<_>>()?;
            let mut slices: [&mut [T]; N] = std::array::from_fn(|_| Default::default());
            for (slice, loan) in slices.iter_mut().zip(&mut loans) {
                *slice = loan.values()?;
            }
            let value = update(slices, mesh);
            loans.into_iter().try_for_each(|loan| mesh.catalog.give_back(loan))?;
            let (block, rows) = mesh.sequences.rows(run)?;
            infos.iter().try_for_each(|info| {
                dense::mark_written(&mut mesh.catalog, block, &info.array()?, rows.clone())
            })?;
            Ok(value)
        })
    }
}
