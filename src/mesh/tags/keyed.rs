//! Values that each have a key of their own: long ones, those of variable length, and the mesh's.

use super::registry;
use crate::error::{Error, Result};
use crate::handle::Handle;
use crate::storage::Catalog;

pub(super) const TABLE: u8 = b'V';
pub(super) const MESH_VALUES: u8 = b'U';

pub(super) fn key(id: u64, entity: Handle) -> [u8; 17] {
    let mut key = [0; 17];
    key[..9].copy_from_slice(&registry::key(TABLE, id));
    key[9..].copy_from_slice(&entity.to_bits().to_be_bytes());
    key
}

/// The entities that have a value, in order.
pub(super) fn entities(catalog: &Catalog, id: u64) -> Result<Vec<Handle>> {
    let entity = |key: &[u8]| Handle::from_bits(u64::from_be_bytes(key[9..].try_into().ok()?));
    let all =
        catalog.keys(&registry::key(TABLE, id))?.into_iter().map(entity).collect::<Option<_>>();
    all.ok_or_else(|| Error::damaged("a tag's value has a malformed key"))
}
