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
mod physics;

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use meshstore::EntityType::{Tet, Vertex};
use meshstore::formats::{ImportOptions, import};
use meshstore::model::{DELTA_TIME, ModelPart, STEP, TIME};
use meshstore::{Result, Store};

use fem::{Matrices, Team};
use physics::{DIFFUSIVITY, TEMPERATURE, set_up, take_step};

const USAGE: &str = "usage: heat [STORE] [--steps N] [--checkpoint-every K]";

/// One process, which has the whole mesh.
struct Alone;

impl Team for Alone {}

/// Solves up to step `steps`, and gives a hash (FNV-1a) of the bits of the last temperatures.
pub fn solve(path: &Path, steps: i64, checkpoint_every: i64) -> Result<u64, Box<dyn Error>> {
    let store = Store::open_writable(path)?;
    let mut tx = store.transaction()?;
    if tx.count(Tet) == 0 {
        return Err(format!("{} has no tets", path.display()).into());
    }
    // After `meshstore checkpoint restore`, the later steps are solved again. Settings that were
    // changed since then must last, so this is not `rewind`.
    let current = tx.checkpoints().current()?.map_or(0, |current| current.generation());
    for one in tx.checkpoints().list()? {
        if one.generation() > current && one.name().starts_with("step-") {
            tx.checkpoints_mut().delete(one.name())?;
        }
    }
    let part = ModelPart::find(&tx, "Heat")?.map_or_else(|| set_up(&mut tx, &Alone), Ok)?;
    let info = part.info(&tx, 0)?;
    if ![info.get(DELTA_TIME)?, info.get(DIFFUSIVITY)?].iter().all(|&v| v > 0.0 && v.is_finite()) {
        return Err("DELTA_TIME and DIFFUSIVITY must be positive".into());
    }
    let matrices = Matrices::assemble(&tx, &Alone, info.get(DIFFUSIVITY)?)?;
    println!("starting at step {}", info.get(STEP)?);

    for step in info.get(STEP)?.saturating_add(1)..=steps {
        take_step(&mut tx, part, &matrices)?;
        if step % checkpoint_every == 0 || step == steps {
            let checkpoint = part
                .describe_checkpoint(&tx, format!("step-{step}"))?
                .with_metadata("scheme", "BDF2");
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
