//! The leaves of evenly spaced text positions, looked up in either direction.

use super::{LeafRank, Position};
use crate::Result;
use crate::succinct::PackedArray;
use crate::sys::MIX;

/// Sample `k` is the leaf of text position `k * stride`, and the last one is the end marker's.
pub(crate) struct Samples {
    stride: usize,
    text_len: usize,
    leaves: PackedArray,
    /// A hash table from leaf to sample number plus one, with linear probing.
    numbers: PackedArray,
    slots: usize,
}

impl Samples {
    /// Takes the leaf and number of each sample but the last.
    pub fn new(
        text_len: usize,
        stride: usize,
        pairs: impl Iterator<Item = (LeafRank, usize)>,
    ) -> Result<Self> {
        let count = text_len.div_ceil(stride) + 1;
        let slots = count + count / 2 + 1;
        let mut samples = Self {
            stride,
            text_len,
            leaves: PackedArray::zeroed(count, text_len)?,
            numbers: PackedArray::zeroed(slots, count)?,
            slots,
        };
        for (leaf, number) in pairs {
            samples.leaves.set(number, leaf);
            let free = samples
                .probes(leaf)
                .find(|&slot| samples.numbers.get(slot) == 0);
            let free = free.expect("the table is never full");
            samples.numbers.set(free, number + 1);
        }
        Ok(samples)
    }

    fn probes(&self, leaf: LeafRank) -> impl Iterator<Item = usize> + use<> {
        let hash = (leaf as u64).wrapping_mul(MIX);
        let hash = (hash ^ hash >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let home = ((u128::from(hash) * self.slots as u128) >> 64) as usize;
        (home..self.slots).chain(0..home)
    }

    pub fn stride(&self) -> usize {
        self.stride
    }

    /// The leaf of a text position that is a multiple of the stride, or the end.
    #[inline(always)]
    pub fn leaf_at(&self, Position(position): Position) -> LeafRank {
        debug_assert!(position.is_multiple_of(self.stride) || position == self.text_len);
        self.leaves.get(position.div_ceil(self.stride))
    }

    /// The text position of a leaf, if it is a multiple of the stride before the end.
    pub fn position_of(&self, leaf: LeafRank) -> Option<Position> {
        self.probes(leaf)
            .map_while(|slot| self.numbers.get(slot).checked_sub(1))
            .find(|&number| self.leaves.get(number) == leaf)
            .map(|number| Position(number * self.stride))
    }

    pub fn size_in_bits(&self) -> u64 {
        self.leaves.size_in_bits() + self.numbers.size_in_bits()
    }
}
