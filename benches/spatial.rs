//! The point tree beside `kiddo`, and the element tree beside VTK and MOAB. Queries use one thread.
//!
//! MOAB takes minutes to index all of the Tets, so it gets the eighth at the origin, unless the
//! argument `moab-whole` is given. `MESHSTORE_MOAB_SPATIAL_DRIVER` names a build of its driver.

mod support;

use std::num::NonZero;
use std::path::Path;
use std::time::Duration;

use kiddo::{ImmutableKdTree, SquaredEuclidean};
use meshstore::EntityType::{Tet, Vertex};
use meshstore::formats::{ImportOptions, import};
use meshstore::spatial::{Bins, DEFAULT, ElementTree, Location, PointTree, Probe};
use meshstore::{Handle, Mesh, Result, Store, TagSpec, Transaction};
use support::peers::Peer;
use support::{Target, compare, folder, meshes, report_times, skipped, time, wanted};
use zerocopy::IntoBytes;

type Point = [f64; 3];

const QUERIES: u32 = 200_000;

fn random_points(seed: u64, count: u32, side: f64) -> Vec<Point> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..count).map(|_| [(); 3].map(|()| side * random.f64())).collect()
}

/// The time of one query, and the sum of all their answers.
fn each(queries: &[Point], answer: impl Fn(&Point) -> f64) -> (Duration, f64) {
    let mut sum = 0.0;
    (time(|| sum = queries.iter().map(answer).sum()) / queries.len() as u32, sum)
}

/// Prints a row from two ways to answer the same queries, which must agree.
fn compare_queries(
    [work, other]: [&str; 2],
    target: Target,
    mut ours: impl FnMut() -> (Duration, f64),
    mut theirs: impl FnMut() -> (Duration, f64),
) {
    let round = |_| {
        let (ours, theirs) = (ours(), theirs());
        assert!((ours.1 - theirs.1).abs() <= 1e-9 * ours.1, "{work}: {} and {}", ours.1, theirs.1);
        (ours.0, theirs.0)
    };
    report_times(work, other, target, &Vec::from_iter((0..6).map(round).skip(1)));
}

fn committed(store: &Store, edit: impl FnOnce(&mut Transaction) -> Result<()>) -> Duration {
    let mut tx = store.transaction().unwrap();
    time(|| edit(&mut tx).and_then(|()| tx.commit()).unwrap())
}

fn store_of(path: &Path, points: &[Point], tets: &[u32]) -> Store {
    let store = Store::create(path).unwrap();
    let [x, y, z] = [0, 1, 2].map(|axis| Vec::from_iter(points.iter().map(|point| point[axis])));
    committed(&store, |tx| {
        tx.add_vertices([&x, &y, &z]).and_then(|_| tx.add_elements(Tet, 4, tets)).map(drop)
    });
    store
}

fn nearest(folder: &Path) {
    let (points, queries) = (random_points(1, 1_000_000, 1.0), random_points(2, QUERIES, 1.0));
    let store = store_of(&folder.join("cloud.mstore"), &points, &[]);
    committed(&store, |tx| PointTree::build(tx, DEFAULT, None));
    let (mesh, build) =
        (store.snapshot().unwrap(), || ImmutableKdTree::<f64, 3>::new_from_slice(&points).unwrap());
    let in_memory = || time(|| PointTree::new(&mesh, &mesh.entities(Vertex).unwrap()).unwrap());
    compare("Index 1M points in memory", "kiddo", Target::None, 3, in_memory, || time(build));

    let (ours, theirs) = (PointTree::open(&mesh, DEFAULT).unwrap(), build());
    compare_queries(
        ["Nearest of 1M points", "kiddo"],
        Target::AtMost(1.2),
        || each(&queries, |&point| ours.nearest(point).unwrap().unwrap().vertex.index() as f64),
        || {
            each(&queries, |point| {
                theirs.query(point).nearest_one::<SquaredEuclidean<f64>>().execute().item.into()
            })
        },
    );
    let ten = NonZero::new(10).unwrap();
    compare_queries(
        ["10 nearest of 1M points", "kiddo"],
        Target::AtMost(1.2),
        || each(&queries, |&point| ours.k_nearest(point, 10).unwrap()[9].vertex.index() as f64),
        || {
            each(&queries, |point| {
                theirs.query(point).nearest_n::<SquaredEuclidean<f64>>(ten).execute()[9].item.into()
            })
        },
    );
}

