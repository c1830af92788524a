//! A small solver to archive, and comparisons with what it wrote.

use std::fs;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use meshstore::EntityType::{Tri, Vertex};
use meshstore::archive::Archiver;
use meshstore::inspect::{Diff, Verification};
use meshstore::{Checkpoint, Mesh, OpenOptions, Store, TagSpec, Transaction};

pub struct Run {
    pub folder: tempfile::TempDir,
    pub store: Store,
    pub archive: PathBuf,
}

/// A square of triangles with `side`² vertices, which lie a little off their grid and in no order.
pub fn add_mesh(tx: &mut Transaction, side: usize) {
    let mut random = fastrand::Rng::with_seed(7);
    let mut places = Vec::from_iter(0..side * side);
    random.shuffle(&mut places);
    let mut along = |at: usize| (at as f64 + 0.4 * random.f64()) / side as f64;
    let (x, y): (Vec<f64>, Vec<f64>) =
        places.iter().map(|at| (along(at % side), along(at / side))).unzip();
    let first = tx.add_vertices([&x, &y, &vec![0.0; x.len()]]).unwrap().indices().start as u32;
    let mut vertex = vec![0; places.len()];
    places.iter().zip(first..).for_each(|(&place, index)| vertex[place] = index);
    let corners = (0..side * (side - 1)).filter(|at| at % side < side - 1);
    let cells =
        corners.flat_map(|at| [0, 1, side, 1, side + 1, side].map(|offset| vertex[at + offset]));
    tx.add_elements(Tri, 3, &Vec::from_iter(cells)).unwrap();
}

pub fn wave(mesh: &Mesh, step: u64) -> Vec<f64> {
    let [x, y, _] = mesh.coordinates().unwrap();
    x.iter()
        .zip(y)
        .map(|(x, y)| 300.0 + (3.0 * x - 0.05 * step as f64).sin() * (1.0 + y * y))
        .collect()
}

/// Writes the field `T` of a step, and makes its checkpoint.
pub fn write_step(tx: &mut Transaction, step: u64) {
    let (field, values) = (tx.tags().open("T").unwrap(), wave(tx, step));
    tx.tags_mut().write(field, Vertex, &values).unwrap();
    let checkpoint = Checkpoint::new(format!("step-{step}")).with_step(step);
    tx.checkpoints_mut().create(checkpoint.with_time(step as f64 / 8.0)).unwrap();
}

pub fn advance(store: &Store, steps: RangeInclusive<u64>) {
    for step in steps {
        let mut tx = store.transaction().unwrap();
        write_step(&mut tx, step);
        tx.commit().unwrap();
    }
}

impl Run {
    pub fn new(side: usize) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::create(folder.path().join("run.mstore")).unwrap();
        let run = Self { archive: folder.path().join("archive"), folder, store };
        run.edit(|tx| {
            add_mesh(tx, side);
            tx.tags_mut().create("T", TagSpec::<f64>::dense(1)).unwrap();
        });
        run
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn edit<R>(&self, edit: impl FnOnce(&mut Transaction) -> R) -> R {
        let mut tx = self.store.transaction().unwrap();
        let value = edit(&mut tx);
        tx.commit().unwrap();
        value
    }

    pub fn advance(&self, steps: RangeInclusive<u64>) {
        advance(&self.store, steps);
    }

    pub fn archiver(&self) -> Archiver {
        Archiver::new(self.store.path(), &self.archive)
    }

    /// Checks that the archive is sound, and that each checkpoint in it is the store's. Names them.
    #[track_caller]
    pub fn check(&self) -> Vec<String> {
        let found = Verification::of(&self.archive, &OpenOptions::new()).unwrap();
        assert!(found.is_sound(), "{:?}", found.problems);
        expect_same(self.store.path(), &self.archive)
    }
}

pub fn names(path: &Path) -> Vec<String> {
    let checkpoints = Store::open(path).unwrap().snapshot().unwrap().checkpoints().list().unwrap();
    checkpoints.iter().map(|checkpoint| checkpoint.name().into()).collect()
}

pub fn steps(steps: impl IntoIterator<Item = u64>) -> Vec<String> {
    steps.into_iter().map(|step| format!("step-{step}")).collect()
}

/// Checks that every checkpoint of `copy` is as in `original`, and names them.
#[track_caller]
pub fn expect_same(original: &Path, copy: &Path) -> Vec<String> {
    let stores = [original, copy].map(|path| Store::open(path).unwrap());
    for name in names(copy) {
        let [a, b] = stores.each_ref().map(|store| store.snapshot_at(&name).unwrap());
        let changes = Diff::between(&a, &b).unwrap().changes;
        assert!(changes.is_empty(), "{name}: {changes:?}");
        let [a, b] = [a, b].map(|mesh| {
            let it = mesh.checkpoints().get(&name).unwrap();
            (
                mesh.commit_id(),
                it.generation(),
                it.step(),
                it.time(),
                it.created(),
                it.metadata().clone(),
            )
        });
        assert_eq!(a, b);
    }
    names(copy)
}

/// The files under a folder, in order.
pub fn files(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut all = Vec::from_iter(
        entries.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }),
    );
    all.sort();
    all
}

pub fn size(folder: &Path) -> u64 {
    files(folder).iter().map(|file| file.metadata().unwrap().len()).sum()
}

pub fn field(mesh: &Mesh) -> meshstore::Result<&[f64]> {
    mesh.tags().slice(mesh.tags().open("T")?, Vertex)
}

pub fn bits(values: &[f64]) -> Vec<u64> {
    values.iter().map(|value| value.to_bits()).collect()
}
