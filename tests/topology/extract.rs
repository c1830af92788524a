//! Extraction, judged by id against the store that it was taken from.

use std::path::Path;

use meshstore::EntityType::{Hex, Quad, Vertex};
use meshstore::adjacency::Adjacency;
use meshstore::archive::Archiver;
use meshstore::links::{Links, LinksMut};
use meshstore::model::{CellType, Class, ModelPart, On, Variable};
use meshstore::{
    Checkpoint, ErrorKind, ExtractOptions, Handle, Holder, Mesh, NumberType, OpenOptions, Range,
    Result, Selection, Store, TagSpec, Transaction, extract, generate, inspect,
};

use super::assert_refused;

const T: Variable<f64> = Variable::new("T");
const P: Variable<f64> = Variable::new("P");
const LEFT: [[f64; 3]; 2] = [[-1.0; 3], [0.5, 2.0, 2.0]];

fn build_model(tx: &mut Transaction, n: u64) -> Result<()> {
    let hexes = Range::from(generate::hex_box(tx, [n as _; 3])?);
    let vertices = tx.entities(Vertex)?;
    for all in [&vertices, &hexes] {
        tx.ids_mut().scatter(all, &Vec::from_iter((1..=all.len() as i64).map(|id| 3 * id)))?;
    }
    let part = ModelPart::create(tx, "Body")?;
    part.add(tx, Class::Node, &vertices)?;
    part.add(tx, Class::Element, &hexes)?;
    let (first, last) = (3, 3 * vertices.len() as i64);
    let load = CellType::new(Class::Condition, "PointLoad");
    part.create_cells(tx, &load, Vertex, &[1, 2], &[first, last])?;
    part.set_buffer_depth(tx, 3)?;
    [T, P].into_iter().try_for_each(|variable| part.add_historical(tx, variable, On::Nodes))?;
    part.fix(tx, T, &Handle::vertex(0).into())?;

    let ends = [hexes.first().unwrap(), hexes.iter().next_back().unwrap()];
    let corners = ends.map(|hex| tx.nodes(hex).unwrap()[..4].iter().map(|it| it.index()).collect());
    let faces = tx.add_elements(Quad, 4, &<[Vec<u64>]>::concat(&corners))?;
    tx.sets_mut().create_group("faces", &faces.into())?;
    let ties = [0, 1, 0, vertices.len() - 1].map(Handle::vertex);
    LinksMut::create(tx, "ties", 2)?.add_many(&ties)?;
    tx.attributes_mut(Holder::Field("T"))?.set("units", "K")?;
    tx.attributes_mut(Holder::Store)?.set("solver", "test")?;
    let damage = tx.tags_mut().create_ragged("damage", NumberType::F64, &[])?.tag()?;
    tx.tags_mut().scatter_ragged(
        damage,
        &ends.into_iter().collect(),
        &[0, 2, 3],
        &[0.1, 0.2, 0.3],
    )?;
    Adjacency::build(tx)
}

/// A cube of `n` cells a side. Every step writes all of T and one value of P.
fn run(path: &Path, n: u64, steps: u64) -> Result<Store> {
    let store = Store::create(path)?;
    for step in 0..steps {
        let mut tx = store.transaction()?;
        if step == 0 {
            build_model(&mut tx, n)?;
        }
        let (part, mut random) = (ModelPart::open(&tx, "Body")?, fastrand::Rng::with_seed(step));
        part.advance_to(&mut tx, step as f64)?;
        let values = Vec::from_iter((0..tx.count(Vertex)).map(|_| random.f64()));
        part.historical(&tx, T, 0)?.write(&mut tx, Vertex, &values)?;
        part.historical(&tx, P, 0)?.set(&mut tx, Handle::vertex(step), 1.0)?;
        tx.arrays_mut().put("residuals", &[1], &[step as f64])?;
        let checkpoint = Checkpoint::new(format!("step-{step}")).with_step(step);
        tx.checkpoints_mut().create(checkpoint.with_time(0.5).with_metadata("scheme", "BDF2"))?;
        tx.commit()?;
    }
    Ok(store)
}

fn extracted(store: &Store, options: ExtractOptions) -> Result<Store> {
    let path = store.path().with_file_name("extract.mstore");
    extract(store, &path, &options.open_options(&OpenOptions::new().overwrite(true)))?;
    assert!(inspect::Verification::of(&path, &OpenOptions::new())?.is_sound());
    Store::open(path)
}

