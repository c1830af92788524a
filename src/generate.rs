//! Simple meshes, made instead of read.

use crate::capacity::expect_disk;
use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle, Run};
use crate::mesh::{BoxVertices, StructuredBox, Transaction};
use crate::sequence::Lattice;

/// Values made and written at a time, so that a box of any size needs little memory.
const PIECE: u64 = 1 << 15;

fn pieces(count: u64) -> impl Iterator<Item = std::ops::Range<u64>> {
    (0..count).step_by(PIECE as usize).map(move |start| start..count.min(start + PIECE))
}

/// Fills the unit cube with unstructured hexes, so many along x, y and z. Gives the hexes.
pub fn hex_box(tx: &mut Transaction, cells: [u64; 3]) -> Result<Run> {
    let vertices = cells.map(|count| count.saturating_add(1));
    let mut lattice =
        Lattice { vertices, cells, first_vertex: 0, origin: [0.0; 3], spacing: [0.0; 3] };
    if cells.contains(&0) || lattice.vertex_count() >= Handle::INDEX_LIMIT {
        return Err(Error::invalid(
            "a box needs at least one cell along each axis, and fewer than 2^48 in all",
        ));
    }
    let bytes = 24 * lattice.vertex_count() + 32 * lattice.cell_count();
    expect_disk("an unstructured box of this size", tx.catalog.path(), bytes)
        .map_err(|error| error.with_remedy("a structured box takes no space"))?;
    tx.apply(|mesh| {
        let vertices = mesh.allocate_vertices(lattice.vertex_count() as usize)?;
        lattice.first_vertex = vertices.first().index();
        for (axis, count) in cells.into_iter().enumerate() {
            let mut filler = mesh.coordinate_filler(vertices, axis)?;
            for piece in pieces(vertices.len()) {
                let along =
                    piece.map(|vertex| lattice.vertex_ijk(vertex)[axis] as f64 / count as f64);
                filler.write(&mut mesh.catalog, &Vec::from_iter(along))?;
            }
            filler.finish(&mut mesh.catalog)?;
        }
        let (hexes, mut filler) =
            mesh.allocate_elements(EntityType::Hex, 8, 0, lattice.cell_count() as usize)?;
        for piece in pieces(hexes.len()) {
            filler.write(
                mesh,
                Vec::from_iter(piece.map(|cell| lattice.corners(cell))).as_flattened(),
            )?;
        }
        filler.finish(mesh)?;
        Ok(hexes)
    })
}

/// Fills the unit cube with a structured box, which takes no space however large it is.
pub fn structured_box(tx: &mut Transaction, cells: [u64; 3]) -> Result<StructuredBox> {
    let spacing = cells.map(|count| 1.0 / count as f64);
    tx.add_box(&cells, &[], BoxVertices::Uniform { origin: [0.0; 3], spacing })
}
