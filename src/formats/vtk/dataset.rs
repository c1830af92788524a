//! The XML files that hold data: `.vtu`, and its siblings `.vtp`, `.vti`, `.vtr` and `.vts`.

use super::array::{Array, Data};
use super::cells::{Cells, Faces, Types};
use super::encoding::{Codec, Encoded, Framing, Stream};
use super::lists::Lists;
use super::piece::{self, Geometry, Piece};
use super::xml::Element;
use super::{Content, POLYDATA_SECTIONS, TYPE_NAMES, UNITS_KEY, extent_size, ghosts, image_steps};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::builder::Builder;
use crate::formats::input::{Endian, decode_name};
use crate::formats::spool::too_large;
use crate::mesh::ValueType;

#[derive(Clone, Copy)]
enum Topology {
    Unstructured,
    Poly,
    Image,
    Rectilinear,
    Curvilinear,
}

const DATASETS: [(&str, Topology); 5] = [
    ("UnstructuredGrid", Topology::Unstructured),
    ("PolyData", Topology::Poly),
    ("ImageData", Topology::Image),
    ("RectilinearGrid", Topology::Rectilinear),
    ("StructuredGrid", Topology::Curvilinear),
];

/// The elements that are read, each with those within it that are. All else is warned of.
const KNOWN: [(&[&str], &[&str]); 4] = [
    (
        &["Piece"],
        &[
            "PointData",
            "CellData",
            "FieldData",
            "Points",
            "Coordinates",
            "Cells",
            "Verts",
            "Lines",
            "Polys",
            "Strips",
        ],
    ),
    (
        &["PointData", "CellData", "FieldData", "Points", "Coordinates", "Cells"],
        &["DataArray", "Array"],
    ),
    (
        &["UnstructuredGrid", "PolyData", "ImageData", "RectilinearGrid", "StructuredGrid"],
        &["Piece", "FieldData"],
    ),
    (&["DataArray", "Array"], &[]),
];

/// Reads a file of data. Time steps within it become checkpoints if it stands `alone`.
pub(super) fn read(
    root: &Element,
    alone: bool,
    extents: &mut Vec<[i32; 6]>,
    builder: &mut Builder,
) -> Result<()> {
    let found = DATASETS.iter().find_map(|(name, topology)| Some((root.child(name)?, *topology)));
    let Some((dataset, topology)) = found else {
        let message = format!("VTK files of type {:?} are not read here", root.required("type")?);
        return Err(Error::new(ErrorKind::Unsupported, message).at_line(root.place.line_number()));
    };
    for other in
        root.children.iter().filter(|it| !std::ptr::eq(*it, dataset) && !it.is("AppendedData"))
    {
        builder.warn(format!("dropped the <{}> beside the data set", other.name));
    }
    warn_of_unknown(dataset, builder);
    let times: Vec<f64> = dataset.list("TimeValues")?;
    let pieces: Vec<&Element> = dataset.all("Piece").collect();
    // Without appended data, VTK writes all pieces again for each step, and numbers every step 0.
    let by_piece = times.len() > 1
        && pieces.len().is_multiple_of(times.len())
        && pieces.iter().all(|it| has_one_step(it));
    let count = if by_piece { pieces.len() / times.len() } else { pieces.len() };
    let add = |step: Option<usize>, extents: &mut Vec<[i32; 6]>, builder: &mut Builder| {
        let first = step.filter(|_| by_piece).map_or(0, |step| step * count);
        let mut file = File::new(root, step.filter(|_| !by_piece), builder)?;
        file.add(dataset, &pieces[first..][..count], topology, extents, builder)
    };
    if times.is_empty() || !alone {
        if times.len() > 1 {
            builder.warn("of the time steps within a file that an index names, the last is read");
        }
        return add(times.len().checked_sub(1), extents, builder);
    }
    for (step, &time) in times.iter().enumerate() {
        add(Some(step), &mut Vec::new(), builder)?;
        builder.end_frame(step as u64, time)?;
    }
    Ok(())
}

/// Whether all arrays of a piece name the same single time step.
fn has_one_step(piece: &Element) -> bool {
    let arrays = piece.children.iter().flat_map(|section| &section.children);
    let mut steps = arrays.map(|array| array.attribute("TimeStep").unwrap_or_default().trim());
    steps
        .next()
        .is_some_and(|first| first.parse::<u32>().is_ok() && steps.all(|step| step == first))
}

