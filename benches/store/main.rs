//! Opening, reading and committing, each beside a baseline that does the least that could be done.
//!
//! These run under Criterion, or with `--table` in turns as rows of the table of ratios.

mod committing;
mod opening;
mod reading;
#[path = "../support/mod.rs"]
mod support;

use std::time::Duration;

use criterion::{Criterion, SamplingMode};
use support::Target;

/// Where a pair of workloads is measured.
struct Bench(Option<Criterion>);

impl Bench {
    fn pair(
        &mut self,
        work: &str,
        (other, target): (&str, Target),
        rounds: usize,
        mut ours: impl FnMut() -> Duration,
        mut theirs: impl FnMut() -> Duration,
    ) {
        let Some(criterion) = &mut self.0 else {
            return support::compare(work, other, target, rounds, ours, theirs);
        };
        let mut group = criterion.benchmark_group(work);
        group.sampling_mode(SamplingMode::Flat).sample_size(10);
        for (name, side) in
            [("meshstore", &mut ours as &mut dyn FnMut() -> Duration), (other, &mut theirs)]
        {
            group.bench_function(name, |bencher| {
                bencher.iter_custom(|count| (0..count).map(|_| side()).sum())
            });
        }
    }
}

fn main() {
    let criterion = || {
        let criterion = Criterion::default().warm_up_time(Duration::from_millis(300));
        criterion.measurement_time(Duration::from_secs(2)).without_plots()
    };
    let mut bench =
        Bench((!std::env::args().any(|argument| argument == "--table")).then(criterion));
    let mut group =
        |name: &str, run: fn(&mut Bench)| support::wanted(name).then(|| run(&mut bench));
    group("open", opening::usual_sizes);
    group("huge", opening::huge);
    group("read", reading::run);
    group("checkpoint", committing::checkpoint);
    group("commit", committing::small);
}
