//! A field or an array through the checkpoints that led to a snapshot.

use std::ffi::c_void;

use meshstore::{Quantity, Result, Series};

use crate::arguments::{fill, invalid, object, out, run, text};
use crate::attributes::{HolderInfo, MESHSTORE_OF_ARRAY, MESHSTORE_OF_FIELD};
use crate::checkpoints::{CheckpointInfo, describe};
use crate::numbers::expect_type;
use crate::types::{ValueCode, with_value_type};
use crate::{Status, View, guard};

/// The series, its name, and whether it is of an array.
unsafe fn open<'a>(
    snapshot: *const View,
    of: *const HolderInfo,
) -> Result<(Series, &'a str, bool)> {
    let (snapshot, of) = (View::pinned(snapshot)?, object("of", of)?);
    let name = text("of->name", of.name)?;
    let quantity = match of.kind {
        MESHSTORE_OF_FIELD => Quantity::Field(name.into()),
        MESHSTORE_OF_ARRAY => Quantity::Array(name.into()),
        _ => return Err(invalid("a series is of a field or of an array")),
    };
    Ok((snapshot.series(quantity)?, name, of.kind == MESHSTORE_OF_ARRAY))
}

/// The number of checkpoints that have a field or an array, of those that led to `snapshot`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_series_count(
    snapshot: *const View,
    of: *const HolderInfo,
    out_count: *mut usize,
) -> Status {
    guard(|| {
        out("out_count", out_count)?.write(open(snapshot, of)?.0.checkpoints().len());
        Ok(())
    })
}

/// Describes those checkpoints, oldest first, with their steps and times.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_series_checkpoints(
    snapshot: *const View,
    of: *const HolderInfo,
    checkpoints: *mut CheckpointInfo,
    count: usize,
) -> Status {
    guard(|| {
        let all = Vec::from_iter(open(snapshot, of)?.0.checkpoints().iter().map(describe));
        fill("checkpoints", checkpoints, count, &all)
    })
}

/// For each of those checkpoints in turn, a field on `count` entities from the handle `first` on, or
/// `count` items of an array from number `first` on. Reads only those. What is missing is NaN, or 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_series_read(
    snapshot: *const View,
    of: *const HolderInfo,
    first: u64,
    count: usize,
    value_type: ValueCode,
    values: *mut c_void,
    length: usize,
) -> Status {
    guard(|| {
        let (series, name, is_array) = open(snapshot, of)?;
        expect_type(name, series.info().number_type(), value_type)?;
        let (component, each) = series.info().number_type().components();
        let (all, items) = (Vec::from_iter(0..series.checkpoints().len()), first as usize);
        with_value_type!(component as ValueCode, T => {
            let found = match is_array {
                true => series.entries::<T>(&all, std::slice::from_ref(&(items..items.saturating_add(count)))),
                false => series.gather::<T>(&all, &run(first, count)?.into()),
            };
            fill("values", values.cast(), length.saturating_mul(each), &found?)
        })
    })
}
