//! The values of attributes, and their stored form. Decoding builds plain data and runs nothing.

use std::fmt;

use zerocopy::IntoBytes;

use super::{ArrayInfo, Complex, Number, NumberType};
use crate::error::{Error, Result};

/// The most bytes in the stored form of a value.
const MAX_BYTES: usize = 1 << 20;
/// The most lists and maps around a value, which bounds recursion.
const MAX_DEPTH: usize = 64;

/// A small value that describes itself. Numbers, text and vectors of them convert with `into`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Attribute {
    /// Nothing, as Python's `None`.
    None,
    /// A truth value.
    Bool(bool),
    /// An integer.
    Integer(i128),
    /// An integer past the range of `i128`, as in the state of a random generator.
    Unsigned(u128),
    /// A float.
    Float(f64),
    /// A complex number.
    Complex(Complex),
    /// A text.
    Text(String),
    /// Opaque bytes.
    Bytes(Vec<u8>),
    /// Values in order.
    List(Vec<Attribute>),
    /// As a list, for languages that tell the two apart.
    Tuple(Vec<Attribute>),
    /// Keys with their values, in order.
    Map(Vec<(Attribute, Attribute)>),
    /// A small array, with the bytes of its entries. See [`array`](Self::array).
    Array(ArrayInfo, Vec<u8>),
}

impl Attribute {
    /// A small array, row by row.
    pub fn array<T: Number>(shape: &[usize], entries: &[T]) -> Result<Self> {
        Self::array_of_bytes(T::NUMBER_TYPE, shape, entries.as_bytes())
    }

    /// As [`array`](Self::array), for a type that is known only at run time.
    pub fn array_of_bytes(number_type: NumberType, shape: &[usize], bytes: &[u8]) -> Result<Self> {
        Ok(Self::Array(ArrayInfo::of(number_type, shape, bytes)?, bytes.into()))
    }

    /// The text, if it is one.
    pub fn as_text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    /// The entries, if it is an array of `T`.
    pub fn to_vec<T: Number>(&self) -> Option<Vec<T>> {
        let Self::Array(info, bytes) = self else { return None };
        info.expect::<T>().ok()?;
        Some(T::view(&aligned(bytes).as_bytes()[..bytes.len()]).ok()?.to_vec())
    }

    /// All the numbers in it, in order, with two for a complex one.
    pub(crate) fn numbers(&self, all: &mut Vec<f64>) -> Result<()> {
        match self {
            Self::Integer(value) => all.push(*value as f64),
            Self::Unsigned(value) => all.push(*value as f64),
            Self::Float(value) => all.push(*value),
            Self::Complex(value) => all.extend([value.re, value.im]),
            Self::List(items) | Self::Tuple(items) => {
                items.iter().try_for_each(|item| item.numbers(all))?
            }
            Self::Map(pairs) => pairs.iter().try_for_each(|pair| pair.1.numbers(all))?,
            Self::Array(info, bytes) => {
                info.number_type().to_f64(&aligned(bytes).as_bytes()[..bytes.len()], all)?
            }
            Self::None | Self::Bool(_) | Self::Text(_) | Self::Bytes(_) => {}
        }
        Ok(())
    }

    pub(crate) fn encode(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.encode_to(&mut bytes, 0)?;
        Ok(bytes)
    }

    fn encode_to(&self, to: &mut Vec<u8>, depth: usize) -> Result<()> {
        if depth > MAX_DEPTH {
            return Err(Error::limit(format!("values can be nested {MAX_DEPTH} deep")));
        }
        let mut put = |code: u8, pieces: &[&[u8]]| {
            if to.len() + pieces.iter().map(|piece| piece.len()).sum::<usize>() >= MAX_BYTES {
                let error = Error::limit(format!("a value can take at most {MAX_BYTES} bytes"));
                return Err(error.with_remedy("keep large data in `arrays`"));
            }
            to.push(code);
            pieces.iter().for_each(|piece| to.extend_from_slice(piece));
            Ok(())
        };
        match self {
            Self::None => put(0, &[]),
            Self::Bool(value) => put(1, &[value.as_bytes()]),
            Self::Integer(value) => put(2, &[value.as_bytes()]),
            Self::Unsigned(value) => put(3, &[value.as_bytes()]),
            Self::Float(value) => put(4, &[value.as_bytes()]),
            Self::Complex(value) => put(5, &[value.as_bytes()]),
            Self::Text(text) => put(6, &[text.len().as_bytes(), text.as_bytes()]),
            Self::Bytes(bytes) => put(7, &[bytes.len().as_bytes(), bytes]),
            Self::List(items) | Self::Tuple(items) => {
                put(if let Self::List(_) = self { 8 } else { 9 }, &[items.len().as_bytes()])?;
                items.iter().try_for_each(|item| item.encode_to(to, depth + 1))
            }
            Self::Map(pairs) => {
                put(10, &[pairs.len().as_bytes()])?;
                let mut items = pairs.iter().flat_map(|(key, value)| [key, value]);
                items.try_for_each(|item| item.encode_to(to, depth + 1))
            }
            Self::Array(info, bytes) => {
                put(11, &[&ArrayInfo::of(info.number_type(), info.shape(), bytes)?.encode(), bytes])
            }
        }
    }

