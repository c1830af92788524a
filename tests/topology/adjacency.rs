//! The stored index at sizes that need many windows and layers, and single queries.

use meshstore::EntityType::*;
use meshstore::ErrorKind::{InvalidInput, NotFound};
use meshstore::adjacency::{self, Adjacency, Sense};
use meshstore::{Handle, Range, Run, SetKind, Transaction, generate};

use crate::brute::Plain;
use crate::workload::Rng;
use crate::{assert_refused, scratch};

/// Tets on a few of very many vertices, so that each reaches into several windows.
fn scattered_tets(tx: &mut Transaction, rng: &mut Rng, count: usize) -> (Vec<Handle>, Run) {
    let zeros = vec![0.0; 300_000];
    tx.add_vertices([&zeros; 3]).unwrap();
    let pool = Vec::from_iter((0..300).map(|_| rng.u32(..300_000)).chain([65_535, 65_536]));
    let nodes = Vec::from_iter((0..4 * count).map(|_| *rng.choice(&pool).unwrap()));
    let tets = tx.add_elements(Tet, 4, &nodes).unwrap();
    (pool.into_iter().map(|index| Handle::vertex(index.into())).collect(), tets)
}

#[test]
fn updates_stay_right_through_all_layers_and_a_rebuild() {
    let ((mut tx, _keep), rng) = (scratch(), &mut Rng::with_seed(1));
    let (pool, tets) = scattered_tets(&mut tx, rng, 20_000);
    let mut plain = Vec::from_iter(tets.iter().map(|tet| (tet, tx.nodes(tet).unwrap())));
    Adjacency::build(&mut tx).unwrap();
    let mut sizes = Vec::new();
    for round in 0..30 {
        for _ in 0..50 {
            let (tet, nodes) = &mut plain[rng.usize(..if round % 2 == 0 { 100 } else { 20_000 })];
            nodes.fill_with(|| *rng.choice(&pool).unwrap());
            tx.set_nodes(*tet, nodes).unwrap();
        }
        for _ in 0..3 {
            Adjacency::update(&mut tx).unwrap();
            sizes.push(Adjacency::stored_bytes(&tx).unwrap().unwrap());
            let (tet, nodes) = &mut plain[rng.usize(..20_000)];
            nodes[0] = pool[round];
            tx.set_nodes(*tet, nodes).unwrap();
        }
        let adjacency = Adjacency::open(&tx).unwrap();
        for &vertex in [&pool[round], &pool[300], &pool[301], &plain[0].1[1]] {
            let users = plain.iter().filter(|(_, nodes)| nodes.contains(&vertex));
            let expected = Vec::from_iter(users.map(|(tet, _)| *tet));
            assert_eq!(adjacency.adjacent(vertex, 3).unwrap(), expected);
        }
    }
    for (tet, nodes) in &plain[..2_000] {
        tx.set_nodes(*tet, nodes).unwrap();
    }
    Adjacency::update(&mut tx).unwrap();
    let rebuilt = Adjacency::stored_bytes(&tx).unwrap().unwrap();
    assert!(sizes[0] > rebuilt && sizes[0] < rebuilt + 8_000, "{sizes:?} {rebuilt}");
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let [one, five] = [1, 5].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            let (mut tx, _keep) = scratch();
            let (pool, tets) = scattered_tets(&mut tx, &mut Rng::with_seed(2), 2_000);
            let faces = adjacency::create_sides(&mut tx, &tets.into(), 2).unwrap();
            Adjacency::build(&mut tx).unwrap();
            let adjacency = Adjacency::open(&tx).unwrap().check_all().unwrap();
            let lists = Vec::from_iter(pool.iter().map(|&at| adjacency.adjacent(at, 2).unwrap()));
            (tx.gather_connectivity(&faces).unwrap(), lists)
        })
    });
    assert!(one.0.len() > 20_000 && one == five);
}

#[test]
fn a_box_of_several_windows_equals_brute_force() {
    let (mut tx, _keep) = scratch();
    // Unused vertices first, so that the box lies across the end of a window.
    tx.add_vertices([&vec![0.0; 65_000][..]; 3]).unwrap();
    let hexes = generate::hex_box(&mut tx, [12, 10, 9]).unwrap();
    tx.delete(&Run::of(Vertex, 1..65_000).into()).unwrap();
    tx.delete(&hexes.iter().step_by(7).collect()).unwrap();
    Adjacency::build(&mut tx).unwrap();
    let plain = Plain::read(&tx).unwrap();
    plain.check_skin(&tx, &tx.cells().unwrap()).unwrap();
    plain.check_adjacency(&tx, &Default::default(), |at| at.index() % 5 == 0).unwrap();
}

#[test]
fn an_element_that_repeats_a_vertex_is_adjacent_to_it_once() {
    let (mut tx, _keep) = scratch();
    let hex = generate::hex_box(&mut tx, [1; 3]).unwrap().first();
    let wedge = tx.add_elements(Hex, 8, &[0_u32, 1, 3, 3, 4, 5, 7, 7]).unwrap().first();
    assert_eq!(Adjacency::open(&tx).unwrap().adjacent(Handle::vertex(3), 3).unwrap(), [hex, wedge]);
}

