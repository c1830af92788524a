//! Fields that keep their shape, and ragged ones, whose number of points varies from cell to cell.

use std::ffi::{c_char, c_void};

use meshstore::{Error, ErrorKind, Range, Result, Transaction};

use crate::arguments::{array, fill, run, text};
use crate::numbers::{Description, number_type};
use crate::tags::components;
use crate::types::{HandleBits, ValueCode, value_code, with_value_type};
use crate::{Status, View, guard};

fn open_or_create(
    tx: &mut Transaction,
    name: &str,
    value_type: ValueCode,
    shape: &[usize],
    ragged: bool,
) -> Result<()> {
    let of = number_type(value_type)?;
    if !tx.tags().contains(name)? {
        let mut tags = tx.tags_mut();
        let made = if ragged {
            tags.create_ragged(name, of, shape)
        } else {
            tags.create_field(name, of, shape)
        };
        return made.map(drop);
    }
    let info = tx.tags().info(name)?;
    if (info.number_type(), info.shape(), info.is_ragged()) == (Some(of), Some(shape), ragged) {
        return Ok(());
    }
    let kind = if ragged { "ragged field" } else { "field" };
    let cause = format!("tag {name:?} exists, and is not a {kind} of {of}{shape:?}");
    Err(Error::new(ErrorKind::TypeMismatch, cause))
}

/// Makes a dense tag that remembers the shape of a value, unless just that one exists. Its type can
/// also be complex or `MESHSTORE_BOOL`. Read and write it as any other tag.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_field_open_or_create(
    tx: *mut View,
    name: *const c_char,
    shape: *const usize,
    rank: usize,
    value_type: ValueCode,
) -> Status {
    guard(|| {
        let (name, shape) = (text("name", name)?, array("shape", shape, rank)?);
        open_or_create(View::edit(tx)?, name, value_type, shape, false)
    })
}

/// The type and shape of one value of a tag, or of one point of a ragged field. A tag that was made
/// without a shape has one axis, or none if it has one component. A length that varies is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_field_describe(
    mesh: *const View,
    name: *const c_char,
    out_description: *mut Description,
) -> Status {
    guard(|| {
        let info = View::read(mesh)?.tags().info(text("name", name)?)?;
        let flat = Vec::from_iter(Some(info.components().unwrap_or(0)).filter(|&count| count != 1));
        let code = info.number_type().map_or(value_code(info.value_type()), |it| it as ValueCode);
        Description::new(code, info.shape().unwrap_or(&flat)).give(out_description)
    })
}

/// As `meshstore_field_open_or_create`, for a field with any number of points on each entity, each
/// with a value of this shape.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_ragged_open_or_create(
    tx: *mut View,
    name: *const c_char,
    shape: *const usize,
    rank: usize,
    value_type: ValueCode,
) -> Status {
    guard(|| {
        let (name, shape) = (text("name", name)?, array("shape", shape, rank)?);
        open_or_create(View::edit(tx)?, name, value_type, shape, true)
    })
}

/// Gives `count` consecutive entities values. Entity `i` has the points from `offsets[i]` up to
/// `offsets[i + 1]`, starting at 0, and `length` is that of the items of all the points.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_ragged_write(
    tx: *mut View,
    name: *const c_char,
    first: HandleBits,
    count: usize,
    offsets: *const usize,
    value_type: ValueCode,
    values: *const c_void,
    length: usize,
) -> Status {
    guard(|| {
        let (tx, name, rows) = (View::edit(tx)?, text("name", name)?, run(first, count)?);
        let (offsets, (value_type, each)) =
            (array("offsets", offsets, count + 1)?, components(tx, name, value_type)?);
        with_value_type!(value_type, T => {
            let values = array("values", values.cast(), length.saturating_mul(each))?;
            let tag = tx.tags().open::<T>(name)?;
            tx.tags_mut().scatter_ragged(tag, &rows.into(), offsets, values)
        })
    })
}

/// The `count + 1` offsets of `count` consecutive entities, as `meshstore_ragged_write` takes them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_ragged_offsets(
    mesh: *const View,
    name: *const c_char,
    first: HandleBits,
    count: usize,
    offsets: *mut usize,
) -> Status {
    guard(|| {
        let (tags, rows) = (View::read(mesh)?.tags(), Range::from(run(first, count)?));
        let info = tags.info(text("name", name)?)?;
        with_value_type!(value_code(info.value_type()), T => {
            fill("offsets", offsets, count + 1, &tags.gather_ragged::<T>(info.tag()?, &rows)?.0)
        })
    })
}

/// Copies the values of all the points of `count` consecutive entities.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_ragged_read(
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
        with_value_type!(value_type, T => {
            let (_, found) = mesh.tags().gather_ragged::<T>(mesh.tags().open(name)?, &rows.into())?;
            fill("values", values.cast(), length.saturating_mul(each), &found)
        })
    })
}
