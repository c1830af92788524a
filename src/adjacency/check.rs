//! Holding the stored adjacency against the connectivity.

use super::{Adjacency, JOURNAL, layers, malformed, part_base};
use crate::error::Result;
use crate::handle::{Balance, EntityType, Handle, Range};
use crate::mesh::Mesh;

/// Fails unless each vertex and face gives just the elements that list it.
pub(crate) fn check(mesh: &Mesh) -> Result<()> {
    match mesh.journal(JOURNAL)? {
        Some(changed) if !layers::outweighs_index(mesh, &changed)? => {}
        _ => return Ok(()),
    }
    let adjacency = Adjacency { boxes: Vec::new(), ..Adjacency::open(mesh)?.check_all()? };
    let stored = || mesh.element_blocks().filter(|block| !block.is_implicit());
    let mut parts = mesh.entities_where(|block| match block.entity_type() {
        EntityType::Vertex => block.lattice().is_none(),
        other => adjacency.has_polyhedra && other.dimension() == Some(2),
    })?;
    // A box's vertices may be too many to visit, so of those only the listed ones are.
    let has_box = mesh.blocks(EntityType::Vertex).any(|block| block.is_implicit());
    let (mut balance, mut of_boxes) = (Balance::default(), Vec::new());
    for block in stored() {
        let base = part_base(block.entity_type());
        block.for_each_element(|element, nodes| {
            for (_, node) in nodes.iter().enumerate().filter(|&(at, it)| !nodes[..at].contains(it))
            {
                let part = node.wrapping_add(base);
                balance.expect((part, element));
                of_boxes
                    .extend(Handle::from_bits(part).filter(|&it| has_box && !parts.contains(it)));
            }
            Ok(())
        })?;
    }
    parts = &parts | &Range::from_iter(of_boxes);

    let dimensions =
        (1..=3).filter(|&of| stored().any(|it| it.entity_type().dimension() == Some(of)));
    let (dimensions, mut users) = (Vec::from_iter(dimensions), Vec::new());
    for part in parts.iter() {
        dimensions.iter().try_for_each(|&of| adjacency.listing(part, of, &mut users))?;
        users.sort_unstable();
        users.dedup();
        users.drain(..).for_each(|element| balance.find((part.to_bits(), element)));
    }
    if balance.is_even() { Ok(()) } else { Err(malformed()) }
}
