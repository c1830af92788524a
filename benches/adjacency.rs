//! Adjacency, skin and all faces of the Box beside MOAB, and what renumbering gains on the Tets.
//!
//! `--side=N` sets the cells along each side of the Box. Our times include the durable commit. MOAB
//! takes a minute for some rows, so it runs once for each, against several runs of ours.

mod support;

use std::path::Path;
use std::time::Duration;

use meshstore::EntityType::{Hex, Tet, Vertex};
use meshstore::adjacency::{self, Adjacency};
use meshstore::formats::{ImportOptions, import};
use meshstore::{Handle, Mesh, Result, Store, Transaction, generate};
use support::peers::Peer;
use support::{Target, compare, folder, report, report_times, skipped, time, wanted};
use zerocopy::IntoBytes;

const DRIVER: &str = "MESHSTORE_MOAB_ADJACENCY_DRIVER";
const ROUNDS: usize = 5;
const QUERIES: u32 = 1_000_000;

/// The Box, here and in MOAB.
struct Boxes {
    store: Store,
    moab: Peer,
    folder: tempfile::TempDir,
}

impl Boxes {
    fn new(side: u64, moab: Peer) -> Self {
        let folder = folder();
        let store = Store::create(folder.path().join("box.mstore")).unwrap();
        let mut tx = store.transaction().unwrap();
        generate::hex_box(&mut tx, [side; 3]).unwrap();
        let corners: &[u32] = tx.connectivity(Hex).unwrap();
        std::fs::write(folder.path().join("hexes"), corners.as_bytes()).unwrap();
        tx.checkpoints_mut().create("bare").unwrap();
        tx.commit().unwrap();
        Self { store, moab, folder }
    }

    fn ask(&mut self, work: &str, file: &str) -> (Duration, f64) {
        let path = self.folder.path().join(file);
        let (elapsed, figures) = self.moab.ask(&format!("{work} {}", path.display()));
        (elapsed, figures[0])
    }

    /// Does a piece of work on the bare Box on both sides. Gives MOAB's figure and ours.
    fn row<T>(
        &mut self,
        (name, work, factor): (&str, &str, f64),
        edit: impl Fn(&mut Transaction) -> Result<T>,
    ) -> (f64, T) {
        self.ask("load", "hexes");
        let (theirs, figures) = self.moab.ask(work);
        let mut last = None;
        let mut round = |_| {
            let mut tx = self.store.transaction().unwrap();
            tx.checkpoints_mut().restore("bare").unwrap();
            tx.commit().unwrap();
            let ours = time(|| {
                let mut tx = self.store.transaction().unwrap();
                last = Some(edit(&mut tx).unwrap());
                tx.commit().unwrap();
            });
            (ours, theirs)
        };
        let pairs = Vec::from_iter((0..=ROUNDS).map(&mut round).skip(1));
        report_times(name, "MOAB", Target::FasterBy(factor), &pairs);
        (figures[0], last.unwrap())
    }

    fn adjacency(&mut self) {
        self.row(("Vertex-to-element: build", "build", 10.0), Adjacency::build);
        let mesh = self.store.snapshot().unwrap();
        let bytes =
            (Adjacency::stored_bytes(&mesh).unwrap().unwrap() as f64, self.moab.ask("bytes").1[0]);
        let megabytes = |bytes| format!("{:.0} MB", bytes / 1e6);
        report(
            "Vertex-to-element: bytes",
            "growth of MOAB's heap",
            Target::AtMost(0.333),
            &[bytes],
            megabytes,
        );

        let mut rng = fastrand::Rng::with_seed(1);
        let vertices = Vec::from_iter((0..QUERIES).map(|_| rng.u32(..mesh.count(Vertex) as u32)));
        std::fs::write(self.folder.path().join("queries"), vertices.as_bytes()).unwrap();
        let vertices = Vec::from_iter(vertices.into_iter().map(|at| Handle::vertex(at.into())));
        let adjacency = Adjacency::open(&mesh).and_then(Adjacency::check_all).unwrap();
        let (mut singly, mut batched) = (Vec::new(), Vec::new());
        for _ in 0..=3 {
            let (theirs, expected) = self.ask("query", "queries");
            let mut sums = [0, 0];
            let ours = time(|| sums[0] = sum_of_users(&adjacency, &vertices));
            singly.push((ours / QUERIES, theirs / QUERIES));
            let add = |_, users: &[Handle]| sums[1] += index_sum(users);
            let ours = time(|| adjacency.for_each_adjacent(&vertices, 3, add).unwrap());
            batched.push((ours / QUERIES, theirs / QUERIES));
            assert_eq!(sums, [expected as u64; 2]);
        }
        for (how, pairs) in [("a call each", singly), ("in one call", batched)] {
            let name = format!("Vertex-to-element: random queries, {how}");
            report_times(&name, "MOAB, a call each", Target::FasterBy(10.0), &pairs[1..]);
        }

        let path = self.store.path();
        let reopen = |query: fn(&Mesh) -> u64| {
            time(|| query(&Store::open(path).unwrap().snapshot().unwrap()))
        };
        compare(
            "Vertex-to-element: open the store and query",
            "open and read one hex",
            Target::None,
            21,
            || reopen(|mesh| sum_of_users(&Adjacency::open(mesh).unwrap(), &[Handle::vertex(7)])),
            || reopen(|mesh| mesh.nodes(Handle::new(Hex, 7)).unwrap()[0].index()),
        );
    }

