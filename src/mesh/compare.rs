//! Whether two states of a mesh differ in their structure, for whoever steps through a run.
//!
//! Checkpoints that share a column show the same memory, so what did not change is not read.

use super::Mesh;
use crate::error::Result;
use crate::handle::EntityType;
use crate::sequence::{ArrayId, Part, SequenceData};

impl Mesh {
    /// Whether both have the same vertices, elements and links, joined in the same way.
    pub(crate) fn same_topology(&self, other: &Self) -> Result<bool> {
        self.same_structure(other, |of| of.dimension().is_some() || of == EntityType::Link)
    }

    /// The same with no regard to links.
    pub(crate) fn same_cells(&self, other: &Self) -> Result<bool> {
        self.same_structure(other, |of| of.dimension().is_some())
    }

    fn same_structure(&self, other: &Self, types: fn(EntityType) -> bool) -> Result<bool> {
        self.same_blocks(other, types, |ours, theirs| {
            let same = |part| self.same_rows(ours, other, theirs, ArrayId::CONNECTIVITY, part);
            let is_vertex = ours.entity_type() == EntityType::Vertex;
            Ok(self.same_rows(ours, other, theirs, ArrayId::HOLES, Part::Presence)?
                && (is_vertex || (same(Part::Rows)? && same(Part::References)?)))
        })
    }

    /// Whether two states of the same topology have their vertices in the same places.
    pub(crate) fn same_coordinates(&self, other: &Self) -> Result<bool> {
        self.same_blocks(
            other,
            |of| of == EntityType::Vertex,
            |ours, theirs| {
                ArrayId::COORDINATES.into_iter().try_fold(true, |same, axis| {
                    Ok(same && self.same_rows(ours, other, theirs, axis, Part::Rows)?)
                })
            },
        )
    }

    /// Whether two states of the same topology have the same ids.
    pub(crate) fn same_ids(&self, other: &Self) -> Result<bool> {
        self.same_blocks(
            other,
            |of| of != EntityType::Set,
            |ours, theirs| {
                Part::ALL.into_iter().try_fold(true, |same, part| {
                    Ok(same && self.same_rows(ours, other, theirs, ArrayId::IDS, part)?)
                })
            },
        )
    }

    fn blocks_of(&self, types: fn(EntityType) -> bool) -> impl Iterator<Item = &SequenceData> {
        self.sequences.blocks().filter(move |block| types(block.entity_type()))
    }

    fn same_blocks(
        &self,
        other: &Self,
        types: fn(EntityType) -> bool,
        same: impl Fn(&SequenceData, &SequenceData) -> Result<bool>,
    ) -> Result<bool> {
        let outline = |block: &SequenceData| {
            (block.handles(), block.capacity(), block.layout(), block.lattice().copied())
        };
        if !self.blocks_of(types).map(outline).eq(other.blocks_of(types).map(outline)) {
            return Ok(false);
        }
        let mut pairs = self.blocks_of(types).zip(other.blocks_of(types));
        pairs.try_fold(true, |so_far, (ours, theirs)| Ok(so_far && same(ours, theirs)?))
    }

    fn same_rows(
        &self,
        ours: &SequenceData,
        other: &Self,
        theirs: &SequenceData,
        id: ArrayId,
        part: Part,
    ) -> Result<bool> {
        let (a, b) = (self.used_bytes(ours, id, part)?, other.used_bytes(theirs, id, part)?);
        Ok(std::ptr::eq(a, b) || a == b)
    }

    fn used_bytes(&self, block: &SequenceData, id: ArrayId, part: Part) -> Result<&[u8]> {
        let column = block.column(&self.catalog, id, part)?;
        let length = match (part, self.catalog.len(column)) {
            (Part::Rows | Part::References, all) => all / block.capacity().max(1) * block.used(),
            (_, all) => all,
        };
        self.catalog.read(column, 0..length)
    }
}
