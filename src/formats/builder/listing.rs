//! The cells of a file in the file's order, for formats that give values by position.

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::{Builder, TagId};
use crate::error::{Error, Result};
use crate::formats::spool::Spool;
use crate::handle::{Handle, Range, Run};

/// What some consecutive cells of the file became.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Entry {
    /// One past the position of the last cell.
    end: u64,
    /// The bits of the entities' run. There is one entity for each cell, or none at all, or there
    /// is one cell that was split.
    run: [u64; 2],
}

/// Says which entities each of a file's cells became.
pub(crate) struct Listing {
    entries: Spool<Entry>,
    len: u64,
    /// Whether the last entry has one entity for each cell.
    open: bool,
}

impl Listing {
    pub(crate) fn new(builder: &Builder) -> Self {
        Self { entries: builder.scratch.spool(), len: 0, open: false }
    }

    /// The number of cells.
    pub(crate) fn len(&self) -> u64 {
        self.len
    }

    /// Lists cells that became one entity each.
    pub(crate) fn push(&mut self, entities: impl Into<Run>) -> Result<()> {
        let run = entities.into();
        let [start, end] = run.to_bits();
        match self.entries.last_mut() {
            Some(last) if self.open && last.run[1] == start => {
                self.len += run.len();
                *last = Entry { end: self.len, run: [last.run[0], end] };
                Ok(())
            }
            _ => self.append(run.len(), [start, end], true),
        }
    }

    /// Lists one cell that became several entities, which all get its values.
    pub(crate) fn push_split(&mut self, entities: Run) -> Result<()> {
        self.append(1, entities.to_bits(), false)
    }

    /// Lists cells that became nothing, and whose values are dropped.
    pub(crate) fn skip(&mut self, count: u64) -> Result<()> {
        match self.entries.last_mut() {
            Some(last) if last.run == [0, 0] => {
                self.len = self.len.saturating_add(count);
                last.end = self.len;
                Ok(())
            }
            _ => self.append(count, [0, 0], false),
        }
    }

    fn append(&mut self, cells: u64, run: [u64; 2], open: bool) -> Result<()> {
        if cells == 0 {
            return Ok(());
        }
        (self.len, self.open) = (self.len.saturating_add(cells), open);
        self.entries.push(Entry { end: self.len, run })
    }

    /// The first entity that the cell at `position` became.
    pub(crate) fn get(&mut self, position: u64) -> Result<Option<Handle>> {
        let mut found = None;
        self.visit(position..position.saturating_add(1).min(self.len), |_, run| {
            found.get_or_insert(run.first());
            Ok(())
        })?;
        Ok(found)
    }

    /// The entities that these cells became.
    pub(crate) fn entities(&mut self, cells: std::ops::Range<u64>) -> Result<Range> {
        // Shapes may alternate, but those of one block mostly follow each other.
        let (mut runs, mut last) = (Vec::<Run>::new(), foldhash::HashMap::<u64, usize>::default());
        self.visit(cells, |_, run| {
            let [start, end] = run.to_bits();
            let place = last.remove(&start).unwrap_or_else(|| {
                runs.push(Run::new(run.first(), 0));
                runs.len() - 1
            });
            runs[place] = Run::new(runs[place].first(), runs[place].len() + run.len());
            last.insert(end, place);
            Ok(())
        })?;
        Ok(runs.into_iter().collect())
    }

    /// Gives values of `size` bytes each to the cells from position `first` on.
    pub(crate) fn put(
        &mut self,
        first: u64,
        tag: TagId,
        size: usize,
        bytes: &[u8],
        builder: &mut Builder,
    ) -> Result<()> {
        self.visit(first..first + (bytes.len() / size) as u64, |position, run| {
            builder.put(
                tag,
                run,
                &bytes[(position - first) as usize * size..][..run.len() as usize * size],
            )
        })
    }

    /// Adds cells to the group of this name.
    pub(crate) fn add_to_group(
        &mut self,
        cells: std::ops::Range<u64>,
        name: &str,
        builder: &mut Builder,
    ) -> Result<()> {
        let group = builder.group(name);
        self.visit(cells, |_, run| {
            builder.add_members(group, run);
            Ok(())
        })
    }

    /// Calls `each` with runs of entities, one for each cell, and the position of a run's first
    /// cell. The parts of a split cell come one by one.
    pub(crate) fn visit(
        &mut self,
        cells: std::ops::Range<u64>,
        mut each: impl FnMut(u64, Run) -> Result<()>,
    ) -> Result<()> {
        if cells.end > self.len {
            return Err(Error::malformed(format!("there are only {} cells", self.len)));
        }
        let entries = self.entries.read()?;
        let (before, entries) = entries.split_at(entries.partition_point(|e| e.end <= cells.start));
        let mut start = before.last().map_or(0, |entry| entry.end);
        for entry in entries {
            let (from, to) = (start.max(cells.start), entry.end.min(cells.end));
            match Run::from_bits(entry.run) {
                _ if from >= to => break,
                Some(run) if run.len() == entry.end - start => {
                    let first = run.indices().start + from - start;
                    each(from, Run::of(run.entity_type(), first..first + to - from))?;
                }
                Some(run) => run.iter().try_for_each(|part| each(from, part.into()))?,
                None => {}
            }
            start = entry.end;
        }
        Ok(())
    }
}
