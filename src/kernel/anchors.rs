//! Anchors: the places where a text is cut into phrases.
//!
//! A few bytes, a *gram*, are a *hit* if their hash is small. An anchor is a hit with no other hit
//! in the *gap* before it, and its *trigger* is that gap and the gram. So the trigger alone decides,
//! and every occurrence of a string has the same anchors inside it. The gap keeps phrases from
//! being tiny, and leaves a run with a short period without anchors.

use twox_hash::XxHash3_64;

use super::PhraseId;
use crate::SymbolWidth;
use crate::succinct::low_mask;
use crate::sys::MIX;

/// The gram that the vector code hashes.
const GRAM: usize = 16;
/// A gram's four words are summed with the weights 8, 4, 2 and 1, which takes only additions. One
/// multiplication then mixes the sum well enough to choose hits by.
const MULTIPLIER: u32 = 0x9e37_79b1;
/// Keeps a gram of zeros from being a hit.
const OFFSET: u32 = 0x9656_67b1;
/// Positions that are tested for hits at once.
const GROUP: usize = 64;

/// Where phrases are cut. Exact factors never depend on it, so tests shrink it to reach every layer
/// on short texts.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cutting {
    /// In bytes, at most [`GRAM`]. This and the gap, of at most 32, are whole symbols.
    pub gram: usize,
    pub gap: usize,
    /// One gram in this many is a hit.
    pub rarity: u32,
    /// On the higher layers, one phrase number in this many is an anchor.
    pub number_rarity: u32,
    /// Hits start only at whole symbols.
    pub width: SymbolWidth,
}

/// Where an anchor's trigger ends, and so a phrase does.
#[derive(Clone, Copy, Default)]
pub(super) struct Cut {
    pub end: u32,
    /// Of the phrase, if it starts at the cut before it in the same list.
    pub hash: u32,
}

/// Bytes with their anchors. They start with the last trigger of the batch before, if there is one.
#[derive(Default)]
pub(super) struct Batch {
    pub bytes: Vec<u8>,
    pub carried: usize,
    pub cuts: Vec<Cut>,
}

impl Cutting {
    /// Phrases of about 65 bytes. An edit then adds some 300 bytes to the kernel, and the tables
    /// take less memory than the new text does.
    pub fn for_width(width: SymbolWidth) -> Self {
        Self {
            gram: GRAM,
            gap: 24,
            rarity: 24,
            number_rarity: 8,
            width,
        }
    }

    /// The bytes that neighbouring phrases share.
    pub fn trigger(&self) -> usize {
        self.gap + self.gram
    }

    /// Whether a phrase of the given layer is an anchor on the next.
    pub(super) fn is_anchor(&self, layer: usize, phrase: PhraseId) -> bool {
        let mixed = (u64::from(phrase) + 1 + ((layer as u64) << 32)).wrapping_mul(MIX);
        let hash = (mixed ^ mixed >> 32).wrapping_mul(MIX) >> 32;
        hash * u64::from(self.number_rarity) < 1 << 32
    }

    /// Lists the anchors whose trigger ends after the first `known` bytes, but for one at the very
    /// start. `bytes` starts at a symbol.
    pub(super) fn cut(&self, bytes: &[u8], known: usize, seed: u64, cuts: &mut Vec<Cut>) {
        /// No more anchors fit in a group with the usual gap. That many are written whether they are
        /// there or not, because a loop over just the true ones is mispredicted.
        const AT_ONCE: usize = 3;
        let (trigger, at_symbols) = (self.trigger(), u64::MAX / ((1 << self.width.bytes()) - 1));
        let (mut earliest_anchor, mut count) = (known.max(trigger) + 1 - self.gram, 0);
        cuts.resize(bytes.len() / (self.gap + 1) + AT_ONCE + 1, Cut::default());
        // Shifts that spread a bit over the gap, each of which doubles the stretch until the last.
        let spreads =
            [1, 2, 4, 8, 16].map(|covered: usize| covered.min(self.gap.saturating_sub(covered)));
        let after = if self.gap == 0 { 0 } else { u64::MAX };
        self.for_each_group(
            bytes,
            #[inline(always)]
            |start, hits| {
                let hits = hits & at_symbols;
                let in_gaps = spreads
                    .iter()
                    .fold(hits << 1 & after, |bits, shift| bits | bits << shift);
                let too_early = low_mask(earliest_anchor.saturating_sub(start));
                let mut anchors = hits & !in_gaps & !too_early;
                let (mut place, end) = (count, count + anchors.count_ones() as usize);
                loop {
                    for cut in &mut cuts[place..place + AT_ONCE] {
                        cut.end = (start + self.gram) as u32 + anchors.trailing_zeros();
                        anchors &= anchors.wrapping_sub(1);
                    }
                    place += AT_ONCE;
                    if anchors == 0 {
                        break;
                    }
                }
                count = end;
                let past_hits = if hits == 0 {
                    0
                } else {
                    start + GROUP - hits.leading_zeros() as usize
                };
                earliest_anchor = earliest_anchor.max(past_hits + self.gap);
            },
        );
        cuts.truncate(count);
        for index in 1..cuts.len() {
            let phrase = cuts[index - 1].end as usize - trigger..cuts[index].end as usize;
            cuts[index].hash = phrase_hash(&bytes[phrase], seed);
        }
    }

