//! Structured boxes: grids of edges, quads or hexes whose connectivity is not stored.

use super::journal::Watch;
use super::{Mesh, Transaction};
use crate::error::{Error, Result};
use crate::handle::EntityType::Vertex;
use crate::handle::{Handle, Run};
use crate::sequence::{Lattice, Layout, SequenceData};

/// Where the vertices of a new box come from.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum BoxVertices {
    /// New ones at `origin + (i, j, k) * spacing`. They take no space and cannot be moved.
    Uniform {
        /// The position of the first vertex.
        origin: [f64; 3],
        /// The step along x, y and z.
        spacing: [f64; 3],
    },
    /// Vertices that exist, with `i` varying fastest.
    Existing(Run),
}

/// A grid of cells in one to three dimensions. Its cells and vertices are ordinary entities.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StructuredBox {
    pub(crate) lattice: Lattice,
    first_cell: Handle,
}

impl StructuredBox {
    /// 1, 2 or 3.
    pub fn dimension(&self) -> usize {
        self.lattice.dimension()
    }

    /// The number of cells along each axis; 1 past the box's dimension.
    pub fn cell_counts(&self) -> [u64; 3] {
        self.lattice.cells
    }

    /// The number of vertices along each axis; 1 past the box's dimension.
    pub fn vertex_counts(&self) -> [u64; 3] {
        self.lattice.vertices
    }

    /// Whether each axis wraps around.
    pub fn periodic(&self) -> [bool; 3] {
        [0, 1, 2].map(|axis| self.lattice.is_periodic(axis))
    }

    /// The cells, with `i` varying fastest.
    pub fn cells(&self) -> Run {
        Run::new(self.first_cell, self.lattice.cell_count())
    }

    /// The vertices, with `i` varying fastest.
    pub fn vertices(&self) -> Run {
        Run::new(Handle::vertex(self.lattice.first_vertex), self.lattice.vertex_count())
    }

    /// The cell at `(i, j, k)`, if that is in the box.
    pub fn cell(&self, ijk: [u64; 3]) -> Option<Handle> {
        is_within(ijk, self.lattice.cells)
            .then(|| self.cells().get(self.lattice.cell_offset(ijk)))?
    }

    /// The vertex at `(i, j, k)`, if that is in the box.
    pub fn vertex(&self, ijk: [u64; 3]) -> Option<Handle> {
        is_within(ijk, self.lattice.vertices)
            .then(|| self.vertices().get(self.lattice.vertex_offset(ijk)))?
    }

    /// The `(i, j, k)` of one of the box's cells or vertices.
    pub fn ijk(&self, handle: Handle) -> Option<[u64; 3]> {
        let offset_in =
            |run: Run| run.contains(handle).then(|| handle.index() - run.first().index());
        let cell = offset_in(self.cells()).map(|offset| self.lattice.cell_ijk(offset));
        cell.or_else(|| offset_in(self.vertices()).map(|offset| self.lattice.vertex_ijk(offset)))
    }
}

fn is_within(ijk: [u64; 3], counts: [u64; 3]) -> bool {
    ijk.iter().zip(counts).all(|(&at, count)| at < count)
}

impl Mesh {
    /// The structured boxes, in the order of their cells' handles.
    pub fn boxes(&self) -> Vec<StructuredBox> {
        let as_box = |data: &SequenceData| {
            Some(StructuredBox { lattice: *data.lattice()?, first_cell: data.handles().first() })
        };
        self.element_blocks().filter_map(|block| as_box(block.data)).collect()
    }

    fn allocate_implicit(
        &mut self,
        first: Handle,
        layout: Layout,
        count: u64,
        lattice: Lattice,
    ) -> Result<Run> {
        let of_type = self.sequences.of_mut(first.entity_type());
        let run = of_type.extend(&mut self.catalog, layout, count as usize, Some(lattice))?;
        self.journals.note(Watch::entities(first.entity_type()), run);
        Ok(run)
    }
}

impl Transaction {
    /// Adds a box with this many cells along each of one to three axes, in constant time and space.
    ///
    /// An axis that is `periodic` has as many vertices as cells, at least three; any other has one
    /// more. Axes that `periodic` is too short for are not periodic.
    pub fn add_box(
        &mut self,
        cells: &[u64],
        periodic: &[bool],
        vertices: BoxVertices,
    ) -> Result<StructuredBox> {
        let wraps = |axis: usize| periodic.get(axis) == Some(&true);
        let too_few = |axis: usize| {
            cells.get(axis).map_or(wraps(axis), |&n| n < if wraps(axis) { 3 } else { 1 })
        };
        if !(1..=3).contains(&cells.len()) || (0..periodic.len().max(3)).any(too_few) {
            return Err(Error::invalid(
                "a box has one to three axes, each with at least one cell, or three if it is periodic",
            ));
        }
        let (first_vertex, origin, spacing) = match vertices {
            BoxVertices::Uniform { origin, spacing } => {
                (self.sequences.of(Vertex).next_block_start(), origin, spacing)
            }
            BoxVertices::Existing(run) => (run.first().index(), [0.0; 3], [0.0; 3]),
        };
        let lattice = Lattice {
            vertices: [0, 1, 2]
                .map(|axis| cells.get(axis).map_or(1, |n| n.saturating_add((!wraps(axis)).into()))),
            cells: [0, 1, 2].map(|axis| cells.get(axis).copied().unwrap_or(1)),
            first_vertex,
            origin,
            spacing,
        };
        let shape = lattice.cell_type();
        let first_cell = Handle::new(shape, self.sequences.of(shape).next_block_start());
        if !lattice.is_valid() || lattice.cell_count() > Handle::INDEX_LIMIT - first_cell.index() {
            return Err(Error::limit("a mesh cannot have 2^48 entities of one type"));
        }
        let made = StructuredBox { lattice, first_cell };
        if let BoxVertices::Existing(run) = vertices {
            if run != made.vertices() {
                return Err(Error::invalid(format!(
                    "the box needs {} vertices, and was given {run:?}",
                    lattice.vertex_count()
                )));
            }
            self.expect_all(&run.into())?;
        }
        self.apply(|mesh| {
            if let BoxVertices::Uniform { .. } = vertices {
                mesh.allocate_implicit(
                    Handle::vertex(first_vertex),
                    Layout::default(),
                    lattice.vertex_count(),
                    lattice,
                )?;
            }
            let layout = Layout { width: 1 << lattice.dimension(), ..Layout::default() };
            mesh.allocate_implicit(first_cell, layout, lattice.cell_count(), lattice)?;
            Ok(made)
        })
    }
}
