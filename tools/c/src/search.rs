//! Spatial search over the whole mesh. A point is three doubles.

use std::ffi::c_char;

use meshstore::spatial::{self, Bins, ElementTree, Location, PointTree};
use meshstore::{EntityType, Handle, Result};

use crate::arguments::{expect_length, fill, invalid, rows, text};
use crate::list::List;
use crate::types::{self, EntityCode, HandleBits};
use crate::{Status, View, guard};

/// A point of an element. Where none was found, `element` is 0 and the rest is NaN.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct LocationInfo {
    /// The element.
    pub element: HandleBits,
    /// The point.
    pub point: [f64; 3],
    /// Its coordinates in the reference element, or NaN if the shape has none.
    pub local: [f64; 3],
    /// How far it is from the point that was asked about, or from the origin of the ray.
    pub distance: f64,
}

fn describe(found: Option<Location>) -> LocationInfo {
    const NOWHERE: [f64; 3] = [f64::NAN; 3];
    let found = found.as_ref();
    LocationInfo {
        element: found.map_or(0, |it| it.element().to_bits()),
        point: found.map_or(NOWHERE, Location::point),
        local: found.and_then(Location::local).unwrap_or(NOWHERE),
        distance: found.map_or(f64::NAN, Location::distance),
    }
}

/// Stores the trees over all vertices and all cells, and renews any that is stale. Searches are
/// right without them, but each call then builds a tree of its own.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_search_update(tx: *mut View) -> Status {
    guard(|| spatial::update_indexes(View::edit(tx)?))
}

/// The cell that holds each of `count` points, on all cores.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_locate(
    mesh: *const View,
    points: *const f64,
    count: usize,
    locations: *mut LocationInfo,
) -> Status {
    guard(|| {
        let tree = ElementTree::of_mesh(View::read(mesh)?)?;
        let found = tree.locate_each(rows("points", points, count)?, |it| Ok(describe(it)))?;
        fill("locations", locations, count, &found)
    })
}

/// The point of the cells that is closest to each of `count` points. Solids count with their insides.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_closest_points(
    mesh: *const View,
    points: *const f64,
    count: usize,
    locations: *mut LocationInfo,
) -> Status {
    guard(|| {
        let tree = ElementTree::of_mesh(View::read(mesh)?)?;
        let found = rows("points", points, count)?.iter().map(|&at| tree.closest_point(at));
        let found: Vec<_> = found.map(|it| it.map(describe)).collect::<Result<_>>()?;
        fill("locations", locations, count, &found)
    })
}

/// Where each of `count` rays first meets a cell.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_cast_rays(
    mesh: *const View,
    origins: *const f64,
    directions: *const f64,
    count: usize,
    locations: *mut LocationInfo,
) -> Status {
    guard(|| {
        let tree = ElementTree::of_mesh(View::read(mesh)?)?;
        let rays =
            rows("origins", origins, count)?.iter().zip(rows("directions", directions, count)?);
        let found =
            rays.map(|(&origin, &direction)| tree.cast_ray(origin, direction).map(describe));
        fill("locations", locations, count, &found.collect::<Result<Vec<_>>>()?)
    })
}

/// A field on vertices or cells at each of `count` points, or NaN outside the mesh, on all cores.
/// `length` is `count` times the field's components.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_interpolate(
    mesh: *const View,
    field: *const c_char,
    points: *const f64,
    count: usize,
    values: *mut f64,
    length: usize,
) -> Status {
    guard(|| {
        let (mesh, field) = (View::read(mesh)?, text("field", field)?);
        let components = mesh.tags().info(field)?.components().unwrap_or(1);
        expect_length("values", length, count.saturating_mul(components))?;
        let found =
            ElementTree::of_mesh(mesh)?.locate_each(rows("points", points, count)?, |found| {
                found.map_or_else(
                    || Ok(vec![f64::NAN; components]),
                    |it| it.interpolate(mesh, field),
                )
            });
        fill("values", values, length, &found?.concat())
    })
}

/// The `k` vertices nearest to each of `count` points, nearest first, and their distances. Both
/// arrays need room for `k * count`. Those that the mesh lacks are 0 and infinitely far.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_nearest(
    mesh: *const View,
    points: *const f64,
    count: usize,
    k: usize,
    vertices: *mut HandleBits,
    distances: *mut f64,
) -> Status {
    guard(|| {
        let (tree, points) =
            (PointTree::of_mesh(View::read(mesh)?)?, rows("points", points, count)?);
        if count.checked_mul(k).is_none_or(|all| all >= 1 << 40) {
            return Err(invalid(format!("no array has {k} vertices for each of {count} points")));
        }
        for (row, &point) in points.iter().enumerate() {
            let found = tree.k_nearest(point, k)?;
            for at in 0..k {
                let (vertex, distance) = found
                    .get(at)
                    .map_or((0, f64::INFINITY), |it| (it.vertex.to_bits(), it.distance));
                fill("vertices", vertices.wrapping_add(row * k + at), 1, &[vertex])?;
                fill("distances", distances.wrapping_add(row * k + at), 1, &[distance])?;
            }
        }
        Ok(())
    })
}

/// The vertices no further than `radius` from each of `count` points, nearest first, laid out as by
/// `meshstore_adjacent`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_within_radius(
    mesh: *const View,
    points: *const f64,
    count: usize,
    radius: f64,
    offsets: *mut usize,
    out_list: *mut List,
) -> Status {
    guard(|| {
        let (list, tree) = (List::out(out_list)?, PointTree::of_mesh(View::read(mesh)?)?);
        list.fill_each(offsets, rows("points", points, count)?, |&point| {
            Ok(tree.within_radius(point, radius)?.iter().map(|found| found.vertex).collect())
        })
    })
}

/// The vertices in a box, or the cells of another type whose bounding boxes meet it. `corners` is
/// the low one and then the high one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_within_box(
    mesh: *const View,
    entity_type: EntityCode,
    corners: *const f64,
    out_list: *mut List,
) -> Status {
    guard(|| {
        let (list, mesh) = (List::out(out_list)?, View::read(mesh)?);
        let corners = rows("corners", corners, 2)?;
        let found = match types::entity_type(entity_type)? {
            EntityType::Vertex => PointTree::of_mesh(mesh)?.within_box(corners[0], corners[1])?,
            other => {
                ElementTree::of_mesh(mesh)?.meeting_box(corners[0], corners[1])?.of_type(other)
            }
        };
        list.fill(found.iter());
        Ok(())
    })
}

/// All pairs of vertices that are no further apart than `cutoff`, in order, one pair after another.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_pairs(
    mesh: *const View,
    cutoff: f64,
    out_list: *mut List,
) -> Status {
    guard(|| {
        let (list, mesh) = (List::out(out_list)?, View::read(mesh)?);
        let bins = Bins::new(mesh, &mesh.entities(EntityType::Vertex)?, cutoff)?;
        bins.pairs().map(|pairs: Vec<[Handle; 2]>| list.fill(pairs.into_flattened()))
    })
}
