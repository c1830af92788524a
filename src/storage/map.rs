//! Memory maps, and the argument that they are sound.
//!
//! A `&[u8]` must not change while it lives. [`FileMap`] lends only blocks that a catalog reaches.
//! Those were written before the catalog came to be, and the writer reuses them only when no pin
//! covers them; every catalog holds a pin or is the writer's, and its slices borrow it. The file
//! never shrinks below a length that a header has named. No check here relies on mapped content.
//!
//! A program that writes to or cuts the file behind the library's back breaks this argument, as
//! it would for any mapped file.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::slice;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use memmap2::{Advice, MmapOptions, MmapRaw};
use parking_lot::Mutex;

use super::bitmap::{Bitmap, zeroed};
use super::units::{BLOCK, blocks_of};
use crate::error::{Doing, Error, Result};

/// The size of the system's pages in bytes, a multiple of the block size.
pub(super) fn page_size() -> usize {
    // SAFETY: `sysconf` has no preconditions.
    usize::try_from(unsafe { libc::sysconf(libc::_SC_PAGESIZE) }).unwrap_or(BLOCK).max(BLOCK)
}

/// The limit on this process's address space in bytes, as `ulimit -v` sets it.
pub(super) fn address_space() -> Option<u64> {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
    // SAFETY: the call writes only to `limit`.
    unsafe { libc::getrlimit(libc::RLIMIT_AS, &raw mut limit) };
    Some(limit.rlim_cur).filter(|&bytes| bytes != libc::RLIM_INFINITY)
}

/// A private map of blocks that a catalog reaches. Its holder keeps that catalog.
#[cfg(feature = "unstable-bindings")]
pub(super) fn copy_on_write(file: &File, offset: u64, len: usize) -> Option<memmap2::MmapMut> {
    // SAFETY: the blocks do not change while the catalog lives, by the module's argument.
    unsafe { MmapOptions::new().offset(offset).len(len).no_reserve_swap().map_copy(file) }.ok()
}

/// A read-only shared map of a store's file, or of a part of it.
pub(super) struct FileMap {
    map: MmapRaw,
    /// The blocks that may yet be read before read-ahead starts. Zero once it has.
    glance: AtomicUsize,
}

impl FileMap {
    /// Opening a store and reading a few values takes fewer blocks than this.
    const GLANCE: usize = 64;

    pub fn new(file: &File, offset: u64, len: u64) -> io::Result<Self> {
        let map = MmapOptions::new().offset(offset).len(len as usize).map_raw_read_only(file)?;
        Ok(Self { map, glance: AtomicUsize::new(0) })
    }

    /// Keeps the kernel from reading ahead until [`will_read`](Self::will_read) shows that the
    /// caller wants more than a glance.
    pub fn expect_glance(&self) {
        if self.map.advise(Advice::Random).is_ok() {
            self.glance.store(Self::GLANCE, Relaxed);
        }
    }

    /// Says that so many blocks are about to be read.
    #[inline]
    pub fn will_read(&self, blocks: usize) {
        let spend = |left: usize| (left > 0).then(|| left.saturating_sub(blocks));
        if self.glance.fetch_update(Relaxed, Relaxed, spend).is_ok_and(|left| left <= blocks) {
            let _only_a_hint = self.map.advise(Advice::Normal);
        }
    }

    #[inline]
    pub fn len(&self) -> u64 {
        self.map.len() as u64
    }

    /// Bytes of blocks that the caller's catalog reaches.
    #[inline]
    pub fn bytes(&self, offset: u64, len: usize) -> Result<&[u8]> {
        if offset.checked_add(len as u64).is_none_or(|end| end > self.len()) {
            return Err(Error::damaged("a pointer leads past the end of the store"));
        }
        // SAFETY: the range is inside the map, and the module's argument keeps it unchanged.
        Ok(unsafe { slice::from_raw_parts(self.map.as_ptr().add(offset as usize), len) })
    }
}

/// Memory of this process alone, whose blocks are filled on first use and then left alone.
///
/// A block is lent only once it is marked ready, and a ready block changes only through
/// `&mut self`. So filling one block never disturbs a slice of another.
pub(super) struct PrivateMemory {
    start: *mut u8,
    capacity: usize,
    ready: Bitmap,
    filling: Mutex<()>,
    /// The blocks that show a file until they are written, in order.
    shown: Vec<Range<usize>>,
    owner: Owner,
}

/// Blocks of private memory, and the offset in a file of the bytes that they are to start with.
pub(super) type Window = (Range<usize>, u64);

