//! Instructions that are chosen at run time, each with a portable twin.

/// Evaluates an expression compiled for popcnt, BMI2 and AVX2 if the processor has them.
///
/// Only code that is inlined into it gains, so the hot functions below it are marked
/// `#[inline(always)]`. Setting `LZCICS_PORTABLE=1` forces the portable code.
///
/// The function that runs is declared here, so that a profile names it after the caller.
macro_rules! tuned {
    ($work:expr) => {{
        #[cfg_attr(
            target_arch = "x86_64",
            target_feature(enable = "popcnt,lzcnt,bmi1,bmi2,avx2")
        )]
        unsafe fn tuned<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        let work = $crate::sys::cpu::as_closure(
            #[inline(always)]
            || $work,
        );
        if $crate::sys::cpu::has_avx2() {
            // SAFETY: `has_avx2` found every feature that `tuned` enables.
            unsafe { tuned(work) }
        } else {
            $crate::sys::cpu::untuned(work)
        }
    }};
}
pub(crate) use tuned;

/// A closure can only have an attribute as an argument.
#[inline(always)]
pub(crate) fn as_closure<R>(work: impl FnOnce() -> R) -> impl FnOnce() -> R {
    work
}

/// Whether AVX2 and the instructions of its generation are there, and may be used.
#[inline(always)]
pub(crate) fn has_avx2() -> bool {
    #[cfg(target_arch = "x86_64")]
    return x86::detect();
    #[cfg(not(target_arch = "x86_64"))]
    false
}

/// What [`has_avx2`] has found, or false before it has run. Within [`tuned`] it costs one load.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(crate) fn has_found_avx2() -> bool {
    x86::HAS_AVX2_AND_BMI2.load(std::sync::atomic::Ordering::Relaxed)
}

#[inline(never)]
pub(crate) fn untuned<R>(work: impl FnOnce() -> R) -> R {
    work()
}

/// How many prefetches to issue together. Each holds up later instructions until its address is
/// translated, so only close ones overlap. Many more in a row are slower again.
pub(crate) const BURST: usize = 8;

/// Starts loading `slice[index]` into the cache. Any index is allowed.
///
/// It goes to the second level, which can wait for more lines at once than the first: on Zen 4
/// that doubles the rate of random reads.
#[inline(always)]
pub(crate) fn prefetch<T>(slice: &[T], index: usize) {
    let address = slice.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint that never faults, and SSE is part of x86-64.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch is a hint that never faults.
    unsafe {
        std::arch::asm!("prfm pldl2keep, [{}]", in(reg) address, options(nostack, readonly));
    }
    let _ = address;
}

