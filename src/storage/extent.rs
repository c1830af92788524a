//! Extents: runs of blocks that are written once, with a checksum for each block after the data.
//!
//! Each checksum is seeded with the pointer's salt and the block's position, so stale or
//! misplaced blocks fail as damaged ones do.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;
use std::thread;

use foldhash::HashMap;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::bitmap::{Bitmap, zeroed};
use super::device::Device;
use super::map::FileMap;
use super::packed::Decoded;
use super::units::{BLOCK, Block, Epoch, agree, blocks_of, cast, random};
use super::unmapped::Unmapped;
use super::volume::Volume;
use crate::error::{Error, Result};

/// The most bytes in one column or value.
pub(crate) const MAX_LEN: u64 = 1 << 44;

/// A stored pointer to an extent. A length of zero points at nothing.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, FromBytes, IntoBytes, Immutable, KnownLayout,
)]
#[repr(C)]
pub(super) struct ExtentRef {
    pub block: Block,
    pub len: u64,
    pub birth: Epoch,
    salt: u64,
}

/// The blocks that `len` bytes take with their checksums.
pub(super) fn blocks_for(len: u64) -> u64 {
    (len.next_multiple_of(8) + 4 * len.div_ceil(BLOCK as u64)).div_ceil(BLOCK as u64)
}

impl ExtentRef {
    pub fn blocks(&self) -> u64 {
        blocks_for(self.len.min(MAX_LEN))
    }

    fn checksum(&self, block: usize, bytes: &[u8]) -> u32 {
        let mut hasher = crc32fast::Hasher::new_with_initial((self.salt ^ block as u64) as u32);
        hasher.update(bytes);
        hasher.finalize()
    }
}

/// Keeps blocks that no commit holds yet from being handed out again.
pub(super) type Claim = Arc<()>;

/// An extent, open for reading.
pub(super) struct Extent {
    pub at: ExtentRef,
    pub device: Arc<Device>,
    /// The map of the whole file, without which `unmapped` serves.
    map: Option<Arc<FileMap>>,
    unmapped: Unmapped,
    checked: Arc<Bitmap>,
    _claim: Option<Claim>,
}

impl Extent {
    /// Checking fewer blocks than this is not worth a thread.
    const BLOCKS_PER_THREAD: usize = 2048;

    pub fn open(volume: &Volume, at: ExtentRef) -> Result<Self> {
        if at.len > MAX_LEN {
            return Err(Error::damaged("an extent has an impossible length"));
        }
        volume.check_bounds(at.block, at.blocks())?;
        Self::new(volume, at, None)
    }

    /// An extent that has a claim was written just now.
    fn new(volume: &Volume, at: ExtentRef, claim: Option<Claim>) -> Result<Self> {
        let (device, map) = (volume.device()?.clone(), volume.map().cloned());
        let checked = match map {
            Some(_) => device.checked.lock().bitmap(at, claim.is_some())?,
            // Bytes that are read again are checked again.
            None => Bitmap::new((at.len as usize).div_ceil(BLOCK))?.into(),
        };
        Ok(Self { at, device, map, unmapped: Unmapped::new(volume.peeks), checked, _claim: claim })
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.at.len as usize
    }

    /// The bytes, once the blocks that they touch have passed their checksums.
    #[inline]
    pub fn read(&self, bytes: Range<usize>) -> Result<&[u8]> {
        let slice = self.slice(bytes.clone())?;
        if !self.checked.covers(&bytes) {
            self.check_in_parallel(blocks_of(&bytes))?;
        }
        Ok(slice)
    }

    /// The bytes, with none of them touched.
    pub fn read_unchecked(&self, bytes: Range<usize>) -> Result<&[u8]> {
        self.will_read(bytes.len().div_ceil(BLOCK));
        self.slice(bytes)
    }

