//! A sparse index of a long text, which tells what stretches of it some other bytes have in common
//! with it. One pass builds it, in any amount of memory: with less, it keeps fewer anchors.
//!
//! A *key* is the hash of an anchor's trigger, or of all the phrases from one rare anchor to the
//! next. Of a collection of similar texts, the long keys pick the one that agrees the longest.
//! The answers are only hints. No bytes are compared, so they are scanned before anything is copied.

use std::ops::Range;

use twox_hash::XxHash3_64;

use super::anchors::{Cut, Cutting};
use crate::sys::{MIX, Pages};
use crate::text::for_each_chunk;
use crate::{Context, Phase, Result, SymbolWidth, Text};

/// If no anchor is left out, the text has a slot for every so many bytes, and two in three are used.
const BYTES_A_SLOT: u64 = 40;
/// About the distance between anchors.
const SPACING: u64 = 64;
/// A long key ends at one kept anchor in 2 to the power of these, the longest first.
const LONG_KEY_LOGS: [u32; 2] = [8, 4];
/// How many kept anchors away from a hit the bytes are still taken to be related.
const REACH: u64 = 12;
/// A slot has a position, in units of [`SPACING`], below some bits of its key.
const POSITION_BITS: u32 = 42;
const LONGEST_PROBE: usize = 8;

pub(crate) struct SourceIndex {
    slots: Pages<u64>,
    /// One anchor in 2 to the power of this is kept.
    sparseness: u32,
    text_len: u64,
}

struct Key {
    hash: u64,
    /// The first and the last of its anchors.
    cuts: [usize; 2],
}

/// Some bytes that the text seems to have too, `shift` bytes further on.
struct Hit {
    bytes: Range<i64>,
    shift: i64,
}

impl SourceIndex {
    /// The memory that is of use for a text of `length` bytes. With the least, an anchor is kept
    /// for about every 32 KiB. A long text needs no more than one for every 512 bytes.
    pub fn useful_memory(length: u64) -> Range<u64> {
        let at = |sparseness: u32| 8 * (length / (BYTES_A_SLOT << sparseness));
        at(9)..at(0).min(at(3).max(32 << 20))
    }

    pub fn new(text: &dyn Text, memory: u64, context: &Context) -> Result<Self> {
        let (text_len, mut sparseness) = (text.size(), 0);
        let slots = |sparseness: u32| text_len / (BYTES_A_SLOT << sparseness);
        while 8 * slots(sparseness) > memory {
            sparseness += 1;
        }
        let mut index = Self {
            slots: Pages::zeroed(slots(sparseness) as usize + LONGEST_PROBE)?,
            sparseness,
            text_len,
        };
        let mut cuts = Vec::new();
        for_each_chunk(text, |offset, bytes| {
            for Key { hash, cuts: ends } in index.keys(bytes, &mut cuts) {
                let position = offset + u64::from(cuts[ends[1]].end);
                let slot = index.slot_for(hash);
                // Of several versions, the last is the likeliest source of the next.
                index.slots[slot] = hash << POSITION_BITS | (position / SPACING + 1);
            }
            context.report(Phase::Scan, offset, text_len)
        })?;
        Ok(index)
    }

    pub fn memory(&self) -> u64 {
        size_of_val(&self.slots[..]) as u64
    }

    /// About the distance between the anchors that are kept.
    pub fn spacing(&self) -> u64 {
        SPACING << self.sparseness
    }

    /// The stretches of the text that seem to be related to `bytes`, in the order of those. They may
    /// overlap, and apart from rounding are at most twice as long together.
    pub fn related(&self, bytes: &[u8]) -> Vec<Range<u64>> {
        let (hits, reach) = (self.hits(bytes), (REACH * self.spacing()) as i64);
        // Between hits that lie as far apart in the text, all is related however much was changed.
        let reach_between = |first: &Hit, second: &Hit| {
            let gap = (second.bytes.start - first.bytes.end).max(0);
            match (first.shift - second.shift).abs() <= SPACING as i64 + gap / 4 {
                true => gap,
                false => gap.min(reach),
            }
        };
        let stretch = |(number, hit): (usize, &Hit)| {
            let before = match number.checked_sub(1) {
                Some(previous) => reach_between(&hits[previous], hit),
                None => hit.bytes.start.min(reach),
            };
            let after = match hits.get(number + 1) {
                Some(next) => reach_between(hit, next),
                None => (bytes.len() as i64 - hit.bytes.end).min(reach),
            };
            let within = |offset: i64| ((offset + hit.shift).max(0) as u64).min(self.text_len);
            // The position was rounded down.
            within(hit.bytes.start - before)..within(hit.bytes.end + after + SPACING as i64)
        };
        hits.iter().enumerate().map(stretch).collect()
    }

