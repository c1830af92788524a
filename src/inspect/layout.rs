//! How a mesh's handles fill their blocks, and where the bytes of its file go.

use std::collections::BTreeMap;

use super::subject;
use crate::error::Result;
use crate::handle::{Range, Run};
use crate::mesh::Mesh;
use crate::storage::Usage;

/// The blocks of one state, and the use of the whole file. Reads no column but the flags of holes
/// and the patches.
///
/// The sizes are in bytes, and but for [`patched`](Self::patched) add up to [`file`](Self::file). They leave out what the commits
/// that are still in the log have dropped.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FileLayout {
    /// The blocks of every type, in the order of their handles.
    pub blocks: Vec<BlockLayout>,
    /// The length of the file.
    pub file: u64,
    /// The columns of the newest commit, by what they belong to, such as `field "pressure"`.
    pub data: BTreeMap<String, u64>,
    /// What checkpoints hold, and the newest commit does not.
    pub checkpoints: u64,
    /// What only the snapshots of readers hold.
    pub readers: u64,
    /// The log.
    pub log: u64,
    /// Headers, trees and the small values in them.
    pub catalog: u64,
    /// What the writer can reuse, and compaction gives back.
    pub free: u64,
    /// The number of older states that readers hold.
    pub reader_states: u64,
    /// For each of [`data`](Self::data) that has patches in this state, the memory that each reader
    /// of all of it needs for itself. [`flatten`](crate::Transaction::flatten) ends that.
    pub patched: BTreeMap<String, u64>,
    /// For each that has overlays in this state, their number. Readers share them.
    pub overlays: BTreeMap<String, u64>,
}

/// The handles of one block.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BlockLayout {
    /// The handles that have been given out, deleted ones included.
    pub used: Run,
    /// The number of handles that the block has room for.
    pub capacity: u64,
    /// The live entities. Each run is a sequence, and the gaps are holes.
    pub sequences: Range,
}

/// Adds up the amounts of keys by what they belong to, and leaves out those of none.
fn totals<'a>(
    mesh: &Mesh,
    keys: impl IntoIterator<Item = (&'a [u8], u64)>,
) -> BTreeMap<String, u64> {
    let mut totals = BTreeMap::<String, u64>::new();
    for (key, amount) in keys.into_iter().filter(|&(_, amount)| amount > 0) {
        let total = totals.entry(subject::of_key(Some(mesh), key)).or_default();
        *total = total.saturating_add(amount);
    }
    totals
}

impl FileLayout {
    /// The layout of a mesh and its store.
    pub fn of(mesh: &Mesh) -> Result<Self> {
        let blocks = mesh.sequences.blocks().map(|block| {
            let mut sequences = Range::new();
            block.sequences(&mesh.catalog)?.for_each(|run| sequences.insert(run));
            Ok(BlockLayout { used: block.handles(), capacity: block.capacity() as u64, sequences })
        });
        let Usage { file, keys, checkpoints, log, pinned, pins, free } = mesh.catalog.usage()?;
        let (data, pieces) = (totals(mesh, keys), mesh.catalog.pieces()?);
        let others = data.values().copied().chain([checkpoints, pinned, log, free]);
        Ok(Self {
            blocks: blocks.collect::<Result<_>>()?,
            catalog: others.fold(file, u64::saturating_sub),
            file,
            data,
            checkpoints,
            readers: pinned,
            log,
            free,
            reader_states: pins,
            patched: totals(mesh, pieces.iter().map(|(key, its)| (&**key, its.patched))),
            overlays: totals(mesh, pieces.iter().map(|(key, its)| (&**key, its.overlays))),
        })
    }
}
