//! Reading every page and extent under a root, each only the first time that it is met.

use std::collections::BTreeSet;
use std::rc::Rc;

use foldhash::HashMap;

use super::{Audit, Fault};
use crate::error::{Error, Result};
use crate::storage::catalog::Catalog;
use crate::storage::checkpoint::Checkpoint;
use crate::storage::content::{Content, overlay_pointers, pointers};
use crate::storage::extent::{Bytes, ExtentRef};
use crate::storage::header::Header;
use crate::storage::layer::Layer;
use crate::storage::tree::{Page, PageRef, Value};
use crate::storage::units::{BLOCK, Block, Epoch};
use crate::storage::volume::Volume;

/// The blocks that one pointer leads to.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Held {
    pub block: Block,
    pub blocks: u64,
    pub birth: Epoch,
}

impl From<ExtentRef> for Held {
    fn from(at: ExtentRef) -> Self {
        Self { block: at.block, blocks: at.blocks(), birth: at.birth }
    }
}

/// Positions in the audit's list of faults.
type Faults = BTreeSet<usize>;

#[derive(Default)]
struct Subtree<'a> {
    last_key: &'a [u8],
    faults: Faults,
}

pub(super) struct Walk<'a> {
    volume: &'a Volume,
    pub audit: Audit,
    /// A list of overlays could not be read, so not all pointers were met.
    pub has_lost_pointers: bool,
    pages: HashMap<PageRef, Rc<Subtree<'a>>>,
    extents: HashMap<(&'a [u8], ExtentRef), Option<usize>>,
    known_faults: HashMap<(Option<&'a [u8]>, String), usize>,
    /// One for each pointer in the pages that were new to the current root.
    held: Vec<Held>,
}

impl<'a> Walk<'a> {
    pub fn new(volume: &'a Volume) -> Self {
        let (pages, extents, known_faults, held) = Default::default();
        let audit = Audit { faults: Vec::new(), bytes: 0 };
        Self { volume, audit, has_lost_pointers: false, pages, extents, known_faults, held }
    }

    /// Gives what the last fold holds. The log can point only at some of that.
    pub fn head(&mut self, head: &'a Catalog) -> Vec<Held> {
        let mut faults = self.tree(head.header.catalog, head.header.epoch);
        let mut folded = std::mem::take(&mut self.held);
        folded.sort_unstable();
        let is_whole = faults.is_empty();
        for (key, content) in &head.logged {
            let Some(content) = content else { continue };
            let unknown = |at: ExtentRef| folded.binary_search(&at.into()).is_err();
            if is_whole && content.extents().any(unknown) {
                let error = Error::damaged("the log points at blocks that are not in use");
                faults.insert(self.fault(Some(key), error));
            }
            faults.extend(self.content(key, content));
        }
        faults.iter().for_each(|&fault| self.audit.faults[fault].in_head = true);
        folded
    }

    pub fn system(&mut self, header: &Header) -> Vec<Held> {
        self.tree(header.system, header.epoch);
        std::mem::take(&mut self.held)
    }

    /// Gives what the checkpoint holds, but for pages met before and all under them.
    pub fn checkpoint(&mut self, checkpoint: &Checkpoint) -> Vec<Held> {
        for fault in self.tree(checkpoint.record.root, checkpoint.epoch) {
            self.audit.faults[fault].checkpoints.push(checkpoint.name().into());
        }
        std::mem::take(&mut self.held)
    }

    fn fault(&mut self, key: Option<&'a [u8]>, error: Error) -> usize {
        *self.known_faults.entry((key, error.to_string())).or_insert_with(|| {
            self.audit.faults.push(Fault { key: key.map(Box::from), ..error.into() });
            self.audit.faults.len() - 1
        })
    }

    fn tree(&mut self, root: PageRef, epoch: Epoch) -> Faults {
        match root.is_null() {
            true => Faults::new(),
            false => self.subtree(Page::read(self.volume, root), epoch).faults.clone(),
        }
    }

    fn subtree(&mut self, page: Result<Page<'a>>, parent_birth: Epoch) -> Rc<Subtree<'a>> {
        let walked = page.and_then(|page| {
            check_birth(page.at.block, page.at.birth, parent_birth)?;
            if let Some(known) = self.pages.get(&page.at) {
                return Ok(known.clone());
            }
            let mut subtree = Subtree::default();
            if let Err(error) = self.page(&page, &mut subtree) {
                subtree.faults.insert(self.fault(None, error.at_offset(page.at.block.offset())));
            }
            Ok(self.pages.entry(page.at).or_insert(subtree.into()).clone())
        });
        walked.unwrap_or_else(|error| {
            Rc::new(Subtree { last_key: &[], faults: [self.fault(None, error)].into() })
        })
    }

    fn page(&mut self, page: &Page<'a>, subtree: &mut Subtree<'a>) -> Result<()> {
        self.held.push(Held { block: page.at.block, blocks: 1, birth: page.at.birth });
        self.audit.bytes += BLOCK as u64;
        for index in 0..page.len() {
            let (key, value) = page.entry(index)?;
            if index > 0 && key <= subtree.last_key {
                return Err(Error::damaged("the keys of a tree are out of order"));
            }
            subtree.last_key = key;
            if page.level > 0 {
                let child = self.subtree(page.child(self.volume, index), page.at.birth);
                subtree.last_key = key.max(child.last_key);
                subtree.faults.extend(&child.faults);
            } else {
                let faults = self.value(key, value, page.at.birth);
                subtree.faults.extend(faults.unwrap_or_else(|e| vec![self.fault(Some(key), e)]));
            }
        }
        Ok(())
    }

    fn value(&mut self, key: &'a [u8], value: Value<'_>, page_birth: Epoch) -> Result<Vec<usize>> {
        let Some((_, extents)) = pointers(value)? else { return Ok(Vec::new()) };
        let overlays = overlay_pointers(self.volume, value);
        self.has_lost_pointers |= overlays.is_err();
        for &at in extents.iter().chain(&overlays?).filter(|at| at.len > 0) {
            self.held.push(at.into());
            check_birth(at.block, at.birth, page_birth)?;
        }
        Ok(self.content(key, &Content::decode(self.volume, value)?))
    }

    fn content(&mut self, key: &'a [u8], content: &Content) -> Vec<usize> {
        let layers = content.layers.iter().map(|layer| (&layer.0, true));
        let parts = content.sources().chain(content.overlays.list()).map(|part| (part, false));
        parts.chain(layers).filter_map(|(part, is_layer)| self.part(key, part, is_layer)).collect()
    }

    fn part(&mut self, key: &'a [u8], part: &Bytes, is_layer: bool) -> Option<usize> {
        let place = part.extent().map(|extent| (key, extent.at));
        if let Some(&known) = place.and_then(|place| self.extents.get(&place)) {
            return known;
        }
        let checked = part.all().and_then(|bytes| {
            self.audit.bytes += bytes.len() as u64;
            if is_layer { Layer(part.clone()).check_order() } else { Ok(()) }
        });
        let fault = checked.err().map(|error| self.fault(Some(key), error));
        self.extents.extend(place.map(|place| (place, fault)));
        fault
    }
}

/// Pages are never changed, so nothing is younger than the page that points at it.
fn check_birth(block: Block, birth: Epoch, parent_birth: Epoch) -> Result<()> {
    if birth > parent_birth {
        return Err(Error::damaged("a block is younger than its pointer").at_offset(block.offset()));
    }
    Ok(())
}
