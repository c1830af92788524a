//! Spans: up to a million rows of a field at one checkpoint, coded tile by tile.
//!
//! A span may be predicted from its *base*, the same rows at the checkpoint before. A chain of bases
//! ends at a key frame, and its length bounds what one read decodes.

use std::ops::Range;
use std::sync::Arc;

use super::codec::tile::{self, Accuracy, Frame};
use super::codec::{Stencils, TILE, Tiling};
use super::geometry::Site;
use super::manifest::MAX_CHUNK;
use super::reader::Reader;
use super::records::Address;
use super::wire::{Wire, malformed, wire};
use super::workers;
use crate::error::{Error, Result};
use crate::mesh::Mesh;

pub(super) const MAX_ROWS: usize = 16 * TILE;
pub(super) const MAX_COMPONENTS: usize = 64;
/// The most spans in a chain.
const CHAIN: u8 = 16;

/// The numbers in a row, and how closely they are kept.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Numbers {
    /// The bytes in each: 4 or 8.
    pub size: u8,
    /// For each component, the bits as an `f64` of what stands for no value.
    pub fills: Vec<u64>,
    /// The greatest error, or 0 to keep every bit.
    pub bound: f64,
}
wire!(Numbers { size, fills, bound });

/// The bits of a float as those of an `f64`. A cast would not keep the payload of a NaN.
#[inline(always)]
pub(super) fn widen(bytes: &[u8]) -> u64 {
    match *bytes {
        [a, b, c, d] => match f32::from_le_bytes([a, b, c, d]) {
            value if value.is_nan() => {
                let bits = u64::from(value.to_bits());
                bits >> 31 << 63 | 0x7ff << 52 | (bits & 0x7f_ffff) << 29
            }
            value => f64::from(value).to_bits(),
        },
        _ => bytes.try_into().map_or(0, u64::from_le_bytes),
    }
}

#[inline(always)]
fn narrow(bits: u64) -> [u8; 4] {
    match f64::from_bits(bits) {
        value if value.is_nan() => {
            ((bits >> 63 << 31 | 0xff << 23 | bits >> 29 & 0x7f_ffff) as u32).to_le_bytes()
        }
        value => (value as f32).to_le_bytes(),
    }
}

impl Numbers {
    pub fn stride(&self) -> usize {
        usize::from(self.size) * self.fills.len()
    }

    fn accuracy(&self, component: usize) -> Accuracy {
        Accuracy { bound: self.bound, is_single: self.size == 4, fill: self.fills[component] }
    }

    /// One component of some rows.
    fn gather(&self, bytes: &[u8], rows: &[u32], component: usize) -> Vec<u64> {
        let at = |row: &u32| *row as usize * self.fills.len() + component;
        match self.size {
            4 => rows.iter().map(|row| widen(&bytes.as_chunks::<4>().0[at(row)])).collect(),
            _ => rows.iter().map(|row| widen(&bytes.as_chunks::<8>().0[at(row)])).collect(),
        }
    }

    /// Puts one component of some rows into `to`, which holds a span's numbers from `first` on.
    fn scatter(&self, bits: &[u64], rows: &[u32], component: usize, first: usize, to: &mut [u8]) {
        let at = |row: &u32| (*row as usize * self.fills.len() + component).wrapping_sub(first);
        for (&bits, row) in bits.iter().zip(rows) {
            match self.size {
                4 => to.as_chunks_mut().0.get_mut(at(row)).map(|to| *to = narrow(bits)),
                _ => to.as_chunks_mut().0.get_mut(at(row)).map(|to| *to = bits.to_le_bytes()),
            };
        }
    }
}

#[derive(Clone, PartialEq)]
pub(super) struct Span {
    pub site: Site,
    pub numbers: Numbers,
    /// The number of bases between this and a key frame, that included.
    pub depth: u8,
    pub base: Option<Address>,
    /// For each tile, a record with the code of each component.
    pub tiles: Vec<Address>,
}
wire!(Span { site, numbers, depth, base, tiles });

impl Span {
    pub fn len(&self) -> usize {
        self.site.rows * self.numbers.stride()
    }

