//! Opening a folder, and giving each rank its part to write.
//!
//! A job on as many ranks as the current checkpoint has parts goes on in those files. Any other
//! starts a new *series* of files. So a file has one writer for life, no rank reads a file that
//! another is writing, and a series is deleted whole once the manifest lists none of its checkpoints.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use super::Job;
use super::archiving::{self, Archive};
use super::share::Share;
use crate::archive::objects::{Patience, connect};
use crate::archive::remote::is_remote;
use crate::error::{Doing, Error, ErrorKind, Result};
use crate::mesh::{OpenOptions, Store};
use crate::partition::folder::{MANIFEST, Partition, file_name};
use crate::partition::manifest::Manifest;
use crate::partition::part::Identity;
use crate::partition::ranks::{Communicator, Ranks};
use crate::storage::random;

const LOCK: &str = ".lock";

/// What a job may do with its folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mode {
    /// Read a run that exists.
    Read,
    /// Go on with a run that exists.
    Write,
    /// Go on with a run, or start one if there is none.
    Append,
    /// Start a run, and fail if there is one.
    Create,
    /// Start a run in place of any that there is.
    Overwrite,
}

/// The lock is an empty store, so that it works wherever a store's one writer is ensured.
fn lock(folder: &Path, options: &OpenOptions) -> Result<Store> {
    let (path, options) = (folder.join(LOCK), options.clone().write(true).overwrite(true));
    let locked = options.open(&path).or_else(|error| match error.kind() {
        ErrorKind::Busy => Err(error),
        _ => options.create(&path),
    });
    locked.map_err(|error| match error.kind() {
        ErrorKind::Busy => busy(folder),
        _ => error,
    })
}

fn busy(folder: &Path) -> Error {
    Error::new(ErrorKind::Busy, "another job is writing to this folder").in_file(folder)
}

fn names_in(folder: &Path) -> impl Iterator<Item = String> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.map(|entry| entry.file_name().to_string_lossy().into_owned())
}

/// The series of the part that has a file of this name.
fn series_of(name: &str) -> Option<u32> {
    let numbers = name.strip_prefix("part-")?.strip_suffix(".mstore")?;
    let (part, series) = numbers.split_once('-').unwrap_or((numbers, "0"));
    let (part, series) = (part.parse().ok()?, series.parse().ok()?);
    (file_name(series, part) == name).then_some(series)
}

/// Writes an empty manifest if the mode asks for one, or an archive has the run, and gives the lock.
fn start(
    folder: &Path,
    mode: Mode,
    is_archived: bool,
    options: &OpenOptions,
) -> Result<Option<Store>> {
    let is_foreign =
        |name: String| !name.starts_with('.') && (!is_archived || series_of(&name).is_none());
    let mode = if is_archived { Mode::Append } else { mode };
    let is_wanted = || match (mode, folder.join(MANIFEST).exists()) {
        (Mode::Read | Mode::Write, _) | (Mode::Append, true) => Ok(false),
        (Mode::Create, true) => Err(Error::new(ErrorKind::AlreadyExists, "there is a run here")),
        (_, true) => match Partition::read(folder, options) {
            Err(error) if error.kind() == ErrorKind::NotAStore => Err(error),
            _ => Ok(true),
        },
        (_, false) if names_in(folder).any(is_foreign) => {
            let error =
                Error::new(ErrorKind::AlreadyExists, "this folder has files, but no manifest");
            Err(error.with_remedy("choose another name, or remove it"))
        }
        (_, false) => Ok(true),
    };
    if !is_wanted()? {
        return Ok(None);
    }
    make_folder(folder, options)?;
    let lock = lock(folder, options)?;
    if is_wanted()? {
        Partition::with(folder, Manifest::new(random(), 1, None), options).save()?;
    }
    Ok(Some(lock))
}

pub(super) fn make_folder(folder: &Path, options: &OpenOptions) -> Result<()> {
    let make = || {
        fs::create_dir_all(folder)?;
        options.settings.disk.sync_directory(&folder.join(".."))
    };
    if folder.is_dir() { Ok(()) } else { make().doing("make the folder") }
}

