//! Random edits and migrations, checked on every rank against a serial model of the whole mesh.

use std::collections::{BTreeMap, BTreeSet};

use meshstore::EntityType::{self, Link, Tri, Vertex};
use meshstore::links::{Links, LinksMut};
use meshstore::partition::{Job, Part};
use meshstore::{Handle, Mesh, Range, Result, TagSpec, Transaction};

use crate::jobs::{merged, on, open};
use crate::pieces::ids;

/// Every rank keeps the same one. An entity's key is its global id.
#[derive(Clone, Debug, Default, PartialEq)]
struct Model {
    /// What each entity lists. A link's slot is empty once its target has gone.
    lists: BTreeMap<Handle, Vec<Option<Handle>>>,
    values: BTreeMap<Handle, u32>,
    marked: BTreeSet<Handle>,
}

/// The global id of each entity of a part.
fn names(mesh: &Mesh) -> BTreeMap<Handle, Handle> {
    let of_type = |shape: EntityType| {
        let all = mesh.entities(shape).unwrap();
        Vec::from_iter(all.iter().zip(ids(mesh, &all).into_iter().map(|id| Handle::new(shape, id))))
    };
    [Vertex, Tri, Link].into_iter().flat_map(of_type).collect()
}

fn handles(mesh: &Mesh) -> BTreeMap<Handle, Handle> {
    names(mesh).into_iter().map(|(handle, id)| (id, handle)).collect()
}

impl Model {
    fn of(mesh: &Mesh, names: &BTreeMap<Handle, Handle>) -> Result<Self> {
        let (mut model, tag) = (Self::default(), mesh.tags().open::<u32>("value")?);
        for (&entity, &id) in names {
            let listed = match entity.entity_type() {
                Vertex => Vec::new(),
                Link => {
                    Links::open(mesh, "ties")?.slots_of(entity)?.iter().map(|it| it.get()).collect()
                }
                _ => mesh.nodes(entity)?.into_iter().map(Some).collect(),
            };
            model.lists.insert(id, listed.iter().map(|it| it.map(|it| names[&it])).collect());
            model.values.extend(mesh.tags().get(tag, entity)?.map(|value| (id, value[0])));
            model
                .marked
                .extend(mesh.sets().contains(mesh.sets().group("marked")?, entity)?.then_some(id));
        }
        Ok(model)
    }

    fn all(&self, shape: EntityType) -> Vec<Handle> {
        self.lists.keys().copied().filter(|id| id.entity_type() == shape).collect()
    }

    fn listed(&self, id: Handle) -> impl Iterator<Item = Handle> {
        self.lists[&id].iter().flatten().copied()
    }

    /// The piece of a rank that owns these, with one layer of ghosts.
    fn piece(&self, owned: &BTreeSet<Handle>) -> Self {
        let close = |held: &mut BTreeSet<Handle>| {
            for _ in 0..2 {
                held.extend(held.clone().into_iter().flat_map(|id| self.listed(id)));
            }
        };
        let touching = |shape, near: &BTreeSet<Handle>| {
            Vec::from_iter(
                self.all(shape)
                    .into_iter()
                    .filter(|&id| self.listed(id).any(|it| near.contains(&it))),
            )
        };
        let mut held =
            BTreeSet::from_iter(owned.iter().copied().filter(|id| id.entity_type() != Link));
        close(&mut held);
        held.extend(touching(Tri, &held));
        held.extend(touching(Link, owned).iter().chain(owned));
        close(&mut held);
        let mut piece = self.clone();
        piece.retain(|id| held.contains(id));
        piece
    }

    fn retain(&mut self, stays: impl Fn(&Handle) -> bool) {
        self.lists.retain(|id, _| stays(id));
        self.lists.values_mut().flatten().for_each(|slot| *slot = slot.filter(&stays));
        self.values.retain(|id, _| stays(id));
        self.marked.retain(&stays);
    }
}

