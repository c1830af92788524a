//! Bad input gets an error that names the cause, and changes nothing.

use meshstore::EntityType::{Hex, Polyhedron, Set, Tet, Tri, Vertex};
use meshstore::ErrorKind::{self, *};
use meshstore::{BoxVertices, Handle, Reference, Result, Store, TagSpec, generate};

use crate::{add_triangle, new_store};

#[track_caller]
fn refused<T>(result: Result<T>, kind: ErrorKind, words: &str) {
    let error = result.err().expect("the call should fail");
    assert!(error.kind() == kind && error.to_string().contains(words), "{error:?}");
}

#[test]
fn refused_edits_leave_the_transaction_usable_and_unchanged() {
    let (_folder, store) = new_store();
    let mut tx = store.transaction().unwrap();
    let (vertices, tris) = add_triangle(&mut tx);
    let (vertex, tri, ghost) = (vertices.first(), tris.first(), Handle::vertex(3));
    let number = tx.tags_mut().create("pressure", TagSpec::<f64>::dense(2)).unwrap();
    let pointer = tx.tags_mut().create("pointer", TagSpec::<Reference>::dense(1)).unwrap();
    let bits = tx.tags_mut().create("bits", TagSpec::bits(2)).unwrap();
    let text = tx.tags_mut().create("text", TagSpec::sparse(4).text()).unwrap();
    let set = tx.sets_mut().create_group("wall", &tris.into()).unwrap();
    tx.commit().unwrap();

    let mut tx = store.transaction().unwrap();
    refused(tx.add_vertices([&[0.0], &[], &[]]), InvalidInput, "1, 0 and 0 values");
    refused(tx.add_elements(Tet, 3, &[0_u32, 1, 2]), InvalidInput, "a tet cannot have 3 nodes");
    refused(tx.add_elements(Tri, 3, &[0_u32, 1]), InvalidInput, "whole elements");
    refused(tx.add_elements(Tri, 3, &[0, 1, u64::MAX]), NotFound, "there is no vertex");
    refused(tx.add_elements(Set, 0, &[0_u32; 0]), InvalidInput, "not an element");
    refused(tx.add_element(Tri, &[vertex, vertex, ghost]), NotFound, "vertex 3");
    refused(tx.add_element(Polyhedron, &[vertex; 4]), InvalidInput, "lists faces");
    refused(tx.set_nodes(tri, &[vertex; 4]), InvalidInput, "lists 3 nodes");
    refused(tx.set_position(tri, [0.0; 3]), InvalidInput, "not a vertex");
    refused(tx.delete(&vertex.into()), InUse, "vertex 0 is in use by tri 0");
    refused(tx.delete(&[tri, ghost].into_iter().collect()), NotFound, "vertex 3");
    refused(
        tx.add_box(&[2], &[true], BoxVertices::Existing(vertices)),
        InvalidInput,
        "three if it is periodic",
    );
    refused(
        tx.add_box(&[5], &[], BoxVertices::Existing(vertices)),
        InvalidInput,
        "needs 6 vertices",
    );
    refused(generate::structured_box(&mut tx, [u64::MAX; 3]), Limit, "2^48");

    refused(tx.tags().open::<i32>("pressure"), TypeMismatch, "holds f64, not i32");
    refused(tx.tags().open::<f64>("presure"), NotFound, "nearest names are \"pressure\"");
    refused(tx.tags().slice(number, Vertex), NotFound, "no value on vertex 0");
    refused(tx.tags().slice(bits, Vertex), TypeMismatch, "only dense tags");
    refused(tx.tags_mut().create("pressure", TagSpec::<f64>::dense(2)), AlreadyExists, "pressure");
    refused(
        tx.tags_mut().open_or_create("pressure", TagSpec::<f64>::dense(3)),
        TypeMismatch,
        "dense f64 x 3",
    );
    refused(tx.tags_mut().create(&"n".repeat(256), TagSpec::<f64>::dense(1)), Limit, "255");
    refused(tx.tags_mut().create("huge", TagSpec::<f64>::dense(usize::MAX)), Limit, "bytes");
    refused(tx.tags_mut().write(number, Vertex, &[1.0; 5]), InvalidInput, "need 6 values, and 5");
    refused(tx.tags_mut().set(number, ghost, &[1.0; 2]), NotFound, "vertex 3");
    refused(tx.tags_mut().set(pointer, vertex, &[ghost.into()]), NotFound, "vertex 3");
    refused(tx.tags_mut().update(pointer, Vertex, |_, _| ()), TypeMismatch, "no handles");
    refused(tx.tags_mut().set(bits, vertex, &[4]), InvalidInput, "2 bits");
    refused(tx.tags_mut().set(text, vertex, &[0xff; 4]), InvalidInput, "UTF-8");
    refused(tx.tags_mut().set_text(text, vertex, "too long"), InvalidInput, "need 4 values");

    refused(tx.sets_mut().add(tri, &vertex.into()), InvalidInput, "not a set");
    refused(tx.sets_mut().add(set, &ghost.into()), NotFound, "vertex 3");
    refused(tx.sets_mut().create_group("wall", &vertex.into()), AlreadyExists, "wall");
    refused(tx.ids_mut().scatter(&vertices.into(), &[1]), InvalidInput, "1 ids were given for 3");
    refused(tx.checkpoints_mut().restore("none"), NotFound, "no checkpoint \"none\"");
    tx.commit().unwrap();
    assert_eq!(store.snapshot().unwrap().generation(), 1);
}

