//! The skin of a selection: the sides that just one of its elements has.

use rayon::prelude::*;

use super::census::{Census, Tally};
use super::create::{Batch, make};
use super::rings::{Rings, relate};
use super::sides::Sense;
use crate::capacity::expect_memory;
use crate::error::Result;
use crate::handle::{EntityType, Handle, Range, Run};
use crate::mesh::{Mesh, Transaction};
use crate::threads;
use crate::topology::measure;

/// A side on the skin.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct SkinSide {
    /// The one element of the selection that has it.
    pub element: Handle,
    /// Which of that element's sides it is. See [`side_nodes`](super::side_nodes).
    pub number: usize,
}

/// The elements of the highest dimension in a selection, and the dimension of their skin.
fn highest(mesh: &Mesh, selection: &Range) -> Result<(Range, u8)> {
    mesh.expect_all(selection)?;
    let mut all = (0..3).rev().map(|dimension| (selection.of_dimension(dimension + 1), dimension));
    Ok(all.find(|(elements, _)| !elements.is_empty()).unwrap_or_default())
}

/// The outermost two layers of cells, if `elements` are just one structured box, and the inner of
/// these layers. Nothing deeper can be on the skin, and a box can have more cells than could be read.
fn shell(mesh: &Mesh, elements: &Range) -> Result<Option<(Range, Range)>> {
    let grid = mesh.boxes().into_iter().find(|grid| elements.runs() == [grid.cells()]);
    let Some(grid) = grid else { return Ok(None) };
    let (counts, periodic) = (grid.cell_counts(), grid.periodic());
    let open = (0..grid.dimension()).filter(|&axis| !periodic[axis]);
    let sides: u64 = open.map(|axis| 2 * (grid.cells().len() / counts[axis])).sum();
    // Each side is held twice, and each row of cells as runs and pieces.
    expect_memory("finding this skin", 32 * sides + 256 * counts[1] * counts[2], 1)?;
    let within = |depth: u64| {
        let [is, js, ks] = [0, 1, 2].map(|axis| {
            let open = axis < grid.dimension() && !periodic[axis];
            if open { depth..counts[axis].saturating_sub(depth) } else { 0..counts[axis] }
        });
        let rows = ks.flat_map(|k| js.clone().filter_map(move |j| grid.cell([0, j, k])));
        let row = |first: Handle| {
            Run::of(first.entity_type(), first.index() + is.start..first.index() + is.end)
        };
        rows.filter(|_| !is.is_empty()).map(row).collect::<Range>()
    };
    Ok(Some((elements - &within(2), within(1))))
}

/// The skin's sides in order, and for some of them entities with their corners.
type Found = (Vec<SkinSide>, Vec<(SkinSide, Handle)>);

fn find(mesh: &Mesh, elements: &Range, dimension: u8, entities: &Range) -> Result<Found> {
    let (elements, inner) =
        shell(mesh, elements)?.unwrap_or_else(|| (elements.clone(), Range::new()));
    let census = Census::new(mesh, &elements, dimension, entities)?;
    let found = census.gather(|tally: &Tally, (sides, existing): &mut Found| {
        let on_skin = |side: &super::census::Found| {
            let element = (side.uses == 1).then(|| census.element(side))?;
            (!inner.contains(element)).then_some(SkinSide { element, number: side.number as usize })
        };
        sides.extend(tally.sides.iter().filter_map(on_skin));
        let entities = tally.entities.iter();
        existing.extend(entities.filter_map(|&(at, it)| Some((on_skin(&tally.sides[at])?, it))));
        Ok(())
    })?;
    let (sides, existing): (Vec<_>, Vec<_>) = found.into_iter().unzip();
    let (mut sides, mut existing) = (sides.concat(), existing.concat());
    threads::sort(&mut sides);
    threads::sort(&mut existing);
    Ok((sides, existing))
}

