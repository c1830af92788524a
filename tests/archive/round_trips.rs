//! Exact archives: opening them, copying them back, and what they cost.

use std::fs;
use std::io::Write;
use std::path::Path;

use meshstore::EntityType::{Tri, Vertex};
use meshstore::archive::Archiver;
use meshstore::{Checkpoint, ErrorKind, Handle, OpenOptions, Quantity, Range, Store, TagSpec};

use crate::run::{
    Run, add_mesh, bits, expect_same, field, files, names, size, steps, wave, write_step,
};

#[test]
fn a_run_comes_back_bit_for_bit_however_it_was_sent() {
    let run = Run::new(16);
    for batch in [1..=1, 2..=4, 5..=19] {
        run.advance(batch.clone());
        assert_eq!(run.archiver().send().unwrap().sent, steps(batch));
    }
    assert_eq!(run.check(), steps(1..=19));
    let before = files(&run.archive);
    assert!(run.archiver().send().unwrap().sent.is_empty());
    assert_eq!(files(&run.archive), before);

    let archive = Store::open(&run.archive).unwrap();
    for step in [18, 3, 16, 17, 1] {
        let mesh = archive.snapshot_at(&format!("step-{step}")).unwrap();
        assert_eq!(bits(field(&mesh).unwrap()), bits(&wave(&mesh, step)));
    }
    OpenOptions::new().copy(&run.archive, run.path("all.mstore")).unwrap();
    assert_eq!(expect_same(run.store.path(), &run.path("all.mstore")), steps(1..=19));
    OpenOptions::new().copy_checkpoint(&run.archive, "step-7", run.path("one.mstore")).unwrap();
    assert_eq!(expect_same(run.store.path(), &run.path("one.mstore")), ["step-7"]);
    let head = Store::open(run.path("one.mstore")).unwrap().snapshot().unwrap();
    assert_eq!(bits(field(&head).unwrap()), bits(&wave(&head, 7)));
    assert_eq!(Store::open_writable(&run.archive).unwrap_err().kind(), ErrorKind::ReadOnly);
}

#[test]
fn every_feature_of_a_released_store_comes_back() {
    let golden = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden");
    for name in ["version-1.mstore", "version-1-features.mstore"] {
        let folder = tempfile::tempdir().unwrap();
        let [archive, copy] = ["archive", "copy.mstore"].map(|name| folder.path().join(name));
        let all = names(&golden.join(name));
        assert_eq!(Archiver::new(golden.join(name), &archive).send().unwrap().sent, all);
        assert!(Archiver::new(golden.join(name), &archive).send().unwrap().sent.is_empty());
        OpenOptions::new().copy(&archive, &copy).unwrap();
        for path in [archive, copy] {
            assert_eq!(expect_same(&golden.join(name), &path), all);
        }
    }
}

#[test]
fn a_mesh_may_move_grow_and_erode_under_fields_of_any_kind() {
    let run = Run::new(14);
    let (stress, wide, count) = run.edit(|tx| {
        let mut tags = tx.tags_mut();
        let stress =
            tags.create("stress", TagSpec::<f32>::dense(3).with_default(&[1.0, 2.0, f32::NAN]));
        let wide = tags.create("wide", TagSpec::<f64>::dense(70));
        (stress.unwrap(), wide.unwrap(), tags.create("count", TagSpec::<i32>::dense(2)).unwrap())
    });
    for step in 1..=7 {
        run.edit(|tx| {
            match step {
                2 | 3 | 6 => tx
                    .update_coordinates(Vertex, |[x, y, _], _| {
                        x.iter_mut().zip(y).for_each(|(x, y)| *x += 0.01 * y.sin())
                    })
                    .unwrap(),
                4 => add_mesh(tx, 5),
                5 => tx.delete(&Range::from(Handle::new(Tri, 9))).unwrap(),
                _ => {}
            }
            for (at, cell) in tx.entities(Tri).unwrap().iter().enumerate().skip(20) {
                let signalling = f32::from_bits(0x7f80_0001 + at as u32);
                let value = [
                    (at as f32 * 0.01 + step as f32).cos(),
                    1e-42,
                    if at % 50 == 0 { signalling } else { -0.0 },
                ];
                tx.tags_mut().set(stress, cell, &value).unwrap();
                tx.tags_mut().set(count, cell, &[at as i32, -(step as i32)]).unwrap();
            }
            let values = Vec::from_iter((0..70).map(|at| (at as f64 / step as f64).sqrt()));
            tx.tags_mut().set(wide, Handle::vertex(step), &values).unwrap();
            let history = wave(tx, step + 100);
            tx.arrays_mut().put("history", &[history.len()], &history).unwrap();
            write_step(tx, step);
            tx.checkpoints_mut()
                .create(Checkpoint::new(format!("also-{step}")).with_metadata("by", "é"))
                .unwrap();
        });
        if step % 3 == 0 {
            run.archiver().send().unwrap();
        }
    }
    // With no room, every stencil is made again and every span is a key frame.
    run.archiver().options(&OpenOptions::new().memory_bound(0)).send().unwrap();
    assert_eq!(run.check().len(), 14);
    OpenOptions::new().memory_bound(0).copy(&run.archive, run.path("copy.mstore")).unwrap();
    expect_same(run.store.path(), &run.path("copy.mstore"));
    let [a, b] = [run.store.path(), &run.archive].map(|path| {
        let mesh = Store::open(path).unwrap().snapshot().unwrap();
        Vec::from_iter(
            mesh.tags().slice::<f32>(stress, Tri).unwrap().iter().map(|value| value.to_bits()),
        )
    });
    assert_eq!(a, b);
}

