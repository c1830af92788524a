//! Higher-order elements, as images of their reference elements under a known quadratic map.

use meshstore::EntityType::{self, *};
use meshstore::spatial::{Bins, ElementTree, Probe};
use meshstore::{Handle, Range, TagSpec, Transaction};

use super::{Point, add_points, distance, scratch};

const SHAPES: [(EntityType, &[usize]); 7] = [
    (Edge, &[3]),
    (Tri, &[6, 7]),
    (Quad, &[8, 9]),
    (Tet, &[10, 14, 15]),
    (Pyramid, &[13, 14]),
    (Prism, &[15, 18]),
    (Hex, &[20, 26, 27]),
];

fn corners(shape: EntityType) -> Vec<Point> {
    let bits: &[u8] = match shape {
        Edge | Tri | Tet => &[0, 1, 2, 4],
        Prism => &[0, 1, 2, 4, 5, 6],
        _ => &[0, 1, 3, 2, 4, 5, 7, 6],
    };
    let place = |bits: &u8| [0, 1, 2].map(|axis| f64::from(bits >> axis & 1));
    bits[..shape.corner_count().unwrap()].iter().map(place).collect()
}

fn blend(points: &[Point], weights: &[f64]) -> Point {
    let terms = |axis: usize| points.iter().zip(weights).map(move |(it, weight)| it[axis] * weight);
    [0, 1, 2].map(|axis| terms(axis).sum::<f64>() / weights.iter().sum::<f64>())
}

/// The corners, then the middles of the edges, of the faces and of the solid.
fn reference_nodes(shape: EntityType, width: usize) -> Vec<Point> {
    let corners = corners(shape);
    let middle = |of: &[usize]| {
        blend(&Vec::from_iter(of.iter().map(|&at| corners[at])), &vec![1.0; of.len()])
    };
    let mut faces = shape.faces().to_vec();
    faces.retain(|face| face.len() == 4 || !matches!(shape, Pyramid | Prism));
    let mut nodes = corners.clone();
    nodes.extend(shape.edges().iter().map(|edge| middle(edge)));
    nodes.extend(faces.into_iter().map(middle));
    nodes.push(middle(&Vec::from_iter(0..corners.len())));
    nodes[..width].to_vec()
}

/// Bulges past the box of any element's corners, below the plane z = 0.
fn bent([u, v, w]: Point) -> Point {
    [u + 0.3 * v * v, v + 0.25 * u * w, w - 0.8 * u * (1.0 - u) + 0.2 * v * w]
}

fn field([u, v, w]: Point) -> f64 {
    1.0 + 3.0 * u * u - 2.0 * u * v + v * v + 5.0 * v * w - 4.0 * w * w + u * w
}

/// An element, with `field` on all its nodes as "f" and the first coordinate on its corners as "p".
fn add(tx: &mut Transaction, shape: EntityType, nodes: &[Point], map: fn(Point) -> Point) -> Range {
    let vertices = add_points(tx, &Vec::from_iter(nodes.iter().copied().map(map)));
    let [f, p] = ["f", "p"].map(|it| tx.tags_mut().open_or_create(it, TagSpec::dense(1)).unwrap());
    for (at, (&vertex, &node)) in vertices.iter().zip(nodes).enumerate() {
        tx.tags_mut().set(f, vertex, &[field(node)]).unwrap();
        if Some(at) < shape.corner_count() {
            tx.tags_mut().set(p, vertex, &[node[0]]).unwrap();
        }
    }
    let indices = Vec::from_iter(vertices.iter().map(|vertex| vertex.index()));
    tx.add_elements(shape, nodes.len(), &indices).unwrap().into()
}

