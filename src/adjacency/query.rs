//! Queries up, down and across, from the elements at each vertex.
//!
//! An edge or face is adjacent to an element if its corners are those of one of the element's sides.

use super::rings::Rings;
use super::sides::{Side, expect_number, expect_sides};
use super::{Adjacency, dimension_of, expect_dimension, explicit};
use crate::error::{Error, ErrorKind, Result};
use crate::handle::{EntityType, Handle, Range};
use crate::mesh::Block;

/// Queries that take about as long as one wait for memory.
const AHEAD: usize = 16;

fn tidy(handles: &mut Vec<Handle>) {
    handles.sort_unstable();
    handles.dedup();
}

/// Appends the live cells of a structured box that have this vertex.
pub(crate) fn cells_at(block: &Block<'_>, vertex: Handle, found: &mut Vec<Handle>) -> Result<()> {
    let Some(lattice) = block.data.lattice() else { return Ok(()) };
    let offset = vertex.index().wrapping_sub(lattice.first_vertex);
    if offset >= lattice.vertex_count() {
        return Ok(());
    }
    let ijk = lattice.vertex_ijk(offset);
    let [along_i, along_j, along_k] = [0, 1, 2].map(|axis| {
        let (at, cells) = (ijk[axis], lattice.cells[axis]);
        let before = at.checked_sub(1).or(lattice.is_periodic(axis).then_some(cells - 1));
        before.into_iter().chain((at < cells).then_some(at))
    });
    for k in along_k {
        for j in along_j.clone() {
            for i in along_i.clone() {
                let row = lattice.cell_offset([i, j, k]) as usize;
                if row < block.data.used() && !block.data.is_hole(&block.mesh.catalog, row)? {
                    found.push(block.data.handles_of(row..row + 1).first());
                }
            }
        }
    }
    Ok(())
}

