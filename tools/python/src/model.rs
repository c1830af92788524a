//! Model parts by path, and the history of their variables.

use std::borrow::Cow;

use meshstore::model::{self, CellType, Class, Data, Kind, Layout, ModelPart, On, Variable};
use meshstore::{Error, ErrorKind, Mesh, Result, Value};
use pyo3::prelude::*;

use crate::arrays::{Array, Input};
use crate::entities::Entities;
use crate::errors::invalid;
use crate::geometry::axes;
use crate::store::View;
use crate::values::{kind_name, kind_named, lengths, shape_of};

fn class(name: &str) -> Result<Class> {
    match name {
        "nodes" => Ok(Class::Node),
        "elements" => Ok(Class::Element),
        "conditions" => Ok(Class::Condition),
        "geometries" => Ok(Class::Geometry),
        "properties" => Ok(Class::Properties),
        _ => Err(invalid(format!(
            "expected nodes, elements, conditions, geometries or properties, not {name:?}"
        ))),
    }
}

fn location(on_nodes: bool) -> On {
    if on_nodes { On::Nodes } else { On::Cells }
}

fn layout(mesh: &Mesh, name: &str) -> Result<Layout> {
    let known = model::variables(mesh)?;
    known.get(name).copied().ok_or_else(|| {
        let cause =
            format!("there is no variable {name:?} among {:?}", Vec::from_iter(known.keys()));
        Error::new(ErrorKind::NotFound, cause)
    })
}

/// Evaluates `$body` with `$key` as the key of the declared variable `$name`.
macro_rules! with_variable {
    ($mesh:expr, $name:expr, $key:ident => $body:expr) => {
        match layout($mesh, $name)?.kind {
            Kind::Real | Kind::Complex => {
                let $key = Variable::<f64>::any_shape($name);
                $body
            }
            Kind::Real32 => {
                let $key = Variable::<f32>::any_shape($name);
                $body
            }
            Kind::Integer => {
                let $key = Variable::<i64>::any_shape($name);
                $body
            }
            _ => {
                let $key = Variable::<u8>::any_shape($name);
                $body
            }
        }
    };
}

/// Evaluates `$body` with `$key` as the key of a real variable or component, of either precision.
macro_rules! with_dof {
    ($mesh:expr, $name:expr, $key:ident => $body:expr) => {
        if model::Field::non_historical($mesh, Variable::<f32>::any_shape($name)).is_ok() {
            let $key = Variable::<f32>::any_shape($name);
            $body
        } else {
            let $key = Variable::<f64>::any_shape($name);
            $body
        }
    };
}

fn history<'a, T: Data + Value>(
    mesh: &'a Mesh,
    field: &model::Field<T>,
    rows: &Entities,
) -> Result<Cow<'a, [T]>> {
    match rows.whole(mesh).map(|piece| field.slice(mesh, piece.run)) {
        // A step that was never written has no slice, and reads as zeros.
        Some(Err(error)) if error.kind() == ErrorKind::NotFound => {}
        Some(slice) => return slice.map(Cow::from),
        None => {}
    }
    let parts = rows.runs().iter().map(|&run| field.gather(mesh, &run.into()));
    Ok(parts.collect::<Result<Vec<_>>>()?.concat().into())
}

#[pymethods]
impl View {
    fn part_names(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        self.read(py, |mesh| {
            ModelPart::list(mesh)?.into_iter().map(|part| Ok(part.path(mesh)?.into())).collect()
        })
    }

    fn part_depth(&self, py: Python<'_>, path: &str) -> PyResult<usize> {
        self.read(py, |mesh| ModelPart::open(mesh, path)?.buffer_depth(mesh))
    }

    fn part_members(&self, py: Python<'_>, path: &str, of: &str) -> PyResult<Entities> {
        self.read(py, |mesh| {
            ModelPart::open(mesh, path)?.members(mesh, class(of)?).map(Entities::from)
        })
    }

    fn part_cell_types(
        &self,
        py: Python<'_>,
        path: &str,
        of: &str,
    ) -> PyResult<Vec<(String, Entities)>> {
        self.read(py, |mesh| {
            let members = ModelPart::open(mesh, path)?.members(mesh, class(of)?)?;
            let all =
                CellType::list(mesh)?.into_iter().map(|(it, cells)| (it.name, &cells & &members));
            Ok(all
                .filter(|it| !it.1.is_empty())
                .map(|(name, cells)| (name, cells.into()))
                .collect())
        })
    }

    fn part_find(&self, py: Python<'_>, path: &str, of: &str, ids: Input) -> PyResult<Array> {
        self.read(py, |mesh| {
            ModelPart::open(mesh, path)?
                .get_many(mesh, class(of)?, ids.values()?)
                .map(Array::of_handles)
        })
    }

    fn part_variables(&self, py: Python<'_>, path: &str, on_nodes: bool) -> PyResult<Vec<String>> {
        self.read(py, |mesh| {
            ModelPart::open(mesh, path)?.historical_variables(mesh, location(on_nodes))
        })
    }

