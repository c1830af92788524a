//! What a catalog key belongs to, in a user's words. See format-spec/mesh.md for the keys.

use crate::handle::EntityType;
use crate::mesh::Mesh;
use crate::sequence::ArrayId;

fn id(bytes: Option<&[u8]>) -> Option<u64> {
    bytes?.first_chunk().copied().map(u64::from_be_bytes)
}

fn tag(mesh: Option<&Mesh>, id: u64) -> String {
    match mesh.and_then(|mesh| mesh.tag_info(id).ok()) {
        Some(info) if info.is_field() => format!("field {:?}", info.name()),
        Some(info) => format!("tag {:?}", info.name()),
        None => format!("tag {id:#x}"),
    }
}

fn array(mesh: Option<&Mesh>, key: &[u8]) -> Option<String> {
    let entity_type = EntityType::from_code(*key.get(1)?)?;
    Some(match ArrayId(id(key.get(10..))?) {
        ArrayId(id) if id >= ArrayId::FIRST_TAG.0 => tag(mesh, id),
        ArrayId::HOLES => "holes".into(),
        ArrayId::IDS => "ids".into(),
        array if entity_type == EntityType::Vertex && ArrayId::COORDINATES.contains(&array) => {
            "coordinates".into()
        }
        ArrayId::CONNECTIVITY if entity_type.is_element() => {
            format!("{} connectivity", entity_type.name())
        }
        _ if entity_type == EntityType::Set => "sets".into(),
        _ if entity_type == EntityType::Link => "links".into(),
        _ => format!("{} data", entity_type.name()),
    })
}

/// Such as `field "pressure"` or `coordinates`. `mesh` is a state that has the key, to name tags.
pub(super) fn of_key(mesh: Option<&Mesh>, key: &[u8]) -> String {
    let named = match key.first() {
        Some(b'C') => array(mesh, key),
        Some(b'D' | b'E') => Some(format!("array {:?}", String::from_utf8_lossy(&key[1..]))),
        Some(b'F' | b'S' | b'T' | b'U' | b'V') => id(key.get(1..)).map(|id| tag(mesh, id)),
        _ => None,
    };
    named.unwrap_or_else(|| {
        String::from(match key.first() {
            Some(b'A') => "adjacency",
            Some(b'G' | b'H' | b'L' | b'O') => "sets",
            Some(b'I') => "ids",
            Some(b'J' | b'W') => "journals",
            Some(b'K') => "links",
            Some(b'P') => "the record of restores",
            Some(b'M') => "attributes",
            Some(b'Q') => "partition data",
            Some(b'X') => "spatial indexes",
            _ => "other data",
        })
    })
}
