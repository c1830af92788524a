//! Writes the tags of an `.h5m` file, with ids as `GLOBAL_ID` and the names of groups as `NAME`.

use std::collections::BTreeMap;

use zerocopy::IntoBytes;

use super::write::{FileIds, Table};
use super::{FULL_NAME, GLOBAL_ID, HISTORY, MADE_NAME, NAME, class, escape};
use crate::error::Result;
use crate::formats::builder::SHARED_NAME;
use crate::formats::hdf5::{Group, Type};
use crate::formats::output::Output;
use crate::formats::view::{Names, chunks};
use crate::handle::{EntityType, Handle, Range};
use crate::mesh::{Mesh, Storage, TagInfo, ValueType};

/// The size of MOAB's `NAME`.
const NAME_BYTES: usize = 32;

/// An attribute must fit in an object header.
const MAX_ATTRIBUTE_BYTES: usize = 60_000;

/// MOAB makes these at its start, as one integer each, and refuses a file that differs.
const INTEGER_TAGS: [&str; 4] = ["MATERIAL_SET", "DIRICHLET_SET", "NEUMANN_SET", "GEOM_DIMENSION"];

/// A tag as the file has it.
struct Definition<'a> {
    name: &'a str,
    kind: ValueType,
    width: Option<usize>,
    storage: Storage,
    default: Option<Vec<u8>>,
    global: Option<Vec<u8>>,
}

impl Definition<'_> {
    fn datatype(&self) -> Type {
        match self.storage {
            Storage::Bits(bits) => Type::bits(bits),
            _ => Type::of(self.kind, self.width.unwrap_or(1)),
        }
    }
}

pub(super) struct TagWriter<'a> {
    pub(super) mesh: &'a Mesh,
    pub(super) ids: &'a FileIds,
    pub(super) tables: &'a [Table],
    /// The group of all tags.
    pub(super) all: Group,
    pub(super) out: &'a mut Output,
}

