//! What a file may be that is not read, so that the error can say so and show a way on.

use std::path::Path;

use super::detect::Probe;
use super::format::extension;
use crate::error::{Error, ErrorKind, Result};

/// The way from a file to a store.
enum Way {
    /// meshio reads it, under this name.
    Meshio(&'static str),
    Convert,
    Other(&'static str),
}

use Way::{Convert, Meshio, Other};

/// What the file is, its own extensions, how its content shows it, and the way on.
type Row = (&'static str, &'static [&'static str], fn(&Probe) -> bool, Way);

const UNPACK: Way = Other("unpack it first; only gzip is undone on the way in");
const MESH_IT: Way = Other("mesh it first, with Gmsh for one");

const TABLE: &[Row] = &[
    (
        "a MED file",
        &["med", "rmed"],
        |f| f.has_hdf5_member("ENS_MAA") || f.has_hdf5_member("INFOS_GENERALES"),
        Meshio("med"),
    ),
    (
        "an AVS UCD file",
        &["avs", "ucd"],
        |f| {
            opens_with_counts(f, 5)
                || f.opens_with(&["1"]) && f.holds("\ndata") && f.holds("\nstep1")
        },
        Meshio("avsucd"),
    ),
    (
        "a GiD mesh",
        &[],
        |f| {
            f.opens_with(&["MESH", "Group"])
                && f.head().windows(8).any(|w| w.eq_ignore_ascii_case(b"ElemType"))
        },
        Convert,
    ),
    ("a GiD result file", &["res"], |f| f.opens_with(&["GiD Post"]), Convert),
    (
        "an Ansys Fluent mesh",
        &["cas"],
        |f| matches!(f.head().trim_ascii_start(), [b'(', b'0'..=b'9', ..]),
        Meshio("ansys"),
    ),
    (
        "an Ansys APDL file",
        &["cdb"],
        |f| ["/COM", "/PREP7", "/BATCH", "NBLOCK"].iter().any(|word| f.starts(word)),
        Convert,
    ),
    (
        "an LS-DYNA deck",
        &["k", "key", "dyn"],
        |f| f.starts("*KEYWORD") || f.holds("\n*KEYWORD"),
        Convert,
    ),
    ("a FLAC3D grid", &["f3grid"], |f| f.starts("* FLAC3D"), Meshio("flac3d")),
    (
        "a Nastran deck",
        &["bdf", "nas", "fem"],
        |f| f.starts("BEGIN BULK") || f.holds("\nBEGIN BULK"),
        Meshio("nastran"),
    ),
    (
        "a Medit mesh",
        &["mesh", "meshb"],
        |f| f.opens_with(&["MeshVersionFormatted"]),
        Meshio("medit"),
    ),
    ("an MFEM mesh", &[], |f| f.opens_with(&["MFEM"]), Convert),
    ("a FreeFEM mesh", &[], |f| opens_with_counts(f, 3) && f.is_named("msh"), Convert),
    ("a Netgen mesh", &["vol"], |f| f.opens_with(&["mesh3d"]), Meshio("netgen")),
    ("an OFF file", &["off"], |f| f.opens_with(&["OFF", "COFF", "NOFF"]), Meshio("off")),
    ("an SU2 mesh", &["su2"], |f| f.starts("NDIME") || f.holds("\nNDIME"), Meshio("su2")),
    (
        "a Tecplot file",
        &["tec", "plt"],
        |f| {
            ["#!TDV", "TITLE", "VARIABLES"].iter().any(|word| f.starts(word))
                && ["#!TDV", "ZONE", "Zone ", "zone "].iter().any(|word| f.holds(word))
        },
        Meshio("tecplot"),
    ),
    ("a DOLFIN XML file", &[], |f| f.has_tag("dolfin"), Meshio("dolfin-xml")),
    ("a PERMAS file", &["dato", "post"], |f| f.holds("$ENTER COMPONENT"), Meshio("permas")),
    ("a TetGen or Triangle file", &["node", "ele"], |_| false, Meshio("tetgen")),
    ("an AFLR3 UGRID file", &["ugrid"], |_| false, Meshio("ugrid")),
    ("an I-DEAS universal file", &["unv"], |f| f.opens_with(&["-1"]), Convert),
    ("a Gambit neutral file", &["neu"], |f| f.opens_with(&["CONTROL INFO"]), Convert),
    (
        "an EnSight file",
        &["case", "encas"],
        |f| f.opens_with(&["FORMAT"]) || f.starts("C Binary"),
        Convert,
    ),
    (
        "an OpenFOAM file",
        &["foam"],
        |f| f.holds("\nFoamFile"),
        Other("convert the case with foamToVTK"),
    ),
    ("a CalculiX result file", &["frd"], |f| f.opens_with(&["1C"]), Convert),
    (
        "a Gmsh post-processing view",
        &["pos"],
        |f| f.opens_with(&["View", "$PostFormat"]),
        Other("save it from Gmsh as .msh"),
    ),
    (
        "a ParaView file series",
        &["series"],
        |f| f.holds("file-series-version"),
        Other("list its files in a .pvd"),
    ),
    ("a glTF scene", &["gltf", "glb"], |f| f.starts("glTF"), Convert),
    ("a STEP model", &["step", "stp"], |f| f.starts("ISO-10303-21"), MESH_IT),
    ("a CAD model", &["geo", "brep", "iges", "igs"], |_| false, MESH_IT),
    ("a ZIP archive", &[], |f| f.head().starts_with(b"PK\x03\x04"), UNPACK),
    ("a bzip2 archive", &[], |f| f.head().starts_with(b"BZh"), UNPACK),
    ("an xz archive", &[], |f| f.head().starts_with(b"\xfd7zXZ\0"), UNPACK),
    ("a Zstandard archive", &[], |f| f.head().starts_with(b"\x28\xb5\x2f\xfd"), UNPACK),
    (
        "a Git LFS pointer",
        &[],
        |f| f.starts("version https://git-lfs"),
        Other("fetch the file itself with `git lfs pull`"),
    ),
    ("a web page", &[], |f| f.has_tag("html"), Other("download the raw file")),
];

/// Whether the first line is just so many whole numbers.
fn opens_with_counts(file: &Probe, count: usize) -> bool {
    file.first_line().is_some_and(|mut line| {
        (0..count).all(|_| line.number::<u64>("a count").is_ok()) && line.at_end()
    })
}

fn refuse(row: Option<&Row>, how: &str) -> Result<()> {
    let Some((what, _, _, way)) = row else { return Ok(()) };
    let remedy = match way {
        Meshio(name) => {
            format!("in Python, give meshio.read(path, {name:?}) to meshstore's from_meshio")
        }
        Convert => "convert it with its own tools, to .vtu or .msh for instance".to_owned(),
        Other(remedy) => (*remedy).to_owned(),
    };
    let message = format!("{how} {what}, which meshstore does not read");
    Err(Error::new(ErrorKind::Unsupported, message).with_remedy(remedy))
}

pub(super) fn refuse_by_content(file: &Probe) -> Result<()> {
    refuse(TABLE.iter().find(|row| row.2(file)), "this is")
}

pub(super) fn refuse_by_name(path: &Path) -> Result<()> {
    let extension = extension(path).unwrap_or_default();
    refuse(TABLE.iter().find(|row| row.1.contains(&&*extension)), "by its name this is")
}
