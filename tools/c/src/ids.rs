//! The user's own ids for entities.

use meshstore::{Error, ErrorKind, Handle};

use crate::arguments::{array, fill, handles, in_handle_order};
use crate::types::{self, EntityCode, HandleBits};
use crate::{Status, View, guard};

/// Gives each of some distinct entities an id. Ids need not be unique.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_ids_set(
    tx: *mut View,
    entities: *const HandleBits,
    count: usize,
    ids: *const i64,
) -> Status {
    guard(|| {
        let entities: Vec<_> = handles("entities", entities, count)?;
        let (entities, ids) = in_handle_order(&entities, array("ids", ids, count)?, 1)?;
        View::edit(tx)?.ids_mut().scatter(&entities, &ids)
    })
}

/// Copies the id of each entity. `MESHSTORE_ERROR_NOT_FOUND` if one has none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_ids_get(
    mesh: *const View,
    entities: *const HandleBits,
    count: usize,
    ids: *mut i64,
) -> Status {
    guard(|| {
        let (mesh, mut found) = (View::read(mesh)?, Vec::new());
        for entity in handles::<Vec<_>>("entities", entities, count)? {
            let missing = || Error::new(ErrorKind::NotFound, format!("{entity} has no id"));
            found.push(mesh.ids().get(entity)?.ok_or_else(missing)?);
        }
        fill("ids", ids, count, &found)
    })
}

/// For each id, the first entity of a type that has it, or 0. Each takes logarithmic time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_ids_find(
    mesh: *const View,
    entity_type: EntityCode,
    ids: *const i64,
    count: usize,
    entities: *mut HandleBits,
) -> Status {
    guard(|| {
        let (mesh, entity_type) = (View::read(mesh)?, types::entity_type(entity_type)?);
        let mut found = Vec::new();
        for &id in array("ids", ids, count)? {
            found.push(mesh.ids().find(entity_type, id)?.first().map_or(0, Handle::to_bits));
        }
        fill("entities", entities, count, &found)
    })
}
