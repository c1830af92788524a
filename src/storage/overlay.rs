//! Overlays: runs of a column's blocks that lie in extents of their own, in place of the base's.
//!
//! A view maps them over the base, so the column is still one slice and still shared. They are in
//! order and apart: a new one cuts those under it. Their list is an extent too.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::extent::{Bytes, ExtentRef};
use super::space::Space;
use super::units::{BLOCK, cast};
use super::volume::Volume;
use crate::error::{Error, Result};

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Record {
    first: u64,
    blocks: u64,
    skip: u64,
    hides: u64,
    extent: ExtentRef,
}

/// Blocks of a column that come from one place. `B` is [`Bytes`] or a reference to them.
#[derive(Clone)]
pub(super) struct Overlay<B = Bytes> {
    pub blocks: Range<usize>,
    /// The blocks hold these bytes from block `skip` on, and zeros where those end.
    pub bytes: B,
    pub skip: usize,
    /// So many of the column's oldest layers do not apply here.
    pub hides: usize,
}

impl Overlay {
    /// The part that lies within `blocks`, which may be empty.
    pub fn within(&self, blocks: Range<usize>) -> Overlay<&Bytes> {
        let blocks = blocks.start.max(self.blocks.start)..blocks.end.min(self.blocks.end);
        let skip = self.skip + blocks.start - self.blocks.start;
        Overlay { blocks, bytes: &self.bytes, skip, hides: self.hides }
    }

    /// One past its last stored byte, in the column.
    pub fn end(&self) -> usize {
        let stored = self.bytes.len().saturating_sub(self.skip * BLOCK);
        (self.blocks.end * BLOCK).min(self.blocks.start * BLOCK + stored)
    }
}

impl Overlay<&Bytes> {
    pub fn cloned(self) -> Overlay {
        let Self { blocks, bytes, skip, hides } = self;
        Overlay { blocks, bytes: bytes.clone(), skip, hides }
    }
}

/// The overlays of one content, with their stored list.
#[derive(Clone, Default)]
pub(super) struct Overlays(Option<Arc<(Bytes, Vec<Overlay>)>>);

fn malformed() -> Error {
    Error::damaged("a list of overlays is malformed")
}

fn records(list: &Bytes) -> Result<&[Record]> {
    list.extent().ok_or_else(malformed)?;
    cast(list.all()?)
}

/// The pointers in a list, one for each overlay.
pub(super) fn listed(volume: &Volume, list: ExtentRef) -> Result<Vec<ExtentRef>> {
    Ok(records(&Bytes::open(volume, list)?)?.iter().map(|record| record.extent).collect())
}

impl Overlays {
    /// Reads the list of a content that has `len` bytes and so many layers in the file.
    pub fn open(volume: &Volume, list: Bytes, len: usize, layers: usize) -> Result<Self> {
        let (mut all, mut opened, mut end) = (Vec::new(), HashMap::default(), 0);
        for &Record { first, blocks, skip, hides, extent } in records(&list)? {
            let fits =
                |from: u64, len: u64| from.saturating_add(blocks) <= len.div_ceil(BLOCK as u64);
            let in_bounds = fits(first, len as u64) && fits(skip, extent.len);
            if blocks == 0 || first < end || !in_bounds || hides > layers as u64 {
                return Err(malformed());
            }
            let bytes = opened.remove(&extent).map_or_else(|| Bytes::open(volume, extent), Ok)?;
            opened.insert(extent, bytes.clone());
            end = first + blocks;
            let [first, end, skip, hides] = [first, end, skip, hides].map(|count| count as usize);
            all.push(Overlay { blocks: first..end, bytes, skip, hides });
        }
        Ok(Self::listed_in(list, all))
    }

    /// Writes the list of overlays whose bytes are in the file.
    pub fn store_list(all: &[Overlay], space: &mut Space) -> Result<Bytes> {
        let record = |overlay: &Overlay| Record {
            first: overlay.blocks.start as u64,
            blocks: overlay.blocks.len() as u64,
            skip: overlay.skip as u64,
            hides: overlay.hides as u64,
            extent: overlay.bytes.pointer(),
        };
        space.store(Vec::from_iter(all.iter().map(record)).as_bytes())
    }

    pub fn listed_in(list: Bytes, all: Vec<Overlay>) -> Self {
        Self((!all.is_empty()).then(|| Arc::new((list, all))))
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    pub fn list(&self) -> Option<&Bytes> {
        self.0.as_deref().map(|(list, _)| list)
    }

    pub fn all(&self) -> &[Overlay] {
        self.0.as_deref().map_or(&[], |(_, all)| all)
    }
}

/// The first of `overlays` that ends after `block`.
pub(super) fn reaching(overlays: &[Overlay], block: usize) -> Option<&Overlay> {
    overlays.get(overlays.partition_point(|overlay| overlay.blocks.end <= block))
}

/// Whether the patches that the layer at `index` has in a block apply.
pub(super) fn shows(overlays: &[Overlay], index: usize, block: usize) -> bool {
    reaching(overlays, block).is_none_or(|next| block < next.blocks.start || next.hides <= index)
}
