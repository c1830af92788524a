use clap::Args;
use indicatif::HumanBytes;
use meshstore::OpenOptions;

use crate::arguments::Target;
use crate::output::{Outcome, say, spinner};

/// Give a store's free space back to the disk. Handles and checkpoints stay as they are
#[derive(Args)]
#[command(after_help = "Examples:
  meshstore compact run.mstore

It writes a copy beside the store and renames it, so it needs room for that copy.")]
pub struct Arguments {
    #[command(flatten)]
    target: Target,
}

impl Arguments {
    pub fn run(self, options: &OpenOptions) -> Outcome {
        let size = || HumanBytes(self.target.store.metadata().map_or(0, |file| file.len()));
        let (before, spinner) = (size(), spinner("compacting"));
        options.compact(&self.target.store)?;
        drop(spinner);
        say(format!("{before} before, {} now", size()))
    }
}
