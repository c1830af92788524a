//! Filling the room that a column has gained with a pattern, at a fraction of its size.

use std::ops::Range;

use super::catalog::{Catalog, ColumnId};
use super::content::Content;
use super::cover::{LARGEST_PAGE, MAX_OVERLAYS};
use super::extent::Bytes;
use super::overlay::{Overlay, Overlays};
use super::persist::{BULK, Standing};
use super::space::Phase;
use super::units::BLOCK;
use crate::error::Result;

/// At most so many overlays share one extent of the pattern.
const TILES: usize = 24;

impl Catalog {
    /// Gives most of `bytes`, which lie past all that was written, copies of `pattern`, if overlays
    /// can do that cheaply. The caller must still fill what is left.
    pub fn tile(&mut self, id: ColumnId, bytes: Range<usize>, pattern: &[u8]) -> Result<()> {
        // The fewest whole pages that hold whole copies.
        let odd = pattern.len()
            >> pattern.len().trailing_zeros().min(BLOCK.ilog2() + LARGEST_PAGE.ilog2());
        let period = odd * LARGEST_PAGE;
        if odd == 0 || bytes.len() / BLOCK < 4 * period {
            return Ok(());
        }
        self.settle(id)?;
        let (ages, column) = (self.ages()?, self.opened(id)?);
        let (key, old) = (column.key.clone(), column.content.clone());
        if ages.standing(&old) == Standing::New
            || !matches!(old.base, Bytes::Empty | Bytes::Stored(_))
            || !(BULK..=bytes.start).contains(&old.written()?)
            || old.overlays.all().len() + TILES > MAX_OVERLAYS
        {
            return Ok(());
        }
        let shift = old.origin() as usize % LARGEST_PAGE;
        let first = (bytes.start.div_ceil(BLOCK) + shift).next_multiple_of(LARGEST_PAGE) - shift;
        let end = bytes.end.min(old.len) / BLOCK;
        let blocks = (bytes.len() / BLOCK).div_ceil(TILES).next_multiple_of(period);

        let copies = pattern.repeat(period * BLOCK / pattern.len() + 1);
        let pages = &copies[(first * BLOCK - bytes.start) % pattern.len()..][..period * BLOCK];
        let space = &mut self.writer()?.space;
        let phase = Phase { block: 0, modulus: LARGEST_PAGE as u64 };
        let tile = space.store_with(blocks * BLOCK, phase, |sink| {
            (0..blocks / period).try_for_each(|_| sink.write(pages))
        })?;
        let mut all = old.overlays.all().to_vec();
        all.extend((first..end).step_by(blocks).map(|start| Overlay {
            blocks: start..end.min(start + blocks),
            bytes: tile.clone(),
            skip: 0,
            hides: 0,
        }));
        let overlays = Overlays::listed_in(Overlays::store_list(&all, space)?, all);
        self.replace(&key, Some(Content { overlays, ..old }))
    }
}
