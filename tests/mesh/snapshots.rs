use std::time::Duration;

use meshstore::EntityType::Vertex;
use meshstore::{Checkpoint, Handle, SetKind, Store};
use rayon::prelude::*;

use crate::{add_line, new_store};

fn add_and_commit(store: &Store, count: usize, checkpoint: Option<Checkpoint>) {
    let mut tx = store.transaction().unwrap();
    add_line(&mut tx, count);
    if let Some(checkpoint) = checkpoint {
        tx.checkpoints_mut().create(checkpoint).unwrap();
    }
    tx.commit().unwrap();
}

#[test]
fn a_snapshot_keeps_its_commit_until_it_is_refreshed_and_outlives_its_store() {
    let (_folder, store) = new_store();
    add_and_commit(&store, 1000, None);
    let mut mesh = Store::open(store.path()).unwrap().snapshot().unwrap();
    assert!(!mesh.wait_for_commit(Duration::from_millis(1)).unwrap());
    add_and_commit(&store, 5, None);
    let sum: f64 = (0..1000)
        .into_par_iter()
        .map(|index| mesh.position(Handle::vertex(index)).unwrap()[0])
        .sum();
    assert_eq!((mesh.count(Vertex), sum), (1000, 499_500.0));
    assert!(mesh.refresh().unwrap() && !mesh.refresh().unwrap());
    std::thread::scope(|scope| {
        scope.spawn(|| add_and_commit(&store, 1, None));
        assert!(mesh.wait_for_commit(Duration::MAX).unwrap());
    });
    assert_eq!((mesh.count(Vertex), mesh.generation()), (1006, 3));
}

#[test]
fn restoring_a_checkpoint_is_a_new_commit_that_loses_no_other() {
    let (_folder, store) = new_store();
    let note = "x".repeat(3000);
    add_and_commit(
        &store,
        1,
        Some(Checkpoint::new("z").with_step(7).with_time(0.5).with_metadata("note", &note)),
    );
    add_and_commit(&store, 2, Some("a".into()));
    let mut tx = store.transaction().unwrap();
    tx.checkpoints_mut().restore("z").unwrap();
    assert_eq!(tx.count(Vertex), 1);
    tx.commit().unwrap();

    let mesh = store.snapshot().unwrap();
    let [z, a] = &mesh.checkpoints().list().unwrap()[..] else {
        panic!("two checkpoints were made")
    };
    assert_eq!(
        (z.name(), z.step(), z.time(), &z.metadata()["note"]),
        ("z", Some(7), Some(0.5), &note)
    );
    assert_eq!((mesh.checkpoints().last().unwrap().as_ref(), a.step()), (Some(a), None));
    assert_eq!(
        (mesh.generation(), mesh.count(Vertex), store.snapshot_at("a").unwrap().count(Vertex)),
        (3, 1, 3)
    );
}

#[test]
fn relatives_and_nested_members_are_found_through_cycles() {
    let (_folder, store) = new_store();
    let mut tx = store.transaction().unwrap();
    let vertex = add_line(&mut tx, 1).first();
    let [a, b, c] = [(); 3].map(|()| tx.sets_mut().create(SetKind::Unique).unwrap());
    for (outer, inner) in [(a, b), (b, c), (c, a)] {
        tx.sets_mut().add_child(outer, inner).unwrap();
        tx.sets_mut().add(outer, &inner.into()).unwrap();
    }
    tx.sets_mut().add(c, &vertex.into()).unwrap();
    let sets = tx.sets();
    assert_eq!(
        [0, 1, usize::MAX].map(|hops| sets.children(a, hops).unwrap()),
        [vec![], vec![b], vec![b, c]]
    );
    assert_eq!(sets.parents(a, 2).unwrap(), [c, b]);
    assert_eq!(sets.members_recursive(a).unwrap(), [vertex, a, b, c].into_iter().collect());
}
