//! What links promise, and what they refuse.

use meshstore::EntityType::{Edge, Link, Vertex};
use meshstore::links::{Links, LinksMut, Selector};
use meshstore::{ErrorKind, Handle, Range, Result, Run, Store, Transaction};
use rayon::prelude::*;

use crate::workload::{Rng, folder};
use crate::{Triple, visited};

/// Runs a test on a store with this many vertices, and a collection "pairs" of two slots.
fn with_vertices(count: usize, test: impl FnOnce(&mut Transaction) -> Result<()>) {
    let folder = folder();
    let store = Store::create(folder.path().join("links.mstore")).unwrap();
    let mut tx = store.transaction().unwrap();
    tx.add_vertices([&vec![0.0; count]; 3]).unwrap();
    LinksMut::create(&mut tx, "pairs", 2).unwrap();
    test(&mut tx).unwrap();
    tx.commit().unwrap();
}

fn inverted(links: Links<'_>) -> Result<Vec<Triple>> {
    let mut all = Vec::new();
    for link in links.entities()?.iter() {
        let slots = links.slots_of(link)?.iter().enumerate();
        all.extend(slots.filter_map(|(slot, to)| Some((to.get()?, link, slot))));
    }
    all.sort();
    Ok(all)
}

fn random_vertices(rng: &mut Rng, count: usize, below: u64) -> Vec<Handle> {
    (0..count).map(|_| Handle::vertex(rng.u64(..below))).collect()
}

#[test]
fn bad_arguments_are_refused_and_change_nothing() {
    with_vertices(3, |tx| {
        let [a, b, gone] = [0, 1, 2].map(Handle::vertex);
        let foreign = LinksMut::create(tx, "other", 2)?.add(&[a, b])?;
        let mut pairs = LinksMut::open(tx, "pairs")?;
        let (link, dead) = (pairs.add(&[a, b])?, pairs.add(&[b, a])?);
        tx.delete(&[dead, gone].into_iter().collect())?;

        let mut pairs = LinksMut::open(tx, "pairs")?;
        pairs.update_index()?;
        let cases = [
            (link, 2, a, ErrorKind::InvalidInput, "has no slot 2"),
            (link, usize::MAX, a, ErrorKind::InvalidInput, "its slots are 0 to 1"),
            (dead, 0, a, ErrorKind::NotFound, "there is no link"),
            (foreign, 0, a, ErrorKind::InvalidInput, "not a link of this collection"),
            (a, 0, a, ErrorKind::InvalidInput, "not a link of this collection"),
            (link, 0, gone, ErrorKind::NotFound, "there is no vertex 2"),
        ];
        for (link, slot, entity, kind, words) in cases {
            let alone = pairs.set(link, slot, entity);
            for error in [alone, pairs.edit(|editor, _| editor.set(link, slot, entity))?] {
                let error = error.unwrap_err();
                assert!(error.kind() == kind && error.to_string().contains(words), "{error:?}");
            }
        }
        assert!(pairs.add(&[a]).is_err() && pairs.add(&[a; 4]).is_err());
        assert!(pairs.add_many(&[a; 3]).is_err() && pairs.add_many(&[a, b, a, gone]).is_err());
        assert_eq!(
            visited(pairs.view(), &Selector::all(), &Selector::all())?,
            [(a, link, 0), (b, link, 1)]
        );

        let all = Selector::all();
        assert!(
            pairs
                .view()
                .for_each_linked_entity_mut(&all, &all, Vertex, &mut [0], |_, _, _| ())
                .is_err()
        );
        assert!(
            pairs.view().for_each_link_mut(&all, Run::from(foreign), &mut [0], |_, _| ()).is_err()
        );
        assert!(pairs.view().for_each_link(&Selector::group("none"), |_| ()).is_err());
        assert_eq!(LinksMut::create(tx, "pairs", 2).unwrap_err().kind(), ErrorKind::AlreadyExists);
        assert!(LinksMut::create(tx, "empty", 0).is_err() && LinksMut::create(tx, "", 2).is_err());
        assert!(Links::open(tx, "pears").unwrap_err().to_string().contains("\"pairs\""));
        Ok(())
    });
}

#[test]
fn a_stale_index_is_refused_with_its_cure_while_links_can_still_be_visited() {
    with_vertices(2, |tx| {
        let (mut pairs, all) = (LinksMut::open(tx, "pairs")?, Selector::all());
        let link = pairs.add(&[Handle::vertex(0); 2])?;
        pairs.update_index()?;
        pairs.set(link, 1, Handle::vertex(1))?;
        let error = visited(pairs.view(), &all, &all).unwrap_err();
        assert!(error.kind() == ErrorKind::Stale && error.to_string().contains("update_index"));
        let mut second = [None];
        pairs
            .view()
            .for_each_link_mut(&all, Link, &mut second, |link, to| *to = link.slots()[1].get())?;
        assert_eq!(second, [Some(Handle::vertex(1))]);
        Ok(())
    });
}

