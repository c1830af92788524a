//! The type of a variable as a store describes it, for programs that learn it at run time.

use std::fmt;

use super::record::Record;
use crate::mesh::{Schema, Storage, ValueType};

/// What the entries of a value are. The numbers are part of the file format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// `f64`.
    Real = 1,
    /// `i64`.
    Integer,
    /// Two `f64`s: a [`Complex`](super::Complex).
    Complex,
    /// A `u8`, which is zero for false.
    Bool,
    /// As `Bool`, for what Kratos calls a flag. It takes a bit, and can have no history.
    Flag,
    /// UTF-8 of any length. It can have no history.
    Text,
    /// `f32`, for values on entities.
    Real32,
}

impl Kind {
    pub(super) fn value_type(self) -> ValueType {
        match self {
            Self::Real | Self::Complex => ValueType::F64,
            Self::Real32 => ValueType::F32,
            Self::Integer => ValueType::I64,
            Self::Bool | Self::Flag => ValueType::U8,
            Self::Text => ValueType::Text,
        }
    }
}

impl Record for Kind {
    fn encode(&self, bytes: &mut Vec<u8>) {
        bytes.push(*self as u8);
    }

    fn decode(bytes: &mut &[u8]) -> Option<Self> {
        use Kind::*;
        let all = [Real, Integer, Complex, Bool, Flag, Text, Real32];
        let code = u8::decode(bytes)?;
        all.into_iter().find(|&kind| kind as u8 == code)
    }
}

/// How the entries of a value are arranged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Shape {
    /// One entry.
    Scalar,
    /// So many entries.
    Vector(usize),
    /// So many rows and columns, listed row by row.
    Matrix(usize, usize),
    /// Any number of entries on each entity. Such a variable can have no history.
    Varying,
}

impl Shape {
    /// The number of entries, unless it varies.
    pub const fn entries(self) -> Option<usize> {
        match self {
            Self::Scalar => Some(1),
            Self::Vector(length) => Some(length),
            Self::Matrix(rows, columns) => Some(rows.saturating_mul(columns)),
            Self::Varying => None,
        }
    }
}

impl Record for Shape {
    fn encode(&self, bytes: &mut Vec<u8>) {
        match *self {
            Self::Scalar => 0_u8.encode(bytes),
            Self::Vector(length) => (1_u8, length).encode(bytes),
            Self::Matrix(rows, columns) => (2_u8, (rows, columns)).encode(bytes),
            Self::Varying => 3_u8.encode(bytes),
        }
    }

    fn decode(bytes: &mut &[u8]) -> Option<Self> {
        Some(match u8::decode(bytes)? {
            0 => Self::Scalar,
            1 => Self::Vector(usize::decode(bytes)?),
            2 => Self::Matrix(usize::decode(bytes)?, usize::decode(bytes)?),
            3 => Self::Varying,
            _ => return None,
        })
    }
}

/// The type of a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Layout {
    /// What the entries are.
    pub kind: Kind,
    /// How the entries of one value are arranged.
    pub shape: Shape,
    /// The values on each entity: one, or one for each integration point.
    pub points: usize,
}

impl Layout {
    /// One value on each entity.
    pub const fn new(kind: Kind, shape: Shape) -> Self {
        Self { kind, shape, points: 1 }
    }

    /// So many values on each entity.
    #[must_use]
    pub const fn with_points(self, points: usize) -> Self {
        Self { points, ..self }
    }

    /// The components of the variable's tag, unless their number varies.
    pub fn components(self) -> Option<usize> {
        let entries = self.shape.entries()?.saturating_mul(self.points);
        match self.kind {
            Kind::Text => None,
            Kind::Complex => Some(entries.saturating_mul(2)),
            _ => Some(entries),
        }
    }

    /// The definition of a new tag for such a variable.
    pub(super) fn schema(self) -> Schema {
        let (value_type, components) = (self.kind.value_type(), self.components());
        let storage = match (self.kind, components) {
            (Kind::Flag, _) => Storage::Bits(1),
            (_, None) => Storage::Sparse,
            _ => Storage::Dense,
        };
        Schema::new(storage, value_type, components)
    }
}

impl Record for Layout {
    fn encode(&self, bytes: &mut Vec<u8>) {
        (self.kind, (self.shape, self.points)).encode(bytes);
    }

    fn decode(bytes: &mut &[u8]) -> Option<Self> {
        Record::decode(bytes).map(|(kind, (shape, points))| Self { kind, shape, points })
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{:?}", self.kind).to_lowercase())?;
        match self.shape {
            Shape::Scalar => {}
            Shape::Vector(length) => write!(f, "[{length}]")?,
            Shape::Matrix(rows, columns) => write!(f, "[{rows}, {columns}]")?,
            Shape::Varying => f.write_str("[any]")?,
        }
        if self.points == 1 { Ok(()) } else { write!(f, " at {} points", self.points) }
    }
}