impl TagWriter<'_> {
    pub(super) fn write(mut self, names: &BTreeMap<Handle, &str>, tags: &[TagInfo]) -> Result<()> {
        self.global_ids()?;
        self.names(names)?;
        for info in tags {
            let (mut name, kind) = (info.name().to_owned(), info.value_type());
            if kind == ValueType::Text
                && ([SHARED_NAME, MADE_NAME].contains(&&*name)
                    || name == HISTORY && info.storage() == Storage::MeshWide)
            {
                continue;
            }
            let fits = kind.is_integer()
                && info.components() == Some(1)
                && !matches!(info.storage(), Storage::Bits(_));
            if [NAME, FULL_NAME, GLOBAL_ID].contains(&&*name)
                || INTEGER_TAGS.contains(&&*name) && !fits
            {
                while tags.iter().any(|other| other.name() == name) {
                    name.push('_');
                }
                self.out
                    .warn(format!("MOAB reserves the name {:?}, so {name:?} is used", info.name()));
            }
            self.tag(info, &name)?;
        }
        Ok(())
    }

    fn global_ids(&mut self) -> Result<()> {
        let ids = self.mesh.ids();
        let mut identified = Range::new();
        for &entity_type in EntityType::ALL {
            identified = &identified | &ids.identified(entity_type)?;
        }
        let mut kind = ValueType::I32;
        for chunk in chunks(&identified, 1) {
            if ids.gather(&chunk)?.into_iter().any(|id| i32::try_from(id).is_err()) {
                self.out.warn("MOAB will clip the ids that need more than 32 bits");
                kind = ValueType::I64;
            }
        }
        let default = Some(vec![0xff; kind.size()]);
        let (name, width, storage) = (GLOBAL_ID, Some(1), Storage::Dense);
        let tag = Definition { name, kind, width, storage, default, global: None };
        // As in MOAB, a table has ids for all of its rows or for none.
        let tables = self.tables.iter().map(|table| &table.entities);
        let touched = tables.filter(|&entities| !(entities & &identified).is_empty());
        self.values(&tag, &touched.fold(Range::new(), |all, more| &all | more), |_, entities| {
            let wide = match (entities - &identified).is_empty() {
                true => ids.gather(entities)?,
                false => entities
                    .iter()
                    .map(|one| Ok(ids.get(one)?.unwrap_or(-1)))
                    .collect::<Result<_>>()?,
            };
            Ok(wide.iter().flat_map(|id| &id.as_bytes()[..kind.size()]).copied().collect())
        })
    }

    fn names(&mut self, names: &BTreeMap<Handle, &str>) -> Result<()> {
        let (kind, width, storage) = (ValueType::Bytes, Some(NAME_BYTES), Storage::Sparse);
        let tag = Definition { name: NAME, kind, width, storage, default: None, global: None };
        // Sets may share a name, but names that differ must not be cut to the same.
        let (mut taken, mut short) = (Names::default(), BTreeMap::new());
        let mut by_length = Vec::from_iter(names.values().copied());
        by_length.sort_by_key(|name| name.len());
        for name in by_length {
            let cut = &name[..name.floor_char_boundary(NAME_BYTES)];
            short.entry(name).or_insert_with(|| taken.take_within(cut, NAME_BYTES, self.out));
        }
        self.values(&tag, &names.keys().copied().collect(), |_, sets| {
            let padded = |name: &str| {
                let mut field = short[name].as_bytes().to_vec();
                field.resize(NAME_BYTES, 0);
                field
            };
            Ok(sets.iter().flat_map(|set| padded(names[&set])).collect())
        })?;
        let long: Range =
            names.iter().filter(|(_, name)| name.len() > NAME_BYTES).map(|(&set, _)| set).collect();
        if long.is_empty() {
            return Ok(());
        }
        self.out.warn(format!(
            "names are cut to {NAME_BYTES} bytes in {NAME}, and are whole in {FULL_NAME}"
        ));
        let tag = Definition { name: FULL_NAME, width: None, ..tag };
        self.values(&tag, &long, |_, sets| {
            Ok(sets.iter().flat_map(|set| names[&set].bytes()).collect())
        })
    }

    fn tag(&mut self, info: &TagInfo, name: &str) -> Result<()> {
        let (mesh, storage, width) = (self.mesh, info.storage(), info.components());
        // MOAB takes a one-byte integer for a truth value.
        let widen = matches!(info.value_type(), ValueType::U8 | ValueType::I8)
            && !matches!(storage, Storage::Bits(_));
        let kind = if widen { ValueType::I32 } else { info.value_type() };
        let default =
            mesh.tags().default_of(info.raw())?.map(|value| self.converted(info, kind, value));
        let global = mesh.own_mesh_value(info)?.map(|value| self.converted(info, kind, value));
        let tag = Definition { name, kind, width, storage, default, global };
        self.values(&tag, &mesh.tags().tagged(info.raw())?, |writer, entities| {
            let mut bytes = vec![0; entities.len() as usize * info.stride().unwrap_or(0)];
            match entities.first().filter(|_| width.is_none()) {
                Some(only) => bytes.extend(mesh.own_value(info, only)?.unwrap_or_default()),
                None => mesh.gather_bytes(info, entities, &mut bytes, true)?,
            }
            Ok(writer.converted(info, kind, &bytes))
        })
    }

    /// A tag's values as `kind`, with ids in place of handles.
    fn converted(&mut self, info: &TagInfo, kind: ValueType, bytes: &[u8]) -> Vec<u8> {
        let (from, mut integers) = (info.value_type(), Vec::new());
        if from == ValueType::Reference {
            for &bits in bytes.as_chunks().0 {
                let id =
                    Handle::from_bits(u64::from_ne_bytes(bits)).map(|entity| self.ids.of(entity));
                if id == Some(None) {
                    self.out.warn(format!(
                        "handles in {:?} of what is not exported are cleared",
                        info.name()
                    ));
                }
                integers.push(id.flatten().unwrap_or(0));
            }
            return integers.as_bytes().to_vec();
        }
        if from != kind || matches!(from, ValueType::U32 | ValueType::I64 | ValueType::U64) {
            from.to_integers(bytes, &mut integers);
        }
        if integers.iter().any(|&value| i32::try_from(value).is_err()) {
            self.out.warn(format!("MOAB will clip the values of {:?} to 32 bits", info.name()));
        }
        match from == kind {
            true => bytes.to_vec(),
            false => integers.into_iter().flat_map(|value| (value as i32).to_ne_bytes()).collect(),
        }
    }

    fn define(&mut self, tag: &Definition, key: &str) -> Result<Group> {
        let group = self.all.group(key)?;
        group.commit("type", &tag.datatype())?;
        let class = match tag.storage {
            Storage::Bits(_) => class::BIT,
            Storage::Dense => class::DENSE,
            Storage::MeshWide => class::MESH,
            Storage::Sparse => class::SPARSE,
        };
        let marks = [
            ("is_handle", tag.kind == ValueType::Reference),
            ("is_text", tag.kind == ValueType::Text),
            ("variable_length", tag.width.is_none()),
        ];
        let marks = marks.into_iter().filter(|mark| mark.1).map(|mark| (mark.0, 1));
        for (name, value) in marks.chain([("class", class as i32)]) {
            group.attribute(name, &Type::of(ValueType::I32, 1), value.as_bytes())?;
        }
        for (name, value) in [("default", &tag.default), ("global", &tag.global)] {
            let Some(value) = value.as_ref().filter(|value| !value.is_empty()) else { continue };
            if value.len() > MAX_ATTRIBUTE_BYTES {
                self.out.warn(format!(
                    "the {name} value of {:?} is too large and is dropped",
                    tag.name
                ));
            } else if tag.width.is_some() {
                group.attribute(name, &tag.datatype(), value)?;
            } else {
                group.attribute(
                    name,
                    &Type::array(tag.kind, value.len() / tag.kind.size()),
                    value,
                )?;
            }
        }
        Ok(group)
    }

    /// Writes a tag: densely where all of a table have a value, and else by id. `read` is asked for
    /// one entity at a time if the length varies.
    fn values(
        &mut self,
        tag: &Definition,
        tagged: &Range,
        read: impl Fn(&mut Self, &Range) -> Result<Vec<u8>>,
    ) -> Result<()> {
        let (key, of) = (escape(tag.name), tag.datatype());
        let group = self.define(tag, &key)?;
        let mut list = group.table("id_list", &Type::of(ValueType::U64, 1), None);
        let mut values = group.table("values", &of, None);
        let mut ends = group.table("var_indices", &Type::of(ValueType::I64, 1), None);
        for table in self.tables {
            let entities = tagged & &table.entities;
            if let Some(width) = tag.width.filter(|_| entities == table.entities) {
                let mut dense = table.tags.table(&key, &of, None);
                chunks(&entities, width)
                    .try_for_each(|chunk| dense.extend(&read(self, &chunk)?))?;
                dense.finish(None)?;
                continue;
            }
            for chunk in chunks(&entities, tag.width.unwrap_or(usize::MAX)) {
                list.extend(
                    Vec::from_iter(chunk.iter().filter_map(|one| self.ids.of(one))).as_bytes(),
                )?;
                values.extend(&read(self, &chunk)?)?;
                if tag.width.is_none() {
                    ends.extend((values.rows() as i64 - 1).as_bytes())?;
                }
            }
        }
        // Values that are all empty leave no dataset, without which MOAB cannot read the others.
        if values.rows() == 0 {
            return Ok(());
        }
        [list, values, ends].into_iter().try_for_each(|table| table.finish(None))
    }
}
