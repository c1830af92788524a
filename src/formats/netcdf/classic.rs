//! netCDF's own layouts: classic (CDF-1), with 64-bit offsets (CDF-2) and with 64-bit data (CDF-5).
//!
//! A header lists dimensions, attributes and variables. A variable's values are big-endian and
//! contiguous, except that those along the unlimited dimension are interleaved record by record.

use foldhash::HashMap;

use crate::error::{Error, Result};
use crate::formats::array::{Array, Encoding, padded_text};
use crate::formats::input::{Cursor, Endian};
use crate::mesh::ValueType;

pub(super) const DIMENSIONS: u32 = 10;
pub(super) const VARIABLES: u32 = 11;
pub(super) const ATTRIBUTES: u32 = 12;

/// The types in the order of their codes, which count from 1.
pub(super) const KINDS: [ValueType; 11] = {
    use ValueType::*;
    [I8, Bytes, I16, I32, F32, F64, U8, U16, U32, I64, U64]
};

/// Attributes by name, with their values if those are text.
type Attributes<'a> = HashMap<String, Option<&'a [u8]>>;

struct Variable<'a> {
    /// A record variable's starts with 0.
    shape: Vec<u64>,
    kind: ValueType,
    begin: u64,
    attributes: Attributes<'a>,
}

impl Variable<'_> {
    fn has_records(&self) -> bool {
        self.shape.first() == Some(&0)
    }

    /// The size of one record, or of all values if there are no records.
    fn bytes(&self) -> u64 {
        let axes = self.shape.iter().skip(self.has_records().into());
        axes.copied().fold(self.kind.size() as u64, u64::saturating_mul)
    }
}

pub(super) struct Header<'a> {
    file: &'a [u8],
    records: u64,
    record_bytes: u64,
    dimensions: Vec<(String, u64)>,
    attributes: Attributes<'a>,
    variables: HashMap<String, Variable<'a>>,
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    version: u8,
}

impl<'a> Parser<'a> {
    fn unsigned(&mut self, wide: bool, what: &str) -> Result<u64> {
        Ok(Endian::Big.unsigned(self.cursor.take(1, if wide { 8 } else { 4 }, what)?))
    }

    fn size(&mut self, what: &str) -> Result<u64> {
        self.unsigned(self.version == 5, what)
    }

    /// A count, then that many items, then padding to four bytes.
    fn padded(&mut self, item: usize, what: &str) -> Result<&'a [u8]> {
        let count = usize::try_from(self.size(what)?).unwrap_or(usize::MAX);
        let bytes = self.cursor.take(count, item, what)?;
        self.cursor.advance(bytes.len().wrapping_neg() % 4);
        Ok(bytes)
    }

    fn kind(&mut self) -> Result<ValueType> {
        let code = self.unsigned(false, "a type")?;
        let kind = KINDS.get((code as usize).wrapping_sub(1)).copied();
        kind.ok_or_else(|| self.cursor.binary_error(format!("{code} is not a netCDF type")))
    }

    /// A list of named items. Each takes some bytes, so a wrong count runs into the file's end.
    fn list<T>(
        &mut self,
        (tag, what): (u32, &str),
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<(String, T)>> {
        let (found, count) = (self.unsigned(false, what)?, self.size(what)?);
        if found != u64::from(tag) && (found, count) != (0, 0) {
            return Err(self.cursor.binary_error(format!("expected {what}")));
        }
        (0..count).map(|_| Ok((padded_text(self.padded(1, "a name")?), item(self)?))).collect()
    }

    fn attributes(&mut self) -> Result<Attributes<'a>> {
        let all = self.list((ATTRIBUTES, "a list of attributes"), |parser| {
            let kind = parser.kind()?;
            let value = parser.padded(kind.size(), "the value of an attribute")?;
            Ok((kind == ValueType::Bytes).then_some(value))
        })?;
        Ok(all.into_iter().collect())
    }

    fn variable(&mut self, dimensions: &[(String, u64)]) -> Result<Variable<'a>> {
        let axis = |parser: &mut Self, place| {
            let number = parser.size("a dimension")?;
            match usize::try_from(number).ok().and_then(|number| dimensions.get(number)) {
                Some(&(_, length)) if length > 0 || place == 0 => Ok(length),
                _ => Err(parser.cursor.binary_error(format!("the dimension {number} is wrong"))),
            }
        };
        let rank = self.size("the rank of a variable")?;
        let shape = (0..rank).map(|place| axis(self, place)).collect::<Result<_>>()?;
        let (attributes, kind) = (self.attributes()?, self.kind()?);
        // The stated size is redundant, and clipped for large variables.
        self.size("the size of a variable")?;
        let begin = self.unsigned(self.version > 1, "the offset of a variable")?;
        Ok(Variable { shape, kind, begin, attributes })
    }
}