    /// The kind, the shape and the number of integration points, of a variable kept for `step`.
    fn history_info(
        &self,
        py: Python<'_>,
        path: &str,
        name: &str,
        step: usize,
    ) -> PyResult<(&'static str, Vec<isize>, usize)> {
        self.read(py, |mesh| {
            let (part, layout) = (ModelPart::open(mesh, path)?, layout(mesh, name)?);
            with_variable!(mesh, name, key => part.historical(mesh, key, step).map(drop))?;
            Ok((kind_name(layout.kind), lengths(layout.shape), layout.points))
        })
    }

    fn history_read(
        &self,
        py: Python<'_>,
        path: &str,
        name: &str,
        step: usize,
        rows: &Entities,
    ) -> PyResult<Array> {
        self.read(py, |mesh| {
            with_variable!(mesh, name, key => {
                let field = ModelPart::open(mesh, path)?.historical(mesh, key, step)?;
                self.array(mesh, |mesh| history(mesh, &field, rows))
            })
        })
    }

    fn history_write(
        &self,
        py: Python<'_>,
        path: &str,
        name: &str,
        step: usize,
        rows: &Entities,
        values: Input,
    ) -> PyResult<()> {
        self.edit(py, |tx| {
            with_variable!(tx, name, key => {
                let field = ModelPart::open(tx, path)?.historical(tx, key, step)?;
                field.scatter(tx, &rows.sorted()?, values.values()?)
            })
        })
    }

    /// `wanted` is the kind, the shape and the number of integration points.
    fn history_add(
        &self,
        py: Python<'_>,
        path: &str,
        name: &str,
        wanted: (String, Vec<usize>, usize),
        on_nodes: bool,
    ) -> PyResult<()> {
        self.edit(py, |tx| {
            let part = ModelPart::open(tx, path)?;
            model::declare(
                tx,
                name,
                Layout::new(kind_named(&wanted.0)?, shape_of(&wanted.1)?).with_points(wanted.2),
            )?;
            with_variable!(tx, name, key => part.add_historical(tx, key, location(on_nodes)))
        })
    }

    fn part_create(&self, py: Python<'_>, path: &str) -> PyResult<()> {
        self.edit(py, |tx| ModelPart::create(tx, path).map(drop))
    }

    fn part_delete(&self, py: Python<'_>, path: &str) -> PyResult<()> {
        self.edit(py, |tx| ModelPart::open(tx, path)?.delete(tx))
    }

    fn part_set_depth(&self, py: Python<'_>, path: &str, depth: usize) -> PyResult<()> {
        self.edit(py, |tx| ModelPart::open(tx, path)?.set_buffer_depth(tx, depth))
    }

    fn part_add(&self, py: Python<'_>, path: &str, of: &str, entities: &Entities) -> PyResult<()> {
        self.edit(py, |tx| ModelPart::open(tx, path)?.add(tx, class(of)?, &entities.range()))
    }

    fn part_remove(&self, py: Python<'_>, path: &str, entities: &Entities) -> PyResult<()> {
        self.edit(py, |tx| ModelPart::open(tx, path)?.remove(tx, &entities.range()))
    }

    fn part_create_nodes(
        &self,
        py: Python<'_>,
        path: &str,
        ids: Input,
        coordinates: Input,
    ) -> PyResult<Entities> {
        self.edit(py, |tx| {
            let nodes =
                ModelPart::open(tx, path)?.create_nodes(tx, ids.values()?, axes(&coordinates)?)?;
            Ok(Entities::from_iter([nodes]))
        })
    }

    /// `kind` is the class, the name of the type and the shape.
    fn part_create_cells(
        &self,
        py: Python<'_>,
        path: &str,
        kind: [String; 3],
        ids: Input,
        node_ids: Input,
    ) -> PyResult<Entities> {
        self.edit(py, |tx| {
            let (part, cell_type) =
                (ModelPart::open(tx, path)?, CellType::new(class(&kind[0])?, &kind[1]));
            let cells = part.create_cells(
                tx,
                &cell_type,
                kind[2].parse()?,
                ids.values()?,
                node_ids.values()?,
            )?;
            Ok(Entities::from_iter([cells]))
        })
    }

    fn part_create_properties(&self, py: Python<'_>, path: &str, id: i64) -> PyResult<u64> {
        self.edit(py, |tx| {
            Ok(ModelPart::open(tx, path)?.create_properties(tx, id)?.handle().to_bits())
        })
    }

    fn part_advance(&self, py: Python<'_>, path: &str, time: Option<f64>) -> PyResult<()> {
        self.edit(py, |tx| match time {
            Some(time) => ModelPart::open(tx, path)?.advance_to(tx, time),
            None => ModelPart::open(tx, path)?.advance(tx),
        })
    }

    fn part_fixed(&self, py: Python<'_>, path: &str, dof: &str) -> PyResult<Entities> {
        self.read(py, |mesh| {
            let part = ModelPart::open(mesh, path)?;
            with_dof!(mesh, dof, key => part.fixed(mesh, key)).map(Entities::from)
        })
    }

    fn part_fix(
        &self,
        py: Python<'_>,
        path: &str,
        dof: &str,
        nodes: &Entities,
        fixed: bool,
    ) -> PyResult<()> {
        self.edit(py, |tx| {
            let (part, nodes) = (ModelPart::open(tx, path)?, nodes.range());
            with_dof!(tx, dof, key => match fixed {
                true => part.fix(tx, key, &nodes),
                false => part.free(tx, key, &nodes),
            })
        })
    }
}
