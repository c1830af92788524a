use std::collections::BTreeSet;

use meshstore::EntityType::{Hex, Set, Vertex};
use meshstore::{Handle, Range, Run};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn runs() -> impl Strategy<Value = Vec<Run>> {
    let run = (prop::sample::select(&[Vertex, Hex, Set][..]), 0..60_u64, 0..8_u64);
    prop::collection::vec(run.prop_map(|(of, start, len)| Run::of(of, start..start + len)), 0..24)
}

fn both(runs: &[Run]) -> (Range, BTreeSet<Handle>) {
    (runs.iter().copied().collect(), runs.iter().flat_map(|run| run.iter()).collect())
}

fn assert_same(range: &Range, model: &BTreeSet<Handle>) {
    assert!(range.iter().eq(model.iter().copied()), "{range:?} is not {model:?}");
    assert_eq!(range.len(), model.len() as u64);
    let apart =
        |pair: &[Run]| pair[0].first().to_bits() + pair[0].len() < pair[1].first().to_bits();
    assert!(range.runs().windows(2).all(apart) && !range.runs().iter().any(|run| run.is_empty()));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn set_algebra_equals_that_of_plain_sets(a in runs(), b in runs()) {
        let ((a, plain_a), (b, plain_b)) = (both(&a), both(&b));
        assert_same(&(&a | &b), &(&plain_a | &plain_b));
        assert_same(&(&a & &b), &(&plain_a & &plain_b));
        assert_same(&(&a - &b), &(&plain_a - &plain_b));
        assert_same(&a.of_dimension(3), &plain_a.iter().copied().filter(|h| h.entity_type() == Hex).collect());
        assert_same(&a.of_type(Set), &plain_a.iter().copied().filter(|h| h.entity_type() == Set).collect());
        prop_assert!(b.iter().all(|handle| a.contains(handle) == plain_a.contains(&handle)));
    }

    #[test]
    fn inserting_and_removing_in_any_order_keeps_runs_merged(runs in runs(), removals: u32) {
        let (mut range, mut model) = both(&[]);
        for (at, run) in runs.into_iter().enumerate() {
            if removals >> at & 3 == 0 {
                range.remove(run);
                model.retain(|&handle| !run.contains(handle));
            } else {
                range.insert(run);
                model.extend(run.iter());
            }
            assert_same(&range, &model);
        }
    }
}

#[test]
fn a_handle_survives_its_bits_and_an_optional_one_takes_eight_bytes() {
    let handle = Handle::new(Hex, Handle::INDEX_LIMIT - 1);
    assert_eq!(Handle::from_bits(handle.to_bits()), Some(handle));
    assert_eq!([0, 7, handle.to_bits() + 1, u64::MAX].map(Handle::from_bits), [None; 4]);
    assert_eq!(size_of::<Option<Handle>>(), 8);
}
