//! Reads VTKHDF. Each part of each step becomes a `Piece`, as those of an XML file do.

use std::cell::RefCell;
use std::rc::Rc;

use foldhash::HashMap;

use super::{CELLS, FACES, FACES_OF_CELLS, Names, ROOT};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::array::Array as Stored;
use crate::formats::builder::Builder;
use crate::formats::hdf5::{File, Owner};
use crate::formats::input::{Cursor, Input};
use crate::formats::vtk::array::{Array, Data};
use crate::formats::vtk::cells::{Cells, Faces, Types};
use crate::formats::vtk::lists::Lists;
use crate::formats::vtk::piece::{self, Geometry, Piece};
use crate::formats::vtk::{Content, POLYDATA_SECTIONS, extent_size, image_steps};

/// The groups of the cells of polygonal data, in the order of [`POLYDATA_SECTIONS`].
const SECTIONS: [&str; 4] = ["Vertices/", "Lines/", "Polygons/", "Strips/"];

/// The most entries of a table of counts or of starts, which is read whole.
const MAX_TABLE: u64 = 1 << 26;

/// A group that holds one data set.
struct Block<'a> {
    file: &'a File,
    place: Cursor<'a>,
    path: String,
    kind: String,
    times: Vec<f64>,
    tables: RefCell<HashMap<String, Option<Rc<[u64]>>>>,
}

/// One part of one step.
#[derive(Clone, Copy)]
struct At {
    step: usize,
    /// The step's first part, and this one, among those of all steps.
    first: usize,
    part: usize,
}

pub(crate) fn read(input: &Input, builder: &mut Builder) -> Result<()> {
    let file = File::open(input)?;
    if !file.has(ROOT)? {
        return Err(Error::malformed("there is no group VTKHDF, so this is no VTKHDF file"));
    }
    let kind = file.text(Owner::Group(ROOT), "Type")?.unwrap_or_default();
    let mut blocks = Vec::new();
    if matches!(&*kind, "MultiBlockDataSet" | "PartitionedDataSetCollection") {
        for name in file.members(ROOT)?.into_iter().filter(|name| name != "Assembly") {
            let path = format!("{ROOT}/{name}");
            if file.has(&path)? && file.text(Owner::Group(&path), "Type")?.is_some() {
                let index = file.integer(Owner::Group(&path), "Index")?;
                blocks.push((index, Some(name), Block::new(&file, input.cursor(), path)?));
            } else if !file.members(&path)?.is_empty() {
                builder.warn(format!("dropped {path:?}, which is no block"));
            }
        }
        blocks.sort_by_key(|block| block.0);
    } else {
        blocks.push((None, None, Block::new(&file, input.cursor(), ROOT.to_owned())?));
    }
    let times = blocks.iter().map(|block| &block.2.times).max_by_key(|times| times.len());
    let times = times.cloned().unwrap_or_default();
    for step in 0..times.len().max(1) {
        for (_, name, block) in &blocks {
            let before = builder.extent();
            name.iter().for_each(|_| builder.expect_parts());
            // There are no lines here for a piece's errors to name.
            block
                .add(step.min(block.times.len().saturating_sub(1)), builder)
                .map_err(Error::without_line)?;
            name.iter().for_each(|name| builder.group_since(&before, name));
        }
        times.get(step).map(|&time| builder.end_frame(step as u64, time)).transpose()?;
    }
    Ok(())
}

impl<'a> Block<'a> {
    fn new(file: &'a File, place: Cursor<'a>, path: String) -> Result<Self> {
        let kind = match file.text(Owner::Group(&path), "Type")? {
            Some(kind) => kind,
            // The first version did not say.
            None if file.attribute(Owner::Group(&path), "WholeExtent")?.is_some() => {
                "ImageData".into()
            }
            None => "UnstructuredGrid".into(),
        };
        let mut block =
            Self { file, place, path, kind, times: Vec::new(), tables: RefCell::default() };
        if let Some(values) = block.dataset("Steps/Values")? {
            let stated = file.integer(Owner::Group(&format!("{}/Steps", block.path)), "NSteps")?;
            let count = stated.map_or(values.rows(), |count| count.max(0) as u64);
            block.times = values.reals(0..count.min(values.rows()).min(MAX_TABLE))?;
        }
        Ok(block)
    }

