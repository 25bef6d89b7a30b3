//! A layer's distinct phrases, sorted by their bytes from either end.
//!
//! No phrase is a prefix or a suffix of another, since that would put an anchor inside it. So
//! strings of phrases compare as their bytes do, and each layer is sorted by the ranks of the last.

use std::cmp::Ordering;
use std::ops::Range;

use super::PhraseId;
use super::range_min::{RangeMin, range_around};
use super::tier::Tier;
use crate::Result;
use crate::sys::{try_collect, try_vec};
use crate::text::{common_prefix, common_suffix};

/// The end from which phrases are compared.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum End {
    Front,
    Back,
}

/// The default takes phrases as opaque: ranked by their numbers, with nothing in common.
#[derive(Default)]
pub(super) struct Order(Option<Sorted>);

struct Sorted {
    ranks: Vec<u32>,
    /// By rank, the bytes that a phrase has in common with the one before. From the back these are
    /// the bytes before the last trigger, and there are none if the triggers differ.
    common: RangeMin,
}

impl Order {
    /// What an order takes for each phrase, and what sorting takes on top of that, in bytes.
    pub const BYTES_A_PHRASE: u64 = 13;
    pub const SORTING_BYTES_A_PHRASE: u64 = 12;

    /// Sorts phrases of bytes, which lie at `phrases` in `bytes`.
    pub fn of_bytes(
        bytes: &[u8],
        phrases: &[Range<usize>],
        trigger: usize,
        end: End,
    ) -> Result<Self> {
        let shared = if end == End::Back { trigger } else { 0 };
        let common_bytes = |_, _, equal: usize| equal.saturating_sub(shared) as u64;
        Self::sort(bytes, phrases, end, u32::from, common_bytes)
    }

    /// Sorts phrases of phrases, which lie at `phrases` in the tier `below`, whose order is `self`.
    pub fn of_layer_above(&self, below: &Tier, phrases: &[Range<usize>], end: End) -> Result<Self> {
        let common_bytes = |a: Range<usize>, b: Range<usize>, equal: usize| {
            let (whole, differing) = match end {
                End::Front => (a.start..a.start + equal, [a.start + equal, b.start + equal]),
                End::Back if equal == 0 => return 0,
                End::Back => (
                    a.end - equal..a.end - 1,
                    [a.end, b.end].map(|end| end.wrapping_sub(equal + 1)),
                ),
            };
            let part = match equal < a.len().min(b.len()) {
                true => self.common(below.entries[differing[0]], below.entries[differing[1]]),
                false => 0,
            };
            below.advance_over(whole) + part
        };
        Self::sort(
            &below.entries,
            phrases,
            end,
            |id| self.rank(id),
            common_bytes,
        )
    }

    /// `common_bytes` is given two phrases, and the number of items that are equal in them.
    fn sort<T: Copy + Eq>(
        items: &[T],
        phrases: &[Range<usize>],
        end: End,
        rank: impl Fn(T) -> u32,
        common_bytes: impl Fn(Range<usize>, Range<usize>, usize) -> u64,
    ) -> Result<Self> {
        let span = |id: u32| phrases[id as usize].clone();
        let item_rank = |id: u32, depth: usize| {
            let phrase = &items[span(id)];
            let index = match end {
                End::Front => depth,
                End::Back => phrase.len().wrapping_sub(depth + 1),
            };
            phrase.get(index).map(|&item| rank(item))
        };
        let equal_items = |a: u32, b: u32| match end {
            End::Front => common_prefix(&items[span(a)], &items[span(b)]),
            End::Back => common_suffix(&items[span(a)], &items[span(b)]),
        };
        let compare = |a: u32, b: u32| -> Ordering {
            let depth = equal_items(a, b);
            item_rank(a, depth).cmp(&item_rank(b, depth))
        };

        // The first eight bytes' worth of items spare most comparisons their cache misses.
        let key = |id: u32| {
            (0..8 / size_of::<T>()).fold(0, |key: u64, depth| {
                key << (8 * size_of::<T>()) | u64::from(item_rank(id, depth).unwrap_or(0))
            })
        };
        let mut keyed = try_collect((0..phrases.len() as u32).map(|id| {
            let key = key(id);
            [(key >> 32) as u32, key as u32, id]
        }))?;
        keyed.sort_unstable_by_key(|&[high, low, _]| u64::from(high) << 32 | u64::from(low));
        for ties in keyed.chunk_by_mut(|a, b| a[..2] == b[..2]) {
            ties.sort_unstable_by(|a, b| compare(a[2], b[2]));
        }

        let (mut ranks, mut common) = (try_vec(0, phrases.len())?, try_vec(0, phrases.len())?);
        for (rank, pair) in (1..).zip(keyed.windows(2)) {
            let (a, b) = (pair[0][2], pair[1][2]);
            ranks[b as usize] = rank;
            common[rank as usize] = common_bytes(span(a), span(b), equal_items(a, b));
        }
        let common = RangeMin::new(common)?;
        Ok(Self(Some(Sorted { ranks, common })))
    }

    #[inline]
    pub fn rank(&self, id: PhraseId) -> u32 {
        self.0
            .as_ref()
            .map_or(id, |sorted| sorted.ranks[id as usize])
    }

    /// The bytes that two different phrases have in common.
    pub fn common(&self, a: PhraseId, b: PhraseId) -> u64 {
        let ranks = [a, b].map(|id| self.rank(id) as usize);
        self.0.as_ref().map_or(0, |sorted| sorted.common_at(ranks))
    }

    /// The ranks of the phrases that have at least `bytes` in common with this one, for `bytes` > 0.
    pub fn ranks_sharing(&self, id: PhraseId, bytes: u64) -> Range<u32> {
        let own = self.rank(id) as usize;
        let ranks = self.0.as_ref().map_or(own..own + 1, |sorted| {
            let shares = |other| sorted.common_at([own, other]) >= bytes;
            range_around(own, 0..sorted.ranks.len(), shares)
        });
        ranks.start as u32..ranks.end as u32
    }
}

impl Sorted {
    fn common_at(&self, [a, b]: [usize; 2]) -> u64 {
        self.common.min(a.min(b) + 1..a.max(b) + 1)
    }
}
