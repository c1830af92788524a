//! Reads the vertices, elements and sets of an `.h5m` file.

use std::collections::BTreeMap;

use foldhash::HashSet;

use super::{HISTORY, SHAPES, flag};
use crate::error::{Error, Result};
use crate::formats::array::{Array, Stream};
use crate::formats::builder::{Builder, IdMap};
use crate::formats::hdf5::{self, Owner};
use crate::formats::input::Input;
use crate::handle::{EntityType, Handle, Run};

/// A group with a row for each of some entities, and perhaps dense tags for them.
pub(super) struct Table {
    pub(super) group: String,
    pub(super) first_id: i64,
    pub(super) count: u64,
}

pub(super) struct Reader<'a> {
    pub(super) file: &'a hdf5::File,
    pub(super) builder: &'a mut Builder,
    pub(super) ids: IdMap,
    pub(super) tables: Vec<Table>,
    /// What to call each block, side set and node set, unless the file names it.
    pub(super) labels: BTreeMap<Handle, String>,
}

pub(in crate::formats) fn read(input: &Input, builder: &mut Builder) -> Result<()> {
    if !input.bytes().starts_with(hdf5::SIGNATURE) {
        return Err(Error::malformed("this is not an HDF5 file"));
    }
    let file = hdf5::File::open(input)?;
    if !file.has("tstt")? {
        return Err(Error::malformed("there is no group \"tstt\", so this is no MOAB file"));
    }
    let mut reader = Reader {
        file: &file,
        builder,
        ids: IdMap::default(),
        tables: Vec::new(),
        labels: BTreeMap::new(),
    };
    let stages = [Reader::nodes, Reader::elements, Reader::sets, Reader::tags, Reader::the_rest];
    for (done, stage) in stages.iter().enumerate() {
        reader.builder.progress(done, stages.len());
        stage(&mut reader)?;
    }
    Ok(())
}

/// Cuts a flat array at inclusive end indices.
pub(super) struct Pieces<'a, T> {
    stream: Option<Stream<'a, T>>,
    start: i64,
}

impl<'a, T> Pieces<'a, T> {
    pub(super) fn new(stream: Option<Stream<'a, T>>) -> Self {
        Self { stream, start: 0 }
    }

    /// The items up to `end`, which are `size` values each.
    pub(super) fn through(&mut self, end: i64, size: usize) -> Result<&[T]> {
        let count = end.checked_add(1).and_then(|next| next.checked_sub(self.start));
        let count = count.and_then(|count| usize::try_from(count).ok()?.checked_mul(size));
        match (count, &mut self.stream) {
            (Some(0), _) => Ok(&[]),
            (Some(count), Some(stream)) => {
                self.start = end + 1;
                stream.take(count)
            }
            _ => Err(Error::malformed(format!("the end index {end} is out of order or range"))),
        }
    }
}

/// A polygon's corners or a polyhedron's faces, without the repeats that pad them.
fn unpadded(row: &[i64]) -> &[i64] {
    let repeats = row.windows(2).rev().take_while(|pair| pair[0] == pair[1]).count();
    &row[..(row.len() - repeats).max(row.len().min(3))]
}

