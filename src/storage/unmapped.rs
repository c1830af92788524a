//! The bytes of an extent whose file is not mapped whole.
//!
//! A large extent gets a map of its own where the file system allows that, so that a limit on
//! address space costs no sharing. Otherwise the blocks that are asked for are read, and kept for
//! as long as the extent is open.

use std::ops::Range;
use std::sync::OnceLock;

use zerocopy::IntoBytes;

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
pub(super) struct Unmapped {
    holder: OnceLock<Holder>,
    /// For a reader that only peeks, copies of the blocks that it has asked for, by their bytes.
    peeked: Option<Box<boxcar::Vec<Peek>>>,
}

struct Peek(Range<usize>, Vec<u64>);

impl Unmapped {
    /// A pass through an extent reads ahead as far as it has come, once that is this many blocks.
    const READ_AHEAD: Range<usize> = 4..256;

    /// So many reads, each of so many blocks, are a peek.
    const PEEK: usize = 16;

    pub fn new(peeks: bool) -> Self {
        Self { holder: OnceLock::new(), peeked: peeks.then(Box::default) }
    }

    fn peek(&self, device: &Device, at: &ExtentRef, bytes: &Range<usize>) -> Result<Option<&[u8]>> {
        let Some(peeked) = &self.peeked else { return Ok(None) };
        let blocks = blocks_of(bytes);
        let has_them = |Peek(held, _): &Peek| held.start <= bytes.start && bytes.end <= held.end;
        let Peek(held, words) = match peeked.iter().find(|(_, peek)| has_them(peek)) {
            Some((_, peek)) => peek,
            None if blocks.len() > Self::PEEK || peeked.count() >= Self::PEEK => return Ok(None),
            None => {
                let (held, start) = (blocks.start * BLOCK..blocks.end * BLOCK, at.block.offset());
                let mut words = vec![0; held.len() / 8];
                device.read_exact(start + held.start as u64, words.as_mut_bytes())?;
                &peeked[peeked.push(Peek(held, words))]
            }
        };
        Ok(Some(&words.as_bytes()[bytes.start - held.start..bytes.end - held.start]))
    }

    /// Some bytes within the extent, not yet checked.
    #[inline(never)]
    pub fn bytes(&self, device: &Device, at: &ExtentRef, bytes: Range<usize>) -> Result<&[u8]> {
        if bytes.is_empty() {
            return Ok(&[]);
        }
        if let Some(copy) = self.peek(device, at, &bytes)? {
            return Ok(copy);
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
        if let Some(holder) = self.holder.get() {
            return Ok(holder);
        }
        let is_large = at.len as usize > PrivateMemory::HEAP_LIMIT;
        let map = is_large.then(|| device.maps.part(&device.file, at.block.offset(), at.len));
        let holder = match map.flatten() {
            Some(map) => Holder::Map(map),
            None => Holder::Buffer(PrivateMemory::new(at.len as usize)?),
        };
        Ok(self.holder.get_or_init(|| holder))
    }
}
