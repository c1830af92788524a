//! The `heat` example on any number of ranks. The physics and the elements are the serial one's.
//!
//! ```text
//! meshstore partition heat.mstore 4 run-4
//! mpirun -n 4 heat run-4 50                   solves up to step 50, from the newest checkpoint
//! mpirun -n 6 heat run-6 100 run-4            goes on from there on 6 ranks, in a new folder
//! meshstore export run-6 heat.pvtu
//! ```

#[path = "../../../examples/heat/fem.rs"]
mod fem;
#[path = "../../../examples/heat/physics.rs"]
mod physics;

use std::cell::RefCell;
use std::error::Error;

use meshstore::EntityType::Vertex;
use meshstore::model::{ModelPart, STEP};
use meshstore::{OpenOptions, Range, Result, Retention};
use meshstore_mpi::Job;
use mpi::collective::SystemOperation;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};

use fem::{Matrices, Team};
use physics::{DIFFUSIVITY, set_up, take_step};

const USAGE: &str = "usage: heat FOLDER STEPS [FOLDER_TO_RESTART_FROM]";
const CHECKPOINT_EVERY: i64 = 10;

struct Ranks<'a> {
    world: &'a SimpleCommunicator,
    job: RefCell<Job>,
}

impl Ranks<'_> {
    fn reduce(&self, value: f64, operation: SystemOperation) -> f64 {
        let mut all = 0.0;
        self.world.all_reduce_into(&value, &mut all, operation);
        all
    }
}

impl Team for Ranks<'_> {
    fn share(&self, elements: Range) -> Range {
        &elements & self.job.borrow().part().owned()
    }

    fn add_up(&self, at_vertices: &mut [f64]) -> Result<()> {
        let job = self.job.borrow();
        job.sum_to_owner(Vertex, at_vertices)?;
        job.exchange(Vertex, at_vertices)
    }

    fn dot(&self, a: &[f64], b: &[f64]) -> f64 {
        // Owned vertices come first.
        let owned = self.job.borrow().part().owned().of_type(Vertex).len() as usize;
        self.reduce((0..owned).map(|at| a[at] * b[at]).sum(), SystemOperation::sum())
    }

    fn least(&self, value: f64) -> f64 {
        self.reduce(value, SystemOperation::min())
    }
}

/// Does what the command line asks.
pub fn run(world: &SimpleCommunicator, arguments: &[String]) -> Result<(), Box<dyn Error>> {
    let (options, steps) = (OpenOptions::new(), arguments.get(1).and_then(|it| it.parse().ok()));
    let steps: i64 = steps.ok_or(USAGE)?;
    let mut job = match arguments {
        [folder, _] => Job::open(world, folder, &options)?,
        [folder, _, old] => Job::restart(world, old, None, folder, &options)?,
        _ => return Err(USAGE.into()),
    };
    job.set_retention(Retention::last(3));
    let mut tx = job.transaction()?;
    let team = Ranks { world, job: RefCell::new(job) };
    let part = ModelPart::find(&tx, "Heat")?.map_or_else(|| set_up(&mut tx, &team), Ok)?;
    let info = part.info(&tx, 0)?;
    let matrices = Matrices::assemble(&tx, &team, info.get(DIFFUSIVITY)?)?;

    for step in info.get(STEP)?.saturating_add(1)..=steps {
        take_step(&mut tx, part, &matrices)?;
        if step % CHECKPOINT_EVERY == 0 || step == steps {
            let checkpoint = part.describe_checkpoint(&tx, format!("step-{step}"))?;
            let mut job = team.job.borrow_mut();
            job.checkpoint(tx, checkpoint)?;
            if world.rank() == 0 {
                println!("step {step} is complete on {} ranks", world.size());
            }
            tx = job.transaction()?;
        }
    }
    drop(tx);
    Ok(team.job.into_inner().close()?)
}

fn main() {
    let Some(universe) = mpi::initialize() else { return };
    if let Err(error) = run(&universe.world(), &Vec::from_iter(std::env::args().skip(1))) {
        // The solver's own errors may be on one rank alone, for which the others would wait.
        eprintln!("error: {error}");
        universe.world().abort(1);
    }
}
