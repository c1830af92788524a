//! Undoes compression and text encodings.

use std::borrow::Cow;

use flate2::bufread::MultiGzDecoder;

use super::{Endian, drain};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::spool::{Spool, too_large};

/// How much of a file's start decides its encoding.
const SAMPLE: usize = 1024;

pub(super) fn is_gzip(bytes: &[u8]) -> bool {
    bytes.starts_with(&[0x1f, 0x8b, 8])
}

pub(super) fn gunzip(bytes: &[u8], limit: usize, out: &mut Spool<u8>) -> Result<()> {
    let check = |length| {
        if length <= limit {
            return Ok(());
        }
        let message = format!("{} bytes of gzip data unpack to more than {limit}", bytes.len());
        Err(too_large(message))
    };
    drain(MultiGzDecoder::new(bytes), out, check).map_err(|error| {
        // Only a failure of the spool names a place.
        match (error.kind(), error.path(), error.io_error()) {
            (ErrorKind::Io, None, Some(cause)) => {
                Error::malformed(format!("the gzip data is damaged or cut off: {cause}"))
            }
            _ => error,
        }
    })
}

fn is_text(unit: u32) -> bool {
    unit >= 0x20 || matches!(unit, 9..=13)
}

/// UTF-16 or UTF-32.
#[derive(Clone, Copy)]
pub(super) struct WideText {
    width: usize,
    endian: Endian,
}

impl WideText {
    /// Goes by the content and not by a mark alone: some tools write none, and the free header of
    /// a binary file can start with anything.
    pub(super) fn detect(bytes: &[u8]) -> Option<Self> {
        let sample = &bytes[..bytes.len().min(SAMPLE)];
        let kinds = [4, 2].map(|w| [Endian::Little, Endian::Big].map(|endian| (w, endian)));
        let mut kinds = kinds.into_iter().flatten().map(|(width, endian)| Self { width, endian });
        kinds.find(|kind| {
            let ascii = kind.units(sample).filter(|&unit| unit < 0x80).count();
            2 * ascii * kind.width > sample.len() && kind.units(sample).all(is_text)
        })
    }

    fn units(self, bytes: &[u8]) -> impl Iterator<Item = u32> {
        bytes.chunks_exact(self.width).map(move |unit| self.endian.unsigned(unit) as u32)
    }

    pub(super) fn to_utf8(self, bytes: &[u8], out: &mut Spool<u8>) -> Result<()> {
        if !bytes.len().is_multiple_of(self.width) {
            let bits = 8 * self.width;
            return Err(Error::malformed(format!("the UTF-{bits} text ends inside a character")));
        }
        let put = |c: Option<char>| {
            let c = c.unwrap_or(char::REPLACEMENT_CHARACTER);
            out.extend(c.encode_utf8(&mut [0; 4]).as_bytes())
        };
        let units = self.units(bytes);
        match self.width {
            2 => {
                char::decode_utf16(units.map(|unit| unit as u16)).map(Result::ok).try_for_each(put)
            }
            _ => units.map(char::from_u32).try_for_each(put),
        }
    }
}

/// Whether this is text whose lines end in a carriage return alone.
pub(super) fn has_bare_returns(bytes: &[u8]) -> bool {
    let sample = &bytes[..bytes.len().min(SAMPLE)];
    // The last byte of the sample may be the first half of a CRLF.
    sample.split_last().is_some_and(|(_, head)| head.contains(&b'\r'))
        && !sample.contains(&b'\n')
        && bytes.iter().all(|&byte| is_text(byte.into()))
}

pub(super) fn mend_returns(bytes: &[u8], out: &mut Spool<u8>) -> Result<()> {
    bytes.iter().try_for_each(|&byte| out.push(if byte == b'\r' { b'\n' } else { byte }))
}

/// A name as text: UTF-8 where it is valid, and otherwise Latin-1 as Windows extends it.
pub(crate) fn decode_name(bytes: &[u8]) -> Cow<'_, str> {
    const WINDOWS: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";
    let latin = |&byte: &u8| {
        let extended = byte.checked_sub(0x80).and_then(|n| WINDOWS.chars().nth(n.into()));
        extended.unwrap_or(byte.into())
    };
    str::from_utf8(bytes).map_or_else(|_| bytes.iter().map(latin).collect(), Cow::Borrowed)
}

/// Some of a file's text for a message: in quotes, short, and with control characters escaped.
pub(crate) fn quoted(bytes: &[u8]) -> String {
    let shown = &bytes[..bytes.len().min(40)];
    format!("{:?}{}", decode_name(shown), if shown.len() < bytes.len() { "..." } else { "" })
}
