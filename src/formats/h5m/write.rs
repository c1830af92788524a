//! Writes the vertices, elements and sets of an `.h5m` file. Sides are elements like any other.

use std::collections::BTreeMap;

use zerocopy::IntoBytes;

use super::write_tags::TagWriter;
use super::{HISTORY, MADE_NAME, SHAPES, flag};
use crate::error::{Error, Result};
use crate::formats::builder::SHARED_NAME;
use crate::formats::hdf5::{self, Group, Type};
use crate::formats::output::Output;
use crate::formats::view::{View, chunks};
use crate::handle::{EntityType, Handle, Range, Run};
use crate::mesh::{Mesh, SetKind, ValueType};

/// The ids in the file of all that is written.
#[derive(Default)]
pub(super) struct FileIds {
    /// With the id of each one's first entity, in handle order.
    runs: Vec<(Run, i64)>,
    count: i64,
}

impl FileIds {
    /// Gives the next ids to some entities, and returns the first.
    fn assign(&mut self, entities: &Range) -> i64 {
        let first = self.count + 1;
        for &run in entities.runs() {
            self.runs.push((run, self.count + 1));
            self.count += run.len() as i64;
        }
        self.runs.sort_unstable_by_key(|(run, _)| run.first());
        first
    }

    /// The runs from the one that holds or follows `entity` on.
    #[inline]
    fn starting_at(&self, entity: Handle) -> &[(Run, i64)] {
        &self.runs[self.runs.partition_point(|(run, _)| run.to_bits()[1] <= entity.to_bits())..]
    }

    #[inline]
    pub(super) fn of(&self, entity: Handle) -> Option<i64> {
        let &(run, first) = self.starting_at(entity).first()?;
        Some(first + entity.to_bits().checked_sub(run.to_bits()[0])? as i64)
    }

    /// The first id and the count of each stretch of those entities that are written, by id.
    fn spans(&self, entities: &Range) -> Vec<[i64; 2]> {
        let mut spans = Vec::new();
        for wanted in entities.runs() {
            let [start, end] = wanted.to_bits();
            for &(run, first) in self.starting_at(wanted.first()) {
                let [from, to] = run.to_bits();
                if from >= end {
                    break;
                }
                let skipped = start.saturating_sub(from);
                spans.push([first + skipped as i64, (to.min(end) - from - skipped) as i64]);
            }
        }
        spans.sort_unstable();
        spans
    }
}

/// Entities with consecutive ids, and the group for their dense tags.
pub(super) struct Table {
    pub(super) entities: Range,
    pub(super) tags: Group,
}

pub(in crate::formats) fn write(view: &View, out: &mut Output) -> Result<()> {
    view.expect_all_present()?;
    let path = out.path().to_owned();
    let file = hdf5::Writer::create(&out.reserve(&path)?)?;
    let (mesh, root) = (&*view.mesh, file.root().group("tstt")?);
    let (elements, (sets, names)) = (elements(view)?, sets(view)?);
    let mut ids = FileIds::default();
    ids.assign(view.vertices.range());
    let first_ids: Vec<i64> = elements.values().map(|entities| ids.assign(entities)).collect();
    let first_set = ids.assign(&sets);
    root.attribute("max_id", &Type::of(ValueType::U64, 1), ids.count.as_bytes())?;
    root.strings(HISTORY, &history(mesh)?)?;

    let nodes = root.group("nodes")?;
    let mut coordinates = nodes.table("coordinates", &Type::of(ValueType::F64, 1), Some(3));
    view.points().try_for_each(|points| coordinates.extend(points?.as_bytes()))?;
    coordinates.finish(Some(("start_id", 1)))?;
    let mut tables =
        vec![Table { entities: view.vertices.range().clone(), tags: nodes.group("tags")? }];

    let (shapes, all) =
        (Type::enumeration(SHAPES.iter().map(|shape| shape.1)), root.group("elements")?);
    root.commit("elemtypes", &shapes)?;
    for (((place, width), entities), first_id) in elements.into_iter().zip(first_ids) {
        view.progress(first_id as u64, ids.count as u64);
        let ((shape, name), code) = (SHAPES[place], place as u8 + 1);
        let group = all.group(&format!("{name}{width}"))?;
        group.attribute("element_type", &shapes, &[code])?;
        if !is_known_to_moab(shape, width) {
            out.warn(format!(
                "MOAB keeps the {width} nodes of a {shape}, but does not know where they lie"
            ));
        }
        connectivity(mesh, &ids, (&entities, width), &group)?
            .finish(Some(("start_id", first_id)))?;
        tables.push(Table { entities, tags: group.group("tags")? });
    }

    let group = root.group("sets")?;
    write_sets(mesh, &ids, &sets, &group)?.finish(Some(("start_id", first_set)))?;
    tables.push(Table { entities: sets, tags: group.group("tags")? });
    for other in [EntityType::Link, EntityType::Property].into_iter().filter(|&t| mesh.count(t) > 0)
    {
        out.warn(format!(
            "the format has no place for any {other}, of which there are {}",
            mesh.count(other)
        ));
    }
    TagWriter { mesh, ids: &ids, tables: &tables, all: root.group("tags")?, out }
        .write(&names, &view.tags()?)?;
    file.finish()
}

