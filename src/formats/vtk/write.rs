//! Writes `.vtu`, with raw appended data, and `.pvd`, with one such file for each checkpoint.

use std::fmt::Write;

use zerocopy::IntoBytes;

use super::appended::Appender;
use super::attributes::{Attribute, Put, Sources, filler};
use super::links::{DrawnLinks, anchor};
use super::topology::{Irregular, Typed, index_kind, put_indices};
use super::{Content, TYPE_NAMES, escape, order};
use crate::error::{Error, Result};
use crate::formats::output::{Output, Sink};
use crate::formats::view::{Holds, View};
use crate::handle::EntityType;
use crate::mesh::{Storage, ValueType};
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

/// The checkpoint that was asked for, or else all of them, in the order of their [`times`].
pub(crate) fn chosen_checkpoints(view: &View) -> Result<Vec<Checkpoint>> {
    match &view.options.checkpoint {
        Some(name) => Ok(vec![view.mesh.checkpoints().get(name)?]),
        None => {
            let all = view.mesh.checkpoints().list()?;
            let mut timed: Vec<_> = time_axis(&all).0.into_iter().zip(all).collect();
            timed.sort_by(|a, b| a.0.total_cmp(&b.0));
            Ok(timed.into_iter().map(|(_, checkpoint)| checkpoint).collect())
        }
    }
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
fn time_axis(checkpoints: &[Checkpoint]) -> (Vec<f64>, bool) {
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
    content: Content,
}

impl Declared {
    pub(super) fn is_called(&self, parent: &str, name: &str) -> bool {
        self.parent == parent && self.name == name
    }
}

/// An array that is yet to be written.
struct Planned<'a> {
    parent: &'static str,
    name: &'a str,
    kind: ValueType,
    components: usize,
    tuples: u64,
    content: Content,
    stream: Box<dyn Fn(Put) -> Result<()> + 'a>,
}

impl<'a> Planned<'a> {
    fn new(
        (parent, name): (&'static str, &'a str),
        kind: ValueType,
        tuples: u64,
        stream: impl Fn(Put) -> Result<()> + 'a,
    ) -> Self {
        let stream = Box::new(stream);
        Self { parent, name, kind, components: 1, tuples, content: Content::Values, stream }
    }

    /// An attribute, and then fillers for `extra` more tuples.
    fn of(parent: &'static str, attribute: &'a Attribute, own: u64, extra: u64) -> Self {
        let Attribute { kind, components, .. } = *attribute;
        let plain = Self::new((parent, &attribute.name), kind, own + extra, move |put| {
            attribute.stream(put)?;
            in_batches(extra * components as u64, |count| put(&attribute.filler().repeat(count)))
        });
        Self { components, content: attribute.content(extra > 0), ..plain }
    }

    /// An array of nothing but fillers.
    fn blank(like: &'a Declared, tuples: u64) -> Self {
        let Declared { parent, kind, components, .. } = *like;
        let plain = Self::new((parent, &like.name), kind, tuples, move |put| {
            in_batches(tuples * components as u64, |count| put(&filler(kind).repeat(count)))
        });
        let content = match like.content {
            Content::Ids | Content::IdsWithGaps => Content::IdsWithGaps,
            _ if kind.is_real() => Content::ValuesWithGaps,
            _ => Content::Values,
        };
        Self { components, content, ..plain }
    }

    fn bytes(&self) -> u64 {
        self.tuples * (self.components * self.kind.size()) as u64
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
    let holds =
        Holds { fields: true, groups: true, mesh_values: true, links: true, ..Holds::default() };
    view.warn_of_losses(out, holds)?;
    let blocks = view.blocks.iter().filter(|block| block.shape != EntityType::Polyhedron);
    let blocks: Vec<Typed> =
        blocks.map(|block| Typed::new(view, block, |_| true, out)).collect::<Result<_>>()?;
    let irregular = Irregular::new(view, &links, blocks.iter().map(Typed::len).sum(), out)?;
    let (mut sources, tags) = (Sources::new(view)?, view.mesh.tags().list()?);
    for (name, members) in links.collections.iter().filter(|(_, members)| !members.is_empty()) {
        sources.add_mask(format!("links:{name}"), members.clone());
    }
    let on_points = sources.attributes(view.vertices.range(), true, out)?;
    let on_cells = sources.attributes(&view.cells, true, out)?;
    let (vertices, anchors, cells) = (view.vertices.len(), links.anchors.len(), view.cells.len());
    let points = vertices + anchors;

    let mut arrays = Vec::new();
    for info in tags.iter().filter(|info| info.storage() == Storage::MeshWide) {
        let kind = info.value_type();
        if let (Some(value), true) = (view.mesh.tags().mesh_value(info.raw())?, kind.is_number()) {
            let count = (value.len() / kind.size()) as u64;
            arrays.push(Planned::new(("FieldData", info.name()), kind, count, |put| put(value)));
        }
    }
    arrays.extend(
        on_points.iter().map(|attribute| Planned::of("PointData", attribute, vertices, anchors)),
    );
    arrays.extend(on_cells.iter().map(|attribute| Planned::of("CellData", attribute, cells, 0)));
    let stream = |put: Put| {
        view.points().try_for_each(|chunk| put(chunk?.as_bytes()))?;
        links.anchors.range().iter().try_for_each(|one| put(anchor(&view.mesh, one)?.as_bytes()))
    };
    arrays.push(Planned {
        components: 3,
        ..Planned::new(("Points", "Points"), ValueType::F64, points, stream)
    });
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

    let connectivity = move |put: Put| {
        blocks.iter().try_for_each(|block| block.stream(view, kind, put))?;
        put_indices(corners.as_read(), kind, put)
    };
    let offsets = move |put: Put| {
        let mut end = 0;
        for block in blocks {
            in_batches(block.block.entities.len(), |count| {
                let next = |_| {
                    end += block.mapping.width() as u64;
                    end
                };
                put_indices(&(0..count).map(next).collect::<Vec<_>>(), kind, put)
            })?;
        }
        put_indices(ends.as_read(), kind, put)
    };
    let types = move |put: Put| {
        for Typed { block, code, .. } in blocks {
            in_batches(block.entities.len(), |count| put(&vec![*code; count]))?;
        }
        put(irregular.types.as_read())
    };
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

fn in_batches(count: u64, mut each: impl FnMut(usize) -> Result<()>) -> Result<()> {
    (0..count).step_by(1 << 16).try_for_each(|first| each((count - first).min(1 << 16) as usize))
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
            writeln!(text, " format=\"appended\" offset={:22}/>", format!("\"{offset}\""))?;
        }
        writeln!(text, "      </{parent}>")?;
    }
    write!(text, "    </Piece>\n  </UnstructuredGrid>\n  <AppendedData encoding=\"raw\">\n_")
}
