//! Which process this is, across forks and across hosts.
//!
//! A fork copies memory and descriptors but no threads. What belongs to one process, such as a
//! writer or a pool of threads, notes its [`Process`] and checks it before use.
#![allow(unsafe_code)]

use std::fs;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicI32, AtomicU64};
use std::sync::{Mutex, Once, OnceLock, PoisonError};
use std::time::Duration;

/// Counts of something that has begun and that has ended. Fork handlers cannot take a mutex.
struct Progress {
    begun: AtomicU64,
    ended: AtomicU64,
}

static FORKS: Progress = Progress { begun: AtomicU64::new(0), ended: AtomicU64::new(0) };
static ERRANDS: Progress = Progress { begun: AtomicU64::new(0), ended: AtomicU64::new(0) };
/// The threads that hold or wait for a [`ForkSafe`] value.
static HOLDERS: AtomicU64 = AtomicU64::new(0);
/// How many forks lie between the first process and this one.
static DEPTH: AtomicU64 = AtomicU64::new(0);
static PARENTS_ONLY: boxcar::Vec<AtomicI32> = boxcar::Vec::new();
const VACANT: i32 = -1;

fn wait_while(is_pending: impl Fn() -> bool) {
    while is_pending() {
        std::thread::sleep(Duration::from_micros(200));
    }
}

fn watch_forks() {
    extern "C" fn before() {
        let errands = ERRANDS.begun.load(SeqCst);
        wait_while(|| ERRANDS.ended.load(SeqCst) < errands);
        FORKS.begun.fetch_add(1, SeqCst);
        wait_while(|| HOLDERS.load(SeqCst) > 0);
    }
    extern "C" fn in_parent() {
        FORKS.ended.fetch_add(1, SeqCst);
    }
    extern "C" fn in_child() {
        DEPTH.fetch_add(1, SeqCst);
        HOLDERS.store(0, SeqCst);
        for progress in [&FORKS, &ERRANDS] {
            progress.ended.store(progress.begun.load(SeqCst), SeqCst);
        }
        let open = PARENTS_ONLY.iter().map(|(_, slot)| slot.swap(VACANT, SeqCst));
        for descriptor in open.filter(|&descriptor| descriptor != VACANT) {
            // SAFETY: these calls are allowed after a fork. The number stays in use, so that its
            // `File` can still close it.
            unsafe {
                let null = libc::open(c"/dev/null".as_ptr(), libc::O_RDONLY);
                libc::dup2(null, descriptor);
                libc::fcntl(descriptor, libc::F_SETFD, libc::FD_CLOEXEC);
                libc::close(null);
            }
        }
    }
    static REGISTER: Once = Once::new();
    REGISTER.call_once(|| {
        // SAFETY: the handlers use only atomics and async-signal-safe calls.
        unsafe { libc::pthread_atfork(Some(before), Some(in_parent), Some(in_child)) };
    });
}

/// A process, as distinct from those that are forked from it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Process(u64);

impl Process {
    pub fn current() -> Self {
        watch_forks();
        Self(DEPTH.load(Relaxed))
    }

    /// Cheap enough to ask at every call.
    #[inline]
    pub fn is_current(self) -> bool {
        self.0 == DEPTH.load(Relaxed)
    }

    /// Whether it was forked from a process that had used this library.
    pub fn is_forked(self) -> bool {
        self.0 > 0
    }
}

/// A moment, to tell whether a descriptor that was opened after it has been copied by a fork.
#[derive(Clone, Copy)]
pub(crate) struct ForkMark(u64);

impl ForkMark {
    pub fn now() -> Self {
        watch_forks();
        Self(FORKS.ended.load(SeqCst))
    }

    /// True on both sides of the fork.
    pub fn has_forked_since(self) -> bool {
        FORKS.begun.load(SeqCst) != self.0
    }
}

/// Short work on another thread. A fork waits for it, so that the child finds it done.
pub(crate) struct Errand(());

impl Errand {
    pub fn begin() -> Self {
        watch_forks();
        ERRANDS.begun.fetch_add(1, SeqCst);
        Self(())
    }
}

impl Drop for Errand {
    fn drop(&mut self) {
        ERRANDS.ended.fetch_add(1, SeqCst);
    }
}

/// A mutex that no fork finds locked, for what a child shares with threads that it does not have.
#[derive(Default)]
pub(crate) struct ForkSafe<T>(Mutex<T>);

/// Counts among the [`HOLDERS`] while it lives.
struct Holder(());

impl Holder {
    fn between_forks() -> Self {
        let is_forking = || FORKS.ended.load(SeqCst) != FORKS.begun.load(SeqCst);
        watch_forks();
        loop {
            // Each side announces itself before it looks, so one of them sees the other.
            HOLDERS.fetch_add(1, SeqCst);
            let holder = Self(());
            if !is_forking() {
                return holder;
            }
            drop(holder);
            wait_while(is_forking);
        }
    }
}

