//! Making a store again out of an archive.

use std::sync::Arc;

use super::listing::Archive;
use super::manifest::{Entries, Entry, MAX_CHUNK, Packing};
use super::reader::Reader;
use super::workers;
use crate::error::{Error, Result};
use crate::storage::{Catalog, Checkpoint, Provenance};

/// Refuses to make a store of lossy checkpoints, if `source` is a state of an archive.
pub(crate) fn expect_exact<'a>(
    checkpoints: impl IntoIterator<Item = &'a Checkpoint>,
    source: &Catalog,
) -> Result<()> {
    let lossy = checkpoints.into_iter().find(|it| it.is_lossy() && source.states().is_some());
    let Some(lossy) = lossy else { return Ok(()) };
    let exact = source.checkpoints()?.into_iter().rfind(|it| !it.is_lossy());
    let other = exact.map(|it| format!(", or take an exact checkpoint such as {:?}", it.name()));
    Err(Error::invalid(format!("checkpoint {:?} is lossy", lossy.name()))
        .with_remedy(format!("allow that (--allow-lossy){}", other.unwrap_or_default())))
}

impl Archive {
    /// Fills an empty store with one checkpoint, or else with all.
    pub fn restore(
        &self,
        checkpoint: Option<&str>,
        allow_lossy: bool,
        store: &mut Catalog,
    ) -> Result<()> {
        let listing = self.listing()?;
        let chosen = checkpoint
            .map_or_else(|| listing.all(), |name| listing.get(name).map(std::slice::from_ref))?;
        if !allow_lossy {
            expect_exact(chosen.iter().map(|it| &it.checkpoint), &listing.clone().empty_state()?)?;
        }
        let mut before = Entries::new();
        for group in chosen.chunk_by(|a, b| a.manifest == b.manifest) {
            let mut restore = || {
                let (_, entries) = self.0.manifest(group[0].manifest)?;
                before
                    .keys()
                    .filter(|key| !entries.contains_key(*key))
                    .try_for_each(|key| store.delete(key))?;
                for (key, entry) in
                    entries.iter().filter(|(key, entry)| before.get(*key) != Some(entry))
                {
                    self.0.restore_key(store, key, entry, before.get(key))?;
                }
                before = entries;
                store.commit_as(&Vec::from_iter(group.iter().map(|it| it.checkpoint.clone())))
            };
            restore().map_err(|error| {
                error.within(format_args!("checkpoint {:?}", group[0].checkpoint.name()))
            })?;
        }
        // The store goes on from the archive's end, as after a restore, so it may be sent there again.
        store.inherit(&Provenance::decode(&listing.root.provenance)?)
    }
}

impl Reader {
    fn restore_key(
        self: &Arc<Self>,
        store: &mut Catalog,
        key: &[u8],
        entry: &Entry,
        old: Option<&Entry>,
    ) -> Result<()> {
        let held = entry
            .chunks
            .iter()
            .rposition(|chunk| chunk.packing != Packing::Zeros)
            .map_or(0, |last| last + 1);
        let offsets = |entry: &'_ Entry| Vec::from_iter(entry.chunks.iter().map(|chunk| chunk.len));
        // Edits in place keep what did not change shared between checkpoints, as it was.
        if let Some(old) =
            old.filter(|old| held > 0 && old.len == entry.len && offsets(old) == offsets(entry))
        {
            let changed = Vec::from_iter(
                entry.placed().zip(&old.chunks).filter(|((_, new), old)| new != old),
            );
            if changed.iter().map(|(_, chunk)| chunk.len).sum::<usize>() <= MAX_CHUNK {
                let column = store.column(key)?;
                return changed.into_iter().try_for_each(|((offset, chunk), _)| {
                    store.write(column, offset, &self.chunk(chunk)?)
                });
            }
        }
        let chunks = &entry.chunks[..held];
        let mut stream =
            store.stream(chunks.iter().fold(entry.bytes.len(), |sum, chunk| sum + chunk.len))?;
        stream.write(&entry.bytes)?;
        let at_once =
            chunks.iter().map(|chunk| MAX_CHUNK / 4 / chunk.len).min().unwrap_or(0).max(1);
        for batch in chunks.chunks(at_once) {
            workers::map(batch, |chunk| self.chunk(chunk))?
                .iter()
                .try_for_each(|bytes| stream.write(bytes))?;
        }
        store.attach(key, stream)?;
        store.grow(store.column(key)?, entry.len)
    }
}
