use std::path::PathBuf;

use clap::Args;
use meshstore::{ExtractOptions, OpenOptions};

use crate::arguments::Choice;
use crate::output::{Outcome, spinner};

/// Make a smaller store from a group or a box, some fields and some checkpoints
#[derive(Args)]
#[command(after_help = "Examples:
  meshstore extract run.mstore tip.mstore --group tip --fields T,U
  meshstore extract run.mstore wake.mstore --box 2 -1 -inf 8 1 inf --checkpoints ::10
  meshstore extract run.mstore end.mstore --checkpoints -3:")]
pub struct Arguments {
    /// The store
    store: PathBuf,
    /// The store to make
    new: PathBuf,
    /// Take only this group, with all that bounds its cells
    #[arg(long, value_name = "NAME")]
    group: Option<String>,
    /// Take only the cells whose centres lie between these two corners
    #[arg(long = "box", num_args = 6, allow_hyphen_values = true, action = clap::ArgAction::Set)]
    #[arg(value_names = ["X0", "Y0", "Z0", "X1", "Y1", "Z1"])]
    corners: Vec<f64>,
    #[command(flatten)]
    choice: Choice,
    /// Overwrite the new store if it exists
    #[arg(long)]
    force: bool,
    /// Take lossy checkpoints out of an archive too
    #[arg(long)]
    allow_lossy: bool,
}

impl Arguments {
    pub fn run(self, open: &OpenOptions) -> Outcome {
        let options = ExtractOptions::new()
            .group(self.group.as_deref())
            .within(self.corners.as_chunks().0.first_chunk().copied())
            .select(self.choice.selection())
            .open_options(&open.clone().overwrite(self.force).allow_lossy(self.allow_lossy));
        let _spinner = spinner("extracting");
        Ok(meshstore::extract(&open.open(&self.store)?, &self.new, &options)?)
    }
}
