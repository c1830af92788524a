//! The plainest ways to read and write a file, as baselines, and our own counterpart.
#![allow(unsafe_code, reason = "the baselines map files and call the system")]

use std::fs::File;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;
use std::path::Path;

use meshstore::{Handle, Store};

/// Opens a store, reads one value and closes the store.
pub fn open_and_read(path: &Path, tag: &str, entity: Handle) -> f64 {
    let mesh = Store::open(path).unwrap().snapshot().unwrap();
    mesh.tags().value(mesh.tags().open(tag).unwrap(), entity).unwrap()
}

pub fn map(path: &Path) -> memmap2::Mmap {
    // SAFETY: nothing changes the file while a benchmark has it mapped.
    unsafe { memmap2::Mmap::map(&File::open(path).unwrap()).unwrap() }
}

/// Maps a file, reads one byte and unmaps the file.
pub fn map_and_read(path: &Path) -> u8 {
    let map = map(path);
    map[map.len() / 2]
}

/// Writes arrays one after another and syncs. `pipelined` starts each piece's writeback at once.
pub fn write_and_sync(file: &File, arrays: &[&[u8]], pipelined: bool) {
    let mut at = 0;
    for piece in
        arrays.iter().flat_map(|array| array.chunks(if pipelined { 4 << 20 } else { usize::MAX }))
    {
        file.write_all_at(piece, at).unwrap();
        if pipelined {
            // SAFETY: the call takes no pointers.
            unsafe {
                libc::sync_file_range(
                    file.as_raw_fd(),
                    at as _,
                    piece.len() as _,
                    libc::SYNC_FILE_RANGE_WRITE,
                )
            };
        }
        at += piece.len() as u64;
    }
    file.sync_data().unwrap();
}

/// Drops a file that nobody has mapped from the page cache.
pub fn evict(path: &Path) {
    let file = File::open(path).unwrap();
    file.sync_all().unwrap();
    // SAFETY: the call takes no pointers.
    let status = unsafe { libc::posix_fadvise(file.as_raw_fd(), 0, 0, libc::POSIX_FADV_DONTNEED) };
    assert_eq!(status, 0);
}
