use std::io::{self, Write};

use clap::Args;
use meshstore::archive::is_archive;
use meshstore::spatial::{DEFAULT, ElementTree, Probe};
use meshstore::{ErrorKind, Mesh, OpenOptions, Snapshot};
use serde_json::{Value, json};

use crate::arguments::State;
use crate::output::{self, Failure, Outcome, entity, number, printable};

/// Find the cell that holds a point, and the value of a field there
#[derive(Args)]
#[command(after_help = "Examples:
  meshstore probe part.mstore 0.5 0.5 -1 --field pressure
  meshstore probe run.mstore 0.5 0.5 0 --field velocity --history --json")]
pub struct Arguments {
    #[command(flatten)]
    state: State,
    /// The point's x
    #[arg(allow_hyphen_values = true)]
    x: f64,
    /// The point's y
    #[arg(allow_hyphen_values = true)]
    y: f64,
    /// The point's z, which is 0 in a flat mesh
    #[arg(allow_hyphen_values = true)]
    z: f64,
    /// A field on the vertices, which is interpolated, or on the cells
    #[arg(long, value_name = "NAME")]
    field: Option<String>,
    /// Give the value at every checkpoint too, oldest first
    #[arg(long, requires = "field", conflicts_with = "at")]
    history: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub fn run(self, options: &OpenOptions) -> Outcome {
        let (mesh, point) = (self.state.open(options)?, [self.x, self.y, self.z]);
        let mut probe = Probe::new(point)?;
        let found = probe.locate(&mesh)?.ok_or_else(|| outside(&mesh, point))?;
        let value = self.field.as_ref().map(|field| found.interpolate(&mesh, field)).transpose()?;
        let mut report = json!({
            "element": entity(&mesh, found.element())?,
            "local": found.local(),
            "value": value.map(numbers),
        });
        if let Some(field) = self.field.as_ref().filter(|_| self.history) {
            report["history"] = history(&mesh, &mut probe, field)?;
        }
        let can_index = self.state.at.is_none() && !is_archive(&self.state.store);
        if can_index && mesh.boxes().is_empty() && !Probe::is_indexed(&mesh)? {
            let store = printable(&self.state.store.to_string_lossy());
            let advice = format!("`meshstore index {store}` makes this faster");
            // The answer stands without this, so a closed stream is no reason to fail.
            let _ = writeln!(
                io::stderr(),
                "note: with no current index, every cell was read; {advice}"
            );
        }
        if self.json { output::json(&report) } else { print(&report) }
    }
}

/// Says how far off the point is, where an index makes that cheap.
fn outside(mesh: &Mesh, point: [f64; 3]) -> Failure {
    let nearest = ElementTree::open(mesh, DEFAULT).and_then(|tree| tree.closest_point(point));
    let hint = nearest.ok().flatten().map_or(String::new(), |near| {
        format!("; the nearest point is {:?}, in {}", near.point(), near.element())
    });
    Failure::Other(format!("the point {point:?} is outside the mesh{hint}"))
}

fn numbers(components: Vec<f64>) -> Value {
    match components[..] {
        [one] => number(one),
        _ => components.into_iter().map(number).collect(),
    }
}

/// A checkpoint whose mesh lacks the point or the field has no value.
fn history(head: &Snapshot, probe: &mut Probe, field: &str) -> Outcome<Value> {
    let mut entries = Vec::new();
    for checkpoint in head.checkpoints().list()? {
        let mesh = head.at(checkpoint.name())?;
        let found = probe.locate(&mesh)?;
        let value = match found.as_ref().map(|found| found.interpolate(&mesh, field)) {
            Some(Err(error)) if error.kind() == ErrorKind::NotFound => None,
            value => value.transpose()?,
        };
        entries.push(json!({
            "checkpoint": checkpoint.name(),
            "step": checkpoint.step(),
            "time": checkpoint.time(),
            "element": found.map(|found| entity(&mesh, found.element())).transpose()?,
            "value": value.map(numbers),
        }));
    }
    Ok(entries.into())
}

/// A part of the report as a table shows it.
fn text(value: &Value) -> String {
    match value {
        Value::Null => "-".into(),
        Value::String(text) => text.clone(),
        Value::Array(parts) => Vec::from_iter(parts.iter().map(text)).join(" "),
        Value::Object(_) => {
            let id = value["id"].as_i64().map_or(String::new(), |id| format!(" (id {id})"));
            format!("{} {}{id}", text(&value["type"]), value["index"])
        }
        number => number.to_string(),
    }
}

fn print(report: &Value) -> Outcome {
    let given = ["element", "local", "value"].into_iter().filter(|&key| !report[key].is_null());
    output::table(&Vec::from_iter(given.map(|key| [key.to_owned(), text(&report[key])])))?;
    let Some(entries) = report["history"].as_array() else { return Ok(()) };
    let keys = ["checkpoint", "step", "time", "element", "value"];
    let rows = entries.iter().map(|entry| keys.map(|key| text(&entry[key])));
    output::say("")?;
    output::table(&Vec::from_iter([keys.map(String::from)].into_iter().chain(rows)))
}
