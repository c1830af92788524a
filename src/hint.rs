//! Hints to the processor and the compiler, which change no result.
#![allow(unsafe_code)]

use zerocopy::{Immutable, IntoBytes};

/// Starts loading `values[index]` into the cache. Any index is allowed, and nothing is read.
#[inline(always)]
pub(crate) fn prefetch<T>(values: &[T], index: usize) {
    let address = values.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, and it cannot fault at any address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// As [`prefetch`], for a value that takes several cache lines.
#[inline(always)]
pub(crate) fn prefetch_all<T: IntoBytes + Immutable>(values: &[T], index: usize) {
    let start = index.wrapping_mul(size_of::<T>());
    for line in (0..size_of::<T>()).step_by(64) {
        prefetch(values.as_bytes(), start.wrapping_add(line));
    }
}

/// Tells the compiler that the branch which calls this is seldom taken.
#[cold]
#[inline]
pub(crate) fn cold_path() {}
