//! Writes netCDF with 64-bit offsets, or with 64-bit data where something is too large for that.
//!
//! All is declared first, and then streamed in the same order: the variables of fixed size, and
//! after them one record after another.

use foldhash::HashMap;
use zerocopy::IntoBytes;

use super::classic::{ATTRIBUTES, DIMENSIONS, KINDS, VARIABLES};
use crate::error::{Error, Result};
use crate::formats::output::Sink;
use crate::mesh::ValueType;

/// The value of an attribute.
pub(crate) enum Value {
    Text(String),
    Integer(i32),
    Real(f32),
}

/// Takes the values of variables, and puts them in the file's form.
pub(crate) struct Values {
    sink: Sink,
    /// The size of an integer.
    integer: usize,
    written: u64,
}

type Fill<'a> = Box<dyn Fn(&mut Values) -> Result<()> + 'a>;

/// What a variable holds.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Text,
    /// Of 32 bits, for flags and small counts.
    Small,
    Integer,
    Real,
}

pub(crate) struct Variable<'a> {
    name: String,
    dimensions: Vec<usize>,
    kind: Kind,
    attributes: Vec<(&'static str, Value)>,
    /// `None` for one whose values lie in the records.
    fill: Option<Fill<'a>>,
}

/// A file in the planning. Its first dimension is the unlimited one.
pub(crate) struct Plan<'a> {
    dimensions: Vec<(String, u64)>,
    numbers: HashMap<String, usize>,
    pub(crate) attributes: Vec<(&'static str, Value)>,
    variables: Vec<Variable<'a>>,
    /// Whether an [integer](Kind::Integer) has 64 bits.
    pub(crate) is_wide: bool,
}

impl Values {
    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.written += bytes.len() as u64;
        self.sink.put(bytes)
    }

    pub(crate) fn reals(&mut self, values: impl IntoIterator<Item = f64>) -> Result<()> {
        self.put(Vec::from_iter(values.into_iter().map(f64::to_be_bytes)).as_bytes())
    }

    pub(crate) fn integers(&mut self, values: impl IntoIterator<Item = i64>) -> Result<()> {
        match self.integer {
            8 => self.put(Vec::from_iter(values.into_iter().map(i64::to_be_bytes)).as_bytes()),
            _ => self.put(
                Vec::from_iter(values.into_iter().map(|n| (n as i32).to_be_bytes())).as_bytes(),
            ),
        }
    }

    /// A text in a field of this width.
    pub(crate) fn text(&mut self, text: &str, width: usize) -> Result<()> {
        let mut field = text.as_bytes().to_vec();
        field.resize(width, 0);
        self.put(&field)
    }

    pub(crate) fn finish(self) -> Result<()> {
        self.sink.finish()
    }
}

impl Variable<'_> {
    pub(crate) fn with(&mut self, name: &'static str, text: &str) -> &mut Self {
        self.attributes.push((name, Value::Text(text.to_owned())));
        self
    }
}

/// The header while it is put together.
struct Header {
    bytes: Vec<u8>,
    /// The bytes of a count.
    size: usize,
}

impl Header {
    fn number(&mut self, number: u64, size: usize) {
        self.bytes.extend(&number.to_be_bytes()[8 - size..]);
    }

    fn count(&mut self, count: usize) {
        self.number(count as u64, self.size);
    }

    fn padded(&mut self, count: usize, bytes: &[u8]) {
        self.count(count);
        self.bytes.extend(bytes);
        self.bytes.resize(self.bytes.len().next_multiple_of(4), 0);
    }

    fn list(&mut self, tag: u32, count: usize) {
        self.number(if count == 0 { 0 } else { tag.into() }, 4);
        self.count(count);
    }

    fn kind(&mut self, kind: ValueType) {
        self.number(KINDS.iter().position(|&other| other == kind).map_or(0, |at| at as u64 + 1), 4);
    }

    fn attributes(&mut self, attributes: &[(&str, Value)]) {
        self.list(ATTRIBUTES, attributes.len());
        for (name, value) in attributes {
            self.padded(name.len(), name.as_bytes());
            let (kind, bytes) = match value {
                Value::Text(text) => (ValueType::Bytes, text.as_bytes().to_vec()),
                Value::Integer(number) => (ValueType::I32, number.to_be_bytes().to_vec()),
                Value::Real(number) => (ValueType::F32, number.to_be_bytes().to_vec()),
            };
            self.kind(kind);
            self.padded(bytes.len() / kind.size(), &bytes);
        }
    }
}

