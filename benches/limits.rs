//! What a mapped store is worst at: cold caches, little memory, patches, logs and large catalogs.

mod support;

use std::hint::black_box;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use meshstore::EntityType::{Hex, Vertex};
use meshstore::{Handle, Mesh, OpenOptions, Rows, Run, SetKind, Snapshot, Store, TagSpec};
use support::meshes::{SIDE, box_store};
use support::{Target, compare, files, folder, megabytes, report, skipped, time, wanted};

/// Set this to let the benchmark fill most of the machine's memory for a minute or two.
const BALLAST: &str = "MESHSTORE_BENCH_BALLAST";
const CHILD: &str = "--child";

fn sum<T: Copy + Into<f64>>(values: &[T]) -> f64 {
    // One value of each cache line, so that the time is that of getting the bytes.
    values.iter().step_by(64 / size_of::<T>()).map(|&value| value.into()).sum()
}

fn field(mesh: &Mesh, name: &str, rows: impl Into<Rows>) -> f64 {
    sum(mesh.tags().slice::<f64>(mesh.tags().open(name).unwrap(), rows).unwrap())
}

/// Goes once through all of a Box, a column at a time.
fn scan(mesh: &Mesh) -> f64 {
    let coordinates: f64 = mesh.coordinates().unwrap().into_iter().map(sum).sum();
    coordinates
        + sum(mesh.connectivity::<u32>(Hex).unwrap())
        + field(mesh, "scalar", Vertex)
        + field(mesh, "vector", Vertex)
}

/// The same pass, in runs short enough to stay in memory between their check and their use.
fn scan_in_runs(mesh: &Mesh) -> f64 {
    const ROWS: u64 = 1 << 20;
    let runs = |entity_type| {
        let count = mesh.count(entity_type);
        let starts = (0..count).step_by(ROWS as usize);
        starts.map(move |start| Run::of(entity_type, start..count.min(start + ROWS)))
    };
    let mut total = 0.0;
    for run in runs(Vertex) {
        total += mesh.coordinates_of(run).unwrap().into_iter().map(sum).sum::<f64>();
        total += field(mesh, "scalar", run) + field(mesh, "vector", run);
    }
    total + runs(Hex).map(|run| sum(mesh.connectivity::<u32>(run).unwrap())).sum::<f64>()
}

fn snapshot(path: &Path) -> Snapshot {
    Store::open(path).unwrap().snapshot().unwrap()
}

fn read_one(path: &Path) -> f64 {
    files::open_and_read(path, "scalar", Handle::vertex(1000))
}

/// A figure of a table in /proc, in bytes.
fn figure(table: &str, key: &str) -> f64 {
    let table = std::fs::read_to_string(format!("/proc/{table}")).unwrap();
    let line = table.lines().find_map(|line| line.strip_prefix(key)).unwrap();
    1024.0 * line.split_whitespace().next().unwrap().parse::<f64>().unwrap()
}

fn memory(process: &str, key: &str) -> f64 {
    figure(&format!("{process}/smaps_rollup"), key)
}

/// Does one piece of work in a process of its own, prints the memory that took and waits to be dismissed.
fn child(work: &str, path: &Path) {
    let before = memory("self", "Anonymous:");
    let mesh = snapshot(path);
    if work == "scan" {
        black_box(scan(&mesh));
    } else {
        let scalar = mesh.tags().open::<f64>("scalar").unwrap();
        mesh.tags().value(scalar, Handle::vertex(1000)).unwrap();
    }
    println!("{}", memory("self", "Anonymous:") - before);
    std::io::stdin().read_to_end(&mut Vec::new()).unwrap();
}

fn start(work: &str, path: &Path) -> (Child, f64) {
    let mut command = Command::new(std::env::current_exe().unwrap());
    let mut child = command
        .args([CHILD, work])
        .arg(path)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let line = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    (child, line.parse().unwrap())
}

fn in_child(work: &str, path: &Path) -> f64 {
    let (mut child, figure) = start(work, path);
    assert!(child.wait().unwrap().success());
    figure
}

fn sharing(work: &str, target: Target, path: &Path, one_copy: f64) {
    let readers = [(); 8].map(|()| start("scan", path).0);
    let total = readers.iter().map(|reader| memory(&reader.id().to_string(), "Pss:")).sum();
    readers.into_iter().for_each(|mut reader| assert!(reader.wait().unwrap().success()));
    report(work, "one copy", target, &[(total, one_copy)], megabytes);
}

