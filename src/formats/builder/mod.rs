//! What every reader fills: a mesh in the making, held in spools until the file has been read.
//!
//! The store wants one block per shape and node count, while files mix shapes freely. So the
//! builder hands out *draft* handles, whose index is a block number and a place in that block, and
//! turns them into the store's at the end. Every `Handle` and `Run` that goes into or comes out of
//! the builder is a draft. For vertices and sets the index simply counts from 0 in the order added.

mod entities;
mod ids;
mod listing;
mod sets;
mod store;
mod values;

use std::path::Path;

pub(crate) use entities::Role;
pub(crate) use ids::IdMap;
pub(crate) use listing::Listing;
pub(crate) use store::Placement;
pub(crate) use values::{Kind, Scalar, Storage, TagId, TagSpec};

use super::report::{Observer, Warnings};
use super::spool::Scratch;
use crate::error::Result;

/// Collects a mesh. Its errors name no place in the file, which the reader adds.
pub(crate) struct Builder {
    scratch: Scratch,
    observer: Observer,
    warnings: Warnings,
    tags: values::Tags,
    frame: Frame,
    destination: store::Destination,
}

/// One mesh and its values. A file holds one, and a series of files one each.
struct Frame {
    entities: entities::Entities,
    ids: ids::Ids,
    sets: sets::Sets,
    values: values::Values,
}

impl Frame {
    fn new(scratch: &Scratch) -> Self {
        Self {
            entities: entities::Entities::new(scratch),
            ids: ids::Ids::new(scratch),
            sets: sets::Sets::default(),
            values: values::Values::new(scratch),
        }
    }
}

impl Builder {
    pub(super) fn new(store: &Path, overwrite: bool, observer: Observer) -> Result<Self> {
        let scratch = Scratch::beside(store);
        Ok(Self {
            destination: store::Destination::create(store, overwrite)?,
            frame: Frame::new(&scratch),
            tags: values::Tags::default(),
            warnings: Warnings::default(),
            observer,
            scratch,
        })
    }

    /// Where a reader's own spools go.
    pub(crate) fn scratch(&self) -> &Scratch {
        &self.scratch
    }

    /// Says in one line that something was dropped or changed. Repeats are left out.
    pub(crate) fn warn(&mut self, message: impl AsRef<str>) {
        self.warnings.add(message);
    }

    /// Says how much of the input has been read, in any unit.
    pub(crate) fn progress(&self, done: usize, total: usize) {
        self.observer.tell("reading", done as u64, total as u64);
    }
}