/// Makes the same random edits to the model on every rank, and to the mesh on the rank concerned.
fn edit(
    job: &Job,
    tx: &mut Transaction,
    model: &mut Model,
    random: &mut fastrand::Rng,
) -> Result<()> {
    let (part, local) = (job.synchronize(tx)?, handles(tx));
    let own = |id: &Handle| local.get(id).copied().filter(|&it| part.owned().contains(it));
    let (tag, marked) = (tx.tags().open::<u32>("value")?, tx.sets().group("marked")?);
    let (mut doomed, mut keys, mut split) = (BTreeSet::new(), Vec::new(), Vec::new());
    for id in Vec::from_iter(model.lists.keys().copied()) {
        match (random.u8(..10), id.entity_type()) {
            (0, Tri | Link) => _ = doomed.insert(id),
            (1, Tri) => split.push(id),
            (2 | 3, _) => {
                model.values.insert(id, random.u32(..));
                own(&id).map_or(Ok(()), |it| tx.tags_mut().set(tag, it, &[model.values[&id]]))?;
            }
            (4, _) => {
                model.marked.insert(id);
                own(&id).map_or(Ok(()), |it| tx.sets_mut().add(marked, &it.into()))?;
            }
            _ => {}
        }
    }
    // Each chosen triangle gets a new one on its first edge, tied to it. Equal edges share a vertex.
    let edge = |id| Vec::from_iter(model.listed(id).take(2));
    let edges = BTreeSet::from_iter(split.iter().map(|&id| edge(id)));
    let ours = Vec::from_iter(split.iter().copied().filter(|id| own(id).is_some()));
    ours.iter().for_each(|&id| keys.extend(edge(id).iter().map(|end| end.index())));
    let apexes = job.new_ids_for(tx, Vertex, &keys, 2)?;
    let parents = Vec::from_iter(ours.iter().map(|id| id.index()));
    let (tris, links) =
        (job.new_ids_for(tx, Tri, &parents, 1)?, job.new_ids_for(tx, Link, &parents, 1)?);
    let [first_vertex, first_tri, first_link] =
        [(Vertex, edges.len()), (Tri, split.len()), (Link, split.len())]
            .map(|(shape, count)| job.new_ids(tx, shape, 0).unwrap().start - count as u64);
    let mut made = BTreeMap::new();
    for (at, &parent) in ours.iter().enumerate() {
        if let std::collections::btree_map::Entry::Vacant(entry) = made.entry(apexes[at]) {
            let vertex =
                tx.add_vertex([apexes[at] as f64 % 7.0, parent.index() as f64 % 5.0, 0.0])?;
            Part::label(tx, &vertex.into(), &apexes[at..=at], None)?;
            entry.insert(vertex);
        }
        let ends = edge(parent);
        let tri = tx.add_element(Tri, &[made[&apexes[at]], local[&ends[0]], local[&ends[1]]])?;
        let link = LinksMut::open(tx, "ties")?.add(&[tri, local[&parent]])?;
        Part::label(tx, &Range::from_iter([tri, link]), &[tris[at], links[at]], None)?;
    }
    let mut new = BTreeMap::new();
    for (&parent, at) in split.iter().zip(0..) {
        let ends = edge(parent);
        let apex = Handle::vertex(first_vertex + edges.range(..ends.clone()).count() as u64);
        let tri = Handle::new(Tri, first_tri + at);
        new.insert(apex, Vec::new());
        new.insert(tri, vec![Some(apex), Some(ends[0]), Some(ends[1])]);
        new.insert(Handle::new(Link, first_link + at), vec![Some(tri), Some(parent)]);
    }
    model.lists.extend(new);
    model.retain(|id| !doomed.contains(id));
    tx.delete(&doomed.iter().filter_map(own).collect())
}

/// Rank 0 starts with a whole grid.
fn start(job: &Job, tx: &mut Transaction) -> Result<Model> {
    tx.tags_mut().create("value", TagSpec::<u32>::sparse(1))?;
    tx.sets_mut().create_group("marked", &Range::new())?;
    LinksMut::create(tx, "ties", 2)?;
    let mut model = Model::default();
    for at in 0..81 {
        model.lists.insert(Handle::vertex(at), Vec::new());
        (job.rank() == 0)
            .then(|| tx.add_vertex([at % 9, at / 9, 0].map(|it| it as f64)))
            .transpose()?;
    }
    let quads = (0..72).filter(|at| at % 9 < 8);
    for (corners, id) in
        quads.flat_map(|at| [[at, at + 1, at + 9], [at + 9, at + 1, at + 10]]).zip(0..)
    {
        let corners = corners.map(Handle::vertex);
        model.lists.insert(Handle::new(Tri, id), corners.map(Some).into());
        (job.rank() == 0).then(|| tx.add_element(Tri, &corners)).transpose()?;
    }
    Ok(model)
}