/// MOAB has at most one node on each edge, on each face and inside.
fn is_known_to_moab(shape: EntityType, width: usize) -> bool {
    let Some(corners) = shape.corner_count() else { return true };
    let inside = usize::from(shape.dimension() == Some(3));
    let mid_nodes = [shape.edges().len(), shape.faces().len(), inside];
    let count = |which: usize| (0..3).map(|bit| mid_nodes[bit] * (which >> bit & 1)).sum::<usize>();
    (0..8).any(|which| corners + count(which) == width)
        && (shape, width) != (EntityType::Pyramid, 14)
}

fn history(mesh: &Mesh) -> Result<Vec<&str>> {
    let earlier =
        mesh.find_tag(HISTORY, false)?.filter(|info| info.value_type() == ValueType::Text);
    let earlier = earlier.map_or(Ok(None), |info| mesh.own_mesh_value(info))?;
    let lines = earlier.and_then(|text| str::from_utf8(text).ok()).unwrap_or_default().lines();
    let ours = concat!("meshstore ", env!("CARGO_PKG_VERSION"));
    Ok(lines.filter(|line| !line.contains('\0') && *line != ours).chain([ours]).collect())
}

/// The elements to write, by their shape's place in [`SHAPES`] and their width.
fn elements(view: &View) -> Result<BTreeMap<(usize, usize), Range>> {
    let mut wanted = view.cells.clone();
    if !view.is_whole() {
        for chunk in chunks(&view.cells.of_type(EntityType::Polyhedron), 16) {
            let faces =
                view.mesh.gather_connectivity(&chunk)?.into_iter().filter_map(Handle::from_bits);
            wanted = &wanted | &faces.collect();
        }
    }
    let mut groups = BTreeMap::<_, Range>::new();
    for (place, (shape, _)) in SHAPES.into_iter().enumerate() {
        for block in view.mesh.blocks(shape) {
            let entities = if view.is_whole() {
                block.entities()?
            } else {
                wanted.within(block.handles()).collect()
            };
            for &run in entities.runs() {
                groups.entry((place, block.width())).or_default().insert(run);
            }
        }
    }
    Ok(groups)
}

