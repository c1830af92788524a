//! Making parcels from a mesh.

use zerocopy::IntoBytes;

use super::{Naming, put};
use crate::error::Result;
use crate::handle::{EntityType, Handle, Range, Reference};
use crate::links::Links;
use crate::mesh::{Block, SetKind, TagInfo, ValueType};
use crate::partition::labels::{self, is_divided};
use crate::partition::rows::Rows;
use crate::storage::cast;

/// Packs any of some entities of a mesh, which it has looked through once.
pub(crate) struct Packer<'a> {
    pub naming: Naming<'a>,
    pub carried: Range,
    tags: Vec<(TagInfo, Range)>,
    identified: Range,
    /// The global id of each set, with its members.
    unique_sets: Vec<(u64, Range)>,
    /// For ordered sets: each member, with its set's global id and its position, sorted.
    positions: Vec<(Handle, u64, u64)>,
}

impl<'a> Packer<'a> {
    pub fn new(mesh: &'a crate::Mesh, carried: Range) -> Result<Self> {
        let (naming, mut tags, mut identified) = (Naming::new(mesh)?, Vec::new(), Range::new());
        for info in mesh.all_tags()?.into_iter().filter(|info| !labels::is_label(info)) {
            let tagged = &mesh.tags().tagged(info.raw())? & &carried;
            tags.push((info, tagged));
        }
        for &entity_type in EntityType::ALL {
            identified = &identified | &(&mesh.ids().identified(entity_type)? & &carried);
        }
        let (mut unique_sets, mut positions) = (Vec::new(), Vec::new());
        for set in mesh.entities(EntityType::Set)?.iter() {
            let id = naming.id(set)?;
            if mesh.sets().kind(set)? == SetKind::Unique {
                unique_sets.push((id, &mesh.sets().members(set)? & &carried));
            } else {
                let members = labels::positioned(mesh, set)?.into_iter();
                let own =
                    members.filter(|it| carried.contains(it.1) || !is_divided(it.1.entity_type()));
                positions.extend(own.map(|(position, member)| (member, id, position)));
            }
        }
        positions.sort_unstable();
        Ok(Self { naming, carried, tags, identified, unique_sets, positions })
    }

    /// The global ids of what entities of one block list: vertices, faces, or the targets of slots.
    pub fn listed(&self, block: &Block<'_>, entities: &Range) -> Result<Vec<u64>> {
        let mesh = self.naming.mesh;
        let mut listed = match block.entity_type() {
            EntityType::Vertex => return Ok(Vec::new()),
            EntityType::Link => {
                let (links, mut slots) = (collection(mesh, block)?, Vec::new());
                for link in entities.iter() {
                    slots.extend_from_slice(cast::<u64>(links.slots_of(link)?.as_bytes())?);
                }
                slots
            }
            _ => mesh.gather_connectivity(entities)?,
        };
        let lists_handles =
            matches!(block.entity_type(), EntityType::Polyhedron | EntityType::Link);
        let base = if lists_handles { 0 } else { Handle::vertex(0).to_bits() };
        for word in &mut listed {
            *word = self.naming.target(Handle::from_bits(word.wrapping_add(base)).into())?;
        }
        Ok(listed)
    }

