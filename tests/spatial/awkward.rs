//! Single elements that are twisted, dented, collapsed or of a rare shape.

use fastrand::Rng;
use meshstore::EntityType::{self, *};
use meshstore::spatial::{ElementTree, Location};
use meshstore::{Handle, Mesh, Range, Transaction};

use crate::grids::shape_functions;
use crate::{Point, add_points, distance, scratch};

#[rustfmt::skip]
const CUBE: [Point; 8] = [
    [0., 0., 0.], [1., 0., 0.], [1., 1., 0.], [0., 1., 0.],
    [0., 0., 1.], [1., 0., 1.], [1., 1., 1.], [0., 1., 1.],
];

fn add(tx: &mut Transaction, shape: EntityType, corners: &[Point]) -> Handle {
    let nodes = add_points(tx, corners);
    tx.add_element(shape, &nodes).unwrap()
}

fn blend(terms: impl Iterator<Item = (Point, f64)>) -> Point {
    terms.fold([0.0; 3], |sum, (point, weight)| {
        [0, 1, 2].map(|axis| sum[axis] + weight * point[axis])
    })
}

fn mapped(shape: EntityType, corners: &[Point], at: Point) -> Point {
    blend(corners.iter().copied().zip(shape_functions(shape, at)))
}

/// Whether the tree holds a point, having checked that the weights then lead to it.
fn holds(mesh: &Mesh, tree: &ElementTree<'_>, point: Point) -> bool {
    let check = |found: Location| {
        let terms = found
            .weights()
            .iter()
            .map(|&(vertex, weight)| (mesh.position(vertex).unwrap(), weight));
        assert!(distance(blend(terms), point) < 1e-11, "{found:?}");
    };
    tree.locate(point).unwrap().map(check).is_some()
}

#[test]
fn twisted_and_collapsed_solids_hold_all_that_their_maps_reach() {
    let ((mut tx, _store, _folder), mut rng) = (scratch(), Rng::with_seed(1));
    for round in 0..60 {
        let (sin, cos) = (1.4 * rng.f64()).sin_cos();
        let twist = |[x, y, z]: Point| match z {
            0.0 => [x - 0.5, y - 0.5, z],
            _ => [cos * (x - 0.5) - sin * (y - 0.5), sin * (x - 0.5) + cos * (y - 0.5), z],
        };
        let own = CUBE.map(|corner| twist(corner).map(|part| part + 0.3 * rng.f64()));
        // The shape, its corners, and the corners of the hex that has the same map.
        let (shape, corners, as_hex): (_, &[usize], _) = match round % 6 {
            0 => (Hex, &[0, 1, 2, 3, 4, 5, 6, 7], [0, 1, 2, 3, 4, 5, 6, 7]),
            1 => (Hex, &[0, 1, 2, 2, 4, 5, 6, 6], [0, 1, 2, 2, 4, 5, 6, 6]),
            2 => (Hex, &[0, 1, 2, 2, 4, 4, 4, 4], [0, 1, 2, 2, 4, 4, 4, 4]),
            3 => (Prism, &[0, 1, 2, 4, 5, 6], [0, 1, 2, 2, 4, 5, 6, 6]),
            4 => (Pyramid, &[0, 1, 2, 3, 4], [0, 1, 2, 3, 4, 4, 4, 4]),
            _ => (Knife, &[0, 1, 2, 3, 4, 5, 6], [0, 1, 2, 3, 4, 5, 6, 5]),
        };
        let element = add(&mut tx, shape, &Vec::from_iter(corners.iter().map(|&at| own[at])));
        let tree = ElementTree::new(&tx, &element.into()).unwrap();
        for _ in 0..40 {
            let at = [(); 3]
                .map(|()| [0.0, 1e-9, rng.f64(), rng.f64(), 1.0 - 1e-6, 1.0][rng.usize(..6)]);
            // Towards its top, the map leaves a knife through the faces that meet there.
            let at = if shape == Knife && at[1] != 0.0 { [at[0], at[1], at[2] / 4.0] } else { at };
            let point = mapped(Hex, &as_hex.map(|at| own[at]), at);
            assert!(holds(&tx, &tree, point), "round {round}: {shape} at {at:?}");
        }
    }
}

#[test]
fn a_saddle_has_its_true_closest_point_and_its_first_crossing() {
    let ((mut tx, _store, _folder), mut rng) = (scratch(), Rng::with_seed(2));
    let corners = [[-1., -1., 1.], [1., -1., -1.], [1., 1., 1.], [-1., 1., -1.]];
    let saddle = add(&mut tx, Quad, &corners);
    let tree = ElementTree::new(&tx, &saddle.into()).unwrap();
    for _ in 0..30 {
        let point = [(); 3].map(|()| 3.0 * rng.f64() - 1.5);
        let found = tree.closest_point(point).unwrap().unwrap();
        let [x, y, z] = found.point();
        assert!((z - x * y).abs() < 1e-14);
        let samples =
            (0..1681).map(|at| [at % 41, at / 41].map(|part| f64::from(part) / 20.0 - 1.0));
        assert!(
            samples
                .into_iter()
                .all(|[x, y]| found.distance() <= distance([x, y, x * y], point) + 1e-14)
        );
    }
    // Along the diagonal the height is x², which is a quarter at -½ and at ½.
    for (start, crossing) in [(-2.0, -0.5), (0.0, 0.5)] {
        let hit = tree.cast_ray([start, start, 0.25], [1., 1., 0.]).unwrap().unwrap();
        assert!(distance(hit.point(), [crossing, crossing, 0.25]) < 1e-14);
    }
    assert_eq!(tree.cast_ray([-2., -2., -0.25], [1., 1., 0.]).unwrap(), None);
}

