//! The legacy `.vtk` syntax, text and binary, in the old cell layout and in that of version 5.1.

use super::array::{Array, Data};
use super::cells::{Cells, Faces, Types};
use super::encoding::Encoded;
use super::lists::Lists;
use super::piece::{self, Geometry, Piece};
use super::{Content, POLYDATA_SECTIONS, ghosts, image_steps};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::builder::Builder;
use crate::formats::input::{Cursor, Endian, Input, Number, decode_name, quoted};
use crate::mesh::ValueType;

pub(super) fn read(input: &Input, builder: &mut Builder) -> Result<()> {
    let mut file = input.cursor();
    let version = read_version(&mut file)?;
    let binary = read_encoding(&mut file)?;
    let place = file;
    let mut parser = Parser { file, binary, builder, last: None, found: Found::default() };
    if let Err(error) = parser.sections() {
        // Text arrays were only counted off, so a short one has swallowed what follows it.
        if let Some(array) = &parser.last {
            array.bytes(array.len, 1, &mut |_| Ok(()))?;
        }
        return Err(error);
    }
    let Parser { mut found, file, .. } = parser;
    let geometry = found.geometry(version < (5, 1)).map_err(|e| e.at_line(file.line_number()))?;
    let [point_data, cell_data, globals] = found.arrays;
    Piece { place, geometry, point_data, cell_data }.add(builder)?;
    piece::add_globals(&globals, builder)
}

fn read_version(file: &mut Cursor) -> Result<(u32, u32)> {
    let start = *file;
    let line = file.line().map(|line| line.rest().to_ascii_lowercase()).unwrap_or_default();
    if !line.strip_prefix(b"#").is_some_and(|rest| rest.trim_ascii().starts_with(b"vtk")) {
        return Err(start.expected("\"# vtk DataFile Version\""));
    }
    let last_word = line.rsplit(|&byte| byte <= b' ').next().unwrap_or_default();
    let mut numbers = last_word.split(|&byte| byte == b'.').map(|n| u32::parse(n).unwrap_or(0));
    Ok((numbers.next().unwrap_or(0), numbers.next().unwrap_or(0)))
}

/// Passes the title, which may be blank or anything else, and says whether the data is binary.
fn read_encoding(file: &mut Cursor) -> Result<bool> {
    for titles in [1, 0] {
        let mut ahead = *file;
        (0..titles).for_each(|_| _ = ahead.line());
        if let Some(word) = ["ASCII", "BINARY"].into_iter().find(|word| ahead.eat(word)) {
            *file = ahead;
            return Ok(word == "BINARY");
        }
    }
    file.line();
    file.skip_space();
    Err(file.expected("ASCII or BINARY"))
}

/// Which arrays the ones that follow join.
#[derive(Clone, Copy, Default, PartialEq)]
enum Target {
    Points,
    Cells,
    #[default]
    Whole,
}

