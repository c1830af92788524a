//! Thinning, and collecting garbage.

use std::fs;

use meshstore::archive::{Bound, collect_garbage, thin};
use meshstore::{OpenOptions, Retention, Store};

use crate::run::{Run, bits, field, files, names, size, steps};

#[test]
fn a_thinned_archive_is_as_small_as_one_of_just_those_checkpoints() {
    let run = Run::new(24);
    for batch in [1..=3, 4..=4, 5..=22] {
        run.advance(batch);
        run.archiver().send().unwrap();
    }
    let (rule, before) = (Retention::last(2).and_every(7), size(&run.archive));
    let thinning = thin(&run.archive, &rule, &OpenOptions::new()).unwrap();
    assert_eq!(thinning.deleted, steps((1..=20).filter(|step| step % 7 != 0)));
    assert_eq!(thinning.bytes_after, size(&run.archive.join("packs")));
    assert_eq!(run.check(), steps([7, 14, 21, 22]));

    run.edit(|tx| tx.checkpoints_mut().retain(&rule).unwrap());
    let fresh = run.path("fresh");
    meshstore::archive::Archiver::new(run.store.path(), &fresh).send().unwrap();
    let sizes = [size(&run.archive), size(&fresh), before];
    assert!(sizes[0] < sizes[1] * 11 / 10 && sizes[0] < before * 2 / 3, "{sizes:?}");
    run.advance(23..=23);
    assert_eq!(run.archiver().send().unwrap().sent, ["step-23"]);
    run.check();
}

#[test]
fn thinning_changes_no_lossy_value_and_keeps_a_restart_point() {
    let run = Run::new(14);
    run.advance(1..=12);
    run.archiver().bound("T", Bound::Relative(1e-5)).exact_every(8).send().unwrap();
    let values = |name: &str| {
        bits(field(&Store::open(&run.archive).unwrap().snapshot_at(name).unwrap()).unwrap())
    };
    let before = ["step-5", "step-9", "step-10", "step-12"].map(values);
    let thinning =
        thin(&run.archive, &Retention::last(0).and_every(5), &OpenOptions::new()).unwrap();
    assert!(thinning.bytes_after < thinning.bytes_before);
    assert_eq!(names(&run.archive), steps([5, 9, 10, 12]));
    assert_eq!(["step-5", "step-9", "step-10", "step-12"].map(values), before);
}

#[test]
fn garbage_goes_and_an_archiver_at_work_starts_afresh() {
    let run = Run::new(12);
    let mut archiver = run.archiver();
    run.advance(1..=2);
    archiver.send().unwrap();
    let packs = files(&run.archive.join("packs"));
    fs::write(run.archive.join("packs/0000000002-00c0ffee"), [1; 5000]).unwrap();
    let thinning = collect_garbage(&run.archive, &OpenOptions::new()).unwrap();
    assert_eq!((thinning.bytes_before - thinning.bytes_after, thinning.deleted.len()), (5000, 0));
    assert_eq!(files(&run.archive.join("packs")), packs);

    run.advance(3..=5);
    let mut calls = 0;
    let report = archiver.send_with_progress(|_| {
        calls += 1;
        if calls == 2 {
            thin(&run.archive, &Retention::last(1), &OpenOptions::new()).unwrap();
        }
        true
    });
    assert_eq!(report.unwrap().sent, steps(1..=5));
    assert_eq!(run.check(), steps(2..=5));
    assert!(
        collect_garbage(run.path("absent"), &OpenOptions::new()).is_err()
            && !run.path("absent").exists()
    );
}
