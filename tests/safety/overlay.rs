//! A store in the lower layer of an overlay, as in a container's image.

use std::path::Path;
use std::process::Command;

use meshstore::Store;

use crate::child::Player;
use crate::ledger;

/// Runs the arguments that follow in a `folder` whose `lower` is shown at `merged`.
fn with_overlay(folder: &Path) -> Command {
    let script = r#"cd "$0" && mount -t tmpfs none top && mkdir top/upper top/work &&
        mount -t overlay -o lowerdir=lower,upperdir=top/upper,workdir=top/work,xino=on none merged &&
        exec "$@""#;
    let mut command = Command::new("unshare");
    command.args(["-rm", "sh", "-c", script]).arg(folder);
    command
}

pub fn layered(path: &Path) {
    let mut newest = Store::open(path).unwrap().snapshot().unwrap();
    let first = newest.clone();
    let writer = Store::open_writable(path).unwrap();
    for step in [9, 18, 27] {
        ledger::commit_steps(&writer, 9).unwrap();
        assert!(newest.refresh().unwrap());
        assert_eq!(ledger::check(&newest), step);
    }
    assert_eq!(ledger::check(&first), 0);
}

#[test]
fn a_reader_follows_a_store_that_its_first_writer_copies_up() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["lower", "top", "merged"] {
        std::fs::create_dir(folder.path().join(name)).unwrap();
    }
    if !with_overlay(folder.path()).arg("true").output().is_ok_and(|run| run.status.success()) {
        return crate::skip::skipped("this user may not mount an overlay");
    }
    ledger::create(&folder.path().join("lower/run.mstore"), 40_000).unwrap();
    let mut command = with_overlay(folder.path());
    command.arg(std::env::current_exe().unwrap());
    Player::start_with(command, "layered", &folder.path().join("merged/run.mstore")).finish();
}
