//! Fields large enough to be streamed, patched, mapped privately and spilled.

use meshstore::EntityType::Vertex;
use meshstore::{Handle, OpenOptions, Run, TagSpec};

use crate::{add_line, new_store};

#[test]
fn a_large_field_equals_a_vector_under_every_kind_of_write() {
    for (seed, memory_bound) in [(1, 1 << 30), (2, 200_000)] {
        let (folder, store) = new_store();
        drop(store);
        let open = || {
            OpenOptions::new()
                .write(true)
                .memory_bound(memory_bound)
                .open(folder.path().join("test.mstore"))
        };
        let (mut store, mut rng) = (open().unwrap(), fastrand::Rng::with_seed(seed));
        let mut tx = store.transaction().unwrap();
        add_line(&mut tx, 150_000);
        let tag =
            tx.tags_mut().create("field", TagSpec::dense(1).with_default(&[seed - 1])).unwrap();
        tx.commit().unwrap();
        let mut committed = vec![seed - 1; 150_000];
        let mut held = Vec::new();
        for round in 0..120 {
            let (mut tx, mut field) = (store.transaction().unwrap(), committed.clone());
            for _ in 0..rng.usize(1..4) {
                let [a, b] = [(); 2].map(|()| rng.usize(..field.len()));
                let (value, span) = (rng.u64(..), a.min(b)..a.max(b));
                match rng.u8(..16) {
                    0 => {
                        field
                            .iter_mut()
                            .step_by(rng.choice([1, 20_000]).unwrap())
                            .for_each(|v| *v = value);
                        tx.tags_mut().write(tag, Vertex, &field).unwrap();
                    }
                    1 => {
                        field[span.clone()].fill(value);
                        let rows = Run::of(Vertex, span.start as u64..span.end as u64);
                        tx.tags_mut().write(tag, rows, &field[span]).unwrap();
                    }
                    2 => {
                        field[a] = value;
                        tx.tags_mut().update(tag, Vertex, |values, _| values[a] = value).unwrap();
                    }
                    3 => {
                        field.resize(add_line(&mut tx, a / 20 + 1).indices().end as usize, seed - 1)
                    }
                    _ => {
                        field[a] = value;
                        tx.tags_mut().set(tag, Handle::vertex(a as u64), &[value]).unwrap();
                    }
                }
            }
            if rng.bool() {
                assert!(tx.tags().slice(tag, Vertex).unwrap() == field, "round {round}");
            }
            match rng.u8(..8) {
                0 => drop(tx),
                1 => (_, committed) = (tx.commit_in_background().unwrap().wait().unwrap(), field),
                _ => (_, committed) = (tx.commit().unwrap(), field),
            }
            if rng.u8(..6) == 0 {
                drop(store);
                store = open().unwrap();
            }
            let mesh = store.snapshot().unwrap();
            assert!(mesh.tags().slice(tag, Vertex).unwrap() == committed, "round {round}");
            if round % 30 == 0 {
                held.push((mesh, committed.clone()));
            }
        }
        assert!(held.iter().all(|(mesh, field)| mesh.tags().slice(tag, Vertex).unwrap() == field));
    }
}

#[test]
fn writing_the_same_values_again_makes_no_commit() {
    let (_folder, store) = new_store();
    let values: Vec<f64> = (0..100_000).map(f64::from).collect();
    let mut tx = store.transaction().unwrap();
    add_line(&mut tx, values.len());
    let tag = tx.tags_mut().create("field", TagSpec::dense(1)).unwrap();
    tx.tags_mut().write(tag, Vertex, &values).unwrap();
    tx.commit().unwrap();

    let mut tx = store.transaction().unwrap();
    tx.tags_mut().write(tag, Vertex, &values).unwrap();
    tx.tags_mut().update(tag, Vertex, |slice, _| slice.copy_from_slice(&values)).unwrap();
    tx.commit().unwrap();
    assert_eq!(store.snapshot().unwrap().generation(), 1);
}

