//! Random edits of every kind, made to a transaction and to the model alike.

use std::collections::BTreeSet;

use fastrand::Rng;
use meshstore::EntityType::{Edge, Hex, Polygon, Polyhedron, Tet, Tri};
use meshstore::{BoxVertices, ErrorKind, Handle, Mesh, Range, Result, SetKind, Transaction};

use crate::model::{Model, Set};
use crate::tag_model::TagModel;
use crate::workload::{self, Workload};

/// The most entities that one call makes.
const BULK: usize = 80;

fn position(rng: &mut Rng) -> [f64; 3] {
    [rng.f64(), rng.f64(), 0.0]
}

/// A few handles, or a stretch of them, or every other one of a stretch.
fn choose(rng: &mut Rng, all: &[Handle]) -> Range {
    let [start, end] = [(); 2].map(|()| rng.usize(..=all.len()));
    match rng.u8(..3) {
        0 => (0..rng.usize(1..4)).filter_map(|_| rng.choice(all)).copied().collect(),
        step => all[start.min(end)..start.max(end)].iter().step_by(step.into()).copied().collect(),
    }
}

impl Model {
    fn edit_anything(&mut self, rng: &mut Rng, tx: &mut Transaction) {
        let all = self.handles();
        let some = choose(rng, &all);
        match rng.u8(..20) {
            0..3 => self.edit_vertices(rng, tx),
            3..6 => self.edit_elements(rng, tx),
            6 | 7 => self.delete_some(rng, tx, &some),
            8..13 => self.edit_sets(rng, tx, &all, &some),
            13 => {
                let (first, step) =
                    (rng.choice([-5, 1, 100, i64::MAX - 3]).unwrap(), rng.i64(0..3));
                let ids: Vec<i64> =
                    (0..some.len() as i64).map(|at| first.wrapping_add(at * step)).collect();
                tx.ids_mut().scatter(&some, &ids).unwrap();
                self.ids.extend(some.iter().zip(ids));
            }
            _ => self.edit_tags(rng, tx, &all, &some),
        }
    }

    fn edit_vertices(&mut self, rng: &mut Rng, tx: &mut Transaction) {
        let stored = Vec::from_iter(
            self.vertices.keys().filter(|vertex| !self.implicit.contains(vertex)).copied(),
        );
        let at = position(rng);
        match (rng.u8(..5), rng.choice(stored)) {
            (0, _) => assert!(self.vertices.insert(tx.add_vertex(at).unwrap(), at).is_none()),
            (1, Some(vertex)) => {
                tx.set_position(vertex, at).unwrap();
                self.vertices.insert(vertex, at);
            }
            (2, Some(vertex)) => {
                let rows = tx
                    .blocks(vertex.entity_type())
                    .map(|b| b.handles())
                    .find(|rows| rows.contains(vertex))
                    .unwrap();
                tx.update_coordinates(rows, |[_, y, _], _| y.iter_mut().for_each(|y| *y += 1.0))
                    .unwrap();
                self.vertices
                    .iter_mut()
                    .filter(|(vertex, _)| rows.contains(**vertex))
                    .for_each(|(_, at)| at[1] += 1.0);
            }
            _ => {
                let points: Vec<[f64; 3]> = (0..rng.usize(..BULK)).map(|_| position(rng)).collect();
                let [x, y, z] =
                    [0, 1, 2].map(|axis| Vec::from_iter(points.iter().map(|point| point[axis])));
                for (vertex, at) in tx.add_vertices([&x, &y, &z]).unwrap().iter().zip(points) {
                    assert!(self.vertices.insert(vertex, at).is_none());
                }
            }
        }
    }

    fn add_box(&mut self, rng: &mut Rng, tx: &mut Transaction) {
        let cells = rng.u64(1..4);
        let made = tx
            .add_box(&[cells], &[], BoxVertices::Uniform { origin: [1.0; 3], spacing: [0.5; 3] })
            .unwrap();
        let vertices = Vec::from_iter(made.vertices().iter());
        self.vertices.extend(
            vertices
                .iter()
                .zip(0..)
                .map(|(&vertex, i)| (vertex, [1.0 + 0.5 * f64::from(i), 1.0, 1.0])),
        );
        self.elements.extend(made.cells().iter().zip(vertices.windows(2).map(<[Handle]>::to_vec)));
        self.implicit.extend(made.cells().iter().chain(vertices));
    }

    fn edit_elements(&mut self, rng: &mut Rng, tx: &mut Transaction) {
        let shapes = [
            (Edge, 2),
            (Tri, 3),
            (Tri, 6),
            (Polygon, 5),
            (Polygon, 7),
            (Tet, 4),
            (Hex, 8),
            (Polyhedron, 4),
        ];
        let (shape, width) = rng.choice(shapes).unwrap();
        let faces =
            self.elements.keys().filter(|element| element.entity_type().dimension() == Some(2));
        let parts: Vec<Handle> = if shape == Polyhedron {
            faces.copied().collect()
        } else {
            self.vertices.keys().copied().collect()
        };
        if parts.is_empty() {
            return;
        }
        let nodes = |rng: &mut Rng, count: usize| {
            Vec::from_iter((0..count).map(|_| *rng.choice(&parts).unwrap()))
        };
        let editable = self.elements.iter().filter(|(element, its)| {
            element.entity_type() == shape && its.len() == width && !self.implicit.contains(element)
        });
        match (rng.u8(..16), rng.choice(Vec::from_iter(editable.map(|(&element, _)| element)))) {
            (0, _) => self.add_box(rng, tx),
            (1..5, Some(element)) => {
                let nodes = nodes(rng, width);
                tx.set_nodes(element, &nodes).unwrap();
                self.elements.insert(element, nodes);
            }
            (..10, _) => {
                let nodes = nodes(rng, width);
                assert!(
                    self.elements.insert(tx.add_element(shape, &nodes).unwrap(), nodes).is_none()
                );
            }
            _ => {
                let count = rng.usize(..BULK);
                let nodes = nodes(rng, width * count);
                let stored = if shape == Polyhedron { Handle::to_bits } else { Handle::index };
                let elements = tx
                    .add_elements(shape, width, &Vec::from_iter(nodes.iter().copied().map(stored)))
                    .unwrap();
                for (element, nodes) in elements.iter().zip(nodes.chunks(width)) {
                    assert!(self.elements.insert(element, nodes.to_vec()).is_none());
                }
            }
        }
    }

