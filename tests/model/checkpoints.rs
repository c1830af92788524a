//! Checkpoints of long runs: what they write, retention, history, rewinding and differences.

use std::sync::Arc;

use meshstore::EntityType::{Edge, Vertex};
use meshstore::inspect::{Diff, Subject};
use meshstore::model::{DELTA_TIME, Field, ModelPart, On, STEP};
use meshstore::{
    Checkpoint, ErrorKind, Handle, Mesh, OpenOptions, Result, Retention, Store, TagSpec,
    Transaction,
};

use crate::workload::disk::{Event, Fault, SimulatedDisk};
use crate::{DISPLACEMENT, PRESSURE, line, new_store, refused, workload};

fn names(mesh: &Mesh) -> Vec<String> {
    mesh.checkpoints().list().unwrap().iter().map(|one| one.name().into()).collect()
}

/// A part with two historical variables, three steps deep.
fn solver(tx: &mut Transaction, nodes: usize) -> Result<ModelPart> {
    let (part, _) = line(tx, "Bar", nodes)?;
    part.set_buffer_depth(tx, 3)?;
    part.set_info(tx, DELTA_TIME, 0.5)?;
    part.add_historical(tx, PRESSURE, On::Nodes)?;
    part.add_historical(tx, DISPLACEMENT, On::Nodes)?;
    Ok(part)
}

/// Advances, and makes a checkpoint named for the step.
fn step(tx: &mut Transaction, part: ModelPart, prefix: &str) -> Result<i64> {
    part.advance(tx)?;
    let step = part.info(tx, 0)?.get(STEP)?;
    let checkpoint = part.describe_checkpoint(tx, format!("{prefix}{step}"))?;
    tx.checkpoints_mut().create(checkpoint).map(|()| step)
}

fn watched_store() -> (tempfile::TempDir, Arc<SimulatedDisk>, Store) {
    let (folder, disk) = (workload::folder(), Arc::new(SimulatedDisk::default()));
    let store = OpenOptions::new().disk(disk.clone()).create(folder.path().join("run.mstore"));
    (folder, disk, store.unwrap())
}

#[test]
fn a_checkpoint_writes_only_the_fields_that_changed() -> Result<()> {
    const ALLOWANCE: usize = 64 << 10;
    for nodes in [3_000, 100_000] {
        let (_folder, disk, store) = watched_store();
        let mut tx = store.transaction()?;
        let part = solver(&mut tx, nodes)?;
        let (pressure, displacement) =
            (part.historical(&tx, PRESSURE, 0)?, part.historical(&tx, DISPLACEMENT, 0)?);
        let moved = Vec::from_iter((0..nodes).map(|at| [at as f64; 3]));
        displacement.write(&mut tx, Vertex, &moved)?;
        tx.commit()?;

        let written = |edit: &dyn Fn(&mut Transaction) -> Result<()>| -> Result<usize> {
            disk.take_events();
            let mut tx = store.transaction()?;
            step(&mut tx, part, "step-")?;
            edit(&mut tx)?;
            tx.commit()?;
            let sizes = disk.take_events().into_iter().map(|event| match event {
                Event::Write(_, _, bytes) => bytes.len(),
                _ => 0,
            });
            Ok(sizes.sum())
        };
        let changed = nodes * size_of::<f64>();
        for round in 1..4 {
            let values = Vec::from_iter((0..nodes).map(|at| 0.1 + (round * nodes + at) as f64));
            let whole = written(&|tx| pressure.write(tx, Vertex, &values))?;
            let in_place = written(&|tx| {
                pressure.update(tx, Vertex, |all, _| all.iter_mut().for_each(|p| *p *= 1.7))
            })?;
            for bytes in [whole, in_place] {
                assert!(
                    (changed..=changed * 105 / 100 + ALLOWANCE).contains(&bytes),
                    "{bytes} for {changed}"
                );
            }
            let idle = written(&|_| Ok(()))?;
            let same = written(&|tx| displacement.write(tx, Vertex, &moved))?;
            let same_in_place = written(&|tx| {
                displacement.update(tx, Vertex, |all, _| all.copy_from_slice(&moved))
            })?;
            let one = written(&|tx| pressure.set(tx, Handle::vertex(7), -(round as f64)))?;
            let small = [idle, same, same_in_place, one];
            assert!(small.iter().all(|&bytes| bytes <= ALLOWANCE), "{small:?} with {nodes} nodes");
        }
    }
    Ok(())
}

