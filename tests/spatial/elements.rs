//! The element tree on crooked grids of every shape, thin ones too.
//!
//! Points are made from known reference coordinates, and the grids fill a box whose distances are
//! known. The tree as a whole is also held against asking each element alone.

use fastrand::Rng;
use meshstore::EntityType::Vertex;
use meshstore::spatial::{DEFAULT, ElementTree, Location, Probe};
use meshstore::{Handle, Mesh, TagSpec};

use crate::grids::{Grid, PLACEMENTS, Placement, SHAPES, reference};
use crate::{Point, distance, scratch};

/// Runs a check on each grid, whose field "position" is the position of each vertex.
fn on_every_grid(check: impl Fn(&Mesh, &ElementTree<'_>, &Grid, Placement, &mut Rng)) {
    let (tx, store, _folder) = scratch();
    drop(tx);
    for (seed, shape) in (0..).zip(SHAPES) {
        for placement in PLACEMENTS {
            println!("{shape} {placement:?}");
            let (mut tx, mut rng) = (store.transaction().unwrap(), Rng::with_seed(seed));
            let grid = Grid::new(&mut tx, shape, placement, &mut rng);
            let tag = tx.tags_mut().create("position", TagSpec::dense(3)).unwrap();
            tx.tags_mut().write(tag, Vertex, grid.points.as_flattened()).unwrap();
            ElementTree::build(&mut tx, "cells", None).unwrap();
            check(&tx, &ElementTree::open(&tx, "cells").unwrap(), &grid, placement, &mut rng);
        }
    }
}

fn each_alone<'a>(mesh: &'a Mesh, grid: &Grid) -> Vec<ElementTree<'a>> {
    grid.elements
        .iter()
        .map(|(element, _)| ElementTree::new(mesh, &(*element).into()).unwrap())
        .collect()
}

fn inner(rng: &mut Rng) -> Point {
    [(); 3].map(|()| 0.05 + 0.9 * rng.f64())
}

/// The weights are a proper blend, and the linear field "position" comes out as the point.
fn assert_interpolates(mesh: &Mesh, found: &Location, point: Point, placement: Placement) {
    let weights = found.weights().iter().map(|corner| corner.1);
    assert!(
        weights.clone().all(|weight| weight >= 0.0) && (weights.sum::<f64>() - 1.0).abs() < 1e-14
    );
    let value = found.interpolate(mesh, "position").unwrap().try_into().unwrap();
    assert!(distance(value, point) <= placement.error(), "{found:?} gives {value:?} for {point:?}");
}

#[test]
fn a_point_inside_an_element_is_found_there_with_its_local_coordinates() {
    on_every_grid(|mesh, tree, grid, placement, rng| {
        for (element, corners) in grid.elements.iter().cycle().take(60) {
            let at = inner(rng);
            let point = grid.point_in(corners, at);
            let found = tree.locate(point).unwrap().unwrap();
            assert_eq!((found.element(), found.point(), found.distance()), (*element, point, 0.0));
            assert_interpolates(mesh, &found, point, placement);
            match (found.local(), reference(grid.shape, at)) {
                (Some(local), Some(expected)) => {
                    assert!(distance(local, expected) < 1e-6, "{local:?}")
                }
                (local, expected) => assert_eq!(local, expected),
            }
        }
    });
}

#[test]
fn many_points_in_one_call_are_located_as_each_is_alone() {
    on_every_grid(|_, tree, grid, _, rng| {
        let inside = grid.elements.iter().cycle().take(150);
        let mut points =
            Vec::from_iter(inside.map(|(_, corners)| grid.point_in(corners, inner(rng))));
        points.extend(grid.points.iter().take(20).flat_map(|&at| [at, at.map(|x| 3.0 * x + 1e4)]));
        rng.shuffle(&mut points);
        let alone = Vec::from_iter(points.iter().map(|&point| tree.locate(point).unwrap()));
        assert!(alone.contains(&None));
        assert_eq!(tree.locate_each(&points, Ok).unwrap(), alone);
        assert_eq!(
            tree.locate_each(&[points[0]; 3], Ok).unwrap(),
            [(); 3].map(|()| alone[0].clone())
        );
        assert_eq!(tree.locate_each(&[], Ok).unwrap(), []);
        assert!(tree.locate_each(&[points[0], [f64::NAN; 3]], Ok).is_err());
    });
}

#[test]
fn a_point_on_a_face_edge_or_corner_is_found_in_the_first_element_that_holds_it() {
    on_every_grid(|mesh, tree, grid, placement, rng| {
        let alone = each_alone(mesh, grid);
        assert!(ElementTree::open(mesh, DEFAULT).is_err());
        for (round, (own, (_, corners))) in
            alone.iter().zip(&grid.elements).cycle().take(30).enumerate()
        {
            let mut at = inner(rng);
            (0..=round % 3).for_each(|_| at[rng.usize(..3)] = f64::from(rng.u8(..2)));
            let point = grid.point_in(corners, at);
            assert_interpolates(mesh, &own.locate(point).unwrap().unwrap(), point, placement);
            let first = alone.iter().find_map(|one| one.locate(point).unwrap());
            assert_eq!(tree.locate(point).unwrap(), first);
            if round % 10 == 0 {
                assert_eq!(Probe::new(point).unwrap().locate(mesh).unwrap(), first);
            }
        }
    });
}

