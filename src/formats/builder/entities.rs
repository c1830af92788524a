//! Vertices, elements, polyhedra and structured boxes.

use foldhash::HashMap;

use super::Builder;
use crate::error::{Error, Result};
use crate::formats::spool::{Scratch, Spool, too_large};
use crate::handle::{EntityType, Handle, Run};

/// The low bits of a draft element's index are its place in its block.
const PLACE_BITS: u32 = 33;

/// Readers name vertices by `u32`, and keep its greatest value for "none".
const MAX_VERTICES: u64 = u32::MAX as u64;

/// The most vertices of a uniform grid whose coordinates must be stored. A few bytes of a file can
/// ask for any number.
const MAX_SPELLED_OUT: usize = 1 << 26;

/// Whether an element counts as part of the mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    Cell,
    /// Made only to bound a polyhedron or to carry a side set.
    Side,
}

pub(super) struct Block {
    pub(super) shape: EntityType,
    pub(super) width: usize,
    pub(super) role: Role,
    pub(super) count: u64,
    pub(super) rows: Rows,
}

pub(super) enum Rows {
    Nodes(Spool<u32>),
    /// The bits of draft handles.
    Faces(Spool<u64>),
    /// The cells of a [`Grid`].
    Implicit,
}

/// A structured box.
#[derive(Clone, PartialEq)]
pub(super) struct Grid {
    pub(super) vertices: Run,
    pub(super) size: [u64; 3],
    /// The origin and spacing, unless the coordinates are stored.
    pub(super) uniform: Option<[[f64; 3]; 2]>,
    pub(super) block: Option<usize>,
}

pub(super) struct Entities {
    pub(super) vertex_count: u64,
    /// Empty if the mesh is a uniform box.
    pub(super) coordinates: [Spool<f64>; 3],
    pub(super) grids: Vec<Grid>,
    pub(super) blocks: Vec<Block>,
    block_of: HashMap<(EntityType, usize, Role), usize>,
    /// One more than the greatest vertex that an element names.
    pub(super) vertices_needed: u64,
    /// Faces that bound one polyhedron so far, by sorted corners. A face leaves at its second
    /// use, so this holds only the front of the mesh.
    open_faces: HashMap<Box<[u32]>, Handle>,
}

/// The block of a draft element and its place there.
pub(super) fn locate(draft: Handle) -> (usize, u64) {
    ((draft.index() >> PLACE_BITS) as usize, draft.index() & ((1 << PLACE_BITS) - 1))
}

impl Entities {
    pub(super) fn new(scratch: &Scratch) -> Self {
        Self {
            vertex_count: 0,
            coordinates: [(); 3].map(|()| scratch.spool()),
            grids: Vec::new(),
            blocks: Vec::new(),
            block_of: HashMap::default(),
            vertices_needed: 0,
            open_faces: HashMap::default(),
        }
    }

    /// Whether only the coordinates could tell the two apart.
    pub(super) fn same_topology(&mut self, other: &mut Self) -> Result<bool> {
        let mut same = (self.vertex_count, self.blocks.len())
            == (other.vertex_count, other.blocks.len())
            && self.grids == other.grids;
        for (a, b) in self.blocks.iter_mut().zip(&mut other.blocks) {
            same = same
                && (a.shape, a.width, a.role) == (b.shape, b.width, b.role)
                && match (&mut a.rows, &mut b.rows) {
                    (Rows::Nodes(a), Rows::Nodes(b)) => a.read()? == b.read()?,
                    (Rows::Faces(a), Rows::Faces(b)) => a.read()? == b.read()?,
                    (a, b) => matches!((a, b), (Rows::Implicit, Rows::Implicit)),
                };
        }
        Ok(same)
    }

    fn more_vertices(&mut self, count: u64) -> Result<Run> {
        let run = Run::new(Handle::vertex(self.vertex_count), count);
        if count > 0 && self.grids.first().is_some_and(|grid| grid.uniform.is_some()) {
            return Err(Error::limit("a uniform grid cannot be joined by other vertices"));
        }
        if count > MAX_VERTICES - self.vertex_count {
            return Err(Error::limit(format!("an import takes at most {MAX_VERTICES} vertices")));
        }
        self.vertex_count += count;
        Ok(run)
    }

