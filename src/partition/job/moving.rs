//! The calls that move entities between ranks, all of them by one [migration](crate::partition::migration).

use foldhash::HashMap;

use super::Job;
use super::checkpoint::sets_and_links;
use super::numbering::{next_ids, set_next_ids};
use super::share::{Fraction, Share};
use crate::error::{Doing, Error, Result};
use crate::handle::{Handle, Range};
use crate::mesh::{Holder, Mesh, Snapshot, Transaction};
use crate::partition::distributed::Distributed;
use crate::partition::labels;
use crate::partition::migration::{self, Plan};
use crate::partition::parcel::{Landing, Packer};
use crate::partition::part::{Identity, Part};
use crate::storage::Temporary;
use crate::transfer::Indexes;

impl Job {
    /// Gives an empty part its balanced piece of a whole mesh, with ghosts. Every rank passes the same
    /// state of one store, and reads only its share of it. The index of each handle there becomes
    /// the global id. The store's arrays and attributes are copied to every rank.
    pub fn distribute(&self, tx: &mut Transaction, whole: &Mesh) -> Result<Part> {
        self.ranks.together("distribute", || {
            self.expect_own(tx)?;
            if Identity::of(whole).is_ok() {
                let error = Error::invalid("this store is one part, and not a whole mesh");
                return Err(error.with_remedy("open its folder as a job"));
            }
            if tx.sequences.blocks().next().is_some() {
                return Err(Error::invalid("the job already has a mesh"));
            }
            self.ranks.expect_same("the store's commit", whole.commit_id())?;
            let own = Fraction([self.rank(), self.rank() + 1], self.size());
            self.deal(tx, &[Packer::new(whole, own.of_entities(&labels::divided(whole)?))?])?;
            Part::of(tx)
        })
    }

    /// Fills an empty part with a balanced piece of what the ranks have read.
    fn deal(&self, tx: &mut Transaction, packers: &[Packer]) -> Result<()> {
        let delivery = self.send(packers, Plan::Balance(&|_| 1))?;
        let source = packers[0].naming.mesh;
        tx.compose(|tx| {
            delivery.unpack(Landing::after(source, tx)?, tx, self.rank())?;
            Indexes::of(source)?.build(tx)?;
            self.take_census(tx)
        })
    }

    fn send(&self, packers: &[Packer], plan: Plan) -> Result<migration::Delivery> {
        self.ranks.expect_same("the number of ghost layers", self.ghost_layers)?;
        migration::send(&self.ranks, packers, plan, self.ghost_layers)
    }

    /// Fills an empty part with a balanced piece of a checkpoint, and a share of its rows.
    pub(super) fn carry_over(&self, tx: &mut Transaction, share: &Share) -> Result<()> {
        set_next_ids(tx, next_ids(share.first())?)?;
        let packers = share.0.iter().map(|it| Packer::new(&it.mesh, it.entities()?));
        self.deal(tx, &packers.collect::<Result<Vec<_>>>()?)?;
        for name in Distributed::list(share.first())? {
            let (row, mut ids, mut bytes) =
                (Distributed::describe(share.first(), name)?.1, vec![], vec![]);
            for portion in &share.0 {
                let rows = portion.rows_of_array(name)?;
                ids.extend_from_slice(&rows.ids);
                bytes.extend_from_slice(&rows.bytes);
            }
            Distributed::put_bytes(tx, name, &ids, row.number_type(), row.shape(), &bytes)?;
            tx.copy_attributes(share.first(), Holder::Array(name))?;
        }
        tx.apply(Distributed::tidy)
    }

    /// This rank's balanced piece of a checkpoint, or with `None` of the current one, with ghosts
    /// that have their owners' values. It lies in a nameless file in the system's temporary folder,
    /// so any job can have one. On one rank it is the whole mesh.
    pub fn read_mesh(&self, checkpoint: Option<&str>) -> Result<Snapshot> {
        self.ranks.together("read_mesh", || {
            let share = Share::of(&self.ranks, &self.partition_at(checkpoint)?)?;
            let beside = std::env::temp_dir().join("meshstore");
            let folder = Temporary::folder(&beside).doing("make a scratch folder")?;
            let (path, options) = (folder.path().join("piece.mstore"), crate::OpenOptions::new());
            options.build(&path, |store| self.fill(store, Some(&share)))?;
            options.open(path)?.snapshot()
        })
    }

    /// Gives entities that this rank owns to other ranks, with their tags, sets, history and links,
    /// and then makes every rank's ghosts anew. With no moves it does just that.
    ///
    /// A vertex or a side that is not named stays if its owner keeps an element that it bounds, and
    /// else follows one. A link that is not named goes with the first vertex or element in its slots.
    /// Vertices, elements and links all get new handles, with the owned ones first and no gaps.
    pub fn migrate(&self, tx: &mut Transaction, moves: &[(Handle, usize)]) -> Result<Part> {
        self.ranks.together("migrate", || {
            let owned = self.settled(tx)?;
            let mut destinations = HashMap::default();
            for &(entity, rank) in moves {
                let known = destinations.insert(entity, rank as u32);
                let cause = match known.filter(|&known| known as usize != rank) {
                    _ if rank >= self.size() => format!("there is no rank {rank} for {entity}"),
                    _ if !owned.contains(entity) => format!("{entity} is not this rank's to move"),
                    Some(other) => format!("{entity} is to go to both ranks {other} and {rank}"),
                    None => continue,
                };
                return Err(Error::invalid(cause));
            }
            self.relocate(tx, owned, Plan::Moves(&|entity| destinations.get(&entity).copied()))
        })
    }

    /// [Migrates](Self::migrate) so that each rank owns an equal stretch of a Hilbert curve through
    /// the elements and the vertices of none. One that is not among `weights` weighs 1.
    pub fn rebalance(&self, tx: &mut Transaction, weights: &[(Handle, u32)]) -> Result<Part> {
        self.ranks.together("rebalance", || {
            let (owned, weights) = (self.settled(tx)?, HashMap::from_iter(weights.iter().copied()));
            self.relocate(tx, owned, Plan::Balance(&|it| weights.get(&it).copied().unwrap_or(1)))
        })
    }

    /// What this rank owns, once all ranks agree on that.
    fn settled(&self, tx: &mut Transaction) -> Result<Range> {
        self.expect_own(tx)?;
        self.ranks.expect_same_list(&sets_and_links(tx)?)?;
        self.settle(tx)?;
        Ok(Part::of(tx)?.owned().clone())
    }

    fn relocate(&self, tx: &mut Transaction, owned: Range, plan: Plan) -> Result<Part> {
        let (delivery, indexes) = (self.send(&[Packer::new(tx, owned)?], plan)?, Indexes::of(tx)?);
        tx.compose(|tx| {
            tx.delete(&labels::divided(tx)?)?;
            delivery.unpack(Landing::new(tx)?, tx, self.rank())?;
            indexes.build(tx)?;
            self.take_census(tx)
        })?;
        Part::of(tx)
    }
}
