//! Changing keys and columns in a transaction, within a bound on memory.
//!
//! Small changes wait in memory for the commit. Bulk ones go straight to fresh extents, and so do
//! the small ones when they add up to more than the bound.

use std::ops::Range;

use smallvec::SmallVec;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::catalog::{Catalog, Change, ColumnId, MAX_KEY, closed, in_bytes};
use super::column::{Column, View};
use super::content::Content;
use super::difference::{changes, compare};
use super::extent::{Bytes, ExtentWriter};
use super::layer::{ENTRY, Layer, Patch};
use super::persist::{BULK, Standing};
use super::space::{Phase, checked_len};
use super::tree::MAX_VALUE;
use super::units::{BLOCK, cast_mut};
use crate::error::{Error, ErrorKind, Result};

/// Bytes on their way to a key, whose number was given in advance. See [`Catalog::stream`].
pub(crate) struct Stream(Sink);

enum Sink {
    Memory(Vec<u8>, usize),
    Extent(ExtentWriter),
}

impl Stream {
    pub fn write<T: IntoBytes + Immutable>(&mut self, values: &[T]) -> Result<()> {
        match &mut self.0 {
            Sink::Memory(bytes, _) => bytes.extend_from_slice(values.as_bytes()),
            Sink::Extent(sink) => sink.write(values.as_bytes())?,
        }
        Ok(())
    }

    fn finish(self) -> Result<Bytes> {
        match self.0 {
            Sink::Memory(bytes, len) if bytes.len() == len => Ok(Bytes::copy_of(&bytes)),
            Sink::Memory(..) => {
                Err(Error::invalid("a column was given more or fewer bytes than promised"))
            }
            Sink::Extent(sink) => Ok(sink.finish()?.into()),
        }
    }
}

/// A small value for [`Catalog::put_blob`], which any thread can make without the catalog.
pub(crate) struct Blob(Bytes);

impl Blob {
    pub fn of(words: &[u64]) -> Self {
        Self(Bytes::Memory(words.into(), size_of_val(words)))
    }
}

/// Values taken out of a column to be changed in place. See [`Catalog::lend`].
pub(crate) struct Loan {
    id: ColumnId,
    view: View,
    bytes: Range<usize>,
}

impl Loan {
    pub fn values<T: FromBytes + IntoBytes>(&mut self) -> Result<&mut [T]> {
        // Lending filled these blocks, so the content is not needed.
        cast_mut(self.view.get_mut(&Content::default(), self.bytes.clone())?)
    }
}

/// From this many bytes on, changes in memory go to the file before a second key shares them.
const WORTH_SHARING: usize = 8 * BLOCK;

