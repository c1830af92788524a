//! Statuses, and the guard that keeps errors and panics from crossing into C.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use meshstore::{ErrorKind, Result};

/// The outcome of a call: `MESHSTORE_OK`, or one of the `MESHSTORE_ERROR_` codes.
pub type Status = i32;

/// The call succeeded.
pub const MESHSTORE_OK: Status = 0;
/// The operating system failed a call.
pub const MESHSTORE_ERROR_IO: Status = 1;
/// The disk or the quota is full. The last commit is intact.
pub const MESHSTORE_ERROR_DISK_FULL: Status = 2;
/// There is no such file, entity, tag, set or checkpoint.
pub const MESHSTORE_ERROR_NOT_FOUND: Status = 3;
/// The file, name or id is taken.
pub const MESHSTORE_ERROR_ALREADY_EXISTS: Status = 4;
/// The file is not a store.
pub const MESHSTORE_ERROR_NOT_A_STORE: Status = 5;
/// The request needs something that this version lacks.
pub const MESHSTORE_ERROR_UNSUPPORTED: Status = 6;
/// A checksum or a structure in the store is wrong.
pub const MESHSTORE_ERROR_DAMAGED: Status = 7;
/// Another writer or transaction holds the store.
pub const MESHSTORE_ERROR_BUSY: Status = 8;
/// The file system offers no locks.
pub const MESHSTORE_ERROR_NO_LOCKS: Status = 9;
/// An edit was asked of a snapshot, or of a store that is open for reading.
pub const MESHSTORE_ERROR_READ_ONLY: Status = 10;
/// An earlier failure left this transaction or writer unable to go on.
pub const MESHSTORE_ERROR_POISONED: Status = 11;
/// An argument is wrong: a null pointer or a wrong length, for example.
pub const MESHSTORE_ERROR_INVALID_INPUT: Status = 12;
/// A tag or variable was asked for with another type or size than it has.
pub const MESHSTORE_ERROR_TYPE_MISMATCH: Status = 13;
/// Something else depends on what was to be removed.
pub const MESHSTORE_ERROR_IN_USE: Status = 14;
/// Derived data no longer matches the mesh.
pub const MESHSTORE_ERROR_STALE: Status = 15;
/// A mesh file breaks its format.
pub const MESHSTORE_ERROR_MALFORMED: Status = 16;
/// A documented limit was passed.
pub const MESHSTORE_ERROR_LIMIT: Status = 17;
/// A bug in the library.
pub const MESHSTORE_ERROR_INTERNAL: Status = 18;

thread_local! {
    static MESSAGE: RefCell<CString> = RefCell::default();
}

pub(crate) fn status_of(kind: ErrorKind) -> Status {
    match kind {
        ErrorKind::Io => MESHSTORE_ERROR_IO,
        ErrorKind::DiskFull => MESHSTORE_ERROR_DISK_FULL,
        ErrorKind::NotFound => MESHSTORE_ERROR_NOT_FOUND,
        ErrorKind::AlreadyExists => MESHSTORE_ERROR_ALREADY_EXISTS,
        ErrorKind::NotAStore => MESHSTORE_ERROR_NOT_A_STORE,
        ErrorKind::Unsupported => MESHSTORE_ERROR_UNSUPPORTED,
        ErrorKind::Damaged => MESHSTORE_ERROR_DAMAGED,
        ErrorKind::Busy => MESHSTORE_ERROR_BUSY,
        ErrorKind::NoLocks => MESHSTORE_ERROR_NO_LOCKS,
        ErrorKind::ReadOnly => MESHSTORE_ERROR_READ_ONLY,
        ErrorKind::Poisoned => MESHSTORE_ERROR_POISONED,
        ErrorKind::InvalidInput => MESHSTORE_ERROR_INVALID_INPUT,
        ErrorKind::TypeMismatch => MESHSTORE_ERROR_TYPE_MISMATCH,
        ErrorKind::InUse => MESHSTORE_ERROR_IN_USE,
        ErrorKind::Stale => MESHSTORE_ERROR_STALE,
        ErrorKind::Malformed => MESHSTORE_ERROR_MALFORMED,
        ErrorKind::Limit => MESHSTORE_ERROR_LIMIT,
        _ => MESHSTORE_ERROR_INTERNAL,
    }
}

/// Runs the body of a C function. An error or a panic becomes a status and this thread's message.
pub fn guard(body: impl FnOnce() -> Result<()>) -> Status {
    // A transaction that a panic interrupts refuses to commit, so no broken state is ever stored.
    let (status, message) = match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => return MESHSTORE_OK,
        Ok(Err(error)) => (status_of(error.kind()), error.to_string()),
        Err(panic) => {
            let formatted = panic.downcast_ref::<String>().map(String::as_str);
            let cause = formatted.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic");
            (MESHSTORE_ERROR_INTERNAL, format!("internal error: {cause}"))
        }
    };
    let message = CString::new(message.replace('\0', "\\0")).unwrap_or_default();
    // The slot is gone if the call comes from an exit handler.
    let _ = MESSAGE.try_with(|slot| slot.replace(message));
    status
}

/// The message of this thread's last failed call, or "". It is valid until the next one fails.
#[unsafe(no_mangle)]
pub extern "C" fn meshstore_last_error() -> *const c_char {
    MESSAGE.try_with(|message| message.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

/// The version of the library, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn meshstore_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status_and_a_message() {
        assert_eq!(guard(|| panic!("row {}\0", 7)), MESHSTORE_ERROR_INTERNAL);
        // SAFETY: the message is a C string, and no call fails while it is borrowed.
        let message = unsafe { std::ffi::CStr::from_ptr(meshstore_last_error()) };
        assert_eq!(message, c"internal error: row 7\\0");
    }
}
