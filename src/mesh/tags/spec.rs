//! What a tag is: its value type, its size, how it is stored, and the typed handle to it.

use std::fmt;
use std::marker::PhantomData;

use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::error::{Error, ErrorKind, Result};
use crate::handle::Reference;
use crate::mesh::{ArrayInfo, NumberType};
use crate::sequence::{Array, ArrayId, Part};
use crate::storage::cast;

/// The most bytes in a value of fixed length.
const MAX_STRIDE: usize = 1 << 20;

/// The type of a tag's components. The numbers are part of the file format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the number types are named as in Rust")]
pub enum ValueType {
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
    /// References to entities, read as [`Reference`].
    Reference,
    /// Opaque bytes, read as `u8`.
    Bytes,
    /// UTF-8, read as `u8` or with the text calls.
    Text,
}

impl ValueType {
    pub(super) const ALL: [Self; 13] = {
        use ValueType::*;
        [I8, I16, I32, I64, U8, U16, U32, U64, F32, F64, Reference, Bytes, Text]
    };

    /// The bytes in one component.
    #[inline]
    pub const fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 | Self::Bytes | Self::Text => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 | Self::Reference => 8,
        }
    }

    /// Whether the components are integers or floats.
    pub const fn is_number(self) -> bool {
        !matches!(self, Self::Reference | Self::Bytes | Self::Text)
    }

    /// Appends components of this type, given as aligned bytes, as floats. Nothing but numbers.
    pub(crate) fn to_f64(self, bytes: &[u8], floats: &mut Vec<f64>) -> Result<()> {
        macro_rules! convert {
            ($($variant:ident $type:ty),*) => {
                match self {
                    $(Self::$variant => floats.extend(cast::<$type>(bytes)?.iter().map(|&v| v as f64)),)*
                    Self::F64 => floats.extend_from_slice(cast(bytes)?),
                    _ => return Err(Error::new(ErrorKind::TypeMismatch, format!("{self} values are not numbers"))),
                }
            };
        }
        convert!(I8 i8, I16 i16, I32 i32, I64 i64, U8 u8, U16 u16, U32 u32, U64 u64, F32 f32);
        Ok(())
    }
}

impl fmt::Display for ValueType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

mod sealed {
    pub trait Sealed {}
}

/// A Rust type that tags can hold: the integers up to 64 bits, `f32`, `f64` and [`Reference`].
pub trait Value:
    sealed::Sealed + Copy + PartialEq + Send + Sync + FromBytes + IntoBytes + Immutable + 'static
{
    /// The stored type.
    const TYPE: ValueType;
}

macro_rules! values {
    ($($type:ty => $variant:ident),*) => {$(
        impl sealed::Sealed for $type {}
        impl Value for $type {
            const TYPE: ValueType = ValueType::$variant;
        }
    )*};
}

values!(i8 => I8, i16 => I16, i32 => I32, i64 => I64, u8 => U8, u16 => U16, u32 => U32, u64 => U64);
values!(f32 => F32, f64 => F64, Reference => Reference);

/// How a tag's values are kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Storage {
    /// A row for every entity of each block that has any value. Fixed-length ones are slices.
    Dense,
    /// An entry for each entity that has a value.
    Sparse,
    /// This many bits, 1 to 8, for every entity.
    Bits(u8),
    /// One value, on the mesh as a whole.
    MeshWide,
}

/// A handle to a tag whose components are `T`. It serves every later state of the same store.
pub struct Tag<T>(pub(crate) u64, PhantomData<fn() -> T>);

impl<T> Tag<T> {
    pub(crate) const fn from_id(id: u64) -> Self {
        Self(id, PhantomData)
    }
}

impl<T> Clone for Tag<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Tag<T> {}

impl<T> PartialEq for Tag<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T> Eq for Tag<T> {}

impl<T> std::hash::Hash for Tag<T> {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl<T> fmt::Debug for Tag<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Tag({:x})", self.0)
    }
}

/// All that defines a tag but its name.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Schema {
    pub storage: Storage,
    pub value_type: ValueType,
    /// `None` for variable length.
    pub components: Option<usize>,
    /// Held in words, so that it is aligned for any type, with its length in bytes.
    pub default: Option<(Vec<u64>, usize)>,
    /// The tag belongs to an upper layer: it has a name space of its own and is not listed.
    pub hidden: bool,
    /// What the components of a value, or of a point if their number varies, make together.
    pub shaped: Option<ArrayInfo>,
}

impl Schema {
    pub fn new(storage: Storage, value_type: ValueType, components: Option<usize>) -> Self {
        Self { storage, value_type, components, default: None, hidden: false, shaped: None }
    }

