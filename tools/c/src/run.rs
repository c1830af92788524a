//! A run on many ranks: its folder, its checkpoints, and rows by id.
//!
//! A wrong argument on one rank goes through the job, so that it is an error on all. Only a wrong
//! `run` cannot, as it leaves no way to reach the others.

use std::ffi::{CStr, c_char, c_void};

use meshstore::partition::{Distributed, Job, Lookup, Mode, Threads};
use meshstore::{Error, ErrorKind, Result};

use crate::arguments::{
    array, array_mut, checkpoint, give, invalid, object, object_mut, optional_text, options, out,
    out_object, path, retention, take, text,
};
use crate::checkpoints::{CheckpointInfo, describe_found};
use crate::names::Strings;
use crate::numbers::{Description, bytes, number_type};
use crate::ranks::{Callback, RanksInfo};
use crate::status::{MESHSTORE_OK, meshstore_last_error, status_of};
use crate::types::{EntityCode, ValueCode, entity_type};
use crate::{Status, View, guard};

/// One rank's end of a run that keeps its checkpoints in a folder. Unless it says otherwise, all ranks
/// must make each call on it, which succeeds on all or fails on all.
pub struct OpenRun(pub(crate) Job);

/// Runs a collective `call` once `check` has read the arguments.
pub(crate) unsafe fn together<A>(
    run: *mut OpenRun,
    check: impl FnOnce(&Job) -> Result<A>,
    call: impl FnOnce(&mut Job, A) -> Result<()>,
) -> Status {
    guard(|| {
        let job = &mut object_mut("run", run)?.0;
        let arguments = job.pass_on(check(job))?;
        call(job, arguments)
    })
}

fn mode_named(name: &str) -> Result<Mode> {
    Ok(match name {
        "r" => Mode::Read,
        "r+" => Mode::Write,
        "a" => Mode::Append,
        "x" => Mode::Create,
        "w" => Mode::Overwrite,
        _ => return Err(invalid(format!("expected the mode r, r+, a, x or w, got {name:?}"))),
    })
}

/// Opens the folder of a run on any number of ranks, and takes over `ranks` whatever the status. The
/// `mode` is "r" to read, "r+" to go on, "a" to go on or start, "x" to start, or "w" to start in place
/// of any run. Unless `archive` is null or "", checkpoints go there in the background, and a run whose
/// folder has lost a part restarts from there. `flags` is 0 or `MESHSTORE_LOCK_FREE`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_run_open(
    ranks: RanksInfo,
    folder: *const c_char,
    mode: *const c_char,
    archive: *const c_char,
    flags: u32,
    out_run: *mut *mut OpenRun,
) -> Status {
    guard(|| {
        let checked = (|| {
            let place = out_object("out_run", out_run)?;
            let archive = optional_text("archive", archive)?.map(std::path::Path::new);
            Ok((
                place,
                path("folder", folder)?,
                mode_named(text("mode", mode)?)?,
                archive,
                options(flags)?,
            ))
        })();
        let callback = ranks.transport.map(|_| Callback::new(ranks)).transpose()?;
        let (place, folder, mode, archive, options) = match (checked, callback) {
            (Ok((place, folder, mode, archive, options)), Some(ranks)) => {
                let job = Job::open_with_archive(ranks, folder, archive, mode, &options);
                return job.map(|job| give(place, OpenRun(job)));
            }
            (Err(error), Some(ranks)) => return Job::agree_on(ranks, Err(error)),
            (checked, None) => checked?,
        };
        let job = Job::open_with_archive(Threads::alone(), folder, archive, mode, &options);
        job.map(|job| give(place, OpenRun(job)))
    })
}

/// Waits for the archive, closes a run and frees it, whatever the status. Release its transaction
/// first, and call this before `MPI_Finalize`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_run_close(run: *mut OpenRun) -> Status {
    guard(|| if run.is_null() { Ok(()) } else { take("run", run)?.0.close() })
}

/// Makes a failure on any rank one on all, with that rank's last message. Pass it the status of
/// calls on your own part, such as those that write fields.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_run_agree(run: *mut OpenRun, status: Status) -> Status {
    let kind = ErrorKind::ALL.iter().copied().find(|&kind| status_of(kind) == status);
    let message = CStr::from_ptr(meshstore_last_error()).to_string_lossy().into_owned();
    let error = Error::new(kind.unwrap_or(ErrorKind::Poisoned), message);
    let own = if status == MESHSTORE_OK { Ok(()) } else { Err(error) };
    together(run, |_| own, |job, ()| job.agree(Ok(())))
}

/// From the next checkpoint on, keeps the `last` newest, and those at multiples of `every` steps
/// unless that is 0. It sends nothing, but all ranks must choose alike.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_run_set_retention(
    run: *mut OpenRun,
    last: usize,
    every: u64,
) -> Status {
    guard(|| object_mut("run", run).map(|run| run.0.set_retention(retention(last, every))))
}

/// Sets the layers of ghost elements that a rank gets whenever entities move: at first 1. It sends
/// nothing, but all ranks must choose alike.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_run_set_ghost_layers(run: *mut OpenRun, layers: u32) -> Status {
    guard(|| object_mut("run", run).map(|run| run.0.set_ghost_layers(layers)))
}

/// The checkpoint that the run goes on from, or `MESHSTORE_ERROR_NOT_FOUND`. One rank can ask alone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_run_current(
    run: *const OpenRun,
    out_checkpoint: *mut CheckpointInfo,
) -> Status {
    guard(|| {
        out("out_checkpoint", out_checkpoint)?
            .write(describe_found(object("run", run)?.0.current())?);
        Ok(())
    })
}