#[test]
fn the_closest_point_is_that_of_the_box_which_the_grid_fills() {
    on_every_grid(|mesh, tree, grid, placement, rng| {
        let top = [1.0, 1.0, if grid.shape.dimension() == Some(3) { 1.0 } else { 0.0 }];
        for _ in 0..16 {
            let at = [(); 3].map(|()| 2.0 * rng.f64() - 0.5);
            let nearest = [0, 1, 2].map(|axis| at[axis].clamp(0.0, top[axis]));
            let (point, expected) =
                (placement.place(at), distance(placement.place(at), placement.place(nearest)));
            let found = tree.closest_point(point).unwrap().unwrap();
            assert!(
                (found.distance() - expected).abs() <= placement.error(),
                "{found:?} {expected}"
            );
            assert!((distance(found.point(), point) - expected).abs() <= placement.error());
            assert_interpolates(mesh, &found, found.point(), placement);
            assert_eq!(tree.locate(point).unwrap().is_some(), at == nearest);
        }
    });
}

#[test]
fn no_point_of_a_warped_element_is_closer_than_its_closest_point() {
    on_every_grid(|mesh, _, grid, placement, rng| {
        for (element, corners) in &grid.elements[..3] {
            let (point, tree) =
                (placement.place(inner(rng)), ElementTree::new(mesh, &(*element).into()));
            let found = tree.unwrap().closest_point(point).unwrap().unwrap();
            assert_interpolates(mesh, &found, found.point(), placement);
            for sample in 0..216 {
                let at = [1, 6, 36].map(|stride| f64::from(sample / stride % 6) / 5.0);
                assert!(
                    found.distance()
                        <= distance(grid.point_in(corners, at), point) + placement.error()
                );
            }
        }
    });
}

#[test]
fn a_ray_enters_where_it_enters_the_box_even_through_edges_and_corners() {
    on_every_grid(|mesh, tree, grid, placement, rng| {
        let is_solid = grid.shape.dimension() == Some(3);
        let thinnest = placement.0.into_iter().map(f64::abs).fold(f64::MAX, f64::min);
        let (alone, slack) =
            (each_alone(mesh, grid), 20.0 * placement.error() * placement.size() / thinnest);
        for round in 0..12 {
            // Flat grids are hit from above, and along their own plane.
            let (mut entry, side) =
                (inner(rng), if is_solid { round % 3 } else { 2 * (round % 2) });
            (entry[side], entry[2]) = (0.0, if is_solid && side != 2 { entry[2] } else { 0.0 });
            let mut from =
                entry.map(|part| part + if is_solid || side == 2 { rng.f64() - 0.5 } else { 0.0 });
            from[side] = -1.0;
            let (origin, mut target) = (placement.place(from), placement.place(entry));
            if side == 2 && round >= 6 {
                target = grid.points[[5, 6, 9, 10][round % 4]];
            }
            let direction = [0, 1, 2].map(|axis| target[axis] - origin[axis]);
            let found = tree.cast_ray(origin, direction).unwrap().unwrap();
            assert!(distance(found.point(), target) <= slack, "{found:?} {target:?}");
            assert!((found.distance() - distance(origin, target)).abs() <= slack);
            let hits = alone.iter().filter_map(|one| one.cast_ray(origin, direction).unwrap());
            assert_eq!(hits.min_by(|a, b| a.distance().total_cmp(&b.distance())), Some(found));
            assert_eq!(tree.cast_ray(origin, direction.map(|part| -part)).unwrap(), None);
        }
        let (element, corners) = &grid.elements[0];
        let inside = tree.cast_ray(grid.point_in(corners, inner(rng)), [1.0; 3]).unwrap().unwrap();
        assert_eq!((inside.element(), inside.distance()), (*element, 0.0));
    });
}

#[test]
fn a_box_finds_the_elements_whose_own_boxes_touch_it() {
    on_every_grid(|_, tree, grid, placement, rng| {
        for _ in 0..10 {
            let (a, b) = (*rng.choice(&grid.points).unwrap(), placement.place(inner(rng)));
            let [low, high] =
                [f64::min, f64::max].map(|pick| [0, 1, 2].map(|axis| pick(a[axis], b[axis])));
            let touches = |(element, corners): &(Handle, Vec<usize>)| {
                let along =
                    |axis: usize| corners.iter().map(move |&corner| grid.points[corner][axis]);
                let meets = |axis| {
                    along(axis).any(|x| x >= low[axis]) && along(axis).any(|x| x <= high[axis])
                };
                (0..3).all(meets).then_some(*element)
            };
            assert_eq!(
                tree.meeting_box(low, high).unwrap(),
                grid.elements.iter().filter_map(touches).collect()
            );
        }
        let everywhere = tree.meeting_box([f64::NEG_INFINITY; 3], [f64::INFINITY; 3]).unwrap();
        assert_eq!(everywhere.len(), grid.elements.len() as u64);
    });
}
