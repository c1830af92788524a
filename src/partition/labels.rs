//! What a part stores of each entity, in hidden tags: its global id and its owner, and in a split
//! with fixed entities its place.
//!
//! Sets and properties have no labels. They are on every part, under the same handles.

use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle, Range};
use crate::mesh::{Mesh, Tag, TagInfo, TagReader, TagSpec, Transaction, Value};

const ID: &str = "partition.id";
const PLACE: &str = "partition.place";
const OWNER: &str = "partition.owner";
/// On an ordered set: where each member stood in the set of the whole mesh.
const POSITIONS: &str = "partition.positions";
const ALL: [&str; 4] = [ID, PLACE, OWNER, POSITIONS];

#[derive(Clone, Copy)]
pub(super) struct Label {
    /// The handle in the mesh that is being read.
    pub entity: Handle,
    pub id: u64,
    pub place: u64,
    pub owner: u32,
}

/// Whether entities of this type are divided among the parts, and not on all of them.
pub(super) fn is_divided(entity_type: EntityType) -> bool {
    !matches!(entity_type, EntityType::Set | EntityType::Property)
}

pub(super) fn divided(mesh: &Mesh) -> Result<Range> {
    mesh.entities_where(|block| is_divided(block.handles().entity_type()))
}

pub(super) fn replicated(mesh: &Mesh) -> Result<Range> {
    mesh.entities_where(|block| !is_divided(block.handles().entity_type()))
}

fn find<T: Value>(mesh: &Mesh, name: &str) -> Result<Option<Tag<T>>> {
    mesh.find_tag(name, true)?.map(|info| info.tag()).transpose()
}

fn column<T: Value>(mesh: &Mesh, name: &str, entities: &Range) -> Result<Vec<T>> {
    let lacking = || Error::damaged(format!("the part lacks its tag {name:?}"));
    if entities.is_empty() {
        return Ok(Vec::new());
    }
    let values = mesh.tags().gather(find(mesh, name)?.ok_or_else(lacking)?, entities)?;
    (values.len() as u64 == entities.len()).then_some(values).ok_or_else(lacking)
}

pub(super) fn ids(mesh: &Mesh, entities: &Range) -> Result<Vec<u64>> {
    column(mesh, ID, entities)
}

pub(super) fn owners(mesh: &Mesh, entities: &Range) -> Result<Vec<u32>> {
    column(mesh, OWNER, entities)
}

/// Whether a tag is one of those that belong to a part, and not to its entities.
pub(super) fn is_label(info: &TagInfo) -> bool {
    info.schema.hidden && ALL.contains(&info.name())
}

/// `None` if the mesh has no global ids.
pub(super) fn id_reader(mesh: &Mesh) -> Result<Option<TagReader<'_, u64, 1>>> {
    find(mesh, ID)?.map(|tag| mesh.tags().reader(tag)).transpose()
}

/// The labels of all of a fixed part's divided entities, in handle order.
pub(super) fn read(mesh: &Mesh) -> Result<Vec<Label>> {
    let all = divided(mesh)?;
    let columns = ids(mesh, &all)?.into_iter().zip(column(mesh, PLACE, &all)?);
    let rows = all.iter().zip(columns).zip(owners(mesh, &all)?);
    Ok(rows.map(|((entity, (id, place)), owner)| Label { entity, id, place, owner }).collect())
}

/// The label of an entity, among labels in handle order.
pub(super) fn of(labels: &[Label], entity: Handle) -> Option<Label> {
    labels.binary_search_by_key(&entity, |label| label.entity).ok().map(|at| labels[at])
}

fn store<T: Value>(tx: &mut Transaction, name: &str, entities: &Range, values: &[T]) -> Result<()> {
    let tag = tx.tags_mut().open_or_create(name, TagSpec::dense(1).hidden())?;
    tx.tags_mut().scatter(tag, entities, values)
}

pub(super) fn set_ids(tx: &mut Transaction, entities: &Range, ids: &[u64]) -> Result<()> {
    store(tx, ID, entities, ids)
}

pub(super) fn set_owners(tx: &mut Transaction, entities: &Range, owners: &[u32]) -> Result<()> {
    store(tx, OWNER, entities, owners)
}

pub(super) fn set_places(tx: &mut Transaction, entities: &Range, places: &[u64]) -> Result<()> {
    store(tx, PLACE, entities, places)
}

/// Stores labels, which are in handle order.
pub(super) fn write(tx: &mut Transaction, labels: &[Label]) -> Result<()> {
    let entities = labels.iter().map(|label| label.entity).collect();
    set_ids(tx, &entities, &Vec::from_iter(labels.iter().map(|label| label.id)))?;
    set_places(tx, &entities, &Vec::from_iter(labels.iter().map(|label| label.place)))?;
    set_owners(tx, &entities, &Vec::from_iter(labels.iter().map(|label| label.owner)))
}

/// Leaves no trace of a partition in a mesh.
pub(super) fn remove(tx: &mut Transaction) -> Result<()> {
    ALL.into_iter().try_for_each(|name| {
        let tag = tx.find_tag(name, true)?.map(|info| info.raw());
        tag.map_or(Ok(()), |tag| tx.tags_mut().delete_tag(tag))
    })
}

/// The members of an ordered set, each after its position in the whole mesh's set. A set that has
/// changed its length since it was split has only its own order.
pub(super) fn positioned(mesh: &Mesh, set: Handle) -> Result<Vec<(u64, Handle)>> {
    let members = mesh.sets().members_in_order(set)?;
    let stored = find::<u64>(mesh, POSITIONS)?.map(|tag| mesh.tags().get(tag, set)).transpose()?;
    Ok(match stored.flatten().filter(|positions| positions.len() == members.len()) {
        Some(positions) => positions.iter().copied().zip(members).collect(),
        None => (0..).zip(members).collect(),
    })
}

pub(super) fn set_positions(tx: &mut Transaction, set: Handle, positions: &[u64]) -> Result<()> {
    let mut tags = tx.tags_mut();
    let tag = tags.open_or_create(POSITIONS, TagSpec::sparse(1).variable_length().hidden())?;
    match positions {
        [] => tags.remove(tag, &set.into()),
        _ => tags.set(tag, set, positions),
    }
}

/// The entities that have a label.
pub(super) fn labelled(mesh: &Mesh) -> Result<Range> {
    find::<u64>(mesh, ID)?.map_or(Ok(Range::new()), |tag| mesh.tags().tagged(tag))
}
