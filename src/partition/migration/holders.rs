//! Finding which ranks will hold each entity, by the rules of `format-spec/partition.md`.

use smallvec::SmallVec;

use super::graph::{Graph, Node};
use crate::error::Result;
use crate::handle::EntityType;

/// For each node, ranks that will hold it: all of them if it is carried, and else those known here.
pub(super) type Holders = Vec<SmallVec<[u32; 4]>>;

fn insert(holders: &mut Holders, node: Node, rank: u32) -> bool {
    let ranks = &mut holders[node as usize];
    let is_new = !ranks.contains(&rank);
    ranks.extend(is_new.then_some(rank));
    is_new
}

impl Graph<'_> {
    pub fn holders(&self, owners: &[u32], layers: u32) -> Result<Holders> {
        let mut holders = vec![SmallVec::new(); self.len()];
        let owner = |node: Node| owners[node as usize];
        let has_dimension = |node: &Node| self.dimension(*node).is_some();
        let owned = self.carried().filter(has_dimension).map(|node| (node, owner(node)));
        self.hold(&mut holders, owned.collect())?;
        for _ in 0..layers {
            let by_vertex = self.add_layer(&mut holders, false)?;
            // Polyhedra list faces, which have just been added where they touch a vertex.
            if !self.add_layer(&mut holders, true)? && !by_vertex {
                break;
            }
        }
        let mut needed = Vec::from_iter(self.pointers.iter().map(|&(from, to)| (to, owner(from))));
        for link in self.carried().filter(|node| !has_dimension(node)) {
            needed.extend(self.listed(link).iter().chain([&link]).map(|&end| (link, owner(end))));
        }
        for rank in 0..self.ranks.count() as u32 {
            needed.extend(self.everywhere.iter().map(|&node| (node, rank)));
        }
        self.hold(&mut holders, needed).map(|()| holders)
    }

    /// Gives each rank the elements that list something that it holds, and says if any are new.
    fn add_layer(&self, holders: &mut Holders, polyhedra: bool) -> Result<bool> {
        let known = |node: Node| holders[node as usize].clone().into_iter().map(|it| [it.into()]);
        for (node, [rank]) in self.outward(known)? {
            insert(holders, node, rank as u32);
        }
        let mut layer = Vec::new();
        for element in self.carried() {
            let shape = self.shape(element);
            if shape.is_element() && (shape == EntityType::Polyhedron) == polyhedra {
                let near = self.listed(element).iter().flat_map(|&node| &holders[node as usize]);
                let new = near.filter(|rank| !holders[element as usize].contains(rank));
                layer.extend(new.map(|&rank| (element, rank)));
            }
        }
        let is_growing = self.ranks.any(!layer.is_empty())?;
        self.hold(holders, layer).map(|()| is_growing)
    }

    /// Notes that ranks will hold entities, and so all that bounds those, wherever it is carried.
    fn hold(&self, holders: &mut Holders, mut pairs: Vec<(Node, u32)>) -> Result<()> {
        loop {
            let mut elsewhere = Vec::new();
            while let Some((node, rank)) = pairs.pop() {
                match (insert(holders, node, rank), self.is_carried(node)) {
                    (true, true) => pairs.extend(self.boundary(node).map(|next| (next, rank))),
                    (true, false) => elsewhere.push((node, [rank.into()])),
                    (false, _) => {}
                }
            }
            if !self.ranks.any(!elsewhere.is_empty())? {
                return Ok(());
            }
            pairs.extend(self.inward(elsewhere)?.into_iter().map(|(it, [rank])| (it, rank as u32)));
        }
    }
}
