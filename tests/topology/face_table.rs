//! The two worked tables of SEDRIS's Mesh Face Table class, holes, and bad tables.

use meshstore::EntityType::{Polygon, Quad, Tri};
use meshstore::ErrorKind::InvalidInput;
use meshstore::adjacency::{FaceTable, create_skin, skin};
use meshstore::inspect::Stats;
use meshstore::{Range, Transaction, generate};

use crate::{add_points, assert_refused, enclosed_volume, scratch};

const FACES: [[u64; 5]; 3] = [[1, 2, 4, 1, 0], [2, 3, 6, 5, 2], [4, 2, 5, 4, 0]];
const ADJACENT: [[u64; 5]; 3] = [[0, 3, 0, 0, 0], [0, 0, 0, 3, 0], [1, 2, 0, 0, 0]];

fn flat(tx: &mut Transaction, points: &[[i32; 2]]) -> Range {
    let points = Vec::from_iter(points.iter().map(|&[x, y]| [x.into(), y.into(), 0.0]));
    add_points(tx, &points).into_iter().collect()
}

fn six_vertices(tx: &mut Transaction) -> Range {
    flat(tx, &[[0, 1], [1, 1], [2, 1], [0, 0], [1, 0], [2, 0]])
}

#[test]
fn both_worked_tables_come_out_of_a_mesh_whichever_way_it_faces() {
    for rings in
        [[&[0, 3, 1][..], &[1, 4, 5, 2], &[3, 4, 1]], [&[0, 1, 3], &[1, 2, 5, 4], &[3, 1, 4]]]
    {
        let (mut tx, _keep) = scratch();
        let vertices = six_vertices(&mut tx);
        let faces = rings.map(|ring: &[u32]| {
            let shape = if ring.len() == 3 { Tri } else { Quad };
            tx.add_elements(shape, ring.len(), ring).unwrap().first()
        });
        let table = FaceTable::of(&tx, &faces, &vertices).unwrap();
        assert_eq!((table.face_count(), table.width()), (3, 5));
        assert_eq!(Vec::from_iter(table.rows()), FACES);
        assert_eq!(table.adjacent_faces().unwrap(), ADJACENT.as_flattened());
    }
}

#[test]
fn the_worked_table_goes_into_a_mesh_that_faces_up() {
    let (mut tx, _keep) = scratch();
    let vertices = six_vertices(&mut tx);
    let faces = FaceTable::new(5, FACES.concat()).unwrap().add_to(&mut tx, &vertices).unwrap();
    assert_eq!(tx.connectivity::<u32>(Tri).unwrap(), [0, 3, 1, 3, 4, 1]);
    assert_eq!(tx.connectivity::<u32>(Quad).unwrap(), [1, 4, 5, 2]);
    assert_eq!(
        Vec::from_iter(faces.iter().map(|&at| tx.ids().get(at).unwrap().unwrap())),
        [1, 2, 3]
    );
}

#[test]
fn a_face_with_holes_survives_the_round_trip() {
    let (mut tx, _keep) = scratch();
    let outer = [[0, 0], [0, 5], [9, 5], [9, 0]];
    let holes = [[1, 1], [3, 1], [1, 3], [5, 1], [7, 1], [7, 3], [5, 3]];
    let vertices = flat(&mut tx, &[&outer[..], &holes].concat());
    let mut cells = vec![2, 3, 4, 1, 2, 9, 10, 11, 8, 9, 6, 7, 5, 6, 5, 7, 6, 5];
    cells.resize(28, 0);
    let table = FaceTable::new(14, cells).unwrap();
    let faces = table.add_to(&mut tx, &vertices).unwrap();
    assert_eq!(faces[0].entity_type(), Polygon);
    assert_eq!(FaceTable::of(&tx, &faces, &vertices).unwrap(), table);
    assert_eq!(table.adjacent_faces().unwrap()[9..18], [0, 2, 2, 2, 0, 1, 1, 1, 0]);
    assert_eq!(Stats::of(&tx).unwrap().area, 45.0 - 4.0);
    assert_eq!(skin(&tx, &tx.cells().unwrap()).unwrap().len(), 8);
}

#[test]
fn a_closed_surface_is_clockwise_from_outside_and_has_a_face_across_every_edge() {
    let (mut tx, _keep) = scratch();
    let grid = generate::structured_box(&mut tx, [1; 3]).unwrap();
    let faces = Vec::from_iter(create_skin(&mut tx, &grid.cells().into()).unwrap().iter());
    let table = FaceTable::of(&tx, &faces, &grid.vertices().into()).unwrap();
    assert!(table.rows().any(|row| row == [5, 7, 8, 6, 5]), "{table:?}");
    assert_eq!(table.adjacent_faces().unwrap().iter().filter(|&&face| face != 0).count(), 24);
    let again = table.add_to(&mut tx, &grid.vertices().into()).unwrap();
    assert!((enclosed_volume(&tx, &again.into_iter().collect()) - 1.0).abs() < 1e-12);
}

#[test]
fn a_non_manifold_edge_is_named_only_if_adjacent_faces_are_asked_for() {
    let table = FaceTable::new(4, vec![2, 5, 1, 2, 5, 2, 3, 5, 4, 2, 5, 4]).unwrap();
    assert_refused(table.adjacent_faces(), InvalidInput, "vertices 2 and 5 is non-manifold");
}

#[test]
fn bad_tables_are_refused_and_change_nothing() {
    let new = |row: &[u64]| FaceTable::new(row.len(), row.to_vec());
    assert_refused(new(&[1, 2, 4, 0]), InvalidInput, "vertex 1 is not closed");
    assert_refused(new(&[1, 2, 4, 1, 5, 6, 3]), InvalidInput, "vertex 5 is not closed");
    assert_refused(new(&[1, 2, 1, 0]), InvalidInput, "3 distinct corners");
    assert_refused(new(&[1, 2, 4, 1, 0, 3]), InvalidInput, "zeros only pad");
    assert_refused(FaceTable::new(4, vec![1; 5]), InvalidInput, "whole rows");
    assert_refused(FaceTable::new(0, vec![1; 5]), InvalidInput, "whole rows");

    let (mut tx, _keep) = scratch();
    let vertices = six_vertices(&mut tx);
    let beyond = FaceTable::new(4, vec![1, 2, 4, 1, 1, 2, 7, 1]).unwrap();
    assert_refused(beyond.add_to(&mut tx, &vertices), InvalidInput, "face 2 of the table");
    let same_way = new(&[1, 3, 6, 4, 1, 2, 6, 5, 2]).unwrap();
    assert_refused(same_way.add_to(&mut tx, &vertices), InvalidInput, "inner ring");
    assert!(tx.cells().unwrap().is_empty());
    tx.commit().unwrap();
}
