//! Figures from one pass over a mesh, on all cores.
//!
//! The work is cut into fixed pieces whose results are added in order, so the figures do not depend
//! on the number of threads.

use std::collections::BTreeMap;

use rayon::prelude::*;
use zerocopy::IntoBytes;

use crate::error::{Error, Result};
use crate::handle::{EntityType, Range, Run};
use crate::mesh::{Block, Mesh, Positions, TagInfo};
use crate::sequence::Lattice;
use crate::threads;
use crate::topology::measure::{self, Point};
use crate::topology::outward_faces;

const PIECE: u64 = 1 << 16;

/// The extent and size of a mesh, and the range of its fields.
///
/// Sides are not counted, and elements of higher order are measured by their corners.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// The least and the greatest x, y and z, if there is a vertex.
    pub bounds: Option<[[f64; 3]; 2]>,
    /// The mean, over all cells but polyhedra, of the mean of their corners.
    pub centroid: Option<[f64; 3]>,
    /// The total length of the edges.
    pub length: f64,
    /// The total area of the faces.
    pub area: f64,
    /// The total volume of the solids, each counted as positive.
    pub volume: f64,
    /// The number of solids that are inside out.
    pub inverted: u64,
    /// The fields by name.
    pub fields: BTreeMap<String, FieldStats>,
    /// The numbers that belong to the mesh as a whole, by name.
    pub mesh_values: BTreeMap<String, FieldStats>,
}

/// Figures over all components of all values of a field. `min` and `max` pass over NaNs, and are
/// NaN if there is nothing else.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FieldStats {
    /// The least number.
    pub min: f64,
    /// The greatest number.
    pub max: f64,
    /// The sum of the numbers.
    pub sum: f64,
}

impl FieldStats {
    const EMPTY: Self = Self { min: f64::NAN, max: f64::NAN, sum: 0.0 };

    fn of(values: impl Iterator<Item = f64>) -> Self {
        values
            .map(|value| Self { min: value, max: value, sum: value })
            .fold(Self::EMPTY, Self::merge)
    }

    fn merge(self, other: Self) -> Self {
        Self {
            min: self.min.min(other.min),
            max: self.max.max(other.max),
            sum: self.sum + other.sum,
        }
    }
}

/// Runs `scan` on pieces of `entities` of at most `size` handles, and gives the results in order.
fn in_pieces<T: Send>(
    entities: &Range,
    size: u64,
    scan: impl Fn(&Range) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let (mut pieces, mut room) = (Vec::<Range>::new(), 0);
    for run in entities.runs() {
        let mut rest = run.indices();
        while !rest.is_empty() {
            if room == 0 {
                pieces.push(Range::new());
                room = size;
            }
            let count = room.min(rest.end - rest.start);
            pieces.last_mut().into_iter().for_each(|piece| {
                piece.insert(Run::of(run.entity_type(), rest.start..rest.start + count))
            });
            (rest.start, room) = (rest.start + count, room - count);
        }
    }
    threads::run(|| pieces.par_iter().map(&scan).collect())
}

#[derive(Default)]
struct Cells {
    count: u64,
    centres: Point,
    size: f64,
    inverted: u64,
}

fn position(positions: &Positions<'_>, index: u64) -> Result<Point> {
    positions.at(index).ok_or_else(|| {
        Error::damaged(format!("an element uses vertex {index}, which does not exist"))
    })
}

fn scan_cells(block: Block<'_>, positions: &Positions<'_>, cells: &Range) -> Result<Cells> {
    let shape = block.entity_type();
    let mut nodes = vec![0; shape.corner_count().unwrap_or(block.width())];
    let (mut corners, mut totals) = (vec![[0.0; 3]; nodes.len()], Cells::default());
    for &run in cells.runs() {
        let reader = block.element_reader(block.data.rows_of(run))?;
        for row in 0..run.len() as usize {
            reader.read(row, &mut nodes);
            for (corner, &node) in corners.iter_mut().zip(&nodes) {
                *corner = position(positions, node)?;
            }
            let size = measure::size(shape, &corners);
            totals.count += 1;
            totals.centres = measure::add(totals.centres, measure::mean(&corners));
            totals.size += size.abs();
            totals.inverted += u64::from(size < 0.0);
        }
    }
    Ok(totals)
}

/// The lattice of a uniform box that has lost nothing, whose figures follow from a few cells.
fn whole_lattice(block: Block<'_>) -> Option<&Lattice> {
    block.uniform_lattice().filter(|_| block.count() == block.data.capacity() as u64)
}

fn sum_regions(
    block: Block<'_>,
    positions: &Positions<'_>,
    lattice: &Lattice,
) -> Result<Vec<Cells>> {
    let of_region = |ends @ [first, last]: [[u64; 3]; 2]| {
        let count: u64 = (0..3).map(|axis| last[axis] - first[axis] + 1).product();
        let [first, last] = ends.map(|ijk| {
            let cell = block.handles().get(lattice.cell_offset(ijk));
            scan_cells(block, positions, &Range::from_iter(cell))
        });
        let (first, last) = (first?, last?);
        let centres = measure::scale(measure::add(first.centres, last.centres), count as f64 / 2.0);
        Ok(Cells {
            count,
            centres,
            size: first.size * count as f64,
            inverted: first.inverted * count,
        })
    };
    lattice.regions().into_iter().map(of_region).collect()
}

