//! Entities, tags and sets beside MOAB, on one thread but for the first, checked pass.

mod support;

use std::path::Path;
use std::time::Duration;

use meshstore::EntityType::{Hex, Vertex};
use meshstore::adjacency::Adjacency;
use meshstore::{Handle, Range, Run, SetKind, Store, TagSpec, Transaction};
use support::meshes::{SIDE, box_store, centroid_sum, scattered};
use support::peers::Peer;
use support::{Target, files, folder, report, report_times, skipped, time, wanted};

const MILLION: usize = 1_000_000;

/// A time, and the figure that MOAB must arrive at too.
type Timed = (Duration, f64);

fn timed(work: impl FnOnce() -> f64) -> Timed {
    let mut figure = 0.0;
    (time(|| figure = work()), figure)
}

struct Rows(Option<Peer>);

impl Rows {
    fn row(&mut self, work: &str, request: &str, factor: f64, mut ours: impl FnMut() -> Timed) {
        if !wanted(work) {
            return;
        }
        let Some(moab) = &mut self.0 else { return skipped(work, "no MOAB") };
        let round = |_| {
            let ((our_time, our_figure), (their_time, their_figures)) = (ours(), moab.ask(request));
            assert!(
                (our_figure - their_figures[0]).abs() <= 1e-9 * our_figure,
                "{work}: the results differ"
            );
            (our_time, their_time)
        };
        let pairs = Vec::from_iter((0..8).map(round));
        report_times(work, "MOAB", Target::FasterBy(factor), &pairs[1..]);
    }
}

fn create(store: &Store, time_hexes: bool) -> Timed {
    let (mut tx, mut made) = (store.transaction().unwrap(), vec![Handle::vertex(0); MILLION]);
    let vertices = timed(|| {
        made.iter_mut()
            .zip(0..)
            .for_each(|(made, x)| *made = tx.add_vertex([x.into(), 1.0, 2.0]).unwrap());
        MILLION as f64
    });
    if time_hexes {
        timed(|| {
            made.windows(8)
                .map(|nodes| tx.add_element(Hex, nodes).unwrap())
                .fold(0.0, |n, _| n + 1.0)
        })
    } else {
        vertices
    }
}

fn sparse(store: &Store, time_get: bool) -> Timed {
    let mut tx = store.transaction().unwrap();
    let tag = tx.tags_mut().create("sparse", TagSpec::sparse(1)).unwrap();
    let vertices = Vec::from_iter(scattered(MILLION, tx.count(Vertex)).map(Handle::vertex));
    let set = |&vertex: &Handle| {
        tx.tags_mut().set(tag, vertex, &[vertex.index() as f64]).unwrap();
        vertex.index() as f64
    };
    let setting = timed(|| vertices.iter().map(set).sum());
    if time_get {
        timed(|| vertices.iter().map(|&vertex| tx.tags().value(tag, vertex).unwrap()).sum())
    } else {
        setting
    }
}

fn combine(store: &Store, unite: bool) -> Timed {
    let mut tx = store.transaction().unwrap();
    let [a, b] = [(8, 3), (7, 2)].map(|(period, length)| {
        let set = tx.sets_mut().create(SetKind::Unique).unwrap();
        let runs = (0..MILLION as u64).map(|run| Run::new(Handle::vertex(run * period), length));
        tx.sets_mut().add(set, &runs.collect()).unwrap();
        set
    });
    timed(|| {
        if unite { tx.sets_mut().unite(a, b) } else { tx.sets_mut().intersect(a, b) }.unwrap();
        tx.sets().count(a).unwrap() as f64
    })
}

fn delete(tx: &mut Transaction) -> Timed {
    let cells: Range = (0..tx.count(Hex)).step_by(80).map(|cell| Handle::new(Hex, cell)).collect();
    timed(|| tx.delete(&cells).map(|()| cells.len() as f64).unwrap())
}

fn file_rows(rows: &mut Rows, path: &Path) {
    let h5m = path.with_extension("h5m");
    if let Some(moab) = rows.0.as_mut().filter(|_| wanted("Open and read one value, Box")) {
        moab.ask(&format!("save 0 {}", h5m.display()));
        let [ours, theirs] = [path, &h5m].map(|file| file.metadata().unwrap().len() as f64);
        report(
            "File size, Box",
            "`.h5m`",
            Target::AtMost(0.75),
            &[(ours, theirs)],
            support::megabytes,
        );
    }
    let open = || timed(|| files::open_and_read(path, "scalar", Handle::vertex(1000)));
    rows.row("Open and read one value, Box", &format!("load 1000 {}", h5m.display()), 1.0, open);
}

fn main() {
    let folder = folder();
    let path = folder.path().join("box.mstore");
    let (store, empty) =
        (box_store(&path, SIDE), Store::create(folder.path().join("empty.mstore")).unwrap());
    let mut rows = Rows(Peer::moab());
    rows.0.iter_mut().for_each(|moab| _ = moab.ask(&format!("box {SIDE}")));

    file_rows(&mut rows, &path);
    rows.row("Centroid sweep, Box, with opening and first checks", "sweep 0", 1.0, || {
        timed(|| {
            let mesh = Store::open(&path).unwrap().snapshot().unwrap();
            centroid_sum(mesh.coordinates().unwrap(), mesh.connectivity(Hex).unwrap())
        })
    });
    let mesh = store.snapshot().unwrap();
    let tag = mesh.tags().open::<f64>("scalar").unwrap();
    let vertices = Vec::from_iter(scattered(MILLION, mesh.count(Vertex)).map(Handle::vertex));
    rows.row("1M random values, through a reader", "read 1000000", 1.0, || {
        timed(|| {
            mesh.tags()
                .reader::<_, 1>(tag)
                .map(|values| vertices.iter().map(|&v| values.get(v).unwrap()[0]).sum())
                .unwrap()
        })
    });
    rows.row("1M random values, one checked call each", "read 1000000", 1.0, || {
        timed(|| vertices.iter().map(|&vertex| mesh.tags().value(tag, vertex).unwrap()).sum())
    });
    rows.row("Create 1M vertices singly", "vertices 1000000", 1.0, || create(&empty, false));
    rows.row("Create 1M hexes singly", "hexes 1000000", 1.0, || create(&empty, true));
    rows.row("Sparse tag, set 1M", "set 1000000", 5.0, || sparse(&store, false));
    rows.row("Sparse tag, get 1M", "get 1000000", 5.0, || sparse(&store, true));
    rows.row("Unite sets of 1M runs", "unite 0", 3.0, || combine(&store, true));
    rows.row("Intersect sets of 1M runs", "intersect 0", 3.0, || combine(&store, false));
    rows.row("Delete 100k cells", &format!("delete {SIDE}"), 1.0, || {
        delete(&mut store.transaction().unwrap())
    });
    let work = "Delete 100k cells and update the adjacency";
    if wanted(work) {
        let mut tx = store.transaction().unwrap();
        Adjacency::build(&mut tx).unwrap();
        tx.commit().unwrap();
    }
    rows.row(work, &format!("delete-indexed {SIDE}"), 1.0, || {
        let mut tx = store.transaction().unwrap();
        let (deleting, count) = delete(&mut tx);
        (deleting + time(|| Adjacency::update(&mut tx).unwrap()), count)
    });
}
