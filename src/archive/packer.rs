//! Packing one state after another: find the chunks that the last one lacks, code them, list them all.
//!
//! A state points only at what it stores itself and at what the last one reaches. So its cost does not
//! grow with the archive, and whatever the newest checkpoint does not reach can be thinned away.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use xxhash_rust::xxh3::{xxh3_64, xxh3_128_with_seed};

use super::codec::plain;
use super::codec::tile::Frame;
use super::field::{CodedTile, Draft};
use super::geometry::{Role, Site, have_same_rows};
use super::manifest::{Chunk, Entries, Entry, KnownPages, MAX_CHUNK, Manifest, PART, Packing};
use super::plan::{Floats, Plan, Plans};
use super::reader::Reader;
use super::records::Address;
use super::report::Sizes;
use super::wire::Wire;
use super::workers;
use crate::error::Result;
use crate::mesh::Mesh;
use crate::storage::{Catalog, Imprint};

/// A value of up to so many bytes lies in the manifest itself.
const INLINE: usize = 1024;
/// A mesh that moves gives a new geometry after so many states, as its neighbours slowly change.
const GEOMETRY_LIFE: u64 = 64;

struct Geometry {
    at: Address,
    entries: Entries,
    age: u64,
}

pub(super) struct Packer {
    reader: Arc<Reader>,
    /// The last state.
    entries: Entries,
    pages: KnownPages,
    /// For its larger keys, what shows without reading that the next state has the same.
    imprints: HashMap<Vec<u8>, (Imprint, Plan)>,
    geometry: Option<Geometry>,
    /// Going there and back finds the stencils that were made last still in memory.
    goes_back: bool,
}

/// A chunk that may have to be coded.
struct Job<'a> {
    key: &'a [u8],
    plan: &'a Plan,
    /// Its place among the key's chunks, and its bytes in the column.
    index: usize,
    bytes: Range<usize>,
    /// Its rows, if it may be predicted.
    site: Option<Site>,
    floats: Option<&'a Floats>,
    /// Memory has room for what its successor will be predicted from.
    is_followed: bool,
}

/// A state on its way into the archive.
struct State<'a> {
    mesh: &'a Mesh,
    plans: &'a Plans,
    entries: Entries,
    imprints: HashMap<Vec<u8>, (Imprint, Plan)>,
    /// Chunks that are in the archive, by their hashes.
    known: HashMap<u128, Packing>,
    /// What each field and array has added to the archive, and under `None` all else.
    sizes: BTreeMap<Option<String>, Sizes>,
}

/// With about what their addresses take.
fn size_of_records<'a>(records: impl IntoIterator<Item = &'a Vec<u8>>) -> usize {
    records.into_iter().map(|record| record.len() + 16).sum()
}

/// With about what the span's own record takes.
fn size_of_span(tiles: &[CodedTile]) -> usize {
    size_of_records(tiles.iter().map(|(record, _)| record)) + 64
}

impl Packer {
    /// Goes on from the state with this manifest, if there is one.
    pub fn new(reader: &Arc<Reader>, last: Option<Address>) -> Result<Self> {
        let (manifest, entries) =
            last.map(|at| reader.manifest(at)).transpose()?.unwrap_or_default();
        let mut pages = KnownPages::default();
        for &at in &manifest.pages {
            pages.learn(&*reader.page(at)?, at);
        }
        let load =
            |(at, age)| reader.manifest(at).map(|(_, entries)| Geometry { at, entries, age });
        let geometry: Option<Geometry> = manifest.geometry.map(load).transpose()?;
        // The next state will point at these, so they had better still be there.
        let all = entries.values().chain(geometry.iter().flat_map(|it| it.entries.values()));
        reader.records.expect_packs(
            all.flat_map(|entry| &entry.chunks).flat_map(|chunk| chunk.packing.records()),
        )?;
        let (reader, imprints) = (reader.clone(), HashMap::default());
        Ok(Self { reader, entries, pages, imprints, geometry, goes_back: false })
    }

