//! Vertices: making them, and reading and changing their coordinates.

use super::block::NOT_ONE_SLICE;
use super::journal::Watch;
use super::{Block, Mesh, Rows, Transaction};
use crate::error::{Error, Result};
use crate::handle::{EntityType::Vertex, Handle, Range, Run};
use crate::sequence::flags::{Flags, is_set};
use crate::sequence::{Array, ArrayId, Filler, Lattice, Layout, SequenceData};
use crate::storage::{Catalog, ColumnId};

#[inline]
fn axis_array(axis: usize) -> Array<'static> {
    Array::plain(ArrayId::COORDINATES[axis], size_of::<f64>())
}

#[inline]
fn per_axis<T>(mut make: impl FnMut(usize) -> Result<T>) -> Result<[T; 3]> {
    Ok([make(0)?, make(1)?, make(2)?])
}

fn expect_vertex(handle: Handle) -> Result<()> {
    match handle.entity_type() {
        Vertex => Ok(()),
        _ => Err(Error::invalid(format!("{handle} is not a vertex, so it has no coordinates"))
            .about(handle)),
    }
}

/// The columns of a block of vertices whose coordinates are stored.
#[inline]
fn columns(catalog: &Catalog, block: &SequenceData) -> Result<[ColumnId; 3]> {
    expect_vertex(block.handles().first())?;
    if block.lattice().is_some() {
        return Err(Error::invalid(
            "the coordinates of a uniform box are implicit: they have no slice and cannot change",
        )
        .with_remedy(NOT_ONE_SLICE));
    }
    per_axis(|axis| block.own_column(catalog, ArrayId::COORDINATES[axis]))
}

fn common_len([x, y, z]: [&[f64]; 3]) -> Result<usize> {
    if x.len() != y.len() || x.len() != z.len() {
        return Err(Error::invalid(format!(
            "x, y and z have {}, {} and {} values",
            x.len(),
            y.len(),
            z.len()
        )));
    }
    Ok(x.len())
}

impl Mesh {
    /// The x, y and z of all vertices, as slices that vertex indices index.
    ///
    /// Fails if the vertices lie in several blocks or their coordinates are implicit, which only
    /// uniform boxes bring about.
    pub fn coordinates(&self) -> Result<[&[f64]; 3]> {
        self.coordinates_of(Vertex)
    }

    /// The x, y and z of some vertices. Reads and checks only those.
    pub fn coordinates_of(&self, vertices: impl Into<Rows>) -> Result<[&[f64]; 3]> {
        let Some(run) = self.resolve(vertices.into())? else { return Ok([&[]; 3]) };
        let (block, rows) = self.sequences.rows(run)?;
        let columns = columns(&self.catalog, block)?;
        per_axis(|axis| {
            self.catalog.read(columns[axis], rows.clone()).map_err(|e| e.within("coordinates"))
        })
    }

    /// The position of one vertex. For many, [`positions`](Self::positions) is faster.
    #[inline]
    pub fn position(&self, vertex: Handle) -> Result<[f64; 3]> {
        expect_vertex(vertex)?;
        let (block, row) = self.locate(vertex)?;
        if let Some(lattice) = block.lattice() {
            return Ok(lattice.position(row as u64));
        }
        let columns = columns(&self.catalog, block)?;
        per_axis(|axis| self.catalog.value(columns[axis], row).map_err(|e| e.within("coordinates")))
    }

