//! Telling that two states hold the same bytes without reading them.
//!
//! A stored value is its bytes, or pointers to extents, which never change and have random salts.

use zerocopy::{Immutable, IntoBytes};

use super::catalog::{Catalog, Found};
use super::extent::Bytes;
use crate::error::Result;

/// Equal imprints mean equal bytes. Unequal ones mean nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Imprint(Vec<u8>);

impl Imprint {
    /// That of a small value, which is the value itself.
    pub fn of(value: &(impl IntoBytes + Immutable)) -> Self {
        Self(value.as_bytes().into())
    }
}

impl Catalog {
    /// The imprint of a key, absent or not. One that may have changed since the last fold has none.
    pub fn imprint(&self, key: &[u8]) -> Result<Option<Imprint>> {
        Ok(match self.find_all(key)?.first().filter(|found| found.0 == key) {
            _ if self.writer.is_some() => None,
            Some((_, Found::Memory(content))) => match &content.base {
                Bytes::Packed(packed) => Some(Imprint::of(&packed.decoder.imprint())),
                _ if self.states().is_some() => {
                    Some(Imprint([&content.len.to_le_bytes(), content.base.all()?].concat()))
                }
                _ => None,
            },
            Some((_, Found::Tree(value))) => {
                Some(Imprint([&[value.kind as u8], value.bytes].concat()))
            }
            None => Some(Imprint(Vec::new())),
        })
    }

    /// Whether a key holds the same bytes here as in `other`, which are read only if they must be.
    pub fn agrees_with(&self, other: &Self, key: &[u8]) -> Result<bool> {
        let own = self.imprint(key)?;
        Ok((own.is_some() && own == other.imprint(key)?) || self.get(key)? == other.get(key)?)
    }
}
