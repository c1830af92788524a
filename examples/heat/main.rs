//! Transient heat conduction: an aluminium part at 20 °C is put on a plate at 80 °C.
//!
//! ```text
//! cargo run --release --example heat                  solves the bundled heat sink
//! heat STORE --steps N --checkpoint-every K           solves any tet store up to step N
//! ```
//!
//! All state is in the store, and each commit is a checkpoint. Kill the solver at any moment and
//! run it again: it goes on from the last checkpoint, and ends with the same bits. The scheme is
//! BDF2, so that takes the two latest temperatures and their times.

mod fem;

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use meshstore::EntityType::{Tet, Vertex};
use meshstore::formats::{ImportOptions, import};
use meshstore::model::{Class, DELTA_TIME, Location, ModelPart, STEP, TIME, Variable};
use meshstore::{Range, Result, Store, Transaction};

use fem::Matrices;

const TEMPERATURE: Variable<f64> = Variable::new("temperature");
const DIFFUSIVITY: Variable<f64> = Variable::new("DIFFUSIVITY");

const USAGE: &str = "usage: heat [STORE] [--steps N] [--checkpoint-every K]";

/// Makes the model part, with its initial state and its boundary condition.
fn set_up(tx: &mut Transaction) -> Result<ModelPart> {
    let (nodes, z) = (tx.entities(Vertex)?, tx.coordinates()?[2]);
    let heights = || nodes.iter().map(|node| z[node.index() as usize]);
    let bottom = heights().fold(f64::INFINITY, f64::min);
    let height = heights().fold(bottom, f64::max) - bottom;
    let on_plate = nodes.iter().zip(heights()).filter(|(_, z)| z - bottom <= 0.02 * height);
    let hot: Range = on_plate.map(|(node, _)| node).collect();

    let part = ModelPart::create(tx, "Heat")?;
    part.add(tx, Class::Node, &nodes)?;
    part.add_historical(tx, TEMPERATURE, Location::Nodes)?;
    let temperature = part.historical(tx, TEMPERATURE, 0)?;
    temperature.scatter(tx, &nodes, &vec![20.0; nodes.len() as usize])?;
    temperature.scatter(tx, &hot, &vec![80.0; hot.len() as usize])?;
    part.fix(tx, TEMPERATURE, &hot)?;

    // Heat crosses the part in about a hundred steps, whatever its size.
    let diffusivity = 9.7e-5;
    part.set_info(tx, DIFFUSIVITY, diffusivity)?;
    part.set_info(tx, DELTA_TIME, 0.01 * height * height / diffusivity)?;
    part.set_buffer_depth(tx, 3)?;
    Ok(part)
}

/// One step of BDF2, with weights that allow for `meshstore set STORE DELTA_TIME` between runs.
fn take_step(tx: &mut Transaction, part: ModelPart, matrices: &Matrices) -> Result<()> {
    part.advance(tx)?;
    let time = |step| part.info(tx, step)?.get(TIME);
    let (dt, dt_before) = (time(0)? - time(1)?, time(1)? - time(2)?);
    // The first step has none before it, and a ratio of zero makes it backward Euler.
    let ratio = if dt_before > 0.0 { dt / dt_before } else { 0.0 };
    let [w0, w1, w2] =
        [1.0 + 2.0 * ratio, (1.0 + ratio).powi(2), ratio * ratio].map(|w| w / (1.0 + ratio) / dt);

    let old = |step| part.historical(tx, TEMPERATURE, step)?.slice(tx, Vertex);
    let history = old(1)?.iter().zip(old(2)?).map(|(t1, t2)| w1 * t1 - w2 * t2);
    let load: Vec<f64> = history.zip(&matrices.mass).map(|(t, mass)| mass * t).collect();
    let fixed =
        Vec::from_iter(part.fixed(tx, TEMPERATURE)?.iter().map(|node| node.index() as usize));
    let now = part.historical(tx, TEMPERATURE, 0)?;
    now.update(tx, Vertex, |temperature, _| matrices.solve(w0, &load, &fixed, temperature))
}

