use std::path::PathBuf;

use clap::Args;
use indicatif::HumanBytes;
use meshstore::{OpenOptions, Retention, archive};
use serde_json::json;

use crate::output::{self, Outcome, say, spinner};

/// Delete checkpoints from an archive, and free the space that nothing needs
#[derive(Args)]
#[command(after_help = "Examples:
  meshstore thin /projects/run --last 5 --every 100
  meshstore thin s3://bucket/run

With neither --last nor --every, it only collects garbage. The newest checkpoint always stays, and so
does the newest exact one.")]
pub struct Arguments {
    /// A folder, or s3://bucket/prefix
    archive: PathBuf,
    /// Keep so many of the newest
    #[arg(long, value_name = "COUNT")]
    last: Option<usize>,
    /// Keep those whose step is a multiple of this
    #[arg(long, value_name = "STEPS", value_parser = clap::value_parser!(u64).range(1..))]
    every: Option<u64>,
    /// Leave alone those whose names do not start with this
    #[arg(long, value_name = "PREFIX", default_value = "", hide_default_value = true)]
    among: String,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub fn run(self, options: &OpenOptions) -> Outcome {
        let last = self.last.or(self.every.and(Some(0))).unwrap_or(usize::MAX);
        let rule = self.every.into_iter().fold(Retention::last(last), Retention::and_every);
        let spinner = spinner("thinning");
        let done = archive::thin(&self.archive, &rule.among(self.among), options)?;
        drop(spinner);
        if self.json {
            let (before, after) = (done.bytes_before, done.bytes_after);
            return output::json(
                &json!({ "deleted": done.deleted, "bytes_before": before, "bytes_after": after }),
            );
        }
        let [before, after] = [done.bytes_before, done.bytes_after].map(HumanBytes);
        say(format!("checkpoints deleted: {}, size: {before} to {after}", done.deleted.len()))
    }
}
