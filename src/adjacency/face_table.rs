//! Face tables as SEDRIS defines them, out of a mesh and into one.
//!
//! A face with holes is one polygon, cut open from its first corner to the first corner of each
//! hole. Its area, skin and exports are then right with no special case, and nothing more is stored.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::rings::{Rings, reverse};
use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle, Range};
use crate::mesh::{Mesh, Transaction};
use crate::storage::zeroed;
use crate::topology::measure::{Point, dot, vector_area};
use crate::topology::{MAX_WIDTH, shape_of_ring};

/// A row of vertex numbers for each face: the outer ring clockwise, then any inner rings
/// counter-clockwise, each ending with its first number again, then zeros. Numbers count from 1.
///
/// ```
/// use meshstore::adjacency::FaceTable;
/// # let folder = tempfile::tempdir().unwrap();
/// # let store = meshstore::Store::create(folder.path().join("faces.mstore"))?;
/// let mut tx = store.transaction()?;
/// let vertices = tx.add_vertices([&[0., 0., 1., 1.], &[0., 1., 1., 0.], &[0.; 4]])?.into();
/// let table = FaceTable::new(4, vec![1, 2, 3, 1, 1, 3, 4, 1])?;
/// let faces = table.add_to(&mut tx, &vertices)?;
///
/// assert_eq!(FaceTable::of(&tx, &faces, &vertices)?, table);
/// assert_eq!(table.adjacent_faces()?, [0, 0, 2, 0, 1, 0, 0, 0]);
/// # Ok::<(), meshstore::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FaceTable {
    width: usize,
    cells: Vec<u64>,
}

/// Converts between vertices and their numbers, which are their positions in a range, from 1.
struct Numbering<'a> {
    vertices: &'a Range,
    /// The number of the first vertex of each run.
    firsts: Vec<u64>,
}

impl<'a> Numbering<'a> {
    fn new(mesh: &Mesh, vertices: &'a Range) -> Result<Self> {
        mesh.expect_all(vertices)?;
        if let Some(other) = (vertices - &vertices.of_type(EntityType::Vertex)).first() {
            return Err(Error::invalid(format!("{other} is not a vertex")).about(other));
        }
        let firsts = vertices.runs().iter().scan(1, |next, run| {
            *next += run.len();
            Some(*next - run.len())
        });
        Ok(Self { vertices, firsts: firsts.collect() })
    }

    fn number(&self, index: u64) -> Option<u64> {
        let runs = self.vertices.runs();
        let at = runs.partition_point(|run| run.indices().end <= index);
        Some(self.firsts.get(at)? + index.checked_sub(runs[at].first().index())?)
    }

    fn vertex(&self, number: u64) -> Option<Handle> {
        let at = self.firsts.partition_point(|&first| first <= number).checked_sub(1)?;
        self.vertices.runs()[at].get(number - self.firsts[at])
    }
}

/// Takes a ring that ends with its first value again from the front of `rest`, without that end.
fn take_ring<'a>(rest: &mut &'a [u64]) -> Option<&'a [u64]> {
    let (first, others) = rest.split_first()?;
    let (ring, after) = rest.split_at(1 + others.iter().position(|other| other == first)?);
    *rest = &after[1..];
    Some(ring)
}

/// The rings of a row, or what is wrong with it.
fn rings_of_row(row: &[u64]) -> Result<Vec<&[u64]>, String> {
    let (mut rest, padding) = row.split_at(row.iter().position(|&at| at == 0).unwrap_or(row.len()));
    if rest.is_empty() || padding.iter().any(|&at| at != 0) {
        return Err("vertex numbers count from 1, and zeros only pad the end of a row".into());
    }
    let mut rings = Vec::new();
    while let Some(first) = rest.first() {
        let ring = take_ring(&mut rest)
            .ok_or_else(|| format!("the ring that starts at vertex {first} is not closed"))?;
        if ring.len() < 3 || ring.windows(2).any(|edge| edge[0] == edge[1]) {
            return Err(format!("the ring that starts at vertex {first} needs 3 distinct corners"));
        }
        rings.push(ring);
    }
    Ok(rings)
}

/// One polygon's corners from its outer and inner rings.
fn cut_open(rings: &[Vec<u64>]) -> Vec<u64> {
    let mut corners = rings[0].clone();
    for hole in &rings[1..] {
        corners.extend(rings[0][..1].iter().chain(hole).chain(&hole[..1]));
    }
    corners
}

