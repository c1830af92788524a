//! VTK's file formats.
//!
//! `legacy` and `dataset` parse the two syntaxes into the same `Piece`, whose arrays are decoded
//! only as they go to the builder.

mod appended;
mod array;
pub(super) mod attributes;
mod blocks;
#[cfg(feature = "unstable-bindings")]
mod cell_type;
mod cells;
mod dataset;
mod encoding;
mod frames;
mod ghosts;
#[cfg(feature = "unstable-bindings")]
mod grid;
pub(super) mod hdf;
mod index;
mod legacy;
mod links;
mod lists;
pub(super) mod order;
mod piece;
pub(super) mod pieces;
mod planned;
#[cfg(feature = "unstable-bindings")]
mod player;
mod series;
pub(super) mod topology;
pub(super) mod write;
pub(super) mod xml;

pub(super) use blocks::TREES;
pub(super) use index::INDEXES_OF_PIECES;
pub(super) use xml::escape;
#[cfg(feature = "unstable-bindings")]
pub use {
    cell_type::VtkCellType, grid::VtkArray, grid::VtkValues, player::VtkChoice, player::VtkPlayer,
};

use super::builder::Builder;
use super::input::Input;
use crate::error::Result;
use crate::mesh::ValueType;

/// A group is an array of 0 and 1 whose name starts with this.
pub(super) const GROUP_PREFIX: &str = "group:";

/// The information key of an array that holds its units.
const UNITS_KEY: &str = "UNITS_LABEL";

/// What an exported array is, where VTK's own attributes cannot say it. VTK ignores the attribute.
#[derive(Clone, Copy, PartialEq)]
enum Content {
    Values,
    /// A tuple of NaNs stands for no value.
    ValuesWithGaps,
    Ids,
    /// 0 stands for no id.
    IdsWithGaps,
}

impl Content {
    const ATTRIBUTE: &str = "meshstore";
    const NAMES: [(&str, Self); 3] =
        [("gaps", Self::ValuesWithGaps), ("ids", Self::Ids), ("ids gaps", Self::IdsWithGaps)];

    /// What an array of this type is once it has fillers too.
    fn with_gaps(self, kind: ValueType) -> Self {
        match self {
            Self::Ids | Self::IdsWithGaps => Self::IdsWithGaps,
            _ if kind.is_real() => Self::ValuesWithGaps,
            _ => Self::Values,
        }
    }
}

/// The number types of XML files.
const TYPE_NAMES: [(&str, ValueType); 10] = [
    ("Int8", ValueType::I8),
    ("UInt8", ValueType::U8),
    ("Int16", ValueType::I16),
    ("UInt16", ValueType::U16),
    ("Int32", ValueType::I32),
    ("UInt32", ValueType::U32),
    ("Int64", ValueType::I64),
    ("UInt64", ValueType::U64),
    ("Float32", ValueType::F32),
    ("Float64", ValueType::F64),
];

/// One of the cell lists of polygonal data.
struct Section {
    legacy: &'static str,
    xml: &'static str,
    code: u8,
}

/// In the order in which cell data counts them, whatever the file's.
const POLYDATA_SECTIONS: [Section; 4] = [
    Section { legacy: "VERTICES", xml: "Verts", code: order::POLY_VERTEX },
    Section { legacy: "LINES", xml: "Lines", code: order::POLY_LINE },
    Section { legacy: "POLYGONS", xml: "Polys", code: order::POLYGON },
    Section { legacy: "TRIANGLE_STRIPS", xml: "Strips", code: order::STRIP },
];

pub(super) fn read_legacy(input: &Input, builder: &mut Builder) -> Result<()> {
    legacy::read(input, builder)
}

/// Reads a file of data, an index of pieces or a series, as its content says.
pub(super) fn read_xml(input: &Input, builder: &mut Builder) -> Result<()> {
    index::read(input, index::Level::Series, &mut Vec::new(), builder)
}

/// The triangles of a strip, all facing one way, without those that only turn a corner.
pub(super) fn strip_triangles(strip: &[u32]) -> impl Iterator<Item = [u32; 3]> {
    let turned =
        |(n, &[a, b, c]): (usize, &[u32; 3])| if n % 2 == 0 { [a, b, c] } else { [b, a, c] };
    strip.array_windows().enumerate().map(turned).filter(|[a, b, c]| a != b && b != c && c != a)
}

/// The number of points along each axis, given the first and last index on each.
fn extent_size(extent: [i32; 6]) -> [u64; 3] {
    [0, 2, 4].map(|at| (i64::from(extent[at + 1]) - i64::from(extent[at]) + 1).max(0) as u64)
}

/// The step along each axis of an image, given its direction matrix row by row.
fn image_steps(spacing: [f64; 3], direction: Option<[f64; 9]>) -> [[f64; 3]; 3] {
    let direction = direction.unwrap_or([1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]);
    [0, 1, 2].map(|axis| [0, 1, 2].map(|row| direction[3 * row + axis] * spacing[axis]))
}
