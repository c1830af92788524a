//! Making a store under a temporary name, so that its real name shows all of it or nothing.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::{MetadataExt, fchown};
use std::path::{Path, PathBuf};

use fs2::FileExt;

use super::device::{Device, identity};
use super::header::Header;
use super::lock::WriterLock;
use super::source::Settings;
use super::units::Block;
use crate::error::{Doing, Error, ErrorKind, Result};

/// What to do about a file that has the new store's name.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Existing {
    Refuse,
    /// Replace it, unless it has a writer.
    Replace,
    /// Replace it: the caller is its writer.
    ReplaceOwn,
}

/// An empty store under a temporary name. Dropping this removes it.
pub(crate) struct Staging {
    path: PathBuf,
    target: PathBuf,
    /// Locked, which tells this file from one that a killed process left behind.
    guard: File,
    settings: Settings,
    existing: Existing,
    _old_store: Option<WriterLock>,
}

fn already_exists() -> Error {
    Error::new(ErrorKind::AlreadyExists, "the file already exists")
        .with_remedy("choose another name, or overwrite it (--force)")
}

fn names(path: &Path, file: &File) -> bool {
    let both = fs::symlink_metadata(path).and_then(|named| Ok((named, file.metadata()?)));
    both.is_ok_and(|(named, open)| identity(&named) == identity(&open))
}

/// Creates and locks `path`, first removing what a dead process left there.
fn claim(path: &Path) -> Result<File> {
    // Where the file system has no locks, the user has promised to run one writer.
    let ours = |file: &File| {
        let contended =
            file.try_lock_exclusive().is_err_and(|e| e.kind() == io::ErrorKind::WouldBlock);
        !contended && names(path, file)
    };
    let busy = || Error::new(ErrorKind::Busy, "another process is making a store of this name");
    if let Ok(leftover) = File::options().write(true).open(path) {
        if !ours(&leftover) {
            return Err(busy());
        }
        fs::remove_file(path).doing("remove an unfinished store")?;
    }
    match File::create_new(path) {
        Ok(file) if ours(&file) => Ok(file),
        Err(error) if error.kind() != io::ErrorKind::AlreadyExists => {
            Err(Error::io("create the store", error))
        }
        _ => Err(busy()),
    }
}

impl Staging {
    pub fn new(target: &Path, existing: Existing, settings: &Settings) -> Result<Self> {
        // Replacing a symbolic link would leave its target, which others have open, behind.
        let resolved = fs::canonicalize(target).or_else(|_| std::path::absolute(target));
        let stage = || Self::stage(resolved.doing("create the store")?, existing, settings);
        stage().map_err(|error| error.in_file(target))
    }

    fn stage(target: PathBuf, existing: Existing, settings: &Settings) -> Result<Self> {
        let found = fs::symlink_metadata(&target).ok();
        let old_store = match (existing, &found) {
            (Existing::Refuse, Some(_)) => return Err(already_exists()),
            (Existing::Replace, Some(_)) => {
                let device = Device::open(&target, true, settings)?;
                let lock = WriterLock::take(&device)?;
                device.reopen(false)?;
                Some(lock)
            }
            _ => None,
        };
        let name = target.file_name().ok_or_else(|| Error::invalid("the path names no file"))?;
        let path =
            target.with_file_name(OsString::from_iter([".".as_ref(), name, ".partial".as_ref()]));
        let existing = if found.is_some() { existing } else { Existing::Refuse };
        let settings = Settings { staged: true, ..settings.clone() };
        let staging =
            Self { guard: claim(&path)?, path, target, settings, existing, _old_store: old_store };
        if let Some(old) = found {
            let _only_where_allowed = fchown(&staging.guard, Some(old.uid()), Some(old.gid()));
            staging
                .guard
                .set_permissions(old.permissions())
                .doing("keep the store's permissions")?;
        }
        let slot = Header::empty().encode();
        Device::open(&staging.path, true, &staging.settings)?
            .write(Block(0), &[slot, slot].concat())?;
        Ok(staging)
    }

    /// The path and settings with which to open the store and fill it.
    pub fn store(&self) -> (&Path, &Settings) {
        (&self.path, &self.settings)
    }

    /// Fails if the store could not be opened with `settings` for want of locks.
    pub fn check_locks(&self, settings: &Settings) -> Result<()> {
        let probe = Device::open(&self.path, false, settings).and_then(|file| file.unpublished());
        probe.map(drop).map_err(|error| error.in_file(&self.target))
    }

    /// Gives the store its real name, durably. Its writer must have been closed.
    pub fn publish(self) -> Result<()> {
        let disk = &self.settings.disk;
        let publish = || {
            disk.sync(&self.guard).doing("sync the store")?;
            match disk.rename(&self.path, &self.target, self.existing != Existing::Refuse) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                    return Err(already_exists());
                }
                renamed => renamed.doing("give the store its name")?,
            }
            disk.sync_directory(self.target.parent().unwrap_or(&self.target))
                .doing("sync the store's directory")
        };
        publish().map_err(|error| error.in_file(&self.target))
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        if names(&self.path, &self.guard) {
            let _the_next_attempt_removes_it = fs::remove_file(&self.path);
        }
    }
}
