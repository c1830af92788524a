//! Tags, by name. Arrays have the stored type; text goes as lists of strings.

use std::borrow::Cow;

use meshstore::{Error, ErrorKind, Handle, Mesh, Result, Storage, Tag, TagSpec, Value, ValueType};
use pyo3::prelude::*;

use crate::arrays::{Array, Input, type_name, type_named, with_value_type, zeros};
use crate::entities::{Entities, Piece};
use crate::errors::invalid;
use crate::store::View;

/// The type, the components, the storage and the types of entity that have values.
type Info = (&'static str, Option<usize>, &'static str, Vec<&'static str>);

fn no_value(name: &str, entity: Handle) -> Error {
    Error::new(
        ErrorKind::NotFound,
        format!("tag {name:?} has no value on {entity}, and no default"),
    )
}

/// The values of `rows`. In a dense tag, a row without a value shows the default or else zeros.
fn rows_of<'a, T: Value>(
    mesh: &'a Mesh,
    tag: Tag<T>,
    components: usize,
    rows: &Entities,
) -> Result<Cow<'a, [T]>> {
    if let Some(piece) = rows.whole(mesh) {
        return Ok(mesh.tags().slice(tag, piece.run)?.into());
    }
    let mut all = zeros(rows.count(), components)?;
    for Piece { run, position, .. } in rows.pieces(mesh) {
        let values = mesh.tags().slice(tag, run)?;
        all[position * components..][..values.len()].copy_from_slice(values);
    }
    Ok(all.into())
}

fn spec<T: Value>(
    storage: Storage,
    components: Option<usize>,
    default: Option<&Input>,
) -> Result<TagSpec<T>> {
    let spec = TagSpec::new(storage, components.unwrap_or(1));
    let spec = if components.is_some() { spec } else { spec.variable_length() };
    Ok(match default {
        Some(default) => spec.with_default(default.values()?),
        None => spec,
    })
}

/// Evaluates `$body` with `$tag` as the typed handle to the tag `$name`.
macro_rules! with_tag {
    ($mesh:expr, $name:expr, $tag:ident => $body:expr) => {
        with_value_type!($mesh.tags().info($name)?.value_type(), T => {
            let $tag = $mesh.tags().open::<T>($name)?;
            $body
        })
    };
}

#[pymethods]
impl View {
    fn tag_names(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        self.read(py, |mesh| {
            Ok(mesh.tags().list()?.iter().map(|info| info.name().into()).collect())
        })
    }

    fn tag_info(&self, py: Python<'_>, name: &str) -> PyResult<Info> {
        self.read(py, |mesh| {
            let info = mesh.tags().info(name)?;
            let storage = match info.storage() {
                Storage::Dense => "dense",
                Storage::Bits(_) => "bits",
                Storage::MeshWide => "mesh_wide",
                _ => "sparse",
            };
            let types = mesh.tags().entity_types(info)?.into_iter().map(|t| t.name()).collect();
            Ok((type_name(info.value_type()), info.components(), storage, types))
        })
    }

    /// `storage` is a name, with the number of bits for `bits`.
    fn tag_create(
        &self,
        py: Python<'_>,
        name: &str,
        value_type: &str,
        components: Option<usize>,
        storage: (String, u8),
        default: Option<Input>,
    ) -> PyResult<()> {
        self.edit(py, |tx| {
            let storage = match storage.0.as_str() {
                "dense" => Storage::Dense,
                "sparse" => Storage::Sparse,
                "mesh_wide" => Storage::MeshWide,
                "bits" => Storage::Bits(storage.1),
                other => return Err(invalid(format!("expected the storage dense, sparse, bits or mesh_wide, not {other:?}"))),
            };
            let (mut tags, default) = (tx.tags_mut(), default.as_ref());
            match type_named(value_type)? {
                ValueType::Text => tags.create(name, spec(storage, components, default)?.text()).map(drop),
                ValueType::Bytes => tags.create(name, spec(storage, components, default)?.bytes()).map(drop),
                other => with_value_type!(other, T => tags.create(name, spec::<T>(storage, components, default)?).map(drop)),
            }
        })
    }

