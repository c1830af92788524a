//! A persistent, memory-mapped mesh database for simulation.

mod error;
pub mod formats;
mod handle;
mod storage;
mod topology;

pub use error::{Error, ErrorKind, Result};
pub use handle::{EntityType, Handle, Range, Reference, Run};
