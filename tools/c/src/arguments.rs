//! Turning C arguments into Rust ones.
//!
//! # Safety
//!
//! A pointer is either null, or valid for the stated number of items for the whole call, and an
//! output overlaps no other argument. Null and misaligned pointers and impossible lengths are
//! errors. Each function takes the argument's name, for the message.

use std::ffi::{CStr, OsStr, c_char};
use std::mem::MaybeUninit;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use meshstore::{Checkpoint, Error, ErrorKind, Handle, OpenOptions, Range, Result, Retention, Run};

use crate::archive::MESHSTORE_ALLOW_LOSSY;
use crate::store::{MESHSTORE_LOCK_FREE, MESHSTORE_OVERWRITE, MESHSTORE_WRITE};

/// The error for a wrong argument.
pub fn invalid(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::InvalidInput, message)
}

fn check<T>(name: &str, pointer: *const T, length: usize) -> Result<()> {
    let fault = if pointer.is_null() {
        "is null"
    } else if !pointer.is_aligned() {
        "is not aligned for its type"
    } else if length > isize::MAX as usize / size_of::<T>().max(1) {
        "has a length that no array can have"
    } else {
        return Ok(());
    };
    Err(invalid(format!("the argument `{name}` {fault}")))
}

/// One object to read.
pub unsafe fn object<'a, T>(name: &str, pointer: *const T) -> Result<&'a T> {
    check(name, pointer, 1).map(|()| &*pointer)
}

/// One object to change.
pub unsafe fn object_mut<'a, T>(name: &str, pointer: *mut T) -> Result<&'a mut T> {
    check(name, pointer, 1).map(|()| &mut *pointer)
}

/// The place for a result. Take it before the work, so that a null pointer changes nothing.
pub unsafe fn out<'a, T>(name: &str, pointer: *mut T) -> Result<&'a mut MaybeUninit<T>> {
    object_mut(name, pointer.cast())
}

/// The place for an object that the caller will own. It holds null until [`give`] fills it.
pub unsafe fn out_object<'a, T>(name: &str, pointer: *mut *mut T) -> Result<&'a mut *mut T> {
    Ok(out(name, pointer)?.write(std::ptr::null_mut()))
}

/// Hands an object to the caller, who passes it back to [`take`].
pub fn give<T>(place: &mut *mut T, object: T) {
    *place = Box::into_raw(Box::new(object));
}

/// Takes back an object that [`give`] handed out.
pub unsafe fn take<T>(name: &str, pointer: *mut T) -> Result<T> {
    check(name, pointer, 1).map(|()| *Box::from_raw(pointer))
}

/// An array to read. An empty one may be null.
pub unsafe fn array<'a, T>(name: &str, pointer: *const T, length: usize) -> Result<&'a [T]> {
    if length == 0 {
        return Ok(&[]);
    }
    check(name, pointer, length).map(|()| std::slice::from_raw_parts(pointer, length))
}

/// An array of `count` rows, such as points.
pub(crate) unsafe fn rows<'a, const N: usize>(
    name: &str,
    pointer: *const f64,
    count: usize,
) -> Result<&'a [[f64; N]]> {
    array(name, pointer.cast(), count)
}

/// An array to change. An empty one may be null.
pub unsafe fn array_mut<'a, T>(name: &str, pointer: *mut T, length: usize) -> Result<&'a mut [T]> {
    if length == 0 {
        return Ok(&mut []);
    }
    check(name, pointer, length).map(|()| std::slice::from_raw_parts_mut(pointer, length))
}

/// Copies `values` to an array, which must have just their length.
pub unsafe fn fill<T: Copy>(
    name: &str,
    pointer: *mut T,
    length: usize,
    values: &[T],
) -> Result<()> {
    expect_length(name, length, values.len())?;
    if length > 0 {
        check(name, pointer, length)?;
        pointer.copy_from_nonoverlapping(values.as_ptr(), length);
    }
    Ok(())
}

/// Refuses an array of another length than is needed.
pub fn expect_length(name: &str, length: usize, needed: usize) -> Result<()> {
    if length == needed {
        return Ok(());
    }
    Err(invalid(format!("the argument `{name}` has length {length}, and {needed} is needed")))
}

