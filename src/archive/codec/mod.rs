//! Turning columns into fewer bytes and back. Knows points and numbers, and nothing of stores.
//!
//! A field's points are cut into [tiles](tiling). Each value is predicted from its
//! [neighbours'](stencil) and from [earlier checkpoints](predictor), and only [the miss](tile) is
//! [stored](entropy). Any other column is [deflated](plain).
//!
//! The invariant: **decoding gives the same bits on every machine.** It uses only float operations
//! that IEEE 754 defines exactly, in a fixed order, and checks a checksum of what comes out.

mod bits;
mod entropy;
mod grid;
mod neighbours;
pub(super) mod plain;
mod predictor;
mod stencil;
#[cfg(test)]
mod tests;
pub(super) mod tile;
mod tiling;
mod vector;

pub(super) use stencil::Stencils;
pub(super) use tiling::{TILE, Tiling};

use zerocopy::IntoBytes;

use crate::topology::measure::Point;

fn checksum(bits: &[u64]) -> u32 {
    crc32fast::hash(bits.as_bytes())
}
