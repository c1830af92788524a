//! Thinning an archive, and giving back the space that nothing reaches.
//!
//! What stays is written to new packs where it must be, a root is published, and only then is anything
//! deleted. That root also dooms whatever a running archiver had in hand, which it then sends again.

use std::path::Path;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::field::{Draft, Span};
use super::listing::Listing;
use super::manifest::{self, Chunk, Manifest, Packing, Page};
use super::reader::Reader;
use super::records::{Address, PACKS, Pack};
use super::root::{Listed, Root};
use super::wire::{Wire, malformed};
use crate::error::{Doing, Result};
use crate::mesh::OpenOptions;
use crate::storage::{Retention, RetentionWindow};

/// What [`thin`] or [`collect_garbage`] has done.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Thinning {
    /// The checkpoints that were deleted, oldest first.
    pub deleted: Vec<String>,
    /// The bytes that the archive's packs took before.
    pub bytes_before: u64,
    /// The bytes that they take now.
    pub bytes_after: u64,
}

/// Deletes the checkpoints of an archive that `retention` does not keep, and frees their space.
///
/// The newest checkpoint always stays, and so does the newest exact one. A lossy checkpoint that
/// stays keeps the data of those that it was predicted from, which are at most 15.
///
/// ```
/// use meshstore::{Checkpoint, OpenOptions, Retention, Store, archive};
/// # let folder = tempfile::tempdir().unwrap();
/// # let [run, dest] = ["run.mstore", "archive"].map(|name| folder.path().join(name));
/// # let store = Store::create(&run)?;
/// for step in 1..=5 {
///     let mut tx = store.transaction()?;
///     tx.checkpoints_mut().create(Checkpoint::new(format!("step-{step}")).with_step(step))?;
///     tx.commit()?;
/// }
/// archive::Archiver::new(&run, &dest).send()?;
///
/// let thinning = archive::thin(&dest, &Retention::last(1).and_every(2), &OpenOptions::new())?;
/// assert_eq!(thinning.deleted, ["step-1", "step-3"]);
/// # Ok::<(), meshstore::Error>(())
/// ```
pub fn thin(
    archive: impl AsRef<Path>,
    retention: &Retention,
    options: &OpenOptions,
) -> Result<Thinning> {
    let reader = Reader::connect(archive.as_ref(), &options.settings)?;
    thin_with(&reader, retention).map_err(|error| error.in_file(&reader.records.path))
}

/// Frees the space of what a killed archiver left, and of checkpoints whose names were taken over.
pub fn collect_garbage(archive: impl AsRef<Path>, options: &OpenOptions) -> Result<Thinning> {
    thin(archive, &Retention::last(usize::MAX), options)
}

fn packs(reader: &Reader) -> Result<HashMap<Pack, u64>> {
    let listed = reader.records.objects.list(PACKS).doing("list the archive")?;
    Ok(listed.into_iter().filter_map(|(name, size)| Some((Pack::parse(&name)?, size))).collect())
}

fn thin_with(reader: &Arc<Reader>, retention: &Retention) -> Result<Thinning> {
    let records = &reader.records;
    Root::newest(records)?;
    let (listing, sizes) = (Listing::new(reader, Root::for_writing(records)?), packs(reader)?);
    let (all, mut window) = (listing.all()?, RetentionWindow::new(retention));
    let mut deleted = Vec::from_iter(all.iter().filter_map(|it| window.admit(&it.checkpoint)));
    for staying in
        [all.last(), all.iter().rfind(|it| !it.checkpoint.is_lossy())].into_iter().flatten()
    {
        deleted.retain(|name| name != staying.checkpoint.name());
    }
    let gone = HashSet::from_iter(deleted.iter().map(String::as_str));
    let mut kept =
        Vec::from_iter(all.iter().filter(|it| !gone.contains(it.checkpoint.name())).cloned());

    let mut live = Walk::new(reader, HashSet::default()).over(&mut kept)?;
    let is_sparse =
        |(pack, bytes): &(&Pack, &u64)| sizes.get(pack).is_some_and(|size| **bytes < size / 10 * 9);
    let sparse = HashSet::from_iter(live.iter().filter(is_sparse).map(|(pack, _)| *pack));
    if !sparse.is_empty() {
        live = Walk::new(reader, sparse).over(&mut kept)?;
    }
    let mut root = Root { older: Vec::new(), recent: Vec::new(), ..listing.root.clone() };
    kept.into_iter().try_for_each(|listed| root.add(records, listed))?;
    live.extend(root.older.iter().map(|list| (list.pack, 0)));
    root.publish(records)?;

    let mut bytes_after = 0;
    for (pack, size) in packs(reader)? {
        match pack.root <= root.number && !live.contains_key(&pack) {
            true => records.objects.delete(&pack.name()).doing("delete from the archive")?,
            false => bytes_after += size,
        }
    }
    Ok(Thinning { deleted, bytes_before: sizes.values().sum(), bytes_after })
}

/// One pass over all that some checkpoints reach. Each method gives a record's address afterwards,
/// which is new if the record, or any that it points at, had to be written again.
struct Walk<'a> {
    reader: &'a Arc<Reader>,
    /// The packs to move out of.
    leaving: HashSet<Pack>,
    seen: HashMap<Address, Address>,
    /// Spans that were coded anew, and so no longer serve those that were predicted from them.
    recoded: HashSet<Address>,
    /// The newest span of each chunk of each key.
    newest: HashMap<(Vec<u8>, usize), Address>,
    /// The bytes that are reached in each pack.
    live: HashMap<Pack, u64>,
}

