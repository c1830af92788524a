//! Random edits of a mesh of every kind of element, with all queries checked by brute force.

use std::collections::{BTreeMap, BTreeSet};

use meshstore::EntityType::{self, *};
use meshstore::adjacency::{self, Adjacency, FaceTable};
use meshstore::{
    BoxVertices, Handle, Mesh, Range, Reference, Result, SetKind, TagSpec, Transaction,
};

use crate::brute::{Plain, dimension};
use crate::workload::{self, Rng, Workload};

const SHAPES: [(EntityType, usize); 14] = [
    (Edge, 2),
    (Edge, 3),
    (Tri, 3),
    (Tri, 6),
    (Quad, 4),
    (Polygon, 4),
    (Polygon, 6),
    (Tet, 4),
    (Tet, 10),
    (Pyramid, 5),
    (Prism, 6),
    (Knife, 7),
    (Hex, 8),
    (Polyhedron, 4),
];

#[derive(Clone, Default)]
struct Topology {
    plain: Plain,
    /// The cells of structured boxes.
    implicit: BTreeSet<Handle>,
    /// Explicit adjacencies, both ways round.
    declared: BTreeSet<(Handle, Handle)>,
    /// The members of the ordered group `path`.
    path: Vec<Handle>,
    /// The values of the handle tag `partner`.
    partners: BTreeMap<Handle, Option<Handle>>,
}

impl Topology {
    fn any(&self, rng: &mut Rng) -> Handle {
        *rng.choice(self.plain.0.keys()).unwrap()
    }

    fn some(&self, rng: &mut Rng, one_in: u32) -> Range {
        self.plain.0.keys().copied().filter(|_| rng.u32(..one_in) == 0).collect()
    }

    /// Mostly those of another element with one changed, so that sides come to be shared.
    fn nodes(&self, rng: &mut Rng, shape: EntityType, width: usize) -> Option<Vec<Handle>> {
        let pool = self.plain.of_dimension(if shape == Polyhedron { 2 } else { 0 });
        let mut nodes = self.plain.0[&self.any(rng)].clone();
        nodes.retain(|node| pool.contains(node));
        nodes.truncate(width);
        while nodes.len() < width {
            nodes.push(*rng.choice(&pool)?);
        }
        nodes[rng.usize(..width)] = *rng.choice(&pool)?;
        Some(nodes)
    }

    /// Takes in entities whose connectivity the store worked out.
    fn adopt(&mut self, mesh: &Mesh, entities: impl IntoIterator<Item = Handle>) -> Result<()> {
        entities.into_iter().try_for_each(|entity| {
            let nodes = if dimension(entity) == 0 { vec![entity] } else { mesh.nodes(entity)? };
            self.plain.0.entry(entity).or_insert(nodes);
            Ok(())
        })
    }

    /// Puts `new(entity)` wherever an entity is mentioned, and drops those that it changes.
    fn replace(&mut self, new: impl Fn(Handle) -> Option<Handle>) {
        self.plain.0.retain(|&entity, _| new(entity) == Some(entity));
        self.plain.0.values_mut().flatten().for_each(|node| *node = new(*node).unwrap());
        self.implicit.retain(|&cell| new(cell) == Some(cell));
        let declared = self.declared.iter().filter_map(|&(a, b)| new(a).zip(new(b)));
        self.declared = declared.filter(|(a, b)| a != b).collect();
        self.path = self.path.iter().filter_map(|&member| new(member)).collect();
        let mut old = Vec::from_iter(std::mem::take(&mut self.partners));
        old.sort_by_key(|&(holder, _)| new(holder) == Some(holder));
        let moved = old.into_iter().filter_map(|(at, to)| Some((new(at)?, to.and_then(&new))));
        self.partners.extend(moved);
    }

