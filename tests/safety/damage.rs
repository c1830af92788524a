//! Flipped bytes, wiped blocks and cut files give the right data or an error.

use std::fs;
use std::ops::Range;
use std::path::Path;
use std::rc::Rc;

use meshstore::EntityType::Vertex;
use meshstore::inspect::Verification;
use meshstore::{ErrorKind, Handle, OpenOptions, Result, Store, TagSpec};

use crate::ledger;
use crate::limits::with_header_field;
use crate::solver::Solver;
use crate::workload::crash::Stage;
use crate::workload::driver::{Allowed, Plan, State, identify, run};
use crate::workload::{Rng, Whereabouts, Workload, folder};

/// A sound file, and what it holds.
struct Specimen {
    file: Vec<u8>,
    /// The states before and after the last commit.
    states: Allowed<Solver>,
    /// Damage here looks like a commit that a crash cut short.
    last_record: Range<usize>,
}

/// The file of a random run. For odd seeds its writer has died with records in the log.
fn specimen(seed: u64, stage: &mut Stage, rng: &mut Rng) -> Specimen {
    let solvers = [Solver::new(Solver::SMALL), Solver::new(Solver::MEDIUM), Solver::with_windows()];
    let recording = run(&solvers[seed as usize / 2 % 3], Plan { seed, steps: 30, faults: false });
    let mut state = recording.allowed_after(usize::MAX)[0].clone();
    let mut specimen =
        Specimen { states: vec![state.clone()], file: recording.file, last_record: 0..0 };
    stage.show(&specimen.file);
    let store = Store::open_writable(&stage.path).unwrap();
    for _ in 0..seed % 2 * 5 {
        let (mut tx, mut model) =
            (store.transaction().unwrap(), Solver::clone(state.model.as_ref().unwrap()));
        model.move_vertex(&mut tx, rng).unwrap();
        tx.commit().unwrap();
        let next = State {
            generation: state.generation + 1,
            model: Some(Rc::new(model)),
            ..State::clone(&state)
        };
        specimen.states = vec![std::mem::replace(&mut state, Rc::new(next)), state.clone()];
        let before = std::mem::replace(&mut specimen.file, fs::read(&stage.path).unwrap());
        let block = before.chunks(4096).zip(specimen.file.chunks(4096)).position(|(a, b)| a != b);
        specimen.last_record = block.map_or(0..0, |block| block * 4096..(block + 1) * 4096);
    }
    drop(store);
    stage.forget();
    specimen
}

/// Damages a file, and gives the bytes that are affected.
fn harm(file: &mut Vec<u8>, rng: &mut Rng) -> Range<usize> {
    // Most of a small store is padding, so prefer bytes that hold something.
    let mut places = std::iter::repeat_with(|| rng.usize(..file.len())).take(20);
    let anywhere = places.find(|&at| file[at] != 0).unwrap_or(0);
    let at = if rng.u8(..16) == 0 { rng.usize(..2) * 4096 + rng.usize(..512) } else { anywhere };
    let block = at / 4096 * 4096..at / 4096 * 4096 + 4096;
    match rng.u8(..16) {
        0 => {
            file.truncate(if rng.bool() { at } else { block.start });
            return file.len()..usize::MAX;
        }
        1 => file[block.clone()].fill(0),
        2 => {
            // A write that went to the wrong place.
            let from = rng.usize(..file.len() / 4096) * 4096;
            file.copy_within(from..from + 4096, block.start);
        }
        3..8 => file[at] ^= rng.u8(1..),
        _ => file[at] ^= 1 << rng.u8(..8),
    }
    block
}

/// Whether a read succeeded. It may fail only by reporting damage.
fn is_intact<T>(read: Result<T>) -> bool {
    let kind = read.err().map(|error| error.kind());
    assert!(matches!(kind, None | Some(ErrorKind::Damaged | ErrorKind::NotAStore)), "{kind:?}");
    kind.is_none()
}

