//! Jobs under `mpirun`. A test starts ranks of this same program, which play one of its roles.

mod checkpoints;
mod exchange;
mod heat;
mod launch;
#[cfg(feature = "metis")]
mod metis;

use std::path::Path;
use std::process::Output;

use meshstore::partition::{Partition, SplitOptions, split};
use meshstore::{Store, generate};
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;

type World = SimpleCommunicator;

/// Runs a role, which is a name and arguments, in `folder`.
fn try_play(ranks: usize, folder: &Path, role: &str) -> Output {
    let mut command = launch::mpirun(ranks, &std::env::current_exe().unwrap());
    command.args(["--ignored", "--exact", "--nocapture", "rank"]);
    command.current_dir(folder).env("ROLE", role).output().unwrap()
}

fn expect_success(done: Output) {
    let [out, errors] = [&done.stdout, &done.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(done.status.success(), "{out}\n{errors}");
}

fn play(ranks: usize, folder: &Path, role: &str) {
    expect_success(try_play(ranks, folder, role));
}

/// Splits `cube.mstore`, of 4 × 4 × 4 hexes, which is made if need be.
fn split_cube(folder: &Path, name: &str, parts: usize) -> Partition {
    let path = folder.join("cube.mstore");
    if !path.exists() {
        let mut tx = Store::create(&path).unwrap().transaction().unwrap();
        generate::hex_box(&mut tx, [4; 3]).unwrap();
        tx.commit().unwrap();
    }
    let mesh = Store::open(path).unwrap().snapshot().unwrap();
    split(&mesh, parts, folder.join(name), &SplitOptions::new()).unwrap()
}

#[test]
#[ignore = "the other tests run it under mpirun"]
fn rank() {
    let Ok(role) = std::env::var("ROLE") else { return };
    let universe = mpi::initialize().unwrap();
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        World::world().abort(101);
    }));
    let (world, words) = (universe.world(), Vec::from_iter(role.split(' ').map(String::from)));
    let number = |at: usize| words[at].parse().unwrap();
    match &*words[0] {
        "exchange" => exchange::role(&world).unwrap(),
        "restarts" => checkpoints::restarts(&world).unwrap(),
        "die" => checkpoints::die(&world, number(1), number(2)).unwrap(),
        "fail" => checkpoints::fail(&world).unwrap(),
        "refuse" => checkpoints::refuse(&world),
        "heat" => heat::parallel::run(&world, &words[1..]).unwrap(),
        other => panic!("there is no role {other}"),
    }
}