    pub(super) fn decode(mut bytes: &[u8]) -> Result<Self> {
        let value = Self::take(&mut bytes, MAX_DEPTH).filter(|_| bytes.is_empty());
        value.ok_or_else(|| Error::damaged("its value is malformed"))
    }

    /// Takes a value from the front of `bytes`. Each takes at least one, which bounds the memory.
    fn take(bytes: &mut &[u8], depth_left: usize) -> Option<Self> {
        fn fixed<T: zerocopy::FromBytes>(bytes: &mut &[u8]) -> Option<T> {
            T::read_from_bytes(bytes.split_off(..size_of::<T>())?).ok()
        }
        let counted = |bytes: &mut &[u8]| {
            fixed::<usize>(bytes).and_then(|len| bytes.split_off(..len)).map(<[u8]>::to_vec)
        };
        let inner = |bytes: &mut &[u8]| Self::take(bytes, depth_left.checked_sub(1)?);
        let items = |bytes: &mut &[u8]| -> Option<Vec<Self>> {
            (0..fixed::<u64>(bytes)?).map(|_| inner(bytes)).collect()
        };
        Some(match fixed::<u8>(bytes)? {
            0 => Self::None,
            1 => Self::Bool(fixed::<u8>(bytes)? != 0),
            2 => Self::Integer(fixed(bytes)?),
            3 => Self::Unsigned(fixed(bytes)?),
            4 => Self::Float(fixed(bytes)?),
            5 => Self::Complex(fixed(bytes)?),
            6 => Self::Text(String::from_utf8(counted(bytes)?).ok()?),
            7 => Self::Bytes(counted(bytes)?),
            8 => Self::List(items(bytes)?),
            9 => Self::Tuple(items(bytes)?),
            10 => {
                let pairs = (0..fixed::<u64>(bytes)?).map(|_| Some((inner(bytes)?, inner(bytes)?)));
                Self::Map(pairs.collect::<Option<_>>()?)
            }
            11 => {
                let info = ArrayInfo::take(bytes)?;
                let entries = bytes.split_off(..info.bytes())?;
                Self::array_of_bytes(info.number_type(), info.shape(), entries).ok()?
            }
            _ => return None,
        })
    }
}

/// A copy in words, which suits entries of any type.
fn aligned(bytes: &[u8]) -> Vec<u64> {
    let mut words = vec![0; bytes.len().div_ceil(8)];
    words.as_mut_bytes()[..bytes.len()].copy_from_slice(bytes);
    words
}

macro_rules! conversions {
    ($($variant:ident: $($type:ty),*;)*) => {$($(
        impl From<$type> for Attribute {
            fn from(value: $type) -> Self {
                Self::$variant(value.into())
            }
        }
    )*)*};
}

conversions! {
    Bool: bool;
    Integer: i32, i64, i128, u32, u64;
    Float: f64;
    Complex: Complex;
    Text: &str, String;
}

impl From<u128> for Attribute {
    fn from(value: u128) -> Self {
        value.try_into().map_or(Self::Unsigned(value), Self::Integer)
    }
}

impl<T: Into<Attribute>> From<Vec<T>> for Attribute {
    fn from(items: Vec<T>) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }
}

/// Much as Python prints it, but with only the type and shape of an array that has axes.
impl fmt::Display for Attribute {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let joined = |items: &[Self]| Vec::from_iter(items.iter().map(Self::to_string)).join(", ");
        match self {
            Self::None => f.write_str("none"),
            Self::Bool(value) => write!(f, "{value}"),
            Self::Integer(value) => write!(f, "{value}"),
            Self::Unsigned(value) => write!(f, "{value}"),
            Self::Float(value) => write!(f, "{value:?}"),
            Self::Complex(value) => write!(f, "{:?}{:+?}j", value.re, value.im),
            Self::Text(text) => write!(f, "{text:?}"),
            Self::Bytes(bytes) => write!(f, "{} bytes", bytes.len()),
            Self::List(items) => write!(f, "[{}]", joined(items)),
            Self::Tuple(items) => write!(f, "({})", joined(items)),
            Self::Map(pairs) => {
                let pairs = pairs.iter().map(|(key, value)| format!("{key}: {value}"));
                write!(f, "{{{}}}", Vec::from_iter(pairs).join(", "))
            }
            Self::Array(info, _) => {
                let mut numbers = Vec::new();
                match (self.numbers(&mut numbers), info.shape(), &numbers[..]) {
                    (Ok(()), [], [value]) => write!(f, "{value}"),
                    _ => write!(f, "{info}"),
                }
            }
        }
    }
}
