//! Turns the steps of views, each of which has its own numbers and times, into one series.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;

use super::data::On;
use crate::formats::builder::Builder;

/// One step of one view.
#[derive(Clone, Copy)]
struct Step {
    view: usize,
    number: u64,
    time: f64,
}

/// The steps seen so far. Until the end, the builder knows each by its place here.
#[derive(Default)]
pub(super) struct Steps {
    all: Vec<Step>,
    views: HashMap<(On, String), usize>,
    places: HashMap<(usize, u64, u64), usize>,
    /// The places, each with the partitions that have been read for it.
    partitions: BTreeSet<(usize, u32)>,
}

impl Steps {
    /// Enters a step, and says whether this partition of it has come before.
    pub(super) fn enter(
        &mut self,
        builder: &mut Builder,
        view: (On, String),
        (number, time): (u64, f64),
        partition: u32,
    ) -> bool {
        let (count, time) = (self.views.len(), time + 0.0);
        let view = *self.views.entry(view).or_insert(count);
        let place = *self.places.entry((view, number, time.to_bits())).or_insert_with(|| {
            self.all.push(Step { view, number, time });
            self.all.len() - 1
        });
        builder.enter_step(place as u64, time);
        !self.partitions.insert((place, partition))
    }

    /// Data at step 0 and time 0 is a checkpoint only if other steps follow.
    pub(super) fn finish(&self, builder: &mut Builder) {
        if self.all.iter().all(|step| (step.number, step.time) == (0, 0.0)) {
            return builder.renumber_steps(|_| None);
        }
        let numbers = self.own_numbers().unwrap_or_else(|| self.numbers_by_time());
        let mut counts = vec![0; self.views.len()];
        self.all.iter().for_each(|step| counts[step.view] += 1);
        let total = BTreeSet::from_iter(&numbers).len();
        if counts.iter().any(|&count| 1 < count && count < total) {
            builder.warn("the views differ in their times, so a value holds until its view's next");
        }
        builder
            .renumber_steps(|place| Some((numbers[place as usize], self.all[place as usize].time)));
    }

    /// The file's numbers, if the views agree on what they stand for.
    fn own_numbers(&self) -> Option<Vec<u64>> {
        let (mut times, mut counts) = (BTreeMap::new(), vec![0; self.views.len()]);
        for step in &self.all {
            counts[step.view] += 1;
            if times.insert(step.number, step.time).is_some_and(|other| other != step.time) {
                return None;
            }
        }
        // Modes and load cases have times that repeat or fall, but then one view has them all.
        let agree = counts.contains(&times.len()) || times.values().is_sorted_by(|a, b| a < b);
        agree.then(|| self.all.iter().map(|step| step.number).collect())
    }

    /// Numbers in the order of time. Steps of one view that share a time stay apart.
    fn numbers_by_time(&self) -> Vec<u64> {
        let mut order = Vec::from_iter(self.all.iter().zip(0..));
        order.sort_by(|(a, _), (b, _)| {
            a.time.total_cmp(&b.time).then((a.view, a.number).cmp(&(b.view, b.number)))
        });
        let (mut numbers, mut next) = (vec![0; order.len()], 0);
        for moment in order.chunk_by(|a, b| a.0.time == b.0.time) {
            let first = next;
            for of_view in moment.chunk_by(|a, b| a.0.view == b.0.view) {
                (first..).zip(of_view).for_each(|(number, &(_, place))| numbers[place] = number);
                next = next.max(first + of_view.len() as u64);
            }
        }
        numbers
    }
}
