//! Renumbering changes handles and nothing else.

use std::collections::BTreeMap;

use meshstore::EntityType::{self, *};
use meshstore::adjacency::{self, Adjacency};
use meshstore::links::{Links, LinksMut};
use meshstore::model::{ModelPart, On, STEP, Variable};
use meshstore::renumber;
use meshstore::{
    BoxVertices, ErrorKind, Handle, Mesh, Range, Reference, SetKind, TagSpec, Transaction, generate,
};

use crate::workload::Rng;
use crate::{add_points, assert_refused, scratch};

fn everything(mesh: &Mesh) -> Range {
    EntityType::ALL.iter().fold(Range::new(), |all, &of| &all | &mesh.entities(of).unwrap())
}

/// All that can be read of each entity, with ids in place of handles.
fn describe(mesh: &Mesh) -> BTreeMap<i64, String> {
    let id = |entity: Handle| mesh.ids().get(entity).unwrap().unwrap();
    let ids = |all: Vec<Handle>| Vec::from_iter(all.into_iter().map(id));
    let sorted = |all: Vec<Handle>| std::collections::BTreeSet::from_iter(ids(all));
    let targets = |all: &[Reference]| Vec::from_iter(all.iter().map(|at| at.get().map(id)));
    let (tags, sets, cells) = (mesh.tags(), mesh.sets(), mesh.cells().unwrap());
    let describe = |entity: Handle| {
        let mut text = match entity.entity_type() {
            Vertex => format!("{:?}", mesh.position(entity).unwrap()),
            Link => format!(
                "{:?}",
                targets(Links::open(mesh, "springs").unwrap().slots_of(entity).unwrap())
            ),
            Set => {
                let mut members = ids(sets.members_in_order(entity).unwrap());
                if sets.kind(entity).unwrap() == SetKind::Unique {
                    members.sort();
                }
                let relatives =
                    (sets.children(entity, 1).map(ids), sets.parents(entity, 1).map(sorted));
                format!(
                    "{members:?} {relatives:?} {:?}",
                    (sets.name(entity), sets.is_tracking(entity))
                )
            }
            shape => {
                format!("{shape} {:?} {}", ids(mesh.nodes(entity).unwrap()), cells.contains(entity))
            }
        };
        text += &format!(" {:?}", adjacency::explicit(mesh, entity).map(sorted).ok());
        for info in tags.list().unwrap() {
            text += &match (info.tag::<Reference>(), info.tag::<f64>(), info.tag::<u8>()) {
                (Ok(tag), ..) => {
                    let values = [tags.get(tag, entity), tags.mesh_value(tag)];
                    format!(" {:?}", values.map(|value| value.unwrap().map(targets)))
                }
                (_, Ok(tag), _) => {
                    format!(" {:?} {:?}", tags.get(tag, entity), tags.has(tag, entity))
                }
                (.., tag) => format!(" {:?}", tags.get(tag.unwrap(), entity)),
            };
        }
        (id(entity), text)
    };
    everything(mesh).iter().map(describe).collect()
}

fn add_entities(tx: &mut Transaction) {
    let hexes = generate::hex_box(tx, [4, 3, 2]).unwrap();
    let uniform = BoxVertices::Uniform { origin: [2.0; 3], spacing: [0.5; 3] };
    tx.add_box(&[3, 2], &[true], uniform).unwrap();
    let holed = tx.add_box(&[2, 2, 2], &[], uniform).unwrap();
    let line = tx.add_vertices([&[9., 7., 8.], &[0.; 3], &[0.; 3]]).unwrap();
    tx.add_box(&[2], &[], BoxVertices::Existing(line)).unwrap();
    let faces = adjacency::create_skin(tx, &hexes.first().into()).unwrap();
    tx.add_element(Polyhedron, &Vec::from_iter(faces.iter())).unwrap();
    for (shape, width) in [(Polygon, 5), (Tri, 6), (Polygon, 7), (Polygon, 5)] {
        tx.add_elements(shape, width, &[3_u32, 9, 4, 30, 22, 1, 8][..width]).unwrap();
    }
    let gone = [holed.cells().first(), holed.vertices().first(), hexes.get(5).unwrap()];
    tx.delete(&gone.into_iter().collect()).unwrap();
}

