//! Moving a column's changes to the file, as overlays, as a patch layer or as a new base.
//!
//! Long runs become overlays, and the rest patches. A new base ends both. It is written early while
//! that frees the old one, for the sake of readers. While a checkpoint holds the old one it waits
//! until the patches add up to the column, so that no history costs over twice the least it could.

use foldhash::HashSet;

use super::catalog::Catalog;
use super::content::Content;
use super::cover::{Cover, granule};
use super::extent::{Bytes, ExtentWriter};
use super::layer::{Layer, Patch, crowded};
use super::log::MAX_RECORD;
use super::map::Unfilled;
use super::overlay::{Overlay, Overlays, shows};
use super::space::{Phase, Space};
use super::system::CHECKPOINT;
use super::tree::MAX_VALUE;
use super::units::{BLOCK, Epoch};
use crate::error::Result;

/// From this many bytes on, a write bypasses memory and the log, and a column can have overlays.
pub(super) const BULK: usize = MAX_RECORD;

/// A column or a layer this small takes no more blocks to rewrite than to patch and read back.
pub(super) const ALWAYS_REWRITTEN: usize = 4 * BLOCK;

/// As many as fit a tree value beside a base and a list of overlays.
const MAX_LAYERS: usize = 29;

/// Whether patches are too much for a column of `len` bytes that no checkpoint holds: when they
/// have a sixteenth of its bytes, or touch a quarter of its blocks, which every reader must copy.
pub(super) fn outgrows(blocks: usize, patch_bytes: usize, len: usize) -> bool {
    blocks * BLOCK * 4 + patch_bytes * 12 > len
}

/// Whether patches of so many bytes in one block are as well written as the whole block.
pub(super) fn is_dense(patch_bytes: usize) -> bool {
    patch_bytes >= BLOCK / 2
}

/// Whether so much of a column is as well written as all of it.
pub(super) fn is_most(bytes: usize, len: usize) -> bool {
    bytes > len - len / 8
}

/// What would become of a column's blocks if it were written anew.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Standing {
    /// No commit has them yet. Such a column gets no overlays, so that a mesh is built flat.
    New,
    Freed,
    /// A checkpoint would keep them.
    Held,
}

/// The epochs that tell a column's [`Standing`].
#[derive(Clone, Copy)]
pub(super) struct Ages {
    last_fold: Epoch,
    last_checkpoint: Option<Epoch>,
}

impl Catalog {
    pub(super) fn ages(&self) -> Result<Ages> {
        let last_checkpoint = self.checkpoint_before(&[CHECKPOINT + 1])?;
        Ok(Ages { last_fold: self.header.epoch, last_checkpoint })
    }
}

impl Ages {
    fn holds(self, birth: Epoch) -> bool {
        self.last_checkpoint.is_some_and(|checkpoint| birth <= checkpoint)
    }

    pub fn standing(self, content: &Content) -> Standing {
        match content.extents().map(|at| at.birth).min() {
            Some(birth) if self.holds(birth) => Standing::Held,
            Some(birth) if birth <= self.last_fold => Standing::Freed,
            _ => Standing::New,
        }
    }

    /// How many of the stored layers stay as they are under a new one of `len` bytes.
    fn kept_layers(self, stored: &[Layer], len: usize) -> usize {
        let sizes = |layers: &[Layer]| Vec::from_iter(layers.iter().map(|layer| layer.0.len()));
        // Merging a layer that a checkpoint holds stores its patches twice.
        let is_dear = |Layer(bytes): &Layer| {
            bytes.len() > ALWAYS_REWRITTEN && self.holds(bytes.pointer().birth)
        };
        let (first, least) = match stored.len() {
            MAX_LAYERS.. => (0, stored.len() - MAX_LAYERS / 2),
            _ => (stored.iter().rposition(is_dear).map_or(0, |dear| dear + 1), 1),
        };
        stored.len() + 1 - crowded(sizes(&stored[first..]).into_iter().chain([len]), least)
    }
}

/// A content with more patches over it, which are in order and each within a block.
#[derive(Clone, Copy)]
struct Draft<'a> {
    content: &'a Content,
    edits: &'a [Patch<'a>],
    /// One past the last byte that may be other than zero.
    written: usize,
}

