//! The leaves of a range of text positions, by walking back from each sample in it.
//!
//! Each stretch between two samples has a lane, and a round takes every lane one digit down the
//! wavelet tree, so that their cache misses overlap. A lane that arrives at a letter is at the root
//! again. So one loop serves all levels, and nothing branches on a letter.

use std::ops::Range;

use super::{LeafRank, Letter, Position, Psi, Vicinity};
use crate::succinct::Index;
use crate::succinct::wavelet::{BATCH, Edge, NodeId, ROOT, Readings, View, with_planes};
use crate::sys::bit_moves;
use crate::sys::cpu::{self, BURST};

/// What a walk notes of each text position beside its leaf: its [`Letter`] or its [`Vicinity`].
pub(crate) trait Detail: Index {
    /// Takes an edge, and where its digit occurs around the lane. `above` is the lane's to keep for
    /// the next level, and all ones at first. Only the result for an edge to a letter counts.
    fn after(edge: Edge, around: u64, above: &mut u64) -> Self;
}

impl Detail for Letter {
    #[inline(always)]
    fn after(edge: Edge, _: u64, _: &mut u64) -> Self {
        edge.symbol
    }
}

impl Detail for Vicinity {
    #[inline(always)]
    fn after(edge: Edge, around: u64, above: &mut u64) -> Self {
        // A child holds just the places that matched so far, in the same order.
        let narrowed = bit_moves::deposit(around >> (*above as u32).count_zeros(), *above);
        *above = narrowed | u64::from(edge.child == ROOT).wrapping_neg();
        narrowed
    }
}

#[derive(Clone, Copy, Default)]
struct Lane {
    above: u64,
    node: NodeId,
    /// The offset whose leaf is being found.
    offset: u32,
}

/// The first `len` of each array are in use.
struct Lanes {
    len: usize,
    lanes: [Lane; BATCH],
    /// These are read in whole bursts, so the unused ones are valid places too.
    places: [usize; BATCH],
    /// The offset that ends each lane.
    ends: [u32; BATCH],
}

impl Lanes {
    fn leaves_left(&self, index: usize) -> u32 {
        self.lanes[index].offset.wrapping_sub(self.ends[index])
    }

    fn remove_finished(&mut self) {
        for index in (0..self.len).rev() {
            if self.leaves_left(index) == 0 {
                self.len -= 1;
                self.lanes[index] = self.lanes[self.len];
                self.places[index] = self.places[self.len];
                self.ends[index] = self.ends[self.len];
            }
        }
    }
}

impl Psi {
    /// Finds the leaf and a detail of each text position from one sample up to another.
    pub fn walk<W: Index, D: Detail>(
        &self,
        positions: Range<usize>,
        leaves: &mut [W],
        details: &mut [D],
    ) {
        let stride = self.samples.stride();
        let mut lanes = Lanes {
            len: 0,
            lanes: [Lane::default(); BATCH],
            places: [0; BATCH],
            ends: [0; BATCH],
        };
        for first in (0..positions.len()).step_by(BATCH * stride) {
            let len = (positions.len() - first).min(BATCH * stride);
            lanes.len = len.div_ceil(stride);
            for (index, start) in (0..len).step_by(stride).enumerate() {
                let end = len.min(start + stride);
                let sample = self
                    .samples
                    .leaf_at(Position(positions.start + first + end));
                lanes.lanes[index] = Lane {
                    above: u64::MAX,
                    node: ROOT,
                    offset: end as u32 - 1,
                };
                lanes.places[index] = self.bwt.position_of(sample);
                lanes.ends[index] = (start as u32).wrapping_sub(1);
            }
            let (leaves, details) = (&mut leaves[first..][..len], &mut details[first..][..len]);
            let (wavelet, first_leaf) = (&self.bwt.letters, self.bwt.first_leaf);
            with_planes!(wavelet, P => run(wavelet.view::<P>(), first_leaf, &mut lanes, leaves, details));
        }
    }
}

#[inline(always)]
fn run<const P: usize, W: Index, D: Detail>(
    view: View<P>,
    first_leaf: LeafRank,
    lanes: &mut Lanes,
    leaves: &mut [W],
    details: &mut [D],
) {
    let details = &mut details[..leaves.len()];
    let mut read = Readings::default();
    // No lane can end sooner, since a round finds at most one of its leaves.
    while let Some(rounds) = (0..lanes.len).map(|index| lanes.leaves_left(index)).min() {
        for round in 0..rounds {
            let bursts = lanes.lanes[..lanes.len].chunks_mut(BURST);
            for (burst, places) in bursts.zip(lanes.places.as_chunks_mut().0) {
                view.read_burst(places, &mut read);
                for (index, (lane, place)) in burst.iter_mut().zip(&mut *places).enumerate() {
                    let (digit, offset) = (read.digits[index], lane.offset);
                    let edge = view.edge(lane.node, *place, digit);
                    // On the way to a node this is a place plus one, and greater than any leaf. So
                    // it turns back into that place below, and what is stored of it is overwritten.
                    let leaf = view.follow_read(edge, digit, *place, read.ranks[index]) + 1;
                    leaves[offset as usize] = W::new(leaf & (W::TOP_BIT | (W::TOP_BIT - 1)));
                    details[offset as usize] = D::after(edge, read.arounds[index], &mut lane.above);
                    lane.offset = offset.wrapping_sub(u32::from(edge.child == ROOT));
                    (*place, lane.node) = (leaf - usize::from(leaf > first_leaf), edge.child);
                }
                places.iter().for_each(|&place| view.prefetch(place));
            }
            if round % 8 == 0 {
                for lane in &lanes.lanes[..lanes.len] {
                    cpu::prefetch(leaves, (lane.offset as usize).wrapping_sub(8));
                    cpu::prefetch(details, (lane.offset as usize).wrapping_sub(8));
                }
            }
        }
        lanes.remove_finished();
    }
}
