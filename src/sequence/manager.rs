//! The blocks of all types, as one commit or transaction has them.
//!
//! Their records are few and small, so they are read when a mesh is opened and written at commit.

use super::data::{self, SequenceData};
use super::flags::Flags;
use super::type_manager::TypeSequenceManager;
use crate::error::{Error, ErrorKind, Result};
use crate::handle::{EntityType, Handle, Range, Run};
use crate::storage::Catalog;

pub(crate) struct SequenceManager([TypeSequenceManager; EntityType::ALL.len()]);

#[cold]
fn no_such(handle: Handle) -> Error {
    Error::new(ErrorKind::NotFound, format!("there is no {handle}: it was deleted or never made"))
        .about(handle)
}

impl SequenceManager {
    pub fn load(catalog: &Catalog) -> Result<Self> {
        let mut all = Self(std::array::from_fn(|at| TypeSequenceManager::new(EntityType::ALL[at])));
        for (key, value) in catalog.scan(&[data::TABLE])? {
            let block = SequenceData::decode(key, value)?;
            all.of_mut(block.entity_type()).push(block)?;
        }
        Ok(all)
    }

    pub fn save(&mut self, catalog: &mut Catalog) -> Result<()> {
        self.0.iter_mut().try_for_each(|of_type| of_type.save(catalog))
    }

    #[inline]
    pub fn of(&self, entity_type: EntityType) -> &TypeSequenceManager {
        &self.0[entity_type.ordinal()]
    }

    #[inline]
    pub fn of_mut(&mut self, entity_type: EntityType) -> &mut TypeSequenceManager {
        &mut self.0[entity_type.ordinal()]
    }

    /// Every block, in handle order.
    pub fn blocks(&self) -> impl Iterator<Item = &SequenceData> {
        self.0.iter().flat_map(TypeSequenceManager::blocks)
    }

    /// The block and row of an entity, if it exists.
    #[inline]
    pub fn find(
        &self,
        catalog: &Catalog,
        handle: Handle,
    ) -> Result<Option<(&SequenceData, usize)>> {
        match self.of(handle.entity_type()).locate(handle.index()) {
            Some((block, row)) if !block.is_hole(catalog, row)? => Ok(Some((block, row))),
            _ => Ok(None),
        }
    }

    /// The block and row of an entity that must exist.
    #[inline]
    pub fn expect(&self, catalog: &Catalog, handle: Handle) -> Result<(&SequenceData, usize)> {
        self.find(catalog, handle)?.ok_or_else(|| no_such(handle))
    }

    /// The block and rows of handles that are known to lie in one block.
    #[inline]
    pub fn rows(&self, handles: Run) -> Result<(&SequenceData, std::ops::Range<usize>)> {
        let found = self.of(handles.entity_type()).locate(handles.first().index());
        let (block, row) = found.ok_or_else(|| no_such(handles.first()))?;
        Ok((block, row..row + handles.len() as usize))
    }

    /// Cuts a run of used handles at the ends of blocks. Holes count as used.
    pub fn split(
        &self,
        handles: Run,
    ) -> impl Iterator<Item = Result<(&SequenceData, std::ops::Range<usize>)>> {
        let (of_type, mut rest) = (self.of(handles.entity_type()), handles.indices());
        std::iter::from_fn(move || {
            let first = Run::of(handles.entity_type(), rest.clone()).get(0)?;
            let Some((block, row)) = of_type.locate(rest.start) else {
                rest = 0..0;
                return Some(Err(no_such(first)));
            };
            let count = (block.used() - row).min((rest.end - rest.start) as usize);
            rest.start += count as u64;
            Some(Ok((block, row..row + count)))
        })
    }

    /// Refuses a range with a handle that names no entity.
    pub fn expect_all(&self, catalog: &Catalog, handles: &Range) -> Result<()> {
        for piece in handles.runs().iter().flat_map(|&run| self.split(run)) {
            let (block, rows) = piece?;
            let hole = match rows.len() {
                _ if block.hole_count() == 0 => None,
                1 => block.is_hole(catalog, rows.start)?.then_some(rows),
                _ => block.holes(catalog)?.runs(rows, true).next(),
            };
            if let Some(hole) = hole {
                return Err(no_such(block.handles_of(hole).first()));
            }
        }
        Ok(())
    }

    /// Frees handles, which must all be live, and clears their rows.
    pub fn release(&mut self, catalog: &mut Catalog, handles: &Range) -> Result<()> {
        self.0.iter_mut().try_for_each(|of_type| of_type.release(catalog, handles))
    }
}

/// Tells quickly, for many indices of one type, whether each is live.
pub(crate) struct Liveness<'a> {
    entity_type: EntityType,
    blocks: Vec<(std::ops::Range<u64>, Flags<'a>)>,
    /// Every index below this is live.
    solid_end: u64,
}

impl<'a> Liveness<'a> {
    pub fn new(
        sequences: &SequenceManager,
        catalog: &'a Catalog,
        entity_type: EntityType,
    ) -> Result<Self> {
        let (mut blocks, mut solid_end) = (Vec::new(), 0);
        for block in sequences.of(entity_type).blocks() {
            if block.start() == solid_end && block.hole_count() == 0 {
                solid_end += block.used() as u64;
            }
            blocks.push((block.handles().indices(), block.holes(catalog)?));
        }
        Ok(Self { entity_type, blocks, solid_end })
    }

    #[inline]
    pub fn contains(&self, index: u64) -> bool {
        index < self.solid_end || {
            let found =
                self.blocks.get(self.blocks.partition_point(|(indices, _)| indices.end <= index));
            found.is_some_and(|(indices, holes)| {
                indices.start <= index && !holes.get((index - indices.start) as usize)
            })
        }
    }

    /// Refuses indices of which any is not live.
    pub fn expect_all<I: Copy + Ord + Into<u64>>(&self, indices: &[I]) -> Result<()> {
        if indices.iter().copied().max().is_none_or(|greatest| greatest.into() < self.solid_end) {
            return Ok(());
        }
        match indices.iter().map(|&index| index.into()).find(|&index| !self.contains(index)) {
            Some(index) => Err(no_such(Handle::new(self.entity_type, index))),
            None => Ok(()),
        }
    }
}
