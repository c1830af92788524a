//! Where the bytes of a store's file go, as of its last fold. Reads no column.

use foldhash::HashSet;

use crate::error::Result;
use crate::storage::catalog::Catalog;
use crate::storage::content::{overlay_pointers, pointers};
use crate::storage::space::Retired;
use crate::storage::space_list::read_list;
use crate::storage::tree::Tree;
use crate::storage::units::{BLOCK, Epoch};

/// Sizes in bytes. What they leave of the file is headers, trees and the space list.
pub(crate) struct Usage<'a> {
    pub file: u64,
    /// The extents of each key of the head. The first key to have one is charged for it.
    pub keys: Vec<(&'a [u8], u64)>,
    /// Held by checkpoints and not by the head.
    pub checkpoints: u64,
    pub log: u64,
    /// Dropped, but still seen by a reader.
    pub pinned: u64,
    /// The number of earlier folds that readers hold.
    pub pins: u64,
    pub free: u64,
}

fn bytes(blocks: impl IntoIterator<Item = u64>) -> u64 {
    blocks.into_iter().fold(0, u64::saturating_add).saturating_mul(BLOCK as u64)
}

impl Catalog {
    pub fn usage(&self) -> Result<Usage<'_>> {
        let (mut keys, mut seen) = (Vec::new(), HashSet::default());
        Tree { volume: &self.volume, root: self.header.catalog }.scan(&[], |key, value| {
            if let Some((_, extents)) = pointers(value)? {
                let overlays = overlay_pointers(&self.volume, value)?;
                let new = extents.iter().chain(&overlays).filter(|at| seen.insert(at.block));
                keys.push((key, bytes(new.map(|at| at.blocks()))));
            }
            Ok(true)
        })?;
        let (file, pins) = (self.volume.device()?.len()?, self.volume.device()?.pins()?);
        let list = read_list(&self.volume, &self.header)?.into_iter();
        let (pinned, free) = list.partition(|entry| entry.is_seen_by(&pins));
        let total = |entries: Vec<Retired>| bytes(entries.iter().map(|entry| entry.blocks));
        let earlier =
            pins.iter().map(|pin| pin.end.min(self.header.epoch).0.saturating_sub(pin.start.0));
        Ok(Usage {
            file,
            keys,
            checkpoints: total(self.dead_between(Epoch(0), self.header.epoch)?),
            log: bytes([self.header.log.blocks]),
            pinned: total(pinned),
            pins: earlier.sum(),
            free: total(free) + file.saturating_sub(self.header.end.offset()),
        })
    }
}
