//! Topology by brute force over a plain map, to judge the store's answers by.

use std::collections::{BTreeMap, BTreeSet};

use meshstore::EntityType::{Polygon, Polyhedron, Vertex};
use meshstore::adjacency::{self, Adjacency};
use meshstore::{Handle, Mesh, Range, Result};

pub fn dimension(entity: Handle) -> u8 {
    entity.entity_type().dimension().unwrap()
}

/// The least listing of a ring, or `None` if it has collapsed below its dimension.
fn canonical(mut ring: Vec<Handle>, dimension: u8) -> Option<Vec<Handle>> {
    ring.dedup();
    if ring.len() > 1 && ring.first() == ring.last() {
        ring.pop();
    }
    let mut listings = Vec::new();
    for _ in 0..2 {
        for _ in 0..ring.len() {
            ring.rotate_left(1);
            listings.push(ring.clone());
        }
        ring.reverse();
    }
    listings.into_iter().min().filter(|ring| ring.len() > dimension.into())
}

/// Every vertex and element, with what it lists.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Plain(pub BTreeMap<Handle, Vec<Handle>>);

impl Plain {
    pub fn read(mesh: &Mesh) -> Result<Self> {
        let mut all = BTreeMap::from_iter(mesh.entities(Vertex)?.iter().map(|at| (at, vec![at])));
        for dimension in 1..=3 {
            for element in mesh.entities_of_dimension(dimension)?.iter() {
                all.insert(element, mesh.nodes(element)?);
            }
        }
        Ok(Self(all))
    }

    pub fn of_dimension(&self, wanted: u8) -> Vec<Handle> {
        self.0.keys().copied().filter(|&entity| dimension(entity) == wanted).collect()
    }

    pub fn vertices(&self, entity: Handle) -> BTreeSet<Handle> {
        match entity.entity_type() {
            Polyhedron => self.0[&entity].iter().flat_map(|&face| self.vertices(face)).collect(),
            _ => self.0[&entity].iter().copied().collect(),
        }
    }

    /// The sides of a dimension that have not collapsed. An entity is its own one side.
    pub fn sides(&self, entity: Handle, of: u8) -> Vec<Vec<Handle>> {
        let (shape, nodes) = (entity.entity_type(), &self.0[&entity]);
        let pick = |places: &[usize]| Vec::from_iter(places.iter().map(|&at| nodes[at]));
        let rings: Vec<Vec<Handle>> = match (shape, of) {
            (Polyhedron, _) => nodes.iter().flat_map(|&face| self.sides(face, of)).collect(),
            (_, 0) => nodes[..shape.corner_count().unwrap()].iter().map(|&at| vec![at]).collect(),
            (Polygon, 1) => {
                (0..nodes.len()).map(|at| pick(&[at, (at + 1) % nodes.len()])).collect()
            }
            (Polygon, _) => vec![nodes.clone()],
            (_, 1) => shape.edges().iter().map(|edge| pick(edge)).collect(),
            _ => shape.faces().iter().map(|face| pick(face)).collect(),
        };
        rings.into_iter().filter_map(|ring| canonical(ring, of)).collect()
    }

    /// What each entity of a dimension has of dimension `across`: nodes, or else sides.
    fn parts(&self, of: u8, across: u8) -> Vec<(Handle, BTreeSet<Vec<Handle>>)> {
        let parts = |entity| match across {
            0 => self.vertices(entity).into_iter().map(|vertex| vec![vertex]).collect(),
            _ => self.sides(entity, across).into_iter().collect(),
        };
        self.of_dimension(of).into_iter().map(|entity| (entity, parts(entity))).collect()
    }

    /// For each entity of dimension `from`, those of `to` that share a part of dimension `across`.
    pub fn sharing(&self, from: u8, to: u8, across: u8) -> BTreeMap<Handle, BTreeSet<Handle>> {
        let mut having = BTreeMap::<_, Vec<_>>::new();
        for (entity, parts) in self.parts(to, across) {
            parts.into_iter().for_each(|part| having.entry(part).or_default().push(entity));
        }
        let others = |parts: BTreeSet<_>| {
            parts.iter().filter_map(|part| having.get(part)).flatten().copied().collect()
        };
        self.parts(from, across).into_iter().map(|(at, parts)| (at, others(parts))).collect()
    }

    /// How many times the selected elements have each side.
    pub fn uses(&self, selection: &Range, of: u8) -> BTreeMap<Vec<Handle>, usize> {
        let mut uses = BTreeMap::new();
        for element in selection.iter().filter(|&element| dimension(element) > of) {
            self.sides(element, of).into_iter().for_each(|at| *uses.entry(at).or_default() += 1);
        }
        uses
    }

    /// The dimension and the sides of a selection's skin.
    pub fn skin(&self, selection: &Range) -> (u8, Vec<Vec<Handle>>) {
        let of = selection.iter().map(dimension).max().unwrap_or(1).max(1) - 1;
        let uses = self.uses(selection, of).into_iter();
        (of, uses.filter(|(_, count)| *count == 1).map(|(side, _)| side).collect())
    }

    pub fn check_skin(&self, mesh: &Mesh, selection: &Range) -> Result<()> {
        let ((of, expected), mut found) = (self.skin(selection), Vec::new());
        for side in adjacency::skin(mesh, selection)? {
            let (shape, mut nodes) =
                adjacency::side_nodes(mesh, side.element, of, side.number)?.unwrap();
            nodes.truncate(shape.corner_count().unwrap_or(usize::MAX));
            found.extend(canonical(nodes, of));
        }
        found.sort();
        assert_eq!(found, expected, "the skin of {selection:?}");
        Ok(())
    }

    /// Checks every query, from every entity that `wanted` picks.
    pub fn check_adjacency(
        &self,
        mesh: &Mesh,
        declared: &BTreeSet<(Handle, Handle)>,
        wanted: impl Fn(Handle) -> bool,
    ) -> Result<()> {
        let adjacency = Adjacency::open(mesh)?;
        let pairs = || (0..4).flat_map(|from| (0..4).map(move |to| (from, to)));
        let mut adjacent = BTreeMap::new();
        for (from, to) in pairs() {
            for (entity, mut others) in self.sharing(from, to, from.min(to).min(2)) {
                if from == to {
                    others = [entity].into();
                }
                let own = declared.iter().filter(|&&(a, b)| a == entity && dimension(b) == to);
                others.extend(own.map(|&(_, other)| other));
                if wanted(entity) {
                    let expected = Vec::from_iter(others.iter().copied());
                    assert_eq!(adjacency.adjacent(entity, to)?, expected, "{entity} to {to}");
                }
                adjacent.insert((entity, to), others);
            }
        }
        for (own, across) in pairs().filter(|(own, across)| own != across) {
            let shared =
                if across < own { self.sharing(own, own, across) } else { BTreeMap::new() };
            for entity in self.of_dimension(own).into_iter().filter(|&entity| wanted(entity)) {
                let mut expected = shared.get(&entity).cloned().unwrap_or_default();
                for &bridge in &adjacent[&(entity, across)] {
                    expected.extend(&adjacent[&(bridge, own)]);
                }
                expected.remove(&entity);
                let expected = Vec::from_iter(expected);
                assert_eq!(adjacency.neighbours(entity, across)?, expected, "{entity} by {across}");
            }
        }
        Ok(())
    }
}
