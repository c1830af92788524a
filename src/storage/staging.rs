//! Making a store under a temporary name, so that its real name shows all of it or nothing.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::{MetadataExt, fchown};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::catalog::Catalog;
use super::device::Device;
use super::gate::WriterLock;
use super::header::Header;
use super::source::Settings;
use super::temporary::{Temporary, folder_of};
use super::units::Block;
use crate::error::{Doing, Error, ErrorKind, Result};

/// What to do about a file that has the new store's name.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Existing {
    Refuse,
    /// Replace it, unless it has a writer.
    Replace,
}

/// An empty store under a temporary name. Dropping this removes it.
pub(crate) struct Staging {
    temporary: Temporary,
    file: File,
    target: PathBuf,
    settings: Settings,
    /// The store that this one is to replace.
    old: Option<Arc<WriterLock>>,
}

fn already_exists() -> Error {
    Error::new(ErrorKind::AlreadyExists, "the file already exists")
        .with_remedy("choose another name, or overwrite it (--force)")
}

impl Staging {
    pub fn new(target: &Path, existing: Existing, settings: &Settings) -> Result<Self> {
        let stage = || {
            let old = match existing {
                _ if fs::symlink_metadata(target).is_err() => None,
                Existing::Refuse => return Err(already_exists()),
                Existing::Replace => {
                    // The path is looked at again, perhaps after the working directory has changed.
                    let path = std::path::absolute(target).doing("open the store")?;
                    Some(WriterLock::take(&Device::open(&path, true, settings)?)?)
                }
            };
            Self::stage(target, old, settings)
        };
        stage().map_err(|error| error.in_file(target))
    }

    /// Starts a store that is to take the place of the one that `writer` has open.
    pub fn replacing(writer: &Catalog, settings: &Settings) -> Result<Self> {
        Self::stage(writer.path(), Some(writer.volume.device()?.writer()?), settings)
    }

    fn stage(target: &Path, old: Option<Arc<WriterLock>>, settings: &Settings) -> Result<Self> {
        // Replacing a symbolic link would leave its target, which others have open, behind.
        let target = fs::canonicalize(target).or_else(|_| std::path::absolute(target));
        let target = target.doing("create the store")?;
        target.file_name().ok_or_else(|| Error::invalid("the path names no file"))?;
        let found = old.as_ref().map(|old| old.device.file.metadata());
        let found = found.transpose().doing("measure the store")?;
        Temporary::sweep(&target);
        let mode = found.as_ref().map_or(0o666, |old| old.mode() & 0o777 | 0o600);
        let (temporary, file) = Temporary::file(&target, mode).doing("create the store")?;
        if let Some(old) = found {
            // Where these are refused, the new file is still no more open than the old one.
            let _ = fchown(&file, Some(old.uid()), Some(old.gid()));
            let _ = file.set_permissions(old.permissions());
        }
        let settings = Settings { staged: Some(target.clone()), ..settings.clone() };
        let lock = WriterLock::take(&Device::open(temporary.path(), true, &settings)?)?;
        let slot = Header::empty().encode();
        lock.device.write(Block(0), &[slot, slot].concat())?;
        Ok(Self { temporary, file, target, settings, old })
    }

    /// The path and settings with which to open the store and fill it.
    pub fn store(&self) -> (&Path, &Settings) {
        (self.temporary.path(), &self.settings)
    }

    /// Fails if the store could not be opened with `settings` for want of locks.
    pub fn check_locks(&self, settings: &Settings) -> Result<()> {
        let probe = Device::open(self.temporary.path(), false, settings);
        let probe = probe.and_then(|file| file.unpublished());
        probe.map(drop).map_err(|error| error.in_file(&self.target))
    }

    /// Gives the store its real name, durably. Its writer must have been closed.
    pub fn publish(self) -> Result<()> {
        let disk = &self.settings.disk;
        let publish = || {
            disk.sync(&self.file).doing("sync the store")?;
            // Any other file that has taken the name since is not ours to replace.
            let old = self.old.as_ref().filter(|old| old.device.is_named());
            old.map(|old| old.confirm()).transpose()?;
            match disk.rename(self.temporary.path(), &self.target, old.is_some()) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                    return Err(already_exists());
                }
                renamed => renamed.doing("give the store its name")?,
            }
            disk.sync_directory(folder_of(&self.target)).doing("sync the store's directory")
        };
        publish().map_err(|error| error.in_file(&self.target))
    }
}