    /// Checks all coordinates once, for reading any vertex at the speed of a slice.
    pub fn positions(&self) -> Result<Positions<'_>> {
        let of_block = |block: Block<'_>| {
            let coordinates = if block.is_implicit() {
                [&[][..]; 3]
            } else {
                self.coordinates_of(block.handles())?
            };
            let (indices, lattice) = (block.handles().indices(), block.data.lattice().copied());
            Ok(VertexBlock {
                indices,
                coordinates,
                lattice,
                holes: block.data.holes(&self.catalog)?,
            })
        };
        let blocks: Vec<VertexBlock<'_>> =
            self.blocks(Vertex).map(of_block).collect::<Result<_>>()?;
        let first =
            blocks.first().filter(|block| block.indices.start == 0).cloned().unwrap_or_default();
        let holes = first.holes.to_bits(first.coordinates[0].len(), true);
        Ok(Positions { first: first.coordinates, holes, blocks })
    }

    /// A copy of the positions of any vertices, in handle order.
    pub fn gather_positions(&self, vertices: &Range) -> Result<Vec<[f64; 3]>> {
        vertices.runs().iter().try_for_each(|run| expect_vertex(run.first()))?;
        self.expect_all(vertices)?;
        let mut gathered = crate::storage::reserved(vertices.len())?;
        for piece in vertices.runs().iter().flat_map(|&run| self.sequences.split(run)) {
            let (block, rows) = piece?;
            if let Some(lattice) = block.lattice() {
                gathered.extend(rows.map(|row| lattice.position(row as u64)));
            } else {
                let [x, y, z] = self.coordinates_of(block.handles_of(rows))?;
                gathered.extend(x.iter().zip(y).zip(z).map(|((&x, &y), &z)| [x, y, z]));
            }
        }
        Ok(gathered)
    }

    /// Starts writing one axis of vertices that [`allocate_vertices`](Self::allocate_vertices) gave.
    pub(crate) fn coordinate_filler(&mut self, vertices: Run, axis: usize) -> Result<Filler> {
        let (block, rows) = self.sequences.rows(vertices)?;
        block.filler(&mut self.catalog, &axis_array(axis), rows)
    }

    /// Gives out `count` vertex handles, at least one, whose coordinates the caller must write.
    #[inline]
    pub(crate) fn allocate_vertices(&mut self, count: usize) -> Result<Run> {
        self.allocate(Vertex, Layout::default(), count, count)
    }

    fn fill_coordinates(&mut self, vertices: Run, coordinates: [&[f64]; 3]) -> Result<()> {
        coordinates.into_iter().enumerate().try_for_each(|(axis, values)| {
            let mut filler = self.coordinate_filler(vertices, axis)?;
            filler.write(&mut self.catalog, values)?;
            filler.finish(&mut self.catalog)
        })
    }

    fn write_position(&mut self, vertex: Run, position: [f64; 3]) -> Result<()> {
        let (block, rows) = self.sequences.rows(vertex)?;
        write_row(&mut self.catalog, block, rows.start, position)
    }
}

#[inline(always)]
fn write_row(
    catalog: &mut Catalog,
    block: &SequenceData,
    row: usize,
    [x, y, z]: [f64; 3],
) -> Result<()> {
    let [along_x, along_y, along_z] = ArrayId::COORDINATES.map(|id| (id, size_of::<f64>()));
    block.write_own_row(catalog, along_x, row, |to| to.copy_from_slice(&x.to_le_bytes()))?;
    block.write_own_row(catalog, along_y, row, |to| to.copy_from_slice(&y.to_le_bytes()))?;
    block.write_own_row(catalog, along_z, row, |to| to.copy_from_slice(&z.to_le_bytes()))
}

/// Vertices of one block, with the columns of their coordinates and their rows in those.
type StoredRows = (Run, [ColumnId; 3], std::ops::Range<usize>);

impl Transaction {
    /// Adds one vertex, reusing a free handle if there is one.
    pub fn add_vertex(&mut self, position: [f64; 3]) -> Result<Handle> {
        self.apply(|mesh| {
            if let Some((block, vertex)) =
                mesh.sequences.of_mut(Vertex).take_next(Layout::default(), 1)
            {
                mesh.journals.note(Watch::entities(Vertex), vertex);
                return write_row(&mut mesh.catalog, block, block.used() - 1, position)
                    .map(|()| vertex.first());
            }
            let vertex = mesh.allocate_vertices(1)?;
            mesh.write_position(vertex, position)?;
            Ok(vertex.first())
        })
    }

    /// Adds vertices from their x, y and z. They get consecutive handles.
    pub fn add_vertices(&mut self, coordinates: [&[f64]; 3]) -> Result<Run> {
        let count = common_len(coordinates)?;
        if count == 0 {
            return Ok(Run::of(Vertex, 0..0));
        }
        self.apply(|mesh| {
            let vertices = mesh.allocate_vertices(count)?;
            mesh.fill_coordinates(vertices, coordinates).map(|()| vertices)
        })
    }

    /// As [`add_vertices`](Self::add_vertices), but takes the handles of deleted vertices first, so
    /// that columns do not grow while particles come and go. They are in the order of the range.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let store = meshstore::Store::create(folder.path().join("particles.mstore"))?;
    /// let mut tx = store.transaction()?;
    /// let first = tx.add_vertices([&[0.0; 3]; 3])?.first();
    /// tx.delete(&first.into())?;
    /// assert!(tx.add_vertices_in_holes([&[1.0; 2]; 3])?.contains(first));
    /// assert_eq!(tx.coordinates()?[0], [1.0, 0.0, 0.0, 1.0]);
    /// # Ok::<(), meshstore::Error>(())
    /// ```
    pub fn add_vertices_in_holes(&mut self, coordinates: [&[f64]; 3]) -> Result<Range> {
        let count = common_len(coordinates)?;
        self.apply(|mesh| {
            mesh.allocate_in_holes((Vertex, Layout::default()), count, |mesh, vertices, at| {
                mesh.fill_coordinates(vertices, coordinates.map(|axis| &axis[at.clone()]))
            })
        })
    }

