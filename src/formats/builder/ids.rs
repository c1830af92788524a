//! The ids that a file gives its entities: finding an entity by its id, and keeping the id.
//!
//! Both hold ids as spans, so the usual numbering from 1 to n costs nothing.

use std::collections::hash_map::Entry;

use foldhash::HashMap;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::Builder;
use crate::error::{Error, Result};
use crate::formats::spool::{Scratch, Spool};
use crate::handle::{EntityType, Handle, Run};

/// Consecutive ids of consecutive entities.
#[derive(Clone, Copy, PartialEq, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Span {
    pub(super) id: i64,
    /// The bits of the first entity.
    first: u64,
    count: u64,
}

impl Span {
    fn new(id: i64, run: Run) -> Result<Self> {
        match id.checked_add_unsigned(run.len()) {
            Some(_) => Ok(Self { id, first: run.first().to_bits(), count: run.len() }),
            None => Err(Error::limit(format!("the id {id} is too large"))),
        }
    }

    pub(super) fn run(self) -> Option<Run> {
        Run::from_bits([self.first, self.first + self.count])
    }

    fn end(self) -> i64 {
        self.id.wrapping_add_unsigned(self.count)
    }

    /// The bits of the entity with this id.
    #[inline]
    fn get(self, id: i64) -> Option<u64> {
        let offset = id.wrapping_sub(self.id) as u64;
        (offset < self.count).then(|| self.first + offset)
    }

    /// Takes in `next`, if it carries on where this span ends.
    #[inline]
    fn absorb(&mut self, next: Self) -> bool {
        let follows = next.id == self.end() && next.first == self.first + self.count;
        self.count += if follows { next.count } else { 0 };
        follows
    }
}

/// Cuts entities and their ids into spans.
fn spans(run: Run, ids: &[i64]) -> impl Iterator<Item = Result<Span>> {
    let mut place = 0;
    ids.chunk_by(|&id, &next| id.wrapping_add(1) == next && id < next).map(move |ids| {
        let first = run.get(place).filter(|_| place + ids.len() as u64 <= run.len());
        place += ids.len() as u64;
        let first = first.ok_or_else(|| Error::malformed("there are more ids than entities"))?;
        Span::new(ids[0], Run::new(first, ids.len() as u64))
    })
}

/// Finds entities by id, within one numbering. A reader makes as many as its format has.
#[derive(Default)]
pub(crate) struct IdMap {
    /// Those that came with an id above all before them.
    ascending: Vec<Span>,
    others: HashMap<i64, Handle>,
    /// Vertex indices by id, from the id `table_start` on.
    table: Vec<u32>,
    table_start: i64,
}

impl IdMap {
    /// Enters one entity. If the id is taken, returns the entity that has it and changes nothing.
    pub(crate) fn insert(&mut self, id: i64, entity: Handle) -> Result<Option<Handle>> {
        let taken = self.enter(Span::new(id, entity.into())?);
        Ok(taken.and_then(|id| self.get(id)))
    }

    /// Enters entities whose ids count up from `first_id`. An id that is taken is an error.
    pub(crate) fn insert_run(&mut self, first_id: i64, entities: Run) -> Result<()> {
        self.enter_new(Span::new(first_id, entities)?)
    }

    /// Enters entities with one id each. An id that is taken is an error.
    pub(crate) fn insert_all(&mut self, ids: &[i64], entities: Run) -> Result<()> {
        spans(entities, ids).try_for_each(|span| self.enter_new(span?))
    }

    fn enter_new(&mut self, span: Span) -> Result<()> {
        let twice = |id| Err(Error::malformed(format!("the id {id} is defined twice")));
        self.enter(span).map_or(Ok(()), twice)
    }

