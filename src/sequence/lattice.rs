//! The arithmetic of a structured box, which stands in for stored connectivity and coordinates.
//!
//! The first axis varies fastest, and a periodic axis has as many cells as vertices.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use crate::handle::{EntityType, Handle};

#[derive(Clone, Copy, Debug, PartialEq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct Lattice {
    /// Along each axis; 1 for the axes past the box's dimension.
    pub vertices: [u64; 3],
    pub cells: [u64; 3],
    pub first_vertex: u64,
    /// For a block of vertices with uniform coordinates.
    pub origin: [f64; 3],
    pub spacing: [f64; 3],
}

#[inline]
fn split(offset: u64, [ni, nj, _]: [u64; 3]) -> [u64; 3] {
    [offset % ni, offset / ni % nj, offset / ni / nj]
}

#[inline]
fn join([i, j, k]: [u64; 3], [ni, nj, _]: [u64; 3]) -> u64 {
    (k * nj + j) * ni + i
}

fn product(counts: [u64; 3]) -> u64 {
    counts.into_iter().fold(1, u64::saturating_mul)
}

impl Lattice {
    pub fn dimension(&self) -> usize {
        self.vertices.iter().take_while(|&&count| count > 1).count()
    }

    pub fn cell_type(&self) -> EntityType {
        match self.dimension() {
            ..=1 => EntityType::Edge,
            2 => EntityType::Quad,
            _ => EntityType::Hex,
        }
    }

    pub fn is_periodic(&self, axis: usize) -> bool {
        axis < self.dimension() && self.cells[axis] == self.vertices[axis]
    }

    pub fn vertex_count(&self) -> u64 {
        product(self.vertices)
    }

    pub fn cell_count(&self) -> u64 {
        product(self.cells)
    }

    pub fn is_valid(&self) -> bool {
        let fits = |axis: usize| match (self.vertices[axis], self.cells[axis]) {
            (1, 1) => axis >= self.dimension().max(1),
            (vertices, cells) => {
                axis < self.dimension() && (vertices - 1..=vertices).contains(&cells)
            }
        };
        (0..3).all(fits)
            && self.first_vertex.saturating_add(self.vertex_count()) <= Handle::INDEX_LIMIT
    }

    pub fn vertex_offset(&self, ijk: [u64; 3]) -> u64 {
        join(ijk, self.vertices)
    }

    pub fn cell_offset(&self, ijk: [u64; 3]) -> u64 {
        join(ijk, self.cells)
    }

    pub fn vertex_ijk(&self, offset: u64) -> [u64; 3] {
        split(offset, self.vertices)
    }

    pub fn cell_ijk(&self, offset: u64) -> [u64; 3] {
        split(offset, self.cells)
    }

    #[inline]
    pub fn position(&self, offset: u64) -> [f64; 3] {
        let ijk = self.vertex_ijk(offset);
        [0, 1, 2].map(|axis| self.origin[axis] + ijk[axis] as f64 * self.spacing[axis])
    }

    /// The cells as boxes of equal cells, each by its first and last `(i, j, k)`. There are several
    /// where a periodic axis ends in a cell that reaches back to its start.
    pub fn regions(&self) -> Vec<[[u64; 3]; 2]> {
        let mut regions = vec![[[0; 3], self.cells.map(|count| count - 1)]];
        for axis in (0..3).filter(|&axis| self.is_periodic(axis)) {
            for at in 0..regions.len() {
                let mut closing = regions[at];
                closing[0][axis] = closing[1][axis];
                regions[at][1][axis] -= 1;
                regions.push(closing);
            }
        }
        regions
    }

    /// A few cells of a uniform box, among which are all that can hold a point.
    pub fn cells_near(&self, point: [f64; 3]) -> Vec<u64> {
        let [is, js, ks] = [0, 1, 2].map(|axis| {
            let last = self.cells[axis] - 1;
            // With no spacing all cells of a row coincide, and the first is chosen.
            let place = (point[axis] - self.origin[axis]) / self.spacing[axis];
            let near = if place.is_finite() { (place as u64).min(last) } else { 0 };
            [near.saturating_sub(1), near, (near + 1).min(last), last]
        });
        let rows = ks.into_iter().flat_map(|k| js.map(|j| (j, k)));
        rows.flat_map(|(j, k)| is.map(|i| self.cell_offset([i, j, k]))).collect()
    }

    /// The vertex indices of a cell as those of a hex. An edge has the first 2, a quad the first 4.
    #[inline]
    pub fn corners(&self, cell: u64) -> [u64; 8] {
        let low @ [i, j, k] = self.cell_ijk(cell);
        let next =
            |axis: usize| if low[axis] + 1 == self.vertices[axis] { 0 } else { low[axis] + 1 };
        let [p, q, r] = [0, 1, 2].map(next);
        [[i, j, k], [p, j, k], [p, q, k], [i, q, k], [i, j, r], [p, j, r], [p, q, r], [i, q, r]]
            .map(|ijk| self.first_vertex + self.vertex_offset(ijk))
    }
}
