//! A fold: writes the log's and the transaction's changes into the trees, for a new header.
//!
//! It writes only to free blocks, so until its header is in a slot the store is as it was.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;

use foldhash::HashMap;

use super::catalog::{Catalog, Change};
use super::content::{Content, overlay_pointers, pointers};
use super::extent::ExtentRef;
use super::header::{Commit, FILED_SPACE, Header, LogRef, OVERLAYS};
use super::persist::ALWAYS_REWRITTEN;
use super::space::{Retired, Space};
use super::system::{self, CHECKPOINT};
use super::tree::{Edit, Kind, PageRef, Value};
use super::units::{BLOCK, Block, Epoch, random};
use crate::error::{Error, ErrorKind, Result};

/// The keys that a fold wrote, with what they now hold.
pub(super) type Folded = Vec<(Box<[u8]>, Content)>;

/// By how much a fold changes the number of pointers to each extent.
type Shares = BTreeMap<Block, (ExtentRef, i64)>;

impl Catalog {
    /// `log_blocks` is the size of log that the next epoch is to have in use, or zero for none.
    pub(super) fn fold(
        &mut self,
        space: &mut Space,
        commit: Commit,
        log_blocks: u64,
        revives_after: Option<Epoch>,
    ) -> Result<(Header, Folded)> {
        let mut header = self.header;
        (header.epoch, header.commit) = (space.epoch(), commit);
        let (mut shares, mut dropped) = (Shares::new(), Vec::new());
        let folded;
        (header.catalog, folded) = self.fold_catalog(space, &mut shares, &mut dropped)?;
        if folded.iter().any(|(_, content)| !content.overlays.is_empty()) {
            header.required_features |= OVERLAYS;
        }
        space.sweep(|block, _| shares.get(&block).is_none_or(|(at, _)| at.birth != header.epoch));
        self.count_shares(shares, revives_after, header.epoch, &mut dropped)?;
        self.dispose(dropped, space)?;
        for mut checkpoint in self.new_checkpoints()? {
            (checkpoint.record.root, checkpoint.record.commit) = (header.catalog, commit);
            self.save_checkpoint(&checkpoint);
        }
        let is_filed = self.file_space(space)?;
        header.optional_features = if is_filed { FILED_SPACE } else { 0 };
        header.system = self.fold_system(space)?;
        header.log = self.prepare_log(space, log_blocks)?;
        space.retire(header.space.block, header.space.blocks(), header.space.birth)?;
        (header.space, header.end) = space.save(is_filed)?;
        Ok((header, folded))
    }

    fn fold_catalog(
        &self,
        space: &mut Space,
        shares: &mut Shares,
        dropped: &mut Vec<Retired>,
    ) -> Result<(PageRef, Folded)> {
        let mut newest =
            BTreeMap::from_iter(self.logged.iter().map(|(key, held)| (key, held.as_ref())));
        newest.extend(self.changes.iter().map(|(key, change)| (key, Change::content(change))));
        let mut count =
            |at: ExtentRef, change| shares.entry(at.block).or_insert((at, 0)).1 += change;

        let (mut values, mut folded) = (Vec::with_capacity(newest.len()), Folded::new());
        let (ages, mut persisted) = (self.ages()?, HashMap::<_, Content>::default());
        // Keys that share their changes, as the steps of a history do, share them in the file too.
        let mut persist = |content: &Content| {
            if content.len <= ALWAYS_REWRITTEN || content.memory() == 0 {
                return content.persist(ages, space);
            }
            Ok(match persisted.entry(content.identity()) {
                Entry::Occupied(known) => known.get().clone(),
                Entry::Vacant(new) => new.insert(content.persist(ages, space)?).clone(),
            })
        };
        for (key, content) in newest {
            let content = content.map(&mut persist).transpose()?;
            values.push((key, content.as_ref().map(Content::encode).transpose()?));
            if let Some(content) = content {
                content.extents().for_each(|at| count(at, 1));
                folded.push((key.clone(), content));
            }
        }
        let edits = values.iter().map(|(key, value)| {
            (&key[..], value.as_ref().map(|(kind, bytes)| Value { kind: *kind, bytes }))
        });
        let edits: Vec<Edit<'_>> = edits.collect();
        let update = self.tree().update(&edits, space)?;
        for value in update.dropped_values {
            let old = pointers(value)?.map_or(&[][..], |(_, extents)| extents);
            let overlays = match overlay_pointers(&self.volume, value) {
                // A damaged column must be deletable, though its overlays are then lost space.
                Err(error) if error.kind() == ErrorKind::Damaged => Vec::new(),
                listed => listed?,
            };
            old.iter().chain(&overlays).filter(|at| at.len > 0).for_each(|&at| count(at, -1));
        }
        let death = space.epoch();
        let pages = update.dropped_pages.iter();
        dropped.extend(pages.map(|at| Retired {
            block: at.block,
            blocks: 1,
            birth: at.birth,
            death,
        }));
        Ok((update.root, folded))
    }

