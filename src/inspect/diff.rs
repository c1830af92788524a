//! What differs between two states of one store.
//!
//! Entities are matched by handle, tags by name. Values are compared by their bits, a piece at a
//! time, so memory does not grow with the mesh.

use std::collections::{BTreeMap, BTreeSet};

use zerocopy::IntoBytes;

use crate::error::Result;
use crate::handle::{EntityType, Handle, Range, Run};
use crate::mesh::{Attributes, Block, Mesh, Storage, TagInfo};
use crate::model::{Class, Datum, ModelPart, Properties, Values};
use crate::sequence::ArrayId;
use crate::storage::zeroed;

/// About how many bytes of each side are compared at once.
const PIECE: usize = 1 << 20;

/// What a [`Change`] is about.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Subject {
    /// The entities of a type. A vertex changes by moving, an element by having other nodes.
    Entities(EntityType),
    /// The ids of the entities of a type.
    Ids(EntityType),
    /// The members of a set, named by its group or else by its handle. A set that has only another
    /// order, name or children counts as one change.
    Set(String),
    /// The values of a field or another tag, with any on the mesh as a whole.
    Tag(String),
    /// A value of process info, of a model part or of properties, after the name of its holder.
    Value(String),
    /// The values of a hidden tag, such as an older step.
    Hidden(String),
    /// The entries of an array. Another type, or another shape of row, changes them all.
    Array(String),
    /// An attribute, after its holder unless that is the store: `dt`, or `field T: units`.
    Attribute(String),
}

/// The largest difference between two numbers. It is infinite where just one is NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Largest {
    /// Its size.
    pub difference: f64,
    /// The first entity that has it, unless it is on none.
    pub at: Option<Handle>,
}

/// How one subject differs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Change {
    /// What differs.
    pub subject: Subject,
    /// The entities, members or values that only the second state has.
    pub added: u64,
    /// Those that only the first has.
    pub removed: u64,
    /// Those that both have, but not alike. A tag with another definition counts at least one.
    pub changed: u64,
    /// Among those, where they are numbers.
    pub largest: Option<Largest>,
}

impl Change {
    pub(super) fn new(subject: Subject) -> Self {
        Self { subject, added: 0, removed: 0, changed: 0, largest: None }
    }

    /// Counts what only one side has, and gives what both have.
    fn count(&mut self, a: &Range, b: &Range) -> Range {
        let common = a & b;
        self.removed += a.len() - common.len();
        self.added += b.len() - common.len();
        common
    }

    /// As [`count`](Self::count), for one value.
    pub(super) fn count_one<T>(&mut self, a: Option<T>, b: Option<T>) -> Option<(T, T)> {
        self.removed += u64::from(a.is_some() && b.is_none());
        self.added += u64::from(a.is_none() && b.is_some());
        a.zip(b)
    }

    /// Notes a value that differs, with its numbers if it has any.
    pub(super) fn note(&mut self, at: Option<Handle>, a: &[f64], b: &[f64]) {
        self.changed += 1;
        for (a, b) in a.iter().zip(b).filter(|(a, b)| a != b && !(a.is_nan() && b.is_nan())) {
            let difference = if (a - b).is_nan() { f64::INFINITY } else { (a - b).abs() };
            if self.largest.is_none_or(|largest| difference > largest.difference) {
                self.largest = Some(Largest { difference, at });
            }
        }
    }

    fn compare_bytes(
        &mut self,
        info: &TagInfo,
        at: Option<Handle>,
        a: &[u8],
        b: &[u8],
    ) -> Result<()> {
        if a != b {
            let (mut first, mut second) = (Vec::new(), Vec::new());
            if info.value_type().is_number() {
                info.value_type().to_f64(a, &mut first)?;
                info.value_type().to_f64(b, &mut second)?;
            }
            self.note(at, &first, &second);
        }
        Ok(())
    }
}

/// What differs between two states of one store, such as two checkpoints.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Diff {
    /// Entities first, then sets, tags, values, arrays and attributes. Empty if the states are alike.
    pub changes: Vec<Change>,
}