#[test]
fn implicit_data_cannot_be_edited_or_sliced() {
    let (_folder, store) = new_store();
    let mut tx = store.transaction().unwrap();
    let grid = generate::structured_box(&mut tx, [2; 3]).unwrap();
    let vertex = grid.vertices().first();
    refused(tx.set_nodes(grid.cells().first(), &[vertex; 8]), InvalidInput, "implicit");
    refused(tx.set_position(vertex, [0.0; 3]), InvalidInput, "implicit");
    refused(tx.connectivity::<u32>(Hex), InvalidInput, "gather_connectivity");
    refused(tx.delete(&vertex.into()), InUse, "in use by hex 0");
    tx.add_vertex([0.0; 3]).unwrap();
    refused(tx.coordinates(), InvalidInput, "Mesh::blocks");
}

#[test]
fn a_tag_that_was_rolled_back_or_deleted_names_no_other() {
    let (_folder, store) = new_store();
    let stale =
        store.transaction().unwrap().tags_mut().create("t", TagSpec::<f64>::mesh_wide(1)).unwrap();
    let mut tx = store.transaction().unwrap();
    let fresh = tx.tags_mut().create("t", TagSpec::<f64>::mesh_wide(1)).unwrap();
    refused(tx.tags_mut().set_mesh_value(stale, &[1.0]), NotFound, "rolled back");
    tx.tags_mut().set_mesh_value(fresh, &[1.0]).unwrap();
    tx.tags_mut().delete("t").unwrap();
    refused(tx.tags().mesh_value(fresh), NotFound, "deleted");
}

#[test]
fn a_panic_during_an_update_keeps_the_transaction_from_committing() {
    let (_folder, store) = new_store();
    let mut tx = store.transaction().unwrap();
    add_triangle(&mut tx);
    let update = std::panic::AssertUnwindSafe(|| {
        tx.update_coordinates(Vertex, |_, _| panic!("a solver's bug"))
    });
    assert!(std::panic::catch_unwind(update).is_err());
    refused(tx.commit(), Poisoned, "failed part way");
    assert_eq!(store.transaction().unwrap().count(Vertex), 0);
}

#[test]
fn a_store_that_cannot_be_opened_says_why() {
    let (folder, store) = new_store();
    let (path, other) = (store.path().to_owned(), folder.path().join("other"));
    let mut tx = store.transaction().unwrap();
    add_triangle(&mut tx);
    refused(store.transaction(), Busy, "another transaction");
    tx.commit().unwrap();
    refused(Store::open_writable(&path), Busy, "another writer");
    refused(Store::create(&path), AlreadyExists, "already exists");
    refused(Store::open(&path).unwrap().transaction(), ReadOnly, "reading only");
    refused(Store::open(&other), NotFound, "other: cannot open");
    refused(Store::open(folder.path()), NotAStore, "not a regular file");
    store.close().unwrap();

    let mut bytes = std::fs::read(&path).unwrap();
    let open = |bytes: &[u8]| std::fs::write(&other, bytes).map(|()| Store::open(&other)).unwrap();
    refused(open(b"$MeshFormat\n"), NotAStore, "meshstore import");
    refused(open(&bytes[..9000]), Damaged, "truncated");
    for slot in bytes.chunks_mut(4096).take(2) {
        slot[8] = 9;
        let checksum = crc32fast::hash(&slot[..508]);
        slot[508..512].copy_from_slice(&checksum.to_le_bytes());
    }
    refused(open(&bytes), Unsupported, "format version 9");
}

#[test]
fn a_protected_checkpoint_is_not_deleted_moved_or_overwritten_until_released() {
    let (_folder, store) = new_store();
    let (path, options) = (store.path().to_owned(), meshstore::OpenOptions::new().overwrite(true));
    let mut tx = store.transaction().unwrap();
    tx.checkpoints_mut().create("viewed").unwrap();
    tx.checkpoints_mut().set_protected("viewed", true).unwrap();
    refused(tx.checkpoints_mut().delete("viewed"), InUse, "checkpoint release");
    tx.commit().unwrap();
    store.close().unwrap();
    refused(options.compact(&path), InUse, "\"viewed\"");
    refused(options.create(&path), InUse, "\"viewed\"");

    let mut tx = Store::open_writable(&path).unwrap().transaction().unwrap();
    tx.checkpoints_mut().set_protected("viewed", false).unwrap();
    tx.commit().unwrap();
    assert_eq!(options.create(&path).unwrap().snapshot().unwrap().generation(), 0);
}
