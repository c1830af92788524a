//! What a forked process can do with what it inherits, and processes that are short of resources.
#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Barrier};
use std::time::Duration;

use meshstore::EntityType::{Hex, Vertex};
use meshstore::archive::Archiver;
use meshstore::inspect::FileLayout;
use meshstore::test_hooks::Disk;
use meshstore::{ErrorKind, OpenOptions, Result, Store, adjacency, generate, threads};

use crate::child::Player;
use crate::ledger;
use crate::workload::folder;

/// Runs `work` in a forked process. Gives what waits for that, and panics if it failed or hung.
fn fork(work: impl FnOnce()) -> Box<dyn FnOnce()> {
    // SAFETY: the test harness's other thread is waiting for this one, and holds no lock.
    let child = unsafe { libc::fork() };
    if child == 0 {
        // SAFETY: these calls take no pointers. A child must not return into the test harness.
        unsafe {
            libc::alarm(120);
            libc::_exit(
                std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).is_err().into(),
            )
        }
    }
    Box::new(move || {
        let mut status = 0;
        // SAFETY: the call fills one integer, which outlives it.
        assert_eq!(unsafe { libc::waitpid(child, &raw mut status, 0) }, child);
        assert_eq!(status, 0);
    })
}

/// Plays a role in a process with no other tests' threads.
fn play(role: &str) {
    Player::start(role, &folder().path().join("run.mstore")).finish();
}

pub fn heir(path: &Path) {
    let store = ledger::create(path, 40_000).unwrap();
    let mut tx = Some(store.transaction().unwrap());
    ledger::advance(tx.as_mut().unwrap()).unwrap();
    let before = std::fs::read(path).unwrap();
    fork(|| {
        let mut tx = tx.take().unwrap();
        let bulk = store.snapshot().unwrap().tags().open::<i64>("bulk").unwrap();
        let uses = [
            tx.tags_mut().write(bulk, Vertex, &[7; 40_000]),
            tx.tags_mut().update(bulk, Vertex, |values, _| values.fill(7)),
            tx.add_vertex([0.0; 3]).map(drop),
            tx.checkpoints_mut().create("child"),
            tx.tags().slice(bulk, Vertex).map(drop),
            tx.checkpoints().list().map(drop),
            tx.commit(),
        ];
        assert_eq!(uses.map(|used| used.unwrap_err().kind()), [ErrorKind::ReadOnly; 7]);
    })();
    assert!(std::fs::read(path).unwrap() == before);
    tx.unwrap().commit().unwrap();
    assert_eq!(ledger::check_store(path), 1);
}

#[test]
fn any_use_of_an_inherited_transaction_is_an_error() {
    play("heir");
}

/// The quads on the skin of a box of 6³ hexes, which are found in parallel.
fn skin_of_a_box(path: &Path) -> Result<u64> {
    OpenOptions::new().overwrite(true).build(path, |store| {
        let mut tx = store.transaction()?;
        generate::hex_box(&mut tx, [6; 3])?;
        let hexes = tx.entities(Hex)?;
        Ok(adjacency::create_skin(&mut tx, &hexes)?.len())
    })
}

pub fn parallel(path: &Path) {
    let work = || assert_eq!(skin_of_a_box(path).unwrap(), 216);
    work();
    fork(|| {
        work();
        fork(work)();
        work();
    })();
}

#[test]
fn parallel_calls_work_in_children_and_grandchildren() {
    play("parallel");
}

/// Every worker of the pool waits for a plain thread, as those that read an archive's series do.
pub fn crowded(path: &Path) {
    ledger::commit_steps(&ledger::create(path, 40_000).unwrap(), 8).unwrap();
    let send = || Archiver::new(path, path.with_file_name("archive")).send().unwrap().sent;
    fork(|| {
        threads::run(|| {
            let all = Barrier::new(rayon::current_num_threads());
            rayon::broadcast(|_| {
                if all.wait().is_leader() {
                    let sent = std::thread::scope(|scope| scope.spawn(send).join());
                    all.wait();
                    assert_eq!(sent.unwrap(), ["step-8"]);
                } else {
                    all.wait();
                }
            });
        });
    })();
}

#[test]
fn a_child_works_on_an_archive_while_its_whole_pool_waits() {
    play("crowded");
}

struct SlowDisk;

impl Disk for SlowDisk {
    fn sync(&self, _: &File) -> io::Result<()> {
        std::thread::sleep(Duration::from_millis(30));
        Ok(())
    }
}

pub fn background(path: &Path) {
    ledger::create(path, 100).unwrap();
    let store = OpenOptions::new().write(true).disk(Arc::new(SlowDisk)).open(path).unwrap();
    let mut tx = store.transaction().unwrap();
    ledger::advance(&mut tx).unwrap();
    let pending = tx.commit_in_background().unwrap();
    fork(|| {
        pending.wait().unwrap();
        assert_eq!(ledger::check(&store.snapshot().unwrap()), 1);
    })();
}

