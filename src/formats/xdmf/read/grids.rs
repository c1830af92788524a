//! The grids of a file, out of their collections and each with its time.

use super::document::{MAX_DEPTH, Node};
use super::items::Items;
use crate::error::Result;
use crate::formats::builder::Builder;

/// A grid that is no collection.
pub(super) struct Grid<'d> {
    pub(super) node: Node<'d>,
    /// The geometry again, for a grid that has only points.
    pub(super) topology: Node<'d>,
    pub(super) geometry: Node<'d>,
    pub(super) place: Place<'d>,
}

/// Where a grid stands among the collections.
#[derive(Clone, Copy, Default)]
pub(super) struct Place<'d> {
    pub(super) time: Option<f64>,
    /// Its temporal collection. All that have a time but no such collection are series 0.
    pub(super) series: usize,
    /// Which member of that collection it is, or is in.
    pub(super) entry: usize,
    /// A name that stays the same from step to step.
    pub(super) name: Option<&'d str>,
    /// Whether a spatial collection holds it, as one part of a mesh.
    pub(super) is_part: bool,
}

struct Walk<'w, 'd> {
    items: &'w Items,
    builder: &'w mut Builder,
    grids: Vec<Grid<'d>>,
    series: usize,
}

pub(super) fn all<'d>(
    root: Node<'d>,
    items: &Items,
    builder: &mut Builder,
) -> Result<Vec<Grid<'d>>> {
    let mut walk = Walk { items, builder, grids: Vec::new(), series: 0 };
    for domain in root.find("Domain")? {
        for grid in domain.find("Grid")? {
            walk.visit(grid, Place { name: grid.word(&["Name"]), ..Place::default() }, 0)?;
        }
    }
    Ok(walk.grids)
}

impl<'d> Walk<'_, 'd> {
    /// The times that a grid states: its own, or those of its `members`.
    fn times(&self, grid: Node, members: usize) -> Result<Vec<f64>> {
        let Some(&time) = grid.find("Time")?.first() else { return Ok(Vec::new()) };
        let mut values = match time.find("DataItem")?.first() {
            Some(&item) => self.items.reals(item)?,
            None => Vec::from_iter(time.number::<f64>("Value").map_err(|error| time.blame(error))?),
        };
        if let ("hyperslab", &[start, stride, ..]) =
            (&*time.keyword(&["TimeType", "Type"]), &values[..])
        {
            values = (0..members).map(|step| start + stride * step as f64).collect();
        }
        match values.iter().find(|value| !value.is_finite()) {
            Some(value) => Err(time.error(format!("a time cannot be {value}"))),
            None => Ok(values),
        }
    }

    fn visit(&mut self, node: Node<'d>, mut place: Place<'d>, depth: usize) -> Result<()> {
        if depth == MAX_DEPTH {
            return Err(node.error("the grids are nested too deeply, or within themselves"));
        }
        let members = node.find("Grid")?;
        let times = self.times(node, members.len().max(1))?;
        match &*node.keyword(&["GridType", "Type"]) {
            "subset" => {
                self.builder.warn("dropped the grids that are subsets of others");
                return Ok(());
            }
            "collection" | "tree" if members.is_empty() => return Ok(()),
            _ if members.is_empty() => {
                place.time = times.first().copied().or(place.time);
                let geometry = node.first("Geometry")?;
                let topology = node.find("Topology")?.first().copied().unwrap_or(geometry);
                self.grids.push(Grid { node, topology, geometry, place });
                return Ok(());
            }
            _ => {}
        }
        if !node.find("Attribute")?.is_empty() || !node.find("Set")?.is_empty() {
            self.builder.warn("dropped the attributes and sets of collections");
        }
        let is_series = node.keyword(&["CollectionType"]) == "temporal";
        self.series += usize::from(is_series);
        let series = self.series;
        members.into_iter().enumerate().try_for_each(|(entry, member)| {
            let inner = match is_series {
                true => Place {
                    time: times.get(entry).copied().or(Some(entry as f64)),
                    series,
                    entry,
                    ..place
                },
                false => {
                    let (time, name) =
                        (times.first().copied().or(place.time), member.word(&["Name"]));
                    Place { time, name: name.or(place.name), is_part: true, ..place }
                }
            };
            self.visit(member, inner, depth + 1)
        })
    }
}
