//! Writes `.vtu`, with raw appended data, and `.pvd`, with one such file for each checkpoint.

use std::fmt::Write;

use super::appended::Appender;
use super::attributes::{Put, Sources};
use super::links::DrawnLinks;
use super::planned::{Planned, in_batches};
use super::topology::{Irregular, Typed, index_kind, put_indices};
use super::{Content, TYPE_NAMES, UNITS_KEY, escape, order};
use crate::error::{Error, Result};
use crate::formats::output::{Output, Sink};
use crate::formats::view::{Holds, View};
use crate::handle::EntityType;
use crate::mesh::ValueType;
use crate::storage::Checkpoint;

const BYTE_ORDER: &str = if cfg!(target_endian = "little") { "LittleEndian" } else { "BigEndian" };

pub(crate) fn write_vtu(view: &View, out: &mut Output) -> Result<()> {
    let sink = out.create()?;
    write_grid(view, &[], sink, out, &|done, total| view.progress(done, total))
}

pub(crate) fn write_pvd(view: &View, out: &mut Output) -> Result<()> {
    let mut index = out.create()?;
    writeln!(index, "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">")?;
    writeln!(index, "  <Collection>")?;
    let stem = stem(out);
    let checkpoints = chosen_checkpoints(view)?;
    // A store without checkpoints is a series of one step.
    let (count, times) = (checkpoints.len().max(1), times(&checkpoints, out));
    for number in 0..count {
        let earlier = checkpoints.get(number).map(|one| view.at(one.name())).transpose()?;
        let name = format!("{stem}_{number:04}.vtu");
        let sink = out.create_at(&out.path().with_file_name(&name))?;
        write_grid(earlier.as_ref().unwrap_or(view), &[], sink, out, &|_, _| {})?;
        view.progress(number as u64 + 1, count as u64);
        let time = times.get(number).unwrap_or(&0.0);
        writeln!(index, "    <DataSet timestep=\"{time:?}\" file=\"{}\"/>", escape(&name))?;
    }
    writeln!(index, "  </Collection>\n</VTKFile>")?;
    index.finish()
}

/// What the names of the files that go with an index start with.
pub(super) fn stem(out: &Output) -> String {
    out.path().file_stem().unwrap_or_default().to_string_lossy().replace(char::is_control, "_")
}

pub(super) fn type_name(kind: ValueType) -> Option<&'static str> {
    TYPE_NAMES.iter().find(|row| row.1 == kind).map(|row| row.0)
}

/// The checkpoint that was asked for, or else those of the selection, in the order of their [`times`].
pub(crate) fn chosen_checkpoints(view: &View) -> Result<Vec<Checkpoint>> {
    match &view.options.checkpoint {
        Some(name) => Ok(vec![view.mesh.checkpoints().get(name)?]),
        None => view.options.selection.checkpoints_of(&view.mesh).map(in_time_order),
    }
}

pub(super) fn in_time_order(checkpoints: Vec<Checkpoint>) -> Vec<Checkpoint> {
    let mut timed: Vec<_> = time_axis(&checkpoints).0.into_iter().zip(checkpoints).collect();
    timed.sort_by(|a, b| a.0.total_cmp(&b.0));
    timed.into_iter().map(|(_, checkpoint)| checkpoint).collect()
}

/// A time for each checkpoint. A viewer shows steps of one time on top of each other, so unless
/// all have distinct times, their step numbers stand in, or else their places in the list.
pub(crate) fn times(checkpoints: &[Checkpoint], out: &mut Output) -> Vec<f64> {
    let (times, are_real) = time_axis(checkpoints);
    if !are_real && checkpoints.iter().any(|one| one.time().is_some()) {
        out.warn("not every checkpoint has a time of its own, so they are numbered instead");
    }
    times
}

/// The [`times`], and whether they are the checkpoints' own.
pub(super) fn time_axis(checkpoints: &[Checkpoint]) -> (Vec<f64>, bool) {
    let distinct = |time: fn(&Checkpoint) -> Option<f64>| {
        let times: Vec<f64> = checkpoints.iter().map(time).collect::<Option<_>>()?;
        let mut sorted = times.clone();
        sorted.sort_by(f64::total_cmp);
        (sorted.is_sorted_by(|a, b| a < b) && sorted.iter().all(|t| t.is_finite())).then_some(times)
    };
    let places = || (0..checkpoints.len()).map(|place| place as f64).collect();
    match distinct(Checkpoint::time) {
        Some(times) => (times, true),
        None => (distinct(|one| Some(one.step()? as f64)).unwrap_or_else(places), false),
    }
}

