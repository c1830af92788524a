//! An array of numbers in a container file, read a slab at a time.
//!
//! HDF5 and netCDF both describe their arrays this way, so a reader on top of them is written once
//! and never holds more than one slab. The container has checked the shape against the file's size.

use std::ops::Range;
use std::sync::Arc;

use super::input::{Endian, decode_name};
use crate::error::{Error, Result};
use crate::mesh::ValueType;

/// The usual size of a slab.
const SLAB_BYTES: u64 = 1 << 20;

/// How far a slab grows to cover whole chunks, which are inflated anew by each read.
const MAX_SLAB_BYTES: u64 = 32 << 20;

/// How one item of an array is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Encoding {
    pub(crate) kind: ValueType,
    pub(crate) endian: Endian,
    /// The components of an item.
    pub(crate) width: usize,
}

impl Encoding {
    pub(crate) fn item_bytes(self) -> usize {
        self.kind.size() * self.width
    }

    /// Puts stored bytes in this machine's order.
    pub(crate) fn to_native(self, mut stored: Vec<u8>) -> Vec<u8> {
        self.kind.make_native(&mut stored, self.endian);
        stored
    }

    /// Widens integers in this machine's byte order.
    pub(crate) fn integers(self, native: &[u8]) -> Result<Vec<i64>> {
        if !self.kind.is_integer() {
            return Err(Error::malformed("expected integers"));
        }
        let mut values = Vec::new();
        self.kind.to_integers(native, &mut values);
        Ok(values)
    }
}

/// Reads the stored bytes of the box with these starts and counts. The box has one index on each
/// of its first axes, then a range, then all of the other axes.
type Fetch<'a> = dyn Fn(&[u64], &[u64]) -> Result<Vec<u8>> + Send + Sync + 'a;

/// An array, or the part of one with its first indices fixed. Its rows lie along the next axis.
#[derive(Clone)]
pub(crate) struct Array<'a> {
    name: Arc<str>,
    shape: Vec<u64>,
    chunk: Vec<u64>,
    fixed: Vec<u64>,
    encoding: Encoding,
    fetch: Arc<Fetch<'a>>,
}

impl<'a> Array<'a> {
    /// `chunk` is the shape of the pieces that the array is stored in, or empty.
    pub(crate) fn new(
        name: &str,
        [shape, chunk]: [Vec<u64>; 2],
        encoding: Encoding,
        fetch: impl Fn(&[u64], &[u64]) -> Result<Vec<u8>> + Send + Sync + 'a,
    ) -> Self {
        Self {
            name: name.into(),
            shape,
            chunk,
            fixed: Vec::new(),
            encoding,
            fetch: Arc::new(fetch),
        }
    }

