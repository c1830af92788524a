//! The checkpoint that a state continues from, and rewinding to one.

use std::path::Path;

use meshstore::EntityType::Vertex;
use meshstore::{ErrorKind, Mesh, OpenOptions, Result, Retention, Store, Transaction};

use crate::{add_line, new_store};

fn commit<T>(store: &Store, edit: impl FnOnce(&mut Transaction) -> Result<T>) -> T {
    let mut tx = store.transaction().unwrap();
    let value = edit(&mut tx).unwrap();
    tx.commit().unwrap();
    value
}

/// Each checkpoint has one vertex more than the state before it.
fn make(store: &Store, names: &[&str]) {
    for &name in names {
        commit(store, |tx| {
            add_line(tx, 1);
            tx.checkpoints_mut().create(name)
        });
    }
}

fn current(mesh: &Mesh) -> Option<String> {
    mesh.checkpoints().current().unwrap().map(|checkpoint| checkpoint.name().into())
}

#[track_caller]
fn assert_current(path: &Path, name: &str) {
    assert_eq!(current(&Store::open(path).unwrap().snapshot().unwrap()).as_deref(), Some(name));
}

#[test]
fn a_restored_checkpoint_stays_current_through_edits_copies_and_retention() -> Result<()> {
    let (folder, store) = new_store();
    let (path, copy) = (store.path().to_owned(), folder.path().join("copy.mstore"));
    assert_eq!(current(&*store.snapshot()?), None);
    make(&store, &["a", "b", "c", "d"]);
    commit(&store, |tx| tx.checkpoints_mut().restore("b"));
    commit(&store, |tx| tx.add_vertex([1.0; 3]));
    assert_current(&path, "b");
    assert_eq!(current(&*store.snapshot_at("c")?).unwrap(), "c");

    let keep_three = |tx: &mut Transaction| tx.checkpoints_mut().retain(&Retention::last(3));
    assert_eq!(commit(&store, keep_three), ["a"]);
    store.close()?;
    OpenOptions::new().copy(&path, &copy)?;
    OpenOptions::new().compact(&path)?;
    assert_current(&copy, "b");
    assert_current(&path, "b");

    let store = OpenOptions::new().write(true).open(&path)?;
    make(&store, &["e"]);
    assert_eq!(commit(&store, keep_three), ["b"]);
    assert_current(&path, "e");
    Ok(())
}

#[test]
fn a_deleted_checkpoint_gives_way_to_the_one_that_it_continued_from() {
    let (_folder, store) = new_store();
    make(&store, &["a", "b", "undone"]);
    commit(&store, |tx| tx.checkpoints_mut().restore("b"));
    make(&store, &["c"]);
    for (deleted, next) in [("c", Some("b")), ("b", Some("a")), ("a", None)] {
        commit(&store, |tx| tx.checkpoints_mut().delete(deleted));
        assert_eq!(current(&store.snapshot().unwrap()).as_deref(), next);
    }
}

#[test]
fn edits_that_bring_back_an_old_state_are_no_restore() {
    let (_folder, store) = new_store();
    let vertex = commit(&store, |tx| tx.add_vertex([0.0; 3]));
    commit(&store, |tx| tx.checkpoints_mut().create("a"));
    commit(&store, |tx| tx.set_position(vertex, [1.0; 3]).and(tx.checkpoints_mut().create("b")));
    commit(&store, |tx| tx.set_position(vertex, [0.0; 3]));
    assert_current(store.path(), "b");
}

#[test]
fn rewinding_deletes_the_later_checkpoints_or_changes_nothing() -> Result<()> {
    let (_folder, store) = new_store();
    commit(&store, |tx| tx.checkpoints_mut().create("a").and(tx.checkpoints_mut().create("twin")));
    make(&store, &["b", "c"]);
    let mut tx = store.transaction()?;
    tx.checkpoints_mut().set_protected("c", true)?;
    assert_eq!(tx.checkpoints_mut().rewind("a").unwrap_err().kind(), ErrorKind::InUse);
    assert_eq!((tx.count(Vertex), tx.checkpoints().list()?.len()), (2, 4));
    tx.checkpoints_mut().set_protected("c", false)?;
    assert_eq!(tx.checkpoints_mut().rewind("a")?, ["b", "c"]);
    assert_eq!((tx.count(Vertex), current(&tx).unwrap()), (0, "a".into()));
    tx.commit()?;

    let generation = store.snapshot()?.generation();
    commit(&store, |tx| tx.checkpoints_mut().rewind("a"));
    assert_eq!(store.snapshot()?.generation(), generation);
    make(&store, &["b"]);
    assert_current(store.path(), "b");
    Ok(())
}
