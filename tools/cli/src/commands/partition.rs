use std::path::PathBuf;

use clap::{Args, ValueEnum};
use meshstore::OpenOptions;
use meshstore::partition::{Method, Partition, SplitOptions, split};
use serde_json::{Value, json};

use crate::arguments::State;
use crate::output::{self, Failure, Outcome, spinner};

/// Split a store into parts with ghosts, or a partition into another number of parts
#[derive(Args)]
#[command(after_help = "Examples:
  meshstore partition wing.mstore 64 wing-64 --ghost-layers 2
  meshstore partition wing-64 48 wing-48 --at step-400")]
pub struct Arguments {
    #[command(flatten)]
    state: State,
    /// The number of parts
    parts: usize,
    /// The folder to make
    folder: PathBuf,
    /// The layers of ghost elements round each part [default: 1]
    #[arg(long, value_name = "L")]
    ghost_layers: Option<u32>,
    /// How to deal out the elements [default: curve]
    #[arg(long)]
    method: Option<Dealer>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Dealer {
    /// Equal stretches of a Hilbert curve
    Curve,
    /// METIS, in a build with the feature `metis`
    Metis,
}

impl Arguments {
    pub fn run(self, options: &OpenOptions) -> Outcome {
        let spinner = spinner("partitioning");
        let made = match self.state.partition(options)? {
            Some(_) if self.ghost_layers.is_some() || self.method.is_some() => {
                let cause =
                    "a partition keeps its method and ghost layers; merge it to change them";
                return Err(Failure::Other(cause.into()));
            }
            Some(old) => old.resplit(self.parts, &self.folder)?,
            None => {
                let mut how = SplitOptions::new().open_options(options).method(match self.method {
                    Some(Dealer::Metis) => Method::Metis,
                    Some(Dealer::Curve) | None => Method::Curve,
                });
                how = self.ghost_layers.into_iter().fold(how, SplitOptions::ghost_layers);
                split(&*self.state.open(options)?, self.parts, &self.folder, &how)?
            }
        };
        drop(spinner);
        if self.json { output::json(&as_json(&made)) } else { output::table(&rows(&made)) }
    }
}

pub fn as_json(partition: &Partition) -> Value {
    json!({
        "parts": partition.part_count(),
        "sizes": Vec::from_iter(partition.sizes()),
        "imbalance": partition.imbalance(),
        "edge_cut": partition.edge_cut(),
        "ghost_layers": partition.ghost_layers(),
    })
}

pub fn rows(partition: &Partition) -> Vec<[String; 3]> {
    let [least, most] =
        [partition.sizes().min(), partition.sizes().max()].map(|it| it.unwrap_or(0));
    let excess = 100.0 * (partition.imbalance() - 1.0);
    let rows = [
        ("parts", partition.part_count().to_string(), format!("of {least} to {most} elements")),
        ("imbalance", format!("{excess:.1}%"), String::new()),
        (
            "edge cut",
            partition.edge_cut().map_or("unknown".into(), |it| it.to_string()),
            String::new(),
        ),
        ("ghost layers", partition.ghost_layers().to_string(), String::new()),
    ];
    rows.map(|(title, value, note)| [title.into(), value, note]).into()
}
