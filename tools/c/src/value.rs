//! One small value on its way to or from C: a text, a number or an array of numbers.

use std::ffi::c_void;

use meshstore::model::{Datum, Shape};
use meshstore::{Attribute, Complex, Error, ErrorKind, NumberType, Result};
use zerocopy::{FromBytes, IntoBytes};

use crate::arguments::{array, fill, invalid};
use crate::numbers::{Description, bytes, expect_type, fill_bytes, number_type};
use crate::types::{MESHSTORE_TEXT, ValueCode};

pub(crate) enum Value {
    Text(String),
    /// The type, the shape and the bytes.
    Numbers(NumberType, Vec<usize>, Vec<u8>),
}

fn mismatch(cause: String) -> Error {
    Error::new(ErrorKind::TypeMismatch, cause)
}

fn items<T: FromBytes>(bytes: &[u8]) -> Vec<T> {
    bytes.chunks(size_of::<T>()).filter_map(|item| T::read_from_bytes(item).ok()).collect()
}

/// Whether integers of a type have a sign. `None` for other types.
fn is_signed(of: NumberType) -> Option<bool> {
    use NumberType::*;
    match of {
        I8 | I16 | I32 | I64 => Some(true),
        U8 | U16 | U32 | U64 => Some(false),
        _ => None,
    }
}

fn integers(of: NumberType, bytes: &[u8]) -> Option<Vec<i128>> {
    let (signed, spare) = (is_signed(of)?, 128 - 8 * of.size());
    let widen = |item: &[u8]| {
        let bits = item.iter().rev().fold(0, |bits, &byte| bits << 8 | i128::from(byte));
        if signed { bits << spare >> spare } else { bits }
    };
    Some(bytes.chunks(of.size()).map(widen).collect())
}

/// Integers as another type, if they all fit it.
fn narrowed(wide: &[i128], to: NumberType) -> Option<Vec<u8>> {
    let bytes = Vec::from_iter(wide.iter().flat_map(|it| &it.as_bytes()[..to.size()]).copied());
    (integers(to, &bytes)? == wide).then_some(bytes)
}

pub(crate) fn shape_of(lengths: &[usize]) -> Result<Shape> {
    match *lengths {
        [] => Ok(Shape::Scalar),
        [length] => Ok(Shape::Vector(length)),
        [rows, columns] => Ok(Shape::Matrix(rows, columns)),
        _ => Err(invalid("a variable is a scalar, a vector or a matrix, so its rank is at most 2")),
    }
}

impl Value {
    /// From the arguments of a call that sets a value.
    pub unsafe fn given(
        shape: *const usize,
        rank: usize,
        value_type: ValueCode,
        values: *const c_void,
        length: usize,
    ) -> Result<Self> {
        if value_type == MESHSTORE_TEXT {
            let text = str::from_utf8(array("values", values.cast(), length)?);
            return Ok(Self::Text(text.map_err(|_| invalid("the text is not UTF-8"))?.into()));
        }
        let (of, shape) = (number_type(value_type)?, array("shape", shape, rank)?);
        let bytes = bytes(value_type, values, length)?;
        Attribute::array_of_bytes(of, shape, bytes)?;
        Ok(Self::Numbers(of, shape.into(), bytes.into()))
    }

    pub fn describe(&self) -> Description {
        match self {
            Self::Text(text) => {
                Description { length: text.len(), ..Description::new(MESHSTORE_TEXT, &[]) }
            }
            Self::Numbers(of, shape, _) => Description::new(*of as ValueCode, shape),
        }
    }

    /// To the arguments of a call that gets the value `name`.
    pub unsafe fn give(
        &self,
        name: &str,
        value_type: ValueCode,
        values: *mut c_void,
        length: usize,
    ) -> Result<()> {
        match (self, value_type) {
            (Self::Text(text), MESHSTORE_TEXT) if text.len() < length => {
                fill("values", values.cast(), text.len() + 1, &[text.as_bytes(), &[0]].concat())
            }
            (Self::Text(text), MESHSTORE_TEXT) => {
                Err(invalid(format!("the text {name:?} needs room for {} bytes", text.len() + 1)))
            }
            (Self::Text(_), _) => Err(mismatch(format!("{name:?} holds text, not numbers"))),
            (Self::Numbers(of, ..), MESHSTORE_TEXT) => {
                Err(mismatch(format!("{name:?} holds {of}, not text")))
            }
            (Self::Numbers(of, _, bytes), _) => {
                let wanted = number_type(value_type)?;
                match integers(*of, bytes).and_then(|wide| narrowed(&wide, wanted)) {
                    Some(bytes) => fill_bytes(wanted, values, length, &bytes),
                    None => expect_type(name, *of, value_type)
                        .and_then(|()| fill_bytes(*of, values, length, bytes)),
                }
            }
        }
    }

