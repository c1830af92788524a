//! An archive that was written once, and that every machine and every later version must read alike.

use std::path::{Path, PathBuf};

use meshstore::EntityType::{Hex, Tri, Vertex};
use meshstore::archive::{Archiver, Bound::Absolute};
use meshstore::{Checkpoint, Mesh, Store, TagSpec};
use zerocopy::IntoBytes;

pub fn path() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden/version-1-archive")
}

const STEPS: usize = 8;

/// A smooth field, of operations that are the same on every machine.
fn value([x, y, z]: [f64; 3], step: usize) -> f64 {
    let x = x - 0.03 * step as f64;
    1.0 / (1.0 + x * x + 0.5 * y * y) + z * y - 0.7
}

/// A grid of 10 × 10 × 3, a little bent, and at the last step stretched.
fn position(at: usize, step: usize) -> [f64; 3] {
    let [x, y, z] = [at % 10, at / 10 % 10, at / 100].map(|along| along as f64 / 9.0);
    [
        x + 0.03 * y * y,
        y + (at * 7 % 5) as f64 / 400.0,
        z * if step == 7 { 1.0 + x / 8.0 } else { 1.0 },
    ]
}

/// The first 81 rows lie on the grid's bottom layer, and the next on the one above.
fn cell(at: usize) -> usize {
    at % 9 + at / 9 % 9 * 10 + at / 81 * 100
}

/// `T` on the vertices, `u` (two `f32`) on them, `p` (two `f32`) on the hexes, `q` on the triangles,
/// and the array `line`.
fn fields(step: usize) -> [Vec<f64>; 5] {
    let at = |vertex| value(position(vertex, 0), step);
    let pair = |vertex| [at(vertex), 2.0 - at(vertex)].map(|value| f64::from(value as f32));
    let mut all = [
        Vec::from_iter((0..300).map(at)),
        (0..300).flat_map(pair).collect(),
        (0..162).map(cell).flat_map(pair).collect(),
        (0..162).map(|tri| at(cell(tri / 2)) + 0.01 * (tri % 2) as f64).collect(),
        (0..2100).map(|row| value([f64::from(row) / 700.0, 0.0, 0.0], step)).collect(),
    ];
    for field in &mut all[..2] {
        field[40..44].copy_from_slice(&[f64::NAN, f64::NEG_INFINITY, 0.0, -0.0]);
    }
    all
}

#[test]
#[ignore = "the archive is written once for each version of the format"]
fn write() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::create(folder.path().join("run.mstore")).unwrap();
    for step in 0..STEPS {
        let mut tx = store.transaction().unwrap();
        let axes =
            [0, 1, 2].map(|axis| Vec::from_iter((0..300).map(|at| position(at, step)[axis])));
        if step == 0 {
            tx.add_vertices(axes.each_ref().map(Vec::as_slice)).unwrap();
            let nodes =
                |count, offsets: &[usize]| {
                    Vec::from_iter((0..count).flat_map(|at| {
                        offsets.iter().map(move |offset| (cell(at) + offset) as u32)
                    }))
                };
            tx.add_elements(Hex, 8, &nodes(162, &[0, 1, 11, 10, 100, 101, 111, 110])).unwrap();
            tx.add_elements(Tri, 3, &nodes(81, &[0, 1, 10, 1, 11, 10])).unwrap();
            for (double, single) in [("T", "u"), ("q", "p")] {
                tx.tags_mut().create(double, TagSpec::<f64>::dense(1)).unwrap();
                tx.tags_mut().create(single, TagSpec::<f32>::dense(2)).unwrap();
            }
        }
        tx.write_coordinates(Vertex, axes.each_ref().map(Vec::as_slice)).unwrap();
        let [t, u, p, q, line] = fields(step);
        for (name, shape, values) in [("T", Vertex, t), ("q", Tri, q)] {
            let tag = tx.tags().open(name).unwrap();
            tx.tags_mut().write(tag, shape, &values).unwrap();
        }
        for (name, shape, values) in [("u", Vertex, u), ("p", Hex, p)] {
            let (tag, values) = (tx.tags().open(name).unwrap(), values.iter().map(|&it| it as f32));
            tx.tags_mut().write(tag, shape, &Vec::from_iter(values)).unwrap();
        }
        tx.arrays_mut().put("line", &[line.len()], &line).unwrap();
        let checkpoint = Checkpoint::new(format!("step-{step}")).with_step(step as u64);
        tx.checkpoints_mut()
            .create(checkpoint.with_time(0.5).with_metadata("log", "-".repeat(1200)))
            .unwrap();
        tx.commit().unwrap();
    }
    let archiver = Archiver::new(store.path(), path()).bound("u", Absolute(1e-4));
    archiver.bound("q", Absolute(1e-7)).bound("line", Absolute(1e-9)).send().unwrap();
}

fn read(mesh: &Mesh) -> meshstore::Result<[Vec<f64>; 5]> {
    let tags = mesh.tags();
    let double = |name, shape| tags.slice::<f64>(tags.open(name)?, shape).map(Vec::from);
    let single = |name, shape| {
        tags.slice::<f32>(tags.open(name)?, shape)
            .map(|values| values.iter().map(|&it| it.into()).collect())
    };
    let line = mesh.arrays().slice("line", ..)?.to_vec();
    Ok([double("T", Vertex)?, single("u", Vertex)?, single("p", Hex)?, double("q", Tri)?, line])
}

#[test]
fn the_golden_archive_decodes_to_known_bits() {
    let (archive, mut checksum) = (Store::open(path()).unwrap(), crc32fast::Hasher::new());
    for step in 0..STEPS {
        let mesh = archive.snapshot_at(&format!("step-{step}")).unwrap();
        let [x, y, z] = mesh.coordinates().unwrap();
        assert!((0..300).all(|at| [x[at], y[at], z[at]] == position(at, step)));
        let pairs = read(&mesh).unwrap().into_iter().zip(fields(step));
        for ((kept, written), bound) in pairs.zip([0.0, 1e-4, 0.0, 1e-7, 1e-9]) {
            let is_kept =
                |(a, b): (&f64, &f64)| a.to_bits() == b.to_bits() || (a - b).abs() < bound;
            assert!(
                kept.len() == written.len() && kept.iter().zip(&written).all(is_kept),
                "step {step}"
            );
            checksum.update(kept.as_bytes());
        }
    }
    // The reader in tests/peers, which follows the specification alone, comes to the same.
    assert_eq!(checksum.finalize(), 0xdde2_4192);
}