    fn new_block(&mut self, (shape, width, role): (EntityType, usize, Role), rows: Rows) -> usize {
        self.blocks.push(Block { shape, width, role, count: 0, rows });
        self.blocks.len() - 1
    }

    fn block(&mut self, key: (EntityType, usize, Role), rows: impl Fn() -> Rows) -> Result<usize> {
        if let Some(&block) = self.block_of.get(&key) {
            return Ok(block);
        }
        let (shape, width, _) = key;
        if !shape.accepts_width(width) {
            let parts = if shape == EntityType::Polyhedron { "faces" } else { "nodes" };
            return Err(Error::malformed(format!("a {shape} cannot have {width} {parts}")));
        }
        let block = self.new_block(key, rows());
        self.block_of.insert(key, block);
        Ok(block)
    }

    fn more_elements(&mut self, number: usize, count: u64) -> Result<Run> {
        let block = &mut self.blocks[number];
        let first = (number as u64) << PLACE_BITS | block.count;
        if count >= (1 << PLACE_BITS) - block.count || first >= Handle::INDEX_LIMIT {
            return Err(Error::limit("there are too many elements, or too many kinds of them"));
        }
        block.count += count;
        Ok(Run::new(Handle::new(block.shape, first), count))
    }
}

impl Builder {
    pub(crate) fn vertex_count(&self) -> u64 {
        self.frame.entities.vertex_count
    }

    /// Adds vertices, given as one slice per axis.
    pub(crate) fn add_vertices(&mut self, axes: [&[f64]; 3]) -> Result<Run> {
        let entities = &mut self.frame.entities;
        if axes.iter().any(|axis| axis.len() != axes[0].len()) {
            return Err(Error::malformed("the coordinate arrays differ in length"));
        }
        for (spool, axis) in entities.coordinates.iter_mut().zip(axes) {
            if let Some(value) = axis.iter().find(|value| !value.is_finite()) {
                return Err(Error::malformed(format!("a coordinate is {value}")));
            }
            spool.extend(axis)?;
        }
        entities.more_vertices(axes[0].len() as u64)
    }

    /// Adds vertices, given as one point after another. Missing coordinates are 0.
    pub(crate) fn add_points(&mut self, points: &[f64], dimension: usize) -> Result<Run> {
        if !(1..=3).contains(&dimension) || !points.len().is_multiple_of(dimension) {
            return Err(Error::malformed(format!("points cannot have {dimension} coordinates")));
        }
        let first = self.vertex_count();
        for piece in points.chunks(dimension << 14) {
            let axes = [0, 1, 2].map(|axis| -> Vec<f64> {
                piece.chunks(dimension).map(|point| *point.get(axis).unwrap_or(&0.0)).collect()
            });
            self.add_vertices(axes.each_ref().map(Vec::as_slice))?;
        }
        Ok(Run::of(EntityType::Vertex, first..self.vertex_count()))
    }

    /// Adds one vertex, and returns its index.
    pub(crate) fn add_vertex(&mut self, point: [f64; 3]) -> Result<u32> {
        let run = self.add_vertices(point.each_ref().map(std::slice::from_ref))?;
        Ok(run.first().index() as u32)
    }

    /// Adds cells of `width` nodes each, in canonical order. The vertices may be added later.
    pub(crate) fn add_elements(
        &mut self,
        shape: EntityType,
        width: usize,
        nodes: &[u32],
    ) -> Result<Run> {
        self.add_as(Role::Cell, shape, width, nodes)
    }

    /// Adds one cell.
    pub(crate) fn add_element(&mut self, shape: EntityType, nodes: &[u32]) -> Result<Handle> {
        self.add_elements(shape, nodes.len(), nodes).map(Run::first)
    }

    /// Adds one tri, quad or polygon, as the number of corners says.
    pub(crate) fn add_face(&mut self, role: Role, corners: &[u32]) -> Result<Handle> {
        let shape = match corners.len() {
            3 => EntityType::Tri,
            4 => EntityType::Quad,
            _ => EntityType::Polygon,
        };
        self.add_as(role, shape, corners.len(), corners).map(Run::first)
    }

