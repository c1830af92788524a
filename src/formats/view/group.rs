//! What the exported group selects, also at a checkpoint that is older than the group.

use super::{chunks, elements_of};
use crate::error::{Error, Result};
use crate::handle::{EntityType, Range};
use crate::mesh::{Mesh, Snapshot, Store};

/// The members of a group in one state.
pub(super) struct Chosen {
    pub(super) members: Range,
    /// Members that are sides which the state does not have yet, and a state that has them.
    pub(super) later: Option<(Range, Snapshot)>,
}

impl Chosen {
    /// A group that `mesh` lacks is taken from the newest commit, if that has the same mesh.
    pub(super) fn new(
        store: &Store,
        mesh: &Snapshot,
        name: &str,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        if let Some(set) = mesh.sets().find_group(name)? {
            return Ok(Self { members: mesh.sets().selected(set)?, later: None });
        }
        let head = store.snapshot()?;
        let all = head.sets().selected(head.sets().group(name)?)?;
        let elements = elements_of(&all);
        let mut members = Range::new();
        for &entity_type in EntityType::ALL {
            members = &members | &(&all.of_type(entity_type) & &mesh.entities(entity_type)?);
        }
        // Only elements show what vertex handles mean.
        let witnesses = if elements.is_empty() {
            &head.cells()? & &mesh.cells()?
        } else {
            elements_of(&members)
        };
        let sides = &(&elements - &members) - &head.cells()?;
        let borrows = !sides.is_empty();
        if !same_nodes(mesh, &head, &witnesses)?
            || borrows && !same_nodes(mesh, &head, &mesh.cells()?)?
        {
            let message =
                format!("the group {name:?} was made after a checkpoint with another mesh");
            return Err(Error::invalid(message).with_remedy("export the checkpoints that have it"));
        }
        // Sides lie on the cells, so they fit only if those have not been added to.
        let later = (borrows && mesh.cells()? == head.cells()?).then_some((sides, head));
        later.iter().for_each(|(sides, _)| members = &members | sides);
        if elements_of(&members).len() < elements.len() {
            notes
                .push(format!("earlier checkpoints have only some elements of the group {name:?}"));
        }
        Ok(Self { members, later })
    }
}

/// Whether those of these elements that both states have are the same in each.
fn same_nodes(first: &Mesh, second: &Mesh, elements: &Range) -> Result<bool> {
    for block in second.element_blocks() {
        for chunk in chunks(&(elements & &block.entities()?), block.width()) {
            if first.gather_connectivity(&chunk)? != second.gather_connectivity(&chunk)? {
                return Ok(false);
            }
        }
    }
    Ok(true)
}
