//! Checkpoints.

use std::collections::BTreeMap;
use std::path::PathBuf;

use meshstore::{Checkpoint, Retention};
use pyo3::prelude::*;

use crate::store::View;

/// The fields of the Python class, in order.
pub type Fields = (String, Option<u64>, Option<f64>, BTreeMap<String, String>, u64);

pub fn fields(it: &Checkpoint) -> Fields {
    (it.name().into(), it.step(), it.time(), it.metadata().clone(), it.commit_id())
}

#[pymethods]
impl View {
    fn checkpoints(&self, py: Python<'_>) -> PyResult<Vec<Fields>> {
        self.read(py, |mesh| Ok(mesh.checkpoints().list()?.iter().map(fields).collect()))
    }

    fn checkpoint(&self, py: Python<'_>, name: &str) -> PyResult<Fields> {
        self.read(py, |mesh| Ok(fields(&mesh.checkpoints().get(name)?)))
    }

    fn last_checkpoint(&self, py: Python<'_>) -> PyResult<Option<Fields>> {
        self.read(py, |mesh| Ok(mesh.checkpoints().last()?.as_ref().map(fields)))
    }

    fn current_checkpoint(&self, py: Python<'_>) -> PyResult<Option<Fields>> {
        self.read(py, |mesh| Ok(mesh.checkpoints().current()?.as_ref().map(fields)))
    }

    fn checkpoint_create(
        &self,
        py: Python<'_>,
        name: &str,
        step: Option<u64>,
        time: Option<f64>,
        metadata: BTreeMap<String, String>,
    ) -> PyResult<()> {
        let checkpoint = step.into_iter().fold(Checkpoint::new(name), Checkpoint::with_step);
        let checkpoint = time.into_iter().fold(checkpoint, Checkpoint::with_time);
        let checkpoint =
            metadata.into_iter().fold(checkpoint, |it, (key, note)| it.with_metadata(key, note));
        self.edit(py, |tx| tx.checkpoints_mut().create(checkpoint))
    }

    fn checkpoint_restore(&self, py: Python<'_>, name: &str) -> PyResult<()> {
        self.edit(py, |tx| tx.checkpoints_mut().restore(name))
    }

    fn checkpoint_rewind(&self, py: Python<'_>, name: &str) -> PyResult<Vec<String>> {
        self.edit(py, |tx| tx.checkpoints_mut().rewind(name))
    }

    fn checkpoints_retain(
        &self,
        py: Python<'_>,
        last: usize,
        every: Option<u64>,
        archive: Option<PathBuf>,
    ) -> PyResult<Vec<String>> {
        let retention = every.into_iter().fold(Retention::last(last), Retention::and_every);
        let retention = archive.into_iter().fold(retention, Retention::until_archived);
        self.edit(py, |tx| tx.checkpoints_mut().retain(&retention))
    }

    fn checkpoint_delete(&self, py: Python<'_>, name: &str) -> PyResult<()> {
        self.edit(py, |tx| tx.checkpoints_mut().delete(name))
    }
}
