//! A copy of a whole mesh with no holes, the fewest blocks, and neighbours near each other.

use super::{Transfer, curve_order};
use crate::adjacency::Adjacency;
use crate::error::{Error, Result};
use crate::handle::{EntityType, Range};
use crate::links::{Links, LinksMut};
use crate::mesh::{Mesh, StructuredBox, Transaction};
use crate::spatial::{self, IndexKind, StoredIndex};

/// Copies a mesh into an empty store, with its vertices and elements in the order of a Hilbert curve.
///
/// Handles change. Ids, tags, sets, links and model parts are kept, and all references follow. Holes
/// close, and elements of one shape and width come to share a block. A structured box stays as it
/// is unless it has lost cells. The adjacency, the indexes of links and the default spatial indexes
/// are built again if the source has them; other spatial indexes and checkpoints are left behind.
///
/// ```
/// use meshstore::{EntityType::Hex, OpenOptions, Store};
/// # let folder = tempfile::tempdir().unwrap();
/// let store = Store::create(folder.path().join("old.mstore"))?;
/// let mut old = store.transaction()?;
/// let hexes = meshstore::generate::hex_box(&mut old, [4, 4, 4])?;
/// old.delete(&hexes.first().into())?;
///
/// OpenOptions::new().build(folder.path().join("new.mstore"), |store| {
///     let mut new = store.transaction()?;
///     meshstore::renumber(&old, &mut new)?;
///     assert_eq!(new.connectivity::<u32>(Hex)?.len(), 63 * 8);
///     new.commit()
/// })?;
/// # Ok::<(), meshstore::Error>(())
/// ```
pub fn renumber(source: &Mesh, target: &mut Transaction) -> Result<()> {
    if target.sequences.blocks().next().is_some() || !target.all_tags()?.is_empty() {
        return Err(Error::invalid("a mesh can only be renumbered into an empty store"));
    }
    let (mut transfer, everything) = (Transfer::new(source), source.entities_where(|_| true)?);
    let mut boxes = source.boxes();
    boxes.retain(|grid| (&Range::from(grid.cells()) - &everything).is_empty());
    let is_uniform = |grid: &&StructuredBox| transfer.uniform_vertices(grid).is_some();
    let uniform: Range = boxes.iter().filter(is_uniform).map(StructuredBox::vertices).collect();
    let of_boxes: Range = boxes.iter().map(StructuredBox::vertices).collect();

    target.compose(|tx| {
        // Stored vertices go first, so that they are one slice that their indices fit.
        let free = curve_order(source, &(&everything.of_type(EntityType::Vertex) - &of_boxes))?;
        transfer.entities(tx, free.into_iter().chain((&of_boxes - &uniform).iter()))?;
        let mut rest = everything.clone();
        for grid in &boxes {
            if transfer.structured_box(tx, grid)? {
                rest.remove(grid.cells());
            }
        }
        for dimension in 1..=3 {
            transfer.entities(tx, curve_order(source, &rest.of_dimension(dimension))?)?;
        }
        let others = everything.runs().iter().filter(|run| run.entity_type().dimension().is_none());
        transfer.entities(tx, others.flat_map(|run| run.iter()))?;
        transfer.data(tx, &everything)?;
        tx.copy_arrays_and_attributes(source)?;
        build_indexes(source, tx)
    })
}

/// Builds the indexes that `source` has.
pub(crate) fn build_indexes(source: &Mesh, tx: &mut Transaction) -> Result<()> {
    Indexes::of(source)?.build(tx)
}

/// The derived data that a copy of a mesh builds again.
pub(crate) struct Indexes {
    adjacency: bool,
    spatial: bool,
    links: Vec<String>,
}

impl Indexes {
    pub fn of(mesh: &Mesh) -> Result<Self> {
        let default = StoredIndex::find(mesh, IndexKind::Elements, spatial::DEFAULT)?;
        let (spatial, mut links) = (default.is_some_and(|index| index.is_current()), Vec::new());
        for collection in Links::list(mesh)? {
            links.extend(collection.has_index()?.then(|| collection.name().into()));
        }
        Ok(Self { adjacency: Adjacency::stored_bytes(mesh)?.is_some(), spatial, links })
    }

    pub fn build(&self, tx: &mut Transaction) -> Result<()> {
        if self.adjacency {
            Adjacency::build(tx)?;
        }
        if self.spatial {
            spatial::update_indexes(tx)?;
        }
        self.links.iter().try_for_each(|name| LinksMut::open(tx, name)?.update_index())
    }
}
