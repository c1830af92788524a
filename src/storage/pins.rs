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

    fn add(&mut self, device: &Device, epoch: Epoch) -> Result<()> {
        if device.has_locks() && (self.holder.is_none() || !self.counts.contains_key(&epoch)) {
            let moved = self.unshared_holder().is_none().then(|| self.move_locks(device));
            // A shared descriptor can still take locks, if the file cannot be opened again.
            match &self.holder {
                Some((file, _)) => {
                    device.lock(file, LockRequest::Shared, bytes_of(epoch..epoch.plus(1)))?;
                }
                None => moved.unwrap_or(Ok(()))?,
            }
        }
        *self.counts.entry(epoch).or_default() += 1;
        Ok(())
    }

    /// Whatever fails here leaves a lock behind, which costs only space.
    fn remove(&mut self, device: &Device, epoch: Epoch) {
        let count = self.counts.entry(epoch).or_insert(1);
        *count -= 1;
        if *count > 0 {
            return;
        }
        self.counts.remove(&epoch);
        if let Some(file) = self.unshared_holder() {
            let _ = device.lock(file, LockRequest::Release, bytes_of(epoch..epoch.plus(1)));
        } else if self.counts.is_empty() {
            self.holder = None;
        } else if self.holder.is_some() {
            let _ = self.move_locks(device);
        }
    }

    /// These pins, and those that the kernel holds through other descriptors.
    fn and_others(&self, device: &Device) -> Result<Vec<Range<Epoch>>> {
        // The kernel searches its locks one by one at each query. Asked through the descriptor of
        // our own, it leaves those out.
        let (file, mut pins) = (self.unshared_holder().unwrap_or(&device.file), self.ranges());
        // A query names any one lock in its range, so search on both sides of each answer.
        let mut unsearched = Vec::from_iter(Some(PINS));
        while let Some(bytes) = unsearched.pop() {
            if !bytes.is_empty()
                && let Some(found) = device.lock(file, LockRequest::Query, bytes.clone())?
            {
                pins.push(Epoch(found.start - PINS.start)..Epoch(found.end - PINS.start));
                unsearched.extend([bytes.start..found.start, found.end..bytes.end]);
            }
        }
        pins.sort_unstable_by_key(|epochs| epochs.start);
        Ok(merged(pins))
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
    fn drop(&mut self) {
        self.device.shared.pins.with(|pins| pins.remove(&self.device, self.epoch));
    }
}

impl Device {
    pub fn pin(self: &Arc<Self>, epoch: Epoch) -> Result<Arc<Pin>> {
        self.shared.pins.with(|pins| pins.add(self, epoch))?;
        Ok(Arc::new(Pin { epoch, device: self.clone() }))
    }

    /// The epochs that readers hold, in order, in ranges that do not touch.
    pub fn pins(&self) -> Result<Vec<Range<Epoch>>> {
        if !self.has_locks() {
            return Ok(self.shared.pins.with(|own| own.ranges()));
        }
        // The writer waits for no reader. The kernel knows our own pins too, but is slower to list them.
        let quickly = self.shared.pins.try_with(|own| own.and_others(self));
        quickly.unwrap_or_else(|| Pins::default().and_others(self))
    }
}
