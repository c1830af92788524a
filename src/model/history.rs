//! The step buffer of a root part: which variables it keeps, how deep, and advancing it.
//!
//! Step 0 is the visible tag, which all parts share. Each root has its own hidden tags for the older
//! steps, so roots advance apart. Advancing hands extents down the line and copies no values.

use std::collections::BTreeMap;
use std::fmt;

use super::field::{Field, Source};
use super::part::ModelPart;
use super::record::{self, Record};
use super::registry;
use super::variable::{Data, Resolved, Variable};
use crate::error::{Error, ErrorKind, Result};
use crate::handle::{EntityType, Handle, Range};
use crate::mesh::{Mesh, Storage, TagInfo, Transaction};

const BUFFER: &str = "model.buffer";
const MAX_DEPTH: usize = 256;

/// Which entities a variable has a history on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum On {
    /// Vertices.
    Nodes,
    /// Elements, conditions and geometries.
    Cells,
}

impl On {
    pub(super) const ALL: [Self; 2] = [Self::Nodes, Self::Cells];

    /// Where entities of a type have their values.
    pub fn of(entity_type: EntityType) -> Self {
        if entity_type == EntityType::Vertex { Self::Nodes } else { Self::Cells }
    }
}

impl fmt::Display for On {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Nodes { "nodes" } else { "cells" })
    }
}

/// A bit for each [`On`].
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Locations(u8);

impl Locations {
    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn flags(self) -> [bool; 2] {
        On::ALL.map(|location| self.0 >> location as u8 & 1 == 1)
    }
}

impl Record for Locations {
    fn encode(&self, bytes: &mut Vec<u8>) {
        self.0.encode(bytes);
    }

    fn decode(bytes: &mut &[u8]) -> Option<Self> {
        u8::decode(bytes).map(Self)
    }
}

pub(super) struct Buffer {
    /// Names this root's tags, as its handle or name could change.
    number: u64,
    pub depth: usize,
    variables: BTreeMap<String, Locations>,
}

impl Record for Buffer {
    fn encode(&self, bytes: &mut Vec<u8>) {
        (self.number, self.depth).encode(bytes);
        self.variables.encode(bytes);
    }

    fn decode(bytes: &mut &[u8]) -> Option<Self> {
        let ((number, depth), variables) = Record::decode(bytes)?;
        (1..=MAX_DEPTH).contains(&depth).then_some(Self { number, depth, variables })
    }
}

impl Buffer {
    pub fn load(mesh: &Mesh, root: Handle) -> Result<Self> {
        record::load(mesh, BUFFER, root)?.ok_or_else(|| {
            Error::new(ErrorKind::NotFound, "the root of this model part has been deleted")
        })
    }

    /// Gives a new root its buffer.
    pub fn create(tx: &mut Transaction, root: Handle) -> Result<()> {
        let number = record::load::<u64>(tx, BUFFER, None)?.unwrap_or(0);
        record::save(tx, BUFFER, None, &number.wrapping_add(1))?;
        record::save(tx, BUFFER, root, &Self { number, depth: 1, variables: BTreeMap::new() })
    }

    pub fn check_step(&self, step: usize) -> Result<()> {
        if step < self.depth {
            return Ok(());
        }
        Err(Error::invalid(format!("step {step} is beyond the buffer, of depth {}", self.depth))
            .with_remedy("deepen it with `set_buffer_depth`"))
    }

    fn tag_name(&self, variable: &str, step: usize) -> String {
        format!("model.step.{}.{step}.{variable}", self.number)
    }

