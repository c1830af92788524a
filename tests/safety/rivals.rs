//! Ways past the writer's lock: no locks, locks that lie, and files that are deleted or replaced.

use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use meshstore::formats::{ExportOptions, export};
use meshstore::test_hooks::{Disk, LockRequest};
use meshstore::{ErrorKind, ExtractOptions, OpenOptions, Result, Store};

use crate::child::{Player, say};
use crate::ledger;
use crate::sharing::{NoLocks, RealDisk};
use crate::workload::folder;

fn without_locks() -> OpenOptions {
    OpenOptions::new().disk(Arc::new(NoLocks(libc::ENOSYS))).lock_free(true).write(true)
}

fn lease_of(path: &Path) -> PathBuf {
    path.with_file_name(".run.mstore.lease")
}

fn names_in(folder: &Path) -> Vec<String> {
    let names = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name());
    let mut names = Vec::from_iter(names.map(|name| name.into_string().unwrap()));
    names.sort();
    names
}

fn kind<T>(result: Result<T>) -> Option<ErrorKind> {
    result.err().map(|error| error.kind())
}

#[test]
fn lock_free_mode_keeps_a_second_writer_out() {
    let with_locks = OpenOptions::new().lock_free(true).write(true);
    let plain = OpenOptions::new().write(true);
    for (first, second) in [
        (&plain, &with_locks),
        (&with_locks, &with_locks),
        (&without_locks(), &without_locks()),
        (&without_locks(), &plain),
    ] {
        let folder = folder();
        let path = folder.path().join("run.mstore");
        ledger::create(&path, 100).unwrap();
        let writer = first.open(&path).unwrap();
        ledger::commit_steps(&writer, 5).unwrap();
        let reader = second.clone().write(false).open(&path).unwrap();
        let rivals = [
            kind(second.open(&path)),
            kind(second.compact(&path)),
            kind(second.clone().overwrite(true).create(&path)),
            kind(export(&reader, path.with_extension("xdmf"), &ExportOptions::new())),
        ];
        assert_eq!(rivals, [Some(ErrorKind::Busy); 4]);
        ledger::commit_steps(&writer, 5).unwrap();
        writer.close().unwrap();
        assert_eq!(ledger::check_store(&path), 10);
        export(&reader, path.with_extension("xdmf"), &ExportOptions::new()).unwrap();
        assert_eq!(names_in(folder.path()), ["run.mstore", "run.xdmf", "run.xdmf.bin"]);
    }
}

pub fn tenant(path: &Path) {
    let store = without_locks().open(path).unwrap();
    ledger::commit_steps(&store, 3).unwrap();
    say(3);
    loop {
        std::thread::park();
    }
}

#[test]
fn a_live_writer_renews_its_lease_and_a_killed_one_is_replaced() {
    let folder = folder();
    let path = folder.path().join("run.mstore");
    ledger::create(&path, 100).unwrap();
    let mut tenant = Player::start("tenant", &path);
    assert_eq!(tenant.listen(), Some(3));
    assert_eq!(kind(without_locks().open(&path)), Some(ErrorKind::Busy));
    let first = fs::read(lease_of(&path)).unwrap();
    let is_renewed = || fs::read(lease_of(&path)).unwrap() != first;
    assert!((0..600).any(|_| {
        std::thread::sleep(Duration::from_millis(100));
        is_renewed()
    }));
    tenant.kill();
    ledger::commit_steps(&without_locks().open(&path).unwrap(), 2).unwrap();
    assert_eq!(ledger::check_store(&path), 5);
    assert_eq!(names_in(folder.path()), ["run.mstore"]);
}

#[test]
fn another_hosts_lease_holds_only_while_it_is_renewed() {
    let folder = folder();
    let path = folder.path().join("run.mstore");
    ledger::create(&path, 100).unwrap();
    let renew = |term: u32, count: u64| {
        fs::write(lease_of(&path), format!("1-1-1 {term} 0123456789abcdef {count:016}\n")).unwrap();
    };
    let is_done = AtomicBool::new(false);
    renew(60_000, 0);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            for count in (1..).take_while(|_| !is_done.load(Relaxed)) {
                renew(60_000, count);
                std::thread::sleep(Duration::from_millis(10));
            }
        });
        let refusal = kind(without_locks().open(&path));
        is_done.store(true, Relaxed);
        assert_eq!(refusal, Some(ErrorKind::Busy));
    });
    renew(200, 0);
    let store = without_locks().open(&path).unwrap();
    ledger::commit_steps(&store, 2).unwrap();

    // This writer is overtaken in its turn. It writes nothing more, and leaves the new lease alone.
    renew(200, 1);
    let before = fs::read(&path).unwrap();
    assert_eq!(kind(ledger::commit_steps(&store, 1)), Some(ErrorKind::Busy));
    assert_eq!(kind(store.close()), Some(ErrorKind::Busy));
    assert!(fs::read(&path).unwrap() == before && lease_of(&path).exists());
}

