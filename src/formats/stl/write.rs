//! Writes binary STL: the boundary of the solids, and the faces that belong to no solid.

use std::collections::hash_map::Entry;

use earcut::Earcut;
use foldhash::HashMap;
use zerocopy::IntoBytes;
use zerocopy::little_endian::F32;

use super::{Facet, HEADER_BYTES, Point, normal_of};
use crate::error::{Error, Result};
use crate::formats::output::{Output, Sink};
use crate::formats::view::{Holds, View, chunks};
use crate::handle::{EntityType, Handle};

pub(crate) fn write(view: &View, out: &mut Output) -> Result<()> {
    view.warn_of_losses(out, Holds::default())?;
    for block in &view.blocks {
        if block.shape == EntityType::Edge {
            out.warn("the format has no place for edges");
        } else if block.shape.dimension() == Some(3) {
            out.warn("solids are written as their boundary");
        }
        if block.shape.corner_count().is_some_and(|corners| corners < block.width) {
            out.warn("the format has no place for nodes other than corners");
        }
    }
    let mut facets =
        Facets { sink: out.create()?, count: 0, earcut: Earcut::new(), rounded: false };
    facets.sink.put(format!("{:HEADER_BYTES$}\0\0\0\0", "binary STL written by meshstore"))?;
    let positions = view.mesh.positions()?;
    let mut add = |ring: &[u64]| {
        let corners = ring.iter().map(|&index| positions.at(index)).collect::<Option<Vec<_>>>();
        facets.add_polygon(&corners.ok_or_else(|| Error::damaged("an element names no vertex"))?)
    };

    if view.blocks.iter().any(|block| block.shape.dimension() == Some(3)) {
        for (element, face) in exposed_faces(view)? {
            add(&match element.entity_type() {
                EntityType::Polyhedron => view.outward_faces(element)?.swap_remove(face),
                shape => ring_of(shape, face, &view.mesh.corner_indices(element)?).collect(),
            })?;
        }
    } else {
        visit_faces(view, 2, |_, ring| add(ring))?;
    }

    let Facets { mut sink, count, rounded, .. } = facets;
    if rounded {
        out.warn("coordinates are rounded to single precision");
    }
    sink.patch(HEADER_BYTES as u64, &count.to_le_bytes())?;
    sink.finish()
}

/// The corners of one face of an element. A polygon is its own one face.
fn ring_of(shape: EntityType, face: usize, nodes: &[u64]) -> impl Iterator<Item = u64> {
    let places = shape.faces().get(face);
    (0..places.map_or(nodes.len(), |all| all.len()))
        .map(move |n| nodes[places.map_or(n, |all| all[n])])
}

/// Visits each face of each element of a dimension, with the vertex indices of its corners.
fn visit_faces(
    view: &View,
    dimension: u8,
    mut visit: impl FnMut((Handle, usize), &[u64]) -> Result<()>,
) -> Result<()> {
    let (mut ring, mut done) = (Vec::new(), 0);
    for block in view.blocks.iter().filter(|block| block.shape.dimension() == Some(dimension)) {
        for chunk in chunks(&block.entities, block.width) {
            let all_nodes = view.mesh.gather_connectivity(&chunk)?;
            for (element, nodes) in chunk.iter().zip(all_nodes.chunks(block.width)) {
                if block.shape == EntityType::Polyhedron {
                    let rings = view.outward_faces(element)?;
                    rings
                        .iter()
                        .enumerate()
                        .try_for_each(|(face, ring)| visit((element, face), ring))?;
                    continue;
                }
                for face in 0..block.shape.faces().len().max(1) {
                    ring.clear();
                    ring.extend(ring_of(block.shape, face, nodes));
                    visit((element, face), &ring)?;
                }
            }
            done += chunk.len();
            view.progress(done, view.cells.len());
        }
    }
    Ok(())
}

