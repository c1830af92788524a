//! Becoming a store's one writer: the lock, recovery, and what the writer keeps between commits.

use std::sync::Arc;

use super::catalog::{Catalog, ColumnId};
use super::device::Device;
use super::gate::{WriterLock, inherited};
use super::header::{Header, Slots};
use super::retention::Window;
use super::seal::Outcome;
use super::space::Space;
use super::units::{Block, Epoch};
use super::volume::Volume;
use crate::error::{Error, ErrorKind, Result};
use crate::process::Process;

pub(super) struct Writer {
    pub lock: Arc<WriterLock>,
    /// The lock's, kept at hand.
    pub owner: Process,
    pub space: Space,
    /// The log's salt is this writer's, so it may add records.
    pub owns_log: bool,
    /// The last seal, which may still be running.
    pub sealing: Arc<Outcome>,
    /// Columns that may have edits to settle.
    pub edited: Vec<ColumnId>,
    /// Columns that are being updated in place.
    pub loans: usize,
    /// At least as many bytes as edits hold in memory.
    pub held: usize,
    pub memory_bound: usize,
    /// This transaction may point at extents that died after this epoch.
    pub revives_after: Option<Epoch>,
    /// What the last retention saw, while the checkpoints that it saw are as it left them.
    pub retained: Option<Window>,
    /// Its id in the store's [provenance](super::provenance), once it has made a checkpoint.
    pub session: Option<u64>,
}

impl Writer {
    /// Notes that the transaction takes pointers from the state of an earlier epoch.
    pub fn may_revive(&mut self, epoch: Epoch) {
        self.revives_after = Some(self.revives_after.map_or(epoch, |earlier| earlier.min(epoch)));
    }
}

/// Puts the file's name and its newest header on the disk, before anything builds on them.
///
/// The last writer may have died before a sync, or seen one fail, which leaves pages in the cache
/// that look clean. So even a slot that reads right is written again.
fn make_durable(device: &Device, slots: &Slots, header: &Header) -> Result<()> {
    device.sync_name()?;
    device.sync()?;
    // The slot that may be the only good one goes last.
    let order = if slots.headers[0] == Some(*header) { [1, 0] } else { [0, 1] };
    order.into_iter().try_for_each(|slot| {
        device.write(Block(slot), &header.encode())?;
        device.sync()
    })
}

impl Catalog {
    pub(super) fn open_writer(device: &Arc<Device>, memory_bound: usize) -> Result<Self> {
        let lock = WriterLock::take(device)?;
        let slots = Slots::read(device)?;
        let header = slots.newest(None)?;
        header.check(true)?;
        header.check_length(device.len()?)?;
        let mut catalog = Self::new(Volume::new(device, header.end), header, None);
        catalog.replay(None)?;
        let space = Space::load(&catalog.volume, &header)?;
        lock.withhold_after(catalog.commit.generation)?;

        make_durable(device, &slots, &header)?;
        lock.sign(&header);

        let sealing = Arc::new(Outcome::default());
        sealing.set(Ok(()));
        catalog.writer = Some(Box::new(Writer {
            owner: lock.owner,
            lock,
            space,
            owns_log: false,
            sealing,
            edited: Vec::new(),
            loans: 0,
            held: 0,
            memory_bound,
            revives_after: None,
            retained: None,
            session: None,
        }));
        // After a failed sync the last record may be in the cache alone, where no sync finds it.
        // And a writer whose lock has failed must see a new header before it adds to this log.
        if header.log.salt != 0 {
            catalog.fold_as(catalog.commit)?;
        }
        Ok(catalog)
    }

    /// Whether this is a forked copy of a writer. It holds no pin, so it may not even read.
    #[inline(always)]
    pub(super) fn is_inherited(&self) -> bool {
        self.writer.as_ref().is_some_and(|writer| !writer.owner.is_current())
    }

    #[inline(always)]
    pub fn check_process(&self) -> Result<()> {
        if self.is_inherited() { Err(inherited()) } else { Ok(()) }
    }

    #[inline]
    pub(super) fn writer(&mut self) -> Result<&mut Writer> {
        self.check_process()?;
        self.writer
            .as_deref_mut()
            .ok_or_else(|| Error::new(ErrorKind::ReadOnly, "the store is closed"))
    }
}
