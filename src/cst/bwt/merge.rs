//! Inserts a sorted and searched block into the transform of its tail.

use super::search::{settle, unflagged};
use super::{Block, Bwt, Samples, Tuning};
use crate::Result;
use crate::succinct::Index;
use crate::succinct::wavelet::Insertions;
use crate::sys::{Pages, TryGrow, cpu};

/// How many suffixes ahead the gathering prefetches.
const LOOKAHEAD: usize = 32;

pub(super) struct Merger<W, S> {
    positions: Pages<W>,
    letters: Pages<S>,
    scratch_letters: Pages<S>,
    /// The leaf and number of each sample in the tail, by leaf.
    samples: Pages<[W; 2]>,
    sample_count: usize,
    sample_stride: usize,
    lane_len: usize,
}

impl<W: Index, S: Index> Merger<W, S> {
    pub fn new(text_len: usize, capacity: usize, tuning: &Tuning) -> Result<Self> {
        Ok(Self {
            positions: Pages::zeroed(capacity + 1)?,
            letters: Pages::zeroed(capacity + 1)?,
            scratch_letters: Pages::zeroed(capacity)?,
            samples: Pages::zeroed(text_len.div_ceil(tuning.sample_stride))?,
            sample_count: 0,
            sample_stride: tuning.sample_stride,
            lane_len: tuning.lane_len,
        })
    }

    /// `ranks` is what the block's search left, and is overwritten.
    pub fn merge(&mut self, bwt: &mut Bwt, block: &Block<S>, ranks: &mut [W]) -> Result<()> {
        if block.len == 0 {
            return Ok(());
        }
        settle(bwt, block.letters(), ranks, self.lane_len);
        let (leaves, before) = (&mut self.positions[..], &mut self.letters[..]);
        let (first, tail) = gather(bwt, block, ranks, leaves, before);
        let new_samples = self.samples_of(block)?;
        self.merge_samples(bwt, tail, block.len, &new_samples);

        // The block's first suffix has no letter before it yet.
        bwt.first_leaf = self.positions[first].get();
        self.letters.copy_within(first + 1..=block.len, first);
        self.positions.copy_within(first + 1..=block.len, first);
        self.positions[first..block.len]
            .iter_mut()
            .for_each(|leaf| *leaf = W::new(leaf.get() - 1));
        bwt.letters.insert(
            Insertions {
                positions: &mut self.positions[..block.len],
                symbols: &mut self.letters[..block.len],
            },
            Insertions {
                positions: &mut ranks[..block.len],
                symbols: &mut self.scratch_letters[..block.len],
            },
        );
        Ok(())
    }

    /// The leaf and number of each sample in a gathered block, by leaf.
    fn samples_of(&self, block: &Block<S>) -> Result<Vec<[W; 2]>> {
        let is_sampled = MultipleOf::new(self.sample_stride);
        let (phase, mut samples) = (block.start % self.sample_stride, Vec::new());
        for (suffix, &leaf) in block.suffixes().iter().zip(&self.positions[..]) {
            if is_sampled.holds(phase + suffix.get()) && suffix.get() < block.len {
                samples.try_push([
                    leaf,
                    W::new((block.start + suffix.get()) / self.sample_stride),
                ])?;
            }
        }
        Ok(samples)
    }

    /// Moves the tail's samples past the block's suffixes, and files the block's own among them.
    fn merge_samples(&mut self, bwt: &Bwt, tail: usize, block_len: usize, mut new: &[[W; 2]]) {
        let (samples, leaves) = (&mut self.samples[..], &self.positions[..=block_len]);
        let mut smaller = leaves.len();
        for old in (0..self.sample_count).rev() {
            let [leaf, number] = samples[old];
            let leaf = if leaf.get() == bwt.first_leaf {
                leaves[tail]
            } else {
                let position = bwt.position_of(leaf.get());
                while smaller > 0 && leaves[smaller - 1].get() - (smaller - 1) > position {
                    smaller -= 1;
                }
                W::new(position + smaller)
            };
            while let [rest @ .., last] = new
                && last[0] > leaf
            {
                samples[old + new.len()] = *last;
                new = rest;
                self.sample_count += 1;
            }
            samples[old + new.len()] = [leaf, number];
        }
        samples[..new.len()].copy_from_slice(new);
        self.sample_count += new.len();
    }

    pub fn into_samples(self, text_len: usize) -> Result<Samples> {
        drop((self.positions, self.letters, self.scratch_letters));
        let pairs = self
            .samples
            .iter()
            .map(|[leaf, number]| (leaf.get(), number.get()));
        Samples::new(text_len, self.sample_stride, pairs)
    }
}

/// Finds the leaf of each suffix in the merged order, and the letter before it. Returns where the
/// block's first suffix is among them, and where the tail is.
#[inline(never)]
fn gather<W: Index, S: Index>(
    bwt: &Bwt,
    block: &Block<S>,
    ranks: &[W],
    leaves: &mut [W],
    before: &mut [S],
) -> (usize, usize) {
    let (letters, suffixes, ranks) = (block.letters(), block.suffixes(), &ranks[..=block.len]);
    let (mut first, mut tail) = (0, 0);
    for (index, ((suffix, leaf), before)) in suffixes.iter().zip(leaves).zip(before).enumerate() {
        if let Some(ahead) = suffixes.get(index + LOOKAHEAD) {
            cpu::prefetch(ranks, ahead.get());
            cpu::prefetch(letters, ahead.get().wrapping_sub(1));
        }
        *leaf = W::new(bwt.position_of(unflagged(ranks[suffix.get()])) + index);
        match letters.get(suffix.get().wrapping_sub(1)) {
            Some(&letter) => *before = letter,
            None => first = index,
        }
        if suffix.get() == letters.len() {
            tail = index;
        }
    }
    (first, tail)
}

/// Tests numbers below 2³² for a divisor with one multiplication (Lemire, Kaser and Kurz).
struct MultipleOf(u64);

impl MultipleOf {
    fn new(divisor: usize) -> Self {
        Self((u64::MAX / divisor as u64).wrapping_add(1))
    }

    #[inline(always)]
    fn holds(&self, number: usize) -> bool {
        (number as u64).wrapping_mul(self.0) <= self.0.wrapping_sub(1)
    }
}
