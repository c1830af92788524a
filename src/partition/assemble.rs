//! Putting entities of several parts together, by global id, each with what its owner has for it.
//!
//! The parts are read one at a time into a scratch store. Whoever asked then copies from that in
//! the order that it wants, which also gives each kind of entity one block.

use std::collections::BTreeMap;
use std::path::Path;

use foldhash::HashMap;

use super::folder::Partition;
use super::labels::{self, Label, is_divided};
use crate::error::{Doing, Error, Result};
use crate::handle::{EntityType, Handle, Range};
use crate::mesh::{Mesh, OpenOptions, SetKind, Transaction};
use crate::storage::Temporary;
use crate::transfer::{Transfer, build_indexes};

/// A mesh made of pieces of parts.
pub(super) struct Assembly {
    pub mesh: Transaction,
    /// The copy of each global id, and whether its owner has been read.
    copies: HashMap<u64, (Label, bool)>,
    /// The sets and properties as every part must have them, with the sets' names.
    common: Option<(Range, Vec<(String, Handle)>)>,
    /// The members so far of each set of the copy, after their positions if it is ordered.
    members: BTreeMap<Handle, Vec<(u64, Handle)>>,
    _folder: Temporary,
}

impl Assembly {
    /// Gathers the `wanted` global ids from `owners`, which is in ascending order and has all who
    /// own any of them. Values on sets, on properties and on the mesh come from the first.
    pub fn gather(
        partition: &Partition,
        owners: &[usize],
        wanted: impl Fn(u64) -> bool,
        beside: &Path,
    ) -> Result<Self> {
        Temporary::sweep(beside);
        let folder = Temporary::folder(beside);
        let folder = folder.doing("make a scratch folder").map_err(|it| it.in_file(beside))?;
        let store = OpenOptions::new().lock_free(true).create(folder.path().join("scratch"))?;
        let (copies, common, members) = Default::default();
        let mesh = store.transaction()?;
        let mut assembly = Self { mesh, copies, common, members, _folder: folder };
        for (at, &part) in owners.iter().enumerate().rev() {
            let source = partition.snapshot(part)?;
            let added = (partition.expect_newest(&source))
                .and_then(|()| assembly.add(&source, part, &wanted, at == 0));
            added.map_err(|error| error.in_file(partition.path_of(part)))?;
        }
        if let Some((label, _)) = assembly.copies.values().find(|(_, is_read)| !is_read) {
            let cause = format!("part {} lacks global id {:#x}, its own", label.owner, label.id);
            return Err(Error::damaged(cause).in_file(partition.folder()));
        }
        assembly.fill_sets()?;
        Ok(assembly)
    }

    /// The labels of the divided entities, in handle order.
    pub fn labels(&self) -> Vec<Label> {
        let mut labels = Vec::from_iter(self.copies.values().map(|&(label, _)| label));
        labels.sort_unstable_by_key(|label| label.entity);
        labels
    }

    fn add(
        &mut self,
        source: &Mesh,
        part: usize,
        wanted: impl Fn(u64) -> bool,
        leads: bool,
    ) -> Result<()> {
        let mut transfer = Transfer::new(source);
        let replicated = self.map_replicated(source, &mut transfer)?;
        let mut labels = labels::read(source)?;
        labels.retain(|label| wanted(label.id));
        for label in &labels {
            let Some(&(copy, _)) = self.copies.get(&label.id) else { continue };
            if copy.entity.entity_type() != label.entity.entity_type() {
                return Err(Error::damaged(format!("parts differ on global id {:#x}", label.id)));
            }
            transfer.map.insert(label.entity, copy.entity)?;
            // The copy was made from a ghost, which may not have moved with its owner.
            if label.owner as usize == part && label.entity.entity_type() == EntityType::Vertex {
                self.mesh.set_position(copy.entity, source.position(label.entity)?)?;
            }
        }
        transfer.entities(&mut self.mesh, labels.iter().map(|label| label.entity))?;
        let mut carriers = if leads { replicated.clone() } else { Range::new() };
        let mut owned = Range::new();
        for label in labels {
            let copy = Label { entity: transfer.copy_of(label.entity)?, ..label };
            if label.entity.entity_type().is_element() && self.copies.contains_key(&label.id) {
                let nodes = source.nodes(label.entity)?.into_iter().map(|it| transfer.copy_of(it));
                if nodes.collect::<Result<Vec<_>>>()? != self.mesh.nodes(copy.entity)? {
                    let cause = format!("parts differ on the nodes of global id {:#x}", label.id);
                    return Err(Error::invalid(cause).with_remedy(
                        "a job has changed connectivity; use a checkpoint from before that",
                    ));
                }
            }
            let (_, is_read) = self.copies.entry(label.id).or_insert((copy, false));
            if label.owner as usize == part {
                *is_read = true;
                owned.insert(label.entity);
            }
        }
        carriers = &carriers | &owned;
        transfer.data(&mut self.mesh, &carriers)?;

        for set in replicated.of_type(EntityType::Set).iter() {
            let members = match source.sets().kind(set)? {
                SetKind::Unique => source.sets().members(set)?.iter().map(|it| (0, it)).collect(),
                _ => labels::positioned(source, set)?,
            };
            let copies = self.members.entry(transfer.copy_of(set)?).or_default();
            for (position, member) in members.into_iter().filter(|it| carriers.contains(it.1)) {
                copies.push((position, transfer.copy_of(member)?));
            }
        }
        if leads { build_indexes(source, &mut self.mesh) } else { Ok(()) }
    }