/// [`prefetch`] for a line that will be written, and that another core may have written last.
/// Fetched for reading, it would have to be asked for a second time.
#[inline(always)]
pub(crate) fn prefetch_to_write<T>(slice: &[T], index: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint that never faults. Processors without this one ignore it.
    unsafe {
        let address = slice.as_ptr().wrapping_add(index);
        std::arch::asm!("prefetchw [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    #[cfg(not(target_arch = "x86_64"))]
    prefetch(slice, index);
}

/// The AND of `values[i] ^ flips[i]` over the first three pairs of words.
#[inline(always)]
pub(crate) fn and_of_xors(values: &[[u64; 2]], flips: &[[u64; 2]]) -> [u64; 2] {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE2 is part of x86-64, and a vector and two words are the same plain 16 bytes.
    unsafe {
        use std::arch::x86_64::*;
        let vector = std::mem::transmute::<[u64; 2], __m128i>;
        let term = |index: usize| _mm_xor_si128(vector(values[index]), vector(flips[index]));
        std::mem::transmute::<__m128i, [u64; 2]>(_mm_and_si128(
            _mm_and_si128(term(0), term(1)),
            term(2),
        ))
    }
    #[cfg(not(target_arch = "x86_64"))]
    portable_and_of_xors(values, flips)
}

#[cfg(any(test, not(target_arch = "x86_64")))]
#[inline(always)]
fn portable_and_of_xors(values: &[[u64; 2]], flips: &[[u64; 2]]) -> [u64; 2] {
    [0, 1].map(|half| {
        (0..3).fold(u64::MAX, |all, index| {
            all & (values[index][half] ^ flips[index][half])
        })
    })
}

/// A bit for each of `bytes` that is above `limit`.
#[inline(always)]
pub(crate) fn bytes_above(bytes: &[u8; 16], limit: u8) -> u16 {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE2 is part of x86-64, and the unaligned load reads exactly the array.
    unsafe {
        use std::arch::x86_64::*;
        let bytes = _mm_loadu_si128(bytes.as_ptr().cast());
        let capped = _mm_min_epu8(bytes, _mm_set1_epi8(limit as i8));
        !_mm_movemask_epi8(_mm_cmpeq_epi8(capped, bytes)) as u16
    }
    #[cfg(not(target_arch = "x86_64"))]
    portable_bytes_above(bytes, limit)
}

#[cfg(any(test, not(target_arch = "x86_64")))]
#[inline(always)]
fn portable_bytes_above(bytes: &[u8; 16], limit: u8) -> u16 {
    (0..16).fold(0, |bits, index| {
        bits | u16::from(bytes[index] > limit) << index
    })
}

/// A bit for each byte that is the same in both.
#[inline(always)]
pub(crate) fn equal_bytes(a: &[u8; 16], b: &[u8; 16]) -> u16 {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE2 is part of x86-64, and the unaligned loads read exactly the arrays.
    unsafe {
        use std::arch::x86_64::*;
        let [a, b] = [a, b].map(|bytes| _mm_loadu_si128(bytes.as_ptr().cast()));
        _mm_movemask_epi8(_mm_cmpeq_epi8(a, b)) as u16
    }
    #[cfg(not(target_arch = "x86_64"))]
    portable_equal_bytes(a, b)
}

#[cfg(any(test, not(target_arch = "x86_64")))]
#[inline(always)]
fn portable_equal_bytes(a: &[u8; 16], b: &[u8; 16]) -> u16 {
    const LOW: u64 = 0x7f7f_7f7f_7f7f_7f7f;
    let words = a.as_chunks().0.iter().zip(b.as_chunks().0);
    words.rfold(0, |equal, (a, b)| {
        let difference = u64::from_le_bytes(*a) ^ u64::from_le_bytes(*b);
        // The top bit of each zero byte. The product gathers those bits in its top byte.
        let zeros = !(((difference & LOW) + LOW) | difference | LOW);
        equal << 8 | ((zeros >> 7).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u16
    })
}

#[cfg(target_arch = "x86_64")]
pub(super) mod x86 {
    use std::arch::is_x86_feature_detected;
    use std::arch::x86_64::__cpuid;
    use std::sync::Once;
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

    /// Both are false until [`detect`] has run.
    pub static HAS_AVX2_AND_BMI2: AtomicBool = AtomicBool::new(false);
    pub static HAS_QUICK_BMI2: AtomicBool = AtomicBool::new(false);

    #[inline(always)]
    pub fn detect() -> bool {
        static ONCE: Once = Once::new();
        ONCE.call_once(|| {
            let usable = std::env::var_os("LZCICS_PORTABLE").is_none_or(|value| value != "1")
                && is_x86_feature_detected!("popcnt")
                && is_x86_feature_detected!("lzcnt")
                && is_x86_feature_detected!("bmi1")
                && is_x86_feature_detected!("bmi2")
                && is_x86_feature_detected!("avx2");
            HAS_AVX2_AND_BMI2.store(usable, Relaxed);
            HAS_QUICK_BMI2.store(usable && !moves_bits_in_microcode(), Relaxed);
        });
        HAS_AVX2_AND_BMI2.load(Relaxed)
    }

    /// Before Zen 3, AMD's `pdep` and `pext` take several cycles for each bit of their mask.
    #[allow(unused_unsafe, reason = "newer compilers count CPUID as safe")]
    fn moves_bits_in_microcode() -> bool {
        const ZEN_3: u32 = 0x19;
        // SAFETY: every x86-64 processor has these two leaves of CPUID.
        let (vendor, signature) = unsafe { (__cpuid(0).ebx, __cpuid(1).eax) };
        let family = (signature >> 8 & 0xF) + (signature >> 20 & 0xFF);
        matches!(&vendor.to_le_bytes(), b"Auth" | b"Hygo") && family < ZEN_3
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::succinct::seeded(512))]
        #[test]
        fn both_twins_treat_vectors_alike(bytes: [u8; 16], limit: u8, pairs: [[u64; 2]; 6]) {
            let (values, flips) = pairs.split_at(3);
            prop_assert_eq!(and_of_xors(values, flips), portable_and_of_xors(values, flips));
            prop_assert_eq!(bytes_above(&bytes, limit), portable_bytes_above(&bytes, limit));
            let capped = bytes.map(|byte| byte.min(limit));
            prop_assert_eq!(equal_bytes(&bytes, &capped), portable_equal_bytes(&bytes, &capped));
        }
    }
}
