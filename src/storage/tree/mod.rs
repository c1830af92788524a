//! The copy-on-write B+tree, read in place from the map.
//!
//! A pointer carries the checksum of its page, so a root vouches for its whole tree. All leaves
//! are at level 0, no page is empty, and a branch's keys are the least keys of its children.

mod page;
#[cfg(test)]
mod tests;
mod update;

use std::ops::ControlFlow;

pub(super) use page::{Kind, MAX_KEY, MAX_VALUE, Page, PageRef, Value};
pub(super) use update::Edit;

use super::volume::Volume;
use crate::error::{Error, Result};

#[derive(Clone, Copy)]
pub(super) struct Tree<'a> {
    pub volume: &'a Volume,
    pub root: PageRef,
}

impl<'a> Tree<'a> {
    fn root_page(&self) -> Result<Option<Page<'a>>> {
        (!self.root.is_null()).then(|| Page::read(self.volume, self.root)).transpose()
    }

    /// The last entry whose key is `key` or comes before it.
    pub fn floor(&self, key: &[u8]) -> Result<Option<(&'a [u8], Value<'a>)>> {
        let Some(mut page) = self.root_page()? else { return Ok(None) };
        loop {
            match page.count_through(key)?.checked_sub(1) {
                None => return Ok(None),
                Some(index) if page.level == 0 => return page.entry(index).map(Some),
                Some(index) => page = page.child(self.volume, index)?,
            }
        }
    }

    pub fn get(&self, key: &[u8]) -> Result<Option<Value<'a>>> {
        Ok(self.floor(key)?.filter(|(found, _)| *found == key).map(|(_, value)| value))
    }

    /// Visits the entries from `from` on, in order, for as long as `visit` returns true.
    pub fn scan(
        &self,
        from: &[u8],
        mut visit: impl FnMut(&'a [u8], Value<'a>) -> Result<bool>,
    ) -> Result<()> {
        let Some(root) = self.root_page()? else { return Ok(()) };
        let mut last = None;
        let mut in_order = |key: &'a [u8], value| {
            // This also bounds the walk of a forged tree whose branches share children.
            if last.replace(key).is_some_and(|last| last >= key) {
                return Err(Error::damaged("the keys of a tree are out of order"));
            }
            if key < from { Ok(true) } else { visit(key, value) }
        };
        self.scan_page(&root, from, &mut in_order).map(drop)
    }

    fn scan_page(
        &self,
        page: &Page<'a>,
        from: &[u8],
        visit: &mut impl FnMut(&'a [u8], Value<'a>) -> Result<bool>,
    ) -> Result<ControlFlow<()>> {
        for index in page.count_through(from)?.saturating_sub(1)..page.len() {
            let go_on = if page.level == 0 {
                let (key, value) = page.entry(index)?;
                visit(key, value)?
            } else {
                self.scan_page(&page.child(self.volume, index)?, from, visit)?.is_continue()
            };
            if !go_on {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }
}
