//! The `meshstore` command, run as a process.

mod archive;
mod basics;
mod extract;
mod folder;
mod probe;
mod solver;
mod topology;
mod transfer;
