//! The library's communicator over mpi4py, so that the wheel links no MPI.
#![allow(unsafe_code)]

use meshstore::partition::{Communicator, Reduction};
use meshstore::{Error, ErrorKind, Result};
use pyo3::ffi;
use pyo3::prelude::*;
use zerocopy::IntoBytes;

/// Only mpi4py's compiled methods are called, so no signal handler runs while a message is under way.
pub struct Mpi4py {
    communicator: Py<PyAny>,
    module: Py<PyModule>,
    rank: usize,
    size: usize,
}

/// Bytes that Python sees until this is dropped.
struct Lent<'a>(Bound<'a, PyAny>);

impl<'a> Lent<'a> {
    fn new(py: Python<'a>, start: *mut u8, length: usize, flags: i32) -> PyResult<Self> {
        // SAFETY: the callers below borrow the bytes for as long as this lives, and it releases the view.
        let view = unsafe {
            Bound::from_owned_ptr_or_err(
                py,
                ffi::PyMemoryView_FromMemory(start.cast(), length as _, flags),
            )
        };
        view.map(Self)
    }

    fn to_read(py: Python<'a>, bytes: &'a [u8]) -> PyResult<Self> {
        Self::new(py, bytes.as_ptr().cast_mut(), bytes.len(), ffi::PyBUF_READ)
    }

    fn to_write(py: Python<'a>, bytes: &'a mut [u8]) -> PyResult<Self> {
        Self::new(py, bytes.as_mut_ptr(), bytes.len(), ffi::PyBUF_WRITE)
    }
}

impl Drop for Lent<'_> {
    fn drop(&mut self) {
        let _no_request_holds_it_any_more = self.0.call_method0("release");
    }
}

impl Mpi4py {
    pub fn new(communicator: Bound<'_, PyAny>) -> PyResult<Self> {
        let module = communicator.py().import("mpi4py.MPI")?.unbind();
        let rank = communicator.call_method0("Get_rank")?.extract()?;
        let size = communicator.call_method0("Get_size")?.extract()?;
        Ok(Self { communicator: communicator.unbind(), module, rank, size })
    }

    fn call(
        &self,
        call: impl FnOnce(&Bound<'_, PyAny>, &Bound<'_, PyModule>) -> PyResult<()>,
    ) -> Result<()> {
        Python::attach(|py| call(self.communicator.bind(py), self.module.bind(py)))
            .map_err(|error| Error::new(ErrorKind::Io, format!("MPI failed: {error}")))
    }
}

impl Communicator for Mpi4py {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn broadcast(&self, root: usize, bytes: &mut [u8]) -> Result<()> {
        self.call(|all, _| {
            all.call_method1("Bcast", (&Lent::to_write(all.py(), bytes)?.0, root)).map(drop)
        })
    }

    fn all_reduce(&self, values: &mut [i64], reduction: Reduction) -> Result<()> {
        self.call(|all, mpi| {
            let values = Lent::to_write(all.py(), values.as_mut_bytes())?;
            let operation = mpi.getattr(if reduction == Reduction::Min { "MIN" } else { "SUM" })?;
            let typed = (&values.0, mpi.getattr("INT64_T")?);
            all.call_method1("Allreduce", (mpi.getattr("IN_PLACE")?, typed, operation)).map(drop)
        })
    }

    fn all_to_all(&self, values: &mut [i64]) -> Result<()> {
        let own = values.to_vec();
        self.call(|all, _| {
            let sent = Lent::to_read(all.py(), own.as_bytes())?;
            let received = Lent::to_write(all.py(), values.as_mut_bytes())?;
            all.call_method1("Alltoall", (&sent.0, &received.0)).map(drop)
        })
    }

    fn send_and_receive(
        &self,
        sends: &[(usize, &[u8])],
        receives: &mut [(usize, &mut [u8])],
    ) -> Result<()> {
        self.call(|all, mpi| {
            let (py, mut buffers) = (all.py(), Vec::new());
            for (from, bytes) in receives {
                buffers.push(("Irecv", *from, Lent::to_write(py, bytes)?));
            }
            for (to, bytes) in sends {
                buffers.push(("Isend", *to, Lent::to_read(py, bytes)?));
            }
            let start = |(call, rank, bytes): &(&str, usize, Lent<'_>)| {
                all.call_method1(*call, (bytes.0.clone().unbind(), *rank, 0))
            };
            let requests = buffers.iter().map(start).collect::<PyResult<Vec<_>>>()?;
            mpi.getattr("Request")?.call_method1("Waitall", (requests,)).map(drop)
        })
    }
}
