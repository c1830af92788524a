use meshstore::EntityType::{Hex, Quad, Vertex};
use meshstore::inspect::Stats;
use meshstore::{BoxVertices, ErrorKind, TagSpec, generate};

use crate::{add_line, new_store};

#[test]
fn a_structured_box_has_the_cells_of_an_unstructured_one() {
    let [(_a, implicit), (_b, explicit)] = [new_store(), new_store()];
    let [mut implicit, mut explicit] =
        [&implicit, &explicit].map(|store| store.transaction().unwrap());
    let grid = generate::structured_box(&mut implicit, [4, 2, 8]).unwrap();
    let cells = generate::hex_box(&mut explicit, [4, 2, 8]).unwrap().into();
    assert_eq!(
        implicit.gather_connectivity(&cells).unwrap(),
        explicit.gather_connectivity(&cells).unwrap()
    );
    let cell = grid.cell([3, 1, 2]).unwrap();
    let corners: Vec<_> =
        implicit.nodes(cell).unwrap().into_iter().map(|v| implicit.position(v).unwrap()).collect();
    assert_eq!(
        [corners[0], corners[2], corners[7]],
        [[0.75, 0.5, 0.25], [1.0, 1.0, 0.25], [0.75, 1.0, 0.375]]
    );
    assert_eq!((grid.ijk(cell), grid.cell([4, 0, 0])), (Some([3, 1, 2]), None));
    for stats in [&implicit, &explicit].map(|mesh| Stats::of(mesh).unwrap()) {
        assert_eq!(
            (stats.bounds, stats.centroid, stats.inverted),
            (Some([[0.0; 3], [1.0; 3]]), Some([0.5; 3]), 0)
        );
        assert!((stats.volume - 1.0).abs() < 1e-12);
    }
}

#[test]
fn a_periodic_axis_has_as_many_cells_as_vertices_and_wraps_around() {
    let (_folder, store) = new_store();
    let mut tx = store.transaction().unwrap();
    let vertices = add_line(&mut tx, 8);
    let tube = tx.add_box(&[4, 1], &[true], BoxVertices::Existing(vertices)).unwrap();
    tx.commit().unwrap();
    let mesh = store.snapshot().unwrap();
    assert_eq!(
        (mesh.boxes(), mesh.count(Quad), tube.periodic()),
        (vec![tube], 4, [true, false, false])
    );
    assert_eq!(
        mesh.gather_connectivity(&tube.cell([3, 0, 0]).unwrap().into()).unwrap(),
        [3, 0, 4, 7]
    );
}

#[test]
fn a_billion_cells_take_a_small_file_and_carry_tags() {
    let (_folder, store) = new_store();
    let mut tx = store.transaction().unwrap();
    let grid = generate::structured_box(&mut tx, [1000; 3]).unwrap();
    let (tag, cell) = (
        tx.tags_mut().create("p", TagSpec::<f64>::dense(1)).unwrap(),
        grid.cell([5, 6, 700]).unwrap(),
    );
    tx.tags_mut().set(tag, cell, &[2.5]).unwrap();
    tx.commit().unwrap();
    let mesh = store.snapshot().unwrap();
    assert_eq!((mesh.count(Hex), mesh.count(Vertex)), (1_000_000_000, 1001_u64.pow(3)));
    assert_eq!(mesh.tags().value(tag, cell).unwrap(), 2.5);
    assert!(store.path().metadata().unwrap().len() < 10_000_000);
}

#[test]
fn connectivity_widens_when_an_element_takes_a_vertex_past_32_bits() {
    let (_folder, store) = new_store();
    let mut tx = store.transaction().unwrap();
    let (vertices, tris) = crate::add_triangle(&mut tx);
    let far = generate::structured_box(&mut tx, [2000; 3]).unwrap().vertex([0, 0, 2000]).unwrap();
    tx.set_nodes(tris.first(), &[vertices.first(), far, far]).unwrap();
    tx.commit().unwrap();
    let mesh = store.snapshot().unwrap();
    assert_eq!(mesh.connectivity::<u64>(tris).unwrap(), [0, far.index(), far.index()]);
    assert_eq!(mesh.connectivity::<u32>(tris).unwrap_err().kind(), ErrorKind::TypeMismatch);
}
