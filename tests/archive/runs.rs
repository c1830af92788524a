//! Beside a living run: following it, its retention and its rewinds, and telling it from others.

use std::fs;
use std::time::Duration;

use meshstore::archive::{Archiver, Bound};
use meshstore::{ErrorKind, OpenOptions, Retention, Store};

use crate::run::{Run, advance, bits, expect_same, field, names, steps, wave, write_step};

#[test]
fn a_follower_misses_nothing_that_retention_spares() {
    let run = Run::new(12);
    let (follower, rule) =
        (run.archiver().follow().unwrap(), Retention::last(1).until_archived(&run.archive));
    for step in 1..=12 {
        run.edit(|tx| {
            write_step(tx, step);
            tx.checkpoints_mut().retain(&rule).unwrap();
        });
    }
    assert!(follower.wait(Duration::MAX).unwrap());
    run.edit(|tx| tx.checkpoints_mut().retain(&rule).unwrap());
    assert_eq!(names(run.store.path()), ["step-12"]);
    let report = follower.finish().unwrap();
    assert_eq!((report.sent, report.missed), (steps(1..=12), Vec::new()));
    for step in 1..=12 {
        let mesh = Store::open(&run.archive).unwrap().snapshot_at(&format!("step-{step}")).unwrap();
        assert_eq!(bits(field(&mesh).unwrap()), bits(&wave(&mesh, step)));
    }
}

#[test]
fn retention_spares_all_while_the_archive_is_absent_or_of_another_run() {
    let (run, other) = (Run::new(3), Run::new(3));
    run.advance(1..=3);
    other.advance(1..=5);
    other.archiver().send().unwrap();
    let retain = |archive| {
        run.edit(|tx| {
            tx.checkpoints_mut().retain(&Retention::last(0).until_archived(archive)).unwrap()
        })
    };
    assert!(retain(&run.archive).is_empty() && retain(&other.archive).is_empty());
    run.archiver().send().unwrap();
    run.advance(4..=4);
    assert_eq!(retain(&run.archive), steps(1..=3));
}

#[test]
fn what_retention_took_first_is_reported() {
    let run = Run::new(3);
    let mut archiver = run.archiver();
    for batch in [1..=2, 3..=9] {
        run.advance(batch);
        run.edit(|tx| tx.checkpoints_mut().retain(&Retention::last(2).and_every(6)).unwrap());
        archiver.send().unwrap();
    }
    let report = archiver.send().unwrap();
    assert_eq!(report.sent, steps([1, 2, 6, 8, 9]));
    let gaps = Vec::from_iter(report.missed.iter().map(|gap| (gap.count, gap.before.as_str())));
    assert_eq!(gaps, [(3, "step-6"), (1, "step-8")]);
}

#[test]
fn after_a_rewind_a_name_stands_for_the_later_checkpoint() {
    let run = Run::new(12);
    run.advance(1..=4);
    run.archiver().send().unwrap();
    run.edit(|tx| {
        tx.checkpoints_mut().rewind("step-2").unwrap();
        tx.set_position(meshstore::Handle::vertex(0), [9.0; 3]).unwrap();
    });
    run.advance(3..=3);
    let report = run.archiver().send().unwrap();
    assert_eq!((report.sent, report.missed), (steps([3]), Vec::new()));
    assert_eq!(names(&run.archive), steps([1, 2, 4, 3]));
    let mesh = Store::open(&run.archive).unwrap().snapshot().unwrap();
    let lineage = mesh.checkpoints().lineage().unwrap();
    assert_eq!(Vec::from_iter(lineage.iter().map(|it| it.name())), steps(1..=3));
    run.advance(4..=4);
    run.archiver().send().unwrap();
    assert_eq!(run.check(), steps(1..=4));
}

