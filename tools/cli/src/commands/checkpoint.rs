use clap::{Args, Subcommand};
use indicatif::HumanBytes;
use meshstore::{Checkpoint, Mesh, OpenOptions};
use serde_json::json;

use crate::arguments::{State, Target};
use crate::output::{self, Outcome};

/// List, make, restore and delete named states
#[derive(Args)]
#[command(after_help = "Examples:
  meshstore checkpoint list run.mstore
  meshstore checkpoint create run.mstore before-remesh
  meshstore checkpoint restore run.mstore before-remesh
  meshstore checkpoint rewind run.mstore step-10")]
pub struct Arguments {
    #[command(subcommand)]
    action: Action,
}

#[derive(Args)]
struct Named {
    #[command(flatten)]
    target: Target,
    /// The checkpoint
    name: String,
}

#[derive(Subcommand)]
enum Action {
    /// List the checkpoints, oldest first, with the bytes that each alone holds
    List {
        #[command(flatten)]
        state: State,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Name the newest commit
    Create {
        #[command(flatten)]
        named: Named,
        /// Its step number
        #[arg(long)]
        step: Option<u64>,
        /// Its simulation time
        #[arg(long, allow_hyphen_values = true)]
        time: Option<f64>,
    },
    /// Make a checkpoint the newest commit again. All checkpoints stay
    Restore(Named),
    /// Restore a checkpoint and delete the later ones
    Rewind(Named),
    /// Delete a checkpoint, so that its space can be reused
    Delete(Named),
    /// End the protection that an exported .xdmf view gave. Do not open the view afterwards
    Release {
        #[command(flatten)]
        target: Target,
        /// The checkpoint
        #[arg(required_unless_present = "all")]
        name: Option<String>,
        /// Release every checkpoint
        #[arg(long, conflicts_with = "name")]
        all: bool,
    },
}

impl Arguments {
    pub fn run(self, options: &OpenOptions) -> Outcome {
        Ok(match self.action {
            Action::List { state, json } => return list(&*state.open(options)?, json),
            Action::Create { named: Named { target, name }, step, time } => {
                let counted = step.into_iter().fold(Checkpoint::new(name), Checkpoint::with_step);
                let described = time.into_iter().fold(counted, Checkpoint::with_time);
                target.edit(options, |tx| tx.checkpoints_mut().create(described))
            }
            Action::Restore(Named { target, name }) => {
                target.edit(options, |tx| tx.checkpoints_mut().restore(&name))
            }
            Action::Rewind(Named { target, name }) => {
                target.edit(options, |tx| tx.checkpoints_mut().rewind(&name).map(drop))
            }
            Action::Delete(Named { target, name }) => {
                target.edit(options, |tx| tx.checkpoints_mut().delete(&name))
            }
            Action::Release { target, name, .. } => target.edit(options, |tx| {
                let chosen = match name {
                    Some(name) => vec![tx.checkpoints().get(&name)?],
                    None => tx.checkpoints().list()?,
                };
                chosen
                    .iter()
                    .try_for_each(|one| tx.checkpoints_mut().set_protected(one.name(), false))
            }),
        }?)
    }
}

fn list(mesh: &Mesh, as_json: bool) -> Outcome {
    let with_bytes =
        |one: Checkpoint| mesh.checkpoints().exclusive_bytes(one.name()).map(|bytes| (one, bytes));
    let all: Vec<_> =
        mesh.checkpoints().list()?.into_iter().map(with_bytes).collect::<Result<_, _>>()?;
    let current = mesh.checkpoints().current()?;
    let current = current.as_ref().map(Checkpoint::name);
    if as_json {
        let entries = all.iter().map(|(one, bytes)| {
            json!({
                "name": one.name(),
                "generation": one.generation(),
                "step": one.step(),
                "time": one.time().map(output::number),
                "exclusive_bytes": bytes,
                "protected": one.is_protected(),
                "metadata": one.metadata(),
                "lossy": one.is_lossy(),
            })
        });
        return output::json(
            &json!({ "checkpoints": Vec::from_iter(entries), "current": current }),
        );
    }
    let mut rows = vec![["name", "step", "time", "holds alone", ""].map(String::from)];
    rows.extend(all.iter().map(|(one, bytes)| {
        let marks = [(current == Some(one.name()), "current"), (one.is_protected(), "protected")];
        let marks = marks.into_iter().filter(|(has, _)| *has).map(|(_, mark)| mark.to_owned());
        [
            one.name().to_owned(),
            one.step().map_or("-".into(), |step| step.to_string()),
            one.time().map_or("-".into(), |time| time.to_string()),
            HumanBytes(*bytes).to_string(),
            Vec::from_iter(marks.chain(output::lossiness(one))).join(", "),
        ]
    }));
    if all.is_empty() { Ok(()) } else { output::table(&rows) }
}
