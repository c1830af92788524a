//! A checkpoint costs what changed, and its readers still share the column.

use std::fs;
use std::path::Path;

use meshstore::EntityType::Vertex;
use meshstore::inspect::{FileLayout, Verification};
use meshstore::{ErrorKind, Handle, OpenOptions, Result, Store, TagSpec};

use crate::changes::{Change, Simulation, Subject, Way};
use crate::workload::{assert_sound, folder};

const ROWS: usize = 400_000;
const FIELD: &str = r#"field "u""#;

/// The tree pages of a checkpoint, its list of overlays and their checksums.
const OVERHEAD: f64 = 48.0 * 1024.0;

fn layout(path: &Path) -> FileLayout {
    FileLayout::of(&Store::open(path).unwrap().snapshot().unwrap()).unwrap()
}

fn required_features(path: &Path) -> u8 {
    fs::read(path).unwrap()[16]
}

fn assert_costs(most: f64, subject: Subject, change: Change, way: Way, steps: usize) -> FileLayout {
    let folder = folder();
    let path = folder.path().join("run.mstore");
    let mut run = Simulation::start(&path, subject, ROWS).unwrap();
    let (grown, changed) = run.run(change, way, steps).unwrap();
    let case = format!("{subject:?}, {change:?}, {way:?}");
    assert!(grown <= most * changed + OVERHEAD, "{case}: {grown} bytes for {changed}");
    assert_sound(&path);
    layout(&path)
}

#[test]
fn a_window_costs_its_bytes_and_stays_shared_however_it_is_written() {
    let ways = [Way::Singly, Way::Runs, Way::InPlace, Way::Whole];
    let subjects = [Subject::Field, Subject::Coordinates, Subject::History];
    let cases = subjects.into_iter().flat_map(|subject| ways.map(|way| (subject, way)));
    for (subject, way) in cases.chain([(Subject::Connectivity, Way::Singly)]) {
        let layout = assert_costs(1.25, subject, Change::Window(0.04), way, 4);
        assert!(layout.patched.is_empty() && !layout.overlays.is_empty(), "{layout:?}");
    }
    for share in [0.1, 0.5] {
        assert_costs(1.25, Subject::Field, Change::Window(share), Way::Whole, 12);
    }
}

#[test]
fn growth_costs_the_new_rows() {
    for (subject, way) in [(Subject::Field, Way::Runs), (Subject::History, Way::Whole)] {
        let layout = assert_costs(1.25, subject, Change::Growth(0.05), way, 16);
        assert_eq!(layout.patched.get("coordinates"), None);
    }
    assert_costs(1.25, Subject::FieldWithDefault, Change::Growth(0.05), Way::Runs, 16);
}

#[test]
fn scattered_values_cost_their_patches_and_now_and_then_the_column() {
    assert_costs(6.0, Subject::History, Change::Scattered(0.01), Way::Singly, 36);
    assert_costs(3.0, Subject::Field, Change::Scattered(0.01), Way::Whole, 3);
}

#[test]
fn flattening_ends_what_patches_cost_a_reader_and_changes_no_value() -> Result<()> {
    let folder = folder();
    let path = folder.path().join("run.mstore");
    let mut run = Simulation::start(&path, Subject::Field, ROWS)?;
    run.run(Change::Scattered(0.001), Way::Singly, 10)?;
    assert_eq!(required_features(&path), 0, "patches are nothing new");
    assert!(layout(&path).patched[FIELD] > 7 * ROWS as u64);
    let expected = run.into_values();

    let store = Store::open_writable(&path)?;
    let mut tx = store.transaction()?;
    tx.set_position(Handle::vertex(9), [0.0; 3])?;
    assert_eq!(tx.tags_mut().flatten("v").unwrap_err().kind(), ErrorKind::NotFound);
    tx.tags_mut().flatten("u")?;
    tx.commit()?;
    assert_eq!(Vec::from_iter(layout(&path).patched), [("coordinates".into(), 3 * 4096)]);
    let mesh = store.snapshot()?;
    for mesh in [mesh.at("9")?, mesh] {
        assert!(mesh.tags().slice::<f64>(mesh.tags().open("u")?, Vertex)? == expected);
    }
    assert_sound(&path);
    Ok(())
}