    fn sides(&mut self, row: (&str, &str, f64), make: fn(&mut Transaction) -> Result<u64>) {
        let (theirs, ours) = self.row(row, make);
        assert_eq!(theirs, ours as f64);
    }
}

fn index_sum(handles: &[Handle]) -> u64 {
    handles.iter().map(|handle| handle.index()).sum()
}

fn sum_of_users(adjacency: &Adjacency<'_>, vertices: &[Handle]) -> u64 {
    let mut users = Vec::new();
    let of_vertex = |&vertex| {
        adjacency.adjacent_into(vertex, 3, &mut users).unwrap();
        index_sum(&users)
    };
    vertices.iter().map(of_vertex).sum()
}

/// Gathers coordinates and scatters to the vertices, as the assembly of a solver does.
fn assemble(mesh: &Mesh) -> f64 {
    let [x, y, z] = mesh.coordinates().unwrap();
    let mut load = vec![0.0; x.len()];
    for tet in mesh.connectivity::<u32>(Tet).unwrap().as_chunks::<4>().0 {
        let share: f64 =
            tet.iter().map(|&at| x[at as usize] + y[at as usize] + z[at as usize]).sum();
        tet.iter().for_each(|&at| load[at as usize] += share);
    }
    load.iter().sum()
}

/// Gathers from the cells around each vertex.
fn gather_from_cells(mesh: &Mesh) -> f64 {
    let (adjacency, mut users) = (Adjacency::open(mesh).unwrap(), Vec::new());
    let (tets, x) = (mesh.connectivity::<u32>(Tet).unwrap(), mesh.coordinates().unwrap()[0]);
    let around = |vertex| {
        adjacency.adjacent_into(Handle::vertex(vertex), 3, &mut users).unwrap();
        users.iter().map(|tet| x[tets[4 * tet.index() as usize] as usize]).sum::<f64>()
    };
    (0..mesh.count(Vertex)).map(around).sum()
}

fn skin_size(mesh: &Mesh) -> f64 {
    adjacency::skin(mesh, &mesh.entities(Tet).unwrap()).unwrap().len() as f64
}

fn renumbering(file: &Path) {
    let folder = folder();
    let path = folder.path().join("gmsh.mstore");
    let importing = time(|| import(file, &path, &ImportOptions::new()).unwrap());
    let gmsh = meshstore::OpenOptions::new().write(true).open(path).unwrap();
    let curve = Store::create(folder.path().join("curve.mstore")).unwrap();
    let elapsed = time(|| {
        let mut tx = curve.transaction().unwrap();
        meshstore::renumber(&gmsh.snapshot().unwrap(), &mut tx).unwrap();
        tx.commit().unwrap();
    });
    report_times("Renumber Tets", "their import", Target::None, &[(elapsed, importing)]);
    let [gmsh, curve] = [&gmsh, &curve].map(|store| {
        let mut tx = store.transaction().unwrap();
        Adjacency::build(&mut tx).unwrap();
        tx.commit().and_then(|()| store.snapshot()).unwrap()
    });
    let sweeps = [
        ("assembly", assemble as fn(&Mesh) -> f64),
        ("gather at vertices", gather_from_cells),
        ("skin", skin_size),
    ];
    for (name, sweep) in sweeps {
        assert!((sweep(&gmsh) / sweep(&curve) - 1.0).abs() < 1e-9);
        let (ours, theirs) = (|| time(|| sweep(&curve)), || time(|| sweep(&gmsh)));
        compare(
            &format!("Renumbered Tets: {name}"),
            "Gmsh's order",
            Target::FasterBy(1.0),
            ROUNDS,
            ours,
            theirs,
        );
    }
}

fn main() {
    let side = std::env::args().find_map(|arg| arg.strip_prefix("--side=")?.parse().ok());
    if ["adjacency", "skin", "faces"].into_iter().any(wanted) {
        match Peer::program(DRIVER) {
            Some(moab) => against_moab(Boxes::new(side.unwrap_or(support::meshes::SIDE), moab)),
            None => skipped("Adjacency, skin and faces", &format!("{DRIVER} is not set")),
        }
    }
    if wanted("renumber") {
        match support::meshes::tets_file() {
            Some(file) => renumbering(&file),
            None => skipped("Renumber Tets", "MESHSTORE_PYTHON is not set"),
        }
    }
}

fn against_moab(mut boxes: Boxes) {
    if wanted("adjacency") {
        boxes.adjacency();
    }
    if wanted("skin") {
        boxes.sides(("Skin, Box", "skin", 20.0), |tx| {
            Ok(adjacency::create_skin(tx, &tx.cells()?)?.len())
        });
    }
    if wanted("faces") {
        boxes.sides(("All faces, Box", "faces", 15.0), |tx| {
            Ok(adjacency::create_sides(tx, &tx.cells()?, 2)?.len())
        });
    }
}
