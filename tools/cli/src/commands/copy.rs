use std::path::PathBuf;

use clap::Args;
use meshstore::OpenOptions;

use crate::arguments::State;
use crate::output::{Outcome, spinner};

/// Copy a store, even while it is being written, or one checkpoint, even out of a damaged store
#[derive(Args)]
#[command(after_help = "Examples:
  meshstore copy run.mstore backup.mstore
  meshstore copy run.mstore restart.mstore --at step-100
  meshstore copy part.mstore ordered.mstore --renumber")]
pub struct Arguments {
    #[command(flatten)]
    state: State,
    /// The store to make
    new: PathBuf,
    /// Overwrite the new store if it exists
    #[arg(long)]
    force: bool,
    /// Close holes and order entities along a space-filling curve. Keeps ids, sets, tags and links,
    /// but not handles or checkpoints
    #[arg(long)]
    renumber: bool,
}

impl Arguments {
    pub fn run(self, options: &OpenOptions) -> Outcome {
        let (options, _spinner) = (options.clone().overwrite(self.force), spinner("copying"));
        if self.renumber {
            let source = self.state.open(&options)?;
            return Ok(options.build(&self.new, |store| {
                let mut tx = store.transaction()?;
                meshstore::renumber(&source, &mut tx)?;
                tx.commit()
            })?);
        }
        Ok(match &self.state.at {
            Some(checkpoint) => options.copy_checkpoint(&self.state.store, checkpoint, &self.new),
            None => options.copy(&self.state.store, &self.new),
        }?)
    }
}
