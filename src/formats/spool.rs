//! Append-only arrays that move to an unnamed temporary file once they outgrow a small buffer.
//!
//! They keep the heap of an import flat at any mesh size. Spilling early is also the fast way:
//! the kernel fills the page cache without the faults that fresh heap memory costs. Where files
//! cannot be mapped, a spool that is read as one slice moves back to the heap.

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

use memmap2::{Mmap, MmapOptions};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::error::{Doing, Error, Result};
use crate::storage::zeroed;

const BUFFER_BYTES: usize = 256 << 10;

const DRAIN_VALUES: usize = 1 << 20;

/// Releasing takes time, which only a spool of more bytes than this wins back.
const WORTH_RELEASING: usize = 64 << 20;

/// A value that is nothing but its bytes.
pub(crate) trait Plain: FromBytes + IntoBytes + Immutable + Copy + Send + Sync {}

impl<T: FromBytes + IntoBytes + Immutable + Copy + Send + Sync> Plain for T {}

/// The room that an import or an export has. Its folder for temporary files is the destination's,
/// since `/tmp` is often memory.
#[derive(Clone)]
pub(crate) struct Scratch {
    folder: Arc<Path>,
    no_mmap: bool,
    /// Whether a small file may stand for any amount of data.
    pub(super) unlimited: bool,
}

/// The error for a file that passes a [bound](Scratch::bound).
pub(crate) fn too_large(message: impl Into<String>) -> Error {
    Error::limit(message).with_remedy(
        "if you trust the file, lift the limit with --no-unpack-limit (unpack_limit in Rust and \
         Python)",
    )
}

impl Scratch {
    /// The folder that holds `destination`.
    pub(crate) fn beside(destination: &Path) -> Self {
        let folder = destination.parent().filter(|folder| !folder.as_os_str().is_empty());
        let no_mmap = crate::OpenOptions::new().settings.no_mmap;
        Self { folder: folder.unwrap_or(Path::new(".")).into(), no_mmap, unlimited: false }
    }

    /// Has temporary files and inputs read instead of mapped.
    pub(crate) fn no_mmap(self, no_mmap: bool) -> Self {
        Self { no_mmap, ..self }
    }

    /// Maps a file or a part of it for reading, unless that is unwanted or refused.
    #[allow(unsafe_code)]
    pub(super) fn map(&self, file: &File, part: &MmapOptions) -> Option<Mmap> {
        // SAFETY: a spool's file has no name, and no byte of it is written or released while mapped.
        // An input file must be left alone while it is imported, as `import` documents.
        (!self.no_mmap).then(|| unsafe { part.map(file) }.ok())?
    }

    pub(crate) fn folder(&self) -> &Path {
        &self.folder
    }

    /// A bound on what a file may stand for, unless the user has lifted those.
    pub(crate) fn bound(&self, usual: usize) -> usize {
        if self.unlimited { isize::MAX as usize } else { usual }
    }

    /// The most that a whole file of so many bytes may unpack to. Real meshes shrink by less than
    /// 30 times, and bombs by 1,000 or more.
    pub(crate) fn unpack_limit(&self, packed: usize) -> usize {
        self.bound(packed.saturating_mul(200).max(64 << 20))
    }

    pub(crate) fn spool<T: Plain>(&self) -> Spool<T> {
        let (scratch, room) = (self.clone(), BUFFER_BYTES);
        Spool { scratch, buffer: Vec::new(), room, file: None, spilled: 0, map: None }
    }

    /// The failure to make or write a temporary file here.
    pub(crate) fn failure(&self, source: std::io::Error) -> Error {
        Error::io("write a temporary file", source).in_file(self.folder())
    }
}

/// An array that is appended to, then read as one slice.
pub(crate) struct Spool<T> {
    scratch: Scratch,
    buffer: Vec<T>,
    /// The bytes that the buffer may hold.
    room: usize,
    file: Option<File>,
    spilled: usize,
    map: Option<Mmap>,
}

impl<T: Plain> Spool<T> {
    pub(crate) fn len(&self) -> usize {
        self.spilled + self.buffer.len()
    }

    #[inline]
    pub(crate) fn push(&mut self, value: T) -> Result<()> {
        self.extend(&[value])
    }

    #[inline]
    pub(crate) fn extend(&mut self, values: &[T]) -> Result<()> {
        if size_of_val(values) + size_of_val(&self.buffer[..]) <= self.room {
            self.buffer.extend_from_slice(values);
            return Ok(());
        }
        self.spill(values)
    }

    /// The last value, while it can still be changed.
    #[inline]
    pub(crate) fn last_mut(&mut self) -> Option<&mut T> {
        self.buffer.last_mut()
    }

