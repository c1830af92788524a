//! The file formats, and how to tell them apart.

use std::fmt;
use std::path::Path;

use memchr::memmem;

use super::input::{Cursor, Endian, Input};
use crate::error::{Error, ErrorKind, Result};

/// A mesh file format. It parses from its [name](Self::name) or from any of its extensions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Gmsh MSH.
    Msh,
    /// Legacy VTK.
    Vtk,
    /// A VTK XML unstructured grid.
    Vtu,
    /// An index of VTU pieces.
    Pvtu,
    /// A ParaView time series.
    Pvd,
    /// XDMF that points into the store.
    Xdmf,
    /// MOAB's HDF5 layout.
    H5m,
    /// A Kratos model part.
    Mdpa,
    /// Exodus II.
    Exodus,
    /// An Abaqus input deck.
    Abaqus,
    /// STL triangles.
    Stl,
    /// Wavefront OBJ.
    Obj,
    /// Stanford PLY.
    Ply,
}

use Format::*;

impl Format {
    /// Every format.
    pub const ALL: &[Self] =
        &[Msh, Vtk, Vtu, Pvtu, Pvd, Xdmf, H5m, Mdpa, Exodus, Abaqus, Stl, Obj, Ply];

    /// The name, then the other extensions.
    fn spellings(self) -> &'static [&'static str] {
        match self {
            Msh => &["msh", "gmsh", "msh2", "msh4"],
            Vtk => &["vtk"],
            Vtu => &["vtu"],
            Pvtu => &["pvtu"],
            Pvd => &["pvd"],
            Xdmf => &["xdmf", "xmf"],
            H5m => &["h5m", "mhdf"],
            Mdpa => &["mdpa"],
            Exodus => &["exodus", "exo", "e", "ex2", "exii", "g", "gen"],
            Abaqus => &["abaqus", "inp"],
            Stl => &["stl"],
            Obj => &["obj"],
            Ply => &["ply"],
        }
    }

    /// The lower-case name, such as `"vtu"`.
    pub fn name(self) -> &'static str {
        self.spellings()[0]
    }

    /// The format that a file name's extension stands for, in any letter case and before any `.gz`.
    pub fn from_path(path: impl AsRef<Path>) -> Option<Self> {
        let name = path.as_ref().file_name()?.to_string_lossy().to_lowercase();
        name.strip_suffix(".gz").unwrap_or(&name).rsplit_once('.')?.1.parse().ok()
    }

    /// Goes by a signature first, then by the extension, and last by what the text looks like.
    pub(super) fn detect(input: &Input) -> Result<Self> {
        let bytes = input.bytes();
        let head = &bytes[..bytes.len().min(64 << 10)];
        let named = Self::from_path(input.path());
        let found = by_signature(head, bytes.len(), named).or_else(|| by_keywords(head)).or(named);
        found.ok_or_else(|| {
            Error::new(ErrorKind::Unsupported, "neither content nor name shows a known mesh format")
                .with_remedy("give the format (--format)")
        })
    }
}

fn by_signature(head: &[u8], length: usize, named: Option<Format>) -> Option<Format> {
    let holds = |text: &str| memmem::find(head, text.as_bytes()).is_some();
    let text = head.trim_ascii_start();
    let starts = |prefix: &str| {
        text.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix.as_bytes()))
    };
    let facets = head.get(80..84).map(|count| Endian::Little.unsigned(count));
    if head.starts_with(b"\x89HDF\r\n\x1a\n") {
        let marks = [("tstt\0", H5m), ("num_dim", Exodus), ("_NCProperties", Exodus)];
        marks.into_iter().find(|mark| holds(mark.0)).map(|mark| mark.1).or(named).or(Some(Exodus))
    } else if matches!(head, [b'C', b'D', b'F', 1 | 2 | 5, ..]) {
        Some(Exodus)
    } else if facets.is_some_and(|facets| 84 + 50 * facets == length as u64) && head.contains(&0) {
        Some(Stl)
    } else if starts("# vtk") && holds("DATASET") || starts("# vtk DataFile") {
        Some(Vtk)
    } else if starts("<") {
        let kinds = [("PUnstructuredGrid", Pvtu), ("<Collection", Pvd), ("<Xdmf", Xdmf)];
        let kind = kinds.into_iter().find(|kind| holds(kind.0)).map(|kind| kind.1);
        kind.or(holds("<VTKFile").then_some(Vtu))
    } else {
        None
    }
}

/// Goes by the first line that is no comment.
fn by_keywords(head: &[u8]) -> Option<Format> {
    let mut text = Cursor::new(head);
    let is_comment = |line: &Cursor| matches!(line.rest(), [b'#', ..] | [b'/', b'/', ..]);
    let mut line = std::iter::from_fn(|| text.line()).find(|line| !is_comment(line))?;
    match &line.word()?.to_ascii_lowercase()[..] {
        b"$meshformat" | b"$comments" | b"$nod" => Some(Msh),
        b"ply" => Some(Ply),
        b"solid" => Some(Stl),
        b"begin" => Some(Mdpa),
        b"v" | b"vn" | b"vt" | b"o" | b"g" | b"mtllib" | b"usemtl" => Some(Obj),
        [b'*', ..] if !head.contains(&0) => Some(Abaqus),
        _ => None,
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl std::str::FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let formats = Self::ALL.iter().copied();
        let spells =
            |format: &Self| format.spellings().iter().any(|s| s.eq_ignore_ascii_case(name));
        let unknown = || Error::unknown("format", name, formats.clone().map(Self::name));
        formats.clone().find(spells).ok_or_else(unknown)
    }
}
