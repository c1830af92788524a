//! Reading the shapes of elements in any order, for a few queries or for millions.

use rayon::prelude::*;

use super::column::{Earned, malformed};
use super::geometry::{Bounds, Cell, Curved, surrounds_origin};
use super::input::{expect_position, tasks};
use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle, Range, Run};
use crate::hint::prefetch;
use crate::mesh::{Block, ElementReader, Mesh, Positions};
use crate::threads;
use crate::topology::basis::Basis;
use crate::topology::measure::{Point, mean, sub};

/// All coordinates and connectivity, checked once.
struct Whole<'a> {
    positions: Positions<'a>,
    blocks: Vec<Elements<'a>>,
    /// The bits of the first handle and the corners of the largest block of tets, if they are linear.
    tets: Option<(u64, &'a [[u32; 4]])>,
}

struct Elements<'a> {
    handles: Run,
    /// The nodes of each that give it its shape, and their functions if they are more than corners.
    nodes: usize,
    basis: Option<&'static Basis>,
    reader: ElementReader<'a>,
}

/// How many of an element's nodes give it its shape, and their functions if those are not linear.
fn shaping(shape: EntityType, width: usize) -> (usize, Option<&'static Basis>) {
    let basis = Basis::of_higher_order(shape, width);
    (shape.corner_count().filter(|_| basis.is_none()).unwrap_or(width), basis)
}

/// Whether any element of a mesh could be curved.
pub(super) fn has_higher_order(mesh: &Mesh) -> bool {
    mesh.element_blocks().any(|block| shaping(block.entity_type(), block.width()).1.is_some())
}

/// Keeps only the corners of a cell that has been given all its nodes, and notes if it is curved.
#[inline(never)]
fn bend(cell: &mut Cell, basis: &'static Basis) -> Result<()> {
    expect_positions(cell)?;
    cell.curved = Curved::new(basis, &cell.corners).map(Box::new);
    cell.resize(cell.shape.corner_count().unwrap_or(0));
    Ok(())
}

#[inline]
fn expect_positions(cell: &Cell) -> Result<()> {
    let mut corners = cell.vertices.iter().zip(&cell.corners);
    corners.try_for_each(|(&vertex, &corner)| expect_position(Handle::vertex(vertex), corner))
}

impl<'a> Whole<'a> {
    fn check(mesh: &'a Mesh) -> Result<Self> {
        let reader = |block: Block<'a>| {
            let (nodes, basis) = shaping(block.entity_type(), block.width());
            let reader = block.element_reader(0..block.data.used())?;
            Ok(Elements { handles: block.handles(), nodes, basis, reader })
        };
        let blocks = mesh.element_blocks().map(reader).collect::<Result<_>>()?;
        let largest = mesh
            .blocks(EntityType::Tet)
            .max_by_key(Block::count)
            .filter(|block| block.width() == 4);
        let tets = largest.and_then(|block| {
            Some((block.handles().first().to_bits(), mesh.connectivity(block).ok()?.as_chunks().0))
        });
        Ok(Self { positions: mesh.positions()?, blocks, tets })
    }

    #[inline]
    fn read(&self, element: Handle, cell: &mut Cell) -> Result<()> {
        let after = self.blocks.partition_point(|block| block.handles.first() <= element);
        let block = after.checked_sub(1).and_then(|at| self.blocks.get(at));
        let block = block.filter(|block| block.handles.contains(element)).ok_or_else(malformed)?;
        let row = element.index() - block.handles.first().index();
        cell.resize(block.nodes);
        block.reader.read(row as usize, &mut cell.vertices);
        for (corner, &vertex) in cell.corners.iter_mut().zip(&cell.vertices) {
            let missing =
                || Error::damaged(format!("{element} lists a vertex that does not exist"));
            *corner = self.positions.at(vertex).ok_or_else(missing)?;
        }
        block.basis.map_or(Ok(()), |basis| bend(cell, basis))
    }
}

pub(super) struct Cells<'a> {
    mesh: &'a Mesh,
    whole: Earned<Whole<'a>>,
}

