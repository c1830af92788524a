//! The one way in which entities move between ranks. It serves the first split of a store, a restart
//! on another number of ranks, a solver's own plan, rebalancing and the making of ghosts.
//!
//! First the ranks work out, on ids alone, who will own and who will hold each entity. Then its
//! carrier sends it to each holder in a [parcel](super::parcel), so ghosts are never stale. A rank's
//! memory goes with its share of the mesh.

mod graph;
mod holders;
mod owners;

use std::collections::BTreeMap;

use zerocopy::IntoBytes;

use self::graph::Graph;
use super::parcel::{Landing, Packer};
use super::ranks::{Mail, Ranks};
use crate::error::Result;
use crate::handle::{Handle, Range};
use crate::mesh::Transaction;

/// Who is to own what, said of the entities that this rank carries.
#[derive(Clone, Copy)]
pub(super) enum Plan<'a> {
    /// Carriers are the owners, and these go to other ranks.
    Moves(&'a dyn Fn(Handle) -> Option<u32>),
    /// Each rank gets the same weight.
    Balance(&'a dyn Fn(Handle) -> u32),
}

/// What has come for one rank.
pub(super) struct Delivery {
    pub parcels: Mail,
    pub common: Vec<u64>,
}

/// Sends the entities of `packers`. The first packer of rank 0 speaks for sets and properties.
pub(super) fn send(ranks: &Ranks, packers: &[Packer], plan: Plan, layers: u32) -> Result<Delivery> {
    let leader = packers.first().filter(|_| ranks.own() == 0);
    let (common, everywhere) = leader.map(Packer::pack_common).transpose()?.unwrap_or_default();
    let common = ranks.broadcast(common.as_bytes().into())?;
    let common = common.as_chunks().0.iter().map(|&bytes| u64::from_ne_bytes(bytes)).collect();

    let graph = Graph::new(ranks, packers, &everywhere)?;
    let entities = || packers.iter().flat_map(|packer| packer.carried.iter());
    let owners = match plan {
        Plan::Moves(destination) => graph.complete(&entities().map(destination).collect(), true)?,
        Plan::Balance(weight) => {
            let weights = Vec::from_iter(entities().map(weight));
            graph.complete(&graph.balance(packers, |node| weights[node as usize])?, false)?
        }
    };
    let holders = graph.holders(&owners, layers)?;
    drop(graph);

    let (mut mail, mut nodes) = (Mail::new(), holders.into_iter().zip(owners));
    for packer in packers {
        let mut loads = BTreeMap::<u32, (Range, Vec<u32>)>::new();
        for (entity, (holders, owner)) in packer.carried.iter().zip(&mut nodes) {
            for rank in holders {
                let (entities, owners) = loads.entry(rank).or_default();
                entities.insert(entity);
                owners.push(owner);
            }
        }
        for (rank, (entities, owners)) in loads {
            packer.pack(&entities, &owners, mail.entry(rank as usize).or_default())?;
        }
    }
    drop(nodes);
    Ok(Delivery { parcels: ranks.deliver(mail)?, common })
}

impl Delivery {
    /// Makes the entities of a part.
    pub fn unpack(self, mut landing: Landing, tx: &mut Transaction, rank: usize) -> Result<()> {
        let cargo = landing.open(self.parcels.values().map(Vec::as_slice))?;
        landing.create(tx, &cargo, Some(rank as u32))?;
        landing.fill(tx, &cargo)?;
        landing.finish(tx, &self.common, true)
    }
}
