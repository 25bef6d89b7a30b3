//! The transform, and steps through it.

use crate::cst::{LeafRank, Letter};
use crate::succinct::wavelet::Wavelet;

/// The letter before each suffix, in the order of the suffixes.
pub(crate) struct Bwt {
    /// The end marker, which comes before the whole text, is left out.
    pub letters: Wavelet,
    /// The leaf of the whole text.
    pub first_leaf: LeafRank,
}

impl Bwt {
    /// The number of letters stored for the leaves before `leaf`.
    #[inline(always)]
    pub fn position_of(&self, leaf: LeafRank) -> usize {
        leaf - usize::from(leaf > self.first_leaf)
    }

    #[inline(always)]
    pub fn leaf_at(&self, position: usize) -> LeafRank {
        position + usize::from(position >= self.first_leaf)
    }

    /// LF: replaces each leaf, none of them the first, by that of the text position before it, and
    /// tells the letter at that position.
    #[inline(always)]
    pub fn previous_all(&self, leaves: &mut [LeafRank], letters: &mut [Letter]) {
        leaves
            .iter_mut()
            .for_each(|leaf| *leaf = self.position_of(*leaf));
        self.letters.access_rank_all(leaves, letters);
        leaves.iter_mut().for_each(|position| *position += 1);
    }

    /// A step of backward search: from the number of suffixes smaller than a string, to the number
    /// smaller than that string with `letter` before it.
    pub fn prepend(&self, letter: Letter, smaller: LeafRank) -> LeafRank {
        1 + self.letters.rank(letter, self.position_of(smaller))
    }

    /// [`Self::prepend`] for a batch.
    #[inline(always)]
    pub fn prepend_all(&self, letters: &[Letter], smaller: &mut [LeafRank]) {
        smaller
            .iter_mut()
            .for_each(|leaf| *leaf = self.position_of(*leaf));
        self.letters.rank_all(letters, smaller);
        smaller.iter_mut().for_each(|position| *position += 1);
    }
}
