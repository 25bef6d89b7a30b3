//! The model of a sorted block's last column, as runs of equal bytes.
//!
//! A run's byte is one of the last few different bytes, which are asked for in turn, or else it is
//! spelled in eight bits. Its length is a class in unary and then the bits within the class. English
//! takes about seven decisions a run.
//!
//! Each decision adds up three or four weights, one for each of its contexts. The sum is the
//! logarithm of the odds, and afterwards each weight moves by a share of the error. That is logistic
//! regression. It needs no mixer and no second table, and a weight that belongs to a byte can follow
//! the quick changes of a sorted block while the others hold what stays.

use super::range::{Probability, RangeCoder};
use crate::Result;
use crate::sys::Pages;

/// The class of a run of 2^26 bytes.
const LAST_CLASS: usize = 26;
pub(super) const MOST_DECISIONS_A_RUN: usize = 7 + 8 + 2 * LAST_CLASS;

/// Where each table of weights starts, named by its decision and its context.
mod table {
    pub const RECENT_BY_HISTORY: usize = 0;
    pub const RECENT_BY_PATTERN: usize = RECENT_BY_HISTORY + 256 * 8;
    pub const RECENT_BY_BYTE: usize = RECENT_BY_PATTERN + 1024 * 4;
    pub const RECENT_BY_PAIR: usize = RECENT_BY_BYTE + 256;
    pub const BIT_BY_RIVALS: usize = RECENT_BY_PAIR + 256 * 256;
    pub const BIT_BY_NODE_AND_RIVALS: usize = BIT_BY_RIVALS + 8 * 16;
    pub const BIT_BY_NODE: usize = BIT_BY_NODE_AND_RIVALS + 256 * 16;
    pub const BIT_BY_PAIR: usize = BIT_BY_NODE + 256;
    pub const CLASS_BY_HISTORY: usize = BIT_BY_PAIR + 256 * 256;
    pub const CLASS_BY_OWN_CLASSES: usize = CLASS_BY_HISTORY + 512 * 16;
    pub const CLASS_BY_PATTERN: usize = CLASS_BY_OWN_CLASSES + 256 * 16;
    pub const CLASS_BY_BYTE: usize = CLASS_BY_PATTERN + 256 * 16;
    pub const LENGTH_BIT: usize = CLASS_BY_BYTE + 256;
    pub const END: usize = LENGTH_BIT + 32 * 16;
}

/// The weights of one model.
pub(super) struct Weights(Pages<[i32; table::END]>);

impl Weights {
    pub const MEMORY: u64 = 4 * table::END as u64;

    pub fn new() -> Result<Self> {
        Pages::table(1).map(Self)
    }
}

/// The logarithm of the odds, in 64ths, is kept within this.
const SUREST: usize = 639;

/// The probability for each logarithm of the odds, from `-SUREST` on.
static PROBABILITIES: [Probability; 2 * SUREST + 1] = {
    let mut table = [0; 2 * SUREST + 1];
    let (mut step, mut odds_against) = (0, 1u64 << 32);
    while step <= SUREST {
        let probability = (1 << 48) / ((1 << 32) + odds_against);
        table[SUREST + step] = probability as Probability;
        table[SUREST - step] = (65536 - probability) as Probability;
        odds_against = odds_against * 63 / 64;
        step += 1;
    }
    table
};

/// How far a weight moves, in 1,024ths of the error.
const BYTE_RATE: i32 = 90;
const PAIR_RATE: i32 = 48;
const CLASS_RATE: i32 = 28;

/// A rank from 1 to 8 in two bits.
const RANK_GROUP: [u8; 9] = [0, 0, 1, 2, 2, 2, 3, 3, 3];
/// The rank of a byte that was spelled.
const SPELLED: usize = 8;
/// While more than this share of 4,096 was spelled lately, only two bytes are asked for.
const OFTEN_SPELLED: u32 = 2900;

const LOW_BITS: u64 = 0x0101_0101_0101_0101;

