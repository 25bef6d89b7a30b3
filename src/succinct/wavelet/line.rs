//! One cache line of a wavelet node: its digits, and how often each occurs before them.
//!
//! `P` is the number of bits in a digit, 2 or 3. Digits are bit-sliced in groups of 64.

use std::hint::select_unpredictable;

use crate::succinct::bits::LOW_MASKS;
use crate::sys::{Zeroable, bit_moves, cpu};

/// The largest arity.
pub(crate) const DIGITS: usize = 8;

/// 64 digits, as one word for each of their bits.
#[derive(Clone, Copy)]
pub(crate) struct Group<const P: usize>(pub [u64; P]);

impl<const P: usize> Group<P> {
    /// Takes the low bits of each byte as a digit.
    #[inline(always)]
    pub fn of_bytes(bytes: &[u8; 64]) -> Self {
        /// Moves the lowest bit of each of eight bytes into the top byte.
        const GATHER: u64 = 0x0102_0408_1020_4080;
        let mut planes = [0; P];
        for (number, &eight) in bytes.as_chunks().0.iter().enumerate() {
            for (plane, word) in planes.iter_mut().enumerate() {
                let bits = u64::from_le_bytes(eight) >> plane & (u64::MAX / 255);
                *word |= bits.wrapping_mul(GATHER) >> 56 << (8 * number);
            }
        }
        Self(planes)
    }

    #[inline(always)]
    pub fn digit(self, index: usize) -> usize {
        let mut digit = 0;
        for plane in 0..P {
            digit |= (self.0[plane] >> (index % 64) & 1) << plane;
        }
        digit as usize
    }

    /// A bit for each place that holds `digit`.
    #[inline(always)]
    pub fn matches(self, digit: usize) -> u64 {
        let mut matches = u64::MAX;
        for (plane, flip) in self.0.iter().zip(&FLIPS[digit % DIGITS]) {
            matches &= plane ^ flip[0];
        }
        matches
    }
}

/// For each digit and plane, the word that turns the plane's matching bits into ones. It stands
/// twice, for the two groups that a vector holds.
static FLIPS: [[[u64; 2]; 4]; DIGITS] = {
    let mut flips = [[[0; 2]; 4]; DIGITS];
    let mut cell = 0;
    while cell < 4 * DIGITS {
        flips[cell / 4][cell % 4] = [((cell as u64 / 4) >> (cell % 4) & 1).wrapping_sub(1); 2];
        cell += 1;
    }
    flips
};

#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(crate) struct Line {
    /// Occurrences of each digit since the start of the superblock.
    pub before: [u16; DIGITS],
    /// Plane by plane, and within a plane group by group.
    words: [u64; 6],
}

// SAFETY: a line is plain integers, aligned to 64.
unsafe impl Zeroable for Line {}

impl Line {
    /// The number of groups in a line.
    pub const fn groups(planes: usize) -> usize {
        6 / planes
    }

    /// The number of digits in a line.
    pub const fn len(planes: usize) -> usize {
        64 * Self::groups(planes)
    }

    #[inline(always)]
    pub fn group<const P: usize>(&self, group: usize) -> Group<P> {
        let mut planes = [0; P];
        for (plane, word) in planes.iter_mut().enumerate() {
            *word = self.words[plane * Self::groups(P) + group];
        }
        Group(planes)
    }

    #[inline(always)]
    pub fn set_group<const P: usize>(&mut self, group: usize, digits: Group<P>) {
        for plane in 0..P {
            self.words[plane * Self::groups(P) + group] = digits.0[plane];
        }
    }

    /// How often each digit occurs.
    #[inline(always)]
    pub fn counts<const P: usize>(&self) -> [u16; DIGITS] {
        // First the digits that have at least the same bits set, which takes fewer operations.
        let mut counts = [0u16; DIGITS];
        for group in 0..Self::groups(P) {
            let mut all_set = [u64::MAX; DIGITS];
            for digit in 1usize..1 << P {
                all_set[digit] = all_set[digit & (digit - 1)]
                    & self.group::<P>(group).0[digit.trailing_zeros() as usize];
                counts[digit] += all_set[digit].count_ones() as u16;
            }
        }
        counts[0] = Self::len(P) as u16;
        for plane in 0..P {
            for digit in 0..DIGITS {
                if digit >> plane & 1 == 0 {
                    counts[digit] -= counts[digit | 1 << plane];
                }
            }
        }
        counts
    }

    #[inline(always)]
    pub(super) fn matches<const P: usize>(&self, digit: usize) -> Matches<P> {
        if P == 3 {
            let [low, high] = cpu::and_of_xors(self.words.as_chunks().0, &FLIPS[digit % DIGITS]);
            return Matches([low, high, 0]);
        }
        let matches = |group: usize| self.group::<P>(group).matches(digit);
        Matches([matches(0), matches(1), matches(2)])
    }
}

/// A bit for each place of a line that holds some digit.
#[derive(Clone, Copy, Default)]
pub(super) struct Matches<const P: usize>(pub [u64; 3]);

impl<const P: usize> Matches<P> {
    /// The number of them among the first `offset` places.
    #[inline(always)]
    pub fn rank(self, offset: usize) -> usize {
        let mut rank = 0;
        for (group, before) in self.0[..Line::groups(P)]
            .iter()
            .zip(&LOW_MASKS[offset % 256])
        {
            rank += (group & before).count_ones() as usize;
        }
        rank
    }

    /// Those from 32 places before `offset` on, with zeros beyond the line.
    #[inline(always)]
    pub fn around(self, offset: usize) -> u64 {
        let ([first, second, third], start) = (self.0, offset % 256 + 32);
        let words = [0, first, second, third, 0, 0];
        let joined = u128::from(words[start / 64 + 1]) << 64 | u128::from(words[start / 64]);
        (joined >> (start % 64)) as u64
    }

    /// Their number, and the offset of the one with this `rank`, which is meaningless if there are
    /// too few.
    #[inline(always)]
    pub fn count_and_select(self, rank: usize) -> (usize, usize) {
        let mut word = self.0[0];
        let (mut count, mut skipped, mut offset) = (word.count_ones() as usize, 0, 0);
        for group in 1..Line::groups(P) {
            let further = rank >= count;
            word = select_unpredictable(further, self.0[group], word);
            skipped = select_unpredictable(further, count, skipped);
            offset = select_unpredictable(further, 64 * group, offset);
            count += self.0[group].count_ones() as usize;
        }
        (count, offset + bit_moves::select(word, rank - skipped))
    }
}