/// Reads everything, and holds `verify` to what the reads found. Says whether they met damage.
fn examine(path: &Path, allowed: &Allowed<Solver>, rng: &mut Rng) -> bool {
    let options = OpenOptions::new().no_mmap(rng.u8(..3) == 0);
    let open = || options.open(path);
    let head = open().and_then(|store| store.snapshot());
    let state = head.as_ref().map_or(allowed[0].clone(), |head| identify(allowed, head));
    let mut all_intact = is_intact(head.and_then(|head| state.check_head(&head)));
    let found = Verification::of(path, &options);
    let vouched = found.as_ref().map_or(&[][..], |found| &found.intact_checkpoints);
    for (name, model) in &state.checkpoints {
        let intact = is_intact(open().and_then(|store| model.check(&*store.snapshot_at(name)?)));
        all_intact &= intact;
        if vouched.contains(name) && (!intact || rng.u8(..32) == 0) {
            assert!(intact || open().is_err(), "{name} was called intact");
            let rescued = path.with_extension("rescued");
            options.clone().overwrite(true).copy_checkpoint(path, name, &rescued).unwrap();
            model.check(&Store::open(rescued).unwrap().snapshot().unwrap()).unwrap();
        }
    }
    assert!(all_intact || !found.is_ok_and(|found| found.is_sound()), "verify missed damage");

    // A writer must not give damaged data a fresh checksum.
    if rng.u8(..16) == 0 {
        let (mut model, copy) =
            (Solver::clone(state.model.as_ref().unwrap()), path.with_extension("written"));
        fs::copy(path, &copy).unwrap();
        is_intact(Store::open_writable(&copy).and_then(|store| {
            let mut tx = store.transaction()?;
            (0..3).try_for_each(|_| model.edit(&mut tx, rng))?;
            tx.commit()?;
            store.close()?;
            is_intact(options.compact(&copy));
            model.check(&*Store::open(&copy)?.snapshot()?)
        }));
    }
    !all_intact
}

/// Examines `count` damaged versions of one store. Gives the number in which a read met damage.
pub fn damage_at_random(seed: u64, count: u64) -> u64 {
    let (mut stage, mut rng) = (Stage::new(), Rng::with_seed(!seed));
    let Specimen { file, states, last_record } = specimen(seed, &mut stage, &mut rng);
    let (mut damaged, mut noticed) = (Vec::new(), 0);
    for _ in 0..count {
        damaged.clone_from(&file);
        let mut place = 0..0;
        while damaged == file {
            place = harm(&mut damaged, &mut rng);
        }
        let _place = Whereabouts(|| format!("with seed {seed} and damage in {place:?}"));
        stage.show(&damaged);
        let allowed = if place == last_record { &states[..] } else { &states[states.len() - 1..] };
        noticed += u64::from(examine(&stage.path, &allowed.to_vec(), &mut rng));
    }
    noticed
}

#[test]
fn damage_anywhere_gives_the_right_data_or_an_error() {
    let noticed: u64 = (0..4).map(|seed| damage_at_random(seed, 250)).sum();
    assert!(noticed > 200, "only {noticed} files were damaged where it matters");
}

#[test]
fn damage_among_overlays_gives_the_right_data_or_an_error() {
    let noticed: u64 = (4..6).map(|seed| damage_at_random(seed, 60)).sum();
    assert!(noticed > 20, "only {noticed} files were damaged where it matters");
}

fn flip(path: &Path, offset: usize) {
    let mut file = fs::read(path).unwrap();
    file[offset] ^= 1;
    fs::write(path, file).unwrap();
}

fn verify(path: &Path) -> Verification {
    Verification::of(path, &OpenOptions::new()).unwrap()
}

