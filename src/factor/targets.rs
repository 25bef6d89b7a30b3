//! The parts of a text that are to be factorized. The rest only serves as a source.

use std::ops::Range;

use super::Factor;
use super::lz77::{Greedy, Steering, Turn};
use crate::Result;

/// Ranges of bytes, in order, of which a parse has not yet passed any.
#[derive(Clone, Copy)]
pub(super) struct Targets<'a>(pub &'a [Range<u64>]);

impl Targets<'_> {
    /// The first target position from `position` on. It must not be less than in the last call.
    pub fn first_from(&mut self, position: u64) -> Option<u64> {
        while let [first, rest @ ..] = self.0 {
            if position.max(first.start) < first.end {
                return Some(position.max(first.start));
            }
            self.0 = rest;
        }
        None
    }

    /// Where a factor that starts in a target ends: with that target at the latest.
    pub fn end_of(&mut self, start: u64, length: u64) -> u64 {
        self.first_from(start);
        (self.0.first()).map_or(start + length, |target| target.end.min(start + length))
    }

    /// Ends a factor of bytes where its target does.
    pub fn clip(&mut self, factor: Factor) -> Factor {
        let length = self.end_of(factor.start, factor.length) - factor.start;
        Factor {
            length,
            symbol: factor.symbol.filter(|_| length == factor.length),
            ..factor
        }
    }
}

/// Steers the tree of a whole text of bytes past what is no target.
pub(super) struct TargetSteering<'a> {
    pub targets: Targets<'a>,
    pub greedy: Greedy,
    /// A shorter copy is not streamed, which spares pass (b) its witness.
    pub shortest: u64,
}

impl TargetSteering<'_> {
    fn start_from(&mut self, position: usize) -> usize {
        let start = self.targets.first_from(position as u64);
        start.map_or(usize::MAX, |start| start as usize)
    }
}

impl Steering for TargetSteering<'_> {
    fn first_start(&mut self) -> Result<usize> {
        Ok(self.start_from(0))
    }

    fn next(&mut self, start: usize, copied: usize) -> Result<Turn> {
        let length = copied + usize::from(self.greedy.adds_symbol(copied));
        let end = self.targets.end_of(start as u64, length as u64);
        Ok(Turn {
            keep: copied as u64 >= self.shortest,
            next_start: self.start_from(end as usize),
        })
    }
}
