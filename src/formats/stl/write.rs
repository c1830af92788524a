//! Writes binary STL: the skin of the solids, and the surface elements that are not on it.

use earcut::Earcut;
use foldhash::HashSet;
use zerocopy::IntoBytes;
use zerocopy::little_endian::F32;

use super::{Facet, HEADER_BYTES};
use crate::adjacency::{SkinSide, skin};
use crate::error::{Error, Result};
use crate::formats::output::{Output, Sink};
use crate::formats::view::{Holds, View, chunks};
use crate::handle::EntityType;
use crate::topology::measure::{Point, norm, scale, vector_area};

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

    let key = |ring: &[u64]| {
        let mut corners = ring.to_vec();
        corners.sort_unstable();
        corners
    };
    let (mut on_skin, mut done) = (HashSet::default(), 0);
    for SkinSide { element, number } in skin(&view.mesh, &view.cells.of_dimension(3))? {
        let ring = match element.entity_type().faces().get(number) {
            Some(places) => {
                let corners = view.mesh.corner_indices(element)?;
                places.iter().map(|&place| corners[place]).collect()
            }
            None => view.outward_faces(element)?.swap_remove(number),
        };
        add(&ring)?;
        on_skin.insert(key(&ring));
    }
    for block in view.blocks.iter().filter(|block| block.shape.dimension() == Some(2)) {
        let corners = block.shape.corner_count().unwrap_or(block.width);
        for chunk in chunks(&block.entities, block.width) {
            for nodes in view.topology().gather_connectivity(&chunk)?.chunks(block.width) {
                if on_skin.is_empty() || !on_skin.contains(&key(&nodes[..corners])) {
                    add(&nodes[..corners])?;
                }
            }
            done += chunk.len();
            view.progress(done, view.cells.len());
        }
    }

    let Facets { mut sink, count, rounded, .. } = facets;
    if rounded {
        out.warn("coordinates are rounded to single precision");
    }
    sink.patch(HEADER_BYTES as u64, &count.to_le_bytes())?;
    sink.finish()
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
        let normal = vector_area(corners);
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
        let area = vector_area(&corners);
        let normal = if norm(area) > 0.0 { scale(area, norm(area).recip()) } else { [0.0; 3] };
        let narrow = |point: Point| point.map(|value| F32::new(value as f32));
        let facet =
            Facet { normal: narrow(normal), corners: corners.map(narrow), attribute: 0.into() };
        self.sink.put(facet.as_bytes())
    }
}