impl<'a> Header<'a> {
    pub(super) fn parse(mut cursor: Cursor<'a>) -> Result<Self> {
        let file = cursor.rest();
        let &[b'C', b'D', b'F', version @ (1 | 2 | 5), ..] = file else {
            return Err(Error::malformed("this is not a netCDF file"));
        };
        cursor.advance(4);
        let mut parser = Parser { cursor, version };
        let mut records = parser.size("the number of records")?;
        let dimensions =
            parser.list((DIMENSIONS, "a list of dimensions"), |p| p.size("a length"))?;
        let attributes = parser.attributes()?;
        let variables =
            parser.list((VARIABLES, "a list of variables"), |p| p.variable(&dimensions))?;

        let in_record: Vec<_> =
            variables.iter().map(|v| &v.1).filter(|v| v.has_records()).collect();
        let record_bytes = match in_record[..] {
            [only] => only.bytes(),
            _ => in_record
                .iter()
                .map(|v| v.bytes().saturating_add(3) & !3)
                .fold(0, u64::saturating_add),
        };
        // A streaming writer leaves the number of records for the file's length to tell.
        if records == if version == 5 { u64::MAX } else { u32::MAX.into() } {
            let begin = in_record.iter().map(|variable| variable.begin).min().unwrap_or(0);
            records =
                (file.len() as u64).saturating_sub(begin).checked_div(record_bytes).unwrap_or(0);
        }
        let variables = variables.into_iter().collect();
        Ok(Self { file, records, record_bytes, dimensions, attributes, variables })
    }

    pub(super) fn names(&self) -> impl Iterator<Item = String> {
        self.variables.keys().cloned()
    }

    pub(super) fn dimension(&self, name: &str) -> Option<u64> {
        self.dimensions.iter().find(|dimension| dimension.0 == name).map(|dimension| dimension.1)
    }

    pub(super) fn attribute(&self, variable: Option<&str>, name: &str) -> Option<String> {
        let attributes = match variable {
            Some(variable) => &self.variables.get(variable)?.attributes,
            None => &self.attributes,
        };
        attributes.get(name)?.map(padded_text)
    }

    /// Those of the file and of all variables.
    pub(super) fn attribute_names(&self) -> impl Iterator<Item = String> {
        let lists = self.variables.values().map(|variable| &variable.attributes);
        lists.chain([&self.attributes]).flat_map(|list| list.keys().cloned())
    }

    pub(super) fn variable(&self, name: &str) -> Result<Option<Array<'a>>> {
        let Some(variable) = self.variables.get(name) else { return Ok(None) };
        let (file, begin, size) = (self.file, variable.begin, variable.kind.size() as u64);
        let mut shape = variable.shape.clone();
        let mut strides = vec![size; shape.len()];
        for axis in (1..shape.len()).rev() {
            strides[axis - 1] = strides[axis].saturating_mul(shape[axis]);
        }
        let mut end = begin.saturating_add(variable.bytes());
        let interleaved = variable.has_records();
        if interleaved {
            (shape[0], strides[0]) = (self.records, self.record_bytes);
            end = match self.records.checked_sub(1) {
                Some(last) => end.saturating_add(last.saturating_mul(self.record_bytes)),
                None => 0,
            };
        }
        if end > file.len() as u64 {
            let message = format!("the file is cut off: {name:?} should reach to byte {end}");
            return Err(Error::malformed(message).at_offset(file.len() as u64));
        }
        let fetch = move |starts: &[u64], counts: &[u64]| {
            let start = begin + starts.iter().zip(&strides).map(|(i, n)| i * n).sum::<u64>();
            let (pieces, stride) = if interleaved { (counts[0], strides[0]) } else { (1, 0) };
            let length = (counts.iter().product::<u64>() / pieces * size) as usize;
            let piece = |n| file.get((start + n * stride) as usize..)?.get(..length);
            let pieces: Option<Vec<_>> = (0..pieces).map(piece).collect();
            Ok(pieces.ok_or_else(|| Error::malformed("the file is cut off"))?.concat())
        };
        let encoding = Encoding { kind: variable.kind, endian: Endian::Big, width: 1 };
        Ok(Some(Array::new(name, [shape, Vec::new()], encoding, fetch)))
    }
}
