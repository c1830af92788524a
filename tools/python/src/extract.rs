//! Extraction, and the choice of fields and checkpoints.

use std::path::PathBuf;

use meshstore::{ExtractOptions, OpenOptions, Result, Selection};
use pyo3::prelude::*;

use crate::store::Store;

/// The names of fields, and a slice of the checkpoints as a text.
#[derive(FromPyObject)]
pub struct Choice(Option<Vec<String>>, Option<String>);

impl Choice {
    pub fn selection(&self) -> Result<Selection> {
        let sliced = Selection::new().checkpoints(self.1.as_deref().map(str::parse).transpose()?);
        Ok(self.0.iter().fold(sliced, Selection::fields))
    }
}

#[pymethods]
impl Store {
    fn extract(
        &self,
        py: Python<'_>,
        new: PathBuf,
        group: Option<&str>,
        corners: Option<[[f64; 3]; 2]>,
        choice: Choice,
        allowed: (bool, bool),
    ) -> PyResult<()> {
        self.with(py, |store| {
            let options = ExtractOptions::new().group(group).within(corners);
            let (overwrite, lossy) = allowed;
            let options =
                options.open_options(&OpenOptions::new().overwrite(overwrite).allow_lossy(lossy));
            meshstore::extract(store, new, &options.select(choice.selection()?))
        })
    }
}
