//! Elements: making them, and reading and changing their connectivity.
//!
//! Connectivity holds vertex indices, as `u32` while all vertices fit and `u64` from then on. That
//! of a polyhedron holds the bits of its faces' handles.

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::block::NOT_ONE_SLICE;
use super::journal::Watch;
use super::{Block, Mesh, Rows, Transaction};
use crate::error::{Error, ErrorKind, Result};
use crate::handle::EntityType::{self, Polyhedron, Vertex};
use crate::handle::{Handle, Range, Run};
use crate::sequence::{Array, ArrayId, Filler, Lattice, Layout, Part, SequenceData};
use crate::storage::reserved;

mod sealed {
    pub trait Sealed {}
    impl Sealed for u32 {}
    impl Sealed for u64 {}
}

/// A type that connectivity is held in: `u32` or `u64`.
pub trait VertexIndex:
    sealed::Sealed + Copy + Ord + Into<u64> + Send + Sync + FromBytes + IntoBytes + Immutable + 'static
{
}
impl VertexIndex for u32 {}
impl VertexIndex for u64 {}

#[inline]
fn array(layout: Layout) -> Array<'static> {
    Array::plain(ArrayId::CONNECTIVITY, (layout.width * layout.index_bytes) as usize)
}

fn expect_element(handle: Handle) -> Result<()> {
    if !handle.entity_type().is_element() {
        return Err(Error::invalid(format!(
            "{handle} is not an element, so it has no connectivity"
        ))
        .about(handle));
    }
    Ok(())
}

fn expect_stored(block: &SequenceData) -> Result<()> {
    expect_element(block.handles().first())?;
    if block.lattice().is_some() {
        return Err(Error::invalid(
            "the connectivity of a structured box is implicit: it has no slice and cannot change",
        )
        .with_remedy(NOT_ONE_SLICE));
    }
    Ok(())
}

fn expect_width(shape: EntityType, width: usize) -> Result<()> {
    // The usual case is settled without the search for higher orders.
    if (shape.corner_count() == Some(width) && shape != Vertex) || shape.accepts_width(width) {
        return Ok(());
    }
    Err(Error::invalid(match shape {
        Polyhedron => format!("a polyhedron cannot have {width} faces"),
        _ if shape.is_element() => format!("a {shape} cannot have {width} nodes"),
        _ => format!("a {shape} is not an element"),
    }))
}

#[derive(Clone, Copy)]
enum Indices<'a> {
    Narrow(&'a [u32]),
    Wide(&'a [u64]),
    Implicit(&'a Lattice, u64),
}

/// Reads the connectivity of some rows of a block, however it is held.
#[derive(Clone, Copy)]
pub(crate) struct ElementReader<'a> {
    width: usize,
    indices: Indices<'a>,
}

impl ElementReader<'_> {
    /// Fills `nodes`, which may be shorter than the width, from the `row`th of the reader's rows.
    #[inline]
    pub fn read(&self, row: usize, nodes: &mut [u64]) {
        fn widen<I: VertexIndex>(from: &[I], start: usize, to: &mut [u64]) {
            let from = from.get(start..).unwrap_or_default();
            // Eight corners at once, as for a hex, need no loop.
            match (from.first_chunk::<8>(), to) {
                (Some(from), to) if to.len() == 8 => to.copy_from_slice(&from.map(Into::into)),
                (_, to) => to.iter_mut().zip(from).for_each(|(to, &from)| *to = from.into()),
            }
        }
        match self.indices {
            Indices::Narrow(indices) => widen(indices, row * self.width, nodes),
            Indices::Wide(indices) => widen(indices, row * self.width, nodes),
            Indices::Implicit(lattice, first) => {
                widen(&lattice.corners(first + row as u64), 0, nodes)
            }
        }
    }
}

