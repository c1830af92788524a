//! Where a catalog's bytes come from. All that lies above this reads the three sources alike.
//!
//! - **Mapped:** slices of one shared map of the file.
//! - **Read:** where that map is refused, unwanted or too large, pages are read into memory that
//!   the volume owns, and each extent [finds its own bytes](super::unmapped).
//! - **Packed:** there is no file, and columns are [decoded on demand](super::packed).

use std::fs::File;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use foldhash::HashMap;
use parking_lot::Mutex;
use zerocopy::IntoBytes;

use super::device::Device;
use super::map::{FileMap, address_space};
use super::packed::States;
use super::tree::PageRef;
use super::units::{BLOCK, Block};
use crate::error::{Error, ErrorKind, Result};

/// The shared maps of one open file.
pub(super) struct Maps {
    allowed: AtomicBool,
    /// The first map is a reader's, which may want no more than a glance.
    glances: bool,
    whole: Mutex<Option<Arc<FileMap>>>,
}

impl Maps {
    /// Under a limit on address space, only a file this many times smaller is mapped whole.
    const SMALL_SHARE: u64 = 32;

    pub fn new(allowed: bool, glances: bool) -> Self {
        Self { allowed: allowed.into(), glances, whole: Mutex::default() }
    }

    /// A map that reaches at least to `end`, and as far again so that a growing file is seldom
    /// remapped.
    fn whole(&self, file: &File, end: u64) -> Option<Arc<FileMap>> {
        let mut current = self.whole.lock();
        if let Some(map) = current.as_ref().filter(|map| map.len() >= end) {
            return Some(map.clone());
        }
        if address_space().is_some_and(|limit| end > limit / Self::SMALL_SHARE) {
            return None;
        }
        let map = self.part(file, 0, end.saturating_mul(2))?;
        if current.is_none() && self.glances {
            map.expect_glance();
        }
        Some(current.insert(Arc::new(map)).clone())
    }

    /// A map of some bytes. A file system that refuses one is not asked again.
    pub fn part(&self, file: &File, offset: u64, len: u64) -> Option<FileMap> {
        let note = |error: &std::io::Error| {
            self.allowed.fetch_and(error.raw_os_error() == Some(libc::ENOMEM), Relaxed);
        };
        self.are_allowed().then(|| FileMap::new(file, offset, len).inspect_err(note).ok())?
    }

    pub fn are_allowed(&self) -> bool {
        self.allowed.load(Relaxed)
    }
}

/// The tree pages that have been read under one header.
#[derive(Default)]
struct Pages {
    read: boxcar::Vec<Box<[u64; BLOCK / 8]>>,
    places: Mutex<HashMap<PageRef, usize>>,
}

impl Pages {
    fn get(&self, device: &Device, at: PageRef) -> Result<&[u8]> {
        let known = self.places.lock().get(&at).copied();
        let place = match known {
            Some(place) => place,
            None => {
                let mut page = Box::new([0; BLOCK / 8]);
                device.read_exact(at.block.offset(), page.as_mut_bytes())?;
                *self.places.lock().entry(at).or_insert_with(|| self.read.push(page))
            }
        };
        Ok(self.read[place].as_bytes())
    }
}

#[derive(Clone)]
enum Origin {
    Mapped(Arc<Device>, Arc<FileMap>),
    Read(Arc<Device>, Arc<Pages>),
    Packed(Arc<Path>, Option<Arc<dyn States>>),
}

/// The blocks of a store as one header bounds them.
#[derive(Clone)]
pub(super) struct Volume {
    origin: Origin,
    end: Block,
    /// Small reads of extents are copied from the file.
    pub peeks: bool,
}

impl Volume {
    pub fn new(device: &Arc<Device>, end: Block) -> Self {
        let origin = match device.maps.whole(&device.file, end.offset()) {
            Some(map) => Origin::Mapped(device.clone(), map),
            None => Origin::Read(device.clone(), Arc::default()),
        };
        Self { origin, end, peeks: false }
    }

    /// No blocks at all, under a name for messages.
    pub fn packed(name: &Path, states: Option<Arc<dyn States>>) -> Self {
        Self { origin: Origin::Packed(name.into(), states), end: Block::FIRST, peeks: false }
    }

    pub fn states(&self) -> Option<&Arc<dyn States>> {
        if let Origin::Packed(_, states) = &self.origin { states.as_ref() } else { None }
    }

    pub fn path(&self) -> &Path {
        match &self.origin {
            Origin::Mapped(device, _) | Origin::Read(device, _) => &device.path,
            Origin::Packed(name, _) => name,
        }
    }

    pub fn device(&self) -> Result<&Arc<Device>> {
        match &self.origin {
            Origin::Mapped(device, _) | Origin::Read(device, _) => Ok(device),
            Origin::Packed(name, _) => {
                let error = Error::new(
                    ErrorKind::Unsupported,
                    "this needs a store's file, which an archive lacks",
                );
                Err(error.in_file(name).with_remedy("make a store with `meshstore copy`"))
            }
        }
    }

    /// The map of all the blocks, if there is one.
    pub fn map(&self) -> Option<&Arc<FileMap>> {
        if let Origin::Mapped(_, map) = &self.origin { Some(map) } else { None }
    }

    /// The bytes of a tree page, not yet checked.
    #[inline]
    pub fn page(&self, at: PageRef) -> Result<&[u8]> {
        self.check_bounds(at.block, 1)?;
        match &self.origin {
            Origin::Mapped(_, map) => {
                map.will_read(1);
                map.bytes(at.block.offset(), BLOCK)
            }
            Origin::Read(device, pages) => pages.get(device, at),
            Origin::Packed(..) => Err(outside()),
        }
    }

    /// Refuses a pointer to anything but data blocks that exist.
    pub fn check_bounds(&self, first: Block, count: u64) -> Result<()> {
        if first < Block::FIRST || first.plus(count) > self.end { Err(outside()) } else { Ok(()) }
    }
}

impl super::Catalog {
    /// This state, for a reader that wants a few blocks and then drops it. Copying a block from the
    /// page cache takes a fraction of the time of mapping it and its neighbours for the first time.
    pub fn peeking(mut self) -> Self {
        if let Origin::Mapped(device, _) = &self.volume.origin {
            self.volume.origin = Origin::Read(device.clone(), Arc::default());
            self.volume.peeks = true;
        }
        self
    }
}

fn outside() -> Error {
    Error::damaged("a pointer leads outside the store")
}
