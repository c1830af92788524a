//! The two header slots, from which everything else in the file is reached.
//!
//! A fold writes and syncs the first slot, then the second, and only then reports success. So
//! either slot alone holds every reported fold, and damage to one never shows an older commit.

use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout};

use super::device::Device;
use super::extent::ExtentRef;
use super::lock::COUNT_LIMIT;
use super::tree::PageRef;
use super::units::{BLOCK, Block, Epoch, Generation, agree, random};
use crate::error::{Error, ErrorKind, Result};

/// The version of the file format that this library writes.
pub(crate) const FORMAT_VERSION: u32 = 1;

/// The required feature of a store in which some column has had overlays.
pub(super) const OVERLAYS: u64 = 2;

/// The optional feature of a store whose system tree has retired runs.
pub(super) const FILED_SPACE: u64 = 2;

const MAGIC: [u8; 8] = *b"\x89MSTORE\n";

/// The checksummed part of a slot, which fits one sector. Its last four bytes are the checksum.
const SECTOR: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(super) struct Header {
    magic: [u8; 8],
    pub version: u32,
    block_size: u32,
    /// Features that a reader must know.
    pub required_features: u64,
    /// Features that a reader may ignore, but a writer must know.
    pub optional_features: u64,
    pub epoch: Epoch,
    pub commit: Commit,
    /// One past the last block in use.
    pub end: Block,
    pub catalog: PageRef,
    pub system: PageRef,
    pub space: ExtentRef,
    pub log: LogRef,
}

/// Names a commit. A generation can recur after a crash; the id does not.
#[derive(Clone, Copy, Debug, Default, PartialEq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(super) struct Commit {
    pub generation: Generation,
    pub id: u64,
}

impl Commit {
    /// Whether the generation has a lock byte, with room to spare for those that follow.
    pub fn is_possible(self) -> bool {
        self.generation.0 < COUNT_LIMIT / 2
    }

    pub fn next(self) -> Self {
        Self { generation: self.generation.plus(1), id: random() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(super) struct LogRef {
    pub block: Block,
    pub blocks: u64,
    /// Marks this epoch's records. Zero if the log is not in use.
    pub salt: u64,
}

impl Header {
    /// The header of a store with nothing in it.
    pub fn empty() -> Self {
        Self {
            magic: MAGIC,
            version: FORMAT_VERSION,
            block_size: BLOCK as u32,
            commit: Commit { generation: Generation(0), id: random() },
            end: Block::FIRST,
            ..Self::new_zeroed()
        }
    }

    pub fn encode(&self) -> [u8; BLOCK] {
        let mut slot = [0; BLOCK];
        slot[..size_of::<Self>()].copy_from_slice(self.as_bytes());
        let checksum = crc32fast::hash(&slot[..SECTOR - 4]);
        slot[SECTOR - 4..SECTOR].copy_from_slice(&checksum.to_le_bytes());
        slot
    }

    fn decode(slot: &[u8]) -> Option<Self> {
        let (body, checksum) = slot.get(..SECTOR)?.split_at(SECTOR - 4);
        let (header, _) = Self::read_from_prefix(body).ok()?;
        let is_whole = agree(crc32fast::hash(body), u32::read_from_bytes(checksum).ok()?);
        (header.magic == MAGIC && is_whole).then_some(header)
    }

    /// Refuses a header that this library cannot follow.
    pub fn check(&self, to_write: bool) -> Result<()> {
        let optional = if to_write { self.optional_features & !FILED_SPACE } else { 0 };
        let unknown = self.required_features & !OVERLAYS | optional;
        if self.version != FORMAT_VERSION || unknown != 0 {
            let cause = format!(
                "the store has format version {} with features {unknown:#x}, and this library \
                 knows only version {FORMAT_VERSION} without those",
                self.version
            );
            return Err(
                Error::new(ErrorKind::Unsupported, cause).with_remedy("use a newer meshstore")
            );
        }
        let counts_fit = self.epoch.0 < COUNT_LIMIT / 2 && self.commit.is_possible();
        if self.block_size != BLOCK as u32 || self.end < Block::FIRST || !counts_fit {
            return Err(Error::damaged("the header holds impossible values"));
        }
        Ok(())
    }

    pub fn check_length(&self, file_len: u64) -> Result<()> {
        if file_len < self.end.offset() {
            return Err(truncated(file_len, self.end.offset()));
        }
        Ok(())
    }
}

fn truncated(len: u64, needed: u64) -> Error {
    Error::damaged(format!("the store is truncated: it has {len} bytes and needs {needed}"))
        .with_remedy("if it is a copy, copy it again")
}

/// What the two slots held at one moment. A slot whose checksum fails is `None`.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Slots {
    pub headers: [Option<Header>; 2],
    has_magic: bool,
    len: usize,
}

impl Slots {
    pub fn read(device: &Device) -> Result<Self> {
        let mut bytes = [0; BLOCK + SECTOR];
        let len = device.read(Block(0), &mut bytes)?;
        let slots = [&bytes[..BLOCK], &bytes[BLOCK..]];
        let has_magic = slots.iter().any(|slot| slot.starts_with(&MAGIC));
        Ok(Self { headers: slots.map(Header::decode), has_magic, len })
    }

    /// The newest header whose commit comes before `unpublished`.
    pub fn newest(&self, unpublished: Option<Generation>) -> Result<Header> {
        let visible = |h: &&Header| unpublished.is_none_or(|first| h.commit.generation < first);
        match self.headers.iter().flatten().filter(visible).max_by_key(|header| header.epoch) {
            Some(header) => Ok(*header),
            None if !self.has_magic => {
                let cause =
                    if self.len == 0 { "the file is empty" } else { "its header is foreign" };
                Err(Error::new(ErrorKind::NotAStore, format!("this is not a store: {cause}"))
                    .with_remedy("to make one from a mesh file, use `meshstore import`"))
            }
            None if self.len < SECTOR => Err(truncated(self.len as u64, Block::FIRST.offset())),
            None => Err(Error::damaged("both header slots are damaged")),
        }
    }

    pub fn holds(&self, header: &Header) -> bool {
        self.headers.contains(&Some(*header))
    }
}
