//! Arrays on their way in from NumPy and out to it, through the buffer protocol.
//!
//! An array that goes out owns what keeps its bytes in place: a vector, or a snapshot.
#![allow(unsafe_code)]

use std::borrow::Cow;
use std::ffi::c_int;

use meshstore::{Error, ErrorKind, Handle, Mesh, Result, Snapshot, Value, ValueType};
use pyo3::buffer::PyUntypedBuffer;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use zerocopy::{FromBytes, FromZeros};

use crate::errors::invalid;

/// Evaluates `$body` with `$T` as the Rust type of a [`ValueType`].
macro_rules! with_value_type {
    ($value_type:expr, $T:ident => $body:expr) => {
        with_value_type!($value_type, $T, $body, I8 i8, I16 i16, I32 i32, I64 i64, U16 u16, U32 u32,
            U64 u64, F32 f32, F64 f64, Reference meshstore::Reference)
    };
    ($value_type:expr, $T:ident, $body:expr, $($name:ident $type:ty),*) => {
        match $value_type {
            $(meshstore::ValueType::$name => { type $T = $type; $body })*
            _ => { type $T = u8; $body }
        }
    };
}
pub(crate) use with_value_type;

/// Every value type under its Python name, which for numbers is that of the NumPy type.
const TYPE_NAMES: [(ValueType, &str); 13] = [
    (ValueType::I8, "int8"),
    (ValueType::I16, "int16"),
    (ValueType::I32, "int32"),
    (ValueType::I64, "int64"),
    (ValueType::U8, "uint8"),
    (ValueType::U16, "uint16"),
    (ValueType::U32, "uint32"),
    (ValueType::U64, "uint64"),
    (ValueType::F32, "float32"),
    (ValueType::F64, "float64"),
    (ValueType::Reference, "reference"),
    (ValueType::Bytes, "bytes"),
    (ValueType::Text, "text"),
];

pub fn type_name(value_type: ValueType) -> &'static str {
    TYPE_NAMES.iter().find(|entry| entry.0 == value_type).map_or("bytes", |entry| entry.1)
}

pub fn type_named(name: &str) -> Result<ValueType> {
    TYPE_NAMES.iter().find(|entry| entry.1 == name).map(|entry| entry.0).ok_or_else(|| {
        let known = TYPE_NAMES.map(|entry| entry.1).join(", ");
        Error::new(ErrorKind::TypeMismatch, format!("cannot store {name}; expected one of {known}"))
    })
}

/// `rows` times `width` zeros, or an error if there is not the memory.
pub fn zeros<T: FromZeros>(rows: u64, width: usize) -> Result<Vec<T>> {
    T::new_vec_zeroed((rows as usize).saturating_mul(width)).map_err(|_| {
        Error::new(ErrorKind::Limit, format!("{rows} rows do not fit in memory; read a slice"))
    })
}

/// A contiguous array from Python.
pub struct Input(PyUntypedBuffer);

impl FromPyObject<'_, '_> for Input {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let buffer = PyUntypedBuffer::get(&object)?;
        if !buffer.is_c_contiguous() {
            return Err(PyValueError::new_err("expected a contiguous array"));
        }
        Ok(Self(buffer))
    }
}

impl Input {
    pub fn values<T: Value>(&self) -> Result<&[T]> {
        if self.0.len_bytes() == 0 {
            return Ok(&[]);
        }
        // SAFETY: the buffer is contiguous, and its exporter keeps it in place while we hold it. As
        // with NumPy's own calls, the user must not write to it from another thread meanwhile.
        let bytes =
            unsafe { std::slice::from_raw_parts(self.0.buf_ptr().cast(), self.0.len_bytes()) };
        let values =
            <[T]>::ref_from_bytes(bytes).ok().filter(|_| self.0.item_size() == size_of::<T>());
        values
            .ok_or_else(|| invalid(format!("expected an aligned array of {}", type_name(T::TYPE))))
    }

