//! Logistic regression on hashed contexts: the logit of a decision is a sum of weights, one for
//! each of its contexts, and its error moves them all alike.
//!
//! That predicts as well here as mixing counters does, in a fraction of the work.

use crate::Result;
use crate::encode::model::coder::{BitCoder, Probability};
use crate::encode::model::mixer::squash;
use crate::sys::{MIX, Pages};

/// A hash of the `index`-th context of a decision, whose top bits are the good ones.
#[inline(always)]
pub(super) fn hash(index: usize, context: u64) -> u64 {
    context
        .wrapping_add((index as u64 + 1) << 56)
        .wrapping_mul(MIX)
}

/// The probability for a sum of weights.
#[inline(always)]
pub(super) fn probability(sum: i32) -> Probability {
    squash(sum >> 4)
}

/// `SIZE` weights, a power of two. A weight is a logit in 4,096ths.
pub(super) struct Weights<const SIZE: usize>(Pages<[i16; SIZE]>);

impl<const SIZE: usize> Weights<SIZE> {
    pub const MEMORY: u64 = 2 * SIZE as u64;

    pub fn new() -> Result<Self> {
        Pages::table(1).map(Self)
    }

    #[inline(always)]
    pub fn slots<const N: usize>(contexts: [u64; N]) -> [usize; N] {
        let mut slots = [0; N];
        for (index, slot) in slots.iter_mut().enumerate() {
            *slot = (hash(index, contexts[index]) >> (64 - SIZE.ilog2())) as usize;
        }
        slots
    }

    #[inline(always)]
    pub fn sum<const N: usize>(&self, slots: [usize; N]) -> i32 {
        let weights = &self.0[0];
        slots
            .iter()
            .map(|&slot| i32::from(weights[slot % SIZE]))
            .sum()
    }

    /// Learns that `bit` came where `probability` was expected.
    #[inline(always)]
    pub fn learn<const N: usize>(
        &mut self,
        slots: [usize; N],
        bit: bool,
        probability: Probability,
        rate: i32,
    ) {
        let error = (i32::from(bit) << 16) - probability;
        let (weights, step) = (&mut self.0[0], ((error * rate + (1 << 11)) >> 12) as i16);
        for slot in slots {
            weights[slot % SIZE] = weights[slot % SIZE].saturating_add(step);
        }
    }

    /// Codes `bit` by the weights at `slots`, and learns from it.
    #[inline(always)]
    pub fn code<const N: usize>(
        &mut self,
        coder: &mut impl BitCoder,
        bit: bool,
        slots: [usize; N],
        rate: i32,
    ) -> bool {
        let probability = probability(self.sum(slots));
        let bit = coder.code(bit, probability);
        self.learn(slots, bit, probability, rate);
        bit
    }
}