    #[inline]
    fn slice(&self, bytes: Range<usize>) -> Result<&[u8]> {
        if bytes.start > bytes.end || bytes.end > self.len() {
            return Err(Error::damaged("a read passes the end of an extent"));
        }
        match &self.map {
            Some(map) => map.bytes(self.at.block.offset() + bytes.start as u64, bytes.len()),
            None => self.unmapped.bytes(&self.device, &self.at, bytes),
        }
    }

    fn will_read(&self, blocks: usize) {
        self.map.iter().for_each(|map| map.will_read(blocks));
    }

    /// Whether reading it takes no memory of this process's own.
    pub fn is_mapped(&self) -> bool {
        self.map.is_some()
    }

    /// Copies and checks the blocks from `first` on, and keeps no other copy of them. Only the
    /// extent's last block may be short. `is_shown` says that `to` already holds them unchecked.
    pub fn copy_blocks(&self, first: usize, to: &mut [u8], is_shown: bool) -> Result<()> {
        if self.is_mapped() {
            let bytes = self.read(first * BLOCK..first * BLOCK + to.len())?;
            if !is_shown {
                to.copy_from_slice(bytes);
            }
            return Ok(());
        }
        if !is_shown {
            self.device.read_exact(self.at.block.plus(first as u64).offset(), to)?;
        }
        let checksums = self.checksums(first..first + to.len().div_ceil(BLOCK))?;
        let mut blocks = (first..).zip(to.chunks(BLOCK).zip(&*checksums));
        blocks.try_for_each(|(block, (bytes, &expected))| self.check_block(block, bytes, expected))
    }

    // Plain threads, because a rayon worker could steal a task that needs a lock its caller holds.
    #[inline(never)]
    fn check_in_parallel(&self, blocks: Range<usize>) -> Result<()> {
        let Some(first) = self.checked.first_clear(blocks.clone()) else { return Ok(()) };
        let blocks = first..blocks.end;
        self.will_read(blocks.len());
        let threads = match blocks.len() / Self::BLOCKS_PER_THREAD {
            0 | 1 => return self.check(blocks),
            most => thread::available_parallelism().map_or(1, usize::from).min(most).min(8),
        };
        let share = blocks.len().div_ceil(threads);
        thread::scope(|scope| {
            for start in blocks.clone().step_by(share).skip(1) {
                let part = start..blocks.end.min(start + share);
                // The last pass covers whatever a thread failed to start or to pass.
                let _ = thread::Builder::new().spawn_scoped(scope, || self.check(part));
            }
            self.check(blocks.start..blocks.start + share)
        })?;
        self.check(blocks)
    }

    fn check(&self, blocks: Range<usize>) -> Result<()> {
        let Some(first) = self.checked.first_clear(blocks.clone()) else { return Ok(()) };
        let data = self.slice(first * BLOCK..self.len().min(blocks.end * BLOCK))?;
        let checksums = self.checksums(first..blocks.end)?;
        for (block, (bytes, &expected)) in (first..).zip(data.chunks(BLOCK).zip(&*checksums)) {
            if !self.checked.get(block) {
                self.check_block(block, bytes, expected)?;
                self.checked.set(block);
            }
        }
        Ok(())
    }

    fn checksums(&self, blocks: Range<usize>) -> Result<Cow<'_, [u32]>> {
        let table = self.at.block.offset() + self.at.len.next_multiple_of(8);
        let offset = table + 4 * blocks.start as u64;
        if let Some(map) = &self.map {
            return cast(map.bytes(offset, 4 * blocks.len())?).map(Cow::Borrowed);
        }
        let mut checksums = zeroed::<u32>(blocks.len())?;
        self.device.read_exact(offset, checksums.as_mut_bytes())?;
        Ok(checksums.into())
    }

    #[inline]
    fn check_block(&self, block: usize, bytes: &[u8], expected: u32) -> Result<()> {
        if agree(self.at.checksum(block, bytes), expected) {
            return Ok(());
        }
        Err(Error::damaged("a data block fails its checksum")
            .in_file(&self.device.path)
            .at_offset(self.at.block.plus(block as u64).offset()))
    }
}

