//! Choosing which changed blocks of a column become overlays, within a budget of maps.

use std::cmp::Reverse;
use std::ops::Range;

use super::content::Content;
use super::extent::Bytes;
use super::layer::{ENTRY, Patch};
use super::map::page_size;
use super::overlay::{Overlay, shows};
use super::persist::is_dense;
use super::units::BLOCK;

/// A view makes a map for each overlay, and each change writes their list again.
pub(super) const MAX_OVERLAYS: usize = 256;

/// So many neighbours are written again as one, to make room for more.
const JOINED: usize = 32;

/// A run with fewer dense blocks than this is cheaper as patches.
const SHORTEST: usize = 8;

/// The largest page in blocks: 64 KiB.
pub(super) const LARGEST_PAGE: usize = 16;

/// The number of blocks to which an overlay of this length is aligned, in the file and at its ends.
///
/// That is this system's page, or else the largest page of other systems that pads it by little.
pub(super) fn granule(blocks: usize) -> usize {
    let affordable = [LARGEST_PAGE, 4].into_iter().find(|page| 10 * page <= blocks);
    affordable.unwrap_or(1).max(page_size() / BLOCK)
}

/// The runs of blocks that patches change all over, with a partly changed block at either end.
fn long_runs(patches: &[Patch<'_>]) -> Vec<Range<usize>> {
    let costs = patches.chunk_by(|a, b| a.0 / BLOCK == b.0 / BLOCK).map(|block| {
        (block[0].0 / BLOCK, block.iter().map(|patch| ENTRY + patch.1.len()).sum::<usize>())
    });
    let costs = Vec::from_iter(costs);
    let changed = |block| costs.binary_search_by_key(&block, |cost| cost.0).is_ok();
    let dense = Vec::from_iter(costs.iter().filter(|cost| is_dense(cost.1)).map(|cost| cost.0));
    let shortest = SHORTEST.max(page_size() / BLOCK);
    let runs = dense.chunk_by(|a, b| b - a <= 2).filter(|run| run.len() >= shortest);
    let widened = |run: &[usize]| {
        let (start, end) = (run[0], run[run.len() - 1] + 1);
        start - usize::from(start > 0 && changed(start - 1))..end + usize::from(changed(end))
    };
    runs.map(widened).collect()
}

/// The overlays that a column is to have. New ones have no bytes yet, and hide every layer.
pub(super) struct Cover {
    pub overlays: Vec<Overlay>,
    pub has_changed: bool,
    /// Whether it may get new overlays.
    is_open: bool,
    origin: usize,
    /// The blocks of the column that may be other than zero.
    blocks: usize,
}

impl Cover {
    pub fn new(content: &Content, blocks: usize, is_open: bool) -> Self {
        let (overlays, origin) = (content.overlays.all().to_vec(), content.origin() as usize);
        Self { overlays, has_changed: false, is_open, origin, blocks }
    }

    /// Covers the long runs among some patches, longest first, and leaves the patches that are
    /// still needed by a layer at `index`. Those of one block keep their order.
    pub fn take_long_runs(&mut self, index: usize, patches: &mut Vec<Patch<'_>>) {
        if !self.is_open {
            return;
        }
        patches.sort_by_key(|(offset, _)| offset / BLOCK);
        let mut runs = long_runs(patches);
        runs.sort_by_key(|run| Reverse(run.len()));
        for run in runs {
            let run = self.aligned(run);
            if !self.insert(run.clone()) && self.make_room(run.len()) {
                self.insert(run);
            }
        }
        patches.retain(|(offset, _)| shows(&self.overlays, index, offset / BLOCK));
    }

    /// Widens a run to the edges of its pages.
    fn aligned(&self, run: Range<usize>) -> Range<usize> {
        let granule = granule(run.len());
        let shift = self.origin % granule;
        let start = ((run.start + shift) / granule * granule).saturating_sub(shift);
        start..((run.end + shift).next_multiple_of(granule) - shift).min(self.blocks)
    }

    /// Adds an overlay, unless that passes the budget.
    fn insert(&mut self, mut blocks: Range<usize>) -> bool {
        let first = self.overlays.partition_point(|old| old.blocks.end < blocks.start);
        let end = self.overlays.partition_point(|old| old.blocks.start <= blocks.end);
        let met = &self.overlays[first..end];
        for new in met.iter().filter(|overlay| overlay.bytes.len() == 0) {
            blocks = blocks.start.min(new.blocks.start)..blocks.end.max(new.blocks.end);
        }
        let before = met.first().map(|old| old.within(0..blocks.start).cloned());
        let after = met.last().map(|old| old.within(blocks.end..usize::MAX).cloned());
        let new = Overlay { blocks, bytes: Bytes::Empty, skip: 0, hides: usize::MAX };
        let all = [before, Some(new), after].into_iter().flatten();
        let all = Vec::from_iter(all.filter(|overlay| !overlay.blocks.is_empty()));
        let fits =
            all.len() <= met.len() || self.overlays.len() - met.len() + all.len() <= MAX_OVERLAYS;
        if fits {
            self.overlays.splice(first..end, all);
            self.has_changed = true;
        }
        fits
    }

    /// Joins the neighbours that span least, if they leave few gaps or `wanted` blocks pay for it.
    fn make_room(&mut self, wanted: usize) -> bool {
        let span = |group: &[Overlay]| group[0].blocks.start..group[JOINED - 1].blocks.end;
        let groups = self.overlays.windows(JOINED);
        let Some(group) = groups.min_by_key(|group| span(group).len()) else { return false };
        let covered: usize = group.iter().map(|overlay| overlay.blocks.len()).sum();
        let span = span(group);
        span.len() <= (2 * covered).max(8 * wanted) && self.insert(self.aligned(span))
    }

    /// Notes that the layers from `count` on are being replaced by one that nothing hides.
    pub fn hide_at_most(&mut self, count: usize) {
        for overlay in self.overlays.iter_mut().filter(|overlay| overlay.hides > count) {
            (overlay.hides, self.has_changed) = (count, true);
        }
    }

    pub fn unwritten_blocks(&self) -> usize {
        let new = self.overlays.iter().filter(|overlay| overlay.bytes.len() == 0);
        new.map(|overlay| overlay.blocks.len()).sum()
    }

    /// Whether so many blocks at the start all lie under overlays.
    pub fn covers(&self, blocks: usize) -> bool {
        let joins =
            |end, next: &Overlay| if next.blocks.start == end { next.blocks.end } else { end };
        self.overlays.iter().fold(0, joins) >= blocks
    }
}
