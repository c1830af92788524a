//! The graph that joins units with a side in common: what a partition cuts of it, and METIS.

use rayon::prelude::*;

use super::labels::{self, Label};
use super::manifest::{Cuts, imbalance};
use crate::adjacency::Adjacency;
use crate::error::{Error, Result};
use crate::handle::{Handle, Range};
use crate::threads;

/// The largest part may be this much over the mean.
const TOLERANCE: f64 = 1.05;

/// The elements after `unit` in handle order that share a side with it.
fn later_neighbours(adjacency: &Adjacency, unit: Handle) -> Result<impl Iterator<Item = Handle>> {
    let all = match unit.entity_type().dimension() {
        Some(dimension @ 1..) => adjacency.neighbours(unit, dimension - 1)?,
        _ => Vec::new(),
    };
    Ok(all.into_iter().filter(move |&other| other > unit))
}

/// The number of joined pairs whose owners differ. `order` lists the `units`.
pub(super) fn edge_cut(
    adjacency: &Adjacency,
    order: &[Handle],
    units: &Range,
    labels: &[Label],
) -> Result<u64> {
    let owner = |unit| labels::of(labels, unit).map(|label| label.owner);
    let cut = |&unit: &Handle| {
        let (own, others) = (owner(unit), later_neighbours(adjacency, unit)?);
        Ok(others.filter(|&other| owner(other) != own && units.contains(other)).count() as u64)
    };
    threads::run(|| order.par_iter().map(cut).sum())
}

/// Each unit's neighbours, by their positions in an order, as METIS takes them.
pub(super) struct Graph {
    offsets: Vec<i32>,
    neighbours: Vec<i32>,
}

impl Graph {
    pub fn of(adjacency: &Adjacency, order: &[Handle]) -> Result<Self> {
        let too_large = |_| Error::limit("METIS counts in 32 bits, and this mesh needs more");
        let count = i32::try_from(order.len()).map_err(too_large)?;
        let positions: foldhash::HashMap<Handle, i32> = order.iter().copied().zip(0..).collect();
        let mut pairs = Vec::new();
        for (&unit, from) in order.iter().zip(0..) {
            for &to in later_neighbours(adjacency, unit)?.filter_map(|it| positions.get(&it)) {
                pairs.extend([(from, to), (to, from)]);
            }
        }
        i32::try_from(pairs.len()).map_err(too_large)?;
        threads::sort(&mut pairs);
        let offsets = (0..=count).map(|unit| pairs.partition_point(|pair| pair.0 < unit) as i32);
        Ok(Self { offsets: offsets.collect(), neighbours: pairs.iter().map(|it| it.1).collect() })
    }

    /// Sorts `order` by the parts that METIS finds, and says where to cut it. Where those parts are
    /// out of balance, as on a tiny mesh, the `even` cuts stay.
    pub fn regroup(&self, order: &mut [Handle], even: Cuts) -> Result<Cuts> {
        let found = metis_parts(&self.offsets, &self.neighbours, even.parts())?;
        let mut sorted = Vec::from_iter(found.into_iter().zip(order.iter().copied()));
        sorted.sort_by_key(|&(part, _)| part);
        order.iter_mut().zip(&sorted).for_each(|(unit, &(_, next))| *unit = next);
        let sizes = sorted.chunk_by(|a, b| a.0 == b.0).map(|part| part.len() as u64);
        let cuts = Cuts::from_sizes(&Vec::from_iter(sizes));
        let is_fair =
            |cuts: &Cuts| cuts.parts() == even.parts() && imbalance(cuts.sizes()) <= TOLERANCE;
        Ok(cuts.filter(is_fair).unwrap_or(even))
    }
}

#[cfg(feature = "metis")]
fn metis_parts(offsets: &[i32], neighbours: &[i32], parts: usize) -> Result<Vec<i32>> {
    let mut found = vec![0; offsets.len() - 1];
    // With nothing to cut, the order along the curve is the better one.
    if parts > 1 && !neighbours.is_empty() {
        let failed = |cause: &dyn std::fmt::Display| Error::invalid(format!("METIS: {cause}"));
        let graph = metis::Graph::new(1, parts as i32, offsets, neighbours);
        graph.map_err(|it| failed(&it))?.part_kway(&mut found).map_err(|it| failed(&it))?;
    }
    Ok(found)
}

#[cfg(not(feature = "metis"))]
fn metis_parts(_: &[i32], _: &[i32], _: usize) -> Result<Vec<i32>> {
    let error = Error::new(crate::ErrorKind::Unsupported, "this build has no METIS");
    Err(error.with_remedy("build with `--features metis`"))
}
