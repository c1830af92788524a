//! Walks the blocks of `$Nodes` and `$Elements`, and holds them to the section's declared count.

use super::groups::Key;
use super::layout::{Layout, Version};
use crate::error::Result;
use crate::formats::input::Cursor;

/// The state of cutting a section of blocks into jobs.
pub(super) struct Blocks<H> {
    /// Blocks whose header is still to be read.
    left: usize,
    /// The header of this block, and how many of its records are still to be cut.
    current: Option<(H, usize)>,
    /// The records that the section's header promises, less those of the blocks so far.
    promised: usize,
}

impl<H> Blocks<H> {
    /// Reads the header of a version 4 `$Nodes` or `$Elements`.
    pub(super) fn read(cursor: &mut Cursor, layout: Layout, things: &str) -> Result<Self> {
        let (left, promised) = (layout.count(cursor, "blocks")?, layout.count(cursor, things)?);
        if layout.version == Version::V41 {
            layout.size(cursor, "the least id")?;
            layout.size(cursor, "the greatest id")?;
        }
        layout.end_record(cursor)?;
        Ok(Self { left, current: None, promised })
    }

    /// The one block of a section that has no block headers.
    pub(super) fn single(header: H, count: usize) -> Self {
        Self { left: 0, current: Some((header, count)), promised: 0 }
    }

    /// The next block that has records left. `header` is given a block's entity, its third number
    /// and its count.
    pub(super) fn next<'a>(
        &mut self,
        cursor: &mut Cursor<'a>,
        layout: Layout,
        things: &str,
        header: impl Fn(&mut Cursor<'a>, Key, i32, usize) -> Result<H>,
    ) -> Result<Option<&mut (H, usize)>> {
        while self.current.as_ref().is_none_or(|block| block.1 == 0) {
            if self.left == 0 && self.promised > 0 {
                let message =
                    format!("the blocks hold {} fewer {things} than declared", self.promised);
                return Err(layout.error(cursor, message));
            }
            if self.left == 0 {
                return Ok(None);
            }
            let mut numbers = [0; 3];
            for number in &mut numbers {
                *number = layout.number(cursor, "the header of a block")?;
            }
            if layout.version == Version::V40 {
                numbers.swap(0, 1);
            }
            let [dimension, tag, third] = numbers;
            let count = layout.count(cursor, things)?;
            let fault = match (u8::try_from(dimension), self.promised.checked_sub(count)) {
                (Ok(dimension @ 0..=3), Some(promised)) => {
                    self.current = Some((header(cursor, (dimension, tag), third, count)?, count));
                    (self.left, self.promised) = (self.left - 1, promised);
                    continue;
                }
                (_, None) => format!("the blocks hold more {things} than declared"),
                _ => format!("an entity cannot have dimension {dimension}"),
            };
            return Err(layout.error(cursor, fault));
        }
        Ok(self.current.as_mut())
    }
}
