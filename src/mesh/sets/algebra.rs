//! Union, intersection and difference on a stored, sorted list.
//!
//! Each chunk is combined on its own with the other side's handles between the same bounds. So
//! neither side is ever held whole, and long lists use all cores.

use rayon::prelude::*;

use super::list::{Chunks, List, range_of};
use crate::error::Result;
use crate::handle::Range;
use crate::mesh::Mesh;
use crate::threads;

/// The chunks that are combined before any is stored.
const BATCH: usize = 512;
/// Fewer chunks than this are not worth waking other threads for.
const PARALLEL: usize = 16;

/// A stretch of the bits of handles.
type Bits = std::ops::Range<u64>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Operation {
    Unite,
    Intersect,
    Subtract,
}

impl Operation {
    fn apply(self, own: &Range, other: &Range) -> Range {
        match self {
            Self::Unite => own | other,
            Self::Intersect => own & other,
            Self::Subtract => own - other,
        }
    }
}

/// What a list is combined with.
#[derive(Clone, Copy)]
pub(super) enum Operand<'a> {
    Handles(&'a Range),
    List(&'a List),
}

impl Operand<'_> {
    fn between(self, mesh: &Mesh, bits: Bits) -> Result<Range> {
        match self {
            Self::Handles(handles) => Ok(handles.between(bits.start, bits.end)),
            Self::List(list) => list.between(mesh, bits.start, bits.end),
        }
    }

    fn may_meet(self, bits: &Bits) -> bool {
        let Self::Handles(handles) = self else { return true };
        let after = handles.runs().partition_point(|run| run.to_bits()[1] <= bits.start);
        handles.runs().get(after).is_some_and(|run| run.to_bits()[0] < bits.end)
    }
}

impl List {
    /// Combines a sorted list with other handles.
    pub fn combine(
        &mut self,
        mesh: &mut Mesh,
        operation: Operation,
        other: Operand<'_>,
    ) -> Result<()> {
        if !self.is_in_chunks() {
            let combined = operation.apply(&self.range(mesh)?, &other.between(mesh, 0..u64::MAX)?);
            return self.replace(mesh, &combined);
        }
        let (old_bounds, mut count) = (self.bounds(mesh)?, self.len());
        let ends = old_bounds.iter().copied().skip(1).chain([u64::MAX]);
        let stretches = old_bounds.iter().zip(ends).map(|(&start, end)| start..end);
        let (touched, untouched): (Vec<_>, Vec<_>) =
            stretches.partition(|bits| operation == Operation::Intersect || other.may_meet(bits));
        let mut bounds = Vec::from_iter(untouched.iter().map(|bits| bits.start));
        for batch in touched.chunks(BATCH) {
            let combine = |bits: &Bits| self.combine_chunk(mesh, operation, other, bits.clone());
            let combined: Result<Vec<_>> = match batch.len() {
                ..PARALLEL => batch.iter().map(combine).collect(),
                _ => threads::run(|| batch.par_iter().map(combine).collect()),
            };
            for (bits, combined) in batch.iter().zip(combined?) {
                match combined {
                    Some((chunks, gained)) => {
                        count = count.wrapping_add(gained);
                        self.put_chunks(mesh, bits.start, chunks, &mut bounds)?;
                    }
                    None => bounds.push(bits.start),
                }
            }
        }
        bounds.sort();
        self.write_directory(mesh, &bounds, count)?;
        if count <= 2 { self.replace(mesh, &self.range(mesh)?) } else { Ok(()) }
    }

    /// What takes the place of the chunk for `bits` and how many handles it gains, if it changes.
    fn combine_chunk(
        &self,
        mesh: &Mesh,
        operation: Operation,
        other: Operand<'_>,
        bits: Bits,
    ) -> Result<Option<(Chunks, u64)>> {
        let here = other.between(mesh, bits.clone())?;
        if here.is_empty() && operation != Operation::Intersect {
            return Ok(None);
        }
        let old = range_of(self.chunk(mesh, bits.start)?)?;
        let new = operation.apply(&old, &here);
        let gained = new.len().wrapping_sub(old.len());
        Ok((gained != 0).then(|| (self.cut(bits.start, new.as_bits()), gained)))
    }
}