/// The sides that just one element of a selection has, in the order of the elements. Only reads,
/// and needs no stored adjacency.
///
/// Only the elements of the selection's highest dimension count: the skin of solids is faces, that
/// of faces is edges, and that of edges is vertices. A box has no skin across a periodic axis.
pub fn skin(mesh: &Mesh, selection: &Range) -> Result<Vec<SkinSide>> {
    let (elements, dimension) = highest(mesh, selection)?;
    Ok(find(mesh, &elements, dimension, &Range::new())?.0)
}

/// Which way the sides of an element must run to face out of it.
fn outward(mesh: &Mesh, element: Handle) -> Result<Sense> {
    let shape = element.entity_type();
    if shape.dimension() != Some(3) || shape == EntityType::Polyhedron {
        return Ok(Sense::Forward);
    }
    let (block, _) = mesh.locate(element)?;
    let corners = match block.lattice() {
        // The cells that close a periodic axis only seem inside out, so the first speaks for all.
        Some(lattice) if (0..3).any(|axis| lattice.is_periodic(axis)) => {
            lattice.corners(0).to_vec()
        }
        _ => mesh.corner_indices(element)?,
    };
    let mut points = Vec::with_capacity(corners.len());
    for corner in corners.into_iter().map(Handle::vertex) {
        if !mesh.contains(corner)? {
            return Ok(Sense::Forward);
        }
        points.push(mesh.position(corner)?);
    }
    let inside_out = measure::size(shape, &points) < 0.0;
    Ok(if inside_out { Sense::Reversed } else { Sense::Forward })
}

/// Makes sure that each side of the [`skin`] is an entity that faces outward, and gives these.
///
/// A face is counter-clockwise from outside, even on a solid that is inside out; an edge runs as in
/// its face. An entity that already runs that way serves. Otherwise a [side](crate::Block::is_side)
/// is made, and nothing that exists is turned over.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let store = meshstore::Store::create(folder.path().join("box.mstore"))?;
/// let mut tx = store.transaction()?;
/// let hexes = meshstore::generate::hex_box(&mut tx, [2, 2, 2])?.into();
/// let skin = meshstore::adjacency::create_skin(&mut tx, &hexes)?;
/// assert_eq!(skin.len(), 24);
/// tx.sets_mut().create_group("skin", &skin)?;
/// # Ok::<(), meshstore::Error>(())
/// ```
pub fn create_skin(tx: &mut Transaction, selection: &Range) -> Result<Range> {
    let mesh: &Mesh = tx;
    let (elements, dimension) = highest(mesh, selection)?;
    let entities =
        if dimension == 0 { Range::new() } else { mesh.entities_of_dimension(dimension)? };
    let (sides, existing) = find(mesh, &elements, dimension, &entities)?;
    let spell = |sides: &[SkinSide]| {
        let (mut batch, mut theirs) = (Batch::default(), Rings::default());
        'sides: for side @ &SkinSide { element, number } in sides {
            let sense = outward(mesh, element)?;
            let Some((shape, nodes)) =
                batch.speller.spell(mesh, element, dimension, number, sense)?
            else {
                continue;
            };
            if shape == EntityType::Vertex {
                batch.existing.extend(nodes.into_iter().map(Handle::vertex));
                continue;
            }
            let ring = &nodes[..shape.corner_count().unwrap_or(nodes.len())];
            let candidates = &existing[existing.partition_point(|(other, _)| other < side)..];
            for &(_, entity) in candidates.iter().take_while(|(other, _)| other == side) {
                theirs.read(mesh, entity, dimension)?;
                if let Some((Sense::Forward, _)) = relate(ring, theirs.get(0)) {
                    batch.existing.push(entity);
                    continue 'sides;
                }
            }
            batch.add(shape, &nodes);
        }
        Ok(batch)
    };
    let batches = threads::run(|| sides.par_chunks(1 << 12).map(spell).collect::<Result<_>>())?;
    make(tx, batches)
}
