//! Power cuts and failing calls, on the simulated disk.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::solver::Solver;
use crate::workload::disk::Event;
use crate::workload::driver::{Plan, run};
use crate::workload::{check_crashes, check_faults, check_model, crash};

#[test]
fn every_commit_reads_as_its_model() {
    check_model(&Solver::new(Solver::SMALL), 0..4, 200);
    check_model(&Solver::new(Solver::MEDIUM), 4..8, 100);
    check_model(&Solver::new(Solver::LARGE), 8..10, 60);
    check_model(&Solver::with_windows(), 10..14, 60);
}

#[test]
fn a_power_cut_leaves_the_last_commit_or_the_next() {
    let states = check_crashes(&Solver::new(Solver::SMALL), 0..3, 30)
        + check_crashes(&Solver::new(Solver::MEDIUM), 3..5, 30)
        + check_crashes(&Solver::new(Solver::LARGE), 5..6, 12)
        + check_crashes(&Solver::with_windows(), 6..8, 12);
    assert!(states > 1000, "only {states} states");
}

#[test]
fn failed_writes_and_syncs_lose_nothing_that_was_acknowledged() {
    check_faults(&Solver::new(Solver::SMALL), 0..8, 30);
    check_faults(&Solver::with_windows(), 8..9, 16);
}

#[test]
fn the_harness_catches_each_kind_of_dropped_sync() {
    let recording = run(&Solver::new(Solver::SMALL), Plan { seed: 0, steps: 20, faults: false });
    let is_header = |event: &Event| matches!(event, Event::Write(_, 0 | 4096, _));
    let is_data = |event: &Event| matches!(event, Event::Write(..)) && !is_header(event);
    // Each picks syncs by the events before, at and after them.
    type Picker<'a> = &'a dyn Fn(&[Event]) -> bool;
    let kinds: [(&str, Picker<'_>); 4] = [
        ("before a header", &|e| {
            is_data(&e[0]) && matches!(e[1], Event::Sync(_)) && is_header(&e[2])
        }),
        ("of a header", &|e| is_header(&e[0]) && matches!(e[1], Event::Sync(_))),
        ("of a log record", &|e| {
            is_data(&e[0]) && matches!(e[1], Event::Sync(_)) && is_data(&e[2])
        }),
        ("of the directory", &|e| matches!(e[1], Event::SyncDirectory)),
    ];
    for (kind, picks) in kinds {
        let mut careless = recording.clone();
        for (at, _) in recording.events.windows(3).enumerate().filter(|(_, around)| picks(around)) {
            // An event that does nothing, so that all others keep their places.
            careless.events[at + 1] = Event::Truncate(0, usize::MAX);
        }
        let outcome = catch_unwind(AssertUnwindSafe(|| crash::everywhere(&careless, 4)));
        assert!(outcome.is_err(), "dropping the sync {kind} went unnoticed");
    }
}