impl<'a> Block<'a> {
    /// Checks the connectivity of these rows, to read it in any order.
    #[inline]
    pub(crate) fn element_reader(&self, rows: std::ops::Range<usize>) -> Result<ElementReader<'a>> {
        let indices = match (self.data.lattice(), self.index_bytes()) {
            (Some(lattice), _) => Indices::Implicit(lattice, rows.start as u64),
            (None, 4) => Indices::Narrow(self.stored(rows)?),
            (None, _) => Indices::Wide(self.stored(rows)?),
        };
        Ok(ElementReader { width: self.width(), indices })
    }

    #[inline]
    fn stored<I: VertexIndex>(&self, rows: std::ops::Range<usize>) -> Result<&'a [I]> {
        let (catalog, width) = (&self.mesh.catalog, self.width());
        let column = self.data.own_column(catalog, ArrayId::CONNECTIVITY)?;
        let indices = catalog.read(column, rows.start * width..rows.end * width);
        indices.map_err(|error| error.within(format_args!("{} connectivity", self.entity_type())))
    }

    /// Visits each element, in order, with its vertex indices or the bits of its faces.
    #[inline]
    pub(crate) fn for_each_element(
        &self,
        mut visit: impl FnMut(Handle, &[u64]) -> Result<()>,
    ) -> Result<()> {
        let (reader, mut nodes) =
            (self.element_reader(0..self.data.used())?, vec![0; self.width()]);
        for handle in self.data.sequences(&self.mesh.catalog)?.flat_map(Run::iter) {
            reader.read((handle.index() - self.data.start()) as usize, &mut nodes);
            visit(handle, &nodes)?;
        }
        Ok(())
    }
}

/// Takes the connectivity of new elements in pieces. See [`Mesh::allocate_elements`].
pub(crate) struct ConnectivityFiller {
    filler: Filler,
    index_bytes: usize,
}

impl ConnectivityFiller {
    /// The indices must be those of live vertices; this does not check them.
    pub fn write<I: VertexIndex>(&mut self, mesh: &mut Mesh, indices: &[I]) -> Result<()> {
        if size_of::<I>() == self.index_bytes {
            return self.filler.write(&mut mesh.catalog, indices);
        }
        indices.chunks(1 << 18).try_for_each(|piece| {
            let wide = piece.iter().map(|&index| index.into());
            match self.index_bytes {
                4 => self
                    .filler
                    .write(&mut mesh.catalog, &Vec::from_iter(wide.map(|index| index as u32))),
                _ => self.filler.write(&mut mesh.catalog, &Vec::from_iter(wide)),
            }
        })
    }

    pub fn finish(self, mesh: &mut Mesh) -> Result<()> {
        self.filler.finish(&mut mesh.catalog)
    }
}

impl Mesh {
    /// The vertex indices of elements, one after another. They index the coordinate slices.
    ///
    /// `I` must be the stored type, which is `u32` unless the mesh had over 2³² vertices when the
    /// elements were made. For polyhedra it is `u64`, and the values are the bits of face handles.
    pub fn connectivity<I: VertexIndex>(&self, elements: impl Into<Rows>) -> Result<&[I]> {
        let Some(run) = self.resolve(elements.into())? else { return Ok(&[]) };
        let (data, rows) = self.sequences.rows(run)?;
        let block = Block::new(self, data);
        expect_stored(data)?;
        if block.index_bytes() != size_of::<I>() {
            let cause = format!(
                "{} connectivity is stored as u{}",
                run.entity_type(),
                8 * block.index_bytes()
            );
            return Err(Error::new(ErrorKind::TypeMismatch, cause)
                .with_remedy("ask for that type, or use `gather_connectivity`"));
        }
        block.stored(rows)
    }

    /// The vertices of one element, or the faces of a polyhedron.
    pub fn nodes(&self, element: Handle) -> Result<Vec<Handle>> {
        expect_element(element)?;
        let (data, row) = self.locate(element)?;
        let block = Block::new(self, data);
        let mut nodes = vec![0; block.width()];
        block.element_reader(row..row + 1)?.read(0, &mut nodes);
        let as_handle = |node| match element.entity_type() {
            Polyhedron => Handle::from_bits(node)
                .filter(|face| face.entity_type().dimension() == Some(2))
                .ok_or_else(|| Error::damaged(format!("{element} lists a face that is none"))),
            _ => Ok(Handle::vertex(node)),
        };
        nodes.into_iter().map(as_handle).collect()
    }

    /// The vertex indices of the corners of an element other than a polyhedron.
    pub(crate) fn corner_indices(&self, element: Handle) -> Result<Vec<u64>> {
        let corners = element.entity_type().corner_count().unwrap_or(usize::MAX);
        Ok(self.nodes(element)?.into_iter().take(corners).map(Handle::index).collect())
    }

