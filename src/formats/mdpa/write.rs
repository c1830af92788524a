//! Writes the nodes and cells of an `.mdpa` file, and decides what each cell is.
//!
//! A cell that no model part has typed is an element if it has the highest dimension, and else a
//! condition, under a name from Kratos's core.

use std::collections::BTreeMap;

use super::{SECTIONS, names};
use crate::error::{Error, Result};
use crate::formats::output::{Output, Sink};
use crate::formats::view::{Numbering, View, chunks};
use crate::handle::{EntityType, Handle, Range};
use crate::mesh::Mesh;
use crate::model::{CellType, Class, Properties};

/// Cells that go into one block.
struct Block {
    class: Class,
    name: String,
    /// `Vertex` for cells of one node.
    shape: EntityType,
    width: usize,
    /// How many of the nodes are written.
    kept: usize,
    cells: Range,
}

/// The members of one class that are written, and their ids in the file.
#[derive(Default)]
pub(super) struct Members {
    pub(super) all: Numbering,
    /// Whether they keep their own ids, and are not counted from 1.
    own_ids: bool,
}

impl Members {
    pub(super) fn ids(&self, mesh: &Mesh, some: &Range) -> Result<Vec<i64>> {
        match self.own_ids {
            true => mesh.ids().gather(some),
            false => Ok(some
                .iter()
                .filter_map(|one| self.all.number(one))
                .map(|n| n as i64 + 1)
                .collect()),
        }
    }
}

pub(super) struct Writer<'a> {
    pub(super) view: &'a View<'a>,
    pub(super) out: &'a mut Output,
    pub(super) sink: Sink,
    /// Every class has an entry.
    pub(super) members: BTreeMap<Class, Members>,
    /// The id of each of the properties, and of those for cells that have none.
    pub(super) properties: BTreeMap<Option<Handle>, i64>,
}

pub(in crate::formats) fn write(view: &View, out: &mut Output) -> Result<()> {
    view.expect_all_present()?;
    let view = &view.with_sides_of_groups()?;
    let blocks = blocks(view, out)?;
    let mut members = BTreeMap::new();
    for class in SECTIONS.map(|section| section.class) {
        let own = blocks.iter().filter(|block| block.class == class);
        let all = match class {
            Class::Node => view.vertices.range().clone(),
            _ => own.fold(Range::new(), |all, block| &all | &block.cells),
        };
        let own_ids = view.id_bounds(&all)?.is_some();
        if !own_ids && all.first().map_or(Ok(None), |first| view.mesh.ids().get(first))?.is_some() {
            out.warn(format!(
                "not every {class} has its own id from 1 to 2^31 - 1, so they are renumbered"
            ));
        }
        members.insert(class, Members { all: Numbering::new(all), own_ids });
    }
    let properties = property_ids(view, &blocks)?;
    let mut writer = Writer { view, sink: out.create()?, out, members, properties };
    let tree = writer.tree()?;
    writer.shared_values(&tree)?;
    let node_ids = writer.nodes()?;
    for (done, block) in blocks.iter().enumerate() {
        view.progress(done as u64, blocks.len() as u64);
        writer.cells(block, &node_ids)?;
    }
    writer.data(&tree)?;
    writer.parts(&tree)?;
    writer.sink.finish()
}

fn blocks(view: &View, out: &mut Output) -> Result<Vec<Block>> {
    let (mesh, mut blocks) = (&*view.mesh, Vec::new());
    let mut types = CellType::list(mesh)?;
    let untyped = types.iter().fold(view.cells.clone(), |rest, (_, cells)| &rest - cells);
    let highest = view.blocks.iter().filter_map(|block| block.shape.dimension()).max().unwrap_or(0);
    let domain = untyped.of_dimension(highest);
    types.push((CellType::new(Class::Condition, ""), &untyped - &domain));
    types.push((CellType::new(Class::Element, ""), domain));
    types.sort_by_key(|(of, _)| SECTIONS.iter().position(|section| section.class == of.class));

    let mut is_plane = highest < 3;
    for points in view.points().take(if is_plane { usize::MAX } else { 0 }) {
        is_plane &= points?.iter().all(|point| point[2] == 0.0);
    }
    for (CellType { class, name }, typed) in types {
        let mut points = Range::new();
        for point in typed.of_type(EntityType::Set).iter() {
            if matches!(CellType::nodes(mesh, point)?[..], [node] if view.vertices.number(node).is_some())
            {
                points.insert(point);
            }
        }
        let shaped =
            view.blocks.iter().map(|block| (block.shape, block.width, &typed & &block.entities));
        for (shape, width, cells) in shaped.chain([(EntityType::Vertex, 1, points)]) {
            let named = match name.is_empty() || shape == EntityType::Polyhedron {
                _ if cells.is_empty() => continue,
                true => names::in_core(class, shape, width, is_plane),
                false => Some((names::word(&name), width)),
            };
            let Some((name, kept)) = named else {
                out.warn(format!("Kratos has no {class} that is a {shape}, so those are dropped"));
                continue;
            };
            if kept < width {
                out.warn(format!("a {shape} with {width} nodes is written with {kept}"));
            }
            blocks.push(Block { class, name, shape, width, kept, cells });
        }
    }
    Ok(blocks)
}

