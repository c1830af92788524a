//! Parallel loops over links, and over the entities that they point at.
//!
//! A task owns a span of handles and the same span of the caller's values, which is what lets a
//! loop write to a field with neither atomics nor `unsafe`.

use rayon::prelude::*;

use super::index::{Index, Lists, Place, malformed};
use super::table::{Link, Marks, Relation, Table};
use super::{Links, Selector};
use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle, Range, Run};
use crate::mesh::Rows;

/// The handles in one task.
const TASK: usize = 1024;

/// Hands out the runs of a range in parallel, long ones in pieces.
pub(super) fn in_parallel(handles: &Range, visit: impl Fn(Run) -> Result<()> + Sync) -> Result<()> {
    handles.runs().par_iter().try_for_each(|run| {
        (0..(run.len() as usize).div_ceil(TASK)).into_par_iter().try_for_each(|task| {
            let start = run.indices().start + (task * TASK) as u64;
            visit(Run::of(run.entity_type(), start..run.indices().end.min(start + TASK as u64)))
        })
    })
}

/// As [`in_parallel`] for the handles within `rows`, with their share of one value for each row.
fn in_parallel_mut<T: Send>(
    handles: &Range,
    rows: Run,
    values: &mut [T],
    visit: impl Fn(Run, &mut [T]) -> Result<()> + Sync,
) -> Result<()> {
    values.par_chunks_mut(TASK).enumerate().try_for_each(|(task, values)| {
        let start = rows.indices().start + (task * TASK) as u64;
        let window = Run::of(rows.entity_type(), start..start + values.len() as u64);
        handles.within(window).try_for_each(|run| {
            let own = run.indices();
            visit(run, &mut values[(own.start - start) as usize..(own.end - start) as usize])
        })
    })
}

/// What a loop over linked entities reads.
struct Walk<'a> {
    links: Links<'a>,
    index: Index<'a>,
    lists: Lists<'a>,
    table: Table<'a>,
    /// `None` for all links.
    selected: Option<Marks>,
}

impl<'a> Walk<'a> {
    fn new(links: Links<'a>, selector: &Selector) -> Result<Self> {
        let index = links.current_index()?;
        let selected = match selector.is_all() {
            true => None,
            false => Some(Marks::of(&links.select(selector)?)?),
        };
        let (lists, table) = (index.lists()?, Table::open(links.mesh, links.collection)?);
        Ok(Self { links, index, lists, table, selected })
    }

    /// The selected entities among `rows` that could have links, and the places of their type.
    fn entities(&self, selector: &Selector, rows: Run) -> Result<(Range, &'a [Place])> {
        let mesh = self.links.mesh;
        let column = self.index.places(rows.entity_type())?;
        let listed =
            (mesh.catalog.len(column) / size_of::<Place>()).min(rows.indices().end as usize);
        // A hole has no list, so there is no need to leave it out.
        let candidates = rows.overlap(Run::of(rows.entity_type(), 0..listed as u64));
        let selected = selector.select(mesh, &candidates.into_iter().collect())?;
        Ok((selected, mesh.catalog.read(column, 0..listed)?))
    }

