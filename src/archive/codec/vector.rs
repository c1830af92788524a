//! Running the codec's loops with the wider instructions of the processor at hand.
//!
//! Rust neither fuses nor reorders float operations, so the results are the same to the bit.
#![allow(unsafe_code)]

/// Calls `work`, which gains only as far as it is inlined here.
#[inline(always)]
pub(super) fn widely<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt")]
        fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        use std::arch::is_x86_feature_detected as has;
        if has!("avx2") && has!("bmi1") && has!("bmi2") && has!("lzcnt") {
            // SAFETY: the processor has each feature that the function enables.
            return unsafe { with_avx2(work) };
        }
    }
    work()
}
