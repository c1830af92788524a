use std::path::PathBuf;

use clap::Args;
use meshstore::OpenOptions;
use meshstore::partition::Partition;

use crate::arguments::open_partition;
use crate::output::{Outcome, spinner};

/// Put the parts of a partition together as one store
#[derive(Args)]
#[command(after_help = "Examples:
  meshstore merge wing-64 wing.mstore
  meshstore merge run run.mstore --all
  meshstore merge wing-64 early.mstore --at step-100")]
pub struct Arguments {
    /// The partition's folder
    folder: PathBuf,
    /// The store to make
    store: PathBuf,
    /// Merge this checkpoint instead of the current one
    #[arg(long, value_name = "CHECKPOINT")]
    at: Option<String>,
    /// Merge every checkpoint, and leave the store in the state of the chosen one
    #[arg(long)]
    all: bool,
    /// Overwrite the store if it exists
    #[arg(long)]
    force: bool,
}

impl Arguments {
    pub fn run(self, options: &OpenOptions) -> Outcome {
        let _spinner = spinner("merging");
        let partition = open_partition(&self.folder, self.at.as_deref(), options)?;
        let merge = if self.all { Partition::merge_all } else { Partition::merge };
        Ok(merge(&partition, &self.store, &options.clone().overwrite(self.force))?)
    }
}
