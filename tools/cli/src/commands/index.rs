use clap::Args;
use meshstore::adjacency::Adjacency;
use meshstore::links::{Links, LinksMut};
use meshstore::{OpenOptions, spatial};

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
            for name in Vec::from_iter(Links::list(tx)?.iter().map(|links| links.name().to_owned()))
            {
                let mut links = LinksMut::open(tx, &name)?;
                if self.rebuild { links.rebuild_index() } else { links.update_index() }?;
            }
            if self.rebuild { spatial::rebuild_indexes(tx) } else { spatial::update_indexes(tx) }?;
            Ok(())
        })
    }
}
