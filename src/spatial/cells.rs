//! Reading the corners of elements in any order, for a few queries or for millions.

use super::column::{Earned, malformed};
use super::geometry::{Cell, surrounds_origin};
use super::input::expect_position;
use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle, Run};
use crate::hint::prefetch;
use crate::mesh::{Block, ElementReader, Mesh, Positions};
use crate::topology::measure::{Point, sub};

/// All coordinates and connectivity, checked once.
struct Whole<'a> {
    positions: Positions<'a>,
    blocks: Vec<(Run, usize, ElementReader<'a>)>,
    /// The bits of the first handle and the corners of the largest block of tets, if they are linear.
    tets: Option<(u64, &'a [[u32; 4]])>,
}

fn corner_count(block: Block<'_>) -> usize {
    block.entity_type().corner_count().unwrap_or(block.width())
}

impl<'a> Whole<'a> {
    fn check(mesh: &'a Mesh) -> Result<Self> {
        let reader = |block: Block<'a>| {
            Ok((block.handles(), corner_count(block), block.element_reader(0..block.data.used())?))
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

    /// An element's count of corners, its block's reader and its row.
    #[inline]
    fn find(&self, element: Handle) -> Option<(usize, &ElementReader<'a>, usize)> {
        let after = self.blocks.partition_point(|(run, ..)| run.first() <= element);
        let (run, corners, reader) = self.blocks.get(after.checked_sub(1)?)?;
        run.contains(element)
            .then(|| (*corners, reader, (element.index() - run.first().index()) as usize))
    }

    #[inline]
    fn read(&self, element: Handle, cell: &mut Cell) -> Result<()> {
        let (corners, reader, row) = self.find(element).ok_or_else(malformed)?;
        cell.resize(corners);
        reader.read(row, &mut cell.vertices);
        for (corner, &vertex) in cell.corners.iter_mut().zip(&cell.vertices) {
            let missing =
                || Error::damaged(format!("{element} lists a vertex that does not exist"));
            *corner = self.positions.at(vertex).ok_or_else(missing)?;
        }
        Ok(())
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
        cell.shape = element.entity_type();
        match self.whole.get() {
            _ if cell.shape == EntityType::Polyhedron => self.read_polyhedron(element, cell),
            Some(whole) => whole.read(element, cell),
            None => {
                self.whole.count_read(|| Whole::check(self.mesh));
                self.place(self.mesh.corner_indices(element)?, cell)
            }
        }
    }

    /// As [`read`](Self::read), for an element that no index has vouched for.
    #[inline]
    pub fn read_and_check(&self, element: Handle, cell: &mut Cell) -> Result<()> {
        self.read(element, cell)?;
        let mut corners = cell.vertices.iter().zip(&cell.corners);
        corners.try_for_each(|(&vertex, &corner)| expect_position(Handle::vertex(vertex), corner))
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