fn warn_of_unknown(parent: &Element, builder: &mut Builder) {
    let is_any = |element: &Element, names: &[&str]| names.iter().any(|name| element.is(name));
    let Some((_, known)) = KNOWN.iter().find(|row| is_any(parent, row.0)) else { return };
    for child in &parent.children {
        match child.attribute("name").filter(|_| child.is("InformationKey")) {
            Some(UNITS_KEY) => {}
            Some(key) => piece::warn_of_key(key, builder),
            None if is_any(child, known) => warn_of_unknown(child, builder),
            None => builder.warn(format!("dropped the <{}> in <{}>", child.name, parent.name)),
        }
    }
    for single in ["Points", "Coordinates", "Cells", "Verts", "Lines", "Polys", "Strips"] {
        if parent.all(single).nth(1).is_some() {
            builder.warn(format!("dropped all but the first <{single}> of a piece"));
        }
    }
}

/// What all arrays of a file share.
struct File<'a> {
    framing: Framing,
    /// The appended data, and whether it is in base64.
    appended: Option<(&'a [u8], bool)>,
    old_hex_edges: bool,
    /// How many more bytes the arrays may declare.
    budget: usize,
    /// The time step that is read, if the file has any.
    step: Option<usize>,
}

impl<'a> File<'a> {
    fn new(root: &Element<'a>, step: Option<usize>, builder: &Builder) -> Result<Self> {
        let orders = [("LittleEndian", Endian::Little), ("BigEndian", Endian::Big)];
        let widths = [("UInt32", 4), ("UInt64", 8), ("Int32", 4), ("Int64", 8)];
        let codecs = [
            ("vtkZLibDataCompressor", Codec::Zlib),
            ("vtkLZ4DataCompressor", Codec::Lz4),
            ("vtkLZMADataCompressor", Codec::Xz),
        ];
        let framing = Framing {
            endian: root.choice("byte_order", &orders)?.unwrap_or(Endian::Little),
            header_width: root.choice("header_type", &widths)?.unwrap_or(4),
            codec: root.choice("compressor", &codecs)?,
        };
        let mut appended = None;
        if let Some(element) = root.child("AppendedData") {
            let base64 = element.choice("encoding", &[("raw", false), ("base64", true)])?;
            let text = element.texts.first().map(|text| text.rest().trim_ascii_start());
            let data = text.and_then(|text| text.strip_prefix(b"_"));
            appended = data.map(|data| (data, base64.unwrap_or(true)));
        }
        let version = root.attribute("version").unwrap_or_default().trim().split('.');
        let old_hex_edges = version.map(|part| part.parse().unwrap_or(0)).lt([2u32, 1]);
        let budget = builder.scratch().unpack_limit(root.place.rest().len());
        Ok(Self { framing, appended, old_hex_edges, budget, step })
    }

    fn add(
        &mut self,
        dataset: &Element<'a>,
        pieces: &[&Element<'a>],
        topology: Topology,
        extents: &mut Vec<[i32; 6]>,
        builder: &mut Builder,
    ) -> Result<()> {
        if pieces.len() > 1 {
            builder.expect_parts();
        }
        for element in pieces {
            let Some(geometry) = self.geometry(dataset, element, topology)? else { continue };
            let point_data = self.arrays(element, "PointData", builder)?;
            let cell_data = self.arrays(element, "CellData", builder)?;
            let mut repeated = Vec::new();
            if let Some(own) =
                element.numbers("Extent")?.filter(|_| !ghosts::are_marked(&cell_data))
            {
                repeated.extend(extents.iter().filter_map(|&other| ghosts::overlap(own, other)));
                extents.push(own);
            }
            let piece = Piece { place: element.place, geometry, point_data, cell_data };
            piece.add_without(&repeated, builder)?;
        }
        for parent in pieces.iter().chain([&dataset]) {
            piece::add_globals(&self.arrays(parent, "FieldData", builder)?, builder)?;
        }
        Ok(())
    }

    /// The arrays among these elements that hold at the step that is read. One that names its
    /// steps holds until a namesake names a later one.
    fn current<'e>(
        &self,
        all: impl Iterator<Item = &'e Element<'a>>,
    ) -> Result<Vec<&'e Element<'a>>> {
        let mut arrays = Vec::new();
        let mut latest = foldhash::HashMap::default();
        for array in all.filter(|child| child.is("DataArray") || child.is("Array")) {
            let steps: Vec<usize> = array.list("TimeStep")?;
            // The writer leaves room for steps that it may never come to.
            let blank = array.attribute("offset").is_some_and(|offset| offset.trim().is_empty());
            match steps.iter().filter(|&&step| self.step.is_none_or(|now| step <= now)).max() {
                _ if steps.is_empty() => arrays.push((array, None)),
                Some(&since) if !blank => {
                    let known = latest.entry(array.attribute("Name")).or_insert(since);
                    *known = since.max(*known);
                    arrays.push((array, Some(since)));
                }
                _ => {}
            }
        }
        arrays
            .retain(|(array, since)| since.is_none_or(|it| it == latest[&array.attribute("Name")]));
        Ok(arrays.into_iter().map(|(array, _)| array).collect())
    }

