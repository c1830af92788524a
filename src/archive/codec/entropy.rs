//! Coding residuals, each by a table chosen from the size that it is expected to have.
//!
//! A residual becomes a symbol, coded by range asymmetric numeral systems (rANS), and plain bits.
//! One table for a whole tile would pay everywhere for the wake or the shock in one corner of it.

use std::hint::select_unpredictable;

use super::bits::{BitReader, BitWriter};

const CONTEXTS: usize = 16;
const SYMBOLS: usize = 256;
/// Magnitudes below this are their own symbols, and greater ones have two symbols for each bit length.
const DIRECT: u64 = 8;
const REPEAT: u8 = 0;
const LITERAL: u8 = 1;
const ZERO: u8 = 2;
/// The symbol of a magnitude that is not zero, but is so without its low bits.
const SMALL: u8 = 3;
const PRECISION: u32 = 12;
const TOTAL: u32 = 1 << PRECISION;
/// The least state. Two states take turns, so that neither waits for the last symbol's tables.
const FLOOR: u64 = 1 << 31;

/// What stands for one value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Code {
    /// Its distance from the prediction, in steps.
    Residual(i64),
    /// Its own bits.
    Literal(u64),
    /// The last literal again.
    Repeat,
}

/// Scales count 32nds of a doubling, from a quarter of a step.
pub(super) const OCTAVE: i32 = 32;
pub(super) const SCALES: i32 = 64 * OCTAVE;
/// The least scale of each table. They are close where residuals are mostly zero.
const STARTS: [u16; CONTEXTS] = [0, 1, 3, 7, 13, 22, 35, 52, 74, 100, 128, 160, 192, 224, 240, 256];
/// From this scale on, low bits of a residual bypass the tables.
const WIDE: i32 = 256;

/// For each scale that a residual is expected to have: its table, and the bits that bypass it.
static CHOICES: [[u8; 2]; SCALES as usize] = {
    let (mut choices, mut scale) = ([[0; 2]; SCALES as usize], 0);
    while scale < SCALES {
        let shift = if scale < WIDE { 0 } else { (scale - WIDE) / OCTAVE + 1 };
        let mut context = CONTEXTS - 1;
        while STARTS[context] as i32 > scale - shift * OCTAVE {
            context -= 1;
        }
        choices[scale as usize] = [context as u8, shift as u8];
        scale += 1;
    }
    // Here lie the predictions of exactly zero, whose step is next to nothing.
    choices[scale as usize - 1] = [CONTEXTS as u8 - 1, 0];
    choices
};

/// For each symbol of a residual: the high bits of its magnitude, the number of plain bits after
/// them, and 1 if it has a sign.
static MEANINGS: [[u8; 3]; SYMBOLS] = {
    let (mut meanings, mut rank) = ([[0; 3]; SYMBOLS], 0);
    while rank <= u8::MAX - SMALL {
        let is_direct = rank < DIRECT as u8;
        meanings[(SMALL + rank) as usize] =
            if is_direct { [rank, 0, 1] } else { [2 | rank & 1, rank / 2 - 2, 1] };
        rank += 1;
    }
    meanings
};

#[inline(always)]
fn context(scale: u16) -> (usize, u32) {
    let [context, shift] = CHOICES[usize::from(scale) % CHOICES.len()];
    (usize::from(context) % CONTEXTS, shift.into())
}

/// A count rounded to three significant bits, as a small number.
fn grade(count: u32) -> u32 {
    let shift = count.max(4).ilog2() - 2;
    4 * shift + ((count + (1 << shift >> 1)) >> shift)
}

/// Each symbol's share of [`TOTAL`], from the grades of the counts.
fn shares(grades: &[u32]) -> [u32; SYMBOLS] {
    let count = |&grade: &u32| match grade / 4 {
        0 => u64::from(grade),
        octave => u64::from(4 + grade % 4) << (octave - 1),
    };
    let sum = grades.iter().map(count).sum::<u64>().max(1);
    let spare = u64::from(TOTAL) - grades.iter().filter(|&&grade| grade > 0).count() as u64;
    let mut shares = [0; SYMBOLS];
    for (share, grade) in shares.iter_mut().zip(grades).filter(|(_, grade)| **grade > 0) {
        *share = 1 + (count(grade) * spare / sum) as u32;
    }
    let greatest = (0..grades.len()).rev().max_by_key(|&symbol| grades[symbol]).unwrap_or(0);
    shares[greatest] += TOTAL - shares.iter().sum::<u32>();
    shares
}

