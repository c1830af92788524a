//! Reading one collection: its links, their slots, and the links of an entity.

use super::collection::{Collection, foreign};
use super::index::Index;
use super::table::slots_in;
use crate::error::{Error, ErrorKind, Result};
use crate::handle::{EntityType, Handle, Range, Reference};
use crate::mesh::{Block, Mesh, Rows};

/// One collection of links, as a snapshot or a transaction has it.
#[derive(Clone, Copy, Debug)]
pub struct Links<'a> {
    pub(super) mesh: &'a Mesh,
    pub(super) name: &'a str,
    pub(super) collection: Collection,
}

impl<'a> Links<'a> {
    /// The collection with this name.
    pub fn open(mesh: &'a Mesh, name: &str) -> Result<Self> {
        Collection::named(mesh, name).map(|(name, collection)| Self { mesh, name, collection })
    }

    /// Every collection, in the order of the names.
    pub fn list(mesh: &'a Mesh) -> Result<Vec<Self>> {
        let all = Collection::all(mesh)?.into_iter();
        Ok(all.map(|(name, collection)| Self { mesh, name, collection }).collect())
    }

    /// The name of the collection.
    pub fn name(self) -> &'a str {
        self.name
    }

    /// The number of slots that each link has.
    pub fn slot_count(self) -> usize {
        self.collection.slots
    }

    /// The number of links. Reads no column.
    pub fn count(self) -> u64 {
        self.blocks().map(|block| block.count()).sum()
    }

    /// The links.
    pub fn entities(self) -> Result<Range> {
        self.mesh.entities_where(|block| self.collection.owns(block))
    }

    /// The blocks that hold the links, in handle order. There is one, unless collections have
    /// grown in turns.
    pub fn blocks(self) -> impl Iterator<Item = Block<'a>> + Clone {
        self.collection.blocks(self.mesh)
    }

    /// What one slot of a link points at.
    pub fn get(self, link: Handle, slot: usize) -> Result<Option<Handle>> {
        let slots = self.slots_of(link)?;
        self.collection.expect_slot(link, slot)?;
        Ok(slots.get(slot).and_then(|target| target.get()))
    }

    /// The slots of one link.
    pub fn slots_of(self, link: Handle) -> Result<&'a [Reference]> {
        let (block, row) = self.collection.locate(self.mesh, link)?;
        slots_in(self.mesh, block, row..row + 1)
    }

    /// The slots of the links of a block, or of a run within one, link after link. Those of a
    /// deleted link are empty.
    pub fn slots(self, links: impl Into<Rows>) -> Result<&'a [Reference]> {
        let Some(run) = self.mesh.resolve(links.into())? else { return Ok(&[]) };
        match self.mesh.sequences.rows(run)? {
            (block, rows) if self.collection.owns(block) => slots_in(self.mesh, block, rows),
            _ => Err(foreign(run.first())),
        }
    }

    /// Whether the index from entities to links has ever been built, and not dropped since.
    pub fn has_index(self) -> Result<bool> {
        self.mesh.catalog.contains(&self.collection.state_key())
    }

    /// Whether the index from entities to links exists and matches the slots, in constant time.
    pub fn index_is_current(self) -> Result<bool> {
        self.mesh.journal_is_clean(&self.collection.index_prefix())
    }

    pub(super) fn current_index(self) -> Result<Index<'a>> {
        if self.index_is_current()? {
            return Index::open(self.mesh, self.collection);
        }
        let state = if self.has_index()? { "is out of date" } else { "has not been built" };
        let cause = format!("the index of the link collection {:?} {state}", self.name);
        Err(Error::new(ErrorKind::Stale, cause)
            .with_remedy("call `update_index` on the collection, or run `meshstore index`"))
    }

    /// Each link and slot that points at an entity, in order. Needs a current index.
    pub fn links_of(
        self,
        entity: Handle,
    ) -> Result<impl ExactSizeIterator<Item = (Handle, usize)> + use<'a>> {
        self.mesh.locate(entity)?;
        let entries = self.current_index()?.row(entity)?.iter();
        Ok(entries.map(|entry| (Handle::new(EntityType::Link, entry.link()), entry.slot())))
    }
}