    /// `None` for a piece without points, which need not have any array.
    fn geometry(
        &mut self,
        dataset: &Element<'a>,
        piece: &Element<'a>,
        topology: Topology,
    ) -> Result<Option<Geometry<'a>>> {
        let count = |name: &str| Ok::<usize, Error>(piece.number(name)?.unwrap_or(0));
        let mut cells = Vec::new();
        match topology {
            Topology::Unstructured => {
                let lacking = || piece.lacks("NumberOfCells");
                if let count @ 1.. = piece.number("NumberOfCells")?.ok_or_else(lacking)? {
                    cells.push(self.cells(
                        piece.child("Cells").ok_or_else(|| piece.lacks("<Cells>"))?,
                        count,
                    )?);
                }
            }
            Topology::Poly => {
                for section in POLYDATA_SECTIONS {
                    if let count @ 1.. = count(&format!("NumberOf{}", section.xml))? {
                        let parent =
                            piece.child(section.xml).ok_or_else(|| piece.lacks(section.xml))?;
                        let lists = self.lists(parent, ["connectivity", "offsets"], Some(count))?;
                        cells.push(Cells {
                            lists,
                            types: Types::All(section.code),
                            faces: Faces::Missing,
                        });
                    }
                }
            }
            _ => return self.structured(dataset, piece, topology),
        }
        let count = piece.number("NumberOfPoints")?.ok_or_else(|| piece.lacks("NumberOfPoints"))?;
        if count == 0 && cells.is_empty() {
            return Ok(None);
        }
        let (points, old_hex_edges) = (self.nth(piece, "Points", 0)?, self.old_hex_edges);
        Ok(Some(Geometry::Unstructured { count, points, cells, old_hex_edges }))
    }

    fn structured(
        &mut self,
        dataset: &Element<'a>,
        piece: &Element<'a>,
        topology: Topology,
    ) -> Result<Option<Geometry<'a>>> {
        let extent = piece.numbers("Extent")?.ok_or_else(|| piece.lacks("Extent"))?;
        let size = extent_size(extent);
        Ok(Some(match topology {
            _ if size.contains(&0) => return Ok(None),
            Topology::Image => {
                let spacing = dataset.numbers("Spacing")?.unwrap_or([1.0; 3]);
                let steps = image_steps(spacing, dataset.numbers("Direction")?);
                let mut origin = dataset.numbers("Origin")?.unwrap_or([0.0; 3]);
                for (step, first) in steps.iter().zip(extent.iter().step_by(2)) {
                    origin = [0, 1, 2].map(|axis| origin[axis] + step[axis] * f64::from(*first));
                }
                Geometry::Image { size, origin, steps }
            }
            Topology::Rectilinear => {
                let [x, y, z] = [0, 1, 2].map(|axis| self.nth(piece, "Coordinates", axis));
                let x = x?;
                let [y, z] = [(y, size[1]), (z, size[2])].map(|(axis, points)| match axis {
                    Err(_) if points == 1 => Ok(x.emptied()),
                    axis => axis,
                });
                Geometry::Rectilinear { size, axes: Box::new([x, y?, z?]) }
            }
            _ => Geometry::Curvilinear { size, points: self.nth(piece, "Points", 0)? },
        }))
    }

    fn cells(&mut self, parent: &Element<'a>, count: usize) -> Result<Cells<'a>> {
        let faces = if parent.children.iter().any(|it| has_name(it, "polyhedron_to_faces")) {
            Faces::Shared {
                corners: Box::new(self.lists(
                    parent,
                    ["face_connectivity", "face_offsets"],
                    None,
                )?),
                of_cells: self.lists(
                    parent,
                    ["polyhedron_to_faces", "polyhedron_offsets"],
                    Some(count),
                )?,
            }
        } else if parent.children.iter().any(|it| has_name(it, "faces")) {
            Faces::Streams(self.lists(parent, ["faces", "faceoffsets"], Some(count))?)
        } else {
            Faces::Missing
        };
        let lists = self.lists(parent, ["connectivity", "offsets"], Some(count))?;
        Ok(Cells { lists, types: Types::Listed(self.named(parent, "types")?), faces })
    }

    fn lists(
        &mut self,
        parent: &Element<'a>,
        names: [&str; 2],
        count: Option<usize>,
    ) -> Result<Lists<'a>> {
        let (items, ends) = (self.named(parent, names[0])?, self.named(parent, names[1])?);
        let count = count.unwrap_or(ends.len);
        Ok(Lists::Offsets { count, items, ends: Box::new(ends), from_zero: false })
    }

    fn named(&mut self, parent: &Element<'a>, name: &str) -> Result<Array<'a>> {
        let found = self.current(parent.children.iter().filter(|it| has_name(it, name)))?;
        let array = found.first().map(|element| self.array(element)).transpose()?;
        array.flatten().ok_or_else(|| parent.lacks(&format!("array {name:?}")))
    }

    fn nth(&mut self, piece: &Element<'a>, parent: &str, n: usize) -> Result<Array<'a>> {
        let found = self.current(piece.child(parent).into_iter().flat_map(|it| &it.children))?;
        let array = found.get(n).map(|element| self.array(element)).transpose()?;
        array.flatten().ok_or_else(|| piece.lacks(&format!("array of {parent}")))
    }

    fn arrays(
        &mut self,
        parent: &Element<'a>,
        section: &str,
        builder: &mut Builder,
    ) -> Result<Vec<Array<'a>>> {
        let mut arrays = Vec::new();
        for element in self.current(parent.all(section).flat_map(|section| &section.children))? {
            if element.attribute("ComponentName0").is_some() {
                builder.warn("dropped the names of components");
            }
            let name = element.attribute("Name").unwrap_or_default();
            match self.array(element)? {
                Some(array) => arrays.push(array),
                None => builder.warn(format!("dropped the text array {name:?}")),
            }
        }
        Ok(arrays)
    }

    /// `None` for an array of texts.
    fn array(&mut self, element: &Element<'a>) -> Result<Option<Array<'a>>> {
        let type_name = element.required("type")?.trim().to_ascii_lowercase();
        let kind = match &type_name[..] {
            "string" | "variant" => return Ok(None),
            "bit" => ValueType::U8,
            _ => element.choice("type", &TYPE_NAMES)?.ok_or_else(|| element.lacks("type"))?,
        };
        let components = element.number::<u32>("NumberOfComponents")?.unwrap_or(1).max(1) as usize;
        let key =
            element.all("InformationKey").find(|key| key.attribute("name") == Some(UNITS_KEY));
        let units = key.and_then(|key| key.texts.first()).map(|text| decode_name(text.rest()));
        let mut array = Array {
            units: units.map(|text| {
                quick_xml::escape::unescape(&text).map_or(text.to_string(), Into::into)
            }),
            name: element.attribute("Name").unwrap_or_default().to_owned(),
            kind,
            components,
            len: 0,
            content: element
                .choice(Content::ATTRIBUTE, &Content::NAMES)?
                .unwrap_or(Content::Values),
            place: element.place,
            data: Data::Text(Vec::new()),
        };
        match self.stream(element)? {
            None => {
                let stretches: Vec<_> =
                    element.texts.iter().map(|&text| (text, text.count_words())).collect();
                array.len = stretches.iter().map(|stretch| stretch.1).sum();
                array.data = Data::Text(stretches);
            }
            Some(stream) => {
                let encoded = self.admit(stream).map_err(|error| array.blame(error))?;
                (array.len, array.data) = match &type_name[..] {
                    "bit" => (encoded.len() * 8, Data::Bits(encoded)),
                    _ => (encoded.len() / kind.size(), Data::Binary(encoded)),
                };
            }
        }
        if let (Data::Bits(_), Some(tuples)) =
            (&array.data, element.number::<usize>("NumberOfTuples")?)
        {
            array.len = array.len.min(tuples.saturating_mul(components));
        }
        Ok(Some(array))
    }

    /// The binary data of an array, or `None` if it is text or holds nothing.
    fn stream(&self, element: &Element<'a>) -> Result<Option<Stream<'a>>> {
        let formats = [("ascii", None), ("binary", Some(false)), ("appended", Some(true))];
        let offset = element.number::<usize>("offset")?;
        match element.choice("format", &formats)?.unwrap_or(offset.map(|_| true)) {
            None => Ok(None),
            Some(false) => Ok(element.texts.first().map(|text| Stream::new(text.rest(), true))),
            Some(true) => {
                let offset = offset.ok_or_else(|| element.lacks("offset"))?;
                let data = self
                    .appended
                    .and_then(|(data, base64)| Some(Stream::new(data.get(offset..)?, base64)));
                let missing = || format!("the appended data is missing or cut off before {offset}");
                data.map(Some).ok_or_else(|| element.place.error(missing()))
            }
        }
    }

    fn admit(&mut self, stream: Stream<'a>) -> Result<Encoded<'a>> {
        let encoded = Encoded::framed(stream, self.framing)?;
        let bomb = || {
            let message =
                format!("it unpacks to {} bytes, too much for a file of this size", encoded.len());
            too_large(message)
        };
        self.budget = self.budget.checked_sub(encoded.len()).ok_or_else(bomb)?;
        Ok(encoded)
    }
}

fn has_name(array: &Element, name: &str) -> bool {
    array.attribute("Name").is_some_and(|own| own.trim().eq_ignore_ascii_case(name))
}
