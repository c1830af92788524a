//! MOAB files, out and in again. `tests/peers` checks them against other readers.

use meshstore::formats::ExportOptions;
use meshstore::{EntityType, Handle, Range, Reference, SetKind, Store, TagSpec};

use crate::support::{Imported, import_path, imported, refused, try_import};

const LONG_NAME: &str = "a name of more than thirty-two bytes / é";

/// A square with a hole among its vertices' handles, and tags that MOAB has no like of.
fn sample() -> Imported {
    let deck = "*NODE\n9,5,5\n1,0,0\n2,1,0\n3,1,1\n4,0,1\n*ELEMENT,TYPE=S4\n8,1,2,3,4\n*SURFACE,NAME=rim\n8,E2";
    let model = imported("a.inp", deck);
    let writer = Store::open_writable(model.store.path()).unwrap();
    let (mut tx, quad) = (writer.transaction().unwrap(), Handle::new(EntityType::Quad, 0));
    tx.delete(&Handle::vertex(0).into()).unwrap();
    let path = tx.sets_mut().create(SetKind::Ordered).unwrap();
    tx.sets_mut().add_in_order(path, &[3, 1, 3].map(Handle::vertex)).unwrap();
    tx.sets_mut().set_name(path, Some(LONG_NAME)).unwrap();
    let mut tags = tx.tags_mut();
    let note = tags.create("a/b\\c\n", TagSpec::sparse(1).variable_length().text()).unwrap();
    tags.set_text(note, quad, "süß").unwrap();
    let bits = tags.create("bits", TagSpec::bits(3).with_default(&[2])).unwrap();
    tags.set(bits, Handle::vertex(2), &[5]).unwrap();
    let owner = tags.create("owner", TagSpec::<Reference>::dense(2)).unwrap();
    tags.set(owner, quad, &[Handle::vertex(4).into(), Reference::NONE]).unwrap();
    let clash = tags.create("NAME", TagSpec::<f32>::mesh_wide(1).variable_length()).unwrap();
    tags.set_mesh_value(clash, &[1.5]).unwrap();
    tx.commit().unwrap();
    model
}

#[test]
fn tags_sets_and_ids_come_back() {
    let model = sample();
    let (path, warnings) = model.export("a.h5m", &ExportOptions::new());
    assert_eq!(warnings.len(), 2, "{warnings:?}");
    let again = import_path(&path).unwrap();
    let (mesh, quad) = (&again.mesh, Handle::new(EntityType::Quad, 0));
    let (tags, sets) = (mesh.tags(), mesh.sets());
    assert_eq!(again.summary().elements, [("edge", 1), ("quad", 1)].into());
    assert_eq!(mesh.nodes(quad).unwrap(), [0, 1, 2, 3].map(Handle::vertex));
    assert_eq!(mesh.ids().get(quad).unwrap(), Some(8));
    assert_eq!(
        sets.members_in_order(sets.group(LONG_NAME).unwrap()).unwrap(),
        [2, 0, 2].map(Handle::vertex)
    );
    assert_eq!(tags.text(tags.open("a/b\\c\n").unwrap(), quad).unwrap(), Some("süß"));
    let bits = tags.open::<u8>("bits").unwrap();
    assert_eq!(tags.tagged(bits).unwrap(), Range::from(Handle::vertex(1)));
    assert_eq!(
        tags.gather(bits, &mesh.entities(EntityType::Vertex).unwrap()).unwrap(),
        [2, 5, 2, 2]
    );
    let owner = tags.get::<Reference>(tags.open("owner").unwrap(), quad).unwrap().unwrap();
    assert_eq!([owner[0].get(), owner[1].get()], [Some(Handle::vertex(3)), None]);
    assert_eq!(tags.mesh_value::<f32>(tags.open("NAME_").unwrap()).unwrap(), Some(&[1.5][..]));
}

#[test]
fn a_cut_file_is_refused_and_a_damaged_one_never_panics() {
    let model = sample();
    let file = std::fs::read(model.export("a.h5m", &ExportOptions::new()).0).unwrap();
    let mut random = fastrand::Rng::with_seed(2);
    for length in (0..file.len()).step_by(file.len() / 20) {
        refused("a.h5m", &file[..length]);
    }
    let used: Vec<usize> = (0..file.len()).filter(|&at| file[at] != 0).collect();
    let outcomes = (0..150).map(|_| {
        let mut damaged = file.clone();
        damaged[*random.choice(&used).unwrap()] = random.u8(..);
        try_import("a.h5m", damaged).is_err()
    });
    assert!(outcomes.filter(|&refused| refused).count() > 30);
}
