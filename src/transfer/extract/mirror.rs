//! Giving the keys of one store the bytes that they have in others, at the cost of what differs.

use std::collections::{HashMap, HashSet};

use crate::error::Result;
use crate::mesh::{Owner, Transaction};
use crate::storage::Catalog;

/// A shorter value is not worth sharing or patching.
const LARGE: usize = 4096;
/// Starts the keys that hold contents while they change hands. No table has it.
const PARKED: u8 = 0xff;

/// Remembers which key of the target was last given which bytes, so that a value that moves to
/// another key, as a step does down its history, is not written again.
#[derive(Default)]
pub(super) struct Mirror {
    holders: HashMap<u32, Vec<u8>>,
}

impl Mirror {
    /// Gives each of `keys` what it holds in its catalog, and deletes any other that `is_due`.
    pub fn assign(
        &mut self,
        tx: &mut Transaction,
        keys: &[(&[u8], &Catalog)],
        is_due: impl Fn(Owner<'_>) -> bool,
    ) -> Result<()> {
        let wanted: HashSet<&[u8]> = keys.iter().map(|&(key, _)| key).collect();
        let mut stale = tx.keys_with_owners()?;
        stale.retain(|&(key, owner)| is_due(owner) && !wanted.contains(key));
        let stale = Vec::from_iter(stale.into_iter().map(|(key, _)| key.to_vec()));

        tx.edit_keys(|target| {
            let mut changes = Vec::new();
            for &(key, source) in keys {
                let bytes = source.get(key)?.unwrap_or_default();
                if target.get(key)? != Some(bytes) {
                    let digest = (bytes.len() >= LARGE).then(|| crc32fast::hash(bytes));
                    let parked = [&[PARKED][..], &changes.len().to_be_bytes()].concat();
                    let is_parked = self.share(target, digest, bytes, &parked)?;
                    changes.push((key, bytes, digest, is_parked.then_some(parked)));
                }
            }
            for (key, bytes, digest, parked) in changes {
                match parked {
                    Some(parked) => {
                        target.copy(&parked, key).and_then(|()| target.delete(&parked))?
                    }
                    None if self.share(target, digest, bytes, key)? => {}
                    None => write(target, key, bytes)?,
                }
                self.holders.extend(digest.map(|digest| (digest, key.to_vec())));
            }
            stale.iter().try_for_each(|key| target.delete(key))
        })
    }

    /// Lets `to` share the content of a key that holds `bytes`, and says whether there is one.
    fn share(
        &self,
        target: &mut Catalog,
        digest: Option<u32>,
        bytes: &[u8],
        to: &[u8],
    ) -> Result<bool> {
        match digest.and_then(|digest| self.holders.get(&digest)) {
            Some(from) if target.get(from)? == Some(bytes) => target.copy(from, to).map(|()| true),
            _ => Ok(false),
        }
    }
}

/// The bytes before the zeros that end a value, in whole words.
fn used(bytes: &[u8]) -> usize {
    let end = bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    end.next_multiple_of(8).min(bytes.len())
}

/// Writes over the old value where there is one, so that only the differences are stored.
fn write(target: &mut Catalog, key: &[u8], bytes: &[u8]) -> Result<()> {
    if bytes.len() < LARGE {
        return target.put(key, bytes);
    }
    let old = target.get(key)?.filter(|old| (LARGE..=bytes.len()).contains(&old.len())).map(used);
    if old.is_none() {
        target.put(key, &bytes[..used(bytes)])?;
    }
    let column = target.column(key)?;
    target.grow(column, bytes.len())?;
    old.map_or(Ok(()), |old| target.write(column, 0, &bytes[..used(bytes).max(old)]))
}
