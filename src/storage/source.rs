//! A store's path, and the protocol by which a reader gets a whole commit from it without waiting.
//!
//! Read the slots, pin the newest epoch, replay the log, and read the slots again. If the header
//! is still in a slot, the writer has reused neither the log nor any block of that epoch, and from
//! now on it will see the pin. Otherwise start again.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;

use super::catalog::Catalog;
use super::device::Device;
use super::disk::Disk;
use super::header::{Header, Slots};
use super::units::{BLOCK, Block};
use super::volume::Volume;
use crate::error::{Doing, Error, ErrorKind, Result};

#[derive(Clone)]
pub(crate) struct Settings {
    pub disk: Arc<dyn Disk>,
    pub lock_free: bool,
    pub no_mmap: bool,
    pub memory_bound: usize,
    /// The file is still under a temporary name, and is to get this one.
    pub staged: Option<PathBuf>,
}

pub(crate) struct Source {
    path: PathBuf,
    settings: Settings,
    device: Mutex<Arc<Device>>,
    salvages: bool,
}

impl Source {
    /// A reader loses a round only to a whole fold, with its three syncs, so this is never reached.
    const ATTEMPTS: usize = 100_000;

    fn new(path: &Path, write: bool, settings: &Settings) -> Result<Self> {
        // The path is looked at again, perhaps after the working directory has changed.
        let absolute = std::path::absolute(path).doing("open the store");
        let opened = absolute.and_then(|path| Ok((Device::open(&path, write, settings)?, path)));
        let (device, path) = opened.map_err(|error| error.in_file(path))?;
        Ok(Self { path, settings: settings.clone(), device: Mutex::new(device), salvages: false })
    }

    /// Opens a store for reading.
    pub fn open(path: &Path, settings: &Settings) -> Result<Self> {
        let source = Self::new(path, false, settings)?;
        source.attempt(|device, slots| {
            let header = slots.newest(None)?;
            source.end_of(device, &header).map(|_| (header, ()))
        })?;
        Ok(source)
    }

    /// Opens a store, and becomes its writer.
    pub fn open_writer(path: &Path, settings: &Settings) -> Result<(Self, Catalog)> {
        let source = Self::new(path, true, settings)?;
        let writer = Catalog::open_writer(&source.device.lock(), settings.memory_bound);
        Ok((source, writer.map_err(|error| error.in_file(path))?))
    }

    /// Opens a store to read what is left of it, even if the file has been cut short.
    pub fn salvage(path: &Path, settings: &Settings) -> Result<Self> {
        Ok(Self { salvages: true, ..Self::new(path, false, settings)? })
    }

    /// Checks a header, and gives the end of the blocks that can be read under it.
    fn end_of(&self, device: &Device, header: &Header) -> Result<Block> {
        header.check(false)?;
        let len = device.len()?;
        if !self.salvages {
            header.check_length(len)?;
        }
        Ok(header.end.min(Block(len / BLOCK as u64)))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The file that has the store's name now. A writer stays with its own.
    fn device(&self) -> Result<Arc<Device>> {
        let mut device = self.device.lock();
        if self.is_replaced(&device) {
            *device = Device::open(self.name(), false, &self.settings)?;
        }
        Ok(device.clone())
    }

    fn name(&self) -> &Path {
        self.settings.staged.as_ref().unwrap_or(&self.path)
    }

    fn is_replaced(&self, device: &Device) -> bool {
        !device.writer().is_ok_and(|writer| writer.owner.is_current())
            && device.is_at(self.name()) == Some(false)
    }

    /// Runs `load` until the header that it went by is still in a slot afterwards.
    fn attempt<T>(&self, load: impl Fn(&Arc<Device>, &Slots) -> Result<(Header, T)>) -> Result<T> {
        for _ in 0..Self::ATTEMPTS {
            let device = self.device()?;
            let before = Slots::read(&device)?;
            if device.may_be_copied_up() {
                *self.device.lock() = device.after_copy_up(&self.settings)?;
                continue;
            }
            match load(&device, &before) {
                Ok((header, loaded)) if Slots::read(&device)?.holds(&header) => return Ok(loaded),
                Err(error) if Slots::read(&device)? == before && !self.is_replaced(&device) => {
                    return Err(error.in_file(&self.path));
                }
                _ => {}
            }
        }
        Err(Error::new(ErrorKind::Busy, "the store changes faster than it can be opened"))
    }

    fn load(&self, known: Option<&Catalog>, with_log: bool) -> Result<Option<Catalog>> {
        self.attempt(|device, slots| {
            let unpublished = device.unpublished()?;
            let header = slots.newest(unpublished)?;
            let same_epoch = |known: &&Catalog| {
                known.volume.device().is_ok_and(|own| Arc::ptr_eq(own, device))
                    && known.header == header
            };
            let mut catalog = match known.filter(same_epoch) {
                Some(known) if unpublished == Some(known.commit.generation.plus(1)) => {
                    return Ok((header, None));
                }
                Some(known) => known.duplicate(),
                None => {
                    let volume = Volume::new(device, self.end_of(device, &header)?);
                    Catalog::new(volume, header, Some(device.pin(header.epoch)?))
                }
            };
            if with_log {
                catalog.replay(unpublished)?;
            }
            let unchanged =
                known.filter(same_epoch).is_some_and(|known| known.commit == catalog.commit);
            Ok((header, (!unchanged).then_some(catalog)))
        })
    }

    /// The newest commit, or `None` if that is still `known`, which must come from this call.
    pub fn head(&self, known: Option<&Catalog>) -> Result<Option<Catalog>> {
        self.load(known, true)
    }

    pub fn newest(&self) -> Result<Catalog> {
        self.head(None)?.ok_or_else(|| Error::damaged("the store has no commit"))
    }

    /// The last fold, which lists every checkpoint and does not depend on the log.
    pub fn last_fold(&self) -> Result<Catalog> {
        self.load(None, false)?.ok_or_else(|| Error::damaged("the store has no header"))
    }
}

impl Catalog {
    /// Another catalog of a reader's commit, with no column open.
    pub fn duplicate(&self) -> Self {
        let mut catalog = self.at_root(self.root, self.commit);
        (catalog.logged, catalog.log_used) = (self.logged.clone(), self.log_used);
        catalog
    }
}
