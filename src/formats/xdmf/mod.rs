//! XDMF as a view: XML whose data items point at the columns of the store's checkpoints.
//!
//! The view gets its name only after its checkpoints are protected, and offsets are taken while
//! the writer's lock keeps anyone from deleting or moving them. So it never shows reused bytes.

mod heavy;
mod read;

use heavy::{Heavy, Table};
pub(super) use read::read;
use zerocopy::IntoBytes;

use super::output::{Output, Sink};
use super::view::{Holds, Names, View};
use super::vtk::attributes::{Attribute, Put, Sources};
use super::vtk::escape;
use super::vtk::topology::{Typed, index_kind};
use super::vtk::write::{chosen_checkpoints, times};
use crate::error::{ErrorKind, Result};
use crate::handle::{EntityType, Range, Run};
use crate::mesh::{Column, Store, ValueType};
use crate::storage::Checkpoint;

/// The checkpoint that is made for a store that has none, since only checkpoints can be protected.
const OWN_CHECKPOINT: &str = "view";

pub(super) fn write(view: &View, out: &mut Output) -> Result<()> {
    let sink = out.create()?;
    let checkpoints = chosen_checkpoints(view)?;
    if !checkpoints.is_empty() && checkpoints.iter().all(Checkpoint::is_protected) {
        return write_series(view, &checkpoints, sink, out);
    }
    match view.store.transaction().map(drop) {
        Ok(()) => protect_and_write(view.store, view, sink, out),
        Err(error) if error.kind() == ErrorKind::ReadOnly => {
            let store = view.store.reopen_writable().map_err(|error| {
                error.with_remedy("a view needs to write to the store, to protect its checkpoints; a .pvd series does not")
            })?;
            protect_and_write(&store, view, sink, out)?;
            store.close()
        }
        Err(error) => Err(error),
    }
}

fn protect_and_write(store: &Store, request: &View, sink: Sink, out: &mut Output) -> Result<()> {
    let mut tx = store.transaction()?;
    if tx.checkpoints().last()?.is_none() {
        out.warn(format!(
            "the store had no checkpoint to point at, so {OWN_CHECKPOINT:?} was made"
        ));
        tx.checkpoints_mut().create(OWN_CHECKPOINT)?;
        tx.commit()?;
        tx = store.transaction()?;
    }
    let view = View::new(store, store.snapshot()?, request.options)?;
    let checkpoints = chosen_checkpoints(&view)?;
    write_series(&view, &checkpoints, sink, out)?;
    checkpoints.iter().try_for_each(|one| tx.checkpoints_mut().set_protected(one.name(), true))?;
    tx.commit()
}

fn write_series(
    view: &View,
    checkpoints: &[Checkpoint],
    sink: Sink,
    out: &mut Output,
) -> Result<()> {
    let times = times(checkpoints, out);
    out.warn("open the view with ParaView's \"XDMF Reader\"; its Xdmf3 readers show nothing");
    let mut writer = Writer { heavy: Heavy::new(view.store.path(), out)?, sink, out };
    writeln!(
        writer.sink,
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<Xdmf Version=\"2.0\">\n<Domain>"
    )?;
    writeln!(
        writer.sink,
        "<Grid Name=\"checkpoints\" GridType=\"Collection\" CollectionType=\"Temporal\">"
    )?;
    for (done, (checkpoint, time)) in (1..).zip(checkpoints.iter().zip(times)) {
        writer.step(&view.at(checkpoint.name())?, checkpoint.name(), time)?;
        view.progress(done, checkpoints.len() as u64);
    }
    writeln!(writer.sink, "</Grid>\n</Domain>\n</Xdmf>")?;
    writer.heavy.finish()?;
    writer.sink.finish()
}

/// XDMF's name for one of VTK's cell types, whose node order it shares.
fn topology_name(code: u8) -> Option<&'static str> {
    Some(match code {
        3 => "Polyline",
        5 => "Triangle",
        7 => "Polygon",
        9 => "Quadrilateral",
        10 => "Tetrahedron",
        12 => "Hexahedron",
        13 => "Wedge",
        14 => "Pyramid",
        21 => "Edge_3",
        22 => "Triangle_6",
        23 => "Quadrilateral_8",
        24 => "Tetrahedron_10",
        25 => "Hexahedron_20",
        26 => "Wedge_15",
        27 => "Pyramid_13",
        28 => "Quadrilateral_9",
        29 => "Hexahedron_27",
        32 => "Wedge_18",
        _ => return None,
    })
}

/// The entities as one run, which they must be to be pointed at.
fn only_run(entities: &Range) -> Option<Run> {
    match entities.runs() {
        [run] => Some(*run),
        _ => None,
    }
}

/// Where in the store these entities' rows of a column lie, and the bytes of each row.
fn stored(view: &View, entities: &Range, column: Column) -> Result<Option<(u64, usize)>> {
    let run = only_run(entities).filter(|_| view.present(entities) == *entities);
    run.map_or(Ok(None), |run| view.mesh.place_in_file(run, column))
}

struct Writer<'o> {
    sink: Sink,
    heavy: Heavy,
    out: &'o mut Output,
}

