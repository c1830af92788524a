use clap::Args;
use meshstore::OpenOptions;
use meshstore::adjacency::{Adjacency, create_skin};

use crate::arguments::{Target, group_or_cells};
use crate::output::{Failure, Outcome, say, spinner};

/// Store the outward-facing boundary of the cells as a group
#[derive(Args)]
#[command(after_help = "Examples:
  meshstore skin part.mstore
  meshstore skin part.mstore --group steel --name steel-skin")]
pub struct Arguments {
    #[command(flatten)]
    target: Target,
    /// Take the skin of this group instead of all cells
    #[arg(long)]
    group: Option<String>,
    /// The group to store it as, whose members are replaced if it exists
    #[arg(long, default_value = "skin")]
    name: String,
}

impl Arguments {
    pub fn run(self, options: &OpenOptions) -> Outcome {
        let spinner = spinner("skinning");
        let count = self.target.edit(options, |tx| {
            let selection = group_or_cells(tx, self.group.as_deref())?;
            let skin = create_skin(tx, &selection)?;
            match tx.sets().find_group(&self.name)? {
                Some(set) => {
                    tx.sets_mut().clear(set)?;
                    tx.sets_mut().add(set, &skin)?;
                }
                None => drop(tx.sets_mut().create_group(&self.name, &skin)?),
            }
            if Adjacency::stored_bytes(tx)?.is_some() {
                Adjacency::update(tx)?;
            }
            Ok::<_, Failure>(skin.len())
        })?;
        drop(spinner);
        say(format_args!("group {:?} has {count} members", self.name))
    }
}