/// Undoes [`cut_open`], if the corners are of that form.
fn with_holes(corners: &[u64]) -> Option<Vec<Vec<u64>>> {
    let mut rest = corners;
    let mut rings = vec![take_ring(&mut rest)?.to_vec()];
    loop {
        rings.push(take_ring(&mut rest)?.to_vec());
        if rest.is_empty() {
            break;
        }
        rest = rest.strip_prefix(&corners[..1])?;
    }
    let is_ring = |ring: &Vec<u64>| ring.len() >= 3 && ring.windows(2).all(|at| at[0] != at[1]);
    rings.iter().all(is_ring).then_some(rings)
}

fn rings_of_face(mesh: &Mesh, face: Handle) -> Result<Vec<Vec<u64>>> {
    if face.entity_type().dimension() != Some(2) {
        return Err(Error::invalid(format!("{face} is not a face")).about(face));
    }
    if let Some(rings) = with_holes(&mesh.corner_indices(face)?) {
        return Ok(rings);
    }
    // A row's ring ends where its first vertex comes again, so it must start at one that does not.
    let mut ring = Rings::of(mesh, face, 2)?.get(0).to_vec();
    let once = |corner: &u64| ring.iter().filter(|&other| other == corner).count() == 1;
    let start = ring.iter().position(once).ok_or_else(|| {
        Error::invalid(format!("{face} has collapsed, so it has no ring")).about(face)
    })?;
    ring.rotate_left(start);
    Ok(vec![ring])
}

fn points(mesh: &Mesh, ring: &[u64]) -> Result<Vec<Point>> {
    ring.iter().map(|&index| mesh.position(Handle::vertex(index))).collect()
}

impl FaceTable {
    /// A table from its rows, each `width` long. Fails if a row is not closed rings and padding.
    pub fn new(width: usize, cells: Vec<u64>) -> Result<Self> {
        if !cells.len().is_multiple_of(width) {
            let cause = format!("{} numbers do not make whole rows of {width}", cells.len());
            return Err(Error::invalid(cause));
        }
        let table = Self { width, cells };
        table.rings().try_for_each(|rings| rings.map(drop))?;
        Ok(table)
    }

    /// The table of these faces, in this order, by their corners. A vertex's number is its position
    /// in `vertices`.
    ///
    /// Clockwise is as seen from the front of each face, which for a skin is the outside. If all
    /// faces lie at one z, it is as seen from above, whichever way they face.
    pub fn of(mesh: &Mesh, faces: &[Handle], vertices: &Range) -> Result<Self> {
        let numbering = Numbering::new(mesh, vertices)?;
        let (mut all, mut height, mut is_flat) = (Vec::new(), None, true);
        for &face in faces {
            let (rings, mut faces_down) = (rings_of_face(mesh, face)?, false);
            if is_flat {
                let outer = points(mesh, &rings[0])?;
                is_flat = outer.iter().all(|&[_, _, z]| z == *height.get_or_insert(z));
                faces_down = vector_area(&outer)[2] < 0.0;
            }
            all.push((rings, faces_down));
        }
        let length = |rings: &[Vec<u64>]| rings.iter().map(|ring| ring.len() + 1).sum();
        let width: usize = all.iter().map(|(rings, _)| length(rings)).max().unwrap_or(0);
        let mut cells = zeroed::<u64>(width.saturating_mul(faces.len()))?;
        for ((row, (mut rings, faces_down)), &face) in
            cells.chunks_mut(width.max(1)).zip(all).zip(faces)
        {
            if !(is_flat && faces_down) {
                rings.iter_mut().for_each(|ring| reverse(ring));
            }
            let closed = rings.iter().flat_map(|ring| ring.iter().chain(&ring[..1]));
            for (cell, &index) in row.iter_mut().zip(closed) {
                *cell = numbering.number(index).ok_or_else(|| {
                    let cause =
                        format!("{face} has vertex {index}, which is not among those given");
                    Error::invalid(cause).about(face)
                })?;
            }
        }
        Ok(Self { width, cells })
    }

    /// The number of rows: SEDRIS's `mesh_face_count`.
    pub fn face_count(&self) -> usize {
        self.rows().len()
    }