fn property_ids(view: &View, blocks: &[Block]) -> Result<BTreeMap<Option<Handle>, i64>> {
    let all = view.mesh.entities(EntityType::Property)?;
    let mut ids = all
        .iter()
        .map(|one| Ok(view.mesh.ids().get(one)?.unwrap_or(-1)))
        .collect::<Result<Vec<_>>>()?;
    let distinct = std::collections::BTreeSet::from_iter(ids.iter().copied().filter(|&id| id >= 0));
    if distinct.len() < ids.len() {
        ids = (1..).take(ids.len()).collect();
    }
    let unused = (0..).find(|id| !ids.contains(id)).unwrap_or(0);
    let mut by_handle: BTreeMap<_, _> = all.iter().map(Some).zip(ids).collect();
    for block in blocks.iter().filter(|block| block.class != Class::Geometry) {
        for chunk in chunks(&block.cells, 1) {
            if by_handle.contains_key(&None)
                || Properties::gather(&view.mesh, &chunk)?.contains(&None)
            {
                by_handle.insert(None, unused);
            }
        }
    }
    Ok(by_handle)
}

impl Writer<'_> {
    /// Returns the id of each vertex, by its number.
    fn nodes(&mut self) -> Result<Vec<i64>> {
        let (mesh, mut all) = (&*self.view.mesh, Vec::new());
        self.sink.put("Begin Nodes\n")?;
        for chunk in chunks(self.view.vertices.range(), 3) {
            let ids = self.members[&Class::Node].ids(mesh, &chunk)?;
            for (&id, point) in ids.iter().zip(mesh.gather_positions(&chunk)?) {
                self.sink.numbers([id])?;
                self.sink.put(" ")?;
                self.sink.line(point)?;
            }
            all.extend(ids);
        }
        self.sink.put("End Nodes\n\n").map(|()| all)
    }

    fn cells(&mut self, block: &Block, node_ids: &[i64]) -> Result<()> {
        let Block { class, ref name, shape, width, kept, ref cells } = *block;
        let (view, order) = (self.view, names::order(shape, kept));
        let title = SECTIONS
            .iter()
            .find(|section| section.class == class)
            .map_or("", |section| section.block);
        writeln!(self.sink, "Begin {title} {name}")?;
        for chunk in chunks(cells, width) {
            let vertex = |point| view.number_of(CellType::nodes(&view.mesh, point)?[0].index());
            let mut nodes = match shape {
                EntityType::Vertex => chunk.iter().map(vertex).collect::<Result<_>>()?,
                _ => view.connectivity(&chunk)?,
            };
            let ids = self.members[&class].ids(&view.mesh, &chunk)?;
            let assigned = Properties::gather(&view.mesh, &chunk)?;
            for ((row, id), own) in nodes.chunks_mut(width).zip(ids).zip(assigned) {
                let properties = match self.properties.get(&own.map(Properties::handle)) {
                    _ if class == Class::Geometry => None,
                    Some(&id) => Some(id),
                    None => return Err(Error::damaged("a cell has properties that do not exist")),
                };
                order.to_format(&mut row[..kept]);
                let nodes = row[..kept].iter().map(|&number| node_ids[number as usize]);
                self.sink.line([id].into_iter().chain(properties).chain(nodes))?;
            }
        }
        writeln!(self.sink, "End {title}\n")
    }
}
