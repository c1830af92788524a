//! Reads the values of one variable on nodes, elements, conditions or geometries.
//!
//! Kratos knows a variable's type from its name. Here the values show it, so a block is read twice.

use super::Class;
use super::read::Reader;
use super::text::{Shape, Value};
use crate::error::{Error, Result};
use crate::formats::builder::{Kind, Storage, TagSpec};
use crate::handle::Handle;

/// What the values of a variable are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Type {
    /// The block only lists those that have the flag.
    Flag,
    Bool,
    Text,
    Numbers(Shape),
    /// Vectors or matrices of several sizes.
    Varying,
}

impl Type {
    fn of(value: Option<&Value>) -> Self {
        match value {
            None => Self::Flag,
            Some(Value::Bool(_)) => Self::Bool,
            Some(Value::Text(_)) => Self::Text,
            Some(Value::Numbers(_, numbers)) if numbers.is_empty() => Self::Varying,
            Some(Value::Numbers(shape, _)) => Self::Numbers(*shape),
        }
    }

    fn spec(self, name: &str) -> TagSpec {
        let (kind, width, storage) = match self {
            Self::Flag | Self::Bool => (Kind::U8, Some(1), Storage::Bits(1)),
            Self::Text => (Kind::Text, None, Storage::Sparse),
            Self::Numbers(Shape::Scalar) => (Kind::F64, Some(1), Storage::Dense),
            Self::Numbers(Shape::Vector(length)) => (Kind::F64, Some(length), Storage::Dense),
            Self::Numbers(Shape::Matrix(rows, columns)) => {
                (Kind::F64, Some(rows * columns), Storage::Dense)
            }
            Self::Varying => (Kind::F64, None, Storage::Sparse),
        };
        TagSpec::new(name, kind, width, storage)
    }
}

impl Reader<'_> {
    /// Takes one line of a data block: the entity, whether it is fixed, and its value.
    fn record(&mut self, class: Class, is_flag: bool) -> Result<(Handle, bool, Option<Value>)> {
        let entity = self.entity(class)?;
        if is_flag {
            return Ok((entity, false, None));
        }
        let fixed =
            class == Class::Node && self.words.number::<u8>("0 or 1, for free or fixed")? != 0;
        Ok((entity, fixed, Some(self.words.value()?)))
    }

    pub(super) fn data(&mut self, class: Class) -> Result<()> {
        let (block, name) = (class.words()[1], self.words.name("a variable")?);
        let (start, is_flag) = (self.words, self.words.left_on_line() == 1);
        let mut common = None;
        while !self.words.ends(block)? {
            let found = Type::of(self.record(class, is_flag)?.2.as_ref());
            let is_list = |of| {
                matches!(of, Type::Varying | Type::Numbers(Shape::Vector(_) | Shape::Matrix(..)))
            };
            common = Some(match common {
                Some(before) if before != found && is_list(before) && is_list(found) => {
                    Type::Varying
                }
                Some(before) if before != found => {
                    return Err(Error::malformed(format!(
                        "this value of {name:?} is unlike those before"
                    )));
                }
                _ => found,
            });
        }
        let Some(common) = common else { return Ok(()) };
        let tag = self.builder.tag(common.spec(&name))?;
        self.words = start;
        while !self.words.ends(block)? {
            let (entity, _fixed, value) = self.record(class, is_flag)?;
            match value.unwrap_or(Value::Bool(true)) {
                Value::Bool(value) => self.builder.put(tag, entity, &[u8::from(value)])?,
                Value::Text(text) => self.builder.put(tag, entity, text.as_bytes())?,
                Value::Numbers(_, numbers) => self.builder.put(tag, entity, &numbers)?,
            }
        }
        Ok(())
    }
}
