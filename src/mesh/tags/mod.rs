//! Tags: named, typed values on entities and on the mesh as a whole.
//!
//! The calls that users make are thin and typed. Below them everything works on bytes, in one of
//! four forms: [`dense`] arrays, packed [`bits`], a [`sparse`] table, or one key per entity
//! ([`keyed`]). Every form knows exactly which entities have a value.

mod bits;
mod dense;
mod flatten;
mod keyed;
mod read;
mod reader;
mod registry;
mod shaped;
mod sparse;
mod spec;
mod values;
mod write;

pub use read::Tags;
pub use reader::TagReader;
pub(super) use registry::Cache;
pub(crate) use spec::Schema;
pub use spec::{Storage, Tag, TagInfo, TagSpec, Value, ValueType};
pub use write::TagsMut;
