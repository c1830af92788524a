//! Node, edge, face, element and side sets.

use super::blocks::Blocks;
use super::{Family, Members, Reader};
use crate::error::{Error, Result};
use crate::formats::builder::Listing;
use crate::formats::sides::Sides;

/// The sets that list entities by number, with what they list.
#[rustfmt::skip]
static PLAIN: [(Family, &str); 4] = [
    (Family { prefix: "ns", variables: ["nset", "ns"], unnamed: "nodelist", id_tag: "DIRICHLET_SET" }, "node"),
    (Family { prefix: "es", variables: ["eset", "es"], unnamed: "edgelist", id_tag: "EDGE_SET" }, "edge"),
    (Family { prefix: "fs", variables: ["fset", "fs"], unnamed: "facelist", id_tag: "FACE_SET" }, "face"),
    (Family { prefix: "els", variables: ["elset", "es"], unnamed: "elementlist", id_tag: "ELEMENT_SET" }, "elem"),
];

const SIDES: Family =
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
                        listing.push(source.numbered(member, what).map_err(|e| list.blame(e))?)?;
                    }
                }
                Ok(())
            })?);
        }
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

    fn side_set(
        &mut self,
        number: usize,
        blocks: &mut Blocks,
        sides: &mut Sides,
        listing: &mut Listing,
    ) -> Result<()> {
        let Some(owners) = self.file.variable(&format!("elem_ss{number}"))? else { return Ok(()) };
        let numbers = self.file.require(&format!("side_ss{number}"))?.sized(owners.rows(), 1)?;
        for rows in owners.slabs() {
            for (owner, side) in
                owners.integers(rows.clone())?.into_iter().zip(numbers.integers(rows)?)
            {
                let element =
                    blocks.elements.numbered(owner, "element").map_err(|e| owners.blame(e))?;
                let block = blocks.elements.spans.partition_point(|span| span.end < owner as u64);
                let entity = match blocks.types[block].and_then(|of| of.side(side)) {
                    Some(side) => sides.get(self.builder, element, side),
                    None => Err(Error::malformed("sides count from 1")),
                };
                let place = |error: Error| error.within(format!("side {side} of element {owner}"));
                listing.push(entity.map_err(|error| numbers.blame(place(error)))?)?;
            }
        }
        Ok(())
    }
}
