//! Sorts exported elements into Gmsh's entities.
//!
//! In version 4 a physical group is made of whole entities, so there is one entity for each
//! combination of groups that occurs. Geometric entities that an import kept are written again.

use std::collections::{BTreeMap, BTreeSet};

use super::groups::{DIMENSION_TAG, Key, PHYSICAL_TAG, REVERSED_TAG, default_name};
use crate::error::Result;
use crate::formats::output::Output;
use crate::formats::view::{Group, Names, View};
use crate::handle::{EntityType, Range, Run};

pub(super) struct Entity {
    pub(super) key: Key,
    pub(super) physicals: Vec<i32>,
    /// Elements, or for a point its one vertex.
    pub(super) members: Range,
}

#[derive(Default)]
pub(super) struct Model {
    pub(super) names: BTreeMap<Key, String>,
    /// In the order of their keys.
    pub(super) entities: Vec<Entity>,
}

/// Gives out the numbers of one kind of thing, each once in each dimension.
struct Numbers {
    taken: BTreeSet<Key>,
    /// Fresh numbers lie above all that anything has asked for.
    highest: i32,
}

impl Numbers {
    fn new(wishes: impl Iterator<Item = i32>) -> Self {
        let highest = wishes.filter(|&wish| wish < i32::MAX / 2).fold(0, i32::max);
        Self { taken: BTreeSet::new(), highest }
    }

    fn take(&mut self, dimension: u8, wish: Option<i32>) -> Key {
        let mut number = wish.unwrap_or(0);
        while number <= 0 || !self.taken.insert((dimension, number)) {
            self.highest += 1;
            number = self.highest;
        }
        (dimension, number)
    }
}

/// Splits `all` into the ranges that lie in the same of `sets`, whose positions are the keys.
fn by_membership<'a>(
    all: &'a Range,
    sets: impl Iterator<Item = &'a Range>,
) -> BTreeMap<(u8, Vec<usize>), Range> {
    let mut changes = Vec::new();
    for (set, range) in (0..).map(Some).zip(sets).chain([(None, all)]) {
        for [start, end] in range.runs().iter().map(|run| run.to_bits()) {
            changes.extend([(start, set), (end, set)]);
        }
    }
    changes.sort_unstable();
    let (mut parts, mut inside) = (BTreeMap::<_, Range>::new(), BTreeSet::new());
    for pair in changes.windows(2) {
        let [(start, set), (end, _)] = [pair[0], pair[1]];
        if !inside.remove(&set) {
            inside.insert(set);
        }
        if let Some(run) = Run::from_bits([start, end]).filter(|_| inside.contains(&None)) {
            let dimension = run.entity_type().dimension().unwrap_or(0);
            parts
                .entry((dimension, inside.iter().flatten().copied().collect()))
                .or_default()
                .insert(run);
        }
    }
    parts
}

/// The geometric entities: each one's number, the elements of its own dimension, and the physical
/// groups in which it lies reversed.
fn geometry(view: &View) -> Result<Vec<(i32, Range, Vec<i32>)>> {
    let (mesh, mut found) = (&view.mesh, Vec::new());
    let Ok(tag) = mesh.tags().open::<i32>(DIMENSION_TAG) else { return Ok(found) };
    for set in mesh.tags().tagged(tag)?.of_type(EntityType::Set).iter() {
        if let (Some(&[dimension @ 0..=3]), Some(id)) =
            (mesh.tags().get(tag, set)?, mesh.ids().get(set)?)
        {
            let members = mesh.sets().members(set)?.of_dimension(dimension as u8);
            let reversed = mesh.tags().open::<i32>(REVERSED_TAG).ok();
            let reversed = reversed.map(|tag| mesh.tags().get(tag, set)).transpose()?.flatten();
            found.push((
                i32::try_from(id).unwrap_or(0),
                members,
                reversed.unwrap_or_default().to_vec(),
            ));
        }
    }
    Ok(found)
}

/// The physical numbers that a group had in the file that it came from.
fn wishes(view: &View, group: &Group) -> Result<Vec<Key>> {
    let tags = view.mesh.tags();
    let kept =
        tags.open::<i32>(PHYSICAL_TAG).ok().zip(group.set).map(|(tag, set)| tags.get(tag, set));
    let pairs = kept.transpose()?.flatten().unwrap_or_default().as_chunks().0.iter();
    Ok(pairs.map(|&[dimension, number]| (dimension.clamp(0, 3) as u8, number)).collect())
}

impl Model {
    /// The model for these elements, and for the vertices that are in groups. Each range of
    /// `apart` gets entities of its own.
    pub(super) fn new(
        view: &View,
        groups: &[Group],
        elements: &Range,
        apart: &[&Range],
        out: &mut Output,
    ) -> Result<Self> {
        let wishes: Vec<_> =
            groups.iter().map(|group| wishes(view, group)).collect::<Result<_>>()?;
        let mut numbers = Numbers::new(wishes.iter().flatten().map(|key| key.1));
        let (mut model, mut physicals) = (Self::default(), BTreeMap::new());
        let mut names = Names::default();
        for ((position, group), wishes) in groups.iter().enumerate().zip(&wishes) {
            let name = super::write::name(&group.name, &mut names, out);
            let runs = group.members.runs().iter();
            let mut dimensions: BTreeSet<u8> =
                runs.filter_map(|run| run.entity_type().dimension()).collect();
            if dimensions.is_empty() {
                dimensions.insert(wishes.first().map_or(3, |key| key.0));
            }
            for dimension in dimensions {
                let wish = wishes.iter().find(|key| key.0 == dimension).map(|key| key.1);
                let key = numbers.take(dimension, wish);
                physicals.insert((dimension, position), key.1);
                if name != default_name(key) || group.members.is_empty() {
                    model.names.insert(key, name.clone());
                }
            }
        }

        let geometry = geometry(view)?;
        let points = groups
            .iter()
            .flat_map(|group| group.members.of_type(EntityType::Vertex).runs().to_vec());
        let sets =
            groups.iter().map(|group| &group.members).chain(geometry.iter().map(|set| &set.1));
        let mut numbers = Numbers::new(geometry.iter().map(|set| set.0));
        for ((dimension, sets), members) in
            by_membership(&(&points.collect() | elements), sets.chain(apart.iter().copied()))
        {
            let physicals = sets.iter().filter_map(|&set| physicals.get(&(dimension, set)));
            let wish = sets.iter().find_map(|set| geometry.get(set.checked_sub(groups.len())?));
            let signed = |&number: &i32| match wish.is_some_and(|set| set.2.contains(&number)) {
                true => -number,
                false => number,
            };
            let mut add = |members| {
                let key = numbers.take(dimension, wish.map(|set| set.0));
                model.entities.push(Entity {
                    key,
                    physicals: physicals.clone().map(signed).collect(),
                    members,
                });
            };
            if dimension == 0 {
                members.iter().for_each(|vertex| add(vertex.into()))
            } else {
                add(members)
            }
        }
        model.entities.sort_by_key(|entity| entity.key);
        Ok(model)
    }
}
