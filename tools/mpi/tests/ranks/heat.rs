//! The parallel heat example against the serial one.
#![allow(dead_code, clippy::duplicate_mod, reason = "both examples are included whole")]

use meshstore::EntityType::Vertex;
use meshstore::formats::{ImportOptions, import};
use meshstore::partition::{Partition, SplitOptions, split};
use meshstore::{OpenOptions, Result, Store};

use crate::play;

#[path = "../../examples/heat.rs"]
pub mod parallel;
#[path = "../../../../examples/heat/main.rs"]
mod serial;

#[test]
fn heat_on_three_ranks_and_then_two_matches_the_serial_run() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    let sink = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/heat/heat-sink.msh");
    import(sink, path("serial"), &ImportOptions::new())?;
    split(&*Store::open(path("serial"))?.snapshot()?, 3, path("three"), &SplitOptions::new())?;
    play(3, folder.path(), "heat three 2");
    play(2, folder.path(), "heat two 4 three");
    Partition::open(path("two"), &OpenOptions::new())?
        .merge(path("merged"), &OpenOptions::new())?;
    serial::solve(&path("serial"), 4, 10).unwrap();

    let temperatures = |name| {
        let mesh = Store::open(path(name))?.snapshot()?;
        Ok::<_, meshstore::Error>(
            mesh.tags().slice::<f64>(mesh.tags().open("temperature")?, Vertex)?.to_vec(),
        )
    };
    let (ours, theirs) = (temperatures("merged")?, temperatures("serial")?);
    assert!(ours.len() == theirs.len() && theirs.iter().any(|it| (30.0..70.0).contains(it)));
    ours.iter()
        .zip(theirs)
        .for_each(|(ours, theirs)| assert!((ours - theirs).abs() < 1e-10, "{ours} {theirs}"));
    Ok(())
}