    fn tag_rename(&self, py: Python<'_>, name: &str, new_name: &str) -> PyResult<()> {
        self.edit(py, |tx| tx.tags_mut().rename(name, new_name))
    }

    fn tag_delete(&self, py: Python<'_>, name: &str) -> PyResult<()> {
        self.edit(py, |tx| tx.tags_mut().delete(name))
    }

    /// The rows of a dense tag, with no copy where they are one slice.
    fn tag_rows(&self, py: Python<'_>, name: &str, rows: &Entities) -> PyResult<Array> {
        self.read(py, |mesh| {
            let components = mesh.tags().info(name)?.components().unwrap_or(0);
            with_tag!(mesh, name, tag => self.array(mesh, |mesh| rows_of(mesh, tag, components, rows)))
        })
    }

    /// The values of entities that must have one, and where each ends if their lengths vary.
    fn tag_get(&self, py: Python<'_>, name: &str, entities: &Entities) -> PyResult<(Array, Array)> {
        self.read(py, |mesh| {
            let varies = mesh.tags().info(name)?.components().is_none();
            with_tag!(mesh, name, tag => {
                let (mut values, mut ends) = (Vec::new(), Vec::new());
                for &run in entities.runs() {
                    if !varies && run.len() > 1 {
                        values.append(&mut mesh.tags().gather(tag, &run.into())?);
                        continue;
                    }
                    for entity in run.iter() {
                        let value = mesh.tags().get(tag, entity)?;
                        values.extend_from_slice(value.ok_or_else(|| no_value(name, entity))?);
                        ends.extend(varies.then_some(values.len() as i64));
                    }
                }
                Ok((values.into(), ends.into()))
            })
        })
    }

    fn tag_set(
        &self,
        py: Python<'_>,
        name: &str,
        entities: &Entities,
        values: Input,
    ) -> PyResult<()> {
        self.edit(py, |tx| with_tag!(tx, name, tag => tx.tags_mut().scatter(tag, &entities.sorted()?, values.values()?)))
    }

    fn tag_set_each(
        &self,
        py: Python<'_>,
        name: &str,
        entities: &Entities,
        values: Vec<Input>,
    ) -> PyResult<()> {
        self.edit(py, |tx| {
            entities.expect_in(tx)?;
            with_tag!(tx, name, tag => entities.iter().zip(&values).try_for_each(|(entity, value)| {
                tx.tags_mut().set(tag, entity, value.values()?)
            }))
        })
    }

    fn tag_remove(&self, py: Python<'_>, name: &str, entities: &Entities) -> PyResult<()> {
        self.edit(py, |tx| with_tag!(tx, name, tag => tx.tags_mut().remove(tag, &entities.range())))
    }

    /// The entities that have a value, or that have this one.
    fn tagged(&self, py: Python<'_>, name: &str, value: Option<Input>) -> PyResult<Entities> {
        self.read(py, |mesh| {
            let found = with_tag!(mesh, name, tag => match &value {
                Some(value) => mesh.tags().with_value(tag, value.values()?),
                None => mesh.tags().tagged(tag),
            });
            found.map(Entities::from)
        })
    }

    fn tag_mesh_value(&self, py: Python<'_>, name: &str) -> PyResult<Option<Array>> {
        self.read(py, |mesh| with_tag!(mesh, name, tag => Ok(mesh.tags().mesh_value(tag)?.map(|value| value.to_vec().into()))))
    }

    fn tag_set_mesh_value(&self, py: Python<'_>, name: &str, value: Input) -> PyResult<()> {
        self.edit(
            py,
            |tx| with_tag!(tx, name, tag => tx.tags_mut().set_mesh_value(tag, value.values()?)),
        )
    }
}
