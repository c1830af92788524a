//! Packing bytes with no help from the mesh: a filter that suits their words, and then deflate.

use std::io::{Read, Write};

use flate2::Compression;
use flate2::bufread::DeflateDecoder;
use flate2::write::DeflateEncoder;

use crate::storage::agree;

/// What is known of the numbers in a column.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Words {
    /// The bytes in each, from 1 to 8.
    pub size: u8,
    /// For integers, the number in a row. Each may then be stored less the one in the row before.
    pub lag: u8,
}

impl Words {
    const BYTES: Self = Self { size: 1, lag: 0 };

    /// Groups the first bytes of all words, then the second, and so on.
    fn filter(self, bytes: &[u8]) -> Vec<u8> {
        let (size, count) = (usize::from(self.size), bytes.len() / usize::from(self.size));
        let mut planes = bytes.to_vec();
        for (plane, to) in planes[..size * count].chunks_mut(count.max(1)).enumerate() {
            to.iter_mut().zip(bytes.chunks(size)).for_each(|(to, word)| *to = word[plane]);
        }
        if self.lag > 0 {
            let mut borrows = vec![false; count];
            for plane in planes[..size * count].chunks_mut(count.max(1)) {
                for at in (usize::from(self.lag)..count).rev() {
                    let before = plane[at - usize::from(self.lag)];
                    (plane[at], borrows[at]) = plane[at].borrowing_sub(before, borrows[at]);
                }
            }
        }
        planes
    }

    fn unfilter(self, mut planes: Vec<u8>, bytes: &mut [u8]) {
        let (size, count) = (usize::from(self.size), bytes.len() / usize::from(self.size));
        let mut carries = vec![false; if self.lag > 0 { count } else { 0 }];
        bytes[size * count..].copy_from_slice(&planes[size * count..]);
        for (index, plane) in planes[..size * count].chunks_mut(count.max(1)).enumerate() {
            for at in usize::from(self.lag)..carries.len() {
                let before = plane[at - usize::from(self.lag)];
                (plane[at], carries[at]) = plane[at].carrying_add(before, carries[at]);
            }
            bytes.chunks_mut(size).zip(&*plane).for_each(|(word, byte)| word[index] = *byte);
        }
    }
}

pub(crate) fn deflate(bytes: &[u8], to: Vec<u8>, level: u32) -> Vec<u8> {
    let mut encoder = DeflateEncoder::new(to, Compression::new(level));
    encoder.write_all(bytes).and_then(|()| encoder.finish()).expect("a vector takes any bytes")
}

/// The bytes that were deflated, if there are at most `most`. Memory grows only as they come.
pub(crate) fn inflate(bytes: &[u8], most: usize) -> Option<Vec<u8>> {
    let mut inflated = Vec::new();
    DeflateDecoder::new(bytes).take(most as u64 + 1).read_to_end(&mut inflated).ok()?;
    (inflated.len() <= most).then_some(inflated)
}

pub(crate) fn pack(bytes: &[u8], words: Words) -> Vec<u8> {
    const SAMPLE: usize = 24 << 10;
    let middle = bytes.len().saturating_sub(SAMPLE) / 16 * 8;
    let sample = &bytes[middle..bytes.len().min(middle + SAMPLE)];
    let mut filters = vec![Words { lag: 0, ..words }, words, Words::BYTES];
    filters.dedup();
    // Planes bring repeats nearer together, which a short sample does not show.
    let handicap = |filter: &Words| if filter.size < words.size { 11 } else { 10 };
    let cost = |it: &Words| deflate(&it.filter(sample), Vec::new(), 2).len() * handicap(it);
    let filter = filters.into_iter().min_by_key(cost).unwrap_or(words);
    let head = [&crc32fast::hash(bytes).to_le_bytes()[..], &[filter.size, filter.lag]].concat();
    deflate(&filter.filter(bytes), head, 6)
}

/// The `len` bytes that [`pack`] was given, or `None` if these do not lead to them.
pub(crate) fn unpack(packed: &[u8], len: usize) -> Option<Vec<u8>> {
    let (&[a, b, c, d, size @ 1..=8, lag], rest) = packed.split_first_chunk()? else { return None };
    let planes = inflate(rest, len).filter(|planes| planes.len() == len)?;
    let mut bytes = vec![0; len];
    Words { size, lag }.unfilter(planes, &mut bytes);
    agree(crc32fast::hash(&bytes), u32::from_le_bytes([a, b, c, d])).then_some(bytes)
}

/// A low guess at the size of floats when packed, which takes far less time than to pack them.
///
/// Deflate gains in two ways: from bytes of a word that take few values, and from words that repeat.
pub(crate) fn least_size(floats: &[u8], words: Words) -> usize {
    if words.size == 4 { least_size_of::<4>(floats) } else { least_size_of::<8>(floats) }
}

fn least_size_of<const SIZE: usize>(bytes: &[u8]) -> usize {
    let words: &[[u8; SIZE]] = bytes.as_chunks().0;
    let sample = |count: usize| words.iter().step_by((words.len() / count) | 1);
    let mut counts = [[0_u32; 256]; SIZE];
    for word in sample(2048) {
        counts.iter_mut().zip(word).for_each(|(counts, &byte)| counts[usize::from(byte)] += 1);
    }
    let shares = counts.as_flattened().iter().filter(|&&count| count > 0);
    let shares = shares.map(|&count| f64::from(count) / sample(2048).len() as f64);
    let bits: f64 = shares.map(|share| -share * share.log2()).sum();

    let slot = |word: &[u8; SIZE]| {
        let mut bits = [0; 8];
        bits[..SIZE].copy_from_slice(word);
        (u64::from_le_bytes(bits).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 53) as usize
    };
    let mut probes = [([0; SIZE], 0); 1 << 11];
    sample(128).for_each(|word| probes[slot(word)].0 = *word);
    for word in words {
        let (probe, seen) = &mut probes[slot(word)];
        if probe == word {
            *seen += 1;
        }
    }
    let lone = sample(128).filter(|word| probes[slot(word)] == (**word, 1)).count();
    (bits / 8.0 * words.len() as f64) as usize * lone / sample(128).len().max(1)
}
