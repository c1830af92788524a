//! Running the library's work without the interpreter's lock, in a forked process too.

use std::sync::LazyLock;

use parking_lot::Mutex;
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::exception;

/// The threads of rayon's global pool do not survive a fork, and work sent to them would wait for
/// ever. So a process that is not the first to have come here gets a pool of its own.
///
/// Python forks with its lock held, so no other thread is in here at that moment.
fn pool_after_fork(_lock: Python<'_>) -> PyResult<Option<&'static ThreadPool>> {
    static FIRST: LazyLock<u32> = LazyLock::new(std::process::id);
    static POOL: Mutex<Option<(u32, &ThreadPool)>> = Mutex::new(None);
    let process = std::process::id();
    if process == *FIRST {
        return Ok(None);
    }
    let mut pool = POOL.lock();
    if pool.is_none_or(|(owner, _)| owner != process) {
        let fresh =
            ThreadPoolBuilder::new().build().map_err(|e| PyOSError::new_err(e.to_string()))?;
        *pool = Some((process, Box::leak(Box::new(fresh))));
    }
    Ok(pool.map(|(_, pool)| pool))
}

/// Runs `work` while other Python threads go on, and raises its error.
pub fn run<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> meshstore::Result<T> + Send,
) -> PyResult<T> {
    let (mut work, mut result) = (Some(work), None);
    run_erased(py, &mut || result = work.take().map(|work| work()))?;
    result.expect("the work has run").map_err(|error| exception(py, &error))
}

/// Not generic, so that rayon's code is compiled once and not for every call.
fn run_erased(py: Python<'_>, work: &mut (dyn FnMut() + Send)) -> PyResult<()> {
    match pool_after_fork(py)? {
        None => py.detach(work),
        Some(pool) => py.detach(|| pool.install(work)),
    }
    Ok(())
}
