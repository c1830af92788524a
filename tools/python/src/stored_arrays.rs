//! Named arrays. Entries go both ways as bytes, to which the Python package gives their type.

use std::borrow::Cow;

use meshstore::{ArrayInfo, Error, ErrorKind, NumberType, Result};
use pyo3::prelude::*;

use crate::arrays::{Array, Input, type_name, zeros};
use crate::errors::invalid;
use crate::store::View;

/// The name of a NumPy type, and a shape.
pub type Description = (&'static str, Vec<usize>);

pub fn number_name(number_type: NumberType) -> &'static str {
    match number_type {
        NumberType::F16 => "float16",
        NumberType::Bool => "bool",
        NumberType::ComplexF32 => "complex64",
        NumberType::ComplexF64 => "complex128",
        plain => type_name(plain.components().0),
    }
}

pub fn number_named(name: &str) -> Result<NumberType> {
    let found = NumberType::ALL.iter().copied().find(|&known| number_name(known) == name);
    found.ok_or_else(|| Error::new(ErrorKind::TypeMismatch, format!("cannot store {name}")))
}

pub fn describe(info: &ArrayInfo) -> Description {
    (number_name(info.number_type()), info.shape().to_vec())
}

/// The ranges of `length` entries from each of `starts` on.
pub fn ranges(starts: &Input, length: usize) -> Result<Vec<std::ops::Range<usize>>> {
    let range = |&start: &u64| start as usize..(start as usize).saturating_add(length);
    Ok(starts.values()?.iter().map(range).collect())
}

#[pymethods]
impl View {
    fn array_names(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        self.read(py, |mesh| Ok(mesh.arrays().list()?.iter().map(|it| it.0.into()).collect()))
    }

    fn array_exists(&self, py: Python<'_>, name: &str) -> PyResult<bool> {
        self.read(py, |mesh| Ok(mesh.arrays().find(name)?.is_some()))
    }

    fn array_info(&self, py: Python<'_>, name: &str) -> PyResult<Description> {
        self.read(py, |mesh| Ok(describe(&mesh.arrays().info(name)?)))
    }

    /// The `length` entries from each of `starts` on, with no copy if there is one start.
    fn array_read(
        &self,
        py: Python<'_>,
        name: &str,
        starts: Input,
        length: usize,
    ) -> PyResult<Array> {
        self.read(py, |mesh| {
            let ranges = ranges(&starts, length)?;
            self.array(mesh, |mesh| {
                if let [range] = &ranges[..] {
                    return mesh.arrays().bytes(name, range.clone()).map(Cow::from);
                }
                let each = length.saturating_mul(mesh.arrays().info(name)?.number_type().size());
                let mut all = zeros::<u8>(ranges.len() as u64, each)?;
                for (range, to) in ranges.into_iter().zip(all.chunks_mut(each.max(1))) {
                    to.copy_from_slice(mesh.arrays().bytes(name, range)?);
                }
                Ok(all.into())
            })
        })
    }

    /// Overwrites equally many entries from each of `starts` on.
    fn array_write(&self, py: Python<'_>, name: &str, starts: Input, bytes: Input) -> PyResult<()> {
        self.edit(py, |tx| {
            let (starts, bytes) = (starts.values::<u64>()?, bytes.values::<u8>()?);
            if !bytes.len().is_multiple_of(starts.len()) {
                return Err(invalid("expected equally many values for each start"));
            }
            let pieces = bytes.chunks((bytes.len() / starts.len().max(1)).max(1));
            let mut writes = starts.iter().zip(pieces);
            writes
                .try_for_each(|(&at, piece)| tx.arrays_mut().write_bytes(name, at as usize, piece))
        })
    }

    /// Without bytes, makes an array of zeros.
    fn array_put(
        &self,
        py: Python<'_>,
        name: &str,
        dtype: &str,
        shape: Vec<usize>,
        bytes: Option<Input>,
    ) -> PyResult<()> {
        self.edit(py, |tx| match &bytes {
            Some(bytes) => {
                tx.arrays_mut().put_bytes(name, number_named(dtype)?, &shape, bytes.values()?)
            }
            None => tx.arrays_mut().zeros(name, number_named(dtype)?, &shape),
        })
    }

    fn array_append(&self, py: Python<'_>, name: &str, bytes: Input) -> PyResult<()> {
        self.edit(py, |tx| tx.arrays_mut().append_bytes(name, bytes.values()?))
    }

    fn array_resize(&self, py: Python<'_>, name: &str, shape: Vec<usize>) -> PyResult<()> {
        self.edit(py, |tx| tx.arrays_mut().resize(name, &shape))
    }

    fn array_delete(&self, py: Python<'_>, name: &str) -> PyResult<()> {
        self.edit(py, |tx| tx.arrays_mut().delete(name))
    }
}
