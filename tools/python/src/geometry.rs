//! Entities, their ids, coordinates and connectivity.

use std::borrow::Cow;

use meshstore::{
    BoxVertices, EntityType, Handle, Mesh, Range, Result, Run, Transaction, Value, VertexIndex,
};
use pyo3::prelude::*;

use crate::arrays::{Array, Input, zeros};
use crate::entities::{Entities, Piece};
use crate::errors::invalid;
use crate::store::View;

/// `width` coordinates from axis `first` on. Rows without a vertex hold what is stored, or zeros.
fn coordinates<'a>(
    mesh: &'a Mesh,
    rows: &Entities,
    first: usize,
    width: usize,
) -> Result<Cow<'a, [f64]>> {
    if let Some(piece) = rows.whole(mesh).filter(|piece| width == 1 && !piece.block.is_implicit()) {
        return Ok(mesh.coordinates_of(piece.run)?[first].into());
    }
    let mut all = zeros(rows.count(), width)?;
    for Piece { block, run, position } in rows.pieces(mesh) {
        let to = all[position * width..].chunks_exact_mut(width);
        if block.is_implicit() {
            let from = mesh.gather_positions(&run.into())?;
            to.zip(from).for_each(|(to, from)| to.copy_from_slice(&from[first..][..width]));
        } else {
            let axes = mesh.coordinates_of(run)?;
            for (to, row) in to.zip(0..run.len() as usize) {
                to.iter_mut().zip(&axes[first..]).for_each(|(to, axis)| *to = axis[row]);
            }
        }
    }
    Ok(all.into())
}

fn connectivity<'a, I>(mesh: &'a Mesh, rows: &Entities, width: usize) -> Result<Cow<'a, [I]>>
where
    I: VertexIndex + Value + TryFrom<u64>,
{
    let is_stored = |piece: &Piece<'_>| {
        !piece.block.is_implicit() && piece.block.index_bytes() == size_of::<I>()
    };
    if let Some(piece) = rows.whole(mesh).filter(is_stored) {
        return Ok(mesh.connectivity(piece.run)?.into());
    }
    let mut all = zeros(rows.count(), width)?;
    for piece in rows.pieces(mesh) {
        if piece.block.width() != width {
            return Err(invalid("these elements differ in their number of nodes"));
        }
        let to = &mut all[piece.position * width..][..piece.run.len() as usize * width];
        if is_stored(&piece) {
            to.copy_from_slice(mesh.connectivity(piece.run)?);
            continue;
        }
        for (to, index) in to.iter_mut().zip(mesh.gather_connectivity(&piece.run.into())?) {
            *to = I::try_from(index).map_err(|_| invalid("an index needs more than 32 bits"))?;
        }
    }
    Ok(all.into())
}

/// One past the greatest index of a vertex.
fn vertex_end(mesh: &Mesh) -> u64 {
    mesh.blocks(EntityType::Vertex).last().map_or(0, |block| block.handles().indices().end)
}

fn add_elements<I: VertexIndex>(
    tx: &mut Transaction,
    shape: EntityType,
    width: usize,
    indices: &[I],
    (sides, in_holes): (bool, bool),
) -> Result<Entities> {
    Ok(match (sides, in_holes) {
        (true, true) => return Err(invalid("only cells can be added in holes, and not sides")),
        (true, false) => Entities::from_iter([tx.add_sides(shape, width, indices)?]),
        (false, true) => tx.add_elements_in_holes(shape, width, indices)?.into(),
        (false, false) => Entities::from_iter([tx.add_elements(shape, width, indices)?]),
    })
}

pub fn axes(values: &Input) -> Result<[&[f64]; 3]> {
    let values = values.values()?;
    let (x, rest) = values.split_at(values.len() / 3);
    let (y, z) = rest.split_at(x.len());
    Ok([x, y, z])
}

#[pymethods]
impl View {
    fn count(&self, py: Python<'_>, entity_type: &str) -> PyResult<u64> {
        self.read(py, |mesh| Ok(mesh.count(entity_type.parse()?)))
    }

    fn entities(&self, py: Python<'_>, entity_type: &str) -> PyResult<Entities> {
        self.read(py, |mesh| mesh.entities(entity_type.parse()?).map(Entities::from))
    }

    fn cells(&self, py: Python<'_>) -> PyResult<Entities> {
        self.read(py, |mesh| mesh.cells().map(Entities::from))
    }

    /// A row for each vertex index, whether or not a vertex has it.
    fn vertex_rows(&self, py: Python<'_>) -> PyResult<Entities> {
        self.read(py, |mesh| {
            Ok(Entities::from_iter([Run::of(EntityType::Vertex, 0..vertex_end(mesh))]))
        })
    }

    /// 1 for each handle that names an entity, and 0 for any other.
    fn contains(&self, py: Python<'_>, entities: &Entities) -> PyResult<Array> {
        self.read(py, |mesh| {
            let flags = entities.each()?.map(|entity| mesh.contains(entity).map(u8::from));
            flags.collect::<Result<Vec<_>>>().map(Array::from)
        })
    }

    /// The entities, the width and whether they are sides, for each block of a type.
    fn blocks(&self, py: Python<'_>, entity_type: &str) -> PyResult<Vec<(Entities, usize, bool)>> {
        self.read(py, |mesh| {
            let blocks = mesh.blocks(entity_type.parse()?).filter(|block| block.count() > 0);
            blocks
                .map(|block| Ok((block.entities()?.into(), block.width(), block.is_side())))
                .collect()
        })
    }

