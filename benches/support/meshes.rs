//! The Box workload: unstructured hexes in the unit cube, with a scalar and a vector on the vertices.

use std::path::Path;

use meshstore::EntityType::Vertex;
use meshstore::{Store, TagSpec};

/// Cells along each side of the usual Box.
pub const SIDE: u64 = 200;

/// A store of `side`³ hexes with the fields `scalar` and `vector`, open for writing.
pub fn box_store(path: &Path, side: u64) -> Store {
    let store = Store::create(path).unwrap();
    let mut tx = store.transaction().unwrap();
    meshstore::generate::hex_box(&mut tx, [side; 3]).unwrap();
    for (name, components) in [("scalar", 1), ("vector", 3)] {
        let values: Vec<f64> =
            (0..tx.count(Vertex) as usize * components).map(|at| at as f64).collect();
        let tag = tx.tags_mut().create(name, TagSpec::dense(components)).unwrap();
        tx.tags_mut().write(tag, Vertex, &values).unwrap();
    }
    tx.commit().unwrap();
    store
}