    fn is_possible(&self) -> bool {
        (1..=MAX_ROWS).contains(&self.site.rows)
            && (1..=MAX_COMPONENTS).contains(&self.numbers.fills.len())
            && [4, 8].contains(&self.numbers.size)
            && self.len() <= MAX_CHUNK
            && self.tiles.len() == self.site.rows.div_ceil(TILE)
            && self.depth < CHAIN
            && self.base.is_some() == (self.depth > 0)
    }

    /// Whether a span of these rows and numbers can be predicted from this one. Exact and lossy spans
    /// never mix, so that thinning can code an exact one anew.
    pub fn can_precede(&self, site: Site, numbers: &Numbers) -> bool {
        let form = |numbers: &Numbers| (numbers.size, numbers.fills.len(), numbers.bound > 0.0);
        self.site == site && form(&self.numbers) == form(numbers) && self.depth + 1 < CHAIN
    }
}

/// A span that is to be coded.
pub(super) struct Draft<'a> {
    pub site: Site,
    pub numbers: &'a Numbers,
    pub bytes: &'a [u8],
    pub base: Option<Address>,
    /// Whether the next checkpoint's will be predicted from it.
    pub is_followed: bool,
}

/// A tile's record, and its frame for each component if those are to be kept.
pub(super) type CodedTile = (Vec<u8>, Vec<Frame>);

fn undecodable() -> Error {
    Error::damaged("a field's values do not decode to their checksum")
}

impl Reader {
    pub fn span(&self, at: Address) -> Result<Arc<Span>> {
        self.spans.get(&at, || match self.records.load::<Span>(at, "span")? {
            span if span.is_possible() => Ok((span, 4 * at.len)),
            _ => Err(malformed("span, with an impossible size")),
        })
    }

    /// A span's base, which is nearer to a key frame and has the same form.
    pub fn base_of(&self, span: &Span) -> Result<Option<Address>> {
        let fits = |base: Arc<Span>| {
            base.can_precede(span.site, &span.numbers) && base.depth + 1 == span.depth
        };
        match span.base.map(|base| self.span(base)).transpose()?.is_none_or(fits) {
            true => Ok(span.base),
            false => Err(malformed("chain of spans")),
        }
    }

    /// `at_hand` is a mesh that equals the site's geometry, to save reading that.
    pub fn tiling(self: &Arc<Self>, site: Site, at_hand: Option<&Mesh>) -> Result<Arc<Tiling>> {
        self.tilings.get(&site, || {
            let tiling = Tiling::new(match (site.place, at_hand) {
                (None, _) => site.line(),
                (Some((_, first)), Some(mesh)) => site.points(mesh, first)?,
                (Some((geometry, first)), None) => site.points(&self.geometry(geometry)?, first)?,
            });
            let bytes = tiling.bytes();
            Ok((tiling, bytes))
        })
    }

    fn stencils(&self, site: Site, tiling: &Tiling, tile: usize) -> Result<Arc<Stencils>> {
        self.stencils.get(&(site, tile), || {
            let stencils = Stencils::new(tiling, tile);
            let bytes = stencils.bytes();
            Ok((stencils, bytes))
        })
    }

    /// The frame of each component of one tile of a span.
    fn frames(&self, at: Address, tiling: &Tiling, tile: usize) -> Result<Arc<Vec<Frame>>> {
        self.frames.get(&(at, tile), || {
            let (span, count) = (self.span(at)?, tiling.rows(tile).len());
            let codes: Vec<Vec<u8>> = self.records.load(span.tiles[tile], "tile")?;
            let before = self.take_frames(self.base_of(&span)?, tiling, tile)?;
            let (stencils, none) = (self.stencils(span.site, tiling, tile)?, Frame::default());
            let decode = |component: usize| {
                let (before, accuracy) =
                    (before.get(component).unwrap_or(&none), span.numbers.accuracy(component));
                tile::decode(&stencils, before, codes.get(component)?, count, accuracy)
            };
            let frames: Option<Vec<Frame>> = (0..span.numbers.fills.len()).map(decode).collect();
            Ok((frames.ok_or_else(undecodable)?, count * span.numbers.fills.len() * Frame::BYTES))
        })
    }

