//! Lists of entities held as runs, so that a whole field needs no array of handles.

use meshstore::{Block, EntityType, Handle, Mesh, Range, Result, Run};
use pyo3::prelude::*;

use crate::arrays::{Array, Input, zeros};
use crate::errors::{exception, invalid};
use crate::work::run;

pub fn handle(bits: i64) -> Result<Handle> {
    Handle::from_bits(bits as u64).ok_or_else(|| {
        invalid(format!("{bits} is not a handle; meshstore.handles(type, indices) makes handles"))
    })
}

/// The name, the dimension and the first handle of each type of entity.
#[pyfunction]
pub fn entity_types() -> Vec<(&'static str, Option<u8>, u64)> {
    EntityType::ALL
        .iter()
        .map(|&t| (t.name(), t.dimension(), Handle::new(t, 0).to_bits()))
        .collect()
}

/// Handles in any order, with any repeats.
#[pyclass(frozen, module = "meshstore._native")]
#[derive(Default)]
pub struct Entities {
    runs: Vec<Run>,
    count: u64,
}

impl<R: Into<Run>> FromIterator<R> for Entities {
    fn from_iter<I: IntoIterator<Item = R>>(items: I) -> Self {
        let mut all = Self::default();
        for run in items.into_iter().map(Into::<Run>::into).filter(|run| !run.is_empty()) {
            all.count += run.len();
            match all.runs.last_mut() {
                Some(last) if last.first().to_bits() + last.len() == run.first().to_bits() => {
                    *last = Run::new(last.first(), last.len() + run.len());
                }
                _ => all.runs.push(run),
            }
        }
        all
    }
}

impl From<Range> for Entities {
    fn from(range: Range) -> Self {
        range.runs().iter().copied().collect()
    }
}

/// A list of handles for each of some items, as offsets into one array of handles.
pub fn graph<T>(
    items: impl IntoIterator<Item = T>,
    mut list: impl FnMut(T) -> Result<Vec<Handle>>,
) -> Result<(Array, Array)> {
    let (mut offsets, mut all) = (vec![0], Vec::new());
    for item in items {
        all.append(&mut list(item)?);
        offsets.push(all.len() as i64);
    }
    Ok((offsets.into(), Array::of_handles(all)))
}

/// The part of a list of entities that lies in one block, with its position in the list.
pub struct Piece<'a> {
    pub block: Block<'a>,
    pub run: Run,
    pub position: usize,
}

impl Entities {
    pub fn runs(&self) -> &[Run] {
        &self.runs
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    pub fn iter(&self) -> impl Iterator<Item = Handle> {
        self.runs.iter().flat_map(|run| run.iter())
    }

    /// As [`iter`](Self::iter), for a result with an entry for each, which must fit in memory.
    pub fn each(&self) -> Result<impl Iterator<Item = Handle>> {
        zeros::<i64>(self.count, 1).map(|_untouched| self.iter())
    }

    pub fn range(&self) -> Range {
        self.runs.iter().copied().collect()
    }

    /// As a range, for a call that takes values in handle order.
    pub fn sorted(&self) -> Result<Range> {
        if self.is_ascending() {
            Ok(self.range())
        } else {
            Err(invalid("expected ascending handles"))
        }
    }

    fn placed(&self) -> impl Iterator<Item = (u64, Run)> {
        self.runs
            .iter()
            .scan(0, |next, &run| Some((std::mem::replace(next, *next + run.len()), run)))
    }

    /// Cut at the ends of blocks. Handles that lie in no block are left out.
    pub fn pieces<'a>(&self, mesh: &'a Mesh) -> impl Iterator<Item = Piece<'a>> {
        self.placed().flat_map(move |(position, run)| {
            mesh.blocks(run.entity_type()).filter_map(move |block| {
                let (wanted, held) = (run.indices(), block.handles().indices());
                let common = wanted.start.max(held.start)..wanted.end.min(held.end);
                let position = (position + common.start - wanted.start) as usize;
                (!common.is_empty()).then(|| Piece {
                    block,
                    run: Run::of(run.entity_type(), common),
                    position,
                })
            })
        })
    }

    /// The one piece that has them all, if there is one.
    pub fn whole<'a>(&self, mesh: &'a Mesh) -> Option<Piece<'a>> {
        self.pieces(mesh).next().filter(|piece| piece.run.len() == self.count)
    }

    /// Refuses a handle that names no entity, before an edit that is made of many calls.
    pub fn expect_in(&self, mesh: &Mesh) -> Result<()> {
        let solid = self.pieces(mesh).filter(|it| it.block.count() == it.block.handles().len());
        let doubtful = &self.range() - &solid.map(|piece| piece.run).collect();
        doubtful.iter().try_for_each(|entity| match mesh.contains(entity)? {
            true => Ok(()),
            false => Err(meshstore::Error::new(
                meshstore::ErrorKind::NotFound,
                format!("there is no {entity}"),
            )),
        })
    }
}

