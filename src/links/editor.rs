//! Changing slots from many threads.
//!
//! The slots are lent out of the store as atomic words, so no interleaving can tear one. What the
//! index has to know is gathered on the side, and journalled when the slots go back.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;

use super::collection::{Collection, foreign};
use super::{Selector, loops};
use crate::error::Result;
use crate::handle::{Handle, Range};
use crate::mesh::{Mesh, types_of};
use crate::sequence::{ArrayId, Part};
use crate::threads;

/// One thread's changed links and the entities that they left, on cache lines of its own.
#[derive(Default)]
#[repr(align(128))]
struct Changes(Mutex<Vec<Handle>>);

/// The slots of a collection, for any number of threads to change. See
/// [`LinksMut::edit`](super::LinksMut::edit).
///
/// A change shows at once. If two threads set the same slot, one of their values stays.
///
/// ```
/// # use meshstore::links::{LinksMut, Selector};
/// # let folder = tempfile::tempdir().unwrap();
/// # let store = meshstore::Store::create(folder.path().join("a.mstore"))?;
/// # let mut tx = store.transaction()?;
/// # let anchor = tx.add_vertex([0.; 3])?;
/// let mut tethers = LinksMut::create(&mut tx, "tethers", 2)?;
/// let link = tethers.add(&[None, None])?;
/// tethers.edit(|editor, _mesh| {
///     editor.for_each_link(&Selector::all(), |link| editor.set(link, 0, anchor))
/// })??;
/// assert_eq!(tethers.view().get(link, 0)?, Some(anchor));
/// # Ok::<(), meshstore::Error>(())
/// ```
pub struct Editor<'a> {
    mesh: &'a Mesh,
    collection: Collection,
    /// The first index and the slots of each block.
    blocks: Vec<(u64, &'a [AtomicU64])>,
    /// The types of the entities that slots were pointed at.
    target_types: AtomicU64,
    /// Empty if there is no index to keep up.
    changes: Vec<Changes>,
}

impl Editor<'_> {
    #[inline]
    fn word(&self, link: Handle, slot: usize) -> Result<&AtomicU64> {
        let (block, row) = self.collection.locate(self.mesh, link)?;
        self.collection.expect_slot(link, slot)?;
        let at = self.blocks.partition_point(|(start, _)| *start < block.start());
        let word =
            self.blocks.get(at).and_then(|own| own.1.get(row * self.collection.slots + slot));
        word.ok_or_else(|| foreign(link))
    }

    /// What one slot of a link points at.
    #[inline]
    pub fn get(&self, link: Handle, slot: usize) -> Result<Option<Handle>> {
        Ok(Handle::from_bits(self.word(link, slot)?.load(Relaxed)))
    }

    /// Declares a relation: points a slot of a link at an entity, in place of whatever it pointed at.
    pub fn set(&self, link: Handle, slot: usize, entity: Handle) -> Result<()> {
        let word = self.word(link, slot)?;
        self.mesh.locate(entity)?;
        let own_type = types_of([entity]);
        // Reading first keeps the threads from fighting over this word.
        if self.target_types.load(Relaxed) & own_type == 0 {
            self.target_types.fetch_or(own_type, Relaxed);
        }
        self.store(link, word, entity.to_bits());
        Ok(())
    }

    /// Destroys a relation: empties a slot of a link.
    pub fn clear(&self, link: Handle, slot: usize) -> Result<()> {
        self.word(link, slot).map(|word| self.store(link, word, 0))
    }

    fn store(&self, link: Handle, word: &AtomicU64, new: u64) {
        let old = word.swap(new, Relaxed);
        if old != new && !self.changes.is_empty() {
            let own = rayon::current_thread_index().unwrap_or(0) % self.changes.len();
            self.changes[own].0.lock().extend([link].into_iter().chain(Handle::from_bits(old)));
        }
    }

    /// Visits the selected links in parallel. An error stops the loop; changes made by then stay.
    pub fn for_each_link(
        &self,
        links: &Selector,
        visit: impl Fn(Handle) -> Result<()> + Sync,
    ) -> Result<()> {
        let all: Range = self.mesh.entities_where(|block| self.collection.owns(block))?;
        loops::in_parallel(&links.select(self.mesh, &all)?, |run| run.iter().try_for_each(&visit))
    }
}

impl std::fmt::Debug for Editor<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Editor").field("slots", &self.collection.slots).finish_non_exhaustive()
    }
}

pub(super) fn run<R>(
    mesh: &mut Mesh,
    collection: Collection,
    edit: impl FnOnce(&Editor<'_>, &Mesh) -> R,
) -> Result<R> {
    let mut loans = Vec::new();
    for links in Vec::from_iter(collection.blocks(mesh).map(|block| block.handles())) {
        let (block, rows) = mesh.sequences.rows(links)?;
        let column = block.column(&mesh.catalog, ArrayId::CONNECTIVITY, Part::References)?;
        loans.push((
            block.start(),
            mesh.catalog.lend::<u64>(column, 0..rows.end * collection.slots)?,
        ));
    }
    let blocks = loans.iter_mut().map(|(start, loan)| Ok((*start, &*loan.values()?)));
    let watched = mesh.journals.watches(collection.watch());
    let lists = if watched { threads::count() } else { 0 };
    let editor = Editor {
        mesh,
        collection,
        blocks: blocks.collect::<Result<_>>()?,
        target_types: AtomicU64::new(0),
        changes: (0..lists).map(|_| Changes::default()).collect(),
    };
    let value = edit(&editor, mesh);
    let Editor { target_types, changes, .. } = editor;
    loans.into_iter().try_for_each(|(_, loan)| mesh.catalog.give_back(loan))?;
    for changed in changes.into_iter().flat_map(|changes| changes.0.into_inner()) {
        mesh.journals.note(collection.watch(), changed.into());
    }
    mesh.note_references(target_types.into_inner())?;
    Ok(value)
}
