//! Refusing at once the work that cannot fit this machine.
//!
//! A structured box has any number of cells in a few bytes, so a request can be out of all proportion
//! to its store. Callers give the least that they would need, so nothing that could succeed is refused.

use std::fs;
use std::path::Path;

use crate::error::{Error, ErrorKind, Result};

/// Below this, asking the system costs more than it can save.
const SMALL: u64 = 1 << 28;

fn gigabytes(bytes: u64) -> String {
    format!("{:.1} GB", bytes as f64 / 1e9)
}

/// The memory and swap of the machine, or the limit on the process's address space if that is less.
fn memory() -> u64 {
    let number_after = |file: &str, label: &str| {
        let text = fs::read_to_string(file).ok()?;
        text.split_once(label)?.1.split_whitespace().next()?.parse::<u64>().ok()
    };
    let kilobytes = |label| number_after("/proc/meminfo", label);
    let machine = kilobytes("MemTotal:").zip(kilobytes("SwapTotal:")).map(|(a, b)| (a + b) << 10);
    let process = number_after("/proc/self/limits", "Max address space");
    machine.into_iter().chain(process).min().unwrap_or(u64::MAX)
}

/// Refuses `work`, such as "finding the skin", that holds at least `each` bytes for `count` things.
pub(crate) fn expect_memory(work: &str, count: u64, each: u64) -> Result<()> {
    let needed = count.saturating_mul(each);
    if needed < SMALL {
        return Ok(());
    }
    let memory = memory();
    // The allocator knows of limits that have no file, and this touches no page.
    if needed <= memory && Vec::<u8>::new().try_reserve_exact(needed as usize).is_ok() {
        return Ok(());
    }
    let cause = format!("{work} needs at least {} of memory", gigabytes(needed));
    Err(Error::limit(format!("{cause}, which is more than there is")).with_remedy("choose a part"))
}

/// Refuses `work` that writes at least `needed` bytes to the file at `path`, which need not exist.
pub(crate) fn expect_disk(work: &str, path: &Path, needed: u64) -> Result<()> {
    if needed < SMALL {
        return Ok(());
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    let Ok(space) = fs2::statvfs(folder.unwrap_or(Path::new("."))) else { return Ok(()) };
    // A store may have room inside, and some file systems report no size at all.
    let free = space.free_space().saturating_add(fs::metadata(path).map_or(0, |file| file.len()));
    if needed <= free || space.total_space() == 0 {
        return Ok(());
    }
    let [needed, free] = [needed, space.available_space()].map(gigabytes);
    let cause = format!("{work} needs at least {needed}, and the disk has {free} free");
    Err(Error::new(ErrorKind::DiskFull, cause))
}
