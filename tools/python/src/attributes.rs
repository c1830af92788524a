//! Attributes, to and from Python's own types. The package has checked a value before it gets here.

use meshstore::{Attribute, Complex, Holder, Result};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyComplex, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple};

use crate::entities::handle;
use crate::errors::{exception, invalid};
use crate::store::View;
use crate::stored_arrays::{describe, number_named};

/// A set's handle, or `store`, `field` or `array` with a name.
#[derive(FromPyObject)]
enum Whose {
    Set(i64),
    Named(String, String),
}

impl Whose {
    fn holder(&self) -> Result<Holder<'_>> {
        match self {
            Self::Set(bits) => handle(*bits).map(Holder::Set),
            Self::Named(kind, name) => match kind.as_str() {
                "store" => Ok(Holder::Store),
                "rank" => Ok(Holder::Rank),
                "field" => Ok(Holder::Field(name)),
                "array" => Ok(Holder::Array(name)),
                _ => Err(invalid(format!("a {kind} has no attributes"))),
            },
        }
    }
}

/// How the package passes an array.
#[derive(FromPyObject)]
struct Numbers {
    dtype: String,
    shape: Vec<usize>,
    data: pyo3::pybacked::PyBackedBytes,
}

fn from_python(value: &Bound<'_, PyAny>) -> PyResult<Attribute> {
    let items = || value.try_iter()?.map(|item| from_python(&item?)).collect::<PyResult<_>>();
    Ok(if value.is_none() {
        Attribute::None
    } else if value.is_instance_of::<PyBool>() {
        Attribute::Bool(value.extract()?)
    } else if value.is_instance_of::<PyInt>() {
        value
            .extract()
            .map(Attribute::Integer)
            .or_else(|_| value.extract().map(Attribute::Unsigned))?
    } else if value.is_instance_of::<PyFloat>() {
        Attribute::Float(value.extract()?)
    } else if let Ok(value) = value.cast::<PyComplex>() {
        Attribute::Complex(Complex { re: value.real(), im: value.imag() })
    } else if value.is_instance_of::<PyString>() {
        Attribute::Text(value.extract()?)
    } else if let Ok(bytes) = value.cast::<PyBytes>() {
        Attribute::Bytes(bytes.as_bytes().into())
    } else if value.is_instance_of::<PyList>() {
        Attribute::List(items()?)
    } else if value.is_instance_of::<PyTuple>() {
        Attribute::Tuple(items()?)
    } else if let Ok(map) = value.cast::<PyDict>() {
        let pairs = map.iter().map(|(key, value)| Ok((from_python(&key)?, from_python(&value)?)));
        Attribute::Map(pairs.collect::<PyResult<_>>()?)
    } else {
        let Numbers { dtype, shape, data } = value.extract()?;
        let array =
            number_named(&dtype).and_then(|it| Attribute::array_of_bytes(it, &shape, &data));
        array.map_err(|error| exception(value.py(), &error))?
    })
}

fn to_python<'py>(py: Python<'py>, value: &Attribute) -> PyResult<Bound<'py, PyAny>> {
    let all = |items: &[Attribute]| -> PyResult<Vec<_>> {
        items.iter().map(|item| to_python(py, item)).collect()
    };
    match value {
        Attribute::Bool(value) => value.into_bound_py_any(py),
        Attribute::Integer(value) => value.into_bound_py_any(py),
        Attribute::Unsigned(value) => value.into_bound_py_any(py),
        Attribute::Float(value) => value.into_bound_py_any(py),
        Attribute::Complex(value) => Ok(PyComplex::from_doubles(py, value.re, value.im).into_any()),
        Attribute::Text(text) => text.into_bound_py_any(py),
        Attribute::Bytes(bytes) => Ok(PyBytes::new(py, bytes).into_any()),
        Attribute::List(items) => all(items)?.into_bound_py_any(py),
        Attribute::Tuple(items) => Ok(PyTuple::new(py, all(items)?)?.into_any()),
        Attribute::Map(pairs) => {
            let map = PyDict::new(py);
            for (key, value) in pairs {
                map.set_item(to_python(py, key)?, to_python(py, value)?)?;
            }
            Ok(map.into_any())
        }
        Attribute::Array(info, bytes) => {
            let (dtype, shape) = describe(info);
            let bytes = pyo3::types::PyByteArray::new(py, bytes);
            let array = py.import("numpy")?.call_method1("ndarray", (shape, dtype, bytes))?;
            if info.shape().is_empty() { array.get_item(()) } else { Ok(array) }
        }
        _ => Ok(py.None().into_bound(py)),
    }
}

#[pymethods]
impl View {
    fn attribute_names(&self, py: Python<'_>, whose: Whose) -> PyResult<Vec<String>> {
        self.read(py, |mesh| mesh.attributes(whose.holder()?)?.names())
    }

    fn attribute<'py>(
        &self,
        py: Python<'py>,
        whose: Whose,
        name: &str,
    ) -> PyResult<Bound<'py, PyAny>> {
        to_python(py, &self.read(py, |mesh| mesh.attributes(whose.holder()?)?.get(name))?)
    }

    fn attribute_set(&self, whose: Whose, name: &str, value: &Bound<'_, PyAny>) -> PyResult<()> {
        let (py, value) = (value.py(), from_python(value)?);
        self.edit(py, |tx| tx.attributes_mut(whose.holder()?)?.set(name, value))
    }

    fn attribute_delete(&self, py: Python<'_>, whose: Whose, name: &str) -> PyResult<()> {
        self.edit(py, |tx| tx.attributes_mut(whose.holder()?)?.delete(name))
    }
}
