//! How a mesh's handles fill their blocks, and where the bytes of its file go.

use std::collections::BTreeMap;

use super::subject;
use crate::error::Result;
use crate::handle::{Range, Run};
use crate::mesh::Mesh;
use crate::storage::Usage;

/// The blocks of one state, and the use of the whole file. Reads no column but the flags of holes.
///
/// The sizes are in bytes, and add up to [`file`](Self::file). They leave out what the commits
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

impl FileLayout {
    /// The layout of a mesh and its store.
    pub fn of(mesh: &Mesh) -> Result<Self> {
        let blocks = mesh.sequences.blocks().map(|block| {
            let mut sequences = Range::new();
            block.sequences(&mesh.catalog)?.for_each(|run| sequences.insert(run));
            Ok(BlockLayout { used: block.handles(), capacity: block.capacity() as u64, sequences })
        });
        let Usage { file, keys, checkpoints, log, pinned, pins, free } = mesh.catalog.usage()?;
        let mut data = BTreeMap::<String, u64>::new();
        for (key, bytes) in keys.into_iter().filter(|&(_, bytes)| bytes > 0) {
            let total = data.entry(subject::of_key(Some(mesh), key)).or_default();
            *total = total.saturating_add(bytes);
        }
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
        })
    }
}
