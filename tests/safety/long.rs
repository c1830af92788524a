//! The long mode: `cargo test --release --test safety long:: -- --ignored --nocapture`.

use std::time::Instant;

use crate::solver::Solver;
use crate::workload::crash;
use crate::workload::driver::{Plan, run};

/// Runs `round` on one seed after another, until the counts that it gives add up to `goal`.
fn until(goal: u64, what: &str, round: impl Fn(u64) -> u64) {
    let (start, mut done) = (Instant::now(), 0);
    for seed in 1000.. {
        let before = done;
        done += round(seed);
        if done * 50 / goal > before * 50 / goal {
            println!("{done} {what} passed in {:.0?}, up to seed {seed}", start.elapsed());
        }
        if done >= goal {
            return;
        }
    }
}

#[test]
#[ignore = "takes minutes"]
fn a_million_crash_states_lose_nothing() {
    until(1_000_000, "crash states", |seed| {
        let size = match seed % 61 {
            0 => Solver::LARGE,
            1..10 => Solver::MEDIUM,
            _ => Solver::SMALL,
        };
        let plan = Plan { seed, steps: 40, faults: seed % 3 == 0 };
        crash::everywhere(&run(&Solver::new(size), plan), 6)
    });
}