/// Grants every lock and shows none, as a file system does whose locks hold on one node only.
struct OtherNode;

impl Disk for OtherNode {
    fn lock(&self, _: &File, _: LockRequest, _: Range<u64>) -> io::Result<Option<Range<u64>>> {
        Ok(None)
    }
}

#[test]
fn a_writer_stops_once_another_has_got_past_its_lock() {
    for (steps, is_in_transaction) in [(1, false), (7, false), (7, true)] {
        let folder = folder();
        let path = folder.path().join("run.mstore");
        let first = ledger::create(&path, 40_000).unwrap();
        ledger::commit_steps(&first, steps).unwrap();
        let mut tx = first.transaction().unwrap();
        if is_in_transaction {
            tx.add_vertices([&[1.0; 90_000]; 3]).unwrap();
        }
        let second = OpenOptions::new().disk(Arc::new(OtherNode)).write(true).open(&path).unwrap();
        ledger::commit_steps(&second, 9).unwrap();
        let before = fs::read(&path).unwrap();
        let edited = tx.add_vertex([0.0; 3]).map(drop);
        // It may meet a block that the other has reused before it gets to its commit.
        let failure = kind(edited.and_then(|()| tx.commit()));
        assert!(matches!(failure, Some(ErrorKind::Busy | ErrorKind::Damaged)), "{failure:?}");
        assert_eq!(kind(first.close()), Some(ErrorKind::Busy));
        assert!(fs::read(&path).unwrap() == before);
        second.close().unwrap();
        assert_eq!(ledger::check_store(&path), steps as i64 + 9);
    }
}

#[test]
fn an_overtaken_writer_adds_nothing_to_a_log_that_the_other_has_read() {
    let folder = folder();
    let path = folder.path().join("run.mstore");
    let first = ledger::create(&path, 40_000).unwrap();
    // This fold starts an empty log.
    ledger::commit_steps(&first, 1).unwrap();
    let second = OpenOptions::new().disk(Arc::new(OtherNode)).write(true).open(&path).unwrap();
    assert_eq!(kind(ledger::commit_steps(&first, 1)), Some(ErrorKind::Busy));
    drop(first);
    ledger::commit_steps(&second, 9).unwrap();
    second.close().unwrap();
    assert_eq!(ledger::check_store(&path), 10);
}

#[test]
fn a_writer_without_locks_sees_the_pins_of_threads_that_opened_the_store_at_once() {
    let folder = folder();
    let path = folder.path().join("run.mstore");
    ledger::create(&path, 40_000).unwrap();
    let (writer, readers) = (without_locks().open(&path).unwrap(), without_locks().write(false));
    ledger::commit_steps(&writer, 9).unwrap();
    let opened = std::thread::scope(|scope| {
        let open =
            || (0..3_000).map(|_| readers.open(&path).unwrap()).reduce(|_, last| last).unwrap();
        [(); 4].map(|()| scope.spawn(open)).map(|thread| thread.join().unwrap())
    });
    let held = opened.map(|reader| reader.snapshot().unwrap());
    let slices = held.each_ref().map(|mesh| ledger::field(mesh, "bulk").unwrap());
    ledger::commit_steps(&writer, 60).unwrap();
    assert!(slices.iter().all(|&slice| slice == [8; 40_000]));
}

#[test]
fn a_deleted_or_replaced_store_takes_no_more_commits() {
    let harms: [fn(&Path); 3] = [
        |path| fs::remove_file(path).unwrap(),
        |path| {
            fs::remove_file(path).unwrap();
            ledger::create(path, 5).unwrap();
        },
        |path| {
            ledger::create(&path.with_extension("new"), 5).unwrap();
            fs::rename(path.with_extension("new"), path).unwrap();
        },
    ];
    for harm in harms {
        let folder = folder();
        let path = folder.path().join("run.mstore");
        let store = ledger::create(&path, 100).unwrap();
        ledger::commit_steps(&store, 4).unwrap();
        harm(&path);
        assert_eq!(kind(ledger::commit_steps(&store, 1)), Some(ErrorKind::NotFound));
        assert_eq!(ledger::check(&store.snapshot().unwrap()), 4);
        assert!(store.close().unwrap_err().to_string().contains("deleted or replaced"));
    }
}

#[test]
fn a_renamed_store_keeps_working_even_once_its_name_is_taken() {
    let folder = folder();
    let [path, moved] = ["run.mstore", "moved.mstore"].map(|name| folder.path().join(name));
    let store = ledger::create(&path, 40_000).unwrap();
    let reader = Store::open(&path).unwrap();
    fs::rename(&path, &moved).unwrap();
    ledger::commit_steps(&store, 9).unwrap();
    let old = reader.snapshot().unwrap();
    ledger::create(&path, 5).unwrap();
    ledger::commit_steps(&store, 40).unwrap();
    assert_eq!([ledger::check(&old), ledger::check(&store.snapshot().unwrap())], [9, 49]);
    store.close().unwrap();
    assert_eq!([ledger::check_store(&moved), ledger::check_store(&path)], [49, 0]);
}

