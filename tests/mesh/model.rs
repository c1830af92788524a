//! A mesh as plain maps, and the check that a store shows the same.

use std::collections::{BTreeMap, BTreeSet};

use meshstore::{EntityType, Handle, Mesh, Range, SetKind};

use crate::tag_model::TagModel;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Set {
    pub ordered: bool,
    pub tracking: bool,
    pub name: Option<String>,
    pub members: Vec<Handle>,
    pub children: Vec<Handle>,
    pub parents: Vec<Handle>,
}

impl Set {
    pub fn normalize(&mut self) {
        if !self.ordered {
            self.members.sort();
            self.members.dedup();
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Model {
    pub vertices: BTreeMap<Handle, [f64; 3]>,
    pub elements: BTreeMap<Handle, Vec<Handle>>,
    /// The cells and vertices of boxes, which cannot be edited.
    pub implicit: BTreeSet<Handle>,
    pub sets: BTreeMap<Handle, Set>,
    pub tags: BTreeMap<String, TagModel>,
    pub ids: BTreeMap<Handle, i64>,
}

impl Model {
    pub fn handles(&self) -> Vec<Handle> {
        self.vertices.keys().chain(self.elements.keys()).chain(self.sets.keys()).copied().collect()
    }

    pub fn delete(&mut self, gone: &BTreeSet<Handle>) {
        self.vertices.retain(|handle, _| !gone.contains(handle));
        self.elements.retain(|handle, _| !gone.contains(handle));
        self.implicit.retain(|handle| !gone.contains(handle));
        self.sets.retain(|handle, _| !gone.contains(handle));
        self.ids.retain(|handle, _| !gone.contains(handle));
        for set in self.sets.values_mut() {
            for list in [&mut set.members, &mut set.children, &mut set.parents] {
                list.retain(|handle| !gone.contains(handle));
            }
        }
        self.tags.values_mut().for_each(|tag| tag.delete(gone));
    }

    pub fn assert_shown_by(&self, mesh: &Mesh) {
        let handles = self.handles();
        self.check_sequences(mesh, &handles);
        let positions = mesh.positions().unwrap();
        for (&vertex, &position) in &self.vertices {
            assert_eq!(
                (mesh.position(vertex).unwrap(), positions.get(vertex)),
                (position, Some(position))
            );
        }
        for (&element, nodes) in &self.elements {
            assert_eq!(&mesh.nodes(element).unwrap(), nodes);
        }
        let all_vertices = self.vertices.keys().copied().collect();
        assert_eq!(
            mesh.gather_positions(&all_vertices).unwrap(),
            Vec::from_iter(self.vertices.values().copied())
        );
        self.check_sets(mesh, &handles);
        self.check_ids(mesh, &handles);
        let names: Vec<String> =
            mesh.tags().list().unwrap().iter().map(|info| info.name().into()).collect();
        assert_eq!(names, Vec::from_iter(self.tags.keys().cloned()));
        self.tags.iter().for_each(|(name, tag)| tag.check(mesh, name, &handles));
    }

    /// The four rules: blocks are apart, and their sequences are apart, inside them and maximal.
    fn check_sequences(&self, mesh: &Mesh, handles: &[Handle]) {
        let mut found = Vec::new();
        for &entity_type in EntityType::ALL {
            let mut end = 0;
            for block in mesh.blocks(entity_type) {
                assert!(block.handles().indices().start >= end, "blocks overlap");
                end = block.handles().indices().end;
                let sequences = block.entities().unwrap();
                assert!(sequences.iter().all(|handle| block.handles().contains(handle)));
                assert!(
                    sequences
                        .runs()
                        .windows(2)
                        .all(|pair| pair[0].indices().end < pair[1].indices().start)
                );
                assert_eq!(block.count(), sequences.len());
                for hole in (&Range::from(block.handles()) - &sequences).iter() {
                    assert!(!mesh.contains(hole).unwrap());
                }
                found.extend(sequences.iter());
            }
        }
        assert_eq!(found, handles);
    }

    fn check_sets(&self, mesh: &Mesh, handles: &[Handle]) {
        let sets = mesh.sets();
        let some = || handles.iter().step_by(handles.len() / 8 + 1);
        for (&handle, set) in &self.sets {
            let found = Set {
                ordered: sets.kind(handle).unwrap() == SetKind::Ordered,
                tracking: sets.is_tracking(handle).unwrap(),
                name: sets.name(handle).unwrap().map(str::to_owned),
                members: sets.members_in_order(handle).unwrap(),
                children: sets.children(handle, 1).unwrap(),
                parents: sets.parents(handle, 1).unwrap(),
            };
            assert_eq!(&found, set);
            assert_eq!(sets.count(handle).unwrap(), set.members.len() as u64);
            assert_eq!(sets.members(handle).unwrap(), set.members.iter().copied().collect());
            for entity in some() {
                assert_eq!(sets.contains(handle, *entity).unwrap(), set.members.contains(entity));
            }
        }
        let named =
            self.sets.iter().filter_map(|(&handle, set)| Some((set.name.as_deref()?, handle)));
        assert_eq!(sets.groups().unwrap(), Vec::from_iter(BTreeMap::from_iter(named)));
        for entity in some() {
            let owners =
                self.sets.iter().filter(|(_, set)| set.tracking && set.members.contains(entity));
            assert_eq!(sets.owners(*entity).unwrap(), owners.map(|(&handle, _)| handle).collect());
        }
    }

    fn check_ids(&self, mesh: &Mesh, handles: &[Handle]) {
        for handle in handles {
            assert_eq!(mesh.ids().get(*handle).unwrap(), self.ids.get(handle).copied());
        }
        for (handle, &id) in self.ids.iter().step_by(self.ids.len() / 16 + 1) {
            for id in [id, id.wrapping_add(1)] {
                let same = self.ids.iter().filter(|(other, its)| {
                    other.entity_type() == handle.entity_type() && **its == id
                });
                assert_eq!(
                    mesh.ids().find(handle.entity_type(), id).unwrap(),
                    same.map(|(&other, _)| other).collect()
                );
            }
        }
    }
}
