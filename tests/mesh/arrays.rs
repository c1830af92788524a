//! Arrays, attributes and shaped fields: what they keep, what they cost and what they refuse.

use meshstore::EntityType::{Hex, Tet, Vertex};
use meshstore::inspect::{Diff, Subject, Summary};
use meshstore::model::Complex;
use meshstore::{Attribute, ErrorKind, Holder, NumberType, Range, TagSpec};

use crate::{add_line, new_store};

fn nested() -> Attribute {
    let pair = Attribute::Tuple(vec![Attribute::None, true.into(), Attribute::Bytes(vec![0, 255])]);
    Attribute::Map(vec![
        ("state".into(), u128::MAX.into()),
        (7.into(), vec![i128::MIN, -1].into()),
        ("key".into(), Attribute::array(&[1, 3], &[1_u16, 2, 3]).unwrap()),
        (pair, Complex { re: 1.0, im: -0.5 }.into()),
    ])
}

#[test]
fn arrays_keep_their_type_and_shape() {
    let (_folder, store) = new_store();
    let (waves, mask) = ([Complex { re: 1.0, im: 2.0 }; 6], [true, false, true]);
    let mut tx = store.transaction().unwrap();
    tx.arrays_mut().put("waves", &[1, 2, 3], &waves).unwrap();
    tx.arrays_mut().put("mask", &[3], &mask).unwrap();
    tx.arrays_mut().put("one", &[], &[5_i8]).unwrap();
    tx.arrays_mut().put::<f32>("none", &[0, 4], &[]).unwrap();
    tx.commit().unwrap();

    let mesh = store.snapshot().unwrap();
    assert_eq!(mesh.arrays().slice::<Complex>("waves", ..).unwrap(), waves);
    assert_eq!(mesh.arrays().slice::<bool>("mask", 1..).unwrap(), &mask[1..]);
    assert_eq!(mesh.arrays().slice::<i8>("one", ..).unwrap(), [5]);
    assert!(mesh.arrays().slice::<f32>("none", ..).unwrap().is_empty());
    let listed = Summary::of(&mesh).unwrap().arrays.into_iter();
    assert_eq!(
        Vec::from_iter(listed.map(|(name, info)| format!("{name} {info}"))),
        ["mask bool[3]", "none f32[0, 4]", "one i8[]", "waves complex f64[1, 2, 3]"]
    );
}

#[test]
fn what_stays_the_same_in_an_array_costs_a_checkpoint_nothing() {
    let (_folder, store) = new_store();
    let (mut values, mut sizes) = (Vec::from_iter((0..400_000).map(f64::from)), Vec::new());
    for step in 0..9 {
        let mut tx = store.transaction().unwrap();
        values[step * 1000] = -1.0;
        tx.arrays_mut().put("x", &[values.len()], &values).unwrap();
        match step % 3 {
            0 => values.extend([0.5; 100]),
            1 => {
                tx.arrays_mut().append("x", &[0.25]).unwrap();
                values.push(0.25);
            }
            _ => {}
        }
        if step == 8 {
            tx.arrays_mut().resize("x", &[300_000]).unwrap();
        }
        tx.checkpoints_mut().create(step.to_string()).unwrap();
        tx.commit().unwrap();
        sizes.push(store.path().metadata().unwrap().len());
    }
    assert!(sizes[8] - sizes[0] < 1 << 20, "{sizes:?}");
}