fn shuffled_and_gzipped(values: &[f64]) -> u64 {
    let planes =
        (0..8).flat_map(|plane| values.iter().map(move |value| value.to_le_bytes()[plane]));
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::new(4));
    gzip.write_all(&Vec::from_iter(planes)).unwrap();
    gzip.finish().unwrap().len() as u64
}

#[test]
fn smooth_fields_pack_far_smaller_than_gzip_and_none_larger() {
    let run = Run::new(40);
    let mut random = fastrand::Rng::with_seed(5);
    let mut gzipped = [0; 6];
    let names = ["T", "shock", "noise", "any bits", "periodic", "decimal"];
    for step in 1..=6 {
        run.edit(|tx| {
            write_step(tx, step);
            gzipped[0] += shuffled_and_gzipped(&wave(tx, step));
            let (x, cycle) =
                (tx.coordinates().unwrap()[0].to_vec(), [(); 37].map(|()| random.f64()));
            for (kind, name) in names.into_iter().enumerate().skip(1) {
                let value = |(at, &x): (usize, &f64)| match name {
                    "shock" => [1.0, 0.125][usize::from(x > 0.1 * step as f64)],
                    "noise" => random.f64(),
                    "any bits" => f64::from_bits(random.u64(..)),
                    "periodic" => cycle[at % 37],
                    _ => f64::from(random.u8(..50)) / 10.0,
                };
                let values = Vec::from_iter(x.iter().enumerate().map(value));
                let tag =
                    tx.tags().open(name).or_else(|_| tx.tags_mut().create(name, TagSpec::dense(1)));
                tx.tags_mut().write(tag.unwrap(), Vertex, &values).unwrap();
                gzipped[kind] += shuffled_and_gzipped(&values);
            }
        });
    }
    let report = run.archiver().send().unwrap();
    for (name, gzipped) in names.into_iter().zip(gzipped) {
        assert_eq!(report.fields[name].raw, 6 * 1600 * 8);
        assert!(
            report.fields[name].packed <= gzipped,
            "{name}: {:?}, {gzipped}",
            report.fields[name]
        );
    }
    assert!(
        report.fields["T"].packed * 3 < gzipped[0] * 2,
        "{:?}, {gzipped:?}",
        report.fields["T"]
    );
    assert!((report.total.packed..report.total.packed + 2000).contains(&size(&run.archive)));
    run.check();
}