    /// Appends a state, and gives its manifest and the sizes of its fields.
    pub fn pack(
        &mut self,
        mesh: &Mesh,
        plans: &Plans,
    ) -> Result<(Address, BTreeMap<Option<String>, Sizes>)> {
        let chunks = self.entries.values().flat_map(|entry| &entry.chunks);
        let known = chunks.map(|chunk| (chunk.hash, chunk.packing.clone())).collect();
        let (entries, imprints, sizes) = Default::default();
        let mut state = State { mesh, plans, entries, imprints, known, sizes };
        let keys = mesh.catalog.keys(&[])?;
        let having = |wanted: fn(Option<Role>) -> bool| {
            Vec::from_iter(keys.iter().copied().filter(|key| wanted(Role::of(key))))
        };

        self.add(
            &mut state,
            &having(|role| role.is_some_and(|role| role != Role::Coordinates)),
            None,
        )?;
        let coordinates = having(|role| role == Some(Role::Coordinates));
        let has_stood_still = |geometry: &Geometry| {
            coordinates.iter().all(|&key| self.entries.get(key) == geometry.entries.get(key))
        };
        let geometry = self.geometry.as_ref().filter(|geometry| {
            have_same_rows(&geometry.entries, &state.entries)
                && (geometry.age < GEOMETRY_LIFE || has_stood_still(geometry))
        });
        self.add(&mut state, &coordinates, geometry.map(|geometry| (geometry.at, false)))?;
        let geometry = match geometry.is_some().then(|| self.geometry.take()).flatten() {
            Some(old) => Geometry { age: old.age.saturating_add(1), ..old },
            None => {
                let (pages, _) =
                    self.pages.write(&self.reader.records, &state.entries, &state.entries)?;
                let at =
                    self.reader.records.append(&Manifest { pages, geometry: None }.encode())?;
                Geometry { at, entries: state.entries.clone(), age: 0 }
            }
        };
        let is_at_hand = geometry.entries == state.entries;
        self.add(&mut state, &having(|role| role.is_none()), Some((geometry.at, is_at_hand)))?;

        self.goes_back = !self.goes_back;
        let pages;
        (pages, self.pages) =
            self.pages.write(&self.reader.records, &state.entries, &self.entries)?;
        let manifest = Manifest { pages, geometry: Some((geometry.at, geometry.age)) };
        (self.entries, self.imprints, self.geometry) =
            (state.entries, state.imprints, Some(geometry));
        Ok((self.reader.records.append(&manifest.encode())?, state.sizes))
    }

    /// Adds keys to a state. Floats are predicted only if there is a geometry, which comes with
    /// whether the state's own mesh equals it.
    fn add<'a>(
        &self,
        state: &mut State<'a>,
        keys: &[&'a [u8]],
        geometry: Option<(Address, bool)>,
    ) -> Result<()> {
        let (catalog, mut jobs) = (&state.mesh.catalog, Vec::new());
        for &key in keys {
            let plan = state.plans.by_key.get(key).unwrap_or(&Plan::OTHER);
            let len = catalog.len_of(key)?;
            let sizes = state.sizes.entry(plan.name.clone()).or_default();
            sizes.raw +=
                plan.floats.as_ref().map_or(len, |it| len.min(it.rows * it.numbers.stride()))
                    as u64;
            if len <= INLINE {
                let bytes = catalog.get(key)?.unwrap_or_default().to_vec();
                let entry = Entry { len, bytes, chunks: Vec::new() };
                sizes.packed += if self.entries.get(key) == Some(&entry) { 0 } else { len as u64 };
                state.entries.insert(key.into(), entry);
                continue;
            }
            let imprint = catalog.imprint(key)?.map(|imprint| (imprint, plan.clone()));
            let is_same = imprint.is_some() && imprint.as_ref() == self.imprints.get(key);
            let is_usable = |entry: &&Entry| {
                entry.chunks.iter().all(|chunk| geometry.is_some() || !chunk.packing.is_field())
            };
            state.imprints.extend(imprint.map(|imprint| (key.into(), imprint)));
            if let Some(entry) = self.entries.get(key).filter(|_| is_same).filter(is_usable) {
                state.entries.insert(key.into(), entry.clone());
                continue;
            }
            let mut entry = Entry { len, ..Entry::default() };
            for (index, (bytes, is_span)) in plan.cut(len).into_iter().enumerate() {
                entry.chunks.push(Chunk { len: bytes.len(), hash: 0, packing: Packing::Zeros });
                let floats = plan.floats.as_ref().filter(|_| is_span);
                let site = floats.zip(geometry).map(|(floats, (geometry, _))| {
                    let [row, rows] =
                        [bytes.start, bytes.len()].map(|bytes| bytes / floats.numbers.stride());
                    Site {
                        rows,
                        place: floats.first.map(|first| (geometry, first.to_bits() + row as u64)),
                    }
                });
                jobs.push(Job { key, plan, index, bytes, site, floats, is_followed: false });
            }
            state.entries.insert(key.into(), entry);
        }

        // Spans of one site go together, so that its stencils are made once however large the mesh.
        jobs.sort_by_key(|job| {
            job.site.map(|site| (site.place.map(|(_, first)| first), site.rows))
        });
        let mut room = self.reader.frames.budget;
        for job in jobs.iter_mut().filter(|job| job.site.is_some()) {
            let left =
                room.checked_sub(job.bytes.len() / usize::from(job.plan.words.size) * Frame::BYTES);
            (job.is_followed, room) = (left.is_some(), left.unwrap_or(room));
        }
        if self.goes_back {
            jobs.reverse();
        }
        let mut rest = &jobs[..];
        while !rest.is_empty() {
            let ends = rest.iter().scan(0, |end, job| {
                *end += job.bytes.len();
                Some(*end)
            });
            let batch;
            (batch, rest) =
                rest.split_at(ends.take_while(|&end| end <= MAX_CHUNK / 2).count().max(1));
            // What a catalog has to copy in order to read it goes with the catalog.
            self.code(
                state,
                &catalog.duplicate(),
                batch,
                geometry.is_some_and(|(_, is_at_hand)| is_at_hand),
            )?;
        }
        Ok(())
    }

