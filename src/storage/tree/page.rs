//! The layout of a tree page: a header, a slot for each entry, then each entry's value and key.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use crate::error::{Error, Result};
use crate::storage::units::{BLOCK, Block, Epoch, agree, cast};
use crate::storage::volume::Volume;

/// With these two limits, any two entries fit a page.
pub(in crate::storage) const MAX_KEY: usize = 600;
pub(in crate::storage) const MAX_VALUE: usize = 1024;

const MAX_LEVEL: u16 = 32;
const HEADER: usize = 8;

/// The bytes of a page that entries can take.
pub(super) const ROOM: usize = BLOCK - HEADER;

/// A stored pointer to a page. Block zero stands for the empty tree.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, FromBytes, IntoBytes, Immutable, KnownLayout,
)]
#[repr(C)]
pub(in crate::storage) struct PageRef {
    pub block: Block,
    pub birth: Epoch,
    pub checksum: u64,
}

impl PageRef {
    pub fn is_null(&self) -> bool {
        self.block == Block(0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::storage) enum Kind {
    /// The bytes are the value.
    Inline = 0,
    /// The bytes point at extents that hold the value.
    Extents = 1,
    /// As `Extents`, with a list of overlays among them.
    Overlaid = 2,
}

/// A value in a page, aligned to 8 bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::storage) struct Value<'a> {
    pub kind: Kind,
    pub bytes: &'a [u8],
}

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Slot {
    offset: u16,
    value_len: u16,
    key_len: u16,
    kind: u16,
}

/// The room that an entry takes.
pub(super) fn size(key: &[u8], value: &[u8]) -> usize {
    size_of::<Slot>() + (value.len() + key.len()).next_multiple_of(8)
}

pub(super) fn encode<'a>(
    level: u16,
    entries: impl ExactSizeIterator<Item = (&'a [u8], Value<'a>)>,
) -> [u8; BLOCK] {
    let mut page = [0; BLOCK];
    page[..4].copy_from_slice([entries.len() as u16, level].as_bytes());
    let mut at = HEADER + entries.len() * size_of::<Slot>();
    for (index, (key, Value { kind, bytes })) in entries.enumerate() {
        let (value_len, key_len) = (bytes.len() as u16, key.len() as u16);
        let slot = Slot { offset: at as u16, value_len, key_len, kind: kind as u16 };
        page[HEADER + index * size_of::<Slot>()..][..size_of::<Slot>()]
            .copy_from_slice(slot.as_bytes());
        page[at..][..bytes.len()].copy_from_slice(bytes);
        page[at + bytes.len()..][..key.len()].copy_from_slice(key);
        at += size(key, bytes) - size_of::<Slot>();
    }
    page
}

/// A page that has passed its checksum.
pub(in crate::storage) struct Page<'a> {
    pub at: PageRef,
    pub level: u16,
    slots: &'a [Slot],
    bytes: &'a [u8],
}

fn malformed(at: PageRef) -> Error {
    Error::damaged("a tree page is malformed").at_offset(at.block.offset())
}

impl<'a> Page<'a> {
    pub fn read(volume: &'a Volume, at: PageRef) -> Result<Self> {
        let bytes = volume.page(at)?;
        if !agree(crc32fast::hash(bytes).into(), at.checksum) {
            let error = Error::damaged("a tree page fails its checksum");
            return Err(error.in_file(volume.path()).at_offset(at.block.offset()));
        }
        let [count, level] = [0, 2].map(|at| u16::from_le_bytes([bytes[at], bytes[at + 1]]));
        match bytes[HEADER..].get(..usize::from(count) * size_of::<Slot>()) {
            Some(slots) if count > 0 && level <= MAX_LEVEL => {
                Ok(Self { at, level, slots: cast(slots)?, bytes })
            }
            _ => Err(malformed(at)),
        }
    }

    pub fn len(&self) -> usize {
        self.slots.len()
    }

    pub fn entry(&self, index: usize) -> Result<(&'a [u8], Value<'a>)> {
        let parse = || {
            let slot = self.slots.get(index)?;
            let kind =
                *[Kind::Inline, Kind::Extents, Kind::Overlaid].get(usize::from(slot.kind))?;
            let cell = self.bytes.get(usize::from(slot.offset)..)?;
            let (bytes, rest) = cell.split_at_checked(slot.value_len.into())?;
            let key = rest.get(..slot.key_len.into())?;
            (key.len() <= MAX_KEY && bytes.len() <= MAX_VALUE)
                .then_some((key, Value { kind, bytes }))
        };
        parse().ok_or_else(|| malformed(self.at))
    }

    /// How many keys are `key` or come before it.
    pub fn count_through(&self, key: &[u8]) -> Result<usize> {
        let (mut low, mut high) = (0, self.len());
        while low < high {
            let middle = low.midpoint(high);
            if self.entry(middle)?.0 <= key {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        Ok(low)
    }

    pub fn child(&self, volume: &'a Volume, index: usize) -> Result<Self> {
        let (key, value) = self.entry(index)?;
        let at = PageRef::read_from_bytes(value.bytes).map_err(|_| malformed(self.at))?;
        let child = Self::read(volume, at)?;
        if child.level + 1 != self.level || child.entry(0)?.0 != key {
            return Err(malformed(at));
        }
        Ok(child)
    }
}
