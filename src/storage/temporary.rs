//! Hidden files and folders that hold unfinished work, and their removal after a signal or a kill.
//!
//! Each is called `.TARGET.MAKER.RANDOM.partial`. Whoever next works in its folder removes it if
//! its maker is known to be dead. A maker on another host cannot be asked, so what it left is
//! removed by the next work on the same target, unless it is a store that has a writer.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::Mutex;

use super::lock::{LockRequest, WRITER, system_lock};
use super::units::random;
use crate::process::{Process, Signature};

/// Kept only once a signal is to remove them, so that no other program's fork can find it locked.
static LIVING: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
static IS_LISTING: AtomicBool = AtomicBool::new(false);

/// A file or folder that is removed when this is dropped, unless it has been renamed.
#[derive(Debug)]
pub(crate) struct Temporary {
    path: PathBuf,
    maker: Process,
}

/// The folder that a file lies in.
pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The start of a target's name, short enough to leave room for the rest of a temporary one.
fn stem(target: &Path) -> String {
    let name = target.file_name().unwrap_or_default().to_string_lossy();
    match name.len() {
        ..=128 => name.into_owned(),
        _ => {
            let start = &name[..name.floor_char_boundary(120)];
            format!("{start}{:08x}", crc32fast::hash(name.as_bytes()))
        }
    }
}

fn remove(path: &Path) {
    let _the_next_sweep_tries_again = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
}

fn has_writer(path: &Path) -> bool {
    let flags = libc::O_NONBLOCK | libc::O_NOFOLLOW;
    let file = File::options().read(true).custom_flags(flags).open(path);
    file.and_then(|file| system_lock(&file, LockRequest::Query, WRITER))
        .is_ok_and(|it| it.is_some())
}

impl Temporary {
    /// The name for work on `target` that all the processes with this `token` do together.
    pub fn joint_name(target: &Path, token: u64) -> PathBuf {
        Self::name(target, Signature::UNKNOWN, token)
    }

    fn name(target: &Path, maker: Signature, token: u64) -> PathBuf {
        folder_of(target).join(format!(".{}.{maker}.{token:016x}.partial", stem(target)))
    }

    fn make<T>(target: &Path, make: impl FnOnce(&Path) -> io::Result<T>) -> io::Result<(Self, T)> {
        let path = Self::name(target, Signature::own(), random());
        // A signal's clean-up comes wholly before this, and never lets go, or wholly after it.
        let mut listing = IS_LISTING.load(Relaxed).then(|| LIVING.lock());
        let made = make(&path)?;
        listing.iter_mut().for_each(|living| _ = living.insert(path.clone()));
        Ok((Self { path, maker: Process::current() }, made))
    }

    /// Makes an empty file beside `target`, with `mode` less the user's umask.
    pub fn file(target: &Path, mode: u32) -> io::Result<(Self, File)> {
        Self::make(target, |path| {
            File::options().write(true).create_new(true).mode(mode).open(path)
        })
    }

    /// Makes an empty folder beside `target`.
    pub fn folder(target: &Path) -> io::Result<Self> {
        Self::make(target, |path| fs::create_dir(path)).map(|(temporary, ())| temporary)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Removes what dead processes have left beside `target`. It lists the folder, so call it once
    /// for each piece of work.
    pub fn sweep(target: &Path) {
        Self::sweep_but(target, None);
    }

    /// As [`sweep`](Self::sweep), for work that other processes may have started on under `token`.
    pub fn sweep_but(target: &Path, own_token: Option<u64>) {
        let (own_stem, entries) = (stem(target), fs::read_dir(folder_of(target)));
        let is_left_over = |name: &str| {
            let mut words = name.strip_prefix('.')?.strip_suffix(".partial")?.rsplitn(3, '.');
            let (token, maker, stem) = (words.next()?, words.next()?, words.next()?);
            u64::from_str_radix(token, 16).ok().filter(|&token| Some(token) != own_token)?;
            Some(Signature::parse(maker)?.is_alive().map_or(stem == own_stem, |is_alive| !is_alive))
        };
        for entry in entries.into_iter().flatten().flatten() {
            if entry.file_name().to_str().and_then(is_left_over) == Some(true)
                && !has_writer(&entry.path())
            {
                remove(&entry.path());
            }
        }
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        if self.maker.is_current() {
            remove(&self.path);
            if IS_LISTING.load(Relaxed) {
                LIVING.lock().remove(&self.path);
            }
        }
    }
}

/// Makes SIGINT, SIGTERM and SIGHUP remove this process's unfinished files before they end it.
///
/// A signal that is ignored or has a handler is left as it is.
#[cfg(feature = "unstable-bindings")]
pub fn clean_up_on_signals() {
    if !IS_LISTING.swap(true, Relaxed) {
        crate::signals::before_ending(|| {
            let living = LIVING.lock();
            // Work goes on meanwhile, and may add to a folder that is being removed.
            (0..3).flat_map(|_| living.iter()).for_each(|path| remove(path));
            std::mem::forget(living);
        });
    }
}