#[derive(Default)]
pub(super) struct Encoder {
    /// Context × [`SYMBOLS`] + symbol.
    symbols: Vec<u16>,
    plain: BitWriter,
}

impl Encoder {
    pub fn new(count: usize) -> Self {
        Self { symbols: Vec::with_capacity(count), plain: BitWriter::default() }
    }

    #[inline(always)]
    pub fn put(&mut self, scale: u16, code: Code) {
        let (context, shift) = context(scale);
        let symbol = match code {
            Code::Repeat => REPEAT,
            Code::Literal(bits) => {
                self.plain.put(bits, 64);
                LITERAL
            }
            Code::Residual(residual) => {
                let magnitude = residual.unsigned_abs();
                let high = magnitude >> shift;
                let extra = select_unpredictable(high < DIRECT, 0, (high | 2).ilog2() - 1);
                let signed = u32::from(magnitude != 0);
                let low = magnitude & !(u64::MAX << (shift + extra));
                self.plain.put(
                    low | u64::from(residual < 0) << (shift + extra),
                    (shift + extra + 1) * signed,
                );
                ZERO + signed as u8
                    + (high >> extra) as u8
                    + 2 * (extra + u32::from(extra > 0)) as u8
            }
        };
        self.symbols.push((context * SYMBOLS) as u16 + u16::from(symbol));
    }

    /// Adds a number that is small, but has no table.
    pub fn put_aside(&mut self, number: i32) {
        self.plain.put_signed(number);
    }

    /// Adds the tables to `head`, and the symbols and plain bits after it.
    pub fn finish(self, mut head: BitWriter) -> Vec<u8> {
        // Two tallies, as most symbols are the same one, and each addition would wait for the last.
        let mut tallies = vec![[0; 2]; CONTEXTS * SYMBOLS];
        for (at, &symbol) in self.symbols.iter().enumerate() {
            tallies[usize::from(symbol)][at % 2] += 1;
        }
        let counts = Vec::from_iter(tallies.iter().map(|[even, odd]| even + odd));
        let mut ranges = vec![(0, 0, 0); CONTEXTS * SYMBOLS];
        for (counts, ranges) in counts.chunks(SYMBOLS).zip(ranges.chunks_mut(SYMBOLS)) {
            let used = counts.iter().rposition(|&count| count > 0).map_or(0, |last| last + 1);
            let grades = Vec::from_iter(counts[..used].iter().map(|&count| grade(count)));
            head.put_small(used as u32);
            for (&grade, before) in grades.iter().zip([&0].into_iter().chain(&grades)) {
                head.put_signed(grade as i32 - *before as i32);
            }
            let mut start = 0;
            for (range, share) in ranges.iter_mut().zip(shares(&grades)).take(used) {
                *range = (start, share, u64::MAX / u64::from(share.max(1)));
                start += share;
            }
        }
        let (mut state, mut other) = (FLOOR, FLOOR);
        let (mut words, mut count) = (vec![0; self.symbols.len() * PRECISION as usize / 32 + 4], 0);
        for &symbol in self.symbols.iter().rev() {
            let (start, share, inverse) = ranges[usize::from(symbol)];
            let share = u64::from(share);
            (state, other) = (other, state);
            let is_full = state >> (63 - PRECISION) >= share;
            words[count] = state as u32;
            count += usize::from(is_full);
            state = select_unpredictable(is_full, state >> 32, state);
            // The estimate of the quotient is at most one too small.
            let estimate = ((u128::from(state) * u128::from(inverse)) >> 64) as u64;
            let quotient = estimate + u64::from(state - estimate * share >= share);
            state += u64::from(start) + quotient * (u64::from(TOTAL) - share);
        }
        [state, other].into_iter().for_each(|state| head.put(state, 63));
        head.put_small(count as u32);
        let mut bytes = head.finish();
        bytes.extend(words[..count].iter().rev().flat_map(|word| word.to_le_bytes()));
        bytes.extend(self.plain.finish());
        bytes
    }
}

