//! Bringing the index up to date from its journal.
//!
//! The journal holds every link whose slots changed and every entity that a slot left. So the lists
//! that can be wrong are those of the journalled entities and of what the journalled links now
//! point at. Each becomes its old entries, less the journalled links, plus those links' slots.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::build::rebuild;
use super::collection::Collection;
use super::index::{Entry, Heap, Index, Place, State};
use super::table::{Marks, slots_in};
use crate::error::Result;
use crate::handle::{EntityType, Handle, Range, Run};
use crate::hint::prefetch;
use crate::mesh::Mesh;
use crate::threads;

/// With more than one link in this many changed, a build is faster.
const REBUILD_SHARE: u64 = 8;

/// Lists that one task rewrites.
const TASK: usize = 2048;

/// How many lists ahead of its turn one is fetched.
const AHEAD: usize = 8;

const PLACES_PER_PAGE: u64 = 512;

/// Sorts after any real entry, and stands for none.
const NO_ENTRY: Entry = Entry(u64::MAX);

pub(super) fn update(mesh: &mut Mesh, collection: Collection) -> Result<()> {
    let Some(changed) = mesh.journal(&collection.index_prefix())? else {
        return rebuild(mesh, collection);
    };
    let State { appended, limit } = Index::open(mesh, collection)?.state;
    let links: u64 = collection.blocks(mesh).map(|block| block.count()).sum();
    if appended > limit || changed.of_type(EntityType::Link).len() > links / REBUILD_SHARE {
        return rebuild(mesh, collection);
    }
    let appended = rewrite_lists(mesh, collection, &changed)?;
    collection.seal_index(mesh, State { appended, limit })
}

/// Each entity whose list may be wrong, once for each entry that a changed link now has in it and
/// once more with [`NO_ENTRY`] if it was journalled itself. Sorted.
fn arrivals(mesh: &Mesh, collection: Collection, changed: &Range) -> Result<Vec<(Handle, Entry)>> {
    let mut arrivals = Vec::new();
    for block in collection.blocks(mesh).map(|block| block.data) {
        let of_runs = |runs: &[Run]| {
            // Finding all slots before reading any lets the cache misses overlap.
            let slots = runs.iter().map(|&links| slots_in(mesh, block, block.rows_of(links)));
            let mut found = Vec::with_capacity(runs.len() * collection.slots);
            for (links, slots) in runs.iter().zip(slots.collect::<Result<Vec<_>>>()?) {
                for (link, slots) in links.indices().zip(slots.chunks_exact(collection.slots)) {
                    let targets = slots.iter().enumerate();
                    found.extend(
                        targets.filter_map(|(slot, to)| Some((to.get()?, Entry::new(link, slot)))),
                    );
                }
            }
            Ok(found)
        };
        let runs = Vec::from_iter(changed.within(block.handles()));
        let found: Vec<_> =
            threads::run(|| runs.par_chunks(TASK).map(of_runs).collect::<Result<_>>())?;
        arrivals.extend(found.into_iter().flatten());
    }
    let index = Index::open(mesh, collection)?;
    for &entity_type in EntityType::ALL {
        // An entity past the end of the places had no list, so there is nothing to take out of it.
        let listed = (mesh.catalog.len(index.places(entity_type)?) / size_of::<Place>()) as u64;
        let left = changed.within(Run::of(entity_type, 0..listed));
        arrivals.extend(left.flat_map(|run| run.iter()).map(|entity| (entity, NO_ENTRY)));
    }
    threads::sort(&mut arrivals);
    Ok(arrivals)
}

/// New lists for some entities of one type.
#[derive(Default)]
struct Rewritten {
    /// An entity's index, and where in `words` its first entry is, or zero if it has none.
    lists: Vec<(u64, usize)>,
    words: Vec<Entry>,
}

