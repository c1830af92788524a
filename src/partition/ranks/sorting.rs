//! Cutting keys that are spread over the ranks into stretches of equal weight, with no key sent.

use super::{Ranks, Reduction};
use crate::error::Result;

impl Ranks {
    /// Takes this rank's keys with their weights, in ascending order, and gives for each the number
    /// of its stretch. There is one for each rank, and they do not depend on who has which keys.
    ///
    /// Each cut is found bit by bit, from the top, by summing the weight below it over the ranks.
    pub fn stretches(&self, sorted: &[(u128, u32)]) -> Result<Vec<u32>> {
        let mut before = vec![0_i64];
        before.extend(sorted.iter().scan(0, |sum, &(_, weight)| {
            *sum += i64::from(weight);
            Some(*sum)
        }));
        let mut total = [before[sorted.len()]];
        self.reduce(&mut total, Reduction::Sum)?;
        let share = |rank| (i128::from(total[0]) * rank as i128 / self.count() as i128) as i64;
        let targets = Vec::from_iter((1..self.count()).map(share));
        let (mut cuts, mut below) = (vec![0_u128; targets.len()], vec![0; targets.len()]);
        let highest = sorted.last().map_or(128, |last| last.0.leading_zeros());
        let bits = 128 - self.least("the size of keys", (), [highest.into(), 0])?[0];
        for bit in (0..bits).rev().map(|bit| 1 << bit) {
            if below == targets {
                break;
            }
            let weigh = |cut: &u128| before[sorted.partition_point(|key| key.0 < cut | bit)];
            let mut tried = Vec::from_iter(cuts.iter().map(weigh));
            self.reduce(&mut tried, Reduction::Sum)?;
            for at in (0..cuts.len()).filter(|&at| tried[at] <= targets[at]) {
                (cuts[at], below[at]) = (cuts[at] | bit, tried[at]);
            }
        }
        Ok(sorted.iter().map(|key| cuts.partition_point(|&cut| cut <= key.0) as u32).collect())
    }
}
