//! Which of N parts each of M ranks reads.
//!
//! Laid end to end, the parts are cut into M equal stretches. So a rank reads N ÷ M of them, or that
//! fraction of one, and on as many ranks as parts just its own.

use std::path::PathBuf;

use crate::error::Result;
use crate::handle::{EntityType, Range};
use crate::mesh::Snapshot;
use crate::partition::folder::Partition;
use crate::partition::part::Part;
use crate::partition::ranks::Ranks;
use crate::partition::rows::Rows;

/// From one numerator up to another, over a denominator.
#[derive(Clone, Copy)]
pub(super) struct Fraction(pub [usize; 2], pub usize);

impl Fraction {
    pub fn of_rows(self, count: usize) -> std::ops::Range<usize> {
        let [from, to] = self.0.map(|at| (count as u128 * at as u128 / self.1 as u128) as usize);
        from..to
    }

    /// This fraction of each type.
    pub fn of_entities(self, all: &Range) -> Range {
        let of_type = |&entity_type: &EntityType| {
            let all = all.of_type(entity_type);
            Rows::new(&all).at(self.of_rows(all.len() as usize))
        };
        EntityType::ALL.iter().map(of_type).fold(Range::new(), |all, next| &all | &next)
    }
}

/// One part, and how much of what it owns this rank reads.
pub(super) struct Portion {
    pub mesh: Snapshot,
    pub fraction: Fraction,
    path: PathBuf,
}

impl Portion {
    pub fn entities(&self) -> Result<Range> {
        let part = Part::of(&self.mesh).map_err(|error| error.in_file(&self.path))?;
        Ok(self.fraction.of_entities(part.owned()))
    }
}

/// The parts of which this rank reads any.
pub(super) fn parts_of(ranks: &Ranks, parts: usize) -> std::ops::Range<usize> {
    ranks.own() * parts / ranks.count()..((ranks.own() + 1) * parts).div_ceil(ranks.count())
}

/// A rank's portions, of which there is at least one.
pub(super) struct Share(pub Vec<Portion>);

impl Share {
    pub fn of(ranks: &Ranks, partition: &Partition) -> Result<Self> {
        ranks.expect_same("the checkpoint to read", partition.entry().token)?;
        let (parts, count) = (partition.part_count(), ranks.count());
        let (start, end) = (ranks.own() * parts, (ranks.own() + 1) * parts);
        let portion = |part: usize| {
            let (mesh, path) = (partition.snapshot(part)?, partition.path_of(part));
            partition.expect_newest(&mesh).map_err(|error| error.in_file(&path))?;
            let within = [start, end].map(|at| at.saturating_sub(part * count).min(count));
            Ok(Portion { mesh, fraction: Fraction(within, count), path })
        };
        parts_of(ranks, parts).map(portion).collect::<Result<_>>().map(Self)
    }

    /// A part to take from what all have in common.
    pub fn first(&self) -> &Snapshot {
        &self.0[0].mesh
    }
}
