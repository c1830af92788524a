//! Physical groups and the geometric entities that they are made of.
//!
//! A physical group becomes a group, and those that share a name become one. A geometric entity
//! becomes an unnamed set with its dimension and id, whose children bound it, as in MOAB.

use std::collections::{BTreeMap, BTreeSet};

use super::layout::{Layout, Version};
use crate::error::Result;
use crate::formats::builder::{Builder, TagSpec};
use crate::formats::input::Cursor;
use crate::handle::{Handle, Run};
use crate::mesh::{Storage, ValueType};

/// The tag that keeps a group's physical numbers, as pairs of dimension and number.
pub(super) const PHYSICAL_TAG: &str = "GMSH_PHYSICAL";

/// The tag that keeps the dimension of a geometric entity.
pub(super) const DIMENSION_TAG: &str = "GEOM_DIMENSION";

/// The tag that lists the physical groups in which a geometric entity lies reversed.
pub(super) const REVERSED_TAG: &str = "GMSH_REVERSED";

/// A dimension and a number, which together name an entity or a physical group.
pub(super) type Key = (u8, i32);

/// The name of a physical group that the file gives none.
pub(super) fn default_name((dimension, number): Key) -> String {
    let shape = ["point", "curve", "surface", "volume"][usize::from(dimension.min(3))];
    format!("physical_{shape}_{number}")
}

#[derive(Default)]
struct Entity {
    /// Whether the file lists the entity, which it does not for one that holds ghosts.
    listed: bool,
    physicals: Vec<i32>,
    reversed: BTreeSet<i32>,
    boundary: Vec<i32>,
    /// The entity that this is one partition's share of.
    parent: Option<Key>,
    nodes: Vec<Run>,
    elements: Vec<Run>,
}

#[derive(Default)]
pub(super) struct Groups {
    /// Before version 2.1 a name has no dimension.
    names: BTreeMap<(Option<u8>, i32), String>,
    entities: BTreeMap<Key, Entity>,
    physicals: BTreeMap<Key, Vec<Run>>,
    /// The numbers of the entities that hold copies of other partitions' elements.
    ghosts: BTreeSet<i32>,
}

/// Appends a run. Where shapes alternate, the run that it continues is a few places back.
fn append(runs: &mut Vec<Run>, run: Run) {
    match runs.iter_mut().rev().take(8).find(|other| other.to_bits()[1] == run.to_bits()[0]) {
        Some(other) => *other = Run::new(other.first(), other.len() + run.len()),
        None => runs.push(run),
    }
}

/// A sign gives an orientation.
fn list(cursor: &mut Cursor, layout: Layout, things: &str) -> Result<Vec<i32>> {
    let count = layout.count(cursor, things)?;
    (0..count).map(|_| layout.number(cursor, "a tag")).collect()
}

impl Groups {
    pub(super) fn read_names(&mut self, cursor: &mut Cursor, builder: &mut Builder) -> Result<()> {
        for _ in 0..cursor.count("names", 2)? {
            let first = cursor.number("the dimension of a physical group")?;
            let mut ahead = *cursor;
            let key = match (u8::try_from(first), ahead.number_on_line::<i32>("")) {
                (Ok(dimension @ 0..=3), Ok(number)) => {
                    *cursor = ahead;
                    (Some(dimension), number.saturating_abs())
                }
                (_, Ok(_)) => {
                    return Err(cursor.error(format!("a group cannot have dimension {first}")));
                }
                (_, Err(_)) => (None::<u8>, first),
            };
            if cursor.at_line_end() {
                return Err(cursor.expected("the name of a physical group"));
            }
            let name = super::name(cursor)?;
            if let Some(other) = self.names.insert(key, name.clone()).filter(|other| *other != name)
            {
                builder.warn(format!("the physical group {other:?} is named again, as {name:?}"));
            }
        }
        Ok(())
    }

    pub(super) fn read_entities(
        &mut self,
        cursor: &mut Cursor,
        layout: Layout,
        partitioned: bool,
    ) -> Result<()> {
        if partitioned {
            layout.size(cursor, "the number of partitions")?;
            for _ in 0..layout.count(cursor, "ghost entities")? {
                self.ghosts.insert(layout.number(cursor, "a ghost entity")?);
                layout.number::<i32>(cursor, "a partition")?;
            }
        }
        let mut counts = [0; 4];
        for count in &mut counts {
            *count = layout.count(cursor, "entities")?;
        }
        for (dimension, count) in (0..).zip(counts) {
            for _ in 0..count {
                let number = layout.number(cursor, "an entity's tag")?;
                let entity = self.entities.entry((dimension, number)).or_default();
                entity.listed = true;
                if partitioned {
                    let dimension: i32 = layout.number(cursor, "the parent's dimension")?;
                    let number = layout.number(cursor, "the parent's tag")?;
                    entity.parent = Some((dimension.clamp(0, 3) as u8, number));
                    list(cursor, layout, "partitions")?;
                }
                let is_point = dimension == 0 && layout.version == Version::V41;
                for _ in 0..if is_point { 3 } else { 6 } {
                    layout.number::<f64>(cursor, "a bound of an entity")?;
                }
                let signed = list(cursor, layout, "physical tags")?;
                entity.physicals = signed.iter().map(|number| number.saturating_abs()).collect();
                entity.reversed =
                    signed.iter().filter(|&&n| n < 0).map(|n| n.saturating_abs()).collect();
                if dimension > 0 {
                    entity.boundary = list(cursor, layout, "bounding entities")?;
                }
            }
        }
        Ok(())
    }

