//! Making entities for the edges or faces of elements.

use std::collections::BTreeMap;

use super::census::{Census, Tally};
use super::sides::{Sense, Speller};
use crate::capacity::expect_memory;
use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle, Range};
use crate::mesh::{Mesh, Transaction};
use crate::sequence::Layout;
use crate::topology::shape_of_ring;

/// A shape and a number of nodes.
type Kind = (EntityType, usize);

/// Sides that are to be made, and those that need not be.
#[derive(Default)]
pub(super) struct Batch {
    /// Vertex indices by shape and width, each as its low half and, if any needs one, its high half.
    new: Vec<(Kind, Vec<u32>, Vec<u32>)>,
    pub existing: Vec<Handle>,
    pub speller: Speller,
}

impl Batch {
    #[inline]
    pub fn add(&mut self, shape: EntityType, nodes: &[u64]) {
        let kind = (shape, nodes.len());
        let at = self.new.iter().position(|(known, ..)| *known == kind).unwrap_or_else(|| {
            self.new.push((kind, Vec::new(), Vec::new()));
            self.new.len() - 1
        });
        let (_, low, high) = &mut self.new[at];
        if nodes.iter().any(|&node| node >> 32 != 0) {
            high.resize(low.len(), 0);
            high.extend(nodes.iter().map(|&node| (node >> 32) as u32));
        }
        low.extend(nodes.iter().map(|&node| node as u32));
    }
}

/// Makes the new sides of all batches, one run for each shape and width. Gives old and new.
pub(super) fn make(tx: &mut Transaction, batches: Vec<Batch>) -> Result<Range> {
    let (mut kinds, mut existing) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
    for mut batch in batches {
        existing.append(&mut batch.existing);
        for (kind, low, high) in batch.new {
            kinds.entry(kind).or_default().push((low, high));
        }
    }
    let mut all: Range = existing.into_iter().collect();
    tx.apply(|mesh| {
        for ((shape, width), lists) in kinds {
            let count = lists.iter().map(|(low, _)| low.len() / width).sum();
            let (run, mut filler) = mesh.allocate_elements(shape, width, Layout::SIDE, count)?;
            for (low, high) in lists {
                if high.is_empty() {
                    filler.write(mesh, &low)?;
                } else {
                    let halves = low.into_iter().zip(high.into_iter().chain(std::iter::repeat(0)));
                    let join = |(low, high)| u64::from(high) << 32 | u64::from(low);
                    filler.write(mesh, &Vec::from_iter(halves.map(join)))?;
                }
            }
            filler.finish(mesh)?;
            all.insert(run);
        }
        Ok(all)
    })
}

fn missing_sides(mesh: &Mesh, elements: &Range, dimension: u8) -> Result<Vec<Batch>> {
    let census = Census::new(mesh, elements, dimension, &mesh.entities_of_dimension(dimension)?)?;
    census.gather(|tally: &Tally, batch: &mut Batch| {
        let mut exists = vec![false; tally.sides.len()];
        for &(at, entity) in &tally.entities {
            if !std::mem::replace(&mut exists[at], true) {
                batch.existing.push(entity);
            }
        }
        for (side, _) in tally.sides.iter().zip(exists).filter(|(_, exists)| !exists) {
            if let Some((corners, count)) = census.linear_corners(side)
                && let Some(shape) = shape_of_ring(count)
            {
                batch.add(shape, &corners[..count]);
                continue;
            }
            let (element, number) = (census.element(side), side.number as usize);
            if let Some((shape, nodes)) =
                batch.speller.spell(mesh, element, dimension, number, Sense::Forward)?
            {
                batch.add(shape, &nodes);
            }
        }
        Ok(())
    })
}

/// Makes sure that every edge (1) or face (2) of `elements` is an entity, and gives one entity for
/// each. Members of `elements` that have no such sides are passed over.
///
/// Where one exists, cell or side, it serves. A new one is a [side](crate::Block::is_side), has
/// the higher-order nodes that lie on it, and runs as in the first element that has it.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let store = meshstore::Store::create(folder.path().join("box.mstore"))?;
/// let mut tx = store.transaction()?;
/// let hexes = meshstore::generate::hex_box(&mut tx, [2, 1, 1])?.into();
/// assert_eq!(meshstore::adjacency::create_sides(&mut tx, &hexes, 2)?.len(), 11);
/// # Ok::<(), meshstore::Error>(())
/// ```
pub fn create_sides(tx: &mut Transaction, elements: &Range, dimension: u8) -> Result<Range> {
    let elements = match dimension {
        1 => &elements.of_dimension(2) | &elements.of_dimension(3),
        2 => elements.of_dimension(3),
        _ => {
            let cause = format!("sides are edges (1) or faces (2), and {dimension} was given");
            return Err(Error::invalid(cause));
        }
    };
    tx.expect_all(&elements)?;
    // A hex has three faces or edges to itself, and another shape at least one.
    let sides = elements.len() + 2 * elements.of_type(EntityType::Hex).len();
    expect_memory("making these sides", sides, 8)?;
    let batches = missing_sides(tx, &elements, dimension)?;
    make(tx, batches)
}
