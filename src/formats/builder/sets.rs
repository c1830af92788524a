//! Sets, and groups, which are sets with a name.

use foldhash::HashMap;

use super::Builder;
use crate::handle::{EntityType, Handle, Run};

#[derive(Default, PartialEq)]
pub(super) struct Set {
    pub(super) name: Option<String>,
    pub(super) ordered: bool,
    /// In the order added, with any repeats.
    pub(super) members: Vec<Run>,
    pub(super) children: Vec<Handle>,
}

#[derive(Default)]
pub(super) struct Sets {
    pub(super) all: Vec<Set>,
    by_name: HashMap<String, Handle>,
}

impl Builder {
    /// Adds an empty set. An ordered one keeps its members' order and repeats.
    pub(crate) fn add_set(&mut self, ordered: bool) -> Handle {
        let sets = &mut self.frame.sets.all;
        sets.push(Set { ordered, ..Set::default() });
        Handle::new(EntityType::Set, sets.len() as u64 - 1)
    }

    /// The first set of this name, which is added if there is none.
    pub(crate) fn group(&mut self, name: &str) -> Handle {
        self.frame.sets.by_name.get(name).copied().unwrap_or_else(|| {
            let set = self.add_set(false);
            self.name_set(set, name);
            set
        })
    }

    /// Names a set. Several may share a name.
    pub(crate) fn name_set(&mut self, set: Handle, name: &str) {
        self.frame.sets.by_name.entry(name.to_owned()).or_insert(set);
        if let Some(set) = self.set_mut(set) {
            set.name = Some(name.to_owned());
        }
    }

    /// Adds an entity or a run of them to a set.
    #[inline]
    pub(crate) fn add_members(&mut self, set: Handle, members: impl Into<Run>) {
        let run = members.into();
        let Some(Set { members, .. }) = self.set_mut(set) else { return };
        match members.last_mut() {
            _ if run.is_empty() => {}
            Some(last) if last.to_bits()[1] == run.to_bits()[0] => {
                *last = Run::new(last.first(), last.len() + run.len());
            }
            _ => members.push(run),
        }
    }

    /// What was added to a set, in that order and with any repeats.
    pub(crate) fn members(&self, set: Handle) -> &[Run] {
        self.frame.sets.all.get(set.index() as usize).map_or(&[], |set| &set.members)
    }

    /// Makes one set the child of another, and that one its parent.
    pub(crate) fn add_child(&mut self, parent: Handle, child: Handle) {
        if let Some(parent) = self.set_mut(parent) {
            parent.children.push(child);
        }
    }

    #[inline]
    fn set_mut(&mut self, set: Handle) -> Option<&mut Set> {
        debug_assert_eq!(set.entity_type(), EntityType::Set);
        self.frame.sets.all.get_mut(set.index() as usize)
    }
}
