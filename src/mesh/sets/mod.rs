//! Sets of entities, with names, and with parent and child links between them.
//!
//! Sets are stored by column: a byte of flags and three [lists](list) each, so a set of a block
//! whose sets have no children pays nothing for children.

mod algebra;
mod list;
mod owners;
mod read;
mod write;

pub use read::Sets;
pub use write::SetsMut;

use super::Mesh;
use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle};
use crate::sequence::{Array, ArrayId, SequenceData};

const FLAGS: Array<'static> = Array::plain(ArrayId(1), 1);
const ORDERED: u8 = 1;
const TRACKING: u8 = 2;

/// A group's name to its set, and back.
const BY_NAME: u8 = b'G';
const NAMES: u8 = b'H';

/// How a set keeps its members.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SetKind {
    /// Each member once, in handle order, stored as runs.
    #[default]
    Unique,
    /// In the order added, with any repeats.
    Ordered,
}

fn name_key(name: &str) -> Vec<u8> {
    [&[BY_NAME], name.as_bytes()].concat()
}

/// The key of a set in one of the tables that are keyed by set.
fn set_key(table: u8, set: Handle) -> [u8; 9] {
    let mut key = [table; 9];
    key[1..].copy_from_slice(&set.index().to_be_bytes());
    key
}

impl Mesh {
    #[inline]
    fn locate_set(&self, set: Handle) -> Result<(&SequenceData, usize)> {
        if set.entity_type() != EntityType::Set {
            return Err(Error::invalid(format!("{set} is not a set")).about(set));
        }
        self.locate(set)
    }

    fn set_flags(&self, set: Handle) -> Result<u8> {
        let (block, row) = self.locate_set(set)?;
        let column = block.column(&self.catalog, FLAGS.id, FLAGS.part)?;
        if self.catalog.len(column) == 0 { Ok(0) } else { self.catalog.value(column, row) }
    }

    fn write_set_flags(&mut self, set: Handle, flags: u8) -> Result<()> {
        let (block, row) = self.sequences.expect(&self.catalog, set)?;
        let column = block.column_to_write(&mut self.catalog, &FLAGS, row..row + 1)?;
        self.catalog.write(column, row, &[flags])
    }
}