impl<'a> Reader<'a> {
    pub(super) fn require(&self, path: &str) -> Result<Array<'a>> {
        self.file.array(path)?.ok_or_else(|| Error::malformed(format!("{path:?} is missing")))
    }

    fn first_id(&self, dataset: &str) -> Result<i64> {
        let id = self.file.integer(Owner::Dataset(dataset), "start_id")?;
        let missing = || Error::malformed(format!("{dataset:?} has no positive \"start_id\""));
        id.filter(|id| (1..1 << 62).contains(id)).ok_or_else(missing)
    }

    pub(super) fn entity(&self, id: i64) -> Result<Handle> {
        self.ids.get(id).ok_or_else(|| Error::malformed(format!("no entity has the id {id}")))
    }

    /// Gives the next ids of the last table to these entities.
    fn number(&mut self, entities: Run) -> Result<()> {
        let Some(table) = self.tables.last_mut() else { return Ok(()) };
        self.ids.insert_run(table.first_id + table.count as i64, entities)?;
        table.count += entities.len();
        Ok(())
    }

    fn nodes(&mut self) -> Result<()> {
        let path = "tstt/nodes/coordinates";
        let Some(points) = self.file.array(path)? else { return Ok(()) };
        let first_id = self.first_id(path)?;
        self.tables.push(Table { group: "tstt/nodes".into(), first_id, count: 0 });
        for rows in points.slabs() {
            let added = self.builder.add_points(&points.reals(rows)?, points.row_width());
            self.number(added.map_err(|error| points.blame(error))?)?;
        }
        Ok(())
    }

    fn elements(&mut self) -> Result<()> {
        let mut groups = Vec::new();
        for name in self.file.members("tstt/elements")? {
            let group = format!("tstt/elements/{name}");
            let path = format!("{group}/connectivity");
            let (rows, first_id) = (self.require(&path)?, self.first_id(&path)?);
            let code = self.file.integer(Owner::Group(&group), "element_type")?;
            let shape =
                code.and_then(|code| SHAPES.get(usize::try_from(code).ok()?.checked_sub(1)?));
            let shape =
                shape.ok_or_else(|| rows.error("the element type is missing or unknown"))?.0;
            groups.push((shape, rows, Table { group, first_id, count: 0 }));
        }
        // Polyhedra need their faces.
        groups.sort_by_key(|(shape, _, table)| (*shape == EntityType::Polyhedron, table.first_id));
        for (shape, rows, table) in groups {
            let ends = self.file.array(&format!("{}/poly_indices", table.group))?;
            self.tables.push(table);
            self.connectivity(shape, &rows, ends)?;
        }
        Ok(())
    }

    fn connectivity(
        &mut self,
        shape: EntityType,
        table: &Array,
        ends: Option<Array>,
    ) -> Result<()> {
        let Some(ends) = ends else {
            let width = table.row_width();
            return table.for_integer_rows(|ids| match shape.corner_count() {
                Some(_) => self.add(shape, width, ids),
                None => ids
                    .chunks(width)
                    .map(unpadded)
                    .try_for_each(|row| self.add(shape, row.len(), row)),
            });
        };
        let mut pieces = Pieces::new(Some(table.stream()));
        ends.for_integer_rows(|ends| {
            ends.iter().try_for_each(|&end| {
                let row = pieces.through(end, 1)?;
                self.add(shape, row.len(), row)
            })
        })
    }

    fn add(&mut self, shape: EntityType, width: usize, ids: &[i64]) -> Result<()> {
        let elements = if shape == EntityType::Polyhedron {
            let faces = ids.iter().map(|&id| self.entity(id)).collect::<Result<Vec<_>>>()?;
            self.builder.add_polyhedra(width, &faces)?
        } else {
            let (first, count) = (self.tables[0].first_id, self.builder.vertex_count());
            if let Some(id) = ids.iter().find(|id| id.wrapping_sub(first) as u64 >= count) {
                return Err(Error::malformed(format!("no vertex has the id {id}")));
            }
            let nodes: Vec<u32> = ids.iter().map(|id| (id - first) as u32).collect();
            self.builder.add_elements(shape, width, &nodes)?
        };
        self.number(elements)
    }

    fn sets(&mut self) -> Result<()> {
        let path = "tstt/sets/list";
        let Some(list) = self.file.array(path)? else { return Ok(()) };
        let (first_id, count) = (self.first_id(path)?, list.rows());
        let list = list.sized(count, 4)?;
        self.tables.push(Table { group: "tstt/sets".into(), first_id, count: 0 });
        // Sets contain each other, so all get their ids first.
        let (mut rows, mut tracking) = (list.stream(), Vec::new());
        for _ in 0..count {
            let flags = rows.take(4)?[3];
            let set = self.builder.add_set(flags & flag::ORDERED != 0);
            tracking.extend((flags & flag::TRACKING != 0).then_some(set));
            self.number(set.into())?;
        }
        self.builder.then(|tx, _| {
            tracking.into_iter().try_for_each(|set| tx.sets_mut().set_tracking(set, true))
        });
        let mut links = HashSet::default();
        for (column, name) in ["contents", "children", "parents"].into_iter().enumerate() {
            let array = self.file.array(&format!("tstt/sets/{name}"))?;
            let (mut rows, mut pieces) =
                (list.stream(), Pieces::new(array.map(|all| all.stream())));
            for id in (first_id..).take(count as usize) {
                let (set, row) = (self.entity(id)?, rows.take(4)?);
                let done = pieces.through(row[column], 1).and_then(|ids| match column {
                    0 => self.contents(set, ids, row[3]),
                    _ => self.link(set, ids, name == "children", &mut links),
                });
                done.map_err(|error| error.within(format_args!("the {name} of the set {id}")))?;
            }
        }
        Ok(())
    }

    fn contents(&mut self, set: Handle, ids: &[i64], flags: i64) -> Result<()> {
        let step = if flags & flag::RANGES != 0 { 2 } else { 1 };
        for entry in ids.chunks(step) {
            let (first, count) = match (entry, step) {
                (&[first, count], _) if count >= 0 => (first, count),
                (&[id], 1) => (id, 1),
                _ => return Err(Error::malformed("a range has no count, or a negative one")),
            };
            self.visit(first, count as u64, |builder, _, run| {
                builder.add_members(set, run);
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Calls `each` for the entities with `count` ids from `first`, in runs, with each run's offset.
    pub(super) fn visit(
        &mut self,
        first: i64,
        count: u64,
        mut each: impl FnMut(&mut Builder, usize, Run) -> Result<()>,
    ) -> Result<()> {
        let mut offset = 0;
        while offset < count {
            let id = first.saturating_add_unsigned(offset);
            let missing = || Error::malformed(format!("no entity has the id {id}"));
            let run = self.ids.run_from(id, count - offset).ok_or_else(missing)?;
            each(self.builder, offset as usize, run)?;
            offset += run.len();
        }
        Ok(())
    }

    /// Our links always go both ways, so one that the file gives twice is made once.
    fn link(
        &mut self,
        set: Handle,
        others: &[i64],
        are_children: bool,
        made: &mut HashSet<(Handle, Handle)>,
    ) -> Result<()> {
        for &id in others {
            let other = self.entity(id)?;
            if other.entity_type() != EntityType::Set {
                return Err(Error::malformed(format!("the entity {id} is not a set")));
            }
            let (parent, child) = if are_children { (set, other) } else { (other, set) };
            if made.insert((parent, child)) {
                self.builder.add_child(parent, child);
            }
        }
        Ok(())
    }

    fn the_rest(&mut self) -> Result<()> {
        const READ: [&str; 8] = [
            "coordinates",
            "connectivity",
            "poly_indices",
            "list",
            "contents",
            "children",
            "parents",
            "tags",
        ];
        let tags = self.file.members("tstt/tags")?;
        for Table { group, .. } in &self.tables {
            for name in
                self.file.members(group)?.iter().filter(|name| !READ.contains(&name.as_str()))
            {
                self.builder.warn(match name.as_str() {
                    "adjacency" => "stored adjacency lists are dropped".to_owned(),
                    _ => format!("{:?} is dropped", format!("{group}/{name}")),
                });
            }
            for name in self.file.members(&format!("{group}/tags"))? {
                if !tags.contains(&name) {
                    self.builder.warn(format!("the tag {name:?} has no definition and is dropped"));
                }
            }
        }
        for name in self.file.members("tstt")? {
            let path = format!("tstt/{name}");
            let known = ["elements", "elemtypes", HISTORY, "nodes", "sets", "tags"];
            if name == HISTORY && self.file.has(&path)? {
                let lines = self.file.strings(&path).unwrap_or_default();
                self.builder.put_text(HISTORY, None, &lines.join("\n"))?;
            } else if !known.contains(&name.as_str()) {
                self.builder.warn(format!("{path:?} is dropped"));
            }
        }
        Ok(())
    }
}
