//! Names to suggest for one that is unknown, found in the same time among any number.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;

use super::catalog::Catalog;
use super::system::NAME;
use super::tree::Tree;
use crate::error::Result;

/// So many names are taken from the start of a table, and as many from near the unknown one.
const SAMPLE: usize = 100;

fn keys_from<'a, K: std::borrow::Borrow<[u8]> + Ord, V>(
    edits: &'a BTreeMap<K, V>,
    from: &[u8],
) -> Vec<&'a [u8]> {
    let later = edits.range::<[u8], _>((Bound::Included(from), Bound::Unbounded));
    later.take(SAMPLE).map(|(key, _)| key.borrow()).collect()
}

fn sample<'a>(
    tree: Tree<'a>,
    (prefix, name): (&[u8], &str),
    edited_from: impl Fn(&[u8]) -> Vec<&'a [u8]>,
    exists: impl Fn(&[u8]) -> Result<bool>,
) -> Result<Vec<String>> {
    let (mut keys, stem) = (BTreeSet::new(), &name.as_bytes()[..name.len().saturating_sub(2)]);
    for from in [prefix, &[prefix, stem].concat()] {
        let mut room = 0..SAMPLE;
        tree.scan(from, |key, _| {
            keys.insert(key);
            Ok(key.starts_with(prefix) && room.next().is_some())
        })?;
        keys.extend(edited_from(from));
    }
    let mut names = Vec::new();
    for key in keys {
        if let Some(name) = key.strip_prefix(prefix)
            && exists(key)?
        {
            names.push(String::from_utf8_lossy(name).into_owned());
        }
    }
    Ok(names)
}

impl Catalog {
    /// Some of the names that follow `prefix` in keys: all, if they are few.
    pub fn names_near(&self, prefix: &[u8], name: &str) -> Result<Vec<String>> {
        let edited =
            |from: &[u8]| [keys_from(&self.logged, from), keys_from(&self.changes, from)].concat();
        sample(self.tree(), (prefix, name), edited, |key| self.contains(key))
    }

    pub(super) fn checkpoint_names_near(&self, name: &str) -> Result<Vec<String>> {
        let edited = |from: &[u8]| keys_from(&self.system_edits, from);
        sample(self.system_tree(), (&[NAME], name), edited, |key| {
            Ok(self.system_get(key)?.is_some())
        })
    }
}
