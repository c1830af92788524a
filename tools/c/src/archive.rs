//! Archives: sending to them, at once or in the background, and copying out of them.
//!
//! A `meshstore_archiver *` points to a boxed [`Archiving`].

use std::ffi::c_char;
use std::time::Duration;

use meshstore::archive::{self, Archiver, Follower, Report};
use meshstore::{OpenOptions, Result};

use crate::arguments::{
    give, invalid, object, optional_text, options, out, out_object, path, retention, take, text,
};
use crate::{Status, View, guard};

/// Lets a store that is made out of an archive take lossy checkpoints.
pub const MESHSTORE_ALLOW_LOSSY: u32 = 8;

/// An archiver at work on a thread of its own.
pub struct Archiving(Follower);

/// What has been sent to an archive.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct ArchiveReport {
    /// The checkpoints that are now safe in the archive.
    pub sent: u64,
    /// Those that have been found, and are yet to be packed.
    pub pending: u64,
    /// Those that were deleted from the store before they could be sent.
    pub missed: u64,
    /// The bytes of what was sent, as they are read.
    pub raw_bytes: u64,
    /// The bytes that were added to the archive.
    pub packed_bytes: u64,
    /// Zeros, for later versions to use.
    pub reserved: [u64; 8],
}

/// Gives the caller the outcome of `work`, unless the place for it is null.
unsafe fn tell(place: *mut ArchiveReport, work: impl FnOnce() -> Result<Report>) -> Result<()> {
    let place = (!place.is_null()).then(|| out("out_report", place)).transpose()?;
    let Report { sent, pending, missed, total, .. } = work()?;
    if let Some(place) = place {
        place.write(ArchiveReport {
            sent: sent.len() as u64,
            pending: pending as u64,
            missed: missed.iter().map(|gap| gap.count).sum(),
            raw_bytes: total.raw,
            packed_bytes: total.packed,
            reserved: [0; 8],
        });
    }
    Ok(())
}

unsafe fn archiver(
    store: *const c_char,
    dest: *const c_char,
    bounds: *const c_char,
    exact_every: u64,
    flags: u32,
) -> Result<Archiver> {
    let mut archiver =
        Archiver::new(path("store", store)?, path("dest", dest)?).options(&options(flags)?);
    for pair in optional_text("bounds", bounds)?.into_iter().flat_map(|all| all.split(',')) {
        let unreadable = || invalid(format!("the bound {pair:?} is not like T=0.01 or T=0.1%"));
        let (name, bound) = pair.rsplit_once('=').ok_or_else(unreadable)?;
        archiver = archiver.bound(name.trim(), bound.parse()?);
    }
    Ok(if exact_every > 0 { archiver.exact_every(exact_every) } else { archiver })
}

/// Sends the checkpoints of the store at the path `store` that `dest` lacks. That is a folder or
/// "s3://bucket/prefix", and `meshstore_open` reads it as it does a store. `bounds` is null to keep
/// every bit, or like "T=0.01,u=0.1%". Unless `exact_every` is 0, the first checkpoint and every
/// such after it are exact even so. `flags` is 0 or `MESHSTORE_LOCK_FREE`. `out_report` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_archive(
    store: *const c_char,
    dest: *const c_char,
    bounds: *const c_char,
    exact_every: u64,
    flags: u32,
    out_report: *mut ArchiveReport,
) -> Status {
    guard(|| tell(out_report, || archiver(store, dest, bounds, exact_every, flags)?.send()))
}

/// As `meshstore_archive`, but in the background, and it goes on as new checkpoints appear. End it
/// with `meshstore_archiver_finish`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_archiver_start(
    store: *const c_char,
    dest: *const c_char,
    bounds: *const c_char,
    exact_every: u64,
    flags: u32,
    out_archiver: *mut *mut Archiving,
) -> Status {
    guard(|| {
        let place = out_object("out_archiver", out_archiver)?;
        let follower = archiver(store, dest, bounds, exact_every, flags)?.follow();
        follower.map(|follower| give(place, Archiving(follower)))
    })
}

/// What an archiver has done, or the error that has stopped it. It first waits for up to `seconds`,
/// which may be 0 or infinite, until all that the store has now is archived.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_archiver_report(
    archiver: *const Archiving,
    seconds: f64,
    out_report: *mut ArchiveReport,
) -> Status {
    guard(|| {
        let Archiving(follower) = object("archiver", archiver)?;
        let timeout = Duration::try_from_secs_f64(seconds.max(0.0)).unwrap_or(Duration::MAX);
        tell(out_report, || follower.wait(timeout).and_then(|_| follower.report()))
    })
}

/// Sends what is left, and frees the archiver whatever the status. `out_report` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_archiver_finish(
    archiver: *mut Archiving,
    out_report: *mut ArchiveReport,
) -> Status {
    guard(|| {
        let Archiving(follower) = take("archiver", archiver)?;
        tell(out_report, || follower.finish())
    })
}

/// As `meshstore_checkpoint_retain`, but also keeps those that have yet to reach the archive `dest`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_checkpoint_retain_until_archived(
    tx: *mut View,
    last: usize,
    every: u64,
    dest: *const c_char,
) -> Status {
    guard(|| {
        let rule = retention(last, every).until_archived(path("dest", dest)?);
        View::edit(tx)?.checkpoints_mut().retain(&rule).map(drop)
    })
}

/// How far a value of a field or array may be off at a checkpoint that has been through a lossy
/// archive, or 0 if it is exact. If `field` is null, it is the greatest for any.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_checkpoint_error_bound(
    mesh: *const View,
    name: *const c_char,
    field: *const c_char,
    out_bound: *mut f64,
) -> Status {
    guard(|| {
        let checkpoint = View::read(mesh)?.checkpoints().get(text("name", name)?)?;
        let (field, mut bounds) = (optional_text("field", field)?, checkpoint.error_bounds());
        bounds.retain(|name, _| field.is_none_or(|field| field == *name));
        out("out_bound", out_bound)?.write(bounds.into_values().fold(0.0, f64::max));
        Ok(())
    })
}

/// Thins an archive by the rule of `meshstore_checkpoint_retain`, and frees the space that nothing
/// needs. The newest checkpoint always stays, and so does the newest exact one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_archive_thin(
    dest: *const c_char,
    last: usize,
    every: u64,
) -> Status {
    guard(|| {
        archive::thin(path("dest", dest)?, &retention(last, every), &OpenOptions::new()).map(drop)
    })
}

/// Makes a store out of a store or an archive: with one checkpoint, or with all if `checkpoint` is
/// null or "". `flags` may have `MESHSTORE_OVERWRITE`, `MESHSTORE_LOCK_FREE` and `MESHSTORE_ALLOW_LOSSY`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_copy(
    source: *const c_char,
    checkpoint: *const c_char,
    target: *const c_char,
    flags: u32,
) -> Status {
    guard(|| {
        let (from, to, options) =
            (path("source", source)?, path("target", target)?, options(flags)?);
        match optional_text("checkpoint", checkpoint)? {
            Some(name) => options.copy_checkpoint(from, name, to),
            None => options.copy(from, to),
        }
    })
}
