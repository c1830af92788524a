//! Reading tags.

use zerocopy::IntoBytes;

use super::sparse::Table;
use super::spec::{Form, Tag, TagInfo, Value};
use super::{bits, dense, keyed, registry};
use crate::error::{Error, ErrorKind, Result};
use crate::handle::{EntityType, Handle, Range};
use crate::mesh::{Mesh, Rows};
use crate::sequence::{Array, ArrayId, Part};
use crate::storage::{cast, zeroed};

/// The tags of a mesh.
///
/// ```
/// # use meshstore::{EntityType::Vertex, Store, TagSpec};
/// # let folder = tempfile::tempdir().unwrap();
/// # let store = Store::create(folder.path().join("tags.mstore"))?;
/// let mut tx = store.transaction()?;
/// let vertices = tx.add_vertices([&[0., 1.], &[0., 0.], &[0., 0.]])?;
/// let pressure = tx.tags_mut().create("pressure", TagSpec::<f64>::dense(1))?;
/// tx.tags_mut().write(pressure, Vertex, &[1.5, 2.5])?;
/// tx.commit()?;
///
/// let mesh = store.snapshot()?;
/// assert_eq!(mesh.tags().slice(pressure, Vertex)?, [1.5, 2.5]);
/// assert_eq!(mesh.tags().value(pressure, vertices.first())?, 1.5);
/// # Ok::<(), meshstore::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Tags<'a>(pub(super) &'a Mesh);

impl TagInfo {
    pub(crate) fn array(&self) -> Result<Array<'_>> {
        match self.form() {
            Form::Dense(array) => Ok(array),
            _ => Err(self
                .mismatch("only dense tags of fixed length have slices")
                .with_remedy("use `gather` and `scatter`")),
        }
    }

    pub(super) fn mismatch(&self, rule: &str) -> Error {
        Error::new(
            ErrorKind::TypeMismatch,
            format!("tag {:?} is {}, and {rule}", self.name, self.schema),
        )
    }

    pub(super) fn not_on_entities(&self) -> Error {
        self.mismatch(match self.is_ragged() {
            true => "such a field is read and written with offsets",
            false => "such a tag has no values on entities",
        })
    }

    fn missing(&self, entity: Handle) -> Error {
        Error::new(
            ErrorKind::NotFound,
            format!("tag {:?} has no value on {entity}, and no default", self.name),
        )
        .about(entity)
    }

    /// Passes on a value that has a key of its own, if it has a length that this tag allows.
    fn sized<'a>(&self, value: Option<&'a [u8]>) -> Result<Option<&'a [u8]>> {
        match (value, self.stride()) {
            (Some(value), Some(stride)) if value.len() != stride => {
                Err(Error::damaged("a value has the wrong length"))
            }
            _ => Ok(value),
        }
    }
}

