use clap::Args;
use meshstore::OpenOptions;

use crate::arguments::Target;
use crate::output::Outcome;
use crate::settings::Holder;

/// Change a value of process info, or a mesh-wide one, in a new commit
#[derive(Args)]
#[command(after_help = "Examples:
  meshstore set run.mstore DELTA_TIME 0.005
  meshstore set run.mstore GRAVITY 0 0 -9.81 --part Fluid
  meshstore set run.mstore comment \"second attempt\" --create

The value keeps its type. Checkpoints do not change.")]
pub struct Arguments {
    #[command(flatten)]
    target: Target,
    /// The value's name
    name: String,
    /// Its entries: a matrix row by row, a complex number as two
    #[arg(required = true, allow_negative_numbers = true)]
    value: Vec<String>,
    /// Look only in the process info of this model part
    #[arg(long)]
    part: Option<String>,
    /// If there is no such value, make it, of floats or else text: in --part, or else mesh-wide
    #[arg(long)]
    create: bool,
}

impl Arguments {
    pub fn run(self, options: &OpenOptions) -> Outcome {
        let (part, name) = (self.part.as_deref(), &self.name);
        self.target.edit(options, |tx| match Holder::find(tx, part, name)? {
            Some(holder) => holder.set(tx, name, &self.value),
            None if self.create => {
                Holder::all(tx, part)?.pop().unwrap_or(Holder::Mesh).create(tx, name, &self.value)
            }
            None => Err(Holder::unknown(tx, part, name)?),
        })
    }
}