    /// Lists count as arrays, if all their items are alike.
    pub fn of_attribute(name: &str, attribute: &Attribute) -> Result<Self> {
        let one = |of, bytes: &[u8]| Ok(Self::Numbers(of, Vec::new(), bytes.into()));
        let refused = || mismatch(format!("{name:?} is {attribute}, which has no form in C"));
        match attribute {
            Attribute::Text(text) => Ok(Self::Text(text.clone())),
            Attribute::Bool(value) => one(NumberType::Bool, value.as_bytes()),
            Attribute::Float(value) => one(NumberType::F64, value.as_bytes()),
            Attribute::Complex(value) => one(NumberType::ComplexF64, value.as_bytes()),
            Attribute::Integer(value) => {
                let mut types = [NumberType::I64, NumberType::U64].into_iter();
                let fitting = types.find_map(|of| Some(one(of, &narrowed(&[*value], of)?)));
                fitting.unwrap_or_else(|| Err(refused()))
            }
            Attribute::Bytes(all) => {
                Ok(Self::Numbers(NumberType::U8, vec![all.len()], all.clone()))
            }
            Attribute::Array(info, bytes) => {
                Ok(Self::Numbers(info.number_type(), info.shape().into(), bytes.clone()))
            }
            Attribute::List(list) | Attribute::Tuple(list) => {
                let (mut form, mut all) = (None, Vec::new());
                for item in list {
                    let Ok(Self::Numbers(of, shape, bytes)) = Self::of_attribute(name, item) else {
                        return Err(refused());
                    };
                    if *form.get_or_insert((of, shape.clone())) != (of, shape) {
                        return Err(refused());
                    }
                    all.extend(bytes);
                }
                let (of, inner) = form.unwrap_or((NumberType::F64, Vec::new()));
                let shape = [&[list.len()], &inner[..]].concat();
                Attribute::array_of_bytes(of, &shape, &all)?;
                Ok(Self::Numbers(of, shape, all))
            }
            _ => Err(refused()),
        }
    }

    /// A single number becomes a plain one where there is such a kind, as other languages expect.
    pub fn into_attribute(self) -> Result<Attribute> {
        let (of, shape, bytes) = match self {
            Self::Text(text) => return Ok(text.into()),
            Self::Numbers(of, shape, bytes) => (of, shape, bytes),
        };
        let plain = match of {
            _ if !shape.is_empty() => None,
            NumberType::F64 => items::<f64>(&bytes).pop().map(Attribute::from),
            NumberType::ComplexF64 => items::<Complex>(&bytes).pop().map(Attribute::from),
            NumberType::Bool => Some((bytes != [0]).into()),
            _ => integers(of, &bytes).and_then(|mut one| one.pop()).map(Attribute::from),
        };
        plain.map_or_else(|| Attribute::array_of_bytes(of, &shape, &bytes), Ok)
    }

    pub fn of_datum(datum: &Datum) -> Result<Self> {
        let (of, bytes) = match datum {
            Datum::Text(text) => return Ok(Self::Text(text.clone())),
            Datum::Real(_, entries) => (NumberType::F64, entries.as_bytes()),
            Datum::Integer(_, entries) => (NumberType::I64, entries.as_bytes()),
            Datum::Complex(_, entries) => (NumberType::ComplexF64, entries.as_bytes()),
            Datum::Bool(value) => (NumberType::Bool, value.as_bytes()),
            _ => return Err(mismatch(format!("a {} has no form in C", datum.layout()))),
        };
        let shape = match datum.layout().shape {
            Shape::Scalar => vec![],
            Shape::Matrix(rows, columns) => vec![rows, columns],
            _ => vec![bytes.len() / of.size()],
        };
        Ok(Self::Numbers(of, shape, bytes.into()))
    }

    pub fn into_datum(self) -> Result<Datum> {
        let (of, shape, bytes) = match self {
            Self::Text(text) => return Ok(Datum::Text(text)),
            Self::Numbers(of, shape, bytes) => (of, shape_of(&shape)?, bytes),
        };
        let whole = integers(of, &bytes).and_then(|wide| narrowed(&wide, NumberType::I64));
        Ok(match (of, whole) {
            (_, Some(whole)) => Datum::Integer(shape, items(&whole)),
            (NumberType::F64, _) => Datum::Real(shape, items(&bytes)),
            (NumberType::ComplexF64, _) => Datum::Complex(shape, items(&bytes)),
            (NumberType::Bool, _) if shape == Shape::Scalar => Datum::Bool(bytes != [0]),
            _ => {
                let kinds = "doubles, 64-bit integers, complex doubles, one truth value or a text";
                return Err(mismatch(format!("a model's value holds {kinds}, not these {of}")));
            }
        })
    }
}
