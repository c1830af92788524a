//! Indexes in the store: reopening, going stale, and fields at what they find.

use meshstore::EntityType::{Edge, Hex, Quad};
use meshstore::spatial::{
    self, Bins, DEFAULT, ElementTree, IndexKind, PointTree, Probe, StoredIndex,
};
use meshstore::{ErrorKind, Handle, Mesh, Range, Result, Store, TagSpec, Transaction, generate};

use crate::scratch;

fn stale(mesh: &Mesh) -> Vec<String> {
    let all = StoredIndex::list(mesh).unwrap().into_iter().filter(|index| !index.is_current());
    all.map(|index| format!("{:?} {}", index.kind(), index.name())).collect()
}

#[test]
fn an_index_is_stale_after_just_the_edits_that_bear_on_it() -> Result<()> {
    const FIRST_HEX: Handle = Handle::new(Hex, 0);
    let (mut tx, store, _folder) = scratch();
    generate::hex_box(&mut tx, [2; 3])?;
    ElementTree::build(&mut tx, "first", Some(&FIRST_HEX.into()))?;
    Bins::build(&mut tx, "first", Some(&Handle::vertex(0).into()), 0.5)?;
    spatial::update_indexes(&mut tx)?;
    tx.checkpoints_mut().create("indexed")?;
    tx.commit()?;

    type Edit = fn(&mut Transaction) -> Result<()>;
    let moved = ["Points default", "Elements default", "Elements first", "Bins first"];
    let cases: [(Edit, &[&str]); 8] = [
        (|tx| tx.set_position(Handle::vertex(0), [-1.0; 3]), &moved),
        (
            |tx| tx.update_coordinates(meshstore::EntityType::Vertex, |[x, ..], _| x[3] = 9.0),
            &moved,
        ),
        (|tx| tx.set_position(Handle::vertex(26), [2.0; 3]), &moved[..3]),
        (|tx| tx.add_vertex([0.0; 3]).map(drop), &moved[..1]),
        (|tx| tx.add_elements(Edge, 2, &[0_u32, 1]).map(drop), &moved[1..2]),
        (|tx| tx.delete(&FIRST_HEX.into()), &moved[1..3]),
        (|tx| tx.set_nodes(Handle::new(Hex, 1), &tx.nodes(FIRST_HEX)?), &moved[1..2]),
        (|tx| tx.add_sides(Quad, 4, &[0_u32, 1, 4, 3]).map(drop), &[]),
    ];
    for (edit, expected) in cases {
        let mut tx = store.transaction()?;
        edit(&mut tx)?;
        assert_eq!(stale(&tx), expected);
        tx.commit()?;
        let mesh = store.snapshot()?;
        assert_eq!(stale(&mesh), expected);
        let refusal = ElementTree::open(&mesh, DEFAULT).err().map(|error| error.kind());
        assert_eq!(refusal, expected.contains(&moved[1]).then_some(ErrorKind::Stale));

        let mut tx = store.transaction()?;
        spatial::update_indexes(&mut tx)?;
        assert!(stale(&tx).is_empty() && StoredIndex::list(&tx)?.len() == 4);
        tx.checkpoints_mut().restore("indexed")?;
        assert!(stale(&tx).is_empty());
        tx.commit()?;
    }
    Ok(())
}

