//! Stored indexes under random edits, restores, power cuts and failing writes.

use std::collections::BTreeMap;

use meshstore::EntityType::Edge;
use meshstore::spatial::{self, Bins, DEFAULT, ElementTree, PointTree, StoredIndex};
use meshstore::{ErrorKind, Handle, Mesh, Range, Result, Transaction};

use crate::workload::{self, Rng, Workload};

const CUTOFF: f64 = 0.2;

/// Points, and short rods that each have two points of their own.
#[derive(Clone, Default)]
struct Rods {
    points: BTreeMap<Handle, [f64; 3]>,
    rods: BTreeMap<Handle, [Handle; 2]>,
    /// Whether the indexes are current, if there are any.
    is_current: Option<bool>,
}

impl Rods {
    fn add(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        let start = [(); 3].map(|()| rng.f64());
        let places = [start, start.map(|part| part + 0.01 * (0.5 + rng.f64()))];
        let ends = [tx.add_vertex(places[0])?, tx.add_vertex(places[1])?];
        self.points.extend(ends.into_iter().zip(places));
        self.rods.insert(tx.add_element(Edge, &ends)?, ends);
        Ok(())
    }
}

impl Workload for Rods {
    fn set_up(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        (0..40).try_for_each(|_| self.add(tx, rng))
    }

    fn edit(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        let (&rod, &ends) = rng.choice(&self.rods).unwrap();
        match rng.u8(..8) {
            0 => self.add(tx, rng)?,
            1 => {
                let moved = self.points[&ends[0]].map(|part| part - 0.01 * rng.f64());
                tx.set_position(ends[0], moved)?;
                self.points.insert(ends[0], moved);
            }
            2 => {
                tx.delete(&Range::from_iter([rod, ends[0], ends[1]]))?;
                self.rods.remove(&rod);
                self.points.retain(|point, _| !ends.contains(point));
            }
            3 => {
                StoredIndex::list(tx)?.iter().try_for_each(|index| index.delete(tx))?;
                self.is_current = None;
            }
            _ => {
                spatial::update_indexes(tx)?;
                if self.is_current.replace(true).is_none() {
                    Bins::build(tx, DEFAULT, None, CUTOFF)?;
                }
                return Ok(());
            }
        }
        self.is_current = self.is_current.map(|_| false);
        Ok(())
    }

    fn check(&self, mesh: &Mesh) -> Result<()> {
        let refusal = match self.is_current {
            Some(true) => None,
            Some(false) => Some(ErrorKind::Stale),
            None => Some(ErrorKind::NotFound),
        };
        let points = PointTree::open(mesh, DEFAULT);
        // An entity that came and went between two builds leaves an index as good as it was.
        if refusal.is_some() && (points.is_err() || self.is_current.is_none()) {
            assert_eq!(points.err().map(|error| error.kind()), refusal);
            return Ok(());
        }
        let (points, elements) = (points?, ElementTree::open(mesh, DEFAULT));
        for (&rod, ends) in &self.rods {
            let [start, end] = ends.map(|end| self.points[&end]);
            assert_eq!(points.nearest(start)?.map(|found| found.vertex), Some(ends[0]));
            if let Ok(elements) = &elements {
                assert_eq!(elements.locate(end)?.map(|found| found.element()), Some(rod));
            }
        }
        assert!(refusal.is_some() || elements.is_ok());
        let mut close = Vec::new();
        for (&a, p) in &self.points {
            let distance = |q: &[f64; 3]| (0..3).map(|i| (p[i] - q[i]).powi(2)).sum::<f64>().sqrt();
            let near = self.points.range(a..).skip(1).filter(|(_, q)| distance(q) <= CUTOFF);
            close.extend(near.map(|(&b, _)| [a, b]));
        }
        let mut pairs = Bins::open(mesh, DEFAULT)?.pairs()?;
        pairs.sort_unstable();
        assert_eq!(pairs, close);
        Ok(())
    }
}

#[test]
fn indexes_match_brute_force_across_commits_and_restores() {
    workload::check_model(&Rods::default(), 0..2, 30);
}

#[test]
fn indexes_survive_power_cuts_and_failing_writes() {
    assert!(workload::check_crashes(&Rods::default(), 0..1, 8) > 30);
    assert!(workload::check_faults(&Rods::default(), 1..3, 10) > 30);
}
