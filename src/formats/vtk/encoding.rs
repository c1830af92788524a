//! Binary data as VTK files hold it: raw or in base64, whole or in compressed blocks.
//!
//! No block may unpack to more than its header declares, so the caller can bound the work by
//! adding up declared lengths before anything is unpacked.

use std::borrow::Cow;
use std::io::Read;

use flate2::{Decompress, FlushDecompress, Status};

use super::array::Sink;
use crate::error::{Error, Result};
use crate::formats::input::{Endian, parallel};

/// About how much decoded data makes one job.
const JOB_BYTES: usize = 384 << 10;

/// Larger blocks of zlib data are unpacked in pieces. Some writers make one block of each array.
const LARGE_BLOCK: usize = 8 << 20;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Codec {
    Zlib,
    Lz4,
    Xz,
}

/// How an XML file frames its binary arrays.
#[derive(Clone, Copy)]
pub(super) struct Framing {
    pub(super) endian: Endian,
    /// The size of each number in a header.
    pub(super) header_width: usize,
    pub(super) codec: Option<Codec>,
}

/// Bytes that are read from the front.
#[derive(Clone)]
pub(super) struct Stream<'a> {
    rest: &'a [u8],
    /// For base64, the bytes that were decoded but not yet taken.
    decoded: Option<Vec<u8>>,
}

fn cut_off() -> Error {
    Error::malformed("the data is cut off")
}

impl<'a> Stream<'a> {
    pub(super) fn new(bytes: &'a [u8], base64: bool) -> Self {
        Self { rest: bytes, decoded: base64.then(Vec::new) }
    }

    /// Whether `count` more bytes could be there, so that it is safe to allocate them.
    fn has_room(&self, count: usize) -> bool {
        match &self.decoded {
            None => count <= self.rest.len(),
            Some(decoded) => count <= decoded.len() + self.rest.len().div_ceil(4) * 3,
        }
    }

    fn take(&mut self, count: usize) -> Result<Cow<'a, [u8]>> {
        if !self.has_room(count) {
            return Err(cut_off());
        }
        let Some(decoded) = &mut self.decoded else {
            return self.rest.split_off(..count).map(Cow::Borrowed).ok_or_else(cut_off);
        };
        while decoded.len() < count {
            decode_base64(&mut self.rest, (count - decoded.len()).div_ceil(3) * 4, decoded)?;
        }
        let later = decoded.split_off(count);
        Ok(Cow::Owned(std::mem::replace(decoded, later)))
    }

    fn header(&mut self, count: usize, framing: Framing) -> Result<Vec<usize>> {
        let bytes = self.take(count.saturating_mul(framing.header_width))?;
        let number = |bytes| framing.endian.unsigned(bytes).try_into().unwrap_or(usize::MAX);
        Ok(bytes.chunks(framing.header_width).map(number).collect())
    }
}

/// Decodes up to `wanted` characters. It stops after padding, which may come in mid-stream, since
/// some writers encode a header apart from its data.
fn decode_base64(text: &mut &[u8], wanted: usize, out: &mut Vec<u8>) -> Result<()> {
    if let Some((head, rest)) = text.split_at_checked(wanted)
        && base64_simd::STANDARD.decode_append(head, out).is_ok()
    {
        *text = rest;
        return Ok(());
    }
    let mut clean = Vec::new();
    while clean.len() < wanted
        && !(clean.len().is_multiple_of(4) && clean.ends_with(b"="))
        && let Some(&byte) = text.split_off_first().filter(|&&byte| byte != b'<')
    {
        clean.extend((byte > b' ').then_some(byte));
    }
    match base64_simd::forgiving_decode_inplace(&mut clean) {
        Ok([]) => Err(cut_off()),
        Ok(bytes) => {
            out.extend_from_slice(bytes);
            Ok(())
        }
        Err(_) => Err(Error::malformed("the data is not valid base64, or is cut off")),
    }
}

/// The bytes of one array.
#[derive(Clone)]
pub(super) struct Encoded<'a> {
    stream: Stream<'a>,
    endian: Endian,
    len: usize,
    blocks: Option<Blocks>,
}

#[derive(Clone)]
struct Blocks {
    codec: Codec,
    /// The unpacked length of each but the last.
    size: usize,
    packed: Vec<usize>,
}

impl<'a> Encoded<'a> {
    pub(super) fn plain(bytes: &'a [u8], endian: Endian) -> Self {
        Self { stream: Stream::new(bytes, false), endian, len: bytes.len(), blocks: None }
    }

