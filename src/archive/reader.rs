//! Turning manifests into catalogs, whose columns fetch and decode chunks as they are read.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_128;

use super::cache::Cache;
use super::codec::tile::Frame;
use super::codec::{Stencils, Tiling, plain};
use super::field::Span;
use super::geometry::Site;
use super::manifest::{self, Chunk, Entries, Entry, Manifest, PART, Packing, Page};
use super::objects::{self, Patience};
use super::records::{Address, Records};
use super::wire::{Wire, malformed};
use super::workers;
use crate::error::{Error, Result};
use crate::mesh::Mesh;
use crate::storage::{Catalog, Decoder, Packed, Settings, States};

/// An archive's records, and what has been made of them so far.
pub(super) struct Reader {
    pub records: Records,
    pages: Cache<Address, Page>,
    pub spans: Cache<Address, Span>,
    pub tilings: Cache<Site, Tiling>,
    pub stencils: Cache<(Site, usize), Stencils>,
    pub frames: Cache<(Address, usize), Vec<Frame>>,
}

impl Reader {
    pub fn connect(path: &Path, settings: &Settings) -> Result<Arc<Self>> {
        let (objects, path) = objects::connect(path, settings, Patience::Long)?;
        let share = |thirty_seconds: usize| settings.memory_bound / 32 * thirty_seconds;
        Ok(Arc::new(Self {
            records: Records::new(objects, path),
            pages: Cache::new(share(1)),
            spans: Cache::new(share(1) / 8),
            tilings: Cache::new(share(3)),
            stencils: Cache::new(share(12)),
            frames: Cache::new(share(9)),
        }))
    }

    pub fn page(&self, at: Address) -> Result<Arc<Page>> {
        self.pages.get(&at, || {
            let page = manifest::read_page(&self.records, at)?;
            let size = |(key, entry): &(Vec<u8>, Entry)| {
                128 + key.len() + entry.bytes.len() + 128 * entry.chunks.len()
            };
            let bytes = page.iter().map(size).sum();
            Ok((page, bytes))
        })
    }

    pub fn manifest(&self, at: Address) -> Result<(Manifest, Entries)> {
        let manifest: Manifest = self.records.load(at, "manifest")?;
        let mut entries = Entries::new();
        for &page in &manifest.pages {
            for (key, entry) in self.page(page)?.iter() {
                if entries.insert(key.clone(), entry.clone()).is_some() {
                    return Err(malformed("manifest, which has a key twice"));
                }
            }
        }
        Ok((manifest, entries))
    }

    pub fn catalog(
        self: &Arc<Self>,
        entries: Entries,
        commit: (u64, u64),
        states: Option<Arc<dyn States>>,
    ) -> Result<Catalog> {
        let keys = entries.into_iter().map(|(key, entry)| {
            let len = entry.len as u64;
            let packed = match entry.chunks.is_empty() {
                true => Packed::copy_of(&entry.bytes),
                false => Packed::decoded_by(Column { reader: self.clone(), entry }),
            };
            (key.into(), len, packed)
        });
        Catalog::packed(&self.records.path, commit, keys, states)
    }

    pub fn geometry(self: &Arc<Self>, at: Address) -> Result<Mesh> {
        let (_, entries) = self.manifest(at)?;
        // Otherwise decoding it could need itself.
        let mut chunks = entries.values().flat_map(|entry| &entry.chunks);
        if chunks.any(|chunk| chunk.packing.is_field()) {
            return Err(malformed("geometry"));
        }
        Mesh::load(self.catalog(entries, (0, 0), None)?)
    }

    /// Fills `to`, which starts as zeros, with some bytes of a chunk.
    fn read_chunk(
        self: &Arc<Self>,
        chunk: &Chunk,
        bytes: Range<usize>,
        to: &mut [u8],
    ) -> Result<()> {
        let parts = match &chunk.packing {
            Packing::Zeros => return Ok(()),
            Packing::Field(span) => return self.read_span(*span, chunk.len, bytes, to),
            Packing::Plain(parts) => parts,
        };
        let wanted = parts.iter().enumerate().take(bytes.end.div_ceil(PART));
        for (part, &record) in wanted.skip(bytes.start / PART) {
            let held = part * PART..chunk.len.min((part + 1) * PART);
            let whole = plain::unpack(&self.records.read(record)?, held.len());
            let whole =
                whole.ok_or_else(|| Error::damaged("a chunk does not decode to its checksum"))?;
            let (start, end) = (held.start.max(bytes.start), held.end.min(bytes.end));
            to[start - bytes.start..end - bytes.start]
                .copy_from_slice(&whole[start - held.start..end - held.start]);
        }
        Ok(())
    }

    pub fn chunk(self: &Arc<Self>, chunk: &Chunk) -> Result<Vec<u8>> {
        let mut bytes = vec![0; chunk.len];
        self.read_chunk(chunk, 0..chunk.len, &mut bytes).map(|()| bytes)
    }
}

struct Column {
    reader: Arc<Reader>,
    entry: Entry,
}

impl Decoder for Column {
    fn len(&self) -> usize {
        self.entry.len
    }

    fn chunk_len(&self) -> usize {
        let is_plain = |chunk: &Chunk| matches!(chunk.packing, Packing::Plain(_));
        if self.entry.chunks.iter().any(is_plain) { PART } else { PART / 4 }
    }

    fn decode(&self, offset: usize, mut bytes: &mut [u8]) -> Result<()> {
        let (end, mut plain) = (offset + bytes.len(), Vec::new());
        let blame = |error: Error| error.in_file(&self.reader.records.path);
        for (start, chunk) in self.entry.placed().take_while(|(start, _)| *start < end) {
            let wanted = offset.saturating_sub(start)..chunk.len.min(end - start);
            let Some(to) = bytes.split_off_mut(..wanted.len()).filter(|to| !to.is_empty()) else {
                continue;
            };
            match chunk.packing {
                // A span shares out its own tiles, and takes too much memory to decode many at once.
                Packing::Field(_) => self.reader.read_chunk(chunk, wanted, to).map_err(blame)?,
                _ => plain.push((chunk, wanted, parking_lot::Mutex::new(to))),
            }
        }
        let read = workers::map(&plain, |(chunk, wanted, to)| {
            self.reader.read_chunk(chunk, wanted.clone(), &mut to.lock())
        });
        read.map(drop).map_err(blame)
    }

    fn imprint(&self) -> u128 {
        xxh3_128(&self.entry.encode())
    }
}
