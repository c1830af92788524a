use clap::Args;
use indicatif::HumanBytes;
use meshstore::inspect::{Problem, Verification};
use meshstore::{ErrorKind, OpenOptions};
use serde_json::json;

use crate::arguments::State;
use crate::output::{self, Failure, Outcome, say, spinner};

/// Check every checksum and structure of a store or a partition, or with --at those of one checkpoint
#[derive(Args)]
#[command(after_help = "Examples:
  meshstore verify run.mstore
  meshstore verify run.mstore --at step-100 --json

The exit status is 1 if anything is damaged.")]
pub struct Arguments {
    #[command(flatten)]
    state: State,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub fn run(self, options: &OpenOptions) -> Outcome {
        let parts = self.state.partition(options)?;
        let (State { store, at }, spinner) = (self.state, spinner("verifying"));
        let mut found = match (parts, at) {
            (Some(parts), Some(_)) => parts.verify_checkpoint(),
            (Some(parts), None) => parts.verify(),
            (None, Some(checkpoint)) => Verification::of_checkpoint(&store, &checkpoint, options)?,
            (None, None) => Verification::of(&store, options)?,
        };
        drop(spinner);
        // A partition lists the parts that could not be read among its problems.
        if let Some(unread) = found.problems.iter().position(|it| it.error.kind() == ErrorKind::Io)
        {
            return Err(found.problems.swap_remove(unread).error.into());
        }
        let printed = if self.json { print_json(&found) } else { print(&found) };
        // Damage decides the exit status even if nobody reads the output.
        let Some(first) = found.problems.first() else { return printed };
        let mut cause = match first.error.path() {
            Some(_) => format!("the store is damaged: {first}"),
            None => format!("{} is damaged: {first}", store.display()),
        };
        if let more @ 1.. = found.problems.len() - 1 {
            cause += &format!(" (and {more} more)");
        }
        Err(Failure::Other(cause))
    }
}

fn print(found: &Verification) -> Outcome {
    let intact = &found.intact_checkpoints;
    if found.is_sound() {
        return say(format!(
            "ok: {} checked, checkpoints: {}",
            HumanBytes(found.bytes),
            intact.len()
        ));
    }
    found.problems.iter().try_for_each(say)?;
    if intact.is_empty() {
        return Ok(());
    }
    say(format!(
        "intact checkpoints, which `meshstore copy --at` can copy out: {}",
        intact.join(", ")
    ))
}

fn print_json(found: &Verification) -> Outcome {
    let describe = |problem: &Problem| {
        json!({
            "subject": problem.subject,
            "in_newest_commit": problem.in_newest_commit,
            "checkpoints": problem.checkpoints,
            "offset": problem.error.offset(),
            "message": problem.error.to_string(),
        })
    };
    output::json(&json!({
        "ok": found.is_sound(),
        "bytes": found.bytes,
        "intact_checkpoints": found.intact_checkpoints,
        "problems": Vec::from_iter(found.problems.iter().map(describe)),
    }))
}