impl<'a> Cells<'a> {
    pub fn new(mesh: &'a Mesh) -> Self {
        let connectivity = |block: Block<'_>| {
            block.data.used().saturating_mul(block.width() * block.index_bytes())
        };
        let coordinates = mesh.count(EntityType::Vertex) as usize * size_of::<[f64; 3]>();
        let bytes =
            mesh.element_blocks().map(connectivity).fold(coordinates, usize::saturating_add);
        Self { mesh, whole: Earned::new(bytes) }
    }

    /// Starts loading what [`guess_holder`](Self::guess_holder) will read first.
    #[inline]
    pub fn prefetch(&self, elements: &[Handle]) {
        let Some((start, tets)) = self.whole.get().and_then(|whole| whole.tets) else { return };
        elements.iter().for_each(|at| prefetch(tets, at.to_bits().wrapping_sub(start) as usize));
    }

    /// The element that most likely holds a point, where a quick test can tell: among tets of one block.
    #[inline]
    pub fn guess_holder(&self, elements: &[Handle], point: Point) -> Option<Handle> {
        let whole = self.whole.get()?;
        let (start, tets) = whole.tets?;
        let seems_to_hold = |element: &Handle| {
            let &[a, b, c, d] = tets.get(element.to_bits().wrapping_sub(start) as usize)?;
            let seen = |vertex: u32| Some(sub(whole.positions.at(vertex.into())?, point));
            Some(surrounds_origin([seen(a)?, seen(b)?, seen(c)?, seen(d)?]))
        };
        elements.iter().copied().find(|element| seems_to_hold(element) == Some(true))
    }

    /// Fills `cell` with an element whose coordinates are known to be usable.
    #[inline]
    pub fn read(&self, element: Handle, cell: &mut Cell) -> Result<()> {
        (cell.shape, cell.curved) = (element.entity_type(), None);
        match self.whole.get() {
            _ if cell.shape == EntityType::Polyhedron => self.read_polyhedron(element, cell),
            Some(whole) => whole.read(element, cell),
            None => {
                self.whole.count_read(|| Whole::check(self.mesh));
                let nodes = self.mesh.nodes(element)?;
                let (count, basis) = shaping(cell.shape, nodes.len());
                self.place(nodes.into_iter().take(count).map(Handle::index).collect(), cell)?;
                basis.map_or(Ok(()), |basis| bend(cell, basis))
            }
        }
    }

    /// As [`read`](Self::read), for an element that no index has vouched for.
    #[inline]
    pub fn read_and_check(&self, element: Handle, cell: &mut Cell) -> Result<()> {
        self.read(element, cell).and_then(|()| expect_positions(cell))
    }

    fn place(&self, vertices: Vec<u64>, cell: &mut Cell) -> Result<()> {
        let corners = vertices.iter().map(|&vertex| self.mesh.position(Handle::vertex(vertex)));
        cell.corners = corners.collect::<Result<_>>()?;
        cell.vertices = vertices.into();
        Ok(())
    }

    fn read_polyhedron(&self, element: Handle, cell: &mut Cell) -> Result<()> {
        let faces =
            self.mesh.nodes(element)?.into_iter().map(|face| self.mesh.corner_indices(face));
        let faces: Vec<Vec<u64>> = faces.collect::<Result<_>>()?;
        let mut vertices = faces.concat();
        vertices.sort_unstable();
        vertices.dedup();
        let corner = |vertex: &u64| vertices.partition_point(|other| other < vertex);
        cell.faces = faces.iter().map(|face| face.iter().map(corner).collect()).collect();
        self.place(vertices, cell)
    }
}

/// Those of some vertices and elements whose corners have their mean in a box or on its boundary.
pub(crate) fn centres_within(mesh: &Mesh, among: &Range, low: Point, high: Point) -> Result<Range> {
    let (cells, bounds) = (Cells::new(mesh), Bounds { low, high });
    let within = |run: Run| {
        let (mut cell, mut found) = (Cell::default(), Range::new());
        for entity in run.iter() {
            let centre = match entity.entity_type() {
                EntityType::Vertex => mesh.position(entity)?,
                _ => cells.read(entity, &mut cell).map(|()| mean(&cell.corners))?,
            };
            if bounds.holds(centre) {
                found.insert(entity);
            }
        }
        Ok(found)
    };
    let tasks = Vec::from_iter(tasks(among));
    let found: Result<Vec<Range>> = threads::run(|| tasks.into_par_iter().map(within).collect());
    Ok(found?.iter().flat_map(Range::runs).copied().collect())
}