/// Every vertex and hex of `part` is what has its id in `whole`, with all its history.
fn assert_agrees(part: &Mesh, whole: &Mesh, variables: &[Variable<f64>]) -> Result<()> {
    let original = |copy: Handle| {
        let id = part.ids().get(copy).unwrap().unwrap();
        whole.ids().find(copy.entity_type(), id).unwrap().first().unwrap()
    };
    let vertices = part.entities(Vertex)?;
    let originals: Range = vertices.iter().map(original).collect();
    assert_eq!(part.gather_positions(&vertices)?, whole.gather_positions(&originals)?);
    for hex in part.entities(Hex)?.iter() {
        assert!(part.nodes(hex)?.into_iter().map(original).eq(whole.nodes(original(hex))?));
    }
    for (&variable, age) in variables.iter().flat_map(|it| (0..3).map(move |age| (it, age))) {
        let [own, theirs] = [(part, &vertices), (whole, &originals)].map(|(mesh, nodes)| {
            ModelPart::open(mesh, "Body")?.historical(mesh, variable, age)?.gather(mesh, nodes)
        });
        assert_eq!(own?, theirs?);
    }
    Ok(())
}

#[test]
fn a_box_keeps_ids_groups_history_and_whatever_lies_wholly_in_it() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let store = run(&folder.path().join("run.mstore"), 4, 5)?;
    let half = extracted(&store, ExtractOptions::new().within(LEFT))?.snapshot()?;
    let whole = store.snapshot()?;
    for (own, theirs) in half.checkpoints().list()?.iter().zip(whole.checkpoints().list()?) {
        let facts = |it: &Checkpoint| (it.step(), it.time(), it.metadata().clone(), it.created());
        assert_eq!(facts(own), facts(&theirs));
        let state = half.at(theirs.name())?;
        assert_agrees(&state, &*whole.at(theirs.name())?, &[T, P])?;
        assert_eq!(state.arrays().slice::<f64>("residuals", ..)?, [own.step().unwrap() as f64]);
    }
    assert_eq!(half.checkpoints().current()?.unwrap().name(), "step-4");
    assert_eq!([Vertex, Quad, Hex].map(|of| half.count(of)), [75, 1, 32]);
    assert_eq!(half.sets().count(half.sets().group("faces")?)?, 1);
    assert_eq!(Links::open(&half, "ties")?.count(), 1);
    let body = ModelPart::open(&half, "Body")?;
    assert_eq!(half.ids().gather(&body.members(&half, Class::Condition)?)?, [1]);
    assert_eq!(body.fixed(&half, T)?, Handle::vertex(0).into());
    assert_eq!(half.attributes(Holder::Field("T"))?.get("units")?.as_text(), Some("K"));
    assert_eq!(half.attributes(Holder::Store)?.get("solver")?.as_text(), Some("test"));
    assert!(Adjacency::stored_bytes(&half)?.is_some());
    assert_eq!(folder.path().read_dir().unwrap().count(), 2);
    Ok(())
}

#[test]
fn some_fields_at_some_checkpoints_make_a_store_that_a_solver_can_go_on_with() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let store = run(&folder.path().join("run.mstore"), 4, 6)?;
    let selection = Selection::new().fields(["P", "damage"]).checkpoints(Some("1:-1:2".parse()?));
    for corners in [None, Some(LEFT)] {
        let options = ExtractOptions::new().select(selection.clone()).within(corners);
        let some = Store::open_writable(extracted(&store, options)?.path())?;
        let mut tx = some.transaction()?;
        let steps = Vec::from_iter(tx.checkpoints().list()?.iter().filter_map(Checkpoint::step));
        assert_eq!(steps, [1, 3]);
        assert_agrees(&tx, &*store.snapshot_at("step-3")?, &[P])?;
        assert!(!tx.tags().contains("T")? && tx.arrays().list()?.is_empty());
        let first = tx.entities(Hex)?.first().unwrap().into();
        assert_eq!(
            tx.tags().gather_ragged::<f64>(tx.tags().open("damage")?, &first)?.1,
            [0.1, 0.2]
        );
        let body = ModelPart::open(&tx, "Body")?;
        assert_eq!(body.historical_variables(&tx, On::Nodes)?, ["P"]);
        body.advance(&mut tx)?;
        tx.commit()?;
    }
    Ok(())
}

