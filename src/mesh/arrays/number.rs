//! The types of number that arrays and shaped fields hold.

use std::fmt;

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, TryFromBytes};

use crate::error::{Error, Result};
use crate::mesh::ValueType;
use crate::storage::cast;

/// The type of an array's entries. The numbers are part of the file format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the plain number types are named as in Rust")]
pub enum NumberType {
    I8 = 1,
    I16,
    I32,
    I64,
    U8,
    U16,
    U32,
    U64,
    F32,
    F64,
    /// Half precision, which is read and written as bytes.
    F16 = 16,
    /// A byte that is 0 or 1.
    Bool,
    /// Two `f32`: a [`Complex32`].
    ComplexF32,
    /// Two `f64`: a [`Complex`].
    ComplexF64,
}

impl NumberType {
    /// Every type. Later versions add to the end.
    pub const ALL: &[Self] = {
        use NumberType::*;
        &[I8, I16, I32, I64, U8, U16, U32, U64, F32, F64, F16, Bool, ComplexF32, ComplexF64]
    };

    /// The bytes in one entry.
    pub const fn size(self) -> usize {
        let (component, count) = self.components();
        component.size() * count
    }

    /// The type and number of the tag components that make one entry. A half is its 16 bits.
    pub const fn components(self) -> (ValueType, usize) {
        match self {
            Self::I8 => (ValueType::I8, 1),
            Self::I16 => (ValueType::I16, 1),
            Self::I32 => (ValueType::I32, 1),
            Self::I64 => (ValueType::I64, 1),
            Self::U8 | Self::Bool => (ValueType::U8, 1),
            Self::U16 | Self::F16 => (ValueType::U16, 1),
            Self::U32 => (ValueType::U32, 1),
            Self::U64 => (ValueType::U64, 1),
            Self::F32 => (ValueType::F32, 1),
            Self::F64 => (ValueType::F64, 1),
            Self::ComplexF32 => (ValueType::F32, 2),
            Self::ComplexF64 => (ValueType::F64, 2),
        }
    }

    /// The type that is one such component, if they are numbers.
    pub(crate) fn of_component(value_type: ValueType) -> Option<Self> {
        Self::ALL.iter().copied().find(|known| known.components() == (value_type, 1))
    }

    /// Appends aligned entries of this type as floats, two for a complex one.
    pub(crate) fn to_f64(self, bytes: &[u8], floats: &mut Vec<f64>) -> Result<()> {
        if self != Self::F16 {
            return self.components().0.to_f64(bytes, floats);
        }
        floats.extend(cast::<u16>(bytes)?.iter().map(|&bits| {
            let (exponent, fraction) = (i32::from(bits >> 10 & 31), f64::from(bits & 1023));
            let size = match exponent {
                0 => fraction * 2_f64.powi(-24),
                31 if fraction == 0.0 => f64::INFINITY,
                31 => f64::NAN,
                _ => (1024.0 + fraction) * 2_f64.powi(exponent - 25),
            };
            if bits >> 15 == 1 { -size } else { size }
        }));
        Ok(())
    }

    /// Refuses bytes that are no entries of this type.
    pub(crate) fn check(self, bytes: &[u8]) -> Result<()> {
        if !bytes.len().is_multiple_of(self.size()) {
            return Err(Error::invalid(format!(
                "{} bytes are no whole {self} values",
                bytes.len()
            )));
        }
        if self == Self::Bool && bytes.iter().fold(0, |all, byte| all | byte) > 1 {
            return Err(Error::invalid("a truth value is a byte of 0 or 1"));
        }
        Ok(())
    }
}

impl fmt::Display for NumberType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase().replace("complex", "complex "))
    }
}

/// A complex number.
#[derive(Clone, Copy, Debug, Default, PartialEq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Complex {
    /// The real part.
    pub re: f64,
    /// The imaginary part.
    pub im: f64,
}

/// A complex number of two `f32`.
#[derive(Clone, Copy, Debug, Default, PartialEq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Complex32 {
    /// The real part.
    pub re: f32,
    /// The imaginary part.
    pub im: f32,
}

mod sealed {
    pub trait Sealed: Sized {
        fn view(bytes: &[u8]) -> crate::Result<&[Self]>;
    }
}

/// A Rust type that arrays can hold: the integers up to 64 bits, `f32`, `f64`, `bool`, [`Complex`]
/// and [`Complex32`].
pub trait Number: sealed::Sealed + Copy + Send + Sync + IntoBytes + Immutable + 'static {
    /// The stored type.
    const NUMBER_TYPE: NumberType;
}

macro_rules! numbers {
    ($($type:ty => $variant:ident),*) => {$(
        impl sealed::Sealed for $type {
            fn view(bytes: &[u8]) -> Result<&[Self]> {
                cast(bytes)
            }
        }

        impl Number for $type {
            const NUMBER_TYPE: NumberType = NumberType::$variant;
        }
    )*};
}

numbers!(i8 => I8, i16 => I16, i32 => I32, i64 => I64, u8 => U8, u16 => U16, u32 => U32, u64 => U64);
numbers!(f32 => F32, f64 => F64, Complex32 => ComplexF32, Complex => ComplexF64);

impl sealed::Sealed for bool {
    fn view(bytes: &[u8]) -> Result<&[Self]> {
        <[Self]>::try_ref_from_bytes(bytes)
            .map_err(|_| Error::damaged("a truth value is not 0 or 1"))
    }
}

impl Number for bool {
    const NUMBER_TYPE: NumberType = NumberType::Bool;
}
