//! Copying states into an empty store, each as one fold with its old generation and commit id.
//!
//! An extent is copied once, so states share in the copy what they shared before. Patches and
//! overlays are merged into their base unless another state needs some of it without them.

use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::catalog::Catalog;
use super::checkpoint::{Checkpoint, Difference};
use super::content::Content;
use super::cover::{LARGEST_PAGE, granule};
use super::extent::{Bytes, ExtentRef};
use super::header::OVERLAYS;
use super::layer::Layer;
use super::overlay::{Overlay, Overlays};
use super::persist::BULK;
use super::space::{Phase, Space};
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

/// The extents of bases and overlays that occur in more than one content.
fn shared_sources(head: &Catalog, checkpoints: &[Checkpoint]) -> Result<HashSet<ExtentRef>> {
    let (mut last_seen, mut shared) = (HashMap::default(), HashSet::default());
    each_state(head, checkpoints, |_, difference, _| {
        for content in difference.into_iter().filter_map(|(_, content)| content) {
            let parts = (content.memory() == 0)
                .then(|| Rc::<[_]>::from_iter(content.parts().map(Bytes::pointer)));
            let sources = content.sources().filter_map(|bytes| Some(bytes.extent()?.at));
            for at in HashSet::from_iter(sources) {
                if last_seen.insert(at, parts.clone()).is_some_and(|p| p.is_none() || p != parts) {
                    shared.insert(at);
                }
            }
        }
        Ok(())
    })?;
    Ok(shared)
}

struct Copier<'a> {
    target: &'a mut Catalog,
    shared: HashSet<ExtentRef>,
    /// Bases and overlays then keep their places within a page, on which they agree.
    has_overlays: bool,
    /// What each old extent has become, and the last epoch that took a pointer to it.
    copies: HashMap<ExtentRef, (Bytes, Epoch)>,
}

impl Copier<'_> {
    /// What `part` becomes, which on first use is made by `make`.
    fn once(
        &mut self,
        part: &Bytes,
        make: impl FnOnce(&mut Space) -> Result<Bytes>,
    ) -> Result<Bytes> {
        let Some(old) = part.extent() else { return Ok(part.clone()) };
        let writer = self.target.writer()?;
        let copy = match self.copies.remove(&old.at) {
            Some((copy, last_used)) => {
                writer.may_revive(last_used);
                copy
            }
            None => make(&mut writer.space)?,
        };
        self.copies.insert(old.at, (copy.clone(), writer.space.epoch()));
        Ok(copy)
    }

    /// The copy of `part`, at the same place within a page of so many blocks.
    fn copy(&mut self, part: &Bytes, page: usize) -> Result<Bytes> {
        let phase = Phase { block: part.pointer().block.0, modulus: page as u64 };
        self.once(part, |space| Content::plain(part.clone()).store_flat(phase, space))
    }

    fn content(&mut self, old: &Content) -> Result<Content> {
        let stored = || old.sources().filter(|bytes| bytes.extent().is_some());
        let held: usize = old.sources().chain(old.parts().skip(1)).map(Bytes::len).sum();
        // Changes far past the base would turn the gap before them into stored zeros.
        if let Some(first) = stored().next()
            && stored().all(|bytes| !self.shared.contains(&bytes.pointer()))
            && old.written()? <= held + BLOCK
        {
            let flat = self.once(first, |space| old.store_flat(Phase::ANY, space))?;
            return Content::new(old.len as u64, flat, Vec::new());
        }
        let keeps_place = self.has_overlays && old.base.len() >= BULK;
        let base = self.copy(&old.base, if keeps_place { LARGEST_PAGE } else { 1 })?;
        let layers = old.layers.iter().map(|layer| self.copy(&layer.0, 1).map(Layer));
        let mut content = Content::new(old.len as u64, base, layers.collect::<Result<_>>()?)?;
        if let Some(list) = old.overlays.list() {
            let mut all = old.overlays.all().to_vec();
            for Overlay { bytes, .. } in &mut all {
                *bytes = self.copy(bytes, granule(bytes.len().div_ceil(BLOCK)))?;
            }
            let list = self.once(list, |space| Overlays::store_list(&all, space))?;
            content.overlays = Overlays::listed_in(list, all);
        }
        Ok(content)
    }
}

impl Catalog {
    /// Fills this empty store with some of `head`'s checkpoints, oldest first, and then `head`.
    ///
    /// No checkpoint of the copy is protected, as nothing points into it yet.
    pub fn copy_from(&mut self, head: &Self, checkpoints: &[Checkpoint]) -> Result<()> {
        // The copy would silently lack any feature that a reader may ignore.
        head.header.check(true)?;
        let shared = shared_sources(head, checkpoints)?;
        let has_overlays = head.header.required_features & OVERLAYS != 0;
        let mut copier = Copier { target: self, shared, has_overlays, copies: HashMap::default() };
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
