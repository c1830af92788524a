//! Nothing is lost or misread: power cuts, failing and full disks, damage and many processes.

mod crashes;
mod long;
mod solver;
#[path = "../support/workload.rs"]
mod workload;