#[test]
fn random_migrations_agree_with_a_serial_model() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let (run, mut last) = (folder.path().join("run"), None::<Model>);
    for (ranks, rounds) in [(3, 6), (64, 1), (8, 3), (1, 1)] {
        let mut ends = on(ranks, &run, |job| {
            let (mut tx, mut random) = (job.transaction()?, fastrand::Rng::with_seed(ranks as u64));
            let mut model = last.clone().map_or_else(|| start(job, &mut tx), Ok)?;
            let mut owned = BTreeSet::new();
            for round in 0..rounds {
                edit(job, &mut tx, &mut model, &mut random)?;
                let (part, local) = (job.synchronize(&mut tx)?, handles(&tx));
                assert!(local.keys().all(|id| model.lists.contains_key(id)));
                let chosen = model.lists.keys().map(|&id| (id, random.usize(..3 * ranks)));
                let plan =
                    BTreeMap::from_iter(chosen.filter(|&(_, rank)| rank < ranks && round % 3 < 2));
                let moves = plan.iter().filter_map(|(id, &rank)| Some((*local.get(id)?, rank)));
                let moves = Vec::from_iter(moves.filter(|it| part.owned().contains(it.0)));
                let part = match round % 3 {
                    2 => job.rebalance(&mut tx, &[])?,
                    _ => job.migrate(&mut tx, &moves)?,
                };
                let names = names(&tx);
                owned = part.owned().iter().map(|it| names[&it]).collect();
                assert!(plan.iter().all(|(id, &rank)| owned.contains(id) == (rank == job.rank())));
                assert_eq!(Model::of(&tx, &names)?, model.piece(&owned));
                let mut numbers = ids(&tx, &part.owned().of_type(Tri));
                numbers.resize(tx.count(Tri) as usize, u64::MAX);
                job.exchange(&part, Tri, &mut numbers)?;
                assert_eq!(numbers, ids(&tx, &tx.entities(Tri)?));
            }
            job.checkpoint(tx, ranks.to_string()).map(|()| (model, owned))
        });
        let mut owned = Vec::from_iter(ends.iter().flat_map(|end| &end.1));
        owned.sort_unstable();
        assert!(owned.into_iter().eq(ends[0].0.lists.keys()));
        last = ends.pop().map(|end| end.0);
    }
    let (model, whole) = (last.unwrap(), merged(&open(&run)).snapshot()?);
    let all =
        [Vertex, Tri, Link].map(|shape| Vec::from_iter(whole.entities(shape).unwrap().iter()));
    let names = all.concat().into_iter().zip(model.lists.keys().copied()).collect();
    assert_eq!(Model::of(&whole, &names)?, model);
    Ok(())
}

#[test]
fn a_vertex_that_its_owner_deletes_passes_to_a_rank_that_uses_it() {
    let folder = tempfile::tempdir().unwrap();
    let owned = on(2, folder.path(), |job| {
        let (mut tx, rank) = (job.transaction()?, job.rank() as u64);
        let vertices = tx.add_vertices([&[0.0; 4]; 3])?.into();
        Part::label(&mut tx, &vertices, &[0, 1, 2, 3 + rank], None)?;
        let tri = tx.add_elements(Tri, 3, &[0_u32, 1, 3])?.into();
        job.synchronize(&mut tx)?;
        tx.delete(&if rank == 0 { &vertices | &tri } else { Range::new() })?;
        let part = job.synchronize(&mut tx)?;
        assert!(part.ghosts().is_empty());
        assert_eq!(job.new_ids(&mut tx, Vertex, 2)?, 5 + 2 * rank..7 + 2 * rank);
        Ok(ids(&tx, &part.owned().of_type(Vertex)))
    });
    assert_eq!(owned, [vec![], vec![0, 1, 4]]);
}
