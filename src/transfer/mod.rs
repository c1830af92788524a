//! Copying entities, with all that they carry, into another store under new handles.
//!
//! A transfer first makes the entities, which fills its map from old handles to new, and then
//! copies their data through that map. A reference to anything that was not copied becomes empty,
//! and a set loses such members. Derived data is not copied, but built again.

mod curve;
mod data;
mod entities;
mod extract;
mod map;
mod renumber;

pub(crate) use curve::{bounds_of, curve_order, keys_within};
pub(crate) use entities::{Transfer, collection_like};
pub use extract::{ExtractOptions, extract};
use map::HandleMap;
pub use renumber::renumber;
pub(crate) use renumber::{Indexes, build_indexes};
