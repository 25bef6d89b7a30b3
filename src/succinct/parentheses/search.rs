//! Searches on the excess: the primitives that the tree's operations are made of.

use std::ops::Range;

use super::{BLOCK_BITS, FANOUT, Parentheses};
use crate::succinct::low_mask;
use crate::sys::cpu;

/// How the excess moves over a range: down by `dip` to its least, and then up by `rise` in all.
#[derive(Clone, Copy)]
pub(super) struct Profile {
    pub dip: usize,
    pub rise: usize,
}

/// How the excess falls within each byte, read in one direction.
struct Falls {
    /// How far it falls below its start, and how far it has risen at the end.
    dip: [u8; 256],
    rise: [i8; 256],
    /// For each fall from 1 to 8, the number of bits after which it is first reached.
    steps: [[u8; 8]; 256],
}

static FORWARDS: Falls = Falls::new(false);
static BACKWARDS: Falls = Falls::new(true);

impl Falls {
    const fn new(backwards: bool) -> Self {
        let (mut dip, mut rise, mut steps) = ([0; 256], [0; 256], [[0; 8]; 256]);
        let mut byte = 0;
        while byte < 256 {
            let bits = if backwards {
                !(byte as u8).reverse_bits()
            } else {
                byte as u8
            };
            let mut bit = 0;
            while bit < 8 {
                rise[byte] += if bits >> bit & 1 == 1 { 1 } else { -1 };
                bit += 1;
                if -rise[byte] > dip[byte] as i8 {
                    steps[byte][dip[byte] as usize] = bit;
                    dip[byte] += 1;
                }
            }
            byte += 1;
        }
        Self { dip, rise, steps }
    }

    /// The number of bits of `bytes` after which the excess has fallen by `fall`. If there is none,
    /// `fall` becomes what is left to fall after them.
    #[inline(always)]
    fn steps_to_fall(&self, bytes: [u8; 8], fall: &mut usize) -> Option<usize> {
        for (number, byte) in bytes.map(usize::from).into_iter().enumerate() {
            if usize::from(self.dip[byte]) >= *fall {
                return Some(8 * number + usize::from(self.steps[byte][(*fall - 1) % 8]));
            }
            *fall = fall.wrapping_add_signed(self.rise[byte].into());
        }
        None
    }
}

/// How far the excess falls below its start within `word`.
#[inline(always)]
fn dip(word: u64) -> isize {
    let (mut dip, mut fall) = (0, 0);
    for byte in word.to_le_bytes() {
        dip = dip.max(fall + isize::from(FORWARDS.dip[usize::from(byte)]));
        fall -= isize::from(FORWARDS.rise[usize::from(byte)]);
    }
    dip
}

impl Parentheses {
    #[inline(always)]
    pub(super) fn excess_at_superblock(&self, superblock: usize) -> usize {
        2 * self.superblocks[superblock].opens_before - superblock * FANOUT * BLOCK_BITS
    }

    /// The least excess under one entry of the tree of minima, whose level 0 is the blocks.
    #[inline(always)]
    fn least(&self, level: usize, index: usize) -> usize {
        match level {
            0 => self
                .excess_at_superblock(index / FANOUT)
                .wrapping_add_signed(self.blocks[index].least_excess.into()),
            _ => self.minima[level - 1][index],
        }
    }

    /// The entries of `level` that have `parent` above them.
    #[inline(always)]
    fn below(&self, level: usize, parent: usize) -> Range<usize> {
        let len = if level == 0 {
            self.blocks.len()
        } else {
            self.minima[level - 1].len()
        };
        parent * FANOUT..len.min((parent + 1) * FANOUT)
    }

    /// The nearest block on one side of `block` whose excess gets down to `target`.
    #[inline(always)]
    fn nearest_block<const RIGHT: bool>(&self, block: usize, target: usize) -> usize {
        let nearest = |level: usize, mut entries: Range<usize>| {
            let reaches = |&index: &usize| self.least(level, index) <= target;
            if RIGHT {
                entries.find(reaches)
            } else {
                entries.rfind(reaches)
            }
        };
        let (mut level, mut index) = (0, block);
        loop {
            let siblings = self.below(level, index / FANOUT);
            let side = if RIGHT {
                index + 1..siblings.end
            } else {
                siblings.start..index
            };
            if let Some(found) = nearest(level, side) {
                index = found;
                break;
            }
            (level, index) = (level + 1, index / FANOUT);
        }
        for level in (0..level).rev() {
            index = nearest(level, self.below(level, index))
                .expect("a child holds its parent's minimum");
        }
        index
    }