    pub fn set_default(&mut self, bytes: &[u8]) {
        let mut words = vec![0_u64; bytes.len().div_ceil(8)];
        words.as_mut_bytes()[..bytes.len()].copy_from_slice(bytes);
        self.default = Some((words, bytes.len()));
    }

    #[inline]
    pub fn default(&self) -> Option<&[u8]> {
        self.default.as_ref().map(|(words, len)| &words.as_bytes()[..*len])
    }

    pub(super) fn check(&self) -> Result<()> {
        let stride = self.components.map(|count| count.saturating_mul(self.value_type.size()));
        if stride.is_some_and(|stride| !(1..=MAX_STRIDE).contains(&stride)) {
            let cause = format!("a value of fixed length takes from 1 to {MAX_STRIDE} bytes");
            return Err(match self.storage {
                Storage::MeshWide => Error::limit(cause).with_remedy("`arrays` holds any length"),
                _ => Error::limit(cause),
            });
        }
        if let Storage::Bits(bits) = self.storage
            && (!(1..=8).contains(&bits)
                || self.components != Some(1)
                || self.value_type != ValueType::U8)
        {
            return Err(Error::invalid("a bit tag holds one number of 1 to 8 bits"));
        }
        let Some(default) = self.default() else { return Ok(()) };
        if self.value_type == ValueType::Reference && default.iter().any(|&byte| byte != 0) {
            return Err(Error::invalid("the default of a handle tag can only be empty references"));
        }
        self.check_values(default, 1)
    }

    /// Refuses bytes that are not `count` values of this tag. References are checked elsewhere.
    #[inline]
    pub(crate) fn check_values(&self, bytes: &[u8], count: usize) -> Result<()> {
        let size = self.value_type.size();
        let fits = match self.components {
            Some(components) => Some(bytes.len()) == count.checked_mul(components * size),
            None => count == 1 && bytes.len().is_multiple_of(size),
        };
        if !fits {
            return Err(Error::invalid(match self.components {
                Some(components) => format!(
                    "{count} entities of {components} components need {} values, and {} were given",
                    count.saturating_mul(components),
                    bytes.len() / size
                ),
                None => "values of variable length are set one entity at a time".into(),
            }));
        }
        let mut values = bytes.chunks(self.components.unwrap_or(usize::MAX));
        match (self.storage, self.value_type) {
            (Storage::Bits(bits), _)
                if bytes.iter().any(|&value| u16::from(value) >> bits != 0) =>
            {
                Err(Error::invalid(format!("a value does not fit in {bits} bits")))
            }
            (_, ValueType::Text) if values.any(|text| str::from_utf8(text).is_err()) => {
                Err(Error::invalid("a text value is not UTF-8"))
            }
            (_, ValueType::U8) => match self.shaped.as_ref().map(ArrayInfo::number_type) {
                Some(NumberType::Bool) => NumberType::Bool.check(bytes),
                _ => Ok(()),
            },
            _ => Ok(()),
        }
    }
}

impl fmt::Display for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let storage = match self.storage {
            Storage::Dense => "dense".into(),
            Storage::Sparse => "sparse".into(),
            Storage::Bits(bits) => format!("{bits}-bit"),
            Storage::MeshWide => "mesh-wide".into(),
        };
        match (self.components, &self.shaped) {
            (Some(_), Some(value)) => write!(f, "{storage} {value}"),
            (None, Some(point)) => write!(f, "{point} at any number of points"),
            (Some(count), None) => write!(f, "{storage} {} x {count}", self.value_type),
            (None, None) => write!(f, "{storage} {} of variable length", self.value_type),
        }
    }
}

/// The definition of a tag to be made.
///
/// ```
/// use meshstore::TagSpec;
///
/// let velocity = TagSpec::<f64>::dense(3).with_default(&[0.0; 3]);
/// let label = TagSpec::sparse(1).variable_length().text();
/// ```
#[derive(Clone, Debug)]
pub struct TagSpec<T>(pub(crate) Schema, PhantomData<fn() -> T>);

impl<T: Value> TagSpec<T> {
    /// Of any storage, with `components` values per entity.
    pub fn new(storage: Storage, components: usize) -> Self {
        Self::from_schema(Schema::new(storage, T::TYPE, Some(components)))
    }

    pub(crate) fn from_schema(schema: Schema) -> Self {
        Self(schema, PhantomData)
    }

    /// A field: `components` values on most entities of some types, read and written as slices.
    pub fn dense(components: usize) -> Self {
        Self::new(Storage::Dense, components)
    }