impl<'a> Plan<'a> {
    pub(crate) fn new(unlimited: &str) -> Self {
        let (dimensions, numbers) =
            (vec![(unlimited.to_owned(), 0)], HashMap::from_iter([(unlimited.to_owned(), 0)]));
        Self { dimensions, numbers, attributes: Vec::new(), variables: Vec::new(), is_wide: false }
    }

    /// netCDF has no dimension of length 0, so such a one is left out, and its variables with it.
    pub(crate) fn dimension(&mut self, name: &str, length: u64) {
        if length > 0 {
            self.is_wide |= length > i32::MAX as u64;
            self.numbers.insert(name.to_owned(), self.dimensions.len());
            self.dimensions.push((name.to_owned(), length));
        }
    }

    fn declare(
        &mut self,
        name: &str,
        over: &[&str],
        kind: Kind,
        fill: Option<Fill<'a>>,
    ) -> Option<&mut Variable<'a>> {
        let dimensions =
            over.iter().map(|name| self.numbers.get(*name).copied()).collect::<Option<_>>()?;
        self.variables.push(Variable {
            name: name.to_owned(),
            dimensions,
            kind,
            attributes: Vec::new(),
            fill,
        });
        self.variables.last_mut()
    }

    pub(crate) fn variable(
        &mut self,
        name: &str,
        over: &[&str],
        kind: Kind,
        fill: impl Fn(&mut Values) -> Result<()> + 'a,
    ) -> Option<&mut Variable<'a>> {
        self.declare(name, over, kind, Some(Box::new(fill)))
    }

    /// A variable of reals that has values in each record. The first dimension is the unlimited.
    pub(crate) fn series(&mut self, name: &str, over: &[&str]) -> Option<&mut Variable<'a>> {
        self.declare(name, over, Kind::Real, None)
    }

    fn stored_kind(&self, variable: &Variable) -> ValueType {
        match variable.kind {
            Kind::Text => ValueType::Bytes,
            Kind::Integer if self.is_wide => ValueType::I64,
            Kind::Integer | Kind::Small => ValueType::I32,
            Kind::Real => ValueType::F64,
        }
    }

    /// Of all values, or of one record's.
    fn bytes(&self, variable: &Variable) -> u64 {
        let lengths = variable.dimensions.iter().map(|&number| self.dimensions[number].1.max(1));
        lengths.product::<u64>() * self.stored_kind(variable).size() as u64
    }

    /// The header, for data that starts at `at`.
    fn header(&self, records: usize, mut at: u64) -> Vec<u8> {
        let is_large = self.is_wide
            || self.variables.iter().any(|it| self.bytes(it) > u64::from(u32::MAX - 4));
        let (version, size) = if is_large { (5, 8) } else { (2, 4) };
        let mut header = Header { bytes: vec![b'C', b'D', b'F', version], size };
        header.count(records);
        header.list(DIMENSIONS, self.dimensions.len());
        for (name, length) in &self.dimensions {
            header.padded(name.len(), name.as_bytes());
            header.number(*length, size);
        }
        header.attributes(&self.attributes);
        header.list(VARIABLES, self.variables.len());
        for variable in &self.variables {
            header.padded(variable.name.len(), variable.name.as_bytes());
            header.count(variable.dimensions.len());
            variable.dimensions.iter().for_each(|&number| header.count(number));
            header.attributes(&variable.attributes);
            header.kind(self.stored_kind(variable));
            let bytes = self.bytes(variable).next_multiple_of(4);
            header.number(bytes, size);
            header.number(at, 8);
            at += bytes;
        }
        header.bytes
    }

    /// Writes all but the records, of which there will be so many.
    pub(crate) fn write(mut self, records: usize, mut sink: Sink) -> Result<Values> {
        self.variables.sort_by_key(|variable| variable.fill.is_none());
        sink.put(self.header(records, self.header(records, 0).len() as u64))?;
        let mut values = Values { sink, integer: 4, written: 0 };
        for variable in &self.variables {
            let Some(fill) = &variable.fill else { break };
            (values.integer, values.written) = (self.stored_kind(variable).size(), 0);
            fill(&mut values)?;
            if values.written != self.bytes(variable) {
                return Err(Error::invalid(format!(
                    "{:?} got other values than planned",
                    variable.name
                )));
            }
            values.put(&[0; 3][..values.written.wrapping_neg() as usize % 4])?;
        }
        Ok(values)
    }
}