impl Diff {
    /// Compares all that leads from `a` to `b`, but for links' relations and derived data.
    pub fn between(a: &Mesh, b: &Mesh) -> Result<Self> {
        let (both, mut changes) = ([a, b], Vec::new());
        for &entity_type in EntityType::ALL {
            changes.extend([entities(both, entity_type)?, ids(both, entity_type)?]);
        }
        for set in (&a.entities(EntityType::Set)? | &b.entities(EntityType::Set)?).iter() {
            changes.push(members(both, set)?);
        }
        let tags = [a.all_tags()?, b.all_tags()?];
        let names = tags.iter().flatten().map(|info| (info.schema.hidden, info.name()));
        let names = names.filter(|it| !(it.0 && it.1.starts_with(Attributes::TAG_PREFIX)));
        for (hidden, name) in BTreeSet::from_iter(names) {
            changes.push(tag(both, name, hidden)?);
        }
        let [before, after] = [model_values(a)?, model_values(b)?];
        for name in BTreeSet::from_iter(before.keys().chain(after.keys())) {
            changes.push(value(name, before.get(name), after.get(name)));
        }
        changes.extend(super::diff_state::changes(both)?);
        changes.retain(|change| change.added + change.removed + change.changed > 0);
        Ok(Self { changes })
    }
}

/// The entities in runs of about [`PIECE`] bytes that lie in one block on either side.
fn pieces(
    [a, b]: [&Mesh; 2],
    entities: &Range,
    stride: usize,
) -> Result<impl Iterator<Item = Run>> {
    let most = PIECE.div_ceil(stride.max(1));
    Ok(b.pieces(&a.pieces(entities.runs())?)?.into_iter().flat_map(move |run| {
        let end = run.indices().end;
        run.indices()
            .step_by(most)
            .map(move |at| Run::of(run.entity_type(), at..end.min(at + most as u64)))
    }))
}

fn entities(both @ [a, b]: [&Mesh; 2], entity_type: EntityType) -> Result<Change> {
    let mut change = Change::new(Subject::Entities(entity_type));
    let common = change.count(&a.entities(entity_type)?, &b.entities(entity_type)?);
    let alike = a.entities_where(|data| {
        data.entity_type() == entity_type && Block::new(a, data).shares_nodes_with(b)
    })?;
    for run in pieces(both, &(&common - &alike), 64)? {
        if entity_type == EntityType::Vertex {
            let [from, to] = both.map(|mesh| mesh.gather_positions(&run.into()));
            for ((vertex, from), to) in run.iter().zip(from?).zip(to?) {
                if from.as_bytes() != to.as_bytes() {
                    change.note(Some(vertex), &from, &to);
                }
            }
        } else if entity_type.is_element() {
            let [from, to] = both.map(|mesh| mesh.gather_connectivity(&run.into()));
            let [from, to] = [from?, to?];
            let [from, to] =
                [&from, &to].map(|all| all.chunks((all.len() / run.len() as usize).max(1)));
            change.changed += from.zip(to).filter(|(from, to)| from != to).count() as u64;
        }
    }
    Ok(change)
}

fn ids(both @ [a, b]: [&Mesh; 2], entity_type: EntityType) -> Result<Change> {
    let mut change = Change::new(Subject::Ids(entity_type));
    let common = change.count(&a.ids().identified(entity_type)?, &b.ids().identified(entity_type)?);
    for run in pieces(both, &common, size_of::<i64>())? {
        let [from, to] = both.map(|mesh| mesh.ids().gather(&run.into()));
        change.changed += from?.into_iter().zip(to?).filter(|(from, to)| from != to).count() as u64;
    }
    Ok(change)
}

fn members(both: [&Mesh; 2], set: Handle) -> Result<Change> {
    let [a, b] = both.map(|mesh| {
        if !mesh.contains(set)? {
            return Result::Ok((None, Range::new(), None));
        }
        let sets = mesh.sets();
        let ordered = sets.kind(set)? == crate::mesh::SetKind::Ordered;
        let order = ordered.then(|| sets.members_in_order(set)).transpose()?;
        let rest = (sets.name(set)?, order, sets.children(set, 1)?);
        Ok((rest.0, sets.members(set)?, Some(rest)))
    });
    let (a, b): (_, (Option<&str>, _, _)) = (a?, b?);
    let mut change = Change::new(Subject::Set(b.0.or(a.0).map_or(set.to_string(), Into::into)));
    change.count(&a.1, &b.1);
    change.changed = u64::from(a.1 == b.1 && a.2 != b.2);
    Ok(change)
}