    fn delete(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        let mut gone = self.some(rng, if self.plain.0.len() > 150 { 2 } else { 10 });
        for (&entity, nodes) in self.plain.0.iter().rev() {
            if dimension(entity) > 0 && !gone.contains(entity) {
                nodes.iter().for_each(|&node| gone.remove(node));
            }
        }
        gone.remove(*self.plain.0.keys().next().unwrap());
        self.replace(|entity| Some(entity).filter(|&entity| !gone.contains(entity)));
        tx.delete(&gone)
    }

    fn merge(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        let gone = self.any(rng);
        let peers = self.plain.0.keys().filter(|&&at| at.entity_type() == gone.entity_type());
        let Some(&kept) = rng.choice(Vec::from_iter(peers.filter(|&&at| at != gone))) else {
            return Ok(());
        };
        if self.implicit.iter().any(|cell| self.plain.0[cell].contains(&gone)) {
            assert!(tx.merge(&[(kept, gone)]).is_err());
            return Ok(());
        }
        self.replace(|entity| Some(if entity == gone { kept } else { entity }));
        tx.merge(&[(kept, gone)])
    }

    /// Checks that `made` has one entity for each side that is `expected`.
    fn adopt_sides(&mut self, mesh: &Mesh, made: &Range, expected: Vec<Vec<Handle>>) -> Result<()> {
        self.adopt(mesh, made.iter())?;
        let mut found =
            Vec::from_iter(made.iter().flat_map(|at| self.plain.sides(at, dimension(at))));
        found.sort();
        assert_eq!((made.len(), found), (expected.len() as u64, expected));
        Ok(())
    }

    fn create_sides(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        let (selection, of) = (self.some(rng, 8), rng.u8(1..=2));
        let expected = Vec::from_iter(self.plain.uses(&selection, of).into_keys());
        let before = self.plain.of_dimension(of);
        let had = BTreeSet::from_iter(before.iter().flat_map(|&at| self.plain.sides(at, of)));
        let missing = expected.iter().filter(|&side| !had.contains(side)).count();
        let made = adjacency::create_sides(tx, &selection, of)?;
        assert_eq!(made.iter().filter(|side| !before.contains(side)).count(), missing);
        self.adopt_sides(tx, &made, expected)
    }

    fn add_box(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        let periodic = Vec::from_iter((0..rng.usize(1..=3)).map(|_| rng.u8(..3) == 0));
        let cells =
            Vec::from_iter(periodic.iter().map(|&wraps| if wraps { 3 } else { rng.u64(1..=2) }));
        let vertices = BoxVertices::Uniform { origin: [0.0; 3], spacing: [1.0; 3] };
        let grid = tx.add_box(&cells, &periodic, vertices)?;
        self.implicit.extend(grid.cells().iter());
        self.adopt(tx, grid.vertices().iter().chain(grid.cells().iter()))
    }

    fn mention(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        let (a, b) = (self.any(rng), self.any(rng));
        let (path, partner) = (tx.sets().group("path")?, tx.tags().open::<Reference>("partner")?);
        self.path.extend([a, b, a]);
        tx.sets_mut().add_in_order(path, &[a, b, a])?;
        self.partners.insert(a, Some(b));
        tx.tags_mut().set(partner, a, &[b.into()])?;
        match rng.choice(&self.declared).copied().filter(|_| rng.u8(..3) == 0) {
            Some((a, b)) => {
                self.declared.retain(|&pair| pair != (a, b) && pair != (b, a));
                adjacency::remove_explicit(tx, a, b)
            }
            None if a == b => Ok(()),
            None => {
                self.declared.extend([(a, b), (b, a)]);
                adjacency::add_explicit(tx, a, b)
            }
        }
    }
}

impl Workload for Topology {
    fn set_up(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        meshstore::generate::hex_box(tx, [2, 2, 1])?;
        self.plain = Plain::read(tx)?;
        let path = tx.sets_mut().create(SetKind::Ordered)?;
        tx.sets_mut().set_name(path, Some("path"))?;
        let spec = if rng.bool() { TagSpec::<Reference>::dense(1) } else { TagSpec::sparse(1) };
        tx.tags_mut().create("partner", spec)?;
        Adjacency::build(tx)
    }

