use clap::Args;
use meshstore::OpenOptions;
use meshstore::inspect::Summary;
use serde_json::{Map, Value, json};

use crate::arguments::State;
use crate::output::{self, Outcome};

/// Show what a store holds, without reading its data
#[derive(Args)]
#[command(after_help = "Examples:
  meshstore info part.mstore
  meshstore info run.mstore --at step-100 --json")]
pub struct Arguments {
    #[command(flatten)]
    state: State,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub fn run(self, options: &OpenOptions) -> Outcome {
        let summary = Summary::of(&*self.state.open(options)?)?;
        if self.json { output::json(&as_json(&summary)) } else { print(&summary) }
    }
}

fn counts<K: ToString>(counts: impl IntoIterator<Item = (K, u64)>) -> Map<String, Value> {
    counts.into_iter().map(|(key, count)| (key.to_string(), count.into())).collect()
}

fn as_json(summary: &Summary) -> Value {
    let fields = summary.fields.iter().map(|(name, field)| {
        (name.clone(), json!({ "on": field.on, "components": field.components }))
    });
    json!({
        "format_version": summary.format_version,
        "generation": summary.generation,
        "vertices": summary.vertices,
        "elements": counts(summary.elements.clone()),
        "sides": counts(summary.sides.clone()),
        "groups": counts(summary.groups.clone()),
        "fields": Map::from_iter(fields),
        "checkpoints": summary.checkpoints,
    })
}

fn print(summary: &Summary) -> Outcome {
    let mut rows = Vec::new();
    let mut section = |title: &str, lines: Vec<(String, String)>| {
        let titles = [title].into_iter().chain(std::iter::repeat(""));
        rows.extend(
            titles.zip(lines).map(|(title, (name, value))| [title.to_owned(), name, value]),
        );
    };
    let one = |value: u64| vec![(value.to_string(), String::new())];
    let line = |name: &dyn ToString, count: &u64| (name.to_string(), count.to_string());
    section("format version", one(summary.format_version.into()));
    section("generation", one(summary.generation));
    section("vertices", one(summary.vertices));
    section("elements", summary.elements.iter().map(|(shape, count)| line(shape, count)).collect());
    section("sides", summary.sides.iter().map(|(shape, count)| line(shape, count)).collect());
    section("groups", summary.groups.iter().map(|(name, count)| line(name, count)).collect());
    let fields = summary
        .fields
        .iter()
        .map(|(name, field)| (name.clone(), format!("{} on {}", field.components, field.on)));
    section("fields", fields.collect());
    let checkpoints = match &summary.checkpoints[..] {
        [first, _, _, _, _, .., last] => {
            vec![(format!("{first} to {last}"), format!("{} in all", summary.checkpoints.len()))]
        }
        few => few.iter().map(|name| (name.clone(), String::new())).collect(),
    };
    section("checkpoints", checkpoints);
    output::table(&rows)
}
