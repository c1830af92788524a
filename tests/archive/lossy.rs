//! Error bounds.

use meshstore::EntityType::Vertex;
use meshstore::archive::Bound::{Absolute, Relative};
use meshstore::{ErrorKind, Handle, OpenOptions, Store, TagSpec};

use crate::run::{Run, bits, field, names, steps, wave, write_step};

fn largest_error(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    let error = |(a, b): (&f64, &f64)| if a.to_bits() == b.to_bits() { 0.0 } else { (a - b).abs() };
    a.iter().zip(b).map(error).max_by(f64::total_cmp).unwrap()
}

#[test]
fn bounds_hold_at_every_checkpoint_and_restart_points_are_exact() {
    let run = Run::new(30);
    let archiver = || run.archiver().bound("T", Absolute(1e-4)).exact_every(18);
    run.advance(1..=6);
    archiver().send().unwrap();
    run.advance(7..=18);
    let ratio = archiver().send().unwrap().fields["T"].ratio();
    assert!(ratio > 15.0, "{ratio}");
    run.advance(19..=20);
    archiver().send().unwrap();

    let archive = Store::open(&run.archive).unwrap();
    for step in 1..=20 {
        let mesh = archive.snapshot_at(&format!("step-{step}")).unwrap();
        let checkpoint = mesh.checkpoints().current().unwrap().unwrap();
        let error = largest_error(field(&mesh).unwrap(), &wave(&mesh, step));
        match step {
            1 | 19 => assert!(error == 0.0 && !checkpoint.is_lossy()),
            _ => assert!(error > 0.0 && error <= 1e-4 && checkpoint.error_bounds()["T"] == 1e-4),
        }
    }

    let (options, copy) = (OpenOptions::new(), run.path("copy.mstore"));
    let refusal = options.copy(&run.archive, &copy).unwrap_err().to_string();
    assert!(
        refusal.contains("\"step-2\" is lossy") && refusal.contains("\"step-19\""),
        "{refusal}"
    );
    assert!(options.copy_checkpoint(&run.archive, "step-20", &copy).is_err() && !copy.exists());
    options.copy_checkpoint(&run.archive, "step-19", run.path("exact.mstore")).unwrap();
    options.allow_lossy(true).copy(&run.archive, &copy).unwrap();
    assert_eq!(names(&copy), steps(1..=20));
    let [copied, archived] =
        [&Store::open(&copy).unwrap(), &archive].map(|it| it.snapshot().unwrap());
    assert_eq!(bits(field(&copied).unwrap()), bits(field(&archived).unwrap()));
    assert!(copied.checkpoints().last().unwrap().unwrap().is_lossy());
}

#[test]
fn a_relative_bound_goes_by_the_finite_values_that_are_there() {
    let run = Run::new(20);
    let single = Vec::from_iter((0..2000).map(|at| (at as f32 / 90.0).sin()));
    let values = run.edit(|tx| {
        let (tag, mut values) = (tx.tags().open("T").unwrap(), wave(tx, 1));
        values[..50].fill(0.0);
        values[50..54].copy_from_slice(&[f64::NAN, f64::INFINITY, f64::NEG_INFINITY, -f64::NAN]);
        (50..400).for_each(|at| {
            tx.tags_mut().set(tag, Handle::vertex(at), &values[at as usize..][..1]).unwrap()
        });
        tx.arrays_mut().put("single", &[500, 4], &single).unwrap();
        tx.arrays_mut().put("flat", &[400], &[2.5_f64; 400]).unwrap();
        tx.checkpoints_mut().create("only").unwrap();
        values
    });
    let archiver = run.archiver().bound("T", Relative(1e-3)).bound("flat", Relative(0.1));
    archiver.bound("single", Absolute(1e-3)).send().unwrap();
    let mesh = Store::open(&run.archive).unwrap().snapshot().unwrap();
    let (low, high) =
        values[54..].iter().fold((f64::MAX, 0.0), |(low, high), it| (it.min(low), it.max(high)));
    let checkpoint = mesh.checkpoints().last().unwrap().unwrap();
    assert_eq!(
        Vec::from_iter(checkpoint.error_bounds()),
        [("T", 1e-3 * (high - low)), ("single", 1e-3)]
    );
    let kept = field(&mesh).unwrap();
    assert_eq!(bits(&kept[..54]), bits(&values[..54]));
    assert!((1e-4..=1e-3 * (high - low)).contains(&largest_error(kept, &values)));
    let widened = |values: &[f32]| Vec::from_iter(values.iter().map(|&it| f64::from(it)));
    let kept = widened(mesh.arrays().slice("single", ..).unwrap());
    assert!((1e-4..=1e-3).contains(&largest_error(&kept, &widened(&single))));
    assert_eq!(mesh.arrays().slice::<f64>("flat", ..).unwrap(), [2.5; 400]);
}

#[test]
fn a_bound_that_cannot_apply_is_refused_and_nothing_is_sent() {
    let run = Run::new(4);
    run.edit(|tx| {
        let count = tx.tags_mut().create("count", TagSpec::<i32>::dense(1)).unwrap();
        tx.tags_mut().write(count, Vertex, &[1; 16]).unwrap();
        tx.tags_mut().create("few", TagSpec::<f64>::sparse(1)).unwrap();
        write_step(tx, 1);
    });
    for (name, bound, kind, words) in [
        ("t", 1.0, ErrorKind::NotFound, "nearest names are \"T\""),
        ("count", 1.0, ErrorKind::InvalidInput, "floats"),
        ("few", 1.0, ErrorKind::InvalidInput, "dense"),
        ("T", -1.0, ErrorKind::InvalidInput, "negative"),
        ("T", f64::NAN, ErrorKind::InvalidInput, "finite"),
    ] {
        let error = run.archiver().bound(name, Absolute(bound)).send().unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(words), "{error}");
    }
    assert_eq!(run.archiver().exact_every(0).send().unwrap_err().kind(), ErrorKind::InvalidInput);
    assert_eq!(run.archiver().send().unwrap().sent, ["step-1"]);
}
