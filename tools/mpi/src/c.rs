//! The C interface, which `include/meshstore_mpi.h` declares and documents.
//!
//! A wrong argument on one rank goes through the job, so that it is an error on all. Only a wrong
//! communicator or job cannot, as it leaves no way to reach the others.
#![allow(
    unsafe_code,
    unsafe_op_in_unsafe_fn,
    reason = "pointers are as `meshstore_c::arguments` says"
)]

use std::ffi::{c_char, c_int, c_void};

use meshstore::partition::Part;
use meshstore::{EntityType, Result};
use meshstore_c::arguments::{
    array_mut, checkpoint, fill, give, invalid, object, object_mut, optional_text, options,
    out_object, path, retention, take, text,
};
use meshstore_c::{Status, View, guard};
use mpi::ffi;
use mpi::raw::FromRaw;
use mpi::topology::SimpleCommunicator;

use crate::{Job, Mpi, open_shared};

/// A copy of the communicator with a Fortran handle, which is an integer in every MPI.
unsafe fn communicator(handle: c_int) -> Result<SimpleCommunicator> {
    if !mpi::environment::is_initialized() || mpi::environment::is_finalized() {
        return Err(invalid("MPI is not running"));
    }
    let (theirs, mut ours, mut is_inter) = (ffi::RSMPI_Comm_f2c(handle), ffi::RSMPI_COMM_NULL, 0);
    if theirs == ours
        || ffi::MPI_Comm_test_inter(theirs, &mut is_inter) != 0
        || is_inter != 0
        || ffi::MPI_Comm_dup(theirs, &mut ours) != 0
    {
        return Err(invalid("the argument `communicator` is not an intracommunicator"));
    }
    Ok(SimpleCommunicator::from_raw(ours))
}

fn agree<T>(all: &SimpleCommunicator, result: Result<T>) -> Result<T> {
    meshstore::partition::Job::agree_on(Mpi::new(all), result)
}

