//! The attributes and the sets of a grid.

use std::collections::BTreeMap;

use zerocopy::IntoBytes;

use super::document::Node;
use super::items::Items;
use crate::error::{Error, ErrorKind, Result};
use crate::formats::builder::{Builder, Listing, TagSpec};
use crate::formats::vtk::GROUP_PREFIX;
use crate::handle::{EntityType, Handle};
use crate::mesh::{Storage, ValueType};

/// The most groups that the values of one marker become.
const MAX_MARKS: usize = 1000;

/// A grid's entities in the builder, in the order of its values.
pub(super) struct Entities {
    pub(super) points: Listing,
    pub(super) cells: Listing,
}

/// The group that an attribute of 0 and 1 stands for, as in our own views.
pub(super) fn group_of<'d>(attribute: Node<'d>) -> Option<&'d str> {
    attribute.word(&["Name"])?.strip_prefix(GROUP_PREFIX)
}

impl Entities {
    fn at(&mut self, node: Node, names: &[&str]) -> Result<&mut Listing> {
        match &*node.keyword(names) {
            "" | "node" | "point" => Ok(&mut self.points),
            "cell" => Ok(&mut self.cells),
            other => Err(Error::new(ErrorKind::Unsupported, format!("it is on each {other:?}"))),
        }
    }

    pub(super) fn add_attribute(
        &mut self,
        attribute: Node,
        name: &str,
        items: &Items,
        builder: &mut Builder,
    ) -> Result<()> {
        if attribute.keyword(&["ItemType"]) == "finiteelementfunction" {
            return self.add_function(attribute, name, items, builder);
        }
        let item = attribute.first("DataItem")?;
        if attribute.keyword(&["Center"]) == "grid" {
            let (kind, bytes) = items.whole(item)?;
            let tag = builder.tag(TagSpec::new(name, kind, None, Storage::MeshWide))?;
            return builder.put_global(tag, bytes.as_read());
        }
        let (entities, array) = (self.at(attribute, &["Center"])?, items.array(item)?);
        let (count, values, kind) = (entities.len(), array.len(), array.encoding().kind);
        if count == 0 {
            return Ok(());
        }
        if values == 0 || !values.is_multiple_of(count) {
            let cause = format!("it has {values} values for {count} points or cells");
            return Err(Error::new(ErrorKind::Unsupported, cause));
        }
        let (width, mut done) = ((values / count) as usize, 0);
        let tag = builder.part_tag(name, kind, width)?;
        let notes = attribute.find("Information")?;
        let units = notes.iter().find(|note| note.keyword(&["Name"]).starts_with("unit"));
        builder.set_units(
            tag,
            units.and_then(|note| note.word(&["Value"])).or(attribute.word(&["Units"])),
        );
        array.for_records(width, |bytes| {
            entities.put(done, tag, width * kind.size(), bytes, builder)?;
            done += (bytes.len() / (width * kind.size())) as u64;
            Ok(())
        })
    }

    /// Puts each entity in the group that `group` names for its value, if it names one.
    pub(super) fn add_marks(
        &mut self,
        attribute: Node,
        group: impl Fn(i64) -> Option<String>,
        items: &Items,
        builder: &mut Builder,
    ) -> Result<()> {
        let (entities, array) =
            (self.at(attribute, &["Center"])?, items.array(attribute.first("DataItem")?)?);
        if array.len() != entities.len() {
            return Ok(());
        }
        let (mut marks, mut groups) = (array.whole_number_stream(), BTreeMap::new());
        for _ in 0..array.len() {
            groups.insert(marks.take(1)?[0], None);
            if groups.len() > MAX_MARKS || groups.contains_key(&i64::MIN) {
                return Ok(());
            }
        }
        groups
            .iter_mut()
            .for_each(|(&mark, set)| *set = group(mark).map(|name| builder.group(&name)));
        let (mut marks, mut last) = (array.whole_number_stream(), (0, 0));
        entities.visit(0..entities.len(), |position, run| {
            for (position, entity) in (position..).zip(run.iter()) {
                // The parts of a split cell share a position, and dropped cells have no turn.
                while last.0 <= position {
                    last = (last.0 + 1, marks.take(1)?[0]);
                }
                groups[&last.1].into_iter().for_each(|set| builder.add_members(set, entity));
            }
            Ok(())
        })
    }

