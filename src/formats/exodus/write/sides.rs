//! Finds for faces and edges the element and the side number that Exodus names them by.

use foldhash::{HashMap, HashSet};

use crate::error::Result;
use crate::formats::exodus::shapes::ElementType;
use crate::formats::sides::Side;
use crate::formats::view::{View, chunks};
use crate::handle::{EntityType, Handle, Range};

/// The element and the side number of each face or edge that has them.
pub(super) type Owners = HashMap<Handle, (Handle, i64)>;

type Ring = smallvec::SmallVec<[u64; 4]>;

fn sorted(ring: &[u64]) -> Ring {
    let mut sorted = Ring::from(ring);
    sorted.sort_unstable();
    sorted
}

/// Whether two rings of the same corners run the same way.
fn agree(a: &[u64], b: &[u64]) -> bool {
    let at = b.iter().position(|corner| *corner == a[0]).unwrap_or(0);
    if a.len() == 2 { at == 0 } else { b[(at + 1) % b.len()] == a[1] }
}

/// The number and the corners of each side of an element that has so many corners.
fn sides(of: ElementType, corners: usize) -> Vec<(i64, Vec<usize>)> {
    let side = |number| {
        let places = match of.side(number)? {
            Side::Front => Vec::from_iter(0..corners),
            Side::Back => Vec::from_iter((0..corners).rev()),
            Side::Face(face) => of.shape.faces().get(face)?.to_vec(),
            Side::Edge(edge) if edge < corners => vec![edge, (edge + 1) % corners],
            Side::Edge(_) | Side::Corner(_) => return None,
        };
        Some((number, places))
    };
    (1..).map_while(side).collect()
}

/// Looks for `wanted` among the sides of `elements`, in a mesh of this `dimension`. Of two
/// elements that share a side, it belongs to the one that it faces out of.
pub(super) fn find(
    view: &View,
    wanted: &Range,
    elements: &Range,
    dimension: usize,
    owners: &mut Owners,
) -> Result<()> {
    let (mesh, mut touched) = (view.topology(), HashSet::default());
    let mut by_corners = HashMap::<Ring, Vec<(Handle, Vec<u64>)>>::default();
    for side in wanted.iter() {
        let ring = mesh.corner_indices(side)?;
        touched.extend(ring.iter().copied());
        by_corners.entry(sorted(&ring)).or_default().push((side, ring));
    }
    let mut offer = |element, number, ring: &[u64]| {
        for (side, own) in by_corners.get(&sorted(ring)).into_iter().flatten() {
            if agree(own, ring) || !owners.contains_key(side) {
                owners.insert(*side, (element, number));
            }
        }
    };
    for block in view.blocks.iter().filter(|_| !wanted.is_empty()) {
        let own = &block.entities & elements;
        if block.shape == EntityType::Polyhedron {
            for element in own.iter() {
                (1..)
                    .zip(view.outward_faces(element)?)
                    .for_each(|(number, ring)| offer(element, number, &ring));
            }
            continue;
        }
        let of = ElementType::named(
            &super::layout::type_name(block.shape, block.width, dimension),
            block.width,
            dimension,
        )?;
        let sides = sides(of, block.shape.corner_count().unwrap_or(block.width));
        for chunk in chunks(&own, block.width) {
            for (element, nodes) in
                chunk.iter().zip(mesh.gather_connectivity(&chunk)?.chunks(block.width))
            {
                for (number, places) in sides
                    .iter()
                    .filter(|it| it.1.iter().all(|&place| touched.contains(&nodes[place])))
                {
                    offer(
                        element,
                        *number,
                        &Ring::from_iter(places.iter().map(|&place| nodes[place])),
                    );
                }
            }
        }
    }
    Ok(())
}
