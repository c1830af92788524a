//! An open column: its content as one slice, and the edits that a transaction has made to it.
//!
//! An unpatched range within one extent is a slice of the shared map. Anything else is read through a private view,
//! whose blocks are brought up to date on first use. Edits go to that view and are noted as one
//! span per block, until they are settled into the content. A lone small write to a large column
//! needs no view, and becomes a patch at once.

use std::ops::Range;
use std::sync::OnceLock;

use zerocopy::FromZeros;

use super::bitmap::zeroed;
use super::content::Content;
use super::extent::{Bytes, Extent};
use super::map::{PrivateMemory, address_space};
use super::units::{BLOCK, blocks_of};
use crate::error::{Error, Result};

pub(super) struct View {
    memory: PrivateMemory,
}

impl View {
    /// `dense` is for a view that will be written all over: it then does not lean on the file, and
    /// so can be kept when a commit replaces the extent.
    fn new(content: &Content, capacity: usize, dense: bool) -> Result<Self> {
        if !dense {
            return Ok(Self { memory: content.map_privately(capacity)? });
        }
        let memory = PrivateMemory::new(capacity)?;
        memory.expect_dense_use();
        Ok(Self { memory })
    }

    #[inline]
    fn get(&self, content: &Content, bytes: Range<usize>) -> Result<&[u8]> {
        self.memory.get(bytes, |blocks| content.fill(blocks))
    }

    #[inline(always)]
    pub fn get_mut(&mut self, content: &Content, bytes: Range<usize>) -> Result<&mut [u8]> {
        self.memory.get_mut(bytes, |blocks| content.fill(blocks))
    }
}

/// The edited bytes of one block.
#[derive(Clone, Copy, FromZeros)]
struct Span {
    start: u16,
    /// Zero if the block has no edits to settle.
    end: u16,
    /// The view has a page of its own for this block.
    private: bool,
}

#[derive(Default)]
struct Edits {
    spans: Vec<Span>,
    blocks: Vec<usize>,
    private_blocks: usize,
    /// Bytes that are noted already, so that a run of small edits notes each block once.
    open: Range<usize>,
    /// One past the last byte that was really edited.
    end: usize,
}

impl Edits {
    #[inline]
    fn note(&mut self, bytes: &Range<usize>) {
        for block in blocks_of(bytes) {
            let start = bytes.start.saturating_sub(block * BLOCK) as u16;
            let end = (bytes.end - block * BLOCK).min(BLOCK) as u16;
            let span = &mut self.spans[block];
            if span.end == 0 {
                self.private_blocks += usize::from(!span.private);
                self.blocks.push(block);
                *span = Span { start, end, private: true };
            } else {
                (span.start, span.end) = (span.start.min(start), span.end.max(end));
            }
        }
    }

    fn bytes(&self, block: usize) -> Range<usize> {
        let Span { start, end, .. } = self.spans[block];
        block * BLOCK + usize::from(start)..self.end.min(block * BLOCK + usize::from(end))
    }
}

#[derive(Default)]
pub(super) struct Column {
    pub key: Box<[u8]>,
    pub alias: OnceLock<[u64; 2]>,
    /// Everything but the edits that are still to be settled.
    pub content: Content,
    view: OnceLock<View>,
    edits: Edits,
    lent: bool,
}

#[cold]
fn being_updated() -> Error {
    Error::invalid("a column cannot be used while it is being updated")
}

impl Column {
    pub fn new(key: &[u8], content: Content) -> Self {
        Self { key: key.into(), content, ..Self::default() }
    }

    #[inline]
    pub fn check(&self, bytes: &Range<usize>) -> Result<()> {
        if self.lent {
            return Err(being_updated());
        }
        if bytes.start > bytes.end || bytes.end > self.content.len {
            return Err(Error::damaged("a column is shorter than its entities need"));
        }
        Ok(())
    }

    #[inline]
    fn is_plain(&self, end: usize) -> bool {
        self.content.is_flat() && end <= self.content.base.len() && !self.is_edited()
    }

    /// The extent that holds the first `end` bytes just as they are read, if there is one.
    pub fn plain_extent(&self, end: usize) -> Option<&Extent> {
        self.content.base.extent().filter(|_| self.is_plain(end) && !self.lent)
    }

    #[inline]
    pub fn read(&self, bytes: Range<usize>) -> Result<&[u8]> {
        self.check(&bytes)?;
        match self.view.get() {
            Some(view) => view.get(&self.content, bytes),
            None if self.is_plain(bytes.end) => self.content.base.read(bytes),
            None => self.read_in_pieces(bytes),
        }
    }

    #[inline(never)]
    fn read_in_pieces(&self, bytes: Range<usize>) -> Result<&[u8]> {
        match self.content.place_of(&bytes) {
            Some((from, bytes)) => from.read(bytes),
            None if bytes.is_empty() => Ok(&[]),
            None => self.open_view(false)?.get(&self.content, bytes),
        }
    }

    #[cold]
    fn open_view(&self, dense: bool) -> Result<&View> {
        let view = View::new(&self.content, self.content.len, dense)?;
        Ok(self.view.get_or_init(|| view))
    }

    /// Whether `bytes` can be [edited again](Self::edit_again) with nothing more to note.
    #[inline]
    pub fn is_open(&self, bytes: &Range<usize>) -> bool {
        self.edits.open.start <= bytes.start
            && bytes.end <= self.edits.open.end
            && !bytes.is_empty()
    }