fn tag(both @ [a, b]: [&Mesh; 2], name: &str, hidden: bool) -> Result<Change> {
    let mut change = Change::new(if hidden { Subject::Hidden } else { Subject::Tag }(name.into()));
    let infos = [a.find_tag(name, hidden)?, b.find_tag(name, hidden)?];
    let [from, to] = [0, 1].map(|side| match infos[side] {
        Some(info) => Ok((both[side].tags().tagged(info.raw())?, both[side].own_mesh_value(info)?)),
        None => Result::Ok((Range::new(), None)),
    });
    let (from, to) = (from?, to?);
    let (common, on_mesh) = (change.count(&from.0, &to.0), change.count_one(from.1, to.1));
    let form = |info: &TagInfo| (info.value_type(), info.components());
    match infos {
        [Some(first), Some(second)] if form(first) == form(second) => {
            on_mesh.map(|(from, to)| change.compare_bytes(first, None, from, to)).transpose()?;
            tag_values(both, [first, second], &common, &mut change)?;
            change.changed = change.changed.max((first.schema != second.schema).into());
        }
        [Some(_), Some(_)] => change.changed = (common.len() + u64::from(on_mesh.is_some())).max(1),
        _ => change.changed = u64::from(change.added + change.removed == 0),
    }
    Ok(change)
}

fn tag_values(
    both: [&Mesh; 2],
    infos: [&TagInfo; 2],
    entities: &Range,
    change: &mut Change,
) -> Result<()> {
    let Some(stride) = infos[0].stride() else {
        return entities.iter().try_for_each(|entity| {
            let [from, to] = [0, 1].map(|side| both[side].own_value(infos[side], entity));
            change.compare_bytes(
                infos[0],
                Some(entity),
                from?.unwrap_or_default(),
                to?.unwrap_or_default(),
            )
        });
    };
    let is_one_dense_tag = infos[0].id == infos[1].id && infos[0].storage() == Storage::Dense;
    let alike = both[0].entities_where(|data| {
        is_one_dense_tag && Block::new(both[0], data).shares_with(both[1], &[ArrayId(infos[0].id)])
    })?;
    for run in pieces(both, &(entities - &alike), stride)? {
        let len = run.len() as usize * stride;
        let [from, to] = [0, 1].map(|side| {
            // Words, so that the values are aligned.
            let mut words = zeroed::<u64>(len.div_ceil(8))?;
            both[side].gather_bytes(
                infos[side],
                &run.into(),
                &mut words.as_mut_bytes()[..len],
                false,
            )?;
            Result::Ok(words)
        });
        let (from, to): (Vec<u64>, _) = (from?, to?);
        if from != to {
            let pairs = from.as_bytes().chunks(stride).zip(to.as_bytes().chunks(stride));
            for (entity, (from, to)) in run.iter().zip(pairs) {
                change.compare_bytes(infos[0], Some(entity), from, to)?;
            }
        }
    }
    Ok(())
}

/// The current process info, the values of parts and those of properties.
fn model_values(mesh: &Mesh) -> Result<BTreeMap<String, Datum>> {
    let mut all = BTreeMap::new();
    let mut add = |holder: String, values: Values| {
        let holder = holder.trim_start();
        all.extend(values.iter().map(|(name, datum)| (format!("{holder}: {name}"), datum.clone())));
    };
    for part in ModelPart::list(mesh)? {
        let name = part.path(mesh)?;
        add(format!("{name} data"), part.values(mesh)?);
        if part.parent(mesh)?.is_none() {
            add(format!("{name} info"), part.info(mesh, 0)?);
            for handle in part.members(mesh, Class::Properties)?.iter() {
                let id = mesh.ids().get(handle)?.map_or(handle.to_string(), |id| id.to_string());
                add(
                    format!("{name} properties {id}"),
                    Properties::from_handle(handle)?.values(mesh)?,
                );
            }
        }
    }
    Ok(all)
}

fn value(name: &str, a: Option<&Datum>, b: Option<&Datum>) -> Change {
    let mut change = Change::new(Subject::Value(name.into()));
    let numbers = |datum: &Datum| match datum {
        Datum::Real(_, entries) => entries.clone(),
        Datum::Integer(_, entries) => entries.iter().map(|&entry| entry as f64).collect(),
        Datum::Complex(_, entries) => {
            entries.iter().flat_map(|entry| [entry.re, entry.im]).collect()
        }
        _ => Vec::new(),
    };
    if let Some((a, b)) = change.count_one(a, b)
        && (a.layout(), a.bytes()) != (b.layout(), b.bytes())
    {
        change.note(None, &numbers(a), &numbers(b));
    }
    change
}
