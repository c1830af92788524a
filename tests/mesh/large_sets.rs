//! Sets that are cut into many chunks.

use std::collections::BTreeSet;

use meshstore::EntityType::Vertex;
use meshstore::{Handle, Range, Run, SetKind, generate};

use crate::new_store;

#[test]
fn chunked_sets_equal_plain_ones_under_scattered_and_sweeping_edits() {
    let (_folder, store) = new_store();
    let mut rng = fastrand::Rng::with_seed(5);
    let mut tx = store.transaction().unwrap();
    generate::structured_box(&mut tx, [40; 3]).unwrap();
    let [unique, ordered] =
        [SetKind::Unique, SetKind::Ordered].map(|kind| tx.sets_mut().create(kind).unwrap());
    let (mut sorted, mut list) = (BTreeSet::new(), Vec::new());
    for round in 0..40 {
        let [a, b] = [(); 2].map(|()| rng.u64(..60_000));
        let (span, step) = (a.min(b)..a.max(b), rng.choice([3, 5, 7, 5000]).unwrap());
        let scattered: Range = span.clone().step_by(step).map(Handle::vertex).collect();
        if rng.u8(..3) > 0 {
            [unique, ordered]
                .into_iter()
                .for_each(|set| tx.sets_mut().add(set, &scattered).unwrap());
            sorted.extend(scattered.iter());
            list.extend(scattered.iter());
        } else {
            let gone = if rng.bool() { scattered } else { Run::of(Vertex, span).into() };
            [unique, ordered].into_iter().for_each(|set| tx.sets_mut().remove(set, &gone).unwrap());
            sorted.retain(|&handle| !gone.contains(handle));
            list.retain(|&handle| !gone.contains(handle));
        }
        if round % 3 == 0 {
            tx.commit().unwrap();
            tx = store.transaction().unwrap();
        }
        assert!(
            tx.sets().members(unique).unwrap() == sorted.iter().copied().collect(),
            "round {round}"
        );
        assert!(tx.sets().members_in_order(ordered).unwrap() == list, "round {round}");
        assert_eq!(
            [unique, ordered].map(|set| tx.sets().count(set).unwrap() as usize),
            [sorted.len(), list.len()]
        );
        for handle in (a..a + 20).map(Handle::vertex) {
            assert_eq!(tx.sets().contains(unique, handle).unwrap(), sorted.contains(&handle));
        }
    }
}

#[test]
fn sets_of_dozens_of_chunks_combine_as_their_members_do() {
    const COUNT: u64 = 70 * 70 * 70;
    let (_folder, store) = new_store();
    let mut rng = fastrand::Rng::with_seed(6);
    let mut tx = store.transaction().unwrap();
    generate::structured_box(&mut tx, [69; 3]).unwrap();
    // Each has a stretch where it is empty and one where it is full.
    let [a, b] = [50_000, 80_000].map(|start| {
        let holds = |at: u64| match at.wrapping_sub(start) {
            ..40_000 => false,
            40_000..80_000 => true,
            _ => rng.bool(),
        };
        Vec::from_iter((0..COUNT).map(holds))
    });
    let members = |rule: fn(bool, bool) -> bool| -> Range {
        (0..COUNT).filter(|&at| rule(a[at as usize], b[at as usize])).map(Handle::vertex).collect()
    };
    let other = tx.sets_mut().create_group("b", &members(|_, b| b)).unwrap();
    let [union, common, rest] = ["union", "common", "rest"]
        .map(|name| tx.sets_mut().create_group(name, &members(|a, _| a)).unwrap());
    tx.sets_mut().unite(union, other).unwrap();
    tx.sets_mut().intersect(common, other).unwrap();
    tx.sets_mut().subtract(rest, other).unwrap();
    tx.commit().unwrap();
    let mesh = store.snapshot().unwrap();
    for (set, expected) in [
        (union, members(|a, b| a | b)),
        (common, members(|a, b| a & b)),
        (rest, members(|a, b| a & !b)),
    ] {
        assert!(mesh.sets().members(set).unwrap() == expected);
        assert_eq!(mesh.sets().count(set).unwrap(), expected.len());
    }
}

#[test]
fn a_binary_tree_of_sets_takes_a_few_dozen_bytes_for_each() {
    let (_folder, store) = new_store();
    let mut tx = store.transaction().unwrap();
    let sets = tx.sets_mut().create_many(SetKind::Unique, 50_000).unwrap();
    let set = |at| sets.get(at).unwrap();
    (1..sets.len()).for_each(|at| tx.sets_mut().add_child(set((at - 1) / 2), set(at)).unwrap());
    tx.commit().unwrap();
    assert_eq!(
        store.snapshot().unwrap().sets().children(set(1), 2).unwrap(),
        [3, 4, 7, 8, 9, 10].map(set)
    );
    assert!(store.path().metadata().unwrap().len() < 34 * sets.len());
}
