//! The elements of an unstructured zone.
//!
//! Those of the highest dimension are cells. The rest bound them, and are sides.

use std::collections::hash_map::Entry;
use std::ops::Range;

use foldhash::HashMap;

use super::shapes::{Kind, MIXED, NFACE, NGON, modern_code};
use super::tree::{Children, Node};
use crate::error::{Error, Result};
use crate::formats::array::Array;
use crate::formats::builder::{Builder, Listing, Role};
use crate::handle::{EntityType, Handle, Run};

/// The most elements that go to the builder at a time.
const BATCH: u64 = 1 << 13;

/// One `Elements_t` node, located but not yet read.
struct Section<'n> {
    node: &'n Node,
    code: i64,
    version: i64,
    numbers: Range<u64>,
    connectivity: Array<'static>,
    starts: Option<Array<'static>>,
    parents: Option<Array<'static>>,
}

/// A zone's elements by their numbers.
#[derive(Default)]
pub(super) struct Elements {
    /// Each section's first number, rising.
    sections: Vec<(u64, Listing)>,
}

impl Elements {
    pub(super) fn len(&self) -> u64 {
        self.sections.iter().map(|section| section.1.len()).fold(0, u64::saturating_add)
    }

    pub(super) fn get(&mut self, number: i64) -> Result<Option<Handle>> {
        let Ok(number) = u64::try_from(number) else { return Ok(None) };
        let after = self.sections.partition_point(|section| section.0 <= number);
        match self.sections[..after].last_mut() {
            Some((first, listing)) if number - *first < listing.len() => {
                listing.get(number - *first)
            }
            _ => Ok(None),
        }
    }

    /// Calls `each` with all elements in the order of their numbers, and a run's first number.
    pub(super) fn visit(&mut self, mut each: impl FnMut(u64, Run) -> Result<()>) -> Result<()> {
        self.sections.iter_mut().try_for_each(|(first, listing)| {
            listing.visit(0..listing.len(), |position, run| each(*first + position, run))
        })
    }

    fn insert(&mut self, first: u64, listing: Listing) {
        let at = self.sections.partition_point(|section| section.0 <= first);
        self.sections.insert(at, (first, listing));
    }
}

impl<'n> Section<'n> {
    /// `None` if it has no elements.
    fn locate(node: &'n Node, version: i64) -> Result<Option<Self>> {
        let children = node.children()?;
        let range = children.required("ElementRange")?;
        let numbers = match range.integers()?[..] {
            [first, last] if last < first || last == 0 => return Ok(None),
            [first, last] if first >= 0 => first as u64..last as u64 + 1,
            ref other => return Err(range.error(format!("{other:?} is no range of elements"))),
        };
        let optional = |name| children.named(name).map(Node::array).transpose();
        Ok(Some(Self {
            node,
            code: modern_code(node.integers()?.first().copied().unwrap_or(0), version),
            version,
            numbers,
            connectivity: children.required("ElementConnectivity")?.array()?,
            starts: optional("ElementStartOffset")?,
            parents: optional("ParentElements")?.or(optional("ParentData")?),
        }))
    }

    fn len(&self) -> u64 {
        self.numbers.end - self.numbers.start
    }

    /// Gives `each` the code and the list of each element of a section whose lists differ in
    /// length, for as long as it says to go on.
    fn for_each(&self, mut each: impl FnMut(i64, &[i64]) -> Result<bool>) -> Result<()> {
        let mut items = self.connectivity.stream();
        let mut starts = self.starts.as_ref().map(Array::stream);
        let mut start = starts.as_mut().map_or(Ok(0), |starts| starts.take(1).map(|at| at[0]))?;
        let mut widths = HashMap::default();
        for number in self.numbers.clone() {
            let mut step = || {
                let end =
                    starts.as_mut().map(|starts| starts.take(1).map(|at| at[0])).transpose()?;
                let length = end.map(|end| end.saturating_sub(std::mem::replace(&mut start, end)));
                let (code, length) = match (self.code, length) {
                    (MIXED, _) => match (modern_code(items.take(1)?[0], self.version), length) {
                        (NGON, Some(length)) => (NGON, length.saturating_sub(1)),
                        (code, _) if code > NGON && self.version < 3200 => (NGON, code - NGON),
                        (code, _) => match widths.entry(code) {
                            Entry::Occupied(known) => (code, *known.get()),
                            Entry::Vacant(new) => (code, *new.insert(kind(code)?.width as i64)),
                        },
                    },
                    (code, Some(length)) => (code, length),
                    (code, None) => (code, items.take(1)?[0]),
                };
                let wrong = |_| Error::malformed(format!("a list cannot have {length} entries"));
                each(code, items.take(u16::try_from(length).map_err(wrong)?.into())?)
            };
            let place = |error: Error| self.node.blame(error.within(format!("element {number}")));
            if !step().map_err(place)? {
                break;
            }
        }
        Ok(())
    }

    /// The highest dimension of its elements, or any that is at least `enough`.
    fn dimension(&self, enough: u8) -> Result<u8> {
        let of = |code| match code {
            NGON => 2,
            NFACE => 3,
            _ => Kind::of(code).and_then(|kind| kind.shape.dimension()).unwrap_or(0),
        };
        let (mut highest, mut known) = (of(self.code), HashMap::default());
        if self.code == MIXED {
            self.for_each(|code, _| {
                highest = highest.max(*known.entry(code).or_insert_with(|| of(code)));
                Ok(highest < enough)
            })?;
        }
        Ok(highest)
    }
}

fn kind(code: i64) -> Result<Kind> {
    Kind::of(code).ok_or_else(|| Error::malformed(format!("{code} is not a known element type")))
}

