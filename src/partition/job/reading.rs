//! Reading by id, on any number of ranks.
//!
//! Each rank sends the rows of its share of the parts to their ids' homes, and asks the homes for
//! the rows that it wants. Time and memory are the total over the number of ranks.

use std::borrow::Cow;

use zerocopy::{FromBytes, IntoBytes};

use super::Job;
use super::share::{Portion, Share};
use crate::error::{Error, ErrorKind, Result};
use crate::handle::{EntityType, Handle};
use crate::mesh::{ArrayInfo, Mesh, Number, NumberType, Snapshot, Transaction};
use crate::partition::distributed::Distributed;
use crate::partition::labels;
use crate::partition::parcel::{Words, put};
use crate::partition::ranks::{Mail, home_of, runs_of};
use crate::storage::zeroed;

/// What a job can [read](Job::read) by id. A name alone is that of a distributed array.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Lookup<'a> {
    /// A [`Distributed`] array.
    Array(&'a str),
    /// A field, or other tag of numbers, on the entities of one type.
    Field(&'a str, EntityType),
    /// The three coordinates of vertices.
    Positions,
}

impl<'a> From<&'a str> for Lookup<'a> {
    fn from(name: &'a str) -> Self {
        Self::Array(name)
    }
}

impl std::fmt::Display for Lookup<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Array(name) => write!(f, "array {name:?}"),
            Self::Field(name, on) => write!(f, "{on} field {name:?}"),
            Self::Positions => f.write_str("the positions"),
        }
    }
}

impl Lookup<'_> {
    fn row(self, mesh: &Mesh) -> Result<ArrayInfo> {
        match self {
            Self::Array(name) => Ok(Distributed::describe(mesh, name)?.1),
            Self::Positions => ArrayInfo::new(NumberType::F64, &[3]),
            Self::Field(name, _) => {
                let info = mesh.tags().info(name)?;
                let Some((number_type, count)) = info.number_type().zip(info.components()) else {
                    let cause = format!("{self} does not hold a fixed number of numbers");
                    return Err(Error::new(ErrorKind::TypeMismatch, cause));
                };
                let flat = [count];
                ArrayInfo::new(number_type, info.shape().unwrap_or(&flat[..usize::from(count > 1)]))
            }
        }
    }
}

/// Some rows with their ids.
pub(super) struct Offer<'a> {
    pub ids: Cow<'a, [u64]>,
    pub bytes: Cow<'a, [u8]>,
}

impl Portion {
    pub(super) fn rows_of_array(&self, name: &str) -> Result<Offer<'_>> {
        let (count, row) = Distributed::describe(&self.mesh, name)?;
        let (rows, width) = (self.fraction.of_rows(count), row.entries());
        let bytes = self.mesh.arrays().bytes(name, rows.start * width..rows.end * width)?.into();
        let ids = match Distributed::ids(&self.mesh, name)? {
            Cow::Borrowed(ids) => ids[rows].into(),
            Cow::Owned(ids) if rows.len() == count => ids.into(),
            Cow::Owned(ids) => ids[rows].to_vec().into(),
        };
        Ok(Offer { ids, bytes })
    }

    fn rows(&self, lookup: Lookup) -> Result<Offer<'_>> {
        let mesh = &self.mesh;
        let (entities, bytes) = match lookup {
            Lookup::Array(name) => return self.rows_of_array(name),
            Lookup::Positions => {
                let vertices = self.entities()?.of_type(EntityType::Vertex);
                let bytes = mesh.gather_positions(&vertices)?.as_bytes().to_vec();
                (vertices, bytes)
            }
            Lookup::Field(name, on) => {
                let (tag, mut entities) =
                    (mesh.tags().info(name)?.raw(), self.entities()?.of_type(on));
                if mesh.tags().default_of(tag)?.is_none() {
                    entities = &entities & &mesh.tags().tagged(tag)?;
                }
                let bytes = mesh.tags().gather(tag, &entities)?;
                (entities, bytes)
            }
        };
        let ids = labels::ids(mesh, &entities)?.into_iter().map(|id| id % Handle::INDEX_LIMIT);
        Ok(Offer { ids: ids.collect(), bytes: bytes.into() })
    }
}