#[test]
fn a_refused_edit_names_its_subject_and_changes_nothing() {
    let (_folder, store) = new_store();
    let mut tx = store.transaction().unwrap();
    tx.arrays_mut().put("v", &[2, 2], &[1, 2, 3, 4]).unwrap();
    let deep = (0..99).fold(Attribute::None, |inner, _| Attribute::List(vec![inner]));
    let mut set = |value| tx.attributes_mut(Holder::Store).unwrap().set("v", value);
    let attributes = [set(deep), set(Attribute::Bytes(vec![0; 1 << 20]))];
    let mut arrays = tx.arrays_mut();
    let refusals = [
        arrays.put("v", &[3], &[1.0]),
        arrays.put_bytes("v", NumberType::Bool, &[1], &[2]),
        arrays.zeros("v", NumberType::U8, &[0, usize::MAX, usize::MAX]),
        arrays.write("v", 0, &[1.0]),
        arrays.write("v", 3, &[1, 2]),
        arrays.write("v", usize::MAX, &[1]),
        arrays.append("v", &[1, 2, 3]),
        arrays.resize("v", &[4]),
        arrays.delete("w"),
    ];
    for refusal in refusals.into_iter().chain(attributes) {
        assert!(refusal.as_ref().unwrap_err().to_string().contains("\"v\""), "{refusal:?}");
    }
    tx.commit().unwrap();
    let mesh = store.snapshot().unwrap();
    assert_eq!(mesh.arrays().slice::<i32>("v", ..).unwrap(), [1, 2, 3, 4]);
    assert!(mesh.attributes(Holder::Store).unwrap().names().unwrap().is_empty());
}

#[test]
fn attributes_follow_their_holder_and_end_with_it() {
    let ((_a, store), (_b, other)) = (new_store(), new_store());
    let mut tx = store.transaction().unwrap();
    let (vertices, spare) = (add_line(&mut tx, 3), tx.sets_mut().create_group("x", &Range::new()));
    let group = tx.sets_mut().create_group("inlet", &vertices.into()).unwrap();
    tx.delete(&spare.unwrap().into()).unwrap();
    tx.tags_mut().create("old", TagSpec::<f64>::dense(1)).unwrap();
    tx.arrays_mut().put("v", &[1], &[1.0]).unwrap();
    for holder in [Holder::Store, Holder::Field("old"), Holder::Array("v"), Holder::Set(group)] {
        tx.attributes_mut(holder).unwrap().set("a", nested()).unwrap();
    }
    tx.tags_mut().rename("old", "T").unwrap();
    tx.arrays_mut().put("v", &[2], &[7_u8, 8]).unwrap();
    tx.commit().unwrap();

    let mut copy = other.transaction().unwrap();
    meshstore::renumber(&store.snapshot().unwrap(), &mut copy).unwrap();
    let moved = copy.sets().group("inlet").unwrap();
    assert_ne!(moved, group);
    assert_eq!(copy.arrays().slice::<u8>("v", ..).unwrap(), [7, 8]);
    let holders = [Holder::Field("T"), Holder::Array("v"), Holder::Set(moved), Holder::Store];
    for holder in holders {
        assert_eq!(copy.attributes(holder).unwrap().list().unwrap(), [("a".into(), nested())]);
    }

    copy.tags_mut().delete("T").unwrap();
    copy.arrays_mut().delete("v").unwrap();
    copy.delete(&moved.into()).unwrap();
    copy.attributes_mut(Holder::Store).unwrap().delete("a").unwrap();
    copy.tags_mut().create("T", TagSpec::<f64>::dense(1)).unwrap();
    copy.arrays_mut().put("v", &[1], &[1.0]).unwrap();
    assert_eq!(copy.sets_mut().create_group("inlet", &Range::new()).unwrap(), moved);
    for holder in holders {
        let missing = copy.attributes(holder).unwrap().get("a");
        assert_eq!(missing.unwrap_err().kind(), ErrorKind::NotFound);
    }
}

#[test]
fn a_diff_counts_entries_and_attributes() {
    let (_folder, store) = new_store();
    let mut tx = store.transaction().unwrap();
    let group = tx.sets_mut().create_group("wall", &Range::new()).unwrap();
    tx.arrays_mut().put("v", &[3], &[1.0, f64::NAN, 3.0]).unwrap();
    tx.attributes_mut(Holder::Store).unwrap().set("dt", 0.5).unwrap();
    tx.attributes_mut(Holder::Store).unwrap().set("same", f64::NAN).unwrap();
    tx.commit().unwrap();

    let mut tx = store.transaction().unwrap();
    tx.arrays_mut().put("v", &[4], &[1.0, f64::NAN, 5.5, 0.0]).unwrap();
    tx.attributes_mut(Holder::Store).unwrap().set("dt", 0.25).unwrap();
    tx.attributes_mut(Holder::Set(group)).unwrap().set("slip", true).unwrap();
    let changes = Diff::between(&store.snapshot().unwrap(), &tx).unwrap().changes.into_iter();
    let facts = changes.map(|c| (c.subject, c.added, c.changed, c.largest.map(|l| l.difference)));
    assert_eq!(
        Vec::from_iter(facts),
        [
            (Subject::Array("v".into()), 1, 1, Some(2.5)),
            (Subject::Attribute("dt".into()), 0, 1, Some(0.25)),
            (Subject::Attribute("group wall: slip".into()), 1, 0, None),
        ]
    );
}