    /// `components` values on a few entities.
    pub fn sparse(components: usize) -> Self {
        Self::new(Storage::Sparse, components)
    }

    /// `components` values on the mesh as a whole.
    pub fn mesh_wide(components: usize) -> Self {
        Self::new(Storage::MeshWide, components)
    }

    /// Lets each value have any number of components.
    #[must_use]
    pub fn variable_length(mut self) -> Self {
        self.0.components = None;
        self
    }

    /// The value read for an entity that has none.
    #[must_use]
    pub fn with_default(mut self, value: &[T]) -> Self {
        self.0.set_default(value.as_bytes());
        self
    }

    #[must_use]
    pub(crate) fn hidden(mut self) -> Self {
        self.0.hidden = true;
        self
    }
}

impl TagSpec<u8> {
    /// One number of 1 to 8 bits per entity, packed.
    pub fn bits(bits: u8) -> Self {
        Self::new(Storage::Bits(bits), 1)
    }

    /// Marks the values as opaque bytes instead of numbers.
    #[must_use]
    pub fn bytes(mut self) -> Self {
        self.0.value_type = ValueType::Bytes;
        self
    }

    /// Marks the values as UTF-8 text.
    #[must_use]
    pub fn text(mut self) -> Self {
        self.0.value_type = ValueType::Text;
        self
    }
}

/// How the values of a tag lie in the catalog.
#[derive(Clone, Copy)]
pub(super) enum Form<'a> {
    Dense(Array<'a>),
    Bits(u8),
    /// With the bytes in a value.
    Sparse(usize),
    Keyed,
    MeshWide,
}

/// A tag's name and definition, as stored.
#[derive(Clone, Debug, PartialEq)]
pub struct TagInfo {
    pub(crate) id: u64,
    pub(super) name: String,
    pub(crate) schema: Schema,
}

impl TagInfo {
    /// A table has empty slots, so values larger than this each get a key instead.
    const LARGEST_IN_TABLE: usize = 256;

    /// The name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// How the values are kept.
    #[inline]
    pub fn storage(&self) -> Storage {
        self.schema.storage
    }

    /// The type of the components.
    #[inline]
    pub fn value_type(&self) -> ValueType {
        self.schema.value_type
    }

    /// The number of components in a value, or `None` if that varies.
    #[inline]
    pub fn components(&self) -> Option<usize> {
        self.schema.components
    }

    /// Whether this is a field: a fixed number of integers or floats on each of some entities.
    pub fn is_field(&self) -> bool {
        self.value_type().is_number()
            && self.components().is_some()
            && self.storage() != Storage::MeshWide
    }

    pub(crate) fn is_hidden(&self) -> bool {
        self.schema.hidden
    }

    /// The typed handle. Fails unless `T` is the type of the components.
    pub fn tag<T: Value>(&self) -> Result<Tag<T>> {
        let as_u8 = matches!(self.value_type(), ValueType::Bytes | ValueType::Text)
            && T::TYPE == ValueType::U8;
        if T::TYPE != self.value_type() && !as_u8 {
            let cause = format!("tag {:?} holds {}, not {}", self.name, self.value_type(), T::TYPE);
            return Err(Error::new(ErrorKind::TypeMismatch, cause));
        }
        Ok(Tag::from_id(self.id))
    }

    /// A handle through which every call takes and gives the values' bytes, whatever their type.
    pub(crate) fn raw(&self) -> Tag<u8> {
        Tag::from_id(self.id)
    }

    /// The bytes in a value of fixed length.
    #[inline]
    pub(crate) fn stride(&self) -> Option<usize> {
        Some(self.components()? * self.value_type().size())
    }

    #[inline]
    pub(super) fn form(&self) -> Form<'_> {
        match (self.storage(), self.stride()) {
            (Storage::MeshWide, _) => Form::MeshWide,
            (Storage::Bits(bits), _) => Form::Bits(bits),
            (Storage::Dense, Some(stride)) => Form::Dense(Array {
                id: ArrayId(self.id),
                part: if self.value_type() == ValueType::Reference {
                    Part::References
                } else {
                    Part::Rows
                },
                stride,
                fill: self
                    .schema
                    .default()
                    .filter(|row| row.iter().any(|&byte| byte != 0))
                    .unwrap_or_default(),
            }),
            (Storage::Sparse, Some(stride @ ..=Self::LARGEST_IN_TABLE)) => Form::Sparse(stride),
            _ => Form::Keyed,
        }
    }

    /// Names this tag in an error.
    pub(super) fn blame(&self, error: Error) -> Error {
        error.within(format_args!("tag {:?}", self.name))
    }
}
