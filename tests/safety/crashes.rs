//! Power cuts and failing calls, on the simulated disk.

use crate::solver::Solver;
use crate::workload::{check_crashes, check_faults, check_model};

#[test]
fn every_commit_reads_as_its_model() {
    check_model(&Solver::new(Solver::SMALL), 0..4, 200);
    check_model(&Solver::new(Solver::MEDIUM), 4..8, 100);
    check_model(&Solver::new(Solver::LARGE), 8..10, 60);
}

#[test]
fn a_power_cut_leaves_the_last_commit_or_the_next() {
    let states = check_crashes(&Solver::new(Solver::SMALL), 0..3, 30)
        + check_crashes(&Solver::new(Solver::MEDIUM), 3..5, 30)
        + check_crashes(&Solver::new(Solver::LARGE), 5..6, 12);
    assert!(states > 1000, "only {states} states");
}

#[test]
fn failed_writes_and_syncs_lose_nothing_that_was_acknowledged() {
    check_faults(&Solver::new(Solver::SMALL), 0..8, 30);
}