    /// The blocks that some of `entities` are in, each with those.
    pub fn blocks<'s>(&'s self, entities: &'s Range) -> impl Iterator<Item = (Block<'a>, Range)> {
        let mesh = self.naming.mesh;
        let blocks = mesh.sequences.blocks().map(move |data| Block::new(mesh, data));
        let filled =
            blocks.map(|block| (block, Range::from_iter(entities.within(block.handles()))));
        filled.filter(|(_, entities)| !entities.is_empty())
    }

    /// Each carried entity with the global id of something that one of its tags points at.
    pub fn pointers(&self) -> Result<Vec<(Handle, u64)>> {
        let mut pairs = Vec::new();
        for (info, tagged) in self.tags.iter().filter(|tag| holds_references(&tag.0)) {
            for holder in tagged.iter() {
                let targets = self.targets(self.naming.mesh.own_value(info, holder)?)?;
                pairs.extend(targets.into_iter().map(|target| (holder, target)));
            }
        }
        Ok(pairs)
    }

    fn targets(&self, value: Option<&[u8]>) -> Result<Vec<u64>> {
        let words = value.unwrap_or_default().as_chunks::<8>().0.iter();
        let references = words.map(|&bytes| -> Reference { zerocopy::transmute!(bytes) });
        references.map(|reference| self.naming.target(reference)).collect()
    }

    /// Appends a parcel of some of the carried entities, which have these owners in handle order.
    pub fn pack(&self, entities: &Range, mut owners: &[u32], to: &mut Vec<u64>) -> Result<()> {
        let (mesh, rows) = (self.naming.mesh, Rows::new(entities));
        to.extend([self.naming.checksum, self.blocks(entities).count() as u64]);
        for (block, entities) in self.blocks(entities) {
            let is_link = block.entity_type() == EntityType::Link;
            to.extend([block.is_side().into(), block.width() as u64]);
            put(to, if is_link { collection(mesh, &block)?.name() } else { "" }.as_bytes());
            put(to, &entities.iter().map(|it| self.naming.id(it)).collect::<Result<Vec<_>>>()?);
            put(to, owners.split_off(..entities.len() as usize).unwrap_or_default());
            match block.entity_type() {
                EntityType::Vertex => put(to, &mesh.gather_positions(&entities)?),
                _ => put(to, &self.listed(&block, &entities)?),
            }
        }
        let identified = &self.identified & entities;
        put(to, &rows.of(&identified));
        put(to, &mesh.ids().gather(&identified)?);

        to.push(self.tags.len() as u64);
        for (info, tagged) in &self.tags {
            let (tagged, mut values, mut lengths) = (tagged & entities, Vec::new(), Vec::new());
            if info.stride().is_none() {
                for entity in tagged.iter() {
                    let value = mesh.own_value(info, entity)?.unwrap_or_default();
                    values.extend_from_slice(value);
                    lengths.push(value.len());
                }
            } else if !tagged.is_empty() {
                values = mesh.tags().gather(info.raw(), &tagged)?;
            }
            put(to, &info.to_bytes());
            put(to, &rows.of(&tagged));
            put(to, &lengths);
            match holds_references(info) {
                true => put(to, &self.targets(Some(&values))?),
                false => put(to, &values),
            }
        }

        let mut members = Vec::new();
        for (set, all) in &self.unique_sets {
            members
                .extend(rows.of(&(all & entities)).iter().map(|&[row, count]| [*set, row, count]));
        }
        put(to, &members);
        self.put_positions(|member| entities.contains(member), to)
    }

    fn put_positions(&self, wanted: impl Fn(Handle) -> bool, to: &mut Vec<u64>) -> Result<()> {
        let own = self.positions.iter().filter(|entry| wanted(entry.0));
        let named = own.map(|&(member, set, at)| Ok([set, at, self.naming.id(member)?]));
        put(to, &named.collect::<Result<Vec<_>>>()?);
        Ok(())
    }

    /// What ties sets, properties and the mesh itself to other entities: the values of their tags
    /// of handles, and the positions of sets and properties in ordered sets. Also gives the global
    /// ids that those values point at, which every part must hold.
    pub fn pack_common(&self) -> Result<(Vec<u64>, Vec<u64>)> {
        let (mesh, mut words, mut everywhere) = (self.naming.mesh, Vec::new(), Vec::new());
        self.put_positions(|member| !is_divided(member.entity_type()), &mut words)?;
        let replicated = labels::replicated(mesh)?;
        for (info, _) in self.tags.iter().filter(|tag| holds_references(&tag.0)) {
            let holders = &mesh.tags().tagged(info.raw())? & &replicated;
            for holder in holders.iter().map(Some).chain([None]) {
                let value = match holder {
                    Some(holder) => mesh.own_value(info, holder)?,
                    None => mesh.own_mesh_value(info)?,
                };
                if value.is_some() {
                    let targets = self.targets(value)?;
                    put(&mut words, &info.to_bytes());
                    words.push(self.naming.target(holder.into())?);
                    put(&mut words, &targets);
                    everywhere.extend(targets);
                }
            }
        }
        Ok((words, everywhere))
    }
}

fn holds_references(info: &TagInfo) -> bool {
    info.value_type() == ValueType::Reference
}

fn collection<'a>(mesh: &'a crate::Mesh, block: &Block<'_>) -> Result<Links<'a>> {
    let has_it = |links: &Links<'_>| links.blocks().any(|own| own.handles() == block.handles());
    let lost = || crate::Error::damaged(format!("{} is in no collection", block.handles().first()));
    Links::list(mesh)?.into_iter().find(has_it).ok_or_else(lost)
}