    /// The span of the last state that a job's can be predicted from.
    fn base(&self, job: &Job<'_>, site: Site, floats: &Floats) -> Result<Option<Address>> {
        match self.entries.get(job.key).and_then(|entry| entry.chunks.get(job.index)) {
            Some(&Chunk { packing: Packing::Field(at), .. }) if job.is_followed => {
                Ok(self.reader.span(at)?.can_precede(site, &floats.numbers).then_some(at))
            }
            _ => Ok(None),
        }
    }

    fn code(
        &self,
        state: &mut State<'_>,
        catalog: &Catalog,
        jobs: &[Job<'_>],
        is_at_hand: bool,
    ) -> Result<()> {
        let read = workers::map(jobs, |job| {
            let bytes: &[u8] = catalog.read(catalog.column(job.key)?, job.bytes.clone())?;
            let lossy = job.floats.filter(|floats| floats.numbers.bound > 0.0);
            let seed = lossy.map_or(0, |floats| xxh3_64(&floats.numbers.encode()));
            Ok((bytes, xxh3_128_with_seed(bytes, seed)))
        })?;
        let (mut new, mut hashes, mut drafts) = (Vec::new(), HashSet::default(), Vec::new());
        for (job, &(bytes, hash)) in jobs.iter().zip(&read) {
            let is_usable = |packing: &Packing| job.site.is_some() || !packing.is_field();
            if bytes.chunks(4096).all(|piece| piece == &[0; 4096][..piece.len()]) {
                state.known.insert(hash, Packing::Zeros);
            } else if !state.known.get(&hash).is_some_and(is_usable) && hashes.insert(hash) {
                new.push((job, bytes, hash));
                if let Some((site, floats)) = job.site.zip(job.floats) {
                    let (numbers, base) = (&floats.numbers, self.base(job, site, floats)?);
                    drafts.push(Draft { site, numbers, bytes, base, is_followed: job.is_followed });
                }
            }
        }
        let mut spans =
            drafts.iter().zip(self.reader.encode(&drafts, is_at_hand.then_some(state.mesh))?);
        let spans = Vec::from_iter(new.iter().map(|(job, ..)| job.site.and_then(|_| spans.next())));

        // Deflate is slow, so it is tried beside a span only where it might win.
        let mut parts = Vec::new();
        let mut counts = Vec::new();
        for ((job, bytes, _), span) in new.iter().zip(&spans) {
            let (words, before) = (job.plan.words, parts.len());
            let may_lose = |tiles| plain::least_size(bytes, words) < size_of_span(tiles) / 16 * 17;
            if span.as_ref().is_none_or(|(_, tiles)| may_lose(tiles)) {
                parts.extend(bytes.chunks(PART).map(|part| (part, words)));
            }
            counts.push(parts.len() - before);
        }
        let mut parts =
            workers::map(&parts, |&(part, words)| Ok(plain::pack(part, words)))?.into_iter();
        let records = &self.reader.records;
        for (((job, _, hash), span), count) in new.into_iter().zip(spans).zip(counts) {
            let (parts, before) = (Vec::from_iter(parts.by_ref().take(count)), records.appended());
            let wins = |(_, tiles): &(_, Vec<_>)| {
                count == 0 || size_of_span(tiles) < size_of_records(&parts)
            };
            let packing = match span.filter(wins) {
                Some((draft, tiles)) => Packing::Field(self.reader.append_span(draft, tiles)?),
                None => Packing::Plain(
                    parts.iter().map(|part| records.append(part)).collect::<Result<_>>()?,
                ),
            };
            state.sizes.entry(job.plan.name.clone()).or_default().packed +=
                records.appended() - before;
            state.known.insert(hash, packing);
        }
        for (job, (_, hash)) in jobs.iter().zip(read) {
            let chunk = state.entries.get_mut(job.key).map(|entry| &mut entry.chunks[job.index]);
            chunk
                .into_iter()
                .for_each(|chunk| (chunk.hash, chunk.packing) = (hash, state.known[&hash].clone()));
        }
        Ok(())
    }
}
