//! Small structured values, each stored whole as the bytes of a hidden tag on one entity.

use std::collections::BTreeMap;

use crate::error::{Error, Result};
use crate::handle::{Handle, Range};
use crate::mesh::{Mesh, TagSpec, Transaction};

/// A value with a stored form. Every form takes at least a byte, which bounds what decoding allocates.
pub(super) trait Record: Sized {
    fn encode(&self, bytes: &mut Vec<u8>);

    /// Takes one value from the front of `bytes`.
    fn decode(bytes: &mut &[u8]) -> Option<Self>;
}

macro_rules! numbers {
    ($($type:ty),*) => {$(
        impl Record for $type {
            fn encode(&self, bytes: &mut Vec<u8>) {
                bytes.extend(self.to_le_bytes());
            }

            fn decode(bytes: &mut &[u8]) -> Option<Self> {
                bytes.split_off(..size_of::<Self>())?.try_into().ok().map(Self::from_le_bytes)
            }
        }
    )*};
}

numbers!(u8, u64, i64, f64);

impl Record for usize {
    fn encode(&self, bytes: &mut Vec<u8>) {
        (*self as u64).encode(bytes);
    }

    fn decode(bytes: &mut &[u8]) -> Option<Self> {
        u64::decode(bytes)?.try_into().ok()
    }
}

impl Record for String {
    fn encode(&self, bytes: &mut Vec<u8>) {
        self.len().encode(bytes);
        bytes.extend(self.as_bytes());
    }

    fn decode(bytes: &mut &[u8]) -> Option<Self> {
        Self::from_utf8(Record::decode(bytes)?).ok()
    }
}

impl<A: Record, B: Record> Record for (A, B) {
    fn encode(&self, bytes: &mut Vec<u8>) {
        self.0.encode(bytes);
        self.1.encode(bytes);
    }

    fn decode(bytes: &mut &[u8]) -> Option<Self> {
        Some((A::decode(bytes)?, B::decode(bytes)?))
    }
}

impl<R: Record> Record for Vec<R> {
    fn encode(&self, bytes: &mut Vec<u8>) {
        self.len().encode(bytes);
        self.iter().for_each(|item| item.encode(bytes));
    }

    fn decode(bytes: &mut &[u8]) -> Option<Self> {
        (0..u64::decode(bytes)?).map(|_| R::decode(bytes)).collect()
    }
}

impl<K: Record + Ord, V: Record> Record for BTreeMap<K, V> {
    fn encode(&self, bytes: &mut Vec<u8>) {
        self.len().encode(bytes);
        for (key, value) in self {
            key.encode(bytes);
            value.encode(bytes);
        }
    }

    fn decode(bytes: &mut &[u8]) -> Option<Self> {
        Vec::<(K, V)>::decode(bytes).map(Self::from_iter)
    }
}

/// The record that the tag `name` has on an entity, or without one on the mesh as a whole.
pub(super) fn load<R: Record>(
    mesh: &Mesh,
    name: &str,
    holder: impl Into<Option<Handle>>,
) -> Result<Option<R>> {
    let Some(info) = mesh.find_tag(name, true)? else { return Ok(None) };
    let stored = match holder.into() {
        Some(entity) => mesh.own_value(info, entity)?,
        None => mesh.own_mesh_value(info)?,
    };
    let decode = |mut bytes| {
        let record = R::decode(&mut bytes).filter(|_| bytes.is_empty());
        record.ok_or_else(|| Error::damaged(format!("the record {name:?} is malformed")))
    };
    stored.map(decode).transpose()
}

/// Stores what [`load`] reads.
pub(super) fn save(
    tx: &mut Transaction,
    name: &str,
    holder: impl Into<Option<Handle>>,
    record: &impl Record,
) -> Result<()> {
    let mut bytes = Vec::new();
    record.encode(&mut bytes);
    tx.compose(|tx| {
        let mut tags = tx.tags_mut();
        let tag =
            tags.open_or_create(name, TagSpec::sparse(1).variable_length().bytes().hidden())?;
        match holder.into() {
            Some(entity) => tags.set(tag, entity, &bytes),
            None => tags.set_mesh_value(tag, &bytes),
        }
    })
}

/// The entities on which the hidden tag `name` has a value.
pub(super) fn holders(mesh: &Mesh, name: &str) -> Result<Range> {
    mesh.find_tag(name, true)?.map_or(Ok(Range::new()), |info| mesh.tags().tagged(info.raw()))
}

/// Takes away the values that the hidden tag `name` has on some entities.
pub(super) fn remove(tx: &mut Transaction, name: &str, entities: &Range) -> Result<()> {
    let tag = tx.find_tag(name, true)?.map(|info| info.raw());
    tag.map_or(Ok(()), |tag| tx.tags_mut().remove(tag, entities))
}

/// Deletes a tag, if there is one.
pub(super) fn delete_tag(tx: &mut Transaction, name: &str, hidden: bool) -> Result<()> {
    let tag = tx.find_tag(name, hidden)?.map(|info| info.raw());
    tag.map_or(Ok(()), |tag| tx.tags_mut().delete_tag(tag))
}
