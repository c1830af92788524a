//! The Box workload: unstructured hexes in the unit cube, with a scalar and a vector on the vertices.

use std::path::{Path, PathBuf};

use meshstore::EntityType::Vertex;
use meshstore::{Store, TagSpec};

use super::peers::Peer;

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

/// The sum of the centroids of hexes: the sweep that a solver's loop stands for.
#[inline(never)]
pub fn centroid_sum([x, y, z]: [&[f64]; 3], connectivity: &[u32]) -> f64 {
    let centroid = |hex: &[u32; 8]| {
        hex.iter().map(|&v| x[v as usize] + y[v as usize] + z[v as usize]).sum::<f64>() / 8.0
    };
    connectivity.as_chunks().0.iter().map(centroid).sum()
}

/// Numbers below `limit`, by a rule that the MOAB driver follows too.
pub fn scattered(count: usize, limit: u64) -> impl Iterator<Item = u64> {
    let step = |state: &u64| {
        Some(state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407))
    };
    std::iter::successors(Some(1), step).skip(1).take(count).map(move |state| (state >> 24) % limit)
}

/// The Tets workload as an MSH file. Gmsh takes a minute to make it, so it is kept between runs.
pub fn tets_file() -> Option<PathBuf> {
    let kept = Path::new(env!("CARGO_TARGET_TMPDIR")).join("import");
    let (path, partial) = (kept.join("tets.msh"), kept.join("partial-tets.msh"));
    if !path.exists() {
        std::fs::create_dir_all(kept).unwrap();
        Peer::python("readers.py")?.ask(&format!("mesh-cube {}", partial.display()));
        std::fs::rename(partial, &path).unwrap();
    }
    Some(path)
}
