//! What `meshstore.vtk` plays a run with.

use std::path::PathBuf;

use meshstore::formats::{self, VtkArray, VtkChoice, VtkValues};
use parking_lot::Mutex;
use pyo3::prelude::*;

use crate::arrays::Array;
use crate::work::run;

#[pyclass(frozen, module = "meshstore._native")]
pub struct VtkPlayer(Mutex<formats::VtkPlayer>);

/// The parent, the name, the components, the units and the values, unless those are unchanged.
type Entry = (&'static str, String, usize, Option<String>, Option<Array>);

fn entry(VtkArray { parent, name, kind, components, units, values }: VtkArray) -> Entry {
    (
        parent,
        name,
        components,
        units,
        values.map(|values| Array::owning(values, VtkValues::bytes, kind)),
    )
}

#[pymethods]
impl VtkPlayer {
    #[new]
    fn new(py: Python<'_>, path: PathBuf, old_prisms: bool) -> PyResult<Self> {
        run(py, || Ok(Self(formats::VtkPlayer::open(&path, old_prisms)?.into())))
    }

    fn refresh(&self, py: Python<'_>) -> PyResult<bool> {
        run(py, || self.0.lock().refresh())
    }

    fn times(&self, py: Python<'_>) -> PyResult<Vec<f64>> {
        run(py, || Ok(self.0.lock().times()))
    }

    fn names(&self, py: Python<'_>) -> PyResult<[Vec<String>; 3]> {
        run(py, || self.0.lock().names())
    }

    /// The time, the arrays and the warnings.
    fn frame(
        &self,
        py: Python<'_>,
        time: f64,
        piece: (usize, usize),
        hidden: [Vec<String>; 2],
        groups: Vec<String>,
    ) -> PyResult<(Option<f64>, Vec<Entry>, Vec<String>)> {
        run(py, || {
            let (time, arrays, warnings) =
                self.0.lock().frame(time, VtkChoice { piece, hidden, groups })?;
            Ok((time, arrays.into_iter().map(entry).collect(), warnings))
        })
    }
}
