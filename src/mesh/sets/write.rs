//! Making and changing sets, and keeping them right when entities are deleted.

use super::algebra::{Operand, Operation};
use super::list::{Cell, List, Which, inline_runs};
use super::{NAMES, ORDERED, SetKind, TRACKING, name_key, set_key};
use crate::error::{Error, ErrorKind, Result};
use crate::handle::{EntityType, Handle, Range, Run};
use crate::mesh::{Mesh, Transaction};
use crate::sequence::Layout;
use crate::storage::check_name;

/// Edits to sets. To delete a set, use [`Transaction::delete`]; its members stay.
#[derive(Debug)]
pub struct SetsMut<'a>(&'a mut Transaction);

impl Transaction {
    /// Makes and changes sets and groups.
    pub fn sets_mut(&mut self) -> SetsMut<'_> {
        SetsMut(self)
    }
}

impl Mesh {
    /// Edits the members of a set, of which only `changed` may come or go.
    fn edit_members(
        &mut self,
        set: Handle,
        changed: &Range,
        edit: impl FnOnce(&mut List, &mut Self) -> Result<()>,
    ) -> Result<()> {
        edit(&mut List::open(self, set, Which::Members)?, self)?;
        if self.is_tracking(set)? { self.track(set, changed, true) } else { Ok(()) }
    }

    fn remove_name(&mut self, set: Handle) -> Result<()> {
        let Some(key) = self.sets().name(set)?.map(name_key) else { return Ok(()) };
        self.catalog.delete(&key)?;
        self.catalog.delete(&set_key(NAMES, set))
    }

    /// Drops the names, links and lists of sets that are being deleted.
    pub(in crate::mesh) fn forget_sets(&mut self, sets: &Range) -> Result<()> {
        for (own, theirs) in [(Which::Parents, Which::Children), (Which::Children, Which::Parents)]
        {
            let mut relatives = Vec::new();
            for set in sets.iter() {
                let mut list = List::open(self, set, own)?;
                relatives.append(&mut list.handles(self)?);
                list.clear(self)?;
            }
            let surviving = &relatives.into_iter().collect::<Range>() - sets;
            surviving
                .iter()
                .try_for_each(|relative| List::open(self, relative, theirs)?.remove(self, sets))?;
        }
        for set in sets.iter() {
            self.remove_name(set)?;
            if self.is_tracking(set)? {
                self.track(set, &self.sets().members(set)?, false)?;
            }
            List::open(self, set, Which::Members)?.clear(self)?;
        }
        Ok(())
    }

    pub(in crate::mesh) fn remove_from_all_sets(&mut self, deleted: &Range) -> Result<()> {
        let (array, mut candidates) = (Which::Members.array(), Vec::new());
        for block in self.sequences.of(EntityType::Set).blocks() {
            let column = block.column(&self.catalog, array.id, array.part)?;
            let cells: &[Cell] = if self.catalog.len(column) == 0 {
                &[]
            } else {
                self.catalog.read(column, 0..block.used())?
            };
            let hit = |run: Run| deleted.within(run).next().is_some();
            let may_hold = |cell: &Cell| {
                inline_runs(*cell).is_none_or(|runs| runs.into_iter().flatten().any(hit))
            };
            candidates.extend(
                block
                    .handles()
                    .iter()
                    .zip(cells)
                    .filter(|(_, cell)| may_hold(cell))
                    .map(|(set, _)| set),
            );
        }
        candidates.into_iter().try_for_each(|set| {
            self.edit_members(set, deleted, |list, mesh| list.remove(mesh, deleted))
        })
    }
}

