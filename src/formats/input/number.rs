//! Numbers as files spell them, in text and in binary.

use super::Endian;
use crate::formats::spool::Plain;

/// A number type that can be read from a file.
pub(crate) trait Number: Plain + Default + PartialOrd + std::fmt::Display + 'static {
    /// Parses the number at the start of `text`, and says how many bytes it takes.
    fn parse_prefix(text: &[u8]) -> Option<(Self, usize)>;

    /// The value with its bytes in the opposite order.
    fn swapped(self) -> Self;

    /// Parses the whole of `text`.
    #[inline]
    fn parse(text: &[u8]) -> Option<Self> {
        Self::parse_prefix(text).and_then(|(value, used)| (used == text.len()).then_some(value))
    }

    /// The value that these bytes have in a file of this byte order.
    #[inline]
    fn in_order(self, endian: Endian) -> Self {
        if endian == Endian::NATIVE { self } else { self.swapped() }
    }
}

/// Parses leading digits. Up to eight, as in nearly every id, take one load and no loop.
#[inline(always)]
fn digits(text: &[u8]) -> Option<(u64, usize)> {
    const EACH: u64 = 0x0101_0101_0101_0101;
    let Some(word) = text.first_chunk::<8>() else { return many_digits(text) };
    let values = u64::from_le_bytes(*word) ^ (0x30 * EACH);
    // A carry out of a byte only disturbs later ones, and comes from a byte that is no digit.
    let others = (values | values.wrapping_add(0x76 * EACH)) & (0x80 * EACH);
    let count = others.trailing_zeros() as usize / 8;
    if count == 0 || (count == 8 && text.get(8).is_some_and(u8::is_ascii_digit)) {
        return many_digits(text);
    }
    let ones = values << (64 - 8 * count);
    let pairs = (ones.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    Some((fours.wrapping_mul(10_000 << 32 | 1) >> 32, count))
}

fn many_digits(text: &[u8]) -> Option<(u64, usize)> {
    let (mut value, mut count) = (0u64, 0);
    for byte in text.iter().take_while(|byte| byte.is_ascii_digit()) {
        value = value.checked_mul(10)?.checked_add(u64::from(byte - b'0'))?;
        count += 1;
    }
    (count > 0).then_some((value, count))
}

#[inline(always)]
fn integer<T: TryFrom<u64> + TryFrom<i128>>(text: &[u8]) -> Option<(T, usize)> {
    let (sign, rest) = match text.split_first()? {
        (b'-', rest) => (-1, rest),
        (b'+', rest) => (1, rest),
        _ => return digits(text).and_then(|(value, used)| Some((value.try_into().ok()?, used))),
    };
    let (value, used) = many_digits(rest)?;
    Some(((sign * i128::from(value)).try_into().ok()?, used + 1))
}

#[inline]
fn real<T: fast_float2::FastFloat>(text: &[u8]) -> Option<(T, usize)> {
    let (value, used) = fast_float2::parse_partial(text).ok()?;
    match text.get(used) {
        Some(b'D' | b'd' | b'+' | b'-') => fortran(text, used).or(Some((value, used))),
        _ => Some((value, used)),
    }
}

/// Parses `1.0D+00`, and `1.0-100`, where a wide exponent has pushed out the letter.
#[cold]
fn fortran<T: fast_float2::FastFloat>(text: &[u8], mantissa: usize) -> Option<(T, usize)> {
    let (head, rest) = text.split_at(mantissa);
    let letter = usize::from(rest.first()?.is_ascii_alphabetic());
    let (_, length) = i32::parse_prefix(&rest[letter..])?;
    if letter == 0 && (length != 4 || !head.contains(&b'.')) {
        return None;
    }
    let plain = [head, b"e", &rest[letter..letter + length]].concat();
    Some((fast_float2::parse(plain).ok()?, mantissa + letter + length))
}

macro_rules! numbers {
    ($parse:ident: $($type:ty),*) => {$(
        impl Number for $type {
            #[inline(always)]
            fn parse_prefix(text: &[u8]) -> Option<(Self, usize)> {
                $parse(text)
            }

            #[inline]
            fn swapped(self) -> Self {
                Self::from_be_bytes(self.to_le_bytes())
            }
        }
    )*};
}

numbers!(integer: u8, i8, u16, i16, u32, i32, u64, i64, usize);
numbers!(real: f32, f64);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_of_every_length_parse_as_the_standard_library_does() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let value = random.i64(..) >> random.u32(0..64);
            let mut text = value.to_string().into_bytes();
            let length = text.len();
            let tail = std::iter::repeat_with(|| random.u8(..)).filter(|b| !b.is_ascii_digit());
            text.extend(tail.take(length % 9));
            assert_eq!(i64::parse_prefix(&text), Some((value, length)));
        }
    }

    #[test]
    fn integers_out_of_range_are_refused() {
        assert_eq!(u8::parse(b"256"), None);
        assert_eq!(u32::parse(b"-1"), None);
        assert_eq!(u64::parse(b"18446744073709551616"), None);
        assert_eq!(i64::parse(b"-9223372036854775808"), Some(i64::MIN));
    }

    #[test]
    fn fortran_exponents_are_read() {
        assert_eq!(f64::parse(b"1.5D+02"), Some(150.0));
        assert_eq!(f64::parse(b"-.5d-1"), Some(-0.05));
        assert_eq!(f64::parse(b"1.0-100"), Some(1e-100));
        assert_eq!(f64::parse(b"1.0-2"), None);
        assert_eq!(f64::parse(b"1.0D"), None);
    }
}
