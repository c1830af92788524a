//! Going from entities through the index to the slots that point at them.

use std::sync::atomic::{AtomicBool, Ordering};

use super::index::{Entry, Index, Lists, Place, malformed};
use super::table::{BlockSlots, Link, Marks, Relation, Table};
use super::{Links, Selector};
use crate::error::Result;
use crate::handle::{Handle, Range, Run};

/// How many entries ahead the slots are fetched. The lists of later entities follow in the heap.
const AHEAD: usize = 64;

/// What a loop over linked entities reads.
pub(super) struct Walk<'a> {
    links: Links<'a>,
    index: Index<'a>,
    lists: Lists<'a>,
    table: Table<'a>,
    /// `None` for all links.
    selected: Option<Marks>,
    /// The links that need neither a search nor a look at the selection.
    quick: BlockSlots<'a>,
    met_unknown_link: AtomicBool,
}

impl<'a> Walk<'a> {
    pub fn new(links: Links<'a>, selector: &Selector) -> Result<Self> {
        let (index, table) = (links.current_index()?, Table::open(links.mesh, links.collection)?);
        let (selected, quick) = match selector.is_all() {
            true => (None, table.largest),
            false => (Some(Marks::of(&links.select(selector)?)?), BlockSlots::NONE),
        };
        let lists = index.lists()?;
        Ok(Self { links, index, lists, table, selected, quick, met_unknown_link: false.into() })
    }

    /// The selected entities among `rows` that could have links, and the places of their type.
    pub fn entities(&self, selector: &Selector, rows: Run) -> Result<(Range, &'a [Place])> {
        let mesh = self.links.mesh;
        let column = self.index.places(rows.entity_type())?;
        let listed =
            (mesh.catalog.len(column) / size_of::<Place>()).min(rows.indices().end as usize);
        // A hole has no list, so there is no need to leave it out.
        let candidates = rows.overlap(Run::of(rows.entity_type(), 0..listed as u64));
        let selected = selector.select(mesh, &candidates.into_iter().collect())?;
        Ok((selected, mesh.catalog.read(column, 0..listed)?))
    }

    /// Visits those of a run of entities that have relations, each with its own of `values`.
    #[inline]
    pub fn visit<T>(
        &self,
        entities: Run,
        places: &[Place],
        values: &mut [T],
        visit: &impl Fn(Handle, Relations<'_>, &mut T),
    ) -> Result<()> {
        let places = places.get(entities.indices().start as usize..).unwrap_or_default();
        for ((entity, &place), value) in entities.iter().zip(places).zip(values) {
            let (list, heap) = self.lists.at(place).ok_or_else(malformed)?;
            let ahead = heap.get(AHEAD..AHEAD + list.len()).unwrap_or(list);
            if list.iter().any(|entry| self.is_selected(entry.link())) {
                let entries = list.iter().zip(ahead);
                visit(entity, Relations { entries, quick: self.quick, walk: self }, value);
            }
        }
        if self.met_unknown_link.load(Ordering::Relaxed) { Err(malformed()) } else { Ok(()) }
    }

    #[inline]
    fn is_selected(&self, link: u64) -> bool {
        self.selected.as_ref().is_none_or(|marks| marks.contains(link))
    }

    // A call, however rare, would make the caller's loop keep its floating-point values in memory.
    #[inline(always)]
    fn selected_link(&self, link: u64) -> Option<Link<'a>> {
        if !self.is_selected(link) {
            return None;
        }
        let found = self.table.link(link);
        if found.is_none() {
            self.met_unknown_link.store(true, Ordering::Relaxed);
        }
        found
    }
}

/// The slots of selected links that point at one entity, in order of link and slot.
#[derive(Clone)]
pub struct Relations<'a> {
    /// Each with one that a later entity has.
    entries: std::iter::Zip<std::slice::Iter<'a, Entry>, std::slice::Iter<'a, Entry>>,
    quick: BlockSlots<'a>,
    walk: &'a Walk<'a>,
}

impl<'a> Iterator for Relations<'a> {
    type Item = Relation<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Relation<'a>> {
        loop {
            let (entry, later) = self.entries.next()?;
            self.quick.prefetch(later.link());
            if let Some(link) = self.quick.link(entry.link()) {
                return Some(Relation { link, slot: entry.slot() });
            }
            crate::hint::cold_path();
            if let Some(link) = self.walk.selected_link(entry.link()) {
                return Some(Relation { link, slot: entry.slot() });
            }
        }
    }
}

impl std::fmt::Debug for Relations<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}