struct Adder<'b> {
    builder: &'b mut Builder,
    vertices: Run,
    /// That of the cells.
    dimension: u8,
    elements: Elements,
    kinds: HashMap<i64, Kind>,
}

/// Adds the sections among a zone's `children`, each with a group of its name. Gives the elements
/// and the dimension of the cells, which is the base's unless the zone has none of that.
pub(super) fn add(
    children: &Children,
    vertices: Run,
    [base_dimension, version]: [i64; 2],
    builder: &mut Builder,
) -> Result<(Elements, u8)> {
    let located = children.labelled("Elements_t").map(|node| Section::locate(node, version));
    let mut sections: Vec<Section> =
        located.filter_map(Result::transpose).collect::<Result<_>>()?;
    sections.sort_by_key(|section| (section.code == NFACE, section.numbers.start));
    let (enough, mut dimension) = (base_dimension.clamp(1, 3) as u8, 0);
    for section in &sections {
        dimension = dimension.max(section.dimension(enough)?);
    }
    let by_parents = (enough, dimension) == (3, 2)
        && sections.iter().any(|section| section.code == NGON && section.parents.is_some());
    let dimension = if by_parents { 3 } else { dimension };
    let (elements, kinds) = Default::default();
    let mut adder = Adder { builder, vertices, dimension, elements, kinds };
    for section in &sections {
        let mut listing = Listing::new(adder.builder);
        adder.section(section, &mut listing)?;
        listing.add_to_group(0..listing.len(), &section.node.name, adder.builder)?;
        adder.elements.insert(section.numbers.start, listing);
    }
    if by_parents {
        adder.cells_of_parents(&sections)?;
    }
    Ok((adder.elements, dimension))
}

impl Adder<'_> {
    fn section(&mut self, section: &Section, listing: &mut Listing) -> Result<()> {
        if matches!(section.code, MIXED | NGON | NFACE) {
            return section.for_each(|code, list| self.add(code, list, listing).map(|()| true));
        }
        let Some(Kind { width, .. }) = Kind::of(section.code) else {
            let (name, code) = (section.node.path(), section.code);
            self.builder.warn(format!("dropped {name:?}, whose element type {code} is unknown"));
            return listing.skip(section.len());
        };
        let mut items = section.connectivity.stream();
        for first in (0..section.len()).step_by(BATCH as usize) {
            let lists = items.take(BATCH.min(section.len() - first) as usize * width)?;
            self.add(section.code, lists, listing).map_err(|error| section.node.blame(error))?;
        }
        Ok(())
    }

    fn role(&self, shape: EntityType) -> Role {
        if shape.dimension() < Some(self.dimension) { Role::Side } else { Role::Cell }
    }

    /// Adds one polygon or polyhedron, or any number of elements of a fixed type.
    fn add(&mut self, code: i64, lists: &[i64], listing: &mut Listing) -> Result<()> {
        if code == NFACE {
            // The sign says which way a face looks, which the store works out when it is needed.
            let missing = |number| Error::malformed(format!("there is no face {number}"));
            let face = |&n: &i64| self.elements.get(n.saturating_abs())?.ok_or_else(|| missing(n));
            let faces = lists.iter().map(face).collect::<Result<Vec<_>>>()?;
            return listing.push(self.builder.add_polyhedra(faces.len(), &faces)?);
        }
        let (first, count) = (self.vertices.indices().start, self.vertices.len());
        if let Some(number) = lists.iter().find(|number| number.wrapping_sub(1) as u64 >= count) {
            return Err(Error::malformed(format!("there is no node {number}, of {count}")));
        }
        let mut nodes: Vec<u32> = lists.iter().map(|&n| (first + n as u64 - 1) as u32).collect();
        if code == NGON {
            return listing.push(self.builder.add_face(self.role(EntityType::Polygon), &nodes)?);
        }
        if let Entry::Vacant(new) = self.kinds.entry(code) {
            let Kind { shape, width, kept } = new.insert(kind(code)?);
            if kept.len() < *width {
                self.builder.warn(format!("a {shape} of {width} nodes keeps {}", kept.len()));
            }
        }
        let Kind { shape, width, ref kept } = self.kinds[&code];
        if shape == EntityType::Vertex {
            return nodes.iter().try_for_each(|&node| listing.push(Handle::vertex(node.into())));
        }
        if kept.len() < width {
            nodes = nodes.chunks(width).flat_map(|row| &row[..kept.len()]).copied().collect();
        }
        kept.to_canonical(&mut nodes);
        listing.push(self.builder.add_as(self.role(shape), shape, kept.len(), &nodes)?)
    }

    /// Makes the polyhedra of a zone that lists only faces, each with the cells on its two sides.
    fn cells_of_parents(&mut self, sections: &[Section]) -> Result<()> {
        let mut pairs = Vec::new();
        for section in sections {
            let Some(parents) = &section.parents else { continue };
            let mut cells = parents.stream();
            for face in section.numbers.clone().chain(section.numbers.clone()) {
                if let (cell @ 1.., Some(face)) =
                    (cells.take(1)?[0], self.elements.get(face as i64)?)
                {
                    pairs.push((cell, face));
                }
            }
        }
        pairs.sort_unstable();
        let mut listing = Listing::new(self.builder);
        for cell in pairs.chunk_by(|a, b| a.0 == b.0) {
            let faces: Vec<Handle> = cell.iter().map(|pair| pair.1).collect();
            listing.push(self.builder.add_polyhedra(faces.len(), &faces)?)?;
        }
        let last = sections.iter().map(|section| section.numbers.end).max();
        self.elements.insert(last.unwrap_or(1), listing);
        Ok(())
    }
}
