//! A disk that records every change, and fails when told to.
//!
//! The real file plays the page cache. What a power cut would leave is worked out from the record.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;
use std::sync::{Mutex, MutexGuard};

use meshstore::test_hooks::Disk;

/// Files are numbered as they appear. One that existed before the record is number zero.
pub type FileId = usize;

#[derive(Clone)]
pub enum Event {
    Write(FileId, usize, Vec<u8>),
    Truncate(FileId, usize),
    Sync(FileId),
    /// As on Linux, the writes stay in the cache and no later sync tries them again.
    FailedSync(FileId),
    /// The file took the store's name.
    Rename(FileId),
    SyncDirectory,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// One call fails with this error number.
    Error(i32),
    /// One write stops half way, and the call after it fails with this error number, if any.
    ShortWrite(Option<i32>),
    /// The next sync of a file or directory fails.
    Sync,
    /// The process dies: no call has any effect until [`SimulatedDisk::heal`].
    Kill,
}

#[derive(Default)]
struct Record {
    events: Vec<Event>,
    files: HashMap<u64, FileId>,
    file_count: usize,
    /// A fault, and how many calls succeed before it.
    planned: Option<(Fault, usize)>,
    has_failed: bool,
}

impl Record {
    fn id(&mut self, metadata: fs::Metadata) -> FileId {
        // An empty file is new, even if its inode has been used before.
        if metadata.len() == 0 || !self.files.contains_key(&metadata.ino()) {
            self.files.insert(metadata.ino(), self.file_count);
            self.file_count += 1;
        }
        self.files[&metadata.ino()]
    }

    /// Fails if the planned fault is due. Otherwise says whether a write is to be short.
    fn admit(&mut self, is_sync: bool) -> io::Result<bool> {
        let code = match &mut self.planned {
            None => return Ok(false),
            Some((_, calls @ 1..)) => {
                *calls -= 1;
                return Ok(false);
            }
            Some((Fault::Sync, _)) if !is_sync => return Ok(false),
            Some((Fault::ShortWrite(then), _)) => {
                self.planned = then.map(|code| (Fault::Error(code), 0));
                return Ok(true);
            }
            Some((Fault::Error(code), _)) => *code,
            Some((Fault::Sync | Fault::Kill, _)) => libc::EIO,
        };
        self.planned = self.planned.filter(|(fault, _)| *fault == Fault::Kill);
        self.has_failed = true;
        Err(io::Error::from_raw_os_error(code))
    }

    fn is_dead(&self) -> bool {
        self.planned == Some((Fault::Kill, 0))
    }
}

type Observer = Box<dyn Fn(usize) + Send + Sync>;

#[derive(Default)]
pub struct SimulatedDisk {
    record: Mutex<Record>,
    observer: Option<Observer>,
}

impl SimulatedDisk {
    /// A disk that calls `observer` after each event, with the number of events so far.
    pub fn observed(observer: impl Fn(usize) + Send + Sync + 'static) -> Self {
        Self { observer: Some(Box::new(observer)), ..Self::default() }
    }

    fn record(&self) -> MutexGuard<'_, Record> {
        self.record.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    fn note(&self, mut record: MutexGuard<'_, Record>, event: Event) {
        record.events.push(event);
        self.observer.iter().for_each(|observer| observer(record.events.len()));
    }

    /// Plans a fault for after `calls` more calls, unless one is planned already.
    pub fn plan(&self, fault: Fault, calls: usize) {
        self.record().planned.get_or_insert((fault, calls));
    }

    pub fn is_dead(&self) -> bool {
        self.record().is_dead()
    }

    /// Drops any planned fault, and says whether a call has failed since the last time.
    pub fn heal(&self) -> bool {
        let mut record = self.record();
        record.planned = None;
        std::mem::take(&mut record.has_failed)
    }

    pub fn event_count(&self) -> usize {
        self.record().events.len()
    }

    pub fn take_events(&self) -> Vec<Event> {
        std::mem::take(&mut self.record().events)
    }
}

impl Disk for SimulatedDisk {
    fn write_at(&self, file: &File, bytes: &[u8], offset: u64) -> io::Result<usize> {
        let mut record = self.record();
        let len = if record.admit(false)? { bytes.len().div_ceil(2) } else { bytes.len() };
        let id = record.id(file.metadata()?);
        file.write_all_at(&bytes[..len], offset)?;
        self.note(record, Event::Write(id, offset as usize, bytes[..len].to_vec()));
        Ok(len)
    }

    fn start_writeback(&self, _: &File, _: Range<u64>) {}

    fn sync(&self, file: &File) -> io::Result<()> {
        let mut record = self.record();
        let (id, was_dead) = (record.id(file.metadata()?), record.is_dead());
        let outcome = record.admit(true);
        if !was_dead {
            self.note(
                record,
                if outcome.is_ok() { Event::Sync(id) } else { Event::FailedSync(id) },
            );
        }
        outcome.map(drop)
    }

    fn truncate(&self, file: &File, len: u64) -> io::Result<()> {
        let mut record = self.record();
        record.admit(false)?;
        let id = record.id(file.metadata()?);
        file.set_len(len)?;
        self.note(record, Event::Truncate(id, len as usize));
        Ok(())
    }

    fn rename(&self, from: &Path, to: &Path, replace: bool) -> io::Result<()> {
        let mut record = self.record();
        record.admit(false)?;
        if !replace && to.exists() {
            return Err(io::ErrorKind::AlreadyExists.into());
        }
        let id = record.id(fs::metadata(from)?);
        fs::rename(from, to)?;
        self.note(record, Event::Rename(id));
        Ok(())
    }

    fn sync_directory(&self, _: &Path) -> io::Result<()> {
        let mut record = self.record();
        record.admit(true)?;
        self.note(record, Event::SyncDirectory);
        Ok(())
    }
}
