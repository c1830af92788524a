use clap::Args;
use meshstore::inspect::Summary;
use meshstore::{Attribute, OpenOptions};
use serde_json::{Map, Number, Value, json};

use super::partition;
use crate::arguments::State;
use crate::output::{self, Outcome};

/// Show what a store or a partition holds, without reading its data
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
        let parts = self.state.partition(options)?;
        let summary = match &parts {
            Some(parts) => parts.summary()?,
            None => Summary::of(&*self.state.open(options)?)?,
        };
        if !self.json {
            return print(&summary, parts.as_ref().map(partition::rows).unwrap_or_default());
        }
        let mut json = as_json(&summary);
        if let Some(parts) = &parts {
            json["partition"] = partition::as_json(parts);
        }
        output::json(&json)
    }
}

fn counts<K: ToString>(counts: impl IntoIterator<Item = (K, u64)>) -> Map<String, Value> {
    counts.into_iter().map(|(key, count)| (key.to_string(), count.into())).collect()
}

fn as_json(summary: &Summary) -> Value {
    let fields = summary.fields.iter().map(|(name, field)| {
        (name.clone(), json!({ "on": field.on, "components": field.components }))
    });
    let mut json = json!({
        "format_version": summary.format_version,
        "generation": summary.generation,
        "vertices": summary.vertices,
        "elements": counts(summary.elements.clone()),
        "sides": counts(summary.sides.clone()),
        "groups": counts(summary.groups.clone()),
        "fields": Map::from_iter(fields),
        "checkpoints": summary.checkpoints,
    });
    for (name, info) in &summary.shapes {
        json["fields"][name]["type"] = info.number_type().to_string().into();
        json["fields"][name]["shape"] = info.shape().into();
    }
    for (name, on) in &summary.tags {
        json["tags"][name] = json!({ "on": on });
    }
    if !summary.lossy_checkpoints.is_empty() {
        json["lossy_checkpoints"] = json!(summary.lossy_checkpoints);
    }
    for (name, info) in &summary.arrays {
        json["arrays"][name] =
            json!({ "type": info.number_type().to_string(), "shape": info.shape() });
    }
    for (name, value) in &summary.attributes {
        json["attributes"][name] = attribute(value);
    }
    json
}

/// What JSON has no form for is given as the text that describes it.
fn attribute(value: &Attribute) -> Value {
    let described = || value.to_string().into();
    match value {
        Attribute::None => Value::Null,
        Attribute::Bool(value) => json!(value),
        Attribute::Integer(value) => Number::from_i128(*value).map_or_else(described, Value::from),
        Attribute::Float(value) => output::number(*value),
        Attribute::Text(text) => json!(text),
        Attribute::List(items) | Attribute::Tuple(items) => items.iter().map(attribute).collect(),
        Attribute::Map(pairs) => {
            let key = |key: &Attribute| key.as_text().map_or(key.to_string(), String::from);
            pairs.iter().map(|(name, value)| (key(name), attribute(value))).collect()
        }
        _ => described(),
    }
}

/// The start of an attribute's text, for one line of a table.
fn abridged(value: &Attribute) -> String {
    let text = value.to_string();
    text.char_indices().nth(60).map_or(text.clone(), |(end, _)| format!("{}…", &text[..end]))
}

fn print(summary: &Summary, mut rows: Vec<[String; 3]>) -> Outcome {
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
    let fields = summary.fields.iter().map(|(name, field)| {
        let plain =
            if field.components == 0 { "lists".into() } else { field.components.to_string() };
        let value = summary.shapes.get(name).map_or(plain, |it| it.to_string());
        (name.clone(), format!("{value} on {}", field.on))
    });
    section("fields", fields.collect());
    section(
        "tags",
        summary.tags.iter().map(|(name, on)| (name.clone(), format!("on {on}"))).collect(),
    );
    let arrays = summary.arrays.iter().map(|(name, info)| (name.clone(), info.to_string()));
    section("arrays", arrays.collect());
    let attributes = summary.attributes.iter().map(|(name, value)| (name.clone(), abridged(value)));
    section("attributes", attributes.collect());
    let names = |names: &[String]| match names {
        [first, _, _, _, _, .., last] => {
            vec![(format!("{first} to {last}"), format!("{} in all", names.len()))]
        }
        few => few.iter().map(|name| (name.clone(), String::new())).collect(),
    };
    section("checkpoints", names(&summary.checkpoints));
    section("lossy", names(&summary.lossy_checkpoints));
    output::table(&rows)
}
