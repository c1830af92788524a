//! Handles, and the codes of entity types and value types, which are those of the file format.
#![allow(dead_code, reason = "the codes are for the header")]

use meshstore::{EntityType, Handle, Result, ValueType};

use crate::arguments::invalid;

/// The name of an entity. Entities that were added together have consecutive handles, and 0 names
/// none.
pub type HandleBits = u64;

/// What an entity is: `MESHSTORE_VERTEX`, `MESHSTORE_EDGE` and so on.
pub type EntityCode = i32;

pub const MESHSTORE_VERTEX: EntityCode = 1;
pub const MESHSTORE_EDGE: EntityCode = 2;
pub const MESHSTORE_TRI: EntityCode = 3;
pub const MESHSTORE_QUAD: EntityCode = 4;
pub const MESHSTORE_POLYGON: EntityCode = 5;
pub const MESHSTORE_TET: EntityCode = 6;
pub const MESHSTORE_PYRAMID: EntityCode = 7;
pub const MESHSTORE_PRISM: EntityCode = 8;
pub const MESHSTORE_KNIFE: EntityCode = 9;
pub const MESHSTORE_HEX: EntityCode = 10;
pub const MESHSTORE_POLYHEDRON: EntityCode = 11;
pub const MESHSTORE_SET: EntityCode = 12;
pub const MESHSTORE_LINK: EntityCode = 13;
pub const MESHSTORE_PROPERTY: EntityCode = 14;

/// The type of a tag's components: `MESHSTORE_DOUBLE`, `MESHSTORE_INT32` and so on.
pub type ValueCode = i32;

pub const MESHSTORE_INT8: ValueCode = 1;
pub const MESHSTORE_INT16: ValueCode = 2;
pub const MESHSTORE_INT32: ValueCode = 3;
pub const MESHSTORE_INT64: ValueCode = 4;
/// Also for tags of bits, bytes and text.
pub const MESHSTORE_UINT8: ValueCode = 5;
pub const MESHSTORE_UINT16: ValueCode = 6;
pub const MESHSTORE_UINT32: ValueCode = 7;
pub const MESHSTORE_UINT64: ValueCode = 8;
pub const MESHSTORE_FLOAT: ValueCode = 9;
pub const MESHSTORE_DOUBLE: ValueCode = 10;
/// Handles, which become 0 when their entity is deleted.
pub const MESHSTORE_REFERENCE: ValueCode = 11;
/// UTF-8, for attributes.
pub const MESHSTORE_TEXT: ValueCode = 13;
/// Floats of 16 bits, for arrays and attributes.
pub const MESHSTORE_HALF: ValueCode = 16;
/// C's `bool`. This and the complex types are for all but `meshstore_tag_open_or_create`.
pub const MESHSTORE_BOOL: ValueCode = 17;
/// Two floats, the real part first.
pub const MESHSTORE_FLOAT_COMPLEX: ValueCode = 18;
/// Two doubles, the real part first.
pub const MESHSTORE_DOUBLE_COMPLEX: ValueCode = 19;

/// Evaluates `$body` with `$T` as the Rust type of a [`ValueCode`].
macro_rules! with_value_type {
    ($code:expr, $T:ident => $body:expr) => {
        with_value_type!($code, $T, $body,
            MESHSTORE_INT8 i8, MESHSTORE_INT16 i16, MESHSTORE_INT32 i32, MESHSTORE_INT64 i64,
            MESHSTORE_UINT8 u8, MESHSTORE_UINT16 u16, MESHSTORE_UINT32 u32, MESHSTORE_UINT64 u64,
            MESHSTORE_FLOAT f32, MESHSTORE_DOUBLE f64, MESHSTORE_REFERENCE meshstore::Reference)
    };
    ($code:expr, $T:ident, $body:expr, $($name:ident $type:ty),*) => {
        match $code {
            $($crate::types::$name => {
                type $T = $type;
                $body
            })*
            code => Err($crate::arguments::invalid(format!("{code} is not a value type"))),
        }
    };
}
pub(crate) use with_value_type;

pub(crate) fn value_code(value_type: ValueType) -> ValueCode {
    match value_type {
        ValueType::Bytes | ValueType::Text => MESHSTORE_UINT8,
        other => other as ValueCode,
    }
}

pub(crate) fn entity_type(code: EntityCode) -> Result<EntityType> {
    let found = EntityType::ALL.iter().find(|&&entity_type| entity_type as EntityCode == code);
    found.copied().ok_or_else(|| invalid(format!("{code} is not an entity type")))
}

/// The handle of a type and a zero-based index, or 0 if there can be none.
#[unsafe(no_mangle)]
pub extern "C" fn meshstore_handle_of(entity_type: EntityCode, index: u64) -> HandleBits {
    match self::entity_type(entity_type) {
        Ok(entity_type) if index < Handle::INDEX_LIMIT => Handle::new(entity_type, index).to_bits(),
        _ => 0,
    }
}

/// The type of a handle, or 0 if it is not one.
#[unsafe(no_mangle)]
pub extern "C" fn meshstore_type_of(handle: HandleBits) -> EntityCode {
    Handle::from_bits(handle).map_or(0, |handle| handle.entity_type() as EntityCode)
}

/// The index of a handle within its type, or `UINT64_MAX` if it is not one. That of a vertex is
/// what connectivity holds.
#[unsafe(no_mangle)]
pub extern "C" fn meshstore_index_of(handle: HandleBits) -> u64 {
    Handle::from_bits(handle).map_or(u64::MAX, Handle::index)
}
