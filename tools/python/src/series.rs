//! Fields and arrays through checkpoints.

use meshstore::{EntityType, Quantity, Run, Snapshot};
use pyo3::prelude::*;

use crate::arrays::{Array, Input, with_value_type};
use crate::checkpoints::{Fields, fields};
use crate::entities::Entities;
use crate::store::View;
use crate::stored_arrays::{Description, describe, ranges};
use crate::work::run;

#[pyclass(frozen, module = "meshstore._native")]
pub struct Series(meshstore::Series, Snapshot);

#[pymethods]
impl Series {
    /// `kind` is `field`, `array` or `positions`.
    #[new]
    fn new(
        py: Python<'_>,
        view: &View,
        kind: &str,
        name: String,
        checkpoints: Option<Vec<String>>,
    ) -> PyResult<Self> {
        let quantity = match kind {
            "field" => Quantity::Field(name),
            "array" => Quantity::Array(name),
            _ => Quantity::Positions,
        };
        run(py, || {
            let snapshot = view.snapshot()?;
            let series = match checkpoints {
                Some(names) => snapshot.series_over(quantity, &names),
                None => snapshot.series(quantity),
            };
            Ok(Self(series?, snapshot.clone()))
        })
    }

    fn __len__(&self) -> usize {
        self.0.checkpoints().len()
    }

    fn checkpoint(&self, position: usize) -> Option<Fields> {
        self.0.checkpoints().get(position).map(fields)
    }

    fn info(&self) -> Description {
        describe(self.0.info())
    }

    /// The vertices by index (0), the edges (1) or the faces (2), or else the cells.
    fn rows(&self, py: Python<'_>, dimension: Option<u8>) -> PyResult<Entities> {
        run(py, || {
            let all = self.0.entities();
            Ok(match dimension {
                Some(0) => {
                    let last = all.of_dimension(0).iter().next_back();
                    let indices = 0..last.map_or(0, |vertex| vertex.index() + 1);
                    Entities::from_iter([Run::of(EntityType::Vertex, indices)])
                }
                Some(dimension) => all.of_dimension(dimension).into(),
                None => {
                    let newest = self.0.checkpoints().last().map(|it| self.1.at(it.name()));
                    let sides =
                        crate::fields::sides(newest.transpose()?.as_ref().unwrap_or(&self.1))?;
                    let cells = all - &sides;
                    cells
                        .runs()
                        .iter()
                        .copied()
                        .filter(|run| run.entity_type().is_element())
                        .collect()
                }
            })
        })
    }

    fn gather(&self, py: Python<'_>, positions: Vec<usize>, rows: &Entities) -> PyResult<Array> {
        run(py, || {
            with_value_type!(self.0.info().number_type().components().0, T => {
                self.0.gather::<T>(&positions, &rows.sorted()?).map(Array::from)
            })
        })
    }

    fn entries(
        &self,
        py: Python<'_>,
        positions: Vec<usize>,
        starts: Input,
        length: usize,
    ) -> PyResult<Array> {
        run(py, || {
            with_value_type!(self.0.info().number_type().components().0, T => {
                self.0.entries::<T>(&positions, &ranges(&starts, length)?).map(Array::from)
            })
        })
    }
}

#[pymethods]
impl View {
    fn lineage(&self, py: Python<'_>) -> PyResult<Vec<Fields>> {
        self.read(py, |mesh| Ok(mesh.checkpoints().lineage()?.iter().map(fields).collect()))
    }
}