/// The faces that one solid has alone, and the surface elements that are no face of any solid.
fn exposed_faces(view: &View) -> Result<Vec<(Handle, usize)>> {
    // A face is known by its four least corners. One that is collapsed to a line has no key.
    let mut sorted = Vec::new();
    let mut key_of = |ring: &[u64]| {
        ring.clone_into(&mut sorted);
        sorted.sort_unstable();
        sorted.dedup();
        Some([
            *sorted.first()?,
            *sorted.get(1)?,
            *sorted.get(2)?,
            *sorted.get(3).unwrap_or(&u64::MAX),
        ])
    };
    let (mut free, mut open) = (HashMap::default(), HashMap::default());
    visit_faces(view, 2, |face, ring| {
        free.extend(key_of(ring).map(|key| (key, face)));
        Ok(())
    })?;
    visit_faces(view, 3, |face, ring| {
        if let Some(key) = key_of(ring) {
            free.remove(&key);
            match open.entry(key) {
                Entry::Occupied(first) => _ = first.remove(),
                Entry::Vacant(slot) => _ = slot.insert(face),
            }
        }
        Ok(())
    })?;
    let mut faces: Vec<_> = free.into_values().chain(open.into_values()).collect();
    faces.sort_unstable();
    Ok(faces)
}

struct Facets {
    sink: Sink,
    count: u32,
    earcut: Earcut<f64>,
    /// Whether a coordinate has lost digits.
    rounded: bool,
}

impl Facets {
    /// Cuts a polygon, which need not be convex, into triangles that face as it does.
    fn add_polygon(&mut self, corners: &[Point]) -> Result<()> {
        if let &[a, b, c] = corners {
            return self.add([a, b, c]);
        }
        let fan = corners.windows(2).map(|edge| normal_of([corners[0], edge[0], edge[1]]));
        let normal = fan.fold([0.0; 3], |sum, n| [0, 1, 2].map(|axis| sum[axis] + n[axis]));
        let up = (0..3).max_by(|&a, &b| normal[a].abs().total_cmp(&normal[b].abs())).unwrap_or(2);
        let flat = corners.iter().map(|corner| [corner[(up + 1) % 3], corner[(up + 2) % 3]]);
        let mut places: Vec<usize> = Vec::new();
        self.earcut.earcut(flat, &[], &mut places);

        // Corners that look collinear from above were left out, which would leave gaps.
        let mut used = if places.is_empty() { vec![0] } else { places.clone() };
        used.sort_unstable();
        used.dedup();
        used.push(used[0] + corners.len());
        for &[from, to] in used.array_windows() {
            let fan = (from + 1..to).flat_map(|skipped| [from, skipped, skipped + 1]);
            places.extend(fan.map(|place| place % corners.len()));
        }
        for triangle in places.as_chunks_mut::<3>().0 {
            // Corners in the polygon's order face its way.
            triangle.sort_unstable();
            let [a, b, c] = triangle.map(|place| corners[place]);
            if a != b && b != c && c != a {
                self.add([a, b, c])?;
            }
        }
        Ok(())
    }

    fn add(&mut self, corners: [Point; 3]) -> Result<()> {
        let too_many = || Error::limit(format!("an STL file holds at most {} triangles", u32::MAX));
        self.count = self.count.checked_add(1).ok_or_else(too_many)?;
        for &value in corners.as_flattened() {
            if (value as f32).is_infinite() {
                return Err(Error::limit(format!(
                    "an STL file cannot hold the coordinate {value:e}"
                )));
            }
            self.rounded |= f64::from(value as f32) != value;
        }
        let normal = normal_of(corners);
        let length = normal.iter().map(|part| part * part).sum::<f64>().sqrt();
        let normal = normal.map(|part| if length > 0.0 { part / length } else { 0.0 });
        let narrow = |point: Point| point.map(|value| F32::new(value as f32));
        let facet =
            Facet { normal: narrow(normal), corners: corners.map(narrow), attribute: 0.into() };
        self.sink.put(facet.as_bytes())
    }
}