    /// Whether the file has spoken of anything that only elements can fill.
    pub(super) fn expects_elements(&self) -> bool {
        !self.names.is_empty() || self.entities.values().any(|entity| !entity.boundary.is_empty())
    }

    /// Notes that these nodes lie on an entity.
    pub(super) fn classify(&mut self, entity: Key, nodes: Run) {
        append(&mut self.entities.entry(entity).or_default().nodes, nodes);
    }

    /// Notes that these elements mesh an entity, and are in a physical group. Group 0 is none,
    /// unless the file names it.
    pub(super) fn add(&mut self, entity: Key, physical: i32, elements: Run) {
        let Entity { elements: runs, reversed, listed, .. } =
            self.entities.entry(entity).or_default();
        let listed = *listed;
        reversed.extend((physical < 0).then_some(physical.saturating_abs()));
        if !runs.last().is_some_and(|last| last.overlap(elements) == Some(elements)) {
            append(runs, elements);
        }
        let is_named = |dimension| self.names.contains_key(&(dimension, 0));
        if physical != 0 || !listed && (is_named(Some(entity.0)) || is_named(None)) {
            let key = (entity.0, physical.saturating_abs());
            append(self.physicals.entry(key).or_default(), elements);
        }
    }

    pub(super) fn finish(mut self, builder: &mut Builder) -> Result<()> {
        for (&(dimension, number), entity) in &self.entities {
            if !entity.listed && self.ghosts.contains(&number) {
                entity.elements.iter().for_each(|&run| builder.add_ghosts(run));
            }
            for &number in &entity.physicals {
                self.physicals.entry((dimension, number)).or_default().extend(&entity.elements);
            }
        }
        for &(dimension, number) in self.names.keys() {
            dimension.map(|dimension| self.physicals.entry((dimension, number)).or_default());
        }
        let mut numbers: BTreeMap<Handle, Vec<i32>> = BTreeMap::new();
        for (&key, members) in &self.physicals {
            let name = self.names.get(&(Some(key.0), key.1)).or(self.names.get(&(None, key.1)));
            let name = name.filter(|name| !name.is_empty()).cloned();
            let group = builder.group(&name.unwrap_or_else(|| default_name(key)));
            members.iter().for_each(|&run| builder.add_members(group, run));
            numbers.entry(group).or_default().extend([key.0.into(), key.1]);
        }
        for (group, numbers) in numbers {
            let tag =
                builder.tag(TagSpec::new(PHYSICAL_TAG, ValueType::I32, None, Storage::Sparse))?;
            builder.put(tag, group, &numbers)?;
        }
        self.add_geometry(builder)
    }

    fn add_geometry(&self, builder: &mut Builder) -> Result<()> {
        let (mut sets, mut reversed) = (BTreeMap::new(), BTreeMap::<_, BTreeSet<i32>>::new());
        for (&key, entity) in &self.entities {
            let key = entity.parent.unwrap_or(key);
            // Writers that know no geometry put everything in entity 0.
            if key.1 == 0 {
                continue;
            }
            let set = *sets.entry(key).or_insert_with(|| builder.add_set(false));
            reversed.entry(set).or_default().extend(&entity.reversed);
            let members = entity.nodes.iter().chain(&entity.elements);
            members.for_each(|&run| builder.add_members(set, run));
        }
        for (set, numbers) in reversed.into_iter().filter(|(_, numbers)| !numbers.is_empty()) {
            builder.warn(
                "some physical groups hold an entity reversed; its elements keep their node \
                 order, and only an MSH export has the sign",
            );
            let tag =
                builder.tag(TagSpec::new(REVERSED_TAG, ValueType::I32, None, Storage::Sparse))?;
            builder.put(tag, set, &Vec::from_iter(numbers))?;
        }
        for (&(dimension, number), &set) in &sets {
            let tag = TagSpec::new(DIMENSION_TAG, ValueType::I32, Some(1), Storage::Sparse);
            let tag = builder.tag(tag)?;
            builder.put(tag, set, &[i32::from(dimension)])?;
            builder.set_ids_from(set, number.into())?;
            let entity = self.entities.get(&(dimension, number)).filter(|e| e.parent.is_none());
            for &bound in entity.iter().flat_map(|entity| &entity.boundary) {
                if let Some(&child) = sets.get(&(dimension - 1, bound.saturating_abs())) {
                    builder.add_child(set, child);
                }
            }
        }
        Ok(())
    }
}
