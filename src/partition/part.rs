//! What one part knows of itself: what it owns, and what it has in common with each neighbour.

use std::collections::BTreeMap;

use super::labels;
use super::rows::Rows;
use crate::error::{Error, ErrorKind, Result};
use crate::handle::{EntityType, Handle, Range};
use crate::mesh::Mesh;

const IDENTITY: &[u8] = b"QI";
/// Followed by a neighbour's number: the entities of which it has ghosts.
const SHARED: &[u8] = b"QS";
const CENSUS: &[u8] = b"QN";

/// Ties a store to its manifest.
#[derive(Clone, Copy)]
pub(super) struct Identity {
    pub run: u64,
    pub index: u64,
    pub parts: u64,
    /// The number of vertices, elements and links, ghosts included.
    pub entities: u64,
}

impl Identity {
    pub fn of(mesh: &Mesh) -> Result<Self> {
        let stored = mesh.catalog.get_record::<[u64; 4]>(IDENTITY)?;
        let absent = || Error::invalid("this store is not a part of a partition");
        let [run, index, parts, entities] = stored.ok_or_else(absent)?;
        Ok(Self { run, index, parts, entities })
    }

    pub fn store(self, mesh: &mut Mesh) -> Result<()> {
        mesh.catalog.put(IDENTITY, &[self.run, self.index, self.parts, self.entities])
    }

    /// Refuses a part whose entities are no longer those that its neighbours know of.
    pub fn expect_same_entities(self, mesh: &Mesh) -> Result<()> {
        let entities = labels::divided(mesh)?;
        if entities.len() == self.entities && entities == labels::labelled(mesh)? {
            return Ok(());
        }
        let cause = format!("part {} has gained or lost vertices, elements or links", self.index);
        Err(changed(cause))
    }

    /// Refuses a part whose elements have other nodes than in an `earlier` state of it.
    pub fn expect_same_nodes(self, mesh: &Mesh, earlier: &Mesh) -> Result<()> {
        for block in mesh.element_blocks().filter(|block| !block.shares_nodes_with(earlier)) {
            block.for_each_element(|element, _| {
                if earlier.contains(element)? && earlier.nodes(element)? == mesh.nodes(element)? {
                    return Ok(());
                }
                let cause = format!("part {} has changed the nodes of {element}", self.index);
                Err(changed(cause).about(element))
            })?;
        }
        Ok(())
    }
}

fn changed(cause: String) -> Error {
    let remedy = "only a job that may change its mesh can do so, and it must then synchronize";
    Error::new(ErrorKind::Unsupported, cause).with_remedy(remedy)
}

/// What a job has found when it last worked out who owns and who holds each entity.
#[derive(Clone, Copy)]
pub(super) struct Census {
    /// A random number that is the same on all parts whose lists of neighbours match.
    pub token: u64,
    /// The cells that this part owns.
    pub cells: u64,
}

impl Census {
    pub fn of(mesh: &Mesh) -> Result<Option<Self>> {
        Ok(mesh.catalog.get_record(CENSUS)?.map(|[token, cells]: [u64; 2]| Self { token, cells }))
    }

    /// Also forgets what the part has shared so far.
    pub fn store(self, mesh: &mut Mesh) -> Result<()> {
        mesh.catalog.delete_prefix(SHARED)?;
        mesh.catalog.put(CENSUS, &[self.token, self.cells])
    }
}

pub(super) fn store_shared(mesh: &mut Mesh, neighbour: u32, entities: &[u64]) -> Result<()> {
    mesh.catalog.put(&[SHARED, &neighbour.to_be_bytes()].concat(), entities)
}

/// Another part, and the entities that both hold.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Neighbour {
    /// The other part's number.
    pub part: usize,
    /// Our entities of which it has ghosts, in the order of its [`ghosts`](Self::ghosts).
    pub shared: Vec<Handle>,
    /// Our ghosts of its entities.
    pub ghosts: Range,
}

/// What a part has in common with another, as positions among its entities of one type.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Border {
    /// The other part's number.
    pub part: usize,
    /// Our entities of which it has ghosts, in the order of its [`ghosts`](Self::ghosts).
    pub shared: Vec<usize>,
    /// Our ghosts of its entities.
    pub ghosts: Vec<usize>,
}

