//! Making, restoring and dropping a job's checkpoints, by the [steps](crate::partition::commit) that
//! keep all parts in line with the manifest.

use std::collections::{BTreeMap, BTreeSet};

use super::Job;
use super::opening::discard;
use crate::error::Result;
use crate::handle::EntityType;
use crate::links::Links;
use crate::mesh::{Mesh, Transaction, ValueType};
use crate::partition::distributed::Distributed;
use crate::partition::folder::Partition;
use crate::partition::manifest::{Entry, Layout, Manifest};
use crate::partition::part::Census;
use crate::storage::Checkpoint;

/// A phrase for each thing that must be the same on every part.
fn common_things(mesh: &Mesh) -> Result<BTreeSet<String>> {
    let (mut things, distributed) = (sets_and_links(mesh)?, Distributed::list(mesh)?);
    let digest = |bytes: &[u8]| format!("checksum {:08x}", crc32fast::hash(bytes));
    for (name, info) in mesh.arrays().list()? {
        things.insert(match distributed.contains(&name) {
            true => {
                format!("distributed array {name:?} of {}", Distributed::describe(mesh, name)?.1)
            }
            false => {
                let digest = digest(mesh.arrays().bytes(name, ..)?);
                format!("common array {name:?} of {info} with {digest}")
            }
        });
    }
    for (holder, name, value) in mesh.all_attributes()? {
        let (shown, digest) = (format!("{value}"), digest(&value.encode()?));
        let whose = if holder.is_empty() { holder } else { format!(" of {holder}") };
        things.insert(format!("attribute {name:?}{whose} = {shown:.40} with {digest}"));
    }
    let mut tags =
        BTreeMap::from_iter(mesh.tags().list()?.into_iter().map(|it| (it.name().to_owned(), it)));
    // A part has the pieces of a ragged field only for the numbers of points that it uses.
    for ragged in Vec::from_iter(tags.values().filter(|info| info.is_ragged()).cloned()) {
        mesh.tags().ragged_parts(&ragged)?.values().for_each(|it| drop(tags.remove(it.name())));
    }
    for (name, info) in &tags {
        let value =
            mesh.own_mesh_value(info)?.filter(|_| info.value_type() != ValueType::Reference);
        let value = value.map(|bytes| format!(" with {}", digest(bytes))).unwrap_or_default();
        let shape = info.schema.shaped.as_ref().map(|it| format!(" of {it}")).unwrap_or_default();
        things.insert(format!("field {name:?} ({}){shape}{value}", info.schema));
    }
    Ok(things)
}

/// Those of the [`common_things`] that entities refer to or belong to.
pub(super) fn sets_and_links(mesh: &Mesh) -> Result<BTreeSet<String>> {
    let (mut things, groups) = (BTreeSet::new(), mesh.sets().groups()?);
    things.extend(groups.iter().map(|(name, _)| format!("group {name:?}")));
    things.insert(format!(
        "sets without a name: {}",
        mesh.count(EntityType::Set) - groups.len() as u64
    ));
    things.insert(format!("properties: {}", mesh.count(EntityType::Property)));
    let links = Links::list(mesh)?.into_iter();
    things.extend(links.map(|it| format!("links {:?} of {} slots", it.name(), it.slot_count())));
    Ok(things)
}

impl Job {
    /// Commits every rank's transaction as one checkpoint, under a name that is not yet taken.
    ///
    /// It first [synchronizes](Self::synchronize), and checks that no id has two owners and that all
    /// ranks have the same fields, groups, arrays and attributes. Whichever ranks die, and whenever,
    /// the folder then opens at this checkpoint or at the one before. After a failure to write, the
    /// job must be opened again. A failure of the archive is reported once the checkpoint has been
    /// made, and the job can go on.
    pub fn checkpoint(&mut self, tx: Transaction, checkpoint: impl Into<Checkpoint>) -> Result<()> {
        let (mut tx, checkpoint) = (tx, checkpoint.into());
        let next = self.ranks.together("checkpoint", || {
            let next = self.stage(&mut tx, &checkpoint)?;
            // Each rank will delete what its list lacks, so all lists must be the one on disk.
            let time = checkpoint.time().filter(|_| !self.is_fixed).map(f64::to_bits);
            let terms = (checkpoint.step(), time, Vec::from_iter(next.checkpoints()));
            self.ranks.expect_same("the checkpoint's name, step, time or retention", terms)?;
            Ok(next)
        })?;
        self.publish(next, || tx.commit())?;
        self.archive.as_mut().map_or(Ok(()), |archive| archive.follow(&self.ranks, &self.partition))
    }

