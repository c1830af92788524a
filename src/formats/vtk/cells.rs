//! Turns VTK's cell lists into elements.

use foldhash::HashMap;

use super::array::Array;
use super::ghosts::Marks;
use super::lists::{Lists, Table, spooled};
use super::order::{self, Dialect, Mapping};
use super::strip_triangles;
use crate::error::Result;
use crate::formats::builder::{Builder, Listing, Role};
use crate::formats::spool::{Scratch, Spool};
use crate::handle::{EntityType, Run};
use crate::topology::measure;

/// The most nodes that go to the builder at a time.
const BATCH: usize = 1 << 16;

/// Where the faces of polyhedra are. A *face stream* is the number of faces, then each face after
/// its length.
pub(super) enum Faces<'a> {
    /// A polyhedron's own list is a face stream.
    Inline,
    /// One list per cell, each a face stream. Cells that have none give an end of -1.
    Streams(Lists<'a>),
    /// The corners of all faces, and each cell's faces.
    Shared {
        corners: Box<Lists<'a>>,
        of_cells: Lists<'a>,
    },
    Missing,
}

#[expect(clippy::large_enum_variant, reason = "a piece has one")]
pub(super) enum Types<'a> {
    Listed(Array<'a>),
    All(u8),
}

pub(super) struct Cells<'a> {
    pub(super) lists: Lists<'a>,
    pub(super) types: Types<'a>,
    pub(super) faces: Faces<'a>,
}

/// What the cells need to know of their piece.
pub(super) struct Context<'p, 'a> {
    pub(super) vertices: Run,
    pub(super) points: &'p Array<'a>,
    /// Three polynomial degrees for each cell.
    pub(super) degrees: Option<&'p Array<'a>>,
    pub(super) old_hex_edges: bool,
    pub(super) marks: &'p Marks,
}

impl Cells<'_> {
    /// Adds the cells to the builder and to `listing`.
    pub(super) fn add(
        &self,
        piece: &Context,
        listing: &mut Listing,
        builder: &mut Builder,
    ) -> Result<()> {
        let scratch = &builder.scratch().clone();
        let table = Table::read(&self.lists, false, scratch)?;
        let mut types = scratch.spool::<u8>();
        match &self.types {
            Types::Listed(array) => types = spooled(array, table.len(), "a cell type", scratch)?,
            Types::All(code) => (0..table.len()).try_for_each(|_| types.push(*code))?,
        }
        let types = types.read()?;
        let read = |lists, gaps| Table::read(lists, gaps, scratch);
        let (streams, corners) = match &self.faces {
            Faces::Streams(lists) => (Some(read(lists, true)?), None),
            Faces::Shared { corners, of_cells } => {
                (Some(read(of_cells, true)?), Some(read(&**corners, false)?))
            }
            Faces::Inline | Faces::Missing => (None, None),
        };
        let degrees =
            piece.degrees.filter(|_| types.iter().any(|&code| order::has_any_order(code)));
        let degrees =
            degrees.map(|array| spooled::<u16>(array, 3 * table.len(), "a degree", scratch));
        let degrees = degrees.transpose()?;
        if let Some(&code) = types.first().filter(|_| !types.iter().any(|&it| order::is_known(it)))
        {
            return Err(table.blame(0, format!("{code} is not a known cell type")));
        }
        let before = listing.len() as usize;
        let mut adder = Adder {
            table: &table,
            face_lists: streams.as_ref().or(matches!(self.faces, Faces::Inline).then_some(&table)),
            face_corners: corners.as_ref(),
            vertices: piece.vertices,
            old_hex_edges: piece.old_hex_edges,
            mirrored: mirrored_wedges(&table, types, piece, scratch)?,
            mappings: HashMap::default(),
            nodes: Vec::new(),
            listing,
            builder,
        };

        let bounds = table.bounds.as_read();
        let degrees = degrees.as_ref().map_or(&[][..], Spool::as_read).as_chunks::<3>().0;
        let form = |cell: usize| Form {
            code: types[cell],
            width: bounds[cell + 1] - bounds[cell] - table.lead,
            degrees: degrees.get(cell).copied().unwrap_or_default(),
            dropped: piece.marks.is_dropped(before + cell),
        };
        let mut first = 0;
        while first < table.len() {
            let shared = form(first);
            let limit = table.len().min(first + 1 + BATCH / (shared.width + 1));
            let end = (first + 1..limit).find(|&cell| form(cell) != shared).unwrap_or(limit);
            adder.add_run(first..end, shared)?;
            first = end;
        }
        Ok(())
    }
}

