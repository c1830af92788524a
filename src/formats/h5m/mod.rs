//! MOAB's `.h5m`: HDF5 with everything under `/tstt`.
//!
//! Vertices, elements and sets share one space of positive ids, and each table has a `start_id`.
//! Shapes and node orders are our own, so nothing is rearranged in either direction.

mod read;
mod read_tags;
mod write;
mod write_tags;

pub(super) use read::read;
pub(super) use write::write;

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

const GLOBAL_ID: &str = "GLOBAL_ID";
const NAME: &str = "NAME";
/// Our tag for the names that `NAME` is too short for. It sorts after that one, and so prevails.
const FULL_NAME: &str = "NAME_IN_FULL";
/// The text tag of a set that an import named, with that name. An export leaves such a name out.
const MADE_NAME: &str = "MADE_NAME";
/// The dataset of who wrote the file, and the text tag that keeps it.
const HISTORY: &str = "history";

/// The flags of a set.
mod flag {
    pub(super) const TRACKING: i64 = 1;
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

/// The name of a tag's group.
fn escape(name: &str) -> String {
    let is_plain = |byte: u8| matches!(byte, b' '..=b'~') && !b"/\\".contains(&byte) && name != ".";
    let spell = |byte: u8| {
        if is_plain(byte) { char::from(byte).to_string() } else { format!("\\{byte:02X}") }
    };
    name.bytes().map(spell).collect()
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