    /// A copy of the connectivity of any elements, in handle order, each as wide as its block.
    pub fn gather_connectivity(&self, elements: &Range) -> Result<Vec<u64>> {
        elements.runs().iter().try_for_each(|run| expect_element(run.first()))?;
        self.expect_all(elements)?;
        let pieces = elements.runs().iter().flat_map(|&run| self.sequences.split(run));
        let pieces: Vec<_> = pieces.collect::<Result<_>>()?;
        let sizes =
            pieces.iter().map(|(data, rows)| rows.len() as u64 * u64::from(data.layout().width));
        let mut gathered = reserved(sizes.fold(0, u64::saturating_add))?;
        for (data, rows) in pieces {
            let (block, start) = (Block::new(self, data), gathered.len());
            gathered.resize(start + rows.len() * block.width(), 0);
            let reader = block.element_reader(rows)?;
            gathered[start..]
                .chunks_mut(block.width())
                .enumerate()
                .for_each(|(row, to)| reader.read(row, to));
        }
        Ok(gathered)
    }

    #[inline]
    fn element_layout(&self, shape: EntityType, width: usize, class: u64) -> Layout {
        let narrow = shape != Polyhedron && self.sequences.of(Vertex).index_end() <= 1 << 32;
        Layout { class, width: width as u32, index_bytes: if narrow { 4 } else { 8 } }
    }

    /// Gives out `count` handles, at least one, whose connectivity the caller must write. `class`
    /// is zero or [`Layout::SIDE`].
    pub(crate) fn allocate_elements(
        &mut self,
        shape: EntityType,
        width: usize,
        class: u64,
        count: usize,
    ) -> Result<(Run, ConnectivityFiller)> {
        expect_width(shape, width)?;
        let layout = self.element_layout(shape, width, class);
        let elements = self.allocate(shape, layout, count, count)?;
        Ok((elements, self.connectivity_filler(elements)?))
    }

    fn connectivity_filler(&mut self, elements: Run) -> Result<ConnectivityFiller> {
        let (block, rows) = self.sequences.rows(elements)?;
        let filler = block.filler(&mut self.catalog, &array(block.layout()), rows)?;
        Ok(ConnectivityFiller { filler, index_bytes: block.layout().index_bytes as usize })
    }

    /// Refuses anything but live vertices, or live faces for a polyhedron.
    #[inline]
    fn expect_nodes(&self, shape: EntityType, nodes: &[Handle]) -> Result<()> {
        let solid =
            self.sequences.of(Vertex).blocks().first().filter(|block| block.hole_count() == 0);
        if shape != Polyhedron
            && solid
                .map(SequenceData::handles)
                .is_some_and(|solid| nodes.iter().all(|&node| solid.contains(node)))
        {
            return Ok(());
        }
        let (dimension, wanted) = if shape == Polyhedron { (2, "faces") } else { (0, "vertices") };
        nodes.iter().try_for_each(|&node| {
            if node.entity_type().dimension() != Some(dimension) {
                return Err(Error::invalid(format!(
                    "a {shape} lists {wanted}, and {node} is not one"
                ))
                .about(node));
            }
            self.locate(node).map(drop)
        })
    }

    #[inline]
    fn write_nodes(&mut self, element: Run, nodes: &[Handle]) -> Result<()> {
        let (block, rows) = self.sequences.rows(element)?;
        let Array { id, stride, .. } = array(block.layout());
        block.write_own_row(&mut self.catalog, (id, stride), rows.start, |to| {
            if block.layout().index_bytes == 4 {
                let to = to.as_chunks_mut().0.iter_mut();
                to.zip(nodes).for_each(|(to, node)| *to = (node.index() as u32).to_le_bytes());
            } else {
                let stored = if element.entity_type() == Polyhedron {
                    Handle::to_bits
                } else {
                    Handle::index
                };
                let to = to.as_chunks_mut().0.iter_mut();
                to.zip(nodes).for_each(|(to, &node)| *to = stored(node).to_le_bytes());
            }
        })
    }

    /// Rewrites the block of an element with `u64` indices.
    fn widen(&mut self, element: Handle) -> Result<()> {
        let (block, _) = self.sequences.expect(&self.catalog, element)?;
        let (layout, start) = (Layout { index_bytes: 8, ..block.layout() }, block.start());
        let narrow: &[u32] = Block::new(self, block).stored(0..block.used())?;
        let mut wide = reserved::<u64>(narrow.len() as u64)?;
        wide.extend(narrow.iter().map(|&index| u64::from(index)));
        let key = block.key(ArrayId::CONNECTIVITY, Part::Rows);
        self.catalog.put(&key, &wide[..])?;
        self.catalog.grow(self.catalog.column(&key)?, block.capacity() * array(layout).stride)?;
        self.sequences.of_mut(element.entity_type()).set_layout(start, layout);
        Ok(())
    }
}

