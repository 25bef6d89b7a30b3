//! Finds a window's factors before it is known where they start.
//!
//! A factor's length takes several cache misses, each waiting on the last, and the next factor waits
//! on that. But greedy parses from different starts soon fall into step. So a lane starts in each
//! part of the window, and parses until it lands where another has been. The true parse then finds
//! nearly all of its factors ready.

use super::Greedy;
use super::copy::Cursor;
use crate::Result;
use crate::cst::{LeafRank, PsiLanes, SuffixTree, Vicinity, Window};
use crate::succinct::{BitTree, Index, Parentheses};
use crate::sys::{Pages, cpu};

const LANES: usize = 64;

/// The nearest earlier leaf on each side, or 0 for none: the end marker's leaf is never earlier.
pub(super) type Neighbours = [LeafRank; 2];

/// A leaf's witness, by its rank among the internal nodes, and an earlier leaf below it. None for a
/// fresh factor.
#[inline(always)]
pub(super) fn witness_of(
    topology: &Parentheses,
    leaf: LeafRank,
    [before, after]: Neighbours,
) -> Option<(usize, LeafRank)> {
    let node = topology.leaf_select(leaf);
    let (mut levels, mut source) = (usize::MAX, 0);
    if before != 0 {
        (levels, source) = (
            topology
                .levels_to_common_ancestor(topology.leaf_near(before, node, leaf), node)
                .1,
            before,
        );
    }
    if after != 0 && levels > 1 {
        (levels, source) = (levels, source).min((
            topology
                .levels_to_common_ancestor(node, topology.leaf_near(after, node, leaf))
                .0,
            after,
        ));
    }
    if source == 0 {
        return None;
    }
    let witness = topology.ancestor(node, levels);
    if witness == topology.root() {
        None
    } else {
        Some((topology.internal_rank(witness), source))
    }
}

/// What is known about a position as the start of a factor.
pub(super) enum Candidate {
    Neighbours(Neighbours),
    Factor { copied: usize, witness: usize },
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Untried,
    /// A lane has started here, and may have given up.
    Claimed,
    Parsed,
}

#[derive(Clone, Copy, Default)]
struct Lane {
    start: usize,
    cursor: Cursor,
    witness: usize,
}

/// What is known of each position in a window.
pub(super) struct Candidates<'a, W> {
    tree: &'a SuffixTree,
    greedy: &'a Greedy,
    /// The positions at the window's start where no factor starts.
    pub skipped: usize,
    /// The neighbours, which a parsed factor's length and witness replace.
    slots: Pages<[W; 2]>,
    /// Empty until the window is speculated on.
    states: Vec<State>,
    /// Lanes that have just reached the start of a factor.
    starting: Vec<u8>,
    /// Lanes whose next ψ step the window does not tell.
    stalled: Vec<u8>,
    /// The distance between the starts of the lanes.
    part: usize,
    lanes: [Lane; LANES],
    active: usize,
}

impl<'a, W: Index> Candidates<'a, W> {
    pub fn new(tree: &'a SuffixTree, greedy: &'a Greedy) -> Result<Self> {
        Ok(Self {
            tree,
            greedy,
            skipped: 0,
            slots: Pages::zeroed(tree.psi().window_len())?,
            states: Vec::new(),
            starting: Vec::new(),
            stalled: Vec::new(),
            part: 0,
            lanes: [Lane::default(); LANES],
            active: 0,
        })
    }

    /// Marks a new window's leaves as visited, and notes each one's neighbours at that moment.
    /// No factor starts at the first `skipped` of them, so those need none.
    pub fn visit_leaves(
        &mut self,
        window: &Window<W, Vicinity>,
        skipped: usize,
        visited: &mut BitTree,
    ) {
        const AHEAD: usize = 48;
        self.skipped = skipped;
        self.states.clear();
        cpu::tuned!({
            for (offset, (slot, leaf)) in self.slots.iter_mut().zip(window.leaves).enumerate() {
                if let Some(ahead) = window.leaves.get(offset + AHEAD) {
                    visited.prefetch_around(ahead.get());
                }
                if offset >= skipped {
                    let [before, after] = visited.neighbours(leaf.get());
                    *slot = [W::new(before.unwrap_or(0)), W::new(after.unwrap_or(0))];
                }
                visited.insert(leaf.get());
            }
        });
    }

    pub fn has_speculated(&self) -> bool {
        !self.states.is_empty()
    }

    #[inline(always)]
    pub fn at(&self, offset: usize) -> Candidate {
        let [first, second] = self.slot(offset);
        match self.states.get(offset) {
            Some(State::Parsed) => Candidate::Factor {
                copied: first,
                witness: second,
            },
            _ => Candidate::Neighbours([first, second]),
        }
    }

    #[inline(always)]
    fn slot(&self, offset: usize) -> [usize; 2] {
        let [first, second] = self.slots[offset];
        [first.get(), second.get()]
    }

    /// Parses the window from `from` on.
    pub fn speculate(&mut self, window: &Window<W, Vicinity>, from: usize) {
        self.states.resize(window.leaves.len(), State::Untried);
        cpu::tuned!(self.run_lanes(window, from));
    }

