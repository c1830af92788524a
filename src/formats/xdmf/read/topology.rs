//! The cells of a grid that is not structured. Their nodes are in VTK's order.

use std::collections::hash_map::Entry;
use std::hash::BuildHasher;

use foldhash::HashMap;

use super::document::Node;
use super::items::{Items, dimensions};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::array::Array;
use crate::formats::builder::{Builder, Listing, Role};
use crate::formats::vtk::order::{self, Dialect, Mapping};
use crate::handle::{EntityType, Handle, Run};
use crate::topology::measure;

const POLYVERTEX: u8 = 2;
const POLYLINE: u8 = 4;
const POLYGON: u8 = 7;
const POLYHEDRON: u8 = 42;

/// A type's names, its code in a mixed topology, VTK's type, and its nodes if their number is fixed.
type Kind = (&'static [&'static str], i64, u8, usize);

#[rustfmt::skip]
const KINDS: &[Kind] = &[
    (&["polyvertex"], 1, POLYVERTEX, 0), (&["polyline"], 2, POLYLINE, 0),
    (&["polygon"], 3, POLYGON, 0), (&["polyhedron"], 16, POLYHEDRON, 0),
    (&["triangle", "tri"], 4, 5, 3), (&["quadrilateral", "quad"], 5, 9, 4),
    (&["tetrahedron", "tet"], 6, 10, 4), (&["pyramid"], 7, 14, 5),
    (&["wedge"], 8, 13, 6), (&["hexahedron", "hex"], 9, 12, 8),
    (&["edge_3"], 34, 21, 3), (&["quadrilateral_9", "quad_9"], 35, 28, 9),
    (&["triangle_6", "tri_6"], 36, 22, 6), (&["quadrilateral_8", "quad_8"], 37, 23, 8),
    (&["tetrahedron_10", "tet_10"], 38, 24, 10), (&["pyramid_13"], 39, 27, 13),
    (&["wedge_15"], 40, 26, 15), (&["wedge_18"], 41, 32, 18),
    (&["hexahedron_20", "hex_20"], 48, 25, 20), (&["hexahedron_24", "hex_24"], 49, 33, 24),
    (&["hexahedron_27", "hex_27"], 50, 29, 27),
    // DOLFINx's names for VTK's Lagrange cells.
    (&["edge_4"], -1, 68, 4), (&["triangle_10"], -1, 69, 10), (&["quadrilateral_16"], -1, 70, 16),
    (&["tetrahedron_20"], -1, 71, 20),
];

/// The cells that earlier grids have put on some points.
#[derive(Default)]
pub(super) struct Earlier {
    /// Each run of cells of one shape and width.
    runs: Vec<(Run, usize)>,
    /// By a hash of their sorted nodes, for the first `indexed` runs. Only grids that name cells a
    /// second time need it.
    by_nodes: HashMap<u64, Handle>,
    indexed: usize,
}

struct Adder<'a> {
    builder: &'a mut Builder,
    vertices: Run,
    /// The number of the first point.
    base: i64,
    earlier: &'a mut Earlier,
    /// How many runs of `earlier` are other grids'.
    before: usize,
    /// Elements of a lower dimension are sides.
    dimension: Option<u8>,
    mappings: HashMap<(u8, usize), Mapping>,
    listing: Listing,
}

/// Adds a topology's cells, and lists them. Those that an `earlier` grid has are that grid's. In a
/// grid that `marks` another, those of a lower dimension are sides.
pub(super) fn add(
    topology: Node,
    vertices: Run,
    earlier: &mut Earlier,
    marks: bool,
    items: &Items,
    builder: &mut Builder,
) -> Result<Listing> {
    let dimensions_before =
        earlier.runs.iter().filter_map(|(run, _)| run.entity_type().dimension());
    let mut adder = Adder {
        listing: Listing::new(builder),
        builder,
        vertices,
        base: topology.number("BaseOffset")?.unwrap_or(0),
        before: earlier.runs.len(),
        dimension: dimensions_before.max().filter(|_| marks),
        earlier,
        mappings: HashMap::default(),
    };
    let name = topology.keyword(&["TopologyType", "Type"]);
    let data = topology.find("DataItem")?.first().map(|&item| items.array(item)).transpose()?;
    let count = dimensions(topology, &["NumberOfElements", "Dimensions"])?
        .and_then(|all| all.first().copied());
    let high_hex =
        name.strip_prefix("hexahedron_").map(|rest| rest.trim_start_matches("spectral_"));
    let kind = KINDS.iter().find(|kind| kind.0.contains(&&*name)).map(|kind| (kind.2, kind.3));
    // XDMF's own order of these nodes is not VTK's, so they keep their corners.
    let kind = kind.or(high_hex.and_then(|nodes| Some((79, nodes.parse::<u16>().ok()?.into()))));
    match (&*name, kind, data) {
        _ if !topology.is("Topology") => {}
        ("mixed", _, Some(data)) => adder.varying(&data, None)?,
        ("notopology", ..) => {}
        (_, Some((POLYHEDRON, _)), Some(data)) => adder.varying(&data, Some(POLYHEDRON))?,
        (_, Some((code, fixed)), data) => {
            let stated = topology.number::<u64>("NodesPerElement")?.filter(|&nodes| nodes > 0);
            let values = data.as_ref().map_or(vertices.len(), Array::len);
            let implied =
                count.and_then(|count| values.checked_div(count)).filter(|&nodes| nodes > 0);
            let width = match (fixed, code, &data) {
                (1.., ..) => fixed as u64,
                (_, POLYVERTEX, None) => 1,
                _ => stated.or(implied).unwrap_or(if code == POLYVERTEX { 1 } else { 2 }),
            };
            let order = dimensions(topology, &["Order"])?
                .filter(|order| !order.iter().copied().eq(0..width));
            if order.is_some() {
                adder.builder.warn("a topology's Order is passed over, as VTK's readers do");
            }
            adder.uniform(code, width.min(1 << 24) as usize, data)?;
        }
        ("mixed", ..) => return Err(topology.lacks("<DataItem>")),
        _ => {
            return Err(Error::new(
                ErrorKind::Unsupported,
                format!("the topology {name:?} is unknown"),
            ));
        }
    }
    Ok(adder.listing)
}