/// The types of wedge of which most cells are inside out by today's definition. No file says which
/// one it follows, and deciding for a whole type leaves a truly inverted wedge inverted.
fn mirrored_wedges(
    table: &Table,
    types: &[u8],
    piece: &Context,
    scratch: &Scratch,
) -> Result<[bool; 256]> {
    let wedge: [bool; 256] =
        std::array::from_fn(|n| order::shape_of(n as u8) == Some(EntityType::Prism));
    let mut wedges = (0..table.len()).filter(|&cell| wedge[usize::from(types[cell])]).peekable();
    if wedges.peek().is_none() || piece.points.components != 3 {
        return Ok([false; 256]);
    }
    let mut points = scratch.spool();
    piece.points.reals(piece.vertices.len() as usize, &mut |values| points.extend(values))?;
    let points = points.read()?.as_chunks::<3>().0;
    let sign = |cell: usize| {
        let corners =
            table.get(cell)?.get(..6)?.iter().map(|&node| points.get(node as usize).copied());
        measure::size(EntityType::Prism, &corners.collect::<Option<Vec<_>>>()?).partial_cmp(&0.0)
    };
    let mut votes = [0; 256];
    wedges.for_each(|cell| votes[usize::from(types[cell])] += sign(cell).map_or(0, |it| it as i64));
    Ok(votes.map(|votes| votes < 0))
}

/// What decides how a cell's nodes are arranged.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Form {
    code: u8,
    width: usize,
    degrees: [u16; 3],
    dropped: bool,
}

struct Adder<'p, 'a> {
    table: &'p Table<'p, 'a>,
    face_lists: Option<&'p Table<'p, 'a>>,
    face_corners: Option<&'p Table<'p, 'a>>,
    vertices: Run,
    old_hex_edges: bool,
    /// By cell type.
    mirrored: [bool; 256],
    mappings: HashMap<Form, Mapping>,
    nodes: Vec<u32>,
    listing: &'p mut Listing,
    builder: &'p mut Builder,
}

impl Adder<'_, '_> {
    fn add_run(&mut self, cells: std::ops::Range<usize>, form: Form) -> Result<()> {
        let table = self.table;
        if form.dropped {
            return self.listing.skip(cells.len() as u64);
        }
        let Some(shape) = order::shape_of(form.code) else {
            let mut cells = cells;
            return cells.try_for_each(|cell| self.add_irregular(cell, form.code));
        };
        if !self.mappings.contains_key(&form) {
            let mapping = self.mapping(shape, form).map_err(|why| table.blame(cells.start, why))?;
            self.mappings.insert(form, mapping);
        }
        let (mapping, bounds) = (&self.mappings[&form], table.bounds.as_read());
        self.nodes.clear();
        if table.lead == 0 {
            mapping.apply(
                &table.items.as_read()[bounds[cells.start]..bounds[cells.end]],
                &mut self.nodes,
            );
        } else {
            let lists = cells.clone().filter_map(|cell| table.get(cell));
            lists.for_each(|list| mapping.apply(list, &mut self.nodes));
        }
        let width = mapping.width();
        self.offset_nodes().map_err(|(at, why)| table.blame(cells.start + at / width, why))?;
        self.listing.push(self.builder.add_elements(shape, width, &self.nodes)?)
    }

    fn mapping(&mut self, shape: EntityType, form: Form) -> Result<Mapping, String> {
        let Form { code, width, degrees, .. } = form;
        let axes = match shape {
            EntityType::Quad => 2,
            EntityType::Hex | EntityType::Prism => 3,
            _ => 1,
        };
        let regular = degrees[..axes].iter().all(|&degree| degree == degrees[0]);
        let mirrored_wedges = self.mirrored[usize::from(code)];
        let dialect = Dialect { old_hex_edges: self.old_hex_edges, mirrored_wedges };
        // VTK passes over the points that a type has no use for.
        let used = order::fixed_width(code).map_or(width, |own| own.min(width));
        let mapping = order::from_vtk(code, used, regular, dialect).map(|it| it.of_longer(width));
        let mapping = mapping.ok_or_else(|| format!("type {code} cannot have {width} points"))?;
        if mapping.width() < width {
            let kept = mapping.width();
            self.builder.warn(format!("cells of type {code} keep {kept} of their {width} points"));
        }
        Ok(mapping)
    }

