//! What each key of the catalog belongs to, for those who handle a mesh key by key.

use super::{Mesh, Transaction};
use crate::error::Result;
use crate::sequence::{ArrayId, Part};
use crate::storage::{Catalog, Imprint};

/// The tables are those of the file format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Owner<'a> {
    /// Entities, sets, ids, links, and all that is derived from them.
    Entities,
    /// The name, type or attributes of the tag with this id.
    Tag(u64),
    /// The values of that tag.
    Values(u64),
    /// The array of this name, or its attributes.
    Array(&'a [u8]),
    /// The attributes of the store, and the types that have been referred to.
    Store,
    /// The record of restores, and the identity of a run or a part, which hold for their file alone.
    File,
}

impl Mesh {
    /// Every key, in order, with its owner.
    pub(crate) fn keys_with_owners(&self) -> Result<Vec<(&[u8], Owner<'_>)>> {
        self.catalog.keys(&[])?.into_iter().map(|key| Ok((key, self.owner(key)?))).collect()
    }

    fn owner<'k>(&self, key: &'k [u8]) -> Result<Owner<'k>> {
        let id = |at: usize| {
            key.get(at..).and_then(<[u8]>::first_chunk).map_or(0, |id| u64::from_be_bytes(*id))
        };
        Ok(match key {
            [b'C', ..] if id(10) >= ArrayId::FIRST_TAG.0 => Owner::Values(id(10)),
            [b'S' | b'U' | b'V', ..] => Owner::Values(id(1)),
            [b'T' | b'F', ..] => Owner::Tag(id(1)),
            [b'N', ..] => Owner::Tag(self.catalog.get_record(key)?.unwrap_or(0)),
            [b'M', 1, ..] => Owner::Tag(id(2)),
            [b'D' | b'E', name @ ..] | [b'M', 2, name @ ..] => {
                Owner::Array(name.split(|&byte| byte == 0).next().unwrap_or_default())
            }
            [b'M' | b'R', ..] => Owner::Store,
            [b'P' | b'Q' | b'Z', ..] => Owner::File,
            _ => Owner::Entities,
        })
    }

    /// The imprints of all that gives vertices and elements their places, unless one is lacking.
    pub(crate) fn imprint_of_geometry(&self) -> Result<Option<Vec<Imprint>>> {
        let mut keys = Vec::from_iter(self.catalog.keys(b"B")?.into_iter().map(<[u8]>::to_vec));
        keys.retain(|key| key.get(1).is_some_and(|&code| code < crate::EntityType::Set as u8));
        let mut imprints = Vec::new();
        for block in self.sequences.blocks().filter(|it| it.entity_type().dimension().is_some()) {
            // Connectivity has the number of the first coordinate.
            keys.extend(ArrayId::COORDINATES.map(|id| block.key(id, Part::Rows).to_vec()));
            keys.push(block.key(ArrayId::HOLES, Part::Presence).to_vec());
            imprints.push(Some(Imprint::of(&block.handles().to_bits())));
        }
        keys.iter().try_for_each(|key| self.catalog.imprint(key).map(|it| imprints.push(it)))?;
        Ok(imprints.into_iter().collect())
    }
}

impl Transaction {
    /// Edits the catalog itself, which must be left describing a whole mesh.
    pub(crate) fn edit_keys(
        &mut self,
        edit: impl FnOnce(&mut Catalog) -> Result<()>,
    ) -> Result<()> {
        self.apply(|mesh| edit(&mut mesh.catalog).and_then(|()| mesh.reload()))
    }
}
