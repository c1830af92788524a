//! Objects that are damaged, missing or forged.

use std::fs;

use meshstore::inspect::Verification;
use meshstore::{ErrorKind, OpenOptions, Store};

use crate::run::{Run, bits, field, files, steps, wave};

/// Checks that verification names just the checkpoints that cannot be read, and that the others are right.
fn spoiled(run: &Run, count: u64) -> Vec<String> {
    let found = Verification::of(&run.archive, &OpenOptions::new()).unwrap();
    assert!(!found.is_sound());
    let (archive, original) = (Store::open(&run.archive).unwrap(), run.store.snapshot().unwrap());
    let is_spoiled = |&step: &u64| {
        let name = format!("step-{step}");
        let read = archive.snapshot_at(&name).and_then(|mesh| Ok(bits(field(&mesh)?)));
        match read {
            Ok(values) => assert_eq!(values, bits(&wave(&original, step))),
            Err(error) => assert!(
                error.kind() == ErrorKind::Damaged && !found.intact_checkpoints.contains(&name)
            ),
        }
        let is_named = found.problems.iter().any(|problem| problem.checkpoints.contains(&name));
        let copied = OpenOptions::new().overwrite(true).copy_checkpoint(
            &run.archive,
            &name,
            run.path("copy"),
        );
        assert_eq!(
            (copied.is_ok(), found.intact_checkpoints.contains(&name)),
            (!is_named, !is_named)
        );
        is_named
    };
    steps((1..=count).filter(is_spoiled))
}

fn sent_one_by_one(count: u64) -> Run {
    let run = Run::new(12);
    for step in 1..=count {
        run.advance(step..=step);
        run.archiver().send().unwrap();
    }
    run
}

#[test]
fn a_lost_or_cut_object_is_reported_with_the_checkpoints_that_it_spoils() {
    let run = sent_one_by_one(3);
    let expected = [steps([]), steps(1..=3), steps(2..=3), steps([3]), steps([])];
    assert_eq!(files(&run.archive).len(), expected.len());
    for (file, expected) in files(&run.archive).into_iter().zip(expected) {
        let whole = fs::read(&file).unwrap();
        fs::write(&file, &whole[..20]).unwrap();
        assert_eq!(spoiled(&run, 3), expected, "{file:?}");
        fs::remove_file(&file).unwrap();
        assert_eq!(spoiled(&run, 3), expected, "{file:?}");
        let problem =
            Verification::of(&run.archive, &OpenOptions::new()).unwrap().problems.remove(0);
        let name = file.file_name().unwrap().to_str().unwrap();
        assert!(problem.to_string().contains(&format!("{name} is missing")), "{problem}");
        fs::write(&file, whole).unwrap();
    }
}

#[test]
fn a_changed_byte_is_never_returned_as_data() {
    let run = sent_one_by_one(2);
    let mut random = fastrand::Rng::with_seed(1);
    for file in files(&run.archive) {
        let whole = fs::read(&file).unwrap();
        for _ in 0..4 {
            let mut changed = whole.clone();
            changed[random.usize(..whole.len())] ^= 1 << random.u8(..8);
            fs::write(&file, changed).unwrap();
            spoiled(&run, 2);
        }
        fs::write(&file, whole).unwrap();
    }
}

#[test]
fn the_next_archiver_mends_either_copy_of_the_root() {
    let run = sent_one_by_one(1);
    for name in ["meshstore-archive", "roots/0000000001"] {
        fs::write(run.archive.join(name), "scribble").unwrap();
        run.archiver().send().unwrap();
        run.check();
    }
}

#[test]
fn later_checkpoints_do_not_build_on_a_pack_that_is_lost() {
    for lost in 0..3 {
        let run = sent_one_by_one(3);
        fs::remove_file(&files(&run.archive.join("packs"))[lost]).unwrap();
        run.advance(4..=5);
        let report = run.archiver().send().unwrap();
        assert!(report.damage.len() == 1 && report.damage[0].contains("is missing"), "{report:?}");
        assert_eq!(spoiled(&run, 5), steps(lost as u64 + 1..=3));
        meshstore::archive::thin(&run.archive, &meshstore::Retention::last(2), &OpenOptions::new())
            .unwrap();
        assert_eq!(run.check(), steps(4..=5));
    }
}