    /// Moves one vertex.
    pub fn set_position(&mut self, vertex: Handle, position: [f64; 3]) -> Result<()> {
        columns(&self.catalog, self.locate(vertex)?.0)?;
        self.apply(|mesh| {
            mesh.journals.note(Watch::POSITIONS, vertex.into());
            mesh.write_position(vertex.into(), position)
        })
    }

    fn coordinate_rows(&self, vertices: Rows) -> Result<Option<StoredRows>> {
        let Some(run) = self.resolve(vertices)? else { return Ok(None) };
        let (block, rows) = self.sequences.rows(run)?;
        Ok(Some((run, columns(&self.catalog, block)?, rows)))
    }

    /// Replaces the x, y and z of vertices.
    pub fn write_coordinates(
        &mut self,
        vertices: impl Into<Rows>,
        coordinates: [&[f64]; 3],
    ) -> Result<()> {
        let (given, found) = (common_len(coordinates)?, self.coordinate_rows(vertices.into())?);
        let count = found.as_ref().map_or(0, |(_, _, rows)| rows.len());
        if given != count {
            return Err(Error::invalid(format!(
                "{given} positions were given for {count} vertices"
            )));
        }
        let Some((run, columns, rows)) = found else { return Ok(()) };
        self.apply(|mesh| {
            mesh.journals.note(Watch::POSITIONS, run);
            (0..3).try_for_each(|axis| {
                mesh.catalog.write(columns[axis], rows.start, coordinates[axis])
            })
        })
    }

    /// Moves vertices in place. `update` also gets the mesh, to read anything but these coordinates.
    pub fn update_coordinates<R>(
        &mut self,
        vertices: impl Into<Rows>,
        update: impl FnOnce([&mut [f64]; 3], &Mesh) -> R,
    ) -> Result<R> {
        let Some((run, columns, rows)) = self.coordinate_rows(vertices.into())? else {
            return Ok(update(Default::default(), self));
        };
        self.apply(|mesh| {
            mesh.journals.note(Watch::POSITIONS, run);
            let [mut x, mut y, mut z] =
                per_axis(|axis| mesh.catalog.lend::<f64>(columns[axis], rows.clone()))?;
            let value = update([x.values()?, y.values()?, z.values()?], mesh);
            [x, y, z].into_iter().try_for_each(|loan| mesh.catalog.give_back(loan))?;
            Ok(value)
        })
    }
}

#[derive(Clone, Default)]
struct VertexBlock<'a> {
    indices: std::ops::Range<u64>,
    coordinates: [&'a [f64]; 3],
    lattice: Option<Lattice>,
    holes: Flags<'a>,
}

impl VertexBlock<'_> {
    #[inline]
    fn stored(&self, row: usize) -> Option<[f64; 3]> {
        let [x, y, z] = self.coordinates;
        Some([*x.get(row)?, *y.get(row)?, *z.get(row)?]).filter(|_| !self.holes.get(row))
    }
}

/// The positions of all vertices, stored or implicit, for fast reading in any order.
#[derive(Clone)]
pub struct Positions<'a> {
    /// The block that starts at index 0, which is nearly always the only one.
    first: [&'a [f64]; 3],
    /// A bit for each of its rows, or none if it has no holes.
    holes: Vec<u64>,
    blocks: Vec<VertexBlock<'a>>,
}

impl Positions<'_> {
    /// The position of a vertex, or `None` if the handle names none.
    #[inline]
    pub fn get(&self, vertex: Handle) -> Option<[f64; 3]> {
        self.at(vertex.to_bits().wrapping_sub(Handle::vertex(0).to_bits()))
    }

    /// The position of the vertex at an index, as connectivity gives it.
    #[inline]
    pub fn at(&self, index: u64) -> Option<[f64; 3]> {
        let (row, [x, y, z]) = (index as usize, self.first);
        // Cutting the other two to the length of the first leaves one bounds check in a loop.
        match (x.get(row), y.get(..x.len()), z.get(..x.len())) {
            (Some(&x), Some(y), Some(z)) if self.holes.is_empty() || !is_set(&self.holes, row) => {
                Some([x, y[row], z[row]])
            }
            _ => Self::search(&self.blocks, index),
        }
    }

    #[cold]
    #[inline(never)]
    fn search(blocks: &[VertexBlock<'_>], index: u64) -> Option<[f64; 3]> {
        let block = blocks.get(blocks.partition_point(|block| block.indices.end <= index))?;
        let row = index.checked_sub(block.indices.start)?;
        match &block.lattice {
            Some(lattice) => (!block.holes.get(row as usize)).then(|| lattice.position(row)),
            None => block.stored(row as usize),
        }
    }
}

impl std::fmt::Debug for Positions<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Positions").field("blocks", &self.blocks.len()).finish()
    }
}
