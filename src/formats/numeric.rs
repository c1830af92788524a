//! Numbers whose type a file declares, so that it is known only at run time.

use zerocopy::{FromBytes, IntoBytes};

use super::input::{Cursor, Endian};
use crate::error::Result;
use crate::mesh::ValueType;

/// Evaluates `$body` with `$T` as the Rust type of a [`ValueType`].
macro_rules! with_type {
    ($kind:expr, $T:ident => $body:expr) => {
        with_type!($kind, $T => $body, I8 i8, U16 u16, I16 i16, U32 u32, I32 i32, U64 u64, I64 i64,
            F32 f32, F64 f64)
    };
    ($kind:expr, $T:ident => $body:expr, $($name:ident $type:ty),*) => {
        match $kind {
            $(ValueType::$name => {
                type $T = $type;
                $body
            })*
            _ => {
                type $T = u8;
                $body
            }
        }
    };
}

pub(super) use with_type;

/// The values in native `bytes`, which need no alignment.
fn values<T: FromBytes>(bytes: &[u8]) -> impl Iterator<Item = T> {
    bytes.chunks_exact(size_of::<T>()).map(|v| T::read_from_bytes(v).unwrap_or(T::new_zeroed()))
}

// In one arm of each match, the cast is from the type to itself.
#[allow(clippy::unnecessary_cast)]
impl ValueType {
    pub(super) fn is_real(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    pub(super) fn is_integer(self) -> bool {
        self.is_number() && !self.is_real()
    }

    /// Appends the values in native `bytes` as reals.
    pub(super) fn to_reals(self, bytes: &[u8], out: &mut Vec<f64>) {
        with_type!(self, T => out.extend(values::<T>(bytes).map(|value| value as f64)));
    }

    /// Appends the values in native `bytes` as integers. A fraction or a NaN becomes `i64::MIN`,
    /// which is no index and no count.
    pub(super) fn to_integers(self, bytes: &[u8], out: &mut Vec<i64>) {
        let whole = |value: f64| if value.fract() == 0.0 { value as i64 } else { i64::MIN };
        match self {
            Self::F32 => out.extend(values::<f32>(bytes).map(|value| whole(value.into()))),
            Self::F64 => out.extend(values::<f64>(bytes).map(whole)),
            _ => with_type!(self, T => out.extend(values::<T>(bytes).map(|value| value as i64))),
        }
    }

    /// Turns values in a file's byte order into native ones.
    pub(super) fn make_native(self, bytes: &mut [u8], endian: Endian) {
        if endian != Endian::NATIVE {
            with_type!(self, T => {
                bytes.as_chunks_mut::<{ size_of::<T>() }>().0.iter_mut().for_each(|v| v.reverse());
            });
        }
    }

    /// Parses the next word, and appends its native bytes.
    pub(super) fn parse(self, text: &mut Cursor, what: &str, out: &mut Vec<u8>) -> Result<()> {
        with_type!(self, T => out.extend_from_slice(text.number::<T>(what)?.as_bytes()));
        Ok(())
    }
}
