//! Skins face outward, and sides have the nodes that lie on them.

use meshstore::EntityType::*;
use meshstore::adjacency::{Sense, create_sides, create_skin, side_of, skin};
use meshstore::{BoxVertices, Handle, Range, generate};

use crate::brute::Plain;
use crate::{add_points, corners, enclosed_volume, scratch};

#[track_caller]
fn assert_near(value: f64, expected: f64) {
    assert!((value - expected).abs() < 1e-12, "{value} is not {expected}");
}

#[test]
fn a_mixed_mesh_with_a_solid_inside_out_gets_a_closed_outward_skin() {
    let (mut tx, _keep) = scratch();
    let hex = generate::hex_box(&mut tx, [1; 3]).unwrap().first();
    let n = tx.nodes(hex).unwrap();
    let more = add_points(&mut tx, &[[0.5, 0.5, 2.], [2., 0., 0.], [2., 1., 0.]]);
    tx.add_element(Pyramid, &[n[7], n[6], n[5], n[4], more[0]]).unwrap();
    tx.add_element(Prism, &[n[1], n[5], more[1], n[2], n[6], more[2]]).unwrap();
    let cells = tx.cells().unwrap();
    let faces = create_skin(&mut tx, &cells).unwrap();
    assert_eq!((faces.of_type(Tri).len(), faces.of_type(Quad).len()), (6, 6));
    assert_near(enclosed_volume(&tx, &faces), 1.0 + 1.0 / 3.0 + 0.5);
    assert_eq!(tx.cells().unwrap(), cells);
    assert_eq!(create_skin(&mut tx, &cells).unwrap(), faces);
}

#[test]
fn a_polyhedron_lends_the_skin_just_its_outward_faces() {
    let (mut tx, _keep) = scratch();
    let outline = [[0., 0.], [2., 0.], [2., 1.], [1., 1.], [1., 2.], [0., 2.]];
    let [low, high] = [1., 2.].map(|z| add_points(&mut tx, &outline.map(|[x, y]| [x, y, z])));
    let mut faces = Vec::from([&low, &high].map(|ring| tx.add_element(Polygon, ring).unwrap()));
    for (at, next) in (0..6).map(|at| (at, (at + 1) % 6)) {
        faces.push(tx.add_element(Quad, &[low[at], low[next], high[next], high[at]]).unwrap());
    }
    let solid = tx.add_element(Polyhedron, &faces).unwrap();
    assert_eq!(side_of(&tx, solid, faces[0]).unwrap().unwrap().sense, Sense::Reversed);
    let skin = create_skin(&mut tx, &solid.into()).unwrap();
    assert_near(enclosed_volume(&tx, &skin), 3.0);
    assert_eq!(&Range::from_iter(faces.clone()) - &skin, faces[0].into());
    assert_eq!(tx.nodes(faces[0]).unwrap(), low);
    assert_eq!(create_sides(&mut tx, &solid.into(), 1).unwrap().len(), 18);
}

#[test]
fn a_box_has_no_skin_across_a_periodic_axis() {
    for (cells, periodic, expected) in [
        (&[6, 7, 5][..], &[][..], 2 * (42 + 35 + 30)),
        (&[6, 7, 5], &[true], 2 * (42 + 30)),
        (&[3, 3, 1], &[true, true], 18),
        (&[3, 3, 3], &[true; 3], 0),
        (&[7, 6], &[false, true], 12),
        (&[9], &[], 2),
        (&[9], &[true], 0),
    ] {
        let (mut tx, _keep) = scratch();
        let vertices = BoxVertices::Uniform { origin: [0.0; 3], spacing: [1.0; 3] };
        let cells = tx.add_box(cells, periodic, vertices).unwrap().cells().into();
        assert_eq!(skin(&tx, &cells).unwrap().len(), expected);
        Plain::read(&tx).unwrap().check_skin(&tx, &cells).unwrap();
        // The cells that close an axis must not turn their faces against those of the others.
        let made = create_skin(&mut tx, &cells).unwrap();
        let mut sides = skin(&tx, &cells).unwrap().into_iter().zip(made.iter());
        let faces_out = |element, side| side_of(&tx, element, side).unwrap().unwrap().sense;
        assert!(sides.all(|(side, made)| faces_out(side.element, made) == Sense::Forward));
    }
}

#[test]
fn a_mirrored_box_gets_an_outward_skin() {
    let (mut tx, _keep) = scratch();
    let vertices = BoxVertices::Uniform { origin: [0.0; 3], spacing: [1.0, -1.0, 0.5] };
    let cells = tx.add_box(&[2, 3, 4], &[], vertices).unwrap().cells().into();
    let faces = create_skin(&mut tx, &cells).unwrap();
    assert_near(enclosed_volume(&tx, &faces), 12.0);
}

#[test]
fn a_collapsed_hex_shares_a_face_with_a_tet() {
    let (mut tx, _keep) = scratch();
    let base = [[0., 0.], [1., 0.], [0., 1.]];
    let [a, b] = [0., 1.].map(|z| add_points(&mut tx, &base.map(|[x, y]| [x, y, z])));
    let apex = tx.add_vertex([0., 0., 2.]).unwrap();
    tx.add_element(Hex, &[a[0], a[1], a[2], a[2], b[0], b[1], b[2], b[2]]).unwrap();
    tx.add_element(Tet, &[b[0], b[1], b[2], apex]).unwrap();
    let cells = tx.cells().unwrap();
    let faces = create_skin(&mut tx, &cells).unwrap();
    assert_eq!((faces.of_type(Tri).len(), faces.of_type(Quad).len()), (4, 3));
    assert_near(enclosed_volume(&tx, &faces), 0.5 + 1.0 / 6.0);
}

#[test]
fn sides_of_a_quadratic_solid_have_their_mid_nodes_in_place() {
    let mean = |points: &[[f64; 3]]| {
        [0, 1, 2].map(|axis| points.iter().map(|at| at[axis]).sum::<f64>() / points.len() as f64)
    };
    let with_mid_nodes = |shape: meshstore::EntityType, corners: &[[f64; 3]]| {
        let amid = |of: &[usize]| mean(&Vec::from_iter(of.iter().map(|&at| corners[at])));
        let edges = shape.edges().iter().map(|edge| amid(edge));
        let faces = shape.faces().iter().map(|face| amid(face));
        let centre = (shape == Hex).then(|| mean(corners));
        Vec::from_iter(corners.iter().copied().chain(edges).chain(faces).chain(centre))
    };
    for height in [1.0, -1.0] {
        let (mut tx, _keep) = scratch();
        let square = [[0., 0.], [1., 0.], [1., 1.], [0., 1.]];
        let cube = [0.0, height].map(|z| square.map(|[x, y]| [x, y, z]));
        let nodes = add_points(&mut tx, &with_mid_nodes(Hex, cube.as_flattened()));
        let hex = tx.add_element(Hex, &nodes).unwrap().into();
        let (faces, edges) = (create_skin(&mut tx, &hex).unwrap(), create_sides(&mut tx, &hex, 1));
        assert_near(enclosed_volume(&tx, &faces), 1.0);
        let sides = &faces | &edges.unwrap();
        assert_eq!(sides.len(), 18);
        for side in sides.iter() {
            let nodes = tx.nodes(side).unwrap().into_iter();
            let found = Vec::from_iter(nodes.map(|node: Handle| tx.position(node).unwrap()));
            assert_eq!(found, with_mid_nodes(side.entity_type(), &corners(&tx, side)));
        }
    }
}