#[test]
fn a_snapshot_that_leaves_a_build_stays_pinned_and_follows_the_store() {
    for options in [OpenOptions::new().write(true), without_locks()] {
        let folder = folder();
        let path = folder.path().join("run.mstore");
        let mut built = options
            .build(&path, |store| {
                ledger::start(store, 40_000)?;
                ledger::commit_steps(store, 9)?;
                store.snapshot()
            })
            .unwrap();
        let slice = ledger::field(&built, "bulk").unwrap();
        ledger::commit_steps(&options.open(&path).unwrap(), 60).unwrap();
        assert!(slice == [8; 40_000]);
        options.compact(&path).unwrap();
        ledger::commit_steps(&options.open(&path).unwrap(), 1).unwrap();
        assert!(built.refresh().unwrap());
        assert_eq!(ledger::check(&built), 70);
    }
}

#[test]
fn a_build_does_not_replace_a_store_that_has_taken_the_name_meanwhile() {
    let folder = folder();
    let path = folder.path().join("run.mstore");
    ledger::create(&path, 5).unwrap();
    let built = OpenOptions::new().overwrite(true).build(&path, |_| {
        fs::remove_file(&path).unwrap();
        ledger::commit_steps(&ledger::create(&path, 5)?, 3)
    });
    assert_eq!(kind(built), Some(ErrorKind::AlreadyExists));
    assert_eq!(ledger::check_store(&path), 3);
}

pub fn wanderer(path: &Path) {
    ledger::commit_steps(&ledger::create(path, 100).unwrap(), 3).unwrap();
    std::env::set_current_dir(path.parent().unwrap()).unwrap();
    let fill = |store: &Store| {
        std::env::set_current_dir("..").unwrap();
        ledger::start(store, 100)
    };
    OpenOptions::new().overwrite(true).build(path.file_name().unwrap(), fill).unwrap();
    assert_eq!(ledger::check_store(path), 0);
}

#[test]
fn a_build_overwrites_its_target_after_the_working_directory_has_changed() {
    Player::start("wanderer", &folder().path().join("run.mstore")).finish();
}

/// An extract sweeps its folder again once it has begun on the new store.
pub fn anonymous(path: &Path) {
    let store = Store::create(path).unwrap();
    let mut tx = store.transaction().unwrap();
    meshstore::generate::hex_box(&mut tx, [2; 3]).unwrap();
    tx.commit().unwrap();
    let half = ExtractOptions::new().within([[0.0; 3], [0.5, 1.0, 1.0]]);
    meshstore::extract(&store, path.with_file_name("half.mstore"), &half).unwrap();
    assert_eq!(names_in(path.parent().unwrap()), ["half.mstore", "run.mstore"]);
}

#[test]
fn a_process_that_proc_does_not_list_keeps_its_own_unfinished_work() {
    let unlisted = || {
        let mut command = Command::new("unshare");
        command.arg("-rpf");
        command
    };
    if !unlisted().arg("true").output().is_ok_and(|run| run.status.success()) {
        return crate::skip::skipped("this user may not make a space of process ids");
    }
    let mut command = unlisted();
    command.arg(std::env::current_exe().unwrap());
    Player::start_with(command, "anonymous", &folder().path().join("run.mstore")).finish();
}

#[test]
fn another_hosts_unfinished_store_is_kept_while_it_has_a_writer() {
    let folder = folder();
    let [path, unfinished] = ["run.mstore", ".run.mstore.1-1-1.0123456789abcdef.partial"]
        .map(|name| folder.path().join(name));
    let other = ledger::create(&unfinished, 100).unwrap();
    Store::create(&path).unwrap();
    ledger::commit_steps(&other, 1).unwrap();
    other.close().unwrap();
    OpenOptions::new().overwrite(true).create(&path).unwrap();
    assert_eq!(names_in(folder.path()), ["run.mstore"]);
}

/// Fails every third lock call with an error that passes.
struct Flaky(i32, AtomicUsize);

impl Disk for Flaky {
    fn lock(
        &self,
        file: &File,
        request: LockRequest,
        bytes: Range<u64>,
    ) -> io::Result<Option<Range<u64>>> {
        match self.1.fetch_add(1, Relaxed) % 3 {
            0 => Err(io::Error::from_raw_os_error(self.0)),
            _ => RealDisk.lock(file, request, bytes),
        }
    }
}

#[test]
fn a_lock_call_that_is_interrupted_is_made_again() {
    for code in [libc::EINTR, libc::ENOLCK] {
        let folder = folder();
        let path = folder.path().join("run.mstore");
        ledger::create(&path, 100).unwrap();
        let options = OpenOptions::new().disk(Arc::new(Flaky(code, 0.into())));
        let store = options.write(true).open(&path).unwrap();
        ledger::commit_steps(&store, 12).unwrap();
        assert_eq!(ledger::check(&store.snapshot().unwrap()), 12);
    }
}