impl Adder<'_> {
    fn uniform(&mut self, code: u8, width: usize, data: Option<Array>) -> Result<()> {
        let mut numbers = Vec::new();
        let Some(data) = data else {
            // The cells take the points in order.
            let (count, batch) =
                (self.vertices.len() as usize / width * width, ((1 << 16) / width + 1) * width);
            self.base = 0;
            return (0..count).step_by(batch).try_for_each(|first| {
                self.add(
                    code,
                    width,
                    &Vec::from_iter(first as i64..count.min(first + batch) as i64),
                )
            });
        };
        data.for_records(width, |bytes| {
            bytes
                .chunks(((1 << 14) / width + 1) * width * data.encoding().kind.size())
                .try_for_each(|bytes| {
                    numbers.clear();
                    data.encoding().kind.to_integers(bytes, &mut numbers);
                    self.add(code, width, &numbers)
                })
        })
    }

    /// Reads cells that each start with their type, unless all have the same.
    fn varying(&mut self, data: &Array, all: Option<u8>) -> Result<()> {
        let (mut stream, mut left) = (data.whole_number_stream(), data.len());
        let mut take = |count: i64, out: &mut Vec<i64>| {
            let cut = || Error::malformed("the topology ends inside a cell");
            left = u64::try_from(count)
                .ok()
                .and_then(|count| left.checked_sub(count))
                .ok_or_else(cut)?;
            out.extend_from_slice(stream.take(count as usize)?);
            Ok::<_, Error>(left)
        };
        let (mut head, mut batch, mut form) = (Vec::new(), Vec::new(), (0, 0));
        while take(0, &mut head)? > 0 {
            let mut one = || take(1, &mut head).map(|_| head.pop().unwrap_or(0));
            let (code, fixed) = match all {
                Some(code) => (code, 0),
                None => {
                    let code = one()?;
                    let kind = KINDS.iter().find(|kind| kind.1 == code && code > 0);
                    let unknown = || Error::malformed(format!("{code} is not a known cell type"));
                    kind.map(|kind| (kind.2, kind.3)).ok_or_else(unknown)?
                }
            };
            let width = if fixed > 0 { fixed as i64 } else { one()? };
            if (form != (code, width as usize) || batch.len() > 1 << 16) && !batch.is_empty() {
                self.add(form.0, form.1, &batch)?;
                batch.clear();
            }
            form = (code, width as usize);
            if code != POLYHEDRON {
                take(width, &mut batch)?;
                self.listing.skip((width == 0).into())?;
                continue;
            }
            let mut faces = Vec::new();
            for _ in 0..width {
                take(1, &mut head)?;
                take(head.pop().unwrap_or(0), &mut head)?;
                faces.push(self.nodes(&std::mem::take(&mut head))?);
            }
            self.listing.push(self.builder.add_polyhedron(faces.iter().map(Vec::as_slice))?)?;
        }
        if batch.is_empty() { Ok(()) } else { self.add(form.0, form.1, &batch) }
    }

    fn nodes(&self, numbers: &[i64]) -> Result<Vec<u32>> {
        let (first, count) = (self.vertices.indices().start, self.vertices.len());
        let index = |number: &i64| number.wrapping_sub(self.base) as u64;
        if numbers.iter().map(index).max().is_some_and(|most| most >= count) {
            let number = numbers.iter().find(|number| index(number) >= count).unwrap_or(&0);
            return Err(Error::malformed(format!("there is no point {number}: there are {count}")));
        }
        Ok(numbers.iter().map(|number| (first + index(number)) as u32).collect())
    }

    /// Adds whole cells of one of VTK's types.
    fn add(&mut self, code: u8, width: usize, numbers: &[i64]) -> Result<()> {
        let nodes = self.nodes(numbers)?;
        let code = match (code, width) {
            (POLYVERTEX, 1) => {
                return nodes
                    .iter()
                    .try_for_each(|&node| self.listing.push(Handle::vertex(node.into())));
            }
            (POLYVERTEX, _) | (POLYLINE, 1) => {
                self.builder
                    .warn("dropped the cells that are lists of points, though not their points");
                return self.listing.skip((nodes.len() / width) as u64);
            }
            (POLYLINE, 3..) => {
                return nodes.chunks(width).try_for_each(|line| {
                    let edges: Vec<u32> = line.windows(2).flatten().copied().collect();
                    self.listing.push_split(self.builder.add_elements(
                        EntityType::Edge,
                        2,
                        &edges,
                    )?)
                });
            }
            (POLYGON, 5..) => return self.elements(EntityType::Polygon, width, &nodes),
            (POLYGON, 4) => 9,
            (POLYGON, 3) => 5,
            (POLYLINE, _) => 3,
            _ => code,
        };
        let wrong = || Error::malformed(format!("a cell of this type cannot have {width} points"));
        let shape = order::shape_of(code).ok_or_else(wrong)?;
        if let Entry::Vacant(new) = self.mappings.entry((code, width)) {
            let mirrored_wedges =
                shape == EntityType::Prism && are_mirrored(&nodes, width, self.builder)?;
            let dialect = Dialect { mirrored_wedges, ..Dialect::default() };
            let kept =
                new.insert(order::from_vtk(code, width, true, dialect).ok_or_else(wrong)?).width();
            if kept < width {
                self.builder.warn(format!("a {shape} of {width} points keeps {kept}"));
            }
        }
        let (mapping, mut ours) = (&self.mappings[&(code, width)], Vec::new());
        if mapping.is_identity() {
            return self.elements(shape, width, &nodes);
        }
        mapping.apply(&nodes, &mut ours);
        self.elements(shape, mapping.width(), &ours)
    }

    fn elements(&mut self, shape: EntityType, width: usize, nodes: &[u32]) -> Result<()> {
        let is_alike = |&(run, own): &(Run, usize)| (run.entity_type(), own) == (shape, width);
        if !self.earlier.runs[..self.before].iter().any(is_alike) {
            return self.fresh(shape, width, nodes);
        }
        let Earlier { runs, by_nodes, indexed } = &mut *self.earlier;
        let sorted = |nodes: &[u32]| {
            let mut sorted = smallvec::SmallVec::<[u32; 27]>::from(nodes);
            sorted.sort_unstable();
            sorted
        };
        for element in runs[*indexed..self.before].iter().flat_map(|(run, _)| run.iter()) {
            let hash = by_nodes.hasher().hash_one(sorted(self.builder.nodes_of(element)?));
            by_nodes.insert(hash, element);
        }
        *indexed = self.before;
        let mut known = Vec::new();
        for cell in nodes.chunks(width).map(sorted) {
            let found = by_nodes
                .get(&by_nodes.hasher().hash_one(&cell))
                .filter(|it| it.entity_type() == shape);
            known.push(match found {
                Some(&element) if sorted(self.builder.nodes_of(element)?) == cell => Some(element),
                _ => None,
            });
        }
        nodes.chunks(width).zip(known).try_for_each(|(cell, known)| match known {
            Some(element) => self.listing.push(element),
            None => self.fresh(shape, width, cell),
        })
    }

    fn fresh(&mut self, shape: EntityType, width: usize, nodes: &[u32]) -> Result<()> {
        let role = if shape.dimension() < self.dimension { Role::Side } else { Role::Cell };
        let run = self.builder.add_as(role, shape, width, nodes)?;
        // Cells of one shape and width follow each other in the builder, whatever lies between.
        let mut own = self.earlier.runs[self.before..].iter_mut().rev();
        match own.find(|(last, _)| last.to_bits()[1] == run.to_bits()[0]) {
            Some((last, _)) => *last = Run::new(last.first(), last.len() + run.len()),
            None => self.earlier.runs.push((run, width)),
        }
        self.listing.push(run)
    }
}

/// Whether most of these wedges are inside out by VTK's present definition. Writers differ.
fn are_mirrored(nodes: &[u32], width: usize, builder: &mut Builder) -> Result<bool> {
    let mut votes = 0;
    for wedge in nodes.chunks(width) {
        let corners = wedge.iter().take(6).map(|&node| builder.position(node));
        let volume = measure::size(EntityType::Prism, &corners.collect::<Result<Vec<_>>>()?);
        votes += volume.partial_cmp(&0.0).map_or(0, |sign| sign as i64);
    }
    Ok(votes < 0)
}