/// Some of the Tets in a store, and as files of raw numbers in a folder for a peer.
struct Case {
    store: Store,
    queries: Vec<Point>,
}

impl Case {
    /// The tets that reach into the cube of this side at the origin.
    fn load(whole: &Mesh, side: f64, folder: &Path, peer: &mut Peer) -> Self {
        let points = whole.gather_positions(&whole.entities(Vertex).unwrap()).unwrap();
        let reaches = |tet: &&[u32]| {
            (0..3).all(|axis| tet.iter().any(|&at| points[at as usize][axis] <= side))
        };
        let tets = Vec::from_iter(
            whole.connectivity(Tet).unwrap().chunks(4).filter(reaches).flatten().copied(),
        );
        let queries = random_points(3, QUERIES, side);
        for (name, bytes) in [
            ("points", points.as_bytes()),
            ("tets", tets.as_bytes()),
            ("queries", queries.as_bytes()),
        ] {
            std::fs::write(folder.join(name), bytes).unwrap();
        }
        peer.ask(&format!("load {}", folder.display()));
        Self { store: store_of(&folder.join("case.mstore"), &points, &tets), queries }
    }

    fn build(&self) -> Duration {
        committed(&self.store, |tx| ElementTree::build(tx, DEFAULT, None))
    }
}

fn ask_each(peer: &mut Peer, request: &str) -> (Duration, f64) {
    let (elapsed, sum) = peer.ask(request);
    (elapsed / QUERIES, sum[0])
}

fn against_vtk(whole: &Mesh, mut peer: Peer) {
    let folder = folder();
    let case = Case::load(whole, 1.0, folder.path(), &mut peer);
    let other = "vtkStaticCellLocator";
    compare("Index Tets, durably", other, Target::None, 3, || case.build(), || peer.ask("build").0);
    let first_answer = || {
        let mesh = Store::open(case.store.path()).unwrap().snapshot().unwrap();
        ElementTree::open(&mesh, DEFAULT).unwrap().locate([0.5; 3]).unwrap().unwrap()
    };
    let rebuilt = || peer.ask("build").0;
    compare(
        "Open Tets and locate one point",
        "VTK's build alone",
        Target::None,
        3,
        || time(first_answer),
        rebuilt,
    );

    // VTK has no way to locate many points without interpolating, so both sides do that too.
    let mesh = case.store.snapshot().unwrap();
    let (tree, field) =
        (ElementTree::open(&mesh, DEFAULT).unwrap(), mesh.coordinates().unwrap()[0].to_vec());
    let interpolate = |&point: &Point| {
        let found = tree.locate(point).unwrap().unwrap();
        found.weights().iter().map(|(vertex, weight)| weight * field[vertex.index() as usize]).sum()
    };
    compare_queries(
        ["Locate and interpolate in Tets", other],
        Target::FasterBy(1.0),
        || each(&case.queries, interpolate),
        || ask_each(&mut peer, "interpolate"),
    );
}

fn against_moab(whole: &Mesh, mut peer: Peer) {
    let (folder, is_whole) = (folder(), std::env::args().any(|argument| argument == "moab-whole"));
    let case = Case::load(whole, if is_whole { 1.0 } else { 0.5 }, folder.path(), &mut peer);
    let (theirs, name) = (peer.ask("build").0, if is_whole { "Tets" } else { "an eighth of Tets" });
    let pairs = Vec::from_iter((0..4).map(|_| (case.build(), theirs)).skip(1));
    report_times(
        &format!("Index {name}, durably"),
        "MOAB, one run",
        Target::FasterBy(100.0),
        &pairs,
    );
    let mesh = case.store.snapshot().unwrap();
    let tree = ElementTree::open(&mesh, DEFAULT).unwrap();
    compare_queries(
        [&format!("Locate in {name}, a call each"), "MOAB"],
        Target::FasterBy(10.0),
        || {
            each(&case.queries, |&point| {
                tree.locate(point).unwrap().unwrap().element().index() as f64
            })
        },
        || ask_each(&mut peer, "locate"),
    );
    for threads in [1, 2] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let in_one_call = || {
            let (index, mut sum) =
                (|found: Option<Location>| Ok(found.unwrap().element().index()), 0);
            let all = || sum = tree.locate_each(&case.queries, index).unwrap().into_iter().sum();
            (time(|| pool.install(all)) / QUERIES, sum as f64)
        };
        let work =
            format!("Locate in {name}, in one call on {}", ["one core", "two cores"][threads - 1]);
        compare_queries([&work, "MOAB"], Target::FasterBy(10.0), in_one_call, || {
            ask_each(&mut peer, "locate")
        });
    }
}