#[test]
fn retention_keeps_the_last_the_periodic_the_protected_and_the_foreign() -> Result<()> {
    let (_folder, store) = new_store();
    let mut tx = store.transaction()?;
    let part = solver(&mut tx, 2)?;
    tx.checkpoints_mut().create("meshed")?;
    tx.commit()?;
    let (retention, mut deleted) = (Retention::last(2).and_every(5).among("step-"), Vec::new());
    for _ in 0..12 {
        let mut tx = store.transaction()?;
        if step(&mut tx, part, "step-")? == 3 {
            tx.checkpoints_mut().set_protected("step-3", true)?;
        }
        deleted.extend(tx.checkpoints_mut().retain(&retention)?);
        tx.commit()?;
    }
    let mesh = store.snapshot()?;
    assert_eq!(names(&mesh), ["meshed", "step-3", "step-5", "step-10", "step-11", "step-12"]);
    assert_eq!(deleted, [1, 2, 4, 6, 7, 8, 9].map(|step| format!("step-{step}")));
    assert_eq!(mesh.generation(), 13);

    let mut tx = store.transaction()?;
    tx.checkpoints_mut().retain(&Retention::last(0))?;
    assert_eq!(names(&tx), ["step-3"]);
    drop(tx);
    assert_eq!(names(&*store.snapshot()?).len(), 6);
    Ok(())
}

#[test]
fn retention_follows_a_plain_list_through_other_edits_and_rollbacks() -> Result<()> {
    let (_folder, store) = new_store();
    // The commit, name, step and protection of each checkpoint.
    let mut committed: Vec<(u32, String, u64, bool)> = Vec::new();
    let mut rng = fastrand::Rng::with_seed(7);
    for commit in 0..300 {
        let (mut tx, mut list) = (store.transaction()?, committed.clone());
        for edit in 0..rng.u64(1..6) {
            let chosen = (!list.is_empty()).then(|| rng.usize(..list.len()));
            match (rng.u8(..16), chosen) {
                (0, Some(at)) if !list[at].3 => tx.checkpoints_mut().delete(&list.remove(at).1)?,
                (1, Some(at)) => {
                    list[at].3 ^= true;
                    tx.checkpoints_mut().set_protected(&list[at].1, list[at].3)?;
                }
                (2..9, _) => {
                    let prefix = ["a", "a", "a", "b"][rng.usize(..4)];
                    let name = format!("{prefix}{}-{commit}-{edit}", rng.u8(..4));
                    let step = rng.u64(..1000);
                    tx.checkpoints_mut().create(Checkpoint::new(&name).with_step(step))?;
                    list.push((commit, name, step, false));
                    list.sort();
                }
                _ => {
                    let last = if commit % 50 < 40 { 4 } else { 1 };
                    let counted = Vec::from_iter(list.iter().filter(|one| one.1.starts_with('a')));
                    let older = counted[..counted.len().saturating_sub(last)].iter();
                    let expected = older.filter(|one| one.2 % 20 != 0 && !one.3);
                    let expected = Vec::from_iter(expected.map(|one| one.1.clone()));
                    let retention = Retention::last(last).and_every(20).among("a");
                    assert_eq!(tx.checkpoints_mut().retain(&retention)?, expected);
                    list.retain(|one| !expected.contains(&one.1));
                }
            }
        }
        assert_eq!(names(&tx), Vec::from_iter(list.iter().map(|one| one.1.clone())));
        if rng.u8(..8) > 0 {
            tx.commit()?;
            committed = list;
        }
    }
    Ok(())
}

#[test]
fn retention_bounds_the_size_of_a_long_run() -> Result<()> {
    let (_folder, store) = new_store();
    let mut tx = store.transaction()?;
    let part = solver(&mut tx, 40_000)?;
    tx.commit()?;
    let mut sizes = Vec::new();
    for _ in 0..40 {
        let mut tx = store.transaction()?;
        let step = step(&mut tx, part, "step-")?;
        part.historical(&tx, PRESSURE, 0)?.write(&mut tx, Vertex, &vec![step as f64; 40_000])?;
        tx.checkpoints_mut().retain(&Retention::last(3))?;
        drop(tx.commit_in_background()?);
        sizes.push(std::fs::metadata(store.path()).unwrap().len());
    }
    assert!(sizes[39] <= sizes[14] + 2 * 320_000, "{sizes:?}");
    store.close()
}

