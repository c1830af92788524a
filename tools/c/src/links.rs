//! Links: entities whose slots point at other entities, in collections by name.

use std::ffi::c_char;

use meshstore::links::{Links, LinksMut};
use meshstore::{Handle, Reference, Result};

use crate::arguments::{array, expect_length, fill, handle, handles, out, text};
use crate::list::List;
use crate::types::HandleBits;
use crate::{Status, View, guard};

unsafe fn open<'a>(mesh: *const View, name: *const c_char) -> Result<Links<'a>> {
    Links::open(View::read(mesh)?, text("name", name)?)
}

unsafe fn edit<'a>(tx: *mut View, name: *const c_char) -> Result<LinksMut<'a>> {
    LinksMut::open(View::edit(tx)?, text("name", name)?)
}

fn target(bits: HandleBits) -> Result<Option<Handle>> {
    (bits != 0).then(|| handle(bits)).transpose()
}

/// Makes an empty collection, whose links will have `slots` slots each.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_links_create(
    tx: *mut View,
    name: *const c_char,
    slots: usize,
) -> Status {
    guard(|| LinksMut::create(View::edit(tx)?, text("name", name)?, slots).map(drop))
}

/// Deletes a collection with its links. To delete some links, use `meshstore_delete`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_links_delete(tx: *mut View, name: *const c_char) -> Status {
    guard(|| edit(tx, name)?.delete())
}

/// The links of a collection, and the number of slots that each has.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_links(
    mesh: *const View,
    name: *const c_char,
    out_slots: *mut usize,
    out_list: *mut List,
) -> Status {
    guard(|| {
        let (list, links) = (List::out(out_list)?, open(mesh, name)?);
        out("out_slots", out_slots)?.write(links.slot_count());
        links.entities().map(|all| list.fill(all.iter()))
    })
}

/// Adds `count` links from a handle or 0 for each slot, link after link, `length` in all. They take the
/// handles of deleted links first. Like any entity, a link can carry tags and be in sets.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_links_add(
    tx: *mut View,
    name: *const c_char,
    targets: *const HandleBits,
    count: usize,
    length: usize,
    out_list: *mut List,
) -> Status {
    guard(|| {
        let (list, targets) = (List::out(out_list)?, array("targets", targets, length)?);
        let targets: Vec<_> = targets.iter().map(|&bits| target(bits)).collect::<Result<_>>()?;
        let mut links = edit(tx, name)?;
        expect_length("targets", length, count.saturating_mul(links.view().slot_count()))?;
        links.add_many(&targets).map(|added| list.fill(added.iter()))
    })
}

/// Copies what the slots of links point at, link after link, with 0 for an empty slot.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_links_get(
    mesh: *const View,
    name: *const c_char,
    links: *const HandleBits,
    count: usize,
    targets: *mut HandleBits,
    length: usize,
) -> Status {
    guard(|| {
        let (collection, mut found) = (open(mesh, name)?, Vec::new());
        expect_length("targets", length, count.saturating_mul(collection.slot_count()))?;
        let bits = |slot: &Reference| slot.get().map_or(0, Handle::to_bits);
        for link in handles::<Vec<_>>("links", links, count)? {
            found.extend(collection.slots_of(link)?.iter().map(bits));
        }
        fill("targets", targets, length, &found)
    })
}

/// Points a slot of a link, counted from 0, at an entity. An `entity` of 0 empties the slot.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_links_set(
    tx: *mut View,
    name: *const c_char,
    link: HandleBits,
    slot: usize,
    entity: HandleBits,
) -> Status {
    guard(|| match target(entity)? {
        Some(entity) => edit(tx, name)?.set(handle(link)?, slot, entity),
        None => edit(tx, name)?.clear(handle(link)?, slot),
    })
}

/// Stores the index from entities to their links, or what edits have changed of it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_links_update_index(
    tx: *mut View,
    name: *const c_char,
) -> Status {
    guard(|| edit(tx, name)?.update_index())
}

/// The links that point at each of `entities`, once for each slot that does, laid out as by
/// `meshstore_adjacent`. `MESHSTORE_ERROR_STALE` unless the index is up to date.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_links_of(
    mesh: *const View,
    name: *const c_char,
    entities: *const HandleBits,
    count: usize,
    offsets: *mut usize,
    out_list: *mut List,
) -> Status {
    guard(|| {
        let (list, links) = (List::out(out_list)?, open(mesh, name)?);
        list.fill_each(offsets, &handles::<Vec<_>>("entities", entities, count)?, |&entity| {
            Ok(links.links_of(entity)?.map(|(link, _)| link).collect())
        })
    })
}
