//! Sets of handles held as runs.
//!
//! The runs of a [`Range`] are sorted, not empty, and separated by at least one handle.

use std::fmt;

use std::ops::{BitAnd, BitOr, Sub};

use super::{EntityType, Handle, Handles, Run};

/// A sorted set of handles whose size in memory follows its number of runs.
///
/// Union (`|`), intersection (`&`) and difference (`-`) take time linear in the runs.
///
/// ```
/// use meshstore::{EntityType::Tet, Range, Run};
///
/// let all = Range::from(Run::of(Tet, 0..1_000_000));
/// let rest = &all - &Run::of(Tet, 10..20).into();
/// assert_eq!((rest.len(), rest.runs().len()), (999_990, 2));
/// for tet in &rest {
///     assert!(!(10..20).contains(&tet.index()));
/// }
/// assert!(rest.into_iter().eq(rest.iter()));
/// ```
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Range {
    runs: Vec<Run>,
}

impl Range {
    /// The empty range.
    pub const fn new() -> Self {
        Self { runs: Vec::new() }
    }

    pub(crate) fn with_room(runs: usize) -> Self {
        Self { runs: Vec::with_capacity(runs) }
    }

    /// The start and end of each run, as they are stored.
    pub(crate) fn as_bits(&self) -> &[u64] {
        zerocopy::transmute_ref!(self.runs())
    }

    /// Adds stored runs, if they are runs and come after all that the range has.
    pub(crate) fn append_bits(&mut self, runs: &[[u64; 2]]) -> Option<()> {
        let Some((&first, rest)) = runs.split_first() else { return Some(()) };
        let (first, last) = (Run::from_bits(first)?, Run::from_bits(*runs.last()?)?);
        let valid = first.entity_type() == last.entity_type()
            || rest.iter().all(|&run| Run::from_bits(run).is_some());
        if !valid || self.runs.last().is_some_and(|run| run.end > first.start) {
            return None;
        }
        // Copying comes first, as it brings the runs from memory faster than the check would.
        self.insert(first);
        let kept = self.runs.len();
        self.runs.extend(rest.iter().map(|&[start, end]| Run { start, end }));
        // Between two runs of one type, it is enough for the numbers to ascend.
        let ascends = self.runs[kept - 1..]
            .windows(2)
            .all(|pair| pair[0].end < pair[1].start && pair[1].start < pair[1].end);
        if !ascends {
            self.runs.truncate(kept);
        }
        ascends.then_some(())
    }

    /// The handles whose bits lie in `start..end`.
    pub(crate) fn between(&self, start: u64, end: u64) -> Self {
        let runs = &self.runs[self.runs.partition_point(|run| run.end <= start)..];
        Self { runs: runs[..runs.partition_point(|run| run.start < end)].to_vec() }
            .clipped(start, end)
    }

    /// Cuts the first and last run to the bits `start..end`, which every run must reach into.
    pub(crate) fn clipped(mut self, start: u64, end: u64) -> Self {
        if start >= end {
            return Self::new();
        }
        self.runs.first_mut().into_iter().for_each(|run| run.start = run.start.max(start));
        self.runs.last_mut().into_iter().for_each(|run| run.end = run.end.min(end));
        self
    }

    /// The runs in order.
    #[inline]
    pub fn runs(&self) -> &[Run] {
        &self.runs
    }

    /// The number of handles.
    pub fn len(&self) -> u64 {
        self.runs.iter().map(|run| run.len()).sum()
    }

    /// Whether there are no handles.
    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    /// The least handle.
    pub fn first(&self) -> Option<Handle> {
        self.runs.first().map(|run| run.first())
    }