/// Remembers across snapshots which blocks of large extents this process has checked.
#[derive(Default)]
pub(super) struct CheckedBlocks {
    recent: HashMap<ExtentRef, Arc<Bitmap>>,
    older: HashMap<ExtentRef, Arc<Bitmap>>,
}

impl CheckedBlocks {
    const SMALLEST: usize = 16;
    const CAPACITY: usize = 1024;

    fn bitmap(&mut self, at: ExtentRef, just_written: bool) -> Result<Arc<Bitmap>> {
        let blocks = (at.len as usize).div_ceil(BLOCK);
        let bitmap = match self.recent.get(&at).or_else(|| self.older.get(&at)) {
            Some(known) => known.clone(),
            None => {
                let mut bitmap = Bitmap::new(blocks)?;
                if just_written {
                    bitmap.set_all();
                }
                Arc::new(bitmap)
            }
        };
        if blocks >= Self::SMALLEST {
            if self.recent.len() >= Self::CAPACITY {
                self.older = std::mem::take(&mut self.recent);
            }
            self.recent.insert(at, bitmap.clone());
        }
        Ok(bitmap)
    }
}

/// Streams a known number of bytes into freshly allocated blocks.
pub(super) struct ExtentWriter {
    device: Arc<Device>,
    at: ExtentRef,
    claim: Claim,
    checksums: Vec<u32>,
    buffer: Vec<u8>,
}

impl ExtentWriter {
    /// Writes end on multiples of this in the file. The kernel then caches each as one huge page,
    /// which spares readers most page faults and halves the wait of a scattered read.
    pub const PIECE: usize = 512 * BLOCK;

    pub fn new(device: &Arc<Device>, block: Block, len: u64, birth: Epoch, claim: Claim) -> Self {
        let at = ExtentRef { block, len, birth, salt: random() };
        Self { device: device.clone(), at, claim, checksums: Vec::new(), buffer: Vec::new() }
    }

    fn accepted(&self) -> u64 {
        (self.checksums.len() * BLOCK + self.buffer.len()) as u64
    }

    pub fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        if self.accepted() + bytes.len() as u64 > self.at.len {
            return Err(self.wrong_length());
        }
        while !bytes.is_empty() {
            let start = self.at.block.plus(self.checksums.len() as u64).offset();
            let full = Self::PIECE - start as usize % Self::PIECE;
            let (piece, rest) = bytes.split_at(bytes.len().min(full - self.buffer.len()));
            bytes = rest;
            if piece.len() == full {
                self.write_piece(piece)?;
                continue;
            }
            self.buffer.extend_from_slice(piece);
            if self.buffer.len() == full {
                let mut buffer = std::mem::take(&mut self.buffer);
                self.write_piece(&buffer)?;
                buffer.clear();
                self.buffer = buffer;
            }
        }
        Ok(())
    }

    fn write_piece(&mut self, piece: &[u8]) -> Result<()> {
        let (device, block) = (&self.device, self.at.block.plus(self.checksums.len() as u64));
        Self::add_checksums(&mut self.checksums, &self.at, piece);
        device.write(block, piece)?;
        device
            .disk
            .start_writeback(&device.file, block.offset()..block.offset() + piece.len() as u64);
        Ok(())
    }

    fn add_checksums(checksums: &mut Vec<u32>, at: &ExtentRef, bytes: &[u8]) {
        let blocks = bytes.chunks(BLOCK).zip(checksums.len()..);
        checksums.extend(blocks.map(|(bytes, block)| at.checksum(block, bytes)));
    }

    fn wrong_length(&self) -> Error {
        Error::invalid(format!("a column of {} bytes was given more or fewer", self.at.len))
    }

    pub fn finish(mut self) -> Result<Extent> {
        if self.accepted() != self.at.len {
            return Err(self.wrong_length());
        }
        let (at, block) = (self.at, self.at.block.plus(self.checksums.len() as u64));
        Self::add_checksums(&mut self.checksums, &at, &self.buffer);
        let mut tail = self.buffer;
        tail.resize(tail.len().next_multiple_of(8), 0);
        tail.extend_from_slice(self.checksums.as_bytes());
        tail.resize(tail.len().next_multiple_of(BLOCK), 0);
        self.device.write(block, &tail)?;
        let volume = Volume::new(&self.device, at.block.plus(at.blocks()));
        Extent::new(&volume, at, Some(self.claim))
    }
}

