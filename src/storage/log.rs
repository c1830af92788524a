//! The redo log: one record for each small commit since the last fold.
//!
//! A record starts a block, so writing one never touches an earlier commit. It counts only if it
//! has the header's salt, the next generation and a right checksum. The salt is new in every
//! epoch, and a writer's first commit is a fold, so no stale record can pass for a current one.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::catalog::{Catalog, Change, Changes};
use super::content::Content;
use super::extent::Bytes;
use super::header::{Commit, LogRef};
use super::layer::Layer;
use super::units::{BLOCK, Generation, agree};
use super::volume::Volume;
use crate::error::{Error, Result};

/// The log starts at the first size and grows fourfold each time it fills, up to the second.
pub(super) const LOG_BLOCKS: std::ops::RangeInclusive<u64> = 16..=1024;

/// A commit larger than this is a fold, which writes its data once instead of twice.
pub(super) const MAX_RECORD: usize = 64 * BLOCK;

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct RecordHeader {
    /// Of the rest of this header and the operations.
    checksum: u32,
    /// Of this header and the operations.
    len: u32,
    salt: u64,
    commit: Commit,
}

const DELETE: u8 = 0;
const PUT: u8 = 1;
const PATCH: u8 = 2;
const PUT_OVERLAID: u8 = 3;
const IN_RECORD: u8 = 0;
const IN_EXTENT: u8 = 1;

/// The record of a commit, in whole blocks, unless it would be too large.
pub(super) fn encode(changes: &Changes, salt: u64, commit: Commit) -> Result<Option<Vec<u8>>> {
    let mut record = Vec::with_capacity(BLOCK);
    record.resize(size_of::<RecordHeader>(), 0);
    for (key, change) in changes {
        let (operation, parts) = match change {
            Change::Deleted => (DELETE, Vec::new()),
            Change::Put(content) if content.overlays.is_empty() => (PUT, content.parts().collect()),
            Change::Put(content) => (PUT_OVERLAID, content.parts().collect()),
            Change::Patched(_, layer) => (PATCH, vec![&layer.0]),
        };
        record.extend([operation, parts.len() as u8]);
        record.extend((key.len() as u16).to_le_bytes());
        record.extend_from_slice(key);
        if let Change::Put(content) = change {
            record.extend(content.len.to_le_bytes());
        }
        for part in parts {
            if let Some(extent) = part.extent() {
                record.push(IN_EXTENT);
                record.extend_from_slice(extent.at.as_bytes());
            } else if part.len() > MAX_RECORD {
                return Ok(None);
            } else {
                record.push(IN_RECORD);
                record.extend((part.len() as u32).to_le_bytes());
                record.extend_from_slice(part.all()?);
            }
        }
        if record.len() > MAX_RECORD {
            return Ok(None);
        }
    }
    let header = RecordHeader { checksum: 0, len: record.len() as u32, salt, commit };
    record[..size_of::<RecordHeader>()].copy_from_slice(header.as_bytes());
    let checksum = crc32fast::hash(&record[4..]);
    record[..4].copy_from_slice(&checksum.to_le_bytes());
    record.resize(record.len().next_multiple_of(BLOCK), 0);
    Ok(Some(record))
}

/// The commit and operations of the record at block `at` of the log, if a valid one is there.
fn read(volume: &Volume, log: LogRef, at: u64) -> Result<Option<(Commit, Vec<u8>)>> {
    let room = log.blocks.saturating_sub(at) as usize * BLOCK;
    let mut record = vec![0; BLOCK.min(room)];
    volume.device()?.read(log.block.plus(at), &mut record)?;
    let Ok((header, _)) = RecordHeader::read_from_prefix(&record) else { return Ok(None) };
    let len = header.len as usize;
    if header.salt != log.salt || !(size_of::<RecordHeader>()..=room.min(MAX_RECORD)).contains(&len)
    {
        return Ok(None);
    }
    record.resize(len, 0);
    if len > BLOCK {
        volume.device()?.read(log.block.plus(at + 1), &mut record[BLOCK..])?;
    }
    Ok(agree(crc32fast::hash(&record[4..]), header.checksum).then_some((header.commit, record)))
}

struct Operations<'a>(&'a [u8]);

fn malformed() -> Error {
    Error::damaged("a log record is malformed")
}

impl<'a> Operations<'a> {
    fn bytes(&mut self, len: usize) -> Result<&'a [u8]> {
        self.0.split_off(..len).ok_or_else(malformed)
    }

    fn value<T: FromBytes>(&mut self) -> Result<T> {
        T::read_from_bytes(self.bytes(size_of::<T>())?).map_err(|_| malformed())
    }

    fn part(&mut self, volume: &Volume) -> Result<Bytes> {
        match self.value()? {
            IN_EXTENT => Bytes::open(volume, self.value()?),
            IN_RECORD => {
                let len: u32 = self.value()?;
                self.bytes(len as usize).map(Bytes::copy_of)
            }
            _ => Err(malformed()),
        }
    }
}

impl Catalog {
    /// Applies the records after those already applied: all that come before `unpublished` if a
    /// writer is alive, and otherwise all that are whole.
    pub(super) fn replay(&mut self, unpublished: Option<Generation>) -> Result<()> {
        let log = self.header.log;
        if log.blocks > *LOG_BLOCKS.end() {
            return Err(Error::damaged("the log has an impossible size"));
        }
        if log.blocks > 0 {
            self.volume.check_bounds(log.block, log.blocks)?;
        }
        let next = |catalog: &Self| catalog.commit.generation.plus(1);
        while log.salt != 0
            && unpublished.is_none_or(|first| next(self) < first)
            && let Some((commit, record)) = read(&self.volume, log, self.log_used)?
            && commit.generation == next(self)
        {
            self.apply(Operations(&record[size_of::<RecordHeader>()..]))?;
            self.commit = commit;
            self.log_used += record.len().div_ceil(BLOCK) as u64;
        }
        // A crash can tear only the last record, so a later commit proves damage.
        let lost = match unpublished {
            Some(first) => next(self) < first,
            None if log.salt == 0 => false,
            None => (self.log_used..log.blocks).try_fold(false, |found, at| {
                read(&self.volume, log, at).map(|record| found || record.is_some())
            })?,
        };
        if lost {
            let cause = format!("the log record of generation {} is damaged", next(self).0);
            return Err(Error::damaged(cause)
                .at_offset(log.block.plus(self.log_used).offset())
                .with_remedy("checkpoints do not need the log, and can be opened or copied out"));
        }
        Ok(())
    }

    fn apply(&mut self, mut operations: Operations<'_>) -> Result<()> {
        while !operations.0.is_empty() {
            let [operation, parts] = operations.value::<[u8; 2]>()?;
            let key_len: u16 = operations.value()?;
            let key = operations.bytes(key_len.into())?;
            let content = match (operation, parts) {
                _ if key.len() > super::MAX_KEY => return Err(malformed()),
                (DELETE, 0) => None,
                (PUT | PUT_OVERLAID, 1..) => {
                    let len = operations.value()?;
                    let parts = (0..parts).map(|_| operations.part(&self.volume));
                    Some(Content::of_parts(&self.volume, len, operation == PUT_OVERLAID, parts)?)
                }
                (PATCH, 1) => {
                    let mut content = self.content(key)?.ok_or_else(malformed)?;
                    content.patch(Layer(operations.part(&self.volume)?))?;
                    Some(content)
                }
                _ => return Err(malformed()),
            };
            self.logged.insert(key.into(), content);
        }
        Ok(())
    }
}