fn beside_bare_map(work: &str, path: &Path, ours: impl Fn() -> f64) {
    compare(
        work,
        "bare mmap",
        Target::None,
        50,
        || time(&ours),
        || time(|| files::map_and_read(path)),
    );
}

fn cold(path: &Path, work: impl FnOnce() -> f64) -> Duration {
    files::evict(path);
    time(work)
}

fn cold_pass(work: &str, rounds: usize, path: &Path, pass: fn(&Mesh) -> f64) {
    let ours = || cold(path, || pass(&snapshot(path)));
    compare(work, "bare mmap", Target::None, rounds, ours, || {
        cold(path, || sum(&files::map(path)))
    });
}

fn cold_cache(path: &Path) {
    let ours = || cold(path, || read_one(path));
    let bare = || cold(path, || files::map_and_read(path).into());
    compare("Open and read one value, cold cache", "bare mmap", Target::None, 9, ours, bare);
    cold_pass("First pass over Box, cold cache", 5, path, scan);
}

fn ten_times(path: &Path, usual: &Path) {
    box_store(path, 431).close().unwrap();
    let [ours, tenth] = [path, usual].map(|path| || time(|| scan(&snapshot(path))));
    compare("First pass over ten times the Box", "Box", Target::None, 3, ours, tenth);
    cold_pass("The same, cold cache", 3, path, scan);

    let work = "The same, with memory for a quarter of it";
    if std::env::var_os(BALLAST).is_none() {
        return skipped(work, &format!("{BALLAST} is not set"));
    }
    assert_eq!(figure("meminfo", "SwapTotal:"), 0.0, "the ballast would be swapped out");
    let spare = figure("meminfo", "MemAvailable:") - path.metadata().unwrap().len() as f64 / 4.0;
    let ballast = black_box(vec![1_u8; spare as usize]);
    cold_pass(work, 3, path, scan);
    cold_pass("The same, a million rows at a time", 3, path, scan_in_runs);
    drop(ballast);
}

fn patched(path: &Path, clean: &Path) {
    let store = box_store(path, SIDE);
    let mut tx = store.transaction().unwrap();
    // One value in every 4.2 blocks of the vector field: just short of what has it rewritten.
    let tag = tx.tags().open("vector").unwrap();
    for vertex in (0..tx.count(Vertex)).step_by(720) {
        tx.tags_mut().set(tag, Handle::vertex(vertex), &[-1.0; 3]).unwrap();
    }
    tx.commit().unwrap();
    store.close().unwrap();
    let one_copy = clean.metadata().unwrap().len() as f64;
    assert!((path.metadata().unwrap().len() as f64) < 1.01 * one_copy, "the field was rewritten");
    let [ours, unpatched] =
        [path, clean].map(|path| || time(|| field(&snapshot(path), "vector", Vertex)));
    compare(
        "First pass over a field at the patch limit",
        "no patches",
        Target::None,
        5,
        ours,
        unpatched,
    );
    sharing("8 readers, largest field at the patch limit, total PSS", Target::None, path, one_copy);
}

/// A Box after 20 checkpoints, each with a window or growth of 1%, or 0.1% of scattered vectors.
fn changed(work: &str, path: &Path, clean: &Path) {
    let store = box_store(path, SIDE);
    let (rows, mut rng) = (store.snapshot().unwrap().count(Vertex), fastrand::Rng::with_seed(1));
    let values = vec![-1.0; 3 * (rows / 100) as usize];
    for step in 0..=20 {
        let mut tx = store.transaction().unwrap();
        let tag = tx.tags().open("vector").unwrap();
        let first = 4 * step * (rows / 100);
        let run = match work {
            _ if step == 0 => None,
            "windows" => Some(Run::of(Vertex, first..first + rows / 100)),
            "growth" => {
                let (scalar, third) = (tx.tags().open("scalar").unwrap(), values.len() / 3);
                let added = tx.add_vertices([&values[..third]; 3]).unwrap();
                tx.tags_mut().write(scalar, added, &values[..third]).unwrap();
                Some(added)
            }
            _ => {
                let scattered = (0..rows / 1000).map(|_| Handle::vertex(rng.u64(..rows)));
                scattered.for_each(|at| tx.tags_mut().set(tag, at, &values[..3]).unwrap());
                None
            }
        };
        run.into_iter().for_each(|run| tx.tags_mut().write(tag, run, &values).unwrap());
        tx.checkpoints_mut().create(step.to_string()).unwrap();
        tx.commit().unwrap();
    }
    let added = store.snapshot().unwrap().count(Vertex) - rows;
    store.close().unwrap();
    let one_copy = (clean.metadata().unwrap().len() + 48 * added) as f64;
    let [ours, flat] =
        [path, clean].map(|path| || time(|| field(&snapshot(path), "vector", Vertex)));
    compare(&format!("First pass over a field after {work}"), "flat", Target::None, 5, ours, flat);
    let target = if work == "scattered values" { Target::None } else { Target::AtMost(1.15) };
    sharing(&format!("8 readers after {work}, total PSS"), target, path, one_copy);
    std::fs::remove_file(path).unwrap();
}