/// The ownership of one part's entities.
#[derive(Clone, Debug)]
pub struct Part {
    index: usize,
    owned: Range,
    ghosts: Range,
    neighbours: Vec<Neighbour>,
    /// For each type, the number of entities and their borders.
    pub(super) types: Vec<(usize, Vec<Border>)>,
    pub(super) token: Option<u64>,
}

impl Part {
    /// Reads the owners and neighbour lists of a part's store.
    pub fn of(mesh: &Mesh) -> Result<Self> {
        let identity = Identity::of(mesh)?;
        identity.expect_same_entities(mesh)?;
        let (index, entities) = (identity.index as usize, labels::divided(mesh)?);
        let malformed = || Error::damaged("the part's list of neighbours is malformed");
        let (mut owned, mut others) = (Range::new(), BTreeMap::<usize, Neighbour>::new());
        for (entity, owner) in entities.iter().zip(labels::owners(mesh, &entities)?) {
            match owner as usize {
                owner if owner == index => owned.insert(entity),
                owner => others.entry(owner).or_default().ghosts.insert(entity),
            }
        }
        for key in mesh.catalog.keys(SHARED)? {
            let part = u32::from_be_bytes(key[SHARED.len()..].try_into().map_err(|_| malformed())?);
            let own =
                |&bits: &u64| Handle::from_bits(bits).filter(|&entity| owned.contains(entity));
            let shared: Option<_> = mesh.catalog.get_slice(key)?.iter().map(own).collect();
            others.entry(part as usize).or_default().shared = shared.ok_or_else(malformed)?;
        }
        if others.keys().any(|&part| part == index || part as u64 >= identity.parts) {
            return Err(malformed());
        }
        let neighbours = others.into_iter().map(|(part, lists)| Neighbour { part, ..lists });
        let (neighbours, mut types) = (Vec::from_iter(neighbours), Vec::new());
        for &entity_type in EntityType::ALL {
            let all = mesh.entities(entity_type)?;
            let rows = Rows::new(&all);
            let row = |it: Handle| (it.entity_type() == entity_type).then(|| rows.row(it));
            let borders = neighbours.iter().map(|other| Border {
                part: other.part,
                shared: other.shared.iter().copied().filter_map(row).collect(),
                ghosts: other.ghosts.iter().filter_map(row).collect(),
            });
            let borders = borders.filter(|it| it.shared.len() + it.ghosts.len() > 0);
            types.push((all.len() as usize, borders.collect()));
        }
        let token = Census::of(mesh)?.map(|census| census.token);
        Ok(Self { index, ghosts: &entities - &owned, owned, neighbours, types, token })
    }

    /// Whether reading a part again would give this, going by its census.
    pub(super) fn describes(&self, mesh: &Mesh) -> Result<bool> {
        let (identity, token) = (Identity::of(mesh)?, Census::of(mesh)?.map(|it| it.token));
        identity.expect_same_entities(mesh)?;
        Ok(token.is_some() && (token, identity.index) == (self.token, self.index as u64))
    }

    /// The number of this part, from 0.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The vertices, elements and links that this part owns. After a split or a migration they come
    /// first in each block.
    pub fn owned(&self) -> &Range {
        &self.owned
    }

    /// The copies that it holds of other parts' entities.
    pub fn ghosts(&self) -> &Range {
        &self.ghosts
    }

    /// The parts that have ghosts of this one's entities, or own its ghosts, in order.
    pub fn neighbours(&self) -> &[Neighbour] {
        &self.neighbours
    }

    /// The neighbour lists for one type, as rows of an array with one for each of its entities.
    pub fn borders(&self, entity_type: EntityType) -> &[Border] {
        &self.types[entity_type.ordinal()].1
    }

    /// The part that owns a vertex, element or link of this one.
    pub fn owner(&self, entity: Handle) -> Option<usize> {
        let other = || self.neighbours.iter().find(|other| other.ghosts.contains(entity));
        if self.owned.contains(entity) { Some(self.index) } else { other().map(|it| it.part) }
    }

    /// The global ids of vertices, elements and links of a part, in handle order. They are the bits
    /// of the handles in the mesh that was split, on any number of parts. An id that a job gives
    /// is the [index](Handle::index) of such a handle.
    pub fn global_ids(mesh: &Mesh, entities: &Range) -> Result<Vec<u64>> {
        Identity::of(mesh).and_then(|_| labels::ids(mesh, entities))
    }
}
