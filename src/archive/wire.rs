//! The numbers, bytes and lists that an archive's records are made of.

use crate::error::{Error, Result};

/// Something with a stored form.
pub(super) trait Wire: Sized {
    fn put(&self, to: &mut Vec<u8>);
    /// Reads one from the start of `from`, and moves past it.
    fn take(from: &mut &[u8]) -> Option<Self>;

    fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.put(&mut bytes);
        bytes
    }

    /// Reads one that fills `bytes`. It is a `what`, such as "manifest".
    fn decode(mut bytes: &[u8], what: &str) -> Result<Self> {
        Self::take(&mut bytes).filter(|_| bytes.is_empty()).ok_or_else(|| malformed(what))
    }
}

pub(super) fn malformed(what: &str) -> Error {
    Error::damaged(format!("the archive has a malformed {what}"))
}

/// Gives a struct the stored form of these fields, one after another.
macro_rules! wire {
    ($name:ident { $($field:ident),* }) => {
        impl $crate::archive::wire::Wire for $name {
            fn put(&self, to: &mut Vec<u8>) {
                $($crate::archive::wire::Wire::put(&self.$field, to);)*
            }

            fn take(from: &mut &[u8]) -> Option<Self> {
                Some(Self { $($field: $crate::archive::wire::Wire::take(from)?),* })
            }
        }
    };
}
pub(super) use wire;

/// Seven bits to a byte, lowest first.
impl Wire for u64 {
    fn put(&self, to: &mut Vec<u8>) {
        let mut rest = *self;
        while rest >= 0x80 {
            to.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        to.push(rest as u8);
    }

    fn take(from: &mut &[u8]) -> Option<Self> {
        let last = from.iter().take(10).position(|byte| byte & 0x80 == 0)?;
        let bytes = from.split_off(..=last)?;
        Some(bytes.iter().rev().fold(0, |number, byte| number << 7 | u64::from(byte & 0x7f)))
    }
}

impl Wire for usize {
    fn put(&self, to: &mut Vec<u8>) {
        (*self as u64).put(to);
    }

    fn take(from: &mut &[u8]) -> Option<Self> {
        u64::take(from).map(|number| number as usize)
    }
}

macro_rules! fixed {
    ($($number:ty),*) => {$(
        impl Wire for $number {
            fn put(&self, to: &mut Vec<u8>) {
                to.extend(self.to_le_bytes());
            }

            fn take(from: &mut &[u8]) -> Option<Self> {
                from.split_off(..size_of::<Self>())?.try_into().ok().map(Self::from_le_bytes)
            }
        }
    )*};
}
fixed!(u8, u32, u128, f64);

impl<T: Wire> Wire for Vec<T> {
    fn put(&self, to: &mut Vec<u8>) {
        self.len().put(to);
        self.iter().for_each(|item| item.put(to));
    }

    fn take(from: &mut &[u8]) -> Option<Self> {
        let count = usize::take(from).filter(|&count| count <= from.len())?;
        (0..count).map(|_| T::take(from)).collect()
    }
}

impl Wire for String {
    fn put(&self, to: &mut Vec<u8>) {
        self.as_bytes().to_vec().put(to);
    }

    fn take(from: &mut &[u8]) -> Option<Self> {
        Self::from_utf8(Wire::take(from)?).ok()
    }
}

impl<T: Wire> Wire for Option<T> {
    fn put(&self, to: &mut Vec<u8>) {
        to.push(self.is_some().into());
        self.iter().for_each(|item| item.put(to));
    }

    fn take(from: &mut &[u8]) -> Option<Self> {
        match u8::take(from)? {
            0 => Some(None),
            1 => T::take(from).map(Some),
            _ => None,
        }
    }
}

impl<A: Wire, B: Wire> Wire for (A, B) {
    fn put(&self, to: &mut Vec<u8>) {
        self.0.put(to);
        self.1.put(to);
    }

    fn take(from: &mut &[u8]) -> Option<Self> {
        Some((A::take(from)?, B::take(from)?))
    }
}
