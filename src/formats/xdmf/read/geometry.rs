//! The points of a grid, and the cells of one that is structured.

use super::document::Node;
use super::items::{Items, dimensions};
use crate::error::{Error, Result};
use crate::formats::array::product;
use crate::formats::builder::Builder;
use crate::formats::spool::too_large;
use crate::handle::{EntityType, Run};

/// The most points that go to the builder at a time.
const BATCH: u64 = 1 << 14;

/// The number of points along x, y and z, if the topology is structured.
pub(super) fn structure(topology: Node) -> Result<Option<[u64; 3]>> {
    if !topology.keyword(&["TopologyType", "Type"]).ends_with("mesh") {
        return Ok(None);
    }
    match dimensions(topology, &["Dimensions", "NumberOfElements"])? {
        Some(lengths) if (1..=3).contains(&lengths.len()) && !lengths.contains(&0) => {
            Ok(Some([0, 1, 2].map(|axis| lengths.iter().rev().nth(axis).copied().unwrap_or(1))))
        }
        _ => Err(topology.error("a structured topology needs two or three dimensions")),
    }
}

/// Adds the points, and for a grid of this `size` its cells too.
pub(super) fn add(
    geometry: Node,
    size: Option<[u64; 3]>,
    items: &Items,
    builder: &mut Builder,
) -> Result<(Run, Option<Run>)> {
    let (first, data) = (builder.vertex_count(), geometry.find("DataItem")?);
    let kind = geometry.keyword(&["GeometryType", "Type"]);
    match (&*kind, &data[..], size) {
        ("" | "xyz" | "xy" | "x", &[item, ..], _) => {
            let (array, mut values) = (items.array(item)?, Vec::new());
            let dimension = match array.shape() {
                &[_, stored @ (2 | 3)] => stored as usize,
                _ if kind.is_empty() => 3,
                _ => kind.len(),
            };
            array.for_records(dimension, |bytes| {
                values.clear();
                array.encoding().kind.to_reals(bytes, &mut values);
                builder.add_points(&values, dimension).map(drop)
            })?;
        }
        ("x_y_z" | "x_y", [_, _] | [_, _, _], _) => {
            let arrays = data.iter().map(|&item| items.array(item)).collect::<Result<Vec<_>>>()?;
            let (count, zeros) = (arrays[0].len(), [0.0; BATCH as usize]);
            if arrays.iter().any(|array| array.len() != count) {
                return Err(Error::malformed("the coordinate arrays differ in length"));
            }
            let mut streams = Vec::from_iter(arrays.iter().map(|array| array.real_stream()));
            for done in (0..count).step_by(BATCH as usize) {
                let length = BATCH.min(count - done) as usize;
                let mut axes = [&zeros[..length]; 3];
                for (axis, stream) in axes.iter_mut().zip(&mut streams) {
                    *axis = stream.take(length)?;
                }
                builder.add_vertices(axes)?;
            }
        }
        ("vxvyvz" | "vxvy", [_, _] | [_, _, _], Some(size)) => {
            let mut ticks =
                data.iter().map(|&item| items.reals(item)).collect::<Result<Vec<_>>>()?;
            ticks.resize(3, vec![0.0]);
            let found = [0, 1, 2].map(|axis| ticks[axis].len() as u64);
            if product(&found) != product(&size) {
                return Err(Error::malformed(format!("expected {size:?} ticks, found {found:?}")));
            }
            if product(&size) > builder.scratch().bound(1 << 27) as u64 {
                return Err(too_large(format!(
                    "a grid of {size:?} is too large to be spelled out"
                )));
            }
            let line = &ticks[0];
            for (&z, &y) in ticks[2].iter().flat_map(|z| ticks[1].iter().map(move |y| (z, y))) {
                builder.add_vertices([line, &vec![y; line.len()], &vec![z; line.len()]])?;
            }
            let vertices = Run::of(EntityType::Vertex, first..builder.vertex_count());
            return Ok((vertices, Some(builder.add_box_over(vertices, found)?)));
        }
        ("origin_dxdydz" | "origin_dxdy", &[origin, spacing], Some(size)) => {
            // Like the dimensions, these list the slowest axis first.
            let read = |item, otherwise: f64| {
                let values = items.reals(item)?;
                Ok::<_, Error>(
                    [0, 1, 2].map(|axis| *values.iter().rev().nth(axis).unwrap_or(&otherwise)),
                )
            };
            let (vertices, cells) =
                builder.add_uniform_box(size, read(origin, 0.0)?, read(spacing, 1.0)?)?;
            return Ok((vertices, Some(cells)));
        }
        _ => {
            let count = data.len();
            return Err(Error::malformed(format!(
                "a geometry of the type {kind:?} with {count} items does not suit its topology"
            )));
        }
    }
    let vertices = Run::of(EntityType::Vertex, first..builder.vertex_count());
    Ok((vertices, size.map(|size| builder.add_box_over(vertices, size)).transpose()?))
}