impl Draft<'_> {
    /// Writes `len` bytes from block `first` on as an extent.
    fn store(self, first: usize, len: usize, phase: Phase, space: &mut Space) -> Result<Bytes> {
        let (mut piece, last) = (Vec::new(), first * BLOCK + len);
        let mut edits = &self.edits[self.edits.partition_point(|edit| edit.0 < first * BLOCK)..];
        space.store_with(len, phase, |sink| {
            (first * BLOCK..last).step_by(ExtentWriter::PIECE).try_for_each(|start| {
                let end = last.min(start + ExtentWriter::PIECE);
                piece.clear();
                piece.resize((end - start).next_multiple_of(BLOCK), 0);
                let blocks = Unfilled { first: start / BLOCK, bytes: &mut piece, is_shown: false };
                self.content.fill(blocks)?;
                while let [(offset, bytes), later @ ..] = edits
                    && *offset < end
                {
                    piece[offset - start..][..bytes.len()].copy_from_slice(bytes);
                    edits = later;
                }
                sink.write(&piece[..end - start])
            })
        })
    }

    /// The content with the layers and overlays that it is to have, unless a new base is better.
    /// Its newest layer may be in memory, and its new overlays have no bytes yet.
    fn plan(self, ages: Ages) -> Result<Option<(Vec<Layer>, Cover)>> {
        let Self { content, edits, written } = self;
        let (standing, stored) = (ages.standing(content), content.stored_layers());
        let is_open = standing != Standing::New && written >= BULK;
        let mut cover = Cover::new(content, written.div_ceil(BLOCK), is_open);

        let mut patches = Layer::patches_of(&content.layers[stored..])?;
        patches.extend(edits);
        cover.take_long_runs(stored, &mut patches);
        let mut newest = Layer::merged(patches);

        let mut kept = stored;
        if newest.count()? > 0 {
            kept = ages.kept_layers(&content.layers[..stored], newest.0.len());
        }
        if kept < stored {
            let merged = &content.layers[kept..stored];
            if bytes_in(merged) + newest.0.len() > written / 2 {
                return Ok(None);
            }
            let mut patches = Vec::new();
            for (index, layer) in (kept..).zip(merged) {
                let applies = |patch: &Patch<'_>| shows(&cover.overlays, index, patch.0 / BLOCK);
                patches.extend(layer.patches()?.into_iter().filter(applies));
            }
            patches.extend(newest.patches()?);
            // Small appends and windows may have grown together into a long run.
            let joined = Layer::merged(patches);
            let mut patches = joined.patches()?;
            cover.take_long_runs(stored, &mut patches);
            newest = Layer::of(patches);
        }
        cover.hide_at_most(kept);
        let mut layers = content.layers[..kept].to_vec();
        layers.extend((newest.count()? > 0).then_some(newest));
        Ok((!self.is_worn(standing, &layers, &cover)?).then_some((layers, cover)))
    }

    fn is_worn(self, standing: Standing, layers: &[Layer], cover: &Cover) -> Result<bool> {
        let Self { content, written, .. } = self;
        let (patch_bytes, fresh) = (bytes_in(layers), cover.unwritten_blocks() * BLOCK);
        // An extent lives whole for as long as any block of it shows.
        let old = HashSet::from_iter(cover.overlays.iter().map(|overlay| overlay.bytes.pointer()));
        let weight =
            content.base.len() + fresh + old.iter().map(|at| at.len as usize).sum::<usize>();
        if is_most(fresh, written)
            || weight > if standing == Standing::Held { 8 } else { 2 } * written
        {
            return Ok(true);
        } else if standing == Standing::Held {
            return Ok(patch_bytes > written);
        }
        let patches = layers.iter().map(Layer::count).sum::<Result<usize>>()?;
        let overlays = Overlays::listed_in(Bytes::Empty, cover.overlays.clone());
        let planned = Content { overlays, layers: layers.to_vec(), ..Content::default() };
        Ok(outgrows(patches, patch_bytes, written)
            && outgrows(planned.patched_blocks()?, patch_bytes, written))
    }

    fn carry_out(self, mut layers: Vec<Layer>, cover: Cover, space: &mut Space) -> Result<Content> {
        let (mut content, origin) = (self.content.clone(), self.content.origin());
        if cover.has_changed {
            if cover.covers(content.base.len().div_ceil(BLOCK)) {
                content.base = Bytes::Empty;
            }
            let mut all = cover.overlays;
            for Overlay { blocks, bytes, .. } in all.iter_mut().filter(|new| new.bytes.len() == 0) {
                let len = self.written.min(blocks.end * BLOCK) - blocks.start * BLOCK;
                let block = origin.wrapping_add(blocks.start as u64);
                let phase = Phase { block, modulus: granule(blocks.len()) as u64 };
                *bytes = self.store(blocks.start, len, phase, space)?;
            }
            content.overlays = Overlays::listed_in(Overlays::store_list(&all, space)?, all);
        }
        if let Some(Layer(newest @ Bytes::Memory(..))) = layers.last_mut() {
            *newest = space.store(newest.all()?)?;
        }
        Ok(Content { layers, ..content })
    }
}

fn bytes_in(layers: &[Layer]) -> usize {
    layers.iter().map(|layer| layer.0.len()).sum()
}

impl Content {
    /// The same bytes, up to the last that may be other than zero, as one new extent.
    pub fn store_flat(&self, phase: Phase, space: &mut Space) -> Result<Bytes> {
        let written = self.written()?;
        Draft { content: self, edits: &[], written }.store(0, written, phase, space)
    }

    /// The same bytes in a form that the tree can hold: small and whole, or all in extents.
    pub fn persist(&self, ages: Ages, space: &mut Space) -> Result<Self> {
        if self.len <= MAX_VALUE {
            return Ok(Self::plain(Bytes::copy_of(&self.blocks(0, &mut [0; BLOCK])?[..self.len])));
        }
        if self.memory() == 0 { Ok(self.clone()) } else { self.persist_with(&[], ages, space) }
    }

    /// The bytes after `edits`, which are in order and each within a block, all in extents.
    pub fn persist_with(&self, edits: &[Patch<'_>], ages: Ages, space: &mut Space) -> Result<Self> {
        let edited = edits.last().map_or(0, |(offset, bytes)| offset + bytes.len());
        let draft = Draft { content: self, edits, written: self.written()?.max(edited) };
        let has_stored_base = matches!(self.base, Bytes::Empty | Bytes::Stored(_));
        if draft.written > ALWAYS_REWRITTEN
            && has_stored_base
            && let Some((layers, cover)) = draft.plan(ages)?
        {
            return draft.carry_out(layers, cover, space);
        }
        Ok(Self::padded(self.len, draft.store(0, draft.written, Phase::ANY, space)?))
    }
}