    /// The values of an array that is to be changed in place.
    pub fn values_mut<T: Value>(&mut self) -> Result<&mut [T]> {
        let length = self.values::<T>()?.len();
        match (length, self.0.readonly()) {
            (0, _) => Ok(&mut []),
            (_, true) => Err(invalid("expected an array that can be changed")),
            // SAFETY: as for `values`, which has checked the type. The exporter allows writing.
            _ => Ok(unsafe { std::slice::from_raw_parts_mut(self.0.buf_ptr().cast(), length) }),
        }
    }

    /// The values, as rows of `N`.
    pub fn rows<T: Value, const N: usize>(&self) -> Result<&[[T; N]]> {
        match self.values()?.as_chunks() {
            (rows, []) => Ok(rows),
            _ => Err(invalid(format!("expected rows of {N} values"))),
        }
    }
}

/// The bytes behind a NumPy array.
#[pyclass(frozen, module = "meshstore._native")]
struct Memory {
    address: usize,
    length: usize,
    read_only: bool,
    _owner: Box<dyn Send + Sync>,
}

#[pymethods]
impl Memory {
    unsafe fn __getbuffer__(
        this: Bound<'_, Self>,
        view: *mut pyo3::ffi::Py_buffer,
        flags: c_int,
    ) -> PyResult<()> {
        let &Self { address, length, read_only, .. } = this.get();
        // SAFETY: `view` is Python's. It takes a reference to `this`, whose owner keeps the bytes in
        // place. A request to write to read-only bytes is refused.
        let status = unsafe {
            let (start, length) = (address as *mut _, length as isize);
            pyo3::ffi::PyBuffer_FillInfo(
                view,
                this.as_ptr(),
                start,
                length,
                read_only.into(),
                flags,
            )
        };
        if status == 0 { Ok(()) } else { Err(PyErr::fetch(this.py())) }
    }
}

/// Becomes a flat NumPy array.
pub struct Array(Memory, ValueType);

impl<T: Value> From<Vec<T>> for Array {
    fn from(mut values: Vec<T>) -> Self {
        let (address, length) = (values.as_mut_ptr() as usize, size_of_val(&values[..]));
        Self(Memory { address, length, read_only: false, _owner: Box::new(values) }, T::TYPE)
    }
}

impl Array {
    /// What `read` gives, with no copy. A slice that is borrowed from a snapshot stays as it is for
    /// as long as any clone of the snapshot lives.
    pub fn lent<T: Value>(
        snapshot: &Snapshot,
        read: impl FnOnce(&Mesh) -> Result<Cow<'_, [T]>>,
    ) -> Result<Self> {
        Ok(match read(snapshot)? {
            Cow::Owned(values) => values.into(),
            Cow::Borrowed(values) => {
                let (address, length) = (values.as_ptr() as usize, size_of_val(values));
                let owner = Box::new(snapshot.clone());
                Self(Memory { address, length, read_only: true, _owner: owner }, T::TYPE)
            }
        })
    }

    /// The `bytes` that `owner` keeps, which may be written to.
    pub fn owning<O: Send + Sync + 'static>(
        owner: O,
        bytes: fn(&mut O) -> &mut [u8],
        kind: ValueType,
    ) -> Self {
        let mut owner = Box::new(owner);
        let bytes = bytes(&mut owner);
        let (address, length) = (bytes.as_mut_ptr() as usize, bytes.len());
        Self(Memory { address, length, read_only: false, _owner: owner }, kind)
    }

    /// Handles are `int64` in Python, where `uint64` mixed with other integers turns into floats.
    pub fn of_handles<H: Into<Option<Handle>>>(handles: impl IntoIterator<Item = H>) -> Self {
        let bits = |handle: H| handle.into().map_or(0, Handle::to_bits) as i64;
        Vec::from_iter(handles.into_iter().map(bits)).into()
    }
}

impl<'py> IntoPyObject<'py> for Array {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        static FROM_BUFFER: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        let dtype = type_name(if self.1 == ValueType::Reference { ValueType::I64 } else { self.1 });
        FROM_BUFFER.import(py, "numpy", "frombuffer")?.call1((self.0, dtype))
    }
}
