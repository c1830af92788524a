//! Parallel loops over links, and over the entities that they point at.
//!
//! A task owns a span of handles and the same span of the caller's values, which is what lets a
//! loop write to a field with neither atomics nor `unsafe`.

use rayon::prelude::*;

use super::table::{Link, Table};
use super::walk::{Relations, Walk};
use super::{Links, Selector};
use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle, Range, Run};
use crate::mesh::Rows;
use crate::threads;

/// The handles in one task.
const TASK: usize = 1024;

/// Hands out the runs of a range in parallel, long ones in pieces.
pub(super) fn in_parallel(handles: &Range, visit: impl Fn(Run) -> Result<()> + Sync) -> Result<()> {
    let visit_run = |run: &Run| {
        (0..(run.len() as usize).div_ceil(TASK)).into_par_iter().try_for_each(|task| {
            let start = run.indices().start + (task * TASK) as u64;
            visit(Run::of(run.entity_type(), start..run.indices().end.min(start + TASK as u64)))
        })
    };
    threads::run(|| handles.runs().par_iter().try_for_each(visit_run))
}

/// As [`in_parallel`] for the handles within `rows`, with their share of one value for each row.
fn in_parallel_mut<T: Send>(
    handles: &Range,
    rows: Run,
    values: &mut [T],
    visit: impl Fn(Run, &mut [T]) -> Result<()> + Sync,
) -> Result<()> {
    let visit_task = |(task, values): (usize, &mut [T])| {
        let start = rows.indices().start + (task * TASK) as u64;
        let window = Run::of(rows.entity_type(), start..start + values.len() as u64);
        handles.within(window).try_for_each(|run| {
            let own = run.indices();
            visit(run, &mut values[(own.start - start) as usize..(own.end - start) as usize])
        })
    };
    threads::run(|| values.par_chunks_mut(TASK).enumerate().try_for_each(visit_task))
}

impl<'a> Links<'a> {
    pub(super) fn select(self, links: &Selector) -> Result<Range> {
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

    /// Visits, in parallel, each selected entity that a selected link points at, with its relations.
    ///
    /// Fails with [`ErrorKind::Stale`](crate::ErrorKind::Stale) unless the index is current.
    pub fn for_each_linked_entity(
        self,
        entities: &Selector,
        links: &Selector,
        visit: impl Fn(Handle, Relations<'_>) + Sync,
    ) -> Result<()> {
        let walk = Walk::new(self, links)?;
        let everything = |&entity_type| Run::of(entity_type, 0..Handle::INDEX_LIMIT);
        let selected = EntityType::ALL.iter().map(|each| walk.entities(entities, everything(each)));
        selected.collect::<Result<Vec<_>>>()?.into_iter().try_for_each(|(selected, places)| {
            in_parallel(&selected, |run| {
                walk.visit(run, places, &mut [(); TASK], &|entity, relations, ()| {
                    visit(entity, relations)
                })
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
        visit: impl Fn(Handle, Relations<'_>, &mut T) + Sync,
    ) -> Result<()> {
        let (rows, walk) = (self.rows_for(rows.into(), values)?, Walk::new(self, links)?);
        let (selected, places) = walk.entities(entities, rows)?;
        in_parallel_mut(&selected, rows, values, |run, values| {
            walk.visit(run, places, values, &visit)
        })
    }
}
