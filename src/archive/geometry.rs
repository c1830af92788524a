//! Where a field's rows lie in space, which is what its values are predicted from.
//!
//! A *geometry* is a manifest of just the vertices and elements of some state. It need not be the
//! field's own: a mesh that moves keeps its neighbours, so one geometry serves many checkpoints, and
//! even the coordinates are then predicted as a field over it.

use super::manifest::Entries;
use super::records::Address;
use super::wire::{malformed, wire};
use crate::error::Result;
use crate::handle::{EntityType, Handle};
use crate::mesh::{Block, Mesh};
use crate::sequence::ArrayId;
use crate::topology::measure::{Point, add};

/// The rows of a span.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Site {
    pub rows: usize,
    /// A geometry, and the handle in it of the first row. Without one, the rows lie along a line.
    pub place: Option<(Address, u64)>,
}
wire!(Site { rows, place });

impl Site {
    pub fn line(self) -> Vec<Point> {
        (0..self.rows).map(|row| [row as f64, 0.0, 0.0]).collect()
    }

    /// The position of each vertex, or the mean of each element's corners. A hole is at the origin.
    pub fn points(self, mesh: &Mesh, first: u64) -> Result<Vec<Point>> {
        let first =
            Handle::from_bits(first).filter(|first| first.entity_type().dimension().is_some());
        let first = first.ok_or_else(|| malformed("span"))?;
        let position = |index: u64| {
            let vertex = Handle::vertex(index.min(Handle::INDEX_LIMIT - 1));
            if mesh.contains(vertex)? { mesh.position(vertex) } else { Ok([0.0; 3]) }
        };
        let (shape, mut corners) = (first.entity_type(), Vec::new());
        let point = |row: u64| {
            let entity = Handle::new(shape, (first.index() + row).min(Handle::INDEX_LIMIT - 1));
            corners.clear();
            match (shape, mesh.sequences.find(&mesh.catalog, entity)?) {
                (_, None) => return Ok([0.0; 3]),
                (EntityType::Vertex, _) => return mesh.position(entity),
                (EntityType::Polyhedron, _) => {
                    for face in mesh.nodes(entity)? {
                        corners.extend(mesh.corner_indices(face)?);
                    }
                }
                (_, Some((data, row))) => {
                    let block = Block::new(mesh, data);
                    corners.resize(shape.corner_count().unwrap_or(block.width()), 0);
                    block.element_reader(row..row + 1)?.read(0, &mut corners);
                }
            }
            let sum = corners
                .iter()
                .try_fold([0.0; 3], |sum, &corner| position(corner).map(|at| add(sum, at)))?;
            Ok(sum.map(|along| along / corners.len() as f64))
        };
        (0..self.rows as u64).map(point).collect()
    }
}

/// What a key is to a geometry. See format-spec/mesh.md for the keys.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Block,
    Holes,
    Coordinates,
    Connectivity,
}

impl Role {
    pub fn of(key: &[u8]) -> Option<Self> {
        let shape =
            EntityType::from_code(*key.get(1)?).filter(|shape| shape.dimension().is_some())?;
        let array = || key.get(10..)?.first_chunk().map(|id| ArrayId(u64::from_be_bytes(*id)));
        match key[0] {
            b'B' => Some(Self::Block),
            b'C' => match array()? {
                ArrayId::HOLES => Some(Self::Holes),
                ArrayId::CONNECTIVITY if shape.is_element() => Some(Self::Connectivity),
                array => ArrayId::COORDINATES.contains(&array).then_some(Self::Coordinates),
            },
            _ => None,
        }
    }
}

/// Whether two states have the same rows with the same connectivity, though they may have moved or
/// lost some entities.
pub(super) fn have_same_rows(a: &Entries, b: &Entries) -> bool {
    let outline = |entries| {
        let entries: &Entries = entries;
        entries.iter().filter_map(|(key, entry)| match Role::of(key)? {
            Role::Block => Some((key, entry.bytes.get(8..16), &[][..])),
            Role::Connectivity => Some((key, Some(&entry.bytes[..]), &entry.chunks[..])),
            Role::Holes | Role::Coordinates => None,
        })
    };
    outline(a).eq(outline(b))
}