    /// Each round takes every lane one cache miss further.
    #[inline(always)]
    fn run_lanes(&mut self, window: &Window<W, Vicinity>, from: usize) {
        let (topology, len) = (self.tree.topology(), window.leaves.len());
        self.part = (len - from).div_ceil(LANES).max(4);
        self.starting.clear();
        self.stalled.clear();
        self.active = 0;
        for (lane, start) in (0..).zip((from..len).step_by(self.part)) {
            self.active += 1;
            self.begin(lane, start, window);
        }
        let mut psi = PsiLanes::new(self.tree.psi());
        // A starting lane waits two rounds for its part of the topology.
        let (mut fetching, mut ready, mut stalled) = (Vec::new(), Vec::new(), Vec::new());
        // The last lanes would run at the pace of lone steps, and are seldom on the true parse.
        let stragglers = self.active / 32;
        while self.active > stragglers {
            std::mem::swap(&mut ready, &mut fetching);
            std::mem::swap(&mut fetching, &mut self.starting);
            std::mem::swap(&mut stalled, &mut self.stalled);
            for &lane in &fetching {
                let start = self.lanes[usize::from(lane)].start;
                topology.prefetch_leaf(window.leaves[start].get());
            }
            for lane in ready.drain(..) {
                let state = &mut self.lanes[usize::from(lane)];
                let (leaf, [before, after]) =
                    (window.leaves[state.start].get(), self.slots[state.start]);
                match witness_of(topology, leaf, [before.get(), after.get()]) {
                    Some((witness, source)) => {
                        (state.witness, state.cursor.source) = (witness, source);
                        self.advance(lane, window);
                    }
                    None => self.finish(lane, 0, window),
                }
            }

            psi.advance();
            // A loop without branches, so that the lanes' searches overlap.
            let mut verdicts = [(None, None); LANES];
            for (verdict, &lane) in verdicts.iter_mut().zip(&stalled) {
                let cursor = self.lanes[usize::from(lane)].cursor;
                let own = window.leaves[cursor.offset].get();
                *verdict = (
                    self.tree.depths().common_prefix(own, cursor.source),
                    cursor.shared_letter(self.tree.psi(), own),
                );
            }
            for (verdict, lane) in verdicts.into_iter().zip(stalled.drain(..)) {
                match verdict {
                    (None, Some(letter)) => {
                        let Cursor { offset, source } = self.lanes[usize::from(lane)].cursor;
                        psi.submit(lane, letter, source, window.leaves[offset + 1].get());
                    }
                    (rest, _) => self.finish(lane, rest.unwrap_or(0), window),
                }
            }
            while let Some((lane, source)) = psi.pop_finished() {
                let cursor = &mut self.lanes[usize::from(lane)].cursor;
                *cursor = Cursor {
                    offset: cursor.offset + 1,
                    source,
                };
                self.advance(lane, window);
            }
        }
    }

    /// Matches a lane's copy as far as that takes no cache miss.
    #[inline(always)]
    fn advance(&mut self, lane: u8, window: &Window<W, Vicinity>) {
        let (psi, Lane { start, cursor, .. }) =
            (self.tree.psi(), &mut self.lanes[usize::from(lane)]);
        // The true parse has a faster way with long copies.
        let end = (*start + 2 * self.part).min(window.leaves.len() - 1);
        cursor.advance_near(psi, window, end);
        if cursor.offset == end {
            self.active -= 1;
            return;
        }
        self.tree
            .depths()
            .prefetch(window.leaves[cursor.offset].get(), cursor.source);
        self.stalled.push(lane);
    }

    /// Sets a lane to the factor at `start`, or retires it if that is taken care of.
    #[inline(always)]
    fn begin(&mut self, lane: u8, start: usize, window: &Window<W, Vicinity>) {
        let Some(state @ State::Untried) = self.states.get_mut(start) else {
            self.active -= 1;
            return;
        };
        *state = State::Claimed;
        self.lanes[usize::from(lane)] = Lane {
            start,
            cursor: Cursor {
                offset: start,
                source: 0,
            },
            witness: 0,
        };
        self.tree
            .topology()
            .prefetch_leaf_sample(window.leaves[start].get());
        self.starting.push(lane);
        // The window is larger than the cache, and the lanes are too many for the hardware to follow.
        for ahead in [start + 16, start + 32] {
            cpu::prefetch(window.leaves, ahead);
        }
        for ahead in [start, start + 8, start + 16, start + 24] {
            cpu::prefetch(&self.slots, ahead);
            cpu::prefetch(window.details, ahead);
        }
        cpu::prefetch(&self.states, start + 64);
    }

    /// Notes a lane's factor, which ends `rest` letters after its cursor.
    #[inline(always)]
    fn finish(&mut self, lane: u8, rest: usize, window: &Window<W, Vicinity>) {
        let Lane {
            start,
            cursor,
            witness,
        } = self.lanes[usize::from(lane)];
        let copied = cursor.offset - start + rest;
        self.slots[start] = [W::new(copied), W::new(witness)];
        self.states[start] = State::Parsed;
        self.begin(lane, self.greedy.after(start, copied), window);
    }
}
