//! Ranks each suffix of a block among the tail's suffixes, by backward search.
//!
//! One search through the block would be a single chain of cache misses. So the block is cut into
//! stretches with a lane each. A lane does not know its starting rank, and starts with the interval
//! of all ranks instead. Outside repeats the interval is empty, and the rank exact, after a few
//! letters. Inside a repeat the interval mostly moves as a whole, and the true rank keeps its
//! offset in it. So a lane records the interval's low end and flags the steps where it narrowed,
//! and [`settle`] redoes only those steps once the true starting rank is known.

use std::iter::Enumerate;
use std::slice::ChunksMut;
use std::sync::Mutex;

use super::Bwt;
use crate::cst::tuning::SEARCH_LANES as LANES;
use crate::succinct::Index;
use crate::succinct::wavelet::BATCH;
use crate::sys::{cpu, lock};

/// A lane starts this far to the right of its stretch, so that it is usually exact on arrival.
fn run_up(lane_len: usize) -> usize {
    (lane_len / 8).min(32)
}

/// The search of one block, as shares that any thread may take.
pub(super) struct Search<'a, W, S> {
    bwt: &'a Bwt,
    letters: &'a [S],
    lane_len: usize,
    shares: Mutex<Enumerate<ChunksMut<'a, W>>>,
}

impl<'a, W: Index, S: Index> Search<'a, W, S> {
    pub fn new(bwt: &'a Bwt, letters: &'a [S], ranks: &'a mut [W], lane_len: usize) -> Self {
        let shares = Mutex::new(
            ranks[..letters.len()]
                .chunks_mut(LANES * lane_len)
                .enumerate(),
        );
        Self {
            bwt,
            letters,
            lane_len,
            shares,
        }
    }

    /// Does one share, or returns false if there is none left.
    pub fn work(&self) -> bool {
        let Some((share, ranks)) = lock(&self.shares).next() else {
            return false;
        };
        let letters = &self.letters[share * LANES * self.lane_len..];
        cpu::tuned!(self.search(letters, ranks));
        true
    }

    /// Fills `ranks`. `letters` starts at the same position, and runs to the block's end.
    #[inline(always)]
    fn search(&self, letters: &[S], ranks: &mut [W]) {
        let (bwt, lane_len) = (self.bwt, self.lane_len);
        let lanes = ranks.len().div_ceil(lane_len);
        // Slot `lane` holds a low end. From slot `lanes` on come the high ends of the inexact lanes.
        let (mut ends, mut step_letters) = ([0; BATCH], [0; BATCH]);
        let mut inexact: Vec<(usize, usize)> = Vec::with_capacity(lanes);
        let mut started = 0;
        for step in (0..(lane_len + run_up(lane_len)).min(letters.len())).rev() {
            while started < lanes && started * lane_len + step < letters.len() {
                if started * lane_len + step + 1 == letters.len() {
                    ends[started] = bwt.first_leaf;
                } else {
                    ends[started] = 0;
                    inexact.push((started, bwt.letters.len() + 1));
                }
                started += 1;
            }
            let column = letters[step..].iter().step_by(lane_len);
            for (slot, letter) in step_letters[..started].iter_mut().zip(column) {
                *slot = letter.get() as u32;
            }
            for (slot, (lane, width)) in (lanes..).zip(&inexact) {
                (ends[slot], step_letters[slot]) = (ends[*lane] + width, step_letters[*lane]);
            }
            bwt.prepend_all(&step_letters, &mut ends[..lanes + inexact.len()]);

            let recorded = if step < lane_len { started } else { 0 };
            let column = ranks.iter_mut().skip(step).step_by(lane_len);
            for (rank, &end) in column.zip(&ends[..recorded]) {
                *rank = W::new(end);
            }
            if step % 8 == 0 {
                for lane in 0..recorded {
                    cpu::prefetch(ranks, (lane * lane_len + step).wrapping_sub(8));
                }
            }
            let mut kept = 0;
            for index in 0..inexact.len() {
                let (lane, width) = inexact[index];
                let narrowed = ends[lanes + index] - ends[lane];
                // The offset is unknown at the stretch's start too, so that step is always redone.
                if lane < recorded && (narrowed != width || step + 1 == lane_len) {
                    ranks[lane * lane_len + step] = W::new(ends[lane] | W::TOP_BIT);
                }
                inexact[kept] = (lane, narrowed);
                kept += usize::from(narrowed > 0);
            }
            inexact.truncate(kept);
        }
    }
}

/// Turns the low ends that a [`Search`] left into true ranks, but for flags in their top bits.
/// The last rank, one past the block, is that of the tail itself.
pub(super) fn settle<W: Index, S: Index>(
    bwt: &Bwt,
    letters: &[S],
    ranks: &mut [W],
    lane_len: usize,
) {
    ranks[letters.len()] = W::new(bwt.first_leaf);
    for start in (0..letters.len()).step_by(lane_len).rev() {
        let mut offset = 0;
        for position in (start..letters.len().min(start + lane_len)).rev() {
            let recorded = ranks[position].get();
            let low = unflagged(ranks[position]);
            if recorded != low {
                offset = bwt.prepend(
                    letters[position].get() as u32,
                    unflagged(ranks[position + 1]),
                ) - low;
            }
            // From here on the low end is the true rank.
            if offset == 0 {
                break;
            }
            ranks[position] = W::new(low + offset);
        }
    }
}

#[inline(always)]
pub(super) fn unflagged<W: Index>(rank: W) -> usize {
    rank.get() & !W::TOP_BIT
}
