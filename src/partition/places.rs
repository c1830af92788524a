//! Giving every vertex, element and link of a whole mesh a place, from which its owner follows.
//!
//! What bounds nothing else is a *unit*, and has a place of its own. Parts are balanced in units.
//! A vertex or side takes the least place of the elements that it bounds, so its owner holds one.

use rayon::prelude::*;

use super::graph::Graph;
use super::labels::{self, Label};
use super::manifest::Cuts;
use super::split::Method;
use crate::adjacency::Adjacency;
use crate::error::Result;
use crate::handle::{Handle, Range};
use crate::links::Links;
use crate::mesh::Mesh;
use crate::storage::reserved;
use crate::threads;
use crate::transfer::curve_order;

pub(super) struct Placement {
    /// In handle order.
    pub labels: Vec<Label>,
    pub cuts: Cuts,
    pub edge_cut: u64,
}

/// Answers which elements an entity bounds.
struct Above<'a> {
    adjacency: &'a Adjacency<'a>,
    /// The dimensions of which the mesh has elements, highest first.
    dimensions: Vec<u8>,
}

impl Above<'_> {
    /// Fills `found` with those of the highest dimension that has any.
    fn find(&self, entity: Handle, found: &mut Vec<Handle>) -> Result<()> {
        found.clear();
        let own = entity.entity_type().dimension();
        for &dimension in self.dimensions.iter().filter(|&&dimension| Some(dimension) > own) {
            if found.is_empty() {
                self.adjacency.adjacent_into(entity, dimension, found)?;
            }
        }
        Ok(())
    }
}

pub(super) fn place(
    mesh: &Mesh,
    adjacency: &Adjacency,
    parts: usize,
    method: Method,
) -> Result<Placement> {
    let all = labels::divided(mesh)?;
    let dimensions = (1..=3).rev().filter(|&dimension| !all.of_dimension(dimension).is_empty());
    let above = Above { adjacency, dimensions: dimensions.collect() };
    let (mut units, mut found) = (Range::new(), Vec::new());
    for entity in all.iter().filter(|entity| entity.entity_type().dimension().is_some()) {
        above.find(entity, &mut found)?;
        if found.is_empty() {
            units.insert(entity);
        }
    }
    let mut cuts = Cuts::even(units.len(), parts)?;
    let mut order = curve_order(mesh, &units)?;
    if method == Method::Metis {
        cuts = Graph::of(adjacency, &order)?.regroup(&mut order, cuts)?;
    }

    let mut labels = reserved(all.len())?;
    labels.extend(all.iter().map(|entity| Label {
        entity,
        id: entity.to_bits(),
        place: 0,
        owner: 0,
    }));
    let mut places = Vec::from_iter(order.iter().copied().zip(0..));
    threads::sort(&mut places);
    assign(&mut labels, places);
    let place_of = |labels: &[Label], entity| labels::of(labels, entity).map(|label| label.place);
    for dimension in (0..3).rev() {
        let bounding = Vec::from_iter((&all.of_dimension(dimension) - &units).iter());
        let places = bounding.par_iter().map_init(Vec::new, |found, &entity| {
            above.find(entity, found)?;
            let least = found.iter().filter_map(|&element| place_of(&labels, element)).min();
            Ok((entity, least.unwrap_or(0)))
        });
        let places = threads::run(|| places.collect::<Result<Vec<_>>>())?;
        assign(&mut labels, places);
    }
    for links in Links::list(mesh)? {
        let mut places = Vec::new();
        for link in links.entities()?.iter() {
            let mut targets = links.slots_of(link)?.iter().filter_map(|slot| slot.get());
            let first = targets.find(|target| target.entity_type().dimension().is_some());
            places.push((link, first.and_then(|it| place_of(&labels, it)).unwrap_or(0)));
        }
        assign(&mut labels, places);
    }
    threads::run(|| labels.par_iter_mut().for_each(|label| label.owner = cuts.owner(label.place)));
    let edge_cut = super::graph::edge_cut(adjacency, &order, &units, &labels)?;
    Ok(Placement { labels, cuts, edge_cut })
}

/// Both lists are in handle order.
fn assign(labels: &mut [Label], places: Vec<(Handle, u64)>) {
    let mut labels = labels.iter_mut();
    for (entity, place) in places {
        if let Some(label) = labels.find(|label| label.entity == entity) {
            label.place = place;
        }
    }
}