    /// Adds cells or sides of `width` nodes each, in canonical order.
    pub(crate) fn add_as(
        &mut self,
        role: Role,
        shape: EntityType,
        width: usize,
        nodes: &[u32],
    ) -> Result<Run> {
        let entities = &mut self.frame.entities;
        let block = entities.block((shape, width, role), || Rows::Nodes(self.scratch.spool()))?;
        match &mut entities.blocks[block].rows {
            Rows::Nodes(spool) if shape != EntityType::Polyhedron => {
                spool.extend(whole_rows(nodes, width)?)?;
            }
            _ => return Err(Error::malformed("a polyhedron lists faces, not nodes")),
        }
        let needed = nodes.iter().copied().max().map_or(0, |node| u64::from(node) + 1);
        entities.vertices_needed = entities.vertices_needed.max(needed);
        entities.more_elements(block, (nodes.len() / width) as u64)
    }

    /// Adds polyhedra of `width` faces each, from faces that were added before.
    pub(crate) fn add_polyhedra(&mut self, width: usize, faces: &[Handle]) -> Result<Run> {
        if let Some(other) = faces.iter().find(|face| face.entity_type().dimension() != Some(2)) {
            let shape = other.entity_type();
            return Err(Error::malformed(format!("a polyhedron has a {shape} for a face")));
        }
        let entities = &mut self.frame.entities;
        let key = (EntityType::Polyhedron, width, Role::Cell);
        let block = entities.block(key, || Rows::Faces(self.scratch.spool()))?;
        if let Rows::Faces(spool) = &mut entities.blocks[block].rows {
            whole_rows(faces, width)?.iter().try_for_each(|face| spool.push(face.to_bits()))?;
        }
        entities.more_elements(block, (faces.len() / width) as u64)
    }