    /// Visits the relations of a run of entities, each with its own of `values`.
    #[inline]
    fn relations<T>(
        &self,
        entities: Run,
        places: &[Place],
        values: &mut [T],
        visit: &impl Fn(Relation<'a>, &mut T),
    ) -> Result<()> {
        let places = places.get(entities.indices().start as usize..).unwrap_or_default();
        let rows = entities.iter().zip(places).zip(values);
        // All of one block of pairs is the usual case, and earns a loop with nothing to decide.
        match (self.table.pairs(), &self.selected) {
            (Some(pairs), None) => self.each(rows, |_| true, move |link| pairs.link(link), visit),
            (_, selected) => {
                let wanted = |link| selected.as_ref().is_none_or(|marks| marks.contains(link));
                self.each(rows, wanted, |link| self.table.link(link), visit)
            }
        }
    }

    #[inline]
    fn each<'v, T: 'v>(
        &self,
        rows: impl Iterator<Item = ((Handle, &'v Place), &'v mut T)>,
        wanted: impl Fn(u64) -> bool,
        find: impl Fn(u64) -> Option<Link<'a>>,
        visit: &impl Fn(Relation<'a>, &mut T),
    ) -> Result<()> {
        for ((entity, &place), value) in rows {
            for entry in self.lists.at(place).ok_or_else(malformed)? {
                if wanted(entry.link()) {
                    let link = find(entry.link()).ok_or_else(malformed)?;
                    visit(Relation { entity, link, slot: entry.slot() }, value);
                }
            }
        }
        Ok(())
    }
}

impl<'a> Links<'a> {
    fn select(self, links: &Selector) -> Result<Range> {
        links.select(self.mesh, &self.entities()?)
    }

    /// The handles of `rows`, which must be as many as the values.
    fn rows_for<T>(self, rows: Rows, values: &[T]) -> Result<Run> {
        let rows = self.mesh.resolve(rows)?.unwrap_or(Run::of(EntityType::Link, 0..0));
        if rows.len() != values.len() as u64 {
            let cause = format!("{} values were given for {} rows", values.len(), rows.len());
            return Err(Error::invalid(cause).with_remedy(
                "give one for each row; `as_chunks_mut` groups a field's components",
            ));
        }
        Ok(rows)
    }

    /// Visits the selected links in parallel. It does not use the index, which may be stale.
    ///
    /// To change slots on the way, use [`Editor::for_each_link`](super::Editor::for_each_link).
    pub fn for_each_link(self, links: &Selector, visit: impl Fn(Link<'a>) + Sync) -> Result<()> {
        let table = Table::open(self.mesh, self.collection)?;
        in_parallel(&self.select(links)?, |run| {
            run.indices().filter_map(|index| table.link(index)).for_each(&visit);
            Ok(())
        })
    }

    /// As [`for_each_link`](Self::for_each_link) for the links among `rows`, each with its own of
    /// `values`, which has one for each row.
    pub fn for_each_link_mut<T: Send>(
        self,
        links: &Selector,
        rows: impl Into<Rows>,
        values: &mut [T],
        visit: impl Fn(Link<'a>, &mut T) + Sync,
    ) -> Result<()> {
        let rows = self.rows_for(rows.into(), values)?;
        // Refuses rows that are not this collection's.
        self.slots(rows)?;
        let table = Table::open(self.mesh, self.collection)?;
        in_parallel_mut(&self.select(links)?, rows, values, |run, values| {
            for (index, value) in run.indices().zip(values) {
                table.link(index).into_iter().for_each(|link| visit(link, value));
            }
            Ok(())
        })
    }

    /// Visits each slot of a selected link that points at a selected entity. Entities are visited
    /// in parallel, and the relations of each one by one thread, in order of link and slot.
    ///
    /// Fails with [`ErrorKind::Stale`](crate::ErrorKind::Stale) unless the index is current.
    pub fn for_each_linked_entity(
        self,
        entities: &Selector,
        links: &Selector,
        visit: impl Fn(Relation<'a>) + Sync,
    ) -> Result<()> {
        let walk = Walk::new(self, links)?;
        let everything = |&entity_type| Run::of(entity_type, 0..Handle::INDEX_LIMIT);
        let selected = EntityType::ALL.iter().map(|each| walk.entities(entities, everything(each)));
        selected.collect::<Result<Vec<_>>>()?.into_iter().try_for_each(|(selected, places)| {
            in_parallel(&selected, |run| {
                walk.relations(run, places, &mut [(); TASK], &|relation, ()| visit(relation))
            })
        })
    }

    /// As [`for_each_linked_entity`](Self::for_each_linked_entity) for the entities among `rows`,
    /// each with its own of `values`, which has one for each row. A sum comes out the same, bit for
    /// bit, on any number of threads.
    pub fn for_each_linked_entity_mut<T: Send>(
        self,
        entities: &Selector,
        links: &Selector,
        rows: impl Into<Rows>,
        values: &mut [T],
        visit: impl Fn(Relation<'a>, &mut T) + Sync,
    ) -> Result<()> {
        let (rows, walk) = (self.rows_for(rows.into(), values)?, Walk::new(self, links)?);
        let (selected, places) = walk.entities(entities, rows)?;
        in_parallel_mut(&selected, rows, values, |run, values| {
            walk.relations(run, places, values, &visit)
        })
    }
}
