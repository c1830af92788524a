//! Space is reused, and compaction and copies keep what they should.

use std::path::Path;

use meshstore::inspect::FileLayout;
use meshstore::{Checkpoint, ErrorKind, Handle, OpenOptions, Range, Store};

use crate::ledger;
use crate::solver::vertices;
use crate::workload::{assert_sound, folder};

const ROWS: usize = 36_000;
const FIELD: u64 = 8 * ROWS as u64;

fn len(path: &Path) -> u64 {
    path.metadata().unwrap().len()
}

#[test]
fn a_solver_that_keeps_three_checkpoints_has_a_steady_file_even_with_a_sleeping_reader() {
    let folder = folder();
    let path = folder.path().join("run.mstore");
    let store = ledger::create(&path, ROWS).unwrap();
    let (mut sleeper, mut early_len) = (None, 0);
    for step in 1..=1000 {
        let mut tx = store.transaction().unwrap();
        let tag = tx.tags().open("bulk").unwrap();
        tx.tags_mut().write(tag, vertices(ROWS), &vec![i64::from(step); ROWS]).unwrap();
        tx.checkpoints_mut().create(step.to_string()).unwrap();
        if step > 3 {
            tx.checkpoints_mut().delete(&(step - 3).to_string()).unwrap();
        }
        tx.commit().unwrap();
        match step {
            10 => sleeper = Some(Store::open(&path).unwrap().snapshot().unwrap()),
            50 => early_len = len(&path),
            _ => {}
        }
    }
    assert!(len(&path) <= early_len + FIELD / 4, "{early_len} grew to {}", len(&path));
    // Four columns that stay, three versions for the sleeper, three kept and one being written.
    assert!(len(&path) < 13 * FIELD, "{}", len(&path));
    let layout = FileLayout::of(&store.snapshot().unwrap()).unwrap();
    assert_eq!(
        (layout.readers / FIELD, layout.checkpoints / FIELD, layout.reader_states),
        (3, 2, 1)
    );
    let oldest = sleeper.unwrap().at("8").unwrap();
    assert!(ledger::field(&oldest, "bulk").unwrap() == [8; ROWS]);
    assert_sound(&path);
}

#[test]
fn compaction_gives_space_back_and_keeps_handles_checkpoints_and_sharing() {
    let folder = folder();
    let path = folder.path().join("run.mstore");
    let store = ledger::create(&path, ROWS).unwrap();
    let sleepers = Vec::from_iter((0..8).map(|_| {
        ledger::commit_steps(&store, 8).unwrap();
        store.snapshot().unwrap()
    }));
    let mut tx = store.transaction().unwrap();
    tx.checkpoints_mut().restore("step-48").unwrap();
    tx.delete(&Range::from_iter([3, 4, 900].map(Handle::vertex))).unwrap();
    tx.checkpoints_mut()
        .create(Checkpoint::new("holes").with_time(0.5).with_metadata("by", "test"))
        .unwrap();
    tx.commit().unwrap();
    let (before, len_before) = (store.snapshot().unwrap(), len(&path));
    drop((store, sleepers));

    OpenOptions::new().compact(&path).unwrap();
    let after = Store::open(&path).unwrap().snapshot().unwrap();
    assert_eq!((after.generation(), after.commit_id()), (before.generation(), before.commit_id()));
    assert_eq!(FileLayout::of(&after).unwrap().blocks, FileLayout::of(&before).unwrap().blocks);
    let facts = |c: Checkpoint| {
        (
            c.name().to_owned(),
            c.generation(),
            c.commit_id(),
            c.time(),
            c.created(),
            c.metadata().clone(),
        )
    };
    let [old, new] = [&before, &after]
        .map(|mesh| Vec::from_iter(mesh.checkpoints().list().unwrap().into_iter().map(facts)));
    assert_eq!(old, new);
    for step in [48, 56, 64] {
        assert_eq!(ledger::check(&after.at(&format!("step-{step}")).unwrap()), step);
    }
    // Coordinates, one base of "touched" under each state's patches, and three of "bulk".
    // Before, there were the coordinates and one "bulk" for each sleeper.
    assert!(len(&path) < 8 * FIELD && len_before > 11 * FIELD, "{len_before} to {}", len(&path));
    assert_sound(&path);
}

#[test]
fn a_protected_checkpoint_stops_compaction_but_not_a_copy() {
    let folder = folder();
    let [path, copy] = ["run", "copy"].map(|name| folder.path().join(name));
    let store = ledger::create(&path, 100).unwrap();
    ledger::commit_steps(&store, 8).unwrap();
    let mut tx = store.transaction().unwrap();
    tx.checkpoints_mut().set_protected("step-8", true).unwrap();
    tx.commit().unwrap();
    store.close().unwrap();
    assert_eq!(OpenOptions::new().compact(&path).unwrap_err().kind(), ErrorKind::InUse);
    OpenOptions::new().copy(&path, &copy).unwrap();
    OpenOptions::new().compact(&copy).unwrap();
}

#[test]
fn a_copy_of_a_live_store_is_one_whole_commit() {
    let folder = folder();
    let [path, copy] = ["run", "copy"].map(|name| folder.path().join(name));
    let store = ledger::create(&path, 6_000).unwrap();
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| ledger::commit_steps(&store, 400).unwrap());
        let mut last = 0;
        while last < 400 {
            let had_ended = writer.is_finished();
            OpenOptions::new().overwrite(true).copy(&path, &copy).unwrap();
            let step = ledger::check_store(&copy);
            assert!(step >= last && (step == 400 || !had_ended));
            assert_sound(&path);
            last = step;
        }
    });
    assert_eq!(OpenOptions::new().copy(&path, &copy).unwrap_err().kind(), ErrorKind::AlreadyExists);
}
