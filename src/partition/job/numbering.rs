//! Global ids and owners for entities that ranks have added, and word of those that they have deleted.

use zerocopy::IntoBytes;

use super::Job;
use crate::error::{Error, ErrorKind, Result};
use crate::handle::{EntityType, Handle, Range};
use crate::mesh::{Mesh, Transaction};
use crate::partition::labels::{self, is_divided};
use crate::partition::part::{Census, Identity, Part, store_shared};
use crate::partition::ranks::{Claim, Mail, Reduction};

/// For each type, one more than the greatest id that the run has ever used.
const NEXT_IDS: &[u8] = b"QC";
/// In place of an owner that is still to be found: any rank that holds the entity, or another one.
const ANY_HOLDER: u32 = u32::MAX - 1;
const ANOTHER: u32 = u32::MAX;

pub(super) type NextIds = [u64; 16];

fn raise(next: &mut NextIds, ids: &[u64]) {
    for id in ids.iter().filter_map(|&id| Handle::from_bits(id)) {
        let next = &mut next[id.entity_type() as usize];
        *next = (id.index() + 1).max(*next);
    }
}

pub(super) fn next_ids(mesh: &Mesh) -> Result<NextIds> {
    mesh.catalog.get_record(NEXT_IDS)?.map(Ok).unwrap_or_else(|| {
        let mut next = NextIds::default();
        raise(&mut next, &labels::ids(mesh, &labels::labelled(mesh)?)?);
        Ok(next)
    })
}

pub(super) fn set_next_ids(tx: &mut Transaction, next: NextIds) -> Result<()> {
    tx.apply(|mesh| mesh.catalog.put(NEXT_IDS, next.as_bytes()))
}

fn named(id: u64) -> String {
    let words = |id: Handle| format!("the {} with id {}", id.entity_type(), id.index());
    Handle::from_bits(id).map_or(format!("global id {id:#x}"), words)
}

/// Calls `visit` with each element and what it lists, in the order of their types or against it.
fn for_each_listing(
    mesh: &Mesh,
    downward: bool,
    mut visit: impl FnMut(Handle, &[Handle]),
) -> Result<()> {
    let (mut blocks, mut listed) = (Vec::from_iter(mesh.element_blocks()), Vec::new());
    if downward {
        blocks.reverse();
    }
    blocks.iter().try_for_each(|block| {
        let of_faces = block.entity_type() == EntityType::Polyhedron;
        let base = if of_faces { 0 } else { Handle::vertex(0).to_bits() };
        block.for_each_element(|element, nodes| {
            listed.clear();
            listed
                .extend(nodes.iter().filter_map(|node| Handle::from_bits(node.wrapping_add(base))));
            visit(element, &listed);
            Ok(())
        })
    })
}

impl Part {
    /// Gives entities of a job's part their global ids, in handle order. Each type counts by itself,
    /// up to 2⁴⁸. They become the entities' [own ids](Mesh::ids) too.
    ///
    /// `owned` says which are this rank's, and which are ghosts. Without it, a vertex or a side goes
    /// to the lowest rank that has it, unless one owns it already, and any other is this rank's.
    pub fn label(
        tx: &mut Transaction,
        entities: &Range,
        ids: &[u64],
        owned: Option<&[bool]>,
    ) -> Result<()> {
        let (identity, count) = (Identity::of(tx)?, entities.len() as usize);
        tx.expect_all(entities)?;
        if let Some(given) =
            [Some(ids.len()), owned.map(<[_]>::len)].into_iter().flatten().find(|&it| it != count)
        {
            return Err(Error::invalid(format!(
                "{given} ids or owners were given for {count} entities"
            )));
        }
        let (mut global, mut owners) = (Vec::new(), Vec::new());
        for (at, (entity, &id)) in entities.iter().zip(ids).enumerate() {
            if !is_divided(entity.entity_type()) || id >= Handle::INDEX_LIMIT {
                let error = Error::invalid(format!("{entity} cannot have the global id {id}"));
                return Err(error.with_remedy("vertices, elements and links take ids below 2⁴⁸"));
            }
            let is_side =
                || tx.locate(entity).is_ok_and(|it| crate::Block::new(tx, it.0).is_side());
            global.push(Handle::new(entity.entity_type(), id).to_bits());
            owners.push(match owned.map(|owned| owned[at]) {
                None if entity.entity_type() == EntityType::Vertex || is_side() => ANY_HOLDER,
                None | Some(true) => identity.index as u32,
                Some(false) => ANOTHER,
            });
        }
        let mut next = next_ids(tx)?;
        raise(&mut next, &global);
        tx.compose(|tx| {
            tx.ids_mut().scatter(entities, &Vec::from_iter(ids.iter().map(|&id| id as i64)))?;
            labels::set_ids(tx, entities, &global)?;
            labels::set_owners(tx, entities, &owners)?;
            set_next_ids(tx, next)?;
            // No count of entities matches this one, until the job has synchronized.
            tx.apply(|mesh| Identity { entities: u64::MAX, ..identity }.store(mesh))
        })
    }
}

