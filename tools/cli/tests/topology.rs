//! `meshstore index`, `skin`, `face-table` and `copy --renumber`.

use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

/// The output of a command line run in a folder, or else its complaint.
fn run(folder: &TempDir, line: &str) -> Result<String, String> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_meshstore"));
    let done = command.args(line.split(' ')).current_dir(folder).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    if done.status.success() { Ok(text(done.stdout)) } else { Err(text(done.stderr)) }
}

fn json_of(folder: &TempDir, line: &str) -> Value {
    serde_json::from_str(&run(folder, &format!("{line} --json")).unwrap()).unwrap()
}

/// A store `s` of the six vertices of SEDRIS's example and three faces, in Gmsh's notation.
fn surface(faces: [&str; 3]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let vertices = "1 0 1 0\n2 1 1 0\n3 2 1 0\n4 0 0 0\n5 1 0 0\n6 2 0 0";
    let text = format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6\n{vertices}\n$EndNodes\n\
         $Elements\n3\n{}\n$EndElements\n",
        faces.join("\n")
    );
    std::fs::write(folder.path().join("s.msh"), text).unwrap();
    run(&folder, "import s.msh s").unwrap();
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
    assert_eq!(json_of(&folder, "face-table s"), expected);
    expected["adjacent"] = json!([[0, 3, 0, 0, 0], [0, 0, 0, 3, 0], [1, 2, 0, 0, 0]]);
    assert_eq!(json_of(&folder, "face-table s --adjacent"), expected);
    let text = "1: 1,0 2,3 4,0 1,0 0,0\n2: 2,0 3,0 6,0 5,3 2,0\n3: 4,1 2,2 5,0 4,0 0,0\n";
    assert_eq!(run(&folder, "face-table s --adjacent").unwrap(), text);
}

#[test]
fn a_non_manifold_edge_stops_only_the_adjacent_table() {
    let folder = surface(["1 2 0 2 5 1", "2 2 0 5 2 3", "3 2 0 2 5 4"]);
    assert_eq!(json_of(&folder, "face-table s")["mesh_face_count"], 3);
    assert!(run(&folder, "face-table s --adjacent").unwrap_err().contains("vertices 2 and 5"));
}

#[test]
fn a_skin_is_a_group_of_sides_that_renumbering_keeps() {
    for generate in ["generate box 4 3 2 s", "generate box 4 3 2 s --structured"] {
        let folder = tempfile::tempdir().unwrap();
        run(&folder, generate).unwrap();
        assert!(run(&folder, "face-table s").unwrap_err().contains("--group skin"));
        for line in ["index s", "skin s", "skin s", "copy s t --renumber"] {
            run(&folder, line).unwrap();
        }
        assert!(run(&folder, "copy s t --renumber").unwrap_err().contains("exists"));
        for store in ["s", "t"] {
            let info = json_of(&folder, &format!("info {store}"));
            assert_eq!(
                [&info["groups"], &info["elements"]],
                [&json!({"skin": 52}), &json!({"hex": 24})]
            );
            let table = json_of(&folder, &format!("face-table {store} --group skin --adjacent"));
            assert_eq!(table["mesh_face_count"], 52);
        }
    }
}

#[test]
fn faces_of_mixed_shape_keep_the_order_of_an_obj_or_ply_file() {
    let folder = tempfile::tempdir().unwrap();
    let points = "0 1 0\n1 1 0\n2 1 0\n0 0 0\n1 0 0\n2 0 0\n";
    let vertices: String = points.lines().map(|point| format!("v {point}\n")).collect();
    let obj = format!("{vertices}f 1 4 2\nf 2 5 6 3\nf 4 5 2\n");
    let ply = format!(
        "ply\nformat ascii 1.0\nelement vertex 6\nproperty float x\nproperty float y\n\
         property float z\nelement face 3\nproperty list uchar int vertex_indices\nend_header\n\
         {points}3 0 3 1\n4 1 4 5 2\n3 3 4 1\n"
    );
    for (name, text) in [("s.obj", obj), ("s.ply", ply)] {
        std::fs::write(folder.path().join(name), text).unwrap();
        run(&folder, &format!("import {name} s --force")).unwrap();
        let expected = json!([[1, 2, 4, 1, 0], [2, 3, 6, 5, 2], [4, 2, 5, 4, 0]]);
        assert_eq!(json_of(&folder, "face-table s")["faces"], expected, "{name}");
    }
}