impl Drop for Holder {
    fn drop(&mut self) {
        HOLDERS.fetch_sub(1, SeqCst);
    }
}

impl<T> ForkSafe<T> {
    pub const fn new(value: T) -> Self {
        Self(Mutex::new(value))
    }

    /// A fork waits for `work`, which must be short and use no other such value.
    pub fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        let _holder = Holder::between_forks();
        let mut value = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        work(&mut value)
    }

    /// As [`with`](Self::with), unless another thread has the value.
    pub fn try_with<R>(&self, work: impl FnOnce(&mut T) -> R) -> Option<R> {
        let _holder = Holder::between_forks();
        let mut value = self.0.try_lock().ok()?;
        Some(work(&mut value))
    }
}

/// A file that forked children do not keep open, so that its locks end with this process.
pub(crate) struct UninheritedFile {
    pub file: fs::File,
    slot: &'static AtomicI32,
    owner: Process,
}

impl UninheritedFile {
    pub fn new(file: fs::File) -> Self {
        let (owner, descriptor) = (Process::current(), std::os::fd::AsRawFd::as_raw_fd(&file));
        let take =
            |slot: &&AtomicI32| slot.compare_exchange(VACANT, descriptor, SeqCst, SeqCst).is_ok();
        let reused = PARENTS_ONLY.iter().map(|(_, slot)| slot).find(take);
        let slot = reused.unwrap_or_else(|| &PARENTS_ONLY[PARENTS_ONLY.push(descriptor.into())]);
        Self { file, slot, owner }
    }
}

impl Drop for UninheritedFile {
    fn drop(&mut self) {
        // In a child the slot has been freed already, and may be another file's by now.
        if self.owner.is_current() {
            self.slot.store(VACANT, SeqCst);
        }
    }
}

/// Names a process in a file that it may leave behind, so that others can tell whether it lives.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Signature {
    /// Stands for one boot of one host and one space of process ids. Zero if unknown.
    host: u64,
    id: u32,
    /// When it started, since ids recur. A random number if the host is unknown.
    started: u64,
}

impl Signature {
    pub const UNKNOWN: Self = Self { host: 0, id: 1, started: 0 };

    pub fn own() -> Self {
        let id = std::process::id();
        let host = || {
            // A `/proc` of another space of ids would answer for the wrong processes.
            fs::read_link("/proc/self").ok().filter(|own| own.to_str() == Some(&id.to_string()))?;
            let boot = fs::read("/proc/sys/kernel/random/boot_id").ok()?;
            let space = fs::read_link("/proc/self/ns/pid").ok()?;
            let space = crc32fast::hash(space.as_os_str().as_encoded_bytes());
            Some((u64::from(crc32fast::hash(&boot)) << 32 | u64::from(space), start_of(id)??))
        };
        static TOKEN: OnceLock<u64> = OnceLock::new();
        let (host, started) =
            host().unwrap_or_else(|| (0, *TOKEN.get_or_init(crate::storage::random)));
        Self { host, id, started }
    }

    pub fn parse(text: &str) -> Option<Self> {
        let mut words = text.split('-');
        let host = u64::from_str_radix(words.next()?, 16).ok()?;
        let id = words.next()?.parse::<i32>().ok().filter(|&id| id > 0)? as u32;
        let started = words.next()?.parse().ok()?;
        words.next().is_none().then_some(Self { host, id, started })
    }

    /// Whether the process still runs, or `None` if that cannot be seen from here.
    pub fn is_alive(self) -> Option<bool> {
        let own = Self::own();
        if self == own {
            return Some(true);
        } else if self.host == 0 || self.host != own.host {
            return None;
        }
        // SAFETY: the call takes no pointers, and signal 0 only asks whether the process exists.
        let is_absent = unsafe { libc::kill(self.id as libc::pid_t, 0) } == -1
            && std::io::Error::last_os_error().raw_os_error() == Some(libc::ESRCH);
        if is_absent { Some(false) } else { Some(start_of(self.id)? == Some(self.started)) }
    }
}

impl std::fmt::Display for Signature {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:x}-{}-{}", self.host, self.id, self.started)
    }
}

/// When a process started, or `Some(None)` if it has ended and only waits to be reaped.
fn start_of(id: u32) -> Option<Option<u64>> {
    // Emulators make up a process's own `/proc/ID/stat`, but not that of its first thread.
    let status = fs::read(format!("/proc/{id}/task/{id}/stat")).ok()?;
    // The program's name comes before these, in brackets, and may hold anything.
    let after_name = status.rsplit(|&byte| byte == b')').next()?;
    let fields = Vec::from_iter(str::from_utf8(after_name).ok()?.split_whitespace());
    let (state, threads, started) = (*fields.first()?, *fields.get(17)?, fields.get(19)?);
    Some((state != "Z" || threads != "1").then_some(started.parse().ok()?))
}
