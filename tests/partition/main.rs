//! Partitions without MPI: splitting, merging, splitting anew, and folders that are not right.

mod folders;
mod meshes;
mod ownership;
mod round_trips;
#[path = "../support/skip.rs"]
mod skip;