    /// The bytes, if they are open and in one block: the quick way for a run of small edits.
    #[inline(always)]
    pub fn reopen(&mut self, bytes: Range<usize>) -> Option<&mut [u8]> {
        if !self.is_open(&bytes) {
            return None;
        }
        self.edits.end = self.edits.end.max(bytes.end);
        self.view.get_mut()?.memory.ready_mut(bytes)
    }

    #[inline(always)]
    pub fn edit_again(&mut self, bytes: Range<usize>) -> Result<&mut [u8]> {
        let view = self.view.get_mut().ok_or_else(being_updated)?;
        self.edits.end = self.edits.end.max(bytes.end);
        view.get_mut(&self.content, bytes)
    }

    pub fn edit(&mut self, bytes: Range<usize>) -> Result<&mut [u8]> {
        self.check(&bytes)?;
        if self.edits.spans.len() * BLOCK < bytes.end.max(1) {
            self.begin_edits(bytes.len())?;
        }
        self.edit_again(bytes.clone())?;
        // Edits that follow one another will fill their block. Settling drops what stays the same.
        let follows = bytes.start == self.edits.open.end && !bytes.is_empty() && self.is_edited();
        let end = if follows {
            bytes.end.next_multiple_of(BLOCK).min(self.content.len)
        } else {
            bytes.end
        };
        self.edits.open = bytes.start..end;
        self.edits.note(&(bytes.start..end));
        self.edit_again(bytes)
    }

    #[cold]
    fn begin_edits(&mut self, first_len: usize) -> Result<()> {
        let dense = first_len > self.content.len / 4;
        if dense && !self.has_dense_view() {
            self.view.take();
        }
        let view = self.view.get().map_or_else(|| self.open_view(dense), Ok)?;
        self.edits.spans = zeroed(view.memory.capacity().div_ceil(BLOCK).max(1))?;
        Ok(())
    }

    /// Lengthens the column with zeros.
    pub fn grow(&mut self, len: usize) -> Result<()> {
        self.check(&(0..0))?;
        if let Some(old) = self.view.get().filter(|view| view.memory.capacity() < len) {
            // Address space is free until touched, and room to spare saves the next few copies.
            let capacity = if address_space().is_some() { len + len / 4 } else { len * 8 };
            let mut view = View::new(&self.content, capacity, self.content.underlying() == 0)?;
            let mut edits = Edits {
                spans: zeroed(view.memory.capacity() / BLOCK)?,
                end: self.edits.end,
                ..Edits::default()
            };
            for bytes in self.edits.blocks.iter().map(|&block| self.edits.bytes(block)) {
                let edited = old.get(&self.content, bytes.clone())?;
                view.get_mut(&self.content, bytes.clone())?.copy_from_slice(edited);
                edits.note(&bytes);
            }
            (self.view, self.edits) = (view.into(), edits);
        }
        self.content.len = len;
        Ok(())
    }

    /// Takes the view away, for `bytes` to be edited while other columns are read.
    pub fn lend(&mut self, bytes: Range<usize>) -> Result<Option<View>> {
        self.edit(bytes)?;
        self.lent = true;
        Ok(self.view.take())
    }

    pub fn give_back(&mut self, view: View) {
        self.view = view.into();
        self.lent = false;
    }

    #[inline]
    pub fn is_edited(&self) -> bool {
        !self.edits.blocks.is_empty()
    }

    /// Whether the content is all there is to the column.
    #[inline]
    pub fn has_no_view(&self) -> bool {
        self.view.get().is_none() && !self.lent
    }

    pub fn has_dense_view(&self) -> bool {
        self.view.get().is_some_and(|view| !view.memory.leans_on_file())
    }

    /// The memory that edits have taken.
    #[inline]
    pub fn private_bytes(&self) -> usize {
        self.edits.private_blocks * BLOCK
    }

    /// The edited spans in order, each within one block.
    pub fn edited(&mut self) -> Vec<Range<usize>> {
        self.edits.blocks.sort_unstable();
        self.edits.blocks.iter().map(|&block| self.edits.bytes(block)).collect()
    }

    /// Hands over the first `len` bytes in order, without filling blocks of the view to do so.
    pub fn copy_to(&self, len: usize, mut sink: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let in_view = |block: usize| self.edits.spans.get(block).is_some_and(|span| span.private);
        let (blocks, mut scratch, mut block) = (len.div_ceil(BLOCK), Vec::new(), 0);
        while block < blocks {
            let run = (block..blocks).take_while(|&next| in_view(next) == in_view(block));
            let run = if in_view(block) { run.count() } else { run.take(32).count() };
            let bytes = block * BLOCK..len.min((block + run) * BLOCK);
            if in_view(block) {
                sink(self.read(bytes)?)?;
            } else {
                scratch.resize(run * BLOCK, 0);
                sink(&self.content.blocks(block, &mut scratch)?[..bytes.len()])?;
            }
            block += run;
        }
        Ok(())
    }

    /// Adopts content that reads as the column now does, edits included.
    pub fn settle_as(&mut self, content: Content) {
        let under = |content: &Content| {
            (content.base.pointer(), content.overlays.list().map(Bytes::pointer))
        };
        let leans_on_old_blocks = !self.has_dense_view() && under(&content) != under(&self.content);
        self.content = content;
        self.edits.open = 0..0;
        self.edits.blocks.drain(..).for_each(|block| self.edits.spans[block].end = 0);
        if leans_on_old_blocks {
            self.drop_view();
        }
    }

    /// Frees the view, with any edits that are not settled.
    pub fn drop_view(&mut self) {
        self.view.take();
        self.edits = Edits::default();
    }
}