impl Mesh {
    /// Reads tags.
    #[inline]
    pub fn tags(&self) -> Tags<'_> {
        Tags(self)
    }

    /// The value that an entity itself has, without the default.
    #[inline]
    pub(crate) fn own_value(&self, info: &TagInfo, entity: Handle) -> Result<Option<&[u8]>> {
        let ((block, row), catalog) = (self.locate(entity)?, &self.catalog);
        let value = match info.form() {
            Form::Dense(array) => dense::get(catalog, block, &array, row),
            Form::Bits(width) => bits::get(catalog, block, info.id, width, row),
            Form::Sparse(stride) => Table::open(catalog, info.id, stride)?.get(catalog, entity),
            Form::Keyed => info.sized(catalog.get(&keyed::key(info.id, entity))?),
            Form::MeshWide => return Err(info.not_on_entities()),
        };
        value.map_err(|error| info.blame(error))
    }

    pub(crate) fn own_mesh_value(&self, info: &TagInfo) -> Result<Option<&[u8]>> {
        info.sized(self.catalog.get(&registry::key(keyed::MESH_VALUES, info.id))?)
    }

    fn tag_slice(&self, id: u64, rows: Rows, checked: bool) -> Result<&[u8]> {
        let info = self.tag_info(id)?;
        let array = info.array()?;
        let Some(run) = self.resolve(rows)? else { return Ok(&[]) };
        let ((block, rows), catalog) = (self.sequences.rows(run)?, &self.catalog);
        let bytes = dense::bytes(&array, rows);
        let slice = match (dense::column(catalog, block, &array)?, info.schema.default()) {
            (Some(column), _) if checked => catalog.read(column, bytes),
            (Some(column), _) => catalog.read_unchecked(column, bytes),
            (None, Some(default)) => catalog.repeated(default, block.used()).map(|all| &all[bytes]),
            (None, None) => return Err(info.missing(run.first())),
        };
        slice.map_err(|error| info.blame(error))
    }

    /// Fills `values` with those of live entities. Where one has none and there is no default,
    /// fails if `strict`, and otherwise leaves zeros.
    pub(crate) fn gather_bytes(
        &self,
        info: &TagInfo,
        entities: &Range,
        mut values: &mut [u8],
        strict: bool,
    ) -> Result<()> {
        let stride = info
            .stride()
            .ok_or_else(|| info.mismatch("such values are read one entity at a time"))?;
        let (catalog, default) = (&self.catalog, info.schema.default());
        for piece in entities.runs().iter().flat_map(|&run| self.sequences.split(run)) {
            let (block, rows) = piece?;
            let to = values.split_off_mut(..rows.len() * stride).unwrap_or_default();
            if let Form::Dense(array) = info.form()
                && let Some(from) =
                    dense::read(catalog, block, &array, rows.clone()).map_err(|e| info.blame(e))?
            {
                if strict
                    && default.is_none()
                    && let Some(gap) =
                        dense::presence(catalog, block, info.id)?.runs(rows, false).next()
                {
                    return Err(info.missing(block.handles_of(gap).first()));
                }
                to.copy_from_slice(from);
                continue;
            }
            for (entity, to) in block.handles_of(rows).iter().zip(to.chunks_mut(stride)) {
                match self.own_value(info, entity)?.or(default) {
                    Some(value) => to.copy_from_slice(value),
                    None if strict => return Err(info.missing(entity)),
                    None => to.fill(0),
                }
            }
        }
        Ok(())
    }
}

impl<'a> Tags<'a> {
    /// All tags, in the order of their names.
    pub fn list(self) -> Result<Vec<TagInfo>> {
        let mut all = self.0.all_tags()?;
        all.retain(|info| !info.schema.hidden);
        Ok(all)
    }

    /// Whether there is a tag of this name.
    pub fn contains(self, name: &str) -> Result<bool> {
        Ok(self.0.find_tag(name, false)?.is_some())
    }

