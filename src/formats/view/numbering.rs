//! Numbers the entities of a range from 0, with no table for each entity.

use crate::handle::{Handle, Range};

/// A range, and the position of each of its handles.
#[derive(Default)]
pub(crate) struct Numbering {
    range: Range,
    /// The number of each run's first entity.
    starts: Vec<u64>,
    len: u64,
}

impl Numbering {
    pub(crate) fn new(range: Range) -> Self {
        let mut len = 0;
        let starts = range.runs().iter().map(|run| {
            len += run.len();
            len - run.len()
        });
        Self { starts: starts.collect(), range, len }
    }

    pub(crate) fn range(&self) -> &Range {
        &self.range
    }

    pub(crate) fn len(&self) -> u64 {
        self.len
    }

    #[inline]
    pub(crate) fn number(&self, entity: Handle) -> Option<u64> {
        let (runs, bits) = (self.range.runs(), entity.to_bits());
        let at = runs.partition_point(|run| run.to_bits()[1] <= bits);
        Some(self.starts.get(at)? + bits.checked_sub(runs[at].to_bits()[0])?)
    }
}