/// What is known of the earlier runs of one byte.
#[derive(Clone, Copy, Default)]
struct Seen {
    /// The number of its last run.
    run: u32,
    /// A bit for that run and each one before it, set if the run was of this byte.
    pattern: u16,
    class: u8,
    /// The running mean of its classes, in 8ths.
    mean_class: u8,
}

pub(super) struct Model<'a> {
    weights: &'a mut [i32; table::END],
    /// The last eight different bytes, the latest lowest.
    recent: u64,
    seen: [Seen; 256],
    runs: u32,
    /// Two bits for each of the last runs, the latest lowest.
    ranks: usize,
    classes: usize,
    spelled: u32,
    /// The rate of the weights that hold what stays. It falls as they learn.
    slow_rate: i32,
}

impl<'a> Model<'a> {
    pub fn new(weights: &'a mut Weights) -> Self {
        Self {
            weights: &mut weights.0[0],
            recent: 0x0706_0504_0302_0100,
            seen: [Seen::default(); 256],
            runs: 0,
            ranks: 0,
            classes: 0,
            spelled: 0,
            slow_rate: 0,
        }
    }

    /// Codes a run of at least one byte. A reader ignores what it is given.
    #[inline(always)]
    pub fn code_run(&mut self, coder: &mut impl RangeCoder, byte: u8, len: usize) -> (u8, usize) {
        if self.runs.is_multiple_of(256) {
            self.slow_rate = 10 + (1 << 20) / (self.runs as i32 + (1 << 13));
        }
        self.runs += 1;
        let (byte, rank) = self.code_byte(coder, byte);
        let class = self.code_class(coder, byte, rank, class_of(len));
        let len = self.code_length(coder, class, len);

        let pattern = self.pattern(byte) as u16 | 1;
        let seen = &mut self.seen[usize::from(byte)];
        let capped = class.min(15) as u8;
        *seen = Seen {
            run: self.runs,
            pattern,
            class: capped,
            mean_class: seen.mean_class - seen.mean_class.div_ceil(4) + 4 * capped.min(7),
        };
        self.ranks = self.ranks << 2 | usize::from(RANK_GROUP[rank]);
        self.classes = self.classes << 2 | class.min(3);
        self.spelled = self.spelled - self.spelled / 16 + if rank > 2 { 256 } else { 0 };
        self.recent = moved_to_front(self.recent, byte);
        (byte, len)
    }

    /// Bit `k` is set if the run `k` before the present one was of this byte.
    #[inline(always)]
    fn pattern(&self, byte: u8) -> usize {
        let seen = self.seen[usize::from(byte)];
        usize::from(seen.pattern) << (self.runs - seen.run).min(16)
    }

    /// Returns the byte and its rank.
    #[inline(always)]
    fn code_byte(&mut self, coder: &mut impl RangeCoder, byte: u8) -> (u8, usize) {
        let asked = if self.spelled > OFTEN_SPELLED { 2 } else { 7 };
        let previous = usize::from(self.recent as u8) * 256;
        let history = ((self.ranks & 63) * 4 + (self.classes & 3)) * 8;
        for (rank, &group) in RANK_GROUP.iter().enumerate().take(asked + 1).skip(1) {
            let guess = (self.recent >> (8 * rank)) as u8;
            let pattern = (self.pattern(guess) >> 2 & 1023) * 4 + usize::from(group);
            let contexts = [
                (table::RECENT_BY_HISTORY + history + rank, self.slow_rate),
                (table::RECENT_BY_PATTERN + pattern, self.slow_rate),
                (table::RECENT_BY_BYTE + usize::from(guess), BYTE_RATE),
                (
                    table::RECENT_BY_PAIR + previous + usize::from(guess),
                    PAIR_RATE,
                ),
            ];
            if self.decide(coder, contexts, guess == byte) {
                return (guess, rank);
            }
        }
        // The bytes that it is not, as far as they agree with the bits so far: one bit for each.
        let mut rivals = LOW_BITS >> (8 * (7 - asked));
        let mut node = 1;
        for place in (0..8).rev() {
            let (ones, zeros) = (
                rivals & self.recent >> place,
                rivals & !self.recent >> place,
            );
            let counts = (zeros.count_ones().min(3) * 4 + ones.count_ones().min(3)) as usize;
            let contexts = [
                (table::BIT_BY_RIVALS + place * 16 + counts, self.slow_rate),
                (
                    table::BIT_BY_NODE_AND_RIVALS + node * 16 + counts,
                    self.slow_rate,
                ),
                (table::BIT_BY_NODE + node, BYTE_RATE),
                (table::BIT_BY_PAIR + previous + node, PAIR_RATE),
            ];
            let bit = self.decide(coder, contexts, byte >> place & 1 == 1);
            rivals = std::hint::select_unpredictable(bit, ones, zeros);
            node = 2 * node + usize::from(bit);
        }
        (node as u8, SPELLED)
    }

