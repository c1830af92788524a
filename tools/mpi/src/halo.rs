//! Moving values between owners and their ghosts: in a solver's own arrays, or in tags.
//!
//! Both ends list the entities in the same order, which is checked by global id when a job opens.
//! Sums are taken in the order of the ranks, so they are the same on every run.

use std::collections::HashMap;
use std::ops::AddAssign;

use meshstore::partition::{Neighbour, Part};
use meshstore::{
    EntityType, Error, ErrorKind, Handle, Mesh, Range, Result, Tag, Transaction, Value, ValueType,
};
use zerocopy::{FromBytes, IntoBytes};

use crate::job::Job;
use crate::ranks::{Message, invalid};

/// In a message of a tag's values, the length that stands for no value.
const ABSENT: u64 = u64::MAX;

#[derive(Clone, Copy, Hash, PartialEq)]
enum Toward {
    Ghosts,
    Owners,
}

/// Positions among the entities of one type, for one neighbour.
struct Rows {
    rank: usize,
    shared: Vec<usize>,
    ghosts: Vec<usize>,
}

impl Rows {
    /// The rows to send, and those to receive.
    fn ends(&self, toward: Toward) -> (&[usize], &[usize]) {
        match toward {
            Toward::Ghosts => (&self.shared, &self.ghosts),
            Toward::Owners => (&self.ghosts, &self.shared),
        }
    }
}

/// For each type: the number of entities, and the rows of the neighbours that have any in common.
pub(crate) struct Halo(HashMap<EntityType, (usize, Vec<Rows>)>);

impl Halo {
    pub fn new(mesh: &Mesh, part: &Part) -> Result<Self> {
        let mut types = HashMap::new();
        for &entity_type in EntityType::ALL {
            let all = mesh.entities(entity_type)?;
            let row = |entity: Handle| {
                let before = all.runs().iter().take_while(|run| run.first() <= entity);
                let rows = before.map(|run| run.len().min(entity.index() - run.first().index()));
                (entity.entity_type() == entity_type).then(|| rows.sum::<u64>() as usize)
            };
            let lists = part.neighbours().iter().map(|other| Rows {
                rank: other.part,
                shared: other.shared.iter().copied().filter_map(row).collect(),
                ghosts: other.ghosts.iter().filter_map(row).collect(),
            });
            let lists = lists.filter(|rows| rows.shared.len() + rows.ghosts.len() > 0);
            types.insert(entity_type, (all.len() as usize, lists.collect()));
        }
        Ok(Self(types))
    }
}

/// The values in a message, whose bytes need not be aligned.
pub(crate) fn values<T: FromBytes>(bytes: &[u8]) -> impl Iterator<Item = T> {
    bytes.chunks_exact(size_of::<T>()).filter_map(|bytes| T::read_from_bytes(bytes).ok())
}

fn expect_portable<T: Value>() -> Result<()> {
    match T::TYPE {
        ValueType::Reference => {
            Err(invalid("handles mean nothing on another rank; send global ids"))
        }
        _ => Ok(()),
    }
}

/// The entities to send, and those to receive.
fn ends(other: &Neighbour, toward: Toward) -> (Vec<Handle>, Vec<Handle>) {
    let (shared, ghosts) = (other.shared.clone(), other.ghosts.iter().collect());
    if toward == Toward::Ghosts { (shared, ghosts) } else { (ghosts, shared) }
}

impl Job {
    /// Gives each ghost the values of its owner. `values` has the same number for each of the
    /// part's entities of a type, in handle order, as the slice of a dense tag does.
    pub fn exchange<T: Value>(&self, entities: EntityType, values: &mut [T]) -> Result<()> {
        self.move_rows(Toward::Ghosts, entities, values, |own, theirs| *own = theirs)
    }

    /// Adds the values of each ghost to those of its owner, and leaves the ghost's as they are.
    pub fn sum_to_owner<T: Value + AddAssign>(
        &self,
        entities: EntityType,
        values: &mut [T],
    ) -> Result<()> {
        self.move_rows(Toward::Owners, entities, values, T::add_assign)
    }

    /// As [`exchange`](Self::exchange), for a tag of any storage and length on all types of entity.
    /// A ghost whose owner has no value loses its own.
    pub fn exchange_tag<T: Value>(&self, tx: &mut Transaction, tag: Tag<T>) -> Result<()> {
        self.move_tag(Toward::Ghosts, tx, tag, |tx, ghost, value| match value {
            Some(value) => tx.tags_mut().set(tag, ghost, value),
            None => tx.tags_mut().remove(tag, &Range::from(ghost)),
        })
    }

