//! Reads the tags of an `.h5m` file. `NAME` names groups, and `GLOBAL_ID` gives the file's ids.

use zerocopy::IntoBytes;

use super::read::{Pieces, Reader};
use super::{FULL_NAME, GLOBAL_ID, MADE_NAME, NAME, class, unescape};
use crate::error::{Error, Result};
use crate::formats::array::{Array, Encoding, padded_text};
use crate::formats::builder::{TagId, TagSpec};
use crate::formats::hdf5::{Attribute, Datatype, Owner};
use crate::handle::{EntityType, Reference, Run};
use crate::mesh::{Storage, ValueType};

/// What a tag's values become.
#[derive(Clone, Copy)]
enum Use {
    Tag(TagId),
    Names,
    Ids,
}

/// A tag of the file's.
#[derive(Clone, Copy)]
struct Tag {
    encoding: Encoding,
    holds_handles: bool,
    /// Clears the padding of a bit field.
    mask: u8,
    purpose: Use,
    /// What a set with this tag is called, ahead of the value.
    label: Option<&'static str>,
}

/// The tags that make a set a block, a side set or a node set, with Exodus's words for those.
const LABELS: [(&str, &str); 3] =
    [("MATERIAL_SET", "block"), ("NEUMANN_SET", "surface"), ("DIRICHLET_SET", "nodelist")];

impl<'a> Reader<'a> {
    pub(super) fn tags(&mut self) -> Result<()> {
        for key in self.file.members("tstt/tags")? {
            self.tag(&key)
                .map_err(|error| error.within(format_args!("tag {:?}", unescape(&key))))?;
        }
        for (set, label) in std::mem::take(&mut self.labels) {
            if !self.builder.is_named(set) {
                self.builder.name_set(set, &label);
                self.builder.put_text(MADE_NAME, Some(set), &label)?;
            }
        }
        Ok(())
    }

    fn tag(&mut self, key: &str) -> Result<()> {
        let (group, name) = (format!("tstt/tags/{key}"), unescape(key));
        let Some(Datatype { encoding, bits }) = self.file.datatype(&format!("{group}/type"))?
        else {
            self.builder.warn(format!("the tag {name:?} has an unknown type and is dropped"));
            return Ok(());
        };
        let attribute = |name| self.file.attribute(Owner::Group(&group), name);
        let (default, global) = (attribute("default")?, attribute("global")?);
        let varies = attribute("variable_length")?.is_some();
        let holds_handles = attribute("is_handle")?.is_some();
        let is_text = attribute("is_text")?.is_some();
        let storage = match (self.file.integer(Owner::Group(&group), "class")?, bits) {
            (_, Some(bits @ 1..=8)) if encoding.item_bytes() == 1 && !varies => {
                Storage::Bits(bits as u8)
            }
            (Some(class::DENSE), _) => Storage::Dense,
            (Some(class::MESH), _) if !self.file.has(&format!("{group}/id_list"))? => {
                Storage::MeshWide
            }
            (Some(class::BIT | class::SPARSE | class::MESH), _) => Storage::Sparse,
            _ => return Err(Error::malformed("its class is missing or unknown")),
        };
        let mask = if let Storage::Bits(bits) = storage { u8::MAX >> (8 - bits) } else { u8::MAX };
        let is_integer = encoding.kind.is_integer() && !holds_handles;
        let label =
            LABELS.iter().find(|row| row.0 == name && is_integer && encoding.width == 1 && !varies);
        let mut tag =
            Tag { encoding, holds_handles, mask, purpose: Use::Ids, label: label.map(|row| row.1) };
        if (name == NAME || name == FULL_NAME) && encoding.kind.size() == 1 {
            tag.purpose = Use::Names;
        } else if !(name == GLOBAL_ID && is_integer && encoding.width == 1 && !varies) {
            let [default, global] = [default, global].map(|value| {
                let Attribute { encoding: own, bytes } = value.filter(|v| !v.bytes.is_empty())?;
                Some(match own.kind == encoding.kind || holds_handles {
                    true => self.converted(Tag { encoding: own, ..tag }, &bytes),
                    false => Err(Error::malformed("its default or mesh value is of another type")),
                })
            });
            let kind = match encoding.kind {
                _ if holds_handles => ValueType::Reference,
                ValueType::Bytes if is_text => ValueType::Text,
                kind => kind,
            };
            let width = (!varies).then_some(encoding.width);
            let mut default = default.transpose()?;
            if default
                .take_if(|value| holds_handles && value.iter().any(|&byte| byte != 0))
                .is_some()
            {
                self.builder
                    .warn(format!("the default of {name:?} names an entity and is dropped"));
            }
            if width.zip(default.as_ref()).is_some_and(|(n, value)| value.len() != n * kind.size())
            {
                return Err(Error::malformed("its default is of another size"));
            }
            let id = self.builder.tag(TagSpec {
                name,
                kind,
                width,
                storage,
                default: default.clone(),
            })?;
            tag.purpose = Use::Tag(id);
            // MOAB writes the default as the mesh's value when the mesh has none.
            let global = global.transpose()?;
            if let Some(value) =
                global.filter(|v| storage == Storage::MeshWide || Some(v) != default.as_ref())
            {
                self.builder.put_global(id, &value)?;
            }
        }
        self.dense(tag, key)?;
        self.sparse(tag, &group, varies)
    }