    /// Returns the first id that was taken. The span's other ids are entered all the same.
    fn enter(&mut self, span: Span) -> Option<i64> {
        let run = span.run()?;
        if self.ascending.last().is_none_or(|last| span.id >= last.end()) {
            if !self.ascending.last_mut().is_some_and(|last| last.absorb(span)) {
                self.ascending.push(span);
            }
            return None;
        }
        let mut taken = None;
        for (id, entity) in (span.id..).zip(run.iter()) {
            if self.ascending.last().is_some_and(|last| id >= last.end()) {
                self.enter(Span { id, first: entity.to_bits(), count: 1 });
            } else if let (None, Entry::Vacant(entry)) = (self.search(id), self.others.entry(id)) {
                entry.insert(entity);
            } else {
                taken = taken.or(Some(id));
            }
        }
        taken
    }

    #[inline]
    fn search(&self, id: i64) -> Option<Handle> {
        let after = self.ascending.partition_point(|span| span.id <= id);
        Handle::from_bits(self.ascending.get(after.checked_sub(1)?)?.get(id)?)
    }

    #[inline]
    pub(crate) fn get(&self, id: i64) -> Option<Handle> {
        self.search(id).or_else(|| self.others.get(&id).copied())
    }

    /// The entity with this id and up to `most` in all of those that follow it in id and handle.
    pub(crate) fn run_from(&self, id: i64, most: u64) -> Option<Run> {
        let after = self.ascending.partition_point(|span| span.id <= id);
        let span = self.ascending[..after].last().filter(|span| span.get(id).is_some());
        Some(Run::new(self.get(id)?, span.map_or(1, |span| span.end().abs_diff(id)).min(most)))
    }

    /// The index of the vertex with this id.
    #[inline(always)]
    pub(crate) fn vertex(&self, id: i64) -> Option<u32> {
        const VERTICES: u64 = Handle::vertex(0).to_bits();
        if let [only] = self.ascending[..]
            && let Some(bits) = only.get(id)
        {
            return u32::try_from(bits - VERTICES).ok();
        }
        match self.table.get(id.wrapping_sub(self.table_start) as usize) {
            Some(&index) if index != u32::MAX => Some(index),
            _ => self.vertex_by_search(id),
        }
    }

    /// Replaces ids by vertex indices, and says whether all of them had one.
    pub(crate) fn to_vertices(&self, ids: &mut [u32]) -> bool {
        let mut all_found = true;
        if let ([only], true) = (&self.ascending[..], self.others.is_empty())
            && let (Some(first), Ok(id)) = (self.vertex(only.id), u32::try_from(only.id))
            && let Ok(end) = u32::try_from(only.end())
        {
            // Without a branch this loop vectorizes.
            for node in ids {
                all_found &= node.wrapping_sub(id) < end - id;
                *node = node.wrapping_sub(id).wrapping_add(first);
            }
            return all_found;
        }
        ids.iter_mut().all(|node| self.vertex((*node).into()).map(|index| *node = index).is_some())
    }

    fn vertex_by_search(&self, id: i64) -> Option<u32> {
        let vertex = self.get(id).filter(|entity| entity.entity_type() == EntityType::Vertex)?;
        u32::try_from(vertex.index()).ok()
    }

    /// Makes [`vertex`](Self::vertex) one load for the ids so far, if that takes at most 16 bytes
    /// for each. Call it after the nodes and before the elements.
    pub(crate) fn index_vertices(&mut self) {
        let (Some(first), Some(last)) = (self.ascending.first(), self.ascending.last()) else {
            return;
        };
        let start = self.others.keys().copied().fold(first.id, i64::min);
        let length = last.end().abs_diff(start);
        let count = self.ascending.iter().map(|span| span.count).sum::<u64>();
        let scattered = self.ascending.len() + self.others.len() > 1;
        // Growth by half keeps the total cost linear when nodes and elements alternate.
        let grown = length > self.table.len() as u64 * 3 / 2;
        if scattered && grown && length <= 4 * (count + self.others.len() as u64) {
            let index = |n| self.vertex_by_search(start + n as i64).unwrap_or(u32::MAX);
            (self.table, self.table_start) = ((0..length).map(index).collect(), start);
        }
    }

