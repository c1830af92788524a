//! Partitions without MPI: splitting, merging, splitting anew, and folders that are not right.

mod archives;
mod faults;
mod folders;
mod jobs;
mod meshes;
mod migrations;
mod ownership;
mod pieces;
mod power_cuts;
mod round_trips;
#[path = "../support/skip.rs"]
mod skip;
