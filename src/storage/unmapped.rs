//! The bytes of an extent whose file is not mapped whole.
//!
//! A large extent gets a map of its own where the file system allows that, so that a limit on
//! address space costs no sharing. Otherwise the blocks that are asked for are read, and kept for
//! as long as the extent is open.

use std::ops::Range;
use std::sync::OnceLock;

use super::device::Device;
use super::extent::ExtentRef;
use super::map::{FileMap, PrivateMemory, Unfilled};
use super::units::{BLOCK, blocks_of};
use crate::error::Result;

enum Holder {
    Map(FileMap),
    Buffer(PrivateMemory),
}

/// Takes neither memory nor address space until it is read.
#[derive(Default)]
pub(super) struct Unmapped(OnceLock<Holder>);

impl Unmapped {
    /// A pass through an extent reads ahead as far as it has come, once that is this many blocks.
    const READ_AHEAD: Range<usize> = 4..256;

    /// Some bytes within the extent, not yet checked.
    #[inline(never)]
    pub fn bytes(&self, device: &Device, at: &ExtentRef, bytes: Range<usize>) -> Result<&[u8]> {
        if bytes.is_empty() {
            return Ok(&[]);
        }
        let memory = match self.holder(device, at)? {
            Holder::Map(map) => return map.bytes(bytes.start as u64, bytes.len()),
            Holder::Buffer(memory) => memory,
        };
        let read = |Unfilled { first, bytes, .. }: Unfilled<'_>| {
            device.read_exact(at.block.plus(first as u64).offset(), bytes)
        };
        let blocks = blocks_of(&bytes);
        if !memory.is_ready(blocks.end - 1) {
            let behind = (0..blocks.start).rev().take(Self::READ_AHEAD.end);
            let behind = behind.take_while(|&block| memory.is_ready(block)).count();
            if behind >= Self::READ_AHEAD.start {
                let end = memory.capacity().min((blocks.end + behind) * BLOCK);
                let _only_what_was_asked_for_may_fail = memory.get(bytes.start..end, read);
            }
        }
        memory.get(bytes, read)
    }

    fn holder(&self, device: &Device, at: &ExtentRef) -> Result<&Holder> {
        if let Some(holder) = self.0.get() {
            return Ok(holder);
        }
        let is_large = at.len as usize > PrivateMemory::HEAP_LIMIT;
        let map = is_large.then(|| device.maps.part(&device.file, at.block.offset(), at.len));
        let holder = match map.flatten() {
            Some(map) => Holder::Map(map),
            None => Holder::Buffer(PrivateMemory::new(at.len as usize)?),
        };
        Ok(self.0.get_or_init(|| holder))
    }
}