#[test]
fn rewinding_keeps_every_checkpoint_and_history_reads_them_all() -> Result<()> {
    let (_folder, store) = new_store();
    let mut tx = store.transaction()?;
    tx.checkpoints_mut().create("empty")?;
    tx.commit()?;
    let mut tx = store.transaction()?;
    let (part, node) = (solver(&mut tx, 2)?, Handle::vertex(1));
    let [now, before] = [0, 1].map(|step| part.historical(&tx, PRESSURE, step).unwrap());
    tx.commit()?;
    for (rewind, prefix, factor) in
        [(false, "a", 2.0), (false, "a", 2.0), (false, "a", 2.0), (true, "b", 10.0)]
    {
        let mut tx = store.transaction()?;
        if rewind {
            tx.checkpoints_mut().restore("a1")?;
        }
        step(&mut tx, part, prefix)?;
        let value = 1.0 + factor * before.get(&tx, node)?;
        now.set(&mut tx, node, value)?;
        tx.commit()?;
    }

    let history = store.snapshot()?.checkpoints().history(|mesh| now.get(mesh, node))?;
    let found = Vec::from_iter(history.iter().map(|(at, value)| (at.name(), at.time(), *value)));
    let solved = [("a1", 0.5, 1.0), ("a2", 1.0, 3.0), ("a3", 1.5, 7.0), ("b2", 1.0, 11.0)];
    assert_eq!(found[0], ("empty", None, None));
    assert_eq!(found[1..], solved.map(|(name, time, value)| (name, Some(time), Some(value))));
    refused(&store, ErrorKind::NotFound, "\"a1\"", |tx| tx.checkpoints_mut().restore("a11"));
    refused(&store, ErrorKind::AlreadyExists, "a3", |tx| {
        tx.checkpoints_mut().create(Checkpoint::new("a3"))
    });
    Ok(())
}

#[test]
fn a_failed_background_checkpoint_is_reported_by_the_next_commit() -> Result<()> {
    let (_folder, disk, store) = watched_store();
    let mut tx = store.transaction()?;
    let part = solver(&mut tx, 2)?;
    tx.commit()?;
    disk.plan(Fault::Sync, 0);
    let mut tx = store.transaction()?;
    step(&mut tx, part, "step-")?;
    drop(tx.commit_in_background()?);
    let next =
        store.transaction().and_then(|mut tx| part.advance(&mut tx).and_then(|()| tx.commit()));
    assert_eq!(next.unwrap_err().kind(), ErrorKind::Io);
    Ok(())
}

#[test]
fn a_diff_counts_what_differs_and_finds_the_largest_difference() -> Result<()> {
    let (_folder, store) = new_store();
    let mut tx = store.transaction()?;
    let nodes = 200_000;
    let (zeros, [v0, v1, v2, far]) = (vec![0.0; nodes], [0, 1, 2, 150_000].map(Handle::vertex));
    tx.add_vertices([&zeros, &zeros, &zeros])?;
    let edges = tx.add_elements(Edge, 2, &[0_u32, 1, 1, 2])?;
    let group = tx.sets_mut().create_group("ends", &edges.into())?;
    let pressure = Field::add_non_historical(&mut tx, PRESSURE)?;
    pressure.write(&mut tx, Vertex, &zeros)?;
    pressure.set(&mut tx, v0, f64::NAN)?;
    let note = tx.tags_mut().create("note", TagSpec::sparse(1).variable_length().text())?;
    tx.tags_mut().set_text(note, v0, "old")?;
    tx.commit()?;
    let before = store.snapshot()?;
    assert_eq!(Diff::between(&before, &before)?, Diff::default());

    let mut tx = store.transaction()?;
    tx.set_position(v1, [0.0, -0.25, 0.0])?;
    tx.set_nodes(edges.first(), &[v0, v2])?;
    tx.delete(&edges.get(1).unwrap().into())?;
    tx.sets_mut().add(group, &v0.into())?;
    pressure.scatter(&mut tx, &[v1, far].into_iter().collect(), &[2.0, -3.0])?;
    pressure.remove(&mut tx, &v2.into())?;
    tx.tags_mut().set_text(note, v0, "newer")?;
    let found = Diff::between(&before, &tx)?.changes.into_iter().map(|change| {
        let largest = change.largest.map(|largest| (largest.difference, largest.at.unwrap()));
        (change.subject, [change.added, change.removed, change.changed], largest)
    });
    let expected = [
        (Subject::Entities(Vertex), [0, 0, 1], Some((0.25, v1))),
        (Subject::Entities(Edge), [0, 1, 1], None),
        (Subject::Set("ends".into()), [1, 1, 0], None),
        (Subject::Tag("PRESSURE".into()), [0, 1, 2], Some((3.0, far))),
        (Subject::Tag("note".into()), [0, 0, 1], None),
    ];
    assert_eq!(Vec::from_iter(found), expected);
    Ok(())
}
