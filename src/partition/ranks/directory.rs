//! Meeting by id: each id has a *home*, a rank that follows from the id alone. Whoever knows or wants
//! something of an id writes to its home, so nothing passes through one rank.

use foldhash::HashMap;

use super::{Mail, Ranks};
use crate::error::{Error, Result};
use crate::handle::Handle;

/// So many consecutive ids have one home, which lets runs of them travel as runs.
const STRETCH: u64 = 256;
/// A claim travels in these top bits of a global id, which no type reaches.
const CLAIM_SHIFT: u32 = 62;
const NOBODY: u64 = u64::MAX;

/// What a rank that holds an entity says of its ownership. The strongest claim wins.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Claim {
    /// It is another rank's.
    Ghost,
    /// The lowest rank that says this owns it, if no rank insists.
    Willing,
    /// It is this rank's, and it is an error if another says so too.
    Owner,
}

pub(crate) fn home_of(id: u64, ranks: usize) -> usize {
    let spread = (id / STRETCH).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((u128::from(spread) * ranks as u128) >> 64) as usize
}

/// The first id and the length of each run of consecutive ids that have one home.
pub(crate) fn runs_of(ids: impl IntoIterator<Item = u64>) -> impl Iterator<Item = (u64, usize)> {
    let mut ids = ids.into_iter().peekable();
    std::iter::from_fn(move || {
        let (first, mut count) = (ids.next()?, 1);
        while ids.next_if(|&id| id % STRETCH != 0 && id == first.wrapping_add(count)).is_some() {
            count += 1;
        }
        Some((first, count as usize))
    })
}

impl Ranks {
    /// The owner of each of some global ids, or `None` where no rank claims it.
    pub fn owners(&self, ids: &[u64], claim: impl Fn(usize) -> Claim) -> Result<Vec<Option<u32>>> {
        let mut mail = Mail::new();
        for (at, &id) in ids.iter().enumerate() {
            let word = id | (claim(at) as u64) << CLAIM_SHIFT;
            mail.entry(home_of(id, self.count())).or_default().push(word);
        }
        let mut mail = self.deliver(mail)?;
        let split = |word: u64| (word & ((1 << CLAIM_SHIFT) - 1), word >> CLAIM_SHIFT);
        let mut strongest = HashMap::<u64, (u8, u32)>::default();
        for (&rank, words) in &mail {
            for (id, claim) in words.iter().map(|&word| split(word)).filter(|it| it.1 > 0) {
                let best = strongest.entry(id).or_default();
                if claim > best.0.into() {
                    *best = (claim as u8, rank as u32);
                } else if claim == Claim::Owner as u64 {
                    let what = Handle::from_bits(id).map_or(format!("id {id}"), |it| {
                        format!("the {} with id {}", it.entity_type(), it.index())
                    });
                    let cause = format!("{what} has two owners, ranks {} and {rank}", best.1);
                    return Err(Error::invalid(cause).with_remedy("mark all but one as ghosts"));
                }
            }
        }
        for word in mail.values_mut().flatten() {
            *word = strongest.get(&split(*word).0).map_or(NOBODY, |best| best.1.into());
        }
        drop(strongest);
        let answers = self.deliver(mail)?.into_iter();
        let mut answers: HashMap<_, _> = answers.map(|it| (it.0, it.1.into_iter())).collect();
        let answer =
            |&id: &u64| answers.get_mut(&home_of(id, self.count()))?.next()?.try_into().ok();
        Ok(ids.iter().map(answer).collect())
    }

    /// Tells owners who holds their ids. Each rank gets, for each other one, the positions among
    /// its own `ids` of those that the other has named, in the other's order.
    pub fn holders(&self, ids: &[u64], owners: &[u32]) -> Result<Vec<(usize, Vec<usize>)>> {
        let (own, mut mail) = (self.own() as u32, Mail::new());
        for (&id, &owner) in ids.iter().zip(owners).filter(|(_, owner)| **owner != own) {
            mail.entry(owner as usize).or_default().push(id);
        }
        let mail = self.deliver(mail)?;
        let mut positions: HashMap<u64, usize> =
            mail.values().flatten().map(|&id| (id, 0)).collect();
        for (at, id) in ids.iter().enumerate() {
            positions.get_mut(id).into_iter().for_each(|position| *position = at);
        }
        let list =
            |(rank, ids): (usize, Vec<u64>)| (rank, ids.iter().map(|id| positions[id]).collect());
        Ok(mail.into_iter().map(list).collect())
    }
}
