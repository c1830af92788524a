//! Printing: lines, tables, JSON, progress and failures. A closed pipe is an error, never a panic.

use std::fmt;
use std::io::{self, Write};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use meshstore::{Checkpoint, Handle, Mesh};
use serde_json::{Value, json};

/// Why a command failed.
pub enum Failure {
    Store(meshstore::Error),
    Output(io::Error),
    /// A cause that the command found itself.
    Other(String),
}

pub type Outcome<T = ()> = Result<T, Failure>;

impl From<meshstore::Error> for Failure {
    fn from(error: meshstore::Error) -> Self {
        Self::Store(error)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Output(error)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Store(error) => error.fmt(f),
            Self::Output(error) => write!(f, "cannot print: {error}"),
            Self::Other(cause) => f.write_str(cause),
        }
    }
}

/// Text with its control characters spelled out, so that a name cannot steer the terminal.
pub fn printable(text: &str) -> String {
    let spell =
        |c: char| if c.is_control() { c.escape_default().to_string() } else { c.to_string() };
    text.chars().map(spell).collect()
}

/// Prints one line.
pub fn say(line: impl fmt::Display) -> Outcome {
    Ok(writeln!(io::stdout(), "{}", printable(&line.to_string()))?)
}

/// Prints a warning, unless nobody listens.
pub fn warn(warning: impl fmt::Display) {
    let _ = writeln!(io::stderr(), "warning: {}", printable(&warning.to_string()));
}

/// Such as `lossy: T ± 1.00e-3`, if the checkpoint is.
pub fn lossiness(checkpoint: &Checkpoint) -> Option<String> {
    let bounds = checkpoint.error_bounds();
    let bounds = Vec::from_iter(bounds.iter().map(|(name, bound)| format!("{name} ± {bound:.2e}")));
    checkpoint.is_lossy().then(|| format!("lossy: {}", bounds.join(", ")))
}

pub fn json(value: &Value) -> Outcome {
    Ok(writeln!(io::stdout(), "{value:#}")?)
}

/// JSON has no numbers for NaN and the infinities, and null stands for no value, so those become text.
pub fn number<T: Into<Value> + ToString + Copy>(value: T) -> Value {
    Some(value.into()).filter(|json| !json.is_null()).unwrap_or_else(|| value.to_string().into())
}

/// An entity as JSON, with the user's own id if it has one.
pub fn entity(mesh: &Mesh, entity: Handle) -> meshstore::Result<Value> {
    let id = mesh.ids().get(entity)?;
    Ok(json!({ "type": entity.entity_type().name(), "index": entity.index(), "id": id }))
}

/// Prints rows with their columns aligned.
pub fn table<const N: usize>(rows: &[[String; N]]) -> Outcome {
    let width = |column: usize| {
        rows.iter().map(|row| printable(&row[column]).chars().count()).max().unwrap_or(0)
    };
    let widths: [usize; N] = std::array::from_fn(width);
    rows.iter().try_for_each(|row| {
        // `format!` panics on a width past 65,535.
        let padded = |(cell, width): (String, usize)| {
            let room = width - cell.chars().count();
            cell + &" ".repeat(room)
        };
        let cells = row.iter().map(|cell| printable(cell)).zip(widths).map(padded);
        say(cells.collect::<Vec<_>>().join("  ").trim_end())
    })
}

/// A sign of life on a terminal, which vanishes when dropped.
pub fn spinner(doing: &'static str) -> ProgressBar {
    let style = ProgressStyle::with_template("{spinner} {msg} {elapsed}")
        .unwrap_or_else(|_| ProgressStyle::default_spinner());
    let spinner = ProgressBar::new_spinner().with_style(style).with_message(doing);
    if !spinner.is_hidden() {
        spinner.enable_steady_tick(Duration::from_millis(100));
    }
    spinner
}