/// An array over the points or the cells, as an index of pieces lists it.
pub(super) struct Declared {
    pub(super) parent: &'static str,
    pub(super) name: String,
    pub(super) kind: ValueType,
    pub(super) components: usize,
    pub(super) content: Content,
}

impl Declared {
    pub(super) fn is_called(&self, parent: &str, name: &str) -> bool {
        self.parent == parent && self.name == name
    }
}

/// What VTK's unstructured grid has a place for.
pub(super) fn holds() -> Holds<'static> {
    Holds {
        fields: true,
        groups: true,
        mesh_values: true,
        links: true,
        units: true,
        ..Holds::default()
    }
}

/// One piece, ready to be written.
struct Grid<'a> {
    view: &'a View<'a>,
    points: u64,
    version: &'static str,
    arrays: &'a [Planned<'a>],
}

/// Plans the arrays of a view, and blank ones for any of `required` that it lacks.
fn with_grid<R>(
    view: &View,
    required: &[Declared],
    out: &mut Output,
    then: impl FnOnce(Grid) -> Result<R>,
) -> Result<R> {
    let links = DrawnLinks::new(view, out)?;
    let view = &view.with_links(&links.links, &links.vertices);
    view.warn_of_losses(out, holds())?;
    let blocks = view.blocks.iter().filter(|block| block.shape != EntityType::Polyhedron);
    let blocks: Vec<Typed> =
        blocks.map(|block| Typed::new(view, block, |_| true, out)).collect::<Result<_>>()?;
    let irregular = Irregular::new(view, &links, blocks.iter().map(Typed::len).sum(), out)?;
    let (mut sources, tags) = (Sources::new(view)?, view.mesh.tags().list()?);
    sources.add_links(&links);
    let on_points = sources.attributes(view.vertices.range(), true, out)?;
    let on_cells = sources.attributes(&view.cells, true, out)?;
    let (vertices, anchors, cells) = (view.vertices.len(), links.anchors.len(), view.cells.len());
    let points = vertices + anchors;

    let mut arrays = Planned::mesh_values(view, &tags)?;
    arrays.extend(
        on_points.iter().map(|attribute| Planned::of("PointData", attribute, vertices, anchors)),
    );
    arrays.extend(on_cells.iter().map(|attribute| Planned::of("CellData", attribute, cells, 0)));
    arrays.push(Planned::points(view, &links));
    arrays.extend(cell_arrays(view, points, &blocks, &irregular));
    for like in required {
        if !arrays.iter().any(|array| like.is_called(array.parent, array.name)) {
            arrays
                .push(Planned::blank(like, if like.parent == "CellData" { cells } else { points }));
        }
    }

    // Some readers refuse versions past 1.0, which only the numbering of Lagrange hexes needs.
    let modern = blocks.iter().any(|block| block.code == order::LAGRANGE_HEX);
    then(Grid { view, points, version: if modern { "2.2" } else { "1.0" }, arrays: &arrays })
}

pub(super) fn declared_arrays(view: &View, out: &mut Output) -> Result<Vec<Declared>> {
    with_grid(view, &[], out, |grid| {
        let listed = grid.arrays.iter().filter(|it| !["FieldData", "Cells"].contains(&it.parent));
        let declare = |&Planned { parent, name, kind, components, content, .. }: &Planned| {
            Declared { parent, name: name.into(), kind, components, content }
        };
        Ok(listed.map(declare).collect())
    })
}

pub(super) fn write_grid(
    view: &View,
    required: &[Declared],
    sink: Sink,
    out: &mut Output,
    progress: &dyn Fn(u64, u64),
) -> Result<()> {
    with_grid(view, required, out, |grid| write_arrays(grid, sink, progress))
}

fn write_arrays(grid: Grid, mut sink: Sink, progress: &dyn Fn(u64, u64)) -> Result<()> {
    let Grid { view, points, version, arrays } = grid;
    let head = |offsets: &[u64]| {
        let mut text = String::new();
        let written = write_head(&mut text, view, points, version, arrays, offsets);
        written.map(|()| text).map_err(|_| Error::invalid("an array has no number type"))
    };
    let mut offsets = vec![0; arrays.len()];
    sink.put(head(&offsets)?)?;
    let (start, total, mut done) = (sink.position()?, arrays.iter().map(Planned::bytes).sum(), 0);
    for (array, offset) in arrays.iter().zip(&mut offsets) {
        *offset = sink.position()? - start;
        let mut appender = Appender::start(&mut sink, array.bytes(), view.options.compress)?;
        (array.stream)(&mut |bytes| {
            done += bytes.len() as u64;
            progress(done, total);
            appender.put(bytes)
        })?;
        appender.finish()?;
    }
    sink.put("\n  </AppendedData>\n</VTKFile>\n")?;
    sink.patch(0, head(&offsets)?.as_bytes())?;
    sink.finish()
}