impl Job {
    /// Gives this rank `count` ids for entities of a type, which no rank has had before.
    pub fn new_ids(
        &self,
        tx: &mut Transaction,
        entity_type: EntityType,
        count: u64,
    ) -> Result<std::ops::Range<u64>> {
        self.ranks.together("new_ids", || {
            self.expect_own(tx)?;
            self.reserve(tx, entity_type, count)
        })
    }

    fn reserve(
        &self,
        tx: &mut Transaction,
        of: EntityType,
        count: u64,
    ) -> Result<std::ops::Range<u64>> {
        let mut next = next_ids(tx)?;
        let own = -(next[of as usize].min(Handle::INDEX_LIMIT) as i64);
        let base = -self.ranks.least("the type that gets new ids", of, [own, 0])?[0] as u64;
        let counts = self.ranks.gather(count)?;
        let after =
            |ranks: usize| counts[..ranks].iter().fold(base, |sum, &it| sum.saturating_add(it));
        next[of as usize] = after(self.size());
        if next[of as usize] > Handle::INDEX_LIMIT {
            return Err(Error::limit(format!("the run has used up its 2⁴⁸ ids of type {of}")));
        }
        set_next_ids(tx, next).map(|()| after(self.rank())..after(self.rank() + 1))
    }

    /// Gives a new id for each key of `width` numbers. Equal keys get the same id on all ranks: the
    /// ids of an edge's ends, in order, name the vertex that two ranks both put in its middle. Ids
    /// follow the order of the keys, so they do not depend on the number of ranks.
    pub fn new_ids_for(
        &self,
        tx: &mut Transaction,
        entity_type: EntityType,
        keys: &[u64],
        width: usize,
    ) -> Result<Vec<u64>> {
        self.ranks.together("new_ids_for", || {
            self.expect_own(tx)?;
            if width == 0 || !keys.len().is_multiple_of(width) {
                return Err(Error::invalid(format!(
                    "{} numbers are no keys of {width}",
                    keys.len()
                )));
            }
            self.ranks.expect_same("the width of the keys", width)?;
            let mut order = Vec::from_iter(keys.chunks(width).zip(0..));
            order.sort_unstable();
            let start =
                |key: &[u64]| u128::from(key[0]) << 64 | u128::from(*key.get(1).unwrap_or(&0));
            let starts = Vec::from_iter(order.iter().map(|(key, _)| (start(key), 1)));
            let mut mail = Mail::new();
            for (rank, (key, _)) in self.ranks.stretches(&starts)?.into_iter().zip(&order) {
                mail.entry(rank as usize).or_default().extend(*key);
            }
            let asked = self.ranks.deliver(mail)?;
            let mut distinct = Vec::from_iter(asked.values().flat_map(|keys| keys.chunks(width)));
            distinct.sort_unstable();
            distinct.dedup();
            let first = self.reserve(tx, entity_type, distinct.len() as u64)?.start;
            let id = |key: &[u64]| first + distinct.partition_point(|other| *other < key) as u64;
            let answers =
                asked.iter().map(|(&rank, keys)| (rank, keys.chunks(width).map(id).collect()));
            let (answers, mut ids) = (self.ranks.deliver(answers.collect())?, vec![0; order.len()]);
            answers
                .values()
                .flatten()
                .zip(order)
                .for_each(|(&id, (_, at)): (_, (_, usize))| ids[at] = id);
            Ok(ids)
        })
    }

    /// Brings the ranks up to date with the entities that each has added, [labelled](Part::label) and
    /// deleted, and says who owns what. If there are none, it costs one small all-reduce.
    ///
    /// An entity without a global id gets a new one, and is its rank's. The ghosts of one that its
    /// owner has deleted go too, but a vertex or face that is still in use passes to the lowest rank
    /// that uses it. Other handles stay as they are. Only [`migrate`](Self::migrate) and
    /// [`rebalance`](Self::rebalance) add ghosts.
    pub fn synchronize(&self, tx: &mut Transaction) -> Result<Part> {
        self.ranks.together("synchronize", || {
            self.expect_own(tx)?;
            self.settle(tx)?;
            Part::of(tx)
        })
    }

