//! Pins: the epochs that readers hold, whose blocks the writer must not reuse.
//!
//! A process counts its pins of a file, and holds one kernel lock for each epoch, all through one
//! descriptor. A fork shares that descriptor, and an unlock would then drop the other process's
//! pin too. So after a fork neither side unlocks: each moves its locks to a new descriptor.

use std::collections::BTreeMap;
use std::fs::File;
use std::ops::Range;
use std::sync::Arc;

use super::device::Device;
use super::lock::{LockRequest, PINS};
use super::units::Epoch;
use crate::error::Result;
use crate::process::ForkMark;

/// This process's pins of one file.
#[derive(Default)]
pub(super) struct Pins {
    counts: BTreeMap<Epoch, usize>,
    holder: Option<(File, ForkMark)>,
}

impl Pins {
    fn ranges(&self) -> Vec<Range<Epoch>> {
        merged(self.counts.keys().map(|&epoch| epoch..epoch.plus(1)))
    }

    /// The descriptor that holds the locks, if no other process has it.
    fn unshared_holder(&self) -> Option<&File> {
        self.holder.as_ref().filter(|(_, opened)| !opened.has_forked_since()).map(|(file, _)| file)
    }

    /// Takes all the locks through a new descriptor, and only then closes the old one.
    fn move_locks(&mut self, device: &Device) -> Result<()> {
        let (opened, file) = (ForkMark::now(), device.reopen(false)?);
        for epochs in self.ranges() {
            device.lock(&file, LockRequest::Shared, bytes_of(epochs))?;
        }
        self.holder = Some((file, opened));
        Ok(())
    }
}

fn bytes_of(epochs: Range<Epoch>) -> Range<u64> {
    PINS.start + epochs.start.0..PINS.start + epochs.end.0
}

/// Joins the ranges that touch, which must come in the order of their starts.
fn merged(ranges: impl IntoIterator<Item = Range<Epoch>>) -> Vec<Range<Epoch>> {
    let mut all: Vec<Range<Epoch>> = Vec::new();
    for range in ranges {
        match all.last_mut() {
            Some(last) if range.start <= last.end => last.end = last.end.max(range.end),
            _ => all.push(range),
        }
    }
    all
}

/// Keeps the blocks of one epoch from being reused.
pub(super) struct Pin {
    epoch: Epoch,
    device: Arc<Device>,
}

impl Drop for Pin {
    // Whatever fails here leaves a lock behind, which costs only space.
    fn drop(&mut self) {
        let mut pins = self.device.shared.pins.lock();
        let count = pins.counts.entry(self.epoch).or_insert(1);
        *count -= 1;
        if *count > 0 {
            return;
        }
        pins.counts.remove(&self.epoch);
        if let Some(file) = pins.unshared_holder() {
            let bytes = bytes_of(self.epoch..self.epoch.plus(1));
            let _ = self.device.lock(file, LockRequest::Release, bytes);
        } else if pins.counts.is_empty() {
            pins.holder = None;
        } else if pins.holder.is_some() {
            let _ = pins.move_locks(&self.device);
        }
    }
}

impl Device {
    pub fn pin(self: &Arc<Self>, epoch: Epoch) -> Result<Arc<Pin>> {
        let has_locks = self.has_locks();
        let mut pins = self.shared.pins.lock();
        if has_locks && (pins.holder.is_none() || !pins.counts.contains_key(&epoch)) {
            let moved = pins.unshared_holder().is_none().then(|| pins.move_locks(self));
            // A shared descriptor can still take locks, if the file cannot be opened again.
            match &pins.holder {
                Some((file, _)) => {
                    self.lock(file, LockRequest::Shared, bytes_of(epoch..epoch.plus(1)))?;
                }
                None => moved.unwrap_or(Ok(()))?,
            }
        }
        *pins.counts.entry(epoch).or_default() += 1;
        Ok(Arc::new(Pin { epoch, device: self.clone() }))
    }

    /// The epochs that readers hold, in order, in ranges that do not touch.
    pub fn pins(&self) -> Result<Vec<Range<Epoch>>> {
        if !self.has_locks() {
            return Ok(self.shared.pins.lock().ranges());
        }
        // The kernel searches its locks one by one at each query. Asked through the descriptor of
        // our own, it leaves those out.
        let own = self.shared.pins.try_lock();
        let known = own.as_ref().and_then(|own| Some((own.unshared_holder()?, own.ranges())));
        let (file, mut pins) = known.unwrap_or((&self.file, Vec::new()));
        // A query names any one lock in its range, so search on both sides of each answer.
        let mut unsearched = Vec::from_iter(Some(PINS));
        while let Some(bytes) = unsearched.pop() {
            if !bytes.is_empty()
                && let Some(found) = self.lock(file, LockRequest::Query, bytes.clone())?
            {
                pins.push(Epoch(found.start - PINS.start)..Epoch(found.end - PINS.start));
                unsearched.extend([bytes.start..found.start, found.end..bytes.end]);
            }
        }
        pins.sort_unstable_by_key(|epochs| epochs.start);
        Ok(merged(pins))
    }
}