/// Consecutive ids at their home, with the rank that sent them and their rows.
struct Held<'a> {
    first: u64,
    last: u64,
    rank: usize,
    bytes: &'a [u8],
}

/// Sorts what has come to a home, and refuses an id that has come twice.
fn sort_out<'a>(mail: &'a Mail, stride: usize, lookup: Lookup) -> Result<Vec<Held<'a>>> {
    let mut held = Vec::new();
    for (&rank, words) in mail {
        let mut words = Words(words);
        let (runs, mut rest) = (words.take::<[u64; 2]>()?, words.take::<u8>()?);
        held.extend(runs.iter().map(|&[first, count]| {
            let bytes = rest.split_off(..count as usize * stride).unwrap_or_default();
            Held { first, last: first + (count - 1), rank, bytes }
        }));
    }
    held.sort_unstable_by_key(|run| (run.first, run.rank));
    let Some([a, b]) = held.array_windows().find(|[a, b]| a.last >= b.first) else {
        return Ok(held);
    };
    let cause = match [a.rank.min(b.rank), a.rank.max(b.rank)] {
        [a, b] if a == b => format!("rank {a} has written it twice"),
        [a, b] => format!("ranks {a} and {b} have both written it"),
    };
    let error = Error::invalid(format!("id {} of {lookup} has two owners: {cause}", b.first));
    Err(error.with_remedy("write only the rows that a rank owns"))
}

impl Job {
    /// A part of a checkpoint, or with `None` of the current one, in which to read what all ranks had
    /// in common: attributes, and arrays that are not distributed. If the checkpoint has a part for
    /// each rank, it is this rank's own, with its [values](crate::Holder::Rank).
    pub fn read_part(&self, checkpoint: Option<&str>) -> Result<Snapshot> {
        self.ranks.together("read_part", || {
            let partition = self.partition_at(checkpoint)?;
            partition.snapshot(self.rank() * partition.part_count() / self.size())
        })
    }