    /// The frames of a base. Whoever goes on from them seldom comes back, so they are not kept.
    fn take_frames(
        &self,
        base: Option<Address>,
        tiling: &Tiling,
        tile: usize,
    ) -> Result<Arc<Vec<Frame>>> {
        let Some(base) = base else { return Ok(Arc::default()) };
        self.frames(base, tiling, tile).inspect(|_| self.frames.forget(&(base, tile)))
    }

    /// Fills `to` with some bytes of a span of `len`, decoding only the tiles that hold them.
    pub fn read_span(
        self: &Arc<Self>,
        at: Address,
        len: usize,
        bytes: Range<usize>,
        to: &mut [u8],
    ) -> Result<()> {
        let span = self.span(at)?;
        let (size, stride) = (usize::from(span.numbers.size), span.numbers.stride());
        if span.len() != len || !bytes.start.is_multiple_of(size) {
            return Err(malformed("span, with the wrong size"));
        }
        let tiling = self.tiling(span.site, None)?;
        let tiles = tiling.tiles_of(bytes.start / stride..bytes.end.div_ceil(stride));
        let to = parking_lot::Mutex::new(to);
        let fill = |&tile: &usize| {
            for (component, frame) in self.frames(at, &tiling, tile)?.iter().enumerate() {
                span.numbers.scatter(
                    &frame.bits,
                    tiling.rows(tile),
                    component,
                    bytes.start / size,
                    &mut to.lock(),
                );
            }
            Ok(())
        };
        workers::map(&tiles, fill).map(drop)
    }

    /// Codes the tiles of spans, all at once.
    pub fn encode(
        self: &Arc<Self>,
        drafts: &[Draft<'_>],
        at_hand: Option<&Mesh>,
    ) -> Result<Vec<Vec<CodedTile>>> {
        let tilings = workers::map(drafts, |draft| self.tiling(draft.site, at_hand))?;
        let counts = || drafts.iter().map(|draft| draft.site.rows.div_ceil(TILE));
        let tasks = counts()
            .enumerate()
            .flat_map(|(draft, count)| (0..count).map(move |tile| (draft, tile)));
        let code = |&(draft, tile): &(usize, usize)| {
            let (Draft { site, numbers, bytes, base, is_followed }, tiling) =
                (&drafts[draft], &tilings[draft]);
            let (stencils, none) = (self.stencils(*site, tiling, tile)?, Frame::default());
            let before = self.take_frames(*base, tiling, tile)?;
            let (mut codes, mut frames) = (Vec::new(), Vec::new());
            for component in 0..numbers.fills.len() {
                let bits = numbers.gather(bytes, tiling.rows(tile), component);
                let before = before.get(component).unwrap_or(&none);
                let (code, frame) =
                    tile::encode(&stencils, before, &bits, numbers.accuracy(component))
                        .ok_or_else(undecodable)?;
                codes.push(code);
                frames.extend(is_followed.then_some(frame));
            }
            Ok((codes.encode(), frames))
        };
        let mut coded = workers::map(&Vec::from_iter(tasks), code)?.into_iter();
        Ok(counts().map(|count| coded.by_ref().take(count).collect()).collect())
    }

    pub fn append_span(&self, draft: &Draft<'_>, coded: Vec<CodedTile>) -> Result<Address> {
        let depth = draft.base.map_or(Ok(0), |base| self.span(base).map(|base| base.depth + 1))?;
        let tiles =
            coded.iter().map(|(record, _)| self.records.append(record)).collect::<Result<_>>()?;
        let span = Span {
            site: draft.site,
            numbers: draft.numbers.clone(),
            depth,
            base: draft.base,
            tiles,
        };
        let at = self.records.append(&span.encode())?;
        self.spans.get(&at, || Ok((span, 4 * at.len)))?;
        for (tile, (_, frames)) in
            coded.into_iter().enumerate().filter(|_| draft.is_followed && depth + 1 < CHAIN)
        {
            let bytes = frames.iter().map(|frame| frame.bits.len() * Frame::BYTES).sum();
            self.frames.get(&(at, tile), || Ok((frames, bytes)))?;
        }
        Ok(at)
    }
}
