//! One cache line of a wavelet node: its digits, and how often each occurs before them.
//!
//! `P` is the number of bits in a digit, 2 or 3. Digits are bit-sliced in groups of 64.

use std::hint::select_unpredictable;

use crate::succinct::{Zeroable, cpu};

/// The largest arity.
pub(crate) const DIGITS: usize = 8;

/// 64 digits, as one word for each of their bits.
#[derive(Clone, Copy)]
pub(crate) struct Group<const P: usize>(pub [u64; P]);

impl<const P: usize> Group<P> {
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
        for plane in 0..P {
            matches &= self.0[plane] ^ FLIPS[digit % DIGITS][plane];
        }
        matches
    }
}

/// For each digit and plane, the word that turns the plane's matching bits into ones.
static FLIPS: [[u64; 4]; DIGITS] = {
    let mut flips = [[0; 4]; DIGITS];
    let mut cell = 0;
    while cell < 4 * DIGITS {
        flips[cell / 4][cell % 4] = (cell as u64 / 4 >> (cell % 4) & 1).wrapping_sub(1);
        cell += 1;
    }
    flips
};

/// For each offset in a line and each group, the group's places before that offset.
static PLACES_BEFORE: [[u64; 4]; 256] = {
    let mut masks = [[0; 4]; 256];
    let mut cell = 0;
    while cell < 4 * 256 {
        let places = (cell / 4usize).saturating_sub(cell % 4 * 64);
        masks[cell / 4][cell % 4] = if places >= 64 {
            u64::MAX
        } else {
            (1 << places) - 1
        };
        cell += 1;
    }
    masks
};

#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(crate) struct Line {
    /// Occurrences of each digit since the start of the superblock.
    pub before: [u16; DIGITS],
    planes: [u64; 6],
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
        Group(self.planes.as_chunks().0[group])
    }

    #[inline(always)]
    pub fn set_group<const P: usize>(&mut self, group: usize, digits: Group<P>) {
        self.planes.as_chunks_mut().0[group] = digits.0;
    }

    /// The occurrences of `digit` among the first `offset` digits.
    #[inline(always)]
    pub fn rank<const P: usize>(&self, digit: usize, offset: usize) -> usize {
        let mut rank = 0;
        for group in 0..Self::groups(P) {
            let matches = self.group::<P>(group).matches(digit);
            rank += (matches & PLACES_BEFORE[offset % 256][group]).count_ones();
        }
        rank as usize
    }

    /// The number of occurrences of `digit`, and the offset of the one with this `rank`, which is
    /// meaningless if there are too few.
    #[inline(always)]
    pub fn count_and_select<const P: usize>(&self, digit: usize, rank: usize) -> (usize, usize) {
        let mut word = self.group::<P>(0).matches(digit);
        let (mut count, mut skipped, mut offset) = (word.count_ones() as usize, 0, 0);
        for group in 1..Self::groups(P) {
            let matches = self.group::<P>(group).matches(digit);
            let further = rank >= count;
            word = select_unpredictable(further, matches, word);
            skipped = select_unpredictable(further, count, skipped);
            offset = select_unpredictable(further, 64 * group, offset);
            count += matches.count_ones() as usize;
        }
        (count, offset + cpu::select(word, rank - skipped))
    }
}
