//! The first letter of each leaf's suffix, mostly without a search.

use super::{LeafRank, Letter};

/// lg of the most buckets. Far more than a text's frequent letters, so few buckets hold two.
const BUCKET_BITS: u32 = 11;

/// Cuts the leaves into equal buckets, and knows the letters that each may hold.
pub(super) struct Heads {
    /// For each bucket, and one past the last, how many letters begin before it.
    begun: Vec<u32>,
    shift: u32,
}

impl Heads {
    /// `smaller` has for each letter, and one past the last, the number of smaller ones in the text.
    pub fn new(smaller: &[usize]) -> Self {
        let last_leaf = smaller[smaller.len() - 1];
        let shift = (usize::BITS - last_leaf.leading_zeros()).saturating_sub(BUCKET_BITS);
        let begun = (0..(last_leaf >> shift) + 2)
            .map(|bucket| smaller.partition_point(|&smaller| smaller < bucket << shift) as u32)
            .collect();
        Self { begun, shift }
    }

    /// None for the end marker's leaf.
    #[inline(always)]
    pub fn of(&self, leaf: LeafRank, smaller: &[usize]) -> Option<Letter> {
        let bucket = leaf >> self.shift;
        let (mut begun, most) = (self.begun[bucket], self.begun[bucket + 1]);
        if begun < most {
            let unsure = &smaller[begun as usize..most as usize];
            begun += unsure.partition_point(|&smaller| smaller < leaf) as u32;
        }
        begun.checked_sub(1)
    }

    pub fn size_in_bits(&self) -> u64 {
        8 * size_of_val(&self.begun[..]) as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_leaf_has_the_letter_that_sorting_puts_there() {
        let counts: [&[usize]; 4] = [&[], &[1], &[4095, 1, 1, 4095, 8], &[3; 5000]];
        for counts in counts {
            let (mut smaller, mut sorted) = (vec![0], vec![None]);
            for (letter, &count) in (0..).zip(counts) {
                sorted.extend(vec![Some(letter); count]);
                smaller.push(sorted.len() - 1);
            }
            let heads = Heads::new(&smaller);
            for (leaf, letter) in sorted.into_iter().enumerate() {
                assert_eq!(heads.of(leaf, &smaller), letter);
            }
        }
    }
}
