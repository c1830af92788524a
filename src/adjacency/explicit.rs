//! Adjacencies that the user declares, beside those that follow from connectivity.
//!
//! Each end lists the other in a hidden tag of handles, so deleting, merging and copying keep them
//! right with no code here.

use super::dimension_of;
use crate::error::{Error, Result};
use crate::handle::{Handle, Reference};
use crate::mesh::{Mesh, TagInfo, TagSpec, Transaction};
use crate::storage::cast;

const TAG: &str = "adjacency";

pub(super) fn tag(mesh: &Mesh) -> Result<Option<&TagInfo>> {
    mesh.find_tag(TAG, true)
}

pub(super) fn listed(mesh: &Mesh, tag: &TagInfo, entity: Handle) -> Result<Vec<Handle>> {
    let references: &[Reference] = cast(mesh.own_value(tag, entity)?.unwrap_or_default())?;
    let mut others: Vec<Handle> = references.iter().filter_map(|other| other.get()).collect();
    // Merging entities can leave repeats, and references of an entity to itself.
    others.retain(|&other| other != entity);
    others.sort_unstable();
    others.dedup();
    Ok(others)
}

/// The entities that were declared adjacent to this one, in handle order.
pub fn explicit(mesh: &Mesh, entity: Handle) -> Result<Vec<Handle>> {
    dimension_of(mesh, entity)?;
    tag(mesh)?.map_or(Ok(Vec::new()), |tag| listed(mesh, tag, entity))
}

/// Declares two vertices or elements adjacent to each other, whatever their connectivity says.
/// [`Adjacency::adjacent`](super::Adjacency::adjacent) then gives each for the other.
pub fn add_explicit(tx: &mut Transaction, a: Handle, b: Handle) -> Result<()> {
    if a == b {
        return Err(Error::invalid(format!("{a} cannot be declared adjacent to itself")).about(a));
    }
    declare(tx, a, b, true)
}

/// Undoes [`add_explicit`], if it was done.
pub fn remove_explicit(tx: &mut Transaction, a: Handle, b: Handle) -> Result<()> {
    declare(tx, a, b, false)
}

fn declare(tx: &mut Transaction, a: Handle, b: Handle, adjacent: bool) -> Result<()> {
    let ends = [(a, b, explicit(tx, a)?), (b, a, explicit(tx, b)?)];
    if ends.iter().all(|(_, other, others)| others.contains(other) == adjacent) {
        return Ok(());
    }
    tx.compose(|tx| {
        let spec = TagSpec::<Reference>::sparse(1).variable_length().hidden();
        let tag = tx.tags_mut().open_or_create(TAG, spec)?;
        ends.into_iter().try_for_each(|(entity, other, others)| {
            let kept = others.into_iter().filter(|&listed| listed != other);
            let others = Vec::from_iter(kept.chain(adjacent.then_some(other)).map(Reference::from));
            match others[..] {
                [] => tx.tags_mut().remove(tag, &entity.into()),
                _ => tx.tags_mut().set(tag, entity, &others),
            }
        })
    })
}