    /// An array of the tag's values, which must be of its type.
    fn values(&self, tag: Tag, path: &str) -> Result<Array<'a>> {
        let values = self.require(path)?;
        match values.encoding().kind == tag.encoding.kind
            && values.row_width() == tag.encoding.width
        {
            true => Ok(values),
            false => Err(values.error("the values are not of the tag's type")),
        }
    }

    fn dense(&mut self, tag: Tag, key: &str) -> Result<()> {
        for table in 0..self.tables.len() {
            let table = &self.tables[table];
            let (path, first_id, count) =
                (format!("{}/tags/{key}", table.group), table.first_id, table.count);
            if self.file.has(&path)? {
                let values = self.values(tag, &path)?.sized(count, tag.encoding.width)?;
                for rows in values.slabs() {
                    let (first, count) = (first_id + rows.start as i64, rows.end - rows.start);
                    self.put(tag, first, count, &values.bytes(rows)?)?;
                }
            }
        }
        Ok(())
    }

    fn sparse(&mut self, tag: Tag, group: &str, varies: bool) -> Result<()> {
        let Some(list) = self.file.array(&format!("{group}/id_list"))? else { return Ok(()) };
        let ends = varies.then(|| self.require(&format!("{group}/var_indices"))).transpose()?;
        let mut ends = ends.map(|ends| ends.stream());
        let mut pieces =
            Pieces::new(Some(self.values(tag, &format!("{group}/values"))?.byte_stream()));
        let (size, mut taken) = (tag.encoding.item_bytes(), 0);
        let longest_run = if varies { 1 } else { (1 << 20) / size + 1 };
        for rows in list.slabs() {
            let ids = list.integers(rows)?;
            let runs = ids.chunk_by(|id, next| id.wrapping_add(1) == *next);
            for run in runs.flat_map(|run| run.chunks(longest_run)) {
                taken += run.len() as i64;
                let end =
                    ends.as_mut().map_or(Ok(taken - 1), |ends| ends.take(1).map(|end| end[0]))?;
                self.put(tag, run[0], run.len() as u64, pieces.through(end, size)?)?;
            }
        }
        Ok(())
    }

    /// Values as the builder takes them.
    fn converted(&mut self, tag: Tag, values: &[u8]) -> Result<Vec<u8>> {
        if !tag.holds_handles {
            return Ok(values.iter().map(|byte| byte & tag.mask).collect());
        }
        let mut handles = Vec::new();
        for id in tag.encoding.integers(values)? {
            let entity = self.ids.get(id);
            if entity.is_none() && id != 0 {
                self.builder.warn("handles of entities that are not in the file are cleared");
            }
            handles.push(entity.map_or(Reference::NONE, Reference::from));
        }
        Ok(handles.as_bytes().to_vec())
    }

    /// Gives values to the `count` entities whose ids start at `first`.
    fn put(&mut self, tag: Tag, first: i64, count: u64, values: &[u8]) -> Result<()> {
        let values = self.converted(tag, values)?;
        let size = values.len() / count as usize;
        if let Some(label) = tag.label {
            for (id, number) in (first..).zip(tag.encoding.integers(&values)?) {
                // MOAB's default, which stands for none, is -1.
                let set = self
                    .ids
                    .get(id)
                    .filter(|it| it.entity_type() == EntityType::Set && number != -1);
                set.map(|set| {
                    self.labels.entry(set).or_insert_with(|| format!("{label}_{number}"))
                });
            }
        }
        self.visit(first, count, |builder, offset, run| {
            let values = &values[offset * size..][..run.len() as usize * size];
            match tag.purpose {
                Use::Tag(id) => builder.put(id, run, values)?,
                Use::Names if run.entity_type() != EntityType::Set => {
                    builder.warn("the names of vertices and elements are dropped");
                }
                Use::Names => {
                    let names = run.iter().zip(values.chunks(size.max(1)).map(padded_text));
                    names
                        .filter(|(_, name)| !name.is_empty())
                        .for_each(|(set, name)| builder.name_set(set, &name));
                }
                Use::Ids => {
                    let (ids, mut start) = (tag.encoding.integers(values)?, run.indices().start);
                    // MOAB gives -1 to entities that have no id.
                    for ids in ids.chunk_by(|id, next| (*id == -1) == (*next == -1)) {
                        let end = start + ids.len() as u64;
                        if ids[0] != -1 {
                            builder.set_ids(Run::of(run.entity_type(), start..end), ids)?;
                        }
                        start = end;
                    }
                }
            }
            Ok(())
        })
    }
}
