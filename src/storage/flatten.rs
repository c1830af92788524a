//! What patches and overlays cost the readers of a column, and writing it again without them.

use foldhash::HashMap;

use super::catalog::{Catalog, Found};
use super::content::Content;
use super::space::Phase;
use super::tree::{Kind, MAX_VALUE};
use super::units::BLOCK;
use crate::error::Result;

/// How far a column is from being one extent.
pub(crate) struct Pieces {
    pub overlays: u64,
    /// The bytes of the blocks that have patches.
    pub patched: u64,
}

impl Catalog {
    /// The keys that start with `prefix` and have patches or overlays, each with its content.
    fn not_flat(&self, prefix: &[u8]) -> Result<Vec<(Box<[u8]>, Content)>> {
        let mut all = Vec::new();
        for (key, found) in self.find_all(prefix)? {
            if !matches!(found, Found::Tree(value) if value.kind == Kind::Inline) {
                let content = self.content_of(found)?;
                all.extend(
                    (!content.is_flat() && content.len > MAX_VALUE).then(|| (key.into(), content)),
                );
            }
        }
        Ok(all)
    }

    /// The pieces of each column that has any. Reads their patches.
    pub fn pieces(&self) -> Result<Vec<(Box<[u8]>, Pieces)>> {
        let pieces = self.not_flat(&[])?.into_iter().map(|(key, content)| {
            let overlays = content.overlays.all().len() as u64;
            Ok((key, Pieces { overlays, patched: (content.patched_blocks()? * BLOCK) as u64 }))
        });
        pieces.collect()
    }

    /// Makes one extent of each column whose key starts with one of `prefixes`. Keys that shared
    /// all of their content still do.
    pub fn flatten<P: AsRef<[u8]>>(&mut self, prefixes: &[P]) -> Result<()> {
        self.settle_all()?;
        let columns = prefixes.iter().map(|prefix| self.not_flat(prefix.as_ref()));
        let (columns, mut flattened) = (columns.collect::<Result<Vec<_>>>()?, HashMap::default());
        for (key, content) in columns.iter().flatten() {
            let base = match flattened.remove(&content.identity()) {
                Some(base) => base,
                None => content.store_flat(Phase::ANY, &mut self.writer()?.space)?,
            };
            flattened.insert(content.identity(), base.clone());
            self.replace(key, Some(Content::padded(content.len, base)))?;
        }
        Ok(())
    }
}
