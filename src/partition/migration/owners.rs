//! Choosing the new owner of every entity.
//!
//! What bounds nothing else is a *unit*. Units go where the plan says. A vertex or a side goes with
//! an element that it bounds, and a link with the first vertex or element in its slots.

use super::graph::{Graph, Node};
use crate::error::Result;
use crate::handle::EntityType;
use crate::partition::parcel::Packer;
use crate::partition::ranks::Reduction;
use crate::topology::measure::{Point, add, scale};
use crate::transfer::{bounds_of, keys_within};

/// An owner for each carried entity, where one has been chosen.
pub(super) type Choices = Vec<Option<u32>>;

impl Graph<'_> {
    fn units(&self) -> Result<Vec<Node>> {
        let mut bounds = vec![false; self.len()];
        let elements = self.carried().filter(|&node| self.dimension(node).is_some());
        elements.flat_map(|it| self.boundary(it)).for_each(|node| bounds[node as usize] = true);
        let mentioned = (self.carried().end..self.len() as Node).filter(|&it| bounds[it as usize]);
        for (node, []) in self.inward(mentioned.map(|node| (node, [])))? {
            bounds[node as usize] = true;
        }
        let is_unit = |&node: &Node| !bounds[node as usize] && self.dimension(node).is_some();
        Ok(self.carried().filter(is_unit).collect())
    }

    /// A vertex's position, or else the mean of the centres of the corners or faces that it lists.
    fn centres(&self, packers: &[Packer]) -> Result<Vec<Point>> {
        let (mut centres, mut first) = (vec![[0.0; 3]; self.len()], 0);
        for packer in packers {
            let vertices = packer.carried.of_type(EntityType::Vertex);
            let positions = packer.naming.mesh.gather_positions(&vertices)?;
            centres[first..][..positions.len()].copy_from_slice(&positions);
            first += packer.carried.len() as usize;
        }
        for of_faces in [false, true] {
            for (node, bits) in self.outward(|it| [centres[it as usize].map(f64::to_bits)])? {
                centres[node as usize] = bits.map(f64::from_bits);
            }
            for node in self.carried() {
                let (shape, listed) = (self.shape(node), self.listed(node));
                if shape.is_element() && (shape == EntityType::Polyhedron) == of_faces {
                    let corners = &listed[..shape.corner_count().unwrap_or(listed.len())];
                    let sum = corners.iter().map(|&it| centres[it as usize]).fold([0.0; 3], add);
                    centres[node as usize] = scale(sum, 1.0 / corners.len() as f64);
                }
            }
        }
        Ok(centres)
    }

    /// Deals out the units in stretches of a Hilbert curve that weigh the same.
    pub fn balance(&self, packers: &[Packer], weight: impl Fn(Node) -> u32) -> Result<Choices> {
        let (units, centres) = (self.units()?, self.centres(packers)?);
        let centres = Vec::from_iter(units.iter().map(|&unit| centres[unit as usize]));
        // As integers that are in the order of the floats, with the upper bounds turned round.
        let ordered = |bits: i64| bits ^ ((bits >> 63) & i64::MAX);
        let own = bounds_of(&centres).map(|[low, high]| [low, -high]);
        let mut least = own.map(|pair| pair.map(|it| ordered(it.to_bits() as i64)));
        self.ranks.reduce(least.as_flattened_mut(), Reduction::Min)?;
        let bounds = least.map(|pair| pair.map(|it| f64::from_bits(ordered(it) as u64)));
        let keys = keys_within(&centres, bounds.map(|[low, high]| [low, -high]));

        let key =
            |(key, &unit): (u64, &Node)| (u128::from(key) << 64 | u128::from(self.id(unit)), unit);
        let mut order = Vec::from_iter(keys.into_iter().zip(&units).map(key));
        order.sort_unstable();
        let weighed = Vec::from_iter(order.iter().map(|&(key, unit)| (key, weight(unit))));
        let mut choices = vec![None; self.carried().len()];
        for (rank, (_, unit)) in self.ranks.stretches(&weighed)?.into_iter().zip(order) {
            choices[unit as usize] = Some(rank);
        }
        Ok(choices)
    }

    /// The owner of every node. If carriers are the owners so far, they keep what they can.
    pub fn complete(&self, choices: &Choices, carriers_own: bool) -> Result<Vec<u32>> {
        let mut owners = self.carriers.clone();
        // The least offer wins: from the highest dimension, from the owner so far, the lowest rank.
        let mut offers = vec![u64::MAX; self.len()];
        for dimension in (0..=3).rev() {
            for node in self.carried().filter(|&node| self.dimension(node) == Some(dimension)) {
                let offered = Some(offers[node as usize]).filter(|&offer| offer != u64::MAX);
                let chosen = choices[node as usize].or(offered.map(|offer| offer as u32));
                let owner = chosen.unwrap_or(owners[node as usize]);
                owners[node as usize] = owner;
                for at in self.boundary(node).map(|node| node as usize) {
                    let moves = !carriers_own || self.carriers[at] != owner;
                    let rank = u64::from(3 - dimension) << 1 | u64::from(moves);
                    offers[at] = offers[at].min(rank << 32 | u64::from(owner));
                }
            }
            let mentioned = self.carried().end..self.len() as Node;
            for (node, [offer]) in self.inward(mentioned.map(|it| (it, [offers[it as usize]])))? {
                offers[node as usize] = offers[node as usize].min(offer);
            }
        }
        self.share(&mut owners)?;
        for link in self.carried().filter(|&node| self.dimension(node).is_none()) {
            let first = self.listed(link).iter().find(|&&target| self.dimension(target).is_some());
            let followed = owners[*first.unwrap_or(&link) as usize];
            owners[link as usize] = choices[link as usize].unwrap_or(followed);
        }
        self.share(&mut owners).map(|()| owners)
    }

    fn share(&self, owners: &mut [u32]) -> Result<()> {
        for (node, [owner]) in self.outward(|node| [[owners[node as usize].into()]])? {
            owners[node as usize] = owner as u32;
        }
        Ok(())
    }
}
