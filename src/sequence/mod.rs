//! Which handles exist, and the arrays that hold their data: MOAB's sequences, made persistent.
//!
//! A [`SequenceData`] is a block of handles with its arrays. Its [`EntitySequence`]s are the
//! maximal runs of its live handles, which are derived from a bitmap and never stored. So of
//! MOAB's four rules, three hold by construction: sequences do not overlap, each lies within its
//! block, and two in one block have a free handle between them. The fourth, that blocks do not
//! overlap, is kept by `TypeSequenceManager` and checked when a store is opened.

mod array;
mod data;
pub(crate) mod flags;
mod lattice;
mod manager;
mod type_manager;

pub(crate) use array::{Array, ArrayId, Filler, Part};
pub(crate) use data::{Layout, SequenceData};
pub(crate) use lattice::Lattice;
pub(crate) use manager::{Liveness, SequenceManager};

/// A maximal run of live handles in one block.
pub(crate) type EntitySequence = crate::handle::Run;
