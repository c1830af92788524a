//! Stores, snapshots and transactions, and the entities, tags and sets in them.
//!
//! Reading is written once, on [`Mesh`]; a [`Snapshot`] and a [`Transaction`] both give one. This
//! module never calls upward. Derived data learns of edits from a [`journal`], and any
//! array declared to hold references is cleared when an entity is deleted.

mod arrays;
mod block;
mod boxes;
mod checkpoints;
mod compare;
mod coordinates;
mod delete;
mod elements;
mod flatten;
mod ids;
pub(crate) mod journal;
mod maintenance;
mod merge;
mod options;
mod owner;
mod place;
mod selection;
mod series;
mod sets;
mod snapshot;
mod store;
mod tags;
mod transaction;

pub use arrays::{
    ArrayInfo, Arrays, ArraysMut, Attribute, Attributes, AttributesMut, Complex, Complex32, Holder,
    Number, NumberType,
};
pub use block::{Block, Rows};
pub use boxes::{BoxVertices, StructuredBox};
pub use checkpoints::{Checkpoints, CheckpointsMut};
pub use coordinates::Positions;
pub(crate) use delete::types_of;
pub(crate) use elements::ElementReader;
pub use elements::VertexIndex;
pub use ids::{Ids, IdsMut};
pub use options::OpenOptions;
pub(crate) use owner::Owner;
pub(crate) use place::Column;
pub use selection::{Selection, Slice};
pub use series::{Quantity, Series};
pub use sets::{SetKind, Sets, SetsMut};
pub use snapshot::Snapshot;
pub use store::Store;
pub(crate) use tags::Schema;
pub use tags::{Storage, Tag, TagInfo, TagReader, TagSpec, Tags, TagsMut, Value, ValueType};
pub use transaction::Transaction;

use crate::error::Result;
use crate::handle::{EntityType, Handle, Range, Run};
use crate::sequence::{Layout, Liveness, SequenceData, SequenceManager};
use crate::storage::Catalog;

/// A read-only view of one state of a mesh. A [`Snapshot`] and a [`Transaction`] dereference to it.
///
/// Nothing is loaded: a call touches the pages that it needs, and checks their checksums the first
/// time that this process reads them. Slices point into the file's map and borrow the view.
///
/// ```
/// use meshstore::{EntityType::Hex, Mesh};
///
/// fn mean_x_of_first_hex(mesh: &Mesh) -> meshstore::Result<f64> {
///     let [x, _, _] = mesh.coordinates()?;
///     let corners = &mesh.connectivity::<u32>(Hex)?[..8];
///     Ok(corners.iter().map(|&vertex| x[vertex as usize]).sum::<f64>() / 8.0)
/// }
/// # let folder = tempfile::tempdir().unwrap();
/// # let store = meshstore::Store::create(folder.path().join("box.mstore"))?;
/// # let mut tx = store.transaction()?;
/// meshstore::generate::hex_box(&mut tx, [2, 1, 1])?;
/// assert_eq!(mean_x_of_first_hex(&tx)?, 0.25);
/// # Ok::<(), meshstore::Error>(())
/// ```
pub struct Mesh {
    pub(crate) catalog: Catalog,
    pub(crate) sequences: SequenceManager,
    tag_cache: tags::Cache,
    pub(crate) journals: journal::Pending,
    /// The catalog's closings, if the last transaction committed and so left the above up to date.
    committed_at: Option<u64>,
}

impl Mesh {
    pub(crate) fn load(catalog: Catalog) -> Result<Self> {
        let sequences = SequenceManager::load(&catalog).map_err(|e| e.in_file(catalog.path()))?;
        Ok(Self {
            catalog,
            sequences,
            tag_cache: Default::default(),
            journals: Default::default(),
            committed_at: None,
        })
    }

    /// Forgets all that is held in memory, for a transaction that starts or has restored.
    fn reload(&mut self) -> Result<()> {
        self.sequences = SequenceManager::load(&self.catalog)?;
        self.tag_cache.clear();
        self.journals = journal::Pending::load(&self.catalog)?;
        Ok(())
    }