#[test]
fn another_run_cannot_mix_in_even_if_it_began_as_a_copy() {
    let (run, stranger) = (Run::new(3), Run::new(3));
    run.advance(1..=1);
    OpenOptions::new().copy(run.store.path(), run.path("twin.mstore")).unwrap();
    let twin = Store::open_writable(run.path("twin.mstore")).unwrap();
    run.advance(2..=2);
    run.archiver().send().unwrap();
    advance(&twin, 2..=5);
    stranger.advance(1..=5);
    for store in [&twin, &stranger.store] {
        let error = Archiver::new(store.path(), &run.archive).send().unwrap_err();
        assert!(error.to_string().contains("another run"), "{error}");
        assert!(Archiver::new(store.path(), &run.archive).follow().is_err());
    }
    assert_eq!(run.check(), steps(1..=2));
}

#[test]
fn a_run_stays_itself_through_restarts_compaction_and_the_loss_of_its_checkpoints() {
    let Run { folder, store, archive } = Run::new(3);
    let path = store.path().to_owned();
    advance(&store, 1..=1);
    Archiver::new(&path, &archive).send().unwrap();
    drop(store);
    for step in 2..=36 {
        let store = Store::open_writable(&path).unwrap();
        let mut tx = store.transaction().unwrap();
        write_step(&mut tx, step);
        tx.checkpoints_mut().retain(&Retention::last(1)).unwrap();
        tx.commit().unwrap();
        drop(store);
        if step == 2 {
            OpenOptions::new().compact(&path).unwrap();
            Archiver::new(&path, &archive).send().unwrap();
        }
    }
    let report = Archiver::new(&path, &archive).send().unwrap();
    assert_eq!((report.sent, report.missed[0].count), (steps([36]), 33));
    drop(folder);
}

#[test]
fn a_store_copied_out_of_an_archive_goes_on_into_it() {
    let run = Run::new(12);
    run.advance(1..=6);
    run.archiver().bound("T", Bound::Absolute(0.1)).exact_every(3).send().unwrap();
    let path = run.path("restart.mstore");
    OpenOptions::new().copy_checkpoint(&run.archive, "step-4", &path).unwrap();
    assert!(Archiver::new(&path, &run.archive).send().unwrap().sent.is_empty());
    let restart = Store::open_writable(&path).unwrap();
    advance(&restart, 5..=7);
    let report = Archiver::new(&path, &run.archive).send().unwrap();
    assert_eq!((report.sent, report.missed), (steps(5..=7), Vec::new()));
    assert_eq!(names(&run.archive), steps(1..=7));
    OpenOptions::new().copy_checkpoint(&run.archive, "step-6", run.path("six.mstore")).unwrap();
    expect_same(&path, &run.path("six.mstore"));
    OpenOptions::new().allow_lossy(true).copy(&run.archive, run.path("all.mstore")).unwrap();
    assert_eq!(expect_same(&run.archive, &run.path("all.mstore")), steps(1..=7));

    run.advance(7..=7);
    assert!(run.archiver().send().unwrap_err().to_string().contains("another run"));
}

#[test]
fn of_two_archivers_the_slower_stops() {
    let run = Run::new(3);
    let (mut first, mut second) = (run.archiver(), run.archiver());
    run.advance(1..=1);
    first.send().unwrap();
    run.advance(2..=3);
    let error = second.send_with_progress(|_| first.send().is_ok()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Busy);
    assert_eq!(run.check(), steps(1..=3));
}

#[test]
fn a_place_that_holds_something_else_is_left_alone() {
    let run = Run::new(3);
    fs::create_dir(&run.archive).unwrap();
    fs::write(run.archive.join("thesis.tex"), "mine").unwrap();
    assert_eq!(run.archiver().send().unwrap_err().kind(), ErrorKind::AlreadyExists);
    assert_eq!(run.archive.read_dir().unwrap().count(), 1);
    assert!(Archiver::new(run.store.path(), run.store.path()).send().is_err());
    assert!(
        Archiver::new(run.path("absent"), run.path("new")).send().is_err()
            && !run.path("new").exists()
    );
}
