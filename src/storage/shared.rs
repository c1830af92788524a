//! What all the openings of one file in this process share, so that ten thousand of them need no
//! more descriptors than one.
#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::fs::{File, Metadata};
use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};

use super::pins::Pins;
use super::units::Generation;
use crate::process::{ForkSafe, Process};

/// A file's device and inode.
pub(super) type Identity = (u64, u64);

pub(super) fn identity(metadata: &Metadata) -> Identity {
    (metadata.dev(), metadata.ino())
}

/// That of the file at `path`, if there is one.
///
/// It asks for no times. Once they have been asked for, Linux stamps the file's next write finely,
/// and the sync after that has the inode to write too: half as much again for a small commit.
pub(super) fn identity_at(path: &Path) -> Option<Identity> {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        let name = std::ffi::CString::new(path.as_os_str().as_encoded_bytes()).ok()?;
        // SAFETY: `statx` is plain numbers, for which zero is valid.
        let mut found: libc::statx = unsafe { std::mem::zeroed() };
        let (call, here, wanted) = (libc::SYS_statx, libc::AT_FDCWD, libc::STATX_INO);
        // SAFETY: the call reads one string and fills one `statx`, which both outlive it.
        if unsafe { libc::syscall(call, here, name.as_ptr(), 0, wanted, &raw mut found) } == 0 {
            return Some((libc::makedev(found.stx_dev_major, found.stx_dev_minor), found.stx_ino));
        }
    }
    std::fs::metadata(path).ok().map(|metadata| identity(&metadata))
}

/// What any write to a file changes.
fn look(of: &Metadata) -> impl PartialEq + use<> {
    (of.len(), of.modified().ok(), of.ctime(), of.ctime_nsec())
}

/// Where there are no locks, this is the only way by which a writer learns of its readers.
static OPEN_FILES: ForkSafe<BTreeMap<Identity, Weak<SharedFile>>> = ForkSafe::new(BTreeMap::new());

pub(super) struct SharedFile {
    pub file: Arc<File>,
    pub identity: Identity,
    path: PathBuf,
    pub pins: ForkSafe<Pins>,
    /// What the writer's lock would tell readers, where there are no locks.
    pub unpublished: ForkSafe<Option<(Process, Generation)>>,
    /// How the file looked before it was opened, if it may lie in a lower layer of an overlay.
    lower: Option<Metadata>,
}

impl SharedFile {
    pub fn find(identity: Identity) -> Option<Arc<Self>> {
        OPEN_FILES.with(|all| all.get(&identity)?.upgrade())
    }

    /// Whether a file with this identity is indeed this one. A server may give a deleted file's
    /// inode to a new one, and shows that of a live file on its copies in snapshot folders.
    pub fn is(&self, path: &Path, file: &File) -> bool {
        let is_alike = |_| match (self.file.metadata(), file.metadata()) {
            (Ok(own), Ok(other)) => {
                own.nlink() > 0 && (self.path == path || look(&own) == look(&other))
            }
            _ => false,
        };
        // A write may come between the two looks.
        (0..8).any(is_alike)
    }

    /// Makes this the one that later openings find in place of `stale`, unless another thread has
    /// just done the same. Gives the one that they find.
    pub fn register(
        (path, file): (&Path, Arc<File>),
        identity: Identity,
        lower: Option<Metadata>,
        stale: Option<&Self>,
    ) -> Arc<Self> {
        OPEN_FILES.with(|all| {
            let known = all.entry(identity).or_default();
            let is_stale = stale.is_some_and(|stale| std::ptr::eq(stale, known.as_ptr()));
            (!is_stale).then(|| known.upgrade()).flatten().unwrap_or_else(|| {
                let (path, (pins, unpublished)) = (path.to_owned(), Default::default());
                let shared = Arc::new(Self { file, identity, path, pins, unpublished, lower });
                *known = Arc::downgrade(&shared);
                shared
            })
        })
    }

    /// Whether an overlay may have copied the file up for a writer. Reads then follow the copy,
    /// but maps made from this descriptor stay with the original.
    pub fn may_be_copied_up(&self) -> bool {
        let changed = |then| self.file.metadata().is_ok_and(|now| look(&now) != look(then));
        self.lower.as_ref().is_some_and(changed)
    }
}

impl Drop for SharedFile {
    fn drop(&mut self) {
        OPEN_FILES.with(|all| {
            if all.get(&self.identity).is_some_and(|known| known.strong_count() == 0) {
                all.remove(&self.identity);
            }
        });
    }
}

#[cfg(target_os = "linux")]
pub(super) fn is_in_overlay(file: &File) -> bool {
    // SAFETY: `statfs` is plain numbers, for which zero is valid.
    let mut system: libc::statfs = unsafe { std::mem::zeroed() };
    // SAFETY: the call fills one `statfs`, which outlives it.
    let is_known = unsafe { libc::fstatfs(file.as_raw_fd(), &raw mut system) } == 0;
    is_known && i128::from(system.f_type) == i128::from(libc::OVERLAYFS_SUPER_MAGIC)
}

#[cfg(not(target_os = "linux"))]
pub(super) fn is_in_overlay(_: &File) -> bool {
    false
}

/// A path that leads to an open file, whatever it has been renamed to.
#[cfg(not(target_vendor = "apple"))]
pub(super) fn path_to(file: &File) -> Option<PathBuf> {
    Some(format!("/proc/self/fd/{}", file.as_raw_fd()).into())
}

#[cfg(target_vendor = "apple")]
pub(super) fn path_to(file: &File) -> Option<PathBuf> {
    use std::os::unix::ffi::OsStrExt;
    let mut path = [0_u8; libc::PATH_MAX as usize];
    // SAFETY: the command fills a buffer of at most `PATH_MAX` bytes, which outlives the call.
    let found = unsafe { libc::fcntl(file.as_raw_fd(), libc::F_GETPATH, path.as_mut_ptr()) } != -1;
    let path = std::ffi::CStr::from_bytes_until_nul(&path).ok().filter(|_| found)?;
    Some(std::ffi::OsStr::from_bytes(path.to_bytes()).into())
}
