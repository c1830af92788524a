use clap::Args;
use meshstore::OpenOptions;

use crate::arguments::Target;
use crate::output::Outcome;

/// Write the columns that have patches or overlays again in one piece, so that readers share them
#[derive(Args)]
#[command(after_help = "Examples:
  meshstore flatten run.mstore
  meshstore flatten run.mstore --field damage

No value changes. Checkpoints keep their pieces, so the file may grow by the size of the columns.")]
pub struct Arguments {
    #[command(flatten)]
    target: Target,
    /// Only this field
    #[arg(long)]
    field: Option<String>,
}

impl Arguments {
    pub fn run(self, options: &OpenOptions) -> Outcome {
        Ok(self.target.edit(options, |tx| match &self.field {
            Some(name) => tx.tags_mut().flatten(name),
            None => tx.flatten(),
        })?)
    }
}
