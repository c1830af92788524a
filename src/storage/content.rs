//! What a key holds: a base, patch layers over it, and zeros from there up to a length.

use zerocopy::{FromBytes, IntoBytes};

use super::extent::{Bytes, ExtentRef, ExtentWriter, MAX_LEN};
use super::layer::Layer;
use super::map::Unfilled;
use super::space::Space;
use super::tree::{Kind, MAX_VALUE, Value};
use super::units::{BLOCK, cast};
use super::volume::Volume;
use crate::error::{Error, Result};

#[derive(Clone, Default)]
pub(super) struct Content {
    pub len: usize,
    pub base: Bytes,
    /// Oldest first. Layers in the file come before layers in memory.
    pub layers: Vec<Layer>,
}

/// Whether a column of `len` bytes is better rewritten than patched: when the patches hold a
/// sixteenth of its bytes, or touch a quarter of its blocks, which every reader must then copy.
pub(super) fn outgrows(patches: usize, patch_bytes: usize, len: usize) -> bool {
    patches * BLOCK * 4 + patch_bytes * 12 > len
}

/// How many of the newest layers to merge, so that each is over twice the size of the next.
fn crowded(layers: &[Layer]) -> usize {
    let mut newer = 0;
    let merges = |layer: &&Layer| {
        let small = newer == 0 || layer.0.len() <= 2 * newer;
        newer += layer.0.len();
        small
    };
    layers.iter().rev().take_while(merges).count()
}

impl Content {
    /// A column this small takes no more blocks to rewrite than to patch and read back.
    const ALWAYS_REWRITTEN: usize = 4 * BLOCK;
    const MAX_STORED_LAYERS: usize = 24;

    pub fn plain(base: Bytes) -> Self {
        Self { len: base.len(), base, layers: Vec::new() }
    }

    pub fn new(len: u64, base: Bytes, layers: Vec<Layer>) -> Result<Self> {
        if len > MAX_LEN || base.len() as u64 > len {
            return Err(Error::damaged("a column has an impossible length"));
        }
        Ok(Self { len: len as usize, base, layers })
    }

    /// One past the last byte that may be other than zero.
    pub fn written(&self) -> Result<usize> {
        let ends = self.layers.iter().map(Layer::end);
        Ok(ends.into_iter().try_fold(self.base.len(), |a, b| b.map(|b| a.max(b)))?.min(self.len))
    }

    /// Brings some blocks to their value.
    pub fn fill(&self, Unfilled { first, bytes, is_shown }: Unfilled<'_>) -> Result<()> {
        self.base.copy_blocks(first, bytes, is_shown)?;
        self.layers.iter().try_for_each(|layer| layer.apply(first, bytes))
    }

    /// One block, copied to `scratch` only if it must be.
    pub fn block<'a>(&'a self, block: usize, scratch: &'a mut [u8; BLOCK]) -> Result<&'a [u8]> {
        if self.layers.is_empty() && (block + 1) * BLOCK <= self.base.len() {
            return self.base.read(block * BLOCK..(block + 1) * BLOCK);
        }
        scratch.fill(0);
        self.fill(Unfilled { first: block, bytes: scratch, is_shown: false })?;
        Ok(scratch)
    }

    /// Streams the first `len` bytes.
    pub fn copy_to(&self, len: usize, sink: &mut ExtentWriter) -> Result<()> {
        let mut piece = Vec::new();
        for start in (0..len).step_by(ExtentWriter::PIECE) {
            let end = len.min(start + ExtentWriter::PIECE);
            piece.clear();
            piece.resize((end - start).next_multiple_of(BLOCK), 0);
            self.fill(Unfilled { first: start / BLOCK, bytes: &mut piece, is_shown: false })?;
            sink.write(&piece[..end - start])?;
        }
        Ok(())
    }

    /// Adds the newest layer, in memory.
    pub fn patch(&mut self, layer: Layer) -> Result<()> {
        self.layers.push(layer);
        let stored = self.layers.iter().take_while(|layer| layer.0.extent().is_some()).count();
        self.merge_newest(crowded(&self.layers[stored..]))
    }

