//! Import and export of mesh files.
//!
//! There is one module per format. Every reader fills the same builder and every writer reads the
//! same view, so a format's module knows its format and nothing of the store.

mod abaqus;
mod array;
mod builder;
mod cgns;
mod detect;
mod exodus;
mod export;
mod format;
mod h5m;
mod hdf5;
mod import;
mod input;
mod mdpa;
mod msh;
mod netcdf;
mod numeric;
mod obj;
mod output;
mod ply;
mod report;
mod sides;
mod spool;
mod stl;
mod unread;
mod view;
mod vtk;
mod xdmf;

pub use export::{ExportOptions, export, export_partition};
pub use format::Format;
pub use import::{ImportOptions, import};
pub use report::{Progress, Report};
#[cfg(feature = "unstable-bindings")]
pub use vtk::{VtkArray, VtkCellType, VtkChoice, VtkPlayer, VtkValues};

/// The attribute of a field that formats have a place for.
const UNITS: &str = "units";