    /// The length of a row, closing numbers included: SEDRIS's `maximum_vertices_per_face`.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The rows.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[u64]> {
        self.cells.chunks(self.width.max(1))
    }

    fn rings(&self) -> impl Iterator<Item = Result<Vec<&[u64]>>> {
        let rows = (1..).zip(self.rows());
        rows.map(|(face, row)| rings_of_row(row).map_err(|cause| in_row(face, cause)))
    }

    /// The adjacent-face table, row after row and as wide as this one. A cell holds the number of
    /// the face across the edge from its vertex to the next, or zero.
    ///
    /// Fails, naming the edge, if more than two faces meet at one.
    pub fn adjacent_faces(&self) -> Result<Vec<u64>> {
        let mut adjacent = zeroed::<u64>(self.cells.len())?;
        let mut first_use: HashMap<[u64; 2], usize> = HashMap::default();
        let face_at = |cell: usize| (cell / self.width) as u64 + 1;
        for (row, rings) in self.rings().enumerate() {
            let mut start = row * self.width;
            for ring in rings? {
                for cell in start..start + ring.len() {
                    let (from, to) = (self.cells[cell], self.cells[cell + 1]);
                    let edge @ [low, high] = [from.min(to), from.max(to)];
                    let other = *first_use.entry(edge).or_insert(cell);
                    if adjacent[other] != 0 {
                        return Err(Error::invalid(format!(
                            "the edge between vertices {low} and {high} is non-manifold: \
                             faces {}, {} and {} all have it",
                            face_at(other),
                            adjacent[other],
                            face_at(cell)
                        )));
                    }
                    if other != cell {
                        (adjacent[other], adjacent[cell]) = (face_at(cell), face_at(other));
                    }
                }
                start += ring.len() + 1;
            }
        }
        Ok(adjacent)
    }

    /// Adds a tri, quad or polygon for each row, and gives them in the order of the rows. Each has
    /// its row's number as its id, and faces the side from which its outer ring is clockwise.
    ///
    /// A vertex's number is its position in `vertices`. Fails, changing nothing, if a number has no
    /// vertex or an inner ring runs the same way round as its outer ring.
    pub fn add_to(&self, tx: &mut Transaction, vertices: &Range) -> Result<Vec<Handle>> {
        let numbering = Numbering::new(tx, vertices)?;
        let mut by_width: BTreeMap<usize, (Vec<i64>, Vec<u64>)> = BTreeMap::new();
        for (face, rings) in (1..).zip(self.rings()) {
            let index = |&number: &u64| {
                numbering.vertex(number).map(Handle::index).ok_or_else(|| {
                    in_row(face, format!("there is no vertex {number}, only {}", vertices.len()))
                })
            };
            let rings = rings?.into_iter().map(|ring| ring.iter().map(index).collect());
            let mut rings: Vec<Vec<u64>> = rings.collect::<Result<_>>()?;
            rings.iter_mut().for_each(|ring| reverse(ring));
            for hole in &rings[1..] {
                if dot(vector_area(&points(tx, &rings[0])?), vector_area(&points(tx, hole)?)) > 0.0
                {
                    return Err(in_row(
                        face,
                        "an inner ring runs the same way as the outer".into(),
                    ));
                }
            }
            let corners = cut_open(&rings);
            if corners.len() > MAX_WIDTH {
                return Err(in_row(face, format!("a polygon has at most {MAX_WIDTH} corners")));
            }
            let (numbers, connectivity) = by_width.entry(corners.len()).or_default();
            numbers.push(face);
            connectivity.extend(corners);
        }
        tx.compose(|tx| {
            let mut made = Vec::new();
            for (width, (numbers, connectivity)) in by_width {
                let shape = shape_of_ring(width).unwrap_or(EntityType::Polygon);
                let faces = tx.add_elements(shape, width, &connectivity)?;
                tx.ids_mut().scatter(&faces.into(), &numbers)?;
                made.extend(numbers.into_iter().zip(faces.iter()));
            }
            made.sort_unstable();
            Ok(made.into_iter().map(|(_, face)| face).collect())
        })
    }
}

fn in_row(face: i64, cause: String) -> Error {
    Error::invalid(format!("face {face} of the table: {cause}"))
}
