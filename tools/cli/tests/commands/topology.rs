//! `meshstore index`, `skin`, `face-table` and `copy --renumber`.

use serde_json::json;

use crate::folder::Folder;

/// A store `s` of the six vertices of SEDRIS's example and three faces, in Gmsh's notation.
fn surface(faces: [&str; 3]) -> Folder {
    let folder = Folder::new();
    let vertices = "1 0 1 0\n2 1 1 0\n3 2 1 0\n4 0 0 0\n5 1 0 0\n6 2 0 0";
    let text = format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6\n{vertices}\n$EndNodes\n\
         $Elements\n3\n{}\n$EndElements\n",
        faces.join("\n")
    );
    folder.write("s.msh", text);
    folder.run("import s.msh s");
    folder
}

#[test]
fn both_worked_tables_of_sedris_come_out_of_an_imported_file() {
    let folder = surface(["1 2 0 1 4 2", "2 3 0 2 5 6 3", "3 2 0 4 5 2"]);
    let mut expected = json!({
        "mesh_face_count": 3,
        "maximum_vertices_per_face": 5,
        "faces": [[1, 2, 4, 1, 0], [2, 3, 6, 5, 2], [4, 2, 5, 4, 0]],
    });
    assert_eq!(folder.json("face-table s"), expected);
    expected["adjacent"] = json!([[0, 3, 0, 0, 0], [0, 0, 0, 3, 0], [1, 2, 0, 0, 0]]);
    assert_eq!(folder.json("face-table s --adjacent"), expected);
    let text = "1: 1,0 2,3 4,0 1,0 0,0\n2: 2,0 3,0 6,0 5,3 2,0\n3: 4,1 2,2 5,0 4,0 0,0";
    assert_eq!(folder.run("face-table s --adjacent"), text);
}

#[test]
fn a_non_manifold_edge_stops_only_the_adjacent_table() {
    let folder = surface(["1 2 0 2 5 1", "2 2 0 5 2 3", "3 2 0 2 5 4"]);
    assert_eq!(folder.json("face-table s")["mesh_face_count"], 3);
    folder.fails("face-table s --adjacent", "vertices 2 and 5");
}

#[test]
fn a_skin_is_a_group_of_sides_that_renumbering_keeps() {
    for generate in ["generate box 4 3 2 s", "generate box 4 3 2 s --structured"] {
        let folder = Folder::new();
        folder.run(generate);
        folder.fails("face-table s", "--group skin");
        for line in ["index s", "skin s", "skin s", "copy s t --renumber"] {
            folder.run(line);
        }
        folder.fails("copy s t --renumber", "exists");
        for store in ["s", "t"] {
            let info = folder.json(&format!("info {store}"));
            assert_eq!(
                [&info["groups"], &info["elements"]],
                [&json!({"skin": 52}), &json!({"hex": 24})]
            );
            let table = folder.json(&format!("face-table {store} --group skin --adjacent"));
            assert_eq!(table["mesh_face_count"], 52);
        }
    }
}

#[test]
fn faces_of_mixed_shape_keep_the_order_of_an_obj_or_ply_file() {
    let folder = Folder::new();
    let points = "0 1 0\n1 1 0\n2 1 0\n0 0 0\n1 0 0\n2 0 0\n";
    let vertices: String = points.lines().map(|point| format!("v {point}\n")).collect();
    let obj = format!("{vertices}f 1 4 2\nf 2 5 6 3\nf 4 5 2\n");
    let ply = format!(
        "ply\nformat ascii 1.0\nelement vertex 6\nproperty float x\nproperty float y\n\
         property float z\nelement face 3\nproperty list uchar int vertex_indices\nend_header\n\
         {points}3 0 3 1\n4 1 4 5 2\n3 3 4 1\n"
    );
    for (name, text) in [("s.obj", obj), ("s.ply", ply)] {
        folder.write(name, text);
        folder.run(&format!("import {name} s --force"));
        let expected = json!([[1, 2, 4, 1, 0], [2, 3, 6, 5, 2], [4, 2, 5, 4, 0]]);
        assert_eq!(folder.json("face-table s")["faces"], expected, "{name}");
    }
}
