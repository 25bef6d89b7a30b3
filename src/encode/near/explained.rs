//! The text that near copies explain without a tree, and that the tree can be spared.
//!
//! The hints are the scan's phrases, and a sparse table of shorter strings. Each is carried on to
//! both sides, a chunk at a time, for as long as most bytes agree. This only has to be quick and
//! cautious: the folder still weighs every byte.

use std::ops::Range;

use super::chunk::{CHUNK, Chunk, STRIDE, equal_bytes};
use crate::factor::Likeness;
use crate::folded::{Pointer, Strand};
use crate::sys::cpu::prefetch;
use crate::sys::{MIX, Pages, TryGrow};
use crate::{Result, Text};

/// The most chunks that are compared at once.
const MOST_CHUNKS: u64 = 64;

/// The table has strings of this length, chosen by their content: one in so many.
const STRING: usize = 12;
const RARITY_IN_TEXT: u64 = 32;
const RARITY_IN_BINARY: u64 = 8;
/// They are sought in pieces of this length, and not within longer exact matches.
const PIECE: u64 = 1 << 14;
/// A slot has a position plus 1, below some bits of its string's hash.
const POSITION_BITS: u32 = 50;

/// Stretches of the content, in order, with the seeds that lie in them.
#[derive(Default)]
pub(crate) struct Explained {
    pub stretches: Vec<Range<u64>>,
    pub seeds: Vec<Pointer>,
}

pub(crate) struct Explainer<'a> {
    text: &'a dyn Text,
    content: Range<u64>,
    likeness: Likeness,
    /// The last place of each string.
    slots: Pages<u64>,
    /// Room for the offsets of a piece's strings.
    chosen: Box<[u16; PIECE as usize]>,
    /// The strings before this position have been looked at.
    searched: u64,
    /// The distance that was tried last.
    tried: u64,
    explained: Explained,
    /// Some chunks, their sources, and where they are equal.
    compared: [Vec<u8>; 2],
    equal: Vec<u64>,
}

impl<'a> Explainer<'a> {
    /// `text` is the reference and then the `content`. The table is for so many `new_bytes`, and
    /// takes at most half as many.
    pub fn new(
        text: &'a dyn Text,
        content: Range<u64>,
        new_bytes: u64,
        likeness: Likeness,
    ) -> Result<Self> {
        Ok(Self {
            text,
            likeness,
            slots: Pages::zeroed((2 * new_bytes / RARITY_IN_TEXT) as usize + 1)?,
            chosen: Box::new([0; _]),
            searched: content.start,
            tried: 0,
            explained: Explained::default(),
            compared: [(); 2].map(|()| vec![0; MOST_CHUNKS as usize * CHUNK + size_of::<Chunk>()]),
            equal: Vec::new(),
            content,
        })
    }

    /// Takes a stretch of the reference, before any match.
    pub fn add_source(&mut self, range: Range<u64>) -> Result<()> {
        self.search(range)
    }

    /// Takes the next match of the phrases, in text order.
    pub fn push(&mut self, found: Pointer) -> Result<()> {
        self.search(self.searched..found.start)?;
        let skipped = if found.length > PIECE {
            found.end()
        } else {
            found.start
        };
        self.searched = self.searched.max(skipped);
        self.follow(found.start..found.end(), found.start - found.source)
    }

    pub fn finish(mut self) -> Result<Explained> {
        self.search(self.searched..self.content.end)?;
        Ok(self.explained)
    }

    /// Enters the strings that start in `range`, and follows those of the content that recur.
    fn search(&mut self, range: Range<u64>) -> Result<()> {
        let (mut bytes, mut strings) = (Vec::new(), Vec::new());
        for start in range.clone().step_by(PIECE as usize) {
            let end = range.end.min(start + PIECE) + STRING as u64 - 1;
            bytes.resize((end.min(self.content.end) - start) as usize, 0);
            self.text.read_at(start, &mut bytes)?;
            let rarity = match is_binary(&bytes) {
                true => RARITY_IN_BINARY,
                false => RARITY_IN_TEXT,
            };
            // A branch on the hash would be mispredicted at each string that is chosen.
            let mut count = 0;
            for (offset, string) in (0..).zip(bytes.windows(STRING)) {
                self.chosen[count % PIECE as usize] = offset;
                count += usize::from(quick_hash(string) < u64::MAX / rarity);
            }
            // In a short period, one string may be every other.
            let mut free = 0;
            for offset in self.chosen[..count].iter().map(|&at| usize::from(at)) {
                if offset >= free {
                    let hash = quick_hash(&bytes[offset..][..STRING]);
                    let hash = (hash ^ hash >> 29).wrapping_mul(MIX);
                    let slot = ((u128::from(hash) * self.slots.len() as u128) >> 64) as usize;
                    prefetch(&self.slots, slot);
                    strings.push((start + offset as u64, slot, hash >> 16 << POSITION_BITS));
                    free = offset + STRING / 2;
                }
            }
            for (position, slot, check) in strings.drain(..) {
                let last = std::mem::replace(&mut self.slots[slot], check | (position + 1));
                let source = (last ^ check)
                    .checked_sub(1)
                    .filter(|&source| source < position);
                if let Some(source) = source
                    && position >= self.free()
                    && position - source != self.tried
                {
                    self.follow(position..position, position - source)?;
                }
            }
        }
        Ok(())
    }

