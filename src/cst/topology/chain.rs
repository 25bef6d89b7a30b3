//! Follows a chain of Weiner links through a long repeat, many stretches at once.
//!
//! Where all the leaves of a node have the same letter before them, its only Weiner link leads to a
//! node of the same shape. A file that occurs twice is one such chain, each link a cache miss that
//! waits on the last. But once the node's first leaf is a sample, the samples before it in the text
//! tell where the chain will be if it goes on. Each of those guesses is checked by the lane before.

use std::ops::Range;

use super::counters::Counters;
use crate::cst::{LeafRank, Letter, Position, Psi};

const MOST_LANES: usize = 96;
/// A call returns after about this many nodes, so that progress is reported.
pub(super) const MOST_AT_ONCE: usize = 1 << 16;

/// Counts the nodes of the chain that starts with the node over `leaves`, but for the last one
/// reached. Returns that one's first leaf, and the number counted.
pub(super) fn follow(psi: &Psi, counters: &Counters, leaves: Range<LeafRank>) -> (LeafRank, usize) {
    let mut chain = Chain {
        psi,
        counters,
        first: leaves.start,
        len: leaves.len(),
        counted: 0,
        trail: Vec::new(),
    };
    chain.run();
    (chain.first, chain.counted)
}

struct Chain<'a> {
    psi: &'a Psi,
    counters: &'a Counters,
    /// The first leaf of the node reached, and the number of its leaves.
    first: LeafRank,
    len: usize,
    counted: usize,
    /// The first leaves that the lanes passed, step by step.
    trail: Vec<LeafRank>,
}

impl Chain<'_> {
    fn run(&mut self) {
        let samples = &self.psi.samples;
        let mut position = loop {
            if let Some(Position(position)) = samples.position_of(self.first) {
                break position;
            }
            if !self.advance(&[self.first], 1) {
                return;
            }
        };
        let mut lanes = 4;
        while position > 0 && self.counted < MOST_AT_ONCE {
            let guesses: Vec<LeafRank> = (1..=position)
                .rev()
                .step_by(samples.stride())
                .take(lanes)
                .map(|at| samples.leaf_at(Position(at)))
                .collect();
            if !self.advance(&guesses, samples.stride()) {
                return;
            }
            position -= guesses.len() * samples.stride();
            lanes = MOST_LANES.min(4 * lanes);
        }
    }

    /// Takes `steps` links from each guess, each of which is where the one before it ends if the
    /// chain holds. Moves on as far as it does hold, and returns whether that was all the way.
    fn advance(&mut self, guesses: &[LeafRank], steps: usize) -> bool {
        let (bwt, span) = (&self.psi.bwt, self.len - 1);
        let (mut ends, mut letters) = ([[0; 2]; MOST_LANES], [[0 as Letter; 2]; MOST_LANES]);
        let mut lanes = guesses
            .iter()
            .take_while(|&&first| first + span <= self.psi.text_len())
            .count();
        for (pair, &first) in ends.iter_mut().zip(guesses) {
            *pair = [first, first + span];
        }
        let mut links = lanes * steps;
        self.trail.clear();
        self.trail.extend_from_slice(guesses);
        for step in 0..steps {
            let mut stop_at = |broken: Option<usize>, lanes: &mut usize| {
                if let Some(lane) = broken {
                    (*lanes, links) = (lane, lane * steps + step);
                }
            };
            stop_at(
                ends[..lanes]
                    .iter()
                    .position(|pair| pair.contains(&bwt.first_leaf)),
                &mut lanes,
            );
            bwt.previous_all(ends[..lanes].as_flattened_mut(), letters.as_flattened_mut());
            let holds = |lane: usize| {
                letters[lane][0] == letters[lane][1] && ends[lane][0] + span == ends[lane][1]
            };
            stop_at((0..lanes).find(|&lane| !holds(lane)), &mut lanes);
            self.trail
                .extend(ends[..guesses.len()].iter().map(|pair| pair[0]));
            if lanes == 0 {
                break;
            }
        }

        let nodes_at = |step: usize| {
            let reached = links.saturating_sub(step).div_ceil(steps);
            let row = self.trail[step * guesses.len()..][..reached].iter();
            row.map(|&first| first..first + self.len)
        };
        for step in 0..steps.min(links) {
            nodes_at(step + 1).for_each(|leaves| self.counters.prefetch(leaves));
            self.counters.add_nodes(nodes_at(step));
        }
        if let Some(last) = links.checked_sub(1) {
            self.first = self.trail[(last % steps + 1) * guesses.len() + last / steps];
        }
        self.counted += links;
        links == guesses.len() * steps
    }
}
