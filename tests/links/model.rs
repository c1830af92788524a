//! Random edits to links, checked against maps across commits, restores and crashes.

use std::collections::{BTreeMap, BTreeSet};

use meshstore::links::{Links, LinksMut, Selector};
use meshstore::{
    EntityType, ErrorKind, Handle, Mesh, Range, Result, SetKind, TagSpec, Transaction,
};

use crate::workload::{self, Rng, Workload};
use crate::{Triple, visited};

#[derive(Clone, Default)]
struct Collection {
    width: usize,
    links: BTreeMap<Handle, Vec<Option<Handle>>>,
    /// The relations when the index was last brought up to date.
    indexed: Option<Vec<Triple>>,
    /// Nothing has been done to the collection since then.
    untouched: bool,
}

impl Collection {
    fn relations(&self) -> Vec<Triple> {
        let mut all = Vec::new();
        for (&link, slots) in &self.links {
            all.extend(slots.iter().enumerate().filter_map(|(slot, &to)| Some((to?, link, slot))));
        }
        all.sort();
        all
    }
}

#[derive(Clone, Default)]
struct Model {
    collections: BTreeMap<String, Collection>,
    /// The entities that are not links.
    others: BTreeSet<Handle>,
    /// The members of the group "marked", which also have their index as the tag "mark".
    marked: BTreeSet<Handle>,
}

impl Model {
    fn everything(&self) -> Vec<Handle> {
        let links = self.collections.values().flat_map(|one| one.links.keys());
        self.others.iter().chain(links).copied().collect()
    }

    fn forget(&mut self, deleted: &Range) {
        self.others.retain(|&entity| !deleted.contains(entity));
        self.marked.retain(|&entity| !deleted.contains(entity));
        for collection in self.collections.values_mut() {
            let before = collection.links.clone();
            collection.links.retain(|&link, _| !deleted.contains(link));
            for slot in collection.links.values_mut().flatten() {
                slot.take_if(|target| deleted.contains(*target));
            }
            collection.untouched &= collection.links == before;
        }
    }

    fn edit_collection(&mut self, name: &str, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        let everything = self.everything();
        let target = |rng: &mut Rng| rng.choice(&everything).copied().filter(|_| rng.u8(..6) > 0);
        let Some(model) = self.collections.get_mut(name) else {
            let width = rng.usize(1..=3);
            self.collections.insert(name.into(), Collection { width, ..Collection::default() });
            return LinksMut::create(tx, name, width).map(drop);
        };
        let mut links = LinksMut::open(tx, name)?;
        let was_untouched = std::mem::take(&mut model.untouched);
        let mut changes = BTreeMap::new();
        for _ in 0..rng.usize(1..4) {
            let link = rng.choice(model.links.keys());
            changes.extend(link.map(|&link| ((link, rng.usize(..model.width)), target(rng))));
        }
        match rng.u8(..30) {
            0..7 => {
                // Changes are few among many links, or else every update would be a build.
                let count = if model.links.len() < 20 { 50 } else { rng.usize(..4) };
                let slots = Vec::from_iter((0..count * model.width).map(|_| target(rng)));
                let added = links.add_many(&slots)?;
                assert_eq!(added.len(), count as u64);
                for (link, slots) in added.iter().zip(slots.chunks(model.width)) {
                    assert!(!everything.contains(&link));
                    model.links.insert(link, slots.to_vec());
                }
                return Ok(());
            }
            7..12 => changes.iter().try_for_each(|(&(link, slot), &to)| match to {
                Some(entity) => links.set(link, slot, entity),
                None => links.clear(link, slot),
            })?,
            12..17 => links.edit(|editor, _| {
                editor.for_each_link(&Selector::all(), |link| {
                    changes.range((link, 0)..(link, usize::MAX)).try_for_each(
                        |(&(_, slot), &to)| match to {
                            Some(entity) => editor.set(link, slot, entity),
                            None => editor.clear(link, slot),
                        },
                    )
                })
            })??,
            choice @ 17..28 => {
                (model.indexed, model.untouched) = (Some(model.relations()), true);
                return if choice == 17 { links.rebuild_index() } else { links.update_index() };
            }
            28 => {
                model.indexed = None;
                return links.delete_index();
            }
            _ => {
                let deleted = model.links.keys().copied().collect();
                self.collections.remove(name);
                self.forget(&deleted);
                return links.delete();
            }
        }
        model.untouched = was_untouched && changes.is_empty();
        for ((link, slot), to) in changes {
            model.links.get_mut(&link).unwrap()[slot] = to;
        }
        Ok(())
    }

