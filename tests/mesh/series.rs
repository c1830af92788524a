//! Fields and arrays through checkpoints, as the mesh changes and the run is taken back.

use meshstore::EntityType::Vertex;
use meshstore::{Checkpoint, ErrorKind, Handle, Quantity, Range, Series, Store, TagSpec};

use crate::{add_line, new_store};

fn field() -> Quantity {
    Quantity::Field("T".into())
}

fn names(series: &Series) -> Vec<&str> {
    series.checkpoints().iter().map(Checkpoint::name).collect()
}

/// NaN is unequal to itself, so it is shown as -1.
fn shown(values: meshstore::Result<Vec<f64>>) -> Vec<f64> {
    values.unwrap().into_iter().map(|value| if value.is_nan() { -1.0 } else { value }).collect()
}

fn step(store: &Store, name: &str, edit: impl FnOnce(&mut meshstore::Transaction)) {
    let mut tx = store.transaction().unwrap();
    edit(&mut tx);
    tx.checkpoints_mut().create(name).unwrap();
    tx.commit().unwrap();
}

fn write(tx: &mut meshstore::Transaction, values: &[f64]) {
    let tag = tx.tags_mut().open_or_create("T", TagSpec::dense(1)).unwrap();
    tx.tags_mut().write(tag, Vertex, values).unwrap();
}

#[test]
fn a_series_follows_each_entity_while_the_mesh_changes() {
    let (_folder, store) = new_store();
    step(&store, "bare", |tx| _ = add_line(tx, 2));
    step(&store, "two", |tx| write(tx, &[1.0, 2.0]));
    step(&store, "unwritten", |tx| _ = tx.add_vertex([7.0, 8.0, 9.0]).unwrap());
    step(&store, "three", |tx| write(tx, &[3.0, 4.0, 5.0]));
    step(&store, "hole", |tx| tx.delete(&Handle::vertex(1).into()).unwrap());

    let mesh = store.snapshot().unwrap();
    let series = mesh.series(field()).unwrap();
    assert_eq!(names(&series), ["two", "unwritten", "three", "hole"]);
    assert_eq!(
        shown(series.gather(&[0, 1, 2, 3], series.entities())),
        [1., 2., -1., 1., 2., -1., 3., 4., 5., 3., -1., 5.]
    );
    let last = Range::from(Handle::vertex(2));
    let chosen = mesh.series_over(field(), &["hole", "bare"]).unwrap();
    assert_eq!(shown(chosen.gather(&[0, 1], &last)), [5., -1.]);
    let positions = mesh.series(Quantity::Positions).unwrap();
    assert_eq!(shown(positions.gather(&[1, 2], &last)), [-1., -1., -1., 7., 8., 9.]);
    assert_eq!(series.gather::<f32>(&[0], &last).unwrap_err().kind(), ErrorKind::TypeMismatch);
    assert_eq!(series.gather::<f64>(&[4], &last).unwrap_err().kind(), ErrorKind::InvalidInput);
}

#[test]
fn small_and_large_reads_of_a_patched_series_agree_and_report_damage() {
    let (_folder, store) = new_store();
    let (mut values, mut kept) = (Vec::from_iter((0..50_000).map(f64::from)), Vec::new());
    step(&store, "mesh", |tx| _ = add_line(tx, values.len()));
    for (at, changed) in [0..0, 511..513, 20_000..40_000].into_iter().enumerate() {
        values[changed].iter_mut().for_each(|value| *value += 0.5);
        step(&store, &at.to_string(), |tx| write(tx, &values));
        kept.push(values.clone());
    }
    let read = |store: &Store, rows: std::ops::Range<u64>| {
        let series = store.snapshot()?.series(field())?;
        series.gather::<f64>(&[0, 1, 2], &meshstore::Run::of(Vertex, rows).into())
    };
    for rows in [0..1, 510..514, 19_999..20_001, 49_999..50_000, 0..50_000] {
        let expected = kept.iter().flat_map(|all| &all[rows.start as usize..rows.end as usize]);
        assert!(read(&store, rows.clone()).unwrap().iter().eq(expected), "{rows:?}");
    }

    let path = store.path().to_owned();
    store.close().unwrap();
    let mut bytes = std::fs::read(&path).unwrap();
    let at = bytes.as_chunks().0.iter().position(|word| *word == 30_000.5_f64.to_le_bytes());
    bytes[8 * at.unwrap()] ^= 1;
    std::fs::write(&path, bytes).unwrap();
    let error = read(&Store::open(&path).unwrap(), 30_000..30_001).unwrap_err();
    assert!(error.kind() == ErrorKind::Damaged && error.to_string().contains("checkpoint \"2\""));
}

#[test]
fn a_series_leaves_out_the_steps_that_a_restore_undid() {
    let (_folder, store) = new_store();
    step(&store, "mesh", |tx| _ = add_line(tx, 1));
    let followed = |at: Option<&str>| {
        let mesh = at.map_or(store.snapshot(), |at| store.snapshot_at(at)).unwrap();
        names(&mesh.series(field()).unwrap()).join(" ")
    };
    ["1", "2", "3"].into_iter().for_each(|name| step(&store, name, |tx| write(tx, &[1.0])));
    step(&store, "2b", |tx| tx.checkpoints_mut().restore("1").unwrap());
    step(&store, "3b", |tx| write(tx, &[2.0]));
    assert_eq!(followed(None), "1 2b 3b");
    assert_eq!(followed(Some("2")), "1 2");

    let mut tx = store.transaction().unwrap();
    tx.checkpoints_mut().restore("3").unwrap();
    tx.commit().unwrap();
    assert_eq!(followed(None), "1 2 3");
    step(&store, "4", |_| ());
    assert_eq!(followed(None), "1 2 3 4");
}

#[test]
fn the_series_of_an_array_allows_more_rows_but_not_other_ones() {
    let (_folder, store) = new_store();
    step(&store, "one", |tx| tx.arrays_mut().put("v", &[1, 2], &[1.0, 2.0]).unwrap());
    step(&store, "two", |tx| tx.arrays_mut().append("v", &[3.0, 4.0]).unwrap());
    let series = |name: &str| store.snapshot().unwrap().series(Quantity::Array(name.into()));
    assert_eq!(series("v").unwrap().info().shape(), [2, 2]);
    assert_eq!(
        shown(series("v").unwrap().entries(&[0, 1], &[1..4, 0..1])),
        [2., -1., -1., 1., 2., 3., 4., 1.]
    );
    assert!(series("w").unwrap_err().to_string().contains("\"v\""));
    step(&store, "wide", |tx| tx.arrays_mut().resize("v", &[2, 3]).unwrap());
    assert!(series("v").unwrap_err().to_string().contains("\"wide\""));
}