    /// Turns the piece's point indices in `nodes` into the mesh's, or says which one is wrong.
    fn offset_nodes(&mut self) -> Result<(), (usize, String)> {
        let (first, count) = (self.vertices.indices().start as u32, self.vertices.len() as u32);
        if self.nodes.iter().copied().max().is_some_and(|node| node >= count) {
            let at = self.nodes.iter().position(|&node| node >= count).unwrap_or(0);
            return Err((at, format!("there is no point {}: there are {count}", self.nodes[at])));
        }
        self.nodes.iter_mut().for_each(|node| *node += first);
        Ok(())
    }

    /// Adds a cell that is not one element of fixed shape.
    fn add_irregular(&mut self, cell: usize, code: u8) -> Result<()> {
        let table = self.table;
        let list = table.get(cell).unwrap_or_default();
        let blame = |(_, why)| table.blame(cell, why);
        if code == order::POLYHEDRON {
            let faces = self.faces(cell).ok_or_else(|| {
                table.blame(cell, "a polyhedron's faces are missing or cut short")
            })?;
            self.nodes = faces.concat();
            self.offset_nodes().map_err(blame)?;
            let mut rest = &self.nodes[..];
            let faces = faces.iter().filter_map(|face| rest.split_off(..face.len()));
            let added = self.builder.add_polyhedron(faces);
            return self.listing.push(added.map_err(|error| table.source.blame(error))?);
        }
        list.clone_into(&mut self.nodes);
        self.offset_nodes().map_err(blame)?;
        let (nodes, builder) = (&self.nodes[..], &mut *self.builder);
        let dropped = match (code, nodes.len()) {
            (order::POLYGON, 3..) => {
                return self.listing.push(builder.add_face(Role::Cell, nodes)?);
            }
            (order::POLY_LINE, 2) => {
                return self.listing.push(builder.add_element(EntityType::Edge, nodes)?);
            }
            (order::POLY_LINE, 3..) => {
                let edges: Vec<u32> = nodes.windows(2).flatten().copied().collect();
                return self.listing.push_split(builder.add_elements(
                    EntityType::Edge,
                    2,
                    &edges,
                )?);
            }
            (order::STRIP, 3..) => {
                let triangles: Vec<u32> = strip_triangles(nodes).flatten().collect();
                return self.listing.push_split(builder.add_elements(
                    EntityType::Tri,
                    3,
                    &triangles,
                )?);
            }
            (15, 10) | (16, 12) => {
                let faces = prism_faces(nodes);
                return self.listing.push(builder.add_polyhedron(faces.iter().map(Vec::as_slice))?);
            }
            (36, count @ 6..) if count % 2 == 0 => {
                builder.warn("quadratic polygons keep only their corners");
                return self.listing.push(builder.add_face(Role::Cell, &nodes[..count / 2])?);
            }
            (order::VERTEX | order::POLY_VERTEX, _) => "point cells, though not their points",
            (0, _) => "empty cells",
            (41, _) => "convex point sets",
            (order::POLY_LINE | order::STRIP | order::POLYGON, _) => "cells with too few points",
            (15 | 16 | 36, count) => {
                return Err(table.blame(cell, format!("type {code} cannot have {count} points")));
            }
            _ => &format!("cells of the unknown type {code}"),
        };
        builder.warn(format!("dropped the {dropped}"));
        self.listing.skip(1)
    }
}

impl<'p> Adder<'p, '_> {
    /// The corners of each face of a polyhedron.
    fn faces(&self, cell: usize) -> Option<Vec<&'p [u32]>> {
        let mut list = self.face_lists?.get(cell)?;
        if let Some(corners) = self.face_corners {
            return list.iter().map(|&face| corners.get(face as usize)).collect();
        }
        let count = *list.split_off_first()?;
        let face = |_| list.split_off_first().and_then(|&length| list.split_off(..length as usize));
        (0..count).map(face).collect()
    }
}

/// The outward faces of a prism that lists one polygon and then the one above it.
fn prism_faces(nodes: &[u32]) -> Vec<Vec<u32>> {
    let (base, top) = nodes.split_at(nodes.len() / 2);
    let wall = |(a, b): (usize, usize)| vec![base[a], base[b], top[b], top[a]];
    let walls = (0..base.len()).map(|a| (a, (a + 1) % base.len())).map(wall);
    [base.iter().rev().copied().collect(), top.to_vec()].into_iter().chain(walls).collect()
}
