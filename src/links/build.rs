//! Building the index from the slots, by counting and then filling.
//!
//! Each thread owns a span of entities and goes through all slots in order, so no atomics are
//! needed and the bytes are the same on any number of threads.

use rayon::prelude::*;

use super::collection::Collection;
use super::index::{Entry, Heap, Place, State, malformed};
use super::table::Table;
use super::update;
use crate::error::Result;
use crate::handle::{EntityType, Handle, Range, Reference};
use crate::mesh::Mesh;
use crate::storage::zeroed;
use crate::threads;

/// Every thread reads every slot, so more than this many only compete for memory.
const MOST_THREADS: usize = 16;

/// Where there are this many entities to each slot, counting them all costs more than sorting.
const SPARSE: u64 = 16;

/// Appended words that are never worth a build.
const LEAST_LIMIT: usize = 1024;

/// The lists of the entities from `first` on, one after another.
struct Part {
    first: Handle,
    /// For each entity, where in `words` its list ends.
    ends: Vec<usize>,
    words: Vec<Entry>,
}

impl Part {
    fn build(table: &Table<'_>, first: Handle, count: usize) -> Result<Self> {
        let row = |target: Reference| target.to_bits().wrapping_sub(first.to_bits()) as usize;
        // Slots that point elsewhere go to a spare row: a branch on that would be unpredictable.
        let mut ends = zeroed::<usize>(count + 1)?;
        table.for_each_slot(|_, _, target| ends[row(target).min(count)] += 1);
        let total: usize = ends[..count].iter().map(|&len| len + usize::from(len > 0)).sum();
        let (mut words, mut next) = (zeroed::<Entry>(total + 1)?, 0);
        for end in &mut ends[..count] {
            let len = *end;
            words[next] = Entry(len as u64);
            *end = next + usize::from(len > 0);
            next = *end + len;
        }
        ends[count] = total;
        table.for_each_slot(|link, slot, target| {
            let row = row(target).min(count);
            words[ends[row]] = Entry::new(link, slot);
            ends[row] += usize::from(row < count);
        });
        ends.truncate(count);
        words.truncate(total);
        Ok(Self { first, ends, words })
    }

    /// The places of the lists, if `words` starts at `offset` in the packed heap.
    fn places(&self, offset: usize) -> impl Iterator<Item = Place> {
        let starts = [0].into_iter().chain(self.ends.iter().copied());
        starts.zip(&self.ends).map(move |(start, &end)| match end > start {
            true => Place::new(Heap::Packed, offset + start + 1),
            false => Place::NONE,
        })
    }
}

/// For each type that slots point at, one past the greatest index that they point at.
fn extents(mesh: &Mesh, table: &Table<'_>) -> Result<Vec<(EntityType, u64)>> {
    let mut greatest = [0; 256];
    table.for_each_slot(|_, _, target| {
        let known = &mut greatest[(target.to_bits() >> 56) as usize];
        if target.to_bits() > *known {
            *known = target.to_bits();
        }
    });
    let targets = greatest.into_iter().filter(|&bits| bits != 0).map(|bits| {
        let last = Handle::from_bits(bits).ok_or_else(malformed)?;
        mesh.locate(last).map(|_| (last.entity_type(), last.index() + 1))
    });
    targets.collect()
}

pub(super) fn rebuild(mesh: &mut Mesh, collection: Collection) -> Result<()> {
    collection.drop_index(mesh)?;
    let (table, links) = (Table::open(mesh, collection)?, collection.blocks(mesh));
    let slots = links.map(|block| block.count()).sum::<u64>() * collection.slots as u64;
    let extents = extents(mesh, &table)?;
    if extents.iter().map(|(_, end)| end).sum::<u64>() / SPARSE > slots {
        mesh.catalog.put(&collection.state_key(), &State::default())?;
        let links: Range = mesh.entities_where(|block| collection.owns(block))?;
        let appended = update::rewrite_lists(mesh, collection, &links)?;
        return collection.seal_index(mesh, State { appended, limit: 2 * appended + LEAST_LIMIT });
    }

    let threads = threads::count().min(MOST_THREADS) as u64;
    let spans = extents.iter().flat_map(|&(entity_type, end)| {
        let step = end.div_ceil(threads);
        let starts = (0..end).step_by(step as usize);
        starts.map(move |start| (Handle::new(entity_type, start), step.min(end - start) as usize))
    });
    let spans = Vec::from_iter(spans).into_par_iter();
    let parts: Vec<Part> = threads::run(|| {
        spans.map(|(first, count)| Part::build(&table, first, count)).collect::<Result<_>>()
    })?;

    let total: usize = parts.iter().map(|part| part.words.len()).sum();
    let (mut heap, mut offset) = (mesh.catalog.stream(total * size_of::<Entry>())?, 0);
    for (entity_type, end) in extents {
        let mut places = mesh.catalog.stream(end as usize * size_of::<Place>())?;
        for part in parts.iter().filter(|part| part.first.entity_type() == entity_type) {
            places.write(&Vec::from_iter(part.places(offset)))?;
            heap.write(&part.words)?;
            offset += part.words.len();
        }
        mesh.catalog.attach(&collection.places_key(entity_type), places)?;
    }
    mesh.catalog.attach(&collection.heap_key(Heap::Packed), heap)?;
    collection.seal_index(mesh, State { appended: 0, limit: total + LEAST_LIMIT })
}
