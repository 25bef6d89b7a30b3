//! The leaves of a range of text positions, by walking back from each sample in it.
//!
//! Each stretch between two samples has a lane, and a round takes every lane one digit down the
//! wavelet tree, so that their cache misses overlap. A lane that arrives at a letter is at the root
//! again. So one loop serves all levels, and nothing branches on a letter.

use std::ops::Range;

use super::{LeafRank, Letter, Position, Psi};
use crate::succinct::Index;
use crate::succinct::wavelet::{BATCH, Edge, NodeId, ROOT, View, with_planes};
use crate::sys::bit_moves;
use crate::sys::cpu::{self, BURST};

/// Of the 64 leaves around the next text position's, those that have this position's letter before
/// them. For a leaf close to this position's, it gives ψ without a look at the wavelet tree.
///
/// Bit 32 is the position's own. The lines that are read anyway may end sooner than the mask, which
/// then lacks its outermost bits. Bits beyond the last leaf are unspecified.
pub(crate) type Vicinity = u64;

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
    place: usize,
    above: u64,
    node: NodeId,
    /// The offset whose leaf is being found, and the one that ends the lane.
    offset: u32,
    end: u32,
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
        let mut lanes = [Lane::default(); BATCH];
        for first in (0..positions.len()).step_by(BATCH * stride) {
            let len = (positions.len() - first).min(BATCH * stride);
            let lanes = &mut lanes[..len.div_ceil(stride)];
            for (lane, start) in lanes.iter_mut().zip((0..).step_by(stride)) {
                let end = len.min(start + stride);
                let sample = self
                    .samples
                    .leaf_at(Position(positions.start + first + end));
                *lane = Lane {
                    place: self.bwt.position_of(sample),
                    above: u64::MAX,
                    node: ROOT,
                    offset: end as u32 - 1,
                    end: (start as u32).wrapping_sub(1),
                };
            }
            let (leaves, details) = (&mut leaves[first..][..len], &mut details[first..][..len]);
            let (wavelet, first_leaf) = (&self.bwt.letters, self.bwt.first_leaf);
            with_planes!(wavelet, P => run(wavelet.view::<P>(), first_leaf, lanes, leaves, details));
        }
    }
}

#[inline(always)]
fn run<const P: usize, W: Index, D: Detail>(
    view: View<P>,
    first_leaf: LeafRank,
    mut lanes: &mut [Lane],
    leaves: &mut [W],
    details: &mut [D],
) {
    let details = &mut details[..leaves.len()];
    while !lanes.is_empty() {
        // No lane can end sooner, since a round finds at most one of its leaves.
        let left = |lane: &Lane| lane.offset.wrapping_sub(lane.end);
        for round in 0..lanes.iter().map(left).min().unwrap_or(0) {
            for burst in lanes.chunks_mut(BURST) {
                for lane in burst.iter_mut() {
                    let Lane {
                        place,
                        node,
                        offset,
                        ..
                    } = *lane;
                    let digit = view.digit(place);
                    let (edge, around) = (view.edge(node, place, digit), view.around(digit, place));
                    // On the way to a node this is a place plus one, and greater than any leaf. So
                    // it turns back into that place below, and what is stored of it is overwritten.
                    let leaf = view.follow(edge, digit, place) + 1;
                    leaves[offset as usize] = W::new(leaf & (W::TOP_BIT | (W::TOP_BIT - 1)));
                    details[offset as usize] = D::after(edge, around, &mut lane.above);
                    lane.offset = offset.wrapping_sub(u32::from(edge.child == ROOT));
                    (lane.place, lane.node) = (leaf - usize::from(leaf > first_leaf), edge.child);
                }
                burst.iter().for_each(|lane| view.prefetch(lane.place));
            }
            if round % 8 == 0 {
                for lane in lanes.iter() {
                    cpu::prefetch(leaves, (lane.offset as usize).wrapping_sub(8));
                    cpu::prefetch(details, (lane.offset as usize).wrapping_sub(8));
                }
            }
        }
        for index in (0..lanes.len()).rev() {
            if left(&lanes[index]) == 0 {
                lanes.swap(index, lanes.len() - 1);
                lanes.split_off_last_mut();
            }
        }
    }
}