    pub(super) fn add_set(
        &mut self,
        set: Node,
        items: &Items,
        builder: &mut Builder,
    ) -> Result<()> {
        let entities = self.at(set, &["SetType", "Type"])?;
        let (array, name) =
            (items.array(set.first("DataItem")?)?, set.word(&["Name"]).unwrap_or("set"));
        if set.child("Attribute").is_some() {
            builder.warn("dropped the attributes of sets");
        }
        let mut members = array.whole_number_stream();
        builder.group(name);
        for _ in 0..array.len() {
            match members.take(1)?[0] as u64 {
                member if member < entities.len() => {
                    entities.add_to_group(member..member + 1, name, builder)?
                }
                member => {
                    return Err(set.error(format!("there is no point or cell {}", member as i64)));
                }
            }
        }
        Ok(())
    }

    /// A checkpoint of the FEniCS before DOLFINx: each cell's unknowns, and the values of those.
    /// A cell lists one component after another, and in each the corners first.
    fn add_function(
        &mut self,
        attribute: Node,
        name: &str,
        items: &Items,
        builder: &mut Builder,
    ) -> Result<()> {
        let (family, degree) = (
            attribute.keyword(&["ElementFamily"]),
            attribute.number::<u8>("ElementDegree")?.unwrap_or(1),
        );
        let first = self.cells.get(0)?.map(Handle::entity_type);
        let is_simplex =
            matches!(first, Some(EntityType::Edge | EntityType::Tri | EntityType::Tet));
        let nodes = match (&*family, degree) {
            ("dg" | "dq", 0) => Some(1),
            ("cg", 1..) if is_simplex => {
                first.and_then(|shape| shape.complete_nodes(degree.into()))
            }
            _ => None,
        };
        let (Some(nodes), &[unknowns, values, ..]) = (nodes, &attribute.find("DataItem")?[..])
        else {
            let cause = format!("it is a function of the element {family:?}, of degree {degree}");
            return Err(Error::new(ErrorKind::Unsupported, cause));
        };
        if degree > 1 {
            builder.warn(format!(
                "{name:?} is of degree {degree}, and keeps its values at the vertices"
            ));
        }
        let (unknowns, (kind, values)) = (items.array(unknowns)?, items.whole(values)?);
        let each = self.cells.len() * nodes as u64;
        if unknowns.len() == 0 || !unknowns.len().is_multiple_of(each) {
            return Err(attribute.error(format!(
                "{} unknowns do not suit {} cells",
                unknowns.len(),
                self.cells.len()
            )));
        }
        let (width, size) = ((unknowns.len() / each) as usize, kind.size());
        let on = if degree == 0 { &mut self.cells } else { &mut self.points };
        let (origin, count) = (on.get(0)?.map_or(0, Handle::index), on.len() as usize);
        if count.saturating_mul(width) > values.len() {
            return Err(attribute.error("the function has too few values"));
        }
        let (mut table, mut stream) = (vec![0.0; count * width], unknowns.whole_number_stream());
        let mut real = Vec::new();
        for position in 0..self.cells.len() {
            let own = stream.take(width * nodes)?;
            let rows = match self.cells.get(position)? {
                Some(cell) if degree > 0 => {
                    let corners = builder
                        .nodes_of(cell)?
                        .iter()
                        .take(cell.entity_type().corner_count().unwrap_or(0));
                    Vec::from_iter(corners.map(|&node| u64::from(node) - origin))
                }
                _ => vec![position],
            };
            for (corner, &row) in
                rows.iter().enumerate().take(nodes).filter(|it| *it.1 < count as u64)
            {
                for component in 0..width {
                    let unknown = own[component * nodes + corner];
                    let value = values.as_read().chunks(size).nth(unknown as usize);
                    real.clear();
                    kind.to_reals(
                        value.ok_or_else(|| {
                            attribute.error(format!("there is no unknown {unknown}"))
                        })?,
                        &mut real,
                    );
                    table[row as usize * width + component] = real[0];
                }
            }
        }
        let tag = builder.part_tag(name, ValueType::F64, width)?;
        let on = if degree == 0 { &mut self.cells } else { &mut self.points };
        on.put(0, tag, width * size_of::<f64>(), table.as_bytes(), builder)
    }
}
