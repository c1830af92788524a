//! The entities that a group or a box stands for.

use std::fmt::Write;

use crate::adjacency::Adjacency;
use crate::error::{Error, Result};
use crate::handle::EntityType::{self, Link, Polyhedron, Property, Set, Vertex};
use crate::handle::{Handle, Range};
use crate::links::Links;
use crate::mesh::Mesh;
use crate::model::CellType;
use crate::spatial::{centres_within, expect_box};

#[derive(Clone, Debug, Default)]
pub(super) struct Region {
    pub group: Option<String>,
    pub corners: Option<[[f64; 3]; 2]>,
}

fn only(entities: &Range, wanted: impl Fn(EntityType) -> bool) -> Range {
    entities.runs().iter().copied().filter(|run| wanted(run.entity_type())).collect()
}

/// Each link, with what its slots point at.
fn links(mesh: &Mesh) -> Result<Vec<(Handle, Vec<Handle>)>> {
    let mut all = Vec::new();
    for links in Links::list(mesh)? {
        for link in links.entities()?.iter() {
            all.push((link, links.slots_of(link)?.iter().filter_map(|slot| slot.get()).collect()));
        }
    }
    Ok(all)
}

/// The members of a group in `state`, or else in `head`.
fn members(name: &str, state: &Mesh, head: &Mesh) -> Result<Range> {
    if let Some(set) = state.sets().find_group(name)? {
        return state.sets().selected(set);
    }
    let members = head.sets().selected(head.sets().group(name)?)?;
    let members = only(&members, |of| of != Set);
    let elements = only(&members, EntityType::is_element);
    let is_alike = (&members - &state.entities_where(|_| true)?).is_empty()
        && state.gather_connectivity(&elements)? == head.gather_connectivity(&elements)?;
    if is_alike {
        return Ok(members);
    }
    Err(Error::invalid(format!("the group {name:?} was made later, on another mesh"))
        .with_remedy("take a box, or only later checkpoints"))
}

impl Region {
    pub fn is_whole(&self) -> bool {
        self.group.is_none() && self.corners.is_none()
    }

    /// The error for a region that has nothing in any state.
    pub fn is_empty(&self) -> Error {
        let mut cause = String::from("there is no cell or vertex");
        let _ = self.group.iter().try_for_each(|name| write!(cause, " in the group {name:?}"));
        let _ = self.corners.iter().try_for_each(|[a, b]| write!(cause, " from {a:?} to {b:?}"));
        Error::invalid(cause)
    }

    /// The region with all that it needs, and with the sets, properties and links that go with it.
    pub fn entities(&self, state: &Mesh, head: &Mesh) -> Result<Range> {
        let (adjacency, links) = (Adjacency::open(state)?, links(state)?);
        let mut chosen = match &self.group {
            Some(name) => members(name, state, head)?,
            None => &state.cells()? | &state.entities(Vertex)?,
        };
        let ends = links.iter().filter(|link| chosen.contains(link.0)).flat_map(|link| &link.1);
        chosen = only(&(&chosen | &ends.copied().collect()), |of| of.dimension().is_some());
        if let Some([low, high]) = self.corners {
            expect_box(low, high)?;
            let elements = only(&chosen, EntityType::is_element);
            let faces = state.gather_connectivity(&elements.of_type(Polyhedron))?;
            let faces: Range = faces.into_iter().filter_map(Handle::from_bits).collect();
            let used = state.vertices_of(&(&elements | &faces))?;
            chosen = centres_within(state, &(&chosen - &used), low, high)?;
        }
        let mut held = adjacency.with_boundaries(&chosen)?;

        // A cell of one node is a set, which goes with its vertex.
        let mut sets = state.entities(Set)?;
        for (_, cells) in CellType::list(state)? {
            for cell in cells.of_type(Set).iter() {
                if !(&state.sets().members(cell)? - &held).is_empty() {
                    sets.remove(cell);
                }
            }
        }
        held = &(&held | &sets) | &(&state.entities(Property)? | &state.entities(Link)?);
        // A link can point at a link, which may itself be left behind.
        loop {
            let loose = links.iter().filter(|(link, ends)| {
                held.contains(*link) && !ends.iter().all(|&end| held.contains(end))
            });
            match loose.map(|link| link.0).collect::<Range>() {
                loose if loose.is_empty() => return Ok(held),
                loose => held = &held - &loose,
            }
        }
    }
}