/// The windows that are mapped in this process.
static WINDOWS: AtomicUsize = AtomicUsize::new(0);

enum Owner {
    Heap { _words: Vec<u64> },
    Map(MmapRaw),
}

// SAFETY: `start` points into `owner`, and shared access writes only under `filling`, to blocks
// that have not been lent.
unsafe impl Send for PrivateMemory {}
// SAFETY: as for `Send`.
unsafe impl Sync for PrivateMemory {}

impl PrivateMemory {
    /// Up to this size the heap serves, as a process may have only some 65,000 maps.
    pub const HEAP_LIMIT: usize = 32 * BLOCK;
    /// A window takes up to two of those maps. Past this many, blocks are copied instead.
    const MOST_WINDOWS: usize = 12_000;

    /// Zeros, at least `len` of them, aligned to 8 bytes.
    pub fn new(len: usize) -> Result<Self> {
        Self::shifted(len, 0)
    }

    /// Zeros that, if they are mapped, start `shift` bytes into a page.
    fn shifted(len: usize, shift: usize) -> Result<Self> {
        let capacity = len.next_multiple_of(BLOCK);
        let (start, owner) = if capacity <= Self::HEAP_LIMIT {
            let mut words = zeroed::<u64>(capacity / 8)?;
            (words.as_mut_ptr().cast(), Owner::Heap { _words: words })
        } else {
            let map = MmapOptions::new().len(shift + capacity).no_reserve_swap().map_anon();
            let map = MmapRaw::from(map.doing("reserve memory for a column")?);
            (map.as_mut_ptr().wrapping_add(shift), Owner::Map(map))
        };
        let ready = Bitmap::new(capacity / BLOCK)?;
        Ok(Self { start, capacity, ready, filling: Mutex::new(()), shown: Vec::new(), owner })
    }

    /// As [`new`](Self::new), but showing what it can of some windows on a file,
    /// which stay shared until written. They must be in order and apart.
    ///
    /// Only whole pages can be shown, of windows that lie in their pages as the file's block
    /// `origin` would if it were this memory's first.
    pub fn over_file(len: usize, file: &File, origin: u64, windows: &[Window]) -> Result<Self> {
        let page = page_size();
        let shift = (origin % (page / BLOCK) as u64) as usize * BLOCK;
        let mut memory = Self::shifted(len, shift)?;
        for (blocks, offset) in windows.iter().filter(|_| matches!(memory.owner, Owner::Map(_))) {
            let [start, end] =
                [blocks.start, blocks.end].map(|at| shift + memory.capacity.min(at * BLOCK));
            let pages = start.next_multiple_of(page)..end / page * page;
            let offset = offset + (pages.start - start) as u64;
            let has_room = WINDOWS.load(Relaxed) < Self::MOST_WINDOWS;
            if pages.is_empty() || !offset.is_multiple_of(page as u64) || !has_room {
                continue;
            }
            // SAFETY: this replaces pages of our own map, none of them lent yet. The file's blocks
            // do not change, by the module's argument.
            let address = unsafe {
                libc::mmap(
                    memory.start.add(pages.start - shift).cast(),
                    pages.len(),
                    libc::PROT_READ | libc::PROT_WRITE,
                    libc::MAP_PRIVATE | libc::MAP_FIXED | libc::MAP_NORESERVE,
                    file.as_raw_fd(),
                    offset as libc::off_t,
                )
            };
            if address == libc::MAP_FAILED {
                // The failure may have left a hole.
                drop(memory);
                return Self::new(len);
            }
            WINDOWS.fetch_add(1, Relaxed);
            memory.shown.push((pages.start - shift) / BLOCK..(pages.end - shift) / BLOCK);
        }
        Ok(memory)
    }

    /// Whether some of it shows a file.
    pub fn leans_on_file(&self) -> bool {
        !self.shown.is_empty()
    }