    /// The array that starts at the `bytes` of `owner`, and lies there in one piece.
    pub(crate) fn over<O: Send + Sync + 'a>(
        name: &str,
        shape: Vec<u64>,
        encoding: Encoding,
        owner: O,
        bytes: impl Fn(&O) -> &[u8] + Send + Sync + 'a,
    ) -> Result<Self> {
        let (lengths, item) = (shape.clone(), encoding.item_bytes() as u64);
        let (needed, held) = (product(&shape).saturating_mul(item), bytes(&owner).len());
        if needed > held as u64 {
            return Err(Error::malformed(format!("{name:?} has {held} bytes, and needs {needed}")));
        }
        let fetch = move |starts: &[u64], counts: &[u64]| {
            let first =
                starts.iter().zip(&lengths).fold(0, |at, (start, length)| at * length + start);
            Ok(bytes(&owner)[(first * item) as usize..][..(product(counts) * item) as usize]
                .to_vec())
        };
        Ok(Self::new(name, [shape, Vec::new()], encoding, fetch))
    }

    /// An error of the file's, in this array.
    #[cold]
    pub(crate) fn error(&self, message: impl Into<String>) -> Error {
        self.blame(Error::malformed(message))
    }

    /// Names this array in an error.
    #[cold]
    pub(crate) fn blame(&self, error: Error) -> Error {
        error.within(format_args!("{:?}", self.name))
    }

    pub(crate) fn encoding(&self) -> Encoding {
        self.encoding
    }

    /// The lengths of the axes that are not fixed.
    pub(crate) fn shape(&self) -> &[u64] {
        &self.shape[self.fixed.len()..]
    }

    pub(crate) fn rows(&self) -> u64 {
        self.shape().first().copied().unwrap_or(1)
    }

    /// The number of components in a row.
    pub(crate) fn row_width(&self) -> usize {
        let items = self.shape().iter().skip(1).copied().fold(1, u64::saturating_mul);
        usize::try_from(items).unwrap_or(usize::MAX).saturating_mul(self.encoding.width)
    }

    /// The number of components in all rows.
    pub(crate) fn len(&self) -> u64 {
        self.rows().saturating_mul(self.row_width() as u64)
    }

    /// This array without first axes of length 1, which would make all of it one row.
    pub(crate) fn squeezed(mut self) -> Result<Self> {
        while let [1, _, ..] = self.shape() {
            self = self.at(0)?;
        }
        Ok(self)
    }

    /// Some rows, as an array of their own.
    pub(crate) fn within(&self, rows: Range<u64>) -> Result<Self> {
        if rows.is_empty() || self.shape().is_empty() || rows.end > self.rows() {
            return match rows.end - rows.start {
                0 => Ok(Self { shape: vec![0], fixed: Vec::new(), ..self.clone() }),
                1 if self.shape().is_empty() => Ok(self.clone()),
                _ => Err(self.error(format!("expected {} rows, found {}", rows.end, self.rows()))),
            };
        }
        let (mut part, axis, whole) = (self.clone(), self.fixed.len(), self.fetch.clone());
        part.shape[axis] = rows.end - rows.start;
        part.fetch = Arc::new(move |starts: &[u64], counts: &[u64]| {
            let mut starts = starts.to_vec();
            starts[axis] += rows.start;
            whole(&starts, counts)
        });
        Ok(part)
    }

    /// This array, provided that it has so many rows of so many components.
    pub(crate) fn sized(self, rows: u64, width: usize) -> Result<Self> {
        let found = (self.rows(), self.row_width());
        if found == (rows, width) {
            return Ok(self);
        }
        Err(self
            .error(format!("expected {rows} × {width} values, found {} × {}", found.0, found.1)))
    }

    /// One row, as an array of its own.
    pub(crate) fn at(&self, row: u64) -> Result<Self> {
        if self.shape().is_empty() || row >= self.rows() {
            return Err(self.error(format!("there is no row {}", row + 1)));
        }
        let mut part = self.clone();
        part.fixed.push(row);
        Ok(part)
    }

    fn slab_rows(&self) -> u64 {
        let row = (self.row_width() as u64).saturating_mul(self.encoding.kind.size() as u64).max(1);
        let chunk = self.chunk.get(self.fixed.len()).map_or(1, |&rows| rows.max(1));
        let whole_chunks = (SLAB_BYTES / row / chunk).max(1) * chunk;
        whole_chunks.min(MAX_SLAB_BYTES / row).max(1)
    }

    /// All rows, in ranges of a size to read at once.
    pub(crate) fn slabs(&self) -> impl Iterator<Item = Range<u64>> + use<> {
        let (rows, step) = (if self.row_width() == 0 { 0 } else { self.rows() }, self.slab_rows());
        (0..rows).step_by(step as usize).map(move |start| start..rows.min(start + step))
    }

    fn stored(&self, rows: Range<u64>) -> Result<Vec<u8>> {
        if rows.end > self.rows() {
            return Err(self.error(format!("expected {} rows, found {}", rows.end, self.rows())));
        }
        if rows.is_empty() || self.row_width() == 0 {
            return Ok(Vec::new());
        }
        let (mut starts, mut counts) = (self.fixed.clone(), vec![1; self.fixed.len()]);
        if let [_, rest @ ..] = self.shape() {
            starts.push(rows.start);
            counts.push(rows.end - rows.start);
            counts.extend(rest);
            starts.resize(counts.len(), 0);
        }
        let bytes = (self.fetch)(&starts, &counts).map_err(|error| self.blame(error))?;
        let wanted = (rows.end - rows.start) as usize * self.row_width();
        match bytes.len() == wanted * self.encoding.kind.size() {
            true => Ok(bytes),
            false => Err(self.error("the values do not fill the array")),
        }
    }

    /// These rows as they are stored, but in this machine's byte order.
    pub(crate) fn bytes(&self, rows: Range<u64>) -> Result<Vec<u8>> {
        Ok(self.encoding.to_native(self.stored(rows)?))
    }

    pub(crate) fn integers(&self, rows: Range<u64>) -> Result<Vec<i64>> {
        self.encoding.integers(&self.bytes(rows)?).map_err(|error| self.blame(error))
    }

    /// Gives `each` all [bytes](Self::bytes) in whole records of `width` values, whatever the rows.
    pub(crate) fn for_records(
        &self,
        width: usize,
        mut each: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        if !self.len().is_multiple_of(width as u64) {
            return Err(self.error(format!("{} values are no whole rows of {width}", self.len())));
        }
        let mut held = Vec::new();
        for rows in self.slabs() {
            let bytes = self.bytes(rows)?;
            held = if held.is_empty() { bytes } else { [held, bytes].concat() };
            let whole = held.len() - held.len() % (width * self.encoding.kind.size());
            if whole > 0 {
                each(&held[..whole])?;
            }
            held.drain(..whole);
        }
        Ok(())
    }

    /// Gives `each` all rows as integers, in pieces that stay small even where a slab is large.
    pub(crate) fn for_integer_rows(
        &self,
        mut each: impl FnMut(&[i64]) -> Result<()>,
    ) -> Result<()> {
        let row = self.row_width().saturating_mul(self.encoding.kind.size()).max(1);
        for rows in self.slabs() {
            for piece in self.bytes(rows)?.chunks((SLAB_BYTES as usize / row).max(1) * row) {
                self.encoding
                    .integers(piece)
                    .and_then(|rows| each(&rows))
                    .map_err(|error| self.blame(error))?;
            }
        }
        Ok(())
    }

    pub(crate) fn reals(&self, rows: Range<u64>) -> Result<Vec<f64>> {
        if self.encoding.kind == ValueType::Bytes {
            return Err(self.error("expected numbers"));
        }
        let mut values = Vec::new();
        self.encoding.kind.to_reals(&self.bytes(rows)?, &mut values);
        Ok(values)
    }

    /// Each row of characters as a text.
    pub(crate) fn texts(&self) -> Result<Vec<String>> {
        let mut texts = Vec::new();
        for rows in self.slabs() {
            texts.extend(self.stored(rows)?.chunks(self.row_width()).map(padded_text));
        }
        Ok(texts)
    }

    /// Reads the array's integers in order, whatever its rows.
    pub(crate) fn stream(&self) -> Stream<'a, i64> {
        Stream::new(self, Self::integers)
    }

    /// The same for an array that may hold its integers as reals. A fraction becomes `i64::MIN`.
    pub(crate) fn whole_number_stream(&self) -> Stream<'a, i64> {
        Stream::new(self, |array, rows| {
            let mut values = Vec::new();
            array.encoding.kind.to_integers(&array.bytes(rows)?, &mut values);
            Ok(values)
        })
    }

    /// Reads the array's reals in order, whatever its rows.
    pub(crate) fn real_stream(&self) -> Stream<'a, f64> {
        Stream::new(self, Self::reals)
    }

    /// Reads the array's [bytes](Self::bytes) in order, whatever its rows.
    pub(crate) fn byte_stream(&self) -> Stream<'a, u8> {
        Stream::new(self, Self::bytes)
    }
}