    /// Maps a part's sets and properties to the one copy of them, and gives them.
    fn map_replicated(&mut self, source: &Mesh, transfer: &mut Transfer) -> Result<Range> {
        let groups = source.sets().groups()?.into_iter().map(|(name, set)| (name.into(), set));
        let own = (labels::replicated(source)?, groups.collect());
        match &self.common {
            None => transfer.entities(&mut self.mesh, own.0.iter())?,
            Some(common) if *common == own => {
                for (from, to) in own.0.iter().zip(labels::replicated(&self.mesh)?.iter()) {
                    transfer.map.insert(from, to)?;
                }
            }
            Some(_) => {
                let error = Error::invalid("this part has other sets or properties than the next");
                return Err(error.with_remedy("make them on every part, in the same order"));
            }
        }
        Ok(self.common.insert(own).0.clone())
    }

    fn fill_sets(&mut self) -> Result<()> {
        for (set, mut members) in std::mem::take(&mut self.members) {
            members.sort_by_key(|&(position, _)| position);
            let (positions, members): (Vec<_>, Vec<_>) = members.into_iter().unzip();
            self.mesh.sets_mut().clear(set)?;
            self.mesh.sets_mut().add_in_order(set, &members)?;
            if self.mesh.sets().kind(set)? != SetKind::Unique {
                labels::set_positions(&mut self.mesh, set, &positions)?;
            }
        }
        Ok(())
    }
}

impl Partition {
    /// Writes the whole mesh as one store, with the owner's values for every entity.
    ///
    /// Entities are in the order of their global ids. So they have the handles that they had before
    /// the split, unless that mesh had unused handles between them.
    pub fn merge(&self, store: impl AsRef<Path>, options: &OpenOptions) -> Result<()> {
        let (path, parts) = (store.as_ref(), Vec::from_iter(0..self.part_count()));
        if parts.iter().any(|&part| crate::storage::same_file(&self.path_of(part), path)) {
            return Err(Error::invalid("the merged store would replace a part").in_file(path));
        }
        options.build(path, |store| {
            let assembly = Assembly::gather(self, &parts, |_| true, store.path())?;
            let (source, mut labels) = (&*assembly.mesh, assembly.labels());
            labels.sort_unstable_by_key(|label| label.id);
            let (mut tx, mut transfer) = (store.transaction()?, Transfer::new(source));
            let kind = |label: &Label| {
                let layout = source.locate(label.entity).ok().map(|(block, _)| block.layout());
                (label.entity.entity_type(), layout.map(|it| (it.class, it.width)))
            };
            for block in labels.chunk_by(|a, b| kind(a) == kind(b)) {
                transfer.entities(&mut tx, block.iter().map(|label| label.entity))?;
            }
            let everything = source.entities_where(|_| true)?;
            transfer
                .entities(&mut tx, everything.iter().filter(|it| !is_divided(it.entity_type())))?;
            transfer.data(&mut tx, &everything)?;
            labels::remove(&mut tx)?;
            build_indexes(source, &mut tx)?;
            tx.commit()
        })
    }
}
