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
mod store_values;
mod tags;
mod values;

pub(crate) use entities::Role;
pub(crate) use ids::IdMap;
pub(crate) use listing::Listing;
pub(crate) use sets::SHARED_NAME;
pub(crate) use store::Placement;
pub(crate) use tags::{Namesakes, TagId, TagSpec};

use super::input::Cursor;
use super::report::{Observer, Warnings};
use super::spool::Scratch;
use crate::handle::Range;
use crate::mesh::Store;

/// Collects a mesh. Its errors name no place in the file, which the reader adds.
pub(crate) struct Builder {
    scratch: Scratch,
    observer: Observer,
    warnings: Warnings,
    /// The warnings that have been given with a line.
    placed: foldhash::HashSet<String>,
    tags: tags::Tags,
    frame: Frame,
    store: Store,
    /// The frame before this one in a series, which is in the store.
    stored: Option<(Frame, Placement)>,
    /// The time of the last checkpoint.
    time: Option<f64>,
}

/// One mesh and its values. A file holds one, and a series of files one each.
struct Frame {
    entities: entities::Entities,
    ids: ids::Ids,
    sets: sets::Sets,
    values: values::Values,
    hooks: Vec<store::Hook>,
    /// The entities that the arrays of each tag lie on.
    covered: foldhash::HashMap<TagId, Range>,
    has_all_parts: bool,
}

impl Frame {
    fn new(scratch: &Scratch) -> Self {
        Self {
            entities: entities::Entities::new(scratch),
            ids: ids::Ids::new(scratch),
            sets: sets::Sets::default(),
            values: values::Values::new(scratch),
            hooks: Vec::new(),
            covered: Default::default(),
            has_all_parts: false,
        }
    }
}

impl Builder {
    /// A builder for a store that is empty.
    pub(super) fn new(store: &Store, scratch: Scratch, observer: Observer) -> Self {
        Self {
            store: store.share(),
            stored: None,
            time: None,
            frame: Frame::new(&scratch),
            tags: tags::Tags::default(),
            warnings: Warnings::default(),
            placed: Default::default(),
            observer,
            scratch,
        }
    }

    /// Where a reader's own spools go.
    pub(crate) fn scratch(&self) -> &Scratch {
        &self.scratch
    }

    /// Says that this frame is read in parts, and that all of them will come.
    pub(crate) fn expect_parts(&mut self) {
        self.frame.has_all_parts = true;
    }

    /// Whether the cells that ghosts copy are read too. If so a reader drops ghosts, and if not it
    /// [keeps](Self::add_ghosts) them.
    pub(crate) fn has_all_parts(&self) -> bool {
        self.frame.has_all_parts
    }

    /// Says in one line that something was dropped or changed. Repeats are left out.
    pub(crate) fn warn(&mut self, message: impl AsRef<str>) {
        self.warnings.add(message);
    }

    /// Warns with the line of the first place at which this happens.
    pub(crate) fn warn_at(&mut self, place: &Cursor, message: impl AsRef<str>) {
        if self.placed.len() < 100 && self.placed.insert(message.as_ref().to_owned()) {
            self.warn(format!("line {}: {}", place.line_number(), message.as_ref()));
        }
    }

    /// Says how much of the input has been read, in any unit.
    pub(crate) fn progress(&self, done: usize, total: usize) {
        self.observer.tell("reading", done as u64, total as u64);
    }
}

/// A name that the store takes, with room left for a number after it.
fn storable(name: &str) -> String {
    let name = name[..name.floor_char_boundary(240)].replace('\0', " ");
    if name.is_empty() { "unnamed".to_owned() } else { name }
}
