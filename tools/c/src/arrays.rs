//! Named arrays of any shape, which belong to no entity.

use std::ffi::{c_char, c_void};

use meshstore::{Mesh, NumberType, Result};

use crate::arguments::{array, out, text};
use crate::numbers::{Description, bytes, expect_type, fill_bytes, number_type};
use crate::types::ValueCode;
use crate::{Status, View, guard};

/// The argument `name`, of an array that must have this type.
unsafe fn typed<'a>(
    mesh: &Mesh,
    name: *const c_char,
    value_type: ValueCode,
) -> Result<(&'a str, NumberType)> {
    let name = text("name", name)?;
    let stored = mesh.arrays().info(name)?.number_type();
    expect_type(name, stored, value_type).map(|()| (name, stored))
}

/// Makes or replaces an array of `rank` axes, from its `length` items, row by row. Items that are as
/// they were take no new space, so a solver can put all of its state at every step.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_array_put(
    tx: *mut View,
    name: *const c_char,
    shape: *const usize,
    rank: usize,
    value_type: ValueCode,
    values: *const c_void,
    length: usize,
) -> Status {
    guard(|| {
        let (name, shape) = (text("name", name)?, array("shape", shape, rank)?);
        let values = bytes(value_type, values, length)?;
        View::edit(tx)?.arrays_mut().put_bytes(name, number_type(value_type)?, shape, values)
    })
}

/// The type and shape of an array.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_array_describe(
    mesh: *const View,
    name: *const c_char,
    out_description: *mut Description,
) -> Status {
    guard(|| {
        let info = View::read(mesh)?.arrays().info(text("name", name)?)?;
        Description::new(info.number_type() as ValueCode, info.shape()).give(out_description)
    })
}

/// Points into the map at all of an array. The pointer is valid until `snapshot` is released.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_array_values(
    snapshot: *const View,
    name: *const c_char,
    value_type: ValueCode,
    out_values: *mut *const c_void,
    out_length: *mut usize,
) -> Status {
    guard(|| {
        let mesh = View::pinned(snapshot)?;
        let (name, stored) = typed(mesh, name, value_type)?;
        let values = mesh.arrays().bytes(name, ..)?;
        out("out_length", out_length)?.write(values.len() / stored.size());
        out("out_values", out_values)?.write(values.as_ptr().cast());
        Ok(())
    })
}

/// Copies all of an array, which must have `length` items.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_array_get(
    mesh: *const View,
    name: *const c_char,
    value_type: ValueCode,
    values: *mut c_void,
    length: usize,
) -> Status {
    guard(|| {
        let mesh = View::read(mesh)?;
        let (name, stored) = typed(mesh, name, value_type)?;
        fill_bytes(stored, values, length, mesh.arrays().bytes(name, ..)?)
    })
}

/// Copies `length` items from number `first` on, counted row by row from 0. Reads only those.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_array_read(
    mesh: *const View,
    name: *const c_char,
    first: usize,
    value_type: ValueCode,
    values: *mut c_void,
    length: usize,
) -> Status {
    guard(|| {
        let mesh = View::read(mesh)?;
        let (name, stored) = typed(mesh, name, value_type)?;
        let found = mesh.arrays().bytes(name, first..first.saturating_add(length))?;
        fill_bytes(stored, values, length, found)
    })
}

/// Overwrites `length` items from number `first` on, counted row by row from 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_array_write(
    tx: *mut View,
    name: *const c_char,
    first: usize,
    value_type: ValueCode,
    values: *const c_void,
    length: usize,
) -> Status {
    guard(|| {
        let tx = View::edit(tx)?;
        let (name, _) = typed(tx, name, value_type)?;
        tx.arrays_mut().write_bytes(name, first, bytes(value_type, values, length)?)
    })
}

/// Adds whole rows at the end of the first axis. `length` is that of all their items.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_array_append(
    tx: *mut View,
    name: *const c_char,
    value_type: ValueCode,
    values: *const c_void,
    length: usize,
) -> Status {
    guard(|| {
        let tx = View::edit(tx)?;
        let (name, _) = typed(tx, name, value_type)?;
        tx.arrays_mut().append_bytes(name, bytes(value_type, values, length)?)
    })
}

/// Gives the axes other lengths. Each item that stays keeps its indices, and new ones are zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_array_resize(
    tx: *mut View,
    name: *const c_char,
    shape: *const usize,
    rank: usize,
) -> Status {
    guard(|| View::edit(tx)?.arrays_mut().resize(text("name", name)?, array("shape", shape, rank)?))
}

/// Deletes an array with its attributes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_array_delete(tx: *mut View, name: *const c_char) -> Status {
    guard(|| View::edit(tx)?.arrays_mut().delete(text("name", name)?))
}
