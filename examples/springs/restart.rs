//! Kills the simulation again and again, and compares its end with that of an undisturbed run.

use std::io::{BufRead, BufReader};
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};
use std::time::Duration;

use super::*;

const STORE: &str = "SPRINGS_STORE_TO_RUN";
const TEST: &str = "restart::a_run_that_is_killed_and_restarted_ends_bit_for_bit_the_same";

type Spring = (Handle, Vec<Reference>);

/// The step, every number as its bits, and each spring with its slots.
fn state(path: &Path) -> (u64, Vec<u64>, Vec<Spring>) {
    let mesh = Store::open(path).unwrap().snapshot().unwrap();
    let (tags, springs) = (mesh.tags(), Links::open(&mesh, SPRINGS).unwrap());
    let mut numbers = mesh.coordinates().unwrap().concat();
    numbers.extend(tags.slice::<f64>(tags.open("velocity").unwrap(), Vertex).unwrap());
    numbers.extend(tags.slice::<f64>(tags.open("rest_length").unwrap(), Link).unwrap());
    let with_slots = |spring| (spring, springs.slots_of(spring).unwrap().to_vec());
    (
        tags.mesh_value(tags.open("step").unwrap()).unwrap().unwrap()[0],
        numbers.into_iter().map(f64::to_bits).collect(),
        springs.entities().unwrap().iter().map(with_slots).collect(),
    )
}

#[test]
fn a_run_that_is_killed_and_restarted_ends_bit_for_bit_the_same() {
    // The processes to be killed are this test again, running without end.
    if let Some(path) = std::env::var_os(STORE) {
        return simulate(Path::new(&path), u64::MAX).unwrap();
    }
    let folder = tempfile::tempdir().unwrap();
    let [killed, undisturbed] = ["killed", "undisturbed"].map(|name| folder.path().join(name));
    let mut random = fastrand::Rng::with_seed(7);
    for threads in 1..=6 {
        let mut child = Command::new(std::env::current_exe().unwrap())
            .args([TEST, "--exact", "--nocapture"])
            .env(STORE, &killed)
            .env("RAYON_NUM_THREADS", threads.to_string())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
        let mut commits = lines.filter(|line| line.contains("springs kept"));
        assert!(commits.nth(1).is_some(), "the run ended by itself");
        std::thread::sleep(Duration::from_micros(random.u64(..20_000)));
        child.kill().unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGKILL));
    }
    let last_step = state(&killed).0 + 4 * STEPS_PER_COMMIT;
    simulate(&killed, last_step).unwrap();

    simulate(&undisturbed, 0).unwrap();
    let (_, _, first) = state(&undisturbed);
    simulate(&undisturbed, last_step).unwrap();
    let (_, _, last) = state(&undisturbed);
    let has = |springs: &[Spring], slots| springs.iter().any(|own| own.1 == slots);
    assert!(first.iter().any(|spring| !has(&last, spring.1.clone())), "no spring broke");
    assert!(last.iter().any(|spring| !has(&first, spring.1.clone())), "no spring formed");
    assert!(state(&killed) == state(&undisturbed));
}
