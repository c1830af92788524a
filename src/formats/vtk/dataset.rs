//! The XML files that hold data: `.vtu`, and its siblings `.vtp`, `.vti`, `.vtr` and `.vts`.

use super::array::{Array, Data};
use super::cells::{Cells, Faces, Types};
use super::encoding::{Codec, Encoded, Framing, Stream};
use super::lists::Lists;
use super::piece::{self, Geometry, Piece};
use super::xml::Element;
use super::{Content, POLYDATA_SECTIONS, TYPE_NAMES, extent_size, image_steps};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::builder::Builder;
use crate::formats::input::{Cursor, Endian, inflation_limit};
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

pub(super) fn read(root: &Element, builder: &mut Builder) -> Result<()> {
    let found = DATASETS.iter().find_map(|(name, topology)| Some((root.child(name)?, *topology)));
    let Some((dataset, topology)) = found else {
        let message = format!("VTK files of type {:?} are not read here", root.required("type")?);
        return Err(Error::new(ErrorKind::Unsupported, message).at_line(root.place.line_number()));
    };
    let mut file = File::new(root)?;
    for element in dataset.all("Piece") {
        if let Some(geometry) = file.geometry(dataset, element, topology)? {
            let point_data = file.arrays(element.child("PointData"), builder)?;
            let cell_data = file.arrays(element.child("CellData"), builder)?;
            Piece { place: element.place, geometry, point_data, cell_data }.add(builder)?;
        }
    }
    for fields in dataset.all("Piece").chain([dataset]).flat_map(|parent| parent.all("FieldData")) {
        let arrays = file.arrays(Some(fields), builder)?;
        arrays.iter().try_for_each(|array| piece::add_global(array, builder))?;
    }
    Ok(())
}

/// What all arrays of a file share.
struct File<'a> {
    framing: Framing,
    /// The appended data, and whether it is in base64.
    appended: Option<(&'a [u8], bool)>,
    old_hex_edges: bool,
    /// How many more bytes the arrays may declare.
    budget: usize,
}

impl<'a> File<'a> {
    fn new(root: &Element<'a>) -> Result<Self> {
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
        let budget = inflation_limit(root.place.rest().len());
        Ok(Self { framing, appended, old_hex_edges, budget })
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
                Geometry::Rectilinear { size, axes: Box::new([x?, y?, z?]) }
            }
            _ => Geometry::Curvilinear { size, points: self.nth(piece, "Points", 0)? },
        }))
    }

    fn cells(&mut self, parent: &Element<'a>, count: usize) -> Result<Cells<'a>> {
        let faces = if named(parent, "polyhedron_to_faces").is_some() {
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
        } else if named(parent, "faces").is_some() {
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
        let array = named(parent, name).map(|element| self.array(element)).transpose()?;
        array.flatten().ok_or_else(|| parent.lacks(&format!("array {name:?}")))
    }

    fn nth(&mut self, piece: &Element<'a>, parent: &str, n: usize) -> Result<Array<'a>> {
        let element = piece.child(parent).and_then(|parent| parent.children.get(n));
        let array = element.map(|element| self.array(element)).transpose()?;
        array.flatten().ok_or_else(|| piece.lacks(&format!("array of {parent}")))
    }

    fn arrays(
        &mut self,
        parent: Option<&Element<'a>>,
        builder: &mut Builder,
    ) -> Result<Vec<Array<'a>>> {
        let mut arrays = Vec::new();
        let children = parent.iter().flat_map(|parent| &parent.children);
        for element in children.filter(|child| child.is("DataArray") || child.is("Array")) {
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
        let mut array = Array {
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
                    element.texts.iter().map(|&text| (text, count_words(text))).collect();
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
            Error::limit(message).with_remedy("if that is right, save the file without compression")
        };
        self.budget = self.budget.checked_sub(encoded.len()).ok_or_else(bomb)?;
        Ok(encoded)
    }
}

fn named<'e, 'a>(parent: &'e Element<'a>, name: &str) -> Option<&'e Element<'a>> {
    let has_name = |own: &str| own.trim().eq_ignore_ascii_case(name);
    parent.children.iter().find(|child| child.attribute("Name").is_some_and(has_name))
}

fn count_words(text: Cursor) -> usize {
    let bytes = text.rest();
    let starts =
        bytes.iter().zip(bytes.iter().skip(1)).filter(|&(&a, &b)| (a <= b' ') & (b > b' '));
    starts.count() + usize::from(bytes.first().is_some_and(|&byte| byte > b' '))
}
