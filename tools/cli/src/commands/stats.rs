use clap::Args;
use meshstore::OpenOptions;
use meshstore::inspect::{FieldStats, Stats};
use serde_json::{Map, Value, json};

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
            let mut json = json!({
                "bounds": stats.bounds.map(|corners| corners.map(|corner| corner.map(number))),
                "centroid": stats.centroid.map(|centroid| centroid.map(number)),
                "length": number(stats.length),
                "area": number(stats.area),
                "volume": number(stats.volume),
                "inverted": stats.inverted,
                "fields": Map::from_iter(stats.fields.iter().map(|(name, it)| (name.clone(), figures(it)))),
            });
            for (name, value) in &stats.mesh_values {
                json["mesh_values"][name] = figures(value);
            }
            return output::json(&json);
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
        for (kind, all) in [("field", &stats.fields), ("mesh value", &stats.mesh_values)] {
            for (name, FieldStats { min, max, sum, .. }) in all {
                rows.push([
                    format!("{kind} {name}"),
                    format!("min {min:?}, max {max:?}, sum {sum:?}"),
                ]);
            }
        }
        output::table(&rows)
    }
}

/// A field that has nothing but NaNs has no least and no greatest number.
fn figures(field: &FieldStats) -> Value {
    let [min, max] = [field.min, field.max].map(|end| (!end.is_nan()).then(|| number(end)));
    json!({ "min": min, "max": max, "sum": number(field.sum) })
}