impl Writer<'_> {
    /// Writes one grid for each block. All of them share the points.
    fn step(&mut self, view: &View, name: &str, time: f64) -> Result<()> {
        view.warn_of_losses(
            self.out,
            Holds { fields: true, groups: true, units: true, ..Holds::default() },
        )?;
        let sources = Sources::new(view)?;
        let mut grids = Vec::new();
        for block in &view.blocks {
            if block.shape == EntityType::Polyhedron {
                self.out
                    .warn("the view leaves out the polyhedra, which VTK's XDMF reader cannot show");
                continue;
            }
            let typed = Typed::new(view, block, |code| topology_name(code).is_some(), self.out)?;
            let xml = self.topology(view, &typed)?
                + &self.attributes(view, &sources, &block.entities, "Cell")?;
            grids.push((format!("{}{}", block.shape, block.width), xml));
        }
        let (vertices, count) = (view.vertices.range(), view.vertices.len());
        if grids.is_empty() && count > 0 {
            // Without a list of indices, the cells take the points in order.
            let xml = format!(
                "<Topology TopologyType=\"Polyvertex\" NumberOfElements=\"{count}\" NodesPerElement=\"1\"/>\n"
            );
            grids.push(("vertices".to_owned(), xml));
        }
        let points = self.geometry(view)? + &self.attributes(view, &sources, vertices, "Node")?;

        let (name, time) = (escape(name), format!("<Time Value=\"{time:?}\"/>"));
        if let [(_, cells)] = &grids[..] {
            return writeln!(self.sink, "<Grid Name=\"{name}\">\n{time}\n{cells}{points}</Grid>");
        }
        writeln!(
            self.sink,
            "<Grid Name=\"{name}\" GridType=\"Collection\" CollectionType=\"Spatial\">\n{time}"
        )?;
        for (name, cells) in grids {
            writeln!(self.sink, "<Grid Name=\"{name}\">\n{cells}{points}</Grid>")?;
        }
        writeln!(self.sink, "</Grid>")
    }

    fn geometry(&mut self, view: &View) -> Result<String> {
        let table = Table { kind: ValueType::F64, rows: view.vertices.len(), columns: 1 };
        let mut xml = "<Geometry GeometryType=\"X_Y_Z\">\n".to_owned();
        for axis in 0..3 {
            let offset = stored(view, view.vertices.range(), Column::Coordinate(axis))?;
            let stream = |put: Put| {
                view.points().try_for_each(|points| {
                    put(points?.iter().map(|point| point[axis]).collect::<Vec<_>>().as_bytes())
                })
            };
            xml += &self.heavy.item(table, offset.map(|at| at.0), stream, self.out)?;
            xml += "\n";
        }
        Ok(self.heavy.uncached(xml) + "</Geometry>\n")
    }

    fn topology(&mut self, view: &View, typed: &Typed) -> Result<String> {
        let (rows, columns) = (typed.block.entities.len(), typed.mapping.width());
        // Stored indices are point numbers if the points are the vertices from 0 on, with no gap.
        let as_stored = only_run(view.vertices.range()).is_some_and(|run| run.indices().start == 0);
        let place = stored(view, &typed.block.entities, Column::Connectivity)?;
        // XDMF can state another node order, but VTK's reader crashes on that of a quadratic hex.
        let place = place.filter(|_| as_stored && typed.mapping.is_identity());
        let kind = match place {
            Some((_, row_bytes)) if row_bytes == 4 * columns => ValueType::U32,
            Some(_) => ValueType::U64,
            None => index_kind(view.vertices.len()),
        };
        let options = format!("NumberOfElements=\"{rows}\" NodesPerElement=\"{columns}\"");
        let (table, stream) =
            (Table { kind, rows, columns }, |put: Put| typed.stream(view, kind, put));
        let item = self.heavy.item(table, place.map(|at| at.0), stream, self.out)?;
        let item = self.heavy.uncached(item);
        let name = topology_name(typed.code).unwrap_or_default();
        Ok(format!("<Topology TopologyType=\"{name}\" {options}>{item}</Topology>\n"))
    }

    fn attributes(
        &mut self,
        view: &View,
        sources: &Sources,
        entities: &Range,
        centre: &str,
    ) -> Result<String> {
        let mut xml = String::new();
        let (attributes, mut names) =
            (sources.attributes(entities, false, self.out)?, Names::default());
        // An array keeps its name, and the components of a split one give way.
        attributes.iter().for_each(|attribute| _ = names.take(&attribute.name, self.out));
        for attribute in attributes {
            let Attribute { kind, components, .. } = attribute;
            let table = Table { kind, rows: entities.len(), columns: components };
            let units = attribute.units().map(escape);
            let units = units.map_or(String::new(), |it| {
                format!("<Information Name=\"units\" Value=\"{it}\"/>")
            });
            let mut add = |name: &str, rank: &str, item: String| {
                let name = escape(name);
                xml += &format!(
                    "<Attribute Name=\"{name}\" Center=\"{centre}\" AttributeType=\"{rank}\">{item}{units}</Attribute>\n"
                );
            };
            let ranks = [(1, "Scalar"), (2, "Vector"), (3, "Vector"), (9, "Tensor")];
            if let Some((_, rank)) = ranks.iter().find(|rank| rank.0 == components) {
                let place = attribute
                    .tag()
                    .map(|tag| stored(view, entities, Column::Tag(tag)))
                    .transpose()?;
                let offset = place.flatten().map(|at| at.0);
                add(
                    &attribute.name,
                    rank,
                    self.heavy.item(table, offset, |put| attribute.stream(put), self.out)?,
                );
                continue;
            }
            self.out.warn(format!(
                "field {:?} is split into its {components} components",
                attribute.name
            ));
            for component in 0..components {
                let stream = |put: Put| {
                    attribute.stream(&mut |bytes| {
                        let values = bytes.chunks(kind.size()).skip(component).step_by(components);
                        put(&values.flatten().copied().collect::<Vec<u8>>())
                    })
                };
                let item =
                    self.heavy.item(Table { columns: 1, ..table }, None, stream, self.out)?;
                add(
                    &names.take(&format!("{}_{component}", attribute.name), self.out),
                    "Scalar",
                    item,
                );
            }
        }
        Ok(xml)
    }
}
