//! Archives: sending to them, thinning them, and copying out of them.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use meshstore::archive::{self, Archiver, Report};
use meshstore::{OpenOptions, Result, Retention};
use parking_lot::RwLock;
use pyo3::prelude::*;

use crate::errors::invalid;
use crate::work::run;

/// The store, the destination, the bounds as text, how often to be exact, the memory, and `lock_free`.
type Plan = (PathBuf, PathBuf, BTreeMap<String, String>, Option<u64>, usize, bool);
/// Raw and packed.
type Sizes = (u64, u64);
/// The fields of the Python class, in order.
type Fields = (Names, usize, Vec<(u64, String)>, Names, BTreeMap<String, Sizes>, Sizes, Names);
type Names = Vec<String>;

fn options(lock_free: bool) -> OpenOptions {
    if lock_free { OpenOptions::new().lock_free(true) } else { OpenOptions::new() }
}

fn archiver((store, dest, bounds, exact_every, memory, lock_free): Plan) -> Result<Archiver> {
    let exact = Archiver::new(store, dest).options(&options(lock_free).memory_bound(memory));
    let exact = exact_every.into_iter().fold(exact, Archiver::exact_every);
    bounds.into_iter().try_fold(exact, |all, (name, bound)| Ok(all.bound(name, bound.parse()?)))
}

fn fields(report: Report) -> Fields {
    let missed = report.missed.into_iter().map(|gap| (gap.count, gap.before)).collect();
    let sizes = report.fields.into_iter().map(|(name, it)| (name, (it.raw, it.packed))).collect();
    let total = (report.total.raw, report.total.packed);
    (
        report.sent,
        report.pending,
        missed,
        report.damage,
        sizes,
        total,
        report.unused_bounds.into_iter().collect(),
    )
}

#[pyfunction]
pub fn send_to_archive(py: Python<'_>, plan: Plan) -> PyResult<Fields> {
    let mut interruption = Ok(());
    let report = run(py, || {
        archiver(plan)?.send_with_progress(|_| {
            interruption = Python::attach(|py| py.check_signals());
            interruption.is_ok()
        })
    });
    interruption.and(report).map(fields)
}

#[pyclass(frozen, module = "meshstore._native")]
pub struct Follower(RwLock<Option<archive::Follower>>);

impl Follower {
    fn with<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&archive::Follower) -> Result<T> + Send,
    ) -> PyResult<T> {
        run(py, || work(self.0.read().as_ref().ok_or_else(|| invalid("the archiver is closed"))?))
    }
}

#[pymethods]
impl Follower {
    #[new]
    fn new(py: Python<'_>, plan: Plan) -> PyResult<Self> {
        run(py, || Ok(Self(RwLock::new(Some(archiver(plan)?.follow()?)))))
    }

    fn report(&self, py: Python<'_>) -> PyResult<Fields> {
        self.with(py, |follower| follower.report().map(fields))
    }

    fn wait(&self, py: Python<'_>, milliseconds: u64) -> PyResult<bool> {
        self.with(py, |follower| follower.wait(Duration::from_millis(milliseconds)))
    }

    fn stop(&self, py: Python<'_>) {
        py.detach(|| drop(self.0.write().take()));
    }
}

#[pyfunction]
pub fn thin_archive(
    py: Python<'_>,
    path: PathBuf,
    last: Option<usize>,
    every: Option<u64>,
) -> PyResult<Vec<String>> {
    let last = Retention::last(last.or(every.and(Some(0))).unwrap_or(usize::MAX));
    let rule = every.into_iter().fold(last, Retention::and_every);
    run(py, || Ok(archive::thin(path, &rule, &OpenOptions::new())?.deleted))
}

#[pyfunction]
pub fn copy_store(
    py: Python<'_>,
    source: PathBuf,
    new: PathBuf,
    at: Option<&str>,
    allow_lossy: bool,
    overwrite: bool,
) -> PyResult<()> {
    let options = OpenOptions::new().allow_lossy(allow_lossy).overwrite(overwrite);
    run(py, || match at {
        Some(checkpoint) => options.copy_checkpoint(source, checkpoint, new),
        None => options.copy(source, new),
    })
}
