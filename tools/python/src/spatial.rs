//! Spatial queries for many points at once, on all cores.
//!
//! A query over the whole mesh uses the stored tree while that is current. Any other builds a tree.

use meshstore::spatial::{self, Bins, ElementTree, Location, PointTree, Probe};
use meshstore::threads;
use meshstore::{EntityType, Handle, Mesh, Range, Result};
use pyo3::prelude::*;
use rayon::prelude::*;

use crate::arrays::{Array, Input, zeros};
use crate::entities::{Entities, graph};
use crate::errors::invalid;
use crate::store::View;
use crate::work::run;

fn vertices(mesh: &Mesh, among: Option<&Entities>) -> Result<Range> {
    among.map_or_else(|| mesh.entities(EntityType::Vertex), |among| Ok(among.range()))
}

fn point_tree<'a>(mesh: &'a Mesh, among: Option<&Entities>) -> Result<PointTree<'a>> {
    among.map_or_else(|| PointTree::of_mesh(mesh), |among| PointTree::new(mesh, &among.range()))
}

fn element_tree<'a>(mesh: &'a Mesh, among: Option<&Entities>) -> Result<ElementTree<'a>> {
    among.map_or_else(|| ElementTree::of_mesh(mesh), |among| ElementTree::new(mesh, &among.range()))
}

fn for_each_row<T: Send, const N: usize>(
    rows: &Input,
    query: impl Fn([f64; N]) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    threads::run(|| rows.rows()?.par_iter().map(|&row| query(row)).collect())
}

/// An element, with the point, the local coordinates and the distance in one row.
fn summary(location: Option<Location>) -> (Option<Handle>, [f64; 7]) {
    let Some(it) = location else { return (None, [f64::NAN; 7]) };
    let ([x, y, z], [u, v, w]) = (it.point(), it.local().unwrap_or([f64::NAN; 3]));
    (Some(it.element()), [x, y, z, u, v, w, it.distance()])
}

fn columns(found: Vec<(Option<Handle>, [f64; 7])>) -> (Array, Array) {
    let (elements, rows): (Vec<_>, Vec<_>) = found.into_iter().unzip();
    (Array::of_handles(elements), rows.into_flattened().into())
}

/// A field at a location, or as many NaNs as it has components.
fn value_at(mesh: &Mesh, field: &str, location: Option<Location>) -> Result<Vec<f64>> {
    match location {
        Some(location) => location.interpolate(mesh, field),
        None => Ok(vec![f64::NAN; mesh.tags().info(field)?.components().unwrap_or(1)]),
    }
}

#[pymethods]
impl View {
    fn spatial_update(&self, py: Python<'_>) -> PyResult<()> {
        self.edit(py, spatial::update_indexes)
    }

    /// `count` distances and vertices for each point. Those that are lacking are infinite and 0.
    fn nearest(
        &self,
        py: Python<'_>,
        among: Option<&Entities>,
        points: Input,
        count: usize,
    ) -> PyResult<(Array, Array)> {
        self.read(py, |mesh| {
            let (tree, points) = (point_tree(mesh, among)?, points.rows::<f64, 3>()?);
            if count == 0 {
                return Err(invalid("expected to look for at least one vertex"));
            }
            let mut distances = zeros::<f64>(points.len() as u64, count)?;
            let mut vertices = zeros::<i64>(points.len() as u64, count)?;
            let rows = distances.par_chunks_mut(count).zip(vertices.par_chunks_mut(count));
            threads::run(|| {
                rows.zip(points).try_for_each(|((distances, vertices), &point)| -> Result<()> {
                    distances.fill(f64::INFINITY);
                    for (at, found) in tree.k_nearest(point, count)?.into_iter().enumerate() {
                        (distances[at], vertices[at]) =
                            (found.distance, found.vertex.to_bits() as i64);
                    }
                    Ok(())
                })
            })?;
            Ok((distances.into(), vertices.into()))
        })
    }

    fn within_radius(
        &self,
        py: Python<'_>,
        among: Option<&Entities>,
        points: Input,
        radius: f64,
    ) -> PyResult<(Array, Array)> {
        self.read(py, |mesh| {
            let tree = point_tree(mesh, among)?;
            let lists = for_each_row(&points, |point| tree.within_radius(point, radius))?;
            graph(lists, |list| Ok(list.into_iter().map(|found| found.vertex).collect()))
        })
    }

    fn vertices_in_box(
        &self,
        py: Python<'_>,
        among: Option<&Entities>,
        low: [f64; 3],
        high: [f64; 3],
    ) -> PyResult<Entities> {
        self.read(py, |mesh| point_tree(mesh, among)?.within_box(low, high).map(Entities::from))
    }

    fn cells_in_box(
        &self,
        py: Python<'_>,
        among: Option<&Entities>,
        low: [f64; 3],
        high: [f64; 3],
    ) -> PyResult<Entities> {
        self.read(py, |mesh| element_tree(mesh, among)?.meeting_box(low, high).map(Entities::from))
    }

    fn pairs(&self, py: Python<'_>, among: Option<&Entities>, cutoff: f64) -> PyResult<Array> {
        self.read(py, |mesh| {
            let pairs = Bins::new(mesh, &vertices(mesh, among)?, cutoff)?.pairs()?;
            Ok(Array::of_handles(pairs.into_flattened()))
        })
    }

    /// The elements that hold the points, or else with `closest` those nearest to them.
    fn locate(
        &self,
        py: Python<'_>,
        among: Option<&Entities>,
        points: Input,
        closest: bool,
    ) -> PyResult<(Array, Array)> {
        self.read(py, |mesh| {
            let tree = element_tree(mesh, among)?;
            match closest {
                true => for_each_row(&points, |point| tree.closest_point(point).map(summary)),
                false => tree.locate_each(points.rows()?, |found| Ok(summary(found))),
            }
            .map(columns)
        })
    }

    /// Each row is an origin and a direction.
    fn cast_rays(
        &self,
        py: Python<'_>,
        among: Option<&Entities>,
        rays: Input,
    ) -> PyResult<(Array, Array)> {
        self.read(py, |mesh| {
            let tree = element_tree(mesh, among)?;
            let cast =
                |[x, y, z, u, v, w]: [f64; 6]| tree.cast_ray([x, y, z], [u, v, w]).map(summary);
            for_each_row(&rays, cast).map(columns)
        })
    }

    fn interpolate(
        &self,
        py: Python<'_>,
        among: Option<&Entities>,
        field: &str,
        points: Input,
    ) -> PyResult<Array> {
        self.read(py, |mesh| {
            let tree = element_tree(mesh, among)?;
            Ok(tree
                .locate_each(points.rows()?, |found| value_at(mesh, field, found))?
                .concat()
                .into())
        })
    }

    /// A field at a point in each checkpoint, oldest first. None where there is no such field.
    fn probe(
        &self,
        py: Python<'_>,
        field: &str,
        point: [f64; 3],
    ) -> PyResult<Vec<Option<Vec<f64>>>> {
        run(py, || {
            let (head, mut probe) = (self.snapshot()?, Probe::new(point)?);
            let mut at = |name: &str| {
                let mesh = head.at(name)?;
                let has_field = mesh.tags().contains(field)?;
                has_field.then(|| value_at(&mesh, field, probe.locate(&mesh)?)).transpose()
            };
            head.checkpoints().list()?.iter().map(|checkpoint| at(checkpoint.name())).collect()
        })
    }
}
