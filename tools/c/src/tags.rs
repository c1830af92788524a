//! Tags, by name. Each call states the type of its array, which is checked against the stored one.

use std::ffi::{c_char, c_void};

use meshstore::{
    Error, ErrorKind, Handle, Mesh, Result, Storage, TagInfo, TagSpec, Transaction, Value,
};

use crate::arguments::{array, fill, handles, in_handle_order, invalid, out, run, text};
use crate::list::List;
use crate::numbers::{expect_type, number_type};
use crate::types::{HandleBits, MESHSTORE_BOOL, ValueCode, value_code, with_value_type};
use crate::{Status, View, guard};

/// How a tag's values are kept: `MESHSTORE_DENSE`, `MESHSTORE_SPARSE` or `MESHSTORE_MESH_WIDE`.
pub type StorageCode = i32;

/// A field, with values on most entities of some types. They are read as plain arrays.
pub const MESHSTORE_DENSE: StorageCode = 1;
/// Values on a few entities.
pub const MESHSTORE_SPARSE: StorageCode = 2;
/// One value, on the mesh as a whole.
pub const MESHSTORE_MESH_WIDE: StorageCode = 3;

fn no_value(name: &str, place: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::NotFound, format!("tag {name:?} has no value on {place}, and no default"))
}

/// The type of the components of a tag whose items are given as `value_type`, and how many make one.
pub(crate) fn components(
    mesh: &Mesh,
    name: &str,
    value_type: ValueCode,
) -> Result<(ValueCode, usize)> {
    match mesh.tags().info(name).map(TagInfo::number_type) {
        Ok(Some(stored)) if value_type >= MESHSTORE_BOOL && number_type(value_type).is_ok() => {
            expect_type(name, stored, value_type)?;
            Ok((value_code(stored.components().0), stored.components().1))
        }
        Err(error) if number_type(value_type).is_ok() => Err(error),
        _ => Ok((value_type, 1)),
    }
}

/// Makes a tag unless it exists. If it does, its storage, type and size must be these.
/// `default_value` is null, or has `components` values that stand in where an entity has none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_tag_open_or_create(
    tx: *mut View,
    name: *const c_char,
    storage: StorageCode,
    value_type: ValueCode,
    components: usize,
    default_value: *const c_void,
) -> Status {
    guard(|| {
        let (tx, name) = (View::edit(tx)?, text("name", name)?);
        let storage = match storage {
            MESHSTORE_DENSE => Storage::Dense,
            MESHSTORE_SPARSE => Storage::Sparse,
            MESHSTORE_MESH_WIDE => Storage::MeshWide,
            _ => return Err(invalid(format!("{storage} is not a kind of storage"))),
        };
        with_value_type!(value_type, T => {
            let mut spec = TagSpec::<T>::new(storage, components);
            if !default_value.is_null() {
                spec = spec.with_default(array("default_value", default_value.cast(), components)?);
            }
            tx.tags_mut().open_or_create(name, spec).map(drop)
        })
    })
}

/// The type of a tag and the number of its components, which is 0 if that varies.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_tag_info(
    mesh: *const View,
    name: *const c_char,
    out_value_type: *mut ValueCode,
    out_components: *mut usize,
) -> Status {
    guard(|| {
        let info = View::read(mesh)?.tags().info(text("name", name)?)?;
        out("out_value_type", out_value_type)?.write(value_code(info.value_type()));
        out("out_components", out_components)?.write(info.components().unwrap_or(0));
        Ok(())
    })
}

/// Deletes a tag with all its values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_tag_delete(tx: *mut View, name: *const c_char) -> Status {
    guard(|| View::edit(tx)?.tags_mut().delete(text("name", name)?))
}

/// Points into the map at the values of a dense tag on `count` entities of one block, entity after
/// entity, `*out_length` in all. The pointer is valid until `snapshot` is released.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_tag_values(
    snapshot: *const View,
    name: *const c_char,
    first: HandleBits,
    count: usize,
    value_type: ValueCode,
    out_values: *mut *const c_void,
    out_length: *mut usize,
) -> Status {
    guard(|| {
        let (tags, name) = (View::pinned(snapshot)?.tags(), text("name", name)?);
        let (value_type, each) = components(View::read(snapshot)?, name, value_type)?;
        with_value_type!(value_type, T => {
            let values = tags.slice(tags.open::<T>(name)?, run(first, count)?)?;
            out("out_length", out_length)?.write(values.len() / each);
            out("out_values", out_values)?.write(values.as_ptr().cast());
            Ok(())
        })
    })
}

/// Whether a call on consecutive entities can take the tag as one slice, holes included.
fn is_slice(mesh: &Mesh, name: &str, rows: meshstore::Run) -> Result<bool> {
    let (info, indices) = (mesh.tags().info(name)?, rows.indices());
    let mut blocks = mesh.blocks(rows.entity_type()).map(|block| block.handles().indices());
    Ok(info.storage() == Storage::Dense
        && info.components().is_some()
        && blocks.any(|block| block.start <= indices.start && indices.end <= block.end))
}