    fn edit(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        match rng.u32(..40) {
            0..=1 => {
                let vertex = tx.add_vertex([rng.f64(), rng.f64(), rng.f64()])?;
                self.plain.0.insert(vertex, vec![vertex]);
            }
            2..=13 => {
                let (shape, width) = rng.choice(SHAPES).unwrap();
                if let Some(nodes) = self.nodes(rng, shape, width) {
                    self.plain.0.insert(tx.add_element(shape, &nodes)?, nodes);
                }
            }
            14..=18 => {
                let element = self.any(rng);
                if dimension(element) > 0 && !self.implicit.contains(&element) {
                    let width = self.plain.0[&element].len();
                    let nodes = self.nodes(rng, element.entity_type(), width).unwrap();
                    tx.set_nodes(element, &nodes)?;
                    self.plain.0.insert(element, nodes);
                }
            }
            19..=21 => self.delete(tx, rng)?,
            22..=25 => self.merge(tx, rng)?,
            26..=27 => self.create_sides(tx, rng)?,
            28 => {
                let selection = self.some(rng, 8);
                let made = adjacency::create_skin(tx, &selection)?;
                self.adopt_sides(tx, &made, self.plain.skin(&selection).1)?;
            }
            29 => self.add_box(tx, rng)?,
            30 if tx.count(Vertex) >= 5 => {
                let table = FaceTable::new(6, vec![1, 2, 3, 1, 0, 0, 1, 3, 4, 5, 2, 1])?;
                let v = self.plain.of_dimension(0);
                let faces = table.add_to(tx, &v.iter().copied().collect())?;
                self.plain.0.insert(faces[0], vec![v[0], v[2], v[1]]);
                self.plain.0.insert(faces[1], vec![v[0], v[1], v[4], v[3], v[2]]);
            }
            30..=33 => self.mention(tx, rng)?,
            34..=37 => Adjacency::update(tx)?,
            38 => Adjacency::build(tx)?,
            _ => Adjacency::delete(tx)?,
        }
        Ok(())
    }

    fn check(&self, mesh: &Mesh) -> Result<()> {
        assert_eq!(Plain::read(mesh)?, self.plain);
        assert_eq!(mesh.sets().members_in_order(mesh.sets().group("path")?)?, self.path);
        let (tags, partner) = (mesh.tags(), mesh.tags().open::<Reference>("partner")?);
        assert_eq!(tags.tagged(partner)?, self.partners.keys().copied().collect());
        for (&holder, &target) in &self.partners {
            assert_eq!(tags.value(partner, holder)?.get(), target);
        }
        for of in 1..=3 {
            self.plain.check_skin(mesh, &mesh.entities_of_dimension(of)?)?;
        }
        self.plain.check_adjacency(mesh, &self.declared, |_| true)
    }
}

#[test]
fn queries_equal_brute_force_after_random_edits() {
    for seed in 0..4 {
        let _seed = workload::Whereabouts(|| format!("seed {seed}"));
        let ((mut tx, _keep), rng) = (crate::scratch(), &mut Rng::with_seed(seed));
        let mut model = Topology::default();
        model.set_up(&mut tx, rng).unwrap();
        for _ in 0..10 {
            (0..25).for_each(|_| model.edit(&mut tx, rng).unwrap());
            model.check(&tx).unwrap();
        }
    }
}

#[test]
fn topology_matches_its_model_across_commits_and_restores() {
    workload::check_model(&Topology::default(), 0..2, 25);
}

#[test]
fn topology_survives_a_power_cut_at_any_point() {
    assert!(workload::check_crashes(&Topology::default(), 0..1, 8) > 0);
}

#[test]
fn topology_survives_failing_writes() {
    assert!(workload::check_faults(&Topology::default(), 1..3, 8) > 0);
}
