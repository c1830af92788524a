//! Kills, power cuts, and destinations that fill up or vanish.

use std::fs;
use std::sync::Arc;

use meshstore::archive::{collect_garbage, is_archive, thin};
use meshstore::{ErrorKind, OpenOptions, Retention, Store};

use crate::disk::{Event, Fault, SimulatedDisk};
use crate::run::{Run, files, steps};

/// Runs `work` with each fault at each call that it makes, and then `check`, until no call fails.
fn at_every_call(
    mut work: impl FnMut(&OpenOptions) -> meshstore::Result<()>,
    mut check: impl FnMut(),
) {
    for fault in [Fault::Kill, Fault::ShortWrite(Some(libc::ENOSPC))] {
        for calls in 0.. {
            let disk = Arc::new(SimulatedDisk::default());
            disk.plan(fault, calls);
            let outcome = work(&OpenOptions::new().disk(disk.clone()));
            let has_failed = disk.heal();
            assert_eq!(outcome.is_err(), has_failed, "{fault:?} after {calls}: {outcome:?}");
            assert!(
                fault == Fault::Kill
                    || outcome.err().is_none_or(|it| it.kind() == ErrorKind::DiskFull)
            );
            check();
            if !has_failed {
                assert!(calls > 8);
                break;
            }
        }
    }
}

#[test]
fn a_fault_while_sending_spoils_nothing_and_the_next_run_sends_only_the_rest() {
    let run = Run::new(12);
    run.advance(1..=2);
    let fresh = || drop(fs::remove_dir_all(&run.archive));
    let finish = || {
        let exists = is_archive(&run.archive) && Store::open(&run.archive).is_ok();
        let kept = if exists {
            crate::run::expect_same(run.store.path(), &run.archive)
        } else {
            Vec::new()
        };
        let rest = run.archiver().send().unwrap().sent;
        assert_eq!([kept, rest].concat(), run.check());
        collect_garbage(&run.archive, &OpenOptions::new()).unwrap();
        assert_eq!(files(&run.archive).len(), 3, "{:?}", files(&run.archive));
    };
    let send = |options: &OpenOptions| {
        fresh();
        run.archiver().options(options).send().map(drop)
    };
    at_every_call(send, finish);
}

#[test]
fn a_fault_while_thinning_leaves_all_checkpoints_or_the_chosen_ones() {
    let run = Run::new(12);
    run.advance(1..=3);
    let work = |options: &OpenOptions| {
        drop(fs::remove_dir_all(&run.archive));
        run.archiver().send().unwrap();
        thin(&run.archive, &Retention::last(1), options).map(drop)
    };
    at_every_call(work, || assert!([steps(1..=3), steps([3])].contains(&run.check())));
}

/// Then a power cut leaves what a kill at some earlier call would have.
#[test]
fn each_object_is_durable_before_it_has_a_name_and_before_the_next_is_begun() {
    let (run, disk) = (Run::new(12), Arc::new(SimulatedDisk::default()));
    run.advance(1..=2);
    run.archiver().options(&OpenOptions::new().disk(disk.clone())).send().unwrap();
    let letter = |event: &Event| match event {
        Event::Write(..) => 'w',
        Event::Sync(_) => 's',
        Event::Rename(_) => 'r',
        Event::SyncDirectory => 'd',
        Event::Truncate(..) | Event::FailedSync(_) => '?',
    };
    // The folder and its parent; an empty root and its spare; a pack; a root and its spare.
    assert_eq!(
        String::from_iter(disk.take_events().iter().map(letter)),
        format!("dd{}", "wsrd".repeat(5))
    );
}

#[test]
fn a_destination_that_vanishes_is_an_error_and_is_not_half_made_again() {
    let run = Run::new(3);
    run.advance(1..=1);
    let follower = run.archiver().follow().unwrap();
    follower.wait(std::time::Duration::MAX).unwrap();
    fs::rename(&run.archive, run.path("unmounted")).unwrap();
    run.advance(2..=2);
    assert!(follower.finish().unwrap_err().to_string().contains("cannot write to the archive"));
    assert!(!run.archive.exists());
    fs::rename(run.path("unmounted"), &run.archive).unwrap();
    assert_eq!(run.archiver().send().unwrap().sent, ["step-2"]);
    run.check();
}