    /// In order. A key within a longer one that is found makes no hit of its own.
    fn hits(&self, bytes: &[u8]) -> Vec<Hit> {
        let (mut cuts, mut hits) = (Vec::new(), Vec::new());
        let keys = self.keys(bytes, &mut cuts);
        let mut is_found = vec![false; cuts.len()];
        for Key { hash, cuts: ends } in keys {
            if is_found[ends[0]] && is_found[ends[1]] {
                continue;
            }
            let word = self.slots[self.slot_for(hash)];
            if word != 0 && has_key(word, hash) {
                is_found[ends[0]..=ends[1]].fill(true);
                let [first, last] = ends.map(|cut| i64::from(cuts[cut].end));
                let position = ((word & ((1 << POSITION_BITS) - 1)) - 1) * SPACING;
                hits.push(Hit {
                    bytes: first - cutting().trigger() as i64..last,
                    shift: position as i64 - last,
                });
            }
        }
        hits.sort_unstable_by_key(|hit| (hit.bytes.start, hit.bytes.end));
        hits
    }

    /// The keys of `bytes`, the longest first. It leaves their anchors in `cuts`.
    fn keys(&self, bytes: &[u8], cuts: &mut Vec<Cut>) -> Vec<Key> {
        cutting().cut(bytes, 0, 0, cuts);
        let trigger = |cut: &Cut| &bytes[cut.end as usize - cutting().trigger()..cut.end as usize];
        let triggers: Vec<_> = (cuts.iter().map(trigger).map(XxHash3_64::oneshot)).collect();
        // The hash's middle bits choose the anchors, since its ends go to the table.
        let one_in = |log: u32| {
            let triggers = &triggers;
            (0..triggers.len()).filter(move |&cut| (triggers[cut] >> 22).trailing_zeros() >= log)
        };
        let mut keys = Vec::new();
        for log in LONG_KEY_LOGS {
            let ends = one_in(self.sparseness + log);
            keys.extend(ends.clone().zip(ends.skip(1)).map(|(first, last)| {
                let mix = |hash: u64, cut: &Cut| {
                    (hash.rotate_left(26) ^ u64::from(cut.hash)).wrapping_mul(MIX)
                };
                Key {
                    hash: cuts[first + 1..=last].iter().fold(log.into(), mix),
                    cuts: [first, last],
                }
            }));
        }
        keys.extend(one_in(self.sparseness).map(|cut| Key {
            hash: triggers[cut],
            cuts: [cut, cut],
        }));
        keys
    }

    /// The slot that has a key, or else the one that it would get.
    fn slot_for(&self, hash: u64) -> usize {
        let homes = self.slots.len() - LONGEST_PROBE;
        let home = ((u128::from(hash) * homes as u128) >> 64) as usize;
        let fits = |&slot: &usize| self.slots[slot] == 0 || has_key(self.slots[slot], hash);
        (home..home + LONGEST_PROBE).find(fits).unwrap_or(home)
    }
}

fn cutting() -> Cutting {
    Cutting::for_width(SymbolWidth::U8)
}

fn has_key(word: u64, hash: u64) -> bool {
    (word ^ hash << POSITION_BITS) >> POSITION_BITS == 0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::tests::Dice;

    fn covers(stretches: &[Range<u64>], mut wanted: Range<u64>) -> bool {
        wanted.all(|position| stretches.iter().any(|stretch| stretch.contains(&position)))
    }

    #[test]
    fn edited_stretches_are_found_in_any_memory_and_nothing_else_is() {
        let mut dice = Dice::new(1);
        let text = dice.letters(256, 1 << 20);
        let mut bytes = [&text[900_000..930_000], &text[5000..35_000]].concat();
        (0..bytes.len()).step_by(300).for_each(|at| bytes[at] ^= 1);
        for memory in [u64::MAX, 10_000] {
            let index = SourceIndex::new(&text, memory, &Context::default()).unwrap();
            assert!(8 * (index.slots.len() - LONGEST_PROBE) as u64 <= memory);
            let related = index.related(&bytes);
            assert!(covers(&related, 900_000..930_000) && covers(&related, 5000..35_000));
            let is_near = |stretch: &Range<u64>| stretch.end < 65_000 || stretch.start > 870_000;
            assert!(related.iter().all(is_near));
            assert_eq!(index.related(&dice.letters(256, 60_000)), []);
        }
    }

    #[test]
    fn of_similar_versions_the_one_that_agrees_is_picked() {
        let mut dice = Dice::new(2);
        let base = dice.letters(4, 60_000);
        let version = |number: usize| {
            let mut version = base.clone();
            (90 * number..version.len())
                .step_by(400)
                .for_each(|at| version[at] ^= 1);
            version
        };
        let text = [version(0), version(1), version(2)].concat();
        let index = SourceIndex::new(&text, u64::MAX, &Context::default()).unwrap();
        let in_second = |stretch: &Range<u64>| (60_000..120_000).contains(&stretch.start);
        let related = index.related(&version(1));
        let found = related.iter().filter(|stretch| in_second(stretch));
        assert!(
            found
                .map(|stretch| stretch.end - stretch.start)
                .sum::<u64>()
                > 50_000
        );
    }
}
