//! What an import or an export tells its caller: progress on the way, and warnings at the end.

use std::fmt;
use std::sync::Arc;

use super::Format;

/// The most warnings that are kept, so that a bad file cannot fill the terminal.
const MAX_WARNINGS: usize = 100;

/// The outcome of an import or an export.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The format that was read or written.
    pub format: Format,
    /// One line for each kind of thing that was dropped or changed, free of control characters.
    pub warnings: Vec<String>,
}

/// How far one stage of the work has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done, such as `"reading"`.
    pub stage: &'static str,
    /// How much of the stage is done, in the units of `total`.
    pub done: u64,
    /// The size of the stage.
    pub total: u64,
}

/// The caller's progress callback, if there is one.
#[derive(Clone, Default)]
pub(crate) struct Observer(pub(super) Option<Arc<dyn Fn(Progress) + Send + Sync>>);

impl Observer {
    pub(crate) fn tell(&self, stage: &'static str, done: u64, total: u64) {
        if let Some(callback) = &self.0 {
            callback(Progress { stage, done: done.min(total), total });
        }
    }
}

impl fmt::Debug for Observer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.0.is_some() { "Some(..)" } else { "None" })
    }
}

/// Distinct warnings, in the order of their first occurrence.
#[derive(Default)]
pub(crate) struct Warnings(Vec<String>);

impl Warnings {
    pub(crate) fn add(&mut self, message: impl AsRef<str>) {
        if self.0.len() > MAX_WARNINGS {
            return;
        }
        let mut line = String::new();
        for c in message.as_ref().chars() {
            if c.is_control() { line.extend(c.escape_debug()) } else { line.push(c) }
        }
        if !self.0.contains(&line) {
            let full = self.0.len() == MAX_WARNINGS;
            self.0.push(if full { "further warnings are left out".to_owned() } else { line });
        }
    }

    pub(super) fn into_report(self, format: Format) -> Report {
        Report { format, warnings: self.0 }
    }
}
