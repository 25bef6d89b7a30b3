//! The mixer's loops in AVX2.

use std::arch::x86_64::{
    __m256i, _mm_add_epi32, _mm256_add_epi32, _mm256_castsi256_si128, _mm256_extracti128_si256,
    _mm256_hadd_epi32, _mm256_loadu_si256, _mm256_mullo_epi32, _mm256_set1_epi32,
    _mm256_setzero_si256, _mm256_srai_epi32, _mm256_storeu_si256,
};

use super::mixer::{Kernel, SETS, Vector};
use crate::sys::cpu;

/// Proof that the processor has AVX2.
#[derive(Clone, Copy)]
pub(in crate::encode) struct Avx2(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        cpu::has_avx2().then_some(Self(()))
    }

    #[inline(always)]
    fn load(self, lanes: &[i32; 8]) -> __m256i {
        // SAFETY: `self` proves AVX2, and `lanes` is 32 bytes long.
        unsafe { _mm256_loadu_si256(lanes.as_ptr().cast()) }
    }
}

impl Kernel for Avx2 {
    #[inline(always)]
    fn dot_products(self, sets: [&Vector; SETS], inputs: &Vector) -> [i32; SETS] {
        // SAFETY: `self` proves AVX2, and any 128 bits are four valid integers.
        unsafe {
            let mut sums = [_mm256_setzero_si256(); SETS];
            for (sum, set) in sums.iter_mut().zip(sets) {
                for (weights, inputs) in set.0.as_chunks().0.iter().zip(inputs.0.as_chunks().0) {
                    let weights = _mm256_srai_epi32::<8>(self.load(weights));
                    *sum = _mm256_add_epi32(*sum, _mm256_mullo_epi32(weights, self.load(inputs)));
                }
            }
            let [a, b, c, d] = sums;
            let halves = _mm256_hadd_epi32(_mm256_hadd_epi32(a, b), _mm256_hadd_epi32(c, d));
            let upper = _mm256_extracti128_si256::<1>(halves);
            std::mem::transmute(_mm_add_epi32(_mm256_castsi256_si128(halves), upper))
        }
    }

    #[inline(always)]
    fn train(self, set: &mut Vector, inputs: &Vector, error: i32) {
        for (weights, inputs) in set
            .0
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(inputs.0.as_chunks().0)
        {
            // SAFETY: `self` proves AVX2, and `weights` is 32 bytes long.
            unsafe {
                let product = _mm256_mullo_epi32(self.load(inputs), _mm256_set1_epi32(error));
                let rounded = _mm256_add_epi32(product, _mm256_set1_epi32(1 << 13));
                let sum = _mm256_add_epi32(self.load(weights), _mm256_srai_epi32::<14>(rounded));
                _mm256_storeu_si256(weights.as_mut_ptr().cast(), sum);
            }
        }
    }
}