    fn dataset(&self, name: &str) -> Result<Option<Stored<'static>>> {
        self.file.array(&format!("{}/{name}", self.path))
    }

    fn lacks(&self, what: &str) -> Error {
        Error::malformed(format!("{:?} has no {what}", self.path))
    }

    fn table(&self, name: &str) -> Result<Option<Rc<[u64]>>> {
        if let Some(known) = self.tables.borrow().get(name) {
            return Ok(known.clone());
        }
        let read = |array: Stored| {
            let numbers =
                (array.len() <= MAX_TABLE).then(|| array.integers(0..array.rows())).transpose()?;
            let counts =
                numbers.and_then(|all| all.into_iter().map(|n| n.try_into().ok()).collect());
            counts.ok_or_else(|| array.error("these are not counts"))
        };
        let table: Option<Rc<[u64]>> = self.dataset(name)?.map(read).transpose()?;
        self.tables.borrow_mut().insert(name.to_owned(), table.clone());
        Ok(table)
    }

    fn entry(&self, name: &str, at: usize) -> Result<Option<u64>> {
        let entry = |table: Rc<[u64]>| {
            table.get(at).copied().ok_or_else(|| self.lacks(&format!("entry {at} in {name}")))
        };
        self.table(name)?.map(entry).transpose()
    }

    /// The sum of the counts of some parts.
    fn sum(&self, name: &str, parts: std::ops::Range<usize>) -> Result<u64> {
        let table = self.table(name)?.ok_or_else(|| self.lacks(name))?;
        let counts = table
            .get(parts)
            .ok_or_else(|| self.lacks(&format!("count for each part in {name}")))?;
        Ok(counts.iter().copied().fold(0, u64::saturating_add))
    }

    /// The start and the length of a part's rows. `column` is one of so many in the table of starts.
    fn span(
        &self,
        counts: &str,
        starts: &str,
        (column, columns): (usize, usize),
        at: At,
    ) -> Result<[u64; 2]> {
        let starts = format!("Steps/{starts}");
        let rows = self.table(&starts)?.map_or(0, |table| table.len() / columns);
        // VTK gives the faces of a step that has several parts a start for each.
        let is_by_part = starts.contains("Face") && at.first > 0 && rows > self.times.len() + 1;
        let start = match rows > 0 && !is_by_part {
            true => self.entry(&starts, at.step * columns + column)?.unwrap_or(0),
            false => self.sum(counts, 0..at.first)?,
        };
        Ok([
            start.saturating_add(self.sum(counts, at.first..at.part)?),
            self.sum(counts, at.part..at.part + 1)?,
        ])
    }

    fn wrap(&self, name: &str, stored: Stored<'static>, components: usize) -> Array<'a> {
        let (name, kind, len) = (name.to_owned(), stored.encoding().kind, stored.len() as usize);
        let (content, units) = (Content::Values, None);
        Array {
            name,
            kind,
            components: components.max(1),
            len,
            content,
            units,
            place: self.place,
            data: Data::Stored(stored),
        }
    }

    fn rows(&self, name: &str, [start, count]: [u64; 2]) -> Result<Array<'a>> {
        let stored = self.dataset(name)?.ok_or_else(|| self.lacks(name))?;
        if !stored.encoding().kind.is_number() {
            return Err(stored.error("expected numbers"));
        }
        Ok(self.wrap(name, stored.within(start..start.saturating_add(count))?, stored.row_width()))
    }

    /// A part's lists, unless there are none.
    fn lists(
        &self,
        group: &str,
        names: &Names,
        column: (usize, usize),
        at: At,
    ) -> Result<Option<Lists<'a>>> {
        let [item_counts, list_counts] = names.counts.map(|name| format!("{group}{name}"));
        if self.table(&item_counts)?.is_none_or(|table| table.is_empty()) {
            return Ok(None);
        }
        let [start, count] = self.span(&list_counts, names.starts[1], column, at)?;
        if count == 0 {
            return Ok(None);
        }
        let items = self.rows(
            &format!("{group}{}", names.items),
            self.span(&item_counts, names.starts[0], column, at)?,
        )?;
        // Each part has one offset more than it has lists. For polygonal data VTK counts only the
        // step's own parts in, and other writers those of all steps, so the values must decide.
        let name = format!("{group}{}", names.ends);
        let rows = |parts: usize| [start.saturating_add(parts as u64), count.saturating_add(1)];
        let fits = |[first, length]: [u64; 2]| {
            let Ok(Some(ends)) = self.dataset(&name) else { return false };
            let is = |row: u64, value| {
                ends.within(row..row.saturating_add(1))
                    .and_then(|it| it.integers(0..1))
                    .is_ok_and(|it| it == [value])
            };
            is(first, 0) && is(first.saturating_add(length - 1), items.len as i64)
        };
        let mut choices = [rows(at.part), rows(at.part - at.first)];
        choices.rotate_left((!group.is_empty()).into());
        let chosen = choices.into_iter().find(|&rows| at.first == 0 || fits(rows));
        let ends = Box::new(self.rows(&name, chosen.unwrap_or(choices[0]))?);
        Ok(Some(Lists::Offsets { count: count as usize, items, ends, from_zero: true }))
    }

    /// The arrays of numbers in a group, each as `take` cuts it.
    fn arrays(
        &self,
        group: &str,
        builder: &mut Builder,
        take: impl Fn(&str, Stored<'static>) -> Result<Option<Array<'a>>>,
    ) -> Result<Vec<Array<'a>>> {
        let mut arrays = Vec::new();
        for name in self.file.members(&format!("{}/{group}", self.path))? {
            let path = format!("{}/{group}/{name}", self.path);
            let is_text = self.file.has(&path)? && self.file.holds_text(&path);
            let stored = if is_text { None } else { self.file.array(&path)? };
            let Some(stored) = stored.filter(|stored| stored.encoding().kind.is_number()) else {
                builder.warn(format!("dropped {name:?}, which does not hold numbers"));
                continue;
            };
            let Some(mut array) = take(&name, stored)? else {
                builder.warn(format!("{name:?} has too few values for some steps or parts"));
                continue;
            };
            let content = self.file.text(Owner::Dataset(&path), Content::ATTRIBUTE)?;
            let content = Content::NAMES.iter().find(|row| Some(row.0) == content.as_deref());
            array.content = content.map_or(Content::Values, |row| row.1);
            array.units = self.file.text(Owner::Dataset(&path), "units")?;
            arrays.push(array);
        }
        Ok(arrays)
    }

    /// A part's arrays, which lie as its `span` does unless `Steps` has starts of their own.
    fn data(
        &self,
        group: &str,
        span: [u64; 2],
        before: u64,
        step: usize,
        builder: &mut Builder,
    ) -> Result<Vec<Array<'a>>> {
        self.arrays(group, builder, |name, stored| {
            let start = match self.table(&format!("Steps/{group}Offsets/{name}"))? {
                Some(starts) => {
                    starts.get(step).map_or(u64::MAX, |start| start.saturating_add(before))
                }
                None => span[0],
            };
            let own = stored.within(start..start.saturating_add(span[1])).ok();
            Ok(own.map(|own| self.wrap(name, own, stored.row_width())))
        })
    }

    fn add(&self, step: usize, builder: &mut Builder) -> Result<()> {
        match &*self.kind {
            "UnstructuredGrid" | "PolyData" => {
                let all = self
                    .table("NumberOfPoints")?
                    .ok_or_else(|| self.lacks("NumberOfPoints"))?
                    .len();
                let count = self
                    .entry("Steps/NumberOfParts", step)?
                    .map_or(all / self.times.len().max(1), |n| n as usize);
                let first = self
                    .entry("Steps/PartOffsets", step)?
                    .map_or(step.saturating_mul(count), |n| n as usize);
                if count > 1 {
                    builder.expect_parts();
                }
                for part in first..first.saturating_add(count) {
                    self.part(At { step, first, part }, builder)?.add(builder)?;
                }
            }
            "ImageData" => self.image(step, builder)?.add(builder)?,
            other => {
                let message = format!("VTKHDF files of the type {other:?} are not read here");
                return Err(Error::new(ErrorKind::Unsupported, message));
            }
        }
        let globals = self.arrays("FieldData", builder, |name, stored| {
            if self.times.is_empty() {
                return Ok(Some(self.wrap(name, stored, 1)));
            }
            let entry = |table: &str, at: usize| {
                Ok::<_, Error>(
                    self.table(&format!("Steps/{table}/{name}"))?.map(|all| all.get(at).copied()),
                )
            };
            let start = entry("FieldDataOffsets", step)?.unwrap_or(Some(step as u64));
            let count = entry("FieldDataSizes", 2 * step + 1)?.unwrap_or(Some(1));
            let own = start
                .zip(count)
                .and_then(|(start, count)| stored.within(start..start.saturating_add(count)).ok());
            Ok(own.map(|own| self.wrap(name, own, 1)))
        })?;
        piece::add_globals(
            &Vec::from_iter(globals.into_iter().filter(|array| array.len > 0)),
            builder,
        )
    }

    fn part(&self, at: At, builder: &mut Builder) -> Result<Piece<'a>> {
        let (mut cells, mut on_cells, mut cells_before) = (Vec::new(), [0u64; 2], 0u64);
        let groups = if self.kind == "PolyData" { &SECTIONS[..] } else { &[""] };
        for (column, group) in groups.iter().enumerate() {
            let (counts, column) = (format!("{group}NumberOfCells"), (column, groups.len()));
            if self.table(&counts)?.is_none_or(|table| table.is_empty()) {
                continue;
            }
            let span = self.span(&counts, "CellOffsets", column, at)?;
            on_cells = [0, 1].map(|n| on_cells[n].saturating_add(span[n]));
            cells_before = cells_before.saturating_add(self.sum(&counts, at.first..at.part)?);
            let Some(lists) = self.lists(group, &CELLS, column, at)? else {
                if span[1] > 0 {
                    return Err(self.lacks(CELLS.counts[0]));
                }
                continue;
            };
            let (mut types, mut faces) =
                (Types::All(POLYDATA_SECTIONS[column.0].code), Faces::Missing);
            if group.is_empty() {
                types = Types::Listed(self.rows("Types", span)?);
                if let Some(corners) = self.lists("", &FACES, column, at)?
                    && let Some(of_cells) = self.lists("", &FACES_OF_CELLS, column, at)?
                {
                    faces = Faces::Shared { corners: corners.into(), of_cells };
                }
            }
            cells.push(Cells { lists, types, faces });
        }
        let on_points = self.span("NumberOfPoints", "PointOffsets", (0, 1), at)?;
        let (count, points) = (on_points[1] as usize, self.rows("Points", on_points)?);
        let points_before = self.sum("NumberOfPoints", at.first..at.part)?;
        Ok(Piece {
            place: self.place,
            geometry: Geometry::Unstructured { count, points, cells, old_hex_edges: false },
            point_data: self.data("PointData", on_points, points_before, at.step, builder)?,
            cell_data: self.data("CellData", on_cells, cells_before, at.step, builder)?,
        })
    }

    fn numbers<const N: usize>(&self, name: &str) -> Result<Option<[f64; N]>> {
        let Some(attribute) = self.file.attribute(Owner::Group(&self.path), name)? else {
            return Ok(None);
        };
        let mut values = Vec::new();
        attribute.encoding.kind.to_reals(&attribute.bytes, &mut values);
        values.try_into().map(Some).map_err(|_| self.lacks(&format!("{name} of {N} numbers")))
    }

    fn image(&self, step: usize, builder: &mut Builder) -> Result<Piece<'a>> {
        let extent: [f64; 6] =
            self.numbers("WholeExtent")?.ok_or_else(|| self.lacks("WholeExtent"))?;
        let size = extent_size(extent.map(|index| index as i32));
        let steps =
            image_steps(self.numbers("Spacing")?.unwrap_or([1.0; 3]), self.numbers("Direction")?);
        let zero: [f64; 3] = self.numbers("Origin")?.unwrap_or_default();
        let origin =
            [0, 1, 2].map(|c| zero[c] + (0..3).map(|n| extent[2 * n] * steps[n][c]).sum::<f64>());
        let mut data = |group: &str, size: [u64; 3]| {
            let count = size.into_iter().fold(1, u64::saturating_mul).max(1);
            self.arrays(group, builder, |name, stored| {
                let row = self
                    .table(&format!("Steps/{group}Offsets/{name}"))?
                    .and_then(|all| all.get(step).copied());
                let own = if self.times.is_empty() {
                    Some(stored)
                } else {
                    stored.at(row.unwrap_or(step as u64)).ok()
                };
                let own = own.filter(|own| own.len() > 0 && own.len().is_multiple_of(count));
                Ok(own.map(|own| self.wrap(name, own.clone(), (own.len() / count) as usize)))
            })
        };
        let point_data = data("PointData", size)?;
        let cell_data = data("CellData", size.map(|points| points.saturating_sub(1).max(1)))?;
        Ok(Piece {
            place: self.place,
            geometry: Geometry::Image { size, origin, steps },
            point_data,
            cell_data,
        })
    }
}
