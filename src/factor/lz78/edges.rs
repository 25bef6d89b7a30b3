//! The walk that passes (b) and (c) share: each factor with the edge that it explores.
//!
//! No exploration counters are needed. A factor's parent in the LZ trie lies on the edge of the
//! lowest witness above its leaf that has been explored so far. The factor itself goes on that
//! edge or on the next one down, and pass (a) has noted which.

use crate::cst::{Pass, Psi, Window};
use crate::factor::Parse;
use crate::factor::lengths::Entry;
use crate::factor::witness_tree::{Witness, WitnessTree};
use crate::succinct::{Index, SharedBits};
use crate::sys::cpu;
use crate::{Context, Phase, Result};

/// A factor. Edges are named by the id of their witness.
#[derive(Clone, Copy)]
pub(super) struct Step {
    /// Where it starts in the window.
    pub offset: usize,
    pub copied: usize,
    pub parent_edge: usize,
    /// None for an edge that is no witness, and for a last factor that adds nothing to the trie.
    pub edge: Option<usize>,
}

pub(super) trait StepVisitor: Send {
    /// Tells of an edge that a coming step will probably have.
    fn prefetch(&self, edge: usize);

    fn step<W>(&mut self, window: &Window<W>, step: Step) -> Result<()>;
}

/// Where the explored part of the path to a leaf ends.
#[derive(Clone, Copy)]
struct Border {
    lowest: Witness,
    explored: usize,
    /// The witness just below `explored`.
    unexplored: Option<usize>,
}

impl Border {
    #[inline(always)]
    fn above(lowest: Witness, witnesses: &WitnessTree, is_explored: &SharedBits) -> Self {
        let (mut witness, mut unexplored) = (lowest, None);
        while !is_explored.get(witness.id) {
            (witness, unexplored) = (witnesses.parent(witness), Some(witness.id));
        }
        Self {
            lowest,
            explored: witness.id,
            unexplored,
        }
    }
}

#[derive(Default)]
struct Scratch<W> {
    factors: Vec<(usize, Entry)>,
    leaves: Vec<W>,
    segments: Vec<usize>,
    borders: Vec<Border>,
}

pub(super) fn follow<W: Index, V: StepVisitor>(
    psi: &Psi,
    parse: &Parse,
    context: &Context,
    mut visitor: V,
) -> Result<V> {
    let (witnesses, text_len) = (&parse.witnesses, psi.text_len());
    let is_explored = SharedBits::zeroed(witnesses.count() + 1)?;
    is_explored.insert(0);
    let mut reader = parse.lengths.reader();
    Pass::<W, _, Scratch<W>>::over(psi)
        .in_turn(|scratch, window| {
            let length = |entry: Entry| entry.copied + 1;
            reader.read_window(&window.positions, length, &mut scratch.factors)
        })
        .in_parallel(|scratch, window| {
            cpu::tuned!(scratch.find_borders(window, witnesses, &is_explored))
        })
        .in_turn(|scratch, window| {
            cpu::tuned!(scratch.take_steps(
                window,
                text_len,
                witnesses,
                &is_explored,
                &mut visitor
            ))?;
            context.report(Phase::Factors, window.positions.end as u64, text_len as u64)
        })
        .run(context, || Ok(Scratch::default()))?;
    Ok(visitor)
}

impl<W: Index> Scratch<W> {
    /// Runs ahead of its turn, so a border may have moved down by then.
    #[inline(always)]
    fn find_borders(
        &mut self,
        window: &Window<W>,
        witnesses: &WitnessTree,
        is_explored: &SharedBits,
    ) {
        self.leaves.clear();
        (self.leaves).extend(
            self.factors
                .iter()
                .map(|&(offset, _)| window.leaves[offset]),
        );
        self.segments.resize(self.leaves.len(), 0);
        witnesses.find_segments(&self.leaves, &mut self.segments);
        self.borders.clear();
        witnesses.for_each_lowest(
            &self.segments,
            #[inline(always)]
            |_, lowest| {
                self.borders
                    .push(Border::above(lowest, witnesses, is_explored))
            },
        );
    }

    #[inline(always)]
    fn take_steps(
        &self,
        window: &Window<W>,
        text_len: usize,
        witnesses: &WitnessTree,
        is_explored: &SharedBits,
        visitor: &mut impl StepVisitor,
    ) -> Result<()> {
        const AHEAD: usize = 8;
        for (index, (&(offset, entry), &early)) in
            self.factors.iter().zip(&self.borders).enumerate()
        {
            if let Some(ahead) = self.borders.get(index + AHEAD) {
                visitor.prefetch(ahead.explored);
                visitor.prefetch(ahead.unexplored.unwrap_or(0));
            }
            let has_moved = early
                .unexplored
                .is_some_and(|witness| is_explored.get(witness));
            let border = if has_moved {
                Border::above(early.lowest, witnesses, is_explored)
            } else {
                early
            };
            let has_symbol = window.positions.start + offset + entry.copied < text_len;
            let edge = if entry.flag {
                border.unexplored
            } else {
                has_symbol.then_some(border.explored)
            };
            if let Some(edge) = edge {
                is_explored.insert(edge);
            }
            visitor.step(
                window,
                Step {
                    offset,
                    copied: entry.copied,
                    parent_edge: border.explored,
                    edge,
                },
            )?;
        }
        Ok(())
    }
}
