//! The C interface of meshstore. `include/meshstore.h` is generated from these files.
//!
//! Every function runs inside [`guard`], which turns errors and panics into a status, and takes its
//! pointers through [`arguments`], which refuses those that can be seen to be wrong. Both are public
//! for the MPI package alone.
#![allow(
    unsafe_code,
    unsafe_op_in_unsafe_fn,
    clippy::missing_safety_doc,
    reason = "all functions share one contract for pointers, which `arguments` and the header state"
)]

mod adjacency;
mod archive;
pub mod arguments;
mod arrays;
mod attributes;
mod checkpoints;
mod entities;
mod fields;
mod files;
mod history;
mod ids;
mod links;
mod list;
mod names;
mod numbers;
mod parts;
mod properties;
mod ranks;
mod run;
mod run_mesh;
mod search;
mod series;
mod sets;
mod status;
mod store;
mod tags;
mod types;
mod value;

pub use status::{Status, guard};
pub use store::View;
