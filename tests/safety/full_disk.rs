//! A real file system that runs out of room, mounted where only the test can see it.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;
use std::process::Command;

use meshstore::{ErrorKind, OpenOptions, Store};

use crate::child::Player;
use crate::ledger;

/// Runs the arguments that follow with 4 MiB of memory mounted on `folder`.
fn with_small_disk(folder: &Path) -> Command {
    let mut command = Command::new("unshare");
    command.args(["-rm", "sh", "-c", r#"mount -t tmpfs -o size=4m none "$0" && exec "$@""#]);
    command.arg(folder);
    command
}

/// Fills the disk but for `room` bytes.
fn fill(ballast: &Path, room: u64) {
    let mut file = File::create(ballast).unwrap();
    while file.write_all(&[1; 1 << 16]).is_ok() {}
    file.set_len(file.metadata().unwrap().len().saturating_sub(room)).unwrap();
}

pub fn filler(folder: &Path) {
    let [path, other, ballast] = ["run", "other", "ballast"].map(|name| folder.join(name));
    // The disk fills at each kind of write: an extent, a tree page, the log, the space list.
    for room in (0..24).chain([80, 100, 170]).map(|blocks| blocks * 4096) {
        let store = ledger::create(&path, 36_000).unwrap();
        ledger::commit_steps(&store, room as usize / 4096 % 2 * 7).unwrap();
        fill(&ballast, room);
        let error = ledger::commit_steps(&store, 100).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::DiskFull, "{error}");
        let step = ledger::check(&store.transaction().unwrap());
        assert_eq!(ledger::check_store(&path), step);
        assert_eq!(OpenOptions::new().copy(&path, &other).unwrap_err().kind(), ErrorKind::DiskFull);
        assert_eq!(fs::read_dir(folder).unwrap().count(), 2, "a partial copy was left behind");

        fs::remove_file(&ballast).unwrap();
        ledger::commit_steps(&store, 10).unwrap();
        fill(&ballast, 0);
        drop(store);
        assert_eq!(OpenOptions::new().compact(&path).unwrap_err().kind(), ErrorKind::DiskFull);
        assert_eq!(Store::create(&other).unwrap_err().kind(), ErrorKind::DiskFull);
        assert_eq!(ledger::check_store(&path), step + 10);
        [&path, &ballast].into_iter().for_each(|file| fs::remove_file(file).unwrap());
    }
}

#[test]
fn a_full_disk_is_an_error_and_work_goes_on_once_there_is_room() {
    let folder = tempfile::tempdir().unwrap();
    if !with_small_disk(folder.path()).arg("true").output().is_ok_and(|run| run.status.success()) {
        return crate::skip::skipped("this user may not mount a file system");
    }
    let mut command = with_small_disk(folder.path());
    command.arg(std::env::current_exe().unwrap());
    Player::start_with(command, "filler", folder.path()).finish();
}