fn add_data(tx: &mut Transaction, rng: &mut Rng) {
    let sets = tx.sets_mut().create_many(SetKind::Unique, 6).unwrap();
    let links =
        LinksMut::create(tx, "springs", 2).unwrap().add_many(&[Reference::NONE; 20]).unwrap();
    let all = Vec::from_iter(everything(tx).iter());
    tx.ids_mut()
        .scatter(&all.iter().copied().collect(), &Vec::from_iter(5..5 + all.len() as i64))
        .unwrap();
    let mut any = || *rng.choice(&all).unwrap();
    let mut springs = LinksMut::open(tx, "springs").unwrap();
    links.iter().for_each(|link| springs.set(link, link.index() as usize % 2, any()).unwrap());
    springs.update_index().unwrap();
    for set in sets.iter() {
        let (at, mut edit) = (set.index(), tx.sets_mut());
        edit.set_kind(set, [SetKind::Unique, SetKind::Ordered][at as usize % 2]).unwrap();
        edit.add_in_order(set, &Vec::from_iter((0..40 * at).map(|_| any()))).unwrap();
        edit.set_tracking(set, at % 3 == 1).unwrap();
        edit.set_name(set, (at > 2).then(|| format!("group {at}")).as_deref()).unwrap();
        [4, 1]
            .into_iter()
            .for_each(|on| edit.add_child(set, sets.get((at + on) % 6).unwrap()).unwrap());
    }
    adjacency::add_explicit(tx, all[3], Handle::new(Hex, 7)).unwrap();
    let mut tags = tx.tags_mut();
    let field = tags.create("field", TagSpec::dense(2).with_default(&[-1.0, 1.0])).unwrap();
    let flags = tags.create("flags", TagSpec::bits(3)).unwrap();
    let label = tags.create("label", TagSpec::sparse(1).variable_length().text()).unwrap();
    let specs = [TagSpec::dense(1), TagSpec::sparse(1), TagSpec::sparse(1).variable_length()];
    let references = Vec::from_iter(
        ["a", "b", "c"]
            .into_iter()
            .zip(specs)
            .map(|(name, spec)| tags.create::<Reference>(name, spec).unwrap()),
    );
    for at in 0..100_u8 {
        tags.set(field, any(), &[at.into(), 0.5]).unwrap();
        tags.set(flags, any(), &[at % 8]).unwrap();
        tags.set_text(label, any(), &"x".repeat(at as usize % 5)).unwrap();
        for &tag in &references {
            tags.set(tag, any(), &[any().into()]).unwrap();
            tags.set_mesh_value(tag, &[any().into()]).unwrap();
        }
    }
}

#[test]
fn everything_but_the_handles_is_kept() {
    let ((mut old, _old), (mut new, _new)) = (scratch(), scratch());
    add_entities(&mut old);
    add_data(&mut old, &mut Rng::with_seed(4));
    Adjacency::build(&mut old).unwrap();
    renumber(&old, &mut new).unwrap();

    let (before, after) = (describe(&old), describe(&new));
    assert_eq!(before.len(), after.len());
    before.iter().zip(&after).for_each(|(before, after)| assert_eq!(before, after));
    let shapes = new.boxes().into_iter().map(|grid| (grid.cell_counts(), grid.periodic()[0]));
    assert_eq!(Vec::from_iter(shapes), [([2, 1, 1], false), ([3, 2, 1], true)]);
    assert_eq!([Vertex, Hex, Polygon].map(|of| new.blocks(of).len()), [2, 1, 2]);
    for block in EntityType::ALL.iter().flat_map(|&of| new.blocks(of)) {
        assert_eq!(block.count(), block.handles().len());
    }
    assert!(Adjacency::stored_bytes(&new).unwrap().is_some());
    assert!(Links::open(&new, "springs").unwrap().index_is_current().unwrap());
    assert_refused(renumber(&old, &mut new), ErrorKind::InvalidInput, "empty store");
}

#[test]
fn model_parts_keep_their_nodes_and_history() {
    const HEAT: Variable<f64> = Variable::new("HEAT");
    let ((mut old, _old), (mut new, _new)) = (scratch(), scratch());
    let rod = ModelPart::create(&mut old, "Rod").unwrap();
    let end = rod.create_child(&mut old, "End").unwrap();
    let far = end.create_nodes(&mut old, &[7], [&[9.0], &[0.0], &[0.0]]).unwrap().first();
    rod.create_nodes(&mut old, &[8, 9], [&[1.0, 0.0], &[0.0; 2], &[0.0; 2]]).unwrap();
    rod.set_buffer_depth(&mut old, 2).unwrap();
    rod.add_historical(&mut old, HEAT, On::Nodes).unwrap();
    for heat in [10.0, 20.0] {
        rod.advance(&mut old).unwrap();
        rod.historical(&old, HEAT, 0).unwrap().set(&mut old, far, heat).unwrap();
    }
    renumber(&old, &mut new).unwrap();

    let [rod, end] = ["Rod", "Rod.End"].map(|path| ModelPart::find(&new, path).unwrap().unwrap());
    let far = Handle::vertex(2);
    assert_eq!(new.ids().get(far).unwrap(), Some(7));
    assert_eq!(
        (end.root(&new).unwrap(), new.sets().members(end.handle()).unwrap()),
        (rod, far.into())
    );
    let history =
        [0, 1].map(|step| rod.historical(&new, HEAT, step).unwrap().get(&new, far).unwrap());
    assert_eq!(history, [20.0, 10.0]);
    assert_eq!(rod.info(&new, 0).unwrap().get(STEP).unwrap(), 2);
}

#[test]
fn shuffled_vertices_come_out_each_next_to_the_one_before() {
    let ((mut old, _old), (mut new, _new)) = (scratch(), scratch());
    let mut points =
        Vec::from_iter((0..512).map(|at| [at % 8, at / 8 % 8, at / 64].map(f64::from)));
    Rng::with_seed(5).shuffle(&mut points);
    add_points(&mut old, &points);
    renumber(&old, &mut new).unwrap();
    let axes = new.coordinates().unwrap();
    let step = |at: usize| axes.iter().map(|axis| (axis[at] - axis[at - 1]).abs()).sum::<f64>();
    assert!((1..512).all(|at| step(at) == 1.0));
}

#[test]
fn a_box_of_a_billion_cells_is_renumbered_at_once() {
    let ((mut old, _old), (mut new, _new)) = (scratch(), scratch());
    let grid = generate::structured_box(&mut old, [1000; 3]).unwrap();
    old.sets_mut().create_group("all", &grid.cells().into()).unwrap();
    renumber(&old, &mut new).unwrap();
    assert_eq!(new.boxes(), [grid]);
    assert_eq!(new.sets().count(new.sets().group("all").unwrap()).unwrap(), 1_000_000_000);
}