#[test]
fn a_box_of_a_billion_cells_needs_no_index() {
    let (mut tx, _keep) = scratch();
    let grid = generate::structured_box(&mut tx, [1000; 3]).unwrap();
    Adjacency::build(&mut tx).unwrap();
    assert!(Adjacency::stored_bytes(&tx).unwrap().unwrap() < 100);
    let found = Adjacency::open(&tx).unwrap().neighbours(grid.cell([999, 5, 0]).unwrap(), 2);
    let expected = [[999, 4, 0], [998, 5, 0], [999, 6, 0], [999, 5, 1]];
    assert_eq!(found.unwrap(), expected.map(|ijk| grid.cell(ijk).unwrap()));
}

#[test]
fn sides_of_vertices_past_2_to_the_32_keep_their_indices() {
    let (mut tx, _keep) = scratch();
    let grid = generate::structured_box(&mut tx, [2000; 3]).unwrap();
    let cells = [[0; 3], [1999; 3]].map(|ijk| grid.cell(ijk).unwrap());
    let faces = adjacency::create_sides(&mut tx, &cells.into_iter().collect(), 2).unwrap();
    let adjacency = Adjacency::open(&tx).unwrap();
    assert_eq!(adjacency.adjacent_to_any(&cells.into_iter().collect(), 2).unwrap(), faces);
    assert_eq!(adjacency.adjacent(grid.vertex([2000; 3]).unwrap(), 2).unwrap().len(), 3);
}

#[test]
fn many_entities_give_a_union_an_intersection_or_a_list_each() {
    let (mut tx, _keep) = scratch();
    let hexes = generate::hex_box(&mut tx, [2, 1, 1]).unwrap().into();
    let adjacency = Adjacency::open(&tx).unwrap();
    assert_eq!(adjacency.adjacent_to_any(&hexes, 0).unwrap(), tx.entities(Vertex).unwrap());
    let (vertices, mut counts) = ([1, 0, 1].map(Handle::vertex), Vec::new());
    adjacency
        .for_each_adjacent(&vertices, 3, |at, hexes| counts.push((at.index(), hexes.len())))
        .unwrap();
    assert_eq!(counts, [(1, 2), (0, 1), (1, 2)]);
    let shared = Range::from_iter([1, 4, 7, 10].map(Handle::vertex));
    assert_eq!(adjacency.adjacent_to_all(&hexes, 0).unwrap(), shared);
    assert_eq!(adjacency.adjacent_to_all(&shared, 3).unwrap(), hexes);
    assert!(adjacency.adjacent_to_all(&Range::new(), 3).unwrap().is_empty());
}

#[test]
fn a_side_knows_its_number_sense_and_offset() {
    let (mut tx, _keep) = scratch();
    let hex = generate::hex_box(&mut tx, [1; 3]).unwrap().first();
    let nodes = tx.nodes(hex).unwrap();
    let mut side = |shape, places: &[usize]| {
        let made = tx.add_element(shape, &Vec::from_iter(places.iter().map(|&at| nodes[at])));
        let found = adjacency::side_of(&tx, hex, made.unwrap()).unwrap();
        found.map(|side| (side.number, side.sense, side.offset))
    };
    assert_eq!(side(Quad, &[6, 5, 1, 2]), Some((1, Sense::Forward, 2)));
    assert_eq!(side(Polygon, &[5, 4, 7, 6]), Some((5, Sense::Reversed, 1)));
    assert_eq!(side(Edge, &[3, 0]), Some((3, Sense::Forward, 0)));
    assert_eq!(side(Edge, &[6, 2]), Some((6, Sense::Reversed, 1)));
    assert_eq!(side(Quad, &[0, 1, 4, 5]), None);
    assert_eq!(side(Edge, &[0, 2]), None);
    let adjacency = Adjacency::open(&tx).unwrap();
    assert_eq!(adjacency.side(hex, 2, 1).unwrap(), Some(Handle::new(Quad, 0)));
    assert_eq!(adjacency.side(hex, 2, 0).unwrap(), None);
    assert_eq!(adjacency.side(hex, 0, 7).unwrap(), Some(nodes[7]));
}

#[test]
fn bad_queries_are_refused_and_the_transaction_goes_on() {
    let (mut tx, _keep) = scratch();
    let hex = generate::hex_box(&mut tx, [1; 3]).unwrap().first();
    let (set, dead) = (tx.sets_mut().create(SetKind::Unique).unwrap(), Handle::new(Hex, 1));
    let adjacency = Adjacency::open(&tx).unwrap();
    assert_refused(adjacency.adjacent(dead, 0), NotFound, "hex 1");
    assert_refused(adjacency.adjacent(set, 0), InvalidInput, "set 0");
    assert_refused(adjacency.adjacent(hex, 4), InvalidInput, "from 0 to 3");
    assert_refused(adjacency.neighbours(hex, 3), InvalidInput, "its own dimension");
    assert_refused(adjacency.side(hex, 2, 6), InvalidInput, "no side 6");
    assert_refused(adjacency::side_of(&tx, hex, hex), InvalidInput, "no sides of dimension 3");
    assert_refused(adjacency::create_sides(&mut tx, &dead.into(), 2), NotFound, "hex 1");
    assert_refused(adjacency::create_sides(&mut tx, &hex.into(), 3), InvalidInput, "edges (1)");
    assert_refused(adjacency::create_skin(&mut tx, &dead.into()), NotFound, "hex 1");
    assert_refused(adjacency::add_explicit(&mut tx, hex, dead), NotFound, "hex 1");
    assert_refused(adjacency::add_explicit(&mut tx, hex, hex), InvalidInput, "itself");
    assert_eq!(tx.count(Quad), 0);
    tx.commit().unwrap();
}
