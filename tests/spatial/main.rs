//! Spatial search against brute force and known answers.

mod awkward;
mod crashes;
mod curved;
mod elements;
mod grids;
mod points;
mod stored;
#[path = "../support/workload.rs"]
mod workload;

use meshstore::{Handle, Store, Transaction};

type Point = [f64; 3];

/// A transaction on an empty store, and the folder that has to outlive it.
fn scratch() -> (Transaction, Store, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::create(folder.path().join("spatial.mstore")).unwrap();
    (store.transaction().unwrap(), store, folder)
}

fn add_points(tx: &mut Transaction, points: &[Point]) -> Vec<Handle> {
    let [x, y, z] = [0, 1, 2].map(|axis| Vec::from_iter(points.iter().map(|point| point[axis])));
    tx.add_vertices([&x, &y, &z]).unwrap().iter().collect()
}

fn distance(a: Point, b: Point) -> f64 {
    (0..3).map(|axis| (a[axis] - b[axis]) * (a[axis] - b[axis])).sum::<f64>().sqrt()
}
