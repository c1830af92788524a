//! The threads of parallel work. Every use of rayon lies within [`run`].
//!
//! Left to itself, rayon panics where the system refuses a thread, and in a forked process waits
//! for ever on threads that were not copied. Its global pool serves wherever it works, so that a
//! program can set that up as usual, or call from within a pool of its own.
#![allow(unsafe_code)]

use std::error::Error as _;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::slice::ParallelSliceMut;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::process::Process;

enum Pool {
    Global,
    Own(ThreadPool),
    /// No thread was to be had, or none is wanted.
    Caller,
}

static LIMIT: AtomicUsize = AtomicUsize::new(usize::MAX);

/// Starts at most so many threads, unless `RAYON_NUM_THREADS` says otherwise or they run already.
pub fn limit(threads: usize) {
    LIMIT.store(threads.max(1), Relaxed);
}

fn wanted() -> usize {
    /// The addresses that a thread takes, with its stack and its arena in the C allocator.
    const ADDRESSES: u64 = 66 << 20;
    let asked = std::env::var("RAYON_NUM_THREADS").ok().and_then(|text| text.parse().ok());
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let wanted =
        asked.filter(|&asked| asked > 0).unwrap_or_else(|| cores().min(LIMIT.load(Relaxed)));
    let mut space = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
    // SAFETY: the call fills one `rlimit`, which outlives it.
    unsafe { libc::getrlimit(libc::RLIMIT_AS, &raw mut space) };
    wanted.min((space.rlim_cur / 4 / ADDRESSES) as usize)
}

fn start(process: Process) -> Pool {
    let mut count = wanted();
    let builder = |count| ThreadPoolBuilder::new().num_threads(count);
    if count > 0 && !process.is_forked() {
        // An error with no cause in the system means that the program has started the pool itself.
        match builder(count).build_global() {
            Err(error) if error.source().is_some() => count /= 2,
            _ => return Pool::Global,
        }
    }
    while count > 1 {
        match builder(count).build() {
            Ok(pool) => return Pool::Own(pool),
            Err(_) => count /= 2,
        }
    }
    Pool::Caller
}

/// The pool of one process, and after it those of the processes that descend from it.
struct Lineage {
    process: Process,
    pool: OnceLock<Pool>,
    next: OnceLock<Box<Lineage>>,
}

fn pool() -> &'static Pool {
    static FIRST: OnceLock<Box<Lineage>> = OnceLock::new();
    let process = Process::current();
    let new = || Box::new(Lineage { process, pool: OnceLock::new(), next: OnceLock::new() });
    let mut link = FIRST.get_or_init(new);
    while link.process != process {
        link = link.next.get_or_init(new);
    }
    link.pool.get_or_init(|| start(process))
}

/// Runs work that uses rayon, on threads that exist in this process.
pub fn run<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let (mut work, mut result) = (Some(work), None);
    run_erased(&mut || result = work.take().map(|work| work()));
    result.expect("the work has run")
}

/// Not generic, so that rayon's code is compiled once and not for every call.
fn run_erased(work: &mut (dyn FnMut() + Send)) {
    if rayon::current_thread_index().is_some() {
        return work();
    }
    match pool() {
        Pool::Global => work(),
        Pool::Own(pool) => pool.install(work),
        Pool::Caller => {
            // This thread becomes a pool of one, for good.
            let alone = ThreadPoolBuilder::new().num_threads(1).use_current_thread();
            std::mem::forget(alone.build());
            work();
        }
    }
}

/// How many threads [`run`] has. It waits for none of them, as they may be waiting for the caller.
pub(crate) fn count() -> usize {
    match rayon::current_thread_index().is_none().then(pool) {
        Some(Pool::Own(pool)) => pool.current_num_threads(),
        Some(Pool::Caller) => 1,
        Some(Pool::Global) | None => rayon::current_num_threads(),
    }
}

/// Sorts in parallel. Equal values may change places.
pub(crate) fn sort<T: Ord + Send>(values: &mut [T]) {
    run(|| values.par_sort_unstable());
}
