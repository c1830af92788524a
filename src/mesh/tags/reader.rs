//! Reading a dense tag by handle at the speed of a slice.

use super::spec::{Tag, Value};
use super::{Tags, dense};
use crate::error::Result;
use crate::handle::Handle;
use crate::sequence::flags::Flags;

#[derive(Clone, Copy)]
struct BlockValues<'a, T> {
    /// The bits of the first handle.
    start: u64,
    rows: usize,
    values: &'a [T],
    /// The rows whose flag equals `readable` can be read.
    flags: Flags<'a>,
    readable: bool,
}

impl<'a, T> BlockValues<'a, T> {
    #[inline]
    fn get(&self, entity: Handle, components: usize) -> Option<&'a [T]> {
        let row = entity.to_bits().wrapping_sub(self.start) as usize;
        if row >= self.rows || self.flags.get(row) != self.readable {
            return None;
        }
        self.values.get(row * components..)?.get(..components)
    }
}

/// A dense tag whose checksums have all been checked, for fast reading in any order.
#[derive(Clone)]
pub struct TagReader<'a, T> {
    /// Tried first, as most fields lie in one block.
    largest: BlockValues<'a, T>,
    blocks: Vec<BlockValues<'a, T>>,
    components: usize,
}

impl<'a> Tags<'a> {
    /// Checks all values of a dense tag once, for many reads by handle.
    pub fn reader<T: Value>(self, tag: Tag<T>) -> Result<TagReader<'a, T>> {
        let (info, catalog) = (self.0.tag_info(tag.0)?, &self.0.catalog);
        let array = info.array()?;
        let (mut blocks, has_default) = (Vec::new(), info.schema.default().is_some());
        let mut largest =
            BlockValues { start: 0, rows: 0, values: &[], flags: Flags::default(), readable: true };
        for block in self.0.sequences.blocks() {
            let written = dense::column(catalog, block, &array)?.is_some();
            let values = BlockValues {
                start: block.handles().first().to_bits(),
                rows: block.used(),
                values: if written {
                    self.slice(tag, block.handles())?
                } else {
                    self.default_of(tag)?.unwrap_or_default()
                },
                flags: if has_default {
                    block.holes(catalog)?
                } else {
                    dense::presence(catalog, block, info.id)?
                },
                readable: !has_default,
            };
            if written && values.rows > largest.rows {
                largest = values;
            }
            blocks.push(values);
        }
        Ok(TagReader { largest, blocks, components: array.stride / size_of::<T>() })
    }
}

impl<'a, T> TagReader<'a, T> {
    /// An entity's value, or else the default. `None` if there is neither, or no such entity.
    #[inline]
    pub fn get(&self, entity: Handle) -> Option<&'a [T]> {
        match self.largest.get(entity, self.components) {
            Some(value) => Some(value),
            None => self.elsewhere(entity),
        }
    }

    #[cold]
    fn elsewhere(&self, entity: Handle) -> Option<&'a [T]> {
        let after = self.blocks.partition_point(|block| block.start <= entity.to_bits());
        let block = self.blocks.get(after.checked_sub(1)?)?;
        // A block that was never written has the default as its one row.
        if block.values.len() == self.components {
            block.get(entity, 0).map(|_| block.values)
        } else {
            block.get(entity, self.components)
        }
    }
}

impl<T> std::fmt::Debug for TagReader<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("TagReader").field("components", &self.components).finish()
    }
}
