//! The sides of any element as rings of corners, and when two rings are the same side.
//!
//! A corner that follows itself counts once, so the collapsed face of a degenerate hex matches a
//! triangle. A side that has collapsed below its dimension keeps its number and matches nothing.

use super::sides::Sense;
use crate::error::Result;
use crate::handle::{EntityType, Handle};
use crate::mesh::{Block, Mesh};
use crate::topology::outward_faces;

/// The places, among an element's nodes, of the corners of each side. Empty for polygons and
/// polyhedra. An element is its own one side of its own dimension.
pub(super) fn corner_places(shape: EntityType, dimension: u8) -> Vec<&'static [usize]> {
    const CORNERS: &[usize] = &[0, 1, 2, 3, 4, 5, 6, 7];
    match dimension {
        0 => CORNERS[..shape.corner_count().unwrap_or(0)].chunks(1).collect(),
        1 => shape.edges().iter().map(|edge| &edge[..]).collect(),
        _ => shape.faces().to_vec(),
    }
}

/// The sides of one element, by number. Its memory serves element after element.
#[derive(Default)]
pub(super) struct Rings {
    corners: Vec<u64>,
    ends: Vec<usize>,
    nodes: Vec<u64>,
}

impl Rings {
    pub fn of(mesh: &Mesh, entity: Handle, dimension: u8) -> Result<Self> {
        let mut rings = Self::default();
        rings.read(mesh, entity, dimension)?;
        Ok(rings)
    }

    /// As [`of`](Self::of), but a polyhedron's faces are turned outward.
    pub fn oriented(mesh: &Mesh, entity: Handle, dimension: u8) -> Result<Self> {
        let mut rings = Self::of(mesh, entity, dimension)?;
        if (entity.entity_type(), dimension) == (EntityType::Polyhedron, 2) {
            let mut faces: Vec<Vec<u64>> = rings.iter().map(Vec::from).collect();
            outward_faces(&mut faces, |index| mesh.position(Handle::vertex(index)))?;
            rings.corners = faces.concat();
        }
        Ok(rings)
    }

    /// Takes the sides of a vertex or element, whose own dimension is not below `dimension`.
    pub fn read(&mut self, mesh: &Mesh, entity: Handle, dimension: u8) -> Result<()> {
        self.corners.clear();
        self.ends.clear();
        match entity.entity_type() {
            EntityType::Vertex => self.push([entity.index()], 0),
            EntityType::Polyhedron => {
                for face in mesh.nodes(entity)? {
                    self.append(mesh, face, dimension)?;
                }
                if dimension < 2 {
                    self.drop_repeats();
                }
            }
            _ => self.append(mesh, entity, dimension)?,
        }
        Ok(())
    }

    fn append(&mut self, mesh: &Mesh, element: Handle, dimension: u8) -> Result<()> {
        let (shape, (data, row)) = (element.entity_type(), mesh.locate(element)?);
        let (block, mut nodes) = (Block::new(mesh, data), std::mem::take(&mut self.nodes));
        nodes.resize(shape.corner_count().unwrap_or(block.width()), 0);
        block.element_reader(row..row + 1)?.read(0, &mut nodes);
        match (dimension, shape) {
            (0, _) => nodes.iter().for_each(|&corner| self.push([corner], 0)),
            (1, EntityType::Polygon) => {
                let next = nodes.iter().cycle().skip(1);
                nodes.iter().zip(next).for_each(|(&from, &to)| self.push([from, to], 1));
            }
            (1, _) => shape.edges().iter().for_each(|edge| self.push(edge.map(|at| nodes[at]), 1)),
            (_, EntityType::Polygon) => self.push(nodes.iter().copied(), 2),
            _ => shape.faces().iter().for_each(|at| self.push(at.iter().map(|&at| nodes[at]), 2)),
        }
        self.nodes = nodes;
        Ok(())
    }

    fn push(&mut self, ring: impl IntoIterator<Item = u64>, dimension: u8) {
        let start = self.corners.len();
        for corner in ring {
            if self.corners[start..].last() != Some(&corner) {
                self.corners.push(corner);
            }
        }
        if matches!(self.corners[start..], [first, .., last] if first == last) {
            self.corners.pop();
        }
        if self.corners.len() - start <= dimension.into() {
            self.corners.truncate(start);
        }
        self.ends.push(self.corners.len());
    }

    /// Keeps the first of the corners or edges that several faces of a polyhedron share.
    fn drop_repeats(&mut self) {
        let (mut seen, mut kept) = (foldhash::HashSet::default(), Self::default());
        for ring in self.iter() {
            if let (Some(&a), Some(&b)) = (ring.first(), ring.last())
                && seen.insert((a.min(b), a.max(b)))
            {
                kept.push(ring.iter().copied(), 0);
            }
        }
        (self.corners, self.ends) = (kept.corners, kept.ends);
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The corners of a side, or none if it has collapsed or there is no such side.
    pub fn get(&self, number: usize) -> &[u64] {
        let Some(&end) = self.ends.get(number) else { return &[] };
        &self.corners[number.checked_sub(1).map_or(0, |before| self.ends[before])..end]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u64]> {
        (0..self.len()).map(|number| self.get(number))
    }

    /// The number of the first side that is `ring`, and how `ring` lies on it.
    pub fn find(&self, ring: &[u64]) -> Option<(usize, Sense, usize)> {
        let relate = |(number, own)| relate(own, ring).map(|(sense, at)| (number, sense, at));
        self.iter().enumerate().find_map(relate)
    }
}

/// If two rings are one side: which way `other` runs, and where in `own` it starts.
pub(super) fn relate(own: &[u64], other: &[u64]) -> Option<(Sense, usize)> {
    let count = own.len();
    if count != other.len() {
        return None;
    }
    (0..count).filter(|&start| own[start] == other[0]).find_map(|start| {
        let runs = |step: usize| (1..count).all(|at| own[(start + at * step) % count] == other[at]);
        // Both ways round an edge pass the same corners; only the start tells them apart.
        if runs(1) && (count > 2 || start == 0) {
            Some((Sense::Forward, start))
        } else {
            runs(count - 1).then_some((Sense::Reversed, start))
        }
    })
}

/// Turns a ring over. A face keeps its first corner.
pub(super) fn reverse<T>(ring: &mut [T]) {
    let kept = usize::from(ring.len() > 2);
    ring[kept..].reverse();
}