    pub(super) fn settle(&self, tx: &mut Transaction) -> Result<()> {
        let is_settled =
            Identity::of(tx)?.expect_same_entities(tx).is_ok() && Census::of(tx)?.is_some();
        if !self.ranks.any(!is_settled)? {
            return Ok(());
        }
        self.number_unlabelled(tx)?;
        let (all, own) = (labels::divided(tx)?, self.rank() as u32);
        let (ids, mut owners) = (labels::ids(tx, &all)?, labels::owners(tx, &all)?);
        let mut sorted = ids.clone();
        sorted.sort_unstable();
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Error::invalid(format!("it has {} twice", named(pair[0]))));
        }
        let is_ghost = |&(_, &owner): &(Handle, &u32)| owner != own && owner < ANY_HOLDER;
        let ghosts = all.iter().zip(&owners).filter(is_ghost).map(|(entity, _)| entity);
        let mut unused = foldhash::HashSet::from_iter(ghosts);
        for_each_listing(tx, true, |element, listed| {
            if !unused.contains(&element) {
                listed.iter().for_each(|entity| _ = unused.remove(entity));
            }
        })?;
        let claims = Vec::from_iter(all.iter().zip(&owners).map(|(entity, &owner)| match owner {
            _ if owner == own => Claim::Owner,
            _ if owner == ANOTHER || unused.contains(&entity) => Claim::Ghost,
            _ => Claim::Willing,
        }));

        let mut gone = foldhash::HashSet::default();
        let found = self.ranks.owners(&ids, |at| claims[at])?;
        for (((entity, found), owner), &id) in all.iter().zip(found).zip(&mut owners).zip(&ids) {
            match found {
                Some(rank) => *owner = rank,
                None if *owner != ANOTHER => _ = gone.insert(entity),
                None => {
                    let cause = format!("{} is a ghost here, and no rank owns it", named(id));
                    return Err(Error::new(ErrorKind::NotFound, cause));
                }
            }
        }
        // A ghost may still list what its owner has since put something else in place of.
        for_each_listing(tx, false, |element, listed| {
            gone.extend(listed.iter().any(|entity| gone.contains(entity)).then_some(element));
        })?;
        tx.compose(|tx| {
            labels::set_owners(tx, &all, &owners)?;
            tx.delete(&gone.into_iter().collect())?;
            self.take_census(tx)
        })
    }

    fn number_unlabelled(&self, tx: &mut Transaction) -> Result<()> {
        let new = &labels::divided(tx)? - &labels::labelled(tx)?;
        let mut counts =
            Vec::from_iter(EntityType::ALL.iter().map(|&it| new.of_type(it).len() as i64));
        self.ranks.reduce(&mut counts, Reduction::Sum)?;
        for (&shape, _) in EntityType::ALL.iter().zip(counts).filter(|(_, count)| *count > 0) {
            let new = new.of_type(shape);
            let ids =
                self.reserve(tx, shape, new.len())?.map(|id| Handle::new(shape, id).to_bits());
            labels::set_ids(tx, &new, &Vec::from_iter(ids))?;
            labels::set_owners(tx, &new, &vec![self.rank() as u32; new.len() as usize])?;
        }
        Ok(())
    }

    /// Stores what follows from the labels of all parts: the neighbour lists and the counts.
    pub(super) fn take_census(&self, tx: &mut Transaction) -> Result<()> {
        let (all, cells, own) = (labels::divided(tx)?, tx.cells()?, self.rank() as u32);
        let (ids, owners) = (labels::ids(tx, &all)?, labels::owners(tx, &all)?);
        let owned =
            all.iter().zip(&owners).filter(|&(it, &owner)| owner == own && cells.contains(it));
        let census = Census { cells: owned.count() as u64, token: self.ranks.token()? };
        let mut next = next_ids(tx)?;
        raise(&mut next, &ids);
        let mut least = next.map(|id| -(id.min(Handle::INDEX_LIMIT) as i64));
        self.ranks.reduce(&mut least, Reduction::Min)?;
        set_next_ids(tx, least.map(|id| -id as u64))?;

        let (holders, handles) = (self.ranks.holders(&ids, &owners)?, Vec::from_iter(all.iter()));
        let identity = Identity { entities: all.len(), ..Identity::of(tx)? };
        tx.apply(|mesh| {
            census.store(mesh)?;
            for (rank, positions) in holders {
                let shared = positions.into_iter().map(|at| handles[at].to_bits());
                store_shared(mesh, rank as u32, &Vec::from_iter(shared))?;
            }
            identity.store(mesh)
        })
    }
}
