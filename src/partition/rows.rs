//! Counting through a range of handles.

use crate::handle::{Handle, Range, Run};

/// Gives the position of a handle among those of a range.
pub(super) struct Rows<'a> {
    all: &'a Range,
    /// That of the first handle of each run.
    starts: Vec<usize>,
}

impl<'a> Rows<'a> {
    pub fn new(all: &'a Range) -> Self {
        let start =
            |sum: &mut usize, run: &Run| Some(std::mem::replace(sum, *sum + run.len() as usize));
        Self { all, starts: all.runs().iter().scan(0, start).collect() }
    }

    /// The handle must be in the range.
    pub fn row(&self, handle: Handle) -> usize {
        let at = self.all.runs().partition_point(|run| run.first() <= handle) - 1;
        self.starts[at] + (handle.index() - self.all.runs()[at].first().index()) as usize
    }

    /// The first row and the length of each run of some of the handles.
    pub fn of(&self, some: &Range) -> Vec<[u64; 2]> {
        some.runs().iter().map(|run| [self.row(run.first()) as u64, run.len()]).collect()
    }

    /// The handles at some positions.
    pub fn at(&self, rows: std::ops::Range<usize>) -> Range {
        let cut = |(run, &start): (&Run, &usize)| {
            let [from, to] =
                [rows.start, rows.end].map(|row| run.len().min(row.saturating_sub(start) as u64));
            run.get(from).filter(|_| from < to).map(|first| Run::new(first, to - from))
        };
        self.all.runs().iter().zip(&self.starts).filter_map(cut).collect()
    }
}
