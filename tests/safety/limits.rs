//! The documented limits, and work under a cap on memory.
#![allow(unsafe_code)]

use std::fs;
use std::path::Path;

use meshstore::inspect::Verification;
use meshstore::{Checkpoint, ErrorKind, OpenOptions, Store, TagSpec};

use crate::child::Player;
use crate::ledger;
use crate::solver::vertices;
use crate::workload::folder;

const MEMORY_CAP: usize = 48 << 20;

/// Caps the heap and all other private memory of this process. Mapped files do not count.
fn cap_memory() {
    let limit = libc::rlimit { rlim_cur: MEMORY_CAP as _, rlim_max: MEMORY_CAP as _ };
    // SAFETY: the pointer is to a live `rlimit`.
    assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_DATA, &raw const limit) }, 0);
}

pub fn giant(path: &Path) {
    const ROWS: usize = 1 << 18;
    const FIELDS: usize = 2 * MEMORY_CAP / (8 * ROWS);
    cap_memory();
    let store = OpenOptions::new().memory_bound(MEMORY_CAP / 6).create(path).unwrap();
    let (mut tx, zeros) = (store.transaction().unwrap(), vec![0.0; ROWS]);
    tx.add_vertices([&zeros, &zeros, &zeros]).unwrap();
    let values = Vec::from_iter(0..(ROWS + FIELDS) as i64);
    for field in 0..FIELDS {
        let tag = tx.tags_mut().create(&field.to_string(), TagSpec::<i64>::dense(1)).unwrap();
        let update = |stored: &mut [i64], _: &_| stored.copy_from_slice(&values[field..][..ROWS]);
        tx.tags_mut().update(tag, vertices(ROWS), update).unwrap();
    }
    tx.commit().unwrap();
    let mesh = store.snapshot().unwrap();
    for field in 0..FIELDS {
        assert!(ledger::field(&mesh, &field.to_string()).unwrap() == &values[field..][..ROWS]);
    }
}

#[test]
fn a_transaction_can_be_larger_than_memory() {
    let folder = tempfile::tempdir().unwrap();
    Player::start("giant", &folder.path().join("giant.mstore")).finish();
}

/// The file with a number changed in both header slots, under a right checksum.
pub fn with_header_field(file: &[u8], offset: usize, value: u64) -> Vec<u8> {
    let mut forged = file.to_vec();
    for slot in forged.chunks_mut(4096).take(2) {
        slot[offset..][..8].copy_from_slice(&value.to_le_bytes());
        let checksum = crc32fast::hash(&slot[..508]);
        slot[508..512].copy_from_slice(&checksum.to_le_bytes());
    }
    forged
}

pub fn forgeries(path: &Path) {
    cap_memory();
    ledger::commit_steps(&ledger::create(path, 3_000).unwrap(), 9).unwrap();
    let file = fs::read(path).unwrap();
    // From format-spec/storage.md: the end, the roots, the space list and the log.
    for offset in [56, 64, 88, 112, 120, 144, 152] {
        for value in [1 << 20, 1 << 32, 1 << 43, 1 << 52, u64::MAX] {
            fs::write(path, with_header_field(&file, offset, value)).unwrap();
            assert!(!Verification::of(path, &OpenOptions::new()).unwrap().is_sound());
            let work = Store::open_writable(path).and_then(|store| ledger::commit_steps(&store, 8));
            assert_eq!(work.unwrap_err().kind(), ErrorKind::Damaged, "{value} at {offset}");
        }
    }
}

#[test]
fn sizes_that_the_file_cannot_back_are_refused_without_allocating() {
    let folder = folder();
    Player::start("forgeries", &folder.path().join("forged.mstore")).finish();
}

#[test]
fn a_checkpoint_with_an_impossible_generation_is_not_copied() {
    let folder = folder();
    let [path, copy] = ["forged", "copy"].map(|name| folder.path().join(name));
    ledger::commit_steps(&ledger::create(&path, 100).unwrap(), 8).unwrap();
    let id = Store::open(&path).unwrap().snapshot_at("step-8").unwrap().commit_id();
    let mut file = fs::read(&path).unwrap();
    let root = u64::from_le_bytes(*file[88..].first_chunk().unwrap()) as usize;
    let page = &mut file[root * 4096..][..4096];
    let id_at = page.windows(8).position(|word| word == id.to_le_bytes()).unwrap();
    page[id_at - 8..id_at].fill(0xff);
    let checksum = crc32fast::hash(page).into();
    fs::write(&path, with_header_field(&file, 104, checksum)).unwrap();
    assert_eq!(OpenOptions::new().copy(&path, copy).unwrap_err().kind(), ErrorKind::Damaged);
}

#[test]
fn unknown_versions_and_features_are_refused_as_the_format_says() {
    let folder = folder();
    let path = folder.path().join("future.mstore");
    Store::create(&path).unwrap();
    let file = fs::read(&path).unwrap();
    let (version, required, optional) = ((8, 4096 << 32 | 2), (16, 1), (24, 1));
    for (offset, value) in [version, required, optional] {
        fs::write(&path, with_header_field(&file, offset, value)).unwrap();
        assert_eq!(Store::open(&path).is_ok(), offset == optional.0);
        let writes = [
            Store::open_writable(&path).map(drop),
            OpenOptions::new().copy(&path, folder.path().join("copy")),
        ];
        assert_eq!(writes.map(|write| write.unwrap_err().kind()), [ErrorKind::Unsupported; 2]);
    }
}

#[test]
fn a_limit_can_be_reached_but_not_passed() {
    let folder = folder();
    let store = Store::create(folder.path().join("run.mstore")).unwrap();
    let mut tx = store.transaction().unwrap();
    let with_notes = |len: usize| Checkpoint::new("notes").with_metadata("k", "v".repeat(len - 3));
    let refusals = [
        tx.checkpoints_mut().create("n".repeat(256)),
        tx.checkpoints_mut().create(with_notes(65_537)),
        tx.tags_mut().create(&"n".repeat(256), TagSpec::<f64>::dense(1)).map(drop),
    ];
    assert_eq!(refusals.map(|refusal| refusal.unwrap_err().kind()), [ErrorKind::Limit; 3]);
    tx.checkpoints_mut().create("n".repeat(255)).unwrap();
    tx.checkpoints_mut().create(with_notes(65_536)).unwrap();
    tx.tags_mut().create(&"n".repeat(255), TagSpec::<f64>::dense(1)).unwrap();
    tx.commit().unwrap();
    let notes = store.snapshot().unwrap().checkpoints().get("notes").unwrap();
    assert_eq!(notes.metadata(), with_notes(65_536).metadata());
}