/// Only rank 0 reads the manifest, so the others may have their parts on disks of their own.
pub(super) fn read_manifest(
    ranks: &Ranks,
    folder: &Path,
    options: &OpenOptions,
) -> Result<Partition> {
    let read = (ranks.own() == 0).then(|| Partition::read(folder, options)).transpose()?;
    let text = ranks.broadcast(read.map(|it| it.manifest().into()).unwrap_or_default())?;
    Partition::from_manifest(folder, &text, options)
}

/// Gives this process its share of the cores that it has in common with other ranks.
fn share_cores(ranks: &Ranks) -> Result<()> {
    let read = |path| fs::read_to_string(path).unwrap_or_default();
    let status = read("/proc/self/status");
    let allowed = status.lines().find(|line| line.starts_with("Cpus_allowed:"));
    let cores = read("/proc/sys/kernel/random/boot_id") + allowed.unwrap_or_default();
    let own = u64::from(crc32fast::hash(cores.as_bytes())) << 32 | u64::from(std::process::id());
    let near = ranks.gather(own)?.into_iter().filter(|other| other >> 32 == own >> 32);
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    crate::threads::limit(cores / BTreeSet::from_iter(near).len().max(1));
    Ok(())
}

impl Job {
    /// Opens the folder of a run, or of a [split](crate::partition::split), on any number of ranks.
    /// It reads only the manifest. Parts will be opened with `options`.
    pub fn open(
        communicator: impl Communicator + 'static,
        folder: impl AsRef<Path>,
        mode: Mode,
        options: &OpenOptions,
    ) -> Result<Self> {
        Self::open_with_archive(communicator, folder, None, mode, options)
    }

    /// As [`open`](Self::open), for a job that sends its checkpoints to an `archive` in the background:
    /// a folder that all ranks see, or `s3://bucket/prefix`. Each rank's `folder` can then be on a disk
    /// of its own. If a rank lacks a part that it needs, all go on from the last checkpoint that
    /// reached the archive whole. A job that only reads takes no notice of the archive.
    pub fn open_with_archive(
        communicator: impl Communicator + 'static,
        folder: impl AsRef<Path>,
        archive: Option<&Path>,
        mode: Mode,
        options: &OpenOptions,
    ) -> Result<Self> {
        let (ranks, archive) =
            (Ranks::new(Box::new(communicator)), archive.filter(|_| mode != Mode::Read));
        Self::open_checked(ranks, folder.as_ref(), archive, mode, options, |_, _| Ok(()))
    }

    /// Nothing is written until `check` has passed on all ranks.
    pub(super) fn open_checked(
        ranks: Ranks,
        folder: &Path,
        archive: Option<&Path>,
        mode: Mode,
        options: &OpenOptions,
        check: impl FnOnce(&Ranks, &Partition) -> Result<()>,
    ) -> Result<Self> {
        let (is_first, is_writable) = (ranks.own() == 0, mode != Mode::Read);
        let (partition, lock, archive) = ranks.together("open", || {
            ranks.expect_same("the mode or the archive", (mode, archive.is_some()))?;
            share_cores(&ranks)?;
            let folder = &connect(folder, &options.settings, Patience::Long)?.1;
            if is_writable && is_remote(folder) {
                let error =
                    Error::invalid("a job cannot write its parts to a bucket").in_file(folder);
                return Err(error.with_remedy("give it a folder, and the bucket as its archive"));
            }
            let found =
                archive.map(|it| archiving::find(&ranks, it, mode, options)).transpose()?.flatten();
            let started =
                is_first.then(|| start(folder, mode, found.is_some(), options)).transpose();
            let mut held = started.map_err(|error| error.in_file(folder))?.flatten();
            let partition = read_manifest(&ranks, folder, options)?;
            check(&ranks, &partition)?;
            let (mut described, mut linked) = (with_steps(&ranks, &partition)?, None);
            ranks.barrier()?;
            if is_first && is_writable {
                held = Some(held.map_or_else(|| lock(folder, options), Ok)?);
                // A job that was still running may have made a checkpoint before it let go.
                if Partition::read(folder, options)?.manifest() != partition.manifest() {
                    return Err(busy(folder));
                }
            }
            if let Some(path) = archive {
                ranks.barrier()?;
                let (archive, folder) = Archive::open(&ranks, path, found, described)?;
                (linked, described) = (Some(archive), folder);
            }
            if is_first && is_writable {
                let listed = described.series();
                let is_stray =
                    |name: &String| series_of(name).is_some_and(|it| !listed.contains(&it));
                names_in(folder).filter(is_stray).for_each(|name| discard(&folder.join(name)));
            }
            Ok((described, held, linked))
        })?;
        let (ghost_layers, writer, retention) = (partition.ghost_layers(), None, None);
        let (is_fixed, is_in_doubt) = (false, false);
        Ok(Self {
            ranks,
            partition,
            writer,
            lock,
            is_writable,
            is_fixed,
            is_in_doubt,
            retention,
            ghost_layers,
            archive,
            last_part: None.into(),
        })
    }

