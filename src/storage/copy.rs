//! Copying states into an empty store, each as one fold with its old generation and commit id.
//!
//! An extent is copied once, so states share in the copy what they shared before. Patches are
//! merged into their base unless another state needs that base without them.

use foldhash::{HashMap, HashSet};

use super::catalog::Catalog;
use super::checkpoint::{Checkpoint, Difference};
use super::content::Content;
use super::extent::{Bytes, ExtentRef};
use super::layer::Layer;
use super::tree::PageRef;
use super::units::{BLOCK, Epoch};
use crate::error::Result;

/// Visits the state of each commit that made `checkpoints`, and last `head`, each with its
/// difference from the one before.
fn each_state(
    head: &Catalog,
    checkpoints: &[Checkpoint],
    mut visit: impl FnMut(&Catalog, Difference, &[Checkpoint]) -> Result<()>,
) -> Result<()> {
    let mut before = head.at_root(PageRef::default(), head.commit);
    for group in checkpoints.chunk_by(|a, b| a.epoch == b.epoch) {
        let state = head.at_checkpoint(group[0].name())?;
        visit(&state, before.difference(&state, |_| false)?, group)?;
        before = state;
    }
    visit(head, before.difference(head, |_| false)?, &[])
}

/// The bases that occur under more than one set of patches.
fn shared_bases(head: &Catalog, checkpoints: &[Checkpoint]) -> Result<HashSet<ExtentRef>> {
    let (mut first_seen, mut shared) = (HashMap::default(), HashSet::default());
    each_state(head, checkpoints, |_, difference, _| {
        for content in difference.into_iter().filter_map(|(_, content)| content) {
            let Some(base) = content.base.extent() else { continue };
            let parts = (content.memory() == 0).then(|| Vec::from_iter(content.extents()));
            if first_seen.insert(base.at, parts.clone()).is_some_and(|p| p.is_none() || p != parts)
            {
                shared.insert(base.at);
            }
        }
        Ok(())
    })?;
    Ok(shared)
}

struct Copier<'a> {
    target: &'a mut Catalog,
    shared_bases: HashSet<ExtentRef>,
    /// What each old extent has become, and the last epoch that took a pointer to it.
    copies: HashMap<ExtentRef, (Bytes, Epoch)>,
}

impl Copier<'_> {
    /// The copy of `part`, which on first use is made from `content`.
    fn copy(&mut self, part: &Bytes, content: &Content) -> Result<Bytes> {
        let Some(old) = part.extent() else { return Ok(part.clone()) };
        let writer = self.target.writer()?;
        let copy = match self.copies.remove(&old.at) {
            Some((copy, last_used)) => {
                writer.may_revive(last_used);
                copy
            }
            None => {
                let len = content.written()?;
                writer.space.store_with(len, |sink| content.copy_to(len, sink))?
            }
        };
        self.copies.insert(old.at, (copy.clone(), writer.space.epoch()));
        Ok(copy)
    }

    fn content(&mut self, old: &Content) -> Result<Content> {
        let alone = old.base.extent().is_some_and(|base| !self.shared_bases.contains(&base.at));
        // Patches far past the base would turn the gap before them into stored zeros.
        if alone && old.written()? <= old.parts().map(Bytes::len).sum::<usize>() + BLOCK {
            return Content::new(old.len as u64, self.copy(&old.base, old)?, Vec::new());
        }
        let mut copy = |part: &Bytes| self.copy(part, &Content::plain(part.clone()));
        let base = copy(&old.base)?;
        let layers = old.layers.iter().map(|layer| copy(&layer.0).map(Layer));
        Content::new(old.len as u64, base, layers.collect::<Result<_>>()?)
    }
}

impl Catalog {
    /// Fills this empty store with some of `head`'s checkpoints, oldest first, and then `head`.
    ///
    /// No checkpoint of the copy is protected, as nothing points into it yet.
    pub fn copy_from(&mut self, head: &Self, checkpoints: &[Checkpoint]) -> Result<()> {
        // The copy would silently lack any feature that a reader may ignore.
        head.header.check(true)?;
        let shared_bases = shared_bases(head, checkpoints)?;
        let mut copier = Copier { target: self, shared_bases, copies: HashMap::default() };
        each_state(head, checkpoints, |state, difference, checkpoints| {
            copier.target.wait_for_seal()?;
            for (key, content) in difference {
                let content = content.map(|content| copier.content(&content)).transpose()?;
                copier.target.replace(&key, content)?;
            }
            for checkpoint in checkpoints {
                copier.target.create_checkpoint(checkpoint.clone())?;
            }
            copier.target.fold_as(state.commit)
        })
    }
}