    fn stage(&self, tx: &mut Transaction, checkpoint: &Checkpoint) -> Result<Partition> {
        let (series, retention) = (self.expect_own(tx)?, self.retention.as_ref());
        let token = self.ranks.token()?;
        if self.is_fixed {
            return self.partition.prepare(tx, checkpoint, token, retention);
        }
        self.ranks.expect_same_list(&common_things(tx)?)?;
        self.settle(tx)?;
        self.check_ids(tx)?;
        let sizes = self.ranks.gather(Census::of(tx)?.map_or(0, |census| census.cells))?;
        let entry = Entry::new(checkpoint, token, Layout { series, sizes: sizes.into() });
        // Ranks that each sent whatever retention had left them might never have one in common.
        let is_unsent = |entry: &Entry| self.archive.as_ref().is_some_and(|it| !it.has(entry));
        let next = self.partition.stage(tx, checkpoint, entry, retention, is_unsent)?;
        let ghost_layers = self.ghost_layers;
        Ok(self.partition.listing(Manifest { cuts: None, edge_cut: None, ghost_layers, ..next }))
    }

    /// Replaces the manifest once `commit` has succeeded on all ranks.
    fn publish(&mut self, next: Partition, commit: impl FnOnce() -> Result<()>) -> Result<()> {
        self.is_in_doubt = true;
        self.ranks.together("publish", || {
            commit()?;
            self.ranks.barrier()?;
            if self.rank() == 0 { next.publish() } else { Ok(()) }
        })?;
        let (old, listed) = (std::mem::replace(&mut self.partition, next), self.partition.series());
        self.is_in_doubt = false;
        let layouts = old.manifest.checkpoints.iter().map(|entry| &entry.layout);
        let dropped = layouts.filter(|it| !listed.contains(&it.series));
        for (series, parts) in BTreeMap::from_iter(dropped.map(|it| (it.series, it.sizes.len()))) {
            let own = (self.rank()..parts).step_by(self.size());
            own.for_each(|part| discard(&old.path_in(series, part)));
        }
        Ok(())
    }

    /// Makes a checkpoint the current one, for this job and the next, and keeps all others. A job that
    /// only reads moves to it alone.
    pub fn restore(&mut self, name: &str) -> Result<()> {
        self.go_back(name, false)
    }

    /// Restores a checkpoint and deletes the later ones, so that the run can make them again.
    pub fn rewind(&mut self, name: &str) -> Result<()> {
        self.go_back(name, true)
    }

    fn go_back(&mut self, name: &str, drops_later: bool) -> Result<()> {
        let chosen = self.ranks.together("restore", || {
            self.ranks.expect_same("the checkpoint to restore", (name, drops_later))?;
            if drops_later || self.is_writable {
                self.expect_writable()?;
            }
            // An open transaction would outlive its part.
            self.writer.iter().try_for_each(|(store, _)| store.transaction().map(drop))?;
            self.partition.at(name)
        })?;
        if self.is_writable {
            let detached = self.detach();
            self.agree(detached)?;
            let (token, all) = (chosen.entry().token, &chosen.manifest.checkpoints);
            let next = chosen
                .manifest
                .with(all[..if drops_later { chosen.chosen + 1 } else { all.len() }].to_vec());
            let next = Manifest {
                current: Some(token),
                revision: next.revision.saturating_add(1),
                ..next
            };
            self.publish(chosen.listing(next), || Ok(()))?;
            self.archive
                .iter_mut()
                .filter(|_| drops_later)
                .for_each(|archive| archive.rewind(token));
            self.flush()?;
        }
        self.partition = self.partition.at(name)?;
        Ok(())
    }
}