/// The vertices, but of a whole uniform box only the two that span it.
fn outer_vertices(mesh: &Mesh) -> Result<Range> {
    let mut vertices = mesh.entities(EntityType::Vertex)?;
    for block in mesh.blocks(EntityType::Vertex).filter(|&block| whole_lattice(block).is_some()) {
        let all = block.handles().indices();
        vertices = &vertices - &Run::of(EntityType::Vertex, all.start + 1..all.end - 1).into();
    }
    Ok(vertices)
}

/// A face can bound two polyhedra, so its own direction says nothing, and none counts as inverted.
fn scan_polyhedra(mesh: &Mesh, positions: &Positions<'_>, cells: &Range) -> Result<Cells> {
    let mut totals = Cells::default();
    for cell in cells.iter() {
        let mut rings = mesh
            .nodes(cell)?
            .into_iter()
            .map(|face| mesh.corner_indices(face))
            .collect::<Result<Vec<_>>>()?;
        totals.size += outward_faces(&mut rings, |index| position(positions, index))?;
    }
    Ok(totals)
}

fn scan_value(info: &TagInfo, value: &[u8]) -> Result<FieldStats> {
    let mut numbers = Vec::new();
    info.value_type().to_f64(value, &mut numbers)?;
    Ok(FieldStats::of(numbers.into_iter()))
}

fn scan_field(mesh: &Mesh, info: &TagInfo) -> Result<FieldStats> {
    let stride = info.stride().unwrap_or(1);
    let mut holders = mesh.tags().tagged(info.raw())?;
    holders = &holders - &holders.of_type(EntityType::Property);
    if !holders.of_type(EntityType::Set).is_empty() && !super::is_variable(mesh, info)? {
        holders = &holders - &holders.of_type(EntityType::Set);
    }
    let pieces = in_pieces(&holders, (8 * PIECE).div_ceil(stride as u64), |piece| {
        if info.stride().is_none() {
            let mut each = piece
                .iter()
                .map(|one| scan_value(info, mesh.own_value(info, one)?.unwrap_or_default()));
            return each.try_fold(FieldStats::EMPTY, |all, one| Ok(all.merge(one?)));
        }
        let len = piece.len() as usize * stride;
        let (mut words, mut numbers) = (vec![0_u64; len.div_ceil(8)], Vec::new());
        let bytes = &mut words.as_mut_bytes()[..len];
        mesh.gather_bytes(info, piece, bytes, true)?;
        info.value_type().to_f64(bytes, &mut numbers)?;
        Ok(FieldStats::of(numbers.into_iter()))
    });
    Ok(pieces?.into_iter().fold(FieldStats::EMPTY, FieldStats::merge))
}

impl Stats {
    /// Scans a mesh, checking every checksum on the way.
    pub fn of(mesh: &Mesh) -> Result<Self> {
        let (mut stats, positions) = (Self::default(), mesh.positions()?);
        let extents = in_pieces(&outer_vertices(mesh)?, PIECE, |piece| {
            let points = mesh.gather_positions(piece)?;
            Ok([0, 1, 2].map(|axis| FieldStats::of(points.iter().map(|point| point[axis]))))
        })?;
        let extent =
            extents.into_iter().reduce(|a, b| [0, 1, 2].map(|axis| a[axis].merge(b[axis])));
        stats.bounds = extent.map(|axes| [axes.map(|axis| axis.min), axes.map(|axis| axis.max)]);

        let (mut count, mut centres) = (0, [0.0; 3]);
        for block in mesh.element_blocks().filter(Block::is_cell) {
            let scan = |piece: &Range| match block.entity_type() {
                EntityType::Polyhedron => scan_polyhedra(mesh, &positions, piece),
                _ => scan_cells(block, &positions, piece),
            };
            let sums = match whole_lattice(block) {
                Some(lattice) => sum_regions(block, &positions, lattice)?,
                None => in_pieces(&block.entities()?, PIECE, scan)?,
            };
            for cells in sums {
                (count, centres) = (count + cells.count, measure::add(centres, cells.centres));
                stats.inverted += cells.inverted;
                match block.entity_type().dimension() {
                    Some(1) => stats.length += cells.size,
                    Some(2) => stats.area += cells.size,
                    _ => stats.volume += cells.size,
                }
            }
        }
        stats.centroid = (count > 0).then(|| centres.map(|sum| sum / count as f64));
        for (info, _) in super::fields(mesh)? {
            stats.fields.insert(info.name().into(), scan_field(mesh, &info)?);
        }
        for info in mesh.tags().list()?.iter().filter(|info| info.value_type().is_number()) {
            if let Some(value) = mesh.own_mesh_value(info)? {
                stats.mesh_values.insert(info.name().into(), scan_value(info, value)?);
            }
        }
        Ok(stats)
    }
}