    /// Adds a polyhedron from the corners of its faces. The faces become sides, and one that
    /// another polyhedron has already is shared.
    pub(crate) fn add_polyhedron<'a>(
        &mut self,
        faces: impl IntoIterator<Item = &'a [u32]>,
    ) -> Result<Handle> {
        let mut handles = Vec::new();
        for corners in faces {
            let mut key = Box::<[u32]>::from(corners);
            key.sort_unstable();
            handles.push(match self.frame.entities.open_faces.remove(&key) {
                Some(face) => face,
                None => {
                    let face = self.add_face(Role::Side, corners)?;
                    self.frame.entities.open_faces.insert(key, face);
                    face
                }
            });
        }
        self.add_polyhedra(handles.len(), &handles).map(Run::first)
    }

    /// Adds a structured box of `size` evenly spaced vertices. Returns its vertices and its cells,
    /// both with the first axis varying fastest.
    pub(crate) fn add_uniform_box(
        &mut self,
        size: [u64; 3],
        origin: [f64; 3],
        spacing: [f64; 3],
    ) -> Result<(Run, Run)> {
        if !origin.iter().chain(&spacing).all(|value| value.is_finite()) {
            return Err(Error::malformed("the origin or spacing of the grid is not finite"));
        }
        let count = size.into_iter().fold(1, u64::saturating_mul);
        // The store's uniform boxes lie along x, in the xy plane or in space.
        let aligned = size[0] > 1 && (size[1] > 1 || size[2] == 1);
        if aligned && self.vertex_count() == 0 && !self.has_all_parts() {
            let vertices = self.frame.entities.more_vertices(count)?;
            return Ok((vertices, self.add_grid(vertices, size, Some([origin, spacing]))?));
        }
        if count > self.scratch.bound(MAX_SPELLED_OUT) as u64 {
            return Err(too_large(format!("a grid of {size:?} is too large to be spelled out")));
        }
        let vertices = Run::new(Handle::vertex(self.vertex_count()), count);
        for n in 0..count {
            let ijk = [n % size[0], n / size[0] % size[1], n / size[0] / size[1]];
            self.add_vertex([0, 1, 2].map(|axis| origin[axis] + ijk[axis] as f64 * spacing[axis]))?;
        }
        Ok((vertices, self.add_box_over(vertices, size)?))
    }

    /// Makes a structured box of vertices that were added before, and returns its cells.
    pub(crate) fn add_box_over(&mut self, vertices: Run, size: [u64; 3]) -> Result<Run> {
        self.add_grid(vertices, size, None)
    }

    fn add_grid(
        &mut self,
        vertices: Run,
        size: [u64; 3],
        uniform: Option<[[f64; 3]; 2]>,
    ) -> Result<Run> {
        let entities = &mut self.frame.entities;
        let free_from = entities.grids.last().map_or(0, |grid| grid.vertices.indices().end);
        if vertices.len() != size.into_iter().fold(1, u64::saturating_mul)
            || vertices.indices().start < free_from
        {
            let count = vertices.len();
            return Err(Error::malformed(format!("a grid of {size:?} cannot have {count} points")));
        }
        let spans = size.into_iter().filter(|&points| points > 1).map(|points| points - 1);
        let dimension = if vertices.is_empty() { 0 } else { spans.clone().count() };
        let shape = [None, Some(EntityType::Edge), Some(EntityType::Quad), Some(EntityType::Hex)];
        let block = shape[dimension]
            .map(|shape| entities.new_block((shape, 1 << dimension, Role::Cell), Rows::Implicit));
        entities.grids.push(Grid { vertices, size, uniform, block });
        match block {
            Some(block) => entities.more_elements(block, spans.product()),
            None => Ok(Run::of(EntityType::Edge, 0..0)),
        }
    }

    /// The nodes of an element that was added with them. Looking up a block that is still growing
    /// remaps it, so do that in batches.
    pub(crate) fn nodes_of(&mut self, element: Handle) -> Result<&[u32]> {
        let (block, place) = locate(element);
        let nodes = match self.frame.entities.blocks.get_mut(block) {
            Some(Block { shape, width, rows: Rows::Nodes(spool), .. })
                if *shape == element.entity_type() =>
            {
                spool.read()?.chunks(*width).nth(place as usize)
            }
            _ => None,
        };
        nodes.ok_or_else(|| Error::malformed(format!("a {} lists no nodes", element.entity_type())))
    }

    /// Where a vertex is that was added with its coordinates.
    pub(crate) fn position(&mut self, vertex: u32) -> Result<[f64; 3]> {
        let mut point = [0.0; 3];
        for (value, axis) in point.iter_mut().zip(&mut self.frame.entities.coordinates) {
            *value = axis.read()?.get(vertex as usize).copied().unwrap_or(0.0);
        }
        Ok(point)
    }

    /// How many vertices there are so far, and then how many elements in each block.
    pub(crate) fn extent(&self) -> Vec<u64> {
        let blocks = self.frame.entities.blocks.iter().map(|block| block.count);
        [self.vertex_count()].into_iter().chain(blocks).collect()
    }

    /// Puts the cells that came after an [extent](Self::extent) in a group, or else the vertices.
    pub(crate) fn group_since(&mut self, extent: &[u64], name: &str) {
        let blocks =
            (0..).zip(&self.frame.entities.blocks).filter(|(_, block)| block.role == Role::Cell);
        let added = blocks.map(|(number, block): (u64, _)| {
            let before = extent.get(number as usize + 1).unwrap_or(&0);
            Run::new(Handle::new(block.shape, number << PLACE_BITS | before), block.count - before)
        });
        let mut runs: Vec<Run> = added.filter(|run| !run.is_empty()).collect();
        runs.extend(
            runs.is_empty().then(|| Run::of(EntityType::Vertex, extent[0]..self.vertex_count())),
        );
        let group = self.group(name);
        runs.into_iter().for_each(|run| self.add_members(group, run));
    }

    /// The faces of a polyhedron.
    pub(crate) fn faces_of(&mut self, polyhedron: Handle) -> Result<Vec<Handle>> {
        let (block, place) = locate(polyhedron);
        let faces = match self.frame.entities.blocks.get_mut(block) {
            Some(Block { width, rows: Rows::Faces(spool), .. }) => {
                spool.read()?.chunks(*width).nth(place as usize)
            }
            _ => None,
        };
        let faces = faces.ok_or_else(|| Error::malformed("the element is not a polyhedron"))?;
        Ok(faces.iter().copied().filter_map(Handle::from_bits).collect())
    }
}

fn whole_rows<T>(items: &[T], width: usize) -> Result<&[T]> {
    match items.len().is_multiple_of(width) {
        true => Ok(items),
        false => Err(Error::malformed("the connectivity ends inside an element")),
    }
}
