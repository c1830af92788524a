//! Ids, maps, attributes, and the variables of each time step.

use std::ops::Range;

use super::blocks::Blocks;
use super::{Members, Reader};
use crate::error::Result;
use crate::formats::array::Array;
use crate::formats::builder::{Listing, TagId, TagSpec};
use crate::formats::netcdf::UNWRITTEN;
use crate::handle::EntityType;
use crate::mesh::{Storage, ValueType};

/// One variable's values on one block or set, or on all nodes.
struct Series<'a> {
    tag: TagId,
    /// With a row for each step.
    values: Array<'a>,
    /// Which row of each step it is, where all nodal variables share an array.
    row: Option<u64>,
    /// Which family's members have the values; `None` for the nodes.
    family: Option<usize>,
    span: Range<u64>,
}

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
fn name_at(names: &[String], place: usize, unnamed: &str) -> String {
    let given = names.get(place).map(|name| name.trim()).filter(|name| !name.is_empty());
    given.map_or_else(|| format!("{unnamed}_{}", place + 1), str::to_owned)
}

impl<'a> Reader<'a> {
    fn scalar_tag(&mut self, name: &str, values: &Array, storage: Storage) -> Result<TagId> {
        self.builder.tag(TagSpec::new(name, values.encoding().kind, Some(1), storage))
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
                if !is_unwritten(kind, bytes) {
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
        let tag = |n| self.scalar_tag(&name_at(&names, n, "attribute"), &values, Storage::Dense);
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
                let tag = self.scalar_tag(&name, &map, Storage::Dense)?;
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

    /// Finds every array of values over time. Nodal variables choose their names first and are
    /// written last, so that they prevail over those of sets and of one-node elements.
    fn series(&mut self, nodes: u64, families: &[Members]) -> Result<Vec<Series<'a>>> {
        let mut all = Vec::new();
        let (names, shared) =
            (self.file.texts("name_nod_var")?, self.file.variable("vals_nod_var")?);
        for place in 0..names.len() {
            let own = self.file.variable(&format!("vals_nod_var{}", place + 1))?;
            let row = own.is_none().then_some(place as u64);
            let Some(values) = own.or(shared.clone()) else { continue };
            let tag = self.scalar_tag(&name_at(&names, place, "nodal"), &values, Storage::Dense)?;
            all.push(Series { tag, values, row, family: None, span: 0..nodes });
        }
        let nodal = all.len();
        for (family, members) in families.iter().enumerate() {
            let [of, on] = members.family.variables;
            let storage = if of.ends_with("set") { Storage::Sparse } else { Storage::Dense };
            let names = self.file.texts(&format!("name_{of}_var"))?;
            for place in 0..names.len() {
                for (number, span) in (1..).zip(members.spans.iter().cloned()) {
                    let name = format!("vals_{of}_var{}{on}{number}", place + 1);
                    let Some(values) = self.file.variable(&name)? else { continue };
                    let tag = self.scalar_tag(&name_at(&names, place, of), &values, storage)?;
                    all.push(Series { tag, values, row: None, family: Some(family), span });
                }
            }
        }
        all.rotate_left(nodal);
        Ok(all)
    }

    pub(super) fn time_steps(
        &mut self,
        nodes: &mut Listing,
        families: &mut [Members],
    ) -> Result<()> {
        let series = self.series(nodes.len(), families)?;
        let (names, globals) =
            (self.file.texts("name_glo_var")?, self.file.variable("vals_glo_var")?);
        let times = self.file.variable("time_whole")?;
        // In netCDF-4, each array ends at the last step that was written to it.
        let arrays = series.iter().map(|series| &series.values).chain(&globals);
        let steps = arrays.map(Array::rows).max().unwrap_or(0);
        let times =
            times.map_or(Ok(Vec::new()), |times| times.reals(0..times.rows().min(steps)))?;
        for step in 0..steps {
            self.builder.progress(step as usize, steps as usize);
            let time = times.get(step as usize).filter(|time| time.abs() < UNWRITTEN);
            if time.is_none() {
                self.builder.warn("a step whose time was never written has the time 0");
            }
            self.builder.enter_step(step + 1, time.copied().unwrap_or(0.0));
            for series in series.iter().filter(|series| step < series.values.rows()) {
                let values = series.values.at(step)?;
                let values = series.row.map_or(Ok(values.clone()), |row| values.at(row))?;
                let on = series.family.map_or(&mut *nodes, |family| &mut families[family].entities);
                self.put(&[series.tag], values, on, series.span.clone())?;
            }
            let Some(globals) = globals.as_ref().filter(|all| step < all.rows()) else { continue };
            for (place, value) in globals.reals(step..step + 1)?.into_iter().enumerate() {
                let name = name_at(&names, place, "global");
                let tag = self.builder.tag(TagSpec::new(
                    &name,
                    ValueType::F64,
                    Some(1),
                    Storage::MeshWide,
                ))?;
                if value != UNWRITTEN {
                    self.builder.put_global(tag, &[value])?;
                }
            }
        }
        self.builder.leave_step();
        Ok(())
    }
}