/// What the sections of a file have given.
#[derive(Default)]
struct Found<'a> {
    dataset: String,
    size: Option<[u64; 3]>,
    origin: [f64; 3],
    spacing: Option<[f64; 3]>,
    points: Option<Array<'a>>,
    axes: [Option<Array<'a>>; 3],
    cells: Option<Lists<'a>>,
    types: Option<Array<'a>>,
    polydata: [Option<Lists<'a>>; 4],
    target: Target,
    /// The number of points or cells that the current section declares.
    tuples: usize,
    /// By [`Target`].
    arrays: [Vec<Array<'a>>; 3],
}

impl<'a> Found<'a> {
    fn geometry(&mut self, old_hex_edges: bool) -> Result<Geometry<'a>> {
        let lacks = |what: &str| Error::malformed(format!("the file ends without {what}"));
        let size = self.size.ok_or_else(|| lacks("DIMENSIONS"));
        let points = self.points.take().ok_or_else(|| lacks("POINTS"));
        let mut cells = Vec::new();
        match (&self.dataset[..], self.cells.take(), self.types.take()) {
            ("STRUCTURED_POINTS", ..) => {
                let steps = image_steps(self.spacing.unwrap_or([1.0; 3]), None);
                return Ok(Geometry::Image { size: size?, origin: self.origin, steps });
            }
            ("STRUCTURED_GRID", ..) => {
                return Ok(Geometry::Curvilinear { size: size?, points: points? });
            }
            ("RECTILINEAR_GRID", ..) => {
                let (size, mut axes) = (size?, std::mem::take(&mut self.axes));
                let empty = axes.iter().flatten().next().map(Array::emptied);
                for (axis, _) in axes.iter_mut().zip(size).filter(|(_, points)| *points == 1) {
                    *axis = axis.take().or(empty.clone());
                }
                let [Some(x), Some(y), Some(z)] = axes else {
                    return Err(lacks("the coordinates of each axis"));
                };
                return Ok(Geometry::Rectilinear { size, axes: Box::new([x, y, z]) });
            }
            ("POLYDATA", ..) => {
                for (lists, section) in self.polydata.iter_mut().zip(POLYDATA_SECTIONS) {
                    let (types, faces) = (Types::All(section.code), Faces::Missing);
                    cells.extend(lists.take().map(|lists| Cells { lists, types, faces }));
                }
            }
            ("", ..) => return Err(lacks("a DATASET")),
            (_, Some(lists), Some(types)) => {
                cells.push(Cells { lists, types: Types::Listed(types), faces: Faces::Inline });
            }
            (_, Some(Lists::Counted { count: 1.., .. } | Lists::Offsets { count: 1.., .. }), _) => {
                return Err(lacks("CELL_TYPES"));
            }
            (_, None, Some(_)) => return Err(lacks("CELLS")),
            _ => {}
        }
        let points = points?;
        Ok(Geometry::Unstructured { count: points.len / 3, points, cells, old_hex_edges })
    }
}

struct Parser<'a, 'b> {
    file: Cursor<'a>,
    binary: bool,
    builder: &'b mut Builder,
    /// The array that was passed last.
    last: Option<Array<'a>>,
    found: Found<'a>,
}

impl<'a> Parser<'a, '_> {
    fn sections(&mut self) -> Result<()> {
        let mut seen = foldhash::HashSet::default();
        while let Some(word) = self.file.word() {
            let keyword = decode_name(word).to_ascii_uppercase();
            if self.geometry_section(&keyword)? {
                if !seen.insert(keyword.clone()) {
                    self.builder.warn(format!("of several {keyword} sections, the last is read"));
                }
            } else if !self.attribute_section(&keyword)? {
                return Err(self.file.error(format!("expected a keyword, found {}", quoted(word))));
            }
        }
        Ok(())
    }

    fn geometry_section(&mut self, keyword: &str) -> Result<bool> {
        match keyword {
            "DATASET" => {
                let kinds = [
                    "UNSTRUCTURED_GRID",
                    "POLYDATA",
                    "STRUCTURED_GRID",
                    "STRUCTURED_POINTS",
                    "RECTILINEAR_GRID",
                ];
                let Some(kind) = kinds.into_iter().find(|kind| self.file.eat(kind)) else {
                    let word = quoted(self.file.word().unwrap_or_default());
                    let error = Error::new(
                        ErrorKind::Unsupported,
                        format!("{word} data sets are not read"),
                    );
                    return Err(error.at_line(self.file.line_number()));
                };
                if !std::mem::replace(&mut self.found.dataset, kind.to_owned()).is_empty() {
                    return Err(self.file.error("a file holds only one DATASET"));
                }
            }
            "DIMENSIONS" => self.found.size = Some(self.numbers("a number of points")?),
            "EXTENT" => {
                let extent = self.numbers("a point index")?;
                self.found.size = Some(super::extent_size(extent));
            }
            "ORIGIN" => self.found.origin = self.numbers("a coordinate")?,
            "SPACING" | "ASPECT_RATIO" => self.found.spacing = Some(self.numbers("a spacing")?),
            "POINTS" => {
                let count = self.file.number("the number of points")?;
                self.found.points = Some(self.numeric(keyword, count, 3)?);
            }
            "X_COORDINATES" | "Y_COORDINATES" | "Z_COORDINATES" => {
                let count = self.file.number("the number of coordinates")?;
                let axis = usize::from(keyword.as_bytes()[0] - b'X');
                self.found.axes[axis] = Some(self.numeric(keyword, count, 1)?);
            }
            ghosts::VISIBLE => {
                let count = self.file.number("the number of points")?;
                let visible = self.numeric(keyword, count, 1)?;
                self.found.arrays[Target::Points as usize].push(visible);
            }
            "CELLS" => self.found.cells = Some(self.lists(keyword)?),
            "CELL_TYPES" => {
                let count = self.file.number("the number of cells")?;
                self.found.types = Some(self.values(keyword, Some(ValueType::I32), count, 1)?);
            }
            _ => match POLYDATA_SECTIONS.iter().position(|section| section.legacy == keyword) {
                Some(section) => self.found.polydata[section] = Some(self.lists(keyword)?),
                None => return Ok(false),
            },
        }
        Ok(true)
    }

    fn attribute_section(&mut self, keyword: &str) -> Result<bool> {
        let tuples = self.found.tuples;
        let colour = Some(if self.binary { ValueType::U8 } else { ValueType::F32 });
        let components = match keyword {
            "POINT_DATA" | "CELL_DATA" => {
                self.found.tuples = self.file.number("the number of values")?;
                self.found.target =
                    if keyword == "CELL_DATA" { Target::Cells } else { Target::Points };
                return Ok(true);
            }
            "FIELD" => return self.field().map(|()| true),
            "LOOKUP_TABLE" => {
                let name = self.name()?;
                let count = self.file.number("the number of colours")?;
                self.builder.warn(format!("dropped the lookup table {name:?}"));
                return self.values(&name, colour, count, 4).map(|_| true);
            }
            "SCALARS" | "COLOR_SCALARS" | "TEXTURE_COORDINATES" => None,
            "GLOBAL_IDS" | "PEDIGREE_IDS" | "EDGE_FLAGS" => Some(1),
            "VECTORS" | "NORMALS" => Some(3),
            "TENSORS6" => Some(6),
            "TENSORS" => Some(9),
            _ => return Ok(false),
        };
        if matches!(self.found.target, Target::Whole) {
            return Err(self
                .file
                .error(format!("{keyword} needs POINT_DATA or CELL_DATA ahead of it")));
        }
        let (name, what) = (self.name()?, "the number of components");
        let array = if keyword == "SCALARS" {
            let kind = self.file.word().unwrap_or_default();
            let given = !self.file.at_line_end() && !{ self.file }.eat("LOOKUP_TABLE");
            let components = if given { self.file.number(what)? } else { 1 };
            if self.file.eat("LOOKUP_TABLE") {
                self.name()?;
            }
            self.typed(&name, kind, tuples, components)?
        } else {
            let components = components.map_or_else(|| self.file.number(what), Ok)?;
            if keyword == "COLOR_SCALARS" {
                Some(self.values(&name, colour, tuples, components)?)
            } else {
                let kind = self.file.word().unwrap_or_default();
                self.typed(&name, kind, tuples, components)?
            }
        };
        self.found.arrays[self.found.target as usize].extend(array);
        Ok(true)
    }

    fn field(&mut self) -> Result<()> {
        self.name()?;
        for _ in 0..self.file.count("arrays", 1)? {
            if self.file.eat("NULL_ARRAY") {
                continue;
            }
            let name = self.name()?;
            let [components, tuples] = self.numbers("the size of the array")?;
            let kind = self.file.word().unwrap_or_default();
            let array = self.typed(&name, kind, tuples, components)?;
            // An array of another length than its section's belongs to no point or cell.
            let target =
                if tuples == self.found.tuples { self.found.target } else { Target::Whole };
            if target != self.found.target {
                self.builder.warn(format!(
                    "{name:?} does not fit its section, so it is a value of the whole mesh"
                ));
            }
            self.found.arrays[target as usize].extend(array);
        }
        Ok(())
    }

    fn numbers<T: Number, const N: usize>(&mut self, what: &str) -> Result<[T; N]> {
        let mut values = [T::default(); N];
        for value in &mut values {
            *value = self.file.number(what)?;
        }
        Ok(values)
    }

    /// Takes a name, in which `%` and two hex digits stand for a byte.
    fn name(&mut self) -> Result<String> {
        let mut word = self.file.word().ok_or_else(|| self.file.expected("a name"))?;
        let mut bytes = Vec::new();
        while let Some(&byte) = word.split_off_first() {
            let digit = |at: usize| char::from(*word.get(at)?).to_digit(16);
            match (byte, digit(0), digit(1)) {
                (b'%', Some(high), Some(low)) => {
                    bytes.push((high << 4 | low) as u8);
                    word = &word[2..];
                }
                _ => bytes.push(byte),
            }
        }
        Ok(decode_name(&bytes).into_owned())
    }

    fn lists(&mut self, keyword: &str) -> Result<Lists<'a>> {
        let [count, length]: [usize; 2] = self.numbers("the size of the cell list")?;
        if !self.file.eat("OFFSETS") {
            return Ok(Lists::Counted {
                count,
                items: self.values(keyword, Some(ValueType::I32), length, 1)?,
            });
        }
        let ends = self.numeric("OFFSETS", count, 1)?;
        self.file.keyword("CONNECTIVITY")?;
        let items = self.numeric("CONNECTIVITY", length, 1)?;
        Ok(Lists::Offsets {
            count: count.saturating_sub(1),
            items,
            ends: Box::new(ends),
            from_zero: true,
        })
    }

    /// Takes a type name and an array of numbers.
    fn numeric(&mut self, name: &str, tuples: usize, components: usize) -> Result<Array<'a>> {
        let (kind, place) = (self.file.word().unwrap_or_default(), self.file);
        let array = self.typed(name, kind, tuples, components)?;
        array.ok_or_else(|| place.error(format!("{name} must be numbers")))
    }

    /// Takes an array of the named type. One that holds no numbers is dropped.
    fn typed(
        &mut self,
        name: &str,
        kind: &[u8],
        tuples: usize,
        components: usize,
    ) -> Result<Option<Array<'a>>> {
        let kind = match &kind.to_ascii_lowercase()[..] {
            b"bit" => None,
            b"char" | b"signed_char" | b"vtktypeint8" => Some(ValueType::I8),
            b"unsigned_char" | b"vtktypeuint8" => Some(ValueType::U8),
            b"short" | b"vtktypeint16" => Some(ValueType::I16),
            b"unsigned_short" | b"vtktypeuint16" => Some(ValueType::U16),
            // VTK narrows its ids to 32 bits in binary files.
            b"vtkidtype" if !self.binary => Some(ValueType::I64),
            b"int" | b"vtktypeint32" | b"vtkidtype" => Some(ValueType::I32),
            b"unsigned_int" | b"vtktypeuint32" => Some(ValueType::U32),
            b"long" | b"vtktypeint64" => Some(ValueType::I64),
            b"unsigned_long" | b"vtktypeuint64" => Some(ValueType::U64),
            b"float" | b"vtktypefloat32" => Some(ValueType::F32),
            b"double" | b"vtktypefloat64" => Some(ValueType::F64),
            text @ (b"string" | b"utf8_string" | b"variant") => {
                self.builder.warn(format!("dropped the text array {name:?}"));
                self.skip_texts(
                    tuples.saturating_mul(components),
                    self.binary && text != b"variant",
                )?;
                return self.skip_metadata(components).map(|()| None);
            }
            _ => {
                return Err(self
                    .file
                    .error(format!("expected a data type, found {}", quoted(kind))));
            }
        };
        self.values(name, kind, tuples, components).map(Some)
    }

    /// Takes the values that follow a section's line. A `kind` of `None` means bits.
    fn values(
        &mut self,
        name: &str,
        kind: Option<ValueType>,
        tuples: usize,
        components: usize,
    ) -> Result<Array<'a>> {
        let (place, len) = (self.file, tuples.saturating_mul(components));
        let what = format!("values of {name:?}");
        if components == 0 || components > u32::MAX as usize {
            return Err(place.error(format!("{name:?} cannot have {components} components")));
        }
        let data = if self.binary {
            self.file.end_line()?;
            let (count, size) = kind.map_or((len.div_ceil(8), 1), |kind| (len, kind.size()));
            let bytes = self.file.take(count, size, &format!("{len} {what}"))?;
            let encoded = Encoded::plain(bytes, Endian::Big);
            if kind.is_some() { Data::Binary(encoded) } else { Data::Bits(encoded) }
        } else {
            let bounded = self.file.bounded(len as u64, &what, 2);
            let mut left = bounded.map_err(|error| error.at_line(place.line_number()))?;
            while left > 0 {
                left -= self.file.cut_words(left, 1).1;
            }
            Data::Text(vec![(place.part(place.position()..self.file.position()), len)])
        };
        let (name, kind) = (name.to_owned(), kind.unwrap_or(ValueType::U8));
        let array = Array {
            name,
            kind,
            components,
            len,
            content: Content::Values,
            units: None,
            place,
            data,
        };
        self.last = Some(array.clone());
        self.skip_metadata(components)?;
        Ok(array)
    }

    fn skip_texts(&mut self, count: usize, binary: bool) -> Result<()> {
        self.file.end_line()?;
        let bounded = self.file.bounded(count as u64, "texts", 1);
        for _ in 0..bounded.map_err(|error| error.at_line(self.file.line_number()))? {
            if binary {
                // The top two bits of a length say how wide it is.
                let width = 8 >> (self.file.rest().first().unwrap_or(&0) >> 6);
                let length = Endian::Big.unsigned(self.file.take(width, 1, "a text's length")?);
                self.file.take((length & u64::MAX >> (66 - 8 * width)) as usize, 1, "a text")?;
            } else {
                self.file.rest_of_line();
            }
        }
        Ok(())
    }

    /// Passes the names of components and the cached ranges that may follow an array.
    fn skip_metadata(&mut self, components: usize) -> Result<()> {
        if !self.file.eat("METADATA") {
            return Ok(());
        }
        if self.file.eat("COMPONENT_NAMES") {
            self.builder.warn("dropped the names of components");
            self.skip_texts(components, false)?;
        }
        if self.file.eat("INFORMATION") {
            for _ in 0..self.file.count("information keys", 1)? {
                self.file.keyword("NAME")?;
                let key = Cursor::new(self.file.rest_of_line()).word().unwrap_or_default();
                piece::warn_of_key(&decode_name(key), self.builder);
                self.file.keyword("DATA")?;
                self.file.rest_of_line();
                // A list of texts goes on, one to a line, up to the next key or a blank line.
                while !self.file.at_line_end() && !{ self.file }.eat("NAME") {
                    let mut line = { self.file }.line().unwrap_or(self.file);
                    if line.word().is_some() && !line.at_end() {
                        break;
                    }
                    self.file.rest_of_line();
                }
            }
        }
        Ok(())
    }
}
