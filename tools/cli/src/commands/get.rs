use clap::Args;
use meshstore::{Mesh, OpenOptions};
use serde_json::{Value as Json, json};

use crate::arguments::State;
use crate::output::{self, Outcome};
use crate::settings::{Holder, words};

/// Print process info and mesh-wide values
#[derive(Args)]
#[command(after_help = "Examples:
  meshstore get run.mstore
  meshstore get run.mstore DELTA_TIME --at step-40
  meshstore get run.mstore RESIDUAL --part Fluid --history")]
pub struct Arguments {
    #[command(flatten)]
    state: State,
    /// The value [default: all of them]
    name: Option<String>,
    /// Look only in the process info of this model part
    #[arg(long)]
    part: Option<String>,
    /// Print the value at every checkpoint
    #[arg(long, requires = "name")]
    history: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub fn run(self, options: &OpenOptions) -> Outcome {
        let (mesh, part) = (self.state.open(options)?, self.part.as_deref());
        let Some(name) = &self.name else { return self.list(&mesh) };
        let Some(holder) = Holder::find(&mesh, part, name)? else {
            return Err(Holder::unknown(&mesh, part, name)?);
        };
        if self.history {
            return self.history(&mesh, holder, name);
        }
        let value = holder.get(&mesh, name)?.unwrap_or_default();
        if self.json {
            output::json(&json!({ "value": value }))
        } else {
            output::say(words(&value))
        }
    }

    fn list(&self, mesh: &Mesh) -> Outcome {
        let mut entries = Vec::new();
        for holder in Holder::all(mesh, self.part.as_deref())? {
            for name in holder.names(mesh)? {
                let value = holder.get(mesh, &name)?;
                entries.push(json!({ "part": holder.part(mesh)?, "name": name, "value": value }));
            }
        }
        self.print("values", entries, ["part", "name", "value"])
    }

    fn history(&self, mesh: &Mesh, holder: Holder, name: &str) -> Outcome {
        // By name, as a part that was made again has another handle.
        let part = holder.part(mesh)?;
        let history = mesh.checkpoints().history(|past| match Holder::all(past, part)?.last() {
            Some(holder) => holder.get(past, name),
            None => Ok(None),
        })?;
        let entries = history.into_iter().map(|(at, value)| {
            json!({ "checkpoint": at.name(), "step": at.step(), "time": at.time(), "value": value })
        });
        self.print("history", entries.collect(), ["checkpoint", "step", "time", "value"])
    }

    fn print<const N: usize>(&self, key: &str, entries: Vec<Json>, columns: [&str; N]) -> Outcome {
        if self.json {
            return output::json(&json!({ key: entries }));
        }
        let rows = entries.iter().map(|entry| columns.map(|column| words(&entry[column])));
        output::table(&Vec::from_iter([columns.map(String::from)].into_iter().chain(rows)))
    }
}
