//! Sets of entities, and groups, which are sets with names.

use std::ffi::c_char;

use meshstore::{Range, SetKind};

use crate::arguments::{handle, handles, optional_text, out, text};
use crate::list::List;
use crate::types::HandleBits;
use crate::{Status, View, guard};

/// Makes an empty set. With a `name` other than null or "" it is a group. An `ordered` set keeps
/// the order and repeats of its members; any other holds each once, in handle order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_set_create(
    tx: *mut View,
    name: *const c_char,
    ordered: bool,
    out_set: *mut HandleBits,
) -> Status {
    guard(|| {
        let (place, mut sets) = (out("out_set", out_set)?, View::edit(tx)?.sets_mut());
        let set = match optional_text("name", name)? {
            Some(name) => sets.create_group(name, &Range::new())?,
            None => sets.create(SetKind::Unique)?,
        };
        place.write(set.to_bits());
        if ordered { sets.set_kind(set, SetKind::Ordered) } else { Ok(()) }
    })
}

/// The set with this name.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_group(
    mesh: *const View,
    name: *const c_char,
    out_set: *mut HandleBits,
) -> Status {
    guard(|| {
        let set = View::read(mesh)?.sets().group(text("name", name)?)?;
        out("out_set", out_set)?.write(set.to_bits());
        Ok(())
    })
}

/// Adds members to a set.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_set_add(
    tx: *mut View,
    set: HandleBits,
    entities: *const HandleBits,
    count: usize,
) -> Status {
    guard(|| {
        let entities: Vec<_> = handles("entities", entities, count)?;
        View::edit(tx)?.sets_mut().add_in_order(handle(set)?, &entities)
    })
}

/// Takes out of a set those of `entities` that it holds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_set_remove(
    tx: *mut View,
    set: HandleBits,
    entities: *const HandleBits,
    count: usize,
) -> Status {
    guard(|| {
        View::edit(tx)?.sets_mut().remove(handle(set)?, &handles("entities", entities, count)?)
    })
}

/// The members of a set, in its own order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_set_members(
    mesh: *const View,
    set: HandleBits,
    out_list: *mut List,
) -> Status {
    guard(|| {
        let list = List::out(out_list)?;
        View::read(mesh)?.sets().members_in_order(handle(set)?).map(|members| list.fill(members))
    })
}

/// Links two sets as parent and child.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_set_add_child(
    tx: *mut View,
    parent: HandleBits,
    child: HandleBits,
) -> Status {
    guard(|| View::edit(tx)?.sets_mut().add_child(handle(parent)?, handle(child)?))
}

/// The sets up to `hops` child links away, nearest first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_set_children(
    mesh: *const View,
    set: HandleBits,
    hops: usize,
    out_list: *mut List,
) -> Status {
    guard(|| {
        let list = List::out(out_list)?;
        View::read(mesh)?.sets().children(handle(set)?, hops).map(|children| list.fill(children))
    })
}