    /// As [`sum_to_owner`](Self::sum_to_owner), for a tag. A ghost without a value adds nothing.
    pub fn sum_tag_to_owner<T: Value + AddAssign>(
        &self,
        tx: &mut Transaction,
        tag: Tag<T>,
    ) -> Result<()> {
        self.move_tag(Toward::Owners, tx, tag, |tx, owner, value| {
            let Some(value) = value else { return Ok(()) };
            let Some(own) = tx.tags().get(tag, owner)? else {
                return tx.tags_mut().set(tag, owner, value);
            };
            if own.len() != value.len() {
                return Err(invalid(format!("{owner} and its ghost have values of other lengths")));
            }
            let mut sum = own.to_vec();
            sum.iter_mut().zip(value).for_each(|(sum, &term)| *sum += term);
            tx.tags_mut().set(tag, owner, &sum)
        })
    }

    fn move_rows<T: Value>(
        &self,
        toward: Toward,
        entities: EntityType,
        array: &mut [T],
        combine: impl Fn(&mut T, T),
    ) -> Result<()> {
        let (count, lists) = &self.halo.0[&entities];
        let width = array.len().checked_div(*count).unwrap_or(0);
        let fits = match width * count == array.len() {
            true => expect_portable::<T>(),
            false => Err(invalid(format!(
                "{} values do not fit {count} of type {entities}",
                array.len()
            ))),
        };
        self.ranks.agree_on("what to exchange", (toward, entities, T::TYPE as u8), fits)?;
        let pack = |rows: &Rows| {
            let mut bytes = width.as_bytes().to_vec();
            for row in rows.ends(toward).0 {
                bytes.extend_from_slice(array[row * width..][..width].as_bytes());
            }
            (rows.rank, bytes)
        };
        let messages = Vec::from_iter(lists.iter().map(pack));
        let received = self.ranks.swap(&messages, lists.iter().map(|rows| rows.rank));
        // A rank with no such entities cannot know the width, so only neighbours can compare it.
        let other = received.iter().find(|(_, bytes)| !bytes.starts_with(width.as_bytes()));
        self.agree(other.map_or(Ok(()), |(rank, _)| {
            Err(invalid(format!("rank {rank} does not have {width} values for each {entities}")))
        }))?;
        for (rows, (_, bytes)) in lists.iter().zip(&received) {
            let places = rows.ends(toward).1.iter().flat_map(|row| row * width..(row + 1) * width);
            for (at, value) in places.zip(values(&bytes[size_of::<usize>()..])) {
                combine(&mut array[at], value);
            }
        }
        Ok(())
    }

    fn move_tag<T: Value>(
        &self,
        toward: Toward,
        tx: &mut Transaction,
        tag: Tag<T>,
        combine: impl Fn(&mut Transaction, Handle, Option<&[T]>) -> Result<()>,
    ) -> Result<()> {
        let neighbours = self.part.neighbours();
        let pack = |other: &Neighbour| {
            let (tags, mut bytes) = (tx.tags(), Vec::new());
            for entity in ends(other, toward).0 {
                let value = if tags.has(tag, entity)? { tags.get(tag, entity)? } else { None };
                bytes.extend(value.map_or(ABSENT, |it| size_of_val(it) as u64).to_ne_bytes());
                bytes.extend(value.unwrap_or_default().as_bytes());
            }
            Ok((other.part, bytes))
        };
        let messages: Result<Vec<Message>> =
            expect_portable::<T>().and_then(|()| neighbours.iter().map(pack).collect());
        let messages =
            self.ranks.agree_on("the tag to exchange", (toward, T::TYPE as u8), messages)?;
        let received = self.ranks.swap(&messages, neighbours.iter().map(|other| other.part));
        self.agree(neighbours.iter().zip(&received).try_for_each(|(other, (rank, bytes))| {
            let (mut rest, cut) = (&bytes[..], || invalid(format!("rank {rank} sent too little")));
            ends(other, toward).1.into_iter().try_for_each(|entity| {
                let length = values::<u64>(rest.split_off(..8).ok_or_else(cut)?).next();
                let bytes = length.filter(|&length| length != ABSENT);
                let bytes =
                    bytes.map(|it| rest.split_off(..it as usize).ok_or_else(cut)).transpose()?;
                combine(tx, entity, bytes.map(|it| Vec::from_iter(values(it))).as_deref())
            })
        }))
    }

    /// Makes sure that each owner sends just the entities that its neighbour expects.
    pub(crate) fn check_neighbours(&self) -> Result<()> {
        let lists = |pick: fn(&Neighbour) -> Vec<Handle>| {
            let mesh = self.store().snapshot()?;
            let list = |other: &Neighbour| {
                let id = |entity: Handle| Part::global_ids(&mesh, &entity.into());
                let ids = pick(other).into_iter().map(id).collect::<Result<Vec<_>>>()?;
                Ok((other.part, ids.concat().as_bytes().to_vec()))
            };
            self.part.neighbours().iter().map(list).collect::<Result<Vec<Message>>>()
        };
        let sent = self.agree(lists(|other| other.shared.clone()))?;
        let received = self.ranks.deliver(&sent);
        self.agree(lists(|other| other.ghosts.iter().collect()).and_then(|expected| {
            let cause = "the part and its neighbours differ on what they share";
            (received == expected)
                .then_some(())
                .ok_or_else(|| Error::new(ErrorKind::Damaged, cause))
        }))
    }
}
