//! The stored index from entities to their links: its keys, and reading it.
//!
//! Each entity has a [`Place`], which leads to its list in one of two heaps. A build packs all
//! lists into the first, in entity order. An update appends the lists that changed to the second
//! and repoints their places, so it leaves alone all that did not change.

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::collection::Collection;
use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle};
use crate::mesh::Mesh;
use crate::storage::{Catalog, ColumnId};

/// Entities that are this far apart on average have their lists read as one span.
const NEAR: usize = 32;

/// A link and one of its slots. The word before a list's entries is their count.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, FromBytes, IntoBytes, Immutable)]
#[repr(transparent)]
pub(super) struct Entry(pub u64);

impl Entry {
    #[inline]
    pub fn new(link: u64, slot: usize) -> Self {
        Self(link << 16 | slot as u64)
    }

    #[inline]
    pub fn link(self) -> u64 {
        self.0 >> 16
    }

    #[inline]
    pub fn slot(self) -> usize {
        usize::from(self.0 as u16)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Heap {
    Packed = 0,
    Appended = 1,
}

/// Where the first entry of a list is. Zero stands for no list, as no heap starts with an entry.
#[derive(Clone, Copy, PartialEq, FromBytes, IntoBytes, Immutable)]
#[repr(transparent)]
pub(super) struct Place(u64);

impl Place {
    pub const NONE: Self = Self(0);

    #[inline]
    pub fn new(heap: Heap, first_entry: usize) -> Self {
        Self((first_entry as u64) << 1 | heap as u64)
    }

    #[inline]
    fn split(self) -> (usize, usize) {
        ((self.0 & 1) as usize, (self.0 >> 1) as usize)
    }
}

#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct State {
    /// The words in use of the appended heap.
    pub appended: usize,
    /// Once there are more than this, the next update is a build.
    pub limit: usize,
}

impl Collection {
    /// The start of every key of the index, and the name of its journal.
    pub fn index_prefix(self) -> Vec<u8> {
        [&b"KI"[..], &self.number.to_be_bytes()].concat()
    }

    fn index_key(self, rest: &[u8]) -> Vec<u8> {
        [&self.index_prefix(), rest].concat()
    }

    pub fn state_key(self) -> Vec<u8> {
        self.index_key(b"S")
    }

    pub fn heap_key(self, heap: Heap) -> Vec<u8> {
        self.index_key(&[b'H', heap as u8])
    }

    pub fn places_key(self, entity_type: EntityType) -> Vec<u8> {
        self.index_key(&[b'P', entity_type as u8])
    }

    pub fn drop_index(self, mesh: &mut Mesh) -> Result<()> {
        mesh.stop_journal(&self.index_prefix())?;
        mesh.catalog.delete_prefix(&self.index_prefix())
    }

    /// Declares that the index now matches the slots.
    pub fn seal_index(self, mesh: &mut Mesh, state: State) -> Result<()> {
        mesh.catalog.put(&self.state_key(), &state)?;
        mesh.start_journal(&self.index_prefix(), self.watch())
    }
}

#[cold]
pub(super) fn malformed() -> Error {
    Error::damaged("the index of a link collection is malformed")
        .with_remedy("call `rebuild_index` on the collection")
}

/// The index as it was last brought up to date. It reads and checks only what it is asked for.
pub(super) struct Index<'a> {
    catalog: &'a Catalog,
    collection: Collection,
    heaps: [ColumnId; 2],
    pub state: State,
}

impl<'a> Index<'a> {
    pub fn open(mesh: &'a Mesh, collection: Collection) -> Result<Self> {
        let catalog = &mesh.catalog;
        let heap = |heap| catalog.column(&collection.heap_key(heap));
        let state = catalog.get_record(&collection.state_key())?.ok_or_else(malformed)?;
        Ok(Self { catalog, collection, heaps: [heap(Heap::Packed)?, heap(Heap::Appended)?], state })
    }

    /// The column of places for a type. Entities past its end have no list.
    pub fn places(&self, entity_type: EntityType) -> Result<ColumnId> {
        self.catalog.column(&self.collection.places_key(entity_type))
    }

    pub fn row(&self, entity: Handle) -> Result<&'a [Entry]> {
        self.row_in(self.places(entity.entity_type())?, entity.index())
    }

    #[inline]
    fn row_in(&self, places: ColumnId, index: u64) -> Result<&'a [Entry]> {
        if index as usize >= self.catalog.len(places) / size_of::<Place>() {
            return Ok(&[]);
        }
        self.list(self.catalog.value(places, index as usize)?)
    }

    #[inline]
    fn list(&self, place: Place) -> Result<&'a [Entry]> {
        let (heap, first) = place.split();
        let Some(before) = first.checked_sub(1) else { return Ok(&[]) };
        let count: usize = self.catalog.value(self.heaps[heap], before)?;
        self.catalog.read(self.heaps[heap], first..first.saturating_add(count))
    }

    /// The lists of entities, given by their indices in ascending order.
    pub fn rows(&self, entity_type: EntityType, indices: &[usize]) -> Result<Vec<&'a [Entry]>> {
        let column = self.places(entity_type)?;
        let listed = self.catalog.len(column) / size_of::<Place>();
        let (Some(&first), Some(&last)) = (indices.first(), indices.last()) else {
            return Ok(Vec::new());
        };
        if last >= listed || last - first > NEAR * indices.len() {
            return indices.iter().map(|&index| self.row_in(column, index as u64)).collect();
        }
        // Lists this near share their pages, so one read of the span checks few more than they use.
        let places: &[Place] = self.catalog.read(column, first..last + 1)?;
        let places = Vec::from_iter(indices.iter().map(|index| places[index - first]));
        let packed =
            || places.iter().map(|place| place.split()).filter(|&(heap, at)| heap == 0 && at > 0);
        let [start, end] =
            [packed().min(), packed().max()].map(|found| found.map_or(0, |(_, at)| at - 1));
        let span: &[Entry] = self.catalog.read(self.heaps[0], start..end)?;
        let in_span = |place: Place| {
            let (0, at) = place.split() else { return None };
            list_at(span, at.checked_sub(start + 1)?)
        };
        places.iter().map(|&place| in_span(place).map_or_else(|| self.list(place), Ok)).collect()
    }

    /// Checks both heaps once, for a loop over many lists.
    pub fn lists(&self) -> Result<Lists<'a>> {
        let [packed, appended] = self.heaps;
        Ok(Lists([
            self.catalog.read(packed, 0..self.catalog.len(packed) / size_of::<Entry>())?,
            self.catalog.read(appended, 0..self.state.appended)?,
        ]))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Lists<'a>([&'a [Entry]; 2]);

impl<'a> Lists<'a> {
    /// A list, and the rest of its heap from the list's start. `None` if the list leaves the heap.
    #[inline]
    pub fn at(&self, place: Place) -> Option<(&'a [Entry], &'a [Entry])> {
        let (heap, first) = place.split();
        let Some(before) = first.checked_sub(1) else { return Some((&[], &[])) };
        Some((list_at(self.0[heap], before)?, self.0[heap].get(first..)?))
    }
}

/// The list whose count is the word at `position`, if it lies wholly within `words`.
#[inline]
fn list_at(words: &[Entry], position: usize) -> Option<&[Entry]> {
    let (count, entries) = words.get(position..)?.split_first()?;
    entries.get(..count.0 as usize)
}
