//! Exodus II. It is read in any of netCDF's layouts.
//!
//! Blocks and sets become groups that carry their id in MOAB's tag for their kind. Edges and faces,
//! whether from blocks or from side sets, become sides. Each time step becomes a checkpoint.

mod blocks;
mod sets;
mod shapes;
mod steps;
mod values;
mod write;

use std::ops::Range;

pub(super) use write::write;

use super::array::Array;
use super::builder::{Builder, Listing, TagSpec};
use super::input::Input;
use super::netcdf;
use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle, Run};
use crate::mesh::{Storage, ValueType};

/// How the file names the variables of one kind of block or set.
struct Family {
    /// As in `eb_names` and `eb_prop1`.
    prefix: &'static str,
    /// As in `name_elem_var` and `vals_elem_var1eb2`: the two parts.
    variables: [&'static str; 2],
    /// The start of the name of one that has none.
    unnamed: &'static str,
    /// The tag that holds its id.
    id_tag: &'static str,
}

/// The members of all blocks or sets of a family, one after another.
struct Members {
    family: &'static Family,
    entities: Listing,
    /// Each one's positions among the entities.
    spans: Vec<Range<u64>>,
}

impl Members {
    fn new(family: &'static Family, builder: &Builder) -> Self {
        Self { family, entities: Listing::new(builder), spans: Vec::new() }
    }

    /// Ends a block or set, and fills its group.
    fn close(&mut self, group: Handle, builder: &mut Builder) -> Result<Range<u64>> {
        let span = self.spans.last().map_or(0, |span| span.end)..self.entities.len();
        self.spans.push(span.clone());
        self.entities.visit(span.clone(), |_, run| {
            builder.add_members(group, run);
            Ok(())
        })?;
        Ok(span)
    }

    /// The entity with this number, which counts from 1 through all blocks. `None` if its block
    /// was dropped.
    fn numbered(&mut self, number: i64, what: &str) -> Result<Option<Handle>> {
        let count = self.entities.len();
        match u64::try_from(number).ok().filter(|n| (1..=count).contains(n)) {
            Some(number) => self.entities.get(number - 1),
            None => Err(Error::malformed(format!("there is no {what} {number}, of {count}"))),
        }
    }
}

struct Reader<'a> {
    file: &'a netcdf::File<'a>,
    builder: &'a mut Builder,
    /// The coordinates, one array for each dimension.
    axes: Vec<Array<'a>>,
    /// Why the first block that was dropped could not be read.
    unknown: Option<Error>,
}

pub(super) fn read(input: &Input, builder: &mut Builder) -> Result<()> {
    let file = netcdf::File::open(input)?;
    let mut reader = Reader { axes: axes(&file)?, file: &file, builder, unknown: None };
    let mut nodes = reader.nodes()?;
    let mut blocks = reader.blocks()?;
    let mut sets = reader.sets(&mut nodes, &mut blocks)?;
    reader.maps(&mut nodes, &mut blocks)?;
    reader.notes()?;
    let blocks::Blocks { edges, faces, elements, .. } = blocks;
    sets.splice(..0, [elements, faces, edges]);
    reader.time_steps(&mut nodes.entities, &mut sets)?;
    for name in file.unread()? {
        // A status or truth table only says which variables exist.
        if !name.ends_with("_status") && !name.ends_with("_var_tab") && name != "coor_names" {
            let kind = name.trim_end_matches(|c: char| c.is_ascii_digit());
            reader.builder.warn(format!("the variables named {kind:?} are dropped"));
        }
    }
    for name in file.attribute_names()? {
        if !FORMAT_ATTRIBUTES.contains(&&*name.replace(' ', "_")) {
            reader.builder.warn(format!("the netCDF attribute {name:?} is dropped"));
        }
    }
    Ok(())
}

/// The attributes that are read, or that only describe the file's layout.
#[rustfmt::skip]
const FORMAT_ATTRIBUTES: &[&str] = &[
    "api_version", "elem_type", "entity_type1", "entity_type2", "file_size",
    "floating_point_word_size", "int64_status", "last_written_time", "maximum_name_length", "name",
    "nemesis_api_version", "nemesis_file_version", "processor_info", "title", "units",
    "version",
];

