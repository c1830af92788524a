//! The steps of a collective checkpoint, which need a transport only to wait for each other.
//!
//! Every part commits the checkpoint, and only then does the manifest list it. A part deletes only
//! what the manifest on disk no longer lists. So at every moment, all parts have all that it lists.

use std::path::Path;

use super::folder::Partition;
use super::manifest::Entry;
use super::part::Identity;
use super::token::{stamp, token_of};
use crate::error::{Error, ErrorKind, Result};
use crate::mesh::{Mesh, OpenOptions, Store, Transaction};
use crate::storage::{Checkpoint, Retention, RetentionWindow, random};

/// Steps for the `meshstore-mpi` package to call. Not part of the supported interface.
impl Partition {
    /// The text of the manifest.
    pub fn manifest(&self) -> String {
        self.manifest.encode()
    }

    /// As [`open`](Self::open), from the [`manifest`](Self::manifest) that another process has read.
    pub fn from_manifest(folder: &Path, manifest: &[u8], options: &OpenOptions) -> Result<Self> {
        Self::decode(folder, manifest, options)
    }
    /// A random number, for one process to draw and all to use.
    pub fn token() -> u64 {
        random()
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
        let (name, identity) = (checkpoint.name(), Identity::of(tx)?);
        if identity.run != self.manifest.run {
            return Err(Error::invalid("the transaction is not on a part of this partition"));
        }
        identity.expect_same_entities(tx)?;
        identity
            .expect_same_nodes(tx, &Mesh::load(tx.catalog.at_checkpoint(self.checkpoint())?)?)?;
        if self.checkpoints().any(|own| own == name) {
            let cause = format!("the partition already has a checkpoint {name:?}");
            return Err(Error::new(ErrorKind::AlreadyExists, cause));
        }
        let listed: foldhash::HashSet<u64> =
            self.manifest.checkpoints.iter().map(|entry| entry.token).collect();
        let (mut kept, mut others): (Vec<_>, Vec<_>) = (tx.checkpoints().list()?.into_iter())
            .partition(|own| token_of(own).is_some_and(|token| listed.contains(&token)));
        others.retain(|own| token_of(own).is_some() && !own.is_protected());
        tx.compose(|tx| {
            others.iter().try_for_each(|own| tx.checkpoints_mut().delete(own.name()))?;
            tx.checkpoints_mut().create(stamp(checkpoint, token))
        })?;

        kept.push(checkpoint.clone());
        let mut manifest = self.manifest.clone();
        if let Some(mut window) = retention.map(RetentionWindow::new) {
            for expired in kept.iter().filter_map(|own| window.admit(own)) {
                manifest.checkpoints.retain(|entry| entry.name != expired);
            }
        }
        manifest.checkpoints.push(Entry { token, name: name.into() });
        Ok(Self::with(&self.folder, manifest, &self.options))
    }

    /// Replaces the manifest on disk by this one. The writer of part 0 calls it.
    pub fn publish(&self) -> Result<()> {
        self.save()
    }
}
