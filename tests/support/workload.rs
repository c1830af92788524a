//! Random operations checked against a plain model, across commits, restores and crashes.
//!
//! A feature implements [`Workload`] for its model, and hands an empty one to the runners:
//!
//! ```ignore
//! #[path = "../support/workload.rs"]
//! mod workload;
//!
//! #[test]
//! fn links_match_their_model() {
//!     workload::check_model(&Links::default(), 0..4, 60);
//!     workload::check_crashes(&Links::default(), 0..2, 12);
//! }
//! ```
//!
//! A failure prints its seed. Only the timing of background commits is not decided by the seed.
#![allow(dead_code, reason = "each test binary uses a part")]

pub mod crash;
pub mod disk;
pub mod driver;

use std::ops::Range;
use std::path::Path;

pub use fastrand::Rng;
use meshstore::inspect::Verification;
use meshstore::{Mesh, OpenOptions, Result, Transaction};

use driver::Plan;

/// A plain in-memory model of some part of a mesh, with the operations that change both.
///
/// The runners clone it for each transaction and checkpoint, and do all commits, rollbacks and
/// checkpoint operations themselves.
pub trait Workload: Clone {
    /// Fills the new store, in a first transaction that is always committed.
    fn set_up(&mut self, _tx: &mut Transaction, _rng: &mut Rng) -> Result<()> {
        Ok(())
    }

    /// Applies one random operation to both. An error from the store is passed on.
    fn edit(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()>;

    /// Panics if the mesh differs from the model. An error from the store is passed on.
    fn check(&self, mesh: &Mesh) -> Result<()>;
}

/// For each seed, checks `steps` steps: transactions that are committed, committed in the
/// background or rolled back, checkpoints, restores, reopening, killed writers and compaction,
/// under large and small memory bounds, with and without maps. Readers open between the writes, and are checked later.
pub fn check_model<W: Workload>(empty: &W, seeds: Range<u64>, steps: usize) {
    for seed in seeds {
        driver::run(empty, Plan { seed, steps, faults: false });
    }
}

/// As [`check_model`], and then cuts the power after every write, sync and rename of the run. Each
/// state that this leaves must hold the last acknowledged commit or one in flight, with all its
/// checkpoints, and pass verification. Gives the number of states, which is some 15 for each step.
pub fn check_crashes<W: Workload>(empty: &W, seeds: Range<u64>, steps: usize) -> u64 {
    crash_runs(empty, seeds, steps, false)
}

/// As [`check_crashes`], on a disk that also fails writes and syncs. [`Workload::edit`] must pass
/// such errors on.
pub fn check_faults<W: Workload>(empty: &W, seeds: Range<u64>, steps: usize) -> u64 {
    crash_runs(empty, seeds, steps, true)
}

fn crash_runs<W: Workload>(empty: &W, seeds: Range<u64>, steps: usize, faults: bool) -> u64 {
    seeds.map(|seed| crash::everywhere(&driver::run(empty, Plan { seed, steps, faults }), 2)).sum()
}

/// Panics unless the store passes verification.
pub fn assert_sound(path: &Path) {
    let problems = Verification::of(path, &OpenOptions::new()).unwrap().problems;
    assert!(problems.is_empty(), "{problems:#?}");
}

/// A temporary folder, in memory where the system offers that.
pub fn folder() -> tempfile::TempDir {
    tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap()
}

/// Says where a run was, if it panics while this lives.
pub struct Whereabouts<F: Fn() -> String>(pub F);

impl<F: Fn() -> String> Drop for Whereabouts<F> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("  {}", self.0());
        }
    }
}
