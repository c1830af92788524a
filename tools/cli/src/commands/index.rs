use clap::Args;
use meshstore::OpenOptions;
use meshstore::adjacency::Adjacency;

use crate::arguments::Target;
use crate::output::{Outcome, spinner};

/// Store the indexes that queries use, or bring them up to date after edits
#[derive(Args)]
#[command(after_help = "Examples:
  meshstore index part.mstore
  meshstore index part.mstore --rebuild")]
pub struct Arguments {
    #[command(flatten)]
    target: Target,
    /// Build afresh, whatever is stored
    #[arg(long)]
    rebuild: bool,
}

impl Arguments {
    pub fn run(self, options: &OpenOptions) -> Outcome {
        let _spinner = spinner("indexing");
        self.target.edit(options, |tx| {
            if self.rebuild { Adjacency::build(tx) } else { Adjacency::update(tx) }?;
            Ok(())
        })
    }
}