    /// The first position after `from` whose excess is lower by `fall`, which is at least 1.
    #[inline(always)]
    pub(super) fn forward(&self, from: usize, mut fall: usize) -> usize {
        match FORWARDS.steps_to_fall(self.bits.word_at(from).to_le_bytes(), &mut fall) {
            Some(steps) => from + steps,
            None => cpu::tuned!(self.forward_far(from + 64, fall)),
        }
    }

    #[inline(always)]
    fn forward_far(&self, mut position: usize, mut fall: usize) -> usize {
        let target = self.excess(position) - fall;
        let mut block = position / BLOCK_BITS;
        loop {
            while position < (block + 1) * BLOCK_BITS && self.least(0, block) <= target {
                if let Some(steps) =
                    FORWARDS.steps_to_fall(self.bits.word_at(position).to_le_bytes(), &mut fall)
                {
                    return position + steps;
                }
                position += 64;
            }
            block = self.nearest_block::<true>(block, target);
            position = block * BLOCK_BITS;
            fall = 2 * self.opens_before_block(block) - position - target;
        }
    }

    /// The 64 bits before `position`.
    #[inline(always)]
    fn word_before(&self, position: usize) -> u64 {
        match position.checked_sub(64) {
            Some(start) => self.bits.word_at(start),
            None => self.bits.word_at(0) << (63 - position) << 1,
        }
    }

    /// The last position before `from` whose excess is lower by `fall`, which is at least 1.
    #[inline(always)]
    pub(super) fn backward(&self, from: usize, mut fall: usize) -> usize {
        match BACKWARDS.steps_to_fall(self.word_before(from).to_be_bytes(), &mut fall) {
            Some(steps) => from - steps,
            None => cpu::tuned!(self.backward_far(from - 64, fall)),
        }
    }

    #[inline(always)]
    fn backward_far(&self, mut position: usize, mut fall: usize) -> usize {
        let target = self.excess(position) - fall;
        let mut block = (position - 1) / BLOCK_BITS;
        loop {
            while position > block * BLOCK_BITS && self.least(0, block) <= target {
                if let Some(steps) =
                    BACKWARDS.steps_to_fall(self.word_before(position).to_be_bytes(), &mut fall)
                {
                    return position - steps;
                }
                position -= 64;
            }
            block = self.nearest_block::<false>(block, target);
            position = (block + 1) * BLOCK_BITS;
            fall = 2 * self.opens_before_block(block + 1) - position - target;
        }
    }

    /// The profile of a range, by reading all of it.
    #[inline(always)]
    pub(super) fn scan(&self, range: Range<usize>) -> Profile {
        let (mut deepest, mut fall) = (0, 0);
        let mut position = range.start;
        while position < range.end {
            let len = (range.end - position).min(64);
            let word = self.bits.word_at(position) & low_mask(len);
            deepest = deepest.max(fall + dip(word | !low_mask(len)));
            fall += len as isize - 2 * word.count_ones() as isize;
            position += 64;
        }
        Profile {
            dip: deepest as usize,
            rise: (deepest - fall) as usize,
        }
    }

    #[inline(always)]
    pub(super) fn profile(&self, range: Range<usize>) -> Profile {
        if range.len() <= BLOCK_BITS {
            self.scan(range)
        } else {
            cpu::tuned!(self.profile_far(range))
        }
    }

    #[inline(always)]
    fn profile_far(&self, range: Range<usize>) -> Profile {
        let (first, last) = (range.start / BLOCK_BITS, range.end / BLOCK_BITS);
        let (start_excess, end_excess) = (self.excess(range.start), self.excess(range.end));
        let mut least = start_excess.min(end_excess);
        let (mut level, mut entries) = (0, first + 1..last);
        while !entries.is_empty() {
            let above = entries.start.div_ceil(FANOUT)..entries.end / FANOUT;
            let covered = if above.is_empty() {
                entries.end..entries.end
            } else {
                above.start * FANOUT..above.end * FANOUT
            };
            for index in (entries.start..covered.start).chain(covered.end..entries.end) {
                least = least.min(self.least(level, index));
            }
            (level, entries) = (level + 1, above);
        }
        if self.least(0, first) < least {
            least = least.min(start_excess - self.scan(range.start..(first + 1) * BLOCK_BITS).dip);
        }
        if self.least(0, last) < least {
            least = least.min(end_excess - self.scan(last * BLOCK_BITS..range.end).rise);
        }
        Profile {
            dip: start_excess - least,
            rise: end_excess - least,
        }
    }
}
