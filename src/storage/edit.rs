//! Changing keys and columns in a transaction, within a bound on memory.
//!
//! Small changes wait in memory for the commit. Bulk ones go straight to fresh extents, and so do
//! the small ones when they add up to more than the bound.

use std::ops::Range;

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::catalog::{Catalog, Change, ColumnId, MAX_KEY, closed, in_bytes};
use super::column::{Column, View};
use super::content::{Content, outgrows};
use super::extent::{Bytes, ExtentWriter};
use super::layer::{Layer, Patch};
use super::log::MAX_RECORD;
use super::space::checked_len;
use super::tree::MAX_VALUE;
use super::units::{BLOCK, cast_mut};
use crate::error::{Error, ErrorKind, Result};

/// From this many bytes on, a write bypasses memory and the log.
const BULK: usize = MAX_RECORD;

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

/// The part of `new` that differs from `old`, widened to whole words.
fn difference<'a>(old: &[u8], (offset, new): Patch<'a>) -> Option<Patch<'a>> {
    if old == new {
        return None;
    }
    let words = || old.chunks(8).zip(new.chunks(8));
    let start = 8 * words().position(|(a, b)| a != b)?;
    let end = 8 * (words().rposition(|(a, b)| a != b)? + 1);
    Some((offset + start, &new[start..end.min(new.len())]))
}

/// What `new`, in pieces that each lie within a block, changes in `old`. `None` as soon as that
/// is too much to patch into a column of `len` bytes, or where damage means it must be replaced.
fn small_difference<'a>(
    old: &Content,
    new: impl Iterator<Item = Patch<'a>>,
    len: usize,
) -> Option<Vec<Patch<'a>>> {
    let (mut patches, mut bytes, mut scratch) = (Vec::new(), 0, [0; BLOCK]);
    for (offset, new) in new {
        let old = &old.block(offset / BLOCK, &mut scratch).ok()?[offset % BLOCK..][..new.len()];
        if let Some(patch) = difference(old, (offset, new)) {
            bytes += patch.1.len();
            patches.push(patch);
            if if len < BULK { bytes > len / 2 } else { outgrows(patches.len(), bytes, len) } {
                return None;
            }
        }
    }
    Some(patches)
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
        let base = if bytes.len() < BULK {
            Bytes::copy_of(bytes)
        } else {
            self.writer()?.space.store(bytes)?
        };
        self.replace(key, Some(Content::plain(base)))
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
        match self.content(from)? {
            None => self.delete(to),
            content => self.replace(to, content),
        }
    }

    /// Starts a value of `len` bytes, for [`attach`](Self::attach) later in this transaction.
    pub fn stream(&mut self, len: usize) -> Result<Stream> {
        Ok(Stream(match len {
            ..BULK => Sink::Memory(Vec::with_capacity(len), len),
            _ => Sink::Extent(self.writer()?.space.extent(len)?),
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
        let fits = within + bytes.len() <= BLOCK && end <= content.base.len();
        if !fits || content.base.len() < BULK || self.changes.contains_key(key) {
            return Ok(false);
        }
        let mut scratch = [0; BLOCK];
        let old = &content.block(offset / BLOCK, &mut scratch)?[within..][..bytes.len()];
        if let Some(patch) = difference(old, (offset, bytes)) {
            self.settle_with(id, Layer::of([patch]))?;
        }
        Ok(true)
    }

    fn write_bulk(&mut self, id: ColumnId, offset: usize, bytes: &[u8]) -> Result<()> {
        let column = self.opened(id)?;
        column.read(0..0)?;
        let covers_all = offset == 0
            && !column.is_edited()
            && !column.has_dense_view()
            && (column.content.written().unwrap_or(column.content.len)..=column.content.len)
                .contains(&bytes.len());
        let patches = if covers_all {
            let blocks = (0..).step_by(BLOCK).zip(bytes.chunks(BLOCK));
            let Some(patches) = small_difference(&column.content, blocks, bytes.len()) else {
                let (key, len) = (column.key.clone(), column.content.len);
                let base = self.writer()?.space.store(bytes)?;
                return self.replace(&key, Some(Content { len, base, layers: Vec::new() }));
            };
            patches
        } else {
            // In pieces, so that a write larger than the bound can spill on the way.
            let piece = (self.writer()?.memory_bound / 2).max(BULK);
            (offset..).step_by(piece).zip(bytes.chunks(piece)).collect()
        };
        patches.into_iter().try_for_each(|(offset, bytes)| {
            self.edit(id, offset..offset + bytes.len()).map(|to| to.copy_from_slice(bytes))
        })
    }

    /// Turns a column's edits into a patch layer, or into a new base if they are many.
    fn settle(&mut self, id: ColumnId) -> Result<()> {
        let spans = self.opened_mut(id)?.edited();
        let Some(last) = spans.last() else { return Ok(()) };
        let column = self.opened(id)?;
        let written = column.content.written()?.max(last.end);
        let edits = spans.into_iter().map(|span| Ok((span.start, column.read(span)?)));
        let edits: Vec<Patch<'_>> = edits.collect::<Result<_>>()?;

        match small_difference(&column.content, edits.into_iter(), written) {
            Some(patches) if patches.is_empty() => {
                let content = column.content.clone();
                self.opened_mut(id)?.settle_as(content);
            }
            Some(patches) => self.settle_with(id, Layer::of(patches))?,
            None => {
                let (key, len) = (column.key.clone(), column.content.len);
                let mut stream = self.stream(written)?;
                self.opened(id)?.copy_to(written, |bytes| stream.write(bytes))?;
                let content = Content { len, base: stream.finish()?, layers: Vec::new() };
                self.opened_mut(id)?.settle_as(content.clone());
                self.changes.insert(key, Change::Put(content));
            }
        }
        Ok(())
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
        let Some(writer) = &mut self.writer else { return Err(closed()) };
        for (key, change) in &mut self.changes {
            if let Some(content) = change.content().filter(spillable) {
                let content = content.persist(&mut writer.space)?;
                if let Some(column) =
                    self.open.get_mut().get(key).and_then(|id| self.columns.get_mut(id.0))
                {
                    column.settle_as(content.clone());
                }
                *change = Change::Put(content);
            }
        }
        writer.held = 0;
        (0..self.columns.count())
            .try_for_each(|id| self.opened_mut(ColumnId(id)).map(Column::drop_view))
    }
}