    /// Reads the header at the start of `stream`.
    pub(super) fn framed(mut stream: Stream<'a>, framing: Framing) -> Result<Self> {
        let (first, endian) = (stream.header(1, framing)?[0], framing.endian);
        let (len, blocks) = match framing.codec {
            Some(codec) if first > 0 => {
                let sizes = stream.header(2, framing)?;
                let (size, last) = (sizes[0], if sizes[1] == 0 { sizes[0] } else { sizes[1] });
                if last > size && first > 1 {
                    return Err(Error::malformed("the last block is larger than the others"));
                }
                let packed = stream.header(first, framing)?;
                let len = size.saturating_mul(first - 1).saturating_add(last);
                (len, Some(Blocks { codec, size: size.max(last), packed }))
            }
            _ => (first, None),
        };
        let sum = |blocks: &Blocks| blocks.packed.iter().copied().fold(0, usize::saturating_add);
        match blocks.as_ref().map_or(len, sum) {
            stored if stream.has_room(stored) => Ok(Self { stream, endian, len, blocks }),
            stored => Err(Error::malformed(format!(
                "the header declares {stored} bytes, but the data is cut off before that"
            ))),
        }
    }

    pub(super) fn endian(&self) -> Endian {
        self.endian
    }

    /// The unpacked length.
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// Streams exactly [`len`](Self::len) bytes, unpacking on all cores.
    pub(super) fn read(&self, sink: Sink<u8>) -> Result<()> {
        let mut stream = self.stream.clone();
        let Some(Blocks { codec, size, packed }) = self.blocks.as_ref().filter(|_| self.len > 0)
        else {
            let mut starts = (0..self.len).step_by(JOB_BYTES);
            return starts.try_for_each(|at| sink(&stream.take(JOB_BYTES.min(self.len - at))?));
        };
        let per_job = (JOB_BYTES / size).max(1);
        let mut left = self.len;
        let mut jobs = packed.chunks(per_job).map(|packed| {
            let len = left.min(size * packed.len());
            left -= len;
            Ok((stream.take(packed.iter().sum())?, packed, len))
        });
        if *codec == Codec::Zlib && *size > LARGE_BLOCK {
            return jobs
                .try_for_each(|job| job.and_then(|(bytes, _, len)| inflate(&bytes, len, sink)));
        }
        let work = |(bytes, packed, len): (Cow<[u8]>, &[usize], usize)| {
            let (mut bytes, mut out) = (&bytes[..], vec![0; len]);
            let mut zlib = None;
            for (block, &length) in out.chunks_mut(*size).zip(packed) {
                let bytes = bytes.split_off(..length).ok_or_else(cut_off)?;
                let whole = match codec {
                    Codec::Zlib => {
                        unzlib(zlib.get_or_insert_with(|| Decompress::new(true)), bytes, block)
                    }
                    Codec::Lz4 => lz4_flex::decompress_into(bytes, block).ok() == Some(block.len()),
                    Codec::Xz => unxz(bytes, block),
                };
                whole.then_some(()).ok_or_else(damaged)?;
            }
            Ok(out)
        };
        parallel::ordered(jobs, work, |bytes| sink(&bytes))
    }
}

fn damaged() -> Error {
    Error::malformed("a compressed block is damaged, or unpacks to another size than declared")
}

fn unzlib(state: &mut Decompress, bytes: &[u8], out: &mut [u8]) -> bool {
    state.reset(true);
    let status = state.decompress(bytes, out, FlushDecompress::Finish);
    matches!(status, Ok(Status::StreamEnd)) && state.total_out() == out.len() as u64
}

/// Streams one zlib block of `left` bytes.
fn inflate(bytes: &[u8], mut left: usize, sink: Sink<u8>) -> Result<()> {
    let (mut decoder, mut piece) = (flate2::bufread::ZlibDecoder::new(bytes), vec![0; JOB_BYTES]);
    loop {
        let count = decoder.read(&mut piece).map_err(|_| damaged())?;
        if count == 0 {
            return if left == 0 { Ok(()) } else { Err(damaged()) };
        }
        left = left.checked_sub(count).ok_or_else(damaged)?;
        sink(&piece[..count])?;
    }
}

fn unxz(mut bytes: &[u8], mut out: &mut [u8]) -> bool {
    xz_length(bytes) == Some(out.len())
        && lzma_rs::xz_decompress(&mut bytes, &mut out).is_ok()
        && out.is_empty()
}

/// What an xz stream unpacks to, by the headers of its LZMA2 chunks. The decoder gathers a whole
/// block before it writes any, so a bomb must be caught ahead of it.
fn xz_length(bytes: &[u8]) -> Option<usize> {
    let byte = |at: usize| bytes.get(at).map(|&byte| usize::from(byte));
    let size = |at: usize| Some((byte(at)? << 8 | byte(at + 1)?) + 1);
    let check = match byte(7)? & 15 {
        0 => 0,
        kind => 4 << ((kind - 1) / 3),
    };
    let (mut at, mut total) = (12, 0);
    while let header @ 1.. = byte(at)? {
        let further_filters = byte(at + 1)? & 3;
        if further_filters > 0 {
            return None;
        }
        at += (header + 1) * 4;
        while let control @ 1.. = byte(at)? {
            (total, at) = match control {
                ..0x80 => (total + size(at + 1)?, at + 3 + size(at + 1)?),
                _ => (
                    total + ((control & 0x1f) << 16) + size(at + 1)?,
                    at + 5 + usize::from(control >= 0xc0) + size(at + 3)?,
                ),
            };
        }
        at = (at + 1).next_multiple_of(4) + check;
    }
    Some(total)
}