/// The arrays of `<Cells>`. Polyhedra and links come last, as their handles do.
fn cell_arrays<'a>(
    view: &'a View,
    points: u64,
    blocks: &'a [Typed],
    irregular: &'a Irregular,
) -> Vec<Planned<'a>> {
    let Irregular { points: corners, ends, faces, face_ends, .. } = irregular;
    let indices = blocks.iter().map(Typed::len).sum::<u64>() + corners.len() as u64;
    let kind = index_kind(indices.max(points).max(faces.len() as u64));
    let cells = view.cells.len();

    let connectivity = move |put: Put| irregular.stream_points(view, blocks, kind, put);
    let offsets = move |put: Put| irregular.stream_ends(blocks, kind, put);
    let types = move |put: Put| irregular.stream_types(blocks, put);
    let mut arrays = vec![
        Planned::new(("Cells", "connectivity"), kind, indices, connectivity),
        Planned::new(("Cells", "offsets"), kind, cells, offsets),
        Planned::new(("Cells", "types"), ValueType::U8, cells, types),
    ];
    if faces.len() > 0 {
        let stream = move |put: Put| put_indices(faces.as_read(), kind, put);
        arrays.push(Planned::new(("Cells", "faces"), kind, faces.len() as u64, stream));
        arrays.push(Planned::new(("Cells", "faceoffsets"), kind, cells, move |put| {
            // All bits set is -1, the mark of a cell without faces.
            let none =
                |cells, put: Put| in_batches(cells, |count| put(&vec![0xff; count * kind.size()]));
            none(cells - ends.len() as u64, put)?;
            put_indices(face_ends.as_read(), kind, put)?;
            none((ends.len() - face_ends.len()) as u64, put)
        }));
    }
    arrays
}

/// The XML up to the appended data. Its length does not depend on the offsets, so it can be
/// written again once they are known.
fn write_head(
    text: &mut String,
    view: &View,
    points: u64,
    version: &str,
    arrays: &[Planned],
    offsets: &[u64],
) -> std::fmt::Result {
    let compressor =
        if view.options.compress { " compressor=\"vtkZLibDataCompressor\"" } else { "" };
    writeln!(text, "<?xml version=\"1.0\"?>")?;
    write!(text, "<VTKFile type=\"UnstructuredGrid\" version=\"{version}\" ")?;
    writeln!(
        text,
        "byte_order=\"{BYTE_ORDER}\" header_type=\"UInt64\"{compressor}>\n  <UnstructuredGrid>"
    )?;
    for parent in ["FieldData", "PointData", "CellData", "Points", "Cells"] {
        if parent == "PointData" {
            let cells = view.cells.len();
            writeln!(text, "    <Piece NumberOfPoints=\"{points}\" NumberOfCells=\"{cells}\">")?;
        }
        writeln!(text, "      <{parent}>")?;
        for (array, offset) in
            arrays.iter().zip(offsets).filter(|(array, _)| array.parent == parent)
        {
            let kind = type_name(array.kind).ok_or(std::fmt::Error)?;
            write!(text, "        <DataArray type=\"{kind}\" Name=\"{}\"", escape(array.name))?;
            if array.components > 1 {
                write!(text, " NumberOfComponents=\"{}\"", array.components)?;
            }
            if parent == "FieldData" {
                write!(text, " NumberOfTuples=\"{}\"", array.tuples)?;
            }
            if let Some((name, _)) = Content::NAMES.iter().find(|row| row.1 == array.content) {
                write!(text, " {}=\"{name}\"", Content::ATTRIBUTE)?;
            }
            write!(text, " format=\"appended\" offset={:22}", format!("\"{offset}\""))?;
            match array.units.map(escape) {
                Some(units) => writeln!(
                    text,
                    "><InformationKey name=\"{UNITS_KEY}\" location=\"vtkDataArray\">{units}</InformationKey></DataArray>"
                )?,
                None => writeln!(text, "/>")?,
            }
        }
        writeln!(text, "      </{parent}>")?;
    }
    write!(text, "    </Piece>\n  </UnstructuredGrid>\n  <AppendedData encoding=\"raw\">\n_")
}
