//! Boxes of 10¹² cells, on which a call must answer or refuse at once.

use meshstore::adjacency::{create_sides, create_skin, skin};
use meshstore::formats::{ExportOptions, export};
use meshstore::inspect::{Diff, Stats, Verification};
use meshstore::partition::{SplitOptions, split};
use meshstore::spatial::{ElementTree, Probe};
use meshstore::{BoxVertices, ErrorKind, OpenOptions, Result, generate};

use crate::new_store;

#[test]
fn what_cannot_fit_is_refused_and_leaves_nothing() -> Result<()> {
    let (folder, store) = new_store();
    let mut tx = store.transaction()?;
    assert_eq!(generate::hex_box(&mut tx, [60_000; 3]).unwrap_err().kind(), ErrorKind::DiskFull);
    let cells = generate::structured_box(&mut tx, [60_000; 3])?.cells().into();
    let but_one = &cells - &meshstore::Handle::new(meshstore::EntityType::Hex, 7).into();
    for error in [
        skin(&tx, &cells).unwrap_err(),
        create_skin(&mut tx, &but_one).unwrap_err(),
        create_sides(&mut tx, &cells, 2).unwrap_err(),
        split(&tx, 2, folder.path().join("parts"), &SplitOptions::new()).unwrap_err(),
    ] {
        assert_eq!(error.kind(), ErrorKind::Limit, "{error}");
    }
    tx.commit()?;
    for format in ["stl", "vtu", "pvd", "xdmf", "msh", "h5m", "mdpa"] {
        let path = folder.path().join("out").with_extension(format);
        let error = export(&store, path, &ExportOptions::new()).unwrap_err();
        assert!(error.to_string().contains("needs at least"), "{error}");
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    Ok(())
}

#[test]
fn figures_probes_differences_and_verification_read_no_cell() -> Result<()> {
    let (_folder, store) = new_store();
    let mut tx = store.transaction()?;
    let grid = generate::structured_box(&mut tx, [10_000; 3])?;
    tx.checkpoints_mut().create("made")?;
    tx.commit()?;
    let mesh = store.snapshot()?;
    let stats = Stats::of(&mesh)?;
    assert_eq!((stats.bounds, stats.inverted), (Some([[0.0; 3], [1.0; 3]]), 0));
    assert!((stats.volume - 1.0).abs() < 1e-12);
    assert!(stats.centroid.unwrap().iter().all(|part| (part - 0.5).abs() < 1e-12));

    let found = Probe::new([0.12345, 0.50005, 1.0])?.locate(&mesh)?;
    assert_eq!(found.map(|found| found.element()), grid.cell([1234, 5000, 9999]));
    assert_eq!(Probe::new([0.5, 0.5, 7.0])?.locate(&mesh)?, None);
    assert_eq!(Diff::between(&*mesh.at("made")?, &mesh)?.changes, []);
    assert!(Verification::of(store.path(), &OpenOptions::new())?.is_sound());
    Ok(())
}

#[test]
fn the_short_cuts_agree_with_a_copy_that_stores_every_cell() -> Result<()> {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..40 {
        let cells = Vec::from_iter((0..random.usize(1..=3)).map(|_| random.u64(3..6)));
        let periodic = Vec::from_iter(cells.iter().map(|_| random.u8(..4) == 0));
        let (origin, spacing) =
            ([1.0, -2.0, 0.5], [(); 3].map(|()| random.choice([0.5, -2.0]).unwrap()));
        let [(_one, implicit), (_other, explicit)] = [(); 2].map(|()| new_store());
        let (mut grid, mut copy) = (implicit.transaction()?, explicit.transaction()?);
        let made = grid.add_box(&cells, &periodic, BoxVertices::Uniform { origin, spacing })?;
        let points = grid.gather_positions(&made.vertices().into())?;
        points.iter().try_for_each(|&point| copy.add_vertex(point).map(drop))?;
        let nodes = grid.gather_connectivity(&made.cells().into())?;
        copy.add_elements(made.cells().entity_type(), 1 << cells.len(), &nodes)?;

        let [short, long] = [Stats::of(&grid)?, Stats::of(&copy)?];
        assert_eq!((short.bounds, short.inverted), (long.bounds, long.inverted));
        let numbers = |it: &Stats| [[it.length, it.area, it.volume], it.centroid.unwrap()].concat();
        assert!(numbers(&short).iter().zip(numbers(&long)).all(|(a, b)| (a - b).abs() < 1e-9));
        let tree = ElementTree::new(&copy, &copy.cells()?)?;
        for _ in 0..20 {
            // Many of these lie on faces and corners, and some outside.
            let mut point = *random.choice(&points).unwrap();
            point[random.usize(..3)] += random.choice([0.0, 0.2, -0.2]).unwrap();
            let [short, long] = [Probe::new(point)?.locate(&grid)?, tree.locate(point)?];
            assert_eq!(short.is_some(), long.is_some());
            // The cell that closes a periodic axis overlaps the others, and either may be given.
            assert!(periodic.contains(&true) || short == long);
        }
    }
    Ok(())
}
