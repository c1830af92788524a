//! Entities, tags, sets and ids, through the public interface.

mod arrays;
mod boxes;
mod columns;
mod current;
mod holes;
mod huge_boxes;
mod large_sets;
mod model;
mod operations;
mod ranges;
mod refusals;
mod series;
mod snapshots;
mod tag_model;
#[path = "../support/workload.rs"]
mod workload;

use meshstore::{EntityType, Run, Store, Transaction};
use tempfile::TempDir;

fn new_store() -> (TempDir, Store) {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::create(folder.path().join("test.mstore")).unwrap();
    (folder, store)
}

/// Adds vertices along the x axis.
fn add_line(tx: &mut Transaction, count: usize) -> Run {
    let x: Vec<f64> = (0..count).map(|at| at as f64).collect();
    tx.add_vertices([&x, &vec![0.0; count], &vec![0.0; count]]).unwrap()
}

fn add_triangle(tx: &mut Transaction) -> (Run, Run) {
    let vertices = add_line(tx, 3);
    let indices = Vec::from_iter(vertices.indices());
    (vertices, tx.add_elements(EntityType::Tri, 3, &indices).unwrap())
}
