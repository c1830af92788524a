//! Manifests: every key of one state, with its bytes or the chunks that hold them.
//!
//! Keys are listed in pages. A page that is as it was in the last manifest is not stored again, so
//! a state of many keys costs only those that changed.

use std::collections::BTreeMap;

use foldhash::HashMap;
use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

use super::codec::plain::{deflate, inflate};
use super::records::{Address, MAX_RECORD, Records};
use super::wire::{Wire, malformed, wire};
use crate::error::Result;
use crate::storage::{MAX_KEY, MAX_LEN};

/// The bytes in each part of a plain chunk.
pub(super) const PART: usize = 1 << 20;
/// The most bytes in a chunk.
pub(super) const MAX_CHUNK: usize = 64 << 20;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Packing {
    Zeros,
    /// A record for each [`PART`] bytes.
    Plain(Vec<Address>),
    /// The record of a [`Span`](super::field::Span).
    Field(Address),
}

impl Packing {
    pub fn records(&self) -> &[Address] {
        match self {
            Self::Zeros => &[],
            Self::Plain(parts) => parts,
            Self::Field(span) => std::slice::from_ref(span),
        }
    }

    pub fn is_field(&self) -> bool {
        matches!(self, Self::Field(_))
    }
}

impl Wire for Packing {
    fn put(&self, to: &mut Vec<u8>) {
        match self {
            Self::Zeros => to.push(0),
            Self::Plain(parts) => (1_u8, parts.clone()).put(to),
            Self::Field(span) => (2_u8, *span).put(to),
        }
    }

    fn take(from: &mut &[u8]) -> Option<Self> {
        match u8::take(from)? {
            0 => Some(Self::Zeros),
            1 => Wire::take(from).map(Self::Plain),
            2 => Wire::take(from).map(Self::Field),
            _ => None,
        }
    }
}

/// Some consecutive bytes of a column.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Chunk {
    pub len: usize,
    /// Of the bytes in the store and of their error bound. Chunks of one hash are stored once.
    pub hash: u128,
    pub packing: Packing,
}
wire!(Chunk { len, hash, packing });

/// What a key holds: its own bytes or else those of its chunks, and then zeros up to its length.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Entry {
    pub len: usize,
    pub bytes: Vec<u8>,
    pub chunks: Vec<Chunk>,
}
wire!(Entry { len, bytes, chunks });

impl Entry {
    /// Each chunk, after its offset.
    pub fn placed(&self) -> impl Iterator<Item = (usize, &Chunk)> {
        self.chunks
            .iter()
            .scan(0, |end, chunk| Some((std::mem::replace(end, *end + chunk.len), chunk)))
    }

    fn is_possible(&self) -> bool {
        let fits = |chunk: &Chunk| match &chunk.packing {
            _ if !(1..=MAX_CHUNK).contains(&chunk.len) => false,
            Packing::Plain(parts) => parts.len() == chunk.len.div_ceil(PART),
            Packing::Zeros | Packing::Field(_) => true,
        };
        self.len as u64 <= MAX_LEN
            && (self.bytes.is_empty() || self.chunks.is_empty())
            && self.chunks.iter().all(fits)
            && self.chunks.iter().fold(self.bytes.len(), |sum, chunk| sum + chunk.len) <= self.len
    }
}

pub(super) type Page = Vec<(Vec<u8>, Entry)>;
pub(super) type Entries = BTreeMap<Vec<u8>, Entry>;

#[derive(Clone, Default, PartialEq)]
pub(super) struct Manifest {
    pub pages: Vec<Address>,
    /// For the next sender: the [geometry](super::geometry) in use, and the states since it was taken.
    pub geometry: Option<(Address, u64)>,
}
wire!(Manifest { pages, geometry });

pub(super) fn read_page(records: &Records, at: Address) -> Result<Page> {
    let bytes = inflate(&records.read(at)?, MAX_RECORD).ok_or_else(|| malformed("page"))?;
    let page = Page::decode(&bytes, "page")?;
    match page.iter().all(|(key, entry)| key.len() <= MAX_KEY && entry.is_possible()) {
        true if !page.is_empty() => Ok(page),
        _ => Err(malformed("manifest, with an impossible size")),
    }
}

pub(super) fn write_page(records: &Records, page: &Page) -> Result<Address> {
    records.append(&deflate(&page.encode(), Vec::new(), 6))
}

/// Stored pages, by the hash of what they list.
#[derive(Default)]
pub(super) struct KnownPages(HashMap<u128, Address>);

impl KnownPages {
    pub fn learn(&mut self, page: &Page, at: Address) {
        self.0.insert(xxh3_128(&page.encode()), at);
    }

    /// Stores the pages of `entries` that are not among these, and gives all with their hashes.
    ///
    /// What differs from `before` will likely change again, and goes in pages apart. Pages end after
    /// keys that their hash picks, so that a new key moves the end of no other page.
    pub fn write(
        &self,
        records: &Records,
        entries: &Entries,
        before: &Entries,
    ) -> Result<(Vec<Address>, Self)> {
        let all = entries.iter().map(|(key, entry)| (key.clone(), entry.clone()));
        let (same, changed): (Page, Page) =
            all.partition(|(key, entry)| before.get(key) == Some(entry));
        let is_last = |(key, entry): &(Vec<u8>, Entry)| {
            xxh3_64(key).is_multiple_of(512) || entry.chunks.len() > 512
        };
        let (mut addresses, mut known) = (Vec::new(), Self::default());
        for page in same.split_inclusive(is_last).chain(changed.split_inclusive(is_last)) {
            let page = page.to_vec();
            let hash = xxh3_128(&page.encode());
            let at = self.0.get(&hash).copied().map_or_else(|| write_page(records, &page), Ok)?;
            known.0.insert(hash, at);
            addresses.push(at);
        }
        Ok((addresses, known))
    }
}
