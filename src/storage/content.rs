//! What a key holds: a base, overlays in place of parts of it, patch layers over both, and zeros
//! from there up to a length.

use std::ops::Range;

use zerocopy::{FromBytes, IntoBytes};

use super::extent::{Bytes, ExtentRef, MAX_LEN};
use super::layer::{Layer, crowded};
use super::map::{PrivateMemory, Unfilled};
use super::overlay::{self, Overlay, Overlays, reaching, shows};
use super::tree::{Kind, MAX_VALUE, Value};
use super::units::{BLOCK, blocks_of, cast};
use super::volume::Volume;
use crate::error::{Error, Result};

#[derive(Clone, Default)]
pub(super) struct Content {
    pub len: usize,
    pub base: Bytes,
    pub overlays: Overlays,
    /// Oldest first. Layers in the file come before layers in memory, which no overlay hides.
    pub layers: Vec<Layer>,
}

impl Content {
    pub fn plain(base: Bytes) -> Self {
        Self::padded(base.len(), base)
    }

    /// `base`, and zeros up to `len`.
    pub fn padded(len: usize, base: Bytes) -> Self {
        Self { len, base, ..Self::default() }
    }

    pub fn new(len: u64, base: Bytes, layers: Vec<Layer>) -> Result<Self> {
        if len > MAX_LEN || base.len() as u64 > len {
            return Err(Error::damaged("a column has an impossible length"));
        }
        Ok(Self { layers, ..Self::padded(len as usize, base) })
    }

    /// The content with these [parts](Self::parts).
    pub fn of_parts(
        volume: &Volume,
        len: u64,
        is_overlaid: bool,
        mut parts: impl Iterator<Item = Result<Bytes>>,
    ) -> Result<Self> {
        let mut next = || parts.next().unwrap_or_else(|| Err(malformed()));
        let (base, list) = (next()?, is_overlaid.then(next).transpose()?);
        let layers = parts.map(|part| part.map(Layer));
        let mut content = Self::new(len, base, layers.collect::<Result<_>>()?)?;
        if let Some(list) = list {
            content.overlays = Overlays::open(volume, list, content.len, content.stored_layers())?;
        }
        Ok(content)
    }

    /// Whether the base is all there is, but for zeros.
    #[inline]
    pub fn is_flat(&self) -> bool {
        self.layers.is_empty() && self.overlays.is_empty()
    }

    pub fn stored_layers(&self) -> usize {
        self.layers.iter().take_while(|layer| layer.0.extent().is_some()).count()
    }

    /// One past the last byte of the base and the overlays.
    pub fn underlying(&self) -> usize {
        self.base.len().max(self.overlays.all().last().map_or(0, Overlay::end)).min(self.len)
    }

    /// One past the last byte that may be other than zero.
    pub fn written(&self) -> Result<usize> {
        let mut ends = self.layers.iter().map(Layer::end);
        Ok(ends.try_fold(self.underlying(), |a, b| b.map(|b| a.max(b)))?.min(self.len))
    }

    /// Some blocks, cut where they pass from the base to an overlay or to the next.
    fn segments(&self, mut blocks: Range<usize>) -> impl Iterator<Item = Overlay<&Bytes>> {
        std::iter::from_fn(move || {
            let segment = match reaching(self.overlays.all(), blocks.start) {
                _ if blocks.is_empty() => return None,
                Some(next) if next.blocks.start <= blocks.start => next.within(blocks.clone()),
                next => {
                    let end = next.map_or(blocks.end, |next| next.blocks.start.min(blocks.end));
                    let skip = blocks.start;
                    Overlay { blocks: skip..end, bytes: &self.base, skip, hides: 0 }
                }
            };
            blocks.start = segment.blocks.end;
            Some(segment)
        })
    }

    /// Where some bytes lie in one piece, just as they are read, if they do.
    pub fn place_of(&self, bytes: &Range<usize>) -> Option<(&Bytes, Range<usize>)> {
        let segment = self.segments(blocks_of(bytes)).next()?;
        let start = segment.skip * BLOCK + bytes.start % BLOCK;
        let is_whole = bytes.end <= segment.blocks.end * BLOCK
            && start + bytes.len() <= segment.bytes.len()
            && segment.hides == self.layers.len();
        is_whole.then(|| (segment.bytes, start..start + bytes.len()))
    }

    /// The block of the file at which the column would start, going by the base or else by its
    /// longest overlay. Overlays are placed so that all agree on this within a page.
    pub fn origin(&self) -> u64 {
        let longest = || self.overlays.all().iter().max_by_key(|overlay| overlay.bytes.len());
        match (self.base.extent(), longest()) {
            (None, Some(Overlay { blocks, bytes, skip, .. })) => {
                bytes.pointer().block.plus(*skip as u64).0.wrapping_sub(blocks.start as u64)
            }
            _ => self.base.pointer().block.0,
        }
    }

    /// Memory for a view of `capacity` bytes, which shares what it can with the file.
    pub fn map_privately(&self, capacity: usize) -> Result<PrivateMemory> {
        let device = self.sources().find_map(Bytes::extent).map(|extent| &extent.device);
        let Some(device) = device.filter(|device| device.maps.are_allowed()) else {
            return PrivateMemory::new(capacity);
        };
        let windows = self.segments(0..self.underlying() / BLOCK).filter_map(|segment| {
            let Overlay { blocks, bytes, skip, .. } = segment;
            let whole = (bytes.len() / BLOCK).checked_sub(skip)?.min(blocks.len());
            let offset = bytes.extent()?.at.block.plus(skip as u64).offset();
            Some((blocks.start..blocks.start + whole, offset))
        });
        PrivateMemory::over_file(capacity, &device.file, self.origin(), &Vec::from_iter(windows))
    }