/// The number of items in a box with these lengths, or else the greatest number.
pub(crate) fn product(lengths: &[u64]) -> u64 {
    lengths.iter().copied().fold(1, u64::saturating_mul)
}

/// The text in a field of fixed size, which ends at the first zero byte.
pub(crate) fn padded_text(field: &[u8]) -> String {
    let end = memchr::memchr(0, field).unwrap_or(field.len());
    decode_name(field[..end].trim_ascii_end()).to_string()
}

/// Takes an array's values in pieces of any length.
pub(crate) struct Stream<'a, T> {
    array: Array<'a>,
    read: fn(&Array<'a>, Range<u64>) -> Result<Vec<T>>,
    next_row: u64,
    buffer: Vec<T>,
    used: usize,
}

impl<'a, T> Stream<'a, T> {
    fn new(array: &Array<'a>, read: fn(&Array<'a>, Range<u64>) -> Result<Vec<T>>) -> Self {
        Self { array: array.clone(), read, next_row: 0, buffer: Vec::new(), used: 0 }
    }

    /// The next `count` values. The buffer grows only by what the array really holds.
    pub(crate) fn take(&mut self, count: usize) -> Result<&[T]> {
        while self.buffer.len() - self.used < count {
            let end = self.array.rows().min(self.next_row + self.array.slab_rows());
            let more = (self.read)(&self.array, self.next_row..end)?;
            if more.is_empty() {
                return Err(self.array.error("there are fewer values than the file says"));
            }
            self.buffer.drain(..std::mem::take(&mut self.used));
            match self.buffer.is_empty() {
                true => self.buffer = more,
                false => self.buffer.extend(more),
            }
            self.next_row = end;
        }
        self.used += count;
        Ok(&self.buffer[self.used - count..self.used])
    }
}
