//! A data array, located in its file but not yet decoded.
//!
//! Both syntaxes yield these, so a file is assembled in the order that suits the builder, whatever
//! its own. Values are streamed in pieces, and are never all in memory.

use zerocopy::IntoBytes;

use super::Content;
use super::encoding::Encoded;
use crate::error::{Error, Result};
use crate::formats::input::{Cursor, Endian, parallel};
use crate::formats::numeric::with_type;
use crate::mesh::ValueType;

/// Takes values piece by piece.
pub(super) type Sink<'s, T> = &'s mut (dyn FnMut(&[T]) -> Result<()> + Send);

#[derive(Clone)]
pub(super) struct Array<'a> {
    pub(super) name: String,
    pub(super) kind: ValueType,
    pub(super) components: usize,
    /// The number of values, over all components.
    pub(super) len: usize,
    pub(super) content: Content,
    pub(super) units: Option<String>,
    /// Where the array is declared.
    pub(super) place: Cursor<'a>,
    pub(super) data: Data<'a>,
}

#[derive(Clone)]
pub(super) enum Data<'a> {
    /// Stretches of text, each with its number of words.
    Text(Vec<(Cursor<'a>, usize)>),
    Binary(Encoded<'a>),
    /// Eight values to the byte, from its high bit down.
    Bits(Encoded<'a>),
    /// In an HDF5 file.
    Stored(crate::formats::array::Array<'static>),
}

impl Array<'_> {
    /// An array of no values, in place of one that the file leaves out.
    pub(super) fn emptied(&self) -> Self {
        Self { len: 0, data: Data::Text(Vec::new()), ..self.clone() }
    }

    /// Puts this array's name and line on an error that has no line.
    pub(super) fn blame(&self, error: Error) -> Error {
        match error.line() {
            Some(_) => error,
            None => error
                .within(format_args!("array {:?}", self.name))
                .at_line(self.place.line_number()),
        }
    }

    /// An error at the line of one value, or of the array if that is binary.
    pub(super) fn error_at(&self, mut index: usize, message: String) -> Error {
        if let Data::Text(stretches) = &self.data {
            for &(mut text, words) in stretches {
                if index < words {
                    (0..=index).for_each(|_| _ = text.word());
                    return text.error(message);
                }
                index -= words;
            }
        }
        self.blame(Error::malformed(message))
    }

    /// Streams the first `count` records of `width` values, whole and in native byte order.
    pub(super) fn bytes(&self, count: usize, width: usize, sink: Sink<u8>) -> Result<()> {
        let wanted = count.saturating_mul(width);
        if wanted > self.len {
            let message = format!("expected {wanted} values, found {}", self.len);
            return Err(self.blame(Error::malformed(message)));
        }
        if wanted == 0 {
            return Ok(());
        }
        let size = self.kind.size();
        let mut records = Records { size: width * size, left: wanted * size, held: Vec::new() };
        let mut buffer = Vec::new();
        let done = match &self.data {
            Data::Text(stretches) => stretches.iter().try_for_each(|&(mut text, words)| {
                let what = format!("a value of {:?}", self.name);
                with_type!(self.kind, T => {
                    let mut take = |values: &[T], _| records.feed(values.as_bytes(), sink);
                    parallel::numbers(&mut text, words, 1, &what, &mut take)
                })
            }),
            Data::Binary(encoded) if encoded.endian() == Endian::NATIVE => {
                encoded.read(&mut |bytes| records.feed(bytes, sink))
            }
            Data::Binary(encoded) => encoded.read(&mut |bytes| {
                records.feed(bytes, &mut |whole| {
                    whole.clone_into(&mut buffer);
                    self.kind.make_native(&mut buffer, encoded.endian());
                    sink(&buffer)
                })
            }),
            Data::Stored(array) => array.for_records(1, |bytes| records.feed(bytes, sink)),
            Data::Bits(encoded) => encoded.read(&mut |bytes| {
                buffer.clear();
                buffer
                    .extend(bytes.iter().flat_map(|byte| (0..8).rev().map(move |n| byte >> n & 1)));
                records.feed(&buffer, sink)
            }),
        };
        done.map_err(|error| self.blame(error))
    }

    /// Streams the first `count` tuples as reals. Text keeps all of its digits.
    pub(super) fn reals(&self, count: usize, sink: Sink<f64>) -> Result<()> {
        let kind = if matches!(self.data, Data::Text(_)) { ValueType::F64 } else { self.kind };
        let mut values = Vec::new();
        Self { kind, ..self.clone() }.bytes(count, self.components, &mut |bytes| {
            values.clear();
            kind.to_reals(bytes, &mut values);
            sink(&values)
        })
    }

    /// Streams the first `count` values as integers, with the index of each piece's first.
    pub(super) fn integers(
        &self,
        count: usize,
        mut sink: impl FnMut(usize, &[i64]) -> Result<()> + Send,
    ) -> Result<()> {
        let (mut values, mut first) = (Vec::new(), 0);
        self.bytes(count, 1, &mut |bytes| {
            // Short pieces stay in the cache between the conversion and the sink.
            bytes.chunks(self.kind.size() << 13).try_for_each(|bytes| {
                first += values.len();
                values.clear();
                self.kind.to_integers(bytes, &mut values);
                sink(first, &values)
            })
        })
    }
}

/// Regroups pieces of any length into whole records, and ignores what follows the last.
struct Records {
    size: usize,
    left: usize,
    held: Vec<u8>,
}

impl Records {
    fn feed(&mut self, bytes: &[u8], sink: Sink<u8>) -> Result<()> {
        let mut bytes = &bytes[..bytes.len().min(self.left)];
        self.left -= bytes.len();
        if !self.held.is_empty() {
            let (head, rest) = bytes.split_at(bytes.len().min(self.size - self.held.len()));
            self.held.extend_from_slice(head);
            if self.held.len() < self.size {
                return Ok(());
            }
            sink(&self.held)?;
            bytes = rest;
        }
        let (whole, part) = bytes.split_at(bytes.len() - bytes.len() % self.size);
        part.clone_into(&mut self.held);
        if whole.is_empty() { Ok(()) } else { sink(whole) }
    }
}