fn layer_bytes(patches: &[Patch<'_>]) -> usize {
    patches.iter().map(|(_, bytes)| ENTRY + bytes.len()).sum()
}

impl Catalog {
    #[inline]
    fn opened_mut(&mut self, id: ColumnId) -> Result<&mut Column> {
        self.columns.get_mut(id.0).ok_or_else(closed)
    }

    /// Gives a key other content, or none, and drops any edits of it.
    pub(super) fn replace(&mut self, key: &[u8], content: Option<Content>) -> Result<()> {
        if key.len() > MAX_KEY {
            return Err(Error::limit(format!("a key passes the limit of {MAX_KEY} bytes")));
        }
        self.writer()?.held += content.as_ref().map_or(0, Content::memory);
        if let Some(&id) = self.open.get_mut().get(key) {
            *self.opened_mut(id)? = Column::new(key, content.clone().unwrap_or_default());
        }
        self.changes.insert(key.into(), content.map_or(Change::Deleted, Change::Put));
        self.keep_within_bound()
    }

    pub fn put<T: IntoBytes + Immutable + ?Sized>(&mut self, key: &[u8], value: &T) -> Result<()> {
        let bytes = value.as_bytes();
        if bytes.len() > MAX_VALUE && self.revise(key, bytes)? {
            return Ok(());
        }
        let base = if bytes.len() < BULK {
            Bytes::copy_of(bytes)
        } else {
            self.writer()?.space.store(bytes)?
        };
        self.replace(key, Some(Content::plain(base)))
    }

    /// Writes a large value over the one that a key has, if that may save something. Says whether.
    fn revise(&mut self, key: &[u8], bytes: &[u8]) -> Result<bool> {
        // What cannot be read is replaced.
        let Ok(Some(old)) = self.content(key) else { return Ok(false) };
        let open = self.open.get_mut().get(key).and_then(|id| self.columns.get(id.0));
        if old.len == 0 || old.len > bytes.len() || open.is_some_and(Column::is_edited) {
            return Ok(false);
        } else if bytes.len() < BULK {
            let mut scratch = vec![0; bytes.len().next_multiple_of(BLOCK)];
            return Ok(old.len == bytes.len()
                && old.blocks(0, &mut scratch).is_ok_and(|old| old.starts_with(bytes)));
        }
        let id = self.column(key)?;
        self.grow(id, bytes.len())?;
        self.assign(id, bytes).map(|()| true)
    }

    pub fn put_blob(&mut self, key: &[u8], blob: Blob) -> Result<()> {
        self.replace(key, Some(Content::plain(blob.0)))
    }

    pub fn delete(&mut self, key: &[u8]) -> Result<()> {
        if self.contains(key)? { self.replace(key, None) } else { Ok(()) }
    }

    pub fn delete_prefix(&mut self, prefix: &[u8]) -> Result<()> {
        let keys: Vec<Box<[u8]>> = self.keys(prefix)?.into_iter().map(Box::from).collect();
        keys.iter().try_for_each(|key| self.replace(key, None))
    }

    /// Makes `to` hold what `from` holds, or nothing if that is absent. They share their extents.
    pub fn copy(&mut self, from: &[u8], to: &[u8]) -> Result<()> {
        if let Some(&id) = self.open.get_mut().get(from) {
            self.settle(id)?;
        }
        let Some(mut content) = self.content(from)? else { return self.delete(to) };
        if !content.layers.is_empty() && content.memory() >= WORTH_SHARING {
            content = content.persist(self.ages()?, &mut self.writer()?.space)?;
            self.adopt(from.into(), content.clone());
        }
        self.replace(to, Some(content))
    }

    /// Starts a value of `len` bytes, for [`attach`](Self::attach) later in this transaction.
    pub fn stream(&mut self, len: usize) -> Result<Stream> {
        Ok(Stream(match len {
            ..BULK => Sink::Memory(Vec::with_capacity(len), len),
            _ => Sink::Extent(self.writer()?.space.extent(len, Phase::ANY)?),
        }))
    }

    pub fn attach(&mut self, key: &[u8], stream: Stream) -> Result<()> {
        self.replace(key, Some(Content::plain(stream.finish()?)))
    }

    /// Lengthens a column with zeros, which take no space, to at least `len` bytes.
    pub fn grow(&mut self, id: ColumnId, len: usize) -> Result<()> {
        if checked_len(len)? > self.len(id) {
            let column = self.opened_mut(id)?;
            column.grow(len)?;
            let (key, content) = (column.key.clone(), column.content.clone());
            self.changes.insert(key, Change::Put(content));
        }
        Ok(())
    }

    /// Some values of a column, to change in place.
    #[inline(always)]
    pub fn edit<T: FromBytes + IntoBytes>(
        &mut self,
        id: ColumnId,
        values: Range<usize>,
    ) -> Result<&mut [T]> {
        self.keep_within_bound()?;
        let (Some(column), Some(writer)) = (self.columns.get_mut(id.0), &mut self.writer) else {
            return Err(closed());
        };
        let bytes = in_bytes::<T>(values);
        if column.is_open(&bytes) {
            return cast_mut(column.edit_again(bytes)?);
        }
        if !column.is_edited() {
            writer.edited.push(id);
        }
        // An estimate from above, which `keep_within_bound` corrects before it acts.
        writer.held = writer.held.saturating_add(bytes.len()).saturating_add(BLOCK);
        cast_mut(column.edit(bytes)?)
    }

    /// The bytes that follow the last edit of a column, if [`edit`](Self::edit) has nothing to note.
    #[inline(always)]
    pub fn reopen(&mut self, id: ColumnId, bytes: Range<usize>) -> Option<&mut [u8]> {
        self.columns.get_mut(id.0)?.reopen(bytes)
    }

    /// Takes values out, so that the rest of the catalog can be read while they change.
    pub fn lend<T: FromBytes + IntoBytes>(
        &mut self,
        id: ColumnId,
        values: Range<usize>,
    ) -> Result<Loan> {
        self.edit::<T>(id, values.clone())?;
        let bytes = in_bytes::<T>(values);
        let view = self.opened_mut(id)?.lend(bytes.clone())?.ok_or_else(closed)?;
        self.writer()?.loans += 1;
        Ok(Loan { id, view, bytes })
    }

    pub fn give_back(&mut self, loan: Loan) -> Result<()> {
        self.opened_mut(loan.id)?.give_back(loan.view);
        self.writer()?.loans -= 1;
        Ok(())
    }

    /// Overwrites the values from index `first` on.
    #[inline]
    pub fn write<T: IntoBytes + Immutable>(
        &mut self,
        id: ColumnId,
        first: usize,
        values: &[T],
    ) -> Result<()> {
        let (offset, bytes) = (first.saturating_mul(size_of::<T>()), values.as_bytes());
        if bytes.len() >= BULK {
            return self.write_bulk(id, offset, bytes);
        }
        if self.opened(id)?.has_no_view() && self.patch_directly(id, (offset, bytes))? {
            return Ok(());
        }
        self.edit(id, offset..offset.saturating_add(bytes.len()))?.copy_from_slice(bytes);
        Ok(())
    }

    /// Patches a large column without opening a view, which would copy a page, if this is its first
    /// change in the transaction and lies in one block. Says whether it did.
    #[cold]
    fn patch_directly(&mut self, id: ColumnId, (offset, bytes): Patch<'_>) -> Result<bool> {
        let Column { key, content, .. } = self.opened(id)?;
        let (within, end) = (offset % BLOCK, offset.saturating_add(bytes.len()));
        let fits = within + bytes.len() <= BLOCK && end <= content.underlying();
        if !fits || content.underlying() < BULK || self.changes.contains_key(key) {
            return Ok(false);
        }
        let (mut scratch, mut patches) = ([0; BLOCK], SmallVec::<[_; 1]>::new());
        let old = &content.blocks(offset / BLOCK, &mut scratch)?[within..][..bytes.len()];
        if compare(old, (offset, bytes), |patch| patches.push(patch)) > 0 {
            self.settle_with(id, Layer::of(patches))?;
        }
        Ok(true)
    }

    fn write_bulk(&mut self, id: ColumnId, offset: usize, bytes: &[u8]) -> Result<()> {
        let column = self.opened(id)?;
        let covers_all = offset == 0
            && !column.is_edited()
            && (column.content.written().unwrap_or(column.content.len)..=column.content.len)
                .contains(&bytes.len());
        if covers_all && !column.has_dense_view() {
            return self.assign(id, bytes);
        }
        // In pieces, so that a write larger than the bound can spill on the way.
        let piece = (self.writer()?.memory_bound / 2).max(BULK);
        (offset..).step_by(piece).zip(bytes.chunks(piece)).try_for_each(|(offset, bytes)| {
            self.edit(id, offset..offset + bytes.len()).map(|to| to.copy_from_slice(bytes))
        })
    }

    /// Gives a column without edits new bytes for all that it has, and stores those that differ.
    fn assign(&mut self, id: ColumnId, bytes: &[u8]) -> Result<()> {
        let (ages, column) = (self.ages()?, self.opened(id)?);
        column.check(&(0..bytes.len()))?;
        let (key, old) = (column.key.clone(), column.content.clone());
        let blocks = Vec::from_iter((0..).step_by(BLOCK).zip(bytes.chunks(BLOCK)));
        let content = match changes(&old, &blocks, bytes.len(), ages.standing(&old)) {
            Some(patches) if patches.is_empty() => return Ok(()),
            Some(patches) if layer_bytes(&patches) < BULK => {
                self.opened_mut(id)?.drop_view();
                self.writer()?.held += layer_bytes(&patches);
                self.settle_with(id, Layer::of(patches))?;
                return self.keep_within_bound();
            }
            Some(patches) => old.persist_with(&patches, ages, &mut self.writer()?.space)?,
            None => Content::padded(old.len, self.writer()?.space.store(bytes)?),
        };
        self.replace(&key, Some(content))
    }

    /// Turns a column's edits into a patch layer if they are few, and otherwise stores them.
    pub(super) fn settle(&mut self, id: ColumnId) -> Result<()> {
        let spans = self.opened_mut(id)?.edited();
        let Some(last) = spans.last() else { return Ok(()) };
        // So few become a layer whatever the column's standing, which a small commit need not learn.
        let ages = (spans.len() > 16).then(|| self.ages()).transpose()?;
        let column = self.columns.get(id.0).ok_or_else(closed)?;
        let (key, old) = (&column.key, &column.content);
        let written = old.written()?.max(last.end);
        let edits = spans.into_iter().map(|span| Ok((span.start, column.read(span)?)));
        let edits: Vec<Patch<'_>> = edits.collect::<Result<_>>()?;

        let standing = ages.map_or(Standing::Held, |ages| ages.standing(old));
        match (changes(old, &edits, written, standing), ages) {
            (Some(patches), _) if patches.is_empty() => {
                let content = old.clone();
                self.opened_mut(id)?.settle_as(content);
            }
            (Some(patches), Some(ages)) if layer_bytes(&patches) >= BULK => {
                let space = &mut self.writer.as_mut().ok_or_else(closed)?.space;
                let content = old.persist_with(&patches, ages, space)?;
                self.adopt(key.clone(), content);
            }
            (Some(patches), _) => self.settle_with(id, Layer::of(patches))?,
            (None, _) => {
                let (key, len) = (key.clone(), old.len);
                let mut stream = self.stream(written)?;
                self.opened(id)?.copy_to(written, |bytes| stream.write(bytes))?;
                self.adopt(key, Content::padded(len, stream.finish()?));
            }
        }
        Ok(())
    }

    /// Gives a key content that reads as it now does, edits included.
    pub(super) fn adopt(&mut self, key: Box<[u8]>, content: Content) {
        if let Some(column) =
            self.open.get_mut().get(&key).and_then(|id| self.columns.get_mut(id.0))
        {
            column.settle_as(content.clone());
        }
        self.changes.insert(key, Change::Put(content));
    }

    /// Adds a layer that holds all of a column's edits to its content.
    fn settle_with(&mut self, id: ColumnId, layer: Layer) -> Result<()> {
        let column = self.opened_mut(id)?;
        let (key, mut content) = (column.key.clone(), column.content.clone());
        content.patch(layer.clone())?;
        column.settle_as(content.clone());
        let change = match self.changes.contains_key(&key) {
            true => Change::Put(content),
            false => Change::Patched(content, layer),
        };
        self.changes.insert(key, change);
        Ok(())
    }

    pub(super) fn settle_all(&mut self) -> Result<()> {
        if self.writer()?.loans > 0 {
            return Err(Error::new(ErrorKind::Poisoned, "an update in place did not finish"));
        }
        while let Some(&id) = self.writer()?.edited.last() {
            self.settle(id)?;
            self.writer()?.edited.pop();
        }
        Ok(())
    }

    #[inline]
    fn keep_within_bound(&mut self) -> Result<()> {
        match &self.writer {
            Some(writer) if writer.held > writer.memory_bound && writer.loans == 0 => self.spill(),
            _ => Ok(()),
        }
    }

    /// Moves edits to the file and frees the views, if they do hold much of the allowed memory.
    #[cold]
    fn spill(&mut self) -> Result<()> {
        let spillable = |content: &&Content| content.len > MAX_VALUE && content.memory() > 0;
        let views: usize = self.columns.iter().map(|(_, column)| column.private_bytes()).sum();
        let values = self.changes.values().filter_map(Change::content).filter(spillable);
        let held = views + values.map(Content::memory).sum::<usize>();
        let writer = self.writer()?;
        writer.held = held;
        if held <= writer.memory_bound / 4 * 3 {
            return Ok(());
        }
        self.settle_all()?;
        let ages = self.ages()?;
        let in_memory = self
            .changes
            .iter()
            .filter(|(_, change)| change.content().is_some_and(|content| spillable(&content)));
        for key in Vec::from_iter(in_memory.map(|(key, _)| key.clone())) {
            let content = self.content(&key)?.unwrap_or_default();
            let content = content.persist(ages, &mut self.writer()?.space)?;
            self.adopt(key, content);
        }
        self.writer()?.held = 0;
        (0..self.columns.count())
            .try_for_each(|id| self.opened_mut(ColumnId(id)).map(Column::drop_view))
    }
}
