//! Records: checksummed runs of bytes, bundled into packs because buckets and parallel file systems
//! are slow with small objects. A record never changes, and names others by their addresses.

use std::io;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use foldhash::HashMap;
use parking_lot::RwLock;

use super::objects::Objects;
use super::wire::{Wire, malformed, wire};
use crate::error::{Doing, Error, Result};
use crate::storage::{agree, random};

pub(super) const PACKS: &str = "packs";
/// A pack is stored once it has this many bytes.
pub(super) const PACK_SIZE: usize = 32 << 20;
/// The most bytes in a record, before or after inflation.
pub(super) const MAX_RECORD: usize = 128 << 20;

/// The name of a pack.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Pack {
    /// The number of the root that is to publish it. Once there is such a root, the pack is either
    /// in use or garbage for good.
    pub root: u64,
    salt: u32,
}
wire!(Pack { root, salt });

impl Pack {
    pub fn name(self) -> String {
        format!("{PACKS}/{:010}-{:08x}", self.root, self.salt)
    }

    /// The pack of a name within its folder.
    pub fn parse(name: &str) -> Option<Self> {
        let (root, salt) = name.split_once('-')?;
        Some(Self { root: root.parse().ok()?, salt: u32::from_str_radix(salt, 16).ok()? })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Address {
    pub pack: Pack,
    offset: usize,
    pub len: usize,
    checksum: u32,
}
wire!(Address { pack, offset, len, checksum });

/// The records of one archive, with those that this process has yet to store.
pub(super) struct Records {
    pub objects: Box<dyn Objects>,
    pub path: PathBuf,
    open: RwLock<(Pack, Vec<u8>)>,
    appended: AtomicU64,
}

impl Records {
    pub fn new(objects: Box<dyn Objects>, path: PathBuf) -> Self {
        Self { objects, path, open: RwLock::default(), appended: AtomicU64::new(0) }
    }

    pub fn read(&self, at: Address) -> Result<Vec<u8>> {
        let end = at.offset.checked_add(at.len).filter(|_| (1..=MAX_RECORD).contains(&at.len));
        let end = end.ok_or_else(|| malformed("address"))?;
        {
            let (pack, bytes) = &*self.open.read();
            if let Some(record) = bytes.get(at.offset..end).filter(|_| *pack == at.pack) {
                return Ok(record.to_vec());
            }
        }
        let fault = |what| Error::damaged(format!("the object {} {what}", at.pack.name()));
        let read = match self.objects.get(&at.pack.name(), at.offset as u64..end as u64) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Err(fault("is missing")),
            Err(error) => Err(Error::io("read the archive", error)),
            Ok(bytes) if bytes.len() < at.len => Err(fault("is cut short")),
            Ok(bytes) if agree(crc32fast::hash(&bytes), at.checksum) => Ok(bytes),
            Ok(_) => Err(fault("fails a checksum").at_offset(at.offset as u64)),
        };
        read.map_err(|error| error.in_file(&self.path))
    }

    /// Checks that the packs of these records are there, by reading the shortest in each.
    pub fn expect_packs<'a>(&self, records: impl Iterator<Item = &'a Address>) -> Result<()> {
        let mut shortest = HashMap::<Pack, Address>::default();
        for &at in records {
            let known = shortest.entry(at.pack).or_insert(at);
            *known = std::cmp::min_by_key(*known, at, |at| at.len);
        }
        shortest.into_values().try_for_each(|at| self.read(at).map(drop))
    }

    pub fn load<T: Wire>(&self, at: Address, what: &str) -> Result<T> {
        T::decode(&self.read(at)?, what).map_err(|error| error.in_file(&self.path))
    }

    /// Starts on the records that a root of this number will publish, and drops any not yet stored.
    pub fn aim_at(&self, root: u64) {
        *self.open.write() = (Pack { root, salt: random() as u32 }, Vec::new());
    }

    pub fn append(&self, record: &[u8]) -> Result<Address> {
        if record.len() > MAX_RECORD {
            return Err(Error::limit(format!("a record passes the limit of {MAX_RECORD} bytes")));
        }
        if self.open.read().1.len() >= PACK_SIZE {
            self.flush()?;
        }
        let (pack, bytes) = &mut *self.open.write();
        let (offset, len, checksum) = (bytes.len(), record.len(), crc32fast::hash(record));
        bytes.extend_from_slice(record);
        self.appended.fetch_add(len as u64, Relaxed);
        Ok(Address { pack: *pack, offset, len, checksum })
    }

    /// The bytes that have been appended so far.
    pub fn appended(&self) -> u64 {
        self.appended.load(Relaxed)
    }

    /// Stores the records that have been appended.
    pub fn flush(&self) -> Result<()> {
        let (pack, bytes) = &mut *self.open.write();
        if !bytes.is_empty() {
            self.objects.put(&pack.name(), bytes, false).doing("write to the archive")?;
            pack.salt = pack.salt.wrapping_add(1);
            bytes.clear();
        }
        Ok(())
    }
}