impl<'a> Walk<'a> {
    fn new(reader: &'a Arc<Reader>, leaving: HashSet<Pack>) -> Self {
        let (seen, recoded, newest, live) = Default::default();
        Self { reader, leaving, seen, recoded, newest, live }
    }

    fn over(mut self, checkpoints: &mut [Listed]) -> Result<HashMap<Pack, u64>> {
        for Listed { checkpoint, manifest, .. } in checkpoints {
            let blame = format_args!("checkpoint {:?}", checkpoint.name());
            *manifest = self.manifest(*manifest, false).map_err(|error| error.within(blame))?;
        }
        Ok(self.live)
    }

    /// `rewrite` stores the record anew if it changes.
    fn visit(
        &mut self,
        at: Address,
        rewrite: impl FnOnce(&mut Self) -> Result<Option<Address>>,
    ) -> Result<Address> {
        if let Some(&known) = self.seen.get(&at) {
            return Ok(known);
        }
        let records = &self.reader.records;
        let now = match rewrite(self)? {
            Some(rewritten) => rewritten,
            None if self.leaving.contains(&at.pack) => records.append(&records.read(at)?)?,
            None => at,
        };
        self.count(now);
        self.seen.insert(at, now);
        Ok(now)
    }

    fn count(&mut self, record: Address) {
        let live = self.live.entry(record.pack).or_default();
        *live = live.saturating_add(record.len as u64);
    }

    fn leaves(&mut self, leaves: &mut [Address]) -> Result<()> {
        leaves.iter_mut().try_for_each(|at| self.visit(*at, |_| Ok(None)).map(|now| *at = now))
    }

    fn store_if_changed<T: Wire + PartialEq>(&self, old: &T, new: &T) -> Result<Option<Address>> {
        (old != new).then(|| self.reader.records.append(&new.encode())).transpose()
    }

    fn manifest(&mut self, at: Address, is_geometry: bool) -> Result<Address> {
        self.visit(at, |walk| {
            let old: Manifest = walk.reader.records.load(at, "manifest")?;
            let mut new = old.clone();
            for page in &mut new.pages {
                *page = walk.page(*page, is_geometry)?;
            }
            match &mut new.geometry {
                Some(_) if is_geometry => return Err(malformed("geometry")),
                Some((geometry, _)) => *geometry = walk.manifest(*geometry, true)?,
                None => {}
            }
            walk.store_if_changed(&old, &new)
        })
    }

    fn page(&mut self, at: Address, is_geometry: bool) -> Result<Address> {
        self.visit(at, |walk| {
            let old = walk.reader.page(at)?;
            let mut new = Page::clone(&old);
            for (key, entry) in &mut new {
                for (index, chunk) in entry.chunks.iter_mut().enumerate() {
                    match &mut chunk.packing {
                        Packing::Zeros => {}
                        Packing::Plain(parts) => walk.leaves(parts)?,
                        Packing::Field(_) if is_geometry => return Err(malformed("geometry")),
                        &mut Packing::Field(span) => {
                            let place = (key.clone(), index);
                            let now =
                                walk.listed_span(span, chunk, walk.newest.get(&place).copied())?;
                            walk.newest.insert(place, now);
                            chunk.packing = Packing::Field(now);
                        }
                    }
                }
            }
            (*old != new).then(|| manifest::write_page(&walk.reader.records, &new)).transpose()
        })
    }

    /// An exact span whose base is going is coded anew, from `before`. A lossy one cannot be, as
    /// its errors would add up.
    fn listed_span(
        &mut self,
        at: Address,
        chunk: &Chunk,
        before: Option<Address>,
    ) -> Result<Address> {
        let (reader, span) = (self.reader, self.reader.span(at)?);
        let is_going = |base| !self.seen.contains_key(&base) || self.recoded.contains(&base);
        if span.numbers.bound > 0.0 || !span.base.is_some_and(is_going) {
            return self.span(at);
        }
        self.visit(at, |walk| {
            let before = before.map(|at| reader.span(at).map(|span| (at, span))).transpose()?;
            let base =
                before.filter(|(_, it)| it.can_precede(span.site, &span.numbers)).map(|(at, _)| at);
            let bytes = &reader.chunk(chunk)?;
            let draft =
                [Draft { site: span.site, numbers: &span.numbers, bytes, base, is_followed: true }];
            let new = reader.append_span(&draft[0], reader.encode(&draft, None)?.swap_remove(0))?;
            reader.span(new)?.tiles.iter().for_each(|&tile| walk.count(tile));
            span.site.place.map(|(geometry, _)| walk.manifest(geometry, true)).transpose()?;
            walk.recoded.insert(at);
            Ok(Some(new))
        })
    }

    fn span(&mut self, at: Address) -> Result<Address> {
        self.visit(at, |walk| {
            let old = walk.reader.span(at)?;
            let mut new = Span::clone(&old);
            new.base = walk.reader.base_of(&old)?.map(|base| walk.span(base)).transpose()?;
            if let Some((geometry, _)) = &mut new.site.place {
                *geometry = walk.manifest(*geometry, true)?;
            }
            walk.leaves(&mut new.tiles)?;
            walk.store_if_changed(&*old, &new)
        })
    }
}
