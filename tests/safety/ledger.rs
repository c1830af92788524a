//! A run whose every state follows from its step number, so that any process can check any state.

use std::path::Path;

use meshstore::{Handle, Mesh, Result, Store, TagSpec, Transaction};

use crate::solver::vertices;

/// The values of the "touched" field that steps write, one each in turn.
const SLOTS: i64 = 16;
const BULK_EVERY: i64 = 8;

/// A store at step 0, with fields of `size` values.
pub fn create(path: &Path, size: usize) -> Result<Store> {
    let store = Store::create(path)?;
    start(&store, size).map(|()| store)
}

/// Takes an empty store to step 0.
pub fn start(store: &Store, size: usize) -> Result<()> {
    let (mut tx, zeros) = (store.transaction()?, vec![0.0; size]);
    tx.add_vertices([&zeros, &zeros, &zeros])?;
    for name in ["bulk", "touched"] {
        let tag = tx.tags_mut().create(name, TagSpec::<i64>::dense(1))?;
        tx.tags_mut().write(tag, vertices(size), &vec![0; size])?;
    }
    tx.commit()
}

fn size(mesh: &Mesh) -> usize {
    mesh.count(meshstore::EntityType::Vertex) as usize
}

pub fn field<'a>(mesh: &'a Mesh, name: &str) -> Result<&'a [i64]> {
    mesh.tags().slice(mesh.tags().open(name)?, vertices(size(mesh)))
}

fn slot(mesh: &Mesh, step: i64) -> usize {
    (step % SLOTS) as usize * (size(mesh) / SLOTS as usize)
}

pub fn step(mesh: &Mesh) -> i64 {
    mesh.generation() as i64 - 1
}

/// Makes the edits of the next step, and gives its number. Most steps are one small edit. Every
/// eighth rewrites a field and makes a checkpoint, of which the last three are kept.
pub fn advance(tx: &mut Transaction) -> Result<i64> {
    let (step, size) = (step(tx) + 1, size(tx));
    let [bulk, touched] = [tx.tags().open("bulk")?, tx.tags().open("touched")?];
    let vertex = Handle::vertex(slot(tx, step) as u64);
    tx.tags_mut().set(touched, vertex, &[step])?;
    if step % BULK_EVERY == 0 {
        tx.tags_mut().write(bulk, vertices(size), &vec![step; size])?;
        tx.checkpoints_mut().create(format!("step-{step}"))?;
        if step > 3 * BULK_EVERY {
            tx.checkpoints_mut().delete(&format!("step-{}", step - 3 * BULK_EVERY))?;
        }
    }
    Ok(step)
}

pub fn commit_steps(store: &Store, count: usize) -> Result<()> {
    (0..count).try_for_each(|_| {
        let mut tx = store.transaction()?;
        advance(&mut tx)?;
        tx.commit()
    })
}

/// Panics unless the mesh is one whole step, and gives its number.
pub fn check(mesh: &Mesh) -> i64 {
    let (step, mut touched) = (step(mesh), vec![0; size(mesh)]);
    (step.max(SLOTS) - SLOTS..=step).for_each(|step| touched[slot(mesh, step)] = step);
    assert!(field(mesh, "touched").unwrap() == touched, "step {step} is mixed");
    let bulk = vec![step - step % BULK_EVERY; size(mesh)];
    assert!(field(mesh, "bulk").unwrap() == bulk, "step {step} is mixed");
    step
}

/// As [`check`], for the newest commit and all its checkpoints.
pub fn check_store(path: &Path) -> i64 {
    let head = Store::open(path).unwrap().snapshot().unwrap();
    let checkpoints = head.checkpoints().list().unwrap();
    assert_eq!(checkpoints.len() as i64, (step(&head) / BULK_EVERY).min(3));
    for name in checkpoints.iter().map(|checkpoint| checkpoint.name()) {
        assert_eq!(format!("step-{}", check(&head.at(name).unwrap())), name);
    }
    crate::workload::assert_sound(path);
    check(&head)
}
