//! Pass (a): explores the suffix tree factor by factor.
//!
//! Whether a factor has explored its edge to the end only matters once another factor reaches that
//! edge, which is usually much later. So edges are checked in batches, whose cache misses overlap.
//! An edge has ended if one more letter of the text narrows its interval of leaves, and backward
//! search tells that at less cost than the paper's ψ steps.

use std::ops::Range;

use super::fringe::{Fringe, Reach, State};
use crate::cst::{LeafRank, Letter, Pass, StructureSize, SuffixTree, Window};
use crate::factor::Parse;
use crate::factor::lengths::{Entry, Lengths};
use crate::factor::witness_tree::WitnessTreeBuilder;
use crate::succinct::wavelet::BATCH;
use crate::succinct::{Index, Node};
use crate::sys::cpu;
use crate::{Context, Phase, Result};

/// Each edge takes two queries a step.
const MOST_UNCHECKED: usize = BATCH / 2;

/// Which explored edges count as witnesses.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::factor) enum Edges {
    /// No factor refers to one on a leaf's edge, so streaming needs only these.
    ToInternalNodes,
    /// The paper's B_U, for building the trie.
    All,
}

pub(in crate::factor) fn explore<W: Index>(
    tree: &SuffixTree,
    edges: Edges,
    context: &Context,
) -> Result<Parse> {
    let text_len = tree.psi().text_len();
    let mut explorer = Explorer {
        tree,
        fringe: Fringe::new(tree)?,
        lengths: Lengths::new(text_len)?,
        next_start: 0,
        unchecked: Vec::new(),
        recent: Vec::new(),
        recent_start: 0,
    };
    explorer.open_children(tree.root(), 0..text_len + 1, 0);
    Pass::<W, _, ()>::over(tree.psi())
        .in_turn(|(), window| {
            cpu::tuned!(explorer.explore_window(window))?;
            context.report(
                Phase::Witnesses,
                window.positions.end as u64,
                text_len as u64,
            )
        })
        .run(context, || Ok(()))?;
    let Explorer {
        fringe, lengths, ..
    } = explorer;
    let (bits, bound) = (fringe.size_in_bits(), 5 * (text_len + 1));
    let mut witnesses = WitnessTreeBuilder::new(text_len + 1, lengths.count())?;
    cpu::tuned!(collect_witnesses(tree, fringe, edges, &mut witnesses))?;
    Ok(Parse {
        lengths,
        witnesses: witnesses.finish()?,
        working_space: StructureSize::new("exploration_counters", bits, bound, "5n"),
    })
}

/// Walks the tree down to the fringe, in pre-order.
#[inline(always)]
fn collect_witnesses(
    tree: &SuffixTree,
    mut fringe: Fringe,
    edges: Edges,
    witnesses: &mut WitnessTreeBuilder,
) -> Result<()> {
    let topology = tree.topology();
    let (mut next, mut first_leaf) = (topology.next(topology.root()), 0);
    while let Some(node) = next {
        let piece = first_leaf..fringe.end_of_piece(first_leaf);
        let end = topology.end(node);
        let end_leaf = if topology.is_leaf(node) {
            piece.end
        } else {
            topology.leaves_before(end)
        };
        if end_leaf > piece.end {
            witnesses.push(first_leaf..end_leaf)?;
            next = topology.first_child(node);
            continue;
        }
        if (piece.len() > 1 || edges == Edges::All) && fringe.read(&piece).0 != State::Unexplored {
            witnesses.push(piece.clone())?;
        }
        (next, first_leaf) = (topology.node_from(end), piece.end);
        if piece.start >> 16 != piece.end >> 16 {
            fringe.release_before(first_leaf);
        }
    }
    Ok(())
}

/// An edge that a factor has just explored.
struct Unchecked {
    piece: Range<LeafRank>,
    /// The factor's start and length.
    start: usize,
    len: usize,
}

struct Explorer<'a> {
    tree: &'a SuffixTree,
    fringe: Fringe,
    lengths: Lengths,
    next_start: usize,
    unchecked: Vec<Unchecked>,
    /// The letters from the first unchecked factor to the end of the window.
    recent: Vec<Letter>,
    recent_start: usize,
}

