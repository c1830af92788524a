//! `generate`, `info`, `stats` and `checkpoint`, and the exit status of every kind of ending.

use meshstore::EntityType::{Hex, Vertex};
use meshstore::{Handle, Store, TagSpec};
use serde_json::json;

use crate::folder::Folder;

fn with_box() -> Folder {
    let folder = Folder::new();
    folder.run("generate box 4 2 1 box.mstore");
    folder
}

/// Adds a field, a group with an awkward name, and turns the first hex inside out.
fn edit(folder: &Folder) {
    let mut tx = Store::open_writable(folder.join("box.mstore")).unwrap().transaction().unwrap();
    let tag = tx.tags_mut().create("level", TagSpec::<i32>::dense(1)).unwrap();
    tx.tags_mut().write(tag, Vertex, &Vec::from_iter(-1..29)).unwrap();
    let hex = Handle::new(Hex, 0);
    tx.sets_mut().create_group("red\x1b[31m", &hex.into()).unwrap();
    let mut nodes = tx.nodes(hex).unwrap();
    nodes.rotate_left(4);
    tx.set_nodes(hex, &nodes).unwrap();
    tx.commit().unwrap();
}

#[test]
fn info_and_stats_describe_the_head_or_a_checkpoint() {
    let folder = with_box();
    folder.run("checkpoint create box.mstore bare");
    edit(&folder);
    let info = json!({
        "format_version": 1, "generation": 3, "vertices": 30, "elements": {"hex": 8}, "sides": {},
        "groups": {"red\x1b[31m": 1}, "fields": {"level": {"on": "vertex", "components": 1}},
        "checkpoints": ["bare"],
    });
    let stats = json!({
        "bounds": [[0.0, 0.0, 0.0], [1.0, 1.0, 1.0]], "centroid": [0.5, 0.5, 0.5],
        "length": 0.0, "area": 0.0, "volume": 1.0, "inverted": 1,
        "fields": {"level": {"min": -1.0, "max": 28.0, "sum": 405.0}},
    });
    assert_eq!((folder.json("info box.mstore"), folder.json("stats box.mstore")), (info, stats));
    assert_eq!(folder.json("info box.mstore --at bare")["fields"], json!({}));
    assert_eq!(folder.json("stats box.mstore --at bare")["inverted"], 0);
    assert!(folder.run("info box.mstore").contains(r"red\u{1b}[31m"));
}

#[test]
fn checkpoints_are_made_listed_restored_and_deleted() {
    let folder = with_box();
    folder.run("checkpoint create box.mstore bare");
    edit(&folder);
    folder.run("checkpoint create box.mstore edited");
    folder.fails("checkpoint restore box.mstore bear", "\"bare\"");
    folder.run("checkpoint restore box.mstore bare");
    folder.run("checkpoint delete box.mstore bare");
    assert_eq!(folder.json("info box.mstore")["groups"], json!({}));
    let list = &folder.json("checkpoint list box.mstore")["checkpoints"];
    assert_eq!((list.as_array().unwrap().len(), &list[0]["name"]), (1, &json!("edited")));
    assert!(list[0]["exclusive_bytes"].as_u64().unwrap() > 0);
    folder.run("verify box.mstore");
}

#[test]
fn failures_end_with_1_wrong_usage_with_2_and_nothing_is_overwritten_unasked() {
    let folder = with_box();
    folder.fails("info missing.mstore", "missing.mstore");
    folder.fails("generate box 1 1 1 box.mstore", "--force");
    folder.ends("generate box 0 1 1 other.mstore", 2);
    folder.ends("frobnicate", 2);
    assert_eq!(folder.json("info box.mstore")["vertices"], 30);
    folder.run("generate box 1 1 1 box.mstore --force --structured");
    assert_eq!(folder.json("info box.mstore")["vertices"], 8);
    assert_eq!(folder.file_count(), 1);
}

#[test]
fn the_current_checkpoint_is_listed_and_a_rewind_drops_the_later_ones() {
    let folder = with_box();
    let names = || folder.json("info box.mstore")["checkpoints"].clone();
    for name in ["a", "b", "c"] {
        folder.run(&format!("checkpoint create box.mstore {name}"));
    }
    folder.run("checkpoint restore box.mstore a");
    assert_eq!(folder.json("checkpoint list box.mstore")["current"], "a");
    assert!(folder.run("checkpoint list box.mstore").lines().nth(1).unwrap().ends_with("current"));
    assert_eq!(names(), json!(["a", "b", "c"]));
    folder.run("checkpoint rewind box.mstore b");
    assert_eq!(names(), json!(["a", "b"]));
}

#[test]
fn a_value_of_4000_numbers_is_listed() {
    let (folder, numbers) = (with_box(), ["0.12345678901234566"; 4000].join(" "));
    folder.run(&format!("set box.mstore spectrum --create {numbers}"));
    assert!(folder.run("get box.mstore").ends_with(&numbers));
}
