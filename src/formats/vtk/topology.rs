//! The elements of a view as VTK's cell arrays.

use zerocopy::IntoBytes;

use super::attributes::Put;
use super::order::{self, Mapping};
use crate::error::{Error, Result};
use crate::formats::builder::Kind;
use crate::formats::output::Output;
use crate::formats::spool::Spool;
use crate::formats::view::{Cells, View, chunks};
use crate::handle::EntityType;

/// A block of elements other than polyhedra, and the cell type that it is written as.
pub(crate) struct Typed<'a> {
    pub(crate) block: &'a Cells,
    pub(crate) code: u8,
    pub(crate) mapping: Mapping,
}

impl<'a> Typed<'a> {
    /// Chooses among the types that the format `has`.
    pub(crate) fn new(block: &'a Cells, has: fn(u8) -> bool, out: &mut Output) -> Result<Self> {
        let Cells { shape, width, .. } = *block;
        let unknown = || Error::damaged(format!("a {shape} cannot have {width} nodes"));
        let (code, mapping) = order::to_vtk(shape, width, has).ok_or_else(unknown)?;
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
    pub(crate) fn stream(&self, view: &View, kind: Kind, put: Put) -> Result<()> {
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
pub(crate) fn index_kind(greatest: u64) -> Kind {
    if i32::try_from(greatest).is_ok() { Kind::I32 } else { Kind::I64 }
}

pub(super) fn put_indices(indices: &[u64], kind: Kind, put: Put) -> Result<()> {
    indices.chunks(1 << 16).try_for_each(|indices| match kind.size() {
        8 => put(indices.as_bytes()),
        _ => put(indices.iter().map(|&index| index as u32).collect::<Vec<_>>().as_bytes()),
    })
}

/// The polyhedra of a view. The lengths of their arrays are known only once all have been visited.
pub(super) struct Polyhedra {
    /// The distinct corners of each, and where those end.
    pub(super) corners: [Spool<u64>; 2],
    /// The face stream of each, with every face looking outward, and where that ends.
    pub(super) faces: [Spool<u64>; 2],
}

impl Polyhedra {
    /// `first` is the number of point indices that other cells have ahead of these.
    pub(super) fn new(view: &View, first: u64, out: &Output) -> Result<Self> {
        let [mut corners, mut faces] = [(); 2].map(|()| [(); 2].map(|()| out.scratch().spool()));
        for polyhedron in view.cells.of_type(EntityType::Polyhedron).iter() {
            let mut rings = view.outward_faces(polyhedron)?;
            for index in rings.iter_mut().flatten() {
                *index = view.number_of(*index)?;
            }
            faces[0].push(rings.len() as u64)?;
            for ring in &rings {
                faces[0].push(ring.len() as u64)?;
                faces[0].extend(ring)?;
            }
            let mut distinct = rings.concat();
            distinct.sort_unstable();
            distinct.dedup();
            corners[0].extend(&distinct)?;
            for ([items, ends], first) in [(&mut corners, first), (&mut faces, 0)] {
                ends.push(first + items.len() as u64)?;
            }
        }
        corners.iter_mut().chain(&mut faces).try_for_each(|spool| spool.read().map(drop))?;
        Ok(Self { corners, faces })
    }
}
