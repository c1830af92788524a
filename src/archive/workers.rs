//! Sharing out tasks among plain threads.
//!
//! Decoding runs under a column's lock, and a rayon worker that waited here could steal a task that
//! needs that lock.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use crate::error::Result;

/// The result of `work` for each task, in their order. It does not depend on the number of threads.
pub(super) fn map<T: Sync, R: Send>(
    tasks: &[T],
    work: impl Fn(&T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let threads = if tasks.len() > 1 { crate::threads::count().min(tasks.len()) } else { 1 };
    let next = AtomicUsize::new(0);
    let worker = || {
        let mut done = Vec::new();
        while let index = next.fetch_add(1, Relaxed)
            && let Some(task) = tasks.get(index)
        {
            done.push((index, work(task).inspect_err(|_| next.store(tasks.len(), Relaxed))));
        }
        done
    };
    let mut done = thread::scope(|scope| {
        let start = |_| thread::Builder::new().spawn_scoped(scope, worker).ok();
        let others = Vec::from_iter((1..threads).filter_map(start));
        let mut done = worker();
        for other in others {
            done.extend(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        done
    });
    done.sort_unstable_by_key(|(index, _)| *index);
    done.into_iter().map(|(_, result)| result).collect()
}
