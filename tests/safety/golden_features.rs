//! The golden store that has one checkpoint for each feature of the format, and a golden partition.
//!
//! A feature is made on an empty mesh, so its handles start at 0. golden.rs says how to write them.

use std::fs;

use meshstore::EntityType::{
    self, Edge, Hex, Knife, Link, Polygon, Polyhedron, Prism, Pyramid, Quad, Set, Tet, Tri, Vertex,
};
use meshstore::adjacency::{self, Adjacency, FaceTable};
use meshstore::links::{Links, LinksMut};
use meshstore::model::{
    CellType, Class, Complex, Field, ModelPart, On, Properties, STEP, TIME, Table, Variable,
};
use meshstore::partition::{Part, Partition, SplitOptions, split};
use meshstore::spatial::{Bins, DEFAULT, ElementTree, PointTree};
use meshstore::{
    BoxVertices, ErrorKind, Handle, Mesh, OpenOptions, Range, Reference, Result, Run, SetKind,
    Store, TagSpec, Transaction, Value, generate,
};

use crate::golden::golden;
use crate::workload::{assert_sound, folder};

type Feature = (&'static str, fn(&mut Transaction) -> Result<()>, fn(&Mesh) -> Result<()>);

const FEATURES: [Feature; 10] = [
    ("shapes", add_shapes, check_shapes),
    ("wide and periodic", add_boxes, check_boxes),
    ("face with a hole", add_holed_face, check_holed_face),
    ("tags", add_tags, check_tags),
    ("large sets", add_large_sets, check_large_sets),
    ("ids", add_ids, check_ids),
    ("edited adjacency", add_adjacency, check_adjacency),
    ("updated links", add_links, check_links),
    ("spatial indexes", add_indexes, check_indexes),
    ("solver state", add_model, check_model),
];

fn vertex(index: u64) -> Handle {
    Handle::vertex(index)
}

/// Vertex `i` lies at (i, 0, 0).
fn add_line(tx: &mut Transaction, count: usize) -> Result<Run> {
    let (x, zeros) = (Vec::from_iter((0..count).map(|i| i as f64)), vec![0.0; count]);
    tx.add_vertices([&x, &zeros, &zeros])
}

/// As [`add_line`], with edges between the vertices, in no space.
fn add_implicit_line(tx: &mut Transaction, edges: u64) -> Result<()> {
    let grid = BoxVertices::Uniform { origin: [0.0; 3], spacing: [1.0; 3] };
    tx.add_box(&[edges], &[false], grid).map(drop)
}

const SHAPES: [(EntityType, u64); 14] = [
    (Edge, 2),
    (Edge, 4),
    (Tri, 3),
    (Tri, 6),
    (Quad, 4),
    (Quad, 16),
    (Polygon, 5),
    (Polygon, 7),
    (Tet, 10),
    (Pyramid, 5),
    (Prism, 15),
    (Knife, 7),
    (Hex, 8),
    (Hex, 27),
];
const FACES: [u32; 12] = [0, 2, 1, 0, 1, 3, 1, 2, 3, 0, 3, 2];

fn add_shapes(tx: &mut Transaction) -> Result<()> {
    add_line(tx, 27)?;
    for (shape, width) in SHAPES {
        tx.add_elements(shape, width as usize, &Vec::from_iter((0..width).rev()))?;
    }
    let faces = Range::from(tx.add_sides(Tri, 3, &FACES)?);
    tx.add_element(Polyhedron, &Vec::from_iter(faces.iter())).map(drop)
}

fn check_shapes(mesh: &Mesh) -> Result<()> {
    for (shape, width) in SHAPES {
        let nodes =
            mesh.entities(shape)?.iter().map(|it| mesh.nodes(it)).collect::<Result<Vec<_>>>()?;
        assert!(nodes.contains(&(0..width).rev().map(vertex).collect()), "{shape:?} {width}");
    }
    let faces = Range::from_iter(mesh.nodes(Handle::new(Polyhedron, 0))?);
    assert_eq!(mesh.gather_connectivity(&faces)?, FACES.map(u64::from));
    assert_eq!(meshstore::inspect::Summary::of(mesh)?.sides.values().sum::<u64>(), 4);
    Ok(())
}

fn add_boxes(tx: &mut Transaction) -> Result<()> {
    let ring = add_line(tx, 8)?;
    tx.add_box(&[4, 1], &[true, false], BoxVertices::Existing(ring))?;
    let far = generate::structured_box(tx, [2000; 3])?.vertex([0, 0, 2000]).unwrap();
    tx.add_element(Edge, &[vertex(1), far]).map(drop)
}

fn check_boxes(mesh: &Mesh) -> Result<()> {
    assert_eq!(mesh.nodes(Handle::new(Quad, 3))?, [3, 0, 4, 7].map(vertex));
    let &[near, far] = mesh.connectivity::<u64>(Edge)? else { panic!("one edge") };
    assert_eq!((near, mesh.position(vertex(far))?), (1, [0.0, 0.0, 1.0]));
    assert_eq!(mesh.count(Hex), 8_000_000_000);
    Ok(())
}

const HOLED: [u64; 8] = [1, 2, 3, 1, 4, 6, 5, 4];

fn add_holed_face(tx: &mut Transaction) -> Result<()> {
    let vertices =
        tx.add_vertices([&[0., 0., 9., 1., 1., 2.], &[0., 9., 0., 1., 2., 1.], &[0.; 6]])?;
    FaceTable::new(8, HOLED.into())?.add_to(tx, &vertices.into()).map(drop)
}

fn check_holed_face(mesh: &Mesh) -> Result<()> {
    let table = FaceTable::of(mesh, &[Handle::new(Polygon, 0)], &mesh.entities(Vertex)?)?;
    assert_eq!(Vec::from_iter(table.rows()), [HOLED]);
    Ok(())
}

/// Calls a function with a name and the extreme values of each type of number.
macro_rules! for_each_number {
    ($call:ident($mesh:ident)) => {
        for_each_number!($call($mesh): i8 i16 i32 i64 u8 u16 u32 u64 f32 f64)
    };
    ($call:ident($mesh:ident): $($number:ident)*) => {
        $($call($mesh, stringify!($number), [$number::MIN, $number::MAX])?;)*
    };
}

fn add_numbers<T: Value>(tx: &mut Transaction, name: &str, values: [T; 2]) -> Result<()> {
    let tag = tx.tags_mut().create(name, TagSpec::mesh_wide(2))?;
    tx.tags_mut().set_mesh_value(tag, &values)
}

fn check_numbers<T: Value + PartialEq>(mesh: &Mesh, name: &str, values: [T; 2]) -> Result<()> {
    assert!(mesh.tags().mesh_value(mesh.tags().open(name)?)? == Some(&values[..]), "{name}");
    Ok(())
}

fn add_tags(tx: &mut Transaction) -> Result<()> {
    add_line(tx, 3)?;
    for_each_number!(add_numbers(tx));
    let (mut tags, at) = (tx.tags_mut(), vertex(1));
    let partner = tags.create("partner", TagSpec::<Reference>::dense(1))?;
    tags.set(partner, at, &[vertex(2).into()])?;
    let label = tags.create("label", TagSpec::sparse(1).variable_length().text())?;
    tags.set_text(label, at, "Größe")?;
    let blob = tags.create("blob", TagSpec::dense(3).bytes().with_default(&[7, 8, 9]))?;
    tags.set(blob, at, &[0, 255, 1])?;
    let wide = tags.create("wide", TagSpec::<f64>::sparse(40))?;
    tags.set(wide, at, &[0.5; 40])?;
    let list = tags.create("list", TagSpec::<i32>::dense(1).variable_length())?;
    tags.set(list, at, &[1, -2, 3])
}

fn check_tags(mesh: &Mesh) -> Result<()> {
    for_each_number!(check_numbers(mesh));
    let (tags, at) = (mesh.tags(), vertex(1));
    assert_eq!(tags.value::<Reference>(tags.open("partner")?, at)?, vertex(2).into());
    assert_eq!(tags.text(tags.open("label")?, at)?, Some("Größe"));
    assert_eq!(tags.slice::<u8>(tags.open("blob")?, Vertex)?, [7, 8, 9, 0, 255, 1, 7, 8, 9]);
    assert_eq!(tags.tagged::<u8>(tags.open("blob")?)?, at.into());
    assert_eq!(tags.get(tags.open("wide")?, at)?, Some(&[0.5; 40][..]));
    assert_eq!(tags.get(tags.open("list")?, at)?, Some(&[1, -2, 3][..]));
    Ok(())
}

/// More runs than one chunk of a set's list holds.
fn even_vertices() -> impl DoubleEndedIterator<Item = Handle> {
    (0..4_200).map(|half| vertex(2 * half))
}

fn add_large_sets(tx: &mut Transaction) -> Result<()> {
    add_implicit_line(tx, 8_400)?;
    let mut sets = tx.sets_mut();
    let even = sets.create_group("even", &even_vertices().collect())?;
    let backward = sets.create(SetKind::Ordered)?;
    sets.add_in_order(backward, &Vec::from_iter(even_vertices().rev()))?;
    let children = Range::from(sets.create_many(SetKind::Unique, 3)?);
    children.iter().try_for_each(|child| sets.add_child(even, child))?;
    sets.add(Handle::new(Set, 2), &even.into())
}

fn check_large_sets(mesh: &Mesh) -> Result<()> {
    let (sets, set) = (mesh.sets(), |index| Handle::new(Set, index));
    assert!(sets.members(sets.group("even")?)? == even_vertices().collect());
    assert!(sets.members_in_order(set(1))?.into_iter().eq(even_vertices().rev()));
    assert_eq!(sets.children(set(0), 1)?, [2, 3, 4].map(set));
    assert_eq!(sets.members(set(2))?, set(0).into());
    Ok(())
}

fn scattered_id(index: i64) -> i64 {
    index * 37 % 101 - 50
}

fn add_ids(tx: &mut Transaction) -> Result<()> {
    add_implicit_line(tx, 100)?;
    let (vertices, edges) = (tx.entities(Vertex)?, tx.entities(Edge)?);
    tx.ids_mut().scatter(&vertices, &Vec::from_iter((0..101).map(scattered_id)))?;
    tx.ids_mut().scatter(&vertex(5).into(), &[i64::MAX])?;
    tx.ids_mut().scatter(&edges, &Vec::from_iter(1_000..1_100))
}

fn check_ids(mesh: &Mesh) -> Result<()> {
    assert_eq!(mesh.ids().find(Vertex, scattered_id(77))?, vertex(77).into());
    assert_eq!(mesh.ids().find(Vertex, scattered_id(5))?, Range::new());
    assert_eq!(mesh.ids().find(Vertex, i64::MAX)?, vertex(5).into());
    assert_eq!(mesh.ids().find(Edge, 1_042)?, Handle::new(Edge, 42).into());
    Ok(())
}

/// An index, then an edit in a layer, then one in the journal.
fn add_adjacency(tx: &mut Transaction) -> Result<()> {
    add_line(tx, 301)?;
    tx.add_elements(Edge, 2, &Vec::from_iter((0..300_u32).flat_map(|i| [i, i + 1])))?;
    Adjacency::build(tx)?;
    tx.set_nodes(Handle::new(Edge, 10), &[vertex(0), vertex(11)])?;
    Adjacency::update(tx)?;
    tx.set_nodes(Handle::new(Edge, 20), &[vertex(0), vertex(21)])?;
    adjacency::add_explicit(tx, vertex(0), Handle::new(Edge, 30))
}

fn check_adjacency(mesh: &Mesh) -> Result<()> {
    let (adjacency, edge) = (Adjacency::open(mesh)?, |index| Handle::new(Edge, index));
    assert!(Adjacency::stored_bytes(mesh)?.is_some());
    assert_eq!(adjacency.adjacent(vertex(0), 1)?, [0, 10, 20, 30].map(edge));
    assert_eq!(adjacency.adjacent(vertex(10), 1)?, [edge(9)]);
    assert_eq!(adjacency.adjacent(vertex(20), 1)?, [edge(19)]);
    Ok(())
}

/// One index with lists in its second heap, and one that is stale.
fn add_links(tx: &mut Transaction) -> Result<()> {
    add_line(tx, 41)?;
    let mut chain = LinksMut::create(tx, "chain", 3)?;
    for index in 0..40 {
        chain.add(&[Some(vertex(index)), Some(vertex(index + 1)), None])?;
    }
    chain.update_index()?;
    chain.set(Handle::new(Link, 7), 2, vertex(0))?;
    chain.update_index()?;
    let mut stale = LinksMut::create(tx, "stale", 1)?;
    stale.update_index()?;
    stale.add(&[Handle::new(Link, 3)]).map(drop)
}

fn check_links(mesh: &Mesh) -> Result<()> {
    let chain = Links::open(mesh, "chain")?;
    let at_start = chain.links_of(vertex(0))?.map(|(link, slot)| (link.index(), slot));
    assert_eq!(Vec::from_iter(at_start), [(0, 0), (7, 2)]);
    assert_eq!(chain.get(Handle::new(Link, 8), 2)?, None);
    assert!(!Links::open(mesh, "stale")?.index_is_current()?);
    Ok(())
}

fn add_indexes(tx: &mut Transaction) -> Result<()> {
    let some = Range::from(add_line(tx, 40)?);
    PointTree::build(tx, "stale", None)?;
    tx.add_vertices([&[40.0], &[0.0], &[0.0]])?;
    tx.add_elements(Edge, 2, &Vec::from_iter((0..40_u32).flat_map(|i| [i, i + 1])))?;
    PointTree::build(tx, DEFAULT, None)?;
    ElementTree::build(tx, DEFAULT, None)?;
    Bins::build(tx, "some", Some(&some), 1.5)
}

fn check_indexes(mesh: &Mesh) -> Result<()> {
    let near = PointTree::open(mesh, DEFAULT)?.within_box([16.5, -1.0, -1.0], [17.5, 1.0, 1.0])?;
    assert_eq!(near, vertex(17).into());
    let found = ElementTree::open(mesh, DEFAULT)?.locate([33.5, 0.0, 0.0])?;
    assert_eq!(found.map(|found| found.element()), Some(Handle::new(Edge, 33)));
    assert_eq!(Bins::open(mesh, "some")?.pairs()?.len(), 39);
    assert_eq!(PointTree::open(mesh, "stale").err().map(|it| it.kind()), Some(ErrorKind::Stale));
    Ok(())
}

const MOVE: Variable<[f64; 3]> = Variable::new("MOVE");
const STRESS: Variable<[f64; 2]> = Variable::at_points("STRESS", 2);
const WAVE: Variable<Complex> = Variable::new("WAVE");
const STIFFNESS: Variable<[[f64; 2]; 2]> = Variable::new("STIFFNESS");
const COUNT: Variable<i64> = Variable::new("COUNT");

fn table() -> Result<Table> {
    Table::new("HEAT", "YIELD", vec![[0.0, 1.0], [2.0, 5.0]])
}

fn add_model(tx: &mut Transaction) -> Result<()> {
    let (root, held) = (ModelPart::create(tx, "Beam")?, ModelPart::create(tx, "Beam.Held")?);
    let node = held.create_nodes(tx, &[7, 3], [&[0.0, 1.0]; 3])?.first();
    let bar = root.create_cells(tx, &CellType::new(Class::Element, "Bar"), Edge, &[1], &[3, 7])?;
    held.create_cells(tx, &CellType::new(Class::Condition, "Load"), Vertex, &[1], &[3])?;
    let steel = root.create_properties(tx, 4)?;
    steel.assign(tx, &bar.into())?;
    steel.set(tx, STIFFNESS, [[1.0, 2.0], [3.0, 4.0]])?;
    steel.set_table(tx, table()?)?;
    held.set_table(tx, 9, table()?)?;

    root.set_buffer_depth(tx, 3)?;
    root.add_historical(tx, MOVE, On::Nodes)?;
    root.add_historical(tx, STRESS, On::Cells)?;
    root.historical(tx, STRESS, 0)?.scatter(tx, &bar.into(), &[[1.0, 2.0], [3.0, 4.0]])?;
    for step in 1..=3 {
        root.advance_to(tx, f64::from(step) / 2.0)?;
        root.historical(tx, MOVE, 0)?.set(tx, node, [step.into(); 3])?;
    }
    root.fix(tx, MOVE.y(), &node.into())?;
    root.set_info(tx, COUNT, -5)?;
    Field::add_non_historical(tx, MOVE)?.set(tx, node, [-1.0; 3])?;
    Field::add_non_historical(tx, WAVE)?.set(tx, node, Complex { re: 1.0, im: -2.0 })
}

fn check_model(mesh: &Mesh) -> Result<()> {
    let (root, held) = (ModelPart::open(mesh, "Beam")?, ModelPart::open(mesh, "Beam.Held")?);
    let (node, bar) = (held.get(mesh, Class::Node, 7)?, root.get(mesh, Class::Element, 1)?);
    let load = root.get(mesh, Class::Condition, 1)?;
    assert_eq!(CellType::of(mesh, load)?, Some(CellType::new(Class::Condition, "Load")));
    let steel = Properties::of(mesh, bar)?.unwrap();
    assert_eq!(steel.values(mesh)?.get(STIFFNESS)?, [[1.0, 2.0], [3.0, 4.0]]);
    assert_eq!((steel.tables(mesh)?, &held.tables(mesh)?[&9]), (vec![table()?], &table()?));

    for (age, step) in [3, 2, 1].into_iter().enumerate() {
        assert_eq!(root.historical(mesh, MOVE, age)?.get(mesh, node)?, [step as f64; 3]);
        let info = root.info(mesh, age)?;
        assert_eq!((info.get(STEP)?, info.get(TIME)?), (step, step as f64 / 2.0));
    }
    let stress = root.historical(mesh, STRESS, 2)?.gather(mesh, &bar.into())?;
    assert_eq!(stress, [[1.0, 2.0], [3.0, 4.0]]);
    assert_eq!(
        [root.fixed(mesh, MOVE.x())?, root.fixed(mesh, MOVE.y())?],
        [Range::new(), node.into()]
    );
    assert_eq!(root.info(mesh, 0)?.get(COUNT)?, -5);
    assert_eq!(Field::non_historical(mesh, MOVE)?.get(mesh, node)?, [-1.0; 3]);
    assert_eq!(Field::non_historical(mesh, WAVE)?.get(mesh, node)?, Complex { re: 1.0, im: -2.0 });
    Ok(())
}

#[test]
#[ignore = "writes files that are kept"]
fn make() -> Result<()> {
    let folder = folder();
    let store = Store::create(folder.path().join("features"))?;
    let mut tx = store.transaction()?;
    tx.checkpoints_mut().create("empty")?;
    tx.commit()?;
    for (name, add, check) in FEATURES {
        let mut tx = store.transaction()?;
        tx.checkpoints_mut().restore("empty")?;
        add(&mut tx)?;
        check(&tx)?;
        tx.checkpoints_mut().create(name)?;
        tx.commit()?;
    }
    let version = store.snapshot()?.format_version();
    let kept = golden(&format!("version-{version}-features.mstore"));
    assert!(!kept.exists(), "{kept:?} has been written, and must stay as it is");
    let parts = golden(&format!("version-{version}-parts"));
    split(&*store.snapshot_at("updated links")?, 2, parts, &SplitOptions::new())?;
    store.close()?;
    fs::copy(folder.path().join("features"), kept).unwrap();
    Ok(())
}

#[test]
fn every_feature_of_version_1_is_read_and_can_be_restored() -> Result<()> {
    let folder = folder();
    let path = folder.path().join("features");
    fs::copy(golden("version-1-features.mstore"), &path).unwrap();
    let store = Store::open_writable(&path)?;
    for (name, _, check) in FEATURES {
        check(&*store.snapshot_at(name)?)?;
        let mut tx = store.transaction()?;
        tx.checkpoints_mut().restore(name)?;
        tx.commit()?;
        check(&*store.snapshot()?)?;
    }
    assert_sound(&path);
    Ok(())
}

#[test]
fn a_partition_of_version_1_is_read_and_merged() -> Result<()> {
    let partition = Partition::open(golden("version-1-parts"), &OpenOptions::new())?;
    assert!(partition.verify().is_sound());
    let first = Part::of(&*partition.snapshot(0)?)?;
    assert!(matches!(first.owned().of_type(Vertex).len(), 20 | 21) && !first.ghosts().is_empty());

    let folder = folder();
    let path = folder.path().join("whole");
    partition.merge(&path, &OpenOptions::new())?;
    let whole = Store::open(path)?.snapshot()?;
    assert_eq!(whole.coordinates()?[0], Vec::from_iter((0..41).map(f64::from)));
    assert_eq!(Links::open(&whole, "chain")?.get(Handle::new(Link, 7), 2)?, Some(vertex(0)));
    Ok(())
}