    /// Calls `visit` with the start of each group of positions, and a bit for each of its hits.
    #[inline(always)]
    fn for_each_group(&self, bytes: &[u8], mut visit: impl FnMut(usize, u64)) {
        let (limit, mut start) = (u32::MAX / self.rarity, 0);
        #[cfg(target_arch = "x86_64")]
        if self.gram == GRAM && crate::sys::cpu::has_avx2() {
            // SAFETY: `has_avx2` found every feature that the function enables.
            start = unsafe { avx2::for_each_whole_group(bytes, limit, &mut visit) };
        }
        while start + self.gram <= bytes.len() {
            let grams = bytes[start..].windows(self.gram).take(GROUP).enumerate();
            let hits = grams.fold(0, |hits, (offset, gram)| {
                hits | u64::from(gram_hash(gram) <= limit) << offset
            });
            visit(start, hits);
            start += GROUP;
        }
    }
}

/// The hash for the dictionary's table. Phrases are compared in full, so it decides no result.
pub(super) fn phrase_hash(bytes: &[u8], seed: u64) -> u32 {
    (XxHash3_64::oneshot_with_seed(seed, bytes) >> 32) as u32
}

#[inline(always)]
fn gram_hash(gram: &[u8]) -> u32 {
    let padded = gram.try_into().unwrap_or_else(|_| {
        let mut padded = [0; GRAM];
        padded[..gram.len()].copy_from_slice(gram);
        padded
    });
    let sum = (padded.as_chunks().0.iter()).fold(0, |sum: u32, &word| {
        (sum << 1).wrapping_add(u32::from_le_bytes(word))
    });
    sum.wrapping_mul(MULTIPLIER).wrapping_add(OFFSET)
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use super::{GRAM, GROUP, MULTIPLIER, OFFSET};

    /// Returns the start of the first group that `bytes` does not hold with all its grams.
    #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
    pub fn for_each_whole_group(
        bytes: &[u8],
        limit: u32,
        visit: &mut impl FnMut(usize, u64),
    ) -> usize {
        let mut start = 0;
        while let Some(group) = bytes[start..].first_chunk::<{ GROUP + GRAM }>() {
            let halves = [hits(group, limit), hits(&group[GROUP / 2..], limit)];
            visit(start, u64::from(halves[0]) | u64::from(halves[1]) << 32);
            start += GROUP;
        }
        start
    }

    /// A bit for each of the first 32 grams that is a hit.
    #[inline]
    #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
    fn hits(bytes: &[u8], limit: u32) -> u32 {
        let bytes = &bytes[..32 + GRAM];
        // The comparison is of signed numbers, so both sides have their top bit flipped.
        let above_limit = _mm256_set1_epi32(((limit + 1) ^ 1 << 31) as i32);
        let mut hits = 0;
        // A load has the same word of every fourth gram, so four phases cover them all.
        for phase in 0..4 {
            let mut sums = _mm256_setzero_si256();
            for word in 0..GRAM / 4 {
                let words = &bytes[phase + 4 * word..][..32];
                // SAFETY: the unaligned load reads exactly the slice.
                let words = unsafe { _mm256_loadu_si256(words.as_ptr().cast()) };
                sums = _mm256_add_epi32(_mm256_add_epi32(sums, sums), words);
            }
            let products = _mm256_mullo_epi32(sums, _mm256_set1_epi32(MULTIPLIER as i32));
            let hashes = _mm256_add_epi32(products, _mm256_set1_epi32((OFFSET ^ 1 << 31) as i32));
            let lanes = _mm256_movemask_epi8(_mm256_cmpgt_epi32(above_limit, hashes)) as u32;
            hits |= lanes & 0x1111_1111 << phase;
        }
        hits
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::tests::Dice;

    #[test]
    fn any_batch_has_the_anchors_of_the_definition() {
        let mut dice = Dice::new(3);
        let bytes = [dice.letters(256, 3000), vec![0; 500], dice.letters(4, 3000)].concat();
        for width in [SymbolWidth::U8, SymbolWidth::U16, SymbolWidth::U32] {
            let cutting = Cutting::for_width(width);
            let is_hit = |at: usize| {
                at.is_multiple_of(width.bytes())
                    && gram_hash(&bytes[at..at + GRAM]) <= u32::MAX / cutting.rarity
            };
            let expected: Vec<_> = (cutting.gap + 1..=bytes.len() - GRAM)
                .filter(|&at| is_hit(at) && !(at - cutting.gap..at).any(is_hit))
                .map(|at| at + GRAM)
                .collect();
            assert!(expected.len() > 30);
            for share in [44, 200, bytes.len()] {
                let (mut found, mut cuts) = (Vec::new(), Vec::new());
                for start in (0..bytes.len()).step_by(share) {
                    let first = start.saturating_sub(cutting.trigger());
                    let batch = &bytes[first..bytes.len().min(start + share)];
                    cutting.cut(batch, start - first, 0, &mut cuts);
                    found.extend(cuts.iter().map(|cut| first + cut.end as usize));
                }
                assert_eq!(found, expected, "{width:?}, {share}");
            }
        }
    }
}
