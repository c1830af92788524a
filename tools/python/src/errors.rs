//! The library's errors as Python exceptions. `meshstore.errors` chooses the class.

use meshstore::{Error, ErrorKind};
use pyo3::prelude::*;

pub fn invalid(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::InvalidInput, message)
}

pub fn exception(py: Python<'_>, error: &Error) -> PyErr {
    let facts = (
        format!("{:?}", error.kind()),
        error.to_string(),
        error.io_error().and_then(std::io::Error::raw_os_error),
        error.path().is_some(),
    );
    let made = py.import("meshstore.errors").and_then(|errors| errors.call_method1("_make", facts));
    made.map_or_else(|failure| failure, PyErr::from_value)
}