    /// Updates the share counts, takes revived extents off the dead list, and drops unused ones.
    fn count_shares(
        &mut self,
        shares: Shares,
        revives_after: Option<Epoch>,
        epoch: Epoch,
        dropped: &mut Vec<Retired>,
    ) -> Result<()> {
        let dead = revives_after.map(|after| self.dead_between(after, epoch)).transpose()?;
        let dead: HashMap<Block, Retired> =
            dead.into_iter().flatten().map(|e| (e.block, e)).collect();
        for (at, change) in shares.into_values().filter(|&(_, change)| change != 0) {
            let before = match dead.get(&at.block) {
                Some(revived) => {
                    self.unbury(revived);
                    0
                }
                None if at.birth == epoch => 0,
                None => self.shares(at.block)?,
            };
            let after = before.checked_add_signed(change);
            let after =
                after.ok_or_else(|| Error::damaged("an extent's share count is too low"))?;
            if before.max(after) > 1 {
                self.set_shares(at.block, after);
            }
            if after == 0 {
                dropped.push(Retired {
                    block: at.block,
                    blocks: at.blocks(),
                    birth: at.birth,
                    death: epoch,
                });
            }
        }
        Ok(())
    }

    /// Retires what the head and deleted checkpoints have dropped, unless a checkpoint holds it.
    fn dispose(&mut self, dropped: Vec<Retired>, space: &mut Space) -> Result<()> {
        let edits = self
            .system_edits
            .range(vec![CHECKPOINT]..system::key(CHECKPOINT, space.epoch().0, &[]));
        let deleted = edits.filter(|(_, edit)| edit.is_none()).map(|(key, _)| key.clone());
        for checkpoint in deleted.collect::<Vec<_>>() {
            for entry in self.held_only_by(&checkpoint)? {
                self.unbury(&entry);
                space.retire(entry.block, entry.blocks, entry.birth)?;
            }
        }
        let newest = self.checkpoint_before(&[CHECKPOINT + 1])?;
        for entry in dropped {
            self.volume.check_bounds(entry.block, entry.blocks)?;
            if newest.is_some_and(|newest| entry.birth <= newest) {
                self.bury(&entry);
            } else {
                space.retire(entry.block, entry.blocks, entry.birth)?;
            }
        }
        Ok(())
    }

    fn fold_system(&self, space: &mut Space) -> Result<PageRef> {
        let edits = self.system_edits.iter().map(|(key, edit)| {
            (&key[..], edit.as_deref().map(|bytes| Value { kind: Kind::Inline, bytes }))
        });
        let edits: Vec<Edit<'_>> = edits.collect();
        let update = self.system_tree().update(&edits, space)?;
        update.dropped_pages.iter().try_for_each(|page| space.retire(page.block, 1, page.birth))?;
        Ok(update.root)
    }

    fn prepare_log(&self, space: &mut Space, blocks: u64) -> Result<LogRef> {
        let mut log = LogRef { salt: if blocks == 0 { 0 } else { random() }, ..self.header.log };
        if blocks > log.blocks {
            // Readers copy the log instead of mapping it, so no pin needs to hold it.
            space.retire(log.block, log.blocks, space.epoch())?;
            (log.block, log.blocks) = (space.allocate(blocks)?, blocks);
            // A sync of written blocks has no file-system metadata to wait for. Writing them one
            // by one keeps the kernel from grouping their pages, which would all be dirtied at once.
            (0..blocks)
                .try_for_each(|at| self.volume.device()?.write(log.block.plus(at), &[0; BLOCK]))?;
        }
        Ok(log)
    }
}