#[test]
fn a_stored_index_answers_after_reopening_and_a_probe_passes_over_a_stale_one() -> Result<()> {
    let (mut tx, store, _folder) = scratch();
    let hexes = generate::structured_box(&mut tx, [20; 3]).and_then(|_| tx.cells())?;
    let beside = generate::hex_box(&mut tx, [1; 3])?.first();
    let corners = tx.nodes(beside)?;
    let shift = |tx: &mut Transaction| {
        corners
            .iter()
            .try_for_each(|&corner| tx.set_position(corner, tx.position(corner)?.map(|x| x + 2.0)))
    };
    shift(&mut tx)?;
    spatial::update_indexes(&mut tx)?;
    tx.commit()?;
    let path = store.path().to_owned();
    store.close()?;

    let store = Store::open_writable(path)?;
    let mesh = store.snapshot()?;
    let (elements, points) = (ElementTree::open(&mesh, DEFAULT)?, PointTree::open(&mesh, DEFAULT)?);
    for hex in hexes.iter().step_by(7) {
        let corner = mesh.nodes(hex)?[0];
        let point = mesh.position(corner)?.map(|x| x + 0.01);
        assert_eq!(elements.locate(point)?.unwrap().element(), hex);
        assert_eq!(points.nearest(point)?.unwrap().vertex, corner);
    }

    let (mut tx, mut probe) = (store.transaction()?, Probe::new([4.5; 3])?);
    assert!(Probe::is_indexed(&tx)? && probe.locate(&tx)?.is_none());
    shift(&mut tx)?;
    assert!(!Probe::is_indexed(&tx)? && probe.locate(&tx)?.unwrap().element() == beside);
    shift(&mut tx)?;
    assert_eq!(probe.locate(&tx)?, None);

    StoredIndex::find(&tx, IndexKind::Points, DEFAULT)?.unwrap().delete(&mut tx)?;
    assert_eq!(PointTree::open(&tx, DEFAULT).unwrap_err().kind(), ErrorKind::NotFound);
    Ok(())
}

#[test]
fn a_tree_over_a_polyhedron_is_stale_once_a_face_has_other_corners() -> Result<()> {
    let (mut tx, _store, _folder) = scratch();
    let corners = crate::add_points(
        &mut tx,
        &[[0.; 3], [1., 0., 0.], [0., 1., 0.], [0., 0., 1.], [0., 0., 9.]],
    );
    let faces =
        tx.add_sides(meshstore::EntityType::Tri, 3, &[0_u32, 2, 1, 0, 1, 3, 1, 2, 3, 2, 0, 3])?;
    let solid = tx.add_element(meshstore::EntityType::Polyhedron, &Vec::from_iter(faces.iter()))?;
    spatial::update_indexes(&mut tx)?;
    for face in faces.iter().skip(1) {
        let base = tx.nodes(face)?;
        tx.set_nodes(face, &[base[0], base[1], corners[4]])?;
    }
    assert_eq!(ElementTree::open(&tx, DEFAULT).unwrap_err().kind(), ErrorKind::Stale);
    spatial::update_indexes(&mut tx)?;
    assert_eq!(ElementTree::open(&tx, DEFAULT)?.locate([0.1, 0.1, 4.0])?.unwrap().element(), solid);
    Ok(())
}

#[test]
fn a_field_comes_from_the_corners_or_else_from_the_element() -> Result<()> {
    let (mut tx, _store, _folder) = scratch();
    let hex = generate::hex_box(&mut tx, [1; 3])?.first();
    let (mut tags, origin) = (tx.tags_mut(), Range::from(Handle::vertex(0)));
    let on_cells = tags.create("material", TagSpec::<i32>::dense(1).with_default(&[0]))?;
    let patchy = tags.create("patchy", TagSpec::<f32>::sparse(1))?;
    let filled = tags.create("filled", TagSpec::<f32>::sparse(1).with_default(&[8.0]))?;
    tags.create("label", TagSpec::<u8>::sparse(4).text())?;
    tags.set(on_cells, hex, &[7])?;
    [patchy, filled].into_iter().try_for_each(|tag| tags.scatter(tag, &origin, &[16.0]))?;

    let found = Probe::new([0.5; 3])?.locate(&tx)?.unwrap();
    assert_eq!(
        [found.interpolate(&tx, "material")?, found.interpolate(&tx, "filled")?],
        [[7.0], [9.0]]
    );
    assert_eq!(found.interpolate(&tx, "patchy").unwrap_err().kind(), ErrorKind::NotFound);
    assert_eq!(found.interpolate(&tx, "label").unwrap_err().kind(), ErrorKind::TypeMismatch);
    Ok(())
}
