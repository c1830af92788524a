//! A persistent, memory-mapped mesh database for simulation.

mod error;
mod handle;
mod topology;

pub use error::{Error, ErrorKind, Result};
pub use handle::{EntityType, Handle, Range, Reference, Run};
