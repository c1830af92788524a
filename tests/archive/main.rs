//! Archives: what goes in comes out, small, whatever fails on the way.

mod damage;
#[path = "../support/disk.rs"]
#[allow(dead_code, reason = "the crash tests of stores use the rest")]
mod disk;
mod faults;
mod forgeries;
mod golden;
mod lossy;
mod round_trips;
mod run;
mod runs;
mod upkeep;
