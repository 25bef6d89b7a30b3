//! Adaptive probabilities, and the numbers that are coded with nothing more.

use super::coder::{BitCoder, Probability};
use crate::sys::Zeroable;

/// The most bits after which a counter stops slowing down.
pub(crate) const MAX_PATIENCE: i32 = 1023;

/// The share of its error that a counter corrects after so many bits, in 65,536ths.
static RATES: [u16; MAX_PATIENCE as usize + 1] = {
    let mut rates = [0; MAX_PATIENCE as usize + 1];
    let mut count = 0;
    while count < rates.len() {
        rates[count] = ((1 << 17) / (2 * count + 3)) as u16;
        count += 1;
    }
    rates
};

/// The running mean of the bits seen. The top 22 bits are its signed distance from one half, and the
/// rest their count, so that zeroed memory is a table of new counters.
#[derive(Clone, Copy, Default)]
#[repr(transparent)]
pub(crate) struct Counter(i32);

// SAFETY: a counter is an integer.
unsafe impl Zeroable for Counter {}

impl Counter {
    /// From 0 to 65,535.
    #[inline(always)]
    pub fn mean(self) -> i32 {
        (self.0 >> 16) + (1 << 15)
    }

    #[inline(always)]
    fn count(self) -> i32 {
        self.0 & MAX_PATIENCE
    }

    #[inline(always)]
    pub fn update(&mut self, bit: bool, patience: i32) {
        let target = if bit { (1 << 21) - 1 } else { -(1 << 21) };
        let error = i64::from(target - (self.0 >> 10));
        let step = (error * i64::from(RATES[self.count() as usize])) >> 16;
        self.0 = self
            .0
            .wrapping_add((step as i32) << 10 | i32::from(self.count() < patience));
    }

    #[inline(always)]
    pub fn code(&mut self, coder: &mut impl BitCoder, bit: bool) -> bool {
        let bit = coder.code(bit, self.mean().clamp(32, 65_504));
        self.update(bit, 255);
        bit
    }
}

/// A cheaper counter for where a good first guess is known: it always corrects a 256th of its error.
#[derive(Clone, Copy)]
pub(crate) struct Estimate(i32);

impl Estimate {
    pub fn new(guess: Probability) -> Self {
        Self((guess - (1 << 15)) << 16)
    }

    #[inline(always)]
    pub fn mean(self) -> i32 {
        Counter(self.0).mean()
    }

    #[inline(always)]
    pub fn update(&mut self, bit: bool) {
        let target = if bit { i32::MAX } else { i32::MIN };
        self.0 += (target >> 8) - (self.0 >> 8);
    }
}

/// Codes values of a fixed number of bits, each bit by the ones above it.
#[derive(Clone)]
pub(crate) struct BitTree(Vec<Counter>);

impl BitTree {
    pub fn new(bits: u32) -> Self {
        Self(vec![Counter::default(); 1 << bits])
    }

    fn bits(&self) -> u32 {
        self.0.len().ilog2()
    }

    pub fn code(&mut self, coder: &mut impl BitCoder, value: u64) -> u64 {
        let node = (0..self.bits()).rev().fold(1, |node, index| {
            2 * node + usize::from(self.0[node].code(coder, value >> index & 1 == 1))
        });
        (node - self.0.len()) as u64
    }
}

/// Codes positive integers: the position of the top bit, then some bits below it by a tree, and the
/// rest plainly.
#[derive(Clone)]
pub(crate) struct Numbers {
    exponent: BitTree,
    /// By exponent, and made when first needed, so that a short block pays little for its models.
    mantissas: Vec<Option<BitTree>>,
    precision: u32,
}

impl Numbers {
    /// Models up to `precision` bits below the top one.
    pub fn new(precision: u32) -> Self {
        Self {
            exponent: BitTree::new(6),
            mantissas: Vec::new(),
            precision,
        }
    }

    pub fn code(&mut self, coder: &mut impl BitCoder, value: u64) -> u64 {
        let exponent = self.exponent.code(coder, value.max(1).ilog2().into()) as u32;
        if self.mantissas.len() <= exponent as usize {
            self.mantissas.resize(exponent as usize + 1, None);
        }
        let mantissa = self.mantissas[exponent as usize]
            .get_or_insert_with(|| BitTree::new(exponent.min(self.precision)));
        let plain = exponent - mantissa.bits();
        1 << exponent
            | mantissa.code(coder, value >> plain) << plain
            | coder.code_plain(value, plain)
    }

    /// Codes an integer that may be 0, and is less than the largest.
    pub fn code_count(&mut self, coder: &mut impl BitCoder, count: u64) -> u64 {
        self.code(coder, count + 1) - 1
    }
}
