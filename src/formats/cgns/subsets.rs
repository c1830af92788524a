//! The parts of a zone that boundary conditions, regions and partial solutions name.

use foldhash::HashMap;

use super::tree::{Children, Node};
use super::zone::{Zone, product};
use crate::error::Result;
use crate::formats::builder::{Builder, Listing, Role};
use crate::handle::{EntityType, Handle};

/// What the indices of a subset count.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Location {
    Vertices,
    Cells,
    /// In a structured zone, those across this axis, if it is known.
    Faces(Option<usize>),
}

impl Location {
    pub(super) fn of(children: &Children) -> Result<Self> {
        Ok(match children.text("GridLocation_t")?.as_deref() {
            None | Some("Vertex" | "Null") => Self::Vertices,
            Some("CellCenter") => Self::Cells,
            Some("IFaceCenter") => Self::Faces(Some(0)),
            Some("JFaceCenter") => Self::Faces(Some(1)),
            Some("KFaceCenter") => Self::Faces(Some(2)),
            Some(_) => Self::Faces(None),
        })
    }
}

/// The sides made so far in a structured zone, by their axis and their first vertex.
pub(super) type Made = HashMap<(usize, u64), Handle>;

/// Finds the entities of one subset.
struct Finder<'z> {
    zone: &'z mut Zone,
    made: &'z mut Made,
    builder: &'z mut Builder,
    listing: Listing,
    missing: u64,
}

/// The node among `children` that lists or spans a subset.
pub(super) fn indices(children: &Children) -> Option<&Node> {
    let names = ["PointRange", "PointList", "ElementRange", "ElementList"];
    names.iter().find_map(|name| children.named(name))
}

/// The entities that a node's `children` name, in their order, if they name any. The faces that a
/// range of a structured zone's vertices spans go to `patch`.
pub(super) fn find(
    children: &Children,
    zone: &mut Zone,
    made: &mut Made,
    patch: Option<&mut Listing>,
    builder: &mut Builder,
) -> Result<Option<Listing>> {
    let Some(node) = indices(children) else { return Ok(None) };
    let mut location = Location::of(children)?;
    if node.name.starts_with("Element") && location == Location::Vertices {
        location = Location::Faces(None);
    }
    let (rank, size) = (zone.size.len().max(1), zone.size.clone());
    let mut finder = Finder { listing: Listing::new(builder), zone, made, builder, missing: 0 };
    if node.name.ends_with("List") {
        let list = node.array()?;
        let mut stream = list.stream();
        for _ in 0..list.len() / rank as u64 {
            let at = stream.take(rank)?;
            finder.push(across(location, at, at, &size), at)?;
        }
    } else {
        let ends = node.integers()?;
        let (from, to) = ends.split_at(ends.len() / 2);
        let span = |(a, b): (&i64, &i64)| a.abs_diff(*b).saturating_add(1);
        let count = product(from.iter().zip(to).map(span));
        if ends.len() != 2 * rank
            || count > finder.zone.vertices.len().max(finder.zone.elements.len())
        {
            return Err(node.error(format!("{ends:?} is no range in this zone")));
        }
        location = across(location, from, to, &size);
        // Some writers say that they mean faces, and give the range of their corners.
        let is_corner = |axis: usize, n: usize| n != axis && from[n].max(to[n]) as u64 == size[n];
        match location {
            Location::Faces(Some(axis)) if (0..size.len()).any(|n| is_corner(axis, n)) => {
                finder.push_patch(from, to)?
            }
            _ => finder.push_range(location, from, to)?,
        }
        if let (Some(patch), Location::Vertices, 2..) = (patch, location, size.len()) {
            std::mem::swap(&mut finder.listing, patch);
            finder.push_patch(from, to)?;
            std::mem::swap(&mut finder.listing, patch);
        }
    }
    if finder.missing > 0 {
        let (count, path) = (finder.missing, node.path());
        finder
            .builder
            .warn(format!("dropped {count} entries of {path:?} that are not in the zone"));
    }
    Ok(Some(finder.listing))
}

