//! What elements need in order to stand alone.

use super::Adjacency;
use crate::error::Result;
use crate::handle::{EntityType, Handle, Range};
use crate::mesh::Mesh;

/// The elements whose connectivity is gathered at a time.
const PIECE: u64 = 1 << 15;

impl Mesh {
    /// The vertices that some of `entities` list as nodes. Polyhedra list none.
    pub(crate) fn vertices_of(&self, entities: &Range) -> Result<Range> {
        // Only the words that have a vertex take memory, as an implicit box may have 2^48.
        let mut words = foldhash::HashMap::<u64, u64>::default();
        let lists_nodes = |of: EntityType| of.is_element() && of != EntityType::Polyhedron;
        let runs = entities.runs().iter().filter(|run| lists_nodes(run.entity_type()));
        for piece in runs.flat_map(|run| run.pieces(PIECE)) {
            let indices = self.gather_connectivity(&piece.into())?;
            indices.iter().for_each(|n| *words.entry(n / 64).or_default() |= 1 << (n % 64));
        }
        let mut words = Vec::from_iter(words);
        words.sort_unstable();
        let set_in = |(word, bits): (u64, u64)| {
            (0..64).filter(move |bit| bits >> bit & 1 == 1).map(move |bit| 64 * word + bit)
        };
        Ok(words.into_iter().flat_map(set_in).map(Handle::vertex).collect())
    }
}

impl Adjacency<'_> {
    /// Entities with the faces, edges and vertices that bound them.
    pub(crate) fn with_boundaries(&self, entities: &Range) -> Result<Range> {
        let (mesh, mut all) = (self.mesh, entities.clone());
        let has = |&dimension: &u8| {
            mesh.element_blocks().any(|block| block.entity_type().dimension() == Some(dimension))
        };
        for dimension in [2, 1].into_iter().filter(has) {
            for above in dimension + 1..=3 {
                all = &all | &self.adjacent_to_any(&all.of_dimension(above), dimension)?;
            }
        }
        let faces = mesh.gather_connectivity(&all.of_type(EntityType::Polyhedron))?;
        all = &all | &faces.into_iter().filter_map(Handle::from_bits).collect();
        Ok(&all | &mesh.vertices_of(&all)?)
    }
}
