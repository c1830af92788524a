//! The one table of file formats: how each is spelled, recognised, read and written.

use std::fmt;
use std::path::Path;

use super::builder::Builder;
use super::detect::Probe;
use super::input::Input;
use super::output::Output;
use super::view::View;
use super::{abaqus, cgns, exodus, h5m, mdpa, msh, obj, ply, stl, vtk, xdmf};
use crate::error::{Error, Result};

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
    /// XDMF. What is written points into the store.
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
    /// VTKHDF, with all steps in one file.
    VtkHdf,
    /// A tree of VTK files.
    Vtm,
    /// CGNS, in HDF5 or ADF.
    Cgns,
}

pub(super) type Reader = fn(&Input, &mut Builder) -> Result<()>;
pub(super) type Writer = fn(&View, &mut Output) -> Result<()>;

/// All that is known of one format.
pub(super) struct Row {
    format: Format,
    /// The name, then the other extensions.
    spellings: &'static [&'static str],
    /// Whether a file's content shows this format. No two rows claim the same file.
    pub(super) recognises: fn(&Probe) -> bool,
    pub(super) read: Option<Reader>,
    pub(super) write: Option<Writer>,
}

/// In the order of the variants.
const TABLE: &[Row] = &[
    Row {
        format: Format::Msh,
        spellings: &["msh", "gmsh", "msh2", "msh4"],
        recognises: |file| file.opens_with(&["$MeshFormat", "$Comments", "$NOD"]),
        read: Some(msh::read),
        write: Some(msh::write),
    },
    Row {
        format: Format::Vtk,
        spellings: &["vtk"],
        recognises: |file| {
            file.starts("# vtk") && file.holds("DATASET") || file.starts("# vtk DataFile")
        },
        read: Some(vtk::read_legacy),
        write: None,
    },
    Row {
        format: Format::Vtu,
        spellings: &["vtu"],
        recognises: |file| {
            file.has_tag("VTKFile")
                && [
                    "UnstructuredGrid",
                    "PolyData",
                    "ImageData",
                    "RectilinearGrid",
                    "StructuredGrid",
                ]
                .iter()
                .any(|tag| file.has_tag(tag))
        },
        read: Some(vtk::read_xml),
        write: Some(vtk::write::write_vtu),
    },
    Row {
        format: Format::Pvtu,
        spellings: &["pvtu"],
        recognises: |file| vtk::INDEXES_OF_PIECES.iter().any(|tag| file.has_tag(tag)),
        read: Some(vtk::read_xml),
        write: None,
    },
    Row {
        format: Format::Pvd,
        spellings: &["pvd"],
        recognises: |file| file.has_tag("Collection"),
        read: Some(vtk::read_xml),
        write: Some(vtk::write::write_pvd),
    },
    Row {
        format: Format::Xdmf,
        spellings: &["xdmf", "xmf", "xdmf2", "xdmf3", "xmf2", "xmf3"],
        recognises: |file| file.has_tag("Xdmf"),
        read: Some(xdmf::read),
        write: Some(xdmf::write),
    },
    Row {
        format: Format::H5m,
        spellings: &["h5m", "mhdf"],
        recognises: |file| file.has_hdf5_member("tstt"),
        read: Some(h5m::read),
        write: Some(h5m::write),
    },
    Row {
        format: Format::Mdpa,
        spellings: &["mdpa"],
        recognises: |file| file.opens_with(&["Begin"]) && !file.opens_with(&["BEGIN BULK"]),
        read: Some(mdpa::read),
        write: Some(mdpa::write),
    },
    Row {
        format: Format::Exodus,
        spellings: &["exodus", "exo", "e", "ex2", "exii", "g", "gen"],
        recognises: |file| file.is_classic_netcdf() || file.has_hdf5_member("num_dim"),
        read: Some(exodus::read),
        write: Some(exodus::write),
    },
    Row {
        format: Format::Abaqus,
        spellings: &["abaqus", "inp"],
        recognises: abaqus::recognises,
        read: Some(abaqus::read),
        write: None,
    },
    Row {
        format: Format::Stl,
        spellings: &["stl"],
        recognises: |file| file.is_binary_stl() || file.opens_with(&["solid"]),
        read: Some(stl::read),
        write: Some(stl::write),
    },
    Row {
        format: Format::Obj,
        spellings: &["obj"],
        recognises: |file| file.opens_with(&["v", "vn", "vt", "o", "g", "mtllib", "usemtl"]),
        read: Some(obj::read),
        write: None,
    },
    Row {
        format: Format::Ply,
        spellings: &["ply"],
        recognises: |file| file.opens_with(&["ply"]),
        read: Some(ply::read),
        write: None,
    },
    Row {
        format: Format::VtkHdf,
        spellings: &["vtkhdf"],
        recognises: |file| file.has_hdf5_member("VTKHDF"),
        read: Some(vtk::hdf::read),
        write: Some(vtk::hdf::write),
    },
    Row {
        format: Format::Vtm,
        spellings: &["vtm", "vtmb", "vtpc", "vtpd"],
        recognises: |file| vtk::TREES.iter().any(|tree| file.has_tag(tree.0)),
        read: Some(vtk::read_xml),
        write: None,
    },
    Row {
        format: Format::Cgns,
        spellings: &["cgns"],
        recognises: cgns::recognises,
        read: Some(cgns::read),
        write: None,
    },
];

impl Format {
    /// Every format.
    pub const ALL: &[Self] = &{
        let (mut all, mut n) = ([Self::Msh; TABLE.len()], 0);
        while n < all.len() {
            all[n] = TABLE[n].format;
            assert!(all[n] as usize == n, "the rows must be in the order of the variants");
            n += 1;
        }
        all
    };

    pub(super) fn row(self) -> &'static Row {
        &TABLE[self as usize]
    }

    /// The lower-case name, such as `"vtu"`.
    pub fn name(self) -> &'static str {
        self.row().spellings[0]
    }

    /// The format that a file name's extension stands for, in any letter case and before any `.gz`.
    pub fn from_path(path: impl AsRef<Path>) -> Option<Self> {
        extension(path.as_ref())?.parse().ok()
    }
}

/// In lower case, and before any `.gz`.
pub(super) fn extension(path: &Path) -> Option<String> {
    let name = path.file_name()?.to_string_lossy().to_lowercase();
    Some(name.strip_suffix(".gz").unwrap_or(&name).rsplit_once('.')?.1.to_owned())
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl std::str::FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let spells = |row: &&Row| row.spellings.iter().any(|s| s.eq_ignore_ascii_case(name));
        let unknown = || Error::unknown("format", name, Self::ALL.iter().map(|one| one.name()));
        TABLE.iter().find(spells).map(|row| row.format).ok_or_else(unknown)
    }
}
