use clap::Args;
use meshstore::OpenOptions;
use meshstore::inspect::Stats;
use serde_json::{Map, json};

use crate::arguments::State;
use crate::output::{self, Outcome, number, spinner};

/// Scan the mesh for its bounds, its size and the range of each field
#[derive(Args)]
#[command(after_help = "Examples:
  meshstore stats part.mstore
  meshstore stats run.mstore --at step-100 --json")]
pub struct Arguments {
    #[command(flatten)]
    state: State,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub fn run(self, options: &OpenOptions) -> Outcome {
        let spinner = spinner("scanning");
        let stats = Stats::of(&*self.state.open(options)?)?;
        drop(spinner);
        if self.json {
            let fields = stats.fields.iter().map(|(name, field)| {
                (name.clone(), json!({ "min": number(field.min), "max": number(field.max), "sum": number(field.sum) }))
            });
            return output::json(&json!({
            "bounds": stats.bounds.map(|corners| corners.map(|corner| corner.map(number))),
            "centroid": stats.centroid.map(|centroid| centroid.map(number)),
            "length": number(stats.length), "area": number(stats.area), "volume": number(stats.volume),
                "inverted": stats.inverted,
                "fields": Map::from_iter(fields),
            }));
        }
        let mut rows = Vec::new();
        rows.extend(
            stats.bounds.map(|[low, high]| ["bounds".into(), format!("{low:?} to {high:?}")]),
        );
        rows.extend(stats.centroid.map(|centroid| ["centroid".into(), format!("{centroid:?}")]));
        for (name, size) in
            [("length", stats.length), ("area", stats.area), ("volume", stats.volume)]
        {
            rows.push([name.into(), size.to_string()]);
        }
        rows.push(["inverted".into(), stats.inverted.to_string()]);
        for (name, field) in &stats.fields {
            rows.push([
                format!("field {name}"),
                format!("min {:?}, max {:?}, sum {:?}", field.min, field.max, field.sum),
            ]);
        }
        output::table(&rows)
    }
}
