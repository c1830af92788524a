use std::path::PathBuf;

use clap::Args;
use meshstore::OpenOptions;
use meshstore::inspect::{Change, Diff, Subject};
use serde_json::json;

use crate::arguments::warn_if_lossy;
use crate::output::{self, Outcome, entity, number, spinner};

/// List the entities, sets, fields, arrays and values that differ between two checkpoints
#[derive(Args)]
#[command(after_help = "Examples:
  meshstore diff run.mstore step-10 step-20
  meshstore diff run.mstore before-remesh --json

The exit status is 0 whether or not they differ.")]
pub struct Arguments {
    /// The store
    store: PathBuf,
    /// The first checkpoint
    a: String,
    /// The second checkpoint [default: the newest commit]
    b: Option<String>,
    /// List the hidden tags, such as older steps, one by one
    #[arg(long)]
    hidden: bool,
    /// Print JSON, with the hidden tags
    #[arg(long)]
    json: bool,
}

fn words(subject: &Subject) -> (&'static str, String) {
    match subject {
        Subject::Entities(entity_type) => ("entities", entity_type.to_string()),
        Subject::Ids(entity_type) => ("ids", entity_type.to_string()),
        Subject::Set(name) => ("set", name.clone()),
        Subject::Tag(name) => ("field", name.clone()),
        Subject::Value(name) => ("value", name.clone()),
        Subject::Hidden(name) => ("hidden", name.clone()),
        Subject::Array(name) => ("array", name.clone()),
        Subject::Attribute(name) => ("attribute", name.clone()),
        other => ("other", format!("{other:?}")),
    }
}

fn row(change: &Change) -> [String; 3] {
    let counts =
        [(change.added, "added"), (change.removed, "removed"), (change.changed, "changed")];
    let counts = counts.iter().filter(|(count, _)| *count > 0);
    let mut facts: Vec<String> = counts.map(|(count, how)| format!("{count} {how}")).collect();
    facts.extend(change.largest.map(|largest| {
        let place = largest.at.map(|entity| format!(" at {entity}")).unwrap_or_default();
        format!("largest difference {:?}{place}", largest.difference)
    }));
    let (kind, name) = words(&change.subject);
    [kind.into(), name, facts.join(", ")]
}

impl Arguments {
    pub fn run(self, options: &OpenOptions) -> Outcome {
        let (head, spinner) = (options.open(&self.store)?.snapshot()?, spinner("comparing"));
        let second = self.b.as_deref();
        let (a, b) = (head.at(&self.a)?, second.map_or(Ok(head.clone()), |name| head.at(name))?);
        warn_if_lossy(&a, Some(&self.a));
        warn_if_lossy(&b, second);
        let Diff { changes, .. } = Diff::between(&a, &b)?;
        drop(spinner);
        if self.json {
            let entries = changes.iter().map(|change| {
                let (kind, name) = words(&change.subject);
                let at = change.largest.and_then(|largest| largest.at);
                Ok(json!({
                                    "kind": kind,
                                    "name": name,
                                    "added": change.added,
                                    "removed": change.removed,
                                    "changed": change.changed,
                "largest_difference": change.largest.map(|largest| number(largest.difference)),
                "at": at.map(|at| entity(&b, at)).transpose()?,
                }))
            });
            return output::json(&json!({ "changes": entries.collect::<Outcome<Vec<_>>>()? }));
        }
        let (folded, listed): (Vec<_>, Vec<_>) = changes
            .iter()
            .partition(|change| !self.hidden && matches!(change.subject, Subject::Hidden(_)));
        output::table(&Vec::from_iter(listed.into_iter().map(row)))?;
        match folded.len() {
            0 if changes.is_empty() => output::say("no differences"),
            0 => Ok(()),
            count => output::say(format!("hidden tags that differ: {count} (--hidden lists them)")),
        }
    }
}
