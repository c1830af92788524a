use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use indicatif::HumanBytes;
use meshstore::OpenOptions;
use meshstore::archive::{Archiver, Bound, Report, Sizes};
use serde_json::{Map, Value, json};

use crate::output::{self, Outcome, say, spinner};

/// Send the checkpoints that an archive lacks, packed small, while the run goes on
#[derive(Args)]
#[command(after_help = "Examples:
  meshstore archive run.mstore /projects/run
  meshstore archive run.mstore s3://bucket/run --follow
  meshstore archive run.mstore /projects/run --bound T=0.01 --bound u=0.1% --exact-every 50

Commands that read a store read an archive too, and `meshstore copy` makes a store of it again.
S3 takes its keys and its endpoint from the AWS_* variables.")]
pub struct Arguments {
    /// The store, which is only read
    store: PathBuf,
    /// A folder, or s3://bucket/prefix
    dest: PathBuf,
    /// Go on as new checkpoints appear, until killed
    #[arg(long)]
    follow: bool,
    /// With --follow, stop once there has been no new checkpoint for so long
    #[arg(long, value_name = "SECONDS", value_parser = super::watch::seconds, requires = "follow")]
    timeout: Option<Duration>,
    /// Let each value of a field be off by so much, or with % by that share of its range
    #[arg(long, value_name = "NAME=ERROR", value_parser = named_bound)]
    bound: Vec<(String, Bound)>,
    /// Keep every bit of the first checkpoint and of every K-th after it, to restart from
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u64).range(1..))]
    exact_every: Option<u64>,
    /// The memory to keep predictions in. A large mesh packs faster and smaller with more
    #[arg(long, value_name = "MIB", default_value_t = 1024)]
    memory: u32,
    /// Print JSON: with --follow, a line for each time that more has been sent
    #[arg(long)]
    json: bool,
}

fn named_bound(text: &str) -> Result<(String, Bound), String> {
    let (name, bound) = text.rsplit_once('=').ok_or("expected NAME=ERROR, such as T=0.01")?;
    Ok((name.into(), bound.parse().map_err(|error: meshstore::Error| error.to_string())?))
}

impl Arguments {
    pub fn run(self, options: &OpenOptions) -> Outcome {
        let options = options.clone().memory_bound((self.memory as usize) << 20);
        let mut archiver = Archiver::new(&self.store, &self.dest).options(&options);
        archiver = self.exact_every.into_iter().fold(archiver, Archiver::exact_every);
        archiver = self.bound.iter().fold(archiver, |all, (name, bound)| all.bound(name, *bound));
        let progress = spinner("archiving");
        let show = |report: &Report| {
            let (sent, pending) = (report.sent.len(), report.pending);
            progress.set_message(format!("archiving: {sent} sent, {pending} to go"));
        };
        if !self.follow {
            let report = archiver.send_with_progress(|report| {
                show(report);
                true
            })?;
            progress.finish_and_clear();
            warn(&report, &Report::default());
            return if self.json {
                output::json(&as_json(&report, &Report::default()))
            } else {
                print(&report)
            };
        }
        let (follower, mut told, mut idle) =
            (archiver.follow()?, Report::default(), Duration::ZERO);
        let pause = Duration::from_millis(200);
        loop {
            let is_done = follower.wait(pause)?;
            let report = follower.report()?;
            show(&report);
            if report.sent.len() > told.sent.len() {
                progress.suspend(|| self.tell(&report, &told))?;
                (told, idle) = (report, Duration::ZERO);
            } else if is_done && self.timeout.is_some_and(|timeout| idle >= timeout) {
                progress.finish_and_clear();
                return if self.json { Ok(()) } else { print(&report) };
            } else if is_done {
                std::thread::sleep(pause);
                idle += pause;
            }
        }
    }

    /// Prints what is new since `told`.
    fn tell(&self, report: &Report, told: &Report) -> Outcome {
        warn(report, told);
        if self.json {
            return say(as_json(report, told));
        }
        let ratios =
            report.fields.iter().map(|(name, sizes)| format!("  {name} {:.1}x", sizes.ratio()));
        say(format!("sent {}{}", span(&report.sent[told.sent.len()..]), String::from_iter(ratios)))
    }
}

fn warn(report: &Report, told: &Report) {
    report.missed[told.missed.len()..].iter().for_each(output::warn);
    report.damage[told.damage.len()..].iter().for_each(output::warn);
    for name in
        report.unused_bounds.iter().filter(|_| told.sent.is_empty() && !report.sent.is_empty())
    {
        output::warn(format!("no checkpoint sent so far has a field {name:?} to bound"));
    }
}

fn span(names: &[String]) -> String {
    match names {
        [] => "nothing: the archive is up to date".into(),
        [one] => one.clone(),
        [first, .., last] => format!("{} checkpoints, {first} to {last}", names.len()),
    }
}

fn print(report: &Report) -> Outcome {
    say(format!("sent {}", span(&report.sent)))?;
    let row = |name: &str, sizes: &Sizes| {
        let [raw, packed] = [sizes.raw, sizes.packed].map(|bytes| HumanBytes(bytes).to_string());
        let ratio =
            if sizes.packed > 0 { format!("{:.2}", sizes.ratio()) } else { "unchanged".into() };
        [name.into(), raw, packed, ratio]
    };
    let mut rows = vec![["field", "raw", "packed", "ratio"].map(String::from)];
    rows.extend(report.fields.iter().map(|(name, sizes)| row(name, sizes)));
    rows.push(row("all, with the mesh", &report.total));
    if report.sent.is_empty() { Ok(()) } else { output::table(&rows) }
}

/// The checkpoints are those since `told`, and the sizes are of all.
fn as_json(report: &Report, told: &Report) -> Value {
    let sizes =
        |sizes: &Sizes| json!({ "raw": sizes.raw, "packed": sizes.packed, "ratio": sizes.ratio() });
    let missed = report.missed[told.missed.len()..].iter();
    json!({
        "sent": report.sent[told.sent.len()..],
        "missed": Vec::from_iter(missed.map(|gap| json!({ "count": gap.count, "before": gap.before }))),
        "fields": Map::from_iter(report.fields.iter().map(|(name, own)| (name.clone(), sizes(own)))),
        "total": sizes(&report.total),
    })
}
