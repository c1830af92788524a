//! Asking whether a name is taken, without listing the others.

use pyo3::prelude::*;

use crate::store::View;

#[pymethods]
impl View {
    fn has_tag(&self, py: Python<'_>, name: &str) -> PyResult<bool> {
        self.read(py, |mesh| mesh.tags().contains(name))
    }

    fn has_group(&self, py: Python<'_>, name: &str) -> PyResult<bool> {
        self.read(py, |mesh| Ok(mesh.sets().find_group(name)?.is_some()))
    }

    fn has_checkpoint(&self, py: Python<'_>, name: &str) -> PyResult<bool> {
        self.read(py, |mesh| mesh.checkpoints().contains(name))
    }
}