#[pymethods]
impl Entities {
    #[new]
    fn new(py: Python<'_>, handles: Input) -> PyResult<Self> {
        run(py, || handles.values()?.iter().map(|&bits| handle(bits)).collect())
    }

    /// From the first handle and the length of each run, as pickled.
    #[staticmethod]
    fn of_runs(py: Python<'_>, runs: Vec<(i64, u64)>) -> PyResult<Self> {
        let of = |(first, count): (i64, u64)| {
            let (first, last) = (handle(first)?, handle(first.saturating_add_unsigned(count) - 1)?);
            let is_run = first.entity_type() == last.entity_type();
            is_run
                .then(|| Run::new(first, count))
                .ok_or_else(|| invalid("expected runs of handles"))
        };
        run(py, || runs.into_iter().map(of).collect())
    }

    fn bounds(&self) -> Vec<(u64, u64)> {
        self.runs.iter().map(|run| (run.first().to_bits(), run.len())).collect()
    }

    fn __len__(&self) -> usize {
        self.count as usize
    }

    fn is_ascending(&self) -> bool {
        let end = |run: &Run| run.first().to_bits() + run.len();
        self.runs.is_sorted_by(|before, after| end(before) <= after.first().to_bits())
    }

    fn is_within(&self, py: Python<'_>, other: &Self) -> bool {
        py.detach(|| (&self.range() - &other.range()).is_empty())
    }

    /// Those from position `start` up to `stop`.
    fn slice(&self, start: u64, stop: u64) -> Self {
        let part = |(position, run): (u64, Run)| {
            let index = |at: u64| run.first().index() + at.saturating_sub(position).min(run.len());
            Run::of(run.entity_type(), index(start)..index(stop.max(start)))
        };
        self.placed().map(part).collect()
    }

    /// Those at these positions.
    fn take(&self, py: Python<'_>, positions: Input) -> PyResult<Self> {
        run(py, || {
            let placed: Vec<_> = self.placed().collect();
            let at = |&position: &u64| {
                let before = &placed[..placed.partition_point(|entry| entry.0 <= position)];
                let found = before.last().and_then(|(start, run)| run.get(position - start));
                found.ok_or_else(|| invalid(format!("there is no row {position}")))
            };
            positions.values()?.iter().map(at).collect()
        })
    }

    fn of_types(&self, py: Python<'_>, types: Vec<String>) -> PyResult<Self> {
        let types: Result<Vec<EntityType>> = types.iter().map(|name| name.parse()).collect();
        let types = types.map_err(|error| exception(py, &error))?;
        Ok(self.runs.iter().copied().filter(|run| types.contains(&run.entity_type())).collect())
    }

    fn handles(&self, py: Python<'_>) -> PyResult<Array> {
        run(py, || {
            let mut bits = zeros::<i64>(self.count, 1)?;
            bits.iter_mut().zip(self.iter()).for_each(|(to, handle)| *to = handle.to_bits() as i64);
            Ok(bits.into())
        })
    }
}