/// The sets to write, and their names. MOAB lets sets share a name, so a group that only unites
/// such sets is left out again.
fn sets<'a>(view: &'a View) -> Result<(Range, BTreeMap<Handle, &'a str>)> {
    let (sets, tags) = (view.mesh.sets(), view.mesh.tags());
    let mut wanted = match &view.chosen {
        None => view.mesh.entities(EntityType::Set)?,
        Some(members) => members.of_type(EntityType::Set),
    };
    if let Some(name) = &view.options.group {
        let others = view.groups()?.into_iter().filter_map(|group| group.set);
        others.chain(sets.find_group(name)?).for_each(|set| wanted.insert(set));
    }
    let mut names: BTreeMap<_, _> =
        sets.groups()?.into_iter().map(|(name, set)| (set, name)).collect();
    let mut united = BTreeMap::<&str, Range>::new();
    if let Some(shared) =
        view.mesh.find_tag(SHARED_NAME, false)?.filter(|tag| tag.value_type() == ValueType::Text)
    {
        for set in (&tags.tagged(shared.raw())? & &wanted).iter() {
            let Some(name) = tags.text(shared.raw(), set)? else { continue };
            let members = united.entry(names.entry(set).or_insert(name)).or_default();
            *members = &*members | &sets.members(set)?;
        }
    }
    for (name, members) in united {
        if let Some(group) = sets.find_group(name)?
            && sets.members(group)? == members
            && sets.children(group, 1)?.is_empty()
            && sets.parents(group, 1)?.is_empty()
        {
            wanted.remove(group);
        }
    }
    if let Some(made) =
        view.mesh.find_tag(MADE_NAME, false)?.filter(|tag| tag.value_type() == ValueType::Text)
    {
        for set in tags.tagged(made.raw())?.iter() {
            if names.get(&set).copied() == tags.text(made.raw(), set)? {
                names.remove(&set);
            }
        }
    }
    names.retain(|&set, _| wanted.contains(set));
    Ok((wanted, names))
}

fn connectivity<'a>(
    mesh: &Mesh,
    ids: &FileIds,
    (elements, width): (&Range, usize),
    group: &'a Group,
) -> Result<hdf5::Table<'a>> {
    let mut table = group.table("connectivity", &Type::of(ValueType::U64, 1), Some(width));
    let lists_faces = elements.first().map(Handle::entity_type) == Some(EntityType::Polyhedron);
    for chunk in chunks(elements, width) {
        let mut rows = mesh.gather_connectivity(&chunk)?;
        for entry in &mut rows {
            let entity =
                if lists_faces { Handle::from_bits(*entry) } else { Some(Handle::vertex(*entry)) };
            let id = entity.and_then(|entity| ids.of(entity));
            *entry =
                id.ok_or_else(|| Error::damaged("an element names what does not exist"))? as u64;
        }
        table.extend(rows.as_bytes())?;
    }
    Ok(table)
}

/// Writes the sets' contents and links, and returns their list.
fn write_sets<'a>(
    mesh: &Mesh,
    ids: &FileIds,
    all: &Range,
    group: &'a Group,
) -> Result<hdf5::Table<'a>> {
    let mut list = group.table("list", &Type::of(ValueType::I64, 1), Some(4));
    let mut columns = ["contents", "children", "parents"]
        .map(|name| group.table(name, &Type::of(ValueType::U64, 1), None));
    let written =
        |handles: Vec<Handle>| Vec::from_iter(handles.into_iter().filter_map(|h| ids.of(h)));
    let sets = mesh.sets();
    for set in all.iter() {
        let (contents, flags) = if sets.kind(set)? == SetKind::Ordered {
            (written(sets.members_in_order(set)?), flag::ORDERED)
        } else {
            let spans = ids.spans(&sets.members(set)?);
            match spans.iter().map(|span| span[1]).sum::<i64>() > 2 * spans.len() as i64 {
                true => (spans.concat(), flag::UNIQUE | flag::RANGES),
                false => {
                    (spans.iter().flat_map(|&[id, count]| id..id + count).collect(), flag::UNIQUE)
                }
            }
        };
        let lists = [contents, written(sets.children(set, 1)?), written(sets.parents(set, 1)?)];
        for (column, entries) in columns.iter_mut().zip(lists) {
            column.extend(entries.as_bytes())?;
            list.extend((column.rows() as i64 - 1).as_bytes())?;
        }
        list.extend((flags | if sets.is_tracking(set)? { flag::TRACKING } else { 0 }).as_bytes())?;
    }
    columns.into_iter().try_for_each(|column| column.finish(None))?;
    Ok(list)
}
