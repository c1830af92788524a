//! Merging: what the kept entity inherits, what follows it, and which vertices coincide.

use meshstore::EntityType::{Quad, Vertex};
use meshstore::ErrorKind::{InvalidInput, NotFound};
use meshstore::adjacency::skin;
use meshstore::links::{Links, LinksMut};
use meshstore::{Handle, Reference, SetKind, TagSpec, generate};

use crate::workload::Rng;
use crate::{add_points, assert_refused, scratch};

#[test]
fn coincident_vertices_equal_brute_force() {
    let rng = &mut Rng::with_seed(3);
    for (tolerance, offset) in [(0.0, 0.0), (0.01, -0.5), (0.125, 1e9), (0.3, 0.0), (1e-300, 1e300)]
    {
        let (mut tx, _keep) = scratch();
        let mut along =
            || offset + f64::from(rng.i32(-4..4)) / 8.0 + rng.choice([0.0, -0.0, 0.006]).unwrap();
        let mut points = Vec::from_iter((0..600).map(|_| [along(), along(), along()]));
        points.extend([[f64::NAN; 3], [f64::NAN; 3], [0.0; 3], [-0.0; 3]]);
        let vertices = add_points(&mut tx, &points);
        let (mut kept, mut expected) = (Vec::<usize>::new(), Vec::new());
        for (at, p) in points.iter().enumerate() {
            let distance = |q: [f64; 3]| (p[0] - q[0]).hypot(p[1] - q[1]).hypot(p[2] - q[2]);
            match kept.iter().find(|&&other| distance(points[other]) <= tolerance) {
                Some(&other) => expected.push((vertices[other], vertices[at])),
                None => kept.push(at),
            }
        }
        let all = tx.entities(Vertex).unwrap();
        assert_eq!(tx.coincident_vertices(&all, tolerance).unwrap(), expected);
        assert_eq!(tx.merge_vertices(&all, tolerance).unwrap(), expected.len() as u64);
        assert_eq!(tx.count(Vertex), kept.len() as u64);
    }
}

#[test]
fn unstructured_cells_are_glued_to_a_structured_box() {
    let (mut tx, _keep) = scratch();
    generate::hex_box(&mut tx, [2; 3]).unwrap();
    tx.update_coordinates(Vertex, |[x, ..], _| x.iter_mut().for_each(|x| *x += 1.0 + 1e-9))
        .unwrap();
    generate::structured_box(&mut tx, [2; 3]).unwrap();
    let vertices = tx.entities(Vertex).unwrap();
    assert_eq!(tx.merge_vertices(&vertices, 1e-6).unwrap(), 9);
    assert_eq!(skin(&tx, &tx.cells().unwrap()).unwrap().len(), 40);
}

#[test]
fn the_kept_entity_inherits_what_it_lacks_and_every_reference_follows() {
    let (mut tx, _keep) = scratch();
    let [kept, gone, other] = add_points(&mut tx, &[[0.0; 3]; 3])[..] else { panic!() };
    let mut tags = tx.tags_mut();
    let [both, one] = ["both", "one"].map(|name| tags.create(name, TagSpec::dense(1)).unwrap());
    for (tag, vertex, value) in [(both, kept, 1), (both, gone, 2), (one, gone, 3)] {
        tags.set(tag, vertex, &[value]).unwrap();
    }
    let list = tags.create("list", TagSpec::<Reference>::sparse(1).variable_length()).unwrap();
    tags.set(list, other, &[other.into(), gone.into()]).unwrap();
    tags.set_mesh_value(list, &[gone.into()]).unwrap();
    tx.ids_mut().set(gone, 77).unwrap();
    let set = tx.sets_mut().create_group("group", &gone.into()).unwrap();
    tx.sets_mut().set_tracking(set, true).unwrap();
    let mut links = LinksMut::create(&mut tx, "springs", 2).unwrap();
    let link = links.add(&[gone, other]).unwrap();
    links.update_index().unwrap();

    tx.merge(&[(kept, gone)]).unwrap();
    assert_eq!(tx.add_vertex([1.0; 3]).unwrap(), gone);
    assert_eq!([both, one].map(|tag| tx.tags().value(tag, kept).unwrap()), [1, 3]);
    assert_eq!(tx.tags().get(list, other).unwrap().unwrap(), [other.into(), kept.into()]);
    assert_eq!(tx.tags().mesh_value(list).unwrap().unwrap(), [kept.into()]);
    assert_eq!(tx.ids().find(Vertex, 77).unwrap(), kept.into());
    assert_eq!(tx.sets().members(set).unwrap(), kept.into());
    assert_eq!(tx.sets().owners(kept).unwrap(), set.into());
    LinksMut::open(&mut tx, "springs").unwrap().update_index().unwrap();
    let links = Links::open(&tx, "springs").unwrap();
    assert_eq!(links.get(link, 0).unwrap(), Some(kept));
    assert_eq!([kept, gone].map(|at| links.links_of(at).unwrap().count()), [1, 0]);
}

#[test]
fn merged_sets_pool_their_members_relatives_and_name() {
    let (mut tx, _keep) = scratch();
    let vertices = add_points(&mut tx, &[[0.0; 3]; 2]);
    let mut sets = tx.sets_mut();
    let [kept, gone, parent, child] = [(); 4].map(|()| sets.create(SetKind::Unique).unwrap());
    for (set, member) in [(kept, vertices[0]), (gone, vertices[1]), (parent, gone)] {
        sets.add(set, &member.into()).unwrap();
    }
    for (parent, child) in [(parent, gone), (gone, child), (kept, gone)] {
        sets.add_child(parent, child).unwrap();
    }
    sets.set_name(gone, Some("inlet")).unwrap();
    tx.merge(&[(kept, gone)]).unwrap();
    assert_eq!(tx.sets().group("inlet").unwrap(), kept);
    assert_eq!(tx.sets().members_in_order(kept).unwrap(), vertices);
    assert_eq!(tx.sets().members(parent).unwrap(), kept.into());
    assert_eq!(tx.sets().children(parent, usize::MAX).unwrap(), [kept, child]);
}

#[test]
fn bad_merges_are_refused_and_change_nothing() {
    let (mut tx, _keep) = scratch();
    let [a, b, c] = add_points(&mut tx, &[[0.0; 3]; 3])[..] else { panic!() };
    let grid = generate::structured_box(&mut tx, [1; 3]).unwrap();
    let (hex, corner) = (grid.cells().first(), grid.vertices().first());
    assert_refused(tx.merge(&[(a, hex)]), InvalidInput, "different types");
    assert_refused(tx.merge(&[(a, a)]), InvalidInput, "merges that one away");
    assert_refused(tx.merge(&[(a, b), (b, c)]), InvalidInput, "merges that one away");
    assert_refused(tx.merge(&[(a, c), (b, c)]), InvalidInput, "into another as well");
    assert_refused(tx.merge(&[(a, b), (c, corner)]), InvalidInput, "structured box");
    assert_refused(tx.merge(&[(Handle::new(Quad, 0), a)]), NotFound, "quad 0");
    assert_refused(tx.merge_vertices(&a.into(), -1.0), InvalidInput, "tolerance");
    assert_refused(tx.merge_vertices(&a.into(), f64::NAN), InvalidInput, "tolerance");
    assert_refused(tx.merge_vertices(&hex.into(), 0.0), InvalidInput, "not a vertex");
    assert_eq!(tx.count(Vertex), 11);
    tx.commit().unwrap();
}
