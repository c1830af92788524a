//! Stanford PLY, text and binary. Properties other than position and corners become tags.

mod header;

use header::{Property, Table};

use super::builder::{Builder, Listing, Namesakes, Role, TagId, TagSpec};
use super::input::{Cursor, Endian, Input};
use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle, Run};
use crate::mesh::{Storage, ValueType};

/// Rows are gathered into columns until these hold about this much.
const BATCH_BYTES: usize = 1 << 20;

pub(super) fn read(input: &Input, builder: &mut Builder) -> Result<()> {
    let mut file = input.cursor();
    let header::Header { endian, mut tables, note } = header::read(&mut file)?;
    note.iter().for_each(|line| builder.warn_at(line, "dropped the notes in the header"));
    let vertices = tables.iter().filter(|table| table.name == "vertex");
    let vertices = vertices.map(|table| table.count).fold(0, u64::saturating_add);
    let mut body = Body {
        file,
        endian,
        vertices,
        integers: Vec::new(),
        nowhere: Vec::new(),
        has_cells: false,
    };
    for table in &mut tables {
        let meaning = Meaning::of(table)?;
        if let (Meaning::Vertex(axes), None) = (&meaning, endian) {
            // The text may well hold more digits than the declared type.
            axes.iter().for_each(|&axis| table.properties[axis].kind = ValueType::F64);
        }
        body.read_table(table, &meaning, builder)?;
    }
    if !body.file.at_end() {
        let message = "the file goes on after the rows that its header declares";
        match endian {
            None => builder.warn_at(&body.file, format!("{message}; the rest was dropped")),
            Some(_) => builder.warn(format!("{message}; the rest was dropped")),
        }
    }
    Ok(())
}

/// What the rows of a table are, with the places of the properties that define them.
enum Meaning {
    Vertex(Vec<usize>),
    Edge([usize; 2]),
    Face([usize; 1]),
    Strips([usize; 1]),
    Other,
}

impl Meaning {
    fn of(table: &Table) -> Result<Self> {
        let scalar = |name| table.find(&[name], false);
        let corners = table.find(&["vertex_indices", "vertex_index"], true);
        let lacks = |what| table.place.error(format!("element {:?} has no {what}", table.name));
        Ok(match (&table.name[..], scalar("vertex1"), scalar("vertex2")) {
            _ if table.count == 0 => Self::Other,
            ("vertex", ..) => match ["x", "y", "z"].map(scalar) {
                [Some(x), Some(y), z] => Self::Vertex([x, y].into_iter().chain(z).collect()),
                _ => return Err(lacks("x and y")),
            },
            ("edge", Some(from), Some(to)) => Self::Edge([from, to]),
            ("face", ..) => Self::Face([corners.ok_or_else(|| lacks("vertex_indices"))?]),
            ("tristrips", ..) => Self::Strips([corners.ok_or_else(|| lacks("vertex_indices"))?]),
            _ => Self::Other,
        })
    }

    /// Whether the property at this place is kept as a tag.
    fn tags(&self, place: usize) -> bool {
        match self {
            Self::Vertex(axes) => !axes.contains(&place),
            Self::Edge(ends) => !ends.contains(&place),
            Self::Face(list) | Self::Strips(list) => !list.contains(&place),
            Self::Other => false,
        }
    }
}

/// One property's values in the current batch of rows.
struct Column<'a> {
    property: &'a Property,
    what: String,
    tag: Option<TagId>,
    /// In native byte order.
    bytes: Vec<u8>,
    /// Where each row starts in `bytes`, and where the last one ends.
    bounds: Vec<usize>,
}

impl Column<'_> {
    fn row(&self, row: usize) -> &[u8] {
        &self.bytes[self.bounds[row]..self.bounds[row + 1]]
    }

    fn last_row(&self) -> &[u8] {
        self.row(self.bounds.len() - 2)
    }

    /// Gives the batch's values to the entities that its rows became, and starts the next batch.
    fn flush(&mut self, rows: &mut Listing, builder: &mut Builder) -> Result<()> {
        if let Some(tag) = self.tag {
            rows.visit(0..rows.len(), |first, run| {
                let first = first as usize;
                if self.property.length.is_none() {
                    let range = self.bounds[first]..self.bounds[first + run.len() as usize];
                    return builder.put(tag, run, &self.bytes[range]);
                }
                let mut entities = run.iter().zip(first..);
                entities.try_for_each(|(entity, row)| builder.put(tag, entity, self.row(row)))
            })?;
        }
        self.bytes.clear();
        self.bounds.truncate(1);
        Ok(())
    }
}

struct Body<'a> {
    file: Cursor<'a>,
    endian: Option<Endian>,
    vertices: u64,
    integers: Vec<i64>,
    /// The vertices that were dropped as they have no position, in ascending order.
    nowhere: Vec<u32>,
    /// Whether any row has named vertices, which can then no longer be dropped.
    has_cells: bool,
}

