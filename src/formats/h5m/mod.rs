//! MOAB's `.h5m`: HDF5 with everything under `/tstt`.
//!
//! Vertices, elements and sets share one space of positive ids, and each table has a `start_id`.
//! Shapes and node orders are our own, so nothing is rearranged in either direction.

mod read;
mod read_tags;

pub(super) use read::read;

use super::input::decode_name;
use crate::handle::EntityType::{self, *};

/// The members of the `elemtypes` enum, which count from 1.
const SHAPES: [(EntityType, &str); 10] = [
    (Edge, "Edge"),
    (Tri, "Tri"),
    (Quad, "Quad"),
    (Polygon, "Polygon"),
    (Tet, "Tet"),
    (Pyramid, "Pyramid"),
    (Prism, "Prism"),
    (Knife, "Knife"),
    (Hex, "Hex"),
    (Polyhedron, "Polyhedron"),
];

/// The flags of a set.
mod flag {
    pub(super) const UNIQUE: i64 = 2;
    pub(super) const ORDERED: i64 = 4;
    /// The contents are pairs of a first id and a count.
    pub(super) const RANGES: i64 = 8;
}

/// The values of a tag's `class`.
mod class {
    pub(super) const BIT: i64 = 0;
    pub(super) const SPARSE: i64 = 1;
    pub(super) const DENSE: i64 = 2;
    pub(super) const MESH: i64 = 3;
}

/// The name of a tag, from that of its group, where `\2F` stands for the byte 0x2F.
fn unescape(key: &str) -> String {
    let (mut name, mut rest) = (Vec::new(), key.as_bytes());
    while let [first, tail @ ..] = rest {
        let digits = tail.get(..2).filter(|_| *first == b'\\').and_then(|d| str::from_utf8(d).ok());
        let escaped = digits.and_then(|digits| u8::from_str_radix(digits, 16).ok());
        name.push(escaped.unwrap_or(*first));
        rest = &tail[if escaped.is_some() { 2 } else { 0 }..];
    }
    decode_name(&name).into_owned()
}