/// The names of the checkpoints, oldest first. One rank can ask alone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_run_checkpoints(
    run: *const OpenRun,
    out_names: *mut Strings,
) -> Status {
    guard(|| {
        let names = Strings::out("out_names", out_names)?;
        object("run", run).map(|run| names.fill(run.0.checkpoints().iter().map(|it| it.name())))
    })
}

/// Makes a checkpoint the current one. With `rewind`, it also deletes the later ones.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_run_restore(
    run: *mut OpenRun,
    name: *const c_char,
    rewind: bool,
) -> Status {
    let go_back = if rewind { Job::rewind } else { Job::restore };
    together(run, |_| text("name", name), go_back)
}

/// Starts a transaction on this rank's part, as the current checkpoint has it. On another number of
/// ranks that is dealt out anew. End it with `meshstore_run_checkpoint` or `meshstore_release`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_run_begin(run: *mut OpenRun, out_tx: *mut *mut View) -> Status {
    together(
        run,
        |_| out_object("out_tx", out_tx),
        |job, place| job.transaction().map(|tx| give(place, View::Transaction(tx))),
    )
}

/// Commits every rank's transaction as one checkpoint, and frees `tx` whatever the status. A negative
/// `step` and a `time` of NaN stand for none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_run_checkpoint(
    run: *mut OpenRun,
    tx: *mut View,
    name: *const c_char,
    step: i64,
    time: f64,
) -> Status {
    let tx = View::finish(tx);
    let check = |_: &Job| Ok((tx?, checkpoint(name, step, time)?));
    together(run, check, |job, (tx, checkpoint)| job.checkpoint(tx, checkpoint))
}

/// Writes this rank's rows of a distributed array: for each of `count` ids, one of `rank` axes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_run_put(
    run: *mut OpenRun,
    tx: *mut View,
    name: *const c_char,
    ids: *const u64,
    count: usize,
    shape: *const usize,
    rank: usize,
    value_type: ValueCode,
    values: *const c_void,
    length: usize,
) -> Status {
    let put = |_: &Job| {
        let (name, ids) = (text("name", name)?, array("ids", ids, count)?);
        let (row, values) = (array("shape", shape, rank)?, bytes(value_type, values, length)?);
        Distributed::put_bytes(View::edit(tx)?, name, ids, number_type(value_type)?, row, values)
    };
    together(run, put, |job, ()| job.agree(Ok(())))
}

unsafe fn lookup<'a>(name: *const c_char, on: EntityCode) -> Result<Lookup<'a>> {
    Ok(match (optional_text("name", name)?, on) {
        (None, _) => Lookup::Positions,
        (Some(name), 0) => Lookup::Array(name),
        (Some(name), on) => Lookup::Field(name, entity_type(on)?),
    })
}

/// The type and shape of one row of what `meshstore_run_read` gives.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_run_describe(
    run: *mut OpenRun,
    checkpoint: *const c_char,
    name: *const c_char,
    on: EntityCode,
    out_description: *mut Description,
) -> Status {
    let check = |_: &Job| {
        let place = out("out_description", out_description)?;
        Ok((lookup(name, on)?, optional_text("checkpoint", checkpoint)?, place))
    };
    together(run, check, |job, (lookup, checkpoint, place)| {
        let row = job.describe(lookup, checkpoint)?;
        place.write(Description::new(row.number_type() as ValueCode, row.shape()));
        Ok(())
    })
}

/// Reads the rows that have `count` ids, whichever ranks wrote them: of a distributed array if `on`
/// is 0, of a field on the entities of type `on`, or with a `name` of null or "" the positions of
/// vertices. A `checkpoint` of null or "" is the current one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_run_read(
    run: *mut OpenRun,
    checkpoint: *const c_char,
    name: *const c_char,
    on: EntityCode,
    ids: *const u64,
    count: usize,
    value_type: ValueCode,
    values: *mut c_void,
    length: usize,
) -> Status {
    let check = |_: &Job| {
        let (kind, checkpoint) =
            (number_type(value_type)?, optional_text("checkpoint", checkpoint)?);
        let rows = array_mut("values", values.cast(), length.saturating_mul(kind.size()))?;
        Ok((lookup(name, on)?, array("ids", ids, count)?, checkpoint, kind, rows))
    };
    together(run, check, |job, (lookup, ids, checkpoint, kind, rows)| {
        job.read_into(lookup, ids, checkpoint, kind, rows)
    })
}

/// Opens what rank `part` wrote at a checkpoint, with its own values and those common to all. A
/// negative `part` is this rank's, or on another number of ranks one near it. One rank can ask alone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_run_read_part(
    run: *const OpenRun,
    checkpoint: *const c_char,
    part: i32,
    out_snapshot: *mut *mut View,
) -> Status {
    guard(|| {
        let (place, job) = (out_object("out_snapshot", out_snapshot)?, &object("run", run)?.0);
        let partition = job.partition_at(optional_text("checkpoint", checkpoint)?)?;
        let near = job.rank() * partition.part_count() / job.size();
        give(place, View::Snapshot(partition.snapshot(part.try_into().unwrap_or(near))?));
        Ok(())
    })
}

/// Opens a balanced piece of a checkpoint's mesh, with ghosts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_run_read_mesh(
    run: *mut OpenRun,
    checkpoint: *const c_char,
    out_snapshot: *mut *mut View,
) -> Status {
    let check = |_: &Job| {
        Ok((out_object("out_snapshot", out_snapshot)?, optional_text("checkpoint", checkpoint)?))
    };
    together(run, check, |job, (place, checkpoint)| {
        job.read_mesh(checkpoint).map(|mesh| give(place, View::Snapshot(mesh)))
    })
}