/// Copies the values of `count` consecutive entities. `length` is `count` times the components.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_tag_read(
    mesh: *const View,
    name: *const c_char,
    first: HandleBits,
    count: usize,
    value_type: ValueCode,
    values: *mut c_void,
    length: usize,
) -> Status {
    guard(|| {
        let (mesh, name, rows) = (View::read(mesh)?, text("name", name)?, run(first, count)?);
        let (value_type, each) = components(mesh, name, value_type)?;
        let length = length.saturating_mul(each);
        with_value_type!(value_type, T => {
            let tag = mesh.tags().open::<T>(name)?;
            if is_slice(mesh, name, rows)? {
                return fill("values", values.cast(), length, mesh.tags().slice(tag, rows)?);
            }
            fill("values", values.cast(), length, &mesh.tags().gather(tag, &rows.into())?)
        })
    })
}

/// Gives `count` consecutive entities values. `length` is `count` times the components. A whole
/// field streams to the file, and values that have not changed take no new space.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_tag_write(
    tx: *mut View,
    name: *const c_char,
    first: HandleBits,
    count: usize,
    value_type: ValueCode,
    values: *const c_void,
    length: usize,
) -> Status {
    guard(|| {
        let (tx, name, rows) = (View::edit(tx)?, text("name", name)?, run(first, count)?);
        let (value_type, each) = components(tx, name, value_type)?;
        let length = length.saturating_mul(each);
        with_value_type!(value_type, T => {
            let (tag, values) = (tx.tags().open::<T>(name)?, array("values", values.cast(), length)?);
            if is_slice(tx, name, rows)? {
                return tx.tags_mut().write(tag, rows, values);
            }
            tx.tags_mut().scatter(tag, &rows.into(), values)
        })
    })
}

fn gather<T: Value>(mesh: &Mesh, name: &str, entities: &[Handle]) -> Result<Vec<T>> {
    let (tag, mut values) = (mesh.tags().open(name)?, Vec::new());
    for &entity in entities {
        values.extend(mesh.tags().get::<T>(tag, entity)?.ok_or_else(|| no_value(name, entity))?);
    }
    Ok(values)
}

/// Copies the values of any entities, in the order given. `length` is that of all the values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_tag_get(
    mesh: *const View,
    name: *const c_char,
    entities: *const HandleBits,
    count: usize,
    value_type: ValueCode,
    values: *mut c_void,
    length: usize,
) -> Status {
    guard(|| {
        let (mesh, name) = (View::read(mesh)?, text("name", name)?);
        let entities: Vec<_> = handles("entities", entities, count)?;
        let (value_type, each) = components(mesh, name, value_type)?;
        let length = length.saturating_mul(each);
        with_value_type!(value_type, T => {
            fill("values", values.cast(), length, &gather::<T>(mesh, name, &entities)?)
        })
    })
}

fn scatter<T: Value>(
    tx: &mut Transaction,
    name: &str,
    entities: &[Handle],
    values: &[T],
) -> Result<()> {
    let info = tx.tags().info(name)?;
    let (tag, each) = (info.tag()?, info.components().unwrap_or(values.len()));
    let (entities, sorted) = in_handle_order(entities, values, each)?;
    tx.tags_mut().scatter(tag, &entities, &sorted)
}

/// Gives values to any distinct entities, in the order given. `length` is that of all the values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_tag_set(
    tx: *mut View,
    name: *const c_char,
    entities: *const HandleBits,
    count: usize,
    value_type: ValueCode,
    values: *const c_void,
    length: usize,
) -> Status {
    guard(|| {
        let (tx, name) = (View::edit(tx)?, text("name", name)?);
        let entities: Vec<_> = handles("entities", entities, count)?;
        let (value_type, each) = components(tx, name, value_type)?;
        let length = length.saturating_mul(each);
        with_value_type!(value_type, T => {
            scatter::<T>(tx, name, &entities, array("values", values.cast(), length)?)
        })
    })
}

/// Copies the value that a tag has on the mesh as a whole. `length` is its number of components.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_tag_get_mesh_value(
    mesh: *const View,
    name: *const c_char,
    value_type: ValueCode,
    values: *mut c_void,
    length: usize,
) -> Status {
    guard(|| {
        let (tags, name) = (View::read(mesh)?.tags(), text("name", name)?);
        with_value_type!(value_type, T => {
            let value = tags.mesh_value(tags.open::<T>(name)?)?;
            fill("values", values.cast(), length, value.ok_or_else(|| no_value(name, "the mesh"))?)
        })
    })
}

/// Gives a tag a value on the mesh as a whole. `length` is its number of components.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_tag_set_mesh_value(
    tx: *mut View,
    name: *const c_char,
    value_type: ValueCode,
    values: *const c_void,
    length: usize,
) -> Status {
    guard(|| {
        let (tx, name) = (View::edit(tx)?, text("name", name)?);
        with_value_type!(value_type, T => {
            let tag = tx.tags().open::<T>(name)?;
            tx.tags_mut().set_mesh_value(tag, array("values", values.cast(), length)?)
        })
    })
}

/// The entities that have a value of their own.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_tag_entities(
    mesh: *const View,
    name: *const c_char,
    out_list: *mut List,
) -> Status {
    guard(|| {
        let (list, tags) = (List::out(out_list)?, View::read(mesh)?.tags());
        let info = tags.info(text("name", name)?)?;
        with_value_type!(value_code(info.value_type()), T => {
            tags.tagged::<T>(info.tag()?).map(|tagged| list.fill(tagged.iter()))
        })
    })
}