impl Rewritten {
    fn of(index: &Index<'_>, changed: &Marks, groups: &[&[(Handle, Entry)]]) -> Result<Self> {
        let mut new = Self::default();
        let Some(&&[(first, _), ..]) = groups.first() else { return Ok(new) };
        let entities = Vec::from_iter(groups.iter().map(|group| group[0].0.index() as usize));
        let lists = index.rows(first.entity_type(), &entities)?;
        new.words.reserve(lists.iter().map(|old| old.len() + 2).sum());
        for (at, (group, &old)) in groups.iter().zip(&lists).enumerate() {
            if let Some(later) = lists.get(at + AHEAD) {
                prefetch(later, later.len().wrapping_sub(1));
            }
            // Unless a slot has left the entity, every old entry is still right.
            let (was_left, arrived) = match group.split_last() {
                Some((&(_, NO_ENTRY), arrived)) => (true, arrived),
                _ => (false, *group),
            };
            let arrived = arrived.iter().map(|&(_, entry)| entry);
            new.words.push(Entry(0));
            let start = new.words.len();
            if was_left {
                new.words.extend(old.iter().filter(|entry| !changed.contains(entry.link())));
                new.words.extend(arrived);
            } else if arrived.clone().any(|entry| old.binary_search(&entry).is_err()) {
                new.words.extend_from_slice(old);
                new.words.extend(arrived.filter(|entry| old.binary_search(entry).is_err()));
            } else {
                new.words.pop();
                continue;
            }
            let list = &mut new.words[start..];
            if !list.is_sorted() {
                list.sort();
            }
            let (len, same) = (list.len(), list == old);
            new.words[start - 1] = Entry(len as u64);
            if same || len == 0 {
                new.words.truncate(start - 1);
            }
            if !same {
                new.lists.push((group[0].0.index(), if len == 0 { 0 } else { start }));
            }
        }
        Ok(new)
    }

    /// The index and new place of each entity, if `words` will start at `offset` in the appended heap.
    fn places(&self, offset: usize) -> impl Iterator<Item = (u64, Place)> {
        self.lists.iter().map(move |&(entity, start)| match start {
            0 => (entity, Place::NONE),
            _ => (entity, Place::new(Heap::Appended, offset + start)),
        })
    }
}

/// Points entities of one type, in ascending order, at their lists.
fn repoint(mesh: &mut Mesh, key: &[u8], moved: &[(u64, Place)]) -> Result<()> {
    let column = mesh.catalog.column(key)?;
    let end = moved.last().map_or(0, |last| last.0 as usize + 1) * size_of::<Place>();
    if end > mesh.catalog.len(column) {
        mesh.catalog.grow(column, end + end / 4 / size_of::<Place>() * size_of::<Place>())?;
    }
    // One edit takes all places that are near enough to leave no page between them untouched.
    for near in moved.chunk_by(|a, b| b.0 - a.0 <= PLACES_PER_PAGE) {
        let span = near[0].0 as usize..near[near.len() - 1].0 as usize + 1;
        let places = mesh.catalog.edit::<Place>(column, span.clone())?;
        near.iter().for_each(|&(entity, place)| places[entity as usize - span.start] = place);
    }
    Ok(())
}

/// Rewrites the lists that `changed` bears on, and gives the new length of the appended heap.
pub(super) fn rewrite_lists(
    mesh: &mut Mesh,
    collection: Collection,
    changed: &Range,
) -> Result<usize> {
    let arrivals = arrivals(mesh, collection, changed)?;
    let (index, marks) =
        (Index::open(mesh, collection)?, Marks::of(&changed.of_type(EntityType::Link))?);
    let groups = Vec::from_iter(arrivals.chunk_by(|a, b| a.0 == b.0));
    let by_type = groups.chunk_by(|a, b| a[0].0.entity_type() == b[0].0.entity_type());
    let tasks = Vec::from_iter(by_type.flat_map(|groups| groups.chunks(TASK)));
    let rewritten = tasks.par_iter().map(|task| Rewritten::of(&index, &marks, task));
    let (rewritten, mut used) =
        (threads::run(|| rewritten.collect::<Result<Vec<_>>>())?, index.state.appended);

    let heap = mesh.catalog.column(&collection.heap_key(Heap::Appended))?;
    let words = rewritten.iter().map(|new| new.words.len()).fold(used, usize::saturating_add);
    let needed = words.saturating_mul(size_of::<Entry>());
    if needed > mesh.catalog.len(heap) {
        mesh.catalog.grow(heap, needed.saturating_mul(2))?;
    }
    let mut moved = BTreeMap::<EntityType, Vec<_>>::new();
    let mut room = mesh.catalog.edit::<Entry>(heap, used..words)?;
    let mut copies = Vec::with_capacity(rewritten.len());
    for (task, new) in tasks.iter().zip(&rewritten) {
        moved.entry(task[0][0].0.entity_type()).or_default().extend(new.places(used));
        copies.push((room.split_off_mut(..new.words.len()).unwrap_or_default(), &new.words));
        used += new.words.len();
    }
    threads::run(|| copies.into_par_iter().for_each(|(to, words)| to.copy_from_slice(words)));
    for (entity_type, moved) in moved {
        repoint(mesh, &collection.places_key(entity_type), &moved)?;
    }
    Ok(used)
}
