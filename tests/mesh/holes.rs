//! Bulk creation that reuses the handles of deleted entities.

use std::collections::BTreeMap;

use meshstore::EntityType::{Tri, Vertex};
use meshstore::{ErrorKind, Handle, Range, Store, TagSpec};

#[test]
fn particles_that_come_and_go_keep_their_rows_and_their_file_small() {
    const COUNT: usize = 10_000;
    const STEPS: usize = 12;
    let (folder, mut rng) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
    let path = folder.path().join("particles.mstore");
    let (store, mut model) = (Store::create(&path).unwrap(), BTreeMap::<Handle, f64>::new());
    for step in 0..STEPS {
        let mut tx = store.transaction().unwrap();
        let gone: Range = model.keys().copied().filter(|_| rng.u8(..10) == 0).collect();
        tx.delete(&gone).unwrap();
        model.retain(|&particle, _| !gone.contains(particle));
        let x = Vec::from_iter((model.len()..COUNT).map(|_| rng.f64()));
        let born = tx.add_vertices_in_holes([&x; 3]).unwrap();
        model.extend(born.iter().zip(x));
        assert_eq!(model.len(), COUNT);
        assert!(tx.coordinates().unwrap().iter().all(|axis| axis.iter().eq(model.values())));

        model.values_mut().for_each(|x| *x += rng.f64());
        tx.write_coordinates(Vertex, [&Vec::from_iter(model.values().copied()); 3].map(|x| &x[..]))
            .unwrap();
        let velocity = tx.tags_mut().open_or_create("v", TagSpec::dense(3)).unwrap();
        let values = Vec::from_iter((0..3 * COUNT).map(|_| rng.f64()));
        tx.tags_mut().write(velocity, Vertex, &values).unwrap();
        tx.checkpoints_mut().create(step.to_string()).unwrap();
        tx.commit().unwrap();
    }
    let data = STEPS * COUNT * 6 * size_of::<f64>();
    assert!(path.metadata().unwrap().len() as f64 <= 1.3 * data as f64);
}

#[test]
fn elements_fill_holes_first_and_in_order() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::create(folder.path().join("tris.mstore")).unwrap();
    let mut tx = store.transaction().unwrap();
    tx.add_vertices([&[0.0; 9]; 3]).unwrap();
    tx.add_elements(Tri, 3, &[0_u32, 1, 2].repeat(5)).unwrap();
    let tris = |indices: &[u64]| Range::from_iter(indices.iter().map(|&at| Handle::new(Tri, at)));
    tx.delete(&tris(&[1, 3])).unwrap();

    let refused = tx.add_elements_in_holes(Tri, 3, &[3_u32, 4, 5, 0, 1, 9]);
    assert_eq!((refused.unwrap_err().kind(), tx.count(Tri)), (ErrorKind::NotFound, 3));
    let added = tx.add_elements_in_holes(Tri, 3, &[3_u32, 4, 5, 4, 5, 6, 6, 7, 8]).unwrap();
    assert_eq!(added, tris(&[1, 3, 5]));
    let expected = [0, 1, 2, 3, 4, 5, 0, 1, 2, 4, 5, 6, 0, 1, 2, 6, 7, 8];
    assert_eq!(tx.connectivity::<u32>(Tri).unwrap(), expected);
}
