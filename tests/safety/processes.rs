//! Real processes, killed at random, on one store.
#![allow(unsafe_code)]

use std::collections::VecDeque;
use std::fs::{self, Permissions};
use std::io::{Read, stdin};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::thread::sleep;
use std::time::Duration;

use meshstore::inspect::FileLayout;
use meshstore::{ErrorKind, OpenOptions, Store};

use crate::child::{Player, say};
use crate::ledger;
use crate::workload::{Rng, folder};

/// Says each step once it is acknowledged, starting with the one that it finds.
pub fn writer(path: &Path) {
    let mut store = Store::open_writable(path).unwrap();
    say(ledger::check(&store.transaction().unwrap()));
    loop {
        let mut tx = store.transaction().unwrap();
        let step = ledger::advance(&mut tx).unwrap();
        match step % 3 {
            0 => tx.commit_in_background().unwrap().wait().unwrap(),
            _ => tx.commit().unwrap(),
        }
        say(step);
        if step % 45 == 0 {
            store.close().unwrap();
            OpenOptions::new().compact(path).unwrap();
            store = Store::open_writable(path).unwrap();
        }
    }
}

/// Follows the writer, and keeps checking a few old snapshots, whose slices must not change.
pub fn reader(path: &Path) {
    let mut newest = Store::open(path).unwrap().snapshot().unwrap();
    let mut held = VecDeque::from([newest.clone()]);
    say(ledger::check(&newest));
    loop {
        let before = ledger::step(&newest);
        if newest.wait_for_commit(Duration::from_secs(1)).unwrap() {
            assert!(ledger::check(&newest) > before, "time ran backwards from step {before}");
            held.push_back(newest.clone());
            held.iter().for_each(|old| _ = ledger::check(old));
            held.drain(..held.len().saturating_sub(3));
        }
    }
}

/// Kills `kills` writers, and about half as many readers. Gives the number of the readers.
pub fn kill_at_random(seed: u64, kills: u64) -> u64 {
    let (folder, mut rng) = (folder(), Rng::with_seed(seed));
    let path = folder.path().join("run.mstore");
    ledger::create(&path, if seed.is_multiple_of(2) { 6_000 } else { 36_000 }).unwrap();
    let mut readers = [(); 2].map(|()| Player::start("reader", &path));
    let (mut acknowledged, mut killed_readers) = (0, 0);
    for _ in 0..kills {
        let mut writer = Player::start("writer", &path);
        // Some die while they recover the store, and the rest after a few commits.
        for _ in 0..rng.u8(..12) {
            acknowledged = writer.listen().expect("the writer has failed");
        }
        sleep(Duration::from_micros(rng.u64(..2000)));
        writer.kill();
        acknowledged = std::iter::from_fn(|| writer.listen()).last().unwrap_or(acknowledged);
        let found = ledger::check_store(&path);
        assert!((0..=1).contains(&(found - acknowledged)), "step {found} after {acknowledged}");
        acknowledged = found;
        if let Some(reader) = readers.get_mut(rng.usize(..4)) {
            reader.kill();
            (*reader, killed_readers) = (Player::start("reader", &path), killed_readers + 1);
        }
    }
    readers.iter_mut().for_each(Player::kill);
    killed_readers + readers.len() as u64
}

#[test]
fn killed_writers_lose_nothing_and_readers_see_only_whole_commits() {
    kill_at_random(0, 16);
    kill_at_random(1, 8);
}

#[test]
fn a_dead_process_leaves_no_lock_or_pin() {
    let folder = folder();
    let path = folder.path().join("run.mstore");
    ledger::create(&path, 100).unwrap();
    let pins =
        || FileLayout::of(&Store::open(&path).unwrap().snapshot().unwrap()).unwrap().reader_states;
    let mut reader = Player::start("reader", &path);
    reader.listen().unwrap();
    // SAFETY: the call takes no pointers. It stops the reader on its first snapshot.
    assert_eq!(unsafe { libc::kill(reader.process.id() as _, libc::SIGSTOP) }, 0);
    ledger::commit_steps(&Store::open_writable(&path).unwrap(), 9).unwrap();
    assert!(pins() > 0);
    reader.kill();
    assert_eq!(pins(), 0);

    let mut writer = Player::start("writer", &path);
    writer.listen().unwrap();
    writer.kill();
    Store::open_writable(&path).unwrap();
}

/// Forks while it is the writer. Both processes then wait for their input to end.
pub fn forker(path: &Path) {
    let store = Store::open_writable(path).unwrap();
    let snapshot = store.snapshot().unwrap();
    // SAFETY: the only other thread is waiting for this one, and holds no lock.
    let is_child = unsafe { libc::fork() } == 0;
    if is_child {
        assert_eq!(store.transaction().unwrap_err().kind(), ErrorKind::ReadOnly);
        drop(store);
        say(-1);
    }
    stdin().read_to_end(&mut Vec::new()).unwrap();
    say(ledger::check(&snapshot));
    // SAFETY: a forked child must not return into the test harness.
    unsafe { libc::_exit(0) }
}

#[test]
fn a_forked_child_keeps_its_snapshot_but_not_the_writer_lock() {
    let folder = folder();
    let path = folder.path().join("run.mstore");
    ledger::commit_steps(&ledger::create(&path, 6_000).unwrap(), 9).unwrap();
    let mut parent = Player::start("forker", &path);
    assert_eq!(parent.listen(), Some(-1));
    assert_eq!(Store::open_writable(&path).unwrap_err().kind(), ErrorKind::Busy);
    let input = parent.process.stdin.take();
    parent.kill();
    ledger::commit_steps(&Store::open_writable(&path).unwrap(), 80).unwrap();
    drop(input);
    assert_eq!(parent.listen(), Some(9));
}

/// Reads as a user who may write neither the store nor its folder.
pub fn guest(path: &Path) {
    const NOBODY: libc::uid_t = 65534;
    // SAFETY: these calls take no pointers. Root could write whatever the permissions say.
    assert!(unsafe { libc::geteuid() != 0 || libc::setuid(NOBODY) == 0 });
    assert_eq!(Store::open_writable(path).unwrap_err().kind(), ErrorKind::Io);
    say(ledger::check_store(path));
}

#[test]
fn a_reader_needs_no_write_permission_even_after_a_crash() {
    let folder = folder();
    let [live, crashed] = ["live", "crashed"].map(|name| folder.path().join(name));
    let store = ledger::create(&live, 100).unwrap();
    ledger::commit_steps(&store, 12).unwrap();
    fs::copy(&live, &crashed).unwrap();
    fs::set_permissions(&crashed, Permissions::from_mode(0o444)).unwrap();
    fs::set_permissions(&folder, Permissions::from_mode(0o555)).unwrap();
    let step = Player::start("guest", &crashed).listen();
    fs::set_permissions(&folder, Permissions::from_mode(0o700)).unwrap();
    assert_eq!(step, Some(12));
}
