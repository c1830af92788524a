//! Adjacency, sides, skins, face tables, merging and renumbering.

#[path = "../support/workload.rs"]
mod workload;

mod adjacency;
mod brute;
mod corpus;
mod edits;
mod extract;
mod face_table;
mod merge;
mod renumber;
mod skin;
#[path = "../support/skip.rs"]
mod skip;

use meshstore::{ErrorKind, Handle, Mesh, Range, Result, Store, Transaction};

/// A transaction on a new store, with what keeps that store alive.
fn scratch() -> (Transaction, (Store, tempfile::TempDir)) {
    let folder = workload::folder();
    let store = Store::create(folder.path().join("test.mstore")).unwrap();
    (store.transaction().unwrap(), (store, folder))
}

fn add_points(tx: &mut Transaction, points: &[[f64; 3]]) -> Vec<Handle> {
    let [x, y, z] = [0, 1, 2].map(|axis| Vec::from_iter(points.iter().map(|point| point[axis])));
    tx.add_vertices([&x, &y, &z]).unwrap().iter().collect()
}

fn corners(mesh: &Mesh, element: Handle) -> Vec<[f64; 3]> {
    let nodes = mesh.nodes(element).unwrap().into_iter();
    let count = element.entity_type().corner_count().unwrap_or(usize::MAX);
    nodes.take(count).map(|vertex| mesh.position(vertex).unwrap()).collect()
}

/// The volume within faces, which is positive just if they close and face outward.
fn enclosed_volume(mesh: &Mesh, faces: &Range) -> f64 {
    let cone = |face| {
        let ring = corners(mesh, face);
        let count = ring.len();
        let c = [0, 1, 2].map(|axis| ring.iter().map(|at| at[axis]).sum::<f64>() / count as f64);
        let fan = (0..count).map(|at| (ring[at], ring[(at + 1) % count]));
        let cross = |a: [f64; 3], b: [f64; 3], i: usize| {
            a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3]
        };
        fan.map(|(a, b)| (0..3).map(|i| c[i] * cross(a, b, i)).sum::<f64>() / 6.0).sum::<f64>()
    };
    faces.iter().map(cone).sum()
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T>, kind: ErrorKind, words: &str) {
    let error = result.unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(words), "{error:?}");
}