    fn delete_some(&mut self, rng: &mut Rng, tx: &mut Transaction, some: &Range) {
        let mut gone: BTreeSet<Handle> =
            some.iter().take(rng.usize(1..=some.len() as usize + 1)).collect();
        // Faces sort before the polyhedra that use them, so one pass finds all users.
        for (element, nodes) in &self.elements {
            if !gone.contains(element) && nodes.iter().any(|node| gone.contains(node)) {
                if rng.u8(..50) == 0 {
                    let refusal = tx.delete(&gone.iter().copied().collect()).unwrap_err();
                    return assert_eq!(refusal.kind(), ErrorKind::InUse);
                }
                gone.insert(*element);
            }
        }
        tx.delete(&gone.iter().copied().collect()).unwrap();
        self.delete(&gone);
    }

    fn edit_sets(&mut self, rng: &mut Rng, tx: &mut Transaction, all: &[Handle], some: &Range) {
        let kind = |ordered| if ordered { SetKind::Ordered } else { SetKind::Unique };
        let mut sets = tx.sets_mut();
        if self.sets.len() < 2 || rng.u8(..10) == 0 {
            let ordered = rng.bool();
            let set = Set { ordered, ..Set::default() };
            return assert!(self.sets.insert(sets.create(kind(ordered)).unwrap(), set).is_none());
        }
        let [handle, other] = [(); 2].map(|()| *rng.choice(self.sets.keys()).unwrap());
        let others = self.sets[&other].members.clone();
        let in_other = BTreeSet::from_iter(others.iter().copied());
        let set = self.sets.get_mut(&handle).unwrap();
        match rng.u8(..16) {
            0..4 => sets.add(handle, some).map(|()| set.members.extend(some.iter())),
            4 => {
                let list = Vec::from_iter((0..rng.usize(..5)).map(|_| *rng.choice(all).unwrap()));
                sets.add_in_order(handle, &list).map(|()| set.members.extend(list))
            }
            5 | 6 => sets
                .remove(handle, some)
                .map(|()| set.members.retain(|&member| !some.contains(member))),
            7 => sets.unite(handle, other).map(|()| set.members.extend(others)),
            8 => sets
                .intersect(handle, other)
                .map(|()| set.members.retain(|member| in_other.contains(member))),
            9 => sets
                .subtract(handle, other)
                .map(|()| set.members.retain(|member| !in_other.contains(member))),
            10 => sets.set_kind(handle, kind(!set.ordered)).map(|()| set.ordered ^= true),
            11 => sets.set_tracking(handle, !set.tracking).map(|()| set.tracking ^= true),
            12 => {
                set.name = rng.bool().then(|| format!("group {}", rng.u64(..)));
                sets.set_name(handle, set.name.as_deref())
            }
            _ if handle == other => sets.clear(handle).map(|()| set.members.clear()),
            _ if set.children.contains(&other) => {
                set.children.retain(|&child| child != other);
                self.sets.get_mut(&other).unwrap().parents.retain(|&parent| parent != handle);
                sets.remove_child(handle, other)
            }
            _ => {
                set.children.push(other);
                self.sets.get_mut(&other).unwrap().parents.push(handle);
                sets.add_child(handle, other).and_then(|()| sets.add_child(handle, other))
            }
        }
        .unwrap();
        self.sets.get_mut(&handle).unwrap().normalize();
    }

    fn edit_tags(&mut self, rng: &mut Rng, tx: &mut Transaction, all: &[Handle], some: &Range) {
        let [name, other] = [(); 2].map(|()| format!("tag {}", rng.u8(..5)));
        match (self.tags.remove(&name), rng.u8(..20)) {
            (None, _) => _ = self.tags.insert(name.clone(), TagModel::create(rng, tx, &name)),
            (Some(_), 0) => tx.tags_mut().delete(&name).unwrap(),
            (Some(tag), 1) if other != name && !self.tags.contains_key(&other) => {
                tx.tags_mut().rename(&name, &other).unwrap();
                self.tags.insert(other, tag);
            }
            (Some(mut tag), _) => {
                tag.edit(rng, tx, &name, all, some);
                self.tags.insert(name, tag);
            }
        }
    }
}

impl Workload for Model {
    fn edit(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        (0..3).for_each(|_| self.edit_anything(rng, tx));
        Ok(())
    }

    fn check(&self, mesh: &Mesh) -> Result<()> {
        self.assert_shown_by(mesh);
        Ok(())
    }
}

#[test]
fn random_edits_equal_the_model_across_commits_restores_and_reopening() {
    workload::check_model(&Model::default(), 0..4, 30);
}

#[test]
fn random_edits_survive_a_power_cut_at_every_write() {
    assert!(workload::check_crashes(&Model::default(), 0..2, 12) > 100);
}