    fn spill(&mut self, more: &[T]) -> Result<()> {
        let failure = |source| self.scratch.failure(source);
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile_in(self.scratch.folder()).map_err(failure)?),
        };
        file.write_all(self.buffer.as_bytes()).map_err(failure)?;
        file.write_all(more.as_bytes()).map_err(failure)?;
        self.spilled += self.buffer.len() + more.len();
        self.buffer.clear();
        self.map = None;
        Ok(())
    }

    /// All values so far. This is free until more are appended.
    pub(crate) fn read(&mut self) -> Result<&[T]> {
        if self.file.is_some() && !self.buffer.is_empty() {
            self.spill(&[])?;
        }
        if let (Some(file), None) = (&self.file, &self.map) {
            self.map = self.scratch.map(file, &MmapOptions::new());
            if self.map.is_none() {
                self.buffer = read_values(file, 0, self.spilled)?;
                (self.room, self.file, self.spilled) = (usize::MAX, None, 0);
            }
        }
        Ok(self.as_read())
    }

    /// Drops all values and frees their space.
    pub(crate) fn clear(&mut self) {
        *self = self.scratch.spool();
    }

    /// Gives `each` all values in pieces, and ends up empty. A large spool frees each piece's memory
    /// and disk space at once, so moving it elsewhere does not take twice its size.
    pub(crate) fn drain(&mut self, mut each: impl FnMut(&[T]) -> Result<()>) -> Result<()> {
        self.map = None;
        let Self { file, spilled, buffer, .. } = std::mem::replace(self, self.scratch.spool());
        let (step, end) = (DRAIN_VALUES * size_of::<T>(), spilled * size_of::<T>());
        for (file, start) in file.iter().cycle().zip((0..end).step_by(step)) {
            let bytes = start..end.min(start + step);
            let mut part = MmapOptions::new();
            part.offset(start as u64).len(bytes.len()).populate();
            match self.scratch.map(file, &part) {
                Some(map) => each(<[T]>::ref_from_bytes(&map).unwrap_or_default())?,
                None => each(&read_values(file, start, bytes.len() / size_of::<T>())?)?,
            }
            if end > WORTH_RELEASING {
                release(file, bytes);
            }
        }
        each(&buffer)
    }

    /// What [`read`](Self::read) last returned, provided that nothing was appended since.
    pub(crate) fn as_read(&self) -> &[T] {
        match &self.map {
            // A map is aligned to a page, and only whole values are written.
            Some(map) => <[T]>::ref_from_bytes(map).unwrap_or_default(),
            None => &self.buffer,
        }
    }
}

/// Gives the space of some bytes back, where the file system can. They read as zeros afterwards.
#[allow(unsafe_code)]
fn release(file: &File, bytes: std::ops::Range<usize>) {
    #[cfg(target_os = "linux")]
    // SAFETY: the call takes an open descriptor and numbers, and touches no memory of ours.
    unsafe {
        let mode = libc::FALLOC_FL_PUNCH_HOLE | libc::FALLOC_FL_KEEP_SIZE;
        libc::fallocate(
            std::os::fd::AsRawFd::as_raw_fd(file),
            mode,
            bytes.start as _,
            bytes.len() as _,
        );
    }
    #[cfg(not(target_os = "linux"))]
    let _ = (file, bytes);
}

/// Reads `count` values that start `offset` bytes into a file.
pub(super) fn read_values<T: Plain>(file: &File, offset: usize, count: usize) -> Result<Vec<T>> {
    let mut values = zeroed::<T>(count)?;
    file.read_exact_at(values.as_mut_bytes(), offset as u64).doing("read the file")?;
    Ok(values)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spool_reads_back_what_was_appended_before_and_after_spilling() {
        [false, true].into_iter().for_each(check_spool);
    }

    fn check_spool(no_mmap: bool) {
        let folder = tempfile::tempdir().unwrap();
        let mut spool = Scratch::beside(&folder.path().join("x")).no_mmap(no_mmap).spool::<u64>();
        let mut model = Vec::new();
        for count in [0, 3, 40_000, 1, 1_100_000, 7] {
            let more: Vec<u64> = (0..count).map(|n| n * 7 + count).collect();
            spool.extend(&more).unwrap();
            model.extend(more);
            assert_eq!(spool.read().unwrap(), model);
        }
        let mut drained = vec![];
        spool.push(5).unwrap();
        spool
            .drain(|piece| {
                drained.extend_from_slice(piece);
                Ok(())
            })
            .unwrap();
        assert!(drained == [model, vec![5]].concat() && spool.len() == 0);
    }
}