    /// The definition of a tag. The error for an unknown name lists the nearest ones.
    pub fn info(self, name: &str) -> Result<&'a TagInfo> {
        match self.0.find_tag(name, false)? {
            Some(info) => Ok(info),
            None => Err(self.0.unknown_tag(name)?),
        }
    }

    /// The handle to a tag whose components are `T`.
    pub fn open<T: Value>(self, name: &str) -> Result<Tag<T>> {
        self.info(name)?.tag()
    }

    /// The value that stands in where an entity has none.
    pub fn default_of<T: Value>(self, tag: Tag<T>) -> Result<Option<&'a [T]>> {
        self.0.tag_info(tag.0)?.schema.default().map(cast).transpose()
    }

    /// The components of an entity's value, or else of the default. Checks one block of the file.
    #[inline]
    pub fn get<T: Value>(self, tag: Tag<T>, entity: Handle) -> Result<Option<&'a [T]>> {
        let info = self.0.tag_info(tag.0)?;
        self.0.own_value(info, entity)?.or(info.schema.default()).map(cast).transpose()
    }

    /// The value of a tag with one component, which the entity or the default must supply.
    #[inline]
    pub fn value<T: Value>(self, tag: Tag<T>, entity: Handle) -> Result<T> {
        match self.get(tag, entity)? {
            Some(&[value]) => Ok(value),
            Some(_) => Err(self
                .0
                .tag_info(tag.0)?
                .mismatch("`value` reads one component")
                .with_remedy("use `get`")),
            None => Err(self.0.tag_info(tag.0)?.missing(entity)),
        }
    }

    /// As [`get`](Self::get), as text without any NULs that pad it.
    pub fn text(self, tag: Tag<u8>, entity: Handle) -> Result<Option<&'a str>> {
        let Some(bytes) = self.get(tag, entity)? else { return Ok(None) };
        match str::from_utf8(bytes) {
            Ok(text) => Ok(Some(text.trim_end_matches('\0'))),
            Err(_) => Err(self.0.tag_info(tag.0)?.mismatch("this value is not text")),
        }
    }

    /// Whether an entity has a value of its own.
    pub fn has<T: Value>(self, tag: Tag<T>, entity: Handle) -> Result<bool> {
        Ok(self.0.own_value(self.0.tag_info(tag.0)?, entity)?.is_some())
    }

    /// The value on the mesh as a whole, or else the default. A tag of any storage can have one.
    pub fn mesh_value<T: Value>(self, tag: Tag<T>) -> Result<Option<&'a [T]>> {
        let info = self.0.tag_info(tag.0)?;
        self.0.own_mesh_value(info)?.or(info.schema.default()).map(cast).transpose()
    }

    /// The values of a dense tag, entity after entity, with no copy.
    ///
    /// Holes, and entities without a value, show the default or else zeros.
    pub fn slice<T: Value>(self, tag: Tag<T>, rows: impl Into<Rows>) -> Result<&'a [T]> {
        cast(self.0.tag_slice(tag.0, rows.into(), true)?)
    }

    /// As [`slice`](Self::slice), but without checking checksums, so damage is returned as data.
    /// Pages are read only as you touch them, unless the column has patches.
    pub fn slice_unverified<T: Value>(self, tag: Tag<T>, rows: impl Into<Rows>) -> Result<&'a [T]> {
        cast(self.0.tag_slice(tag.0, rows.into(), false)?)
    }

    /// A copy of the fixed-length values of any entities, in handle order. Fails if one has no
    /// value and there is no default.
    pub fn gather<T: Value>(self, tag: Tag<T>, entities: &Range) -> Result<Vec<T>> {
        let info = self.0.tag_info(tag.0)?;
        self.0.expect_all(entities)?;
        let mut values = zeroed::<T>(
            (entities.len() as usize).saturating_mul(info.stride().unwrap_or(0)) / size_of::<T>(),
        )?;
        self.0.gather_bytes(info, entities, values.as_mut_bytes(), true)?;
        Ok(values)
    }

    /// The entities that have a value of their own.
    pub fn tagged<T: Value>(self, tag: Tag<T>) -> Result<Range> {
        let (info, catalog) = (self.0.tag_info(tag.0)?, &self.0.catalog);
        let mut tagged = Range::new();
        match info.form() {
            Form::Dense(_) | Form::Bits(_) => {
                for block in self.0.sequences.blocks() {
                    let runs =
                        dense::presence(catalog, block, info.id)?.runs(0..block.used(), true);
                    runs.for_each(|rows| tagged.insert(block.handles_of(rows)));
                }
            }
            Form::Sparse(stride) => {
                tagged = Table::open(catalog, info.id, stride)?
                    .entries(catalog)?
                    .map(|(entity, _)| entity)
                    .collect()
            }
            Form::Keyed => tagged = keyed::entities(catalog, info.id)?.into_iter().collect(),
            Form::MeshWide => {}
        }
        Ok(tagged)
    }

    /// The entities whose own value is `value`, bit for bit.
    pub fn with_value<T: Value>(self, tag: Tag<T>, value: &[T]) -> Result<Range> {
        let (info, value) = (self.0.tag_info(tag.0)?, value.as_bytes());
        info.schema.check_values(value, 1).map_err(|error| info.blame(error))?;
        let mut found = Range::new();
        for run in self.0.pieces(self.tagged(tag)?.runs())? {
            if let Form::Dense(array) = info.form() {
                let values = self.0.tag_slice(info.id, run.into(), true)?.chunks(array.stride);
                run.iter()
                    .zip(values)
                    .filter(|(_, own)| *own == value)
                    .for_each(|(entity, _)| found.insert(entity));
                continue;
            }
            for entity in run.iter() {
                if self.0.own_value(info, entity)? == Some(value) {
                    found.insert(entity);
                }
            }
        }
        Ok(found)
    }

    /// The types of entity that a tag has been given values on. Reads none of the values.
    pub fn entity_types(self, info: &TagInfo) -> Result<Vec<EntityType>> {
        let catalog = &self.0.catalog;
        let mut types = Vec::new();
        match info.form() {
            Form::Dense(_) | Form::Bits(_) => {
                for block in self.0.sequences.blocks() {
                    if catalog.contains(&block.key(ArrayId(info.id), Part::Presence))? {
                        types.push(block.entity_type());
                    }
                }
            }
            Form::Sparse(stride) => {
                let table = Table::open(catalog, info.id, stride)?;
                for &entity_type in EntityType::ALL {
                    types.extend(
                        (table.count(catalog, Some(entity_type))? > 0).then_some(entity_type),
                    );
                }
            }
            Form::Keyed => types
                .extend(keyed::entities(catalog, info.id)?.into_iter().map(Handle::entity_type)),
            Form::MeshWide => {}
        }
        types.dedup();
        Ok(types)
    }
}