#[test]
fn the_notch_of_a_dented_polygon_or_polyhedron_is_outside_it() {
    let (mut tx, _store, _folder) = scratch();
    let letter_u = [[0, 0], [2, 0], [3, 0], [3, 3], [2, 3], [2, 1], [1, 1], [1, 3], [0, 3]];
    let ring = |z: f64| letter_u.map(|[x, y]| [f64::from(x), f64::from(y), z]);
    let (below, above) = (add_points(&mut tx, &ring(0.0)), add_points(&mut tx, &ring(1.0)));
    let mut faces =
        vec![tx.add_element(Polygon, &below).unwrap(), tx.add_element(Polygon, &above).unwrap()];
    for (from, to) in (0..9).map(|at| (at, (at + 1) % 9)) {
        faces
            .push(tx.add_element(Quad, &[below[from], below[to], above[to], above[from]]).unwrap());
    }
    let solid = tx.add_element(Polyhedron, &faces).unwrap();
    for (element, z) in [(faces[0], 0.0), (solid, 0.5), (solid, 1.0)] {
        let tree = ElementTree::new(&tx, &element.into()).unwrap();
        for [x, y] in (0..169).map(|at| [at % 13, at / 13].map(|part| f64::from(part) / 4.0)) {
            assert_eq!(
                holds(&tx, &tree, [x, y, z]),
                x <= 1.0 || x >= 2.0 || y <= 1.0,
                "{x} {y} {z}"
            );
        }
        assert_eq!(tree.closest_point([1.25, 2.5, z]).unwrap().unwrap().distance(), 0.25);
        assert_eq!(tree.cast_ray([1.5, 5.0, z], [0., -2., 0.]).unwrap().unwrap().distance(), 4.0);
    }
    let dart = add(&mut tx, Quad, &[[0., 0., 0.], [4., 0., 0.], [1., 1., 0.], [0., 4., 0.]]);
    let tree = ElementTree::new(&tx, &dart.into()).unwrap();
    assert!(holds(&tx, &tree, [0.9, 0.9, 0.0]) && !holds(&tx, &tree, [1.1, 1.1, 0.0]));
}

#[test]
fn an_element_without_volume_holds_just_the_points_on_it() {
    let (mut tx, _store, _folder) = scratch();
    for shape in [Edge, Tri, Quad, Tet, Pyramid, Prism, Knife, Hex] {
        let corners = &CUBE[..shape.corner_count().unwrap()];
        let flat = Vec::from_iter(corners.iter().map(|&[x, y, _]| [x, y, y]));
        let line = Vec::from_iter(corners.iter().map(|&[x, ..]| [x, 0.0, 0.0]));
        for squashed in [flat, line, vec![[0.25, 0.0, 0.0]; corners.len()]] {
            let element = add(&mut tx, shape, &squashed);
            let tree = ElementTree::new(&tx, &element.into()).unwrap();
            assert!(holds(&tx, &tree, [0.25, 0.0, 0.0]), "{shape} {squashed:?}");
            assert!(!holds(&tx, &tree, [0.5, 0.25, 0.25 + 1e-9]), "{shape} {squashed:?}");
            let closest = tree.closest_point([0.25, -2.0, 0.0]).unwrap().unwrap();
            let hit = tree.cast_ray([0.25, -2.0, 0.0], [0., 1., 0.]).unwrap().unwrap();
            assert_eq!([closest.distance(), hit.distance()], [2.0; 2]);
        }
    }
}

#[test]
fn an_incomplete_cubic_element_counts_by_its_corners_and_a_solid_comes_before_its_face() {
    let (mut tx, _store, _folder) = scratch();
    let corners = [0, 1, 3, 4].map(|at| CUBE[at]);
    let tet = add(&mut tx, Tet, &[&corners[..], &[[9.0; 3]; 12]].concat());
    let face = add(&mut tx, Tri, &corners[..3]);
    let tree = ElementTree::new(&tx, &[tet, face].into_iter().collect()).unwrap();
    let found = tree.locate([0.25, 0.5, 0.0]).unwrap().unwrap();
    assert_eq!(
        (found.element(), found.local(), found.weights().len()),
        (tet, Some([0.25, 0.5, 0.0]), 4)
    );
    assert_eq!(tree.locate([1.0; 3]).unwrap(), None);
}

#[test]
fn an_empty_tree_finds_nothing_and_bad_input_is_refused() {
    let (mut tx, _store, _folder) = scratch();
    let edge = add(&mut tx, Edge, &[[0.0; 3], [f64::INFINITY; 3]]);
    for (selection, culprit) in [(edge, Handle::vertex(1)), (Handle::vertex(0), Handle::vertex(0))]
    {
        assert_eq!(ElementTree::new(&tx, &selection.into()).unwrap_err().handle(), Some(culprit));
    }
    let (tree, nan) = (ElementTree::new(&tx, &Range::new()).unwrap(), [0.0, f64::NAN, 1.0]);
    let answers =
        [tree.locate([0.0; 3]), tree.closest_point([0.0; 3]), tree.cast_ray([0.0; 3], [1.0; 3])];
    assert_eq!(answers.map(Result::unwrap), [None, None, None]);
    assert!(
        tree.locate(nan).is_err()
            && tree.closest_point(nan).is_err()
            && tree.meeting_box(nan, nan).is_err()
    );
    for (origin, direction) in [(nan, [1.0; 3]), ([0.0; 3], nan), ([0.0; 3], [0.0; 3])] {
        assert!(tree.cast_ray(origin, direction).is_err());
    }
}