    /// The distinct widths of elements that must exist, and whether their indices need 64 bits.
    fn widths(&self, py: Python<'_>, elements: &Entities) -> PyResult<(Vec<usize>, bool)> {
        self.read(py, |mesh| {
            let (mut widths, mut wide) = (Vec::new(), vertex_end(mesh) > 1 << 32);
            for Piece { block, run, .. } in elements.pieces(mesh) {
                if !run.entity_type().is_element() {
                    return Err(invalid(format!("{} is not an element", run.first())));
                }
                wide |= block.index_bytes() == 8;
                widths.extend(Some(block.width()).filter(|width| !widths.contains(width)));
            }
            Ok((widths, wide))
        })
    }

    fn expect(&self, py: Python<'_>, entities: &Entities) -> PyResult<()> {
        self.read(py, |mesh| entities.expect_in(mesh))
    }

    /// One axis, or all three row by row.
    fn coordinates(&self, py: Python<'_>, rows: &Entities, axis: Option<u8>) -> PyResult<Array> {
        let (first, width) = axis.map_or((0, 3), |axis| (usize::from(axis.min(2)), 1));
        self.read(py, |mesh| self.array(mesh, |mesh| coordinates(mesh, rows, first, width)))
    }

    fn connectivity(
        &self,
        py: Python<'_>,
        rows: &Entities,
        width: usize,
        wide: bool,
    ) -> PyResult<Array> {
        self.read(py, |mesh| match wide {
            true => self.array(mesh, |mesh| connectivity::<u64>(mesh, rows, width)),
            false => self.array(mesh, |mesh| connectivity::<u32>(mesh, rows, width)),
        })
    }

    /// `values` has all x, then all y, then all z.
    fn add_vertices(&self, py: Python<'_>, values: Input, in_holes: bool) -> PyResult<Entities> {
        self.edit(py, |tx| match in_holes {
            true => tx.add_vertices_in_holes(axes(&values)?).map(Entities::from),
            false => Ok(Entities::from_iter([tx.add_vertices(axes(&values)?)?])),
        })
    }

    fn write_coordinates(&self, py: Python<'_>, rows: &Entities, values: Input) -> PyResult<()> {
        self.edit(py, |tx| {
            let axes = axes(&values)?;
            if axes[0].len() as u64 != rows.count() {
                return Err(invalid("expected one position for each vertex"));
            }
            // Implicit coordinates are refused, so they go first, while nothing has changed.
            let mut pieces =
                Vec::from_iter(rows.pieces(tx).map(|p| (p.block.is_implicit(), p.run, p.position)));
            pieces.sort_by_key(|&(implicit, ..)| !implicit);
            pieces.into_iter().try_for_each(|(_, run, position)| {
                tx.write_coordinates(run, axes.map(|axis| &axis[position..][..run.len() as usize]))
            })
        })
    }

    fn add_elements(
        &self,
        py: Python<'_>,
        shape: &str,
        width: usize,
        indices: Input,
        sides: bool,
        in_holes: bool,
    ) -> PyResult<Entities> {
        let how = (sides, in_holes);
        self.edit(py, |tx| match indices.values::<u32>() {
            Ok(narrow) => add_elements(tx, shape.parse()?, width, narrow, how),
            Err(_) => add_elements::<u64>(tx, shape.parse()?, width, indices.values()?, how),
        })
    }

    fn set_nodes(&self, py: Python<'_>, elements: &Entities, nodes: &Entities) -> PyResult<()> {
        self.edit(py, |tx| {
            nodes.expect_in(tx)?;
            let nodes: Vec<Handle> = nodes.iter().collect();
            let width = nodes.len() / (elements.count() as usize).max(1);
            let mut rows = elements.iter().zip(nodes.chunks(width.max(1)));
            rows.try_for_each(|(element, nodes)| tx.set_nodes(element, nodes))
        })
    }

    fn add_box(
        &self,
        py: Python<'_>,
        cells: Vec<u64>,
        periodic: Vec<bool>,
        origin: [f64; 3],
        spacing: [f64; 3],
    ) -> PyResult<()> {
        self.edit(py, |tx| {
            tx.add_box(&cells, &periodic, BoxVertices::Uniform { origin, spacing }).map(drop)
        })
    }

    fn delete(&self, py: Python<'_>, entities: &Entities) -> PyResult<()> {
        self.edit(py, |tx| tx.delete(&entities.range()))
    }

    fn merge_vertices(&self, py: Python<'_>, vertices: &Entities, tolerance: f64) -> PyResult<u64> {
        self.edit(py, |tx| tx.merge_vertices(&vertices.range(), tolerance))
    }

    fn ids(&self, py: Python<'_>, entities: &Entities) -> PyResult<Array> {
        self.read(py, |mesh| {
            let parts = entities.runs().iter().map(|&run| mesh.ids().gather(&Range::from(run)));
            Ok(parts.collect::<Result<Vec<_>>>()?.concat().into())
        })
    }

    fn set_ids(&self, py: Python<'_>, entities: &Entities, ids: Input) -> PyResult<()> {
        self.edit(py, |tx| tx.ids_mut().scatter(&entities.sorted()?, ids.values()?))
    }

    /// The first entity with each id, or 0.
    fn find_ids(&self, py: Python<'_>, entity_type: &str, ids: Input) -> PyResult<Array> {
        self.read(py, |mesh| {
            let entity_type = entity_type.parse()?;
            let found =
                ids.values()?.iter().map(|&id| Ok(mesh.ids().find(entity_type, id)?.first()));
            found.collect::<Result<Vec<_>>>().map(Array::of_handles)
        })
    }
}
