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

pub(crate) use curve::curve_order;
pub(crate) use entities::Transfer;
pub use extract::{ExtractOptions, extract};
use map::HandleMap;
pub(crate) use renumber::build_indexes;
pub use renumber::renumber;
