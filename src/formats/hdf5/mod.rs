//! HDF5 files, through `rust-hdf5`.
//!
//! Every call that reads passes one guard, which turns the crate's errors and its panics into ours.

mod read;
mod write;
mod zstd;

use std::panic::{AssertUnwindSafe, catch_unwind};

use rust_hdf5::Hdf5Error;

pub(super) use read::{Attribute, Datatype, File, Owner};
pub(super) use write::{Group, Table, Type, Writer};

use crate::error::{Error, ErrorKind, Result};

/// The first bytes of an HDF5 file.
pub(super) const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";

/// The error for a sound file that uses something which is not read, such as a filter.
fn lacking(what: &str) -> Error {
    let message =
        format!("this part of HDF5 cannot be read: {}", what.replace(char::is_control, " "));
    let error = Error::new(ErrorKind::Unsupported, message);
    match what.contains("filter") || what.contains("feature") {
        true => error
            .with_remedy("pack the file with gzip instead, by nccopy -d1 or h5repack -f GZIP=1"),
        false => error,
    }
}

/// Runs a call that reads. Nothing reads on after a failure, so unwinding leaves nothing to see.
fn guard<T>(call: impl FnOnce() -> rust_hdf5::Result<T>) -> Result<T> {
    let damaged = |cause: &str| {
        let cause = cause.escape_debug().to_string().replace("\\'", "'");
        Error::malformed(format!("the HDF5 file is damaged or cut off ({cause})"))
    };
    match catch_unwind(AssertUnwindSafe(call)) {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(Hdf5Error::Unsupported(what))) => Err(lacking(&what)),
        Ok(Err(error)) => {
            // The crate wraps this cause in several ways, and its text is what they share.
            let text = error.to_string();
            Err(text
                .split_once("unsupported feature: ")
                .map_or_else(|| damaged(&text), |it| lacking(it.1)))
        }
        Err(_) => Err(damaged("its structures contradict each other")),
    }
}
