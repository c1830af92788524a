//! Import, export and the command.

use std::ffi::OsString;
use std::path::PathBuf;

use meshstore::OpenOptions;
use meshstore::formats::{self, ExportOptions, ImportOptions, VtkCellType};
use pyo3::prelude::*;

use crate::extract::Choice;
use crate::store::Store;
use crate::work::run;

/// Gives the warnings.
#[pyfunction]
pub fn import_file(
    py: Python<'_>,
    input: PathBuf,
    store: PathBuf,
    format: Option<&str>,
    overwrite: bool,
    unpack_limit: bool,
    no_mmap: bool,
) -> PyResult<Vec<String>> {
    run(py, || {
        let options = ImportOptions::new().format(format.map(str::parse).transpose()?);
        let options =
            if no_mmap { options.open_options(&OpenOptions::new().no_mmap(true)) } else { options };
        Ok(formats::import(input, store, &options.overwrite(overwrite).unpack_limit(unpack_limit))?
            .warnings)
    })
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Export {
    format: Option<String>,
    at: Option<String>,
    group: Option<String>,
    overwrite: bool,
    compress: bool,
    binary: bool,
    old_prisms: bool,
    selection: Choice,
}

#[pymethods]
impl Store {
    /// Gives the warnings.
    fn export(&self, py: Python<'_>, output: PathBuf, choices: Export) -> PyResult<Vec<String>> {
        self.with(py, |store| {
            let options = ExportOptions::new()
                .format(choices.format.as_deref().map(str::parse).transpose()?)
                .at(choices.at.as_deref())
                .group(choices.group.as_deref())
                .overwrite(choices.overwrite)
                .select(choices.selection.selection()?)
                .compress(choices.compress)
                .binary(choices.binary)
                .old_prisms(choices.old_prisms);
            Ok(formats::export(store, output, &options)?.warnings)
        })
    }
}

/// Gives the exit status.
#[pyfunction]
pub fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> PyResult<u8> {
    run(py, || Ok(meshstore_cli::run(arguments)))
}

/// VTK's number for an element, and the place of each of VTK's nodes among ours. Without a width,
/// for the linear element.
#[pyfunction]
pub fn to_vtk(shape: &str, width: Option<usize>, old_prisms: bool) -> Option<(u8, Vec<usize>)> {
    let shape: meshstore::EntityType = shape.parse().ok()?;
    let convert =
        if old_prisms { VtkCellType::from_shape_for_old_vtk } else { VtkCellType::from_shape };
    convert(shape, width.or(shape.corner_count())?).map(|it| (it.code, it.places))
}

/// Our shape for a VTK cell, and the place of each of our nodes among VTK's.
#[pyfunction]
pub fn from_vtk(code: u8, count: usize) -> Option<(&'static str, Vec<usize>)> {
    VtkCellType::from_code(code, count).map(|it| (it.shape.name(), it.places))
}
