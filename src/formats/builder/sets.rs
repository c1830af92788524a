//! Sets, and groups, which are sets with a name.

use foldhash::HashMap;

use super::{Builder, Placement, storable};
use crate::error::Result;
use crate::handle::{EntityType, Handle, Range, Run};
use crate::mesh::{SetKind, Transaction};

/// The text tag of sets that a file gave one name. A group's name is unique, so it goes to a
/// further set that holds the members of them all.
pub(crate) const SHARED_NAME: &str = "SHARED_NAME";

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
    ghosts: Option<Handle>,
}

impl Sets {
    pub(super) fn store(&self, tx: &mut Transaction, placement: &Placement) -> Result<()> {
        let handles = tx.sets_mut().create_many(SetKind::Unique, self.all.len())?;
        let mut sets = tx.sets_mut();
        for (handle, set) in handles.iter().zip(&self.all) {
            let runs = set.members.iter().map(|&run| placement.run(run));
            if set.ordered {
                sets.set_kind(handle, SetKind::Ordered)?;
                sets.add_in_order(handle, &Vec::from_iter(runs.flat_map(Run::iter)))?;
            } else {
                sets.add(handle, &Range::from_iter(runs))?;
            }
            sets.set_name(handle, set.name.as_deref())?;
            set.children.iter().try_for_each(|&child| sets.add_child(handle, child))?;
        }
        Ok(())
    }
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

    /// Names a set. Several may share a name; see [`SHARED_NAME`].
    pub(crate) fn name_set(&mut self, set: Handle, name: &str) {
        self.frame.sets.by_name.entry(name.to_owned()).or_insert(set);
        if let Some(set) = self.set_mut(set) {
            set.name = Some(name.to_owned());
        }
    }

    pub(crate) fn is_named(&self, set: Handle) -> bool {
        self.frame.sets.all.get(set.index() as usize).is_some_and(|set| set.name.is_some())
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

    /// Puts cells in the group of ghosts, for a file that is one part of a split mesh.
    pub(crate) fn add_ghosts(&mut self, cells: Run) {
        let set = self.frame.sets.ghosts.unwrap_or_else(|| self.add_set(false));
        self.frame.sets.ghosts = Some(set);
        self.add_members(set, cells);
    }

    /// Whether a set has this name.
    pub(crate) fn has_group(&self, name: &str) -> bool {
        self.frame.sets.by_name.contains_key(name)
    }

    /// `name`, with a number after it if a set has that name.
    pub(crate) fn free_group_name(&self, name: &str) -> String {
        let numbered = (2..).map(|n| format!("{name} ({n})"));
        let mut names = std::iter::once(name.to_owned()).chain(numbered);
        names.find(|name| !self.has_group(name)).unwrap_or_default()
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

    /// Makes the names of sets unique, and such as the store takes.
    pub(super) fn settle_names(&mut self) -> Result<()> {
        if let Some(ghosts) = self.frame.sets.ghosts {
            let name = self.free_group_name("ghosts");
            self.name_set(ghosts, &name);
            self.warn(format!(
                "this is one part of a split mesh: its ghost cells count, and are the group \
                 {name:?}"
            ));
        }
        let mut by_name = std::collections::BTreeMap::<_, Vec<Handle>>::new();
        let all = Run::of(EntityType::Set, 0..self.frame.sets.all.len() as u64);
        for (handle, set) in all.iter().zip(&mut self.frame.sets.all) {
            set.name
                .take()
                .into_iter()
                .for_each(|name| by_name.entry(name).or_default().push(handle));
        }
        for (mut name, sets) in by_name {
            if storable(&name) != name {
                name = self.free_group_name(&storable(&name));
                self.warn(format!("a group's name cannot be stored, so {name:?} is used"));
            }
            let group = if let [only] = sets[..] { only } else { self.add_set(false) };
            for &set in sets.iter().filter(|&&set| set != group) {
                self.members(set).to_vec().into_iter().for_each(|run| self.add_members(group, run));
                self.put_text(SHARED_NAME, Some(set), &name)?;
            }
            self.name_set(group, &name);
        }
        Ok(())
    }

    #[inline]
    fn set_mut(&mut self, set: Handle) -> Option<&mut Set> {
        debug_assert_eq!(set.entity_type(), EntityType::Set);
        self.frame.sets.all.get_mut(set.index() as usize)
    }
}