fn axes<'a>(file: &'a netcdf::File) -> Result<Vec<Array<'a>>> {
    let axes: Vec<_> = match file.variable("coord")? {
        Some(all) if all.rows() > 3 => return Err(all.error("there are more than 3 dimensions")),
        Some(all) => (0..all.rows()).map(|axis| all.at(axis)).collect::<Result<_>>()?,
        None => {
            let each = ["coordx", "coordy", "coordz"].map(|name| file.variable(name).transpose());
            each.into_iter().map_while(|axis| axis).collect::<Result<_>>()?
        }
    };
    let Some(count) = axes.first().map(Array::rows) else {
        return Err(Error::malformed("this netCDF or HDF5 file has no Exodus coordinates"));
    };
    axes.into_iter().map(|axis| axis.sized(count, 1)).collect()
}

const NODES: Family = Family { prefix: "", variables: ["nod", ""], unnamed: "", id_tag: "" };

impl Reader<'_> {
    fn nodes(&mut self) -> Result<Members> {
        for rows in self.axes[0].slabs() {
            let mut axes = [(); 3].map(|()| vec![0.0; (rows.end - rows.start) as usize]);
            for (values, axis) in axes.iter_mut().zip(&self.axes) {
                *values = axis.reals(rows.clone())?;
                if values.contains(&netcdf::UNWRITTEN) {
                    return Err(axis.error("some coordinates were never written"));
                }
            }
            self.builder.add_vertices(axes.each_ref().map(Vec::as_slice))?;
        }
        let mut nodes = Members::new(&NODES, self.builder);
        nodes.entities.push(Run::of(EntityType::Vertex, 0..self.builder.vertex_count()))?;
        Ok(nodes)
    }

    /// Adds an empty group for each block or set of a family, with its id and other properties.
    fn groups(&mut self, family: &Family) -> Result<Vec<Handle>> {
        let prefix = family.prefix;
        let names = self.file.texts(&format!("{prefix}_names"))?;
        let mut groups = Vec::new();
        for number in 1.. {
            let variable = format!("{prefix}_prop{number}");
            let Some(property) = self.file.variable(&variable)? else { break };
            let count = if number == 1 { property.rows() } else { groups.len() as u64 };
            let values = property.sized(count, 1)?.integers(0..count)?;
            let mut name = self.file.attribute(Some(&variable), "name")?.unwrap_or(variable);
            if number == 1 {
                name = family.id_tag.to_owned();
                for (place, id) in values.iter().enumerate() {
                    let group = self.builder.add_set(false);
                    let given = names.get(place).map(|name| name.trim()).filter(|n| !n.is_empty());
                    let name = given.map_or(format!("{}_{id}", family.unnamed), str::to_owned);
                    if self.builder.has_group(&name) {
                        self.builder
                            .warn(format!("the group {name:?} joins several blocks or sets"));
                    }
                    self.builder.name_set(group, &name);
                    groups.push(group);
                }
            }
            for (&group, &value) in groups.iter().zip(&values) {
                let spec = |kind| TagSpec::new(&name, kind, Some(1), Storage::Sparse);
                if let Ok(value) = i32::try_from(value) {
                    let tag = self.builder.tag(spec(ValueType::I32))?;
                    self.builder.put(tag, group, &[value])?;
                } else {
                    self.builder.warn(format!("values of {name:?} beyond 32 bits are dropped"));
                }
            }
        }
        Ok(groups)
    }

    /// Keeps the title and the records of who wrote the file as texts of the mesh.
    fn notes(&mut self) -> Result<()> {
        let mut history = Vec::new();
        if let Some(records) = self.file.variable("qa_records")? {
            for record in 0..records.rows() {
                history.push(records.at(record)?.texts()?.join(" "));
            }
        }
        let title = self.file.attribute(None, "title")?.unwrap_or_default();
        let info = self.file.texts("info_records")?.join("\n");
        for (name, text) in [("title", title), ("history", history.join("\n")), ("info", info)] {
            if !text.trim().is_empty() {
                self.builder.put_text(name, None, &text)?;
            }
        }
        Ok(())
    }
}