impl Explorer<'_> {
    #[inline(always)]
    fn explore_window<W: Index>(&mut self, window: &Window<W>) -> Result<()> {
        const AHEAD: usize = 32;
        let needed = self
            .unchecked
            .first()
            .map_or(window.positions.start, |edge| edge.start);
        self.recent.drain(..needed - self.recent_start);
        self.recent_start = needed;
        self.recent.extend_from_slice(window.details);

        let mut fetched = 0;
        while self.next_start < window.positions.end {
            // Where the next factors start is not known yet, so all the coming leaves are fetched.
            let offset = self.next_start - window.positions.start;
            let horizon = window.leaves.len().min(offset + AHEAD);
            for leaf in &window.leaves[fetched.max(offset)..horizon] {
                self.fringe.prefetch(leaf.get());
            }
            fetched = horizon;

            let piece = self.fringe.piece_of(window.leaves[offset].get());
            let (state, reach) = self.fringe.read(&piece);
            if state == State::Unchecked || self.unchecked.len() == MOST_UNCHECKED {
                self.check_edges();
                continue;
            }
            let copied = match reach {
                Reach::Depth(depth) => depth,
                Reach::Counter(counter) => self.depth_above(&piece) + counter,
            };
            let start = self.next_start;
            self.next_start += copied + 1;
            let has_symbol = self.next_start <= self.tree.psi().text_len();
            self.lengths.push(Entry {
                copied,
                flag: has_symbol && state == State::Unexplored,
            })?;
            if has_symbol {
                self.fringe.explore(&piece);
                if piece.len() > 1 {
                    self.tree.topology().prefetch_leaf_sample(piece.start);
                    self.unchecked.push(Unchecked {
                        piece,
                        start,
                        len: copied + 1,
                    });
                }
            }
        }
        // Otherwise one unchecked factor, followed by none but those on leaves' edges, would keep
        // ever more letters.
        if self.recent.len() > 2 * window.details.len()
            && self
                .unchecked
                .last()
                .is_some_and(|edge| edge.start + edge.len < window.positions.end)
        {
            self.check_edges();
        }
        Ok(())
    }

    /// The node that has exactly these leaves.
    #[inline(always)]
    fn node_over(&self, leaves: &Range<LeafRank>) -> Node {
        let topology = self.tree.topology();
        let first = topology.leaf_select(leaves.start);
        if leaves.len() == 1 {
            return first;
        }
        let (levels, _) = topology.levels_to_common_ancestor(
            first,
            topology.leaf_near(leaves.end - 1, first, leaves.start),
        );
        topology.ancestor(first, levels)
    }

    /// The string depth of the upper end of the edge that the next factor explores.
    #[cold]
    fn depth_above(&self, piece: &Range<LeafRank>) -> usize {
        let (psi, topology) = (self.tree.psi(), self.tree.topology());
        let is_last_child = topology.next_sibling(self.node_over(piece)).is_none();
        let sibling = if is_last_child {
            piece.start - 1
        } else {
            piece.end
        };
        let mut outsider = sibling;
        for (depth, &letter) in self.recent[self.next_start - self.recent_start..]
            .iter()
            .enumerate()
        {
            match psi.next_past(letter, outsider) {
                Some(next) => outsider = next,
                None => return depth,
            }
        }
        // The factor runs past the letters at hand.
        psi.common_prefix(piece.start, sibling)
    }

    /// Finds out which unchecked edges have ended, and puts their children on the fringe.
    fn check_edges(&mut self) {
        cpu::tuned!({
            let mut edges = std::mem::take(&mut self.unchecked);
            let has_ended = self.search_one_letter_on(&edges);
            for (Unchecked { piece, len, .. }, has_ended) in edges.drain(..).zip(has_ended) {
                if !has_ended {
                    self.fringe.mark_partial(&piece);
                } else if piece.len() == 2 {
                    self.fringe.add(piece.start..piece.start + 1, len);
                    self.fringe.add(piece.start + 1..piece.end, len);
                } else {
                    self.open_children(self.node_over(&piece), piece, len);
                }
            }
            self.unchecked = edges;
        });
    }

    /// For each edge, whether its factor occurs less often with the text's next letter. The search
    /// stops as soon as a suffix of that string does.
    #[inline(always)]
    fn search_one_letter_on(&self, edges: &[Unchecked]) -> [bool; MOST_UNCHECKED] {
        let psi = self.tree.psi();
        let (mut intervals, mut letters) = ([[0; 2]; MOST_UNCHECKED], [[0; 2]; MOST_UNCHECKED]);
        let (mut searching, mut has_ended) = ([0; MOST_UNCHECKED], [false; MOST_UNCHECKED]);
        for (lane, edge) in edges.iter().enumerate() {
            let letter = self.recent[edge.start + edge.len - self.recent_start];
            let Range { start, end } = psi.leaves_starting_with(letter);
            (searching[lane], intervals[lane]) = (lane as u8, [start, end]);
            self.tree.topology().prefetch_leaf(edge.piece.start);
        }
        let (mut lanes, mut steps) = (edges.len(), 0);
        while lanes > 0 {
            for lane in 0..std::mem::take(&mut lanes) {
                let (number, [low, high]) = (searching[lane], intervals[lane]);
                let edge = &edges[usize::from(number)];
                let is_rarer = high - low < edge.piece.len();
                has_ended[usize::from(number)] = is_rarer;
                let next = edge.start - self.recent_start + edge.len.saturating_sub(steps + 1);
                (searching[lanes], intervals[lanes], letters[lanes]) =
                    (number, [low, high], [self.recent[next]; 2]);
                lanes += usize::from(!is_rarer & (steps < edge.len));
            }
            psi.prepend_all(
                letters.as_flattened(),
                intervals[..lanes].as_flattened_mut(),
            );
            steps += 1;
        }
        has_ended
    }

    /// Puts the edges to the children of a node with these leaves and string depth on the fringe.
    #[inline(always)]
    fn open_children(&mut self, node: Node, leaves: Range<LeafRank>, depth: usize) {
        let topology = self.tree.topology();
        let (mut child, mut start) = (topology.first_child(node), leaves.start);
        while let Some(this) = child {
            child = topology.next_sibling(this);
            let end = match child {
                None => leaves.end,
                Some(_) if topology.is_leaf(this) => start + 1,
                Some(next) => topology.leaf_rank(next),
            };
            self.fringe.add(start..end, depth);
            start = end;
        }
    }
}
