//! The `meshstore` command, run as a process.

mod basics;
mod folder;
mod probe;
mod solver;
mod topology;
mod transfer;
