//! The XML files that name other files: `.pvtu` for pieces and `.pvd` for time steps.
//!
//! A series may name an index of pieces, and that only files of data, so there can be no loop.

use super::xml::{self, Element};
use super::{dataset, legacy};
use crate::error::Result;
use crate::formats::builder::Builder;
use crate::formats::input::Input;

/// The elements that list the pieces of each kind of data set.
pub(crate) const INDEXES_OF_PIECES: [&str; 5] =
    ["PUnstructuredGrid", "PPolyData", "PImageData", "PRectilinearGrid", "PStructuredGrid"];

/// What a file may be, by what named it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Level {
    Data,
    Pieces,
    Series,
}

/// Reads an XML file of this level or a lower one.
pub(super) fn read(input: &Input, most: Level, builder: &mut Builder) -> Result<()> {
    let root = xml::parse(input.cursor())?;
    if !root.is("VTKFile") {
        return Err(root.place.expected("<VTKFile>"));
    }
    match (root.child("Collection"), INDEXES_OF_PIECES.iter().find_map(|name| root.child(name))) {
        (None, None) => dataset::read(&root, builder),
        (Some(series), _) if most >= Level::Series => read_series(input, series, builder),
        (None, Some(index)) if most >= Level::Pieces => {
            let mut pieces = index.all("Piece");
            pieces.try_for_each(|piece| follow(input, piece, "Source", Level::Data, builder))
        }
        _ => Err(root.place.error("an index names this file, which is an index too")),
    }
}

/// Reads the file that an attribute of `element` names.
fn follow(
    index: &Input,
    element: &Element,
    attribute: &str,
    most: Level,
    builder: &mut Builder,
) -> Result<()> {
    let name = element.required(attribute)?;
    let input = index.open_relative(name).map_err(|error| match error.kind() {
        crate::ErrorKind::NotFound => element.place.error(format!("there is no file {name:?}")),
        _ => error,
    })?;
    let done = match input.bytes().trim_ascii_start().starts_with(b"#") {
        true => legacy::read(&input, builder),
        false => read(&input, most, builder),
    };
    done.map_err(|error| error.in_file(input.path()))
}

/// Makes a checkpoint of each time. The parts of one time add up.
fn read_series(input: &Input, series: &Element, builder: &mut Builder) -> Result<()> {
    let mut parts = Vec::new();
    for part in series.all("DataSet") {
        match part.number::<f64>("timestep")?.unwrap_or(0.0) {
            time if time.is_finite() => parts.push((time, part)),
            time => return Err(part.place.error(format!("a time step cannot be {time}"))),
        }
    }
    if parts.is_empty() {
        return Err(series.lacks("<DataSet>"));
    }
    parts.sort_by(|a, b| a.0.total_cmp(&b.0));
    for (step, parts) in (0..).zip(parts.chunk_by(|a, b| a.0 == b.0)) {
        for (_, part) in parts {
            follow(input, part, "file", Level::Pieces, builder)?;
        }
        builder.end_frame(step, parts[0].0)?;
    }
    Ok(())
}