    fn check_collection(&self, links: Links<'_>, model: &Collection) -> Result<()> {
        assert_eq!((links.slot_count(), links.count()), (model.width, model.links.len() as u64));
        let found = std::sync::Mutex::new(BTreeMap::new());
        links.for_each_link(&Selector::all(), |link| {
            let slots = Vec::from_iter(link.slots().iter().map(|slot| slot.get()));
            assert!(found.lock().unwrap().insert(link.handle(), slots).is_none());
        })?;
        assert_eq!(found.into_inner().unwrap(), model.links);

        let (all, marked) = (Selector::all(), Selector::group("marked"));
        assert_eq!(links.has_index()?, model.indexed.is_some());
        if !links.index_is_current()? {
            assert!(!model.untouched, "an index went stale for no reason");
            assert_eq!(visited(links, &all, &all).unwrap_err().kind(), ErrorKind::Stale);
            return Ok(());
        }
        let mut relations = model.relations();
        assert_eq!(visited(links, &all, &all)?, relations);
        if let Some(&(entity, ..)) = relations.last() {
            let own = relations.iter().filter(|one| one.0 == entity).map(|one| (one.1, one.2));
            assert!(links.links_of(entity)?.eq(own));
        }
        relations.retain(|(entity, link, _)| {
            self.marked.contains(entity) && !self.marked.contains(link)
        });
        assert_eq!(visited(links, &marked, &!marked.clone())?, relations);
        Ok(())
    }
}

impl Workload for Model {
    fn set_up(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        // Some runs have far more vertices than slots, which is indexed another way.
        let zeros = vec![0.0; if rng.bool() { 12 } else { 4000 }];
        self.others.extend(tx.add_vertices([&zeros; 3])?.iter().rev().take(12));
        tx.sets_mut().create_group("marked", &Range::new())?;
        tx.tags_mut().create::<u64>("mark", TagSpec::dense(1))?;
        (0..12).try_for_each(|_| self.edit_collection("a", tx, rng))
    }

    fn edit(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        let everything = self.everything();
        let some: Range =
            (0..rng.usize(1..4)).filter_map(|_| rng.choice(&everything).copied()).collect();
        match rng.u8(..16) {
            0 => drop(self.others.insert(tx.add_vertex([0.0; 3])?)),
            1 => drop(self.others.insert(tx.sets_mut().create(SetKind::Unique)?)),
            2 | 3 => {
                tx.delete(&some)?;
                self.forget(&some);
            }
            4 | 5 => {
                let (group, mark) = (tx.sets().group("marked")?, tx.tags().open("mark")?);
                tx.sets_mut().add(group, &some)?;
                tx.tags_mut().scatter(
                    mark,
                    &some,
                    &Vec::from_iter(some.iter().map(Handle::index)),
                )?;
                self.marked.extend(some.iter());
            }
            _ => self.edit_collection(["a", "a", "b"][rng.usize(..3)], tx, rng)?,
        }
        Ok(())
    }

    fn check(&self, mesh: &Mesh) -> Result<()> {
        let stored = Links::list(mesh)?;
        assert!(stored.iter().map(|links| links.name()).eq(self.collections.keys()));
        assert_eq!(
            mesh.count(EntityType::Link),
            stored.iter().map(|links| links.count()).sum::<u64>()
        );
        let (marked, mark) =
            (self.marked.iter().copied().collect(), mesh.tags().open::<u64>("mark")?);
        assert_eq!(mesh.sets().members(mesh.sets().group("marked")?)?, marked);
        assert_eq!(mesh.tags().tagged(mark)?, marked);
        assert!(
            mesh.tags().gather(mark, &marked)?.into_iter().eq(marked.iter().map(Handle::index))
        );
        let mut pairs = stored.into_iter().zip(self.collections.values());
        pairs.try_for_each(|(links, model)| self.check_collection(links, model))
    }
}

#[test]
fn links_match_their_model_across_commits_and_restores() {
    workload::check_model(&Model::default(), 0..8, 80);
}

#[test]
fn links_and_their_index_survive_a_power_cut_anywhere() {
    assert!(workload::check_crashes(&Model::default(), 0..2, 12) > 100);
}

#[test]
fn links_and_their_index_survive_failed_writes() {
    assert!(workload::check_faults(&Model::default(), 2..3, 12) > 30);
}