#[test]
fn what_did_not_change_is_stored_once_and_not_read_for_another_field() {
    let run = Run::new(30);
    run.edit(|tx| {
        let labels =
            tx.tags_mut().create("label", TagSpec::<u64>::sparse(1).variable_length()).unwrap();
        (0..900).for_each(|at| {
            tx.tags_mut().set(labels, Handle::vertex(at), &[fastrand::u64(..)]).unwrap()
        });
    });
    run.advance(1..=1);
    run.archiver().send().unwrap();
    for name in ["same", "again"] {
        run.edit(|tx| tx.checkpoints_mut().create(name).unwrap());
        let added = run.archiver().send().unwrap();
        assert_eq!(added.fields["T"].packed, 0);
        assert!(name == "same" || added.total.packed < 300, "{:?}", added.total);
    }
    let before = files(&run.archive.join("packs"));
    run.edit(|tx| {
        tx.arrays_mut().put("load", &[900], &wave(&run.store.snapshot().unwrap(), 9)).unwrap();
        tx.checkpoints_mut().create("loaded").unwrap();
    });
    run.archiver().send().unwrap();
    // The pack that starts with the mesh loses all but its last few records.
    let mut bytes = fs::read(&before[0]).unwrap();
    bytes[..15_000].fill(0);
    fs::write(&before[0], bytes).unwrap();
    let mesh = Store::open(&run.archive).unwrap().snapshot().unwrap();
    assert_eq!(
        mesh.arrays().slice::<f64>("load", ..).unwrap(),
        wave(&run.store.snapshot().unwrap(), 9)
    );
    assert_eq!(mesh.coordinates().unwrap_err().kind(), ErrorKind::Damaged);
}

#[test]
fn a_reader_follows_an_archive_and_takes_series_from_it() {
    let run = Run::new(12);
    run.archiver().send().unwrap();
    let mut mesh = Store::open(&run.archive).unwrap().snapshot().unwrap();
    assert_eq!((mesh.count(Vertex), mesh.refresh().unwrap()), (0, false));
    run.advance(1..=4);
    run.archiver().send().unwrap();
    assert!(mesh.refresh().unwrap());
    assert_eq!(
        mesh.at("step-2").unwrap().checkpoints().current().unwrap().unwrap().name(),
        "step-2"
    );
    let series = mesh.series(Quantity::Field("T".into())).unwrap();
    let history: Vec<f64> = series.gather(&[0, 1, 2, 3], &Handle::vertex(5).into()).unwrap();
    assert_eq!(history, [1, 2, 3, 4].map(|step| wave(&mesh, step)[5]));
}

#[test]
fn a_checkpoint_costs_the_same_however_many_came_before() {
    let run = Run::new(2);
    let mut costs = Vec::new();
    for batch in [0..10, 11..400] {
        let mut tx = run.store.transaction().unwrap();
        for step in batch.clone() {
            let checkpoint =
                Checkpoint::new(format!("step-{step:04}")).with_metadata("log", "x".repeat(1000));
            tx.checkpoints_mut().create(checkpoint).unwrap();
        }
        tx.commit().unwrap();
        run.archiver().send().unwrap();
        run.advance(batch.end..=batch.end);
        costs.push(run.archiver().send().unwrap().total.packed);
        // The root holds at most a list's worth of the checkpoints, and the addresses of the others.
        assert!(run.archive.join("meshstore-archive").metadata().unwrap().len() < 11_000);
    }
    assert!(costs[1] < costs[0] + 50, "{costs:?}");
    assert_eq!(names(&run.archive), names(run.store.path()));
}

#[test]
fn a_field_of_several_tiles_is_the_same_on_any_threads_and_is_read_tile_by_tile() {
    const ROWS: usize = (1 << 16) + 300;
    let run = Run::new(2);
    let values = Vec::from_iter((0..ROWS).map(|row| (row as f32 / 5000.0).sin()));
    run.edit(|tx| {
        tx.arrays_mut().put("long", &[ROWS], &values).unwrap();
        tx.checkpoints_mut().create("only").unwrap();
    });
    run.archiver().send().unwrap();
    let read = |rows: std::ops::Range<usize>| {
        let mesh = Store::open(&run.archive)?.snapshot()?;
        mesh.arrays().slice::<f32>("long", rows).map(Vec::from)
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    assert_eq!(pool.install(|| read(0..ROWS)).unwrap(), values);

    let pack = files(&run.archive.join("packs")).remove(0);
    let mut bytes = fs::read(&pack).unwrap();
    let within_the_first_tile = bytes.len() / 2;
    bytes[within_the_first_tile] ^= 1;
    fs::write(pack, bytes).unwrap();
    assert_eq!(read(ROWS - 300..ROWS).unwrap(), values[ROWS - 300..]);
    assert_eq!(read(0..1).unwrap_err().kind(), ErrorKind::Damaged);
}
