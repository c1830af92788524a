//! HDF5 files, through `rust-hdf5`.
//!
//! Every call that reads passes one guard, which turns the crate's errors and its panics into ours.

mod read;
mod write;

use std::panic::{AssertUnwindSafe, catch_unwind};

use rust_hdf5::Hdf5Error;

pub(super) use read::{Attribute, Datatype, File, Owner};
pub(super) use write::{Group, Table, Type, Writer};

use crate::error::{Error, ErrorKind, Result};

/// The first bytes of an HDF5 file.
pub(super) const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";

/// Runs a call that reads. Nothing reads on after a failure, so unwinding leaves nothing to see.
fn guard<T>(call: impl FnOnce() -> rust_hdf5::Result<T>) -> Result<T> {
    let damaged = |cause: &str| {
        let cause = cause.escape_debug().to_string().replace("\\'", "'");
        Error::malformed(format!("the HDF5 file is damaged or cut off ({cause})"))
    };
    match catch_unwind(AssertUnwindSafe(call)) {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(Hdf5Error::Unsupported(what))) => Err(Error::new(
            ErrorKind::Unsupported,
            format!("this part of HDF5 cannot be read: {}", what.escape_debug()),
        )),
        Ok(Err(error)) => Err(damaged(&error.to_string())),
        Err(_) => Err(damaged("its structures contradict each other")),
    }
}
