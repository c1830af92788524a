//! The heat example: its answer, and its restarts.
//!
//! The solver that is killed is this test binary, started again for [`solver_process`]. That needs
//! no other program to have been built.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use meshstore::EntityType::{Tet, Vertex};
use meshstore::inspect::Stats;
use meshstore::model::{DELTA_TIME, ModelPart, STEP, TIME, Variable};
use meshstore::{Mesh, Store};

use crate::workload::{Rng, folder};

#[allow(dead_code, reason = "its `main` is not called")]
#[path = "../../examples/heat/main.rs"]
mod example;

const ARGUMENTS: &str = "MESHSTORE_HEAT_ARGUMENTS";

#[test]
#[ignore = "the other tests run it as a process of its own"]
fn solver_process() {
    if let Ok(arguments) = std::env::var(ARGUMENTS) {
        example::run(arguments.split_whitespace().map(String::from)).unwrap();
    }
}

fn start(folder: &Path, arguments: &str) -> Child {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--ignored", "--exact", "--nocapture", "heat::solver_process"]);
    command.env(ARGUMENTS, arguments).current_dir(folder).stdout(Stdio::piped()).spawn().unwrap()
}

/// What a run prints, and its digest.
fn finish(solver: Child) -> (String, String) {
    let output = solver.wait_with_output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(output.status.success(), "{text}");
    let digest = text.lines().find_map(|line| line.strip_prefix("digest: ")).unwrap().to_owned();
    (text, digest)
}

/// A bar of unit height: a stack of boxes, each cut into six tets.
fn bar(folder: &Path, name: &str, layers: u32) -> PathBuf {
    let store = Store::create(folder.join(name)).unwrap();
    let (mut tx, side) = (store.transaction().unwrap(), 1.0 / f64::from(layers));
    for at in 0..4 * (layers + 1) {
        tx.add_vertex([at & 1, at >> 1 & 1, at >> 2].map(|index| f64::from(index) * side)).unwrap();
    }
    let paths = [[1, 3], [1, 5], [2, 3], [2, 6], [4, 5], [4, 6]];
    let tets =
        (0..layers).flat_map(|layer| paths.map(|[a, b]| [0, a, b, 7].map(|at| 4 * layer + at)));
    tx.add_elements(Tet, 4, &Vec::from_iter(tets.flatten())).unwrap();
    tx.commit().unwrap();
    store.path().to_owned()
}

fn part(mesh: &Mesh) -> ModelPart {
    ModelPart::open(mesh, "Heat").unwrap()
}

fn set_time_step(path: &Path, factor: f64) {
    let store = Store::open_writable(path).unwrap();
    let mut tx = store.transaction().unwrap();
    let delta = part(&tx).info(&tx, 0).unwrap().get(DELTA_TIME).unwrap();
    part(&tx).set_info(&mut tx, DELTA_TIME, factor * delta).unwrap();
    tx.commit().unwrap();
}

#[test]
fn the_temperature_follows_fouriers_series_across_a_change_of_the_time_step() {
    let folder = folder();
    let path = bar(folder.path(), "bar.mstore", 24);
    example::solve(&path, 20, 20).unwrap();
    set_time_step(&path, 2.0);
    example::solve(&path, 30, 20).unwrap();

    let mesh = Store::open(&path).unwrap().snapshot().unwrap();
    let info = part(&mesh).info(&mesh, 0).unwrap();
    let time = info.get(TIME).unwrap() * info.get(Variable::<f64>::new("DIFFUSIVITY")).unwrap();
    assert!((time - 0.4).abs() < 1e-12);
    let found = mesh.tags().slice(mesh.tags().open::<f64>("temperature").unwrap(), Vertex).unwrap();
    for (z, found) in mesh.coordinates().unwrap()[2].iter().zip(found) {
        let waves = (0..20).map(|n| (f64::from(n) + 0.5) * std::f64::consts::PI);
        let rest: f64 = waves.map(|k| 2.0 / k * (k * z).sin() * (-k * k * time).exp()).sum();
        // Backward Euler would be off by 0.5 at the top.
        assert!((found - (80.0 - 60.0 * rest)).abs() < 0.05, "{found} at {z}, for {rest}");
    }
}