    /// Brings some blocks to their value.
    pub fn fill(&self, Unfilled { first, bytes, is_shown }: Unfilled<'_>) -> Result<()> {
        self.segments(first..first + bytes.len() / BLOCK).try_for_each(|segment| {
            let Overlay { blocks, bytes: from, skip, hides } = segment;
            let to = &mut bytes[(blocks.start - first) * BLOCK..][..blocks.len() * BLOCK];
            from.copy_blocks(skip, to, is_shown)?;
            self.layers[hides..].iter().try_for_each(|layer| layer.apply(blocks.start, to))
        })
    }

    /// As many blocks from `first` on as `scratch` has, copied there only if they must be.
    pub fn blocks<'a>(&'a self, first: usize, scratch: &'a mut [u8]) -> Result<&'a [u8]> {
        if let Some((from, bytes)) = self.place_of(&(first * BLOCK..first * BLOCK + scratch.len()))
            && from.extent().is_none_or(|extent| extent.is_mapped())
        {
            return from.read(bytes);
        }
        scratch.fill(0);
        self.fill(Unfilled { first, bytes: scratch, is_shown: false })?;
        Ok(scratch)
    }

    /// Adds the newest layer, in memory.
    pub fn patch(&mut self, layer: Layer) -> Result<()> {
        self.layers.push(layer);
        let unstored = self.layers[self.stored_layers()..].iter().map(|layer| layer.0.len());
        let first = self.layers.len() - crowded(unstored, 1);
        if first + 1 < self.layers.len() {
            let merged = Layer::merge(&self.layers[first..])?;
            self.layers.splice(first.., [merged]);
        }
        Ok(())
    }

    /// The number of blocks that have a patch, of which every reader needs a copy of its own.
    pub fn patched_blocks(&self) -> Result<usize> {
        let mut blocks = Vec::new();
        for (index, layer) in self.layers.iter().enumerate() {
            let mut own = Vec::from_iter(layer.patches()?.iter().map(|patch| patch.0 / BLOCK));
            own.dedup();
            blocks
                .extend(own.into_iter().filter(|&block| shows(self.overlays.all(), index, block)));
        }
        blocks.sort_unstable();
        blocks.dedup();
        Ok(blocks.len())
    }

    /// What a tree value or a log record names: the base, any list of overlays, and the layers.
    pub fn parts(&self) -> impl Iterator<Item = &Bytes> {
        let layers = self.layers.iter().map(|layer| &layer.0);
        [&self.base].into_iter().chain(self.overlays.list()).chain(layers)
    }

    /// The base, and the bytes of each overlay.
    pub fn sources(&self) -> impl Iterator<Item = &Bytes> {
        [&self.base].into_iter().chain(self.overlays.all().iter().map(|overlay| &overlay.bytes))
    }

    /// One for each pointer.
    pub fn extents(&self) -> impl Iterator<Item = ExtentRef> {
        self.parts().chain(self.sources().skip(1)).filter_map(|bytes| Some(bytes.extent()?.at))
    }

    /// The bytes held in memory.
    pub fn memory(&self) -> usize {
        self.parts().filter(|bytes| bytes.extent().is_none()).map(Bytes::len).sum()
    }

    /// Equal for contents that are clones of one another, for as long as both live.
    pub fn identity(&self) -> Vec<u64> {
        self.parts().map(Bytes::identity).chain([self.len as u64]).collect()
    }

    /// The tree value of content that has been [persisted](Self::persist).
    pub fn encode(&self) -> Result<(Kind, Vec<u8>)> {
        if self.len <= MAX_VALUE {
            return Ok((Kind::Inline, self.base.all()?.to_vec()));
        }
        let pointers: Vec<ExtentRef> = self.parts().map(Bytes::pointer).collect();
        let kind = if self.overlays.is_empty() { Kind::Extents } else { Kind::Overlaid };
        Ok((kind, [&self.len.to_le_bytes(), pointers.as_bytes()].concat()))
    }

    pub fn decode(volume: &Volume, value: Value<'_>) -> Result<Self> {
        let Some((len, parts)) = pointers(value)? else {
            return Ok(Self::plain(Bytes::copy_of(value.bytes)));
        };
        let parts = parts.iter().map(|&at| Bytes::open(volume, at));
        Self::of_parts(volume, len, value.kind == Kind::Overlaid, parts)
    }
}

fn malformed() -> Error {
    Error::damaged("a column's descriptor is malformed")
}

/// The length of a tree value that is not inline, and the pointers to its parts.
pub(super) fn pointers(value: Value<'_>) -> Result<Option<(u64, &[ExtentRef])>> {
    match (value.kind, u64::read_from_prefix(value.bytes)) {
        (Kind::Inline, _) => Ok(None),
        (_, Ok((len, rest))) if !rest.is_empty() => Ok(Some((len, cast(rest)?))),
        _ => Err(malformed()),
    }
}

/// The pointers that a tree value has by way of its list of overlays.
pub(super) fn overlay_pointers(volume: &Volume, value: Value<'_>) -> Result<Vec<ExtentRef>> {
    match (value.kind, pointers(value)?) {
        (Kind::Overlaid, Some((_, [_, list, ..]))) => overlay::listed(volume, *list),
        (Kind::Overlaid, _) => Err(malformed()),
        _ => Ok(Vec::new()),
    }
}
