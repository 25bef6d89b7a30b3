//! For each leaf, the number of nodes that open just before it or close just after it.
//!
//! A leaf is not both the first and the last child of its parent, so one counter serves for both:
//! three bits, and a fourth for the side. Each time a counter wraps, two bytes go to a list. That
//! is at most half a byte a leaf, and next to nothing for most texts.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use crate::cst::LeafRank;
use crate::succinct::{BitWriter, Parentheses};
use crate::{Error, Result};

use crate::sys::{Pages, cpu, lock, try_collect};

const PER_WORD: usize = 16;
const CLOSES: u64 = 8;
const WRAP: usize = 8;
/// Leaves that share a list of wraps, so that a `u16` tells them apart.
const BUCKET: usize = 1 << 16;

pub(super) struct Counters {
    /// Only written under the lock of `wraps`, but prefetched without it.
    words: Pages<AtomicU64>,
    wraps: Mutex<Wraps>,
    leaves: usize,
}

struct Wraps {
    lists: Vec<Vec<u16>>,
    /// Set where a list cannot grow, which spares the hot loops an error path.
    refused: Result<()>,
}

impl Wraps {
    #[cold]
    fn add(&mut self, leaf: LeafRank) {
        let list = &mut self.lists[leaf / BUCKET];
        // Doubling would waste up to as much again.
        let more = 32 + list.len() / 4;
        if list.len() == list.capacity() && list.try_reserve_exact(more).is_err() {
            self.refused = Err(Error::OutOfMemory {
                bytes: 2 * more as u64,
            });
            return;
        }
        list.push((leaf % BUCKET) as u16);
    }
}

impl Counters {
    pub fn new(leaves: usize) -> Result<Self> {
        let lists = std::iter::repeat_n(Vec::new(), leaves.div_ceil(BUCKET));
        Ok(Self {
            words: Pages::zeroed(leaves.div_ceil(PER_WORD))?,
            wraps: Mutex::new(Wraps {
                lists: try_collect(lists)?,
                refused: Ok(()),
            }),
            leaves,
        })
    }

    #[inline(always)]
    pub fn prefetch(&self, leaves: Range<LeafRank>) {
        cpu::prefetch_to_write(&self.words, leaves.start / PER_WORD);
        cpu::prefetch_to_write(&self.words, (leaves.end - 1) / PER_WORD);
    }

    /// Counts the nodes that have these leaves, at least two each. One lock for many nodes costs less
    /// than an atomic update for each. Other threads wait, so the counters should be prefetched.
    #[inline(always)]
    pub fn add_nodes(&self, nodes: impl Iterator<Item = Range<LeafRank>>) {
        let (words, mut wraps) = (&self.words[..], lock(&self.wraps));
        for leaves in nodes {
            for (leaf, side) in [(leaves.start, 0), (leaves.end - 1, CLOSES)] {
                let (word, one) = (&words[leaf / PER_WORD], 1 << (4 * leaf % 64));
                let old = word.load(Relaxed);
                if !old & (7 * one) != 0 {
                    word.store((old + one) | (side * one), Relaxed);
                } else {
                    word.store(old - 7 * one, Relaxed);
                    wraps.add(leaf);
                }
            }
        }
    }

    /// Writes the parentheses, and gives back the counters' memory on the way.
    pub fn into_parentheses(
        mut self,
        internal_nodes: usize,
        report: impl Fn() -> Result<()>,
    ) -> Result<Parentheses> {
        let Wraps { lists, refused } = self
            .wraps
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        refused?;
        let mut writer = Parentheses::writer(self.leaves + internal_nodes.max(1))?;
        if self.leaves == 1 {
            // The empty text: a root with a single leaf.
            writer.push(0b0011, 4);
            return Parentheses::new(writer);
        }
        let mut wrapped = Pages::<u64>::zeroed(BUCKET.min(self.words.len() * PER_WORD))?;
        for (bucket, wraps) in lists.into_iter().enumerate() {
            report()?;
            let mut has_wraps = [false; BUCKET / PER_WORD];
            for offset in wraps {
                wrapped[usize::from(offset)] += 1;
                has_wraps[usize::from(offset) / PER_WORD] = true;
            }
            let first_word = bucket * BUCKET / PER_WORD;
            cpu::tuned!({
                for (number, word) in self.words[first_word..]
                    .iter()
                    .take(BUCKET / PER_WORD)
                    .enumerate()
                {
                    let leaves = PER_WORD.min(self.leaves - (first_word + number) * PER_WORD);
                    if has_wraps[number] || leaves < PER_WORD {
                        write_slowly(
                            &mut writer,
                            word.load(Relaxed),
                            &mut wrapped[number * PER_WORD..][..leaves],
                        );
                    } else {
                        write_by_table(&mut writer, word.load(Relaxed));
                    }
                }
            });
            self.words.release_before(first_word);
        }
        drop(self.words);
        Parentheses::new(writer)
    }
}

/// For the counters of two leaves, their parentheses and the number of those.
static PAIRS: [(u32, u32); 256] = {
    const fn single(counter: usize) -> (u32, u32) {
        let count = counter as u32 & 7;
        let opens = if counter as u64 & CLOSES == 0 {
            count + 1
        } else {
            1
        };
        ((1 << opens) - 1, count + 2)
    }
    let mut pairs = [(0, 0); 256];
    let mut byte = 0;
    while byte < 256 {
        let (first, second) = (single(byte % 16), single(byte / 16));
        pairs[byte] = (first.0 | second.0 << first.1, first.1 + second.1);
        byte += 1;
    }
    pairs
};

#[inline(always)]
fn write_by_table(writer: &mut BitWriter, word: u64) {
    for &[low, high] in word.to_le_bytes().as_chunks().0 {
        let (first, second) = (PAIRS[usize::from(low)], PAIRS[usize::from(high)]);
        writer.push(
            u64::from(first.0) | u64::from(second.0) << first.1,
            (first.1 + second.1) as usize,
        );
    }
}

/// Writes a word's leaves one by one, and clears their numbers of wraps.
#[inline(always)]
fn write_slowly(writer: &mut BitWriter, word: u64, wrapped: &mut [u64]) {
    for (leaf, wraps) in wrapped.iter_mut().enumerate() {
        let counter = word >> (4 * leaf);
        let count = (counter & 7) as usize + WRAP * std::mem::take(wraps) as usize;
        let opens = if counter & CLOSES == 0 { count } else { 0 };
        if count < 62 {
            writer.push((2 << opens) - 1, count + 2);
        } else {
            writer.push_run(true, opens + 1);
            writer.push_run(false, count - opens + 1);
        }
    }
}