    /// The handles in order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Handle> + Clone + Send + '_ {
        self.runs.iter().flat_map(|run| run.iter())
    }

    /// Whether the range holds `handle`.
    #[inline]
    pub fn contains(&self, handle: Handle) -> bool {
        let at = self.runs.partition_point(|run| run.end <= handle.to_bits());
        self.runs.get(at).is_some_and(|run| run.contains(handle))
    }

    /// The parts of this range that lie within `window`.
    pub(crate) fn within(&self, window: Run) -> impl Iterator<Item = Run> + Clone + '_ {
        let at = self.runs.partition_point(|run| run.end <= window.start);
        self.runs[at..].iter().map_while(move |run| run.overlap(window))
    }

    /// The handles of one type.
    pub fn of_type(&self, entity_type: EntityType) -> Self {
        let runs = self.within(Run::of(entity_type, 0..Handle::INDEX_LIMIT));
        Self { runs: runs.collect() }
    }

    /// The vertices (0), edges (1), faces (2) or solids (3).
    pub fn of_dimension(&self, dimension: u8) -> Self {
        let wanted = |run: &Run| run.entity_type().dimension() == Some(dimension);
        Self { runs: self.runs.iter().copied().filter(wanted).collect() }
    }

    /// Adds a handle or a run. Adding in ascending order takes constant time; to add many in any
    /// order, collect them into a range and take the union.
    #[inline]
    pub fn insert(&mut self, handles: impl Into<Run>) {
        let run = handles.into();
        match self.runs.last_mut() {
            _ if run.is_empty() => {}
            Some(last) if run.start < last.start => self.insert_inside(run),
            Some(last) if run.start <= last.end => last.end = last.end.max(run.end),
            _ => self.runs.push(run),
        }
    }

    fn insert_inside(&mut self, mut run: Run) {
        let from = self.runs.partition_point(|other| other.end < run.start);
        let to = self.runs.partition_point(|other| other.start <= run.end);
        if from < to {
            run.start = run.start.min(self.runs[from].start);
            run.end = run.end.max(self.runs[to - 1].end);
        }
        self.runs.splice(from..to, [run]);
    }

    /// Takes out a handle or a run.
    pub fn remove(&mut self, handles: impl Into<Run>) {
        let run = handles.into();
        let from = self.runs.partition_point(|other| other.end <= run.start);
        let to = self.runs.partition_point(|other| other.start < run.end);
        if from < to && !run.is_empty() {
            let before = Run { start: self.runs[from].start, end: run.start };
            let after = Run { start: run.end, end: self.runs[to - 1].end };
            let kept = [before, after].into_iter().filter(|r| r.start < r.end);
            self.runs.splice(from..to, kept);
        }
    }
}

impl BitOr for &Range {
    type Output = Range;

    fn bitor(self, other: Self) -> Range {
        let (own, mut rest) = (self.runs(), other.runs());
        let firsts = own.first().into_iter().chain(rest.first());
        let Some(&(mut open)) = firsts.min_by_key(|run| run.start) else { return Range::new() };
        let mut runs = Vec::with_capacity(own.len() + rest.len());
        let mut add = |next: Run| match open.end < next.start {
            true => runs.push(std::mem::replace(&mut open, next)),
            false => open.end = open.end.max(next.end),
        };
        for &run in own {
            while let Some((&earlier, later)) = rest.split_first()
                && earlier.start < run.start
            {
                add(earlier);
                rest = later;
            }
            add(run);
        }
        rest.iter().copied().for_each(add);
        runs.push(open);
        Range { runs }
    }
}

impl BitAnd for &Range {
    type Output = Range;

    fn bitand(self, other: Self) -> Range {
        let mut runs = Vec::with_capacity(self.runs.len().min(other.runs.len()));
        let mut rest = other.runs();
        for run in &self.runs {
            while let Some((next, later)) = rest.split_first()
                && next.start < run.end
            {
                if next.end > run.start {
                    runs.push(Run { start: run.start.max(next.start), end: run.end.min(next.end) });
                }
                if next.end > run.end {
                    break;
                }
                rest = later;
            }
        }
        Range { runs }
    }
}

impl Sub for &Range {
    type Output = Range;

    fn sub(self, other: Self) -> Range {
        let mut runs = Vec::with_capacity(self.runs.len());
        let mut cuts = other.runs();
        for &(mut rest) in &self.runs {
            while let Some((cut, later)) = cuts.split_first()
                && cut.start < rest.end
            {
                if rest.start < cut.start {
                    runs.push(Run { start: rest.start, end: cut.start });
                }
                rest.start = rest.start.max(cut.end);
                if cut.end > rest.end {
                    break;
                }
                cuts = later;
            }
            if rest.start < rest.end {
                runs.push(rest);
            }
        }
        Range { runs }
    }
}

impl<'a> IntoIterator for &'a Range {
    type Item = Handle;
    type IntoIter = Handles<'a>;

    #[inline]
    fn into_iter(self) -> Handles<'a> {
        Handles { current: 0..0, later: &self.runs }
    }
}

impl From<Run> for Range {
    fn from(run: Run) -> Self {
        [run].into_iter().collect()
    }
}

impl From<Handle> for Range {
    fn from(handle: Handle) -> Self {
        Run::from(handle).into()
    }
}

impl<R: Into<Run>> FromIterator<R> for Range {
    fn from_iter<I: IntoIterator<Item = R>>(items: I) -> Self {
        let mut range = Self::new();
        let mut late = Vec::new();
        for run in items.into_iter().map(Into::into) {
            match range.runs.last() {
                Some(last) if run.start < last.start => late.push(run),
                _ => range.insert(run),
            }
        }
        if late.is_empty() {
            return range;
        }
        late.sort_unstable_by_key(|run| run.start);
        let mut rest = Self::new();
        late.into_iter().for_each(|run| rest.insert(run));
        &range | &rest
    }
}

impl fmt::Debug for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(&self.runs).finish()
    }
}
