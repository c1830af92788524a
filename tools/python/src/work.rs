//! Running the library's work without the interpreter's lock.

use pyo3::prelude::*;

use crate::errors::exception;

/// Runs `work` while other Python threads go on, and raises its error.
pub fn run<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> meshstore::Result<T> + Send,
) -> PyResult<T> {
    py.detach(work).map_err(|error| exception(py, &error))
}
