//! Times our code and a peer or baseline in turns, and prints their ratio as a row of a table.
//!
//! Large I/O and fresh memory vary many times over between runs on one machine, so only ratios
//! from one run mean anything. Arguments select rows by any part of their name.
#![allow(dead_code, reason = "each benchmark uses its own part of this")]

pub mod files;
pub mod meshes;
pub mod peers;

use std::hint::black_box;
use std::time::{Duration, Instant};

/// What a ratio has to reach.
#[derive(Clone, Copy)]
pub enum Target {
    /// Our time over the other's.
    AtMost(f64),
    /// The other's time over ours.
    FasterBy(f64),
    /// The figure is given for information.
    None,
}

/// Whether the command line asks for the row or group of rows with this name.
pub fn wanted(name: &str) -> bool {
    let filters: Vec<String> =
        std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    filters.is_empty() || filters.iter().any(|filter| name.contains(filter.as_str()))
}

/// How long `work` takes. Dropping its result is not counted.
pub fn time<T>(work: impl FnOnce() -> T) -> Duration {
    let start = Instant::now();
    let result = black_box(work());
    let elapsed = start.elapsed();
    drop(result);
    elapsed
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn seconds(seconds: f64) -> String {
    let units = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs")];
    let (scale, unit) =
        units.into_iter().find(|(scale, _)| seconds >= *scale).unwrap_or((1e-9, "ns"));
    format!("{} {unit}", three_digits(seconds / scale))
}

fn three_digits(value: f64) -> String {
    format!("{value:.*}", if value < 10.0 { 2 } else { usize::from(value < 100.0) })
}

/// Prints a row from pairs of our figure and the other's, where less is better.
pub fn report(
    work: &str,
    other: &str,
    target: Target,
    pairs: &[(f64, f64)],
    show: fn(f64) -> String,
) {
    let (ours, theirs): (Vec<f64>, Vec<f64>) = pairs.iter().copied().unzip();
    let [ours, theirs] = [ours, theirs].map(median);
    let faster = match target {
        Target::AtMost(_) => false,
        Target::FasterBy(_) => true,
        // Such a ratio would round to nothing.
        Target::None => ours < theirs / 20.0,
    };
    let ratios: Vec<f64> = pairs
        .iter()
        .map(|(ours, theirs)| if faster { theirs / ours } else { ours / theirs })
        .collect();
    let [low, high] =
        [f64::min, f64::max].map(|pick| three_digits(ratios.iter().copied().reduce(pick).unwrap()));
    let ratio = median(ratios);
    let (goal, met) = match target {
        Target::AtMost(limit) => (format!("≤ {limit}×"), ratio <= limit),
        Target::FasterBy(factor) => (format!("{factor}× faster"), ratio >= factor),
        Target::None => (String::new(), true),
    };
    println!(
        "| {work} | {} | {other}: {} | {}×{} ({low}–{high}) | {goal}{} |",
        show(ours),
        show(theirs),
        three_digits(ratio),
        if faster { " faster" } else { "" },
        if met { "" } else { ", **missed**" },
    );
}

/// As [`report`], for times that were taken elsewhere.
pub fn report_times(work: &str, other: &str, target: Target, pairs: &[(Duration, Duration)]) {
    let pairs: Vec<_> =
        pairs.iter().map(|(ours, theirs)| (ours.as_secs_f64(), theirs.as_secs_f64())).collect();
    report(work, other, target, &pairs, seconds);
}

/// Warms both sides up, then runs them in turns. Each says how long its own work took.
pub fn compare(
    work: &str,
    other: &str,
    target: Target,
    rounds: usize,
    mut ours: impl FnMut() -> Duration,
    mut theirs: impl FnMut() -> Duration,
) {
    let pairs: Vec<_> = (0..=rounds).map(|_| (ours(), theirs())).skip(1).collect();
    report_times(work, other, target, &pairs);
}

/// Prints the row of a comparison that could not be made.
pub fn skipped(work: &str, reason: &str) {
    println!("| {work} | | skipped: {reason} | | |");
}

/// A folder on the same disk as the build, since the system's may be in memory.
pub fn folder() -> tempfile::TempDir {
    tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap()
}

pub fn megabytes(bytes: f64) -> String {
    format!("{} MB", three_digits(bytes / 1e6))
}
