//! Solver state: model parts, variables and their history, checkpoints of long runs, and `heat`.

mod checkpoints;
mod heat;
mod parts;
mod random;
mod variables;
#[path = "../support/workload.rs"]
mod workload;

use meshstore::model::{ModelPart, Variable};
use meshstore::{ErrorKind, Result, Run, Store, Transaction};

const PRESSURE: Variable<f64> = Variable::new("PRESSURE");
const DISPLACEMENT: Variable<[f64; 3]> = Variable::new("DISPLACEMENT");

fn new_store() -> (tempfile::TempDir, Store) {
    let folder = workload::folder();
    let store = Store::create(folder.path().join("model.mstore")).unwrap();
    (folder, store)
}

/// A part with `count` nodes along x, whose ids are 10, 20 and so on.
fn line(tx: &mut Transaction, path: &str, count: usize) -> Result<(ModelPart, Run)> {
    let part = ModelPart::create(tx, path)?;
    let ids = Vec::from_iter((1..=count as i64).map(|at| 10 * at));
    let (x, zeros) = (Vec::from_iter((0..count).map(|at| at as f64)), vec![0.0; count]);
    Ok((part, part.create_nodes(tx, &ids, [&x, &zeros, &zeros])?))
}

/// Checks that a call fails in this way, and that committing after it makes no commit.
#[track_caller]
fn refused<T>(
    store: &Store,
    kind: ErrorKind,
    text: &str,
    call: impl FnOnce(&mut Transaction) -> Result<T>,
) {
    let mut tx = store.transaction().unwrap();
    let generation = tx.generation();
    let error = call(&mut tx).err().expect("the call succeeded");
    assert!(error.kind() == kind && error.to_string().contains(text), "{error:?}");
    tx.commit().unwrap();
    assert_eq!(store.snapshot().unwrap().generation(), generation, "after {error}");
}
