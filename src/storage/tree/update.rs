//! Applies a sorted batch of edits to a tree, writing each changed page once to a fresh block.

use std::borrow::Cow;

use zerocopy::{FromBytes, IntoBytes};

use super::page::{self, Page, ROOM};
use super::{Kind, PageRef, Tree, Value};
use crate::error::{Error, Result};
use crate::storage::space::Space;
use crate::storage::units::{BLOCK, Block};

/// A key and its new value, or `None` to remove it.
pub(in crate::storage) type Edit<'a> = (&'a [u8], Option<Value<'a>>);

/// The outcome of [`Tree::update`].
#[derive(Default)]
pub(in crate::storage) struct Update<'a> {
    pub root: PageRef,
    /// The pages that only the old tree holds.
    pub dropped_pages: Vec<PageRef>,
    /// The old values of the keys that were edited.
    pub dropped_values: Vec<Value<'a>>,
}

struct Entry<'a> {
    key: &'a [u8],
    kind: Kind,
    value: Cow<'a, [u8]>,
}

impl<'a> From<(&'a [u8], Value<'a>)> for Entry<'a> {
    fn from((key, value): (&'a [u8], Value<'a>)) -> Self {
        Self { key, kind: value.kind, value: value.bytes.into() }
    }
}

fn size(entries: &[Entry<'_>]) -> usize {
    entries.iter().map(|entry| page::size(entry.key, &entry.value)).sum()
}

/// Too little for a page of its own, where there is a neighbour to join.
fn is_sparse(entries: &[Entry<'_>]) -> bool {
    !entries.is_empty() && size(entries) < ROOM / 4
}

struct Updater<'a, 's> {
    tree: Tree<'a>,
    space: &'s mut Space,
    update: Update<'a>,
    /// Pages for consecutive blocks from `first` on, which will go out in one write.
    unwritten: Vec<u8>,
    first: Block,
}

impl<'a> Tree<'a> {
    /// `edits` must be in key order, with no key twice.
    pub fn update(self, edits: &[Edit<'a>], space: &mut Space) -> Result<Update<'a>> {
        if edits.is_empty() {
            return Ok(Update { root: self.root, ..Update::default() });
        }
        let (update, unwritten) = Default::default();
        let mut updater = Updater { tree: self, space, update, unwritten, first: Block(0) };
        let (mut entries, mut level) = match self.root_page()? {
            Some(root) => (updater.rewrite(&root, edits)?, root.level),
            None => (updater.merge(Vec::new(), edits), 0),
        };
        while entries.len() > usize::from(level > 0) {
            entries = updater.pack(level, entries)?;
            level += 1;
        }
        updater.flush()?;
        if let Some(root) = entries.first() {
            let root = PageRef::read_from_bytes(&root.value);
            updater.update.root = root.map_err(|_| Error::damaged("a tree page is malformed"))?;
        }
        Ok(updater.update)
    }
}

impl<'a> Updater<'a, '_> {
    /// The entries of a page that the new tree will not hold.
    fn dissolve(&mut self, page: &Page<'a>) -> Result<Vec<Entry<'a>>> {
        self.update.dropped_pages.push(page.at);
        (0..page.len()).map(|index| page.entry(index).map(Entry::from)).collect()
    }

    fn merge(&mut self, old: Vec<Entry<'a>>, edits: &[Edit<'a>]) -> Vec<Entry<'a>> {
        let mut merged = Vec::with_capacity(old.len() + edits.len());
        let mut old = old.into_iter().peekable();
        for &(key, value) in edits {
            merged.extend(std::iter::from_fn(|| old.next_if(|entry| entry.key < key)));
            if let Some(Entry { kind, value: Cow::Borrowed(bytes), .. }) =
                old.next_if(|e| e.key == key)
            {
                self.update.dropped_values.push(Value { kind, bytes });
            }
            merged.extend(value.map(|value| Entry::from((key, value))));
        }
        merged.extend(old);
        merged
    }

    /// The entries that take a page's place at its level, however many pages they will need.
    fn rewrite(&mut self, page: &Page<'a>, mut edits: &[Edit<'a>]) -> Result<Vec<Entry<'a>>> {
        let old = self.dissolve(page)?;
        if page.level == 0 {
            return Ok(self.merge(old, edits));
        }
        let (volume, below) = (self.tree.volume, page.level - 1);
        let mut children = Vec::with_capacity(old.len());
        // The entries of changed neighbours, to be packed together.
        let mut loose = Vec::new();
        let mut last_kept = None;
        let mut old = old.into_iter().enumerate().peekable();
        while let Some((index, entry)) = old.next() {
            let next = old.peek().map(|(_, next)| next.key);
            let own = edits.partition_point(|(key, _)| next.is_none_or(|next| *key < next));
            if own > 0 {
                loose.append(&mut self.rewrite(&page.child(volume, index)?, &edits[..own])?);
                edits = &edits[own..];
            } else if is_sparse(&loose) {
                loose.append(&mut self.dissolve(&page.child(volume, index)?)?);
            } else {
                children.append(&mut self.pack(below, std::mem::take(&mut loose))?);
                children.push(entry);
                last_kept = Some(index);
            }
        }
        if let Some(index) = last_kept.filter(|_| is_sparse(&loose)) {
            children.pop();
            loose.splice(..0, self.dissolve(&page.child(volume, index)?)?);
        }
        children.append(&mut self.pack(below, loose)?);
        Ok(children)
    }

    /// Writes entries to evenly filled pages, and gives the branch entries for those pages.
    fn pack(&mut self, level: u16, entries: Vec<Entry<'a>>) -> Result<Vec<Entry<'a>>> {
        let (mut rest, mut left) = (&entries[..], size(&entries));
        let mut pages = Vec::new();
        while let Some(first) = rest.first() {
            let share = left.div_ceil(left.div_ceil(ROOM));
            let mut used = 0;
            let fits = |entry: &&Entry<'_>| {
                let before = used;
                used += page::size(entry.key, &entry.value);
                before < share && used <= ROOM
            };
            let (taken, later) = rest.split_at(rest.iter().take_while(fits).count());
            let cells = taken.iter().map(|e| (e.key, Value { kind: e.kind, bytes: &e.value }));
            let at = self.write(&page::encode(level, cells))?;
            let value = at.as_bytes().to_vec().into();
            pages.push(Entry { key: first.key, kind: Kind::Inline, value });
            (rest, left) = (later, left - size(taken));
        }
        Ok(pages)
    }

    fn write(&mut self, page: &[u8; BLOCK]) -> Result<PageRef> {
        let block = self.space.allocate(1)?;
        let held = self.unwritten.len() / BLOCK;
        if block != self.first.plus(held as u64) || held == 256 {
            self.flush()?;
            self.first = block;
        }
        self.unwritten.extend_from_slice(page);
        Ok(PageRef { block, birth: self.space.epoch(), checksum: crc32fast::hash(page).into() })
    }

    fn flush(&mut self) -> Result<()> {
        self.tree.volume.device()?.write(self.first, &std::mem::take(&mut self.unwritten))
    }
}
