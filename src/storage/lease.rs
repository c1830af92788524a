//! The lease: a file that keeps a second writer out where the file system has no locks.
//!
//! Its holder rewrites it ten times in each term. A lease is taken over once its holder is known
//! to be dead, or has been seen not to renew it for a term. No two clocks are compared. The holder
//! trusts a renewal for half a term, so it stops writing before another can start.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use super::disk::{Disk, SystemDisk};
use super::lock::another_writer;
use super::units::random;
use crate::error::{Doing, Error, ErrorKind, Result};
use crate::process::{Process, Signature};

const TERM: Duration = Duration::from_secs(20);
/// Between looks at another's lease, and after a takeover, in case two took over at once.
const PAUSE: Duration = Duration::from_millis(50);

pub(super) struct Lease {
    file: Arc<LeaseFile>,
    holder: Process,
    /// Dropping this ends the thread that renews.
    stop: Option<mpsc::Sender<()>>,
}

struct LeaseFile {
    path: PathBuf,
    /// The words before the count of renewals.
    claim: String,
    taken: Instant,
    /// When the last renewal began, in milliseconds after `taken`.
    renewed: AtomicU64,
}

fn path_for(store: &Path) -> Result<PathBuf> {
    let store = fs::canonicalize(store).doing("find the store's directory")?;
    let name = [".".as_ref(), store.file_name().unwrap_or_default(), ".lease".as_ref()];
    Ok(store.with_file_name(OsString::from_iter(name)))
}

/// A network file system promises fresh bytes only to a new opening.
fn read(path: &Path, write: bool) -> io::Result<(File, Vec<u8>)> {
    let flags = libc::O_NONBLOCK | libc::O_NOFOLLOW;
    let file = File::options().read(true).write(write).custom_flags(flags).open(path)?;
    let mut text = Vec::new();
    (&file).take(256).read_to_end(&mut text)?;
    Ok((file, text))
}

fn look(path: &Path) -> Result<Option<Vec<u8>>> {
    use io::ErrorKind::{InvalidFilename, NotFound};
    match read(path, false) {
        Err(error) if matches!(error.kind(), NotFound | InvalidFilename) => Ok(None),
        seen => {
            seen.map(|(_, text)| Some(text)).doing("read the lease").map_err(|e| e.in_file(path))
        }
    }
}

/// Removes a lease that has lapsed, and says whether there was one. Fails if it is held.
fn outlast(path: &Path) -> Result<bool> {
    let Some(first) = look(path)? else { return Ok(false) };
    let mut words = str::from_utf8(&first).unwrap_or_default().split_whitespace();
    let is_alive = words.next().and_then(Signature::parse).and_then(Signature::is_alive);
    let term = words.next().and_then(|term| term.parse().ok()).map_or(TERM, Duration::from_millis);
    let started = Instant::now();
    loop {
        let has_lapsed = is_alive == Some(false) || started.elapsed() > term.min(10 * TERM);
        match look(path)? {
            None => return Ok(false),
            Some(now) if now != first || is_alive == Some(true) => return Err(another_writer()),
            Some(_) if has_lapsed => break,
            Some(_) => thread::sleep(PAUSE),
        }
    }
    match fs::remove_file(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(true),
        removed => removed.map(|()| true).doing("remove a lease").map_err(|e| e.in_file(path)),
    }
}

impl LeaseFile {
    fn write(&self, file: &File) -> io::Result<()> {
        let now = self.taken.elapsed().as_millis() as u64;
        file.write_all_at(format!("{}{now:016}\n", self.claim).as_bytes(), 0)?;
        SystemDisk.sync(file)?;
        // Only a file that still has the name counts.
        self.open_own(false)?;
        self.renewed.fetch_max(now, Relaxed);
        Ok(())
    }

    fn open_own(&self, write: bool) -> io::Result<File> {
        let (file, text) = read(&self.path, write)?;
        text.starts_with(self.claim.as_bytes())
            .then_some(file)
            .ok_or(io::ErrorKind::NotFound.into())
    }

    fn renew(&self) -> io::Result<()> {
        self.write(&self.open_own(true)?)
    }
}

fn lost(cause: io::Error) -> Error {
    if cause.kind() != io::ErrorKind::NotFound {
        return Error::io("renew the lease on the store", cause);
    }
    Error::new(ErrorKind::Busy, "this writer's lease on the store was taken over or removed")
        .with_remedy("its commits so far are kept; open the store again")
}

impl Lease {
    /// For a writer that has locks: fails if a host that has none holds the store.
    pub fn expect_none(store: &Path) -> Result<()> {
        outlast(&path_for(store)?).map(drop)
    }

    pub fn take(store: &Path) -> Result<Self> {
        let path = path_for(store)?;
        let took_over = outlast(&path)?;
        let claim = format!("{} {} {:016x} ", Signature::own(), TERM.as_millis(), random());
        let created = match File::create_new(&path) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Err(another_writer()),
            created => created.doing("make a lease on the store").map_err(|e| e.in_file(&path)),
        }?;
        let file = Arc::new(LeaseFile { path, claim, taken: Instant::now(), renewed: 0.into() });
        let (stop, stopped) = mpsc::channel();
        let lease = Self { file: file.clone(), holder: Process::current(), stop: Some(stop) };
        file.write(&created).map_err(lost)?;
        if took_over {
            thread::sleep(PAUSE);
            lease.confirm()?;
        }
        let renew = move || {
            while stopped.recv_timeout(TERM / 10) == Err(mpsc::RecvTimeoutError::Timeout) {
                let _the_next_write_tries_again = file.renew();
            }
        };
        // Without the thread, each write renews as needed, and an idle writer can be overtaken.
        drop(thread::Builder::new().name("meshstore lease".into()).spawn(renew));
        Ok(lease)
    }

    /// Fails unless the lease holds. Asks the file system only if the last renewal is old.
    pub fn check(&self) -> Result<()> {
        let trusted_until = Duration::from_millis(self.file.renewed.load(Relaxed)) + TERM / 2;
        if self.file.taken.elapsed() < trusted_until {
            Ok(())
        } else {
            self.file.renew().map_err(lost)
        }
    }

    /// Asks the file system whether the lease is still ours.
    pub fn confirm(&self) -> Result<()> {
        self.file.open_own(false).map(drop).map_err(lost)
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if !self.holder.is_current() {
            // The other end belongs to a thread that this process does not have.
            std::mem::forget(self.stop.take());
        } else if self.confirm().is_ok() {
            let _the_next_writer_takes_it_over = fs::remove_file(&self.file.path);
        }
    }
}