#[test]
fn verify_names_the_field_and_checkpoint_and_the_others_can_be_copied_out() {
    let folder = folder();
    let [path, rescued] = ["run", "rescued"].map(|name| folder.path().join(name));
    ledger::commit_steps(&ledger::create(&path, 40_000).unwrap(), 25).unwrap();
    let of_step_24 = [24_i64.to_le_bytes(); 512].concat();
    let block =
        fs::read(&path).unwrap().chunks(4096).position(|block| block == of_step_24).unwrap();
    flip(&path, block * 4096 + 77);

    let (found, options) = (verify(&path), OpenOptions::new());
    let [problem] = &found.problems[..] else { panic!("{found:?}") };
    assert!(
        problem
            .to_string()
            .starts_with(r#"field "bulk" in the newest commit, checkpoint "step-24": "#)
    );
    assert_eq!(problem.error.offset(), Some(block as u64 * 4096));
    assert_eq!(found.intact_checkpoints, ["step-8", "step-16"]);
    for (name, sound) in [("step-16", true), ("step-24", false)] {
        assert_eq!(Verification::of_checkpoint(&path, name, &options).unwrap().is_sound(), sound);
    }
    assert_eq!(options.copy(&path, &rescued).unwrap_err().kind(), ErrorKind::Damaged);
    options.copy_checkpoint(&path, "step-16", &rescued).unwrap();
    assert_eq!(ledger::check(&Store::open(&rescued).unwrap().snapshot().unwrap()), 16);

    // Writing the field anew, and dropping the checkpoint that it spoils, makes the store sound.
    ledger::commit_steps(&Store::open_writable(&path).unwrap(), 23).unwrap();
    assert_eq!(ledger::check_store(&path), 48);
}

#[test]
fn damage_in_the_middle_of_the_log_does_not_pass_as_an_older_commit() {
    let folder = folder();
    let [live, crashed] = ["live", "crashed"].map(|name| folder.path().join(name));
    let store = ledger::create(&live, 100).unwrap();
    ledger::commit_steps(&store, 14).unwrap();
    fs::copy(&live, &crashed).unwrap();
    let log = u64::from_le_bytes(*fs::read(&crashed).unwrap()[144..].first_chunk().unwrap());
    flip(&crashed, (log as usize + 2) * 4096 + 40);

    let reader = Store::open(&crashed).unwrap();
    assert_eq!(reader.snapshot().unwrap_err().kind(), ErrorKind::Damaged);
    assert_eq!(Store::open_writable(&crashed).unwrap_err().kind(), ErrorKind::Damaged);
    assert_eq!(ledger::check(&reader.snapshot_at("step-8").unwrap()), 8);
    assert!(verify(&crashed).problems[0].in_newest_commit);
}

#[test]
fn a_damaged_header_slot_loses_nothing_and_is_reported_and_repaired() {
    for slot in [0, 4096] {
        let folder = folder();
        let path = folder.path().join("run.mstore");
        ledger::commit_steps(&ledger::create(&path, 100).unwrap(), 9).unwrap();
        flip(&path, slot + 40);
        assert_eq!(ledger::check(&Store::open(&path).unwrap().snapshot().unwrap()), 9);
        assert_eq!(verify(&path).problems[0].error.offset(), Some(slot as u64));
        Store::open_writable(&path).unwrap();
        assert_eq!(ledger::check_store(&path), 9);
    }
}

#[test]
fn verify_finds_blocks_with_no_owner_or_two() {
    let folder = folder();
    let path = folder.path().join("run.mstore");
    ledger::commit_steps(&ledger::create(&path, 3_000).unwrap(), 9).unwrap();
    let file = fs::read(&path).unwrap();
    let (log_blocks, offset) = (16, 152);
    for (blocks, cause) in [(log_blocks - 1, "no owner"), (log_blocks + 1, "belongs to both")] {
        fs::write(&path, with_header_field(&file, offset, blocks)).unwrap();
        assert!(verify(&path).problems[0].to_string().contains(cause), "{:?}", verify(&path));
    }
}

#[test]
fn a_read_checks_only_the_blocks_that_it_covers() {
    let folder = folder();
    let path = folder.path().join("run.mstore");
    ledger::commit_steps(&ledger::create(&path, 40_000).unwrap(), 8).unwrap();
    let of_step_8 = [8_i64.to_le_bytes(); 512].concat();
    flip(&path, 4096 * fs::read(&path).unwrap().chunks(4096).position(|b| b == of_step_8).unwrap());
    let mesh = Store::open(&path).unwrap().snapshot().unwrap();
    let value = |at| mesh.tags().value::<i64>(mesh.tags().open("bulk")?, Handle::vertex(at));
    assert_eq!(value(512).unwrap(), 8);
    assert_eq!(value(511).unwrap_err().kind(), ErrorKind::Damaged);
}

#[test]
fn only_an_unverified_slice_gives_damaged_values() -> Result<()> {
    let folder = folder();
    let path = folder.path().join("store");
    let mut values = Vec::from_iter((0..5_000).map(|index| 0.5 + f64::from(index)));
    let store = Store::create(&path)?;
    let mut tx = store.transaction()?;
    tx.add_vertices([&[0.0; 5_000]; 3])?;
    let tag = tx.tags_mut().create("heat", TagSpec::dense(1))?;
    tx.tags_mut().write(tag, Vertex, &values)?;
    tx.commit()?;
    store.close()?;

    let mut file = fs::read(&path).unwrap();
    let at = file.chunks(8).position(|bytes| bytes == values[3_000].to_le_bytes()).unwrap();
    file[8 * at + 7] ^= 0x80;
    fs::write(&path, file).unwrap();
    values[3_000] *= -1.0;

    let mesh = Store::open(&path)?.snapshot()?;
    assert!(mesh.tags().slice_unverified(tag, Vertex)? == values);
    assert!(!is_intact(mesh.tags().slice(tag, Vertex)));
    Ok(())
}
