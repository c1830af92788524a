//! Imports to a durable store, against peers that only read, and at ten times the size.
//!
//! The input files are slow to make, so they are kept in `target/tmp/import`. They take 2 GB.

mod support;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use meshstore::EntityType::{Hex, Tet, Vertex};
use meshstore::formats::{ExportOptions, Format, ImportOptions, export, import};
use meshstore::{Store, generate};
use support::peers::Peer;
use support::{Target, compare, folder, report, skipped, time, wanted};

/// Set for a run of this program that only imports the file named, so that its heap is its own.
const CHILD: &str = "MESHSTORE_BENCH_IMPORT";

const NO_PYTHON: &str = "MESHSTORE_PYTHON is not set";

/// The kept file of this name, which `make` writes if there is none.
fn kept(name: &str, make: impl FnOnce(&Path)) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("import");
    let (path, partial) = (folder.join(name), folder.join(format!("partial-{name}")));
    if !path.exists() {
        fs::create_dir_all(&folder).unwrap();
        make(&partial);
        fs::rename(partial, &path).unwrap();
    }
    path
}

fn ask(peer: &mut Peer, request: &str, path: &Path) -> (Duration, Vec<f64>) {
    peer.ask(&format!("{request} {}", path.display()))
}

/// How long an import takes, and how many vertices it finds.
fn timed_import(input: &Path) -> (Duration, u64) {
    let folder = folder();
    let store = folder.path().join("imported.mstore");
    let elapsed = time(|| import(input, &store, &ImportOptions::new()).unwrap());
    (elapsed, Store::open(store).unwrap().snapshot().unwrap().count(Vertex))
}

fn write_as(store: &Store, format: Format, path: &Path) {
    export(store, path, &ExportOptions::new().format(format).compress(true).overwrite(true))
        .unwrap();
}

fn against_peers(peer: &mut Peer) {
    let msh = kept("tets.msh", |path| drop(ask(peer, "mesh-cube", path)));
    let vtu = kept("tets.vtu", |path| {
        let store = folder();
        import(&msh, store.path().join("tets"), &ImportOptions::new()).unwrap();
        write_as(&Store::open(store.path().join("tets")).unwrap(), Format::Vtu, path);
        ask(peer, "rewrite-vtu", path);
    });
    let rows = [("MSH 4.1 text", msh, "meshio++", 2.0), ("VTU zlib", vtu, "VTK", 1.0)];
    for (format, path, other, factor) in rows {
        let vertices = timed_import(&path).1;
        let theirs = || {
            let (elapsed, found) = ask(peer, other, &path);
            assert_eq!(found, [vertices as f64]);
            elapsed
        };
        let (work, target) = (format!("Import Tets, {format}"), Target::FasterBy(factor));
        compare(
            &work,
            &format!("{other}, reading only"),
            target,
            9,
            || timed_import(&path).0,
            theirs,
        );
    }
}

/// A file of 6 × `side`³ tets.
fn tet_box(side: u64, format: Format, peer: Option<&mut Peer>) -> PathBuf {
    const AROUND_DIAGONAL: [[usize; 2]; 6] = [[1, 2], [2, 3], [3, 7], [7, 4], [4, 5], [5, 1]];
    kept(&format!("box-{side}.{format}"), |path| {
        let folder = folder();
        let store = Store::create(folder.path().join("box")).unwrap();
        let mut tx = store.transaction().unwrap();
        generate::hex_box(&mut tx, [side; 3]).unwrap();
        let split = |hex: &[u32]| AROUND_DIAGONAL.map(|[a, b]| [hex[0], hex[a], hex[b], hex[6]]);
        let tets: Vec<_> = tx.connectivity(Hex).unwrap().chunks(8).flat_map(split).collect();
        tx.add_elements(Tet, 4, tets.as_flattened()).unwrap();
        tx.delete(&tx.entities(Hex).unwrap()).unwrap();
        tx.commit().unwrap();
        if let (Format::Exodus, Some(peer)) = (format, peer) {
            write_as(&store, Format::Vtu, path);
            ask(peer, "vtu-to-exodus", path);
        } else {
            write_as(&store, format, path);
        }
    })
}

/// The most memory that is no file's which a process takes to import a file.
fn peak_heap(input: &Path) -> f64 {
    let mut command = Command::new(std::env::current_exe().unwrap());
    let mut child = command.env(CHILD, input).spawn().unwrap();
    let mut peak = 0.0_f64;
    while child.try_wait().unwrap().is_none() {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let line = status.lines().find_map(|line| line.strip_prefix("RssAnon:"));
        let kilobytes = line.and_then(|line| line.split_whitespace().next()?.parse().ok());
        peak = peak.max(1024.0 * kilobytes.unwrap_or(0.0));
        std::thread::sleep(Duration::from_millis(1));
    }
    assert!(child.wait().unwrap().success() && peak > 0.0);
    peak
}

fn at_scale(format: Format, mut peer: Option<&mut Peer>) {
    let work = format!("Import 15M tets, {format}");
    if format == Format::Exodus && peer.is_none() {
        return skipped(&work, NO_PYTHON);
    }
    let [small, large] = [63, 136].map(|side| tet_box(side, format, peer.as_deref_mut()));
    let [ours, tenth] = [&large, &small].map(|path| || timed_import(path).0);
    compare(&work, "1.5M tets", Target::AtMost(12.0), 5, ours, tenth);
    let heaps = [(peak_heap(&large), 256e6 + 16.0 * 137_f64.powi(3))];
    let megabytes = |bytes| format!("{:.0} MB", bytes / 1e6);
    let limit = "256 MB and 16 bytes a node";
    report(&format!("{work}: heap"), limit, Target::AtMost(1.0), &heaps, megabytes);
}

fn main() {
    if let Some(input) = std::env::var_os(CHILD) {
        timed_import(input.as_ref());
        return;
    }
    let mut peer = Peer::python("readers.py");
    match &mut peer {
        _ if !wanted("peers") => {}
        Some(peer) => against_peers(peer),
        None => skipped("Import Tets", NO_PYTHON),
    }
    for format in [Format::Msh, Format::Vtu, Format::H5m, Format::Exodus] {
        if wanted(&format!("scale-{format}")) {
            at_scale(format, peer.as_mut());
        }
    }
}
