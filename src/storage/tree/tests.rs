use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::storage::Source;
use crate::storage::tests::staged;

/// A key's number and its value's length, or `None` to delete that key and the 40 after it.
type Batch = Vec<(u16, Option<usize>)>;

fn key(number: u16) -> Vec<u8> {
    // Long keys make narrow branches, so that a few thousand entries give a tree of four levels.
    [&number.to_be_bytes()[..], &vec![7; usize::from(number) % 500]].concat()
}

fn batches() -> impl Strategy<Value = Vec<(Batch, bool)>> {
    let edit = (0..3000_u16, prop::option::weighted(0.93, 0..1500_usize));
    let batch =
        prop_oneof![prop::collection::vec(edit.clone(), 1..4), prop::collection::vec(edit, 0..600)];
    prop::collection::vec((batch, any::<bool>()), 1..12)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_tree_equals_a_sorted_map_across_commits_and_reopening(batches in batches()) {
        let folder = tempfile::tempdir().unwrap();
        let staging = staged(&folder, batches.len() % 2 == 0, 1 << 20);
        let (path, settings) = staging.store();
        let open = || Source::open_writer(path, settings).unwrap();
        let (mut source, mut writer) = open();
        let mut model = BTreeMap::new();
        for (round, (batch, reopen)) in batches.into_iter().enumerate() {
            let catalog = &mut writer;
            for &(number, len) in &batch {
                if let Some(len) = len {
                    let value = vec![round as u8; len];
                    catalog.put(&key(number), &value[..]).unwrap();
                    model.insert(key(number), value);
                } else {
                    for key in (number..number + 40).map(key) {
                        catalog.delete(&key).unwrap();
                        model.remove(&key);
                    }
                }
            }
            catalog.commit(false).unwrap().wait().unwrap();
            if reopen {
                drop(writer);
                (source, writer) = open();
            }
            let head = source.head(None).unwrap().unwrap();
            let expected: Vec<_> = model.iter().map(|(key, value)| (&key[..], &value[..])).collect();
            prop_assert!(head.scan(&[]).unwrap() == expected);
            prop_assert_eq!(head.keys(&[3]).unwrap().len(), model.range(vec![3]..vec![4]).count());
            for key in batch.iter().take(20).map(|&(number, _)| key(number + 1)) {
                prop_assert_eq!(head.get(&key).unwrap(), model.get(&key).map(Vec::as_slice));
            }
        }
        let catalog = &mut writer;
        catalog.delete_prefix(&[]).unwrap();
        catalog.commit(false).unwrap().wait().unwrap();
        catalog.close().unwrap();
        prop_assert!(source.head(None).unwrap().unwrap().root.is_null());
    }
}