#[test]
fn deleting_an_entity_empties_its_slots_and_its_successor_has_no_links() {
    with_vertices(2, |tx| {
        let ends = [0, 1].map(Handle::vertex);
        let edge = tx.add_element(Edge, &ends)?;
        let link = LinksMut::open(tx, "pairs")?.add(&[None::<Handle>; 2])?;
        let mut pairs = LinksMut::open(tx, "pairs")?;
        pairs.edit(|editor, _| editor.set(link, 0, edge))??;
        pairs.update_index()?;
        tx.delete(&edge.into())?;
        assert_eq!(tx.add_element(Edge, &ends)?, edge);

        let mut pairs = LinksMut::open(tx, "pairs")?;
        assert_eq!((pairs.view().get(link, 0)?, pairs.view().index_is_current()?), (None, false));
        pairs.update_index()?;
        assert_eq!(pairs.view().links_of(edge)?.len(), 0);
        Ok(())
    });
}

#[test]
fn threads_that_change_distinct_slots_lose_nothing() {
    with_vertices(500, |tx| {
        let mut pairs = LinksMut::open(tx, "pairs")?;
        let links = pairs.add_many(&random_vertices(&mut Rng::with_seed(1), 20_000, 500))?;
        pairs.update_index()?;
        let chosen = Vec::from_iter(links.iter().step_by(10));
        let target = |link: Handle, slot: usize| Handle::vertex((link.index() + slot as u64) % 500);
        pairs.edit(|editor, _| {
            (0..2).into_par_iter().try_for_each(|slot| {
                chosen.par_iter().try_for_each(|&link| {
                    editor.set(link, slot, target(link, slot))?;
                    assert_eq!(editor.get(link, slot)?, Some(target(link, slot)));
                    Ok::<_, meshstore::Error>(())
                })
            })
        })??;
        pairs.update_index()?;
        for &link in &chosen {
            assert_eq!(pairs.view().slots_of(link)?, [0, 1].map(|slot| target(link, slot).into()));
        }
        assert_eq!(
            visited(pairs.view(), &Selector::all(), &Selector::all())?,
            inverted(pairs.view())?
        );
        Ok(())
    });
}

#[test]
fn the_index_stays_right_through_many_small_updates() {
    with_vertices(3000, |tx| {
        let (mut rng, all) = (Rng::with_seed(2), Selector::all());
        LinksMut::open(tx, "pairs")?.add_many(&random_vertices(&mut rng, 4000, 600))?;
        for round in 0..40 {
            let live = Vec::from_iter(tx.entities(Link)?.iter());
            tx.delete(&(0..30).map(|_| *rng.choice(&live).unwrap()).collect())?;
            let mut pairs = LinksMut::open(tx, "pairs")?;
            pairs.add_many(&random_vertices(&mut rng, 70, 600 + 60 * round))?;
            pairs.update_index()?;
            assert_eq!(visited(pairs.view(), &all, &all)?, inverted(pairs.view())?);
        }
        Ok(())
    });
}

#[test]
fn selectors_combine_sets_and_values_go_to_their_own_rows() {
    with_vertices(3000, |tx| {
        let slots = random_vertices(&mut Rng::with_seed(3), 6000, 3000);
        let links = LinksMut::open(tx, "pairs")?.add_many(&slots)?;
        LinksMut::open(tx, "pairs")?.update_index()?;
        let everything = &links | &tx.entities(Vertex)?;
        let multiples =
            |of| everything.iter().filter(|one| one.index() % of == 0).collect::<Range>();
        tx.sets_mut().create_group("twos", &multiples(2))?;
        let threes = Selector::set(tx.sets_mut().create_group("threes", &multiples(3))?);
        let entities = (Selector::group("twos") | threes.clone()) & Selector::from(Vertex);
        let chosen = !threes & !Selector::from(multiples(5));

        let (rows, mut sums) = (Run::of(Vertex, 100..2900), vec![0; 2800]);
        Links::open(tx, "pairs")?.for_each_linked_entity_mut(
            &entities,
            &chosen,
            rows,
            &mut sums,
            |_, relations, sum| *sum += relations.map(|own| own.link.row() + 1).sum::<usize>(),
        )?;
        let mut expected = vec![0; 3000];
        for (at, vertex) in slots.iter().map(|vertex| vertex.index() as usize).enumerate() {
            if (vertex % 2 == 0 || vertex % 3 == 0) && at / 2 % 3 != 0 && at / 2 % 5 != 0 {
                expected[vertex] += at / 2 + 1;
            }
        }
        assert_eq!(sums, expected[100..2900]);
        Ok(())
    });
}