    #[inline(always)]
    fn code_class(
        &mut self,
        coder: &mut impl RangeCoder,
        byte: u8,
        rank: usize,
        class: usize,
    ) -> usize {
        let seen = self.seen[usize::from(byte)];
        let history = ((self.classes & 63) * 8 + (rank - 1)) * 16;
        let own = (usize::from(seen.class & 15) * 16 + usize::from(seen.mean_class >> 3 & 15)) * 16;
        let pattern = (self.pattern(byte) >> 2 & 255) * 16;
        for passed in 0..LAST_CLASS {
            let step = passed.min(15);
            let contexts = [
                (table::CLASS_BY_HISTORY + history + step, self.slow_rate),
                (table::CLASS_BY_OWN_CLASSES + own + step, self.slow_rate),
                (table::CLASS_BY_PATTERN + pattern + step, self.slow_rate),
                (table::CLASS_BY_BYTE + usize::from(byte), CLASS_RATE),
            ];
            if !self.decide(coder, contexts, class > passed) {
                return passed;
            }
        }
        LAST_CLASS
    }

    #[inline(always)]
    fn code_length(&mut self, coder: &mut impl RangeCoder, class: usize, len: usize) -> usize {
        let mut less_one = class.min(1);
        for place in (0..class.saturating_sub(1)).rev() {
            let node = if less_one < 16 { less_one } else { 0 };
            let contexts = [(table::LENGTH_BIT + class * 16 + node, 2 * self.slow_rate)];
            let bit = self.decide(coder, contexts, (len - 1) >> place & 1 == 1);
            less_one = 2 * less_one + usize::from(bit);
        }
        less_one + 1
    }

    /// Codes a bit by the weights at these places, and moves each at its rate.
    #[inline(always)]
    fn decide<const N: usize>(
        &mut self,
        coder: &mut impl RangeCoder,
        contexts: [(usize, i32); N],
        bit: bool,
    ) -> bool {
        let mut weights = [0; N];
        let mut sum = 0i32;
        for (weight, (place, _)) in weights.iter_mut().zip(contexts) {
            *weight = self.weights[place];
            sum = sum.wrapping_add(*weight);
        }
        let odds = (sum >> 10).clamp(-(SUREST as i32), SUREST as i32);
        let probability = PROBABILITIES[(odds + SUREST as i32) as usize];
        let bit = coder.code(bit, probability);
        let error = (i32::from(bit) << 16) - i32::from(probability);
        for (weight, (place, rate)) in weights.into_iter().zip(contexts) {
            self.weights[place] = weight.wrapping_add((error * rate + 512) >> 10);
        }
        bit
    }
}

/// The lengths 1, 2, 3 to 4, 5 to 8 and so on are the classes 0, 1, 2, 3 and so on.
#[inline(always)]
fn class_of(len: usize) -> usize {
    (usize::BITS - (len - 1).leading_zeros()) as usize
}

/// Puts `byte` first. Its old place closes, or else the last byte drops out.
#[inline(always)]
fn moved_to_front(recent: u64, byte: u8) -> u64 {
    let differences = recent ^ (LOW_BITS * u64::from(byte));
    // The lowest of these bits is the top one of the first byte that is equal.
    let equal = differences.wrapping_sub(LOW_BITS) & !differences & LOW_BITS << 7;
    let moving = equal ^ equal.wrapping_sub(1);
    recent & !moving | recent << 8 & moving | u64::from(byte)
}