#[test]
fn a_copy_shares_overlays_as_its_source_did_or_merges_them() -> Result<()> {
    let folder = folder();
    let [path, all, one] = ["run", "all", "one"].map(|name| folder.path().join(name));
    let mut run = Simulation::start(&path, Subject::History, ROWS)?;
    run.run(Change::Window(0.3), Way::Runs, 6)?;
    OpenOptions::new().copy(&path, &all)?;
    OpenOptions::new().copy_checkpoint(&path, "5", &one)?;
    assert!(layout(&all).file <= layout(&path).file + (64 << 10));
    for copy in [&all, &one] {
        run.check(&*Store::open(copy)?.snapshot()?)?;
        assert_sound(copy);
    }

    let [path, one] = ["field", "flat"].map(|name| folder.path().join(name));
    Simulation::start(&path, Subject::Field, ROWS)?.run(Change::Window(0.3), Way::Runs, 6)?;
    OpenOptions::new().copy_checkpoint(&path, "5", &one)?;
    assert_eq!([&path, &one].map(|path| required_features(path)), [2, 0]);
    Ok(())
}

#[test]
fn a_column_whose_list_of_overlays_is_damaged_is_reported_and_can_be_deleted() -> Result<()> {
    let folder = folder();
    let path = folder.path().join("run.mstore");
    Simulation::start(&path, Subject::Field, ROWS)?.run(Change::Window(0.02), Way::Runs, 1)?;
    let mut file = fs::read(&path).unwrap();
    // From format-spec/storage.md: the one overlay starts at block 0 and has 16 blocks.
    let record = [0_u64, 16, 0, 0].map(u64::to_le_bytes).concat();
    let list = file.chunks(4096).position(|block| block.starts_with(&record)).unwrap();
    file[4096 * list + 8] = 15;
    fs::write(&path, file).unwrap();

    let problems = Verification::of(&path, &OpenOptions::new())?.problems;
    assert!(matches!(&problems[..], [one] if one.to_string().starts_with(FIELD)), "{problems:?}");
    let store = Store::open_writable(&path)?;
    let mut tx = store.transaction()?;
    let read = tx.tags().slice::<f64>(tx.tags().open("u")?, Vertex);
    assert_eq!(read.unwrap_err().kind(), ErrorKind::Damaged);
    tx.checkpoints_mut().restore("start")?;
    tx.checkpoints_mut().delete("0")?;
    tx.commit()?;
    store.close()?;
    OpenOptions::new().compact(&path)?;
    assert_sound(&path);
    Ok(())
}

#[test]
fn a_value_of_variable_length_costs_what_changed_in_it() -> Result<()> {
    let folder = folder();
    let path = folder.path().join("run.mstore");
    let store = Store::create(&path)?;
    let mut value = Vec::from_iter((0..500_000).map(f64::from));
    for step in 0..12 {
        let before = path.metadata().unwrap().len();
        let mut tx = store.transaction()?;
        let spec = TagSpec::<f64>::sparse(1).variable_length();
        let tag = tx.tags_mut().open_or_create("state", spec)?;
        match step % 3 {
            0 => value[1000 * step] = -1.0,
            1 => value.extend([0.5; 100]),
            _ => {}
        }
        tx.tags_mut().set_mesh_value(tag, &value)?;
        tx.checkpoints_mut().create(step.to_string())?;
        tx.commit()?;
        assert!(step == 0 || path.metadata().unwrap().len() - before < 48 << 10, "step {step}");
        assert!(store.snapshot()?.tags().mesh_value(tag)? == Some(&value[..]));
    }
    assert_sound(&path);
    Ok(())
}