    /// Asks for huge pages, for memory that will be written from end to end.
    pub fn expect_dense_use(&self) {
        #[cfg(target_os = "linux")]
        if let Owner::Map(map) = &self.owner {
            let _only_a_hint = map.advise(Advice::HugePage);
        }
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    pub fn is_ready(&self, block: usize) -> bool {
        self.ready.get(block)
    }

    /// The bytes, if they lie in one block that is ready.
    #[inline]
    pub fn ready(&self, bytes: Range<usize>) -> Option<&[u8]> {
        let is_ready = bytes.start < bytes.end && self.ready.covers(&bytes);
        // SAFETY: only blocks within the capacity are ever ready.
        is_ready.then(|| unsafe { slice::from_raw_parts(self.start.add(bytes.start), bytes.len()) })
    }

    /// The bytes, after `fill` has been given each run of blocks among them that is not yet ready.
    #[inline]
    pub fn get(
        &self,
        bytes: Range<usize>,
        fill: impl FnMut(Unfilled<'_>) -> Result<()>,
    ) -> Result<&[u8]> {
        self.prepare(&bytes, fill)?;
        // SAFETY: `prepare` checked the bounds, and every block of the range is ready.
        Ok(unsafe { slice::from_raw_parts(self.start.add(bytes.start), bytes.len()) })
    }

    /// As [`get`](Self::get), to change.
    #[inline(always)]
    pub fn get_mut(
        &mut self,
        bytes: Range<usize>,
        fill: impl FnMut(Unfilled<'_>) -> Result<()>,
    ) -> Result<&mut [u8]> {
        self.prepare(&bytes, fill)?;
        // SAFETY: `prepare` checked the bounds, and `&mut self` rules out other slices.
        Ok(unsafe { slice::from_raw_parts_mut(self.start.add(bytes.start), bytes.len()) })
    }

    /// As [`get_mut`](Self::get_mut), if the bytes lie in one block that is ready.
    #[inline(always)]
    pub fn ready_mut(&mut self, bytes: Range<usize>) -> Option<&mut [u8]> {
        let is_ready = bytes.start < bytes.end && self.ready.covers(&bytes);
        // SAFETY: only blocks within the capacity are ever ready, and `&mut self` rules out other slices.
        is_ready
            .then(|| unsafe { slice::from_raw_parts_mut(self.start.add(bytes.start), bytes.len()) })
    }

    #[inline(always)]
    fn prepare(
        &self,
        bytes: &Range<usize>,
        fill: impl FnMut(Unfilled<'_>) -> Result<()>,
    ) -> Result<()> {
        if bytes.start > bytes.end || bytes.end > self.capacity {
            return Err(Error::damaged("a read passes the end of a column"));
        }
        if self.ready.covers(bytes) { Ok(()) } else { self.fill(blocks_of(bytes), fill) }
    }

    #[inline(never)]
    fn fill(
        &self,
        blocks: Range<usize>,
        mut fill: impl FnMut(Unfilled<'_>) -> Result<()>,
    ) -> Result<()> {
        let Some(mut next) = self.ready.first_clear(blocks.clone()) else { return Ok(()) };
        let _alone = self.filling.lock();
        while let Some(first) = self.ready.first_clear(next..blocks.end) {
            let window = self.shown.get(self.shown.partition_point(|shown| shown.end <= first));
            let is_shown = window.is_some_and(|window| window.start <= first);
            let edge = window.map(|window| if is_shown { window.end } else { window.start });
            let end = blocks.end.min(edge.unwrap_or(usize::MAX));
            next = (first..end).find(|&block| self.ready.get(block)).unwrap_or(end);
            // SAFETY: the blocks are in bounds and not ready, so nobody has been lent them, and
            // the lock keeps other fillers out.
            let bytes = unsafe {
                slice::from_raw_parts_mut(self.start.add(first * BLOCK), (next - first) * BLOCK)
            };
            fill(Unfilled { first, bytes, is_shown })?;
            (first..next).for_each(|block| self.ready.set(block));
        }
        Ok(())
    }
}

impl Drop for PrivateMemory {
    fn drop(&mut self) {
        if self.leans_on_file() {
            WINDOWS.fetch_sub(self.shown.len(), Relaxed);
        }
    }
}

/// Whole blocks of private memory, to be brought to their value.
pub(super) struct Unfilled<'a> {
    /// The number of the first.
    pub first: usize,
    pub bytes: &'a mut [u8],
    /// They start as their window on the file, not as zeros.
    pub is_shown: bool,
}

/// Starts writing dirty pages out, so that the sync which follows has less to wait for.
#[cfg(target_os = "linux")]
pub(super) fn start_writeback(file: &File, bytes: Range<u64>) {
    let (offset, len) = (bytes.start as _, (bytes.end - bytes.start) as _);
    // SAFETY: the call takes no pointers. Without a wait flag it consumes no error either, so a
    // failed write still reaches the next sync.
    unsafe { libc::sync_file_range(file.as_raw_fd(), offset, len, libc::SYNC_FILE_RANGE_WRITE) };
}

#[cfg(not(target_os = "linux"))]
pub(super) fn start_writeback(_: &File, _: Range<u64>) {}
