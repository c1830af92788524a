//! A collective checkpoint beside raw writes, and the memory of a rank as its share falls.
//!
//! The program starts ranks of itself. `MESHSTORE_BENCH_SIDE` sets the hexes along the cube's edge.

#[path = "../tests/ranks/launch.rs"]
mod launch;
#[path = "../../../benches/support/mod.rs"]
mod support;

use std::fs::{self, File};
use std::path::Path;

use meshstore::EntityType::Vertex;
use meshstore::partition::{SplitOptions, split};
use meshstore::{OpenOptions, Result, Retention, Store, TagSpec, generate};
use meshstore_mpi::Job;
use mpi::collective::SystemOperation;
use mpi::topology::SimpleCommunicator as World;
use mpi::traits::{Communicator, CommunicatorCollectives};
use support::Target;
use zerocopy::IntoBytes;

const COMPONENTS: usize = 32;

fn checkpoints(world: &World) -> Result<()> {
    let mut job = Job::open(world, "parts", &OpenOptions::new())?;
    job.set_retention(Retention::last(1));
    let count = job.store().snapshot()?.count(Vertex) as usize;
    let mut values = Vec::from_iter((0..count * COMPONENTS).map(|at| at as f64));
    let together = |work: &mut dyn FnMut()| {
        world.barrier();
        support::time(|| (work(), world.barrier()))
    };
    let (mut ours, mut plain) = (Vec::new(), Vec::new());
    for step in 0..11 {
        values.iter_mut().for_each(|value| *value += 1.0);
        ours.push(together(&mut || {
            let mut tx = job.transaction().unwrap();
            let tag = tx.tags_mut().open_or_create("state", TagSpec::dense(COMPONENTS)).unwrap();
            tx.tags_mut().write(tag, Vertex, &values).unwrap();
            job.checkpoint(tx, format!("step-{step}")).unwrap();
        }));
        // As the store comes to reuse its space, so do the raw writes.
        let name = format!("raw-{}-{}", world.rank(), step % 3);
        let file = File::options().write(true).create(true).truncate(false).open(name).unwrap();
        plain.push(together(&mut || {
            support::files::write_and_sync(&file, &[values.as_bytes()], false)
        }));
    }
    let mesh = job.partition().snapshot(job.part().index())?;
    assert!(mesh.tags().slice::<f64>(mesh.tags().open("state")?, Vertex)? == values);
    if world.rank() == 0 {
        let size = support::megabytes(size_of_val(&values[..]) as f64);
        let pairs = Vec::from_iter(ours.into_iter().zip(plain).skip(4));
        let work = format!("Collective checkpoint, 2 ranks of {size}");
        support::report_times(&work, "2 processes write and sync", Target::AtMost(1.2), &pairs);
    }
    Ok(())
}

fn peak_bytes() -> f64 {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    1024.0 * line.trim_end_matches("kB").trim().parse::<f64>().unwrap()
}

/// Restarts from 8 parts, and prints the most that any rank's peak memory grew, mapped pages too.
fn restart(world: &World) -> Result<()> {
    let (before, mut most) = (peak_bytes(), 0.0);
    Job::restart(world, "eight", None, format!("on-{}", world.size()), &OpenOptions::new())?
        .close()?;
    world.all_reduce_into(&(peak_bytes() - before), &mut most, SystemOperation::max());
    if world.rank() == 0 {
        print!("{most}");
    }
    Ok(())
}

fn play(ranks: usize, folder: &Path, role: &str) -> String {
    let mut command = launch::mpirun(ranks, &std::env::current_exe().unwrap());
    let done = command.current_dir(folder).env("ROLE", role).output().unwrap();
    assert!(done.status.success(), "{}", String::from_utf8_lossy(&done.stderr));
    String::from_utf8(done.stdout).unwrap()
}

fn main() -> Result<()> {
    if let Ok(role) = std::env::var("ROLE") {
        let universe = mpi::initialize().unwrap();
        return if role == "restart" { restart } else { checkpoints }(&universe.world());
    }
    let side = std::env::var("MESHSTORE_BENCH_SIDE").map_or(100, |side| side.parse().unwrap());
    let folder = support::folder();
    let mut mesh = Store::create(folder.path().join("cube.mstore"))?.transaction()?;
    let hexes = generate::hex_box(&mut mesh, [side; 3])?.len();
    if support::wanted("checkpoint") {
        split(&mesh, 2, folder.path().join("parts"), &SplitOptions::new())?;
        print!("{}", play(2, folder.path(), "checkpoint"));
    }
    if support::wanted("memory") {
        split(&mesh, 8, folder.path().join("eight"), &SplitOptions::new())?;
        let peak = |ranks| play(ranks, folder.path(), "restart").parse().unwrap();
        let alone = peak(1);
        for ranks in [2, 4, 6] {
            let work =
                format!("A rank's peak memory, restarting {hexes} hexes from 8 ranks on {ranks}");
            support::report(
                &work,
                "on 1 rank",
                Target::None,
                &[(peak(ranks), alone)],
                support::megabytes,
            );
        }
    }
    Ok(())
}
