//! Abaqus decks.

use meshstore::{EntityType, ErrorKind, Handle, Mesh};

use crate::support::{import_path, imported, refused};

const CUBE: &str = "*Node\n1,0,0,0\n2,1,0,0\n3,1,1,0\n4,0,1,0\n5,0,0,1\n6,1,0,1\n7,1,1,1\n8,0,1,1
*Element, type=C3D8R, elset=Solid\n1, 1,2,3,4,5,6,7,8\n";

/// The positions of the nodes of a group's members, to six places.
fn points(mesh: &Mesh, group: &str) -> Vec<[f64; 3]> {
    let members = mesh.sets().members(mesh.sets().group(group).unwrap()).unwrap();
    let nodes = |one: Handle| {
        if one.entity_type().is_element() { mesh.nodes(one).unwrap() } else { vec![one] }
    };
    let place = |node| mesh.position(node).unwrap().map(|x| (x * 1e6).round() / 1e6);
    members.iter().flat_map(nodes).map(place).collect()
}

#[test]
fn an_instance_is_shifted_and_then_turned() {
    let deck = format!(
        "*Part, name=P\n{CUBE}*Nset, nset=Tip\n7\n*End Part\n*Assembly\n*Instance, name=A, part=p
*End Instance\n*Instance, name=\"B, turned\", part=P\n2,0,0\n1,0,0, 1,0,5, 90.\n*End Instance
*Nset, nset=Far, instance=\"b, turned\"\nTip\n*Nset, nset=Both\nA.2, \"B, turned\".Tip\n*End Assembly"
    );
    let model = imported("a.inp", deck);
    assert_eq!(points(&model.mesh, "Far"), [[0.0, 2.0, 1.0]]);
    assert_eq!(points(&model.mesh, "Both"), [[1.0, 0.0, 0.0], [0.0, 2.0, 1.0]]);
    let groups = model.summary().groups;
    assert_eq!([groups["Solid"], groups["Tip"], groups["A"], groups["B, turned"]], [2, 2, 1, 1]);
    assert_eq!(model.mesh.ids().find(EntityType::Vertex, 7).unwrap().len(), 2);
}

#[test]
fn surfaces_become_sides_that_face_outward() {
    let model = imported(
        "a.inp",
        format!("{CUBE}*Surface, name=Solid\nSolid, S1\n*Surface, name=East\n1, s4"),
    );
    let bottom = [[0.0, 0.0, 0.0], [0.0, 1.0, 0.0], [1.0, 1.0, 0.0], [1.0, 0.0, 0.0]];
    assert_eq!(points(&model.mesh, "Solid (surface)"), bottom);
    assert!(points(&model.mesh, "East").iter().all(|point| point[0] == 1.0));
    assert_eq!(model.summary().elements, [("hex", 1)].into());
}

#[test]
fn mid_nodes_lie_between_the_corners_of_our_edges() {
    let corners =
        [[0, 0, 0], [2, 0, 0], [2, 2, 0], [0, 2, 0], [0, 0, 2], [2, 0, 2], [2, 2, 2], [0, 2, 2]];
    // As the manual numbers them.
    let hex = "1 2 3 4 5 6 7 8 12 23 34 41 56 67 78 85 15 26 37 48";
    let wedge = "1 2 4 5 6 8 12 24 41 56 68 85 15 26 48";
    for (name, nodes) in [
        ("C3D20R", hex),
        ("C3D15", wedge),
        ("C3D10M", "1 2 4 5 12 24 41 15 25 45"),
        ("B32", "1 12 2"),
    ] {
        let (mut deck, mut element) =
            ("*NODE\n".to_owned(), format!("*ELEMENT, TYPE={name}, ELSET=E\n1"));
        for (node, id) in nodes.split(' ').zip(1..) {
            let mean = |axis: usize| {
                node.bytes().map(|c| corners[usize::from(c - b'1')][axis]).sum::<usize>()
                    / node.len()
            };
            deck += &format!("{id}, {}, {}, {}\n", mean(0), mean(1), mean(2));
            element += &format!(",{}{id}", if id == 16 { "\n" } else { "" });
        }
        let model = imported("a.inp", deck + &element);
        let (found, shape) =
            (points(&model.mesh, "E"), model.mesh.cells().unwrap().first().unwrap().entity_type());
        assert_eq!(found.len(), shape.corner_count().unwrap() + shape.edges().len());
        for (&[a, b], middle) in shape.edges().iter().zip(&found[shape.corner_count().unwrap()..]) {
            assert_eq!(
                *middle,
                [0, 1, 2].map(|axis| (found[a][axis] + found[b][axis]) / 2.0),
                "{name}"
            );
        }
    }
}

