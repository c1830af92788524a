//! Moving values between owners and their ghosts: in a solver's own arrays, or in tags.
//!
//! Both ends list the entities in the same order, and only neighbours write to each other. Sums are
//! taken in the order of the ranks, so they are the same on every run.

use std::ops::AddAssign;

use zerocopy::IntoBytes;

use super::Job;
use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle, Range};
use crate::mesh::{Tag, Transaction, Value, ValueType};
use crate::partition::parcel::{Words, put};
use crate::partition::part::{Border, Neighbour, Part};
use crate::partition::ranks::Mail;
use crate::storage::cast;

#[derive(Clone, Copy, Hash, PartialEq)]
enum Toward {
    Ghosts,
    Owners,
}

impl Toward {
    /// What to send, and what to receive.
    fn ends<T>(self, shared: T, ghosts: T) -> (T, T) {
        if self == Self::Ghosts { (shared, ghosts) } else { (ghosts, shared) }
    }

    fn rows(self, border: &Border) -> (&[usize], &[usize]) {
        self.ends(&border.shared, &border.ghosts)
    }

    fn entities(self, other: &Neighbour) -> (Vec<Handle>, Vec<Handle>) {
        self.ends(other.shared.clone(), other.ghosts.iter().collect())
    }
}

impl Job {
    /// Gives each ghost the values of its owner. `values` has the same number for each of the
    /// part's entities of a type, in handle order. A complex number is two values.
    pub fn exchange<T: Value>(&self, part: &Part, of: EntityType, values: &mut [T]) -> Result<()> {
        self.move_rows(Toward::Ghosts, part, of, values, |own, theirs| *own = theirs)
    }

    /// Adds the values of each ghost to those of its owner, and leaves the ghost's as they are.
    pub fn sum_to_owner<T: Value + AddAssign>(
        &self,
        part: &Part,
        of: EntityType,
        values: &mut [T],
    ) -> Result<()> {
        self.move_rows(Toward::Owners, part, of, values, T::add_assign)
    }

    /// As [`exchange`](Self::exchange), for a tag of any storage and length on all types of entity.
    /// A ghost whose owner has no value loses its own.
    pub fn exchange_tag<T: Value>(
        &self,
        part: &Part,
        tx: &mut Transaction,
        tag: Tag<T>,
    ) -> Result<()> {
        self.move_tag(Toward::Ghosts, part, tx, tag, |tx, ghost, value| match value {
            Some(value) => tx.tags_mut().set(tag, ghost, value),
            None => tx.tags_mut().remove(tag, &Range::from(ghost)),
        })
    }

    /// As [`sum_to_owner`](Self::sum_to_owner), for a tag. A ghost without a value adds nothing.
    pub fn sum_tag_to_owner<T: Value + AddAssign>(
        &self,
        part: &Part,
        tx: &mut Transaction,
        tag: Tag<T>,
    ) -> Result<()> {
        self.move_tag(Toward::Owners, part, tx, tag, |tx, owner, value| {
            let Some(value) = value else { return Ok(()) };
            let Some(own) = tx.tags().get(tag, owner)? else {
                return tx.tags_mut().set(tag, owner, value);
            };
            if own.len() != value.len() {
                let cause = format!("{owner} and its ghost have values of other lengths");
                return Err(Error::invalid(cause));
            }
            let mut sum = own.to_vec();
            sum.iter_mut().zip(value).for_each(|(sum, &term)| *sum += term);
            tx.tags_mut().set(tag, owner, &sum)
        })
    }

    fn expect_exchange<T: Value>(&self, part: &Part) -> Result<()> {
        if T::TYPE == ValueType::Reference {
            return Err(Error::invalid("handles mean nothing on another rank; send global ids"));
        }
        let foreign = || Error::invalid(format!("part {} is not this rank's", part.index()));
        let is_here = |other: &Neighbour| other.part < self.size();
        (part.index() == self.rank() && part.neighbours().iter().all(is_here))
            .then_some(())
            .ok_or_else(foreign)
    }

    fn move_rows<T: Value>(
        &self,
        toward: Toward,
        part: &Part,
        of: EntityType,
        array: &mut [T],
        combine: impl Fn(&mut T, T),
    ) -> Result<()> {
        self.ranks.together("exchange", || {
            self.expect_exchange::<T>(part)?;
            let (count, borders) = &part.types[of.ordinal()];
            let width = array.len().checked_div(*count).unwrap_or(0);
            if width * count != array.len() {
                return Err(Error::invalid(format!(
                    "{} values do not fit {count} of type {of}",
                    array.len()
                )));
            }
            let room =
                |rows: &[usize]| vec![0_u64; (rows.len() * width * size_of::<T>()).div_ceil(8)];
            let (mut mail, mut received) = (Mail::new(), Mail::new());
            for border in borders {
                let (out, back) = toward.rows(border);
                let bytes = mail.entry(border.part).or_insert(room(out)).as_mut_bytes();
                for (to, row) in bytes.chunks_mut((width * size_of::<T>()).max(1)).zip(out) {
                    to.copy_from_slice(array[row * width..][..width].as_bytes());
                }
                received.insert(border.part, room(back));
            }
            // A rank with no such entities cannot know the width.
            let widths = if *count == 0 { [i64::MAX; 2] } else { [width as i64, -(width as i64)] };
            let terms = (toward, of, T::TYPE, part.token);
            let [least, most] =
                self.ranks.least("what to exchange, or in which mesh", terms, widths)?;
            if least != i64::MAX && least != -most {
                return Err(Error::invalid(format!(
                    "ranks have from {least} to {} values for each {of}",
                    -most
                )));
            }
            self.ranks.swap(&mail, &mut received)?;
            for (border, words) in borders.iter().zip(received.values()) {
                let places =
                    toward.rows(border).1.iter().flat_map(|row| row * width..(row + 1) * width);
                places
                    .zip(cast(words.as_bytes())?)
                    .for_each(|(at, &value)| combine(&mut array[at], value));
            }
            Ok(())
        })
    }

    fn move_tag<T: Value>(
        &self,
        toward: Toward,
        part: &Part,
        tx: &mut Transaction,
        tag: Tag<T>,
        combine: impl Fn(&mut Transaction, Handle, Option<&[T]>) -> Result<()>,
    ) -> Result<()> {
        self.ranks.together("exchange_tag", || {
            self.expect_exchange::<T>(part)?;
            let mut mail = Mail::new();
            for other in part.neighbours() {
                let (tags, words) = (tx.tags(), mail.entry(other.part).or_default());
                for entity in toward.entities(other).0 {
                    let value = if tags.has(tag, entity)? { tags.get(tag, entity)? } else { None };
                    words.push(value.is_some().into());
                    value.into_iter().for_each(|value| put(words, value));
                }
            }
            let lengths =
                mail.iter().map(|(&rank, words)| (rank, vec![words.len() as u64])).collect();
            let mut received: Mail = mail.keys().map(|&rank| (rank, vec![0])).collect();
            let terms = (toward, tx.tag_info(tag.0)?.name(), T::TYPE, part.token);
            self.ranks.expect_same("the tag to exchange, or in which mesh", terms)?;
            self.ranks.swap(&lengths, &mut received)?;
            received.values_mut().for_each(|words| *words = vec![0; words[0] as usize]);
            self.ranks.swap(&mail, &mut received)?;
            for (other, words) in part.neighbours().iter().zip(received.values()) {
                let mut words = Words(words);
                for entity in toward.entities(other).1 {
                    let value = (words.word()? != 0).then(|| words.take()).transpose()?;
                    combine(tx, entity, value)?;
                }
            }
            Ok(())
        })
    }
}
