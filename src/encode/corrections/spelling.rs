//! Spelling out a changed word that no guess had right.

use super::guesses::Guesses;
use super::odds::{Weights, probability};
use super::place::Place;
use super::window::Window;
use crate::Result;
use crate::encode::model::coder::BitCoder;

type Differences = Weights<{ 1 << 13 }>;
type Bits = Weights<{ 1 << 16 }>;
type Agreements = Weights<{ 1 << 13 }>;

pub(super) struct Speller {
    /// Whether one of the word's later bytes differs.
    differences: Differences,
    bits: Bits,
    /// Whether a byte's bits follow those of its source, or of a guess.
    agreements: Agreements,
}

/// What is known about a byte before it is spelled.
struct Clues {
    contexts: [u64; 5],
    source: u64,
    expected: u64,
    /// Its place in the word, whether that looks like text, and the word's form.
    kind: u64,
}

impl Speller {
    pub const MEMORY: u64 = Differences::MEMORY + Bits::MEMORY + Agreements::MEMORY;

    pub fn new() -> Result<Self> {
        Ok(Self {
            differences: Weights::new()?,
            bits: Weights::new()?,
            agreements: Weights::new()?,
        })
    }

    /// Codes the word at `place`, as far as the copy goes, and returns it.
    pub fn code(
        &mut self,
        coder: &mut impl BitCoder,
        window: &mut Window,
        guesses: &Guesses,
        place: &Place,
    ) -> u32 {
        let Place {
            at,
            mut history,
            mut changed,
            haste,
            ..
        } = *place;
        let (old, form) = (guesses.address.word, guesses.address.form as u64);
        let (closest, wanted) = (guesses.closest(), window.target_word(at));
        let ends = u64::from(old >> 24 << 8 | window.source_word(at, 1) & 0xff);
        let mut new = 0;
        for index in 0..(window.length - at).min(4) {
            let (shift, rank) = (8 * index as u32, index as u64);
            let (expected, carried) = (next_byte(closest, new, shift), next_byte(old, new, shift));
            let around = u64::from(window.source_word(at + index, 1));
            let (source, mut byte) = (around >> 8 & 0xff, u64::from(wanted >> shift & 0xff));
            let differs = index == 0 || {
                let state = rank << 3
                    | u64::from(expected == source) << 2
                    | u64::from(carried == source) << 1
                    | changed & 1;
                let slots = Differences::slots([
                    (changed & 0xfff) << 5 | state,
                    ends << 5 | state,
                    (around >> 8 & 0xffff) << 8 | form << 5 | state,
                ]);
                self.differences
                    .code(coder, byte != source, slots, 32 + haste)
            };
            if differs {
                let is_text =
                    (old | history as u32) & 0x8080_8080 == 0 && source != 0 && old >> 24 != 0;
                let clues = Clues {
                    contexts: [
                        u64::from(is_text),
                        source << 2 | rank,
                        (history & 0xff) << 1 | changed & 1,
                        (history & 0xff) << 16 | around & 0xffff,
                        history & 0xff_ffff,
                    ],
                    source,
                    expected,
                    kind: (rank << 1 | u64::from(is_text)) << 3 | form,
                };
                byte = self.code_byte(coder, byte, &clues, 12 + haste);
            } else {
                byte = source;
            }
            window.set_byte(at + index, byte as u8);
            new |= (byte as u32) << shift;
            (history, changed) = (history << 8 | byte, changed << 1 | u64::from(differs));
        }
        new
    }

    /// Each half of the byte finds all its weights for a context in one cache line.
    #[inline(always)]
    fn code_byte(&mut self, coder: &mut impl BitCoder, byte: u64, clues: &Clues, rate: i32) -> u64 {
        let mut coded = 1;
        for half in [4, 0] {
            let lines = Bits::slots(clues.contexts.map(|context| context << 5 | coded));
            let mut node = 1;
            for index in (half..half + 4).rev() {
                // The next bit of a likely byte, or 2 if the bits so far are not that byte's.
                let says = |likely: u64| ((likely | 256) >> index ^ coded << 1).min(2);
                let agreement = [((clues.kind << 3 | index) * 9
                    + 3 * says(clues.source)
                    + says(clues.expected)) as usize];
                let slots = lines.map(|line| line ^ node);
                let chance = probability(self.bits.sum(slots) + self.agreements.sum(agreement));
                let bit = coder.code(byte >> index & 1 == 1, chance);
                self.bits.learn(slots, bit, chance, rate);
                self.agreements.learn(agreement, bit, chance, 8);
                (coded, node) = (coded << 1 | u64::from(bit), node << 1 | usize::from(bit));
            }
        }
        coded & 0xff
    }
}

/// The next byte of the number that is nearest to `guess` and has the low `known` bits of `word`.
#[inline(always)]
fn next_byte(guess: u32, word: u32, known: u32) -> u64 {
    let error = match known {
        0 => 0,
        _ => (word.wrapping_sub(guess) << (32 - known)) as i32 >> (32 - known),
    };
    u64::from(guess.wrapping_add(error as u32) >> known & 0xff)
}
