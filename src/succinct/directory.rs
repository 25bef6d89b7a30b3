//! Narrows a search among sorted positions to those near the wanted one.
//!
//! A binary search over all of them is a chain of cache misses and mispredicted branches.

use std::ops::Range;

use crate::Result;
use crate::sys::TryGrow;

/// About this many positions share a slot.
const POSITIONS_A_SLOT: u64 = 4;

pub(crate) struct Directory {
    /// A slot covers 2 to this power of positions.
    shift: u32,
    /// For each slot and for the end, how many positions lie before it.
    counts: Vec<usize>,
}

impl Directory {
    /// The most that a directory takes for each position, in bytes, beside a constant.
    pub const BYTES_A_POSITION: u64 = 8 / POSITIONS_A_SLOT;

    /// `positions` are in ascending order.
    pub fn new(positions: impl ExactSizeIterator<Item = u64> + Clone) -> Result<Self> {
        let slots = (positions.len() as u64 / POSITIONS_A_SLOT).max(2);
        Self::with_slots(positions, slots)
    }

    /// With far more slots than positions, most queries need no search at all.
    pub fn with_slots(
        positions: impl ExactSizeIterator<Item = u64> + Clone,
        slots: u64,
    ) -> Result<Self> {
        let (len, last) = (positions.len(), positions.clone().last().unwrap_or(0));
        let shift = (last / slots).checked_ilog2().map_or(0, |log| log + 1);
        let mut counts = Vec::new();
        counts.make_room((last >> shift) as usize + 2)?;
        for (count, position) in positions.enumerate() {
            counts.resize((position >> shift) as usize + 1, count);
        }
        counts.resize((last >> shift) as usize + 2, len);
        Ok(Self { shift, counts })
    }

    /// How many of `items`, whose positions this was made of, lie at or before `position`.
    #[inline(always)]
    pub fn count_up_to<T>(&self, position: u64, items: &[T], of: impl Fn(&T) -> u64) -> usize {
        let near = self.near(position);
        near.start + items[near].partition_point(|item| of(item) <= position)
    }

    pub fn size_in_bits(&self) -> u64 {
        8 * size_of_val(&self.counts[..]) as u64
    }

    #[inline(always)]
    fn near(&self, position: u64) -> Range<usize> {
        let slot = (position >> self.shift).min(self.counts.len() as u64 - 2) as usize;
        self.counts[slot]..self.counts[slot + 1]
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::succinct::seeded(256))]

        #[test]
        fn counts_are_those_of_a_plain_search(
            scaled in prop::collection::vec((any::<u64>(), 0..64u32), 0..60),
            least_shift in 0..64u32,
        ) {
            let mut positions: Vec<_> =
                scaled.iter().map(|&(value, shift)| value >> shift.max(least_shift)).collect();
            positions.sort();
            let directory = Directory::new(positions.iter().copied()).unwrap();
            let bytes = size_of_val(&directory.counts[..]) as u64;
            prop_assert!(bytes <= Directory::BYTES_A_POSITION * positions.len() as u64 + 24);
            let around = |&it: &u64| [it.saturating_sub(1), it, it.saturating_add(1)];
            for wanted in positions.iter().flat_map(around).chain([0, u64::MAX]) {
                let expected = positions.iter().filter(|&&it| it <= wanted).count();
                prop_assert_eq!(directory.count_up_to(wanted, &positions, |&it| it), expected);
            }
        }
    }
}
