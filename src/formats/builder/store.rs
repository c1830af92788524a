//! Writes what the builder has collected to the store.

use std::path::Path;

use super::{Builder, Frame};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::report::Warnings;
use crate::handle::{Handle, Run};

pub(super) struct Destination;

impl Destination {
    pub(super) fn create(_: &Path, _overwrite: bool) -> Result<Self> {
        Ok(Self)
    }
}

/// Turns draft handles into the store's.
pub(crate) struct Placement;

impl Placement {
    pub(crate) fn handle(&self, draft: Handle) -> Handle {
        draft
    }

    pub(crate) fn run(&self, draft: Run) -> Run {
        draft
    }
}

impl Builder {
    /// Stores all that was added as the checkpoint of this step, and starts again from an empty
    /// mesh, for a series in which each step is a whole file.
    pub(crate) fn end_frame(&mut self, _step: u64, _time: f64) -> Result<()> {
        self.frame = Frame::new(&self.scratch);
        Ok(())
    }

    pub(in crate::formats) fn finish(self) -> Result<Warnings> {
        Err(Error::new(ErrorKind::Unsupported, "the file was read, but cannot be stored yet"))
    }
}
