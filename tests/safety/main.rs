//! Nothing is lost or misread: power cuts, failing and full disks, damage and many processes.

#[path = "../support/changes.rs"]
mod changes;
mod child;
mod crashes;
mod damage;
mod forks;
mod full_disk;
mod golden;
mod golden_arrays;
mod golden_features;
mod golden_overlays;
mod ledger;
mod limits;
mod long;
mod overlay;
mod own_state;
mod partial;
mod processes;
mod rivals;
mod sharing;
#[path = "../support/skip.rs"]
mod skip;
mod solver;
mod space;
mod unmapped;
#[path = "../support/workload.rs"]
mod workload;
