//! Blocks as users see them, and the choice of rows that make one slice.

use super::Mesh;
use crate::error::{Error, Result};
use crate::handle::{EntityType, Range, Run};
use crate::sequence::{ArrayId, Lattice, Layout, Part, SequenceData};

/// Consecutive handles of one type and node count, whose data lies in plain slices.
///
/// A mesh normally has one block of vertices and one for each shape. A deleted entity leaves a
/// hole until its handle is reused: its row stays in every slice, and is to be skipped.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    pub(crate) mesh: &'a Mesh,
    pub(crate) data: &'a SequenceData,
}

impl<'a> Block<'a> {
    pub(crate) fn new(mesh: &'a Mesh, data: &'a SequenceData) -> Self {
        Self { mesh, data }
    }

    /// The handles of the rows, holes included. Pass it wherever [`Rows`] are asked for.
    #[inline]
    pub fn handles(&self) -> Run {
        self.data.handles()
    }

    /// The type of the entities.
    #[inline]
    pub fn entity_type(&self) -> EntityType {
        self.data.entity_type()
    }

    /// The number of entities, which is the number of rows less the holes.
    pub fn count(&self) -> u64 {
        (self.data.used() - self.data.hole_count()) as u64
    }

    /// The entities, without the holes.
    pub fn entities(&self) -> Result<Range> {
        Ok(self.data.sequences(&self.mesh.catalog)?.collect())
    }

    /// The nodes of each element, the faces of each polyhedron or the slots of each link.
    #[inline]
    pub fn width(&self) -> usize {
        self.data.layout().width as usize
    }

    /// Whether these are faces or edges that exist only to bound other elements.
    pub fn is_side(&self) -> bool {
        self.entity_type().is_element() && self.data.layout().class == Layout::SIDE
    }

    /// Whether another state has these very rows of connectivity or coordinates, which reads none.
    pub(crate) fn shares_nodes_with(&self, other: &Mesh) -> bool {
        // Connectivity has the number of the first of these.
        self.shares_with(other, &ArrayId::COORDINATES)
    }

    /// Whether another state is known to have this block, with the same rows of some arrays.
    pub(crate) fn shares_with(&self, other: &Mesh, arrays: &[ArrayId]) -> bool {
        let is_twin = |twin: &SequenceData| {
            (twin.handles(), twin.layout(), twin.lattice())
                == (self.handles(), self.data.layout(), self.data.lattice())
        };
        let mut keys = arrays.iter().flat_map(|&id| Part::ALL.map(|part| self.data.key(id, part)));
        other.sequences.blocks().any(is_twin)
            && keys.all(|key| self.mesh.catalog.shares_with(&other.catalog, &key))
    }

    /// The lattice of a box's cells or vertices, if it gives their positions too.
    pub(crate) fn uniform_lattice(&self) -> Option<&'a Lattice> {
        let lattice = self.data.lattice()?;
        let mut vertices = self.mesh.blocks(EntityType::Vertex);
        vertices.any(|block| block.data.lattice() == Some(lattice)).then_some(lattice)
    }

    pub(crate) fn is_cell(&self) -> bool {
        self.entity_type().is_element() && !self.is_side()
    }

    /// Whether the coordinates or connectivity follow from a structured box, and have no slice.
    pub fn is_implicit(&self) -> bool {
        self.data.lattice().is_some()
    }

    /// The size of a stored vertex index, 4 or 8, or zero where none are stored.
    pub fn index_bytes(&self) -> usize {
        self.data.layout().index_bytes as usize
    }
}

impl std::fmt::Debug for Block<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Block")
            .field("handles", &self.handles())
            .field("width", &self.width())
            .finish()
    }
}

/// The entities whose data is to be one slice: an [`EntityType`] that has a single block, or a
/// [`Run`] within a block.
#[derive(Clone, Copy, Debug)]
pub struct Rows(Choice);

#[derive(Clone, Copy, Debug)]
enum Choice {
    All(EntityType),
    Run(Run),
}

impl From<EntityType> for Rows {
    fn from(entity_type: EntityType) -> Self {
        Self(Choice::All(entity_type))
    }
}

impl From<Run> for Rows {
    fn from(run: Run) -> Self {
        Self(Choice::Run(run))
    }
}

impl From<Block<'_>> for Rows {
    fn from(block: Block<'_>) -> Self {
        block.handles().into()
    }
}

pub(super) const NOT_ONE_SLICE: &str = "go through `Mesh::blocks`, or copy with `gather_positions`, `gather_connectivity` or `Tags::gather`";

impl Mesh {
    /// The blocks of a type, in handle order.
    pub fn blocks(
        &self,
        entity_type: EntityType,
    ) -> impl ExactSizeIterator<Item = Block<'_>> + Clone {
        self.sequences.of(entity_type).blocks().iter().map(|data| Block::new(self, data))
    }

    /// The blocks of all edges, faces and solids, in handle order.
    pub(crate) fn element_blocks(&self) -> impl Iterator<Item = Block<'_>> {
        let blocks = self.sequences.blocks().filter(|data| data.entity_type().is_element());
        blocks.map(|data| Block::new(self, data))
    }

    /// The handles that `rows` stands for, which lie in one block. `None` if there are none.
    pub(crate) fn resolve(&self, rows: Rows) -> Result<Option<Run>> {
        let several = |entity_type: EntityType| {
            Error::invalid(format!(
                "these {entity_type} entities lie in several blocks, so they have no one slice"
            ))
            .with_remedy(NOT_ONE_SLICE)
        };
        match rows.0 {
            Choice::All(entity_type) => match self.sequences.of(entity_type).blocks() {
                [] => Ok(None),
                [block] if block.start() == 0 || entity_type != EntityType::Vertex => {
                    Ok(Some(block.handles()))
                }
                [_] => Err(Error::invalid(
                    "the vertices do not start at index 0, so indices do not fit their slice",
                )
                .with_remedy(NOT_ONE_SLICE)),
                _ => Err(several(entity_type)),
            },
            Choice::Run(run) => {
                match self.sequences.split(run).take(2).collect::<Result<Vec<_>>>()?.len() {
                    0 => Ok(None),
                    1 => Ok(Some(run)),
                    _ => Err(several(run.entity_type())),
                }
            }
        }
    }
}
