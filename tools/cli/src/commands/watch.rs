use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use meshstore::model::{ModelPart, STEP, TIME};
use meshstore::{Mesh, OpenOptions};
use serde_json::json;

use crate::output::{self, Outcome};

/// Print a line for the newest commit, and one for each that follows
#[derive(Args)]
#[command(after_help = "Examples:
  meshstore watch run.mstore
  meshstore watch run.mstore --json --timeout 60

The writer is never held up. Commits that follow each other faster than they can be read share a
line, which says how many it skips.")]
pub struct Arguments {
    /// The store
    store: PathBuf,
    /// Stop after so many lines
    #[arg(long, value_name = "LINES", value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,
    /// Stop once there has been no commit for so long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// Print a JSON object on each line
    #[arg(long)]
    json: bool,
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let parsed = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    parsed.ok_or("expected a number of seconds")
}

impl Arguments {
    pub fn run(self, options: &OpenOptions) -> Outcome {
        let mut mesh = options.open(&self.store)?.snapshot()?;
        self.print(&mesh, 0)?;
        for _ in 1..self.count.unwrap_or(u64::MAX) {
            let before = mesh.generation();
            if !mesh.wait_for_commit(self.timeout.unwrap_or(Duration::MAX))? {
                break;
            }
            self.print(&mesh, mesh.generation().saturating_sub(before).saturating_sub(1))?;
        }
        Ok(())
    }

    fn print(&self, mesh: &Mesh, skipped: u64) -> Outcome {
        let generation = mesh.generation();
        let checkpoint = mesh.checkpoints().last()?.filter(|last| last.generation() == generation);
        let mut clocks = Vec::new();
        for root in ModelPart::roots(mesh)? {
            let info = root.info(mesh, 0)?;
            let [step, time] = [json!(info.find(STEP).ok()), json!(info.find(TIME).ok())];
            clocks.push((root.path(mesh)?, step, time));
        }
        if let Some(checkpoint) = checkpoint.as_ref().filter(|_| clocks.is_empty()) {
            clocks.push(("", json!(checkpoint.step()), json!(checkpoint.time())));
        }
        let checkpoint = checkpoint.as_ref().map(|checkpoint| checkpoint.name());
        if self.json {
            let parts = clocks
                .iter()
                .map(|(name, step, time)| json!({ "name": name, "step": step, "time": time }));
            return output::say(json!({
                "generation": generation,
                "skipped": skipped,
                "checkpoint": checkpoint,
                "parts": Vec::from_iter(parts),
            }));
        }
        let mut words = vec![format!("generation {generation}")];
        for (name, step, time) in clocks {
            words.extend((!name.is_empty()).then(|| format!("{name}:")));
            words.extend((!step.is_null()).then(|| format!("step {step}")));
            words.extend((!time.is_null()).then(|| format!("time {time}")));
        }
        words.extend(checkpoint.map(|name| format!("checkpoint {name}")));
        words.extend((skipped > 0).then(|| format!("({skipped} skipped)")));
        output::say(words.join("  "))
    }
}