impl Transaction {
    /// Adds one element from its vertices, or a polyhedron from its faces. Corners come first,
    /// then any nodes on edges, on faces and inside.
    pub fn add_element(&mut self, shape: EntityType, nodes: &[Handle]) -> Result<Handle> {
        expect_width(shape, nodes.len())?;
        self.expect_nodes(shape, nodes)?;
        self.apply(|mesh| {
            let element = mesh.allocate(shape, mesh.element_layout(shape, nodes.len(), 0), 1, 1)?;
            mesh.write_nodes(element, nodes)?;
            Ok(element.first())
        })
    }

    /// Adds elements of `width` nodes each from their vertex indices, or polyhedra of `width` faces
    /// from the bits of their handles. They get consecutive handles.
    pub fn add_elements<I: VertexIndex>(
        &mut self,
        shape: EntityType,
        width: usize,
        connectivity: &[I],
    ) -> Result<Run> {
        self.add_of_class(shape, width, 0, connectivity)
    }

    /// As [`add_elements`](Self::add_elements), for edges or faces that only bound other elements.
    /// They are real entities, but are not counted or exported as cells.
    pub fn add_sides<I: VertexIndex>(
        &mut self,
        shape: EntityType,
        width: usize,
        connectivity: &[I],
    ) -> Result<Run> {
        if shape.dimension() == Some(3) {
            return Err(Error::invalid(format!("a {shape} cannot be the side of anything")));
        }
        self.add_of_class(shape, width, Layout::SIDE, connectivity)
    }

    /// As [`add_elements`](Self::add_elements), but takes the handles of deleted elements first.
    /// They are in the order of the range.
    pub fn add_elements_in_holes<I: VertexIndex>(
        &mut self,
        shape: EntityType,
        width: usize,
        connectivity: &[I],
    ) -> Result<Range> {
        self.expect_connectivity(shape, width, connectivity)?;
        self.apply(|mesh| {
            let kind = (shape, mesh.element_layout(shape, width, 0));
            mesh.allocate_in_holes(kind, connectivity.len() / width, |mesh, elements, at| {
                let mut filler = mesh.connectivity_filler(elements)?;
                filler.write(mesh, &connectivity[at.start * width..at.end * width])?;
                filler.finish(mesh)
            })
        })
    }

    fn expect_connectivity<I: VertexIndex>(
        &self,
        shape: EntityType,
        width: usize,
        indices: &[I],
    ) -> Result<()> {
        expect_width(shape, width)?;
        if !indices.len().is_multiple_of(width) {
            return Err(Error::invalid(format!(
                "{} indices do not make whole elements of {width}",
                indices.len()
            )));
        }
        if shape == Polyhedron {
            for &bits in indices {
                let not_a_handle = || {
                    Error::invalid(format!(
                        "a polyhedron lists face handles, and {} is none",
                        bits.into()
                    ))
                };
                self.expect_nodes(
                    shape,
                    &[Handle::from_bits(bits.into()).ok_or_else(not_a_handle)?],
                )?;
            }
        } else {
            self.liveness(Vertex)?.expect_all(indices)?;
        }
        Ok(())
    }

    fn add_of_class<I: VertexIndex>(
        &mut self,
        shape: EntityType,
        width: usize,
        class: u64,
        indices: &[I],
    ) -> Result<Run> {
        self.expect_connectivity(shape, width, indices)?;
        if indices.is_empty() {
            return Ok(Run::of(shape, 0..0));
        }
        self.apply(|mesh| {
            let (elements, mut filler) =
                mesh.allocate_elements(shape, width, class, indices.len() / width)?;
            filler.write(mesh, indices)?;
            filler.finish(mesh)?;
            Ok(elements)
        })
    }

    /// Gives an element other vertices, or a polyhedron other faces, as many as it has.
    pub fn set_nodes(&mut self, element: Handle, nodes: &[Handle]) -> Result<()> {
        let (block, _) = self.locate(element)?;
        expect_stored(block)?;
        let Layout { width, index_bytes, .. } = block.layout();
        if nodes.len() != width as usize {
            let cause = format!("{element} lists {width} nodes, and {} were given", nodes.len());
            return Err(Error::invalid(cause).about(element));
        }
        self.expect_nodes(element.entity_type(), nodes)?;
        self.apply(|mesh| {
            if index_bytes == 4 && nodes.iter().any(|node| node.index() >= 1 << 32) {
                mesh.widen(element)?;
            }
            mesh.journals.note(Watch::entities(element.entity_type()), element.into());
            mesh.write_nodes(element.into(), nodes)
        })
    }
}
