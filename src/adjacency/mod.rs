//! What touches what: adjacency in any direction, sides, skins and face tables.
//!
//! One relation is stored: for each vertex the elements that list it, and for each face the
//! polyhedra that list it. All else follows from that and from the shapes' tables. Structured boxes
//! need no index. Queries only read, and are right after any edit.

mod census;
mod check;
mod closure;
mod create;
mod explicit;
mod face_table;
mod index;
mod invert;
mod layers;
mod pieces;
mod query;
mod rings;
mod sides;
mod skin;

pub(crate) use check::check;
pub use create::create_sides;
pub use explicit::{add_explicit, explicit, remove_explicit};
pub use face_table::FaceTable;
pub(crate) use query::cells_at;
pub use sides::{Sense, Side, side_count, side_nodes, side_of};
pub use skin::{SkinSide, create_skin, skin};

use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle, Run};
use crate::mesh::journal::Watch;
use crate::mesh::{Block, Mesh, TagInfo, Transaction};
use index::Index;
use layers::Layer;

const TABLE: u8 = b'A';
const JOURNAL: &[u8] = b"adjacency";

/// Answers adjacency queries on one state of a mesh. It can be shared between threads.
///
/// ```
/// use meshstore::adjacency::Adjacency;
/// # let folder = tempfile::tempdir().unwrap();
/// # let store = meshstore::Store::create(folder.path().join("box.mstore"))?;
/// let mut tx = store.transaction()?;
/// let hexes = meshstore::generate::hex_box(&mut tx, [2, 2, 2])?;
/// Adjacency::build(&mut tx)?;
/// tx.commit()?;
///
/// let mesh = store.snapshot()?;
/// let adjacency = Adjacency::open(&mesh)?;
/// let centre = meshstore::Handle::vertex(13);
/// assert_eq!(adjacency.adjacent(centre, 3)?.len(), 8);
/// assert_eq!(adjacency.neighbours(hexes.first(), 2)?.len(), 3);
/// # Ok::<(), meshstore::Error>(())
/// ```
pub struct Adjacency<'a> {
    mesh: &'a Mesh,
    index: Index<'a>,
    /// The edits since the index was built, newest first.
    layers: Vec<Layer<'a>>,
    /// The cells of structured boxes.
    boxes: Vec<Block<'a>>,
    has_polyhedra: bool,
    explicit: Option<&'a TagInfo>,
    /// Live vertices for which the index alone has the whole answer.
    direct: Run,
}

impl<'a> Adjacency<'a> {
    /// Opens the stored adjacency, at a cost in proportion to the edits since the last
    /// [`update`](Self::update). If none is stored, builds one in memory, which takes a pass over
    /// the connectivity.
    pub fn open(mesh: &'a Mesh) -> Result<Self> {
        let (index, layers) = match mesh.journal(JOURNAL)? {
            Some(changed) if !layers::outweighs_index(mesh, &changed)? => {
                (Index::open(mesh)?, layers::open(mesh, &changed)?)
            }
            _ => (Index::in_memory(mesh)?, Vec::new()),
        };
        let boxes = Vec::from_iter(mesh.element_blocks().filter(Block::is_implicit));
        let (has_polyhedra, explicit) =
            (mesh.count(EntityType::Polyhedron) > 0, explicit::tag(mesh)?);
        let index_is_all =
            layers.is_empty() && boxes.is_empty() && !has_polyhedra && explicit.is_none();
        let solid = mesh
            .blocks(EntityType::Vertex)
            .next()
            .filter(|block| index_is_all && block.data.hole_count() == 0);
        let direct = solid.map_or(Run::of(EntityType::Vertex, 0..0), |block| block.handles());
        Ok(Self { mesh, index, layers, boxes, has_polyhedra, explicit, direct })
    }

    /// Checks the checksums of the whole stored index now, so that no query has to. Worth it before
    /// queries that will reach much of the mesh.
    pub fn check_all(mut self) -> Result<Self> {
        self.index.check_all().map(|()| self)
    }

    /// Builds the adjacency afresh on all cores and stores it. The bytes are the same on any number
    /// of threads.
    pub fn build(tx: &mut Transaction) -> Result<()> {
        tx.apply(|mesh| {
            mesh.catalog.delete_prefix(&[TABLE])?;
            index::store(mesh)?;
            mesh.start_journal(JOURNAL, Watch::elements())
        })
    }

    /// Stores what edits have changed, so that opening is free again; builds if nothing is stored.
    ///
    /// Over many calls the cost is in proportion to the edits. Queries are right without it.
    pub fn update(tx: &mut Transaction) -> Result<()> {
        match tx.journal(JOURNAL)? {
            Some(changed) if changed.is_empty() => Ok(()),
            Some(changed) if !layers::outweighs_index(tx, &changed)? => tx.apply(|mesh| {
                layers::store(mesh, &changed)?;
                mesh.start_journal(JOURNAL, Watch::elements())
            }),
            _ => Self::build(tx),
        }
    }

    /// Drops the stored adjacency, if there is one. Explicit adjacencies stay.
    pub fn delete(tx: &mut Transaction) -> Result<()> {
        tx.apply(|mesh| {
            mesh.catalog.delete_prefix(&[TABLE])?;
            mesh.stop_journal(JOURNAL)
        })
    }

    /// The bytes that the stored adjacency takes, or `None` if none is stored.
    pub fn stored_bytes(mesh: &Mesh) -> Result<Option<u64>> {
        let catalog = &mesh.catalog;
        let lengths = catalog.keys(&[TABLE])?.into_iter().map(|key| catalog.column(key));
        let lengths: Vec<_> = lengths.collect::<Result<_>>()?;
        Ok(lengths.into_iter().map(|column| catalog.len(column) as u64).reduce(u64::saturating_add))
    }
}

impl std::fmt::Debug for Adjacency<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Adjacency").field("mesh", self.mesh).finish_non_exhaustive()
    }
}

#[cold]
fn malformed() -> Error {
    Error::damaged("the stored adjacency is malformed")
        .with_remedy("build it again with `meshstore index --rebuild`")
}

/// The dimension of a vertex or an element that must exist.
#[inline]
fn dimension_of(mesh: &Mesh, entity: Handle) -> Result<u8> {
    mesh.locate(entity)?;
    entity.entity_type().dimension().ok_or_else(|| {
        Error::invalid(format!("{entity} is neither a vertex nor an element")).about(entity)
    })
}

#[inline]
fn expect_dimension(dimension: u8) -> Result<()> {
    match dimension {
        0..=3 => Ok(()),
        _ => Err(Error::invalid(format!("a dimension is from 0 to 3, and {dimension} was given"))),
    }
}

/// What to add to a value of this shape's connectivity to get the bits of a handle.
#[inline]
fn part_base(shape: EntityType) -> u64 {
    if shape == EntityType::Polyhedron { 0 } else { Handle::vertex(0).to_bits() }
}
