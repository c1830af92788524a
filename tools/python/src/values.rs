//! The values of process info, of parts and of properties, which describe their own type.

use meshstore::model::{Complex, Datum, Kind, ModelPart, Properties, Shape, Table, Values};
use meshstore::{Mesh, Result};
use pyo3::prelude::*;

use crate::arrays::{Array, Input};
use crate::entities::{Entities, handle};
use crate::errors::invalid;
use crate::store::View;

/// Each kind with the name that Python knows it by.
const KINDS: [(Kind, &str); 6] = [
    (Kind::Real, "float64"),
    (Kind::Real32, "float32"),
    (Kind::Integer, "int64"),
    (Kind::Complex, "complex128"),
    (Kind::Bool, "bool"),
    (Kind::Text, "text"),
];

pub fn kind_name(kind: Kind) -> &'static str {
    KINDS.iter().find(|entry| entry.0 == kind).map_or("bool", |entry| entry.1)
}

pub fn kind_named(name: &str) -> Result<Kind> {
    let found = KINDS.iter().find(|entry| entry.1 == name).map(|entry| entry.0);
    found.ok_or_else(|| {
        invalid(format!("expected float64, float32, int64, complex128 or bool, not {name}"))
    })
}

/// As NumPy gives a shape, with -1 for a length that varies.
pub fn lengths(shape: Shape) -> Vec<isize> {
    match shape {
        Shape::Scalar => vec![],
        Shape::Vector(length) => vec![length as isize],
        Shape::Matrix(rows, columns) => vec![rows as isize, columns as isize],
        _ => vec![-1],
    }
}

pub fn shape_of(lengths: &[usize]) -> Result<Shape> {
    match *lengths {
        [] => Ok(Shape::Scalar),
        [length] => Ok(Shape::Vector(length)),
        [rows, columns] => Ok(Shape::Matrix(rows, columns)),
        _ => Err(invalid("expected a scalar, a vector or a matrix")),
    }
}

fn entries(datum: &Datum) -> Array {
    match datum {
        Datum::Real(_, entries) => entries.clone().into(),
        Datum::Integer(_, entries) => entries.clone().into(),
        Datum::Complex(_, entries) => {
            Vec::from_iter(entries.iter().flat_map(|c| [c.re, c.im])).into()
        }
        Datum::Bool(value) => vec![u8::from(*value)].into(),
        Datum::Text(text) => text.as_bytes().to_vec().into(),
        _ => Vec::<u8>::new().into(),
    }
}

fn datum((kind, lengths, entries): &(String, Vec<usize>, Input)) -> Result<Datum> {
    let shape = shape_of(lengths)?;
    Ok(match (kind_named(kind)?, shape) {
        (Kind::Real, _) => Datum::Real(shape, entries.values()?.to_vec()),
        (Kind::Integer, _) => Datum::Integer(shape, entries.values()?.to_vec()),
        (Kind::Complex, _) => Datum::Complex(
            shape,
            entries.rows()?.iter().map(|&[re, im]| Complex { re, im }).collect(),
        ),
        (Kind::Text, _) => Datum::Text(String::from_utf8_lossy(entries.values()?).into()),
        (_, Shape::Scalar) => Datum::Bool(entries.values::<u8>()? != [0]),
        _ => return Err(invalid("expected one truth value, not an array of them")),
    })
}

/// Whose values they are.
#[derive(FromPyObject)]
enum Owner {
    /// The process info of a part, so many steps ago.
    Info(String, usize),
    Part(String),
    Properties(i64),
}

fn properties(bits: i64) -> Result<Properties> {
    Properties::from_handle(handle(bits)?)
}

impl Owner {
    fn values(&self, mesh: &Mesh) -> Result<Values> {
        match self {
            Self::Info(path, step) => ModelPart::open(mesh, path)?.info(mesh, *step),
            Self::Part(path) => ModelPart::open(mesh, path)?.values(mesh),
            Self::Properties(bits) => properties(*bits)?.values(mesh),
        }
    }
}

#[pymethods]
impl View {
    fn value_names(&self, py: Python<'_>, owner: Owner) -> PyResult<Vec<String>> {
        self.read(py, |mesh| Ok(owner.values(mesh)?.iter().map(|(name, _)| name.into()).collect()))
    }

    /// The kind, the shape and the entries.
    fn value(
        &self,
        py: Python<'_>,
        owner: Owner,
        name: &str,
    ) -> PyResult<(&'static str, Vec<isize>, Array)> {
        self.read(py, |mesh| {
            let values = owner.values(mesh)?;
            let datum = values.datum(name)?;
            Ok((kind_name(datum.layout().kind), lengths(datum.layout().shape), entries(datum)))
        })
    }

    /// Without a value, takes away the one that the name has.
    fn set_value(
        &self,
        py: Python<'_>,
        owner: Owner,
        name: &str,
        value: Option<(String, Vec<usize>, Input)>,
    ) -> PyResult<()> {
        self.edit(py, |tx| {
            let mut values = owner.values(tx)?;
            match &value {
                Some(value) => values.insert(name, datum(value)?)?,
                None => {
                    values.datum(name)?;
                    values.remove(name);
                }
            }
            match &owner {
                Owner::Info(path, 0) => ModelPart::open(tx, path)?.replace_info(tx, &values),
                Owner::Info(..) => {
                    Err(invalid("the process info of an earlier step cannot change"))
                }
                Owner::Part(path) => ModelPart::open(tx, path)?.replace_values(tx, &values),
                Owner::Properties(bits) => properties(*bits)?.replace_values(tx, &values),
            }
        })
    }

    fn properties_assign(&self, py: Python<'_>, bits: i64, cells: &Entities) -> PyResult<()> {
        self.edit(py, |tx| properties(bits)?.assign(tx, &cells.range()))
    }

    fn properties_of(&self, py: Python<'_>, cells: &Entities) -> PyResult<Array> {
        self.read(py, |mesh| {
            let parts = cells.runs().iter().map(|&run| Properties::gather(mesh, &run.into()));
            let all = parts.collect::<Result<Vec<_>>>()?.concat();
            Ok(Array::of_handles(all.into_iter().map(|it| it.map(Properties::handle))))
        })
    }

    /// The argument, the result and the rows of each table.
    fn properties_tables(
        &self,
        py: Python<'_>,
        bits: i64,
    ) -> PyResult<Vec<(String, String, Array)>> {
        let parts =
            |it: Table| (it.argument().into(), it.result().into(), it.rows().concat().into());
        self.read(py, |mesh| Ok(properties(bits)?.tables(mesh)?.into_iter().map(parts).collect()))
    }

    fn properties_set_table(
        &self,
        py: Python<'_>,
        bits: i64,
        argument: &str,
        result: &str,
        rows: Input,
    ) -> PyResult<()> {
        self.edit(py, |tx| {
            properties(bits)?.set_table(tx, Table::new(argument, result, rows.rows()?.to_vec())?)
        })
    }
}
