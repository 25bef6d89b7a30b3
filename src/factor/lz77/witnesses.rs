//! Pass (a): the factors' lengths and witnesses.
//!
//! The paper marks every ancestor of every leaf as visited. Here only the leaves are marked. A
//! leaf's lowest visited ancestor is then the lower of its common ancestors with the nearest
//! visited leaf on each side, and the tree is only consulted where a factor starts.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use super::copy::Comparer;
use super::speculation::{Candidate, Candidates, witness_of};
use super::witness_set::WitnessSet;
use super::{Greedy, Steering, Turn};
use crate::cst::{Pass, StructureSize, SuffixTree, Vicinity, Window};
use crate::factor::lengths::{Entry, Lengths};
use crate::factor::{FactorOptions, Parse};
use crate::succinct::{BitTree, Index};
use crate::sys::{TryGrow, cpu};
use crate::{Context, Phase, Result, Text};

/// A factor that is found alone costs about as much as speculating over this many positions.
const LONE_FACTOR_COST: usize = 256;

pub(in crate::factor) fn find<W: Index>(
    tree: &SuffixTree,
    text: Option<&dyn Text>,
    options: &FactorOptions,
    context: &Context,
    steering: &mut dyn Steering,
) -> Result<Parse> {
    let (psi, greedy) = (tree.psi(), &Greedy(options.algorithm));
    let text_len = psi.text_len();
    let mut visited = BitTree::new(text_len)?;
    let working_space = StructureSize::new("visited", visited.size_in_bits(), text_len + 1, "n");
    let next_start = steering.first_start()?;
    // What the last parsed window tells about the coming ones. Among long factors there is nothing
    // to speculate on.
    let (earliest_start, expect_short_factors) =
        (AtomicUsize::new(next_start), AtomicBool::new(true));
    let mut parser = Parser {
        tree,
        greedy,
        steering,
        next_start,
        last_kept: 0..0,
        comparer: Comparer::<W>::new(tree, text, options.symbol_width, context)?,
        lengths: Lengths::new(text_len)?,
        witnesses: WitnessSet::new(tree.topology().internal_count())?,
        found: Vec::new(),
        lone_cost: 0,
    };

    Pass::over(psi)
        .in_turn(|candidates: &mut Candidates<W>, window| {
            let Range { start, end } = window.positions;
            let skipped = earliest_start.load(Relaxed).clamp(start, end) - start;
            candidates.visit_leaves(window, skipped, &mut visited);
            Ok(())
        })
        .in_parallel(|candidates, window| {
            if expect_short_factors.load(Relaxed) && candidates.skipped < window.leaves.len() {
                candidates.speculate(window, candidates.skipped);
            }
        })
        .in_turn_until(|candidates, window| {
            cpu::tuned!(parser.parse(window, candidates))?;
            earliest_start.store(parser.next_start, Relaxed);
            expect_short_factors.store(parser.lone_cost > window.leaves.len(), Relaxed);
            let is_done = parser.next_start >= text_len;
            let done = if is_done {
                text_len
            } else {
                window.positions.end
            };
            context.report(Phase::Witnesses, done as u64, text_len as u64)?;
            Ok(is_done)
        })
        .run(context, || Candidates::new(tree, greedy))?;
    drop((visited, parser.comparer));
    let Parser {
        lengths, witnesses, ..
    } = parser;
    Ok(Parse {
        witnesses: witnesses.into_tree(tree, lengths.count(), context)?,
        lengths,
        working_space,
    })
}

/// The true parse. It takes speculated factors where there are some, and finds the rest itself.
struct Parser<'a, W> {
    tree: &'a SuffixTree,
    greedy: &'a Greedy,
    steering: &'a mut dyn Steering,
    next_start: usize,
    /// The positions of the last factor that was kept.
    last_kept: Range<usize>,
    comparer: Comparer<'a, W>,
    lengths: Lengths,
    witnesses: WitnessSet<W>,
    /// This window's witnesses. Inserted in one go, their cache misses overlap.
    found: Vec<W>,
    /// What this window's factors so far would cost without speculation.
    lone_cost: usize,
}

impl<W: Index> Parser<'_, W> {
    #[inline(always)]
    fn parse(
        &mut self,
        window: &Window<W, Vicinity>,
        candidates: &mut Candidates<W>,
    ) -> Result<()> {
        self.lone_cost = 0;
        while self.next_start < window.positions.end {
            let offset = self.next_start - window.positions.start;
            if !candidates.has_speculated() && 2 * self.lone_cost > window.leaves.len() {
                candidates.speculate(window, offset);
            }
            let (copied, witness) = match candidates.at(offset) {
                Candidate::Factor { copied, witness } => (copied, witness),
                Candidate::Neighbours(neighbours) => {
                    match witness_of(
                        self.tree.topology(),
                        window.leaves[offset].get(),
                        neighbours,
                    ) {
                        None => (0, 0),
                        Some((witness, source)) => {
                            (self.comparer.copied(window, offset, source)?, witness)
                        }
                    }
                }
            };
            self.record(copied, witness)?;
        }
        for witness in self.found.drain(..) {
            self.witnesses.insert(witness.get())?;
        }
        Ok(())
    }

    #[inline(always)]
    fn record(&mut self, copied: usize, witness: usize) -> Result<()> {
        let start = self.next_start;
        let Turn { keep, next_start } = self.steering.next(start, copied)?;
        assert!(next_start > start, "steering must move on");
        self.next_start = next_start;
        self.lone_cost += LONE_FACTOR_COST;
        if !keep {
            return Ok(());
        }
        if start != self.last_kept.end {
            self.lengths.push_jump(start - self.last_kept.start)?;
        }
        self.last_kept = start..self.greedy.after(start, copied);
        if copied > 0 {
            self.found.try_push(W::new(witness))?;
        }
        let flag = self.greedy.adds_symbol(copied);
        self.lengths.push(Entry { copied, flag })
    }
}