/// Pairs among particles, with and without one that has flown off.
fn far_vertex(folder: &Path) {
    let mut points = random_points(3, 100_000, 1.0);
    let near = store_of(&folder.join("near.mstore"), &points, &[]).snapshot().unwrap();
    points.push([1e12; 3]);
    let far = store_of(&folder.join("far.mstore"), &points, &[]).snapshot().unwrap();
    let pairs = |mesh: &Mesh| Bins::new(mesh, &mesh.entities(Vertex)?, 0.02)?.pairs();
    assert_eq!(pairs(&far).unwrap(), pairs(&near).unwrap());
    let (ours, theirs) = (|| time(|| pairs(&far)), || time(|| pairs(&near)));
    let work = "Pairs among 100k points and one far away, both cores";
    compare(work, "without that one", Target::AtMost(2.0), 9, ours, theirs);
}

/// A point on a vertex, where no cell is a sure guess, through the checkpoints of a fixed mesh.
fn probe(folder: &Path) {
    let store = Store::create(folder.join("run.mstore")).unwrap();
    for step in 0..500 {
        committed(&store, |tx| {
            if step == 0 {
                meshstore::generate::hex_box(tx, [50; 3])?;
            }
            let tag =
                tx.tags_mut().open_or_create("T", TagSpec::<f64>::dense(1).with_default(&[0.]))?;
            tx.tags_mut().set(tag, Handle::vertex(0), &[step.into()])?;
            tx.checkpoints_mut().create(step.to_string())
        });
    }
    let head = store.snapshot().unwrap();
    let history = || {
        let mut probe = Probe::new([0.0; 3]).unwrap();
        let value = |mesh: &Mesh| probe.locate(mesh)?.unwrap().interpolate(mesh, "T");
        assert_eq!(head.checkpoints().history(value).unwrap()[499].1, Some(vec![499.0]));
    };
    let index = || time(|| ElementTree::new(&head, &head.cells().unwrap()).unwrap());
    let work = "Probe 500 checkpoints of 125k hexes with no stored index, both cores";
    compare(work, "one index build", Target::None, 5, || time(history), index);
}

fn main() {
    let folder = folder();
    if wanted("pairs") {
        far_vertex(folder.path());
    }
    if wanted("probe") {
        probe(folder.path());
    }
    if wanted("nearest") {
        nearest(folder.path());
    }
    let (vtk, moab) = (wanted("vtk"), wanted("moab") || wanted("moab-whole"));
    if !vtk && !moab {
        return;
    }
    let Some(file) = meshes::tets_file() else {
        return skipped("Tets", "MESHSTORE_PYTHON is not set");
    };
    let path = folder.path().join("tets.mstore");
    import(&file, &path, &ImportOptions::new()).unwrap();
    let whole = Store::open(path).unwrap().snapshot().unwrap();
    match vtk.then(|| Peer::python("locator.py")) {
        Some(Some(peer)) => against_vtk(&whole, peer),
        Some(None) => skipped("Tets beside VTK", "MESHSTORE_PYTHON is not set"),
        None => {}
    }
    match moab.then(|| Peer::program("MESHSTORE_MOAB_SPATIAL_DRIVER")) {
        Some(Some(peer)) => against_moab(&whole, peer),
        Some(None) => skipped("Tets beside MOAB", "MESHSTORE_MOAB_SPATIAL_DRIVER is not set"),
        None => {}
    }
}
