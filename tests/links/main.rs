//! Link collections: their behaviour one case at a time, and against a plain model.

mod behaviour;
mod model;
#[path = "../support/workload.rs"]
mod workload;

use meshstore::Handle;
use meshstore::links::{Links, Selector};

/// An entity, a link that points at it, and the slot that does.
type Triple = (Handle, Handle, usize);

/// What the loop over linked entities visits: by entity, and for each in the order of the visits.
fn visited(
    links: Links<'_>,
    entities: &Selector,
    chosen: &Selector,
) -> meshstore::Result<Vec<Triple>> {
    let found = std::sync::Mutex::new(Vec::new());
    links.for_each_linked_entity(entities, chosen, |entity, relations| {
        assert_ne!(relations.clone().count(), 0);
        for relation in relations {
            assert_eq!(relation.link.slots()[relation.slot].get(), Some(entity));
            found.lock().unwrap().push((entity, relation.link.handle(), relation.slot));
        }
    })?;
    let mut found = found.into_inner().unwrap();
    found.sort_by_key(|triple| triple.0);
    Ok(found)
}
