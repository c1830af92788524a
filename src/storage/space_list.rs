//! The stored account of retired runs: one extent, and the system tree too when they are many.
//!
//! Each fold writes the extent anew. So that this stays small, many runs are *filed* in the tree,
//! and the extent then holds only what has changed since they last were.

use std::collections::BTreeMap;

use zerocopy::IntoBytes;

use super::catalog::Catalog;
use super::extent::Bytes;
use super::header::{FILED_SPACE, Header};
use super::space::{Retired, Space};
use super::system::{self, FILED, malformed};
use super::tree::Tree;
use super::units::{Block, cast};
use super::volume::Volume;
use crate::error::{Error, Result};

/// Runs are filed once they pass two blocks of the extent, and until a half block would hold them.
const FILED_FROM: usize = 255;
const FILED_DOWN_TO: usize = 64;

/// With what a fold adds, so many changes about fill the extent's one block.
const UNFILED_CHANGES: usize = 96;

/// The runs in a header's extent. One with no blocks is padding, or cancels a filed run.
pub(super) fn read_extent(volume: &Volume, header: &Header) -> Result<Vec<Retired>> {
    Ok(cast(Bytes::open(volume, header.space)?.all()?)?.to_vec())
}

/// All the retired runs of a header, in block order.
pub(super) fn read_list(volume: &Volume, header: &Header) -> Result<Vec<Retired>> {
    let (mut list, mut filed) = (read_extent(volume, header)?, BTreeMap::new());
    if header.optional_features & FILED_SPACE != 0 {
        Tree { volume, root: header.system }.scan(&[FILED], |key, value| {
            if key.first() == Some(&FILED) {
                let run: Retired = system::record(value.bytes)?;
                (key == filed_key(run.block)).then_some(()).ok_or_else(malformed)?;
                filed.insert(run.block, run);
            }
            Ok(key.first() == Some(&FILED))
        })?;
    }
    for newer in &list {
        filed.remove(&newer.block);
    }
    list.extend(filed.into_values());
    list.retain(|entry| entry.blocks > 0);
    list.sort_unstable_by_key(|entry| entry.block);
    list.iter().try_for_each(|entry| volume.check_bounds(entry.block, entry.blocks))?;
    if list.windows(2).any(|pair| pair[0].end() > pair[1].block) {
        return Err(Error::damaged("the space list names a block twice"));
    }
    Ok(list)
}

fn filed_key(block: Block) -> Vec<u8> {
    system::key(FILED, block.0, &[])
}

impl Catalog {
    /// Brings the filed runs up to date in this fold if that is due, and says whether there are any.
    pub(super) fn file_space(&mut self, space: &mut Space) -> Result<bool> {
        let was_filed = self.header.optional_features & FILED_SPACE != 0;
        // What this fold drops does not count, as the next may find it all in one free run.
        let is_filed = space.older_runs() >= if was_filed { FILED_DOWN_TO } else { FILED_FROM };
        if was_filed && !is_filed {
            let filed = self.system_range(&[FILED], &[FILED + 1])?;
            let keys = Vec::from_iter(filed.into_iter().map(|(key, _)| (key.to_vec(), None)));
            self.system_edits.extend(keys);
        } else if is_filed && (!was_filed || space.changed_runs() > UNFILED_CHANGES) {
            let value = |run: Retired| (run.blocks > 0).then(|| run.as_bytes().to_vec());
            let runs = space.file(was_filed).into_iter();
            self.system_edits.extend(runs.map(|run| (filed_key(run.block), value(run))));
        }
        Ok(is_filed)
    }
}
