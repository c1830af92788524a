use std::path::PathBuf;

use clap::Args;
use meshstore::OpenOptions;
use meshstore::archive::is_archive;

use crate::arguments::{State, lossy_checkpoint};
use crate::output::{Failure, Outcome, spinner};

/// Copy a store, even while it is being written, or one checkpoint, even out of a damaged store or an archive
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
    /// Take lossy checkpoints out of an archive too
    #[arg(long)]
    allow_lossy: bool,
}

impl Arguments {
    pub fn run(self, options: &OpenOptions) -> Outcome {
        let (options, _spinner) = (
            options.clone().overwrite(self.force).allow_lossy(self.allow_lossy),
            spinner("copying"),
        );
        if self.renumber {
            let source = self.state.open(&options)?;
            let lossy = lossy_checkpoint(&source, self.state.at.as_deref());
            if lossy.is_some() && !self.allow_lossy && is_archive(&self.state.store) {
                return Err(Failure::Other(
                    "a lossy checkpoint becomes a store only with --allow-lossy".into(),
                ));
            }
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
