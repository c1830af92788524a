//! Node, edge, face, element and side sets.

use std::collections::BTreeMap;

use super::blocks::Blocks;
use super::shapes::ElementType;
use super::{Family, Members, Reader};
use crate::error::{Error, Result};
use crate::formats::builder::Listing;
use crate::formats::netcdf;
use crate::formats::sides::Sides;
use crate::handle::EntityType;

/// The sets that list entities by number, with what they list.
#[rustfmt::skip]
pub(super) static PLAIN: [(Family, &str); 4] = [
    (Family { prefix: "ns", variables: ["nset", "ns"], unnamed: "nodelist", id_tag: "DIRICHLET_SET" }, "node"),
    (Family { prefix: "es", variables: ["eset", "es"], unnamed: "edgelist", id_tag: "EDGE_SET" }, "edge"),
    (Family { prefix: "fs", variables: ["fset", "fs"], unnamed: "facelist", id_tag: "FACE_SET" }, "face"),
    (Family { prefix: "els", variables: ["elset", "es"], unnamed: "elementlist", id_tag: "ELEMENT_SET" }, "elem"),
];

pub(super) const SIDES: Family =
    Family { prefix: "ss", variables: ["sset", "ss"], unnamed: "surface", id_tag: "NEUMANN_SET" };

impl Reader<'_> {
    pub(super) fn sets(
        &mut self,
        nodes: &mut Members,
        blocks: &mut Blocks,
    ) -> Result<Vec<Members>> {
        let mut all = Vec::new();
        let sources = [nodes, &mut blocks.edges, &mut blocks.faces, &mut blocks.elements];
        for ((family, what), source) in PLAIN.iter().zip(sources) {
            all.push(self.sets_of(family, |reader, number, listing| {
                let name = format!("{what}_{}{number}", family.prefix);
                let Some(list) = reader.file.variable(&name)? else { return Ok(()) };
                for rows in list.slabs() {
                    for member in list.integers(rows)? {
                        match source.numbered(member, what).map_err(|e| list.blame(e))? {
                            Some(entity) => listing.push(entity)?,
                            None => listing.skip(1)?,
                        }
                    }
                }
                Ok(())
            })?);
        }
        self.settle_shells(blocks)?;
        let mut sides = Sides::default();
        all.push(self.sets_of(&SIDES, |reader, number, listing| {
            reader.side_set(number, blocks, &mut sides, listing)
        })?);
        Ok(all)
    }

    fn sets_of(
        &mut self,
        family: &'static Family,
        mut list: impl FnMut(&mut Self, usize, &mut Listing) -> Result<()>,
    ) -> Result<Members> {
        let mut members = Members::new(family, self.builder);
        for (number, group) in (1..).zip(self.groups(family)?) {
            list(self, number, &mut members.entities)?;
            members.close(group, self.builder)?;
            let name = format!("dist_fact_{}{number}", family.prefix);
            let Some(factors) = self.file.variable(&name)? else { continue };
            for rows in factors.slabs() {
                if factors.reals(rows)?.iter().any(|&factor| factor != 1.0) {
                    self.builder.warn("distribution factors other than 1 are dropped");
                }
            }
        }
        Ok(members)
    }

    /// Decides how the sides of tris and quads in space are numbered, alike for the whole file.
    fn settle_shells(&mut self, blocks: &mut Blocks) -> Result<()> {
        let open = |of: &Option<ElementType>| of.filter(|of| of.may_be_shell).map(|of| of.shape);
        if blocks.types.iter().all(|of| open(of).is_none()) {
            return Ok(());
        }
        let mut used = BTreeMap::<EntityType, u8>::new();
        for set in 1..=self.file.variable("ss_prop1")?.map_or(0, |ids| ids.rows() as usize) {
            for_sides(self.file, set, |owner, side| {
                if let Some(shape) = blocks.types.get(blocks.of_element(owner)).and_then(open) {
                    *used.entry(shape).or_default() |= 1 << side.clamp(0, 7);
                }
                Ok(())
            })?;
        }
        for of in blocks.types.iter_mut().flatten().filter(|of| of.may_be_shell) {
            let guess = of.settle(used.get(&of.shape).copied().unwrap_or(0));
            guess.into_iter().for_each(|guess| self.builder.warn(guess));
        }
        Ok(())
    }

    fn side_set(
        &mut self,
        number: usize,
        blocks: &mut Blocks,
        sides: &mut Sides,
        listing: &mut Listing,
    ) -> Result<()> {
        for_sides(self.file, number, |owner, side| {
            let Some(element) = blocks.elements.numbered(owner, "element")? else {
                return listing.skip(1);
            };
            let entity = match blocks.types[blocks.of_element(owner)].and_then(|of| of.side(side)) {
                Some(side) => sides.get(self.builder, element, side),
                None => Err(Error::malformed("sides count from 1")),
            };
            listing.push(
                entity.map_err(|error| error.within(format!("side {side} of element {owner}")))?,
            )
        })
    }
}

impl Blocks {
    /// The place of the block of the element with this number.
    fn of_element(&self, number: i64) -> usize {
        self.elements.spans.partition_point(|span| span.end < number as u64)
    }
}

/// Calls `each` with the element's and the side's number, for every member of a side set.
fn for_sides(
    file: &netcdf::File,
    set: usize,
    mut each: impl FnMut(i64, i64) -> Result<()>,
) -> Result<()> {
    let Some(owners) = file.variable(&format!("elem_ss{set}"))? else { return Ok(()) };
    let numbers = file.require(&format!("side_ss{set}"))?.sized(owners.rows(), 1)?;
    for rows in owners.slabs() {
        let mut pairs = owners.integers(rows.clone())?.into_iter().zip(numbers.integers(rows)?);
        pairs
            .try_for_each(|(owner, side)| each(owner, side))
            .map_err(|error| owners.blame(error))?;
    }
    Ok(())
}
