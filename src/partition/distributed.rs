//! Distributed arrays: in each part, an ordinary array of the rows that its rank owns, and their ids.

use std::borrow::Cow;

use zerocopy::IntoBytes;

use crate::error::{Error, Result};
use crate::mesh::{ArrayInfo, Mesh, Number, NumberType, Transaction};
use crate::storage::{check_name, reserved};

/// Followed by a name: the number of rows, and then their ids as runs, unless they are in [`LISTS`].
const RUNS: &[u8] = b"QD";
const LISTS: &[u8] = b"QE";
/// Followed by the name of an array whose ids no checkpoint has compared with other ranks' yet.
const UNCHECKED: &[u8] = b"QU";

fn key(table: &[u8], name: &str) -> Vec<u8> {
    [table, name.as_bytes()].concat()
}

/// Arrays of which each rank of a [`Job`](super::Job) writes some rows, under ids of its choice.
///
/// In a part, the rows are the [array](crate::Arrays) of the same name, which takes attributes and is
/// deleted like any other. [`Job::read`](super::Job::read) gives any rows to any rank.
#[derive(Debug)]
#[non_exhaustive]
pub struct Distributed;

impl Distributed {
    /// Makes or replaces this rank's rows, one of shape `row` for each id. Ids that are as they were
    /// take no new space. Every rank must have the array at a checkpoint, with no rows if need be.
    pub fn put<T: Number>(
        tx: &mut Transaction,
        name: &str,
        ids: &[u64],
        row: &[usize],
        values: &[T],
    ) -> Result<()> {
        Self::put_bytes(tx, name, ids, T::NUMBER_TYPE, row, values.as_bytes())
    }

    /// As [`put`](Self::put), for a type that is known only at run time.
    pub fn put_bytes(
        tx: &mut Transaction,
        name: &str,
        ids: &[u64],
        number_type: NumberType,
        row: &[usize],
        values: &[u8],
    ) -> Result<()> {
        check_name("array", name)?;
        let runs = encode(ids);
        let list = if runs.len() > 1 { &[] } else { ids };
        tx.arrays_mut().put_bytes(name, number_type, &[&[ids.len()], row].concat(), values)?;
        let has = |mesh: &Mesh, name: &str| {
            let holds = |table, words: &[u64]| {
                mesh.catalog.get_slice::<u64>(&key(table, name)).is_ok_and(|old| old == words)
            };
            holds(RUNS, &runs) && holds(LISTS, list)
        };
        if has(tx, name) {
            return Ok(());
        }
        let twin = Self::list(tx)?.into_iter().find(|other| has(tx, other)).map(String::from);
        tx.apply(|mesh| {
            match twin {
                _ if list.is_empty() => mesh.catalog.delete(&key(LISTS, name))?,
                Some(twin) => mesh.catalog.copy(&key(LISTS, &twin), &key(LISTS, name))?,
                None => mesh.catalog.put(&key(LISTS, name), list)?,
            }
            mesh.catalog.put(&key(RUNS, name), &runs[..])?;
            mesh.catalog.put(&key(UNCHECKED, name), &1_u8)
        })
    }

    /// The names of a part's distributed arrays, in order.
    pub fn list(mesh: &Mesh) -> Result<Vec<&str>> {
        let mut names = Vec::new();
        for (name, _) in mesh.arrays().list()? {
            names.extend(mesh.catalog.contains(&key(RUNS, name))?.then_some(name));
        }
        Ok(names)
    }

    /// The ids of the rows that a part has.
    pub fn ids<'a>(mesh: &'a Mesh, name: &str) -> Result<Cow<'a, [u64]>> {
        let (count, _) = Self::describe(mesh, name)?;
        let malformed = || Error::damaged(format!("the ids of array {name:?} are malformed"));
        let runs =
            mesh.catalog.get_slice::<u64>(&key(RUNS, name))?.get(1..).ok_or_else(malformed)?;
        let ids = match runs.as_chunks().0 {
            [] => Cow::Borrowed(mesh.catalog.get_slice(&key(LISTS, name))?),
            runs => {
                let mut ids = reserved(count as u64)?;
                let each =
                    |&[first, count]: &[u64; 2]| (0..count).map(move |at| first.wrapping_add(at));
                ids.extend(runs.iter().flat_map(each).take(count));
                Cow::Owned(ids)
            }
        };
        (ids.len() == count).then_some(ids).ok_or_else(malformed)
    }

    /// The number of rows that a part has, and the type and shape of each.
    pub(super) fn describe(mesh: &Mesh, name: &str) -> Result<(usize, ArrayInfo)> {
        let ids = mesh.catalog.get_slice::<u64>(&key(RUNS, name))?.first();
        let Some((info, &ids)) = mesh.arrays().find(name)?.zip(ids) else {
            return Err(Error::unknown("distributed array", name, Self::list(mesh)?));
        };
        match info.shape().split_first() {
            Some((&rows, row)) if rows as u64 == ids => {
                Ok((rows, ArrayInfo::new(info.number_type(), row)?))
            }
            _ => {
                let cause = format!("array {name:?} is {info}, and has {ids} ids");
                Err(Error::invalid(cause).with_remedy("write its ids and rows together"))
            }
        }
    }

    pub(super) fn is_unchecked(mesh: &Mesh, name: &str) -> Result<bool> {
        mesh.catalog.contains(&key(UNCHECKED, name))
    }

    /// Notes that all ids have been checked, and drops those of arrays that have been deleted.
    pub(super) fn tidy(mesh: &mut Mesh) -> Result<()> {
        let keys = mesh.catalog.keys(RUNS)?.into_iter();
        let names = Vec::from_iter(
            keys.map(|key| String::from_utf8_lossy(&key[RUNS.len()..]).into_owned()),
        );
        for name in names {
            if mesh.arrays().find(&name)?.is_none() {
                mesh.catalog.delete(&key(RUNS, &name))?;
                mesh.catalog.delete(&key(LISTS, &name))?;
            }
        }
        mesh.catalog.delete_prefix(UNCHECKED)
    }
}

/// The number of ids, and then the first and the length of each run, if those take much less room.
fn encode(ids: &[u64]) -> Vec<u64> {
    let (mut words, mut rest) = (vec![ids.len() as u64], ids);
    while let Some(&first) = rest.first() {
        // Whole pieces are compared without a branch, so that a long run goes at memory speed.
        let miss = |(at, &id): (usize, &u64)| id ^ first.wrapping_add(at as u64);
        let is_whole = |(at, piece): &(usize, &[u64])| {
            (at * 64..).zip(*piece).fold(0, |all, pair| all | miss(pair)) == 0
        };
        let sure = 64 * rest.chunks_exact(64).enumerate().take_while(is_whole).count();
        let count = sure + (sure..).zip(&rest[sure..]).take_while(|&it| miss(it) == 0).count();
        words.extend([first, count as u64]);
        if words.len() > 3 + ids.len() / 16 {
            return vec![ids.len() as u64];
        }
        rest = &rest[count..];
    }
    words
}