    /// The number of commits that led to this state. A transaction has that of the last commit.
    pub fn generation(&self) -> u64 {
        self.catalog.generation()
    }

    /// A random number that names the commit. Unlike a generation, it never comes round again
    /// after a crash or in another store.
    pub fn commit_id(&self) -> u64 {
        self.catalog.commit_id()
    }

    /// The version of the store's file format.
    pub fn format_version(&self) -> u32 {
        self.catalog.format_version()
    }

    /// The number of entities of a type. Reads no column.
    pub fn count(&self, entity_type: EntityType) -> u64 {
        self.sequences.of(entity_type).count()
    }

    /// Whether the handle names an entity.
    #[inline]
    pub fn contains(&self, handle: Handle) -> Result<bool> {
        Ok(self.sequences.find(&self.catalog, handle)?.is_some())
    }

    /// All entities of a type.
    pub fn entities(&self, entity_type: EntityType) -> Result<Range> {
        self.entities_where(|block| block.entity_type() == entity_type)
    }

    /// All vertices (0), edges (1), faces (2) or solids (3), sides included.
    pub fn entities_of_dimension(&self, dimension: u8) -> Result<Range> {
        self.entities_where(|block| block.entity_type().dimension() == Some(dimension))
    }

    /// All elements of any dimension, but for [sides](Block::is_side).
    pub fn cells(&self) -> Result<Range> {
        self.entities_where(|data| Block::new(self, data).is_cell())
    }

    pub(crate) fn entities_where(&self, wanted: impl Fn(&SequenceData) -> bool) -> Result<Range> {
        let mut all = Range::new();
        for block in self.sequences.blocks().filter(|block| wanted(block)) {
            block.sequences(&self.catalog)?.for_each(|run| all.insert(run));
        }
        Ok(all)
    }

    /// The block and row of an entity that must exist.
    #[inline]
    pub(crate) fn locate(&self, handle: Handle) -> Result<(&SequenceData, usize)> {
        self.sequences.expect(&self.catalog, handle)
    }

    /// Refuses a range with a handle that names no entity.
    pub(crate) fn expect_all(&self, handles: &Range) -> Result<()> {
        self.sequences.expect_all(&self.catalog, handles)
    }

    /// Gives out consecutive handles, at least `least` (not zero) and at most `most`.
    #[inline]
    pub(crate) fn allocate(
        &mut self,
        entity_type: EntityType,
        layout: Layout,
        least: usize,
        most: usize,
    ) -> Result<Run> {
        let run =
            self.sequences.of_mut(entity_type).allocate(&mut self.catalog, layout, least, most)?;
        self.journals.note(journal::Watch::entities(entity_type), run);
        Ok(run)
    }

    /// Gives out `count` handles in ascending order, those of deleted entities first. `write` gets
    /// each run of them, with its place among the `count`.
    pub(crate) fn allocate_in_holes(
        &mut self,
        (entity_type, layout): (EntityType, Layout),
        count: usize,
        mut write: impl FnMut(&mut Self, Run, std::ops::Range<usize>) -> Result<()>,
    ) -> Result<Range> {
        let (mut all, mut done) = (Range::new(), 0);
        while done < count {
            let run = self.allocate(entity_type, layout, 1, count - done)?;
            write(self, run, done..done + run.len() as usize)?;
            all.insert(run);
            done += run.len() as usize;
        }
        Ok(all)
    }

    /// Runs of used handles, cut at the ends of blocks.
    pub(crate) fn pieces(&self, runs: &[Run]) -> Result<Vec<Run>> {
        let pieces = runs.iter().flat_map(|&run| self.sequences.split(run));
        pieces.map(|piece| piece.map(|(block, rows)| block.handles_of(rows))).collect()
    }

    pub(crate) fn liveness(&self, entity_type: EntityType) -> Result<Liveness<'_>> {
        Liveness::new(&self.sequences, &self.catalog, entity_type)
    }
}

impl std::fmt::Debug for Mesh {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("Mesh");
        fields.field("generation", &self.generation());
        for &entity_type in EntityType::ALL.iter().filter(|&&t| self.count(t) > 0) {
            fields.field(entity_type.name(), &self.count(entity_type));
        }
        fields.finish()
    }
}