#[test]
fn vertices_made_one_by_one_stay_one_slice_and_freed_handles_are_reused_first() {
    let (_folder, store) = new_store();
    let mut tx = store.transaction().unwrap();
    for x in 0..10_000 {
        tx.add_vertex([x.into(), 0.0, 0.0]).unwrap();
    }
    tx.delete(&[700, 9].map(Handle::vertex).into_iter().collect()).unwrap();
    tx.commit().unwrap();
    let mut tx = store.transaction().unwrap();
    let indices = [9.0, 700.0, 10_000.0].map(|x| tx.add_vertex([x, 0.0, 0.0]).unwrap().index());
    assert_eq!(indices, [9, 700, 10_000]);
    assert!(tx.coordinates().unwrap()[0].iter().copied().eq((0..=10_000).map(f64::from)));
}

#[test]
fn millions_of_gapped_ids_are_found_by_their_latest_value() {
    let (_folder, store) = new_store();
    let mut tx = store.transaction().unwrap();
    let vertices = meshstore::generate::structured_box(&mut tx, [104; 3]).unwrap().vertices();
    // The first two rounds each overflow the levels of the index, and the third has it rebuilt.
    for (round, step) in [(0, 2), (1, 3), (2, 5)] {
        let ids = Vec::from_iter((0..vertices.len() as i64).map(|at| at * step));
        tx.ids_mut().scatter(&vertices.into(), &ids).unwrap();
        for id in [0, 30, 1_999_980, 2_315_250] {
            let expected = vertices.get((id / step) as u64).into_iter().collect();
            assert_eq!(tx.ids().find(Vertex, id).unwrap(), expected, "round {round}");
        }
    }
}

#[test]
fn a_reader_gives_nothing_for_a_hole_whatever_the_default() {
    for default in [0.0, -0.0, 7.0, f64::NAN] {
        let (_folder, store) = new_store();
        let mut tx = store.transaction().unwrap();
        add_line(&mut tx, 200);
        let tag =
            tx.tags_mut().create("field", TagSpec::dense(1).with_default(&[default])).unwrap();
        tx.tags_mut().write(tag, Vertex, &[0.0, 1.0, 7.0, 3.0].repeat(50)).unwrap();
        tx.delete(&Handle::vertex(1).into()).unwrap();
        let reader = tx.tags().reader(tag).unwrap();
        let values = [0, 1, 66, 199, 200].map(|index| reader.get(Handle::vertex(index)).copied());
        assert_eq!(values, [Some([0.0]), None, Some([7.0]), Some([3.0]), None]);
    }
}

#[test]
fn a_reader_tells_gaps_from_values_that_equal_the_fill_however_many_those_are() {
    let (_folder, store) = new_store();
    let mut rng = fastrand::Rng::with_seed(8);
    let rare = u32::from_le_bytes([0xa5; 4]);
    for (default, common, one_in, gap_every) in [None, Some(7)].into_iter().flat_map(|default| {
        let fill = default.unwrap_or(0);
        [
            (default, fill, 2, 80),
            (default, fill, 200, 80),
            (default, rare, 2, 0),
            (default, rare, 200, 0),
        ]
    }) {
        let mut tx = store.transaction().unwrap();
        tx.add_vertices([&[0.0; 5000]; 3]).unwrap();
        let spec =
            default.iter().fold(TagSpec::dense(1), |spec, &value| spec.with_default(&[value]));
        let tag = tx.tags_mut().create("value", spec).unwrap();
        let values = Vec::from_iter(
            (0..5000).map(|at| if rng.u8(..one_in) == 0 { common } else { at + 10 }),
        );
        tx.tags_mut().write(tag, Vertex, &values).unwrap();
        let is_every = |offset| move |at: &u64| at.checked_rem(gap_every) == Some(offset);
        let [deleted, cleared] =
            [3, 4].map(|offset| (0..5000).filter(is_every(offset)).map(Handle::vertex).collect());
        tx.delete(&deleted).unwrap();
        tx.tags_mut().remove(tag, &cleared).unwrap();
        let reader = tx.tags().reader::<u32, 1>(tag).unwrap();
        for at in 0..5100 {
            let expected = match values.get(at as usize) {
                _ if is_every(3)(&at) => None,
                Some(_) if is_every(4)(&at) => default,
                value => value.copied(),
            };
            assert_eq!(reader.get(Handle::vertex(at)).map(|value| value[0]), expected, "{at}");
        }
    }
}