impl Body<'_> {
    fn read_table(
        &mut self,
        table: &Table,
        meaning: &Meaning,
        builder: &mut Builder,
    ) -> Result<()> {
        if table.count == 0 || table.properties.is_empty() {
            return Ok(());
        }
        let rows = format!("{:?} rows", table.name);
        let count = self.file.bounded(table.count, &rows, table.properties.len());
        let count = count.map_err(|error| error.at_line(table.place.line_number()))?;
        if matches!(meaning, Meaning::Other) {
            builder.warn(format!("dropped {count} {rows}"));
        }
        let (mut columns, mut names) = (Vec::new(), Namesakes::default());
        for (place, property) in table.properties.iter().enumerate() {
            let (width, storage) = match property.length {
                None => (Some(1), Storage::Dense),
                Some(_) => (None, Storage::Sparse),
            };
            let spec = TagSpec::new(&property.name, property.kind, width, storage);
            let tag = meaning
                .tags(place)
                .then(|| builder.nth_tag(spec, names.before(&property.name)))
                .transpose()?;
            let what = format!("a value of {:?}", property.name);
            columns.push(Column { property, what, tag, bytes: Vec::new(), bounds: vec![0] });
        }

        let (mut listing, mut batch_start) = (Listing::new(builder), self.file.position());
        for left in (0..count).rev() {
            columns.iter_mut().try_for_each(|column| self.read_property(column))?;
            let added =
                self.add_row((count - left) as i64, meaning, &columns, &mut listing, builder);
            added.map_err(|error| self.placed(error))?;
            let position = self.file.position();
            if left == 0 || position - batch_start > BATCH_BYTES {
                columns.iter_mut().try_for_each(|column| column.flush(&mut listing, builder))?;
                (listing, batch_start) = (Listing::new(builder), position);
                builder.progress(position, position + self.file.rest().len());
            }
        }
        Ok(())
    }

    fn placed(&self, error: Error) -> Error {
        match self.endian {
            None => error.at_line(self.file.line_number()),
            Some(_) => error.at_offset(self.file.position() as u64),
        }
    }

    fn read_property(&mut self, column: &mut Column) -> Result<()> {
        let mut count = 1;
        if let Some(kind) = column.property.length {
            let start = column.bytes.len();
            self.read_values(kind, 1, "the length of a list", &mut column.bytes)?;
            self.integers.clear();
            kind.to_integers(&column.bytes[start..], &mut self.integers);
            column.bytes.truncate(start);
            let length = self.integers.first().and_then(|&length| length.try_into().ok());
            count = length.ok_or_else(|| self.placed(Error::malformed("a list has no length")))?;
        }
        self.read_values(column.property.kind, count, &column.what, &mut column.bytes)?;
        column.bounds.push(column.bytes.len());
        Ok(())
    }

    fn read_values(
        &mut self,
        kind: ValueType,
        n: usize,
        what: &str,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let Some(endian) = self.endian else {
            return (0..n).try_for_each(|_| kind.parse(&mut self.file, what, out));
        };
        let start = out.len();
        out.extend_from_slice(self.file.take(n, kind.size(), what)?);
        kind.make_native(&mut out[start..], endian);
        Ok(())
    }

    /// Makes entities of the last row in `columns`. A face has the row's `number` as its id.
    fn add_row(
        &mut self,
        number: i64,
        meaning: &Meaning,
        columns: &[Column],
        listing: &mut Listing,
        builder: &mut Builder,
    ) -> Result<()> {
        let places = match meaning {
            Meaning::Other => return Ok(()),
            Meaning::Vertex(axes) => {
                let mut point = Vec::with_capacity(3);
                for column in axes.iter().map(|&axis| &columns[axis]) {
                    column.property.kind.to_reals(column.last_row(), &mut point);
                }
                point.resize(3, 0.0);
                // Depth cameras keep a row for each pixel that saw nothing.
                if !point.iter().all(|value| value.is_finite()) && !self.has_cells {
                    let message = "dropped the vertices whose position is not finite";
                    match self.endian {
                        None => builder.warn_at(&self.file, message),
                        Some(_) => builder.warn(message),
                    }
                    self.nowhere.push((builder.vertex_count() + self.nowhere.len() as u64) as u32);
                    return listing.skip(1);
                }
                let vertex = builder.add_vertex([point[0], point[1], point[2]])?;
                return listing.push(Handle::vertex(vertex.into()));
            }
            Meaning::Edge(ends) => &ends[..],
            Meaning::Face(list) | Meaning::Strips(list) => &list[..],
        };
        self.integers.clear();
        self.has_cells = true;
        for column in places.iter().map(|&place| &columns[place]) {
            column.property.kind.to_integers(column.last_row(), &mut self.integers);
        }
        match meaning {
            Meaning::Strips(_) => {
                let mut triangles = Vec::new();
                for strip in self.integers.split(|&index| index == -1) {
                    triangles.extend(super::vtk::strip_triangles(&self.nodes(strip)?).flatten());
                }
                let run: Run = builder.add_elements(EntityType::Tri, 3, &triangles)?;
                listing.push_split(run)
            }
            _ => match &self.nodes(&self.integers)?[..] {
                [] | [_] => {
                    builder.warn("dropped the faces of fewer than two corners");
                    listing.skip(1)
                }
                ends @ [_, _] => listing.push(builder.add_element(EntityType::Edge, ends)?),
                corners => {
                    let face = builder.add_face(Role::Cell, corners)?;
                    builder.set_ids_from(face, number)?;
                    listing.push(face)
                }
            },
        }
    }

    fn nodes(&self, indices: &[i64]) -> Result<Vec<u32>> {
        let node = |&index: &i64| {
            let node = u32::try_from(index).ok().filter(|&node| u64::from(node) < self.vertices);
            let count = self.vertices;
            let missing = || format!("there is no vertex {index}: the file has {count}");
            let node = node.ok_or_else(|| Error::malformed(missing()))?;
            match self.nowhere.binary_search(&node) {
                Ok(_) => {
                    Err(Error::malformed(format!("a coordinate of vertex {index} is not finite")))
                }
                Err(before) => Ok(node - before as u32),
            }
        };
        indices.iter().map(node).collect()
    }
}