/// Bytes that do not change, in memory, in the file or packed, aligned to 8.
#[derive(Clone, Default)]
pub(super) enum Bytes {
    #[default]
    Empty,
    Memory(Arc<[u64]>, usize),
    Stored(Arc<Extent>),
    Packed(Arc<Decoded>),
}

impl Bytes {
    pub fn copy_of(bytes: &[u8]) -> Self {
        if bytes.is_empty() {
            return Self::Empty;
        }
        let mut words: Arc<[u64]> = std::iter::repeat_n(0, bytes.len().div_ceil(8)).collect();
        Arc::make_mut(&mut words).as_mut_bytes()[..bytes.len()].copy_from_slice(bytes);
        Self::Memory(words, bytes.len())
    }

    pub fn open(volume: &Volume, at: ExtentRef) -> Result<Self> {
        Ok(if at.len == 0 { Self::Empty } else { Extent::open(volume, at)?.into() })
    }

    #[inline]
    pub fn len(&self) -> usize {
        match self {
            Self::Empty => 0,
            Self::Memory(_, len) => *len,
            Self::Stored(extent) => extent.len(),
            Self::Packed(decoded) => decoded.len,
        }
    }

    pub fn extent(&self) -> Option<&Extent> {
        if let Self::Stored(extent) = self { Some(extent) } else { None }
    }

    /// The pointer to these bytes, which is empty unless they are in the file.
    pub fn pointer(&self) -> ExtentRef {
        self.extent().map(|extent| extent.at).unwrap_or_default()
    }

    /// Tells these bytes from all others that are in use: odd in the file, and even in memory.
    pub fn identity(&self) -> u64 {
        match self {
            Self::Empty => 0,
            Self::Memory(words, _) => words.as_ptr().addr() as u64,
            Self::Stored(extent) => extent.at.block.offset() | 1,
            Self::Packed(decoded) => Arc::as_ptr(decoded).addr() as u64,
        }
    }

    #[inline]
    pub fn read(&self, bytes: Range<usize>) -> Result<&[u8]> {
        let held = match self {
            Self::Stored(extent) => return extent.read(bytes),
            Self::Packed(decoded) => return decoded.read(bytes),
            Self::Memory(words, len) => &words.as_bytes()[..*len],
            Self::Empty => &[],
        };
        held.get(bytes).ok_or_else(|| Error::damaged("a read passes the end of a value"))
    }

    pub fn all(&self) -> Result<&[u8]> {
        self.read(0..self.len())
    }

    /// Copies whole blocks from `first` on to the start of `to`, as far as both reach. See
    /// [`Extent::copy_blocks`].
    pub fn copy_blocks(&self, first: usize, to: &mut [u8], is_shown: bool) -> Result<()> {
        let len = to.len().min(self.len().saturating_sub(first * BLOCK));
        match self {
            _ if len == 0 => {}
            Self::Stored(extent) => extent.copy_blocks(first, &mut to[..len], is_shown)?,
            _ => to[..len].copy_from_slice(self.read(first * BLOCK..first * BLOCK + len)?),
        }
        Ok(())
    }
}

impl From<Extent> for Bytes {
    fn from(extent: Extent) -> Self {
        Self::Stored(Arc::new(extent))
    }
}
