//! What a checkpoint costs when a part of a column changes, and after a long run. `--tiny` tries it out.

#[path = "../tests/support/changes.rs"]
#[allow(dead_code, reason = "the tests use more of it")]
mod changes;
mod support;

use std::path::Path;

use changes::{Change, Simulation, Subject, Way};
use meshstore::EntityType::Vertex;
use meshstore::{Handle, Result, Store, TagSpec, Transaction};
use support::{Target, folder, megabytes, report, wanted};

/// What each checkpoint may take besides its data.
const ALLOWANCE: f64 = 128.0 * 1024.0;

fn scaled(full: usize) -> usize {
    if std::env::args().any(|argument| argument == "--tiny") { full / 20 } else { full }
}

fn kilobytes(bytes: f64) -> String {
    format!("{:.0} KB", bytes / 1e3)
}

/// A checkpoint's mean growth of the file, and the bytes that it changed.
fn cost(subject: Subject, change: Change, way: Way) -> Result<(f64, f64)> {
    let folder = folder();
    let mut run = Simulation::start(&folder.path().join("run"), subject, scaled(2_000_000))?;
    run.run(change, way, scaled(100))
}

fn report_cost(work: &str, change: Change, (grown, changed): (f64, f64)) {
    let factor = if matches!(change, Change::Scattered(_)) { 6.0 } else { 1.25 };
    let limit = (100.0 * (factor + ALLOWANCE / changed)).floor() / 100.0;
    report(work, "changed", Target::AtMost(limit), &[(grown, changed)], kilobytes);
}

fn one_field() -> Result<()> {
    let windows = [1, 5, 10, 50].map(|percent| {
        (
            format!("A moving window of {percent}%"),
            Change::Window(f64::from(percent) / 100.0),
            Way::Runs,
        )
    });
    let scattered = [0.01, 0.1, 1.0].map(|percent| {
        (format!("Scattered values, {percent}%"), Change::Scattered(percent / 100.0), Way::Singly)
    });
    let growth = ("The mesh grows by 1%".to_owned(), Change::Growth(0.01), Way::Runs);
    for (work, change, way) in windows.into_iter().chain([growth]).chain(scattered) {
        report_cost(&work, change, cost(Subject::Field, change, way)?);
    }
    Ok(())
}

fn every_way(work: &str, change: Change) -> Result<()> {
    let cases = [
        ("a field, in place", Subject::Field, Way::InPlace),
        ("a field, assigned whole", Subject::Field, Way::Whole),
        ("coordinates", Subject::Coordinates, Way::Singly),
        ("connectivity", Subject::Connectivity, Way::Singly),
        ("step history", Subject::History, Way::Runs),
    ];
    cases.into_iter().try_for_each(|(name, subject, way)| {
        cost(subject, change, way).map(|cost| report_cost(&format!("{work}: {name}"), change, cost))
    })
}

fn commit(store: &Store, edit: impl FnOnce(&mut Transaction) -> Result<()>) -> Result<()> {
    let mut tx = store.transaction()?;
    edit(&mut tx)?;
    tx.commit()
}

/// A store with a field "u" on so many vertices.
fn small_store(path: &Path, rows: usize) -> Result<Store> {
    let store = Store::create(path)?;
    commit(&store, |tx| {
        let values = vec![0.5; rows];
        tx.add_vertices([&values, &values, &values])?;
        let tag = tx.tags_mut().create("u", TagSpec::dense(1))?;
        tx.tags_mut().write(tag, Vertex, &values)
    })?;
    Ok(store)
}

fn write_field(tx: &mut Transaction, step: usize) -> Result<()> {
    let (tag, rows) = (tx.tags().open("u")?, tx.count(Vertex) as usize);
    tx.tags_mut().write(tag, Vertex, &vec![step as f64; rows])
}

/// The bytes that this process has handed to the kernel to write.
fn bytes_written() -> f64 {
    let table = std::fs::read_to_string("/proc/self/io").unwrap();
    table.lines().find_map(|line| line.strip_prefix("wchar: ")).unwrap().parse().unwrap()
}

fn thinned() -> Result<()> {
    let (folder, count) = (folder(), scaled(10_000));
    let store = small_store(&folder.path().join("run"), 1_000)?;
    let mean_written = |steps: std::ops::Range<usize>| {
        let (before, count) = (bytes_written(), steps.len());
        for step in steps {
            commit(&store, |tx| {
                write_field(tx, step).and(tx.checkpoints_mut().create(step.to_string()))
            })?;
        }
        Result::Ok((bytes_written() - before) / count as f64)
    };
    mean_written(0..count - 100)?;
    let before = mean_written(count - 100..count)?;
    commit(&store, |tx| {
        (0..count).step_by(2).try_for_each(|step| tx.checkpoints_mut().delete(&step.to_string()))
    })?;
    mean_written(count..count + 2)?;
    let pair = (mean_written(count + 2..count + 102)?, before);
    let work = format!("Written for a checkpoint, after {count} are thinned");
    report(&work, "before", Target::AtMost(1.5), &[pair], kilobytes);
    Ok(())
}

fn unchanged_value() -> Result<()> {
    let folder = folder();
    let store = Store::create(folder.path().join("run"))?;
    let value = Vec::from_iter((0..scaled(3_000_000)).map(|at| at as f64));
    for step in 0..20 {
        commit(&store, |tx| {
            let spec = TagSpec::<f64>::sparse(1).variable_length();
            let tag = tx.tags_mut().open_or_create("state", spec)?;
            tx.tags_mut().set_mesh_value(tag, &value)?;
            tx.checkpoints_mut().create(step.to_string())
        })?;
    }
    let pair = (store.path().metadata().unwrap().len() as f64, size_of_val(&value[..]) as f64);
    let work = "20 checkpoints of an unchanged value of variable length";
    report(work, "the value", Target::AtMost(1.1), &[pair], megabytes);
    Ok(())
}

fn kept_snapshots() -> Result<()> {
    let steps = scaled(3_000);
    let file_len = |keeps: bool| {
        let (folder, mut kept) = (folder(), Vec::new());
        let store = small_store(&folder.path().join("run"), 1_000)?;
        for step in 0..steps {
            commit(&store, |tx| {
                write_field(tx, step).and(tx.checkpoints_mut().create(step.to_string()))
            })?;
            let mesh = store.snapshot()?;
            mesh.tags().value::<f64>(mesh.tags().open("u")?, Handle::vertex(0))?;
            kept.extend(keeps.then_some(mesh));
        }
        Result::Ok(store.path().metadata().unwrap().len() as f64)
    };
    let work = format!("The file, with a snapshot kept from each of {steps} checkpoints");
    report(&work, "none kept", Target::None, &[(file_len(true)?, file_len(false)?)], megabytes);
    Ok(())
}

fn main() -> Result<()> {
    if wanted("field") {
        one_field()?;
    }
    if wanted("window") {
        every_way("A window of 1%", Change::Window(0.01))?;
    }
    if wanted("scattered") {
        every_way("Scattered, 0.1%", Change::Scattered(0.001))?;
    }
    if wanted("long") {
        thinned()?;
        unchanged_value()?;
        kept_snapshots()?;
    }
    Ok(())
}
