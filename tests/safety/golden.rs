//! Stores that were written once and must be read for good, and the program that wrote them.
//!
//! To write those of a new format version: `cargo test --test safety golden -- --ignored`.
//! tests/peers/test_format.py reads the same files from the specification alone.

use std::fs;
use std::path::{Path, PathBuf};

use meshstore::EntityType::{Hex, Link, Set, Tet, Vertex};
use meshstore::adjacency::Adjacency;
use meshstore::links::{Links, LinksMut};
use meshstore::model::{ModelPart, On, Variable};
use meshstore::spatial::{DEFAULT, ElementTree};
use meshstore::{
    BoxVertices, Checkpoint, Handle, Mesh, Range, Result, Run, SetKind, Store, TagSpec, Transaction,
};

use crate::solver::vertices;
use crate::workload::{assert_sound, folder};

/// Enough for a column to keep patches.
const VERTICES: usize = 2_400;
const HEAT: Variable<f64> = Variable::new("HEAT");

pub fn golden(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden").join(name)
}

fn vertex_range(indices: impl IntoIterator<Item = u64>) -> Range {
    indices.into_iter().map(Handle::vertex).collect()
}

/// Mostly zeros, which keeps the files small once compressed.
fn pressure(index: usize) -> f64 {
    if index % 100 == 7 { index as f64 / 4.0 } else { 0.0 }
}

fn add_entities(tx: &mut Transaction) -> Result<()> {
    let axis = |one: usize| Vec::from_iter((0..VERTICES).map(|i| f64::from(i == one || i == 4)));
    tx.add_vertices([&axis(1), &axis(2), &axis(3)])?;
    let tets = tx.add_elements(Tet, 4, &[0_u32, 1, 2, 3, 0, 1, 2, 4, 1, 2, 3, 4])?;
    tx.ids_mut().scatter(&tets.into(), &[10, 11, 500])?;
    tx.delete(&Range::from_iter(tets.get(1)))?;
    let grid = BoxVertices::Uniform { origin: [5.0; 3], spacing: [0.5; 3] };
    tx.add_box(&[2, 1, 1], &[false; 3], grid).map(drop)
}

fn add_tags_and_sets(tx: &mut Transaction) -> Result<()> {
    let (mut tags, [a, b]) = (tx.tags_mut(), [1, 2].map(Handle::vertex));
    let dense = tags.create("pressure", TagSpec::<f64>::dense(1))?;
    tags.write(dense, vertices(VERTICES), &Vec::from_iter((0..VERTICES).map(pressure)))?;
    let sparse = tags.create("load", TagSpec::<i32>::sparse(2).with_default(&[-1, -1]))?;
    tags.set(sparse, a, &[3, 4])?;
    tags.set_mesh_value(sparse, &[5, 6])?;
    let bits = tags.create("state", TagSpec::bits(3))?;
    tags.set(bits, b, &[5])?;
    let notes = tags.create("note", TagSpec::<u8>::sparse(1).variable_length())?;
    // Long enough for the catalog to need a branch page.
    (0..6).try_for_each(|at| {
        tags.set(notes, Handle::vertex(at), &[&[b'a' + at as u8][..], &[0; 899]].concat())
    })?;

    let mut sets = tx.sets_mut();
    let [wall, path] = [
        sets.create_group("wall", &vertex_range([0, 1, 2, 7, 9]))?,
        sets.create(SetKind::Ordered)?,
    ];
    sets.add_in_order(path, &[b, a, b])?;
    sets.add_child(wall, path)?;
    sets.set_tracking(wall, true)
}

fn add_upper_layers(tx: &mut Transaction) -> Result<()> {
    let mut springs = LinksMut::create(tx, "springs", 2)?;
    springs.add(&[Handle::vertex(0), Handle::new(Tet, 2)])?;
    springs.update_index()?;
    let part = ModelPart::create(tx, "Part")?;
    let node = part.create_nodes(tx, &[77], [&[9.0]; 3])?.first();
    part.set_buffer_depth(tx, 2)?;
    part.add_historical(tx, HEAT, On::Nodes)?;
    part.historical(tx, HEAT, 0)?.set(tx, node, 300.0)?;
    part.advance(tx)?;
    Adjacency::build(tx)?;
    ElementTree::build(tx, DEFAULT, None).map(drop)
}

fn set_pressure(tx: &mut Transaction, index: u64, value: f64) -> Result<()> {
    let tag = tx.tags().open("pressure")?;
    tx.tags_mut().set(tag, Handle::vertex(index), &[value])
}

