//! Stores, and the views that are taken from them. Other modules add the methods of [`View`].
//!
//! The locks here are taken only while the interpreter's is released, so neither waits for the other.

use std::borrow::Cow;
use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use meshstore::{
    Error, ErrorKind, Mesh, OpenOptions, PendingCommit, Result, Snapshot, Transaction, Value,
};
use parking_lot::{Mutex, RwLock};
use pyo3::prelude::*;

use crate::arrays::Array;
use crate::errors::invalid;
use crate::work::run;

#[pyclass(frozen, module = "meshstore._native")]
pub struct Store {
    store: RwLock<Option<meshstore::Store>>,
    #[pyo3(get)]
    path: OsString,
}

impl Store {
    pub fn with<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&meshstore::Store) -> Result<T> + Send,
    ) -> PyResult<T> {
        run(py, || work(self.store.read().as_ref().ok_or_else(|| invalid("the store is closed"))?))
    }
}

#[pymethods]
impl Store {
    /// `mode` is `r`, `r+`, `w` or `x`, as for h5py.
    #[new]
    #[pyo3(signature = (path, mode, lock_free, no_mmap = false))]
    fn new(
        py: Python<'_>,
        path: PathBuf,
        mode: &str,
        lock_free: bool,
        no_mmap: bool,
    ) -> PyResult<Self> {
        run(py, || {
            let options = OpenOptions::new().write(mode != "r").overwrite(mode == "w");
            let options = if lock_free { options.lock_free(true) } else { options };
            let options = if no_mmap { options.no_mmap(true) } else { options };
            let store =
                if mode.starts_with('r') { options.open(path) } else { options.create(path) }?;
            Ok(Self { path: store.path().into(), store: RwLock::new(Some(store)) })
        })
    }

    fn snapshot(&self, py: Python<'_>, checkpoint: Option<&str>) -> PyResult<View> {
        self.with(py, |store| match checkpoint {
            Some(name) => store.snapshot_at(name).map(View::from),
            None => store.snapshot().map(View::from),
        })
    }

    fn transaction(&self, py: Python<'_>) -> PyResult<View> {
        self.with(py, |store| store.transaction().map(View::from))
    }

    fn close(&self, py: Python<'_>) -> PyResult<()> {
        run(py, || self.store.write().take().map_or(Ok(()), meshstore::Store::close))
    }
}

enum State {
    Snapshot(Snapshot),
    /// Empty once it has ended.
    Transaction(Mutex<Option<Transaction>>),
}

/// A snapshot or a transaction.
#[pyclass(frozen, module = "meshstore._native")]
pub struct View(State);

impl From<Snapshot> for View {
    fn from(snapshot: Snapshot) -> Self {
        Self(State::Snapshot(snapshot))
    }
}

impl From<Transaction> for View {
    fn from(transaction: Transaction) -> Self {
        Self(State::Transaction(Mutex::new(Some(transaction))))
    }
}

/// Makes a store that takes its name only once `fill` has returned from its one transaction.
#[pyfunction]
pub fn build(py: Python<'_>, path: PathBuf, overwrite: bool, fill: Py<PyAny>) -> PyResult<()> {
    let mut raised = None;
    let built = run(py, || {
        OpenOptions::new().overwrite(overwrite).build(path, |store| {
            let view = View::from(store.transaction()?);
            raised = Python::attach(|py| fill.call1(py, (view,)).err());
            if raised.is_some() { Err(invalid("filling the store failed")) } else { Ok(()) }
        })
    });
    raised.map_or(built, Err)
}

pub fn ended() -> Error {
    invalid("the transaction has ended")
}

impl View {
    pub fn slot(&self) -> Result<&Mutex<Option<Transaction>>> {
        match &self.0 {
            State::Transaction(slot) => Ok(slot),
            State::Snapshot(_) => Err(Error::new(
                ErrorKind::ReadOnly,
                "only a transaction can be changed; use `with store.transaction() as tx`",
            )),
        }
    }

