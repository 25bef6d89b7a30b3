//! A binary range coder that moves 32 bits at a time.
//!
//! The coder of `model` moves single bytes, which is a mispredicted branch every few decisions.
//! Here a decision takes so little else that this would show.

use crate::sys::TryGrow;
use crate::{Error, Result};

/// The chance that a bit is 1, in 65,536ths. It is neither 0 nor 65,536.
pub(super) type Probability = u16;

const LEAST_RANGE: u64 = 1 << 32;

/// Either direction, so that the model is written once.
pub(super) trait RangeCoder {
    /// Writes `bit` and returns it, or ignores `bit` and returns the one that was written.
    fn code(&mut self, bit: bool, probability: Probability) -> bool;
}

pub(super) struct RangeWriter {
    low: u64,
    range: u64,
    /// Whether `low` has overflowed since the last word. It does so at most once.
    carry: bool,
    words: Vec<[u8; 4]>,
}

impl RangeWriter {
    pub fn new() -> Self {
        Self {
            low: 0,
            range: u64::MAX,
            carry: false,
            words: Vec::new(),
        }
    }

    /// Makes sure that so many decisions, and the end, allocate nothing.
    pub fn make_room(&mut self, decisions: usize) -> Result<()> {
        self.words.make_room(decisions / 2 + 2)
    }

    #[inline(always)]
    fn raise(&mut self, amount: u64) {
        let (low, carry) = self.low.overflowing_add(amount);
        self.low = low;
        self.carry |= carry;
    }

    #[inline(always)]
    fn write_word(&mut self) {
        append(&mut self.words, self.carry, (self.low >> 32) as u32);
        self.carry = false;
        self.low <<= 32;
        self.range <<= 32;
    }

    /// Ends with a word that lies in the range if zeros follow it.
    pub fn finish(mut self) -> Vec<u8> {
        self.raise(LEAST_RANGE - 1);
        self.write_word();
        self.words.into_flattened()
    }
}

#[cold]
fn append(words: &mut Vec<[u8; 4]>, mut carry: bool, word: u32) {
    let mut earlier = words.iter_mut().rev();
    while carry && let Some(bytes) = earlier.next() {
        let sum = u32::from_be_bytes(*bytes).wrapping_add(1);
        (*bytes, carry) = (sum.to_be_bytes(), sum == 0);
    }
    words.push(word.to_be_bytes());
}

impl RangeCoder for RangeWriter {
    #[inline(always)]
    fn code(&mut self, bit: bool, probability: Probability) -> bool {
        let bound = (self.range >> 16) * u64::from(probability);
        self.raise(if bit { 0 } else { bound });
        self.range = if bit { bound } else { self.range - bound };
        if self.range < LEAST_RANGE {
            self.write_word();
        }
        bit
    }
}

pub(super) struct RangeReader<'a> {
    value: u64,
    range: u64,
    code: &'a [u8],
    /// The bytes taken, with the zeros that stand in after the end.
    taken: usize,
}

impl<'a> RangeReader<'a> {
    pub fn new(code: &'a [u8]) -> Self {
        let mut reader = Self {
            value: 0,
            range: u64::MAX,
            code,
            taken: 0,
        };
        reader.read_word();
        reader.read_word();
        reader
    }

    #[inline(always)]
    fn read_word(&mut self) {
        let word = (self.code.get(self.taken..)).and_then(|rest| rest.first_chunk());
        self.value = self.value << 32 | u64::from(word.map_or(0, |&word| u32::from_be_bytes(word)));
        self.taken += 4;
    }

    /// Fails once more than the one word of zeros has been taken.
    #[inline(always)]
    pub fn check(&self) -> Result<()> {
        match self.taken <= self.code.len() + 4 {
            true => Ok(()),
            false => Err(Error::Damaged("the code of a sorted block ends early")),
        }
    }

    #[inline(always)]
    pub fn finish(self) -> Result<()> {
        self.check()?;
        match self.taken == self.code.len() + 4 {
            true => Ok(()),
            false => Err(Error::Damaged("the code of a sorted block is too long")),
        }
    }
}

impl RangeCoder for RangeReader<'_> {
    #[inline(always)]
    fn code(&mut self, _: bool, probability: Probability) -> bool {
        let bound = (self.range >> 16) * u64::from(probability);
        let bit = self.value < bound;
        self.value -= if bit { 0 } else { bound };
        self.range = if bit { bound } else { self.range - bound };
        if self.range < LEAST_RANGE {
            self.range <<= 32;
            self.read_word();
        }
        bit
    }
}