impl Adjacency<'_> {
    /// Appends the elements of a dimension whose connectivity lists a vertex or face.
    pub(super) fn listing(
        &self,
        part: Handle,
        dimension: u8,
        found: &mut Vec<Handle>,
    ) -> Result<()> {
        let hidden = |newer: &[super::Layer<'_>], element: Handle| {
            newer.iter().any(|layer| layer.hides(element.to_bits()))
        };
        let start = found.len();
        self.index.users(part, dimension, found)?;
        found.extract_if(start.., |&mut element| hidden(&self.layers, element)).for_each(drop);
        let wanted = |element: &Handle| element.entity_type().dimension() == Some(dimension);
        for (age, layer) in self.layers.iter().enumerate() {
            let users = layer.users(part).filter(wanted);
            found.extend(users.filter(|&element| !hidden(&self.layers[..age], element)));
        }
        if part.entity_type() == EntityType::Vertex {
            let mut boxes = self.boxes.iter().filter(|block| wanted(&block.handles().first()));
            boxes.try_for_each(|block| cells_at(block, part, found))?;
        }
        Ok(())
    }

    /// Makes `found` the elements of a dimension that have this vertex, in handle order.
    #[inline(always)]
    fn at_vertex(&self, vertex: Handle, dimension: u8, found: &mut Vec<Handle>) -> Result<()> {
        found.clear();
        if self.direct.contains(vertex) {
            return self.index.users(vertex, dimension, found);
        }
        self.at_any_vertex(vertex, dimension, found)
    }

    fn at_any_vertex(&self, vertex: Handle, dimension: u8, found: &mut Vec<Handle>) -> Result<()> {
        self.listing(vertex, dimension, found)?;
        if dimension == 3 && self.has_polyhedra {
            let mut faces = Vec::new();
            self.listing(vertex, 2, &mut faces)?;
            faces.into_iter().try_for_each(|face| self.listing(face, 3, found))?;
        }
        tidy(found);
        Ok(())
    }

    /// The elements of `dimension` that have one of `rings` as a side of dimension `across`.
    fn sharing(&self, rings: &[&[u64]], across: u8, dimension: u8) -> Result<Vec<Handle>> {
        let mut corners: Vec<u64> = rings.concat();
        corners.sort_unstable();
        corners.dedup();
        let (mut users, mut at_corner) = (Vec::new(), Vec::new());
        for corner in corners {
            self.at_vertex(Handle::vertex(corner), dimension, &mut at_corner)?;
            users.append(&mut at_corner);
        }
        users.sort_unstable();
        let (mut found, mut theirs) = (Vec::new(), Rings::default());
        // Most elements at the corners have too few of them to share a side.
        for uses in users.chunk_by(Handle::eq).filter(|uses| uses.len() > across.min(1).into()) {
            theirs.read(self.mesh, uses[0], across)?;
            if rings.iter().any(|ring| theirs.find(ring).is_some()) {
                found.push(uses[0]);
            }
        }
        Ok(found)
    }

    fn vertices_of(&self, element: Handle) -> Result<Vec<Handle>> {
        let mut nodes = self.mesh.nodes(element)?;
        if element.entity_type() == EntityType::Polyhedron {
            let of_faces = nodes.into_iter().map(|face| self.mesh.nodes(face));
            nodes = of_faces.collect::<Result<Vec<_>>>()?.concat();
        }
        tidy(&mut nodes);
        Ok(nodes)
    }

    /// The entities of a dimension that are adjacent to a vertex or element, in handle order.
    ///
    /// Upward, these are the elements that have it as a node or a side. Downward, they are its
    /// nodes, or those of its edges or faces that exist as entities. In its own dimension it is the
    /// entity itself. [Explicit](super::add_explicit) adjacencies count in every direction.
    pub fn adjacent(&self, entity: Handle, dimension: u8) -> Result<Vec<Handle>> {
        let mut found = Vec::new();
        self.adjacent_into(entity, dimension, &mut found)?;
        Ok(found)
    }

    /// As [`adjacent`](Self::adjacent), replacing what `found` holds. From a vertex, it allocates
    /// nothing once `found` has room.
    #[inline]
    pub fn adjacent_into(
        &self,
        entity: Handle,
        dimension: u8,
        found: &mut Vec<Handle>,
    ) -> Result<()> {
        if self.direct.contains(entity) && (1..=3).contains(&dimension) {
            return self.at_vertex(entity, dimension, found);
        }
        self.of_entity(entity, dimension, found)
    }

    /// Shows `visit` each of `entities`, in order, with what is [`adjacent`](Self::adjacent) to it.
    /// For scattered vertices this is faster than a query for each.
    pub fn for_each_adjacent(
        &self,
        entities: &[Handle],
        dimension: u8,
        mut visit: impl FnMut(Handle, &[Handle]),
    ) -> Result<()> {
        let mut found = Vec::new();
        for (at, &entity) in entities.iter().enumerate() {
            if let Some(&later) = entities.get(at + 2 * AHEAD) {
                self.index.prefetch(later, entities[at + AHEAD]);
            }
            self.adjacent_into(entity, dimension, &mut found)?;
            visit(entity, &found);
        }
        Ok(())
    }

    fn of_entity(&self, entity: Handle, dimension: u8, found: &mut Vec<Handle>) -> Result<()> {
        expect_dimension(dimension)?;
        match dimension_of(self.mesh, entity)? {
            0 if dimension > 0 => self.at_vertex(entity, dimension, found)?,
            own => *found = self.of_element(entity, own, dimension)?,
        }
        if let Some(tag) = self.explicit {
            let declared = explicit::listed(self.mesh, tag, entity)?.into_iter();
            found.extend(declared.filter(|at| at.entity_type().dimension() == Some(dimension)));
            tidy(found);
        }
        Ok(())
    }

    fn of_element(&self, element: Handle, own: u8, dimension: u8) -> Result<Vec<Handle>> {
        match dimension {
            _ if dimension == own => Ok(vec![element]),
            0 => self.vertices_of(element),
            _ => {
                let rings = Rings::of(self.mesh, element, own.min(dimension))?;
                self.sharing(&Vec::from_iter(rings.iter()), own.min(dimension), dimension)
            }
        }
    }

    /// The union: the entities of a dimension that are adjacent to any of `entities`.
    pub fn adjacent_to_any(&self, entities: &Range, dimension: u8) -> Result<Range> {
        expect_dimension(dimension)?;
        let (mut all, mut found, mut tidied) = (Vec::new(), Vec::new(), 0);
        for entity in entities.iter() {
            self.adjacent_into(entity, dimension, &mut found)?;
            all.append(&mut found);
            if all.len() > 4 * tidied + (1 << 16) {
                tidy(&mut all);
                tidied = all.len();
            }
        }
        tidy(&mut all);
        Ok(all.into_iter().collect())
    }

    /// The intersection: the entities of a dimension that are adjacent to all of `entities`. None,
    /// if `entities` is empty.
    pub fn adjacent_to_all(&self, entities: &Range, dimension: u8) -> Result<Range> {
        expect_dimension(dimension)?;
        let (mut common, mut found) = (None::<Vec<Handle>>, Vec::new());
        for entity in entities.iter() {
            self.adjacent_into(entity, dimension, &mut found)?;
            let common = common.get_or_insert_with(|| found.clone());
            common.retain(|other| found.binary_search(other).is_ok());
        }
        Ok(common.into_iter().flatten().collect())
    }

    /// The other entities of an entity's own dimension that share with it something of dimension
    /// `across`, in handle order.
    ///
    /// Across a lower dimension that is a node (0), an edge (1) or a face (2), which need not exist
    /// as an entity. Across a higher one it is an element that both are adjacent to.
    pub fn neighbours(&self, entity: Handle, across: u8) -> Result<Vec<Handle>> {
        expect_dimension(across)?;
        let own = dimension_of(self.mesh, entity)?;
        if across == own {
            let cause = format!("{entity} has no neighbours across its own dimension, {own}");
            return Err(Error::invalid(cause).about(entity));
        }
        let mut found = Vec::new();
        if (1..own).contains(&across) {
            let rings = Rings::of(self.mesh, entity, across)?;
            found = self.sharing(&Vec::from_iter(rings.iter()), across, own)?;
        }
        // What connectivity alone makes neighbours is then known; only declared bridges add to it.
        if !(1..own).contains(&across) || self.explicit.is_some() {
            let mut beyond = Vec::new();
            for bridge in self.adjacent(entity, across)? {
                self.adjacent_into(bridge, own, &mut beyond)?;
                found.append(&mut beyond);
            }
            tidy(&mut found);
        }
        found.retain(|&other| other != entity);
        Ok(found)
    }

    /// The entity for a numbered corner, edge or face of an element, if there is one; of several,
    /// that with the least handle. A polyhedron gives the face that it lists.
    pub fn side(&self, element: Handle, dimension: u8, number: usize) -> Result<Option<Handle>> {
        expect_number(self.mesh, element, dimension, number)?;
        let rings = Rings::of(self.mesh, element, dimension)?;
        Ok(match (element.entity_type(), dimension) {
            (_, 0) => rings.get(number).first().copied().map(Handle::vertex),
            (EntityType::Polyhedron, 2) => self.mesh.nodes(element)?.get(number).copied(),
            _ => self.sharing(&[rings.get(number)], dimension, dimension)?.first().copied(),
        })
    }

    /// For each corner (0), edge (1) or face (2) of an element in turn, its entity and how that lies
    /// on the element. A side that has collapsed gives `None`; any other must have an entity.
    ///
    /// ```
    /// use meshstore::adjacency::{Adjacency, Sense, create_sides};
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let store = meshstore::Store::create(folder.path().join("box.mstore"))?;
    /// let mut tx = store.transaction()?;
    /// let hexes = meshstore::generate::hex_box(&mut tx, [2, 1, 1])?;
    /// create_sides(&mut tx, &hexes.into(), 2)?;
    ///
    /// let faces = Adjacency::open(&tx)?.sides(hexes.get(1).unwrap(), 2)?;
    /// let shared = faces.iter().flatten().filter(|(_, side)| side.sense == Sense::Reversed);
    /// assert_eq!((faces.len(), shared.count()), (6, 1));
    /// # Ok::<(), meshstore::Error>(())
    /// ```
    pub fn sides(&self, element: Handle, dimension: u8) -> Result<Vec<Option<(Handle, Side)>>> {
        expect_sides(self.mesh, element, dimension)?;
        let (rings, mut theirs) =
            (Rings::oriented(self.mesh, element, dimension)?, Rings::default());
        let mut sides = vec![None; rings.len()];
        let entities = match (element.entity_type(), dimension) {
            (_, 0) => rings.iter().flatten().copied().map(Handle::vertex).collect(),
            (EntityType::Polyhedron, 2) => self.mesh.nodes(element)?,
            _ => self.sharing(&Vec::from_iter(rings.iter()), dimension, dimension)?,
        };
        for entity in entities {
            theirs.read(self.mesh, entity, dimension)?;
            let vacant = rings.iter().zip(&mut sides).enumerate().filter(|it| it.1.1.is_none());
            for (number, (ring, side)) in vacant {
                let found = super::rings::relate(ring, theirs.get(0));
                *side = found.map(|(sense, offset)| (entity, Side { number, sense, offset }));
            }
        }
        match rings.iter().zip(&sides).position(|(ring, side)| !ring.is_empty() && side.is_none()) {
            None => Ok(sides),
            Some(number) => {
                let cause =
                    format!("side {number} of {element}, of dimension {dimension}, is no entity");
                let error = Error::new(ErrorKind::NotFound, cause).about(element);
                Err(error.with_remedy("make the entities with `create_sides`"))
            }
        }
    }
}
