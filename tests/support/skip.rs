//! Tests that cannot run everywhere, and say so.
#![allow(dead_code, reason = "each test binary uses a part")]

use std::io::Write;
use std::path::PathBuf;

/// Writes past the test harness, which hides what a passing test prints.
pub fn skipped(reason: &str) {
    let test = std::thread::current().name().unwrap_or("a test").to_owned();
    let line = format!("skipped {test}: {reason}\n");
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}

/// The folder of real mesh files, if there is one.
pub fn corpus() -> Option<PathBuf> {
    let folder = std::env::var_os("MESHSTORE_CORPUS").map(PathBuf::from);
    if folder.is_none() {
        skipped("MESHSTORE_CORPUS is not set");
    }
    folder
}