    fn tag<'a>(&self, mesh: &'a Mesh, variable: &str, step: usize) -> Result<&'a TagInfo> {
        registry::tag_of(
            mesh,
            variable,
            (step > 0).then(|| self.tag_name(variable, step)).as_deref(),
        )
    }

    /// Makes the steps from `first` on, each equal to the one before.
    fn fill(&self, tx: &mut Transaction, variable: &str, first: usize) -> Result<()> {
        (first..self.depth).try_for_each(|step| {
            let from = self.tag(tx, variable, step - 1)?.id;
            let to = registry::twin(tx, variable, &self.tag_name(variable, step))?;
            tx.apply(|mesh| mesh.copy_tag(from, to))
        })
    }

    /// Makes the older steps equal step 0 at one location, and leaves them at the other.
    fn fill_at(&self, tx: &mut Transaction, variable: &str, location: On) -> Result<()> {
        let there = |tx: &Transaction, tag| {
            let tagged = tx.tags().tagged::<u8>(tag)?;
            let runs = tagged.runs().iter().copied();
            Ok::<Range, Error>(runs.filter(|run| On::of(run.entity_type()) == location).collect())
        };
        let current = self.tag(tx, variable, 0)?.raw();
        let entities = there(tx, current)?;
        let values = tx.tags().gather(current, &entities)?;
        (1..self.depth).try_for_each(|step| {
            let tag = self.tag(tx, variable, step)?.raw();
            let stale = there(tx, tag)?;
            tx.tags_mut().remove(tag, &stale)?;
            tx.tags_mut().scatter(tag, &entities, &values)
        })
    }

    /// Deletes the steps from `first` on.
    fn cut(&self, tx: &mut Transaction, variable: &str, first: usize) -> Result<()> {
        (first..self.depth)
            .try_for_each(|step| record::delete_tag(tx, &self.tag_name(variable, step), true))
    }

    pub fn delete_steps(&self, tx: &mut Transaction) -> Result<()> {
        self.variables.keys().try_for_each(|variable| self.cut(tx, variable, 1))
    }

    /// The copies, from and to, that make an advance, in the order in which to make them.
    pub fn shifts(&self, mesh: &Mesh) -> Result<Vec<(u64, u64)>> {
        let mut shifts = Vec::new();
        for variable in self.variables.keys() {
            let mut to = self.tag(mesh, variable, self.depth - 1)?;
            for step in (0..self.depth - 1).rev() {
                let from = self.tag(mesh, variable, step)?;
                let form = |info: &TagInfo| (info.storage(), info.value_type(), info.components());
                if form(from) != form(to) {
                    let cause = format!("tag {variable:?} no longer has the type of its history");
                    return Err(Error::new(ErrorKind::TypeMismatch, cause));
                }
                shifts.push((from.id, std::mem::replace(&mut to, from).id));
            }
        }
        Ok(shifts)
    }

    /// Where one step of a variable is, at each location that has its history.
    fn sources(&self, mesh: &Mesh, of: Resolved<'_>, step: usize) -> Result<[Option<Source>; 2]> {
        let Some(locations) = self.variables.get(of.name) else { return Ok([None; 2]) };
        let source = Source::new(self.tag(mesh, of.name, step)?, of, true)?;
        Ok(locations.flags().map(|kept| kept.then_some(source)))
    }

    /// What a key means, if this buffer keeps its variable.
    pub fn resolve<'a, T: Data>(&self, mesh: &Mesh, key: Variable<'a, T>) -> Result<Resolved<'a>> {
        let kept =
            registry::find(mesh, key)?.filter(|found| self.variables.contains_key(found.name));
        kept.ok_or_else(|| Error::unknown("historical variable", key.name(), self.variables.keys()))
    }
}

/// Takes a variable out of every buffer.
pub(super) fn forget(tx: &mut Transaction, variable: &str) -> Result<()> {
    for root in record::holders(tx, BUFFER)?.iter() {
        let mut buffer = Buffer::load(tx, root)?;
        if buffer.variables.remove(variable).is_some() {
            buffer.cut(tx, variable, 1)?;
            record::save(tx, BUFFER, root, &buffer)?;
        }
    }
    Ok(())
}

/// Gives a vector a history wherever a scalar has one, whose older steps become its entry `index`.
pub(super) fn hand_over(tx: &mut Transaction, scalar: &str, to: &str, index: usize) -> Result<()> {
    for root in record::holders(tx, BUFFER)?.iter() {
        let buffer = Buffer::load(tx, root)?;
        let Some(locations) = buffer.variables.get(scalar) else { continue };
        for location in On::ALL.into_iter().filter(|&at| locations.flags()[at as usize]) {
            ModelPart(root).add_historical(tx, Variable::<f64>::any_shape(to), location)?;
        }
        for step in 1..buffer.depth {
            let tags = [buffer.tag(tx, scalar, step)?.id, buffer.tag(tx, to, step)?.id];
            super::components::copy_entry(tx, tags, index, &Range::new())?;
        }
    }
    Ok(())
}

/// Takes out of every buffer the variables whose declarations and tags are gone.
pub(crate) fn forget_undeclared(tx: &mut Transaction) -> Result<()> {
    let declared = registry::variables(tx)?;
    for root in record::holders(tx, BUFFER)?.iter() {
        let mut kept = Buffer::load(tx, root)?.variables.into_keys();
        kept.try_for_each(|it| if declared.contains_key(&it) { Ok(()) } else { forget(tx, &it) })?;
    }
    Ok(())
}

