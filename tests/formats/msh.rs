//! Gmsh files.

use std::fmt::Write;

use meshstore::EntityType::{Edge, Quad, Set, Tet, Tri, Vertex};
use meshstore::formats::ExportOptions;
use meshstore::{ErrorKind, Handle, Mesh, Range};

use crate::support::{import_path, imported, reals, refused, try_import};

/// A square of two triangles with sparse ids. Its bottom edge is in two groups.
pub const SQUARE: &str = r#"$MeshFormat
4.1 0 8
$EndMeshFormat
$PhysicalNames
3
1 5 "floor"
1 6 "Wände"
2 5 "plate"
$EndPhysicalNames
$Entities
0 1 1 0
3 0 0 0 1 0 0 2 5 6 0
8 0 0 0 1 1 0 1 5 1 -3
$EndEntities
$Nodes
2 4 10 40
1 3 0 2
40
10
0.0e+00 0 0
1.5e+00 0 0
2 8 0 2
30
20
1.5 1 0
0 1 0
$EndNodes
$Elements
2 3 7 101
1 3 1 1
7 40 10
2 8 2 2
100 40 10 30
101 40 30 20
$EndElements
$ElementData
1
"heat"
1
0
3
0
1
2
101 2.5
100 0.5
$EndElementData
"#;

fn ids(mesh: &Mesh, entities: impl IntoIterator<Item = Handle>) -> Vec<i64> {
    entities.into_iter().map(|entity| mesh.ids().get(entity).unwrap().unwrap()).collect()
}

fn member_ids(mesh: &Mesh, group: &str) -> Vec<i64> {
    ids(mesh, mesh.sets().members(mesh.sets().group(group).unwrap()).unwrap().iter())
}

fn version_2(elements: &[&str], rest: &str) -> String {
    let nodes = "$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n$EndNodes";
    let elements = format!("$Elements\n{}\n{}\n$EndElements", elements.len(), elements.join("\n"));
    format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{nodes}\n{elements}\n{rest}")
}

fn node_data(name: &str, time: f64, step: u32, value: f64) -> String {
    format!("$NodeData\n1\n\"{name}\"\n1\n{time}\n3\n{step}\n1\n1\n2 {value}\n$EndNodeData\n")
}

fn assert_is_square(mesh: &Mesh) {
    assert_eq!(mesh.coordinates().unwrap()[0], [0.0, 1.5, 1.5, 0.0]);
    assert_eq!(ids(mesh, mesh.nodes(Handle::new(Tri, 1)).unwrap()), [40, 30, 20]);
    assert_eq!(member_ids(mesh, "floor"), [7]);
    assert_eq!(member_ids(mesh, "Wände"), [7]);
    assert_eq!(member_ids(mesh, "plate"), [100, 101]);
    assert_eq!(reals(mesh, "heat"), (mesh.entities(Tri).unwrap(), vec![0.5, 2.5]));
}

#[test]
fn ids_overlapping_groups_and_data_are_kept() {
    let square = imported("square.msh", SQUARE);
    assert_is_square(&square.mesh);
    assert_eq!(square.warnings, [""; 0]);
    assert_eq!(square.mesh.checkpoints().list().unwrap(), []);
}

#[test]
fn a_mesh_that_is_repeated_for_each_view_is_read_once() {
    let twice = imported("square.msh", SQUARE.replace("heat", "cold") + SQUARE);
    assert_is_square(&twice.mesh);
    assert_eq!(twice.summary().fields.len(), 2);
}

#[test]
fn geometric_entities_become_sets_with_their_boundaries() {
    let mesh = imported("square.msh", SQUARE).mesh;
    let surface = mesh.ids().find(Set, 8).unwrap().first().unwrap();
    assert_eq!(ids(&mesh, mesh.sets().members(surface).unwrap().iter()), [30, 20, 100, 101]);
    assert_eq!(ids(&mesh, mesh.sets().children(surface, 1).unwrap()), [3]);
}

#[test]
fn an_export_keeps_ids_groups_physical_numbers_and_data() {
    let square = imported("square.msh", SQUARE);
    for (name, binary) in [("text.msh", false), ("binary.msh", true), ("packed.msh.gz", false)] {
        let (path, warnings) = square.export(name, &ExportOptions::new().binary(binary));
        assert_eq!(warnings, [""; 0]);
        assert_is_square(&import_path(&path).unwrap().mesh);
    }
    let text = std::fs::read_to_string(square.folder.path().join("text.msh")).unwrap();
    assert!(text.contains("1 5 \"floor\"\n1 6 \"Wände\"\n2 5 \"plate\"\n"), "{text}");
}

