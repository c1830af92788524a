//! What checksums cannot vouch for: that elements list what exists, and that indexes match the mesh.
//!
//! Each check names the keys that it reads, and runs again only on a state where one of them differs.

use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle, Range, Run};
use crate::mesh::Mesh;
use crate::sequence::ArrayId;
use crate::storage::Imprint;
use crate::{adjacency, links, spatial};

struct Check {
    subject: &'static str,
    reads: fn(&[u8]) -> bool,
    run: fn(&Mesh) -> Result<()>,
}

const CHECKS: [Check; 4] = [
    Check { subject: "connectivity", reads: is_topology, run: check_connectivity },
    Check {
        subject: "adjacency",
        reads: |key| is_topology(key) || matches!(key, [b'A', ..] | [b'J' | b'W', b'a', ..]),
        run: adjacency::check,
    },
    Check {
        subject: "links",
        reads: |key| {
            matches!(key, [b'B' | b'K', ..] | [b'J' | b'W', b'K', ..])
                || array_of(key).is_some_and(|(of, id)| id == ArrayId::HOLES || is_slots(of, id))
        },
        run: links::check,
    },
    Check {
        subject: "spatial indexes",
        reads: |key| {
            matches!(key, [b'X', ..] | [b'J' | b'W', b'X', ..])
                || is_topology(key)
                || array_of(key).is_some_and(|(_, id)| ArrayId::COORDINATES.contains(&id))
        },
        run: spatial::check,
    },
];

fn array_of(key: &[u8]) -> Option<(EntityType, ArrayId)> {
    let [b'C', code, rest @ ..] = key else { return None };
    let id = u64::from_be_bytes(*rest.get(8..)?.first_chunk()?);
    Some((EntityType::from_code(*code)?, ArrayId(id)))
}

fn is_slots(of: EntityType, id: ArrayId) -> bool {
    (of, id) == (EntityType::Link, ArrayId::CONNECTIVITY)
}

fn is_topology(key: &[u8]) -> bool {
    let is_geometric =
        |code| EntityType::from_code(code).is_some_and(|of| of.dimension().is_some());
    match (key, array_of(key)) {
        (&[b'B', code, ..], _) | (&[_, code, ..], Some((_, ArrayId::HOLES))) => is_geometric(code),
        (_, array) => array.is_some_and(|(of, id)| of.is_element() && id == ArrayId::CONNECTIVITY),
    }
}

/// The keys that a check read, with what they held.
type Inputs = Vec<(Vec<u8>, Imprint)>;

/// For each check, what it read in the last state that passed it.
#[derive(Default)]
pub(super) struct Passed([Option<Inputs>; CHECKS.len()]);

impl Passed {
    /// Runs the checks, and gives the subject of the first to fail, with its error.
    pub fn check(&mut self, mesh: &Mesh) -> Result<(), (Option<&'static str>, Error)> {
        let keys = mesh.catalog.keys(&[]).map_err(|error| (None, error))?;
        for (check, passed) in CHECKS.iter().zip(&mut self.0) {
            let imprint = |key: &&[u8]| Some((key.to_vec(), mesh.catalog.imprint(key).ok()??));
            let read = keys.iter().filter(|key| (check.reads)(key)).map(imprint).collect();
            if passed.is_none() || *passed != read {
                (check.run)(mesh).map_err(|error| (Some(check.subject), error))?;
                *passed = read;
            }
        }
        Ok(())
    }
}

fn check_connectivity(mesh: &Mesh) -> Result<()> {
    let vertices = mesh.liveness(EntityType::Vertex)?;
    let is_face = |bits| match Handle::from_bits(bits) {
        Some(face) if face.entity_type().dimension() == Some(2) => mesh.contains(face),
        _ => Ok(false),
    };
    for block in mesh.element_blocks() {
        let missing = |element: Handle, what| {
            Err(Error::damaged(format!("{element} lists a {what} that does not exist"))
                .about(element))
        };
        if let Some(lattice) = block.data.lattice() {
            // A box can have more cells than could be read, so this starts from the vertices that are gone.
            let all = Handle::vertex(lattice.first_vertex);
            let all = Run::new(all, lattice.vertex_count()).into();
            let gone: Range = &all - &mesh.entities(EntityType::Vertex)?;
            if gone.len() < block.count() {
                let mut users = Vec::new();
                gone.iter()
                    .try_for_each(|vertex| adjacency::cells_at(&block, vertex, &mut users))?;
                users.first().map_or(Ok(()), |&cell| missing(cell, "vertex"))?;
                continue;
            }
        }
        block.for_each_element(|element, nodes| match element.entity_type() {
            EntityType::Polyhedron => nodes.iter().try_for_each(|&face| match is_face(face)? {
                true => Ok(()),
                false => missing(element, "face"),
            }),
            _ if nodes.iter().all(|&node| vertices.contains(node)) => Ok(()),
            _ => missing(element, "vertex"),
        })?;
    }
    Ok(())
}

#[cfg(test)]
mod tests;
