use std::io::{BufRead, BufReader};
use std::process::Stdio;

use meshstore::EntityType::Vertex;
use meshstore::{Checkpoint, Store, TagSpec};
use serde_json::{Value, json};

use crate::folder::Folder;

/// Adds checkpoints to `run.mstore`, which is made if need be.
fn advance(folder: &Folder, steps: std::ops::RangeInclusive<u64>) {
    let path = folder.join("run.mstore");
    if !path.exists() {
        folder.run("generate box 7 7 7 run.mstore");
    }
    let store = Store::open_writable(path).unwrap();
    for step in steps {
        let mut tx = store.transaction().unwrap();
        let [x, y, _] = tx.coordinates().unwrap();
        let values = x
            .iter()
            .zip(y)
            .zip(0..)
            .map(|((x, y), at)| (x + 2.0 * y + step as f64 + 1e-5 * f64::from(at)).sin());
        let values = Vec::from_iter(values);
        let tag = tx.tags().open("T").or_else(|_| tx.tags_mut().create("T", TagSpec::dense(1)));
        tx.tags_mut().write(tag.unwrap(), Vertex, &values).unwrap();
        let checkpoint = Checkpoint::new(format!("step-{step}")).with_step(step);
        tx.checkpoints_mut().create(checkpoint.with_time(step as f64)).unwrap();
        tx.commit().unwrap();
    }
}

#[test]
fn commands_give_for_an_archive_what_they_give_for_its_store() {
    let folder = Folder::new();
    advance(&folder, 1..=3);
    let printed = folder.run("archive run.mstore kept");
    assert!(
        printed.starts_with("sent 3 checkpoints, step-1 to step-3") && printed.contains("\nT ")
    );
    assert!(folder.run("archive run.mstore kept").contains("up to date"));
    for line in [
        "info _",
        "stats _ --at step-2",
        "probe _ 0.3 0.4 0.5 --field T --history",
        "diff _ step-1 step-3",
    ] {
        let [theirs, ours] =
            ["run.mstore", "kept"].map(|path| folder.json(&line.replace('_', path)));
        assert_eq!(theirs, ours, "{line}");
    }
    for (name, from) in [("a", "run.mstore"), ("b", "kept")] {
        folder.run(&format!("export {from} {name}.vtu --at step-2"));
        folder.run(&format!("export {from} {name}.pvd"));
        folder.run(&format!("extract {from} {name}.mstore --checkpoints 1:"));
    }
    let [a, b] = ["a.vtu", "b.vtu"].map(|name| std::fs::read(folder.join(name)).unwrap());
    assert_eq!(a, b);
    assert_eq!(
        folder.json("stats a.mstore --at step-2"),
        folder.json("stats b.mstore --at step-2")
    );
    assert_eq!(
        folder.json("verify kept")["intact_checkpoints"],
        json!(["step-1", "step-2", "step-3"])
    );
    folder.fails("checkpoint delete kept step-1", "meshstore copy");
    folder.fails("compact kept", "meshstore copy");
    assert_eq!(folder.json("thin kept --every 2")["deleted"], json!(["step-1"]));
    folder.run("copy kept back.mstore");
    assert_eq!(folder.json("stats back.mstore"), folder.json("stats run.mstore"));
    folder.run("verify back.mstore");
}

#[test]
fn a_lossy_checkpoint_says_so_and_becomes_a_store_only_when_allowed() {
    let folder = Folder::new();
    advance(&folder, 1..=2);
    folder.ends("archive run.mstore kept --bound T", 2);
    folder.ends("archive run.mstore kept --bound T=-1", 2);
    folder.fails("archive run.mstore kept --bound t=1", "nearest names");
    let sent = folder.json("archive run.mstore kept --bound T=0.1% --exact-every 5");
    assert!(sent["fields"]["T"]["ratio"].as_f64().unwrap() > 1.5);
    assert_eq!(folder.json("info kept")["lossy_checkpoints"], json!(["step-2"]));
    assert!(folder.run("checkpoint list kept").contains("lossy: T ± "));
    for line in [
        "stats kept",
        "diff kept step-1 step-2",
        "export kept out.vtu",
        "probe kept 0.5 0.5 0.5 --field T",
    ] {
        assert!(folder.ends(line, 0)[1].contains("lossy"), "{line}");
    }
    assert_eq!(folder.ends("stats kept --at step-1", 0)[1], "");
    for line in
        ["copy kept new.mstore", "copy kept new.mstore --renumber", "extract kept new.mstore"]
    {
        folder.fails(line, "--allow-lossy");
        folder.run(&format!("{line} --allow-lossy"));
        std::fs::remove_file(folder.join("new.mstore")).unwrap();
    }
    folder.run("copy kept exact.mstore --at step-1");
}

#[test]
fn a_follower_tells_of_each_checkpoint_and_may_be_killed() {
    let folder = Folder::new();
    advance(&folder, 1..=1);
    let mut command = folder.command("archive run.mstore kept --follow --json");
    let mut follower = command.stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(follower.stdout.take().unwrap()).lines();
    let mut sent =
        || serde_json::from_str::<Value>(&lines.next().unwrap().unwrap()).unwrap()["sent"].take();
    let first = sent();
    advance(&folder, 2..=2);
    let second = sent();
    advance(&folder, 3..=4);
    follower.kill().unwrap();
    follower.wait().unwrap();
    assert_eq!([first, second], [json!(["step-1"]), json!(["step-2"])]);

    advance(&folder, 5..=6);
    folder.run("checkpoint delete run.mstore step-5");
    let [_, warnings] = folder.ends("archive run.mstore kept --follow --timeout 0", 0);
    assert!(warnings.contains("1 checkpoint before \"step-6\" was deleted"), "{warnings}");
    assert_eq!(folder.json("verify kept")["intact_checkpoints"].as_array().unwrap().len(), 5);
}
