//! The steps of a collective checkpoint, which need a transport only to wait for each other.
//!
//! Every part commits the checkpoint, and only then does the manifest list it. A part deletes only
//! what the manifest on disk no longer lists. So at every moment, all parts have all that it lists.

use std::path::Path;

use super::distributed::Distributed;
use super::folder::Partition;
use super::manifest::{Entry, Manifest};
use super::part::Identity;
use super::token::{stamp, token_of};
use crate::error::{Error, ErrorKind, Result};
use crate::mesh::{Mesh, OpenOptions, Store, Transaction};
use crate::storage::{Checkpoint, Retention, RetentionWindow};

/// Steps that a [`Job`](super::Job) takes. Not part of the supported interface.
#[doc(hidden)]
impl Partition {
    /// The text of the manifest.
    pub fn manifest(&self) -> String {
        self.manifest.encode()
    }

    /// As [`open`](Self::open), from the [`manifest`](Self::manifest) that another process has read.
    pub fn from_manifest(folder: &Path, manifest: &[u8], options: &OpenOptions) -> Result<Self> {
        Self::decode(folder, manifest, options)
    }

    /// Opens a part as its one writer, and changes nothing.
    pub fn open_writable(&self, part: usize) -> Result<Store> {
        Ok(self.open_part(part, true)?.0)
    }

    /// Takes a part back to this checkpoint, if it has committed anything since.
    pub fn rewind(&self, part: &Store) -> Result<()> {
        let mut tx = part.transaction()?;
        if tx.checkpoints().get(self.checkpoint())?.commit_id() == tx.commit_id() {
            return Ok(());
        }
        tx.checkpoints_mut().restore(self.checkpoint())?;
        tx.commit()
    }

    /// Adds a checkpoint to a part's transaction, and deletes those that the manifest has dropped
    /// or never came to list. Gives the partition to [`publish`](Self::publish) once every part
    /// has committed, which lists only what `retention` keeps, and always the new checkpoint.
    pub fn prepare(
        &self,
        tx: &mut Transaction,
        checkpoint: &Checkpoint,
        token: u64,
        retention: Option<&Retention>,
    ) -> Result<Self> {
        let identity = self.identity_of(tx)?;
        identity.expect_same_entities(tx)?;
        identity
            .expect_same_nodes(tx, &Mesh::load(tx.catalog.at_checkpoint(self.checkpoint())?)?)?;
        if !Distributed::list(tx)?.is_empty() {
            let error = Error::invalid("a job with a fixed mesh cannot keep distributed arrays");
            return Err(error.with_remedy("use `meshstore::partition::Job`"));
        }
        let entry = Entry::new(checkpoint, token, self.entry().layout.clone());
        self.stage(tx, checkpoint, entry, retention, |_| false).map(|next| self.listing(next))
    }

    pub(super) fn identity_of(&self, part: &Mesh) -> Result<Identity> {
        let foreign = || Error::invalid("the transaction is not on a part of this partition");
        Some(Identity::of(part)?).filter(|it| it.run == self.manifest.run).ok_or_else(foreign)
    }

    /// The same folder with another manifest.
    pub(super) fn listing(&self, manifest: Manifest) -> Self {
        Self::with(&self.folder, manifest, &self.options)
    }

    /// As [`prepare`](Self::prepare), for parts that may have changed in any way.
    pub(super) fn stage(
        &self,
        tx: &mut Transaction,
        checkpoint: &Checkpoint,
        entry: Entry,
        retention: Option<&Retention>,
        is_spared: impl Fn(&Entry) -> bool,
    ) -> Result<Manifest> {
        let (name, token) = (checkpoint.name(), entry.token);
        if self.checkpoints().any(|own| own == name) {
            let cause = format!("the partition already has a checkpoint {name:?}");
            return Err(Error::new(ErrorKind::AlreadyExists, cause));
        }
        let listed: foldhash::HashSet<u64> =
            self.manifest.checkpoints.iter().map(|entry| entry.token).collect();
        let (kept, mut others): (Vec<_>, Vec<_>) = (tx.checkpoints().list()?.into_iter())
            .partition(|own| token_of(own).is_some_and(|token| listed.contains(&token)));
        others.retain(|own| token_of(own).is_some() && !own.is_protected());
        tx.compose(|tx| {
            others.iter().try_for_each(|own| tx.checkpoints_mut().delete(own.name()))?;
            tx.checkpoints_mut().create(stamp(checkpoint, token))
        })?;

        let mut manifest = Manifest::clone(&self.manifest);
        if let Some(mut window) = retention.map(RetentionWindow::new) {
            // The part's own description says if it is protected.
            let own: foldhash::HashMap<_, _> =
                kept.into_iter().map(|it| (token_of(&it), it)).collect();
            let describe =
                |it: &Entry| own.get(&Some(it.token)).cloned().unwrap_or_else(|| it.described());
            let all = manifest.checkpoints.iter().chain([&entry]).map(describe);
            let expired: foldhash::HashSet<_> = all.filter_map(|it| window.admit(&it)).collect();
            manifest.checkpoints.retain(|entry| is_spared(entry) || !expired.contains(&entry.name));
        }
        manifest.checkpoints.push(entry);
        Ok(Manifest {
            current: Some(token),
            revision: manifest.revision.saturating_add(1),
            ..manifest
        })
    }

    /// Replaces the manifest on disk by this one. The writer of part 0 calls it.
    pub fn publish(&self) -> Result<()> {
        self.save()
    }
}
