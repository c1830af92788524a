//! What a part must hold, given what it owns.
//!
//! The reach of a union is the union of the reaches, and a part holds all the reach of anything
//! that it owns. So the reach of a new part can be found in the old ones, one at a time.

use super::labels::{self, is_divided};
use crate::adjacency::Adjacency;
use crate::error::Result;
use crate::handle::{EntityType, Handle, Range};
use crate::links::Links;
use crate::mesh::{Mesh, ValueType};

pub(super) struct Reach<'a> {
    mesh: &'a Mesh,
    pub adjacency: Adjacency<'a>,
    /// Sorted pairs, in which the owner of the first needs the second: a link that points at it,
    /// or what one of its tags points at.
    needs: Vec<(Handle, Handle)>,
    /// Sorted pairs of a link and what it points at.
    slots: Vec<(Handle, Handle)>,
    /// What the tags of sets, of properties and of the mesh itself point at.
    everywhere: Range,
}

/// The second handles of the pairs whose first is among `firsts`.
fn seconds(pairs: &[(Handle, Handle)], firsts: &Range) -> Range {
    let of_run = |run: &crate::handle::Run| {
        let (run, from) = (*run, pairs.partition_point(|pair| pair.0 < run.first()));
        pairs[from..].iter().take_while(move |pair| run.contains(pair.0)).map(|pair| pair.1)
    };
    firsts.runs().iter().flat_map(of_run).collect()
}

fn references(value: Option<&[u8]>) -> impl Iterator<Item = Handle> {
    let words = value.unwrap_or_default().as_chunks().0.iter();
    let targets = words.filter_map(|&bytes| Handle::from_bits(u64::from_ne_bytes(bytes)));
    targets.filter(|target| is_divided(target.entity_type()))
}

impl<'a> Reach<'a> {
    pub fn new(mesh: &'a Mesh) -> Result<Self> {
        let (mut needs, mut slots, mut everywhere) = (Vec::new(), Vec::new(), Range::new());
        for info in mesh.all_tags()?.iter().filter(|info| info.value_type() == ValueType::Reference)
        {
            everywhere = &everywhere | &references(mesh.own_mesh_value(info)?).collect();
            for holder in mesh.tags().tagged(info.raw())?.iter() {
                needs.extend(references(mesh.own_value(info, holder)?).map(|to| (holder, to)));
            }
        }
        for links in Links::list(mesh)? {
            for link in links.entities()?.iter() {
                let targets = links.slots_of(link)?.iter().filter_map(|slot| slot.get());
                slots
                    .extend(targets.filter(|to| is_divided(to.entity_type())).map(|to| (link, to)));
            }
        }
        needs.extend(slots.iter().map(|&(link, target)| (target, link)));
        needs.sort_unstable();
        slots.sort_unstable();
        let everywhere = &everywhere | &seconds(&needs, &labels::replicated(mesh)?);
        Ok(Self { mesh, adjacency: Adjacency::open(mesh)?, needs, slots, everywhere })
    }

    /// The vertices, elements and links that a part holds if it owns these.
    pub fn of(&self, owned: &Range, layers: u32) -> Result<Range> {
        let mut held = self.adjacency.with_boundaries(owned)?;
        let mut visited = Range::new();
        for _ in 0..layers {
            let front = &held.of_type(EntityType::Vertex) - &visited;
            if front.is_empty() {
                break;
            }
            let mut layer = Range::new();
            for dimension in (1..=3).filter(|&dimension| self.has(dimension)) {
                layer = &layer | &self.adjacency.adjacent_to_any(&front, dimension)?;
            }
            held = &held | &self.adjacency.with_boundaries(&(&layer - &held))?;
            visited = &visited | &front;
        }
        let mut linked = &(&seconds(&self.needs, owned) | &self.everywhere) | owned;
        // A link can point at a link, which needs its own targets.
        let mut new = linked.of_type(EntityType::Link);
        while !new.is_empty() {
            new = &seconds(&self.slots, &new) - &linked;
            linked = &linked | &new;
        }
        Ok(&held | &self.adjacency.with_boundaries(&(&linked - &held))?)
    }

    fn has(&self, dimension: u8) -> bool {
        self.mesh.element_blocks().any(|block| block.entity_type().dimension() == Some(dimension))
    }
}