/// A string, which must be UTF-8.
pub unsafe fn text<'a>(name: &str, pointer: *const c_char) -> Result<&'a str> {
    check(name, pointer, 1)?;
    let text = CStr::from_ptr(pointer).to_str();
    text.map_err(|_| invalid(format!("the argument `{name}` is not UTF-8")))
}

/// A string that may be left out, as null or as "".
pub unsafe fn optional_text<'a>(name: &str, pointer: *const c_char) -> Result<Option<&'a str>> {
    if pointer.is_null() {
        return Ok(None);
    }
    Ok(Some(text(name, pointer)?).filter(|text| !text.is_empty()))
}

/// An array of strings.
pub(crate) unsafe fn texts<'a>(
    name: &str,
    pointer: *const *const c_char,
    count: usize,
) -> Result<Vec<&'a str>> {
    array(name, pointer, count)?.iter().map(|&one| text(name, one)).collect()
}

/// A path, in any encoding.
pub unsafe fn path<'a>(name: &str, pointer: *const c_char) -> Result<&'a Path> {
    #[cfg(feature = "s3")]
    meshstore_s3::enable();
    check(name, pointer, 1).map(|()| OsStr::from_bytes(CStr::from_ptr(pointer).to_bytes()).as_ref())
}

/// The handle with these bits.
pub fn handle(bits: u64) -> Result<Handle> {
    Handle::from_bits(bits).ok_or_else(|| {
        invalid(format!("{bits} is not a handle; make one from an index with meshstore_handle_of"))
    })
}

/// An array of handles, in any collection.
pub unsafe fn handles<C: FromIterator<Handle>>(
    name: &str,
    pointer: *const u64,
    length: usize,
) -> Result<C> {
    array(name, pointer, length)?.iter().map(|&bits| handle(bits)).collect()
}

/// Sorts distinct entities, with `each` values apiece, so that one call can store them all or none.
pub(crate) fn in_handle_order<T: Copy>(
    entities: &[Handle],
    values: &[T],
    each: usize,
) -> Result<(Range, Vec<T>)> {
    expect_length("values", values.len(), entities.len().saturating_mul(each))?;
    let range: Range = entities.iter().copied().collect();
    if range.len() != entities.len() as u64 {
        return Err(invalid("the argument `entities` lists an entity twice"));
    }
    let mut rows: Vec<_> = entities.iter().zip(values.chunks(each.max(1))).collect();
    rows.sort_unstable_by_key(|&(entity, _)| entity);
    Ok((range, rows.into_iter().flat_map(|(_, value)| value).copied().collect()))
}

/// `count` consecutive handles.
pub fn run(first: u64, count: usize) -> Result<Run> {
    let run = Run::new(handle(first)?, count as u64);
    if run.len() != count as u64 {
        return Err(invalid(format!("no mesh has {count} entities from {}", run.first())));
    }
    Ok(run)
}

/// The argument `flags`.
pub fn options(flags: u32) -> Result<OpenOptions> {
    if flags
        & !(MESHSTORE_WRITE | MESHSTORE_OVERWRITE | MESHSTORE_LOCK_FREE | MESHSTORE_ALLOW_LOSSY)
        != 0
    {
        return Err(invalid(format!("the flags {flags:#x} hold one that is unknown")));
    }
    let has = |flag| flags & flag != 0;
    let options = OpenOptions::new()
        .write(has(MESHSTORE_WRITE))
        .overwrite(has(MESHSTORE_OVERWRITE))
        .allow_lossy(has(MESHSTORE_ALLOW_LOSSY));
    Ok(if has(MESHSTORE_LOCK_FREE) { options.lock_free(true) } else { options })
}

/// The description of a checkpoint, where a negative `step` and a `time` of NaN stand for none.
pub unsafe fn checkpoint(name: *const c_char, step: i64, time: f64) -> Result<Checkpoint> {
    let named = Checkpoint::new(text("name", name)?);
    let counted = u64::try_from(step).into_iter().fold(named, Checkpoint::with_step);
    Ok(if time.is_nan() { counted } else { counted.with_time(time) })
}

/// A retention, where an `every` of 0 stands for none.
pub fn retention(last: usize, every: u64) -> Retention {
    if every == 0 { Retention::last(last) } else { Retention::last(last).and_every(every) }
}