#[test]
fn a_solver_killed_at_random_ends_with_the_same_bits_and_shows_only_whole_steps() {
    const STEPS: i64 = 150;
    let (folder, mut rng) = (folder(), Rng::with_seed(5));
    let [calm, stormy] = ["calm.mstore", "stormy.mstore"].map(|name| bar(folder.path(), name, 30));
    let digest = example::solve(&calm, STEPS, 1).unwrap();
    let calm = Store::open(calm).unwrap();
    let field = |mesh: &Mesh| Stats::of(mesh).unwrap().fields.remove("temperature");

    let arguments = format!("stormy.mstore --steps {STEPS} --checkpoint-every 2");
    let (mut seen, mut kills) = (std::collections::BTreeSet::new(), 0);
    let mut look = || {
        let mesh = Store::open(&stormy).unwrap().snapshot().unwrap();
        let Some(found) = field(&mesh) else { return 0 };
        let step = part(&mesh).info(&mesh, 0).unwrap().get(STEP).unwrap();
        assert_eq!(Some(found), field(&calm.snapshot_at(&format!("step-{step}")).unwrap()));
        assert_eq!(mesh.checkpoints().list().unwrap().len() as i64, step / 2);
        seen.insert(step);
        step
    };
    while look() < STEPS {
        // The wait is counted in lines of output, so that the kills land mid-run on any machine.
        let mut solver = start(folder.path(), &arguments);
        let mut output = BufReader::new(solver.stdout.take().unwrap()).lines();
        let progress = output.by_ref().filter(|line| line.as_ref().unwrap().contains("step "));
        progress.take(rng.usize(..6)).for_each(|_| _ = look());
        std::thread::sleep(Duration::from_micros(rng.u64(..4000)));
        solver.kill().unwrap();
        let code = solver.wait().unwrap().code();
        assert!(matches!(code, None | Some(0)));
        kills += usize::from(code.is_none());
    }
    assert!(kills >= 3 && seen.len() >= 3, "{kills} kills, {} steps seen", seen.len());
    assert_eq!(finish(start(folder.path(), &arguments)).1, format!("{digest:016x}"));
}

#[test]
fn a_rewound_run_repeats_itself_with_one_checkpoint_for_each_step() {
    let folder = folder();
    let path = bar(folder.path(), "bar.mstore", 4);
    let digest = example::solve(&path, 9, 3).unwrap();
    let store = Store::open_writable(&path).unwrap();
    let mut tx = store.transaction().unwrap();
    tx.checkpoints_mut().restore("step-3").unwrap();
    tx.commit().and_then(|()| store.close()).unwrap();

    assert_eq!(example::solve(&path, 9, 3).unwrap(), digest);
    let listed = Store::open(&path).unwrap().snapshot().unwrap().checkpoints().list().unwrap();
    assert_eq!(Vec::from_iter(listed.iter().filter_map(|one| one.step())), [3, 6, 9]);
}

#[test]
fn without_a_store_it_imports_the_heat_sink_and_can_be_run_again() {
    let folder = folder();
    let (first, digest) = finish(start(folder.path(), "--steps 2"));
    assert!(first.contains("imported") && first.contains("ParaView"), "{first}");
    let (second, again) = finish(start(folder.path(), "--steps 2"));
    assert!(second.contains("starting at step 2") && again == digest, "{second}");

    // A plate of 80 x 40 x 5 mm less two holes, and five fins of 3 x 40 x 25 mm.
    let stats =
        Stats::of(&Store::open(folder.path().join("heat.mstore")).unwrap().snapshot().unwrap())
            .unwrap();
    assert!((stats.volume * 1e9 / (31_000.0 - 90.0 * std::f64::consts::PI) - 1.0).abs() < 0.002);
    let temperature = &stats.fields["temperature"];
    assert!(temperature.max == 80.0 && (temperature.min - 20.0).abs() < 0.1, "{temperature:?}");
}
