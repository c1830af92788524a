//! Ids, maps and attributes.

use std::ops::Range;

use super::blocks::Blocks;
use super::{Members, Reader};
use crate::error::Result;
use crate::formats::array::Array;
use crate::formats::builder::{Listing, TagId, TagSpec};
use crate::formats::netcdf::UNWRITTEN;
use crate::handle::EntityType;
use crate::mesh::{Storage, ValueType};

/// Whether these values, in this machine's byte order, were never written.
fn is_unwritten(kind: ValueType, bytes: &[u8]) -> bool {
    let all = |fill: &[u8]| bytes.chunks(fill.len()).all(|value| value == fill);
    match kind {
        ValueType::F32 => all(&(UNWRITTEN as f32).to_ne_bytes()),
        ValueType::F64 => all(&UNWRITTEN.to_ne_bytes()),
        _ => false,
    }
}

/// The name at this place, or one made of `unnamed` and the place.
pub(super) fn name_at(names: &[String], place: usize, unnamed: &str) -> String {
    let given = names.get(place).map(|name| name.trim()).filter(|name| !name.is_empty());
    given.map_or_else(|| format!("{unnamed}_{}", place + 1), str::to_owned)
}

impl Reader<'_> {
    fn scalar_tag(&mut self, name: &str, values: &Array, on: &crate::Range) -> Result<TagId> {
        self.builder
            .array_tag(TagSpec::new(name, values.encoding().kind, Some(1), Storage::Dense), on)
    }

    /// Gives the listed entities in `span` a value each, one tag for each column of the array.
    fn put(
        &mut self,
        tags: &[TagId],
        values: Array,
        on: &mut Listing,
        span: Range<u64>,
    ) -> Result<()> {
        let values = values.sized(span.end - span.start, tags.len())?;
        let kind = values.encoding().kind;
        let size = kind.size();
        for rows in values.slabs() {
            let (first, end) = (span.start + rows.start, span.start + rows.end);
            let table = values.bytes(rows)?;
            for (column, &tag) in tags.iter().enumerate() {
                let picked: Vec<u8>;
                let mut bytes = &table[..];
                if tags.len() > 1 {
                    picked = table
                        .chunks(size)
                        .skip(column)
                        .step_by(tags.len())
                        .flatten()
                        .copied()
                        .collect();
                    bytes = &picked;
                }
                if is_unwritten(kind, bytes) {
                    self.builder.warn("dropped the attributes that were never written");
                } else {
                    on.visit(first..end, |position, run| {
                        let bytes = &bytes[(position - first) as usize * size..];
                        self.builder.put(tag, run, &bytes[..run.len() as usize * size])
                    })?;
                }
            }
        }
        Ok(())
    }

    /// Keeps each attribute of a block as a field.
    pub(super) fn attributes(
        &mut self,
        [values, names]: [&str; 2],
        on: &mut Listing,
        span: Range<u64>,
    ) -> Result<()> {
        let names = self.file.texts(names)?;
        let Some(values) = self.file.variable(values)?.filter(|v| v.rows() > 0) else {
            return Ok(());
        };
        let entities = on.entities(span.clone())?;
        let tag = |n| self.scalar_tag(&name_at(&names, n, "attribute"), &values, &entities);
        let tags = (0..values.row_width()).map(tag).collect::<Result<Vec<_>>>()?;
        self.put(&tags, values, on, span)
    }

    /// Keeps the ids of nodes and elements, and their other maps and attributes as fields.
    pub(super) fn maps(&mut self, nodes: &mut Members, blocks: &mut Blocks) -> Result<()> {
        let all_nodes = 0..nodes.entities.len();
        self.attributes(["nattrb", "nattrib_name"], &mut nodes.entities, all_nodes)?;
        for (what, names, Members { entities, .. }) in
            [("node", "nmap_names", nodes), ("elem", "emap_names", &mut blocks.elements)]
        {
            self.ids(&format!("{what}_num_map"), entities, what == "node")?;
            let names = self.file.texts(names)?;
            self.file.variable(if what == "node" { "nm_prop1" } else { "em_prop1" })?;
            for place in 0.. {
                let Some(map) = self.file.variable(&format!("{what}_map{}", place + 1))? else {
                    break;
                };
                let name = name_at(&names, place, &format!("{what}_map"));
                let tag = self.scalar_tag(&name, &map, &entities.entities(0..entities.len())?)?;
                self.put(&[tag], map, entities, 0..entities.len())?;
            }
        }
        let Some(order) = self.file.variable("elem_map")? else { return Ok(()) };
        for rows in order.slabs() {
            if !order.integers(rows.clone())?.into_iter().eq(rows.map(|row| row as i64 + 1)) {
                self.builder.warn("the element order map is dropped");
            }
        }
        Ok(())
    }

    fn ids(&mut self, name: &str, on: &mut Listing, of_nodes: bool) -> Result<()> {
        // A one-node element's id must not replace its vertex's own.
        let owns = |shape| of_nodes || shape != EntityType::Vertex;
        let Some(map) = self.file.variable(name)? else {
            return on.visit(0..on.len(), |position, run| match owns(run.entity_type()) {
                true => self.builder.set_ids_from(run, position as i64 + 1),
                false => Ok(()),
            });
        };
        let map = map.sized(on.len(), 1)?;
        for rows in map.slabs() {
            let ids = map.integers(rows.clone())?;
            on.visit(rows.clone(), |position, run| {
                let ids = &ids[(position - rows.start) as usize..][..run.len() as usize];
                if owns(run.entity_type()) { self.builder.set_ids(run, ids) } else { Ok(()) }
            })?;
        }
        Ok(())
    }
}
