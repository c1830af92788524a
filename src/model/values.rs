//! Values that describe themselves: those of properties, of a part, and of process info.

use std::collections::BTreeMap;

use zerocopy::IntoBytes;

use super::layout::{Kind, Layout, Shape};
use super::record::Record;
use super::variable::{Complex, Data, Variable, mismatch};
use crate::error::{Error, Result};
use crate::storage::{check_name, zeroed};

/// One value of any type.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Datum {
    /// Floats, as many as the shape has entries.
    Real(Shape, Vec<f64>),
    /// Integers, likewise.
    Integer(Shape, Vec<i64>),
    /// Complex numbers, likewise.
    Complex(Shape, Vec<Complex>),
    /// A truth value.
    Bool(bool),
    /// A text.
    Text(String),
}

impl Datum {
    /// Its type.
    pub fn layout(&self) -> Layout {
        match *self {
            Self::Real(shape, _) => Layout::new(Kind::Real, shape),
            Self::Integer(shape, _) => Layout::new(Kind::Integer, shape),
            Self::Complex(shape, _) => Layout::new(Kind::Complex, shape),
            Self::Bool(_) => Layout::new(Kind::Bool, Shape::Scalar),
            Self::Text(_) => Layout::new(Kind::Text, Shape::Scalar),
        }
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        match self {
            Self::Real(_, entries) => entries.as_bytes(),
            Self::Integer(_, entries) => entries.as_bytes(),
            Self::Complex(_, entries) => entries.as_bytes(),
            Self::Bool(value) => value.as_bytes(),
            Self::Text(text) => text.as_bytes(),
        }
    }

    fn from_bytes(kind: Kind, shape: Shape, bytes: &[u8]) -> Option<Self> {
        fn entries<T: Data>(bytes: &[u8]) -> Option<Vec<T>> {
            bytes.chunks(size_of::<T>()).map(|entry| T::read_from_bytes(entry).ok()).collect()
        }
        let datum = match (kind, bytes) {
            (Kind::Real, _) => Self::Real(shape, entries(bytes)?),
            (Kind::Integer, _) => Self::Integer(shape, entries(bytes)?),
            (Kind::Complex, _) => Self::Complex(shape, entries(bytes)?),
            (Kind::Bool, &[value]) => Self::Bool(value != 0),
            (Kind::Text, _) => Self::Text(str::from_utf8(bytes).ok()?.into()),
            _ => return None,
        };
        datum.fills_shape().then_some(datum)
    }

    fn fills_shape(&self) -> bool {
        let layout = self.layout();
        let count = self.bytes().len() / layout.kind.value_type().size();
        layout.components().is_none_or(|components| components == count)
    }
}

impl Record for Datum {
    fn encode(&self, bytes: &mut Vec<u8>) {
        let Layout { kind, shape, .. } = self.layout();
        ((kind, shape), self.bytes().len()).encode(bytes);
        bytes.extend(self.bytes());
    }

    fn decode(bytes: &mut &[u8]) -> Option<Self> {
        let ((kind, shape), len): (_, usize) = Record::decode(bytes)?;
        Self::from_bytes(kind, shape, bytes.split_off(..len)?)
    }
}

/// Values by the name of their variable, in memory. A name keeps its type until it is removed.
///
/// ```
/// use meshstore::model::{Values, Variable};
///
/// const GRAVITY: Variable<[f64; 3]> = Variable::new("GRAVITY");
/// let mut values = Values::new();
/// values.set(GRAVITY.z(), -9.81)?;
/// assert_eq!(values.get(GRAVITY)?, [0.0, 0.0, -9.81]);
/// assert!(values.get(Variable::<i64>::new("GRAVITY")).is_err());
/// # Ok::<(), meshstore::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Values(BTreeMap<String, Datum>);

impl Values {
    /// No values.
    pub fn new() -> Self {
        Self::default()
    }

    /// All of them, in the order of their names.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &Datum)> {
        self.0.iter().map(|(name, datum)| (name.as_str(), datum))
    }

    /// The value of a name. The error for an unknown name lists the nearest ones.
    pub fn datum(&self, name: &str) -> Result<&Datum> {
        self.0.get(name).ok_or_else(|| Error::unknown("value", name, self.0.keys()))
    }

    /// Gives a name a value, which must have the type of any that it has.
    pub fn insert(&mut self, name: &str, datum: Datum) -> Result<()> {
        check_name("variable", name)?;
        if !datum.fills_shape() {
            let cause = format!("the entries given for {name:?} do not make a {}", datum.layout());
            return Err(Error::invalid(cause));
        }
        if let Some(old) = self.0.get(name).filter(|old| old.layout() != datum.layout()) {
            return Err(mismatch(name, old.layout(), datum.layout()));
        }
        self.0.insert(name.into(), datum);
        Ok(())
    }

    /// Takes away the value of a name.
    pub fn remove(&mut self, name: &str) -> Option<Datum> {
        self.0.remove(name)
    }

    fn layout_of(&self, name: &str) -> Result<Option<Layout>> {
        Ok(self.0.get(name).map(Datum::layout))
    }

    /// The value of a variable, if it has one.
    pub fn find<T: Data>(&self, variable: Variable<'_, T>) -> Result<Option<T>> {
        let Some(found) = variable.resolve(|name| self.layout_of(name))? else { return Ok(None) };
        let bytes = self.datum(found.name)?.bytes();
        let own =
            found.component.map_or(Some(bytes), |at| bytes.chunks(size_of::<T>().max(1)).nth(at));
        let value = own.and_then(|own| T::read_from_bytes(own).ok());
        value.map(Some).ok_or_else(|| mismatch(found.name, found.layout, T::DECLARED))
    }

    /// The value of a variable that must have one.
    pub fn get<T: Data>(&self, variable: Variable<'_, T>) -> Result<T> {
        self.find(variable)?.ok_or_else(|| Error::unknown("value", variable.name(), self.0.keys()))
    }

    /// Gives a variable a value. Setting a component of a new vector makes the others zero.
    pub fn set<T: Data>(&mut self, variable: Variable<'_, T>, value: T) -> Result<()> {
        let found = variable.resolve(|name| self.layout_of(name))?.unwrap_or(variable.declared());
        let Layout { kind, shape, .. } = found.layout;
        if kind == Kind::Real32 {
            let cause = format!("{:?} is of f32, which only entities hold", found.name);
            return Err(Error::invalid(cause).with_remedy("use f64"));
        }
        let mut bytes = match self.0.get(found.name) {
            Some(old) => old.bytes().to_vec(),
            None => zeroed(
                found.layout.components().unwrap_or(0).saturating_mul(size_of::<T::Stored>()),
            )?,
        };
        let own = match found.component {
            Some(at) => bytes.chunks_mut(size_of::<T>().max(1)).nth(at),
            None => Some(&mut bytes[..]),
        };
        let written = own.and_then(|own| value.write_to(own).ok());
        let datum = written.and_then(|()| Datum::from_bytes(kind, shape, &bytes));
        self.insert(
            found.name,
            datum.ok_or_else(|| mismatch(found.name, found.layout, T::DECLARED))?,
        )
    }
}

impl Record for Values {
    fn encode(&self, bytes: &mut Vec<u8>) {
        self.0.encode(bytes);
    }

    fn decode(bytes: &mut &[u8]) -> Option<Self> {
        Record::decode(bytes).map(Self)
    }
}

/// The tag of the values of a part or of properties.
pub(super) const VALUES: &str = "model.values";