pub(super) struct Tables {
    /// For each context and each of [`TOTAL`] slots, the symbol that owns it.
    owners: Box<[[u8; TOTAL as usize]; CONTEXTS]>,
    /// Each symbol's first slot, and its share.
    ranges: Box<[[[u16; 2]; SYMBOLS]; CONTEXTS]>,
}

/// A place in the stream. A loop that works on a copy of it keeps it in registers.
#[derive(Clone)]
pub(super) struct Cursor<'a> {
    states: [u64; 2],
    words: &'a [[u8; 4]],
    read: usize,
    plain: BitReader<'a>,
}

pub(super) struct Decoder<'a> {
    pub tables: Tables,
    pub cursor: Cursor<'a>,
}

impl<'a> Decoder<'a> {
    pub fn new(mut head: BitReader<'a>) -> Option<Self> {
        let mut owners = Box::new([[0; TOTAL as usize]; CONTEXTS]);
        let mut ranges = Box::new([[[0; 2]; SYMBOLS]; CONTEXTS]);
        for (owners, ranges) in owners.iter_mut().zip(ranges.iter_mut()) {
            let used = head.take_small().filter(|&used| used as usize <= SYMBOLS)?;
            let (mut grade, mut start) = (0_u32, 0);
            let next = |_| {
                grade = grade.wrapping_add_signed(head.take_signed()?);
                (grade < 100).then_some(grade)
            };
            let grades: Vec<u32> = (0..used).map(next).collect::<Option<_>>()?;
            for (symbol, share) in shares(&grades).into_iter().enumerate().take(used as usize) {
                owners[start..][..share as usize].fill(symbol as u8);
                ranges[symbol] = [start as u16, share as u16];
                start += share as usize;
            }
        }
        let (states, count) = ([head.take(63), head.take(63)], head.take_small()?);
        let (words, plain) = head.rest()?.split_at_checked(4 * count as usize)?;
        let (words, plain) = (words.as_chunks().0, BitReader::new(plain));
        Some(Self {
            tables: Tables { owners, ranges },
            cursor: Cursor { states, words, read: 0, plain },
        })
    }

    pub fn take_aside(&mut self) -> Option<i32> {
        self.cursor.plain.take_signed()
    }

    /// Whether the stream ended just where its encoder began.
    pub fn is_finished(&self) -> bool {
        let Cursor { states, words, read, plain } = &self.cursor;
        *states == [FLOOR; 2] && words.len() == *read && plain.rest() == Some(&[])
    }
}

impl Cursor<'_> {
    /// The next code. From bytes that no encoder wrote it is nonsense, which a checksum then shows.
    #[inline(always)]
    pub fn take(&mut self, tables: &Tables, scale: u16) -> Code {
        let (context, shift) = context(scale);
        let [state, other] = self.states;
        let slot = state % u64::from(TOTAL);
        let symbol = tables.owners[context][slot as usize];
        let [start, share] = tables.ranges[context][usize::from(symbol) % SYMBOLS].map(u64::from);
        let state = share * (state >> PRECISION) + (slot - start);
        let word = self.words.get(self.read).map_or(0, |word| u32::from_le_bytes(*word));
        self.read += usize::from(state < FLOOR);
        self.states =
            [other, select_unpredictable(state < FLOOR, state << 32 | u64::from(word), state)];
        match symbol {
            REPEAT => return Code::Repeat,
            LITERAL => return Code::Literal(self.plain.take(64)),
            _ => {}
        }
        let [high, extra, signed] = MEANINGS[usize::from(symbol)].map(u32::from);
        let width = (shift + extra) * signed % 64;
        let bits = self.plain.peek();
        let magnitude = (u64::from(high) << width | bits & !(u64::MAX << width)) as i64;
        self.plain.skip(width + signed);
        let sign = -((bits >> width & 1) as i64);
        Code::Residual((magnitude ^ sign).wrapping_sub(sign))
    }
}
