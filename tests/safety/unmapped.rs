//! Stores where maps are unwanted, where address space is short, and where pages are large.
#![cfg(target_os = "linux")]
#![allow(unsafe_code)]

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use meshstore::EntityType::Vertex;
use meshstore::formats::{ImportOptions, import};
use meshstore::inspect::FileLayout;
use meshstore::{ErrorKind, Handle, OpenOptions, Result, Store, TagSpec};

use crate::changes::{Change, Simulation, Subject, Way};
use crate::child::Player;
use crate::ledger;
use crate::skip::skipped;
use crate::solver::vertices;
use crate::workload::{assert_sound, folder};

/// The first number after `key` in a table of /proc.
fn figure(table: &str, key: &str) -> usize {
    let table = fs::read_to_string(Path::new("/proc").join(table)).unwrap();
    let line = table.lines().find_map(|line| line.strip_prefix(key)).unwrap();
    line.split_whitespace().next().unwrap().parse().unwrap()
}

fn maps_a_file_in(folder: &Path) -> bool {
    fs::read_to_string("/proc/self/maps").unwrap().contains(folder.to_str().unwrap())
}

#[test]
fn without_maps_one_value_reads_only_its_blocks_and_a_cut_file_is_an_error() -> Result<()> {
    let folder = folder();
    let path = folder.path().join("run.mstore");
    let mut run = Simulation::start(&path, Subject::Field, 400_000)?;
    run.run(Change::Window(0.1), Way::Runs, 2)?;
    run.run(Change::Scattered(0.0001), Way::Singly, 1)?;
    let values = run.into_values();

    let before = figure("thread-self/io", "rchar:");
    let mesh = OpenOptions::new().no_mmap(true).open(&path)?.snapshot()?;
    let tag = mesh.tags().open::<f64>("u")?;
    assert_eq!(mesh.tags().value(tag, Handle::vertex(50_000))?, values[50_000]);
    assert!(figure("thread-self/io", "rchar:") - before < 16 * 4096);
    assert!(mesh.tags().slice(tag, Vertex)? == values);
    assert!(!maps_a_file_in(folder.path()));

    fs::File::options().write(true).open(&path).unwrap().set_len(3 * 4096).unwrap();
    assert_eq!(mesh.coordinates().unwrap_err().kind(), ErrorKind::Damaged);
    Ok(())
}

#[test]
fn without_maps_an_import_maps_neither_its_input_nor_its_temporary_files() -> Result<()> {
    let folder = folder();
    let [input, path] = ["line.obj", "line.mstore"].map(|name| folder.path().join(name));
    let points: String = (0..50_000).map(|x| format!("v {x} 0 1\n")).collect();
    fs::write(&input, points + "f 1 2 3\n").unwrap();
    let (options, place) = (OpenOptions::new().no_mmap(true), folder.path().to_owned());
    let watched = ImportOptions::new().progress(move |_| assert!(!maps_a_file_in(&place)));
    import(&input, &path, &watched.open_options(&options))?;
    let mesh = options.open(&path)?.snapshot()?;
    assert!(mesh.coordinates()?[0].iter().copied().eq((0..50_000).map(f64::from)));
    Ok(())
}

pub fn cramped(path: &Path) {
    const ROWS: usize = 1 << 19;
    const ROOM: usize = 40 << 20;
    let mut values = vec![0; ROWS];
    let most = (1024 * figure("self/status", "VmSize:") + ROOM) as _;
    let limit = libc::rlimit { rlim_cur: most, rlim_max: most };
    // SAFETY: the pointer is to a live `rlimit`.
    assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_AS, &raw const limit) }, 0);

    for round in 0..2 {
        let store =
            if round == 0 { ledger::create(path, ROWS) } else { Store::open_writable(path) };
        let store = store.unwrap();
        for step in 12 * round + 1..=12 * round + 12 {
            let mut tx = store.transaction().unwrap();
            let tag = tx.tags_mut().open_or_create("bulk", TagSpec::dense(1)).unwrap();
            values.fill(step);
            tx.tags_mut().write(tag, vertices(ROWS), &values).unwrap();
            tx.checkpoints_mut().create(step.to_string()).unwrap();
            tx.commit().unwrap();
            assert!(ledger::field(&store.snapshot().unwrap(), "bulk").unwrap() == values);
        }
    }
    assert!(path.metadata().unwrap().len() > 2 * ROOM as u64);
    assert_sound(path);
}

#[test]
fn a_store_can_be_larger_than_the_address_space_of_its_writer() {
    let folder = tempfile::tempdir().unwrap();
    Player::start("cramped", &folder.path().join("cramped.mstore")).finish();
}

pub fn large_pages(path: &Path) {
    const ROWS: usize = 1 << 20;
    let mut run = Simulation::start(path, Subject::Field, ROWS).unwrap();
    run.run(Change::Window(0.02), Way::Runs, 20).unwrap();
    run.run(Change::Scattered(0.000_002), Way::Singly, 1).unwrap();
    let mesh = Store::open(path).unwrap().snapshot().unwrap();
    assert!(FileLayout::of(&mesh).unwrap().overlays[r#"field "u""#] >= 10);

    let before = figure("self/smaps_rollup", "Anonymous:");
    run.check(&mesh).unwrap();
    let private = 1024 * figure("self/smaps_rollup", "Anonymous:").saturating_sub(before);
    assert!(private < 8 * ROWS / 20, "{private} bytes are private");
}

#[test]
fn overlays_and_patched_columns_stay_shared_with_pages_of_64_kib() {
    let folder = tempfile::tempdir().unwrap();
    let library = folder.path().join("file_systems.so");
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/faults/file_systems.c");
    let mut compile = Command::new("cc");
    compile.args(["-shared", "-fPIC", "-w", "-o"]).args([&library, &source]).arg("-ldl");
    if !compile.status().is_ok_and(|status| status.success()) {
        return skipped("there is no C compiler");
    }
    for kind in ["usual", "page"] {
        let mut command = Command::new(env::current_exe().unwrap());
        command
            .env("LD_PRELOAD", &library)
            .env("FILE_SYSTEM", kind)
            .env_remove("MESHSTORE_NO_MMAP");
        Player::start_with(command, "large pages", &folder.path().join(kind)).finish();
    }
}
