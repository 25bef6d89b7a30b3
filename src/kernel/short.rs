//! Short matches for a little new text among many sources, without the tree of those.
//!
//! The new text's strings of a few lengths go into a hash table. One pass over the kernel, which has
//! the leftmost occurrence of each, notes where that is. A greedy parse then takes, at each place,
//! the occurrence of the longest string that has an earlier one, and extends it.
//!
//! So a match of at least 10 bytes is found wherever there is one, though not always the longest.
//! Memory follows the new text, and the pass takes a small part of the time of a tree.

use std::ops::Range;

use super::matches::Match;
use super::scan::Scan;
use crate::sys::{MIX, Pages, TryGrow};
use crate::text::common_prefix;
use crate::{Context, Phase, Result};

/// Each adds at most 16 bytes to the one before. The last is a trigger's length.
const LENGTHS: [usize; 4] = [10, 16, 24, 40];
/// A slot has a kernel index below some bits of its string's hash. At first that is [`UNSEEN`].
const INDEX_BITS: u32 = 40;
const UNSEEN: u64 = (1 << INDEX_BITS) - 1;
const SLOTS_A_BYTE: u64 = 6;
const FILTER_BITS_A_BYTE: u64 = 48;
const REPORT_INTERVAL: usize = 1 << 20;

/// A match with the text position that it is for.
pub(crate) type MatchAt = (u64, Match);

/// What finding the matches of `new` bytes takes beside the scan, and what they take then.
pub(crate) fn short_match_memory(new: u64) -> [u64; 2] {
    let matches = new / LENGTHS[0] as u64 * size_of::<MatchAt>() as u64;
    let strings = new * (8 * SLOTS_A_BYTE + FILTER_BITS_A_BYTE / 8);
    [strings + matches, matches]
}

/// Matches for what the kernel has of the `targets`, in order and without overlap.
pub(crate) fn short_matches(
    scan: &Scan,
    targets: &[Range<u64>],
    context: &Context,
) -> Result<Vec<MatchAt>> {
    let kernel = scan.kernel();
    let new = || targets.iter().flat_map(|target| scan.kernel_ranges(target));
    let mut strings = Strings::new(new().map(|range| range.len() as u64).sum())?;
    for range in new() {
        for index in range.clone() {
            hashes(&kernel[index..range.end]).for_each(|hash| strings.insert(hash));
        }
    }
    let end = new().last().map_or(0, |range| range.end);
    for start in (0..end).step_by(REPORT_INTERVAL) {
        context.report(Phase::Factors, start as u64, end as u64)?;
        for index in start..end.min(start + REPORT_INTERVAL) {
            // A string can be in the table only if its start is.
            hashes(&kernel[index..]).all(|hash| strings.note(hash, index));
        }
    }

    let mut matches = Vec::new();
    for Range { mut start, end } in new() {
        while start < end {
            let own = &kernel[start..end];
            let earlier =
                hashes(own).map_while(|hash| strings.first(hash).filter(|&at| at < start));
            let found = earlier.map(|index| {
                let (source, rest) = scan.rest_of_stretch(index);
                let length = common_prefix(own, &kernel[rest]) as u64;
                Match { length, source }
            });
            let best = found.max_by_key(|found| (found.length, !found.source));
            match best.filter(|best| best.length >= LENGTHS[0] as u64) {
                Some(best) => {
                    matches.try_push((scan.rest_of_stretch(start).0, best))?;
                    start += best.length as usize;
                }
                None => start += 1,
            }
        }
    }
    Ok(matches)
}

/// Of the first [`LENGTHS`] bytes, as far as there are so many.
#[inline(always)]
fn hashes(bytes: &[u8]) -> impl Iterator<Item = u64> {
    let (mut hash, mut known) = (0u64, 0);
    LENGTHS.into_iter().map_while(move |length| {
        let word = |chunk: &[u8; 8]| u64::from_le_bytes(*chunk);
        let string = bytes.get(..length)?;
        let first = word(string[known.min(length - 8)..].first_chunk()?);
        hash = (hash ^ first).wrapping_mul(MIX).rotate_left(29);
        hash = (hash ^ word(string.last_chunk()?)).wrapping_mul(MIX);
        known = length;
        Some(hash ^ hash >> 32)
    })
}

/// The strings of the new text, by their hashes alone.
struct Strings {
    slots: Pages<u64>,
    /// A bit for each string. It fits a cache that the slots do not.
    filter: Pages<u64>,
}

impl Strings {
    fn new(bytes: u64) -> Result<Self> {
        Ok(Self {
            slots: Pages::zeroed((SLOTS_A_BYTE * bytes + 1) as usize)?,
            filter: Pages::zeroed((FILTER_BITS_A_BYTE * bytes / 64 + 1) as usize)?,
        })
    }

    #[inline(always)]
    fn in_filter(&self, hash: u64) -> (usize, u64) {
        (scaled(hash, self.filter.len()), 1 << (hash % 64))
    }

    /// The slot that has the string, or else the empty one that it would get.
    #[inline(always)]
    fn slot_for(&self, hash: u64) -> usize {
        let mut slot = scaled(hash, self.slots.len());
        while self.slots[slot] != 0 && (self.slots[slot] ^ tag(hash)) >> INDEX_BITS != 0 {
            slot = if slot + 1 < self.slots.len() {
                slot + 1
            } else {
                0
            };
        }
        slot
    }

    fn insert(&mut self, hash: u64) {
        let ((word, bit), slot) = (self.in_filter(hash), self.slot_for(hash));
        self.filter[word] |= bit;
        self.slots[slot] = tag(hash) | UNSEEN;
    }

    /// Notes an occurrence of a string, and returns whether it is one of these.
    #[inline(always)]
    fn note(&mut self, hash: u64, index: usize) -> bool {
        let (word, bit) = self.in_filter(hash);
        if self.filter[word] & bit == 0 {
            return false;
        }
        let slot = self.slot_for(hash);
        // An empty slot stays so, and an earlier index stays too.
        self.slots[slot] = self.slots[slot].min(tag(hash) | UNSEEN.min(index as u64));
        self.slots[slot] != 0
    }

    fn first(&self, hash: u64) -> Option<usize> {
        let word = self.slots[self.slot_for(hash)];
        usize::try_from(word & UNSEEN).ok().filter(|_| word != 0)
    }
}

/// Never 0, which marks an empty slot.
#[inline(always)]
fn tag(hash: u64) -> u64 {
    (hash | 1) << INDEX_BITS
}

#[inline(always)]
fn scaled(hash: u64, len: usize) -> usize {
    ((u128::from(hash) * len as u128) >> 64) as usize
}
