//! A partition's folder: its manifest, and opening the parts that belong to it.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::manifest::Manifest;
use super::part::Identity;
use super::token::token_of;
use crate::error::{Doing, Error, ErrorKind, Result};
use crate::mesh::{OpenOptions, Snapshot, Store};
use crate::storage::Checkpoint;

const MANIFEST: &str = "manifest";

/// A partition at one of its checkpoints, which is the newest unless [`at`](Self::at) chose another.
#[derive(Clone, Debug)]
pub struct Partition {
    pub(super) folder: PathBuf,
    pub(super) manifest: Manifest,
    pub(super) options: OpenOptions,
    /// The position of the checkpoint in the manifest's list.
    pub(super) chosen: usize,
    /// Whether it was asked for by name, and not as the newest.
    pub(super) is_named: bool,
}

impl Partition {
    /// Reads the manifest in a folder. Parts will be opened with `options`.
    pub fn open(folder: impl AsRef<Path>, options: &OpenOptions) -> Result<Self> {
        let (folder, path) = (folder.as_ref(), folder.as_ref().join(MANIFEST));
        let bytes = fs::read(&path).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound | io::ErrorKind::NotADirectory if folder.exists() => {
                let cause = "this is not a partition's folder, as it has no manifest";
                Error::new(ErrorKind::NotAStore, cause).in_file(folder)
            }
            _ => Error::io("read the manifest", error).in_file(&path),
        })?;
        Self::decode(folder, &bytes, options)
    }

    pub(super) fn decode(folder: &Path, manifest: &[u8], options: &OpenOptions) -> Result<Self> {
        let manifest =
            Manifest::decode(manifest).map_err(|it| it.in_file(folder.join(MANIFEST)))?;
        Ok(Self::with(folder, manifest, options))
    }

    pub(super) fn with(folder: &Path, manifest: Manifest, options: &OpenOptions) -> Self {
        let chosen = manifest.checkpoints.len().saturating_sub(1);
        let options = options.clone().write(false);
        Self { folder: folder.into(), manifest, options, chosen, is_named: false }
    }

    /// The same partition at a checkpoint.
    pub fn at(&self, name: &str) -> Result<Self> {
        let unknown =
            || Error::unknown("checkpoint", name, self.checkpoints()).in_file(&self.folder);
        let chosen = self.checkpoints().position(|own| own == name).ok_or_else(unknown)?;
        Ok(Self { chosen, is_named: true, ..self.clone() })
    }

    /// The folder.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The number of parts.
    pub fn part_count(&self) -> usize {
        self.manifest.cuts.parts()
    }

    /// The layers of ghost elements round each part.
    pub fn ghost_layers(&self) -> u32 {
        self.manifest.ghost_layers
    }

    /// The number of elements that each part owns, without those that bound another. A vertex of
    /// no element counts as one.
    pub fn sizes(&self) -> impl Iterator<Item = u64> {
        self.manifest.cuts.sizes()
    }

    /// The largest of the [`sizes`](Self::sizes) over their mean, which is 1 at best.
    pub fn imbalance(&self) -> f64 {
        self.manifest.cuts.imbalance()
    }

    /// The pairs of elements that have a side in common but not their owner. It is not known after
    /// a [`resplit`](Self::resplit).
    pub fn edge_cut(&self) -> Option<u64> {
        self.manifest.edge_cut
    }

    /// The names of the checkpoints that are complete on every part, oldest first.
    pub fn checkpoints(&self) -> impl Iterator<Item = &str> {
        self.manifest.checkpoints.iter().map(|entry| &*entry.name)
    }

    /// The name of the checkpoint that this shows.
    pub fn checkpoint(&self) -> &str {
        &self.manifest.checkpoints[self.chosen].name
    }

    /// The store of a part.
    pub fn path_of(&self, part: usize) -> PathBuf {
        self.folder.join(format!("part-{part:05}.mstore"))
    }

    /// One part at this checkpoint. Fails if the file is of another part, partition or run.
    pub fn snapshot(&self, part: usize) -> Result<Snapshot> {
        Ok(self.open_part(part, false)?.1)
    }

    pub(crate) fn open_part(&self, part: usize, write: bool) -> Result<(Store, Snapshot)> {
        self.expect_part(part)?;
        let path = self.path_of(part);
        let open = || {
            let store = self.options.clone().write(write).open(&path)?;
            let mesh = match store.snapshot_at(self.checkpoint()) {
                Err(error) if error.kind() == ErrorKind::NotFound => {
                    self.expect_identity(&*store.snapshot()?, part)?;
                    let cause =
                        format!("it lacks checkpoint {:?} of the manifest", self.checkpoint());
                    return Err(Error::damaged(cause));
                }
                found => found?,
            };
            self.expect_identity(&mesh, part)?;
            let token = token_of(&mesh.checkpoints().get(self.checkpoint())?);
            if token != Some(self.manifest.checkpoints[self.chosen].token) {
                let cause = format!("its checkpoint {:?} is from another run", self.checkpoint());
                return Err(Error::invalid(cause));
            }
            Ok((store, mesh))
        };
        open().map_err(|error| error.within(format_args!("part {part}")).in_file(&path))
    }

    /// Refuses to pass this checkpoint off as the newest, if a part has a later one of its own.
    pub(crate) fn expect_newest(&self, part: &crate::Mesh) -> Result<()> {
        if self.is_named {
            return Ok(());
        }
        let is_own =
            |it: &Checkpoint| token_of(it).is_none() && it.generation() > part.generation();
        let Some(own) = part.checkpoints().list()?.into_iter().rfind(is_own) else { return Ok(()) };
        let (own, listed) = (own.name(), self.checkpoint());
        let cause = format!(
            "checkpoint {own:?} was written straight to this part, so the partition does not have \
             it and ends at {listed:?}"
        );
        Err(Error::new(ErrorKind::Stale, cause).with_remedy(format!(
            "make checkpoints collectively, or ask for {listed:?} by name, as with --at"
        )))
    }

    fn expect_identity(&self, mesh: &crate::Mesh, part: usize) -> Result<()> {
        let identity = Identity::of(mesh)?;
        if identity.run != self.manifest.run || identity.parts != self.part_count() as u64 {
            return Err(Error::invalid("it is from another run than the manifest"));
        }
        if identity.index != part as u64 {
            return Err(Error::invalid(format!("the file holds part {}", identity.index)));
        }
        identity.expect_same_entities(mesh)
    }

    pub(super) fn expect_part(&self, part: usize) -> Result<()> {
        match self.part_count() {
            count if part < count => Ok(()),
            count => Err(Error::invalid(format!("there is no part {part} among {count}"))),
        }
    }

    /// Replaces the manifest, atomically and durably. Only the writer of part 0 does so.
    pub(super) fn save(&self) -> Result<()> {
        let (path, next) = (self.folder.join(MANIFEST), self.folder.join(".manifest.partial"));
        let disk = &self.options.settings.disk;
        let save = || {
            let mut file = File::create(&next)?;
            file.write_all(self.manifest.encode().as_bytes())?;
            disk.sync(&file)?;
            disk.rename(&next, &path, true)?;
            disk.sync_directory(&self.folder)
        };
        save().doing("replace the manifest").map_err(|error| error.in_file(&path))
    }
}
