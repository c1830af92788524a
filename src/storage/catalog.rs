//! Reading one commit's keys: the tree of the last fold, under the log, under a transaction's edits.
//!
//! A key holds bytes. Small values that are replaced whole are read with [`Catalog::get`]; large
//! ones that are read and edited in parts are opened as columns. Both are aligned to 8 bytes.

use std::collections::BTreeMap;
use std::ops::{Bound, Range};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use foldhash::HashMap;
use parking_lot::RwLock;
use zerocopy::{FromBytes, Immutable};

use super::bitmap::zeroed;
use super::column::Column;
use super::content::Content;
use super::extent::Bytes;
use super::header::{Commit, Header};
use super::layer::Layer;
use super::pins::Pin;
use super::space::checked_len;
use super::system::SystemEdits;
use super::tree::{self, Kind, PageRef, Tree, Value};
use super::units::cast;
use super::volume::Volume;
use super::writer::Writer;
use crate::error::{Error, Result};

/// The most bytes in a key.
pub(crate) const MAX_KEY: usize = tree::MAX_KEY;

/// An open column. Valid for the snapshot or transaction that gave it, and after a commit for as
/// long as [`Catalog::closings`] stays the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ColumnId(pub(super) usize);

pub(super) enum Change {
    Deleted,
    Put(Content),
    /// The content is the last commit's with this one layer added.
    Patched(Content, Layer),
}

impl Change {
    pub fn into_content(self) -> Option<Content> {
        match self {
            Self::Deleted => None,
            Self::Put(content) | Self::Patched(content, _) => Some(content),
        }
    }

    pub fn content(&self) -> Option<&Content> {
        match self {
            Self::Deleted => None,
            Self::Put(content) | Self::Patched(content, _) => Some(content),
        }
    }
}

pub(super) type Changes = BTreeMap<Box<[u8]>, Change>;