#[test]
fn a_box_is_taken_straight_from_an_archive() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let (store, archive) =
        (run(&folder.path().join("run.mstore"), 4, 4)?, folder.path().join("far"));
    Archiver::new(store.path(), &archive).send()?;
    let half = extracted(&Store::open(archive)?, ExtractOptions::new().within(LEFT))?;
    for name in ["step-0", "step-1", "step-2", "step-3"] {
        assert_eq!(half.snapshot_at(name)?.count(Hex), 32);
        assert_agrees(&*half.snapshot_at(name)?, &*store.snapshot_at(name)?, &[T, P])?;
    }
    Ok(())
}

#[test]
fn what_did_not_change_is_stored_once_even_when_the_mesh_does() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let store = run(&folder.path().join("run.mstore"), 20, 8)?;
    for step in 0..2 {
        let mut tx = store.transaction()?;
        tx.set_position(Handle::vertex(0), [-0.01 * f64::from(step + 1), 0.0, 0.0])?;
        tx.checkpoints_mut().create(format!("moved-{step}"))?;
        tx.commit()?;
    }
    for corners in [None, Some(LEFT)] {
        let size = |slice: &str| {
            let selection = Selection::new().checkpoints(Some(slice.parse()?));
            let some = extracted(&store, ExtractOptions::new().within(corners).select(selection))?;
            let head = some.snapshot()?;
            let then = store.snapshot_at(head.checkpoints().last()?.unwrap().name())?;
            assert_eq!(head.position(Handle::vertex(0))?, then.position(Handle::vertex(0))?);
            Result::Ok((some.path().metadata().unwrap().len(), 8 * head.count(Vertex)))
        };
        let [(four, field), (eight, _), (ten, _)] = [size(":4")?, size(":8")?, size(":")?];
        // A step has one new field, where all six of its histories and the mesh are over 13.
        const OVERHEAD: u64 = 48 << 10;
        assert!(eight - four < 4 * (field + OVERHEAD), "{four} {eight} {field}");
        assert!(ten - eight < 2 * OVERHEAD, "{eight} {ten}");
    }
    Ok(())
}

#[test]
fn a_group_made_after_the_run_serves_its_checkpoints_while_the_mesh_is_the_same() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let store = run(&folder.path().join("run.mstore"), 3, 3)?;
    let mut tx = store.transaction()?;
    let corner = tx.entities(Hex)?.iter().next_back().unwrap();
    tx.sets_mut().create_group("corner", &corner.into())?;
    tx.tags_mut().create("late", TagSpec::<f64>::dense(1))?;
    let extra = tx.add_elements(Hex, 8, &[0_u32, 1, 2, 3, 4, 5, 6, 7])?;
    tx.sets_mut().create_group("extra", &extra.into())?;
    tx.commit()?;

    let small = extracted(&store, ExtractOptions::new().group("corner"))?;
    let (head, first) = (small.snapshot()?, small.snapshot_at("step-0")?);
    assert_eq!([Vertex, Quad, Hex].map(|of| first.count(of)), [8, 1, 1]);
    assert_agrees(&first, &*store.snapshot_at("step-0")?, &[T, P])?;
    assert!(head.tags().contains("late")? && !first.tags().contains("late")?);

    let all = ExtractOptions::new;
    let fields = Selection::new().fields(["t"]);
    let slice = Selection::new().checkpoints(Some("7:".parse()?));
    for (options, kind, words) in [
        (all().group("extra"), ErrorKind::InvalidInput, "made later, on another mesh"),
        (all().group("coner"), ErrorKind::NotFound, "\"corner\""),
        (all().within([[5.0; 3], [6.0; 3]]), ErrorKind::InvalidInput, "no cell or vertex"),
        (all().within([[1.0; 3], [0.0; 3]]), ErrorKind::InvalidInput, "corners of a box"),
        (all().select(fields), ErrorKind::NotFound, "the nearest names are \"T\""),
        (all().select(slice), ErrorKind::InvalidInput, "none of the 3 checkpoints"),
    ] {
        assert_refused(extracted(&store, options), kind, words);
    }
    assert_refused(extract(&store, store.path(), &all()), ErrorKind::InvalidInput, "replace");
    assert_refused(extract(&store, small.path(), &all()), ErrorKind::AlreadyExists, "exists");
    assert_eq!(small.snapshot()?.commit_id(), head.commit_id());
    assert_eq!(folder.path().read_dir().unwrap().count(), 2);
    Ok(())
}