#[test]
fn a_field_keeps_its_shape_and_is_still_its_components() {
    let ((_a, store), (_b, other)) = (new_store(), new_store());
    let mut tx = store.transaction().unwrap();
    add_line(&mut tx, 1);
    let field = tx.tags_mut().create_field("E", NumberType::ComplexF32, &[1, 2]).unwrap();
    tx.tags_mut().write(field.tag().unwrap(), Vertex, &[1_f32, 2., 3., 4.]).unwrap();
    tx.tags_mut().rename("E", "H").unwrap();
    let wet = tx.tags_mut().create_field("wet", NumberType::Bool, &[]).unwrap();
    assert!(tx.tags_mut().write(wet.tag().unwrap(), Vertex, &[2_u8]).is_err());
    assert!(tx.tags_mut().create_field("none", NumberType::F64, &[4, 0]).is_err());
    tx.commit().unwrap();

    let mut copy = other.transaction().unwrap();
    meshstore::renumber(&store.snapshot().unwrap(), &mut copy).unwrap();
    let info = copy.tags().info("H").unwrap();
    assert_eq!(
        (info.number_type(), info.shape()),
        (Some(NumberType::ComplexF32), Some(&[1, 2][..]))
    );
    assert_eq!(copy.tags().slice::<f32>(info.tag().unwrap(), Vertex).unwrap(), [1., 2., 3., 4.]);
}

#[test]
fn a_ragged_field_agrees_with_a_list_for_each_cell() {
    let ((_folder, store), mut random) = (new_store(), fastrand::Rng::with_seed(3));
    let mut tx = store.transaction().unwrap();
    add_line(&mut tx, 8);
    tx.add_elements(Tet, 4, &[0_u32, 1, 2, 3].repeat(20)).unwrap();
    tx.add_elements(Hex, 8, &[0_u32, 1, 2, 3, 4, 5, 6, 7].repeat(20)).unwrap();
    let stress =
        tx.tags_mut().create_ragged("S", NumberType::I32, &[2]).unwrap().tag::<i32>().unwrap();
    let mut model = std::collections::BTreeMap::new();
    let laid_out = |model: &std::collections::BTreeMap<_, Vec<i32>>, cells: &Range| {
        let (mut offsets, mut values) = (vec![0], Vec::new());
        for cell in cells.iter() {
            values.extend(model.get(&cell).into_iter().flatten());
            offsets.push(values.len() / 2);
        }
        (offsets, values)
    };
    for round in 0..20 {
        let some: Range = tx.cells().unwrap().iter().filter(|_| random.bool()).collect();
        for cell in some.iter() {
            let points = [0, 1, 4, 4, 4][random.usize(..5)];
            model.insert(cell, Vec::from_iter((0..2 * points).map(|_| random.i32(..))));
        }
        let (offsets, values) = laid_out(&model, &some);
        assert!(tx.tags_mut().scatter_ragged(stress, &some, &offsets[1..], &values).is_err());
        tx.tags_mut().scatter_ragged(stress, &some, &offsets, &values).unwrap();
        tx.delete(&some.first().unwrap().into()).unwrap();
        if round == 10 {
            tx.tags_mut().rename("S", "STRESS").unwrap();
        }
        let cells = tx.cells().unwrap();
        assert_eq!(tx.tags().gather_ragged(stress, &cells).unwrap(), laid_out(&model, &cells));
    }
    tx.tags_mut().delete("STRESS").unwrap();
    assert!(tx.tags().list().unwrap().is_empty());
}