/// Solves up to step `steps`, and gives a hash (FNV-1a) of the bits of the last temperatures.
pub fn solve(path: &Path, steps: i64, checkpoint_every: i64) -> Result<u64, Box<dyn Error>> {
    let store = Store::open_writable(path)?;
    let mut tx = store.transaction()?;
    if tx.count(Tet) == 0 {
        return Err(format!("{} has no tets", path.display()).into());
    }
    let part = ModelPart::find(&tx, "Heat")?.map_or_else(|| set_up(&mut tx), Ok)?;
    let info = part.info(&tx, 0)?;
    if ![info.get(DELTA_TIME)?, info.get(DIFFUSIVITY)?].iter().all(|&v| v > 0.0 && v.is_finite()) {
        return Err("DELTA_TIME and DIFFUSIVITY must be positive".into());
    }
    let matrices = Matrices::assemble(&tx, info.get(DIFFUSIVITY)?)?;
    println!("starting at step {}", info.get(STEP)?);

    for step in info.get(STEP)?.saturating_add(1)..=steps {
        take_step(&mut tx, part, &matrices)?;
        if step % checkpoint_every == 0 || step == steps {
            let checkpoint =
                part.checkpoint(&tx, format!("step-{step}"))?.with_metadata("scheme", "BDF2");
            // After `meshstore checkpoint restore`, a step that is solved again replaces its namesake.
            if tx.checkpoints().contains(checkpoint.name())? {
                tx.checkpoints_mut().delete(checkpoint.name())?;
            }
            println!("step {step}: {:.4} s", part.info(&tx, 0)?.get(TIME)?);
            tx.checkpoints_mut().create(checkpoint)?;
            // Should the disk fail meanwhile, the next commit says so.
            drop(tx.commit_in_background()?);
            tx = store.transaction()?;
        }
    }

    let temperatures = part.historical(&tx, TEMPERATURE, 0)?.slice(&tx, Vertex)?;
    let bytes = temperatures.iter().flat_map(|value| value.to_le_bytes());
    let digest = bytes.fold(0xcbf29ce484222325, |hash: u64, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100000001b3)
    });
    tx.commit()?;
    store.close()?;
    Ok(digest)
}

/// Does what the command line asks.
pub fn run(mut arguments: impl Iterator<Item = String>) -> Result<(), Box<dyn Error>> {
    let (mut path, mut steps, mut checkpoint_every) = (None, 100, 10);
    while let Some(argument) = arguments.next() {
        let mut count = |least| arguments.next()?.parse().ok().filter(|&count| count >= least);
        match argument.as_str() {
            "--steps" => steps = count(0).ok_or(USAGE)?,
            "--checkpoint-every" => checkpoint_every = count(1).ok_or(USAGE)?,
            _ if argument.starts_with('-') || path.is_some() => return Err(USAGE.into()),
            _ => path = Some(PathBuf::from(argument)),
        }
    }
    let (bundled, path) = (path.is_none(), path.unwrap_or("heat.mstore".into()));
    if bundled && !path.exists() {
        let mesh = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/heat/heat-sink.msh");
        import(mesh, &path, &ImportOptions::new())?;
        println!("imported the heat sink into {}", path.display());
    }
    let digest = solve(&path, steps, checkpoint_every)?;
    println!("To see the result, run this and open heat.pvd in ParaView:");
    println!("  cargo run --release --bin meshstore -- export {} heat.pvd --force", path.display());
    println!("digest: {digest:016x}");
    Ok(())
}

fn main() -> ExitCode {
    let Err(error) = run(std::env::args().skip(1)) else { return ExitCode::SUCCESS };
    eprintln!("error: {error}");
    ExitCode::FAILURE
}