    /// The type and shape of one row, at a checkpoint or with `None` the current one.
    pub fn describe<'a>(
        &self,
        lookup: impl Into<Lookup<'a>>,
        checkpoint: Option<&str>,
    ) -> Result<ArrayInfo> {
        let part = self.read_part(checkpoint)?;
        self.agree(lookup.into().row(&part))
    }

    /// The rows that have these ids, at a checkpoint or with `None` the current one, whichever ranks
    /// wrote them. Ids can be in any order, and any number of ranks can ask for the same one.
    pub fn read<'a, T: Number + FromBytes>(
        &self,
        lookup: impl Into<Lookup<'a>>,
        ids: &[u64],
        checkpoint: Option<&str>,
    ) -> Result<Vec<T>> {
        let lookup = lookup.into();
        let width = self.describe(lookup, checkpoint)?.entries();
        let mut values: Vec<T> = self.agree(zeroed(ids.len().saturating_mul(width)))?;
        self.read_into(lookup, ids, checkpoint, T::NUMBER_TYPE, values.as_mut_bytes())?;
        Ok(values)
    }

    /// As [`read`](Self::read), into the bytes of an array whose type is known only at run time.
    pub fn read_into<'a>(
        &self,
        lookup: impl Into<Lookup<'a>>,
        ids: &[u64],
        checkpoint: Option<&str>,
        number_type: NumberType,
        rows: &mut [u8],
    ) -> Result<()> {
        let lookup = lookup.into();
        self.ranks.together("read", || {
            self.ranks.expect_same("what to read", lookup)?;
            let share = Share::of(&self.ranks, &self.partition_at(checkpoint)?)?;
            let row = lookup.row(share.first())?;
            if row.number_type() != number_type {
                let cause = format!("{lookup} holds {}, not {number_type}", row.number_type());
                return Err(Error::new(ErrorKind::TypeMismatch, cause));
            }
            if Some(rows.len()) != ids.len().checked_mul(row.bytes()) {
                let (ids, given) = (ids.len(), rows.len() / number_type.size());
                return Err(Error::invalid(format!("{ids} rows of {row} are not {given} values")));
            }
            let offers = share.0.iter().map(|portion| match lookup.row(&portion.mesh)? == row {
                true => portion.rows(lookup),
                false => Err(Error::damaged(format!("the parts differ on the type of {lookup}"))),
            });
            let offers = offers.collect::<Result<Vec<_>>>()?;
            let is_at_hand = matches!(&offers[..], [own] if *own.ids == *ids);
            self.ranks.expect_same("the type of what they read", row.encode())?;
            if !self.ranks.any(!is_at_hand)? {
                rows.copy_from_slice(&offers[0].bytes);
                return Ok(());
            }
            let mail = self.send_home(&offers, row.bytes())?;
            drop(offers);
            drop(share);
            self.fetch(mail, ids, row.bytes(), lookup, rows)
        })
    }

    /// Sends rows to their homes, and gives those whose home is here.
    fn send_home(&self, offers: &[Offer], stride: usize) -> Result<Mail> {
        let mut loads = vec![(Vec::new(), Vec::new()); self.size()];
        for Offer { ids, bytes } in offers {
            let mut rest = &**bytes;
            for (first, count) in runs_of(ids.iter().copied()) {
                let (runs, bytes) = &mut loads[home_of(first, self.size())];
                runs.push([first, count as u64]);
                bytes.extend_from_slice(rest.split_off(..count * stride).unwrap_or_default());
            }
        }
        let loads = loads.into_iter().enumerate().filter(|(_, (runs, _))| !runs.is_empty());
        let mail = loads.map(|(rank, (runs, bytes)): (_, (Vec<[u64; 2]>, Vec<u8>))| {
            let mut words = Vec::with_capacity(3 + 2 * runs.len() + bytes.len() / 8);
            put(&mut words, &runs);
            put(&mut words, &bytes);
            (rank, words)
        });
        self.ranks.deliver(mail.collect())
    }

    fn fetch(
        &self,
        at_home: Mail,
        ids: &[u64],
        stride: usize,
        lookup: Lookup,
        mut rows: &mut [u8],
    ) -> Result<()> {
        let (held, mut wanted) =
            (sort_out(&at_home, stride, lookup)?, vec![Vec::new(); self.size()]);
        for (first, count) in runs_of(ids.iter().copied()) {
            wanted[home_of(first, self.size())].extend([first, count as u64]);
        }
        let mut answers = self.ranks.deliver(wanted.into_iter().enumerate().collect())?;
        for (rank, words) in &mut answers {
            let runs = words.as_chunks::<2>().0;
            let count = runs.iter().map(|run| run[1] as usize).sum::<usize>();
            let mut answer: Vec<u64> = zeroed((count * stride).div_ceil(8))?;
            let mut room = answer.as_mut_bytes();
            for &[mut id, mut left] in runs {
                let mut next = held[held.partition_point(|run| run.last < id)..].iter();
                while left > 0 {
                    let Some(run) = next.next().filter(|run| run.first <= id) else {
                        let cause =
                            format!("no rank wrote id {id} of {lookup}, which rank {rank} wants");
                        return Err(Error::new(ErrorKind::NotFound, cause));
                    };
                    let count = left.min(run.last - id + 1);
                    let bytes =
                        &run.bytes[(id - run.first) as usize * stride..][..count as usize * stride];
                    room.split_off_mut(..bytes.len()).unwrap_or_default().copy_from_slice(bytes);
                    (id, left) = (id.wrapping_add(count), left - count);
                }
            }
            *words = answer;
        }
        drop(held);
        drop(at_home);
        let (answers, mut from) = (self.ranks.deliver(answers)?, vec![&[][..]; self.size()]);
        answers.iter().for_each(|(&rank, words)| from[rank] = words.as_bytes());
        for (first, count) in runs_of(ids.iter().copied()) {
            let bytes =
                from[home_of(first, self.size())].split_off(..count * stride).unwrap_or_default();
            rows.split_off_mut(..bytes.len()).unwrap_or_default().copy_from_slice(bytes);
        }
        Ok(())
    }

    /// Refuses an id with two owners, in the arrays whose ids have changed on any rank.
    pub(super) fn check_ids(&self, tx: &mut Transaction) -> Result<()> {
        for name in Distributed::list(tx)? {
            if self.ranks.any(Distributed::is_unchecked(tx, name)?)? {
                let offer = Offer { ids: Distributed::ids(tx, name)?, bytes: Cow::default() };
                sort_out(&self.send_home(&[offer], 0)?, 0, name.into())?;
            }
        }
        tx.apply(Distributed::tidy)
    }
}