impl SetsMut<'_> {
    /// Makes an empty set.
    pub fn create(&mut self, kind: SetKind) -> Result<Handle> {
        Ok(self.create_many(kind, 1)?.first())
    }

    /// Makes empty sets with consecutive handles.
    pub fn create_many(&mut self, kind: SetKind, count: usize) -> Result<Run> {
        if count == 0 {
            return Ok(Run::of(EntityType::Set, 0..0));
        }
        self.0.apply(|mesh| {
            let sets = mesh.allocate(EntityType::Set, Layout::default(), count, count)?;
            if kind == SetKind::Ordered {
                sets.iter().try_for_each(|set| mesh.write_set_flags(set, ORDERED))?;
            }
            Ok(sets)
        })
    }

    fn expect_free(&self, name: &str) -> Result<()> {
        check_name("group", name)?;
        match self.0.sets().find_group(name)? {
            Some(_) => Err(Error::new(
                ErrorKind::AlreadyExists,
                format!("there is already a group {name:?}"),
            )),
            None => Ok(()),
        }
    }

    /// Makes a unique set with a name and members.
    pub fn create_group(&mut self, name: &str, members: &Range) -> Result<Handle> {
        self.expect_free(name)?;
        self.0.expect_all(members)?;
        self.0.compose(|tx| {
            let set = tx.sets_mut().create(SetKind::Unique)?;
            tx.sets_mut().set_name(set, Some(name))?;
            tx.apply(|mesh| List::open(mesh, set, Which::Members)?.replace(mesh, members))?;
            Ok(set)
        })
    }

    /// Names or renames a set, or takes its name away.
    pub fn set_name(&mut self, set: Handle, name: Option<&str>) -> Result<()> {
        if self.0.sets().name(set)? == name {
            return Ok(());
        }
        name.map(|name| self.expect_free(name)).transpose()?;
        self.0.apply(|mesh| {
            mesh.remove_name(set)?;
            let Some(name) = name else { return Ok(()) };
            mesh.catalog.put(&name_key(name), &set.to_bits())?;
            mesh.catalog.put(&set_key(NAMES, set), name)
        })
    }

    /// Changes the kind of a set. Making it unique drops its order and its repeats.
    pub fn set_kind(&mut self, set: Handle, kind: SetKind) -> Result<()> {
        if self.0.sets().kind(set)? == kind {
            return Ok(());
        }
        let members = self.0.sets().members(set)?;
        self.0.apply(|mesh| {
            List::open(mesh, set, Which::Members)?.clear(mesh)?;
            mesh.write_set_flags(set, mesh.set_flags(set)? ^ ORDERED)?;
            add_range(&mut List::open(mesh, set, Which::Members)?, mesh, &members)
        })
    }

    /// Starts or stops tracking the members of a set, so that each can name it as an owner.
    pub fn set_tracking(&mut self, set: Handle, tracking: bool) -> Result<()> {
        if self.0.is_tracking(set)? == tracking {
            return Ok(());
        }
        self.0.apply(|mesh| {
            mesh.write_set_flags(set, mesh.set_flags(set)? ^ TRACKING)?;
            mesh.track(set, &mesh.sets().members(set)?, tracking)
        })
    }

    /// Adds members: to the end, if the set is ordered.
    pub fn add(&mut self, set: Handle, entities: &Range) -> Result<()> {
        self.0.locate_set(set)?;
        self.0.expect_all(entities)?;
        self.0.apply(|mesh| {
            mesh.edit_members(set, entities, |list, mesh| add_range(list, mesh, entities))
        })
    }

    /// As [`add`](Self::add), but an ordered set keeps their order and repeats.
    pub fn add_in_order(&mut self, set: Handle, entities: &[Handle]) -> Result<()> {
        let range = entities.iter().copied().collect();
        if self.0.sets().kind(set)? == SetKind::Unique {
            return self.add(set, &range);
        }
        self.0.expect_all(&range)?;
        self.0.apply(|mesh| {
            mesh.edit_members(set, &range, |list, mesh| list.append(mesh, entities.iter().copied()))
        })
    }

    /// Takes out those of `entities` that the set holds.
    pub fn remove(&mut self, set: Handle, entities: &Range) -> Result<()> {
        let tracked;
        let changed = if self.0.is_tracking(set)? && entities.len() > self.0.sets().count(set)? {
            tracked = &self.0.sets().members(set)? & entities;
            &tracked
        } else {
            entities
        };
        self.0
            .apply(|mesh| mesh.edit_members(set, changed, |list, mesh| list.remove(mesh, changed)))
    }

    /// Takes out all members.
    pub fn clear(&mut self, set: Handle) -> Result<()> {
        let tracked =
            if self.0.is_tracking(set)? { self.0.sets().members(set)? } else { Range::new() };
        self.0.apply(|mesh| mesh.edit_members(set, &tracked, List::clear))
    }

    fn combine(&mut self, set: Handle, other: Handle, operation: Operation) -> Result<()> {
        let (mut own, others) =
            (List::open(self.0, set, Which::Members)?, List::open(self.0, other, Which::Members)?);
        if self.0.set_flags(set)? == 0 && !others.is_ordered() && set != other {
            return self.0.apply(|mesh| own.combine(mesh, operation, Operand::List(&others)));
        }
        match operation {
            Operation::Unite if others.is_ordered() => {
                self.add_in_order(set, &others.handles(self.0)?)
            }
            Operation::Unite => self.add(set, &others.range(self.0)?),
            Operation::Intersect => {
                self.remove(set, &(&own.range(self.0)? - &others.range(self.0)?))
            }
            Operation::Subtract => self.remove(set, &others.range(self.0)?),
        }
    }

    /// Adds the members of `other` to `set`, in time linear in their runs.
    pub fn unite(&mut self, set: Handle, other: Handle) -> Result<()> {
        self.combine(set, other, Operation::Unite)
    }

    /// Keeps in `set` only the members that `other` has too, in time linear in their runs.
    pub fn intersect(&mut self, set: Handle, other: Handle) -> Result<()> {
        self.combine(set, other, Operation::Intersect)
    }

    /// Takes the members of `other` out of `set`, in time linear in their runs.
    pub fn subtract(&mut self, set: Handle, other: Handle) -> Result<()> {
        self.combine(set, other, Operation::Subtract)
    }

    /// Links two sets as parent and child, unless they are already. Neither holds the other by this.
    pub fn add_child(&mut self, parent: Handle, child: Handle) -> Result<()> {
        let mut children = List::open(self.0, parent, Which::Children)?;
        let mut parents = List::open(self.0, child, Which::Parents)?;
        let (shorter, wanted) =
            if children.len() < parents.len() { (&children, child) } else { (&parents, parent) };
        if shorter.meets(self.0, wanted.into())? {
            return Ok(());
        }
        self.0.apply(|mesh| {
            children.append(mesh, [child])?;
            parents.append(mesh, [parent])
        })
    }

    /// Undoes [`add_child`](Self::add_child).
    pub fn remove_child(&mut self, parent: Handle, child: Handle) -> Result<()> {
        let mut children = List::open(self.0, parent, Which::Children)?;
        let mut parents = List::open(self.0, child, Which::Parents)?;
        self.0.apply(|mesh| {
            children.remove(mesh, &child.into())?;
            parents.remove(mesh, &parent.into())
        })
    }
}

fn add_range(list: &mut List, mesh: &mut Mesh, entities: &Range) -> Result<()> {
    if list.is_ordered() {
        list.append(mesh, entities.iter())
    } else {
        list.combine(mesh, Operation::Unite, Operand::Handles(entities))
    }
}