    /// Opens or makes this rank's part, in the state of the current checkpoint.
    pub(super) fn attach(&self) -> Result<(Store, u32)> {
        self.expect_writable()?;
        if let Some(current) = self.partition().filter(|it| it.part_count() == self.size()) {
            let store = current.open_writable(self.rank())?;
            // Nothing is changed until every part is known to be the right one.
            self.ranks.barrier()?;
            current.rewind(&store)?;
            return Ok((store, current.entry().layout.series));
        }
        let mut series = self.partition.series().last().map_or(0, |last| last.wrapping_add(1));
        if self.archive.is_some() {
            // The archive may have parts of any series that this folder has forgotten.
            series = self.ranks.token()? as u32;
        }
        let share = self.partition().map(|it| Share::of(&self.ranks, it)).transpose()?;
        make_folder(self.folder(), &self.partition.options)?;
        let path = self.partition.path_in(series, self.rank());
        let store = self.partition.options.clone().overwrite(true).create(path)?;
        self.fill(&store, share.as_ref())?;
        Ok((store, series))
    }

    /// Makes an empty store this rank's part, with a balanced piece of a checkpoint if there is one.
    pub(super) fn fill(&self, store: &Store, share: Option<&Share>) -> Result<()> {
        let (mut tx, run) = (store.transaction()?, self.partition.manifest.run);
        let (index, parts) = (self.rank() as u64, self.size() as u64);
        tx.apply(|mesh| Identity { run, index, parts, entities: 0 }.store(mesh))?;
        match share {
            Some(share) => self.carry_over(&mut tx, share)?,
            None => self.take_census(&mut tx)?,
        }
        tx.commit()
    }

    /// Closes this rank's part, and deletes it if it never came to hold a checkpoint.
    pub(super) fn detach(&mut self) -> Result<()> {
        let Some((store, series)) = self.writer.take() else { return Ok(()) };
        let path = store.path().to_owned();
        store.close()?;
        if !self.is_in_doubt && !self.partition.series().contains(&series) {
            discard(&path);
        }
        Ok(())
    }
}

/// Deletes a part that the manifest does not list.
pub(super) fn discard(path: &Path) {
    let _the_next_job_tries_again = fs::remove_file(path);
}

impl Partition {
    pub(super) fn series(&self) -> BTreeSet<u32> {
        self.manifest.checkpoints.iter().map(|entry| entry.layout.series).collect()
    }
}

/// The manifest of a split has no steps or times, so those are taken from a part.
fn with_steps(ranks: &Ranks, partition: &Partition) -> Result<Partition> {
    let mut manifest = Manifest::clone(&partition.manifest);
    if manifest.cuts.is_some() {
        let part = partition.snapshot(ranks.own() * partition.part_count() / ranks.count())?;
        for entry in &mut manifest.checkpoints {
            let own = part.checkpoints().get(&entry.name).ok();
            (entry.step, entry.time) = own.map_or((None, None), |own| (own.step(), own.time()));
        }
    }
    Ok(partition.listing(manifest))
}