    /// Tries the copy at `distance` around a stretch that is `known` to be exact, and may be empty.
    fn follow(&mut self, mut known: Range<u64>, distance: u64) -> Result<()> {
        let free = self.free();
        self.tried = distance;
        if known.start < free && known.end <= free {
            // The folder may find this copy better than the one that explains the text.
            return self.add_seed(known, distance);
        }
        known.start = known.start.max(free);
        let end = self.agreeing(known.end..self.content.end, distance, Side::Start)?;
        let start = self.agreeing(free.max(distance)..known.start, distance, Side::End)?;
        if end - start < STRIDE {
            return Ok(());
        }
        let equal = self.compare(start, distance, 1)?[0];
        if end - start < self.likeness.shortest_in_text.into()
            && !is_binary(&self.compared[0][..CHUNK])
        {
            return Ok(());
        }
        // The folder looks back only a short way, so it is told of the copy where that starts.
        if start < known.start || known.is_empty() {
            let first = longest_run(equal);
            self.add_seed(start + first.start..start + first.end, distance)?;
        }
        self.add_seed(known, distance)?;
        self.explained.stretches.try_push(start..end)
    }

    /// Where the last explained stretch ends.
    fn free(&self) -> u64 {
        (self.explained.stretches.last()).map_or(self.content.start, |last| last.end)
    }

    fn add_seed(&mut self, target: Range<u64>, distance: u64) -> Result<()> {
        if target.is_empty() {
            return Ok(());
        }
        self.explained.seeds.try_push(Pointer {
            start: target.start,
            length: target.end - target.start,
            source: target.start - distance,
            strand: Strand::Same,
            is_near: false,
        })
    }

    /// How far the whole chunks from one `side` of `range` mostly agree with the text `distance` back.
    fn agreeing(&mut self, mut range: Range<u64>, distance: u64, side: Side) -> Result<u64> {
        let (mut wanted, least_equal) = (2, self.likeness.least_equal.into());
        while let count @ 1.. = wanted.min(range.end.saturating_sub(range.start) / STRIDE) {
            let agrees = |equal: &&u64| equal.count_ones() >= least_equal;
            let agreeing = match side {
                Side::Start => self
                    .compare(range.start, distance, count)?
                    .iter()
                    .take_while(agrees)
                    .count(),
                Side::End => self
                    .compare(range.end - count * STRIDE, distance, count)?
                    .iter()
                    .rev()
                    .take_while(agrees)
                    .count(),
            } as u64;
            match side {
                Side::Start => range.start += agreeing * STRIDE,
                Side::End => range.end -= agreeing * STRIDE,
            }
            wanted = MOST_CHUNKS.min(2 * wanted) * u64::from(agreeing == count);
        }
        Ok(match side {
            Side::Start => range.start,
            Side::End => range.end,
        })
    }

    /// For `count` chunks from `start` on, a bit for each byte that equals the one `distance` back.
    fn compare(&mut self, start: u64, distance: u64, count: u64) -> Result<&[u64]> {
        let length = count as usize * CHUNK;
        for (bytes, start) in self.compared.iter_mut().zip([start, start - distance]) {
            self.text.read_at(start, &mut bytes[..length])?;
        }
        let chunk = |side: usize, at: usize| {
            self.compared[side][at..]
                .first_chunk()
                .expect("it has room")
        };
        self.equal.clear();
        (self.equal).extend(
            (0..length)
                .step_by(CHUNK)
                .map(|at| equal_bytes(chunk(0, at), chunk(1, at))),
        );
        Ok(&self.equal)
    }
}

#[derive(Clone, Copy)]
enum Side {
    Start,
    End,
}

#[inline(always)]
fn quick_hash(string: &[u8]) -> u64 {
    let [first, last] = [string.first_chunk(), string.last_chunk()]
        .map(|word| u64::from_le_bytes(*word.expect("a string is longer than a word")));
    (!first ^ last.rotate_left(3)).wrapping_mul(MIX)
}

/// Whether a sample of `bytes` has, for each chunk, a control code that text never has. Zeros do not
/// count, since tar pads text with them.
fn is_binary(bytes: &[u8]) -> bool {
    let sample = bytes.chunks(CHUNK).step_by(16);
    let codes = sample
        .clone()
        .flatten()
        .filter(|byte| (1..=8).contains(*byte));
    codes.count() >= sample.len()
}

/// The longest run of ones in `bits`, which are not all 0.
fn longest_run(mut bits: u64) -> Range<u64> {
    let mut length = 1;
    while bits & bits << 1 != 0 {
        (bits, length) = (bits & bits << 1, length + 1);
    }
    let end = u64::from(bits.trailing_zeros()) + 1;
    end - length..end
}