fn without_maps(path: &Path) {
    let open =
        |no_mmap| OpenOptions::new().no_mmap(no_mmap).open(path).unwrap().snapshot().unwrap();
    let one = |mesh: Snapshot| field(&mesh, "scalar", Run::of(Vertex, 1000..1001));
    let [read, mapped] = [true, false].map(|no_mmap| move || time(|| one(open(no_mmap))));
    compare("Open and read one value, without maps", "mapped", Target::None, 50, read, mapped);
    let [read, mapped] = [true, false].map(|no_mmap| move || time(|| scan(&open(no_mmap))));
    compare("First pass over Box, without maps", "mapped", Target::None, 3, read, mapped);
}

fn full_log(path: &Path) {
    let store = box_store(path, 22);
    // The log fills three times on its way to full size, and is then filled almost to the end.
    for value in 0..16 + 64 + 256 + 1020 {
        let mut tx = store.transaction().unwrap();
        let tag = tx.tags().open("scalar").unwrap();
        tx.tags_mut().set(tag, Handle::vertex(value * 7), &[-1.0]).unwrap();
        tx.commit().unwrap();
    }
    beside_bare_map("Open and read one value, full log", path, || read_one(path));
}

fn large_catalog(path: &Path) {
    let store = box_store(path, 22);
    let mut tx = store.transaction().unwrap();
    for number in 0..10_000 {
        let tag = tx.tags_mut().create(&format!("tag {number}"), TagSpec::dense(1)).unwrap();
        tx.tags_mut().set(tag, Handle::vertex(number), &[1.0]).unwrap();
    }
    let sets = tx.sets_mut().create_many(SetKind::Unique, 1_000_000).unwrap();
    let set = |at| sets.get(at).unwrap();
    (1..sets.len()).for_each(|at| tx.sets_mut().add_child(set((at - 1) / 2), set(at)).unwrap());
    tx.commit().unwrap();
    store.close().unwrap();
    beside_bare_map("Open and read one value, 10,000 tags", path, || read_one(path));
    let children = || snapshot(path).sets().children(set(400_000), 1).unwrap().len() as f64;
    beside_bare_map("Open and read one set's children, 1M sets", path, children);
}

fn main() {
    if let [_, flag, work, path] = &Vec::from_iter(std::env::args())[..]
        && flag == CHILD
    {
        return child(work, path.as_ref());
    }
    let folder = folder();
    let path = |name: &str| folder.path().join(name);
    box_store(&path("box"), SIDE).close().unwrap();
    if wanted("memory") {
        let private = [(in_child("private", &path("box")), 2e6)];
        report(
            "Open and read one value, private memory",
            "limit",
            Target::AtMost(1.0),
            &private,
            megabytes,
        );
        let one_copy = path("box").metadata().unwrap().len() as f64;
        sharing("8 readers of Box, total PSS", Target::AtMost(1.1), &path("box"), one_copy);
    }
    if wanted("patches") {
        patched(&path("patched"), &path("box"));
    }
    if wanted("changed") {
        for work in ["windows", "growth", "scattered values"] {
            changed(work, &path("changed"), &path("box"));
        }
    }
    if wanted("unmapped") {
        without_maps(&path("box"));
    }
    if wanted("cold") {
        cold_cache(&path("box"));
    }
    if wanted("large") {
        ten_times(&path("large"), &path("box"));
    }
    if wanted("catalog") {
        full_log(&path("logged"));
        large_catalog(&path("catalog"));
    }
}
