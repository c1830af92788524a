//! Streams of bits, lowest first.

#[derive(Default)]
pub(super) struct BitWriter {
    bytes: Vec<u8>,
    pending: u64,
    count: u32,
}

impl BitWriter {
    /// Adds the lowest `count` bits of `value`, at most 64.
    #[inline(always)]
    pub fn put(&mut self, value: u64, count: u32) {
        let value = value & mask(count);
        self.pending |= value << self.count;
        self.count += count;
        if self.count >= 64 {
            self.bytes.extend_from_slice(&self.pending.to_le_bytes());
            self.count -= 64;
            self.pending = value.unbounded_shr(count - self.count);
        }
    }

    /// Adds a number in Elias's gamma code, in which small ones are short.
    pub fn put_small(&mut self, value: u32) {
        let width = (u64::from(value) + 1).ilog2();
        self.put(1 << width, width + 1);
        self.put(u64::from(value) + 1, width);
    }

    pub fn put_signed(&mut self, value: i32) {
        self.put_small((value << 1 ^ value >> 31) as u32);
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.bytes.extend(&self.pending.to_le_bytes()[..self.count.div_ceil(8) as usize]);
        self.bytes
    }
}

/// Reads zeros past the end, so that the caller need check only once that it has not gone there.
#[derive(Clone)]
pub(super) struct BitReader<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0 }
    }

    /// The next 64 bits, which stay to be read.
    #[inline(always)]
    pub fn peek(&self) -> u64 {
        let rest = self.bytes.get(self.at / 8..).unwrap_or_default();
        let window = rest.first_chunk().copied().unwrap_or_else(|| padded(rest));
        (u128::from_le_bytes(window) >> (self.at % 8)) as u64
    }

    #[inline(always)]
    pub fn skip(&mut self, count: u32) {
        self.at += count as usize;
    }

    /// The next `count` bits, at most 64.
    #[inline(always)]
    pub fn take(&mut self, count: u32) -> u64 {
        let value = self.peek() & mask(count);
        self.skip(count);
        value
    }

    pub fn take_small(&mut self) -> Option<u32> {
        let width = (0..32).find(|_| self.take(1) == 1)?;
        Some(((1 << width | self.take(width)) - 1) as u32)
    }

    pub fn take_signed(&mut self) -> Option<i32> {
        self.take_small().map(|code| (code >> 1 ^ (code & 1).wrapping_neg()) as i32)
    }

    /// The bytes after the one that was last read from.
    pub fn rest(&self) -> Option<&'a [u8]> {
        self.bytes.get(self.at.div_ceil(8)..)
    }
}

#[cold]
fn padded(rest: &[u8]) -> [u8; 16] {
    std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0))
}

#[inline(always)]
fn mask(count: u32) -> u64 {
    !u64::MAX.unbounded_shl(count)
}
