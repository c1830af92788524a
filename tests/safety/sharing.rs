//! Readers and a writer in one process, and file systems without locks.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use meshstore::test_hooks::{Disk, LockRequest};
use meshstore::{ErrorKind, OpenOptions, Store};

use crate::ledger;
use crate::workload::folder;

#[test]
fn there_is_one_writer_whoever_opened_first() {
    let folder = folder();
    let path = folder.path().join("run.mstore");
    ledger::create(&path, 100).unwrap();
    let early = Store::open(&path).unwrap();
    let writer = Store::open_writable(&path).unwrap();
    // With ordinary POSIX locks, closing this reader would drop the writer's lock.
    drop(Store::open(&path).unwrap().snapshot().unwrap());
    let overwrite = OpenOptions::new().overwrite(true);
    let rivals = [
        Store::open_writable(&path).map(drop),
        overwrite.create(&path).map(drop),
        overwrite.compact(&path),
    ];
    assert_eq!(rivals.map(|rival| rival.unwrap_err().kind()), [ErrorKind::Busy; 3]);
    ledger::commit_steps(&writer, 3).unwrap();
    assert_eq!(ledger::check(&early.snapshot().unwrap()), 3);
}

#[test]
fn a_slice_outlives_growth_and_compaction_of_its_file() {
    let folder = folder();
    let path = folder.path().join("run.mstore");
    let store = ledger::create(&path, 40_000).unwrap();
    ledger::commit_steps(&store, 9).unwrap();
    let old = Store::open(&path).unwrap().snapshot().unwrap();
    let (slice, mut follower) = (ledger::field(&old, "bulk").unwrap(), old.clone());
    let len = path.metadata().unwrap().len();
    ledger::commit_steps(&store, 60).unwrap();
    assert!(path.metadata().unwrap().len() > len);
    store.close().unwrap();
    OpenOptions::new().compact(&path).unwrap();
    ledger::commit_steps(&Store::open_writable(&path).unwrap(), 20).unwrap();

    assert!(slice == [8; 40_000]);
    assert_eq!(ledger::check(&old), 9);
    assert!(follower.refresh().unwrap());
    assert_eq!(ledger::check(&follower), 89);
}

pub struct RealDisk;

impl Disk for RealDisk {}

type Interruption = Box<dyn FnOnce() + Send>;

/// A reader's disk, on which something else happens just before one of its lock calls.
#[derive(Default)]
struct Interrupted(Mutex<Option<(usize, Interruption)>>);

impl Disk for Interrupted {
    fn lock(
        &self,
        file: &File,
        request: LockRequest,
        bytes: Range<u64>,
    ) -> io::Result<Option<Range<u64>>> {
        let mut planned = self.0.lock().unwrap();
        match planned.take() {
            Some((0, interruption)) => interruption(),
            later => *planned = later.map(|(calls, interruption)| (calls - 1, interruption)),
        }
        RealDisk.lock(file, request, bytes)
    }
}

#[test]
fn a_reader_that_is_overtaken_while_it_opens_gets_a_whole_and_current_commit() {
    // The reader's first lock call asks what is published, and its second pins.
    for (call, refreshes) in [(0, false), (1, false), (0, true)] {
        for (steps, closes) in [(1, false), (7, true), (7, false), (42, true), (42, false)] {
            let folder = folder();
            let path = folder.path().join("run.mstore");
            let (writer, disk) =
                (ledger::create(&path, 3_000).unwrap(), Arc::new(Interrupted::default()));
            ledger::commit_steps(&writer, 1).unwrap();
            let reader = OpenOptions::new().disk(disk.clone()).open(&path).unwrap();
            let _known = refreshes.then(|| reader.snapshot().unwrap());
            ledger::commit_steps(&writer, 2).unwrap();

            let writer = Arc::new(writer);
            let _kept_open = (!closes).then(|| writer.clone());
            let overtake = move || ledger::commit_steps(&writer, steps).unwrap();
            *disk.0.lock().unwrap() = Some((call, Box::new(overtake)));
            assert!(ledger::check(&reader.snapshot().unwrap()) >= 3);
            assert!(disk.0.lock().unwrap().is_none());
        }
    }
}

pub struct NoLocks(pub i32);

impl Disk for NoLocks {
    fn lock(&self, _: &File, _: LockRequest, _: Range<u64>) -> io::Result<Option<Range<u64>>> {
        Err(io::Error::from_raw_os_error(self.0))
    }
}

#[test]
fn without_locks_the_error_names_the_lock_free_option_which_works() {
    for code in [libc::ENOSYS, libc::ENOLCK, libc::ENOTSUP] {
        let folder = folder();
        let path = folder.path().join("run.mstore");
        let options = OpenOptions::new().disk(Arc::new(NoLocks(code)));
        assert_eq!(options.create(&path).unwrap_err().kind(), ErrorKind::NoLocks);
        ledger::create(&path, 3_000).unwrap();
        for write in [false, true] {
            let opened = options.clone().write(write).open(&path);
            let error = opened.and_then(|store| store.snapshot()).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::NoLocks);
            assert!(error.to_string().contains(&io::Error::from_raw_os_error(code).to_string()));
            assert!(error.remedy().unwrap().contains("--lock-free"));
        }

        let options = options.lock_free(true).write(true);
        let store = options.open(&path).unwrap();
        ledger::commit_steps(&store, 9).unwrap();
        let old = store.snapshot().unwrap();
        ledger::commit_steps(&store, 50).unwrap();
        assert_eq!(ledger::check(&old), 9);
        store.close().unwrap();
        options.compact(&path).unwrap();
        assert_eq!(ledger::check_store(&path), 59);
    }
}