#[test]
fn a_child_finds_its_parents_background_commit_done() {
    play("background");
}

/// Parent and child each drop the snapshot that the other keeps.
pub fn pinner(path: &Path) {
    let store = ledger::create(path, 40_000).unwrap();
    let mut held = [9, 9].map(|steps| {
        ledger::commit_steps(&store, steps).unwrap();
        Some(store.snapshot().unwrap())
    });
    let [(mut dropped, mut has_dropped), (mut written, mut has_written)] =
        [(); 2].map(|()| io::pipe().unwrap());
    let wait = fork(|| {
        held[0] = None;
        has_dropped.write_all(b".").unwrap();
        written.read_exact(&mut [0]).unwrap();
        assert_eq!(ledger::check(held[1].as_ref().unwrap()), 18);
    });
    held[1] = None;
    dropped.read_exact(&mut [0]).unwrap();
    ledger::commit_steps(&store, 80).unwrap();
    has_written.write_all(b".").unwrap();
    wait();
    assert_eq!(ledger::check(held[0].as_ref().unwrap()), 9);
    held[0] = None;
    assert_eq!(FileLayout::of(&store.snapshot().unwrap()).unwrap().reader_states, 0);
}

#[test]
fn each_side_of_a_fork_keeps_its_own_pins_and_no_others() {
    play("pinner");
}

/// Forks while another thread takes and drops snapshots, as an archive's follower does.
pub fn bystander(path: &Path) {
    static IS_DONE: AtomicBool = AtomicBool::new(false);
    let (_writer, followed) = (ledger::create(path, 100).unwrap(), Store::open(path).unwrap());
    let follower = std::thread::spawn(move || {
        while !IS_DONE.load(Relaxed) {
            followed.snapshot().unwrap();
        }
    });
    for _ in 0..100 {
        fork(|| {
            // SAFETY: the call takes no pointers.
            unsafe { libc::alarm(20) };
            assert_eq!(ledger::check(&Store::open(path).unwrap().snapshot().unwrap()), 0);
        })();
    }
    IS_DONE.store(true, Relaxed);
    follower.join().unwrap();
}

#[test]
fn a_child_opens_a_store_that_another_thread_was_reading() {
    play("bystander");
}

fn limit(resource: libc::c_int, value: u64) -> io::Result<()> {
    let limit = libc::rlimit { rlim_cur: value, rlim_max: value };
    // SAFETY: the call reads one `rlimit`, which outlives it.
    let failed = unsafe { libc::setrlimit(resource as _, &raw const limit) } != 0;
    if failed { Err(io::Error::last_os_error()) } else { Ok(()) }
}

pub fn collector(path: &Path) {
    limit(libc::RLIMIT_NOFILE as _, 256).unwrap();
    let (store, mut held) = (ledger::create(path, 10).unwrap(), Vec::new());
    for step in 0..300 {
        let mut tx = store.transaction().unwrap();
        tx.add_vertex([0.0; 3]).unwrap();
        tx.checkpoints_mut().create(step.to_string()).unwrap();
        tx.commit().unwrap();
        held.push(store.snapshot().unwrap());
    }
    for step in (0..300).cycle().take(9_700) {
        held.push(Store::open(path).unwrap().snapshot_at(&step.to_string()).unwrap());
    }
    assert!(held.iter().zip((11..311).cycle()).all(|(mesh, count)| mesh.count(Vertex) == count));
}

#[test]
fn ten_thousand_snapshots_need_few_descriptors() {
    play("collector");
}

pub fn threadless(path: &Path) {
    // SAFETY: these calls take no pointers. The limit does not bind root.
    assert!(unsafe { libc::geteuid() != 0 || libc::setuid(65533) == 0 });
    limit(libc::RLIMIT_NPROC as _, 1).unwrap();
    assert!(std::thread::Builder::new().spawn(|| {}).is_err());
    assert_eq!(skin_of_a_box(path).unwrap(), 216);
}

#[test]
fn parallel_calls_work_where_threads_are_refused() {
    let folder = folder();
    std::fs::set_permissions(&folder, std::os::unix::fs::PermissionsExt::from_mode(0o777)).unwrap();
    Player::start("threadless", &folder.path().join("run.mstore")).finish();
}

#[test]
#[cfg_attr(not(target_arch = "x86_64"), ignore = "an emulator needs the addresses for itself")]
fn many_cores_fit_in_a_small_address_space() {
    let mut command = Command::new(std::env::current_exe().unwrap());
    // SAFETY: the closure makes one system call, and allocates nothing.
    unsafe { command.pre_exec(|| limit(libc::RLIMIT_AS as _, 1 << 30)) };
    command.env("RAYON_NUM_THREADS", "512");
    Player::start_with(command, "parallel", &folder().path().join("run.mstore")).finish();
}
