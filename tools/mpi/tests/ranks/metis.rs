//! The feature `metis`. It is tested here, as this package builds the library once more anyway.

use meshstore::formats::{ImportOptions, import};
use meshstore::inspect::Diff;
use meshstore::partition::{Method, SplitOptions, split};
use meshstore::{OpenOptions, Result, Store, generate};

#[test]
fn metis_cuts_less_than_the_curve_within_the_balance_and_loses_nothing() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let (path, metis) =
        (|name| folder.path().join(name), SplitOptions::new().method(Method::Metis));
    let sink = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/heat/heat-sink.msh");
    import(sink, path("whole"), &ImportOptions::new())?;
    let mesh = Store::open(path("whole"))?.snapshot()?;
    let (ours, curve) = (
        split(&mesh, 5, path("metis"), &metis)?,
        split(&mesh, 5, path("curve"), &SplitOptions::new())?,
    );
    assert!(ours.imbalance() <= 1.05 && ours.edge_cut() < curve.edge_cut(), "{ours:?} {curve:?}");
    ours.resplit(3, path("three"))?.merge(path("merged"), &OpenOptions::new())?;
    assert!(Diff::between(&mesh, &*Store::open(path("merged"))?.snapshot()?)?.changes.is_empty());

    let mut tiny = Store::create(path("tiny"))?.transaction()?;
    generate::hex_box(&mut tiny, [2; 3])?;
    assert_eq!(split(&tiny, 8, path("eight"), &metis)?.imbalance(), 1.0);
    Ok(())
}
