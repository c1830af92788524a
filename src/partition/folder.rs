//! A partition's folder: its manifest, and opening the parts that belong to it.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::manifest::{Entry, Manifest, imbalance};
use super::part::Identity;
use super::token::token_of;
use crate::archive::objects::{Patience, connect};
use crate::error::{Doing, Error, ErrorKind, Result};
use crate::mesh::{OpenOptions, Snapshot, Store};
use crate::storage::{Checkpoint, same_file};

pub(super) const MANIFEST: &str = "manifest";

pub(super) fn file_name(series: u32, part: usize) -> String {
    match series {
        0 => format!("part-{part:05}.mstore"),
        _ => format!("part-{part:05}-{series}.mstore"),
    }
}

/// A partition at one of its checkpoints. Unless [`at`](Self::at) chose another, that is the one that
/// its run goes on from: the newest, or one that a job has restored since.
#[derive(Clone, Debug)]
pub struct Partition {
    pub(super) folder: PathBuf,
    pub(super) manifest: Arc<Manifest>,
    pub(super) options: OpenOptions,
    /// The position of the checkpoint in the manifest's list.
    pub(super) chosen: usize,
    /// Whether it was asked for by name, and not as the newest.
    pub(super) is_named: bool,
}

impl Partition {
    /// Reads the manifest in a folder, or in a job's archive. Parts will be opened with `options`.
    pub fn open(folder: impl AsRef<Path>, options: &OpenOptions) -> Result<Self> {
        let partition = Self::read(folder.as_ref(), options)?;
        partition.expect_checkpoint()?;
        Ok(partition)
    }

    /// Only a job sees a partition before its first checkpoint.
    pub(super) fn expect_checkpoint(&self) -> Result<&Self> {
        let none = || Error::new(ErrorKind::NotFound, "the job has made no checkpoint yet");
        self.checkpoints().next().map(|_| self).ok_or_else(|| none().in_file(&self.folder))
    }

    pub(super) fn read(folder: &Path, options: &OpenOptions) -> Result<Self> {
        let path = folder.join(MANIFEST);
        let (objects, _) = connect(folder, &options.settings, Patience::Long)?;
        let bytes = objects.get(MANIFEST, 0..1 << 40).map_err(|error| match error.kind() {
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
        let chosen = manifest.current();
        let options = options.clone().write(false);
        Self { folder: folder.into(), manifest: manifest.into(), options, chosen, is_named: false }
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

    pub(super) fn entry(&self) -> &Entry {
        &self.manifest.checkpoints[self.chosen]
    }

    /// The number of parts of this checkpoint.
    pub fn part_count(&self) -> usize {
        self.entry().layout.sizes.len()
    }

    /// The layers of ghost elements round each part.
    pub fn ghost_layers(&self) -> u32 {
        self.manifest.ghost_layers
    }

    /// The number of elements that each part owns, without those that bound another. A vertex of
    /// no element counts as one. In the checkpoints of a [`Job`](super::Job), it is the number of cells.
    pub fn sizes(&self) -> impl Iterator<Item = u64> {
        self.entry().layout.sizes.iter().copied()
    }

    /// The largest of the [`sizes`](Self::sizes) over their mean, which is 1 at best.
    pub fn imbalance(&self) -> f64 {
        imbalance(self.sizes())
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
        &self.entry().name
    }

    /// The store of a part.
    pub fn path_of(&self, part: usize) -> PathBuf {
        self.path_in(self.entry().layout.series, part)
    }

    pub(super) fn path_in(&self, series: u32, part: usize) -> PathBuf {
        self.folder.join(file_name(series, part))
    }

    /// Whether a path names a part of any checkpoint.
    pub(crate) fn has_file(&self, path: &Path) -> bool {
        let layouts = self.manifest.checkpoints.iter().map(|entry| &entry.layout);
        let series = BTreeMap::from_iter(layouts.map(|it| (it.series, it.sizes.len())));
        let mut parts =
            series.into_iter().flat_map(|(it, count)| (0..count).map(move |at| (it, at)));
        parts.any(|(series, part)| same_file(&self.path_in(series, part), path))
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
            if token != Some(self.entry().token) {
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