#[test]
#[ignore = "writes files that are kept"]
fn make() -> Result<()> {
    let folder = folder();
    let store = Store::create(folder.path().join("golden"))?;
    let commit = |edit: &dyn Fn(&mut Transaction) -> Result<()>| {
        let mut tx = store.transaction()?;
        edit(&mut tx)?;
        tx.commit()
    };
    commit(&|tx| {
        add_entities(tx)?;
        add_tags_and_sets(tx)?;
        let first = Checkpoint::new("first").with_step(1).with_time(0.5);
        tx.checkpoints_mut().create(first.with_metadata("scheme", "BDF2"))
    })?;
    commit(&|tx| {
        add_upper_layers(tx)?;
        set_pressure(tx, 1_000, -1.0)?;
        tx.checkpoints_mut().create("second")?;
        tx.checkpoints_mut().set_protected("second", true)
    })?;
    // The first small commit starts the log, and the rest are its records.
    commit(&|tx| set_pressure(tx, 2_000, -2.0))?;
    commit(&|tx| set_pressure(tx, 2_001, -3.0))?;
    commit(&|tx| {
        let (notes, dense) = (tx.tags().open::<u8>("note")?, tx.tags().open::<f64>("pressure")?);
        tx.tags_mut().remove(notes, &vertex_range([5]))?;
        tx.tags_mut().set_mesh_value(dense, &[101.3])?;
        ModelPart::open(tx, "Part")?.advance(tx).map(drop)
    })?;

    let (path, version) = (store.path().to_owned(), store.snapshot()?.format_version());
    let keep = |name: String| {
        assert!(!golden(&name).exists(), "{name} has been written, and must stay as it is");
        fs::copy(&path, golden(&name)).unwrap();
    };
    keep(format!("version-{version}-log.mstore"));
    store.close()?;
    keep(format!("version-{version}.mstore"));
    Ok(())
}

/// What every state has, with these changes to the pressure.
fn check_core(mesh: &Mesh, changed: &[(usize, f64)]) -> Result<()> {
    let (tags, sets, [a, b]) = (mesh.tags(), mesh.sets(), [1, 2].map(Handle::vertex));
    assert_eq!(mesh.position(b)?, [0.0, 1.0, 0.0]);
    let tets = mesh.entities(Tet)?;
    assert_eq!(mesh.gather_connectivity(&tets)?, [0, 1, 2, 3, 1, 2, 3, 4]);
    assert_eq!(mesh.ids().gather(&tets)?, [10, 500]);
    assert_eq!(mesh.ids().find(Tet, 500)?.first(), Some(Handle::new(Tet, 2)));
    assert_eq!(mesh.position(mesh.nodes(Handle::new(Hex, 1))?[6])?, [6.0, 5.5, 5.5]);

    let mut expected = Vec::from_iter((0..VERTICES).map(pressure));
    changed.iter().for_each(|&(at, value)| expected[at] = value);
    assert!(
        tags.slice::<f64>(tags.open("pressure")?, Run::of(Vertex, 0..VERTICES as u64))? == expected
    );
    let load = tags.open::<i32>("load")?;
    assert_eq!(tags.gather(load, &vertex_range([1, 2]))?, [3, 4, -1, -1]);
    assert_eq!(tags.mesh_value(load)?, Some(&[5, 6][..]));
    assert_eq!(tags.value::<u8>(tags.open("state")?, b)?, 5);
    assert_eq!(
        tags.get::<u8>(tags.open("note")?, b)?.map(|note| (note[0], note.len())),
        Some((b'c', 900))
    );

    let (wall, path) = (sets.group("wall")?, Handle::new(Set, 1));
    assert_eq!(sets.members(wall)?, vertex_range([0, 1, 2, 7, 9]));
    assert_eq!(
        (sets.children(wall, 1)?, sets.members_in_order(path)?),
        (vec![path], vec![b, a, b])
    );
    assert!(sets.owners(a)?.contains(wall));
    Ok(())
}

fn check_upper_layers(mesh: &Mesh) -> Result<()> {
    let springs = Links::open(mesh, "springs")?;
    assert_eq!(springs.get(Handle::new(Link, 0), 1)?, Some(Handle::new(Tet, 2)));
    assert!(springs.index_is_current()?);
    let (part, node) = (ModelPart::open(mesh, "Part")?, mesh.ids().find(Vertex, 77)?);
    assert_eq!(part.historical(mesh, HEAT, 1)?.get(mesh, node.first().unwrap())?, 300.0);
    assert_eq!(Adjacency::open(mesh)?.adjacent(Handle::vertex(4), 3)?, [Handle::new(Tet, 2)]);
    let found = ElementTree::open(mesh, DEFAULT)?.locate([5.75, 5.25, 5.25])?;
    assert_eq!(found.map(|found| found.element()), Some(Handle::new(Hex, 1)));
    Ok(())
}

#[test]
fn stores_of_version_1_are_read_and_can_be_written() -> Result<()> {
    for name in ["version-1.mstore", "version-1-log.mstore"] {
        let folder = folder();
        let path = folder.path().join(name);
        fs::copy(golden(name), &path).unwrap();
        assert_sound(&path);
        let head = Store::open(&path)?.snapshot()?;
        assert_eq!((head.format_version(), head.generation()), (1, 5));
        check_core(&head, &[(1_000, -1.0), (2_000, -2.0), (2_001, -3.0)])?;
        check_upper_layers(&head)?;
        check_core(&*head.at("second")?, &[(1_000, -1.0)])?;
        let [first, second] = &head.checkpoints().list()?[..] else { panic!("two checkpoints") };
        assert_eq!(
            (first.step(), first.time(), &*first.metadata()["scheme"]),
            (Some(1), Some(0.5), "BDF2")
        );
        assert!(second.is_protected());

        let store = Store::open_writable(&path)?;
        let mut tx = store.transaction()?;
        tx.checkpoints_mut().restore("first")?;
        tx.commit()?;
        check_core(&*store.snapshot()?, &[])?;
        assert_sound(&path);
    }
    Ok(())
}
