//! A growing set of integers with predecessor and successor: a tree of arity 64 over a bit vector.
//!
//! It takes 1.02 bits for each possible member, and O(log₆₄ n) time an operation.

use crate::Result;
use crate::sys::{Pages, cpu};

pub(crate) struct BitTree {
    /// Level 0 holds the members. A bit of a higher level tells that a word below is not zero.
    levels: Vec<Pages<u64>>,
}

impl BitTree {
    /// An empty set with room for the integers up to and including `max`.
    pub fn new(max: usize) -> Result<Self> {
        let mut levels = vec![Pages::zeroed(max / 64 + 1)?];
        while let Some(words @ 2..) = levels.last().map(|level| level.len()) {
            levels.push(Pages::zeroed(words.div_ceil(64))?);
        }
        Ok(Self { levels })
    }

    #[inline(always)]
    pub fn insert(&mut self, mut index: usize) {
        for level in &mut self.levels {
            let before = level[index / 64];
            level[index / 64] = before | 1 << (index % 64);
            if before != 0 {
                break;
            }
            index /= 64;
        }
    }

    /// [`Self::before`] and [`Self::after`], which is quicker where both are within 64.
    #[inline(always)]
    pub fn neighbours(&self, index: usize) -> [Option<usize>; 2] {
        let (number, bit) = (index / 64, index % 64);
        if let Some(&[left, own, right]) = self.levels[0].get(number.wrapping_sub(1)..number + 2) {
            // Two shifts, since one by 64 would not clear the word.
            let below = left >> bit | own << 1 << (63 - bit);
            let above = own >> 1 >> bit | right << (63 - bit);
            if (below != 0) & (above != 0) {
                return [
                    Some(index - 1 - below.leading_zeros() as usize),
                    Some(index + 1 + above.trailing_zeros() as usize),
                ];
            }
        }
        [self.before(index), self.after(index)]
    }

    /// The largest member below `index`.
    #[inline(always)]
    pub fn before(&self, index: usize) -> Option<usize> {
        self.nearest(
            index,
            |word, bit| word & ((1 << bit) - 1),
            |word| word.ilog2(),
        )
    }

    /// The smallest member above `index`.
    #[inline(always)]
    pub fn after(&self, index: usize) -> Option<usize> {
        self.nearest(index, |word, bit| word & (!1 << bit), u64::trailing_zeros)
    }

    #[inline(always)]
    fn nearest(
        &self,
        mut index: usize,
        one_side: impl Fn(u64, usize) -> u64,
        closest: impl Fn(u64) -> u32,
    ) -> Option<usize> {
        for (height, level) in self.levels.iter().enumerate() {
            let candidates = one_side(level[index / 64], index % 64);
            index /= 64;
            if candidates != 0 {
                index = index * 64 + closest(candidates) as usize;
                for lower in self.levels[..height].iter().rev() {
                    index = index * 64 + closest(lower[index]) as usize;
                }
                return Some(index);
            }
        }
        None
    }

    #[inline(always)]
    pub fn prefetch(&self, index: usize) {
        cpu::prefetch_to_write(&self.levels[0], index / 64);
    }

    /// Fetches what [`Self::neighbours`] reads first.
    #[inline(always)]
    pub fn prefetch_around(&self, index: usize) {
        self.prefetch(index.wrapping_sub(64));
        self.prefetch(index + 64);
    }

    /// Gives back the memory of the members before `index`. Only searches to the right of it still
    /// make sense.
    pub fn release_before(&mut self, index: usize) {
        self.levels[0].release_before(index / 64);
    }

    pub fn size_in_bits(&self) -> u64 {
        self.levels.iter().map(Pages::size_in_bits).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use std::collections::BTreeSet;

    proptest! {
        #![proptest_config(crate::succinct::seeded(200))]
        #[test]
        fn neighbours_match_an_ordered_set(
            max in prop::sample::select(vec![0, 62, 63, 64, 4095, 4096, 262_143, 262_144]),
            values in prop::collection::vec(any::<usize>(), 0..200),
        ) {
            let (mut tree, mut set) = (BitTree::new(max).unwrap(), BTreeSet::new());
            for value in values.into_iter().map(|value| value % (max + 1)) {
                prop_assert_eq!(tree.before(value), set.range(..value).next_back().copied());
                prop_assert_eq!(tree.after(value), set.range(value + 1..).next().copied());
                prop_assert_eq!(tree.neighbours(value), [tree.before(value), tree.after(value)]);
                tree.insert(value);
                set.insert(value);
            }
        }
    }
}