fn entity_type(code: i32) -> Result<EntityType> {
    let found = EntityType::ALL.iter().copied().find(|&known| known as i32 == code);
    found.ok_or_else(|| invalid(format!("there is no entity type {code}")))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn meshstore_mpi_open(
    handle: c_int,
    folder: *const c_char,
    flags: u32,
    out_job: *mut *mut Job,
) -> Status {
    guard(|| {
        let (place, all) = (out_object("out_job", out_job), communicator(handle)?);
        let (place, folder, options) =
            agree(&all, (|| Ok((place?, path("folder", folder)?, options(flags)?)))())?;
        Job::open(&all, folder, &options).map(|job| give(place, job))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn meshstore_mpi_restart(
    handle: c_int,
    from: *const c_char,
    checkpoint: *const c_char,
    to: *const c_char,
    flags: u32,
    out_job: *mut *mut Job,
) -> Status {
    guard(|| {
        let (place, all) = (out_object("out_job", out_job), communicator(handle)?);
        let checked = || {
            Ok((
                place?,
                path("from", from)?,
                optional_text("checkpoint", checkpoint)?,
                path("to", to)?,
                options(flags)?,
            ))
        };
        let (place, from, checkpoint, to, options) = agree(&all, checked())?;
        Job::restart(&all, from, checkpoint, to, &options).map(|job| give(place, job))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn meshstore_mpi_open_shared(
    handle: c_int,
    store: *const c_char,
    checkpoint: *const c_char,
    flags: u32,
    out_snapshot: *mut *mut View,
) -> Status {
    guard(|| {
        let (place, all) = (out_object("out_snapshot", out_snapshot), communicator(handle)?);
        let checked = || {
            Ok((
                place?,
                path("store", store)?,
                optional_text("checkpoint", checkpoint)?,
                options(flags)?,
            ))
        };
        let (place, store, checkpoint, options) = agree(&all, checked())?;
        let mesh = open_shared(&all, store, checkpoint, &options)?;
        give(place, View::Snapshot(mesh));
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn meshstore_mpi_close(job: *mut Job) -> Status {
    guard(|| if job.is_null() { Ok(()) } else { take("job", job)?.close() })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn meshstore_mpi_begin(job: *const Job, out_tx: *mut *mut View) -> Status {
    guard(|| {
        let (place, job) = (out_object("out_tx", out_tx), object("job", job)?);
        let place = job.agree(place)?;
        job.transaction().map(|tx| give(place, View::Transaction(tx)))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn meshstore_mpi_labels(
    job: *const Job,
    mesh: *const View,
    code: i32,
    global_ids: *mut u64,
    owners: *mut i32,
    length: usize,
) -> Status {
    guard(|| {
        let (part, mesh) = (object("job", job)?.part(), View::read(mesh)?);
        let entities = mesh.entities(entity_type(code)?)?;
        fill("global_ids", global_ids, length, &Part::global_ids(mesh, &entities)?)?;
        let owner = |entity| part.owner(entity).map_or(-1, |rank| rank as i32);
        fill("owners", owners, length, &Vec::from_iter(entities.iter().map(owner)))
    })
}

unsafe fn move_array(
    job: *const Job,
    code: i32,
    (values, length): (*mut c_void, usize),
    call: fn(&Job, EntityType, &mut [f64]) -> Result<()>,
) -> Status {
    guard(|| {
        let job = object("job", job)?;
        let (entities, values) = job
            .agree((|| Ok((entity_type(code)?, array_mut("values", values.cast(), length)?)))())?;
        call(job, entities, values)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn meshstore_mpi_exchange(
    job: *const Job,
    code: i32,
    values: *mut c_void,
    length: usize,
) -> Status {
    move_array(job, code, (values, length), Job::exchange)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn meshstore_mpi_sum_to_owner(
    job: *const Job,
    code: i32,
    values: *mut c_void,
    length: usize,
) -> Status {
    move_array(job, code, (values, length), Job::sum_to_owner)
}

/// Calls a method of the job with a tag, as whichever type the tag has.
macro_rules! with_tag {
    ($job:ident.$method:ident($tx:ident, $name:ident)) => {
        with_tag!($job, $method, $tx, $name, f64 f32 i64 i32 i16 i8 u64 u32 u16 u8)
    };
    ($job:ident, $method:ident, $tx:ident, $name:ident, $($type:ty)*) => {{
        let job = object("job", $job)?;
        let (tx, name) = job.agree((|| Ok((View::edit($tx)?, text("name", $name)?)))())?;
        let info = job.agree(tx.tags().info(name).cloned())?;
        $(if let Ok(tag) = info.tag::<$type>() {
            return job.$method(tx, tag);
        })*
        job.agree(Err(invalid(format!("the values of tag {name:?} mean nothing on another rank"))))
    }};
}

#[unsafe(no_mangle)]
unsafe extern "C" fn meshstore_mpi_exchange_tag(
    job: *const Job,
    tx: *mut View,
    name: *const c_char,
) -> Status {
    guard(|| with_tag!(job.exchange_tag(tx, name)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn meshstore_mpi_sum_tag_to_owner(
    job: *const Job,
    tx: *mut View,
    name: *const c_char,
) -> Status {
    guard(|| with_tag!(job.sum_tag_to_owner(tx, name)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn meshstore_mpi_checkpoint(
    job: *mut Job,
    tx: *mut View,
    name: *const c_char,
    step: i64,
    time: f64,
) -> Status {
    guard(|| {
        let (tx, job) = (View::finish(tx), object_mut("job", job)?);
        let (tx, checkpoint) =
            job.agree(tx.and_then(|tx| Ok((tx, checkpoint(name, step, time)?))))?;
        job.checkpoint(tx, checkpoint)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn meshstore_mpi_set_retention(job: *mut Job, last: usize, every: u64) -> Status {
    guard(|| object_mut("job", job).map(|job| job.set_retention(retention(last, every))))
}
