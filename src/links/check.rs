//! Holding the slots of links against the mesh, and their indexes against the slots.

use super::Links;
use super::index::malformed;
use crate::error::{Error, Result};
use crate::handle::{Balance, Range};
use crate::mesh::Mesh;

/// Fails unless each slot is empty or points at an entity, and each current index lists just that.
pub(crate) fn check(mesh: &Mesh) -> Result<()> {
    for links in Links::list(mesh)? {
        let (mut balance, mut of_boxes) = (Balance::default(), Vec::new());
        for block in links.blocks() {
            let rows = block.handles().iter().zip(links.slots(block)?.chunks(links.slot_count()));
            for (link, slots) in rows {
                let filled = slots.iter().enumerate().filter_map(|(at, it)| Some((at, it.get()?)));
                for (slot, target) in filled {
                    let Some((block, _)) = mesh.sequences.find(&mesh.catalog, target)? else {
                        let cause = format!("{link} points at {target}, which does not exist");
                        return Err(Error::damaged(cause).about(link));
                    };
                    balance.expect((target, link.index(), slot));
                    of_boxes.extend(block.lattice().map(|_| target));
                }
            }
        }
        if !links.index_is_current()? {
            continue;
        }
        // A box's entities may be too many to visit, so of those only the targets are.
        let stored = mesh.entities_where(|block| block.lattice().is_none())?;
        let (index, targets) = (links.current_index()?, &stored | &Range::from_iter(of_boxes));
        for target in targets.iter() {
            let entries = index.row(target)?.iter();
            entries.for_each(|entry| balance.find((target, entry.link(), entry.slot())));
        }
        if !balance.is_even() {
            return Err(malformed());
        }
    }
    Ok(())
}