    pub fn snapshot(&self) -> Result<&Snapshot> {
        match &self.0 {
            State::Snapshot(snapshot) => Ok(snapshot),
            State::Transaction(_) => Err(invalid("this needs a snapshot, not a transaction")),
        }
    }

    pub fn read<T: Send>(
        &self,
        py: Python<'_>,
        read: impl FnOnce(&Mesh) -> Result<T> + Send,
    ) -> PyResult<T> {
        run(py, || self.with_mesh(read))
    }

    /// As [`read`](Self::read), for a caller that has let go of the interpreter's lock.
    pub fn with_mesh<T>(&self, read: impl FnOnce(&Mesh) -> Result<T>) -> Result<T> {
        let guard;
        read(match &self.0 {
            State::Snapshot(snapshot) => snapshot,
            State::Transaction(slot) => {
                guard = slot.lock();
                guard.as_ref().ok_or_else(ended)?.own_view()?
            }
        })
    }

    /// An array of what `read` gives from `mesh`, which is this view's. A snapshot lends its slices.
    /// A transaction copies them, as its edits move data.
    pub fn array<T: Value>(
        &self,
        mesh: &Mesh,
        read: impl FnOnce(&Mesh) -> Result<Cow<'_, [T]>>,
    ) -> Result<Array> {
        match &self.0 {
            State::Snapshot(snapshot) => Array::lent(snapshot, read),
            State::Transaction(_) => Ok(read(mesh)?.into_owned().into()),
        }
    }

    pub fn edit<T: Send>(
        &self,
        py: Python<'_>,
        edit: impl FnOnce(&mut Transaction) -> Result<T> + Send,
    ) -> PyResult<T> {
        run(py, || edit(self.slot()?.lock().as_mut().ok_or_else(ended)?))
    }

    pub fn finish(&self) -> Result<Transaction> {
        self.slot()?.lock().take().ok_or_else(ended)
    }
}

#[pymethods]
impl View {
    fn generation(&self, py: Python<'_>) -> PyResult<u64> {
        self.read(py, |mesh| Ok(mesh.generation()))
    }

    fn commit_id(&self, py: Python<'_>) -> PyResult<u64> {
        self.read(py, |mesh| Ok(mesh.commit_id()))
    }

    fn at(&self, py: Python<'_>, checkpoint: &str) -> PyResult<Self> {
        run(py, || self.snapshot()?.at(checkpoint).map(Self::from))
    }

    /// The newest commit, if it is or within `milliseconds` becomes another than this one.
    fn newer(&self, py: Python<'_>, milliseconds: u64) -> PyResult<Option<Self>> {
        run(py, || {
            let mut snapshot = self.snapshot()?.clone();
            let moved = snapshot.wait_for_commit(Duration::from_millis(milliseconds))?;
            Ok(moved.then(|| snapshot.into()))
        })
    }

    fn flatten(&self, py: Python<'_>, field: Option<&str>) -> PyResult<()> {
        self.edit(py, |tx| match field {
            Some(name) => tx.tags_mut().flatten(name),
            None => tx.flatten(),
        })
    }

    fn commit(&self, py: Python<'_>) -> PyResult<()> {
        run(py, || self.finish()?.commit())
    }

    /// The commit goes into `pending`, since Ctrl-C can make Python drop a value that is returned.
    fn commit_in_background(&self, py: Python<'_>, pending: &Pending) -> PyResult<()> {
        run(py, || self.finish()?.commit_in_background().map(|it| *pending.0.lock() = Some(it)))
    }

    fn roll_back(&self, py: Python<'_>) -> PyResult<()> {
        run(py, || self.slot().map(|slot| *slot.lock() = None))
    }
}

#[pyclass(frozen, module = "meshstore._native")]
pub struct Pending(Mutex<Option<PendingCommit>>);

#[pymethods]
impl Pending {
    #[new]
    fn new() -> Self {
        Self(Mutex::new(None))
    }

    fn wait(&self, py: Python<'_>) -> PyResult<()> {
        run(py, || {
            let commit = self.0.lock().take();
            commit.map_or(Ok(()), PendingCommit::wait)
        })
    }
}
