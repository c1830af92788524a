//! The XML files that name other files: `.pvtu` for pieces, `.vtm` for blocks and `.pvd` for time steps.
//!
//! Each kind may name only those before it in that list, so there can be no loop.

use super::xml::{self, Element};
use super::{blocks, dataset, legacy, series};
use crate::error::Result;
use crate::formats::builder::Builder;
use crate::formats::input::Input;

/// The elements that list the pieces of each kind of data set.
pub(crate) const INDEXES_OF_PIECES: [&str; 5] =
    ["PUnstructuredGrid", "PPolyData", "PImageData", "PRectilinearGrid", "PStructuredGrid"];

/// What a file may be, by what named it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Level {
    Data,
    Pieces,
    Blocks,
    Series,
}

/// Reads an XML file of this level or a lower one. `extents` are those of the pieces of the same
/// structured grid that came before.
pub(super) fn read(
    input: &Input,
    most: Level,
    extents: &mut Vec<[i32; 6]>,
    builder: &mut Builder,
) -> Result<()> {
    let root = xml::parse(input.cursor())?;
    if !root.is("VTKFile") {
        return Err(root.place.expected("<VTKFile>"));
    }
    let mut trees = blocks::TREES.iter().filter(|(_, of_files)| *of_files < most);
    if let Some((tree, of_files)) =
        trees.find_map(|(name, level)| Some((root.child(name)?, *level)))
    {
        if root.child("FieldData").is_some_and(|fields| !fields.children.is_empty()) {
            builder.warn("dropped the field data of the index; that of its pieces is read");
        }
        return blocks::read(input, tree, of_files, builder);
    }
    match (root.child("Collection"), INDEXES_OF_PIECES.iter().find_map(|name| root.child(name))) {
        (None, None) => dataset::read(&root, most == Level::Series, extents, builder),
        (Some(series), _) if most >= Level::Series => read_series(input, series, builder),
        (None, Some(index)) if most >= Level::Pieces => {
            if index.all("Piece").nth(1).is_some() {
                builder.expect_parts();
            }
            if index.child("FieldData").is_some_and(|fields| !fields.children.is_empty()) {
                builder.warn("dropped the field data of the index; that of its pieces is read");
            }
            let mut pieces = index.all("Piece");
            pieces
                .try_for_each(|piece| follow(input, piece, "Source", Level::Data, extents, builder))
        }
        _ => Err(root.place.error("an index names this file, which is an index too")),
    }
}

/// Reads the file that an attribute of `element` names.
pub(super) fn follow(
    index: &Input,
    element: &Element,
    attribute: &str,
    most: Level,
    extents: &mut Vec<[i32; 6]>,
    builder: &mut Builder,
) -> Result<()> {
    let name = element.required(attribute)?;
    let input = index.open_relative(name).map_err(|error| match error.kind() {
        crate::ErrorKind::NotFound => element.place.error(format!("there is no file {name:?}")),
        _ => error,
    })?;
    let done = match input.bytes().trim_ascii_start().starts_with(b"#") {
        true => legacy::read(&input, builder),
        false => read(&input, most, extents, builder),
    };
    done.map_err(|error| error.in_file(input.path()))
}

/// Makes a checkpoint of each time. The parts of one time add up.
fn read_series(input: &Input, series: &Element, builder: &mut Builder) -> Result<()> {
    for (step, (time, parts)) in (0..).zip(series::steps(series, builder)?) {
        if parts.len() > 1 {
            builder.expect_parts();
        }
        for part in parts {
            follow(input, part, "file", Level::Blocks, &mut Vec::new(), builder)?;
        }
        builder.end_frame(step, time)?;
    }
    Ok(())
}
