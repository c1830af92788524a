//! Deleting entities, and with them every stored reference to them.
//!
//! References are cleared at once, so a reused handle never shows up where the old entity was. That
//! means a pass over whatever could hold one, which is why deletion takes a whole range.

use super::journal::Watch;
use super::{Mesh, Transaction};
use crate::error::{Error, ErrorKind, Result};
use crate::handle::EntityType::{self, Link, Polyhedron, Vertex};
use crate::handle::{Handle, Range, Reference};
use crate::sequence::{ArrayId, Part};

/// One bit for each type that a stored reference has ever pointed at.
const REFERENCED_TYPES: &[u8] = b"R";

/// The bit of each type that `handles` has.
pub(crate) fn types_of(handles: impl IntoIterator<Item = Handle>) -> u64 {
    handles.into_iter().fold(0, |types, handle| types | 1 << handle.entity_type() as u8)
}

/// Empties the references to `deleted`, and says whether there were any.
pub(super) fn clear_references(references: &mut [Reference], deleted: &Range) -> bool {
    let dangling = references.iter_mut().filter(|reference| points_into(**reference, deleted));
    dangling.map(|reference| *reference = Reference::NONE).count() > 0
}

#[inline]
pub(super) fn points_into(reference: Reference, handles: &Range) -> bool {
    reference.get().is_some_and(|handle| handles.contains(handle))
}

impl Mesh {
    /// To be called by whoever stores references, with the [`types_of`] their targets.
    pub(crate) fn note_references(&mut self, types: u64) -> Result<()> {
        let known: u64 = self.catalog.get_record(REFERENCED_TYPES)?.unwrap_or(0);
        if types & !known == 0 {
            Ok(())
        } else {
            self.catalog.put(REFERENCED_TYPES, &(known | types))
        }
    }

    /// Refuses to take a vertex from an element, or a face from a polyhedron, that is to stay.
    fn expect_unused(&self, deleted: &Range) -> Result<()> {
        let (vertices, faces) = (deleted.of_type(Vertex), deleted.of_dimension(2));
        for block in self.element_blocks() {
            let (parts, base) = match block.entity_type() {
                Polyhedron => (&faces, 0),
                _ => (&vertices, Handle::vertex(0).to_bits()),
            };
            let (Some(first), Some(last)) = (parts.first(), parts.iter().next_back()) else {
                continue;
            };
            let span = first.to_bits() - base..=last.to_bits() - base;
            let outside_box = block.data.lattice().is_some_and(|lattice| {
                *span.end() < lattice.first_vertex
                    || *span.start() >= lattice.first_vertex + lattice.vertex_count()
            });
            if outside_box
                || deleted.within(block.handles()).map(|run| run.len()).sum::<u64>()
                    == block.count()
            {
                continue;
            }
            block.for_each_element(|element, nodes| {
                let near = nodes.iter().filter(|node| span.contains(node));
                let mut used = near.filter_map(|node| Handle::from_bits(base + node));
                match used.find(|&part| parts.contains(part)) {
                    Some(part) if !deleted.contains(element) => {
                        Err(Error::new(ErrorKind::InUse, format!("{part} is in use by {element}"))
                            .about(part)
                            .with_remedy(
                                "delete the elements that use it first, or in the same call",
                            ))
                    }
                    _ => Ok(()),
                }
            })?;
        }
        Ok(())
    }

    /// Journals the relations of links that are about to go, while their slots can still be read.
    fn note_deleted_relations(&mut self, deleted: &Range) -> Result<()> {
        let Self { catalog, sequences, journals, .. } = self;
        for block in sequences.of(Link).blocks() {
            let kind = Watch::relations(block.layout().class);
            if !journals.watches(kind) {
                continue;
            }
            let column = block.column(catalog, ArrayId::CONNECTIVITY, Part::References)?;
            for links in deleted.within(block.handles()) {
                let (rows, width) = (block.rows_of(links), block.layout().width as usize);
                let slots: &[Reference] =
                    catalog.read(column, rows.start * width..rows.end * width)?;
                journals.note(kind, links);
                slots
                    .iter()
                    .filter_map(|slot| slot.get())
                    .for_each(|old| journals.note(kind, old.into()));
            }
        }
        Ok(())
    }

