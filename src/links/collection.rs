//! The registry of collections. A collection's links are the blocks whose class is its number.

use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle};
use crate::mesh::journal::Watch;
use crate::mesh::{Block, Mesh};
use crate::sequence::{Array, ArrayId, Layout, Part, SequenceData};
use crate::topology::MAX_WIDTH;

/// A collection's name to its record.
const NAMES: &[u8] = b"KN";

#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Collection {
    pub number: u64,
    pub slots: usize,
}

pub(super) fn name_key(name: &str) -> Vec<u8> {
    [NAMES, name.as_bytes()].concat()
}

impl Collection {
    /// Every collection, in the order of the names.
    pub fn all(mesh: &Mesh) -> Result<Vec<(&str, Self)>> {
        let decode = |(name, record)| {
            let collection = Self::read_from_bytes(record).ok()?;
            let fits = |block: Block<'_>| block.data.layout() == collection.layout();
            let valid = (1..=MAX_WIDTH).contains(&collection.slots);
            (valid && collection.blocks(mesh).all(fits)).then_some(())?;
            Some((str::from_utf8(name).ok()?, collection))
        };
        let all = mesh.catalog.scan(NAMES)?.into_iter().map(decode).collect::<Option<_>>();
        all.ok_or_else(|| Error::damaged("the record of a link collection is malformed"))
    }

    pub fn named<'a>(mesh: &'a Mesh, name: &str) -> Result<(&'a str, Self)> {
        let all = Self::all(mesh)?;
        let unknown = || Error::unknown("link collection", name, all.iter().map(|(name, _)| name));
        all.iter().copied().find(|(known, _)| *known == name).ok_or_else(unknown)
    }

    pub fn layout(self) -> Layout {
        Layout { class: self.number, width: self.slots as u32, index_bytes: 8 }
    }

    pub fn array(self) -> Array<'static> {
        Array { part: Part::References, ..Array::plain(ArrayId::CONNECTIVITY, 8 * self.slots) }
    }

    pub fn watch(self) -> Watch {
        Watch::relations(self.number)
    }

    pub fn blocks(self, mesh: &Mesh) -> impl Iterator<Item = Block<'_>> + Clone {
        mesh.blocks(EntityType::Link).filter(move |block| self.owns(block.data))
    }

    #[inline]
    pub fn owns(self, block: &SequenceData) -> bool {
        block.entity_type() == EntityType::Link && block.layout().class == self.number
    }

    /// The block and row of a live link of this collection.
    #[inline]
    pub fn locate(self, mesh: &Mesh, link: Handle) -> Result<(&SequenceData, usize)> {
        match mesh.locate(link)? {
            (block, row) if self.owns(block) => Ok((block, row)),
            _ => Err(foreign(link)),
        }
    }

    #[inline]
    pub fn expect_slot(self, link: Handle, slot: usize) -> Result<()> {
        if slot < self.slots {
            return Ok(());
        }
        let cause = format!("{link} has no slot {slot}: its slots are 0 to {}", self.slots - 1);
        Err(Error::invalid(cause).about(link))
    }
}

#[cold]
pub(super) fn foreign(handle: Handle) -> Error {
    Error::invalid(format!("{handle} is not a link of this collection")).about(handle)
}
