//! The elements of a view as VTK's cell arrays.

use zerocopy::IntoBytes;

use super::attributes::Put;
use super::links::DrawnLinks;
use super::order::{self, Mapping};
use super::planned::in_batches;
use crate::error::{Error, Result};
use crate::formats::output::Output;
use crate::formats::spool::Spool;
use crate::formats::view::{Cells, View, chunks};
use crate::handle::EntityType;
use crate::mesh::ValueType;

/// A block of elements other than polyhedra, and the cell type that it is written as.
pub(crate) struct Typed<'a> {
    pub(crate) block: &'a Cells,
    pub(crate) code: u8,
    pub(crate) mapping: Mapping,
}

impl<'a> Typed<'a> {
    /// Chooses among the types that the format `has`.
    pub(crate) fn new(
        view: &View,
        block: &'a Cells,
        has: fn(u8) -> bool,
        out: &mut Output,
    ) -> Result<Self> {
        let Cells { shape, width, .. } = *block;
        let unknown = || Error::damaged(format!("a {shape} cannot have {width} nodes"));
        let (code, mut mapping) = order::to_vtk(shape, width, has).ok_or_else(unknown)?;
        match mapping.for_old_vtk(code) {
            Some(mirrored) if view.options.knows_vtk => {
                mapping = if view.options.old_prisms { mirrored } else { mapping };
            }
            Some(mirrored) if view.options.old_prisms => {
                out.warn("with --old-prisms, prisms are inside out in VTK 9.7 and later");
                mapping = mirrored;
            }
            Some(_) => out.warn(
                "prisms suit VTK 9.7, and are inside out in earlier versions and in ParaView up \
                 to 6.0; for those, use --old-prisms (old_prisms in Rust and Python)",
            ),
            None => {}
        }
        if shape == EntityType::Knife {
            out.warn("each knife is written as a hex with two corners in one place");
        } else if mapping.width() < width {
            let kept = mapping.width();
            out.warn(format!("the format has no {shape} of {width} nodes, so each keeps {kept}"));
        }
        Ok(Self { block, code, mapping })
    }

    /// The number of point indices.
    pub(crate) fn len(&self) -> u64 {
        self.block.entities.len() * self.mapping.width() as u64
    }

    /// Streams the point indices as integers of this kind.
    pub(crate) fn stream(&self, view: &View, kind: ValueType, put: Put) -> Result<()> {
        let mut listed = Vec::new();
        for chunk in chunks(&self.block.entities, self.block.width) {
            listed.clear();
            self.mapping.apply(&view.connectivity(&chunk)?, &mut listed);
            put_indices(&listed, kind, put)?;
        }
        Ok(())
    }
}

/// The narrowest signed type that holds indices up to `greatest`.
pub(crate) fn index_kind(greatest: u64) -> ValueType {
    if i32::try_from(greatest).is_ok() { ValueType::I32 } else { ValueType::I64 }
}

pub(super) fn put_indices(indices: &[u64], kind: ValueType, put: Put) -> Result<()> {
    indices.chunks(1 << 16).try_for_each(|indices| match kind.size() {
        8 => put(indices.as_bytes()),
        _ => put(indices.iter().map(|&index| index as u32).collect::<Vec<_>>().as_bytes()),
    })
}

/// Cells that each have a length of their own, which is known only once it has been visited.
pub(super) struct Irregular {
    /// The number of point indices that other cells have ahead of these.
    first: u64,
    pub(super) types: Spool<u8>,
    pub(super) points: Spool<u64>,
    pub(super) ends: Spool<u64>,
    /// The face stream of each polyhedron, with every face looking outward.
    pub(super) faces: Spool<u64>,
    pub(super) face_ends: Spool<u64>,
}

impl Irregular {
    /// The polyhedra of a view, and then its links.
    pub(super) fn new(view: &View, links: &DrawnLinks, first: u64, out: &Output) -> Result<Self> {
        let [points, ends, faces, face_ends] = [(); 4].map(|()| out.scratch().spool());
        let mut cells =
            Self { first, types: out.scratch().spool(), points, ends, faces, face_ends };
        for polyhedron in view.cells.of_type(EntityType::Polyhedron).iter() {
            let mut rings = view.outward_faces(polyhedron)?;
            for index in rings.iter_mut().flatten() {
                *index = view.number_of(*index)?;
            }
            cells.faces.push(rings.len() as u64)?;
            for ring in &rings {
                cells.faces.push(ring.len() as u64)?;
                cells.faces.extend(ring)?;
            }
            cells.face_ends.push(cells.faces.len() as u64)?;
            let mut distinct = rings.concat();
            distinct.sort_unstable();
            distinct.dedup();
            cells.push(order::POLYHEDRON, &distinct)?;
        }
        links.add_cells(view, &mut cells)?;
        cells.read().map(|()| cells)
    }

    /// Makes what was pushed ready to be streamed.
    pub(super) fn read(&mut self) -> Result<()> {
        for spool in [&mut self.points, &mut self.ends, &mut self.faces, &mut self.face_ends] {
            spool.read()?;
        }
        self.types.read().map(drop)
    }

    /// The points of each face of each polyhedron.
    pub(super) fn polyhedra(&self) -> impl Iterator<Item = impl Iterator<Item = &[u64]>> {
        let (stream, mut start) = (self.faces.as_read(), 0);
        self.face_ends.as_read().iter().map(move |&end| {
            let mut rest = &stream[std::mem::replace(&mut start, end as usize) + 1..end as usize];
            std::iter::from_fn(move || {
                rest.split_off_first().and_then(|&n| rest.split_off(..n as usize))
            })
        })
    }

    /// The point indices of the cells of `blocks`, and then of these.
    pub(super) fn stream_points(
        &self,
        view: &View,
        blocks: &[Typed],
        kind: ValueType,
        put: Put,
    ) -> Result<()> {
        blocks.iter().try_for_each(|block| block.stream(view, kind, put))?;
        put_indices(self.points.as_read(), kind, put)
    }

    /// Where each cell's indices end.
    pub(super) fn stream_ends(&self, blocks: &[Typed], kind: ValueType, put: Put) -> Result<()> {
        let mut end = 0;
        for block in blocks {
            in_batches(block.block.entities.len(), |count| {
                let next = |_| {
                    end += block.mapping.width() as u64;
                    end
                };
                put_indices(&(0..count).map(next).collect::<Vec<_>>(), kind, put)
            })?;
        }
        put_indices(self.ends.as_read(), kind, put)
    }

    pub(super) fn stream_types(&self, blocks: &[Typed], put: Put) -> Result<()> {
        for Typed { block, code, .. } in blocks {
            in_batches(block.entities.len(), |count| put(&vec![*code; count]))?;
        }
        put(self.types.as_read())
    }

    pub(super) fn push(&mut self, code: u8, points: &[u64]) -> Result<()> {
        self.types.push(code)?;
        self.points.extend(points)?;
        self.ends.push(self.first + self.points.len() as u64)
    }
}
