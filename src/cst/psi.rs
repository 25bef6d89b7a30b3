//! ψ, stored as the Burrows-Wheeler transform in a wavelet tree.
//!
//! Select gives ψ. Rank gives its inverse, LF, at a third of the cost, so the passes get their
//! leaves by walking back from sampled text positions, many walks at once.

use std::ops::Range;

use super::alphabet::Alphabet;
use super::bwt::Bwt;
use super::samples::Samples;
use super::{LeafRank, Letter, Position, Tuning};
use crate::succinct::Directory;
use crate::succinct::wavelet::{SelectIndex, Selector};
use crate::sys::bit_moves;

/// Of the 64 leaves around the next text position's, those that have this position's letter before
/// them. For a leaf close to this position's, it gives ψ without a look at the wavelet tree.
///
/// Bit 32 is the position's own. The lines that are read anyway may end sooner than the mask, which
/// then lacks its outermost bits. Bits beyond the last leaf are unspecified.
pub(crate) type Vicinity = u64;

/// The tree without its shape: the leaves, in the order of their suffixes and in that of the text.
pub(crate) struct Psi {
    pub(super) alphabet: Alphabet,
    pub(super) bwt: Bwt,
    /// Of where each letter's leaves begin.
    pub(super) heads: Directory,
    pub(super) samples: Samples,
    pub(super) select: SelectIndex,
    pub(super) tuning: Tuning,
}

impl Psi {
    pub fn tuning(&self) -> &Tuning {
        &self.tuning
    }

    /// The symbol of each letter.
    pub fn alphabet(&self) -> &[u32] {
        &self.alphabet
    }

    #[inline(always)]
    pub fn symbol(&self, letter: Letter) -> u32 {
        self.alphabet[letter as usize]
    }

    pub fn text_len(&self) -> usize {
        self.bwt.letters.len()
    }

    /// The first letter of a leaf's suffix, or none for the end marker.
    #[inline(always)]
    pub fn head(&self, leaf: LeafRank) -> Option<Letter> {
        let (sorted, smaller) = (leaf.checked_sub(1)? as u64, self.bwt.letters.smaller());
        let begun = (self.heads).count_up_to(sorted, smaller, |&start| start as u64);
        Some(begun as Letter - 1)
    }

    #[inline(always)]
    pub fn leaves_starting_with(&self, letter: Letter) -> Range<LeafRank> {
        let smaller = self.bwt.letters.smaller();
        smaller[letter as usize] + 1..smaller[letter as usize + 1] + 1
    }

    /// A step of backward search for each end of an interval of leaves.
    #[inline(always)]
    pub fn prepend_all(&self, letters: &[Letter], ends: &mut [LeafRank]) {
        self.bwt.prepend_all(letters, ends);
    }

    /// Where a leaf's suffix starts, by walking back to a sample.
    pub fn locate(&self, leaf: LeafRank) -> Position {
        let (mut leaf, mut steps) = ([leaf], 0);
        loop {
            match self.samples.position_of(leaf[0]) {
                Some(Position(sample)) => return Position(sample + steps),
                None if leaf[0] == self.bwt.first_leaf => return Position(steps),
                None => self.bwt.previous_all(&mut leaf, &mut [0]),
            }
            steps += 1;
        }
    }

    /// The letter at a position, by walking back from a sample.
    pub fn letter_at(&self, Position(position): Position) -> Letter {
        let end = self.widen_to_samples(position..position + 1).end;
        let (mut leaf, mut letter) = ([self.samples.leaf_at(Position(end))], [0]);
        (position..end).for_each(|_| self.bwt.previous_all(&mut leaf, &mut letter));
        letter[0]
    }

    /// ψ of a leaf whose suffix starts with `letter`, and none if it does not.
    pub fn next_past(&self, letter: Letter, leaf: LeafRank) -> Option<LeafRank> {
        let select = || self.select.select(&self.bwt.letters, letter, leaf - 1);
        (self.leaves_starting_with(letter).contains(&leaf)).then(|| self.bwt.leaf_at(select()))
    }

    /// ψ of `leaf`, if it is in the vicinity of a text position. That position has leaf `own`, and
    /// the one after it `own_next`. Both suffixes then start with the same letter.
    #[inline(always)]
    pub fn next_near(
        &self,
        leaf: LeafRank,
        [own, own_next]: [LeafRank; 2],
        vicinity: Vicinity,
    ) -> Option<LeafRank> {
        // ψ keeps the order of the leaves of one letter.
        let rank = ((vicinity as u32).count_ones() as usize + leaf).wrapping_sub(own);
        let position =
            (self.bwt.position_of(own_next) + bit_moves::select(vicinity, rank)).wrapping_sub(32);
        let is_near = (rank < vicinity.count_ones() as usize) & (position < self.text_len());
        is_near.then(|| self.bwt.leaf_at(position))
    }

    /// ψ: the leaf of the next text position. The end marker's leads back to the start.
    pub fn next(&self, leaf: LeafRank) -> LeafRank {
        self.head(leaf)
            .and_then(|letter| self.next_past(letter, leaf))
            .unwrap_or(self.bwt.first_leaf)
    }

    /// The length of the longest common prefix of two different leaves' suffixes.
    pub fn common_prefix(&self, mut one: LeafRank, mut other: LeafRank) -> usize {
        let mut len = 0;
        while let Some(next) = self
            .head(one)
            .and_then(|letter| self.next_past(letter, other))
        {
            (one, other) = (self.next(one), next);
            len += 1;
        }
        len
    }

    /// The least range that holds `positions`, and begins and ends at samples.
    pub fn widen_to_samples(&self, positions: Range<usize>) -> Range<usize> {
        let stride = self.samples.stride();
        positions.start / stride * stride
            ..positions.end.next_multiple_of(stride).min(self.text_len())
    }
}

/// Takes ψ steps in up to 127 independent lanes, whose cache misses overlap.
pub(crate) struct PsiLanes<'a> {
    psi: &'a Psi,
    selector: Selector<'a>,
}

impl<'a> PsiLanes<'a> {
    pub fn new(psi: &'a Psi) -> Self {
        Self {
            psi,
            selector: Selector::new(&psi.bwt.letters, &psi.select),
        }
    }

    /// Starts ψ in an idle lane, for a leaf whose suffix starts with `letter`. It is likely to lead
    /// to a leaf close to `near`.
    #[inline(always)]
    pub fn submit(&mut self, lane: u8, letter: Letter, leaf: LeafRank, near: LeafRank) {
        self.selector.submit(lane, letter, leaf - 1, near);
    }

    /// Takes every lane one cache miss further.
    pub fn advance(&mut self) {
        self.selector.advance();
    }

    /// A lane whose step is done, and the leaf that it reached.
    #[inline(always)]
    pub fn pop_finished(&mut self) -> Option<(u8, LeafRank)> {
        let (lane, position) = self.selector.pop_finished()?;
        Some((lane, self.psi.bwt.leaf_at(position)))
    }
}
