//! Properties, which cells share. Their values are read and written as attributes are.

use std::ffi::c_char;

use meshstore::model::{Properties, Table};
use meshstore::{Error, ErrorKind, Result};

use crate::arguments::{array, fill, handle, handles, out, rows, text};
use crate::parts;
use crate::types::HandleBits;
use crate::{Status, View, guard};

fn open(properties: HandleBits) -> Result<Properties> {
    Properties::from_handle(handle(properties)?)
}

/// This part's properties of an id. Their values are those of `MESHSTORE_OF_PROPERTIES`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_properties(
    mesh: *const View,
    part: *const c_char,
    id: i64,
    out_properties: *mut HandleBits,
) -> Status {
    guard(|| {
        let mesh = View::read(mesh)?;
        let found = parts::open(mesh, part)?.properties(mesh, id)?;
        out("out_properties", out_properties)?.write(found.handle().to_bits());
        Ok(())
    })
}

/// Makes properties with no values, as a member of a part and of those above it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_properties_create(
    tx: *mut View,
    part: *const c_char,
    id: i64,
    out_properties: *mut HandleBits,
) -> Status {
    guard(|| {
        let (place, tx) = (out("out_properties", out_properties)?, View::edit(tx)?);
        let made = parts::open(tx, part)?.create_properties(tx, id)?;
        place.write(made.handle().to_bits());
        Ok(())
    })
}

/// Makes these the properties of some cells.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_properties_assign(
    tx: *mut View,
    properties: HandleBits,
    cells: *const HandleBits,
    count: usize,
) -> Status {
    guard(|| open(properties)?.assign(View::edit(tx)?, &handles("cells", cells, count)?))
}

/// The properties of each cell, or 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_properties_of(
    mesh: *const View,
    cells: *const HandleBits,
    count: usize,
    properties: *mut HandleBits,
) -> Status {
    guard(|| {
        let (mesh, mut found) = (View::read(mesh)?, Vec::new());
        for cell in handles::<Vec<_>>("cells", cells, count)? {
            found.push(Properties::of(mesh, cell)?.map_or(0, |it| it.handle().to_bits()));
        }
        fill("properties", properties, count, &found)
    })
}

/// Gives `result` as a piecewise linear function of `argument`, from `count` pairs of the two.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_properties_set_table(
    tx: *mut View,
    properties: HandleBits,
    argument: *const c_char,
    result: *const c_char,
    pairs: *const f64,
    count: usize,
) -> Status {
    guard(|| {
        let (argument, result) = (text("argument", argument)?, text("result", result)?);
        let table = Table::new(argument, result, rows("pairs", pairs, count)?.to_vec())?;
        open(properties)?.set_table(View::edit(tx)?, table)
    })
}

/// What a table gives for each of `length` arguments, or NaN if it has no rows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_properties_look_up(
    mesh: *const View,
    properties: HandleBits,
    argument: *const c_char,
    result: *const c_char,
    arguments: *const f64,
    length: usize,
    results: *mut f64,
) -> Status {
    guard(|| {
        let (argument, result) = (text("argument", argument)?, text("result", result)?);
        let table =
            open(properties)?.table(View::read(mesh)?, argument, result)?.ok_or_else(|| {
                let cause = format!("the properties have no table from {argument:?} to {result:?}");
                Error::new(ErrorKind::NotFound, cause)
            })?;
        let found = array("arguments", arguments, length)?.iter().map(|&at| table.at(at));
        fill("results", results, length, &Vec::from_iter(found.map(|it| it.unwrap_or(f64::NAN))))
    })
}