/// Historical data. A nested part uses the buffer of its root.
impl ModelPart {
    pub(super) fn buffer(self, mesh: &Mesh) -> Result<(Handle, Buffer)> {
        let root = self.root(mesh)?.handle();
        Ok((root, Buffer::load(mesh, root)?))
    }

    /// How many steps are kept, the current one included. It starts at 1.
    pub fn buffer_depth(self, mesh: &Mesh) -> Result<usize> {
        Ok(self.buffer(mesh)?.1.depth)
    }

    /// Keeps from 1 to 256 steps. Steps that are added equal the oldest one so far.
    pub fn set_buffer_depth(self, tx: &mut Transaction, depth: usize) -> Result<()> {
        let (root, old) = self.buffer(tx)?;
        if !(1..=MAX_DEPTH).contains(&depth) {
            return Err(Error::limit(format!(
                "a buffer keeps 1 to {MAX_DEPTH} steps, not {depth}"
            )));
        }
        if depth == old.depth {
            return Ok(());
        }
        old.shifts(tx)?;
        let new = Buffer { depth, variables: old.variables.clone(), ..old };
        tx.compose(|tx| {
            for variable in new.variables.keys() {
                old.cut(tx, variable, depth)?;
                new.fill(tx, variable, old.depth)?;
            }
            super::process::resize(tx, root, old.depth, depth)?;
            record::save(tx, BUFFER, root, &new)
        })
    }

    /// The names of the variables that have a history at a location, in order.
    pub fn historical_variables(self, mesh: &Mesh, location: On) -> Result<Vec<String>> {
        let all = self.buffer(mesh)?.1.variables.into_iter();
        Ok(all.filter(|(_, at)| at.flags()[location as usize]).map(|(name, _)| name).collect())
    }

    /// Starts to keep a history of a variable, and declares it if it is new. Any values that the
    /// tag of its name has there become those of every step. Adding it again does nothing.
    pub fn add_historical<T: Data>(
        self,
        tx: &mut Transaction,
        variable: Variable<'_, T>,
        location: On,
    ) -> Result<()> {
        let (root, _) = self.buffer(tx)?;
        let Resolved { name, layout, .. } =
            registry::find(tx, variable)?.unwrap_or(variable.declared());
        let schema = tx.find_tag(name, false)?.map_or(layout.schema(), |info| info.schema.clone());
        if schema.storage != Storage::Dense || schema.components.is_none() {
            let cause = format!(
                "variable {name:?} is {schema}, and a history needs a dense tag of fixed length"
            );
            return Err(Error::new(ErrorKind::TypeMismatch, cause));
        }
        registry::declare(tx, name, layout)?;
        let mut buffer = Buffer::load(tx, root)?;
        let before = buffer.variables.get(name).copied();
        let locations = before.unwrap_or_default().with(Locations(1 << location as u8));
        if before == Some(locations) {
            return Ok(());
        }
        buffer.variables.insert(name.into(), locations);
        tx.compose(|tx| {
            registry::note_history(tx, name, locations)?;
            match before {
                None => buffer.fill(tx, name, 1)?,
                Some(_) => buffer.fill_at(tx, name, location)?,
            }
            record::save(tx, BUFFER, root, &buffer)
        })
    }

    /// The values `age` steps ago, of a variable that must have a history. The current step has age 0.
    pub fn historical<T: Data>(
        self,
        mesh: &Mesh,
        variable: Variable<'_, T>,
        age: usize,
    ) -> Result<Field<T>> {
        let (_, buffer) = self.buffer(mesh)?;
        let variable = buffer.resolve(mesh, variable)?;
        buffer.check_step(age)?;
        Ok(Field::new(variable, buffer.sources(mesh, variable, age)?))
    }

    /// The current values where this part keeps a history of the variable, and the non-historical
    /// ones where it does not.
    pub fn either<T: Data>(self, mesh: &Mesh, variable: Variable<'_, T>) -> Result<Field<T>> {
        let variable = registry::resolve(mesh, variable)?;
        let kept = self.buffer(mesh)?.1.sources(mesh, variable, 0)?;
        let plain = Field::<T>::plain_sources(mesh, variable)?;
        Ok(Field::new(variable, [0, 1].map(|at| kept[at].or(plain[at]))))
    }
}
