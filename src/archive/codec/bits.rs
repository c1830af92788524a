//! Streams of bits, lowest first.

#[derive(Default)]
pub(super) struct BitWriter {
    /// It has room past `len`, so that every call can store a whole word and need not branch.
    bytes: Vec<u8>,
    len: usize,
    /// The bits of the last byte, which is not yet full.
    pending: u64,
    count: u32,
}

#[cold]
fn grown(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.resize(2 * bytes.len() + 256, 0);
    bytes
}

impl BitWriter {
    /// Adds the lowest `count` bits of `value`, at most 64.
    #[inline(always)]
    pub fn put(&mut self, mut value: u64, mut count: u32) {
        if count > 56 {
            self.put_few(value, 32);
            (value, count) = (value >> 32, count - 32);
        }
        self.put_few(value, count);
    }

    #[inline(always)]
    fn put_few(&mut self, value: u64, count: u32) {
        if self.bytes.len() < self.len + 8 {
            self.bytes = grown(std::mem::take(&mut self.bytes));
        }
        let (bits, count) =
            (self.pending | (value & !(u64::MAX << count)) << self.count, self.count + count);
        self.bytes[self.len..self.len + 8].copy_from_slice(&bits.to_le_bytes());
        self.len += count as usize / 8;
        (self.pending, self.count) = (bits >> (count & !7), count % 8);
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
        self.bytes.truncate(self.len + usize::from(self.count > 0));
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
        let value = self.peek() & !u64::MAX.unbounded_shl(count);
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