    /// The entities whose ids lie in `ids`, in no set order. The time follows the size of the
    /// map at worst, however wide the interval.
    pub(crate) fn within(&self, ids: std::ops::RangeInclusive<i64>) -> Vec<Run> {
        let (low, high) = (*ids.start(), *ids.end());
        let from = self.ascending.partition_point(|span| span.end() <= low);
        let spans = self.ascending[from..].iter().take_while(|span| span.id <= high);
        let clipped = spans.filter_map(|span| {
            Run::from_bits([span.get(low.max(span.id))?, span.get(high.min(span.end() - 1))? + 1])
        });
        let mut runs: Vec<Run> = clipped.collect();
        if high.abs_diff(low) < self.others.len() as u64 {
            runs.extend(ids.filter_map(|id| self.others.get(&id)).map(|&entity| Run::from(entity)));
        } else {
            let others = self.others.iter().filter(|(id, _)| ids.contains(id));
            runs.extend(others.map(|(_, &entity)| Run::from(entity)));
        }
        runs
    }
}

/// The ids to be stored.
pub(super) struct Ids(pub(super) Spool<Span>);

impl Ids {
    pub(super) fn new(scratch: &Scratch) -> Self {
        Self(scratch.spool())
    }

    fn add(&mut self, span: Span) -> Result<()> {
        match span.count == 0 || self.0.last_mut().is_some_and(|last| last.absorb(span)) {
            true => Ok(()),
            false => self.0.push(span),
        }
    }
}

impl Builder {
    /// Keeps the file's ids of these entities, one each.
    pub(crate) fn set_ids(&mut self, entities: Run, ids: &[i64]) -> Result<()> {
        spans(entities, ids).try_for_each(|span| self.frame.ids.add(span?))
    }

    /// Keeps the file's ids of these entities, which count up from `first_id`.
    pub(crate) fn set_ids_from(&mut self, entities: impl Into<Run>, first_id: i64) -> Result<()> {
        self.frame.ids.add(Span::new(first_id, entities.into())?)
    }

    /// A map of the ids kept so far for elements, so that a reader that seldom needs one need not
    /// build it as it goes. Of elements that share an id, it finds the first.
    pub(crate) fn element_ids(&mut self) -> Result<IdMap> {
        let mut map = IdMap::default();
        for &span in self.frame.ids.0.read()? {
            if span.run().is_some_and(|run| run.entity_type().is_element())
                && map.enter(span).is_some()
            {
                self.warnings
                    .add("some elements share an id, and its data goes to the first of them");
            }
        }
        Ok(map)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::handle::Range;

    #[test]
    fn an_id_map_agrees_with_a_plain_map() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..200 {
            let (mut map, mut model) = (IdMap::default(), BTreeMap::new());
            let mut id = random.i64(-20..20);
            for index in 0..random.u64(..60) {
                id += if random.u8(..4) == 0 { random.i64(-15..15) } else { 1 };
                let taken = model.get(&id).copied();
                assert_eq!(map.insert(id, Handle::vertex(index)).unwrap(), taken);
                model.entry(id).or_insert(Handle::vertex(index));
                if random.u8(..20) == 0 {
                    map.index_vertices();
                }
            }
            for id in -150..150 {
                assert_eq!(map.get(id), model.get(&id).copied());
                assert_eq!(map.vertex(id), model.get(&id).map(|vertex| vertex.index() as u32));
            }
            for id in 0..150 {
                let mut node = [id];
                assert_eq!(map.to_vertices(&mut node).then_some(node[0]), map.vertex(id.into()));
            }
            let ids = random.i64(-30..10)..=random.i64(10..50);
            let expected: Range = model.range(ids.clone()).map(|(_, &vertex)| vertex).collect();
            assert_eq!(map.within(ids).into_iter().collect::<Range>(), expected);
        }
    }
}