#[test]
fn one_group_is_exported_with_only_its_vertices() {
    let square = imported("square.msh", SQUARE);
    let (path, _) = square.export("floor.msh", &ExportOptions::new().group("floor"));
    let mesh = import_path(&path).unwrap().mesh;
    assert_eq!(ids(&mesh, mesh.entities(Vertex).unwrap().iter()), [40, 10]);
    assert_eq!(ids(&mesh, mesh.cells().unwrap().iter()), [7]);
}

#[test]
fn an_element_listed_once_for_each_group_is_one_element() {
    let file = version_2(&["1 2 2 1 9 1 2 3", "2 2 2 2 9 1 2 3", "3 2 2 0 9 1 3 4"], "");
    let mesh = imported("a.msh", file).mesh;
    assert_eq!(ids(&mesh, mesh.cells().unwrap().iter()), [1, 3]);
    assert_eq!(member_ids(&mesh, "physical_surface_1"), [1]);
    assert_eq!(member_ids(&mesh, "physical_surface_2"), [1]);
}

#[test]
fn a_point_element_puts_its_vertex_in_the_group() {
    let mesh = imported("a.msh", version_2(&["9 15 2 4 1 3"], "")).mesh;
    assert_eq!(mesh.cells().unwrap(), Range::new());
    assert_eq!(member_ids(&mesh, "physical_point_4"), [3]);
}

#[test]
fn steps_become_checkpoints_in_order_whatever_their_order_in_the_file() {
    let views = [("u", 0.0, 0, 1.0), ("u", 0.5, 1, 2.0), ("v", 0.0, 0, 3.0), ("u", 0.7, 2, 4.0)];
    let data: String = views.map(|(name, t, step, value)| node_data(name, t, step, value)).concat();
    let mesh = imported("a.msh", version_2(&["1 1 0 1 2"], &data)).mesh;
    let states: Vec<_> = (mesh.checkpoints().list().unwrap().iter())
        .map(|checkpoint| {
            let state = mesh.at(checkpoint.name()).unwrap();
            (checkpoint.time().unwrap(), reals(&state, "u").1[0], reals(&state, "v").1[0])
        })
        .collect();
    assert_eq!(states, [(0.0, 1.0, 3.0), (0.5, 2.0, 3.0), (0.7, 4.0, 3.0)]);
    assert_eq!(reals(&mesh, "u"), (Handle::vertex(1).into(), vec![4.0]));
}

#[test]
fn steps_that_differ_only_in_time_are_told_apart() {
    let data = node_data("u", 1.0, 0, 1.0) + &node_data("u", 2.0, 0, 2.0);
    let mesh = imported("a.msh", version_2(&["1 1 0 1 2"], &data)).mesh;
    assert_eq!(reals(&mesh.at("step-0").unwrap(), "u").1, [1.0]);
    assert_eq!(reals(&mesh.at("step-1").unwrap(), "u").1, [2.0]);
}

#[test]
fn the_middle_nodes_of_a_tet_lie_on_its_canonical_edges() {
    // The positions are those of Gmsh's manual, doubled.
    let points = ["000", "200", "020", "002", "100", "110", "010", "001", "011", "101"];
    let mut file = "$NOD\n10\n".to_owned();
    for (id, point) in (1..).zip(points) {
        writeln!(file, "{id} {} {} {}", &point[..1], &point[1..2], &point[2..]).unwrap();
    }
    file += "$ENDNOD\n$ELM\n1\n1 11 0 1 10 1 2 3 4 5 6 7 8 9 10\n$ENDELM\n";
    let mesh = imported("a.msh", file).mesh;
    let nodes = mesh.nodes(Handle::new(Tet, 0)).unwrap();
    let at = |node: usize| mesh.position(nodes[node]).unwrap();
    for (middle, &[a, b]) in (4..).zip(Tet.edges()) {
        assert_eq!(at(middle), [0, 1, 2].map(|axis| at(a)[axis].midpoint(at(b)[axis])));
    }
}

#[test]
fn big_endian_files_are_read() {
    let ints = |ints: &[i32]| ints.iter().flat_map(|n| n.to_be_bytes()).collect::<Vec<u8>>();
    let node = |id, x: f64| [ints(&[id]), x.to_be_bytes().to_vec(), vec![0; 16]].concat();
    let file = [
        &b"$MeshFormat\n2.2 1 8\n"[..],
        &ints(&[1]),
        b"\n$EndMeshFormat\n$Nodes\n2\n",
        &node(5, 0.25),
        &node(3, 8.0),
        b"\n$EndNodes\n$Elements\n1\n",
        &ints(&[1, 1, 0, 9, 3, 5]),
        b"\n$EndElements\n",
    ];
    let mesh = imported("a.msh", file.concat()).mesh;
    assert_eq!(mesh.coordinates().unwrap()[0], [0.25, 8.0]);
    assert_eq!(mesh.connectivity::<u32>(Edge).unwrap(), [1, 0]);
}

