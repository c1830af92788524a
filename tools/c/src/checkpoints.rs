//! Making, listing, restoring and deleting checkpoints.

use std::ffi::c_char;

use meshstore::{Checkpoint, Error, ErrorKind};

use crate::arguments::{checkpoint, fill, out, retention, text, texts};
use crate::names::Strings;
use crate::{Status, View, guard};

/// Room for any name of a checkpoint, with its NUL.
pub const MESHSTORE_NAME_CAPACITY: usize = 256;

/// The description of a checkpoint.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct CheckpointInfo {
    /// The step number, or -1 if it has none.
    pub step: i64,
    /// The simulation time, or NaN if it has none.
    pub time: f64,
    /// The name, which ends in a NUL.
    pub name: [c_char; MESHSTORE_NAME_CAPACITY],
    /// Zeros, for later versions to use.
    pub reserved: [u64; 8],
}

pub(crate) fn describe(checkpoint: &Checkpoint) -> CheckpointInfo {
    let mut name = [0; MESHSTORE_NAME_CAPACITY];
    let before_nul = name[..MESHSTORE_NAME_CAPACITY - 1].iter_mut();
    before_nul.zip(checkpoint.name().bytes()).for_each(|(to, byte)| *to = byte as c_char);
    CheckpointInfo {
        step: checkpoint.step().and_then(|step| step.try_into().ok()).unwrap_or(-1),
        time: checkpoint.time().unwrap_or(f64::NAN),
        name,
        reserved: [0; 8],
    }
}

pub(crate) fn describe_found(found: Option<Checkpoint>) -> meshstore::Result<CheckpointInfo> {
    let none = || Error::new(ErrorKind::NotFound, "there is no checkpoint");
    found.as_ref().map(describe).ok_or_else(none)
}

/// Names the state that this transaction commits, later edits included. It costs only what has
/// changed. A negative `step` and a `time` of NaN stand for none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_checkpoint_create(
    tx: *mut View,
    name: *const c_char,
    step: i64,
    time: f64,
) -> Status {
    guard(|| View::edit(tx)?.checkpoints_mut().create(checkpoint(name, step, time)?))
}

/// As `meshstore_checkpoint_create`, with `count` notes of your own, which can take 64 KiB in all.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_checkpoint_create_with_metadata(
    tx: *mut View,
    name: *const c_char,
    step: i64,
    time: f64,
    keys: *const *const c_char,
    values: *const *const c_char,
    count: usize,
) -> Status {
    guard(|| {
        let notes = texts("keys", keys, count)?.into_iter().zip(texts("values", values, count)?);
        let noted = notes
            .fold(checkpoint(name, step, time)?, |it, (key, value)| it.with_metadata(key, value));
        View::edit(tx)?.checkpoints_mut().create(noted)
    })
}

/// The notes of a checkpoint, in the order of their keys.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_checkpoint_metadata(
    mesh: *const View,
    name: *const c_char,
    out_keys: *mut Strings,
    out_values: *mut Strings,
) -> Status {
    guard(|| {
        let (keys, values) =
            (Strings::out("out_keys", out_keys), Strings::out("out_values", out_values));
        let (keys, values) = (keys?, values?);
        let found = View::read(mesh)?.checkpoints().get(text("name", name)?)?;
        keys.fill(found.metadata().keys());
        values.fill(found.metadata().values());
        Ok(())
    })
}

/// Makes the mesh what it was at a checkpoint. Copies no data, and keeps all checkpoints.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_checkpoint_restore(
    tx: *mut View,
    name: *const c_char,
) -> Status {
    guard(|| View::edit(tx)?.checkpoints_mut().restore(text("name", name)?))
}

/// Restores a checkpoint and deletes those of later commits, so that a run can make them again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_checkpoint_rewind(tx: *mut View, name: *const c_char) -> Status {
    guard(|| View::edit(tx)?.checkpoints_mut().rewind(text("name", name)?).map(drop))
}

/// Deletes a checkpoint. Its space is reused once no snapshot sees it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_checkpoint_delete(tx: *mut View, name: *const c_char) -> Status {
    guard(|| View::edit(tx)?.checkpoints_mut().delete(text("name", name)?))
}

/// Deletes all checkpoints but the `last` newest and those whose step is a multiple of `every`,
/// which is 0 to keep no such. Protected ones stay too. Call it after making one, and one commit
/// does both.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_checkpoint_retain(
    tx: *mut View,
    last: usize,
    every: u64,
) -> Status {
    guard(|| View::edit(tx)?.checkpoints_mut().retain(&retention(last, every)).map(drop))
}

/// The newest checkpoint. `MESHSTORE_ERROR_NOT_FOUND` if there is none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_checkpoint_last(
    mesh: *const View,
    out_checkpoint: *mut CheckpointInfo,
) -> Status {
    guard(|| {
        let last = describe_found(View::read(mesh)?.checkpoints().last()?)?;
        out("out_checkpoint", out_checkpoint)?.write(last);
        Ok(())
    })
}

/// The checkpoint that this state continues from, and so the one to restart from: the one that was
/// last made or restored. `MESHSTORE_ERROR_NOT_FOUND` if there is none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_checkpoint_current(
    mesh: *const View,
    out_checkpoint: *mut CheckpointInfo,
) -> Status {
    guard(|| {
        let current = describe_found(View::read(mesh)?.checkpoints().current()?)?;
        out("out_checkpoint", out_checkpoint)?.write(current);
        Ok(())
    })
}

/// The number of checkpoints.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_checkpoint_count(
    mesh: *const View,
    out_count: *mut usize,
) -> Status {
    guard(|| {
        out("out_count", out_count)?.write(View::read(mesh)?.checkpoints().list()?.len());
        Ok(())
    })
}

/// Describes all checkpoints, oldest first. `count` is what `meshstore_checkpoint_count` gives.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_checkpoint_list(
    mesh: *const View,
    checkpoints: *mut CheckpointInfo,
    count: usize,
) -> Status {
    guard(|| {
        let all = View::read(mesh)?.checkpoints().list()?;
        fill("checkpoints", checkpoints, count, &Vec::from_iter(all.iter().map(describe)))
    })
}