/// Where a key's bytes were found.
#[derive(Clone, Copy)]
pub(super) enum Found<'a> {
    Tree(Value<'a>),
    Memory(&'a Content),
}

pub(crate) struct Catalog {
    pub(super) volume: Volume,
    pub(super) header: Header,
    /// The header's catalog, or a checkpoint's.
    pub(super) root: PageRef,
    pub(super) commit: Commit,
    /// What the log has changed since the fold, and the blocks that it took.
    pub(super) logged: BTreeMap<Box<[u8]>, Option<Content>>,
    pub(super) log_used: u64,
    pub(super) changes: Changes,
    pub(super) system_edits: SystemEdits,
    pub(super) columns: boxcar::Vec<Column>,
    pub(super) open: RwLock<HashMap<Box<[u8]>, ColumnId>>,
    /// By a hash of an alias, the column that last had it.
    guesses: [AtomicU32; 256],
    /// How often all columns have been closed, which ends the life of every `ColumnId`.
    pub closings: u64,
    pub(super) pin: Option<Arc<Pin>>,
    pub(super) writer: Option<Box<Writer>>,
}

impl Catalog {
    /// The state of a fold, before any log record.
    pub(super) fn new(volume: Volume, header: Header, pin: Option<Arc<Pin>>) -> Self {
        Self {
            volume,
            header,
            root: header.catalog,
            commit: header.commit,
            logged: BTreeMap::new(),
            log_used: 0,
            changes: Changes::new(),
            system_edits: SystemEdits::new(),
            columns: boxcar::Vec::new(),
            open: RwLock::default(),
            closings: 0,
            guesses: [const { AtomicU32::new(0) }; 256],
            pin,
            writer: None,
        }
    }

    pub fn path(&self) -> &Path {
        self.volume.path()
    }

    pub fn format_version(&self) -> u32 {
        self.header.version
    }

    pub fn generation(&self) -> u64 {
        self.commit.generation.0
    }

    pub fn commit_id(&self) -> u64 {
        self.commit.id
    }

    pub(super) fn tree(&self) -> Tree<'_> {
        Tree { volume: &self.volume, root: self.root }
    }

    fn find(&self, key: &[u8]) -> Result<Option<Found<'_>>> {
        self.check_process()?;
        let changed = self.changes.get(key).map(Change::content);
        match changed.or_else(|| self.logged.get(key).map(Option::as_ref)) {
            Some(content) => Ok(content.map(Found::Memory)),
            None => Ok(self.tree().get(key)?.map(Found::Tree)),
        }
    }

    pub(super) fn content_of(&self, found: Found<'_>) -> Result<Content> {
        match found {
            Found::Tree(value) => Content::decode(&self.volume, value),
            Found::Memory(content) => Ok(content.clone()),
        }
    }

    /// What a key holds, but for edits that are not yet settled.
    pub(super) fn content(&self, key: &[u8]) -> Result<Option<Content>> {
        self.find(key)?.map(|found| self.content_of(found)).transpose()
    }

    /// The keys that start with `prefix`, in order, and where each is.
    pub(super) fn find_all(&self, prefix: &[u8]) -> Result<Vec<(&[u8], Found<'_>)>> {
        self.check_process()?;
        let from = (Bound::Included(prefix), Bound::Unbounded);
        let logged = self.logged.range::<[u8], _>(from).map(|(key, held)| (&**key, held.as_ref()));
        let changed =
            self.changes.range::<[u8], _>(from).map(|(key, held)| (&**key, held.content()));
        let within = |(key, _): &(&[u8], _)| key.starts_with(prefix);
        let mut newer = BTreeMap::from_iter(logged.take_while(within));
        newer.extend(changed.take_while(within));

        let mut all = Vec::new();
        self.tree().scan(prefix, |key, value| {
            if key.starts_with(prefix) && !newer.contains_key(key) {
                all.push((key, Found::Tree(value)));
            }
            Ok(key.starts_with(prefix))
        })?;
        all.extend(newer.into_iter().filter_map(|(key, held)| Some((key, Found::Memory(held?)))));
        all.sort_by_key(|(key, _)| *key);
        Ok(all)
    }

    fn bytes_of<'a>(&'a self, key: &[u8], found: Found<'a>) -> Result<&'a [u8]> {
        let maybe_edited = self.writer.is_some() && self.open.read().contains_key(key);
        match found {
            Found::Tree(value) if value.kind == Kind::Inline && !maybe_edited => Ok(value.bytes),
            Found::Memory(content)
                if content.is_flat() && content.base.len() == content.len && !maybe_edited =>
            {
                content.base.all()
            }
            _ => self.column(key).and_then(|id| self.read(id, 0..self.len(id))),
        }
    }

    pub fn contains(&self, key: &[u8]) -> Result<bool> {
        Ok(self.find(key)?.is_some())
    }

    /// Whether a key is known to hold the same in `other`, with no column read.
    pub fn shares_with(&self, other: &Self, key: &[u8]) -> bool {
        let is_edited = |catalog: &Self| {
            let id = catalog.open.read().get(key).copied();
            id.is_some_and(|id| catalog.opened(id).is_ok_and(Column::is_edited))
        };
        match (self.find(key), other.find(key)) {
            _ if is_edited(self) || is_edited(other) => false,
            (Ok(Some(Found::Tree(ours))), Ok(Some(Found::Tree(theirs)))) => ours == theirs,
            found => matches!(found, (Ok(None), Ok(None))),
        }
    }

    /// The length of what a key holds, but for edits that are not yet settled.
    pub fn len_of(&self, key: &[u8]) -> Result<usize> {
        Ok(self.content(key)?.map_or(0, |content| content.len))
    }

    /// All the bytes of a key.
    pub fn get(&self, key: &[u8]) -> Result<Option<&[u8]>> {
        self.find(key)?.map(|found| self.bytes_of(key, found)).transpose()
    }

    /// All the bytes of a key as values; none if the key is absent.
    pub fn get_slice<T: FromBytes + Immutable>(&self, key: &[u8]) -> Result<&[T]> {
        cast(self.get(key)?.unwrap_or_default())
    }

    /// A key that holds exactly one value.
    pub fn get_record<T: FromBytes>(&self, key: &[u8]) -> Result<Option<T>> {
        let read = |bytes| {
            T::read_from_bytes(bytes).map_err(|_| Error::damaged("a record has the wrong size"))
        };
        self.get(key)?.map(read).transpose()
    }

    /// The keys that start with `prefix`, in order. Reads no column.
    pub fn keys(&self, prefix: &[u8]) -> Result<Vec<&[u8]>> {
        Ok(self.find_all(prefix)?.into_iter().map(|(key, _)| key).collect())
    }

    /// For each key that starts with `prefix`, in order: the rest of the key, and its bytes.
    pub fn scan(&self, prefix: &[u8]) -> Result<Vec<(&[u8], &[u8])>> {
        let all = self.find_all(prefix)?.into_iter();
        all.map(|(key, found)| Ok((&key[prefix.len()..], self.bytes_of(key, found)?))).collect()
    }

    /// Opens a key as a column. An absent key is a column of length zero.
    pub fn column(&self, key: &[u8]) -> Result<ColumnId> {
        self.open_with(key, || Ok(self.content(key)?.unwrap_or_default()))
    }

    /// As [`column`](Self::column), but without a lock or a key once the column has been used.
    /// `alias` must stand for this key alone.
    #[inline]
    pub fn column_by_alias<K: AsRef<[u8]>>(
        &self,
        alias: [u64; 2],
        key: impl FnOnce() -> K,
    ) -> Result<ColumnId> {
        self.find_by_alias(alias, key).map(|(id, _)| id)
    }

    /// Some bytes of the column that has this alias, unless it is empty.
    #[inline]
    pub fn read_by_alias<K: AsRef<[u8]>>(
        &self,
        alias: [u64; 2],
        key: impl FnOnce() -> K,
        bytes: Range<usize>,
    ) -> Result<Option<&[u8]>> {
        let (_, column) = self.find_by_alias(alias, key)?;
        (column.content.len > 0).then(|| column.read(bytes)).transpose()
    }

    #[inline]
    fn find_by_alias<K: AsRef<[u8]>>(
        &self,
        alias: [u64; 2],
        key: impl FnOnce() -> K,
    ) -> Result<(ColumnId, &Column)> {
        self.check_process()?;
        let spread = (alias[0].rotate_left(32) ^ alias[1]).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let guess = &self.guesses[(spread >> 56) as usize];
        let id = ColumnId(guess.load(Ordering::Relaxed) as usize);
        match self.columns.get(id.0) {
            Some(column) if column.alias.get() == Some(&alias) => Ok((id, column)),
            _ => self.learn_alias(alias, key().as_ref(), guess),
        }
    }

    #[cold]
    fn learn_alias(
        &self,
        alias: [u64; 2],
        key: &[u8],
        guess: &AtomicU32,
    ) -> Result<(ColumnId, &Column)> {
        let id = self.column(key)?;
        let column = self.opened(id)?;
        column.alias.get_or_init(|| alias);
        guess.store(id.0 as u32, Ordering::Relaxed);
        Ok((id, column))
    }

    fn open_with(&self, key: &[u8], load: impl FnOnce() -> Result<Content>) -> Result<ColumnId> {
        if let Some(&id) = self.open.read().get(key) {
            return Ok(id);
        }
        let column = Column::new(key, load()?);
        let mut open = self.open.write();
        Ok(*open.entry(key.into()).or_insert_with(|| ColumnId(self.columns.push(column))))
    }

    /// `count` copies of `pattern`, to stand in for a column that has never been written.
    pub fn repeated(&self, pattern: &[u8], count: usize) -> Result<&[u8]> {
        let len = checked_len(pattern.len().saturating_mul(count))?;
        // Longer than any real key, so that it names nothing else.
        let key = [&[0; MAX_KEY][..], &len.to_le_bytes(), pattern].concat();
        let id = self.open_with(&key, || {
            let all_zero = pattern.iter().all(|&byte| byte == 0);
            let mut base = zeroed::<u8>(if all_zero { 0 } else { len })?;
            base.chunks_mut(pattern.len().max(1)).for_each(|to| to.copy_from_slice(pattern));
            Ok(Content::padded(len, Bytes::copy_of(&base)))
        })?;
        self.read(id, 0..len)
    }

    #[inline]
    pub(super) fn opened(&self, id: ColumnId) -> Result<&Column> {
        self.check_process()?;
        self.columns.get(id.0).ok_or_else(closed)
    }

    /// The length of a column in bytes.
    #[inline]
    pub fn len(&self, id: ColumnId) -> usize {
        self.columns.get(id.0).map_or(0, |column| column.content.len)
    }

    /// Some values of a column, with the checksums of just their blocks checked.
    #[inline]
    pub fn read<T: FromBytes + Immutable>(
        &self,
        id: ColumnId,
        values: Range<usize>,
    ) -> Result<&[T]> {
        cast(self.opened(id)?.read(in_bytes::<T>(values))?)
    }

    /// One value of a column.
    #[inline]
    pub fn value<T: FromBytes + Immutable + Copy>(&self, id: ColumnId, index: usize) -> Result<T> {
        self.read(id, index..index.saturating_add(1))?.first().copied().ok_or_else(closed)
    }

    /// As [`read`](Self::read), but touching nothing where the column has no patches.
    pub fn read_unchecked<T: FromBytes + Immutable>(
        &self,
        id: ColumnId,
        values: Range<usize>,
    ) -> Result<&[T]> {
        let bytes = in_bytes::<T>(values.clone());
        match self.opened(id)?.plain_extent(bytes.end) {
            Some(extent) => cast(extent.read_unchecked(bytes)?),
            None => self.read(id, values),
        }
    }

    /// Bytes that lie in the file just as they are read, checked and in a map of their own that is
    /// copied where it is written. `None` where the file is not mapped.
    #[cfg(feature = "unstable-bindings")]
    pub fn map_privately(
        &self,
        id: ColumnId,
        bytes: Range<usize>,
    ) -> Result<Option<memmap2::MmapMut>> {
        let (Some(start), Ok(device)) = (self.file_offset(id, bytes.end), self.volume.device())
        else {
            return Ok(None);
        };
        if !device.maps.are_allowed() {
            return Ok(None);
        }
        self.read::<u8>(id, bytes.clone())?;
        Ok(super::map::copy_on_write(&device.file, start + bytes.start as u64, bytes.len()))
    }

    /// Where in the file a column starts, if its first `len` bytes lie there just as they are read.
    pub fn file_offset(&self, id: ColumnId, len: usize) -> Option<u64> {
        Some(self.opened(id).ok()?.plain_extent(len)?.at.block.offset())
    }
}

#[inline]
pub(super) fn in_bytes<T>(values: Range<usize>) -> Range<usize> {
    values.start.saturating_mul(size_of::<T>())..values.end.saturating_mul(size_of::<T>())
}

pub(super) fn closed() -> Error {
    Error::invalid("a column was used outside the transaction that opened it")
}
