//! Sampled string depths, which tell the common prefix of two leaves that lie far apart.
//!
//! *Boundary* b lies between leaves b - 1 and b, and its depth is their common prefix: the LCP
//! array. Two leaves share as much as the least depth between them. For every 64 boundaries only the
//! least depth and its place are kept, which takes 0.29 bits a leaf with the coarser levels. That
//! decides unless a block at an end of the range has a smaller depth outside it.

use std::sync::atomic::{AtomicU16, Ordering::Relaxed};

use super::LeafRank;
use crate::Result;
use crate::sys::{Pages, cpu};

/// lg of the places in a block. At level 0 a place is a boundary.
const PLACE_BITS: u32 = 6;
const PLACES: usize = 1 << PLACE_BITS;
/// lg of the blocks that make up one of the next level.
const FANOUT_BITS: u32 = 3;
/// A query takes the finest level at which it is shorter than this many blocks.
const SCAN: usize = 16;
/// A sample is a depth above a place. This one stands for any depth that is not kept.
const TOO_DEEP: u16 = u16::MAX;
/// Depths from here on do not fit into a sample.
pub(super) const DEPTH_LIMIT: usize = TOO_DEEP as usize >> PLACE_BITS;

/// For each count, what makes all samples of a scan too deep but that many first ones.
static ONLY_FIRST: [[u16; SCAN]; SCAN] = {
    let (mut masks, mut count) = ([[TOO_DEEP; SCAN]; SCAN], 1);
    while count < SCAN {
        masks[count] = masks[count - 1];
        masks[count][count - 1] = 0;
        count += 1;
    }
    masks
};

/// Collects level 0 from the nodes, in any order and from any thread.
pub(super) struct DepthRecorder {
    samples: Pages<AtomicU16>,
    limit: usize,
}

impl DepthRecorder {
    /// Keeps the depths below `limit`, which is at most [`DEPTH_LIMIT`].
    pub fn new(leaves: usize, limit: usize) -> Result<Self> {
        let mut samples = Pages::zeroed(leaves / PLACES + 1)?;
        // The boundaries before the first leaf and after the last count as the root's.
        samples[1..].fill_with(|| AtomicU16::new(TOO_DEEP));
        samples[leaves / PLACES] = AtomicU16::new((leaves % PLACES) as u16);
        Ok(Self { samples, limit })
    }

    /// Whether nodes of this string depth have to be recorded.
    #[inline(always)]
    pub fn keeps(&self, depth: usize) -> bool {
        depth < self.limit
    }

    /// Takes a node's boundaries, its ends included. Only one of more than 64 leaves matters: a
    /// block's least depth is that of the one node that spans it and has a boundary in it.
    #[inline(always)]
    pub fn record(&self, boundaries: &[LeafRank], depth: usize) {
        let [start, inner @ .., end] = boundaries else {
            return;
        };
        let spanned = start / PLACES + 1..end / PLACES;
        for boundary in inner.iter().filter(|_| self.keeps(depth)) {
            if spanned.contains(&(boundary / PLACES)) {
                let sample = (depth << PLACE_BITS) + boundary % PLACES;
                self.samples[boundary / PLACES].store(sample as u16, Relaxed);
            }
        }
    }

    pub fn finish(self) -> Result<Depths> {
        let level = |len: usize, sample: &dyn Fn(usize) -> u16| {
            let mut level = Pages::zeroed(len + SCAN)?;
            level.fill(TOO_DEEP);
            (0..len).for_each(|block| level[block] = sample(block));
            Result::<_>::Ok(level)
        };
        let mut len = self.samples.len();
        let mut levels = vec![level(len, &|block| self.samples[block].load(Relaxed))?];
        while len > SCAN {
            let finer = &levels[levels.len() - 1];
            len = len.div_ceil(1 << FANOUT_BITS);
            let coarser = level(len, &|block| {
                let parts = finer[block << FANOUT_BITS..]
                    .iter()
                    .zip(0..1 << FANOUT_BITS);
                let samples = parts.map(|(&sample, part)| {
                    let place = sample % PLACES as u16;
                    sample - place + (((part << PLACE_BITS) + place) >> FANOUT_BITS)
                });
                samples.fold(TOO_DEEP, u16::min)
            })?;
            levels.push(coarser);
        }
        Ok(Depths { levels })
    }
}

pub(crate) struct Depths {
    /// Each ends in [`SCAN`] samples of padding.
    levels: Vec<Pages<u16>>,
}

impl Depths {
    /// The level for the boundaries after leaf `low` and up to leaf `high`, and lg of the
    /// boundaries in one of its places.
    #[inline(always)]
    fn level(&self, low: LeafRank, high: LeafRank) -> (&[u16], u32) {
        let level = ((high - low) / ((SCAN * PLACES) >> FANOUT_BITS))
            .max(1)
            .ilog2()
            / FANOUT_BITS;
        (&self.levels[level as usize], level * FANOUT_BITS)
    }

    #[inline(always)]
    pub fn prefetch(&self, one: LeafRank, other: LeafRank) {
        let (samples, shift) = self.level(one.min(other), one.max(other));
        cpu::prefetch(samples, one >> (shift + PLACE_BITS));
        cpu::prefetch(samples, other >> (shift + PLACE_BITS));
    }

    /// The length of the common prefix of two different leaves, if the samples tell it.
    #[inline(always)]
    pub fn common_prefix(&self, one: LeafRank, other: LeafRank) -> Option<usize> {
        let (low, high) = (one.min(other), one.max(other));
        let (samples, shift) = self.level(low, high);
        let [first, last] = [low + 1, high].map(|boundary| boundary >> (shift + PLACE_BITS));
        let scanned: &[u16; SCAN] = samples[first + 1..]
            .first_chunk()
            .expect("levels are padded");
        let inner = (last - first).saturating_sub(1);
        let masks = &ONLY_FIRST[inner % SCAN];
        let masked: [u16; SCAN] = std::array::from_fn(|index| scanned[index] | masks[index]);
        // The least depth that is known to be in the range, and the least that may be.
        let mut inside = usize::from(masked.into_iter().fold(TOO_DEEP, u16::min)) / PLACES;
        let mut touched = inside;
        for block in [first, last] {
            let sample = usize::from(samples[block]);
            let place = block * PLACES + sample % PLACES;
            let is_inside = (place << shift > low) & ((place + 1) << shift <= high + 1);
            inside = inside.min(if is_inside {
                sample / PLACES
            } else {
                DEPTH_LIMIT
            });
            touched = touched.min(sample / PLACES);
        }
        ((inside == touched) & (inside < DEPTH_LIMIT)).then_some(inside)
    }

    pub fn size_in_bits(&self) -> u64 {
        self.levels.iter().map(Pages::size_in_bits).sum()
    }
}
