//! The fast way through lines of small integers, which is what most of a text mesh is.
//!
//! One number at a time, each must be parsed to find the next. Here the ends of all numbers in 64
//! bytes are found at once, and the eight bytes before each end are converted two at a time.

use super::Cursor;

const BLOCK: usize = 64;

/// The most digits in a number, and so how far a block looks back.
const DIGITS: usize = 8;

/// The numbers of some lines.
pub(crate) struct Rows {
    numbers: Vec<u32>,
    /// How many numbers come before the end of each line.
    ends: Vec<usize>,
}

impl Rows {
    /// The lines that are not blank.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &[u32]> {
        let rows = self.ends.windows(2).filter(|row| row[0] < row[1]);
        rows.map(|row| &self.numbers[row[0]..row[1]])
    }
}

/// The two steps that need vector instructions.
trait Vectors {
    /// A bit for each byte that is a digit, that is white space, and that ends a line.
    fn classify(block: &[u8; BLOCK]) -> [u64; 3];

    /// The value of the digits that each word ends with.
    fn convert(words: &[[u8; DIGITS]; 4]) -> [u32; 4];
}

#[cfg(target_arch = "x86_64")]
struct Sse2;

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
impl Vectors for Sse2 {
    #[inline(always)]
    fn classify(block: &[u8; BLOCK]) -> [u64; 3] {
        use std::arch::x86_64::*;

        let [mut digits, mut spaces, mut line_ends] = [0; 3];
        for (n, bytes) in block.as_chunks::<16>().0.iter().enumerate() {
            // SAFETY: every x86-64 processor has SSE2, and the load takes 16 bytes at any alignment.
            unsafe {
                let (bytes, each) =
                    (_mm_loadu_si128(bytes.as_ptr().cast()), |b| _mm_set1_epi8(b as i8));
                let bits = |a, b| (_mm_movemask_epi8(_mm_cmpeq_epi8(a, b)) as u64) << (16 * n);
                let values = _mm_sub_epi8(bytes, each(b'0'));
                digits |= bits(_mm_min_epu8(values, each(9)), values);
                spaces |= bits(_mm_min_epu8(bytes, each(b' ')), bytes);
                line_ends |= bits(bytes, each(b'\n'));
            }
        }
        [digits, spaces, line_ends]
    }

    #[inline(always)]
    fn convert(words: &[[u8; DIGITS]; 4]) -> [u32; 4] {
        use std::arch::x86_64::*;

        let mut values = [0; 4];
        // SAFETY: as above. Each load takes two of the four words, and the store fills `values`.
        unsafe {
            let fours = |two: &[[u8; DIGITS]]| {
                let bytes = _mm_loadu_si128(two.as_ptr().cast());
                // All up to the last space belongs to other numbers.
                let mut others = _mm_cmplt_epi8(bytes, _mm_set1_epi8(b'0' as i8));
                others = _mm_or_si128(others, _mm_srli_epi64(others, 8));
                others = _mm_or_si128(others, _mm_srli_epi64(others, 16));
                others = _mm_or_si128(others, _mm_srli_epi64(others, 32));
                let ones = _mm_andnot_si128(others, _mm_and_si128(bytes, _mm_set1_epi8(0x0f)));
                let pairs = _mm_srli_epi16(_mm_mullo_epi16(ones, _mm_set1_epi16(10 << 8 | 1)), 8);
                _mm_madd_epi16(pairs, _mm_set1_epi32(1 << 16 | 100))
            };
            let packed = _mm_packs_epi32(fours(&words[..2]), fours(&words[2..]));
            let eights = _mm_madd_epi16(packed, _mm_set1_epi32(1 << 16 | 10_000));
            _mm_storeu_si128(values.as_mut_ptr().cast(), eights);
        }
        values
    }
}

impl Cursor<'_> {
    /// All that is left, if it is only numbers of up to eight digits. If not, or on a processor
    /// that has no such path, the caller reads one number at a time, which accepts more and
    /// explains its errors.
    pub(crate) fn plain_rows(&self) -> Option<Rows> {
        #[cfg(target_arch = "x86_64")]
        return plain_rows::<Sse2>(self.rest());
        #[cfg(not(target_arch = "x86_64"))]
        None
    }
}

/// The block at `start` with the bytes before it, and with line ends for all outside the text.
fn padded(text: &[u8], start: usize) -> [u8; DIGITS + BLOCK] {
    std::array::from_fn(|n| *text.get((start + n).wrapping_sub(DIGITS)).unwrap_or(&b'\n'))
}

#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
fn plain_rows<V: Vectors>(text: &[u8]) -> Option<Rows> {
    let mut numbers = Vec::with_capacity(text.len() / 4);
    let mut ends = Vec::with_capacity(text.len() / 16);
    ends.push(0);
    let mut digits_before = 0_u64;
    for start in (0..=text.len()).step_by(BLOCK) {
        let copy;
        let window = match text.get(start.wrapping_sub(DIGITS)..).and_then(<[u8]>::first_chunk) {
            Some(window) => window,
            None => {
                copy = padded(text, start);
                &copy
            }
        };
        let [digits, spaces, mut line_ends] = V::classify(window.last_chunk()?);
        let both = u128::from(digits) << 64 | u128::from(digits_before);
        let too_long = [1, 2, 4, 1].into_iter().fold(both, |runs, shift| runs & runs << shift);
        if digits | spaces != u64::MAX || too_long != 0 {
            return None;
        }
        let mut number_ends = !digits & (digits << 1 | digits_before >> 63);
        digits_before = digits;

        while line_ends != 0 {
            let before = number_ends & (line_ends ^ (line_ends - 1));
            ends.push(numbers.len() + before.count_ones() as usize);
            line_ends &= line_ends - 1;
        }
        let count = numbers.len() + number_ends.count_ones() as usize;
        while number_ends != 0 {
            let mut words = [[0; DIGITS]; 4];
            for word in &mut words {
                *word = *window[number_ends.trailing_zeros() as usize..].first_chunk()?;
                number_ends &= number_ends.wrapping_sub(1);
            }
            numbers.extend_from_slice(&V::convert(&words));
        }
        numbers.truncate(count);
    }
    Some(Rows { numbers, ends })
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use super::*;

    #[test]
    fn rows_are_taken_exactly_when_they_are_plain_and_then_as_the_standard_library_reads_them() {
        let mut random = fastrand::Rng::with_seed(4);
        for _ in 0..5_000 {
            let mut text = String::new();
            for _ in 0..random.usize(..60) {
                text += &(random.u32(..110_000_000) >> random.u32(..28)).to_string();
                text += match random.usize(..200) {
                    rare @ ..3 => ["-", ".", "é"][rare],
                    n => ["\t", " \r\n", "\n\n", "\n", "   "].get(n % 16).unwrap_or(&" "),
                };
            }
            let text = if random.bool() { text.trim_end() } else { &text };
            let plain = |word: &str| word.parse().ok().filter(|_| word.len() <= DIGITS);
            let lines = text.lines().filter(|line| !line.trim().is_empty());
            let expected: Option<Vec<Vec<u32>>> =
                lines.map(|line| line.split_whitespace().map(plain).collect()).collect();
            let found = Cursor::new(text.as_bytes()).plain_rows();
            assert_eq!(
                found.map(|rows| rows.iter().map(Vec::from).collect()),
                expected,
                "{text:?}"
            );
        }
    }
}