#[test]
fn quadratic_elements_interpolate_a_quadratic_exactly_whether_straight_or_curved() {
    let (mut tx, _store, _folder) = scratch();
    let mut random = fastrand::Rng::with_seed(7);
    let maps: [fn(Point) -> Point; 2] = [|[u, v, w]| [2.0 * u + v, v - w, w + 5.0], bent];
    for (shape, widths) in SHAPES {
        for (&width, map) in widths.iter().flat_map(|width| maps.map(|map| (width, map))) {
            let (corners, nodes) = (corners(shape), reference_nodes(shape, width));
            let element = add(&mut tx, shape, &nodes, map);
            let tree = ElementTree::new(&tx, &element).unwrap();
            let inner =
                |_| blend(&corners, &[(); 8].map(|()| random.f64().powi(4))[..corners.len()]);
            for at in (0..40).map(inner).chain(nodes) {
                let found = tree.locate(map(at)).unwrap();
                let found = found.unwrap_or_else(|| panic!("{shape} {width} lacks {at:?}"));
                let [f, p] = ["f", "p"].map(|name| found.interpolate(&tx, name).unwrap()[0]);
                let misses = [distance(found.local().unwrap(), at), f - field(at), p - at[0]];
                assert!(
                    misses.iter().all(|it| it.abs() < 1e-9),
                    "{shape} {width} {at:?}: {misses:?}"
                );
                assert_eq!(found.node_weights(&tx).unwrap().len(), width);
            }
            for outside in [[-1e-6, 0.2, 0.2], [0.2, 0.2, -1e-6], [0.3, -0.1, 0.1]] {
                assert_eq!(tree.locate(map(outside)).unwrap(), None, "{shape} {width}");
            }
        }
    }
}

#[test]
fn closest_points_and_rays_follow_the_curve() {
    let (mut tx, _store, _folder) = scratch();
    for (shape, widths) in SHAPES {
        let element = add(&mut tx, shape, &reference_nodes(shape, widths[0]), bent);
        let tree = ElementTree::new(&tx, &element).unwrap();
        // The lowest point of the parabola over the first edge.
        let lowest = tree.closest_point([0.5, -1.0, -3.0]).unwrap().unwrap();
        assert!(distance(lowest.point(), [0.5, 0.0, -0.2]) < 1e-6, "{shape}: {lowest:?}");
        assert!((lowest.distance() - 1.0_f64.hypot(2.8)).abs() < 1e-10, "{shape}");

        let at = [0.4, if shape == Edge { 0.0 } else { 0.3 }, 0.0];
        let [x, y, z] = bent(at);
        let hit = tree.cast_ray([x, y, -2.0], [0.0, 0.0, 1.0]).unwrap().unwrap();
        assert!((hit.distance() - (z + 2.0)).abs() < 1e-10, "{shape}: {hit:?}");
        assert!((hit.interpolate(&tx, "f").unwrap()[0] - field(at)).abs() < 1e-9, "{shape}");
        assert_eq!(tree.cast_ray([x, y, -2.0], [0.0, 0.0, -1.0]).unwrap(), None);
    }
}

#[test]
fn a_probe_that_remembers_its_cell_notices_a_moved_mid_node() {
    let (mut tx, store, _folder) = scratch();
    add(&mut tx, Tri, &reference_nodes(Tri, 6), |at| at);
    for (name, y) in [("a", 0.0), ("b", 0.0), ("bulging", -0.2), ("back", 0.0)] {
        tx.set_position(Handle::vertex(3), [0.5, y, 0.0]).unwrap();
        tx.checkpoints_mut().create(name).unwrap();
        tx.commit().unwrap();
        tx = store.transaction().unwrap();
    }
    let mut probe = Probe::new([0.5, -0.1, 0.0]).unwrap();
    let held = tx.checkpoints().history(|mesh| Ok(probe.locate(mesh)?.is_some())).unwrap();
    assert_eq!(Vec::from_iter(held.iter().filter_map(|it| it.1)), [false, false, true, false]);
}

#[test]
fn far_vertices_change_no_pair() {
    let (mut tx, _store, _folder) = scratch();
    let mut random = fastrand::Rng::with_seed(3);
    let mut points = Vec::from_iter((0..400).map(|_| [(); 3].map(|()| random.f64())));
    points.extend([[1e12; 3], [1e12 + 0.1, 1e12, 1e12], [0.5, -1e30, 0.5]]);
    let vertices = add_points(&mut tx, &points);
    let all = (0..points.len()).flat_map(|a| (a + 1..points.len()).map(move |b| [a, b]));
    let near = all.filter(|&[a, b]| distance(points[a], points[b]) <= 0.15);
    let bins = Bins::new(&tx, &vertices.iter().copied().collect(), 0.15).unwrap();
    assert_eq!(bins.pairs().unwrap(), Vec::from_iter(near.map(|pair| pair.map(|at| vertices[at]))));
}