#[test]
fn a_file_of_many_pieces_with_mixed_shapes_and_shuffled_ids_is_read_in_order() {
    const COUNT: usize = 40_000;
    let mut node_ids: Vec<usize> = (0..COUNT + 3).map(|n| 3 * n + 1).collect();
    fastrand::Rng::with_seed(5).shuffle(&mut node_ids);
    let mut file = format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n", node_ids.len());
    node_ids.iter().zip(0..).for_each(|(id, x)| writeln!(file, "{id} {x} 0.0 0.0").unwrap());
    writeln!(file, "$EndNodes\n$Elements\n{COUNT}").unwrap();
    for n in 0..COUNT {
        let nodes: Vec<String> = node_ids[n..n + 3 + n % 2].iter().map(usize::to_string).collect();
        writeln!(file, "{} {} 2 1 1 {}", n + 1, 2 + n % 2, nodes.join(" ")).unwrap();
    }
    writeln!(file, "$EndElements\n$ElementData\n1\n\"n\"\n0\n3\n0\n1\n{COUNT}").unwrap();
    (0..COUNT).for_each(|n| writeln!(file, "{} {n}", n + 1).unwrap());
    let mesh = imported("a.msh", file + "$EndElementData").mesh;

    let field = mesh.tags().open::<f64>("n").unwrap();
    for (shape, first) in [(Tri, 0), (Quad, 1)] {
        let places = || (first..COUNT as u32).step_by(2);
        let nodes: Vec<u32> = places().flat_map(|n| n..n + 3 + first).collect();
        assert_eq!(mesh.connectivity::<u32>(shape).unwrap(), nodes);
        assert!(
            mesh.tags().slice(field, shape).unwrap().iter().copied().eq(places().map(f64::from))
        );
        let ids = mesh.ids().gather(&mesh.entities(shape).unwrap()).unwrap();
        assert!(ids.into_iter().eq(places().map(|n| i64::from(n) + 1)));
    }
}

#[test]
fn a_fault_is_reported_with_its_line_and_cause() {
    let faults = [
        ("101 40 30 20", "101 40 30 21", 34, "there is no node 21"),
        ("101 40 30 20", "101 40 30", 34, "expected a node id, found the end of the line"),
        ("101 40 30 20", "101 40 30 20 10", 34, "expected the end of the line"),
        ("30\n20\n", "30\n40\n", 24, "the id 40 is defined twice"),
        ("1.5 1 0", "1,5 1 0", 25, "expected a coordinate, found \"1,5\""),
        ("1.5 1 0", "nan 1 0", 25, "a coordinate is NaN"),
        ("2 4 10 40", "2 999999999999 10 40", 16, "cannot fit"),
        ("2 3 7 101", "2 2 7 101", 32, "more elements than declared"),
        ("2 8 2 2", "2 8 999 2", 32, "element type 999"),
        ("4.1 0 8", "5.0 0 8", 2, "version 5"),
    ];
    for (good, bad, line, cause) in faults {
        let error = refused("a.msh", SQUARE.replace(good, bad));
        assert_eq!(error.line(), Some(line), "{error}");
        assert!(
            error.to_string().contains(cause) && error.path().unwrap().ends_with("a.msh"),
            "{error}"
        );
    }
}

#[test]
fn a_file_cut_off_anywhere_before_the_end_of_its_elements_is_refused() {
    let square = imported("square.msh", SQUARE);
    let binary = std::fs::read(square.export("b.msh", &ExportOptions::new().binary(true)).0);
    for file in [SQUARE.as_bytes(), &binary.unwrap()] {
        let end = file.windows(12).position(|word| word == b"$EndElements").unwrap() + 12;
        for length in 0..end {
            let error = refused("a.msh", &file[..length]);
            assert!(length == 0 || error.line().is_some() || error.offset().is_some(), "{error}");
        }
    }
}

#[test]
fn no_changed_byte_causes_a_panic() {
    let square = imported("square.msh", SQUARE);
    let binary = std::fs::read(square.export("b.msh", &ExportOptions::new().binary(true)).0);
    let mut random = fastrand::Rng::with_seed(6);
    for file in [SQUARE.as_bytes(), &binary.unwrap()] {
        for _ in 0..300 {
            let mut file = file.to_vec();
            let at = random.usize(..file.len());
            file[at] = random.choice(*b"09-\n \0\xff").unwrap();
            if let Err(error) = try_import("a.msh", file) {
                let of_the_file = [ErrorKind::Malformed, ErrorKind::Unsupported, ErrorKind::Limit];
                assert!(of_the_file.contains(&error.kind()), "{error:?}");
            }
        }
    }
}
