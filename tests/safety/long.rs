//! The long mode: `cargo test --release --test safety long:: -- --ignored --nocapture`.

use std::time::Instant;

use crate::damage::damage_at_random;
use crate::processes::kill_at_random;
use crate::solver::Solver;
use crate::workload::crash;
use crate::workload::driver::{Plan, run};

/// Runs `round` on one seed after another, until the counts that it gives add up to `goal`.
fn until(goal: u64, what: &str, mut round: impl FnMut(u64) -> u64) {
    let (start, mut done) = (Instant::now(), 0);
    for seed in 1000.. {
        let before = done;
        done += round(seed);
        if done * 500 / goal > before * 500 / goal {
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

#[test]
#[ignore = "takes minutes"]
fn a_thousand_real_kills_lose_nothing() {
    let mut readers = 0;
    until(1_000, "kills of the writer", |seed| {
        readers += kill_at_random(seed, 50);
        50
    });
    println!("{readers} readers were killed too");
}

#[test]
#[ignore = "takes minutes"]
fn a_hundred_thousand_damaged_files_are_never_misread() {
    let mut noticed = 0;
    until(100_000, "damaged files", |seed| {
        noticed += damage_at_random(seed, 1_000);
        1_000
    });
    println!("in {noticed} of them a read met the damage and reported it");
}
