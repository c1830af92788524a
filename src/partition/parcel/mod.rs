//! Parcels: vertices, elements and links with all that they carry, by global id and in plain words.
//!
//! A [`Transfer`](crate::transfer::Transfer) needs both meshes at hand, and everything that an
//! entity lists. A parcel needs neither, so it can go to another rank or wait in a file, and each
//! entity is sent by its owner alone. Parcels are never stored, and their layout is private to
//! [`pack`] and [`unpack`].

mod pack;
mod unpack;

use foldhash::HashMap;
use zerocopy::{FromBytes, Immutable, IntoBytes};

pub(super) use pack::Packer;
pub(super) use unpack::Landing;

use super::labels::{self, is_divided};
use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle, Reference};
use crate::mesh::{Mesh, TagReader};
use crate::storage::cast;

/// Appends values after their length in bytes, padded to whole words.
pub(super) fn put<T: IntoBytes + Immutable>(words: &mut Vec<u64>, values: &[T]) {
    let (bytes, start) = (values.as_bytes(), words.len() + 1);
    words.push(bytes.len() as u64);
    words.resize(start + bytes.len().div_ceil(8), 0);
    words[start..].as_mut_bytes()[..bytes.len()].copy_from_slice(bytes);
}

/// Reads what [`put`] wrote.
pub(super) struct Words<'a>(pub &'a [u64]);

fn malformed() -> Error {
    Error::damaged("a message between parts is malformed")
}

impl<'a> Words<'a> {
    pub fn word(&mut self) -> Result<u64> {
        self.0.split_off_first().copied().ok_or_else(malformed)
    }

    pub fn take<T: FromBytes + Immutable>(&mut self) -> Result<&'a [T]> {
        let length = self.word()? as usize;
        cast(&self.0.split_off(..length.div_ceil(8)).ok_or_else(malformed)?.as_bytes()[..length])
    }

    pub fn text(&mut self) -> Result<&'a str> {
        str::from_utf8(self.take()?).map_err(|_| malformed())
    }
}

/// The sets and properties, in an order that is the same on every part: groups go by name, so that
/// ranks need not make them in one order, and the others by handle.
pub(super) struct Replicas {
    pub handles: Vec<Handle>,
    /// Tells parts that have other ones.
    checksum: u64,
}

impl Replicas {
    pub fn of(mesh: &Mesh) -> Result<Self> {
        let (mut groups, all) = (mesh.sets().groups()?, labels::replicated(mesh)?);
        groups.sort_unstable();
        let others = &all - &groups.iter().map(|group| group.1).collect();
        let names = Vec::from_iter(groups.iter().map(|group| group.0)).join("\0");
        let counts = [EntityType::Set, EntityType::Property].map(|it| mesh.count(it));
        let checksum = crc32fast::hash(&[names.as_bytes(), counts.as_bytes()].concat()).into();
        Ok(Self { handles: groups.iter().map(|it| it.1).chain(others.iter()).collect(), checksum })
    }
}

/// Gives the global id of any entity of one mesh. That of a set or a property is its type and its
/// position among the [`Replicas`].
pub(super) struct Naming<'a> {
    pub mesh: &'a Mesh,
    /// In a whole mesh there is none, and a handle is its own global id.
    ids: Option<TagReader<'a, u64, 1>>,
    replicas: HashMap<Handle, u64>,
    checksum: u64,
}

impl<'a> Naming<'a> {
    pub fn new(mesh: &'a Mesh) -> Result<Self> {
        let Replicas { handles, checksum } = Replicas::of(mesh)?;
        let named = |(it, at): (Handle, u64)| (it, Handle::new(it.entity_type(), at).to_bits());
        let replicas = handles.into_iter().zip(0..).map(named).collect();
        Ok(Self { mesh, ids: labels::id_reader(mesh)?, replicas, checksum })
    }

    #[inline]
    pub fn id(&self, entity: Handle) -> Result<u64> {
        let id = match &self.ids {
            _ if !is_divided(entity.entity_type()) => self.replicas.get(&entity).copied(),
            Some(ids) => ids.get(entity).map(|id| id[0]),
            None => Some(entity.to_bits()),
        };
        let is_right = |&id: &u64| {
            Handle::from_bits(id).is_some_and(|id| id.entity_type() == entity.entity_type())
        };
        id.filter(is_right).ok_or_else(|| Error::damaged(format!("{entity} has no global id")))
    }

    /// Zero for an empty reference.
    pub fn target(&self, reference: Reference) -> Result<u64> {
        reference.get().map_or(Ok(0), |entity| self.id(entity))
    }
}
