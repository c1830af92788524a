//! The type and shape of an array, of one value of a field, or of an attribute.

use std::fmt;
use std::ops::{Bound, Range, RangeBounds};

use super::{Number, NumberType};
use crate::error::{Error, ErrorKind, Result};

const MAX_AXES: usize = 32;
/// That of a column.
const MAX_BYTES: usize = 1 << 44;

/// The type and shape of an array. Its entries lie row by row: the last axis varies fastest.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ArrayInfo {
    number_type: NumberType,
    shape: Vec<usize>,
}

impl ArrayInfo {
    pub(crate) fn new(number_type: NumberType, shape: &[usize]) -> Result<Self> {
        if shape.len() > MAX_AXES {
            return Err(Error::limit(format!("a shape can have at most {MAX_AXES} axes")));
        }
        // An empty axis does not excuse the others, so that no part of the product overflows.
        let bytes = shape.iter().fold(number_type.size(), |all, &n| all.saturating_mul(n.max(1)));
        if bytes > MAX_BYTES {
            let cause = format!("the shape {shape:?} passes the limit of {MAX_BYTES} bytes");
            return Err(Error::limit(cause));
        }
        Ok(Self { number_type, shape: shape.into() })
    }

    /// As [`new`](Self::new), for entries that must fill the shape.
    pub(super) fn of(number_type: NumberType, shape: &[usize], entries: &[u8]) -> Result<Self> {
        let info = Self::new(number_type, shape)?;
        number_type.check(entries)?;
        let (needed, given) = (info.entries(), entries.len() / number_type.size());
        if needed != given {
            let cause =
                format!("the shape {shape:?} needs {needed} values, and {given} were given");
            return Err(Error::invalid(cause));
        }
        Ok(info)
    }

    /// The type of the entries.
    pub fn number_type(&self) -> NumberType {
        self.number_type
    }

    /// The length of each axis. A single number has none.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The number of entries.
    pub fn entries(&self) -> usize {
        self.shape.iter().product()
    }

    pub(crate) fn bytes(&self) -> usize {
        self.entries() * self.number_type.size()
    }

    /// The bytes of some entries, which must exist.
    pub(crate) fn bytes_of(&self, entries: impl RangeBounds<usize>) -> Result<Range<usize>> {
        let start = match entries.start_bound() {
            Bound::Included(&at) => at,
            Bound::Excluded(&at) => at.saturating_add(1),
            Bound::Unbounded => 0,
        };
        let end = match entries.end_bound() {
            Bound::Included(&at) => at.saturating_add(1),
            Bound::Excluded(&at) => at,
            Bound::Unbounded => self.entries(),
        };
        if start > end || end > self.entries() {
            let cause = format!("the entries {start}..{end} are not within {self}");
            return Err(Error::invalid(cause).with_remedy("resize it, or append to it"));
        }
        Ok(start * self.number_type.size()..end * self.number_type.size())
    }

    /// Refuses any Rust type but that of the entries.
    pub(crate) fn expect<T: Number>(&self) -> Result<()> {
        if T::NUMBER_TYPE == self.number_type {
            return Ok(());
        }
        let cause = format!("it holds {}, not {}", self.number_type, T::NUMBER_TYPE);
        Err(Error::new(ErrorKind::TypeMismatch, cause))
    }

    pub(crate) fn encode(&self) -> Vec<u8> {
        let lengths = self.shape.iter().flat_map(|length| length.to_le_bytes());
        [self.number_type as u8, self.shape.len() as u8].into_iter().chain(lengths).collect()
    }

    /// Takes a description from the front of `bytes`.
    pub(super) fn take(bytes: &mut &[u8]) -> Option<Self> {
        let &[code, axes] = bytes.split_off(..2)? else { return None };
        let number_type = *NumberType::ALL.iter().find(|&&known| known as u8 == code)?;
        let lengths = bytes.split_off(..8 * usize::from(axes))?.as_chunks().0;
        Self::new(number_type, &Vec::from_iter(lengths.iter().map(|&n| usize::from_le_bytes(n))))
            .ok()
    }

    pub(crate) fn decode(mut bytes: &[u8]) -> Result<Self> {
        let info = Self::take(&mut bytes).filter(|_| bytes.is_empty());
        info.ok_or_else(|| Error::damaged("a stored shape is malformed"))
    }
}

impl fmt::Display for ArrayInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{:?}", self.number_type, self.shape)
    }
}
