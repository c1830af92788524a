//! Runs of consecutive handles.

use std::fmt;

use zerocopy::{Immutable, IntoBytes};

use super::{EntityType, Handle};

/// Consecutive handles of one type.
#[derive(Clone, Copy, PartialEq, Eq, Hash, IntoBytes, Immutable)]
#[repr(C)]
pub struct Run {
    pub(super) start: u64,
    pub(super) end: u64,
}

impl Run {
    /// `count` handles from `first` on, cut off at the index limit.
    #[inline]
    pub fn new(first: Handle, count: u64) -> Self {
        let start = first.to_bits();
        let end = start + count.min(Handle::INDEX_LIMIT - first.index());
        Self { start, end }
    }

    /// The handles of one type with these indices.
    #[inline]
    pub fn of(entity_type: EntityType, indices: std::ops::Range<u64>) -> Self {
        let count = indices.end.saturating_sub(indices.start);
        Self::new(Handle::new(entity_type, indices.start), count)
    }

    /// The run from one handle's bits up to another's, if that is a run and not empty.
    #[inline]
    pub(crate) fn from_bits([start, end]: [u64; 2]) -> Option<Self> {
        let run = Self::new(Handle::from_bits(start)?, end.wrapping_sub(start));
        (run.end == end && start < end).then_some(run)
    }

    #[inline]
    pub(crate) fn to_bits(self) -> [u64; 2] {
        [self.start, self.end]
    }

    /// The handle at which the run starts.
    #[inline]
    pub fn first(self) -> Handle {
        Handle::from_valid_bits(self.start)
    }

    /// The type of the handles.
    #[inline]
    pub fn entity_type(self) -> EntityType {
        self.first().entity_type()
    }

    /// The indices of the handles.
    #[inline]
    pub fn indices(self) -> std::ops::Range<u64> {
        let first = self.first().index();
        first..first + self.len()
    }

    /// The number of handles.
    #[inline]
    pub fn len(self) -> u64 {
        self.end - self.start
    }

    /// Whether there are no handles.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.start == self.end
    }

    /// The handle at `position`.
    #[inline]
    pub fn get(self, position: u64) -> Option<Handle> {
        (position < self.len()).then(|| Handle::from_valid_bits(self.start + position))
    }

    /// Whether the run holds `handle`.
    #[inline]
    pub fn contains(self, handle: Handle) -> bool {
        (self.start..self.end).contains(&handle.to_bits())
    }

    /// The handles in order.
    #[inline]
    pub fn iter(self) -> impl DoubleEndedIterator<Item = Handle> + Clone + Send + use<> {
        (self.start..self.end).map(Handle::from_valid_bits)
    }

    /// The run in order, in pieces of `most` handles but for the last.
    pub(crate) fn pieces(self, most: u64) -> impl Iterator<Item = Self> + Clone + Send {
        let starts = (self.start..self.end).step_by(most as usize);
        starts.map(move |start| Self { start, end: self.end.min(start + most) })
    }

    /// The handles that both runs hold, if there are any.
    #[inline]
    pub(crate) fn overlap(self, other: Self) -> Option<Self> {
        let (start, end) = (self.start.max(other.start), self.end.min(other.end));
        (start < end).then_some(Self { start, end })
    }
}

impl IntoIterator for Run {
    type Item = Handle;
    type IntoIter = Handles<'static>;

    #[inline]
    fn into_iter(self) -> Handles<'static> {
        Handles { current: self.start..self.end, later: &[] }
    }
}

/// The handles of a [`Run`] or a [`Range`](super::Range), as a `for` loop takes them.
#[derive(Clone, Debug)]
pub struct Handles<'a> {
    pub(super) current: std::ops::Range<u64>,
    pub(super) later: &'a [Run],
}

impl Iterator for Handles<'_> {
    type Item = Handle;

    #[inline]
    fn next(&mut self) -> Option<Handle> {
        if self.current.is_empty() {
            let run = self.later.split_off_first()?;
            self.current = run.start..run.end;
        }
        self.current.next().map(Handle::from_valid_bits)
    }
}

impl From<Handle> for Run {
    #[inline]
    fn from(handle: Handle) -> Self {
        Self::new(handle, 1)
    }
}

impl fmt::Debug for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {:?}", self.entity_type(), self.indices())
    }
}
