//! Logistic mixing in fixed point.

use super::coder::{BitCoder, Probability};

/// The natural logarithm of a probability's odds, in 256ths.
pub(in crate::encode) type Logit = i32;

const MAX_LOGIT: Logit = 2815;

const SQUASHED: [u16; 2 * MAX_LOGIT as usize + 1] = {
    let mut table = [0; _];
    // The odds against, in 32 fractional bits. Each step multiplies them by exp(-1/256).
    let mut odds: u64 = 1 << 32;
    let mut logit = 0;
    while logit <= MAX_LOGIT {
        let probability = (1 << 48) / ((1 << 32) + odds);
        table[(MAX_LOGIT + logit) as usize] = probability as u16;
        table[(MAX_LOGIT - logit) as usize] = (65_536 - probability) as u16;
        odds = (odds * 4_278_222_805) >> 32;
        logit += 1;
    }
    table
};

const STRETCHED: [i16; 4096] = {
    let mut table = [0; _];
    let (mut index, mut logit) = (0, 0);
    while index < 4096 {
        while (SQUASHED[logit] as usize) < 16 * index + 8 {
            logit += 1;
        }
        table[index] = logit as i16 - MAX_LOGIT as i16;
        index += 1;
    }
    table
};

#[inline(always)]
pub(in crate::encode) fn squash(logit: Logit) -> Probability {
    SQUASHED[(logit.clamp(-MAX_LOGIT, MAX_LOGIT) + MAX_LOGIT) as usize].into()
}

/// The inverse of [`squash`], for `mean` from 0 to 65,535.
#[inline(always)]
pub(in crate::encode) fn stretch(mean: i32) -> Logit {
    STRETCHED[(mean >> 4) as usize & 4095].into()
}

const INPUTS: usize = 32;

/// How many sets of weights are applied to the inputs, before their results are mixed in turn.
pub(in crate::encode) const SETS: usize = 4;

/// The inputs, or weights for them in 20 fractional bits.
///
/// No real text makes weights overflow. A hostile one may, so the arithmetic is defined to wrap.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(in crate::encode) struct Vector(pub [i32; INPUTS]);

impl Vector {
    pub const ZERO: Self = Self([0; _]);

    /// Enters one of 16 predictions, both as a logit and, to mute the extreme ones, as it is.
    #[inline(always)]
    pub fn set_prediction(&mut self, index: usize, mean: i32) {
        self.0[index] = stretch(mean);
        self.0[INPUTS / 2 + index] = (mean - (1 << 15)) >> 6;
    }
}

/// The two loops that vector instructions speed up. Every kernel gives the same results.
pub(in crate::encode) trait Kernel: Copy {
    fn dot_products(self, sets: [&Vector; SETS], inputs: &Vector) -> [i32; SETS];

    fn train(self, set: &mut Vector, inputs: &Vector, error: i32);
}

#[derive(Clone, Copy)]
pub(in crate::encode) struct Portable;

impl Kernel for Portable {
    fn dot_products(self, sets: [&Vector; SETS], inputs: &Vector) -> [i32; SETS] {
        sets.map(|weights| dot_product(&weights.0, &inputs.0))
    }

    fn train(self, set: &mut Vector, inputs: &Vector, error: i32) {
        train(&mut set.0, &inputs.0, error);
    }
}

#[inline(always)]
pub(in crate::encode) fn dot_product(weights: &[i32], inputs: &[Logit]) -> i32 {
    (weights.iter().zip(inputs)).fold(0, |sum, (weight, &input)| {
        sum.wrapping_add((weight >> 8).wrapping_mul(input))
    })
}

/// Takes a step down the gradient. `error` is already scaled by the learning rate.
#[inline(always)]
pub(in crate::encode) fn train(weights: &mut [i32], inputs: &[Logit], error: i32) {
    for (weight, &input) in weights.iter_mut().zip(inputs) {
        *weight = weight.wrapping_add((input * error + (1 << 13)) >> 14);
    }
}

#[inline(always)]
pub(in crate::encode) fn to_logit(dot_product: i32) -> Logit {
    (dot_product >> 12).clamp(-MAX_LOGIT, MAX_LOGIT)
}

/// Two layers of weights. Each set has 256 alternatives, for the model to choose from.
pub(in crate::encode) struct Mixer {
    first: Vec<[Vector; SETS]>,
    second: [[i32; SETS]; 256],
    lessons: i32,
    /// What the rate of learning falls to.
    least_rate: i32,
}

impl Mixer {
    pub fn new(least_rate: i32) -> Self {
        Self {
            first: vec![[Vector([1 << 16; _]); _]; 256],
            second: [[(1 << 20) / SETS as i32; _]; _],
            lessons: 0,
            least_rate,
        }
    }

    /// Codes `bit` at the odds that the chosen weights make of `inputs`, and learns from it.
    #[inline(always)]
    pub fn code(
        &mut self,
        kernel: impl Kernel,
        inputs: &Vector,
        choices: [u8; SETS],
        coder: &mut impl BitCoder,
        bit: bool,
    ) -> bool {
        let first = &mut self.first[..256];
        let chosen = |set: usize| &first[usize::from(choices[set])][set];
        let mut logits = kernel.dot_products([chosen(0), chosen(1), chosen(2), chosen(3)], inputs);
        for logit in &mut logits {
            *logit = to_logit(*logit);
        }
        let second = &mut self.second[usize::from(choices[0])];
        let probability = squash(to_logit(dot_product(second, &logits)));
        let bit = coder.code(bit, probability);
        let target = i32::from(bit) << 16;
        // Most decisions in redundant text are foregone, and teach nothing.
        if (target - probability).abs() > 256 {
            self.lessons = (self.lessons + 1).min(1 << 24);
            let rate = self.least_rate + (80 << 18) / (self.lessons + (1 << 18));
            train(second, &logits, (target - probability) >> 1);
            for set in 0..SETS {
                let error = ((target - squash(logits[set])) * rate) >> 4;
                kernel.train(&mut first[usize::from(choices[set])][set], inputs, error);
            }
        }
        bit
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn squash_follows_the_logistic_function() {
        for logit in -MAX_LOGIT..=MAX_LOGIT {
            let exact = 65_536.0 / (1.0 + (-f64::from(logit) / 256.0).exp());
            assert!((f64::from(squash(logit)) - exact).abs() < 1.01, "{logit}");
        }
        assert_eq!((squash(-MAX_LOGIT), squash(MAX_LOGIT)), (2, 65_534));
    }

    #[test]
    #[cfg(target_arch = "x86_64")]
    fn the_kernels_agree_even_where_weights_overflow() {
        use crate::encode::tests::support::Random;
        let Some(avx2) = super::super::avx2::Avx2::detect() else {
            return;
        };
        let mut random = Random(9);
        let mut within = |bound: i32| (random.below(2 * bound as usize) as i32).wrapping_sub(bound);
        for _ in 0..200 {
            let inputs = Vector(std::array::from_fn(|_| within(MAX_LOGIT)));
            let sets = [8, 20, 28, 30].map(|bits| Vector([0; _].map(|_| within(1 << bits) * 2)));
            let expected = Portable.dot_products(sets.each_ref(), &inputs);
            assert_eq!(avx2.dot_products(sets.each_ref(), &inputs), expected);
            let (mut fast, mut plain, error) = (sets[3], sets[3], within(1 << 19));
            avx2.train(&mut fast, &inputs, error);
            Portable.train(&mut plain, &inputs, error);
            assert_eq!(fast.0, plain.0);
        }
    }
}