    /// Replaces each reference to `deleted` in the arrays of blocks by what `new` gives for it.
    pub(super) fn redirect_arrays(
        &mut self,
        deleted: &Range,
        new: impl Fn(Handle) -> Reference,
    ) -> Result<()> {
        let Self { catalog, sequences, journals, .. } = self;
        for block in sequences.blocks() {
            for array in block
                .stored_arrays(catalog)?
                .into_iter()
                .filter(|array| array.part == Part::References)
            {
                let width = (array.stride / size_of::<Reference>()).max(1);
                let all: &[Reference] = catalog.read(array.column, 0..block.used() * width)?;
                let dangling = all
                    .iter()
                    .enumerate()
                    .filter(|(_, reference)| points_into(**reference, deleted));
                let are_slots = block.entity_type() == Link && array.id == ArrayId::CONNECTIVITY;
                for (at, old) in Vec::from_iter(dangling.map(|(at, old)| (at, old.get()))) {
                    catalog.write(array.column, at, &[old.map_or(Reference::NONE, &new)])?;
                    if let Some(old) = old.filter(|_| are_slots) {
                        let kind = Watch::relations(block.layout().class);
                        journals.note(kind, block.handles_of(at / width..at / width + 1));
                        journals.note(kind, old.into());
                    }
                }
            }
        }
        Ok(())
    }
}

impl Transaction {
    /// Makes the mesh as empty as that of a new store. Checkpoints stay.
    pub(crate) fn clear(&mut self) -> Result<()> {
        self.apply(|mesh| {
            mesh.catalog.delete_prefix(&[])?;
            mesh.reload()
        })
    }

    /// Makes the mesh what it is in another store, and writes only the keys that differ.
    pub(crate) fn take_state(&mut self, source: &Mesh) -> Result<()> {
        /// The tables that belong to a store's checkpoints, and not to one state.
        const OWN: &[u8] = b"PZ";
        self.apply(|mesh| {
            for key in Vec::from_iter(mesh.catalog.keys(&[])?.into_iter().map(<[u8]>::to_vec)) {
                if !key.first().is_some_and(|it| OWN.contains(it))
                    && !source.catalog.contains(&key)?
                {
                    mesh.catalog.delete(&key)?;
                }
            }
            for (key, bytes) in source.catalog.scan(&[])? {
                if mesh.catalog.get(key)? != Some(bytes) {
                    // The room that a block has for growth takes no space, and must not come to.
                    let written = bytes.iter().rposition(|&byte| byte != 0).map_or(0, |at| at + 1);
                    let is_sparse = bytes.len() - written > 4096;
                    let end = if is_sparse { written.next_multiple_of(8) } else { bytes.len() };
                    mesh.catalog.put(key, &bytes[..end])?;
                    mesh.catalog.grow(mesh.catalog.column(key)?, bytes.len())?;
                }
            }
            mesh.reload()
        })
    }

    /// Deletes entities of any types. They leave every set and tag, references to them become
    /// empty, and their handles are free for reuse. The members of a deleted set stay.
    ///
    /// Fails, changing nothing, if a handle names no entity, or if a vertex or face is in use by an
    /// element that is to stay. Each call looks through all sets, and through all connectivity if it
    /// deletes vertices, so delete many entities in one call.
    pub fn delete(&mut self, entities: &Range) -> Result<()> {
        self.expect_all(entities)?;
        self.expect_unused(entities)?;
        if entities.is_empty() {
            return Ok(());
        }
        self.apply(|mesh| {
            let types = types_of(entities.runs().iter().map(|run| run.first()));
            let referenced =
                types & mesh.catalog.get_record::<u64>(REFERENCED_TYPES)?.unwrap_or(0) != 0;
            mesh.forget_sets(&entities.of_type(EntityType::Set))?;
            mesh.remove_from_all_sets(entities)?;
            mesh.remove_from_all_tags(entities, referenced)?;
            mesh.note_deleted_relations(entities)?;
            mesh.sequences.release(&mut mesh.catalog, entities)?;
            entities
                .runs()
                .iter()
                .for_each(|&run| mesh.journals.note(Watch::entities(run.entity_type()), run));
            if referenced { mesh.redirect_arrays(entities, |_| Reference::NONE) } else { Ok(()) }
        })
    }
}
