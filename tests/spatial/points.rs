//! The point tree and the bins, against a look at every vertex.

use fastrand::Rng;
use meshstore::spatial::{Bins, Neighbour, PointTree};
use meshstore::{EntityType, ErrorKind, Handle, Range};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{Point, add_points, distance, scratch};

/// A point of a cloud that is solid, flat, on a line, full of ties, one spot, or two far clumps.
fn point_of(cloud: u8, rng: &mut Rng) -> Point {
    let [x, y, z] = [(); 3].map(|()| rng.f64());
    match cloud {
        0 => [x, y, z],
        1 => [x, y, 0.0],
        2 => [-0.0, y, 1.0],
        3 => [x, y, z].map(|part| (part * 5.0).floor() / 4.0),
        4 => [0.5; 3],
        _ => [x + f64::from(rng.u8(..2)) * 1e9, y, z],
    }
}

fn plain(found: impl IntoIterator<Item = Neighbour>) -> Vec<(f64, Handle)> {
    found.into_iter().map(|one| (one.distance, one.vertex)).collect()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 60,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn point_queries_equal_brute_force(cloud in 0..6_u8, count in 0..700_usize, seed: u64) {
        let ((mut tx, _store, _folder), mut rng) = (scratch(), Rng::with_seed(seed));
        let points = Vec::from_iter((0..count).map(|_| point_of(cloud, &mut rng)));
        let chosen: Range = add_points(&mut tx, &points).into_iter().filter(|_| rng.u8(..5) > 0).collect();
        let at = |vertex: Handle| points[vertex.index() as usize];
        PointTree::build(&mut tx, "some", Some(&chosen))?;
        for tree in [PointTree::open(&tx, "some")?, PointTree::new(&tx, &chosen)?] {
            for round in 0..10 {
                let point = point_of(if round % 2 == 0 { cloud } else { 0 }, &mut rng);
                let squared = |vertex| (0..3).map(|axis| (at(vertex)[axis] - point[axis]).powi(2)).sum::<f64>();
                let mut all = Vec::from_iter(chosen.iter());
                all.sort_by(|&a, &b| squared(a).total_cmp(&squared(b)));
                let all = Vec::from_iter(all.into_iter().map(|one| (distance(at(one), point), one)));

                let k = [0, 1, 7, 40, usize::MAX][round % 5];
                prop_assert_eq!(plain(tree.nearest(point)?), &all[..all.len().min(1)]);
                prop_assert_eq!(plain(tree.k_nearest(point, k)?), &all[..all.len().min(k)]);
                let radius = all.get(k).map_or(f64::INFINITY, |on_the_rim| on_the_rim.0);
                let within = all.partition_point(|one| one.0 <= radius);
                prop_assert_eq!(plain(tree.within_radius(point, radius)?), &all[..within]);

                let (low, high) = (point.map(|x| x - 0.25), [point[0], f64::INFINITY, point[2] + 0.5]);
                let inside = |&one: &Handle| (0..3).all(|axis| (low[axis]..=high[axis]).contains(&at(one)[axis]));
                prop_assert_eq!(tree.within_box(low, high)?, chosen.iter().filter(inside).collect());
            }
        }
    }

    #[test]
    fn pairs_equal_brute_force(cloud in 0..6_u8, count in 0..200_usize, seed: u64) {
        check_pairs(cloud, count, [1e-12, 0.05, 0.25, 3.0][seed as usize % 4], seed);
    }
}

fn check_pairs(cloud: u8, count: usize, cutoff: f64, seed: u64) {
    let ((mut tx, _store, _folder), mut rng) = (scratch(), Rng::with_seed(seed));
    let points = Vec::from_iter((0..count).map(|_| point_of(cloud, &mut rng)));
    let vertices = add_points(&mut tx, &points);
    let mut expected = Vec::new();
    for first in 0..count {
        let close =
            (first + 1..count).filter(|&second| distance(points[first], points[second]) <= cutoff);
        expected.extend(close.map(|second| [vertices[first], vertices[second]]));
    }
    Bins::build(&mut tx, "all", None, cutoff).unwrap();
    assert_eq!(Bins::open(&tx, "all").unwrap().pairs().unwrap(), expected);

    let (bins, visited) =
        (Bins::new(&tx, &vertices.into_iter().collect(), cutoff), std::sync::Mutex::new(0));
    let check = |pair: [Handle; 2], apart: f64| {
        let [first, second] = pair.map(|vertex| points[vertex.index() as usize]);
        assert_eq!(apart, distance(first, second));
        *visited.lock().unwrap() += 1;
    };
    bins.unwrap().for_each_pair(check).unwrap();
    assert_eq!(visited.into_inner().unwrap(), expected.len());
}

#[test]
fn pairs_are_found_across_the_shares_of_threads() {
    check_pairs(0, 2200, 0.09, 1);
}

#[test]
fn what_is_not_a_number_or_not_a_vertex_is_refused() {
    let (mut tx, _store, _folder) = scratch();
    let vertices = add_points(&mut tx, &[[0.0; 3], [1.0, f64::NAN, 0.0], [1.0; 3]]);
    let edge = tx.add_element(EntityType::Edge, &[vertices[0], vertices[2]]).unwrap();
    for error in [PointTree::build(&mut tx, "a", None), Bins::build(&mut tx, "a", None, 1.0)] {
        assert_eq!(error.unwrap_err().handle(), Some(vertices[1]));
    }
    assert_eq!(PointTree::new(&tx, &edge.into()).unwrap_err().handle(), Some(edge));
    assert_eq!(
        PointTree::new(&tx, &Handle::vertex(9).into()).unwrap_err().kind(),
        ErrorKind::NotFound
    );

    let tree = PointTree::new(&tx, &vertices[0].into()).unwrap();
    for bad in [f64::NAN, f64::NEG_INFINITY, -1e300] {
        assert!(
            tree.nearest([0.0, 0.0, bad]).is_err() && tree.within_radius([0.0; 3], bad).is_err()
        );
        assert!(tree.within_box([0.0; 3], [bad; 3]).is_err());
        assert!(Bins::new(&tx, &vertices[0].into(), bad).is_err());
    }
    assert!(Bins::new(&tx, &vertices[0].into(), 0.0).is_err());
    tx.commit().unwrap();
}