#[test]
fn generated_nodes_and_elements_fill_a_grid() {
    let deck = "*NODE\n1,0,0\n4,3,0\n21,0,3\n24,3,3\n*NGEN,NSET=LOW\n1,4\n*NGEN,NSET=HIGH\n21,24,1
*NFILL,NSET=ALL,BIAS=2\nLOW,HIGH,2,10\n*ELEMENT,TYPE=CPS4\n1,1,2,12,11\n*ELGEN,ELSET=GRID\n1,3,1,1,2,10,3
*ELSET,ELSET=ODD,GENERATE\n1,6,2\n*ELSET,ELSET=LAST\n6\n*NSET,NSET=CORNER,ELSET=LAST";
    let model = imported("a.inp", deck);
    let groups = model.summary().groups;
    assert_eq!([groups["ALL"], groups["GRID"], groups["ODD"], groups["CORNER"]], [12, 6, 3, 4]);
    let last = [[2.0, 2.0, 0.0], [3.0, 2.0, 0.0], [3.0, 3.0, 0.0], [2.0, 3.0, 0.0]];
    assert_eq!(points(&model.mesh, "LAST"), last);
}

#[test]
fn a_node_set_can_list_one_that_was_made_from_elements() {
    let deck = format!("{CUBE}*Nset, nset=A, elset=solid\n*Nset, nset=B\na");
    assert_eq!(imported("a.inp", deck).summary().groups["B"], 8);
}

#[test]
fn nodes_follow_the_coordinate_system() {
    let deck = "*SYSTEM\n1,0,0, 1,1,0\n*NODE,NSET=A,\n SYSTEM=C\n1, 2.D0, 90., 3.\n*SYSTEM\n*NODE,NSET=A\n2,,5";
    assert_eq!(points(&imported("a.inp", deck).mesh, "A"), [[-1.0, 0.0, 3.0], [0.0, 5.0, 0.0]]);
}

#[test]
fn includes_are_followed_but_not_in_a_loop() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    let main = folder.path().join("main.inp");
    std::fs::create_dir(folder.path().join("mesh")).unwrap();
    write(
        "main.inp",
        "*NODE\n1,0,0\n*INCLUDE, INPUT=mesh\\more.inp\n*ELEMENT,TYPE=T2D2,INPUT=bars.txt",
    );
    write("mesh/more.inp", "** nodes\n2,1,0\n*include,input=mesh/last.inp");
    write("mesh/last.inp", "3,2,0");
    write("bars.txt", "1,1,2\n2,2,3");
    assert_eq!(import_path(&main).unwrap().summary().elements, [("edge", 2)].into());

    write("bars.txt", "1,1,2\n2,2,4");
    let error = import_path(&main).err().unwrap();
    assert!(error.to_string().ends_with("bars.txt:2: the node 4 is not defined"), "{error}");
    write("mesh/last.inp", "\n*INCLUDE,INPUT=../main.inp");
    let error = import_path(&main).err().unwrap().to_string();
    assert!(error.contains("last.inp:2:") && error.contains("loop"), "{error}");
}

#[test]
fn what_is_dropped_is_named() {
    let model = imported(
        "a.inp",
        format!("{CUBE}*Element,type=U7\n2,1,2\n*Elset,elset=S\n1,2\n*Material,name=M"),
    );
    assert_eq!(model.summary().groups["S"], 1);
    for word in ["*MATERIAL", "\"U7\"", "\"S\""] {
        assert!(model.warnings.iter().any(|warning| warning.contains(word)), "{word}");
    }
}

#[test]
fn broken_decks_are_refused_at_their_line() {
    for (tail, line, cause) in [
        ("2, 1,2,3,4\n3, 1,2,3,4", 12, "has 4 nodes"),
        ("2, 1,2,3,4,", 10, "has 4 nodes"),
        ("1, 1,2,3,4,5,6,7,8", 12, "defined twice"),
        ("*Node\n9, 1.0 2.0", 13, "expected a coordinate"),
        ("*Elset, elset=A\nSolld", 13, "\"Solid\""),
        ("*Part, name=A", 12, "cut off"),
        ("*Instance, name=A, part=B\n*End Instance", 12, "no part"),
        ("*Surface, name=A\n1, S7", 13, "no face"),
        ("*Ncopy, change number=8", 12, "cannot be read"),
    ] {
        let error = refused("a.inp", format!("{CUBE}{tail}"));
        assert!(error.line() == Some(line) && error.to_string().contains(cause), "{error}");
    }
    let error = refused("a.inp", format!("{CUBE}*Elgen\n1,1000,0,1,1000000,0,1000"));
    assert_eq!(error.kind(), ErrorKind::Limit);
}