    fn merge_newest(&mut self, count: usize) -> Result<()> {
        if count > 1 {
            let first = self.layers.len() - count;
            let merged = Layer::merge(&self.layers[first..])?;
            self.layers.splice(first.., [merged]);
        }
        Ok(())
    }

    pub fn parts(&self) -> impl Iterator<Item = &Bytes> {
        [&self.base].into_iter().chain(self.layers.iter().map(|layer| &layer.0))
    }

    pub fn extents(&self) -> impl Iterator<Item = ExtentRef> {
        self.parts().filter_map(|bytes| Some(bytes.extent()?.at))
    }

    /// The bytes held in memory.
    pub fn memory(&self) -> usize {
        self.parts().filter(|bytes| bytes.extent().is_none()).map(Bytes::len).sum()
    }

    /// The same bytes in a form that the tree can hold: small and whole, or all in extents.
    pub fn persist(&self, space: &mut Space) -> Result<Self> {
        if self.len <= MAX_VALUE {
            let whole = Bytes::copy_of(&self.block(0, &mut [0; BLOCK])?[..self.len]);
            return Ok(Self::plain(whole));
        }
        if self.memory() == 0 {
            return Ok(self.clone());
        }
        let written = self.written()?;
        let patches = self.layers.iter().map(Layer::count).sum::<Result<usize>>()?;
        let patch_bytes = self.layers.iter().map(|layer| layer.0.len()).sum();
        if written <= Self::ALWAYS_REWRITTEN
            || matches!(self.base, Bytes::Memory(..) | Bytes::Packed(_))
            || outgrows(patches, patch_bytes, written)
        {
            let base = space.store_with(written, |sink| self.copy_to(written, sink))?;
            return Ok(Self { len: self.len, base, layers: Vec::new() });
        }
        let mut content = self.clone();
        content.merge_newest(self.layers.iter().filter(|l| l.0.extent().is_none()).count())?;
        let too_many = content.layers.len() > Self::MAX_STORED_LAYERS;
        content.merge_newest(if too_many {
            content.layers.len()
        } else {
            crowded(&content.layers)
        })?;
        if let Some(Layer(newest)) = content.layers.last_mut() {
            *newest = space.store(newest.all()?)?;
        }
        Ok(content)
    }

    /// The tree value of content that has been [persisted](Self::persist).
    pub fn encode(&self) -> Result<(Kind, Vec<u8>)> {
        if self.len <= MAX_VALUE {
            return Ok((Kind::Inline, self.base.all()?.to_vec()));
        }
        let pointer = |bytes: &Bytes| bytes.extent().map(|extent| extent.at).unwrap_or_default();
        let pointers: Vec<ExtentRef> = self.parts().map(pointer).collect();
        Ok((Kind::Extents, [&self.len.to_le_bytes(), pointers.as_bytes()].concat()))
    }

    pub fn decode(volume: &Volume, value: Value<'_>) -> Result<Self> {
        let Some((len, [base, layers @ ..])) = pointers(value)? else {
            return Ok(Self::plain(Bytes::copy_of(value.bytes)));
        };
        let layers = layers.iter().map(|&at| Bytes::open(volume, at).map(Layer));
        Self::new(len, Bytes::open(volume, *base)?, layers.collect::<Result<_>>()?)
    }
}

/// The length of a tree value that is not inline, and its pointers: the base, then the layers.
pub(super) fn pointers(value: Value<'_>) -> Result<Option<(u64, &[ExtentRef])>> {
    match (value.kind, u64::read_from_prefix(value.bytes)) {
        (Kind::Inline, _) => Ok(None),
        (Kind::Extents, Ok((len, rest))) if !rest.is_empty() => Ok(Some((len, cast(rest)?))),
        (Kind::Extents, _) => Err(Error::damaged("a column's descriptor is malformed")),
    }
}