/// Settles the axis of faces that come without one: that on which they lie at an end of the zone.
fn across(location: Location, from: &[i64], to: &[i64], size: &[u64]) -> Location {
    let flat = (0..size.len()).filter(|&axis| from[axis] == to[axis]);
    // The first index of a zone that is one cell thick says the least.
    let evidence =
        |&axis: &usize| (from[axis] as u64 == size[axis], size[axis] > 2, from[axis] == 1);
    match location {
        Location::Faces(None) => Location::Faces(flat.max_by_key(evidence)),
        known => known,
    }
}

impl Finder<'_> {
    fn push_range(&mut self, location: Location, from: &[i64], to: &[i64]) -> Result<()> {
        let mut at = from.to_vec();
        loop {
            self.push(location, &at)?;
            let Some(axis) = (0..at.len()).find(|&axis| at[axis] != to[axis]) else {
                return Ok(());
            };
            at[..axis].copy_from_slice(&from[..axis]);
            at[axis] += if to[axis] > from[axis] { 1 } else { -1 };
        }
    }

    fn push_patch(&mut self, from: &[i64], to: &[i64]) -> Result<()> {
        let flat: Vec<usize> = (0..from.len()).filter(|&axis| from[axis] == to[axis]).collect();
        let [axis] = flat[..] else { return Ok(()) };
        let low: Vec<i64> = from.iter().zip(to).map(|(a, b)| *a.min(b)).collect();
        let high: Vec<i64> =
            (0..from.len()).map(|n| from[n].max(to[n]) - i64::from(n != axis)).collect();
        self.push_range(Location::Faces(Some(axis)), &low, &high)
    }

    fn push(&mut self, location: Location, at: &[i64]) -> Result<()> {
        let zone = &mut *self.zone;
        // The place of `at` in a box that has one entry less along the axes that are `shorter`.
        let place = |shorter: &dyn Fn(usize) -> bool, stride_of_cells: bool| {
            (0..zone.size.len()).rev().try_fold(0, |place, axis| {
                let length = zone.size[axis].saturating_sub(shorter(axis).into()).max(1);
                let index =
                    Some(at[axis].wrapping_sub(1) as u64).filter(|&index| index < length)?;
                Some(place * if stride_of_cells { length } else { zone.size[axis] } + index)
            })
        };
        let found = match location {
            Location::Vertices if zone.size.is_empty() => {
                zone.vertices.get(at[0].wrapping_sub(1) as u64)
            }
            _ if zone.size.is_empty() => zone.elements.get(at[0])?,
            Location::Vertices => place(&|_| false, false).and_then(|n| zone.vertices.get(n)),
            Location::Cells => match place(&|_| true, true).filter(|&n| n < zone.cells.len()) {
                Some(position) => zone.cells.get(position)?,
                None => None,
            },
            Location::Faces(Some(axis))
                if axis < zone.size.len() && !zone.size.iter().any(|&n| n < 2) =>
            {
                let first = place(&|other| other != axis, false);
                first.map(|first| self.side(axis, first, at[axis] == 1)).transpose()?
            }
            Location::Faces(_) => None,
        };
        self.missing += u64::from(found.is_none());
        match found {
            Some(entity) => self.listing.push(entity),
            None => self.listing.skip(1),
        }
    }

    /// The side across an axis that starts at a vertex. It faces up the axis, unless it `is_first`.
    fn side(&mut self, axis: usize, first: u64, is_first: bool) -> Result<Handle> {
        if let Some(&side) = self.made.get(&(axis, first)) {
            return Ok(side);
        }
        let (size, origin) = (&self.zone.size, self.zone.vertices.indices().start + first);
        let stride = |turn: usize| product(size[..(axis + turn) % size.len()].iter().copied());
        let (shape, mut offsets) = match size.len() {
            1 => return Ok(Handle::vertex(origin)),
            2 => (EntityType::Edge, vec![0, stride(1)]),
            _ => (EntityType::Quad, vec![0, stride(1), stride(1) + stride(2), stride(2)]),
        };
        if is_first != (size.len() == 2 && axis == 1) {
            offsets.reverse();
        }
        let nodes: Vec<u32> = offsets.iter().map(|offset| (origin + offset) as u32).collect();
        let side = self.builder.add_as(Role::Side, shape, nodes.len(), &nodes)?.first();
        self.made.insert((axis, first), side);
        Ok(side)
    }
}
